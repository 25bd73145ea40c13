//! Writing to a database: batches, writers and transactions.

pub(crate) mod batch;
mod copy;
pub(crate) mod readable;
pub(crate) mod table;
pub(crate) mod transaction;
pub(crate) mod writer;
