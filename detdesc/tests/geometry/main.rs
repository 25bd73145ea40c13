//! Solids, navigation and alignment against independent methods, on seeded random geometries.

mod aligned;
mod navigation;
mod overlaps;
mod precedence;
mod random;
mod solids;
mod textbook;
