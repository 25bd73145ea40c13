//! Materials in GDML.

use std::sync::Arc;

use sagrada_detdesc::units::{EV, G_PER_CM3, GRAM, PASCAL};
use sagrada_detdesc::{Constituent, Material, MaterialKind, MaterialProperties, State};

use super::Writer;
use crate::gdml::GIVEN_LENGTHS;
use crate::write::{has_given_lengths, state_name};

/// Geant4 has the shells of atoms up to this.
const MAX_ATOMIC_NUMBER: f64 = 104.0;

impl Writer<'_> {
    /// Even an element is written as a mixture of one, since Geant4 would otherwise ignore its A.
    pub(super) fn material(&mut self, material: &Arc<Material>) -> String {
        self.once(("material", Arc::as_ptr(material).addr()), |writer| {
            let parts = match &material.kind {
                MaterialKind::Mixture(parts) if !parts.is_empty() => parts
                    .iter()
                    .map(|part| (&part.material, part.fraction))
                    .collect(),
                _ => vec![(material, 1.0)],
            };
            let present = parts.into_iter().filter(|(_, fraction)| *fraction > 0.0);
            let parts: Vec<_> = present
                .map(|(part, fraction)| (writer.element(part), fraction))
                .collect();
            let name = writer.names.with_own_stem("material", &material.path);
            let (name, given) = (writer.names.claim(&name), &material.properties);
            let properties = writer.properties(&given.tables);

            let out = &mut writer.materials;
            let state = (given.state != State::Undefined).then(|| state_name(given.state));
            out.named("material", &name)
                .optional("state", state.as_deref());
            for (property, matrix) in &properties {
                out.named("property", property).text("ref", matrix).end();
            }
            let quantities = [
                ("T", given.temperature, "K"),
                ("P", given.pressure / PASCAL, "pascal"),
                ("MEE", given.excitation_energy / EV, "eV"),
                ("D", given.density / G_PER_CM3, "g/cm3"),
            ];
            for (tag, value, unit) in quantities
                .into_iter()
                .filter(|&(tag, value, _)| value > 0.0 || tag == "D")
            {
                out.start(tag)
                    .numbers("value", &[value])
                    .text("unit", unit)
                    .end();
            }
            writer.fractions(&parts);
            writer.given_lengths(material, &name);
            name
        })
    }

    fn element(&mut self, element: &Arc<Material>) -> String {
        self.once(("element", Arc::as_ptr(element).addr()), |writer| {
            let isotopes: Vec<_> = match &element.kind {
                MaterialKind::Element(parts) if are_isotopes(parts) => parts
                    .iter()
                    .map(|part| (writer.isotope(&part.material), part.fraction))
                    .collect(),
                _ => Vec::new(),
            };
            let name = writer.names.with_own_stem("element", &element.path);
            let name = writer.names.suffixed(&name);
            writer
                .materials
                .named("element", &name)
                .optional("formula", element.properties.symbol.as_deref());
            if isotopes.is_empty() {
                writer.atom(element);
            }
            writer.fractions(&isotopes);
            name
        })
    }

    fn isotope(&mut self, isotope: &Arc<Material>) -> String {
        self.once(("isotope", Arc::as_ptr(isotope).addr()), |writer| {
            let name = writer.names.with_own_stem("isotope", &isotope.path);
            let name = writer.names.suffixed(&name);
            writer
                .materials
                .named("isotope", &name)
                .numbers("N", &[(isotope.molar_mass / GRAM).round()]);
            writer.atom(isotope);
            writer.materials.end();
            name
        })
    }

    fn atom(&mut self, material: &Material) {
        let (atomic_number, molar_mass) = if is_atom(material) {
            (material.atomic_number, material.molar_mass)
        } else {
            let reason =
                "Geant4 needs 1 <= Z <= 104 and A >= Z, so the nearest such atom stands for";
            self.losses.leave_out(reason, &material.path);
            nearest_atom(material)
        };
        let out = self.materials.numbers("Z", &[atomic_number]);
        out.start("atom")
            .numbers("value", &[molar_mass / GRAM])
            .text("unit", "g/mole")
            .end();
    }

    /// Ends an element or a material with its parts.
    fn fractions(&mut self, parts: &[(String, f64)]) {
        for (part, fraction) in parts {
            self.materials
                .start("fraction")
                .numbers("n", &[fraction.min(1.0)])
                .text("ref", part)
                .end();
        }
        self.materials.end();
    }

    fn given_lengths(&mut self, material: &Material, name: &str) {
        if !has_given_lengths(material) {
            return;
        }
        let reason = "Geant4 will not use the given radiation and interaction lengths of";
        self.losses.leave_out(reason, &material.path);
        let (out, given) = (&mut self.user_info, &material.properties);
        out.start("auxiliary")
            .text("auxtype", GIVEN_LENGTHS)
            .text("auxvalue", name);
        for (kind, length) in [
            ("radiation_length", given.radiation_length),
            ("interaction_length", given.interaction_length),
        ] {
            out.start("auxiliary")
                .text("auxtype", kind)
                .numbers("auxvalue", &[length])
                .text("auxunit", "mm")
                .end();
        }
        out.end();
    }
}

/// Geant4 counts a molar mass below 1 g/mole as one nucleon.
fn is_atom(material: &Material) -> bool {
    let nucleons = material.molar_mass / GRAM;
    (1.0..=MAX_ATOMIC_NUMBER).contains(&material.atomic_number)
        && nucleons > 0.0
        && nucleons.max(1.0) >= material.atomic_number
}

/// Whether Geant4 can make an element of these.
fn are_isotopes(parts: &[Constituent]) -> bool {
    parts.iter().all(|part| {
        is_atom(&part.material)
            && part.material.atomic_number == parts[0].material.atomic_number.round()
    })
}

/// The Z and A of an atom that Geant4 accepts, with the same radiation length if there is one.
fn nearest_atom(material: &Material) -> (f64, f64) {
    let radiation_length = |atomic_number, molar_mass| {
        let mut given = MaterialProperties::default();
        given.density = G_PER_CM3;
        let element = Material::element("", molar_mass, atomic_number, given).ok()?;
        Some(element.properties.radiation_length).filter(|length| length.is_normal())
    };
    let wanted = radiation_length(material.atomic_number, material.molar_mass).unwrap_or(0.0);
    let lowest = material.atomic_number.clamp(1.0, MAX_ATOMIC_NUMBER);
    // The length is in proportion to A / Z², so a higher Z makes room for A >= Z.
    let atom = |atomic_number: f64| {
        let nucleons = wanted / radiation_length(atomic_number, GRAM).unwrap_or(1.0);
        (atomic_number, nucleons)
    };
    let mut atoms = (lowest as u32..=MAX_ATOMIC_NUMBER as u32).map(|z| atom(z.into()));
    let (atomic_number, nucleons) = atoms
        .find(|(atomic_number, nucleons)| nucleons > atomic_number)
        .unwrap_or((1.0, 1.008));
    (atomic_number, nucleons * GRAM)
}
