//! The whole program, run as a user runs it.

mod db;
mod db_failures;
mod support;
mod usage;
