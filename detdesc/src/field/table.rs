//! A field map made of rows of points, in x, y and z or in r and z, perhaps with mirror symmetries.

use glam::DVec3;
use sagrada_text::{Error, Result};

use super::extent::Extent;
use crate::errors;

/// Coordinates that differ by less than this share of their axis are one, rounded differently.
const SAME_COORDINATE: f64 = 1e-5;

/// What the field does at a plane in which it is mirrored. Maxwell's equations allow these two.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mirror {
    /// It lies in the plane, so the component across that changes sign.
    Tangential,
    /// It crosses the plane at a right angle, so the other components change sign.
    Normal,
}

/// Field vectors on a grid whose lines need not be evenly spaced.
#[derive(Debug, Clone, PartialEq)]
pub struct FieldTable {
    /// Those of x, y and z. Where it is round they are of r, of nothing, and of z.
    axes: [Axis; 3],
    is_round: bool,
    /// Along the first axis fastest.
    vectors: Vec<DVec3>,
}

#[derive(Debug, Clone, PartialEq)]
struct Axis {
    /// Rising, with the mirrored ones.
    lines: Vec<Line>,
    /// How many of them the table has.
    stored: usize,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Line {
    at: f64,
    /// Which of the table's own lines it is, and the signs that its vectors get.
    source: usize,
    signs: DVec3,
}

impl FieldTable {
    /// From points in mm with their vectors, in any order. If it `is_round` about z, those are
    /// (r, 0, z) and (Br, Bφ, Bz).
    ///
    /// # Errors
    /// Unless the points fill a grid with two or more lines on each axis, and agree where they repeat.
    pub fn new(rows: &[([f64; 3], [f64; 3])], is_round: bool) -> Result<Self> {
        let axes = [0, 1, 2].map(|axis| Axis::through(rows.iter().map(|(point, _)| point[axis])));
        let mut table = Self {
            axes,
            is_round,
            vectors: Vec::new(),
        };
        let counts = table.axes.each_ref().map(|axis| axis.stored);
        let is_flat = |axis: usize| counts[axis] < 2 && !(is_round && axis == 1);
        if (0..3).any(is_flat) || (is_round && table.axes[0].lines[0].at < 0.0) {
            return Err(fault(
                "has no volume, or a negative r",
                "give two or more points along each axis",
            ));
        }
        let size = counts
            .iter()
            .try_fold(1, |size: usize, &count| size.checked_mul(count));
        let Some(size) = size.filter(|&size| size <= 2 * rows.len()) else {
            let [a, b, c] = counts;
            let what = format!(
                "has {} points, which lie on no grid of {a} × {b} × {c}",
                rows.len()
            );
            return Err(fault(
                &what,
                "check the order of its columns, or interpolate it to a grid",
            ));
        };
        let mut vectors = vec![None; size];
        for &(point, vector) in rows {
            let [a, b, c] = [0, 1, 2].map(|axis| table.axes[axis].nearest(point[axis]));
            let earlier = vectors[a + counts[0] * (b + counts[1] * c)].replace(vector);
            if earlier.is_some_and(|earlier| earlier != vector) {
                let what = format!("has two fields at {}", table.name_of(point));
                return Err(fault(
                    &what,
                    "keep one of the two rows; a map in r, φ and z must be turned into one in x, y and z",
                ));
            }
        }
        if let Some(at) = vectors.iter().position(Option::is_none) {
            let lines = [
                at % counts[0],
                at / counts[0] % counts[1],
                at / (counts[0] * counts[1]),
            ];
            let point = [0, 1, 2].map(|axis| table.axes[axis].lines[lines[axis]].at);
            let what = format!("has no field at {}", table.name_of(point));
            return Err(fault(
                &what,
                "give one for each point of its grid; a file may have been cut short",
            ));
        }
        table.vectors = vectors.into_iter().flatten().map(DVec3::from).collect();
        table.close_over_axis();
        Ok(table)
    }

    /// Whether it lies on one side of the plane at 0 across an axis, and reaches to within a step of it.
    pub fn borders_on_zero(&self, axis: usize) -> bool {
        let lines = &self.axes[axis].lines;
        let starts_there = |first: f64, second: f64| (0.0..second - first).contains(&first);
        (!self.is_round || axis == 2)
            && (starts_there(lines[0].at, lines[1].at)
                || starts_there(-lines[lines.len() - 1].at, -lines[lines.len() - 2].at))
    }

    /// Adds its mirror image in the plane at 0 across an axis.
    ///
    /// # Errors
    /// Unless it [borders on](Self::borders_on_zero) that.
    pub fn mirror(&mut self, axis: usize, mirror: Mirror) -> Result<()> {
        if !self.borders_on_zero(axis) {
            let what = format!(
                "does not end at {} = 0, so it cannot be mirrored there",
                ["x", "y", "z"][axis]
            );
            return Err(fault(
                &what,
                "state only the symmetries by which the table is cut",
            ));
        }
        let across_negated = DVec3::ONE - 2.0 * DVec3::AXES[axis];
        let signs = match mirror {
            Mirror::Tangential => across_negated,
            Mirror::Normal => -across_negated,
        };
        let lines = &mut self.axes[axis].lines;
        let off_the_plane = lines.iter().filter(|line| line.at != 0.0);
        let images: Vec<_> = off_the_plane
            .map(|line| Line {
                at: -line.at,
                signs,
                ..*line
            })
            .collect();
        lines.extend(images);
        lines.sort_by(|a, b| a.at.total_cmp(&b.at));
        Ok(())
    }

