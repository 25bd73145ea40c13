//! One suite for every engine.

mod belle2;
mod ccdb;
mod channels;
mod hashes;
mod history;
mod imports;
mod landing;
mod locks;
mod model;
mod storage;
mod support;
mod transactions;
mod transfer;
