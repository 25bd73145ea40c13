//! The planes of a telescope, in a frame whose z is the axis of the stack.

use glam::{DMat3, DVec2, DVec3, Vec3Swizzles};
use sagrada_detdesc::Transform;

use crate::Plane;

/// An axis whose cosine to a global one is larger, which is about 0.1 radian, is taken to be that.
const SAME_AXIS: f64 = 0.995;
/// The line through a row of planes meets them at a cosine above this, in the mean.
const MIN_INCIDENCE: f64 = 0.5;

/// A sensor that measures two coordinates. Lengths are in mm.
#[derive(Debug, Clone, Copy)]
pub struct StackPlane {
    /// From its own frame, whose origin is its centre, to the global one.
    pub matrix: Transform,
    /// Along u and v.
    pub size: [f64; 2],
    /// The errors of u and v.
    pub resolution: [f64; 2],
}

/// A hit that belongs to no track yet. Those of an event are in the order of their planes' indices.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LocalHit {
    /// The index of its plane.
    pub plane: usize,
    /// Its u and v.
    pub position: [f64; 2],
}

/// Planes that tracks cross one after the other. Some may lie side by side.
#[derive(Debug, Clone)]
pub struct Stack {
    planes: Vec<StackPlane>,
    /// From the global frame to that of the stack.
    rotation: DMat3,
    /// In the frame of the stack.
    surfaces: Vec<Plane>,
}

impl Stack {
    /// Its axis is the line on which the planes stand, or if there is none, their mean normal.
    /// It points from the first of the list towards the last.
    pub fn new(planes: Vec<StackPlane>) -> Self {
        let mut axis = axis_of(&planes);
        let depth = |plane: &StackPlane| axis.dot(plane.matrix.origin().into());
        if planes.last().map(depth) < planes.first().map(depth) {
            axis = -axis;
        }
        let nearly_across = if axis.x.abs() < 0.9 {
            DVec3::X
        } else {
            DVec3::Y
        };
        let across = nearly_across.reject_from(axis).normalize();
        let rotation = DMat3::from_cols(across, axis.cross(across), axis).transpose();
        let surfaces = planes.iter().map(|plane| surface(rotation, plane.matrix));
        Self {
            surfaces: surfaces.collect(),
            planes,
            rotation,
        }
    }

    /// The planes, as they are placed now.
    pub fn planes(&self) -> &[StackPlane] {
        &self.planes
    }

    /// Puts a plane elsewhere. The axis stays.
    pub fn place(&mut self, plane: usize, matrix: Transform) {
        self.planes[plane].matrix = matrix;
        self.surfaces[plane] = surface(self.rotation, matrix);
    }

    /// The indices of the planes, along the axis.
    pub fn order(&self) -> Vec<usize> {
        let mut order: Vec<_> = (0..self.planes.len()).collect();
        order.sort_by(|&a, &b| self.depth(a).total_cmp(&self.depth(b)));
        order
    }

    /// Where a plane's centre is along the axis.
    pub(super) fn depth(&self, plane: usize) -> f64 {
        self.surfaces[plane].origin.z
    }

    /// Whether a plane measures one coordinate only. One pixel is √12 resolutions long.
    pub(super) fn has_strips(&self, plane: usize) -> bool {
        let StackPlane {
            size, resolution, ..
        } = self.planes[plane];
        (0..2).any(|axis| size[axis] < 4.0 * resolution[axis])
    }

    pub(super) fn point(&self, hit: &LocalHit) -> DVec3 {
        self.surfaces[hit.plane].point(hit.position)
    }

    /// The u and v at which a line meets a plane.
    pub(super) fn crossing(&self, plane: usize, point: DVec3, direction: DVec3) -> DVec2 {
        let surface = &self.surfaces[plane];
        let advance = -surface.height(point) / surface.normal.dot(direction);
        surface.local(point + advance * direction).into()
    }

    /// The variances across the axis that errors of a plane's u and v make.
    pub(super) fn variance(&self, plane: usize, errors: [f64; 2]) -> DVec2 {
        let [u, v] = [0, 1].map(|axis| errors[axis] * self.surfaces[plane].axes[axis].xy());
        u * u + v * v
    }

    /// The same for its resolution.
    pub(super) fn hit_variance(&self, plane: usize) -> DVec2 {
        self.variance(plane, self.planes[plane].resolution)
    }
}

/// The indices of an event's hits that are on one plane.
pub(super) fn on_plane(hits: &[LocalHit], plane: usize) -> std::ops::Range<usize> {
    hits.partition_point(|hit| hit.plane < plane)..hits.partition_point(|hit| hit.plane <= plane)
}

fn surface(rotation: DMat3, matrix: Transform) -> Plane {
    let global = Plane::from(matrix);
    Plane {
        origin: rotation * global.origin,
        axes: global.axes.map(|axis| rotation * axis),
        normal: rotation * global.normal,
    }
}

fn axis_of(planes: &[StackPlane]) -> DVec3 {
    let surfaces: Vec<_> = planes
        .iter()
        .map(|plane| Plane::from(plane.matrix))
        .collect();
    let Some(first) = surfaces.first() else {
        return DVec3::Z;
    };
    let farthest_from = |point: DVec3| {
        let origins = surfaces.iter().map(|surface| surface.origin);
        origins
            .max_by(|a, b| a.distance(point).total_cmp(&b.distance(point)))
            .unwrap_or(point)
    };
    let start = farthest_from(first.origin);
    let line = (farthest_from(start) - start).normalize_or_zero();
    let reach = planes
        .iter()
        .flat_map(|plane| plane.size)
        .fold(0.0, f64::max)
        / 2.0;
    let is_on_line = |surface: &Plane| (surface.origin - start).cross(line).length() < reach;
    let incidence: f64 = surfaces
        .iter()
        .map(|surface| surface.normal.dot(line).abs())
        .sum();
    let is_row = surfaces.iter().all(is_on_line) && incidence > MIN_INCIDENCE * planes.len() as f64;

    let like_first = |surface: &Plane| surface.normal * surface.normal.dot(first.normal).signum();
    let axis = if is_row {
        line
    } else {
        surfaces
            .iter()
            .map(like_first)
            .sum::<DVec3>()
            .normalize_or(DVec3::Z)
    };
    let mut global_axes = DVec3::AXES.into_iter();
    global_axes
        .find(|global| global.dot(axis).abs() > SAME_AXIS)
        .unwrap_or(axis)
}
