//! Parameterised volumes: copies that each have their own place and dimensions.

use std::sync::Arc;

use sagrada_detdesc::{LogicalVolume, Placement, Solid};
use sagrada_text::Result;

use super::Reader;
use super::solids::{POSE_TAGS, Pose};
use super::structure::{child, copy};
use crate::dddb::unknown_child;
use crate::{Element, errors};

impl Reader<'_> {
    pub(super) fn parameterised(&mut self, paramvol: Element) -> Result<Vec<Placement>> {
        let original = self.placed_volume(paramvol)?;
        let mut copies = Vec::new();
        self.parameters_in(paramvol, &original, &mut copies)?;
        if copies.is_empty() {
            child(
                child(paramvol, "parameterised_position_size")?,
                "parameters",
            )?;
        }
        let count = self.number_or(paramvol, "ncopies", 0.0);
        if count
            .as_ref()
            .is_ok_and(|count| *count != copies.len() as f64)
        {
            let message = format!(
                "`ncopies` is {}, and {} are described",
                count?,
                copies.len()
            );
            let hint = "Geant4 places all that are described, and so does sagrada";
            self.slips.note(paramvol, errors::COPY_COUNT, message, hint);
        }
        Ok(copies)
    }

    fn parameters_in(
        &mut self,
        parent: Element,
        original: &Arc<LogicalVolume>,
        copies: &mut Vec<Placement>,
    ) -> Result<()> {
        let known = ["parameterised_position_size", "parameters", "volumeref"];
        self.each_known(parent, &known, &mut |reader, child| {
            match child.tag() {
                "volumeref" => {}
                "parameters" => {
                    reader.count_copies(child, 1.0)?;
                    let (volume, pose) = reader.parameters(child, original)?;
                    copies.push(copy(volume, pose.transform(), copies.len() as i32));
                }
                _ => sagrada_text::with_stack(|| reader.parameters_in(child, original, copies))?,
            }
            Ok(())
        })
    }

    /// One copy of a parameterised volume.
    fn parameters(
        &mut self,
        parameters: Element,
        original: &Arc<LogicalVolume>,
    ) -> Result<(Arc<LogicalVolume>, Pose)> {
        let (mut pose, mut volume) = (Pose::default(), original.clone());
        for part in parameters.children() {
            let tag = part.tag().strip_suffix("_dimensions").unwrap_or_default();
            if matches!(tag, "orb" | "hype" | "para") {
                let message = format_args!("Geant4 ignores `<{}>`", part.tag());
                let hint = "here the dimensions hold; for Geant4, place a volume for each copy";
                self.slips.differs(part, message, hint);
            }
            match self.primitive(tag, part)? {
                Some(shape) => {
                    volume = self.reshaped(original, Solid::new(tag, shape)?, part)?;
                    self.note_resized(original, None, part);
                }
                None if POSE_TAGS.contains(&part.tag()) => pose.read(self, part)?,
                None => {
                    let known = [POSE_TAGS, &["box_dimensions"]].concat();
                    return Err(unknown_child(parameters, part, &known));
                }
            }
        }
        Ok((volume, pose))
    }
}
