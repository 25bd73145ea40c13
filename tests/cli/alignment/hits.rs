//! Hits of straight tracks, made from the matrices that `elements` prints and nothing else of ours.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::number;
use crate::support::Row;

pub const RESOLUTION: f64 = 0.01;
pub const HEADER: &str = "track\telement\tu\tv\tsigma_u\tsigma_v\n";

pub struct Sensor {
    pub path: String,
    /// x, y, z and the origin.
    columns: [[f64; 3]; 4],
}

/// Tracks from around the origin.
pub struct Beam {
    pub tracks: usize,
    pub seed: u64,
    /// The standard deviations of their starting points.
    pub spread: [f64; 3],
    pub greatest_slope: f64,
}

impl Sensor {
    pub fn new(row: &Row) -> Self {
        let column =
            |column| ["x", "y", "z"].map(|axis| number(row, &format!("aligned_{axis}{column}")));
        Self {
            path: row["path"].clone(),
            columns: ["x", "y", "z", "t"].map(column),
        }
    }

    pub fn global(&self, [u, v]: [f64; 2]) -> [f64; 3] {
        [0, 1, 2].map(|axis| {
            self.columns[3][axis] + u * self.columns[0][axis] + v * self.columns[1][axis]
        })
    }

    fn crossing(&self, start: [f64; 3], direction: [f64; 3]) -> [f64; 2] {
        let local = |vector: [f64; 3]| {
            [0, 1, 2].map(|own| {
                (0..3)
                    .map(|axis| self.columns[own][axis] * vector[axis])
                    .sum::<f64>()
            })
        };
        let (start, direction) = (
            local([0, 1, 2].map(|axis| start[axis] - self.columns[3][axis])),
            local(direction),
        );
        [0, 1].map(|axis| start[axis] - start[2] * direction[axis] / direction[2])
    }
}

impl Beam {
    pub fn of(tracks: usize, seed: u64) -> Self {
        Self {
            tracks,
            seed,
            spread: [20.0, 20.0, 0.0],
            greatest_slope: 0.1,
        }
    }

    /// `is_active` tells whether a sensor sees a point of its plane.
    pub fn hits(&self, sensors: &[Sensor], is_active: impl Fn([f64; 2]) -> bool) -> String {
        let (mut random, mut table) = (ChaCha8Rng::seed_from_u64(self.seed), HEADER.to_owned());
        for track in 0..self.tracks {
            let start = self
                .spread
                .map(|sigma| sigma * random.sample::<f64, _>(StandardNormal));
            let [x, y] =
                [(); 2].map(|()| random.random_range(-self.greatest_slope..self.greatest_slope));
            for sensor in sensors {
                let local = sensor.crossing(start, [x, y, 1.0]);
                if is_active(local) {
                    let [u, v] = local
                        .map(|exact| exact + RESOLUTION * random.sample::<f64, _>(StandardNormal));
                    writeln!(
                        table,
                        "{track}\t{}\t{u}\t{v}\t{RESOLUTION}\t{RESOLUTION}",
                        sensor.path
                    )
                    .unwrap();
                }
            }
        }
        table
    }
}

impl crate::support::Sandbox {
    /// Writes hits.tsv for the demo's planes, as the flags `layers` place them.
    pub(super) fn demo_hits(&self, layers: &str, beam: &Beam) -> String {
        let elements = self.table(&format!("elements DEMO {layers}"));
        let planes: Vec<_> = elements
            .iter()
            .filter(|row| row["path"].contains("/Plane"))
            .map(Sensor::new)
            .collect();
        let hits = beam.hits(&planes, |[u, v]| u.abs() < 40.0 && v.abs() < 80.0);
        self.write("hits.tsv", &hits);
        hits
    }
}
