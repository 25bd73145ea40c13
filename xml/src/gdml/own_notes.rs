//! What GDML has no place for, and our exports keep in `<userinfo>`.

use sagrada_detdesc::LogicalVolume;
use sagrada_text::Result;

use super::Reader;
use crate::Element;

/// The `auxtype` that gives a material's radiation and interaction lengths.
pub(crate) const GIVEN_LENGTHS: &str = "sagrada_material";
/// The `auxtype` that lists the daughters of a volume which may overlap, by replica number.
pub(crate) const MAY_OVERLAP: &str = "sagrada_may_overlap";

pub(super) fn is_own_note(auxiliary: Element) -> bool {
    let kind = auxiliary.attribute("auxtype");
    kind.is_some_and(|kind| [GIVEN_LENGTHS, MAY_OVERLAP].contains(&kind.as_str()))
}

impl Reader<'_> {
    /// These come last in the file, and are needed first.
    pub(super) fn read_own_notes(&mut self, root: Element) -> Result<()> {
        let sections = root
            .children()
            .filter(|section| section.tag() == "userinfo");
        for note in sections
            .flat_map(Element::children)
            .filter(|note| is_own_note(*note))
        {
            let name = note.required("auxvalue")?.as_str().to_owned();
            let numbers = note.children().map(|child| self.number(child, "auxvalue"));
            let numbers = numbers.collect::<Result<Vec<_>>>()?;
            if note.required("auxtype")?.as_str() == GIVEN_LENGTHS {
                let lengths = [0, 1].map(|index| numbers.get(index).copied().unwrap_or(0.0));
                self.module.given_lengths.insert(name, lengths);
            } else {
                let replicas = numbers.iter().map(|&number| number as usize);
                self.module.yielding.insert(name, replicas.collect());
            }
        }
        Ok(())
    }

    pub(super) fn mark_yielding(&self, name: &str, volume: &mut LogicalVolume) {
        for &replica in self.module.yielding.get(name).into_iter().flatten() {
            if let Some(placement) = volume.placements.get_mut(replica) {
                placement.may_overlap = true;
            }
        }
    }
}
