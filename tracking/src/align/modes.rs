//! The combined motions that the tracks hold least, and what a physicist would call them.

use std::collections::BTreeMap;

use glam::DVec3;

use super::structure::{Motion, Structure, joined, motion};
use crate::Basis;
use crate::linear::dot;
use crate::solver::Solver;

/// How many modes are sought. Straight tracks leave up to 15 in each separate detector.
const MODES_SOUGHT: usize = 32;
const ROUNDS: usize = 12;
/// Shares of a mode's square.
const DOMINANT: f64 = 0.6;
const NOTABLE: f64 = 0.1;
const AXES: [&str; 3] = ["x", "y", "z"];

/// A motion of unit length in the scaled parameters.
pub(super) struct Mode {
    pub vector: Vec<f64>,
    /// It would be 1 if the parameters were uncorrelated.
    pub variance: f64,
}

/// The modes of largest variance, largest first, by orthogonal iteration.
pub(super) fn weakest(solver: &Solver) -> Vec<Mode> {
    let count = solver.units.len();
    // Any vectors will do that follow no pattern of the detector.
    let start = |index: usize| {
        (0..count)
            .map(|row| (((row + 1) * (row + index + 2) * (index + 1)) as f64).sin())
            .collect()
    };
    let mut images =
        solver.solve_scaled(&(0..MODES_SOUGHT.min(count)).map(start).collect::<Vec<_>>());
    let mut basis = Basis::default();
    for _ in 0..ROUNDS {
        basis = Basis::default();
        for image in images {
            basis.extend(image, 1e-15);
        }
        images = solver.solve_scaled(basis.vectors());
    }
    let mode = |(vector, image): (&Vec<f64>, &Vec<f64>)| Mode {
        vector: vector.clone(),
        variance: dot(vector, image),
    };
    let mut modes: Vec<_> = basis.vectors().iter().zip(&images).map(mode).collect();
    modes.sort_by(|a, b| b.variance.total_cmp(&a.variance));
    modes
}

/// A distortion of a group: its name, and the motion of a member at a point from the group's centre.
type Distortion = (String, Box<dyn Fn(DVec3) -> Motion>);

/// The classic weak modes, simplest first.
fn distortions() -> Vec<Distortion> {
    let mut all: Vec<Distortion> = Vec::new();
    let axes = || AXES.into_iter().zip(DVec3::AXES);
    for (name, axis) in axes() {
        all.push((
            format!("a shift along {name}"),
            Box::new(move |_| joined(axis, DVec3::ZERO)),
        ));
    }
    for (along, lever) in axes().rev() {
        for (name, axis) in axes() {
            let name = if name == along {
                format!("a stretch along {along}")
            } else {
                format!("a shear of {name} with {along}")
            };
            all.push((
                name,
                Box::new(move |point| joined(axis * lever.dot(point), DVec3::ZERO)),
            ));
        }
    }
    for (name, axis) in axes().rev() {
        all.push((
            format!("a rotation about {name}"),
            Box::new(move |point| joined(axis.cross(point), axis)),
        ));
        let twist = move |point: DVec3| {
            joined(axis.cross(point), axis).map(|entry| entry * axis.dot(point))
        };
        all.push((format!("a twist about {name}"), Box::new(twist)));
    }
    for (along, lever) in axes().rev() {
        for (name, axis) in axes().filter(|(name, _)| *name != along) {
            let bow = move |point: DVec3| joined(axis * lever.dot(point).powi(2), DVec3::ZERO);
            all.push((format!("a bow of {name} with {along}"), Box::new(bow)));
        }
    }
    all
}

/// Tells modes by the distortions that they are near to.
pub(super) struct Naming<'a> {
    structure: &'a Structure,
    units: &'a [f64],
    offsets: Vec<usize>,
    /// Each set of siblings, then all alignables together.
    groups: Vec<(String, Vec<usize>)>,
}

impl<'a> Naming<'a> {
    pub fn new(structure: &'a Structure, solver: &'a Solver) -> Self {
        let mut siblings = BTreeMap::<_, Vec<_>>::new();
        for (index, alignable) in structure.alignables.iter().enumerate() {
            let parent = alignable.path.rsplit_once('/').unwrap_or_default().0;
            siblings
                .entry(format!("the elements in {parent}"))
                .or_default()
                .push(index);
        }
        let mut groups: Vec<_> = siblings
            .into_iter()
            .filter(|(_, members)| members.len() > 1)
            .collect();
        groups.push((
            "all floating elements".into(),
            (0..structure.alignables.len()).collect(),
        ));
        Self {
            structure,
            units: &solver.units,
            offsets: structure.offsets(),
            groups,
        }
    }