    /// How much memory it holds.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.vectors[..])
    }

    /// The radius within which a round one has no field, if there is such a hole.
    pub fn hole(&self) -> Option<f64> {
        Some(self.axes[0].lines[0].at).filter(|least| self.is_round && *least > 0.0)
    }

    pub(super) fn extent(&self) -> Extent {
        let mut axes = self.axes.each_ref().map(|Axis { lines, .. }| {
            let (low, high) = (lines[0].at, lines[lines.len() - 1].at);
            [low, high, (high - low) / (lines.len() - 1) as f64]
        });
        if self.is_round {
            let [_, radius, spacing] = axes[0];
            axes[..2].fill([-radius, radius, spacing]);
        }
        let [low, high, spacing] = [0, 1, 2].map(|part| DVec3::from(axes.map(|axis| axis[part])));
        Extent { low, high, spacing }
    }

    /// A round one that starts within a step of its axis reaches that, where only Bz is left.
    fn close_over_axis(&mut self) {
        let lines = &mut self.axes[0].lines;
        let (first, second) = (lines[0], lines[1]);
        if self.is_round && first.at > 0.0 && first.at <= second.at - first.at {
            lines.insert(
                0,
                Line {
                    at: 0.0,
                    signs: DVec3::Z,
                    ..first
                },
            );
        }
    }

    /// Linear along each axis, and zero outside.
    pub(super) fn interpolate(&self, point: DVec3) -> DVec3 {
        if !self.is_round {
            return self.on_grid(point).unwrap_or_default();
        }
        let radius = point.truncate().length();
        let field = self
            .on_grid(DVec3::new(radius, 0.0, point.z))
            .unwrap_or_default();
        let outwards = point.truncate().normalize_or_zero();
        outwards.rotate(field.truncate()).extend(field.z)
    }

    fn on_grid(&self, point: DVec3) -> Option<DVec3> {
        let [first, second, third] = &self.axes;
        let (along_first, along_third) = (first.around(point.x)?, third.around(point.z)?);
        let along_second = if self.is_round {
            [(second.lines[0], 0.5); 2]
        } else {
            second.around(point.y)?
        };
        let mut field = DVec3::ZERO;
        for (c, weight_c) in along_third {
            for (b, weight_b) in along_second {
                for (a, weight_a) in along_first {
                    let stored = self.vectors
                        [a.source + first.stored * (b.source + second.stored * c.source)];
                    field += weight_a * weight_b * weight_c * a.signs * b.signs * c.signs * stored;
                }
            }
        }
        Some(field)
    }

    fn name_of(&self, [a, b, c]: [f64; 3]) -> String {
        if self.is_round {
            format!("r = {a}, z = {c} mm")
        } else {
            format!("({a}, {b}, {c}) mm")
        }
    }
}

impl Axis {
    fn through(coordinates: impl Iterator<Item = f64>) -> Self {
        let mut all: Vec<_> = coordinates.collect();
        all.sort_by(f64::total_cmp);
        let extent = all
            .last()
            .zip(all.first())
            .map_or(0.0, |(last, first)| last - first);
        let tolerance = SAME_COORDINATE * extent;
        all.dedup_by(|next, kept| *next - *kept <= tolerance);
        let line = |(source, at): (usize, f64)| Line {
            at: if at.abs() <= tolerance { 0.0 } else { at },
            source,
            signs: DVec3::ONE,
        };
        Self {
            stored: all.len(),
            lines: all.into_iter().enumerate().map(line).collect(),
        }
    }

    fn nearest(&self, coordinate: f64) -> usize {
        let above = self.lines.partition_point(|line| line.at < coordinate);
        let distance = |&line: &usize| (self.lines[line].at - coordinate).abs();
        let pair = [above.saturating_sub(1), above.min(self.lines.len() - 1)];
        if distance(&pair[0]) < distance(&pair[1]) {
            pair[0]
        } else {
            pair[1]
        }
    }

    /// The lines on both sides of a coordinate, with their weights.
    fn around(&self, coordinate: f64) -> Option<[(Line, f64); 2]> {
        let (first, last) = (self.lines[0].at, self.lines[self.lines.len() - 1].at);
        if !(first..=last).contains(&coordinate) {
            return None;
        }
        let above = self
            .lines
            .partition_point(|line| line.at < coordinate)
            .max(1);
        let (low, high) = (self.lines[above - 1], self.lines[above]);
        let share = (coordinate - low.at) / (high.at - low.at);
        Some([(low, 1.0 - share), (high, share)])
    }
}

fn fault(what: &str, hint: &str) -> Error {
    Error::new(errors::BAD_FIELD_MAP, format!("the field map {what}")).with_hint(hint)
}
