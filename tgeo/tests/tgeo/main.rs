//! ROOT geometries that are written here, against the rules by which ROOT navigates them.

mod bad_input;
mod classes;
mod samples;
mod shapes;
mod structure;
mod writing;
