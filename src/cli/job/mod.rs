//! The commands that run jobs and handle their outputs.

pub(super) mod columns;
pub(super) mod components;
pub(super) mod merge;
pub(super) mod options;
pub(super) mod plot;
pub(super) mod run;
