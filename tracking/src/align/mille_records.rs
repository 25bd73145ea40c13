//! The equations of an alignment as Millepede-II takes them.
//!
//! pede is linear, so the derivatives and the outliers' weights are those at the solution. The
//! residuals are taken back along those derivatives to where the elements started. From there pede
//! should find the same corrections and errors. Rows that scattering correlates are whitened.

use std::collections::BTreeMap;

use sagrada_text::Result;

use super::equations::Contribution;
use super::structure::Pose;
use super::{Problem, Solution};
use crate::TrackSample;
use crate::linear::dot;
use crate::mille::Record;

impl Problem {
    /// The label of each parameter: ten times its alignable's number from 1, plus 1 to 6 for x to rz.
    pub fn mille_labels(&self) -> Vec<u32> {
        let parameters = self.structure.parameters();
        parameters
            .map(|(alignable, dof)| 10 * (alignable as u32 + 1) + dof as u32 + 1)
            .collect()
    }

    /// Shows `visit` a record for each track, or for each vertex with its tracks.
    pub fn for_each_mille_record(
        &self,
        sample: &mut TrackSample,
        solution: &Solution,
        mut visit: impl FnMut(&Record) -> Result<()>,
    ) -> Result<()> {
        let writer = RecordWriter {
            pose: self.structure.pose(&solution.values),
            offsets: self.structure.offsets(),
            labels: self.mille_labels(),
            values: &solution.values,
        };
        for event in self.events(sample)? {
            for group in self
                .fit_event(&event?, &writer.pose.planes, solution.cuts)
                .groups
            {
                visit(&writer.record(&Contribution::new(group, &self.structure, &writer.pose)))?;
            }
        }
        Ok(())
    }
}

struct RecordWriter<'a> {
    pose: Pose,
    offsets: Vec<usize>,
    labels: Vec<u32>,
    values: &'a [f64],
}

impl RecordWriter<'_> {
    /// The first local parameters are those of the vertex.
    fn record(&self, contribution: &Contribution) -> Record {
        let (mut record, group) = (Record::default(), &contribution.group);
        let units = group
            .vertex
            .as_ref()
            .map_or(&[][..], |vertex| &vertex.units);
        for (pull, gradient) in group.vertex.iter().flat_map(|vertex| &vertex.spot_rows) {
            record.push(
                *pull,
                1.0,
                (1..).zip(units.iter().map(|unit| unit.dot(*gradient))),
                [],
            );
        }
        let mut first_local = units.len() as u32 + 1;
        for (index, track) in group.tracks.iter().enumerate() {
            let (residuals, own) = track.fit.whitened_equations();
            let whitened = |column: Vec<[f64; 1]>| track.fit.whitened(&column).into_flattened();
            let by_vertex = units.iter().map(|unit| {
                let mut column = track
                    .fit
                    .crossing(0)
                    .1
                    .map(|axis| [-axis.dot(*unit)])
                    .to_vec();
                column.resize(residuals.len(), [0.0]);
                whitened(column)
            });
            let next_local = first_local + own.len() as u32;
            let locals: Vec<_> = (1..)
                .zip(by_vertex)
                .chain((first_local..).zip(own))
                .collect();
            let globals = self
                .global_columns(contribution, index, residuals.len())
                .into_iter();
            let globals: Vec<_> = globals.map(|(at, column)| (at, whitened(column))).collect();
            for row in track.fit.measured_rows() {
                let moved = globals
                    .iter()
                    .map(|(at, column)| column[row] * self.values[*at]);
                record.push(
                    residuals[row] + moved.sum::<f64>(),
                    1.0,
                    locals.iter().map(|(local, column)| (*local, column[row])),
                    globals
                        .iter()
                        .map(|(at, column)| (self.labels[*at], column[row])),
                );
            }
            first_local = next_local;
        }
        record
    }

    /// For each parameter that moves a hit of one track, the derivatives of that track's rows.
    fn global_columns(
        &self,
        contribution: &Contribution,
        track: usize,
        rows: usize,
    ) -> BTreeMap<usize, Vec<[f64; 1]>> {
        let mut columns = BTreeMap::new();
        for hit in contribution.hits.iter().filter(|hit| hit.track == track) {
            for lever in &self.pose.levers[hit.body] {
                for (parameter, motion) in (self.offsets[lever.alignable]..).zip(&lever.motions) {
                    let column = columns
                        .entry(parameter)
                        .or_insert_with(|| vec![[0.0]; rows]);
                    for (axis, derivative) in hit.derivatives.iter().enumerate() {
                        column[2 * hit.node + axis] = [dot(derivative, motion)];
                    }
                }
            }
        }
        columns
    }
}
