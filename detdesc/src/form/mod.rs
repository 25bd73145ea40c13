//! Solids made ready for arithmetic: many shapes, reduced to a few forms.

mod boolean;
mod compile;
mod cones;
mod faceted;
mod planar;
mod polyhedra;
mod prism;
mod quadric;
mod ruled;
mod sector;
mod sphere;
mod torus;
mod tube;

use std::sync::Arc;

use glam::{DAffine3, DVec3};

use crate::space::{Bounds, Ray, Span, Spans};
pub(crate) use boolean::{Boolean, Placed};
pub(crate) use faceted::Faceted;

/// The questions that a solid answers, in its own frame.
pub(crate) trait Region {
    fn contains(&self, point: DVec3) -> bool;

    /// Pushes the parts of a finite `range` that are inside, in order.
    fn spans(&self, ray: &Ray, range: Span, out: &mut Spans);

    /// The distance to the surface, or less; positive inside and negative outside.
    fn depth(&self, point: DVec3) -> f64;

    /// The greatest `direction · point` of its points, or more.
    fn reach(&self, direction: DVec3) -> f64;
}

/// The most common forms are held in place, and the others are shared.
#[derive(Debug, Clone)]
pub(crate) enum Form {
    Cuboid(planar::Cuboid),
    Tube(tube::Tube),
    Convex(Arc<planar::Convex>),
    Cones(Arc<cones::Cones>),
    Sphere(Arc<sphere::Sphere>),
    Torus(Arc<torus::Torus>),
    Quadrics(Arc<quadric::Quadrics>),
    Prism(Arc<prism::Prism>),
    Polyhedra(Arc<polyhedra::Polyhedra>),
    Ruled(Arc<ruled::Ruled>),
    Faceted(Arc<Faceted>),
    Boolean(Arc<Boolean>),
}

macro_rules! dispatch {
    ($form:expr, $region:ident => $answer:expr) => {
        match $form {
            Form::Cuboid($region) => $answer,
            Form::Tube($region) => $answer,
            Form::Convex($region) => $answer,
            Form::Cones($region) => $answer,
            Form::Sphere($region) => $answer,
            Form::Torus($region) => $answer,
            Form::Quadrics($region) => $answer,
            Form::Prism($region) => $answer,
            Form::Polyhedra($region) => $answer,
            Form::Ruled($region) => $answer,
            Form::Faceted($region) => $answer,
            Form::Boolean($region) => $answer,
        }
    };
}

impl Region for Form {
    /// Most solids are boxes, which take less time than a call does.
    #[inline(always)]
    fn contains(&self, point: DVec3) -> bool {
        match self {
            Self::Cuboid(cuboid) => cuboid.contains(point),
            _ => self.contains_in_any_form(point),
        }
    }

    #[inline]
    fn spans(&self, ray: &Ray, range: Span, out: &mut Spans) {
        dispatch!(self, region => region.spans(ray, range, out));
    }

    fn depth(&self, point: DVec3) -> f64 {
        dispatch!(self, region => region.depth(point))
    }

    fn reach(&self, direction: DVec3) -> f64 {
        dispatch!(self, region => region.reach(direction))
    }
}

impl Form {
    #[inline(never)]
    fn contains_in_any_form(&self, point: DVec3) -> bool {
        dispatch!(self, region => region.contains(point))
    }

    /// Its bounds in the frame where it is placed.
    pub fn bounds(&self, placement: &DAffine3) -> Bounds {
        Bounds::of_body(placement, |direction| self.reach(direction))
    }
}

/// The roots of `a t² + 2 b t + c`, free of cancellation. Where there are none, they are harmless
/// places to split a ray.
fn quadratic_roots(a: f64, b: f64, c: f64) -> [f64; 2] {
    let q = -(b + (b * b - a * c).max(0.0).sqrt().copysign(b));
    [q / a, c / q]
}

/// The part of a ray inside a ball about the origin.
fn ball_span(ray: &Ray, radius: f64) -> Span {
    let speed_squared = ray.direction.length_squared();
    let closest = -ray.origin.dot(ray.direction) / speed_squared;
    let rest = radius * radius - ray.at(closest).length_squared();
    if rest <= 0.0 {
        return Span::EMPTY;
    }
    let half = (rest / speed_squared).sqrt();
    Span::new(closest - half, closest + half)
}