    /// Independent distortions that lie within the span of `modes`.
    pub fn within(&self, modes: &[&Mode]) -> Vec<String> {
        let (mut found, mut names) = (Basis::default(), Vec::new());
        for (group, members) in self.groups_moved_by(modes) {
            for (name, pattern) in self.patterns(members) {
                let inside: f64 = modes
                    .iter()
                    .map(|mode| dot(&mode.vector, &pattern).powi(2))
                    .sum();
                if inside > 0.95 * dot(&pattern, &pattern) && found.extend(pattern, 0.1) {
                    names.push(format!("{name}, of {group}"));
                }
            }
        }
        names
    }

    /// The distortions that make up most of a mode, if any do, and the parameters that move most.
    pub fn describe(&self, mode: &Mode) -> String {
        let mut nearest = (DOMINANT, None);
        for (group, members) in self.groups_moved_by(&[mode]) {
            let (share, names) = self.parts(mode, members);
            // A later, wider group must explain clearly more.
            if share > 1.05 * nearest.0 {
                nearest = (share, Some(format!("{}, of {group}", names.join(" and "))));
            }
        }
        let mut parameters: Vec<_> = self.structure.parameters().zip(&mode.vector).collect();
        parameters.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let largest = parameters
            .iter()
            .take(2)
            .filter(|(_, share)| share.abs() > 0.3 * parameters[0].1.abs());
        let largest = largest.map(|(parameter, _)| self.structure.name_of(*parameter));
        let largest = largest.collect::<Vec<_>>().join(" and ");
        match nearest.1 {
            Some(name) => format!("mostly {name}; largest in {largest}"),
            None => format!("a joint motion, largest in {largest}"),
        }
    }

    /// The distortions of a group that have a notable part in a mode, and their share of it together.
    fn parts(&self, mode: &Mode, members: &[usize]) -> (f64, Vec<String>) {
        let (mut simpler, mut total, mut names) = (Basis::default(), 0.0, Vec::new());
        for (name, pattern) in self.patterns(members) {
            if simpler.extend(pattern, 0.1) {
                let share = simpler
                    .vectors()
                    .last()
                    .map_or(0.0, |new| dot(new, &mode.vector).powi(2));
                if share > NOTABLE {
                    total += share;
                    names.push(name);
                }
            }
        }
        (total, names)
    }

    fn groups_moved_by(&self, modes: &[&Mode]) -> Vec<&(String, Vec<usize>)> {
        let share = |mode: &Mode, member: usize| {
            let own = &mode.vector[self.offsets[member]..self.offsets[member + 1]];
            dot(own, own)
        };
        let is_moved = |(_, members): &&(String, Vec<usize>)| {
            let shares = modes
                .iter()
                .flat_map(|mode| members.iter().map(|&member| share(mode, member)));
            shares.sum::<f64>() > DOMINANT
        };
        self.groups.iter().filter(is_moved).collect()
    }

    fn patterns(&self, members: &[usize]) -> impl Iterator<Item = (String, Vec<f64>)> {
        let patterns = distortions().into_iter();
        patterns.filter_map(move |(name, moves)| Some((name, self.pattern(members, &moves)?)))
    }

    /// In the scaled parameters; `None` if the floating ones can hardly express it.
    fn pattern(&self, members: &[usize], moves: &dyn Fn(DVec3) -> Motion) -> Option<Vec<f64>> {
        let origin =
            |&member: &usize| DVec3::from(self.structure.alignables[member].matrix.origin());
        let centre = members.iter().map(origin).sum::<DVec3>() / members.len() as f64;
        let mut pattern = vec![0.0; self.units.len()];
        let (mut wanted, mut expressed) = (0.0, 0.0);
        for member in members {
            let alignable = &self.structure.alignables[*member];
            let offset = origin(member) - centre;
            // Misalignments must not pass for the extent of a group.
            let whole = moves(DVec3::select(
                offset.abs().cmpgt(DVec3::ONE),
                offset,
                DVec3::ZERO,
            ));
            wanted += dot(&whole, &whole);
            for (parameter, dof) in (self.offsets[*member]..).zip(&alignable.dofs) {
                let amount = dot(&motion(&alignable.matrix, [0.0; 6], *dof), &whole);
                expressed += amount * amount;
                pattern[parameter] = amount / self.units[parameter];
            }
        }
        (expressed > 0.1 * wanted).then_some(pattern)
    }
}
