//! Isotopes, elements and materials.

use std::sync::Arc;

use sagrada_detdesc::units::{EV, G_PER_CM3, GRAM, PASCAL};
use sagrada_detdesc::{Constituent, Material, MaterialKind, MaterialProperties, Object, Share};
use sagrada_text::{Error, Result};

use super::named::path_in;
use super::{Reader, nist};
use crate::dddb::unknown_child;
use crate::{Element, errors};

pub(super) const MATERIALS: &str = "/dd/Materials";
pub(super) const ELEMENTS: &str = "/dd/Materials/Elements";
pub(super) const ISOTOPES: &str = "/dd/Materials/Isotopes";
const PARTS: &[&str] = &[
    "composite",
    "atom",
    "fraction",
    "property",
    "D",
    "Dref",
    "T",
    "Tref",
    "P",
    "Pref",
    "MEE",
    "MEEref",
    "RL",
    "RLref",
    "AL",
    "ALref",
];
/// Geant4's default, in kelvin.
const ROOM_TEMPERATURE: f64 = 293.15;
/// Geant4 raises a lower density to this.
const MIN_DENSITY: f64 = 1e-25 * G_PER_CM3;
/// Up to this density, it hardly matters what a material is made of.
const MAX_VACUUM_DENSITY: f64 = 1e-9 * G_PER_CM3;

/// What the children of an isotope, an element or a material say.
#[derive(Default)]
struct MaterialDefinition {
    properties: MaterialProperties,
    molar_mass: Option<f64>,
    components: Vec<(Arc<Material>, Share)>,
}

