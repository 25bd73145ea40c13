//! RNTuples, by version 1 of ROOT's "RNTuple Binary Format Specification".
//!
//! An anchor leads to a header with the fields and their columns, and to a footer with the groups
//! of clusters. Each group lists the pages that each column has in each cluster. What the rest of
//! this crate calls a column is a top-level field here.

mod clusters;
mod columns;
mod encoding;
mod envelope;
mod fields;
mod metadata;
mod read;
mod types;

pub(crate) use read::describe;
