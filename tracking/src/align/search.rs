//! The whole fit: descents, between which planes that are far off are put in their place, and
//! elements with too few hits are held.

use std::collections::BTreeSet;

use sagrada_text::{Error, Result};

use super::descent::{Descent, End, Position};
use super::inspection::Findings;
use super::misplacement::Misplacement;
use super::{Pass, Problem, Solution, listing};
use crate::{TrackSample, errors};

/// What has happened in the descents so far.
#[derive(Default)]
struct Search {
    passes: Vec<Pass>,
    /// The diagonal of the first normal equations.
    first_information: Vec<f64>,
    /// The sensors that have been put in another place. Each gets one try.
    moved: BTreeSet<usize>,
    remarks: Vec<String>,
}

impl Problem {
    /// Iterates until the corrections stand still. It fails if they are not all determined, or if a
    /// sensor's hits show it to be elsewhere than the fit can put it.
    pub fn solve(&self, sample: &mut TrackSample) -> Result<Solution> {
        let mut search = Search::default();
        let mut position = Position::start(self.structure.parameters().count());
        loop {
            let mut descent = self.descend(sample, position)?;
            search.passes.append(&mut descent.passes);
            if search.first_information.is_empty() {
                search.first_information = std::mem::take(&mut descent.information[0]);
            }
            let findings = self.inspect(sample, &descent, &search.passes)?;
            position = descent.position.clone();
            if self.relocate(&findings.misplaced, &mut position, &mut search)? {
                continue;
            }
            let is_held_anew =
                self.hold(self.to_hold(&descent, &findings), &mut position, &search)?;
            if !is_held_anew && !matches!(descent.end, End::Paused) {
                return self.finish(sample, descent, search);
            }
        }
    }

    /// Those that are not held yet, and have too few accepted hits in a pass.
    pub(super) fn thin_alignables(&self, pass: &Pass, is_held: &[bool]) -> Vec<usize> {
        let sums = pass.by_alignable(&self.structure);
        let is_thin = |alignable: usize| {
            let [u, v] = sums[alignable];
            u.accepted().max(v.accepted()) < self.min_hits.max(1)
        };
        let mut thin: Vec<_> = self
            .unsurveyed()
            .filter(|&(parameter, _)| !is_held[parameter])
            .map(|(_, alignable)| alignable)
            .collect();
        thin.dedup();
        thin.retain(|&alignable| is_thin(alignable));
        thin
    }

    /// The parameters that only tracks can place, each with its alignable.
    fn unsurveyed(&self) -> impl Iterator<Item = (usize, usize)> {
        let surveyed: BTreeSet<_> = self.surveys.iter().map(|survey| survey.parameter).collect();
        let all = self.structure.parameters().map(|(alignable, _)| alignable);
        all.enumerate()
            .filter(move |(parameter, _)| !surveyed.contains(parameter))
    }

    fn to_hold(&self, descent: &Descent, findings: &Findings) -> BTreeSet<usize> {
        let unmatched = findings.unmatched.iter();
        let mut all: BTreeSet<_> = unmatched
            .filter_map(|&it| self.structure.own_alignable(it))
            .collect();
        if let End::Thin(thin) = &descent.end {
            all.extend(thin);
        }
        all
    }

    /// Says whether that holds any parameter anew. Fails if nothing is left to fit.
    fn hold(
        &self,
        alignables: BTreeSet<usize>,
        position: &mut Position,
        search: &Search,
    ) -> Result<bool> {
        let mut is_new = false;
        for (parameter, _) in self.unsurveyed().filter(|(_, it)| alignables.contains(it)) {
            is_new |= !position.is_held[parameter];
            (position.is_held[parameter], position.values[parameter]) = (true, 0.0);
        }
        if position.is_held.contains(&false) {
            return Ok(is_new);
        }
        let had_any = search.passes[0].by_alignable(&self.structure);
        let lack = |alignable: usize| match had_any[alignable][0].count {
            0 => "no hits".to_owned(),
            _ => format!("fewer than {} hits that lie on their tracks", self.min_hits),
        };
        let paths: Vec<_> = self
            .structure
            .alignables
            .iter()
            .map(|it| &it.path)
            .collect();
        let message = format!("{} floats, but has {}", paths[0], lack(0));
        let others = (1..paths.len()).map(|other| format!("{} has {}", paths[other], lack(other)));
        Err(
            listing(Error::new(errors::NO_HITS, message), others.collect()).with_hint(
                "check which elements the hits name, or ask for fewer (`--min-entries`)",
            ),
        )
    }

    /// Starts sensors where their hits show them, and says whether any has moved. Fails for those
    /// that are turned or flipped in a way that the fit cannot follow.
    fn relocate(
        &self,
        misplaced: &[Misplacement],
        position: &mut Position,
        search: &mut Search,
    ) -> Result<bool> {
        let (mut has_moved, mut lost, offsets) = (false, Vec::new(), self.structure.offsets());
        for found in misplaced {
            let sentence = format!("{} is {found}", self.structure.sensors[found.sensor].path);
            let own = self.structure.own_alignable(found.sensor);
            let start =
                own.and_then(|own| Some((own, found.start(&self.structure.alignables[own].dofs)?)));
            match start {
                Some((own, values)) if search.moved.insert(found.sensor) => {
                    position.values[offsets[own]..offsets[own + 1]].copy_from_slice(&values);
                    position.is_held[offsets[own]..offsets[own + 1]].fill(false);
                    search.remarks.extend(
                        found
                            .is_gross
                            .then(|| format!("{sentence}, and is fitted from there")),
                    );
                    has_moved = true;
                }
                _ => lost.extend(found.is_gross.then_some(sentence)),
            }
        }
        match lost.split_first() {
            Some((first, others)) if !has_moved => {
                let message = format!("by its hits, {first}");
                Err(listing(Error::new(errors::MISPLACED, message), others.to_vec()).with_hint(
                    "correct the description or the hits' axes; or let that turn float, as in `--float PATTERN=x,y,rx,ry,rz`. A fixed element that is turned makes others look so",
                ))
            }
            _ => Ok(has_moved),
        }
    }

    fn finish(
        &self,
        sample: &mut TrackSample,
        descent: Descent,
        mut search: Search,
    ) -> Result<Solution> {
        let (mut descent, unsigned) =
            self.settle_tilts(sample, descent, &search.first_information)?;
        search.passes.append(&mut descent.passes);
        let last = &search.passes[search.passes.len() - 1];
        self.require_cores(last, &descent.position)?;
        let solver = match descent.end {
            End::Settled(solver) => solver,
            End::Failed(error) => return Err(error),
            End::Thin(_) | End::Paused => unreachable!("the search goes on after those"),
        };
        self.require_no_twist(last, &descent.position)?;
        let weak_modes = self.weak_modes(&solver, sample.hits())?;
        let cuts = descent.position.cuts(self.outlier_cut);
        let (
            Position {
                values, is_held, ..
            },
            mut errors,
        ) = (descent.position, solver.errors());
        for (parameter, name) in self
            .structure
            .parameters()
            .enumerate()
            .filter(|(at, _)| unsigned.contains(at))
        {
            errors[parameter] = errors[parameter].hypot(values[parameter]);
            search.remarks.push(format!(
                "the tracks are too parallel to tell the sign of {}, so its error covers both",
                self.structure.name_of(name)
            ));
        }
        Ok(Solution {
            values,
            errors,
            is_held,
            weak_modes,
            passes: search.passes,
            remarks: search.remarks,
            cuts,
        })
    }
}
