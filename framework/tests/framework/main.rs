//! The framework through its public API.

mod control_flow;
mod description;
mod event_files;
mod event_store;
mod faults;
mod field;
mod field_tables;
mod layers;
mod lookup_order;
mod numbers;
mod options;
mod services;
mod snapshots;
mod support;
