//! Algorithms that write down what the detector did.

pub(crate) mod condition_changes;
pub(crate) mod element_positions;
