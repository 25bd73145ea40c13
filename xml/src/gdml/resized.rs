//! Solids that Geant4 resizes for each slice or parameterised copy, wherever else they are used.

use std::sync::Arc;

use sagrada_detdesc::{Geometry, LogicalVolume, Solid};
use sagrada_text::{Error, Result};

use super::Reader;
use crate::{Element, errors};

impl Reader<'_> {
    /// Notes that `element` gives the solid of `volume` other dimensions. One that is the `mother`'s
    /// too has a warning of its own.
    pub(super) fn note_resized(
        &mut self,
        volume: &LogicalVolume,
        mother: Option<&Solid>,
        element: Element,
    ) {
        let solid = volume.body.as_ref().map(|body| body.solid.id());
        if let Some(solid) = solid.filter(|solid| Some(*solid) != mother.map(Solid::id)) {
            self.resized.entry(solid).or_insert_with(|| element.place());
        }
    }

    /// The warning for the first such solid that the world also has in its given size.
    pub(super) fn resized_elsewhere(&self, world: &Arc<LogicalVolume>) -> Result<Option<Error>> {
        if self.resized.is_empty() {
            return Ok(None);
        }
        let geometry = Geometry::new(world.clone(), &[])?;
        Ok(geometry.volumes().into_iter().find_map(|volume| {
            let place = self.resized.get(&volume.body.as_ref()?.solid.id())?;
            let message = format!(
                "Geant4 resizes this solid for each copy, and with it {}, which has it too",
                volume.path
            );
            let warning = Error::new(errors::READ_DIFFERENTLY, message).at(place.clone());
            Some(
                warning.with_hint("here that keeps its size; give the copies a solid of their own"),
            )
        }))
    }
}
