//! Shapes in one spelling, so that equal ones compare equal.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use crate::solid::any_primitive;
use crate::{Operation, Shape, Solid, Wedge};

/// The dimensions of a solid, with chains of booleans joined and azimuths within one turn.
pub(super) fn canonical(solid: &Solid) -> Value {
    match solid.shape() {
        Shape::Boolean { operation, .. } => {
            let mut others = Vec::new();
            let first = chain(solid, *operation, &mut others);
            json!({"type": operation, "first": canonical(first), "others": others})
        }
        Shape::Scaled { solid, scale } => {
            let (mut inner, mut scale) = (solid, *scale);
            while let Shape::Scaled { solid, scale: more } = inner.shape() {
                (inner, scale) = (solid, [0, 1, 2].map(|axis| scale[axis] * more[axis]));
            }
            if scale == [1.0; 3] {
                return canonical(inner);
            }
            json!({"type": "scaled", "solid": canonical(inner), "scale": scale})
        }
        Shape::Tessellated { .. } => {
            let corners = crate::Mesh::new(solid, 0)
                .corners()
                .map(|corners| corners.map(<[f64; 3]>::from))
                .collect::<Vec<_>>();
            json!({"type": "tessellated", "triangles": corners})
        }
        #[expect(
            unreachable_patterns,
            reason = "a tessellated solid is a primitive too"
        )]
        shape @ any_primitive!() => {
            let mut dimensions = json!(shape);
            if let Some(wedge) = dimensions.get_mut("wedge") {
                let [start, delta] =
                    ["start", "delta"].map(|name| wedge[name].as_f64().unwrap_or_default());
                let has_sides = matches!(
                    shape,
                    Shape::Polyhedra { .. } | Shape::GenericPolyhedra { .. }
                );
                *wedge = json!(within_one_turn(Wedge { start, delta }, has_sides));
            }
            dimensions
        }
    }
}

/// Adds the operands of nested first operands of one operation, and gives the innermost first.
fn chain<'a>(solid: &'a Solid, wanted: Operation, operands: &mut Vec<Value>) -> &'a Solid {
    match solid.shape() {
        Shape::Boolean {
            operation,
            first,
            others,
        } if *operation == wanted => {
            let innermost = chain(first, wanted, operands);
            operands.extend(
                others.iter().map(
                    |other| json!({"solid": canonical(&other.solid), "matrix": other.transform}),
                ),
            );
            innermost
        }
        _ => solid,
    }
}

fn within_one_turn(wedge: Wedge, has_sides: bool) -> Wedge {
    let start = (wedge.start + Wedge::ROUNDING).rem_euclid(TAU) - Wedge::ROUNDING;
    match (wedge.is_full(), has_sides) {
        (true, false) => Wedge::FULL,
        _ => Wedge {
            start,
            delta: wedge.delta.min(TAU),
        },
    }
}
