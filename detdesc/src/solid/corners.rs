//! The corners that follow from a shape's dimensions.

use glam::{DVec2, DVec3};

use super::{Radii, TrapFace, ZPlane};

/// The corners of a trap. Bits 0, 1 and 2 of the index choose the +x, +y and +z side.
pub(crate) fn trap_corners(size_z: f64, theta: f64, phi: f64, faces: &[TrapFace; 2]) -> [DVec3; 8] {
    std::array::from_fn(|corner| {
        let side = |bit: usize| (corner >> bit) & 1;
        let half = |bit: usize, size: f64| (side(bit) as f64 - 0.5) * size;
        let face = &faces[side(2)];
        let z = half(2, size_z);
        let y = half(1, face.size_y);
        let x = half(0, face.size_x[side(1)]) + y * face.alpha.tan();
        let lean = z * theta.tan();
        DVec3::new(x + lean * phi.cos(), y + lean * phi.sin(), z)
    })
}

/// The corners of a trd, in the order of a trap's.
pub(crate) fn trd_corners(size_x: [f64; 2], size_y: [f64; 2], size_z: f64) -> [DVec3; 8] {
    let faces = [0, 1].map(|end| TrapFace {
        size_y: size_y[end],
        size_x: [size_x[end]; 2],
        alpha: 0.0,
    });
    trap_corners(size_z, 0.0, 0.0, &faces)
}

/// The two ends of a centred cone.
pub(crate) fn cone_planes(size_z: f64, radii: [Radii; 2]) -> [ZPlane; 2] {
    [0, 1].map(|end| ZPlane {
        z: (end as f64 - 0.5) * size_z,
        radii: radii[end],
    })
}

/// The corners (r, z) of a polycone: up the outer wall, and down the inner one.
pub(crate) fn outline_of(planes: &[ZPlane]) -> Vec<DVec2> {
    let outer = planes
        .iter()
        .map(|plane| DVec2::new(plane.radii.outer, plane.z));
    let inner = planes
        .iter()
        .map(|plane| DVec2::new(plane.radii.inner, plane.z));
    let mut outline: Vec<_> = outer.chain(inner.rev()).collect();
    outline.dedup();
    outline
}
