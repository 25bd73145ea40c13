//! Materials, tables and surfaces in DDDB XML.

use sagrada_detdesc::units::{ATMOSPHERE, EV, G_PER_CM3, GRAM};
use std::sync::Arc;

use sagrada_detdesc::{Constituent, Material, MaterialKind, Object, Surface, TabulatedProperty};

use super::Writer;
use crate::write::{computed, differ, has_given_lengths, state_name};

/// Materials of one name are listed under several paths, and each volume must get its own.
#[derive(Default)]
pub(super) struct ListedMaterials<'a>(Vec<(&'a str, &'a Arc<Material>)>);

impl<'a> ListedMaterials<'a> {
    pub fn of(objects: &'a [(String, Object)]) -> Self {
        let materials = objects.iter().filter_map(|(path, object)| match object {
            Object::Material(material) => Some((path.as_str(), material)),
            _ => None,
        });
        let mut materials: Vec<_> = materials.collect();
        materials.sort_by_key(|(_, material)| &material.path);
        Self(materials)
    }

    pub fn path_of<'b>(&self, material: &'b Material) -> &'b str
    where
        'a: 'b,
    {
        let first = self
            .0
            .partition_point(|(_, listed)| listed.path < material.path);
        let namesakes = self.0[first..].iter();
        let mut namesakes = namesakes.take_while(|(_, listed)| listed.path == material.path);
        let same = namesakes.find(|(_, listed)| ***listed == *material);
        same.map_or(&material.path, |(path, _)| path)
    }

    /// One that can fill a volume.
    pub fn any(&self) -> Option<Arc<Material>> {
        let mut materials = self.0.iter().map(|(_, material)| *material);
        materials
            .find(|material| material.properties.density > 0.0)
            .cloned()
    }
}

impl Writer<'_> {
    pub(super) fn material(&mut self, material: &Material) {
        let given = &material.properties;
        self.out
            .measures("density", &[given.density / G_PER_CM3], "*g/cm3");
        self.out
            .measures("I", &[given.excitation_energy / EV], "*eV");
        self.out.measures("temperature", &[given.temperature], "*K");
        self.out
            .measures("pressure", &[given.pressure / ATMOSPHERE], "*atm");
        self.out.text("state", &state_name(given.state));
        if has_given_lengths(material) {
            self.out.measures(
                "radlen lambda",
                &[given.radiation_length, given.interaction_length],
                "*mm",
            );
        }
        if computed(material)
            .is_some_and(|computed| differ(given.excitation_energy, computed.excitation_energy))
        {
            let reason =
                "DDDB computes its own mean excitation energy in place of the given one of";
            self.losses.leave_out(reason, &material.path);
        }
        match &material.kind {
            MaterialKind::Element(isotopes) => self.chemical_element(material, isotopes),
            MaterialKind::Mixture(parts) if parts[0].material.path == material.path => {
                self.atom(material, "Aeff", "Zeff")
            }
            MaterialKind::Mixture(parts) => {
                for part in parts {
                    self.out
                        .named("component", &part.material.path)
                        .numbers("fractionmass", &[part.fraction])
                        .end();
                }
            }
            _ => self.atom(material, "A", "Z"),
        }
        self.table_links(&given.tables);
    }

    fn chemical_element(&mut self, element: &Material, isotopes: &[Constituent]) {
        self.out
            .optional("symbol", element.properties.symbol.as_deref());
        let can_be_named = |part: &Constituent| {
            part.material.path.strip_prefix("/dd/Materials/") == Some(part.material.name())
        };
        if !isotopes.is_empty() && isotopes.iter().all(can_be_named) {
            for part in isotopes {
                let href = format!("#{}", part.material.name());
                self.out
                    .start("isotoperef")
                    .text("href", &href)
                    .numbers("fractionmass", &[part.fraction])
                    .end();
            }
            return;
        }
        if !isotopes.is_empty() {
            let reason =
                "DDDB finds isotopes only in /dd/Materials, so these keep just their mean A";
            self.losses.leave_out(reason, &element.path);
        }
        self.out.start("atom");
        self.atom(element, "A", "Zeff");
        self.out.end();
    }

    fn atom(&mut self, material: &Material, mass: &str, number: &str) {
        self.out
            .measures(mass, &[material.molar_mass / GRAM], "*g/mole");
        self.out.numbers(number, &[material.atomic_number]);
    }

    pub(super) fn surface(&mut self, surface: &Surface) {
        let choices = [surface.model, surface.finish, surface.surface_type].map(f64::from);
        self.out
            .numbers("model finish type", &choices)
            .numbers("value", &[surface.value]);
        self.out
            .text("volfirst", &surface.first_volume)
            .optional("volsecond", surface.second_volume.as_deref());
        self.table_links(&surface.tables);
    }

    pub(super) fn table(&mut self, table: &TabulatedProperty) {
        self.out
            .text("type", &table.property)
            .text("xaxis", &table.x_axis)
            .text("yaxis", &table.y_axis);
        for point in &table.points {
            self.out.start("entry").numbers("x y", point).end();
        }
    }

    fn table_links(&mut self, tables: &[String]) {
        for table in tables {
            self.out.start("tabprops").text("address", table).end();
        }
    }
}
