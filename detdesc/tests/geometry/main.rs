//! Solids, navigation and alignment against independent methods, on seeded random geometries.

mod aligned;
mod navigation;
mod overlaps;
mod random;
mod solids;
mod textbook;
