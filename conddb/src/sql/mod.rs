//! SQLite and PostgreSQL, with the logic written once.

pub(crate) mod address;
mod clock;
pub(crate) mod connection;
pub(crate) mod draft;
mod engine;
mod history;
mod link;
pub(crate) mod objects;
mod own_rules;
#[cfg(feature = "postgres")]
mod postgres;
mod postgres_target;
mod replicate;
pub(crate) mod revise;
mod row;
mod schema;
mod seals;
mod sqlite;
pub(crate) mod tokens;
mod verify;

pub(crate) use engine::SqlEngine;
