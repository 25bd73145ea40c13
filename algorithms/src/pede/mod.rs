//! A stand-in for Millepede-II's `pede`, and the way from its result to alignment conditions.
//!
//! [`run`] fits the records of Mille files. [`Labels`] say which element and degree of freedom each
//! global parameter is, and make of a [`Solution`] an update for a
//! [`Destination`](crate::alignment::Destination).

mod labels;
mod report;

pub use labels::{Corrected, Labels};
pub use report::report;
pub use sagrada_tracking::mille::{Flavour, Measurement, Reader, Record, Writer};
pub use sagrada_tracking::pede::{GlobalParameter, Iteration, Solution, run};