impl Reader<'_> {
    pub(super) fn substance(&mut self, parent: Element, element: Element) -> Result<()> {
        let catalog = match element.tag() {
            "define" => return self.each(element, &mut Self::definition),
            "isotope" => ISOTOPES,
            "element" => ELEMENTS,
            "material" => MATERIALS,
            _ => {
                return Err(unknown_child(
                    parent,
                    element,
                    &["isotope", "element", "material", "define"],
                ));
            }
        };
        let name = self.name(element)?;
        let mut path = path_in(catalog, &self.label(element)?);
        // An exported element that fills a volume comes back as an element and then a material.
        let is_element = |object: &Object| object.kind() == sagrada_detdesc::Kind::ChemicalElement;
        if catalog != MATERIALS || !self.description.object(&path).is_some_and(is_element) {
            path = self.description.free_path(path);
        }
        let definition = self.material_definition(element, &name)?;
        let material = Arc::new(self.made(element, &path, definition)?);
        let known = &mut self.substances;
        if let Some(symbol) = &material.properties.symbol {
            known.symbols.keep_first(symbol, Ok(material.clone()));
        }
        let table = match catalog {
            ISOTOPES => &mut known.isotopes,
            ELEMENTS => &mut known.elements,
            _ => &mut known.materials,
        };
        if table.define(&name, &material, element, &self.slips) {
            self.insert(&path, Object::Material(material), element);
        }
        Ok(())
    }

    fn material_definition(
        &mut self,
        substance: Element,
        name: &str,
    ) -> Result<MaterialDefinition> {
        let mut definition = MaterialDefinition::default();
        definition.properties.temperature = ROOM_TEMPERATURE;
        // Geant4 passes over the atoms that an element counts.
        let known = if substance.tag() == "material" {
            PARTS
        } else {
            &PARTS[1..]
        };
        self.each_known(substance, known, &mut |reader, part| {
            let properties = &mut definition.properties;
            match part.tag().trim_end_matches("ref") {
                "atom" => definition.molar_mass = Some(reader.quantity(part, GRAM)?),
                "D" => properties.density = reader.quantity(part, G_PER_CM3)?,
                "T" => properties.temperature = reader.quantity(part, 1.0)?,
                "P" => properties.pressure = reader.quantity(part, PASCAL)?,
                "MEE" => properties.excitation_energy = reader.quantity(part, EV)?,
                "property" => properties.tables.extend(reader.property(part)),
                // Geant4 computes these lengths, whatever is given.
                "RL" | "AL" => {}
                tag => {
                    let amount = reader.number_or_zero(part, "n")?;
                    let share = if tag == "composite" {
                        Share::Atoms(amount)
                    } else {
                        Share::Mass(amount)
                    };
                    definition
                        .components
                        .push((reader.component(substance, part)?, share));
                }
            }
            Ok(())
        })?;
        let text = |attribute| substance.optional(attribute).map(|text| text.as_str());
        definition.properties.state = nist::state(text("state").unwrap_or_default());
        definition.properties.symbol = text("formula")
            .filter(|_| substance.tag() == "element")
            .map(str::to_owned);
        if let Some(&[radiation, interaction]) = self.module.given_lengths.get(name) {
            definition.properties.radiation_length = radiation;
            definition.properties.interaction_length = interaction;
        }
        Ok(definition)
    }

    fn quantity(&self, element: Element, default_unit: f64) -> Result<f64> {
        if element.tag().ends_with("ref") {
            self.number(element, "ref")
        } else {
            Ok(self.number_or_zero(element, "value")? * self.any_unit(element, default_unit)?)
        }
    }

    fn made(
        &mut self,
        element: Element,
        path: &str,
        definition: MaterialDefinition,
    ) -> Result<Material> {
        let MaterialDefinition {
            properties,
            molar_mass,
            components,
        } = definition;
        if element.tag() == "material" {
            return self.material(
                element,
                path,
                MaterialDefinition {
                    properties,
                    molar_mass,
                    components,
                },
            );
        }
        if !components.is_empty() {
            let isotopes = components.into_iter().map(
                |(material, Share::Atoms(fraction) | Share::Mass(fraction))| Constituent {
                    material,
                    fraction,
                },
            );
            return Material::element_of_isotopes(path, isotopes.collect(), properties);
        }
        let atomic_number = self.number(element, "Z")?;
        let molar_mass = match molar_mass.filter(|mass| *mass != 0.0) {
            Some(mass) => mass,
            None => self.mass_of_nucleons(element, path)?,
        };
        match element.tag() {
            "isotope" => Ok(Material::isotope(
                path,
                molar_mass,
                atomic_number,
                properties,
            )),
            _ => Material::element(path, molar_mass, atomic_number, properties),
        }
    }

    /// For an isotope that gives no mass, Geant4 has a table, which is within 1% of this.
    fn mass_of_nucleons(&self, isotope: Element, path: &str) -> Result<f64> {
        let (message, hint) = (
            format!("{path} has no mass"),
            "add `<atom value=\"28.09\"/>`",
        );
        if isotope.tag() != "isotope" || isotope.optional("N").is_none() {
            return Err(Error::new(errors::INVALID_MATERIAL, message).with_hint(hint));
        }
        let hint = "here it is N g/mole, and in Geant4 that of a table; add an `<atom>`";
        self.slips.differs(isotope, message, hint);
        Ok(self.number(isotope, "N")? * GRAM)
    }

    fn material(
        &mut self,
        element: Element,
        path: &str,
        mut definition: MaterialDefinition,
    ) -> Result<Material> {
        if definition.components.is_empty() {
            let natural = self.element_of_number(element, path, &definition)?;
            definition.components.push((natural, Share::Mass(1.0)));
        }
        if let Some(doubt) = Share::doubt(path, &definition.components) {
            self.slips.add(element, doubt);
        }
        self.weigh_atoms(element, path, &mut definition.components)?;
        let given = &mut definition.properties;
        let has_density = element
            .children()
            .any(|it| matches!(it.tag(), "D" | "Dref"));
        if !has_density || given.density < 0.0 {
            let message = format_args!("the material {path} has no density");
            let hint = "add a `<D>` with a positive `value`; it is taken as a vacuum";
            self.slips
                .note(element, errors::MISSING_DENSITY, message, hint);
        }
        given.density = given.density.max(MIN_DENSITY);
        mixture(path, &definition.components, definition.properties)
    }

    /// Turns the counts of atoms that Geant4 refuses into shares of the mass.
    fn weigh_atoms(
        &self,
        material: Element,
        path: &str,
        components: &mut [(Arc<Material>, Share)],
    ) -> Result<()> {
        let count = |(_, share): &(_, Share)| match *share {
            Share::Atoms(count) => Some(count),
            Share::Mass(_) => None,
        };
        let counts: Vec<_> = components.iter().filter_map(count).collect();
        if counts.is_empty() {
            return Ok(());
        }
        if counts.len() < components.len() {
            let message = format!("the material {path} has both counts of atoms and fractions");
            return Err(Error::new(errors::INVALID_MATERIAL, message)
                .with_hint("use only `<composite>`, or only `<fraction>`"));
        }
        let is_mixture =
            |(part, _): &(Arc<Material>, _)| matches!(part.kind, MaterialKind::Mixture(_));
        if components.iter().any(is_mixture) {
            let what = format_args!("{path}, which has a material as a `<composite>`");
            let hint = "here its count is its share of the mass; write `<fraction>`";
            self.slips.refused(material, what, hint);
        } else if counts.iter().any(|count| count.fract() != 0.0) {
            let what = format_args!("{path}, which counts a fraction of an atom");
            let hint = "here the counts hold as given; multiply them to whole numbers";
            self.slips.refused(material, what, hint);
            for ((part, share), count) in components.iter_mut().zip(counts) {
                *share = Share::Mass(count * part.molar_mass);
            }
        }
        Ok(())
    }

    /// Geant4 makes a material that has just Z and A of the natural element, and ignores A.
    fn element_of_number(
        &mut self,
        material: Element,
        path: &str,
        definition: &MaterialDefinition,
    ) -> Result<Arc<Material>> {
        let atomic_number = self.number(material, "Z")?;
        let nearest = atomic_number.round_ties_even();
        let is_vacuum = nearest < 1.0 && definition.properties.density <= MAX_VACUUM_DENSITY;
        let wanted = if is_vacuum { 1.0 } else { nearest };
        let symbol = nist::elements().find(|(_, z, _)| *z == wanted);
        let natural = symbol
            .and_then(|(symbol, ..)| self.natural_element(symbol))
            .ok_or_else(|| {
                Error::new(
                    errors::INVALID_MATERIAL,
                    format!("no element has Z = {atomic_number}"),
                )
                .with_hint("define an `<element>`, and name it in a `<fraction>`")
            })?;
        let is_far = |given: f64, used: f64| (given / used - 1.0).abs() > 0.01;
        if is_vacuum {
            let what = format_args!("{path}, which has Z = {atomic_number}");
            self.slips
                .refused(material, what, "here it is a vacuum; give it Z = 1");
        } else if is_far(atomic_number, natural.atomic_number)
            || definition
                .molar_mass
                .is_some_and(|mass| is_far(mass, natural.molar_mass))
        {
            let name = self.label(material)?;
            let message = format_args!(
                "as in Geant4, `{name}` is the natural element nearest in Z, whatever its A"
            );
            let hint = "to keep Z and A, define an `<element>`, and name it in a `<fraction>`";
            self.slips
                .note(material, errors::NATURAL_ELEMENT, message, hint);
        }
        Ok(natural)
    }
}

/// Unlike in DDDB, a given mean excitation energy holds.
pub(super) fn mixture(
    path: &str,
    components: &[(Arc<Material>, Share)],
    given: MaterialProperties,
) -> Result<Material> {
    let excitation_energy = given.excitation_energy;
    let mut mixture = Material::mixture(path, components, given)?;
    if excitation_energy > 0.0 {
        mixture.properties.excitation_energy = excitation_energy;
    }
    Ok(mixture)
}
