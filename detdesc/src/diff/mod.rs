//! What differs between two descriptions, by meaning and not by text.
//!
//! Numbers that agree to rounding are equal, however they were written. Solids are compared
//! without their names, and placements are paired by name.

mod conditions;
mod shapes;
mod values;
mod volumes;

use std::fmt;

use glam::DQuat;
use serde_json::{Value, json};

use crate::units::{ATMOSPHERE, EV, G_PER_CM3, GRAM};
use crate::{Condition, DetectorElement, Material, MaterialKind, Object, Parameters, Transform};
pub use conditions::{ValueChange, of_values};
pub use volumes::of_geometries;

/// Shifts below this, in mm, and turns below this, in radian, are rounding.
const MIN_SHIFT: f64 = 1e-8;
const MIN_ROTATION: f64 = 1e-11;
/// So many cells of a table are named one by one.
const MAX_SHOWN_CELLS: usize = 1000;

/// One difference.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Difference {
    /// The store path of the object; for a placement, `volume#placement`.
    pub path: String,
    /// What kind of difference it is.
    pub change: Change,
    /// What it was and what it is, or how far it moved.
    pub detail: String,
}

/// The kinds of [`Difference`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Change {
    /// Only the second description has it.
    Added,
    /// Only the first has it.
    Removed,
    /// A placement or an element is elsewhere.
    Moved,
    /// A volume has another solid.
    Shape,
    /// A volume has another material, or a material other properties.
    Material,
    /// A parameter is new, gone or different.
    Parameter,
    /// Anything else, such as a link.
    Changed,
}

