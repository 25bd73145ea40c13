//! The whole program, run as a user runs it.

mod alignment;
mod compatibility;
mod conditions;
mod db;
mod db_failures;
mod demo;
mod effects;
mod geometry;
mod hints;
mod imports;
mod job_assumptions;
mod lhcb;
mod real_conditions;
mod real_options;
mod service;
mod silent_mistakes;
mod support;
mod telescopes;
mod usage;
