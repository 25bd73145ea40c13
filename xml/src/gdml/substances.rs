//! Finding isotopes, elements and materials as Geant4 does: in all modules, by stem, or built in.

use std::sync::Arc;

use foldhash::HashMap;
use sagrada_detdesc::{Material, MaterialProperties, Object, Share};
use sagrada_text::{Error, Result};

use super::materials::{ELEMENTS, MATERIALS, mixture};
use super::named::{Named, Table, stem};
use super::slips::Slips;
use super::{Reader, nist};
use crate::{Element, errors};

pub(super) struct Substances {
    pub isotopes: ByStem,
    pub elements: ByStem,
    pub materials: ByStem,
    /// The first element with each formula.
    pub symbols: Named<Arc<Material>>,
    /// What is built in and has been used, by path.
    natural: HashMap<String, Arc<Material>>,
}

impl Default for Substances {
    fn default() -> Self {
        let table = |kind| ByStem {
            names: Named::new(kind),
            stems: Named::new(kind),
        };
        Self {
            isotopes: table("isotope"),
            elements: table("element"),
            materials: table("material"),
            symbols: Named::new("element"),
            natural: HashMap::default(),
        }
    }
}

/// Substances of one kind. Geant4 knows them only by what stands before `0x`.
pub(super) struct ByStem {
    names: Named<Arc<Material>>,
    stems: Named<Arc<Material>>,
}

impl ByStem {
    /// As [`Named::define`].
    pub fn define(
        &mut self,
        name: &str,
        value: &Arc<Material>,
        element: Element,
        slips: &Slips,
    ) -> bool {
        self.stems.keep_first(stem(name), Ok(value.clone()));
        let definition = (name, value.clone());
        self.names
            .define(definition, element, slips, |a, b| are_alike(a, b))
    }

    pub fn lose(&mut self, name: &str, fault: &Error) {
        self.names.lose(name, fault);
        self.stems.lose(stem(name), fault);
    }

    fn add_builtin(&mut self, name: &str, value: &Arc<Material>) {
        self.names.keep_first(name, Ok(value.clone()));
        self.stems.keep_first(name, Ok(value.clone()));
    }

    /// The one of that very name, or else the first with its stem.
    fn find(&self, name: &str, reference: Element, slips: &Slips) -> Option<Result<Arc<Material>>> {
        let (named, first) = (self.names.find(name), self.stems.find(stem(name)));
        if let (Some(Ok(named)), Some(Ok(first))) = (&named, &first)
            && !are_alike(named, first)
        {
            let message = format_args!(
                "Geant4 strips `{name}` from `0x` on, and takes the earlier {} for it",
                first.path
            );
            let hint = "here it is the one named; let the names differ before `0x`";
            slips.differs(reference, message, hint);
        }
        named.or(first).map(Result::<&_>::cloned)
    }
}

/// Whether they differ by no more than the digits that Geant4's writer keeps.
fn are_alike(one: &Material, other: &Material) -> bool {
    let values = |it: &Material| {
        let given = &it.properties;
        [
            it.molar_mass,
            it.atomic_number,
            given.density,
            given.radiation_length,
        ]
    };
    let mut pairs = values(one).into_iter().zip(values(other));
    pairs.all(|(a, b)| (a - b).abs() <= 2e-5 * a)
        && one.properties.tables == other.properties.tables
}

impl Reader<'_> {
    /// What a `<fraction>` or a `<composite>` names. An element goes before a material.
    pub(super) fn component(&mut self, whole: Element, part: Element) -> Result<Arc<Material>> {
        let written = part.required("ref")?;
        let (name, known) = (self.key(written)?, &self.substances);
        if whole.tag() == "element" {
            let isotope = known.isotopes.find(&name, part, &self.slips);
            return isotope
                .unwrap_or_else(|| Err(known.isotopes.names.undefined(&name, written, &[])));
        }
        let element = known.elements.find(&name, part, &self.slips);
        let element = element
            .or_else(|| known.symbols.find(stem(&name)).map(Result::<&_>::cloned))
            .or_else(|| self.natural_element(stem(&name)).map(Ok));
        element.unwrap_or_else(|| self.referred_material(part))
    }

    pub(super) fn referred_material(&mut self, reference: Element) -> Result<Arc<Material>> {
        let written = reference.required("ref")?;
        let name = self.key(written)?;
        let defined = self
            .substances
            .materials
            .find(&name, reference, &self.slips);
        let found = defined.or_else(|| self.natural_material(stem(&name)).map(Ok));
        found.unwrap_or_else(|| {
            let builtin: Vec<_> = nist::material_names().collect();
            Err(self
                .substances
                .materials
                .names
                .undefined(&name, written, &builtin))
        })
    }

    /// What fills a volume that names no material.
    pub(super) fn no_material(&mut self, volume: Element, name: &str) -> Result<Arc<Material>> {
        let message = format_args!("the volume `{name}` has no material");
        let hint = "it counts as empty; add a `<materialref>`, which a simulation needs";
        self.slips
            .note(volume, errors::MISSING_ELEMENT, message, hint);
        let path = format!("{MATERIALS}/NoMaterial");
        if let Some(known) = self.substances.natural.get(&path) {
            return Ok(known.clone());
        }
        let hydrogen = self.natural_element("H").map(|it| (it, Share::Mass(1.0)));
        let free = self.description.free_path(path.clone());
        let nothing = mixture(&free, hydrogen.as_slice(), MaterialProperties::default())?;
        Ok(self.list_natural(path, nothing))
    }

    pub(super) fn natural_element(&mut self, symbol: &str) -> Option<Arc<Material>> {
        let path = format!("{ELEMENTS}/G4_{symbol}");
        if let Some(known) = self.substances.natural.get(&path) {
            return Some(known.clone());
        }
        let (_, atomic_number, molar_mass) = nist::elements().find(|(it, ..)| *it == symbol)?;
        let mut properties = MaterialProperties::default();
        properties.symbol = Some(symbol.to_owned());
        let free = self.description.free_path(path.clone());
        let element = Material::element(&free, molar_mass, atomic_number, properties).ok()?;
        let element = self.list_natural(path, element);
        self.substances.elements.add_builtin(symbol, &element);
        Some(element)
    }

    fn natural_material(&mut self, name: &str) -> Option<Arc<Material>> {
        // Two kinds of nylon once had a `/` in their names.
        let name = name.replace("NYLON-6/", "NYLON-6-");
        let path = format!("{MATERIALS}/{name}");
        if let Some(known) = self.substances.natural.get(&path) {
            return Some(known.clone());
        }
        let (properties, parts) = nist::material(&name)?;
        let component = |(symbol, share)| Some((self.natural_element(symbol)?, Share::Mass(share)));
        let components: Vec<_> = parts.into_iter().map(component).collect::<Option<_>>()?;
        let free = self.description.free_path(path.clone());
        let material = self.list_natural(path, mixture(&free, &components, properties).ok()?);
        self.substances.materials.add_builtin(&name, &material);
        Some(material)
    }

    fn list_natural(&mut self, usual_path: String, material: Material) -> Arc<Material> {
        let material = Arc::new(material);
        self.description
            .insert(&material.path, Object::Material(material.clone()));
        self.substances.natural.insert(usual_path, material.clone());
        material
    }
}
