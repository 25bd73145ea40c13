//! What floats and what is held, where the user has not said so.

use indexmap::IndexMap;
use sagrada_framework::Snapshot;
use sagrada_text::Result;

use super::planes::Telescope;
use crate::alignment::{Aligner, Dof, matching_elements};

/// What tracks of one direction measure.
const IN_PLANE: [Dof; 3] = [Dof::X, Dof::Y, Dof::Rz];

pub(super) struct Floating<'a> {
    pub aligner: &'a Aligner,
    pub snapshot: &'a Snapshot,
    pub telescope: &'a Telescope,
    /// The planes that have tracks, along the axis.
    pub planes: &'a [usize],
    /// The user's, for patterns with none of their own.
    pub dofs: &'a [Dof],
}

impl Floating<'_> {
    /// The aligner, and a sentence on each thing that was chosen for the user.
    ///
    /// Straight tracks do not see a shift, turn, shear or stretch of the whole. So the first plane
    /// stays, and so does the centre of the last. Tracks of one direction do not see a twist either,
    /// so the last may turn only if they have `many_directions`.
    pub fn choose(&self, many_directions: bool) -> Result<(Aligner, Vec<String>)> {
        let mut aligner = self.aligner.clone();
        let measurable = if many_directions {
            &Dof::ALL[..]
        } else {
            &IN_PLANE
        };
        let default = if self.dofs.is_empty() {
            measurable
        } else {
            self.dofs
        };
        let selections = aligner.take_floats();
        let mut floating = IndexMap::<String, Vec<Dof>>::new();
        for selection in &selections {
            for element in matching_elements(self.snapshot, &selection.pattern)? {
                floating
                    .entry(element)
                    .or_default()
                    .extend(selection.dofs_or(default));
            }
        }
        for (index, plane) in self.telescope.planes.iter().enumerate() {
            if !self.planes.contains(&index) {
                floating.shift_remove(&plane.path);
            } else if selections.is_empty() {
                let is_along_strips = |dof: Dof| plane.pixels.get(dof as usize) == Some(&1.0);
                let dofs = default.iter().copied().filter(|dof| !is_along_strips(*dof));
                floating.insert(plane.path.clone(), dofs.collect());
            }
        }
        let mut notes = Vec::new();
        if self.dofs.is_empty() && selections.iter().all(|selection| selection.dofs.is_empty()) {
            let names: Vec<_> = default.iter().map(|dof| dof.name()).collect();
            notes.push(format!("the planes float in {}", names.join(", ")));
        }
        let floats = |&plane: &usize| floating.contains_key(&self.telescope.planes[plane].path);
        if !aligner.is_held() && self.planes.iter().all(floats) {
            notes.push(self.hold_ends(&mut floating, many_directions));
        }
        for (element, dofs) in floating.iter().filter(|(_, dofs)| !dofs.is_empty()) {
            aligner = aligner.float(element, dofs);
        }
        Ok((aligner, notes))
    }

    /// A device under test, or one of strips, is no reference if two other planes can be.
    fn hold_ends(&self, floating: &mut IndexMap<String, Vec<Dof>>, last_turns: bool) -> String {
        let all: Vec<_> = self
            .planes
            .iter()
            .map(|&plane| &self.telescope.planes[plane])
            .collect();
        let mut references = all.clone();
        references.retain(|plane| !plane.has_role("dut") && !plane.pixels.contains(&1.0));
        let choices = if references.len() < 2 {
            all
        } else {
            references
        };
        let (first, last) = (choices[0], choices[choices.len() - 1]);
        floating[&first.path].clear();
        floating[&last.path].retain(|dof| last_turns && dof.is_turn());
        let centre = if floating[&last.path].is_empty() {
            ""
        } else {
            "the centre of "
        };
        format!(
            "{} and {centre}{} stay where they are",
            first.name(),
            last.name()
        )
    }
}