impl fmt::Display for Change {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl Difference {
    /// A difference at a path.
    pub fn new(path: &str, change: Change, detail: impl Into<String>) -> Self {
        Self {
            path: path.to_owned(),
            change,
            detail: detail.into(),
        }
    }
}

/// The differences between two objects at one path. What they link to is not looked into.
pub fn of_objects(path: &str, old: &Object, new: &Object) -> Vec<Difference> {
    let each = |change, old: Value, new: Value| -> Vec<_> {
        let details = values::differences(&old, &new).into_iter();
        details
            .map(|detail| Difference::new(path, change, detail))
            .collect()
    };
    let parameters = |old: &Parameters, new: &Parameters| {
        if old == new {
            Vec::new()
        } else {
            each(Change::Parameter, old.to_json(), new.to_json())
        }
    };
    match (old, new) {
        _ if old.kind() != new.kind() => each(
            Change::Changed,
            json!({"kind": old.kind().tag()}),
            json!({"kind": new.kind().tag()}),
        ),
        (Object::Volume(old), Object::Volume(new)) => {
            let [before, after] = [old, new].map(|volume| json!({"surfaces": volume.surfaces}));
            [
                volumes::of_volumes(path, old, new),
                each(Change::Changed, before, after),
            ]
            .concat()
        }
        (Object::Material(old), Object::Material(new)) => {
            let energy =
                |material: &Material| json!({"I (eV)": material.properties.excitation_energy / EV});
            [
                of_materials(path, old, new),
                each(Change::Material, energy(old), energy(new)),
            ]
            .concat()
        }
        _ if old == new => Vec::new(),
        (Object::Element(old), Object::Element(new)) => [
            each(Change::Changed, element(old), element(new)),
            parameters(&old.parameters, &new.parameters),
        ]
        .concat(),
        (Object::Condition(old), Object::Condition(new)) => {
            if let Some([old, new]) = conditions::tables(old, new) {
                return of_cells(path, &old.changes(&new));
            }
            let payload = (old.payload != new.payload)
                .then(|| Difference::new(path, Change::Changed, "its payload differs"));
            let rest = each(Change::Changed, condition(old), condition(new));
            [
                payload.into_iter().collect(),
                rest,
                parameters(&old.parameters, &new.parameters),
            ]
            .concat()
        }
        _ => each(Change::Changed, optics(old), optics(new)),
    }
}

fn of_cells(path: &str, changes: &[ValueChange]) -> Vec<Difference> {
    let (shown, rest) = changes.split_at(changes.len().min(MAX_SHOWN_CELLS));
    let more = (!rest.is_empty()).then(|| {
        format!(
            "… and {} more cells, which `db diff --values` lists",
            rest.len()
        )
    });
    let details = shown.iter().map(ToString::to_string).chain(more);
    details
        .map(|detail| Difference::new(path, Change::Parameter, detail))
        .collect()
}

/// How a frame has moved, in the frame that holds it, unless it has not.
pub fn of_matrices(path: &str, old: &Transform, new: &Transform) -> Option<Difference> {
    let shift = new.0.translation - old.0.translation;
    let turn = new.0.matrix3 * old.0.matrix3.inverse();
    let mut parts = Vec::new();
    if shift.length() > MIN_SHIFT {
        let tidy = |length: f64| {
            values::brief(if length.abs() < 0.1 * MIN_SHIFT {
                0.0
            } else {
                length
            })
        };
        let [x, y, z] = shift.to_array().map(tidy);
        parts.push(format!(
            "shifted by {} mm: ({x}, {y}, {z})",
            tidy(shift.length())
        ));
    }
    if !turn.abs_diff_eq(glam::DMat3::IDENTITY, MIN_ROTATION) {
        let is_rigid_within = |tolerance| {
            (turn * turn.transpose()).abs_diff_eq(glam::DMat3::IDENTITY, tolerance)
                && turn.determinant() > 0.0
        };
        let quaternion = DQuat::from_mat3(&turn);
        let angle = 2.0 * quaternion.xyz().length().atan2(quaternion.w.abs());
        parts.push(if is_rigid_within(1e-9) {
            format!("turned by {} mrad", values::brief(1e3 * angle))
        } else if is_rigid_within(1e-3) {
            format!(
                "turned by {} mrad, and distorted as by rounding",
                values::brief(1e3 * angle)
            )
        } else {
            "reflected or scaled".into()
        });
    }
    (!parts.is_empty()).then(|| Difference::new(path, Change::Moved, parts.join("; ")))
}

fn of_materials(path: &str, old: &Material, new: &Material) -> Vec<Difference> {
    let details = values::differences(&material(old), &material(new)).into_iter();
    details
        .map(|detail| Difference::new(path, Change::Material, detail))
        .collect()
}

/// What every format can say of a material. An element reads as a mixture of itself.
fn material(material: &Material) -> Value {
    let parts: serde_json::Map<_, _> = match &material.kind {
        MaterialKind::Mixture(parts) => {
            let present = parts.iter().filter(|part| part.fraction > 0.0);
            present
                .map(|part| (stem(part.material.name()).into(), part.fraction.into()))
                .collect()
        }
        _ => [(stem(material.name()).into(), 1.0.into())]
            .into_iter()
            .collect(),
    };
    let given = &material.properties;
    json!({
        "density (g/cm3)": given.density / G_PER_CM3,
        "radiation length": given.radiation_length,
        "interaction length": given.interaction_length,
        "A": material.molar_mass / GRAM,
        "Z": material.atomic_number,
        "temperature": given.temperature,
        "pressure (atm)": given.pressure / ATMOSPHERE,
        "state": format!("{:?}", given.state).to_lowercase(),
        "fraction": parts,
    })
}

/// A path without the number that tells things of one name apart.
fn stem(path: &str) -> &str {
    let numbered = path
        .rsplit_once('~')
        .filter(|(_, number)| number.parse::<usize>().is_ok());
    numbered.map_or(path, |(stem, _)| stem)
}

/// Where it is placed is left to the comparison of matrices.
fn element(element: &DetectorElement) -> Value {
    let links = |links: &[(String, String)]| Value::from_iter(links.iter().cloned());
    json!({
        "class": element.class_id,
        "volume": element.geometry.as_ref().map(|geometry| stem(&geometry.volume)),
        "support": element.support().map(|support| &support.element),
        "alignment": element.support().map(|support| &support.alignment),
        "condition": links(&element.conditions),
        "service": links(&element.services),
        "specific": element.specific,
    })
}

fn condition(condition: &Condition) -> Value {
    json!({"class": condition.class_id, "specific": condition.specific})
}

fn optics(object: &Object) -> Value {
    match object {
        Object::Surface(surface) => json!({
            "model": surface.model,
            "finish": surface.finish,
            "type": surface.surface_type,
            "value": surface.value,
            "volumes": (&surface.first_volume, &surface.second_volume),
            "tables": surface.tables,
        }),
        Object::Table(table) => json!({
            "property": table.property,
            "axes": [&table.x_axis, &table.y_axis],
            "points": table.points,
        }),
        _ => Value::Null,
    }
}
