//! Names that Geant4 reads, and tells apart.

use foldhash::{HashMap, HashSet};

use crate::gdml::stem;

#[derive(Default)]
pub(super) struct Names {
    taken: HashSet<String>,
    /// How often each stem was asked for, among things of one kind.
    stems: HashMap<(&'static str, String), usize>,
}

impl Names {
    /// `wanted` if nothing has that name yet, and else `wanted` with a suffix.
    pub fn claim(&mut self, wanted: &str) -> String {
        let wanted = legible(wanted);
        if self.taken.insert(wanted.clone()) {
            wanted
        } else {
            self.suffixed(&wanted)
        }
    }

    /// With the kind of suffix that Geant4 strips.
    pub fn suffixed(&mut self, wanted: &str) -> String {
        let wanted = legible(wanted);
        let mut names = (self.taken.len()..).map(|number| format!("{wanted}0x{number:08x}"));
        let name = names.find(|name| !self.taken.contains(name));
        self.taken.extend(name.clone());
        name.unwrap_or_default()
    }

    /// `wanted`, or a variant of it, whose stem no other thing of this kind has. Geant4 finds
    /// materials, elements and isotopes by their stems, and takes the first.
    pub fn with_own_stem(&mut self, kind: &'static str, wanted: &str) -> String {
        let mut name = legible(wanted);
        loop {
            let uses = self
                .stems
                .entry((kind, stem(&name).to_owned()))
                .or_default();
            *uses += 1;
            if *uses == 1 {
                return name;
            }
            name = unstrippable(&name, *uses);
        }
    }
}

/// A variant of a name that has another stem.
pub(super) fn unstrippable(name: &str, number: usize) -> String {
    if name.contains("0x") {
        name.replace("0x", "0X")
    } else {
        format!("{name}~{number}")
    }
}

/// Geant4 evaluates what stands between brackets in the name of a placement.
pub(super) fn of_placement(name: &str) -> String {
    legible(name).replace('[', "(").replace(']', ")")
}

/// XML cannot hold control characters.
fn legible(name: &str) -> String {
    name.replace(char::is_control, "_")
}
