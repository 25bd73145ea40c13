//! The commands that look into the detector store.

pub(super) mod check;
pub(super) mod elements;
pub(super) mod ls;
pub(super) mod materials;
pub(super) mod show;
