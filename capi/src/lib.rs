//! The C library. `cbindgen.toml` has the rules of ownership and threads, which head the header.
#![allow(unsafe_code, reason = "this crate is the C boundary")]
#![allow(
    clippy::missing_safety_doc,
    reason = "the header's rules hold for every function"
)]

mod arguments;
mod errors;
mod geometry;
mod handles;
mod parameters;
mod spelling;
mod status;
mod store;
mod table;
mod validation;
mod warnings;
