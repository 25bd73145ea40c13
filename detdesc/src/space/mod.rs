//! Rays, boxes and frames: what solids and the navigator are both built on.

mod bounds;
mod frame;
mod hierarchy;
mod ray;
mod span;

pub(crate) use bounds::Bounds;
pub(crate) use frame::Frame;
pub(crate) use hierarchy::Hierarchy;
pub(crate) use ray::Ray;
pub(crate) use span::{SLIVER, Span, Spans};
