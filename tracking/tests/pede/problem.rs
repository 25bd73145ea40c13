//! Simulated records.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use sagrada_tracking::mille::Record;

pub const SIGMA: f64 = 0.01;
pub const LAYERS: u32 = 6;
/// What holds [`straight_tracks`].
pub const FIXED_ENDS: &str = "tracks.bin\nParameter\n1 0 -1\n6 0 -1\n";
/// Of the labels 1 to 6.
pub const SHIFTS: [f64; 6] = [0.0, 0.02, -0.03, 0.01, 0.04, 0.0];

pub fn random(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

pub fn normal(random: &mut ChaCha8Rng) -> f64 {
    random.sample(StandardNormal)
}

/// With `outlier`, the third hit of every tenth track is off by that much.
pub fn straight_tracks(count: usize, outlier: f64) -> Vec<Record> {
    let mut random = random(1);
    let track = |track: usize| {
        let mut record = Record::default();
        for (label, shift) in (1..).zip(SHIFTS) {
            let offset = if label == 3 && track.is_multiple_of(10) {
                outlier
            } else {
                0.0
            };
            let residual = shift + offset + SIGMA * normal(&mut random);
            record.push(
                residual,
                SIGMA,
                [(1, 1.0), (2, f64::from(label))],
                [(label, 1.0)],
            );
        }
        record
    };
    (0..count).map(track).collect()
}

/// The label of a module's shift. The next is that of its turn.
pub fn label(layer: u32, module: u32) -> u32 {
    10_000 * (layer + 1) + 10 * module
}

/// Tracks with kinks, and a curvature as the first or the last local parameter. Each layer has
/// `modules` modules, and all hits also depend on the label 7.
pub fn broken_lines(count: usize, modules: u32, random: &mut ChaCha8Rng) -> Vec<Record> {
    let track = |track: usize| {
        let (curvature, first) = if track.is_multiple_of(2) {
            (1, 2)
        } else {
            (LAYERS + 1, 1)
        };
        let mut record = Record::default();
        for layer in 0..LAYERS {
            let (shift, offset) = (label(layer, random.random_range(0..modules)), first + layer);
            let globals = [
                (shift + 1, normal(random)),
                (7, normal(random)),
                (shift, 1.0),
            ];
            let residual = 0.02 * f64::from(shift % 3) + SIGMA * normal(random);
            record.push(residual, SIGMA, [(offset, 1.0)], globals);
            if (1..LAYERS - 1).contains(&layer) {
                let locals = [
                    (offset + 1, 1.0),
                    (curvature, 0.3),
                    (offset, -2.0),
                    (offset - 1, 1.0),
                ];
                record.push(0.005 * normal(random), 0.005, locals, []);
            }
        }
        record
    };
    (0..count).map(track).collect()
}

/// Constraints against the shift, shear and bend of all layers, which no track can see.
pub fn against_weak_modes(modules: u32) -> Vec<Vec<(u32, f64)>> {
    let of_power = |power: i32| {
        let places = (0..LAYERS).flat_map(|layer| (0..modules).map(move |module| (layer, module)));
        places
            .map(|(layer, module)| (label(layer, module), f64::from(layer).powi(power)))
            .collect()
    };
    (0..3).map(of_power).collect()
}

pub fn section(head: &str, terms: &[(u32, f64)]) -> String {
    let lines: String = terms
        .iter()
        .map(|(label, factor)| format!("{label} {factor}\n"))
        .collect();
    format!("{head}\n{lines}")
}
