//! Documents and expressions. Whole descriptions are tested through the store that serves them.

mod documents;
mod expressions;
