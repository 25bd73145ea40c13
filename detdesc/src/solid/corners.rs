//! The corners that follow from a shape's dimensions.

use glam::{DVec2, DVec3};

use super::{Radii, Shape, TrapFace, ZPlane};

/// The sides of a trap that can twist, by their corners. The others hold two parallel edges.
pub(super) const TRAP_SIDES: [(&str, [usize; 4]); 2] = [("-x", [0, 2, 6, 4]), ("+x", [1, 3, 7, 5])];

impl Shape {
    /// Bits 0, 1 and 2 of the index choose the +x, +y and +z side. `None` for other shapes.
    #[doc(hidden)]
    pub fn corners_of_trap(&self) -> Option<[[f64; 3]; 8]> {
        let Self::Trap {
            size_z,
            theta,
            phi,
            faces,
        } = self
        else {
            return None;
        };
        Some(trap_corners(*size_z, *theta, *phi, faces).map(Into::into))
    }

    /// Whether it is a trap with each corner within a nanometre of its sides' planes, as Geant4 asks.
    #[doc(hidden)]
    pub fn has_flat_sides(&self) -> bool {
        const NANOMETRE: f64 = 1e-6;
        self.corners_of_trap().is_some_and(|corners| {
            TRAP_SIDES.iter().all(|(_, side)| {
                let [a, b, c, d] = side.map(|index| DVec3::from(corners[index]));
                let normal = (c - a).cross(d - b).normalize_or_zero();
                0.5 * normal.dot(a - b).abs() <= NANOMETRE
            })
        })
    }
}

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
