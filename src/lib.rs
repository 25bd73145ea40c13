//! Detector description and conditions service, with an event loop.

pub use sagrada_text::{Error, Place, Result};
