//! One suite for every engine.

mod history;
mod imports;
mod locks;
mod model;
mod storage;
mod support;
mod transfer;
