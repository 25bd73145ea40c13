//! Reading on after a mistake, so that it harms only what uses it, and a check finds them all.

use foldhash::{HashMap, HashSet};
use sagrada_detdesc::Kind;
use sagrada_text::{Error, ErrorCode, Place, Result};

use super::materials::{ELEMENTS, ISOTOPES, MATERIALS};
use super::named::{Table, path_in};
use super::{GEOMETRY, Reader, SURFACES};
use crate::{Element, errors};

const MAX_FAULTS: usize = 1000;

#[derive(Default)]
pub(super) struct Faults {
    /// Each mistake once, in the order of the file.
    pub found: Vec<Error>,
    /// The passes of a loop word one mistake differently.
    by_place: HashMap<(ErrorCode, Option<Place>), Error>,
    /// Every wording so far. The users of something broken fail with its error.
    seen: HashSet<Error>,
    /// Why the reading cannot go on.
    pub end: Option<Error>,
}

impl Faults {
    /// Keeps an error if it is new, and gives its first wording.
    ///
    /// # Errors
    ///
    /// If the reading must end.
    pub fn record(&mut self, error: Error) -> Result<Error> {
        if let Some(end) = &self.end {
            return Err(end.clone());
        }
        self.seen.insert(error.clone());
        let entry = self.by_place.entry((error.kind(), error.place().cloned()));
        let first = entry.or_insert_with(|| {
            self.found.push(error.clone());
            error.clone()
        });
        let first = first.clone();
        if error.kind() == errors::LIMIT {
            self.end = Some(first.clone());
        } else if self.seen.len() > MAX_FAULTS {
            let message = format!("the reading ends here, after more than {MAX_FAULTS} errors");
            let limit = Error::new(errors::LIMIT, message).with_hint("correct the first ones");
            self.found
                .push(error.place().cloned().into_iter().fold(limit, Error::at));
            self.end = self.found.first().cloned();
        }
        self.end.clone().map_or(Ok(first), Err)
    }

    /// The warning for a file whose world is sound.
    pub fn of_unused(&self) -> Option<Error> {
        let first = self.found.first()?;
        let message = match self.found.len() {
            1 => format!(
                "something that the world does not use is broken: {}",
                first.message()
            ),
            count => format!(
                "what the world does not use has {count} errors, the first: {}",
                first.message()
            ),
        };
        let warning = Error::new(errors::UNUSED_FAULT, message)
            .with_hint("it is passed over; `sagrada check` says more");
        Some(first.place().cloned().into_iter().fold(warning, Error::at))
    }
}

impl Reader<'_> {
    /// Hands the fault of a child of a section to whatever will refer to it.
    pub(super) fn pass_over(&mut self, section: Element, definition: Element, fault: &Error) {
        if definition.tag() == "loop" {
            return self.pass_over_loop(section, definition, fault);
        }
        let name = definition.optional("name");
        let is_unknown = fault.kind() == errors::UNEXPECTED_ELEMENT
            && fault.place() == Some(&definition.place());
        // Nobody can tell what depends on such an element.
        if is_unknown && (name.is_none() || section.tag() == "define") {
            self.module.fault.get_or_insert_with(|| fault.clone());
        }
        if let Some(written) = name {
            let key = self.key(written).unwrap_or(written.as_str().into());
            self.lose(section, definition, &key, fault);
            self.list_as_broken(definition, fault);
        }
    }

    /// The names that a loop has not defined by now, it never will.
    fn pass_over_loop(&mut self, section: Element, body: Element, fault: &Error) {
        for child in body.children() {
            match (child.tag(), child.optional("name")) {
                ("loop", _) => self.pass_over_loop(section, child, fault),
                ("define", _) => self.pass_over_loop(child, child, fault),
                (_, Some(name)) => self.lose(section, child, name.as_str(), fault),
                _ => {}
            }
        }
    }

    pub(super) fn lose(
        &mut self,
        section: Element,
        definition: Element,
        name: &str,
        fault: &Error,
    ) {
        let table: &mut dyn Table = match (section.tag(), definition.tag()) {
            ("define", tag) => return self.module.definitions.lose(tag, name, fault),
            ("materials", "isotope") => return self.substances.isotopes.lose(name, fault),
            ("materials", "element") => return self.substances.elements.lose(name, fault),
            ("materials", _) => return self.substances.materials.lose(name, fault),
            ("solids", "opticalsurface") => &mut self.finishes,
            ("solids", _) => &mut self.solids,
            (_, "assembly") => &mut self.module.assemblies,
            (_, "skinsurface" | "bordersurface") => return,
            _ => &mut self.volumes,
        };
        table.lose(name, fault);
        let physvols = definition
            .children()
            .filter(|child| child.tag() == "physvol");
        for name in physvols.filter_map(|physvol| physvol.optional("name")) {
            self.placements.lose(name.as_str(), fault);
        }
    }

    fn list_as_broken(&mut self, definition: Element, fault: &Error) {
        let (catalog, kind) = match definition.tag() {
            "isotope" => (ISOTOPES, Kind::Isotope),
            "element" => (ELEMENTS, Kind::ChemicalElement),
            "material" => (MATERIALS, Kind::Mixture),
            "volume" | "assembly" => (GEOMETRY, Kind::Volume),
            "skinsurface" | "bordersurface" => (SURFACES, Kind::Surface),
            _ => return,
        };
        if let Ok(label) = self.label(definition) {
            let path = self.description.free_path(path_in(catalog, &label));
            self.description.insert_broken(&path, kind, fault.clone());
        }
    }
}
