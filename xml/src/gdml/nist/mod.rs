//! The elements and `G4_` materials that a GDML file may use without defining them.

use sagrada_detdesc::units::{EV, G_PER_CM3, GRAM, PASCAL};
use sagrada_detdesc::{MaterialProperties, State};

const PREFIX: &str = "G4_";

fn rows(table: &'static str) -> impl Iterator<Item = (&'static str, &'static str)> {
    let lines = table.lines().filter(|line| !line.starts_with('#'));
    lines.filter_map(|line| line.split_once('\t'))
}

/// The symbol, atomic number and molar mass of each natural element.
pub(super) fn elements() -> impl Iterator<Item = (&'static str, f64, f64)> {
    let rows = rows(include_str!("elements.tsv")).zip(1..);
    rows.filter_map(|((symbol, mass), z)| {
        Some((symbol, f64::from(z), mass.parse::<f64>().ok()? * GRAM))
    })
}

pub(super) fn material_names() -> impl Iterator<Item = String> {
    rows(include_str!("materials.tsv")).map(|(name, _)| format!("{PREFIX}{name}"))
}

/// The properties of a material, and the symbols and mass fractions of its elements.
pub(super) fn material(name: &str) -> Option<(MaterialProperties, Vec<(&'static str, f64)>)> {
    let name = name.strip_prefix(PREFIX)?;
    let (_, row) = rows(include_str!("materials.tsv")).find(|(known, _)| *known == name)?;
    let cells: Vec<_> = row.split_ascii_whitespace().collect();
    let number = |index: usize| cells[index].parse::<f64>().ok();
    let mut properties = MaterialProperties::default();
    properties.density = number(0)? * G_PER_CM3;
    properties.excitation_energy = number(1)? * EV;
    properties.state = state(cells[2]);
    properties.temperature = number(3)?;
    properties.pressure = number(4)? * PASCAL;
    let parts = (5..cells.len())
        .step_by(2)
        .map(|index| Some((cells[index], number(index + 1)?)));
    Some((properties, parts.collect::<Option<_>>()?))
}

pub(super) fn state(name: &str) -> State {
    match name {
        "solid" => State::Solid,
        "liquid" => State::Liquid,
        "gas" => State::Gas,
        _ => State::Undefined,
    }
}
