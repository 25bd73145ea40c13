//! Materials in GDML.

use std::sync::Arc;

use sagrada_detdesc::units::{EV, G_PER_CM3, GRAM, PASCAL};
use sagrada_detdesc::{Material, MaterialKind, State};

use super::Writer;
use crate::gdml::GIVEN_LENGTHS;
use crate::write::{has_given_lengths, state_name};

impl Writer<'_> {
    /// Even an element is written as a mixture of one, since Geant4 would otherwise ignore its A.
    pub(super) fn material(&mut self, material: &Arc<Material>) -> String {
        self.once(("material", Arc::as_ptr(material).addr()), |writer| {
            let parts = match &material.kind {
                MaterialKind::Mixture(parts) => parts
                    .iter()
                    .map(|part| (&part.material, part.fraction))
                    .collect(),
                _ => vec![(material, 1.0)],
            };
            let present = parts.into_iter().filter(|(_, fraction)| *fraction > 0.0);
            let parts: Vec<_> = present
                .map(|(part, fraction)| (writer.element(part), fraction))
                .collect();
            let (name, given) = (writer.claim(&material.path), &material.properties);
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
                MaterialKind::Element(parts) => parts
                    .iter()
                    .map(|part| (writer.isotope(&part.material), part.fraction))
                    .collect(),
                _ => Vec::new(),
            };
            let name = writer.suffixed(&element.path);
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
            let name = writer.suffixed(&isotope.path);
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
        let out = self.materials.numbers("Z", &[material.atomic_number]);
        out.start("atom")
            .numbers("value", &[material.molar_mass / GRAM])
            .text("unit", "g/mole")
            .end();
    }

    /// Ends an element or a material with its parts.
    fn fractions(&mut self, parts: &[(String, f64)]) {
        for (part, fraction) in parts {
            self.materials
                .start("fraction")
                .numbers("n", &[*fraction])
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
