//! Writing to a database: batches, writers and transactions.

pub(crate) mod batch;
pub(crate) mod copy;
pub(crate) mod long_table;
mod range_columns;
pub(crate) mod readable;
mod run_table;
pub(crate) mod table;
pub(crate) mod transaction;
pub(crate) mod writer;
