//! Detector description and conditions service, with an event loop.

pub mod cli;

pub use sagrada_detdesc as detdesc;
pub use sagrada_text::{Error, Place, Result};
