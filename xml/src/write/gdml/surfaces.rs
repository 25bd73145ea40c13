//! Optical surfaces and property tables in GDML.

use std::sync::Arc;

use foldhash::HashMap;
use sagrada_detdesc::{LogicalVolume, Object, Placement, Surface};

use super::{Writer, names};
use crate::gdml::{FINISHES, MODELS, SURFACE_TYPES};
use crate::write::markup::number;

pub(super) struct Surfaces<'a> {
    all: Vec<&'a Surface>,
    /// For each volume and each `mother#placement` that a surface is on, its names in the file.
    sides: HashMap<&'a str, Vec<String>>,
}

impl<'a> Surfaces<'a> {
    pub fn of(objects: &'a [(String, Object)]) -> Self {
        let all = objects.iter().filter_map(|(_, object)| match object {
            Object::Surface(surface) => Some(&**surface),
            _ => None,
        });
        let all: Vec<_> = all.collect();
        let sides = all
            .iter()
            .flat_map(|surface| surface.second_volume.iter().chain([&surface.first_volume]));
        let sides = sides.map(|side| (side.as_str(), Vec::new())).collect();
        Self { all, sides }
    }

    /// Notes a name in the file of a volume or a placement, if a surface is on that.
    pub fn note_side(&mut self, side: &str, name: &str) {
        if let Some(names) = self.sides.get_mut(side) {
            names.push(name.to_owned());
        }
    }
}

impl Writer<'_> {
    /// A placement that a surface is on needs a name of its own. Geant4 keeps none in assemblies.
    pub(super) fn physvol_name(&mut self, mother: &LogicalVolume, placement: &Placement) -> String {
        let side = format!("{}#{}", mother.path, placement.name);
        let is_kept = mother.body.is_some() && placement.volume.body.is_some();
        if !is_kept || !self.surfaces.sides.contains_key(side.as_str()) {
            return names::of_placement(&placement.name);
        }
        let name = self.names.suffixed(&names::of_placement(&placement.name));
        self.surfaces.note_side(&side, &name);
        name
    }

    pub(super) fn surfaces(&mut self) {
        for surface in self.surfaces.all.clone() {
            let uses = self.uses(surface);
            if uses.is_empty() {
                let reason =
                    "these surfaces are on no volume or pair of placements that GDML can name";
                self.losses.leave_out(reason, &surface.path);
                continue;
            }
            let finish = self.optical_surface(surface);
            for sides in uses {
                let (tag, reference) = if sides.len() == 1 {
                    ("skinsurface", "volumeref")
                } else {
                    ("bordersurface", "physvolref")
                };
                let name = self.names.claim(&surface.path);
                self.structure
                    .named(tag, &name)
                    .text("surfaceproperty", &finish);
                sides
                    .iter()
                    .for_each(|side| self.structure.start(reference).text("ref", side).end());
                self.structure.end();
            }
        }
    }

    /// The volume or the two placements of each use: alignment may have made copies of either.
    fn uses(&self, surface: &Surface) -> Vec<Vec<String>> {
        let names = |side: &str, is_placement: bool| {
            self.surfaces.sides[side]
                .iter()
                .filter(move |_| side.contains('#') == is_placement)
                .cloned()
                .collect::<Vec<_>>()
        };
        let Some(second) = &surface.second_volume else {
            return names(&surface.first_volume, false)
                .into_iter()
                .map(|name| vec![name])
                .collect();
        };
        let (firsts, seconds) = (names(&surface.first_volume, true), names(second, true));
        let pairs = firsts.iter().flat_map(|first| {
            seconds
                .iter()
                .map(|second| vec![first.clone(), second.clone()])
        });
        pairs.collect()
    }

    fn optical_surface(&mut self, surface: &Surface) -> String {
        let (name, properties) = (
            self.names.suffixed(&surface.path),
            self.properties(&surface.tables),
        );
        self.solids.named("opticalsurface", &name);
        let choices = [
            ("model", MODELS, surface.model),
            ("finish", FINISHES, surface.finish),
            ("type", SURFACE_TYPES, surface.surface_type),
        ];
        for (attribute, names, choice) in choices {
            let name = names.split_ascii_whitespace().nth(choice as usize);
            self.solids
                .text(attribute, name.unwrap_or(&choice.to_string()));
        }
        self.solids.numbers("value", &[surface.value]);
        for (property, matrix) in &properties {
            self.solids
                .named("property", property)
                .text("ref", matrix)
                .end();
        }
        self.solids.end();
        name
    }

    /// Writes tables as matrices, and gives the property and the matrix of each.
    pub(super) fn properties(&mut self, paths: &[String]) -> Vec<(String, String)> {
        let mut properties = Vec::new();
        for path in paths {
            let table = match self.objects.get(path.as_str()) {
                Some(Object::Table(table)) if !table.points.is_empty() => table.clone(),
                _ => {
                    self.losses
                        .leave_out("these tables are missing or empty", path);
                    continue;
                }
            };
            if table.property == "RINDEX"
                && matches!(table.points[..], [[energy, _], _, ..] if energy <= 0.0)
            {
                let reason = "Geant4 refuses a refractive index from an energy of 0, so this lacks";
                self.losses.leave_out(reason, path);
                continue;
            }
            let matrix = self.once(("table", Arc::as_ptr(&table).addr()), |writer| {
                let (columns, values) = match table.points[..] {
                    [[0.0, constant]] => (1.0, vec![number(constant)]),
                    _ => (
                        2.0,
                        table
                            .points
                            .as_flattened()
                            .iter()
                            .copied()
                            .map(number)
                            .collect(),
                    ),
                };
                // A matrix's name is also that of constants in Geant4's expressions.
                let name = writer.names.suffixed(
                    &path
                        .rsplit('/')
                        .next()
                        .unwrap_or_default()
                        .replace(|letter: char| !letter.is_ascii_alphanumeric(), "_"),
                );
                writer
                    .define
                    .named("matrix", &name)
                    .numbers("coldim", &[columns])
                    .text("values", &values.join(" "))
                    .end();
                name
            });
            properties.push((table.property.clone(), matrix));
        }
        properties
    }
}
