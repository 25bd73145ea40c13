//! The `sagrada` command.

fn main() {}
