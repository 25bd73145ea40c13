//! Straight tracks through planes whose true places are known.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use sagrada::detdesc::Transform;

use super::correction;
use crate::support::{Row, Sandbox};

pub const PARAMETERS: [&str; 6] = ["x", "y", "z", "rx", "ry", "rz"];

#[derive(Clone, Copy)]
pub struct Plane {
    pub position: [f64; 3],
    /// In degrees, for the mode `zyx`.
    pub orientation: [f64; 3],
    /// How far it really is from there, in its own frame.
    pub offset: [f64; 6],
    pub pixels: [u32; 2],
    pub pitch: [f64; 2],
}

pub struct Setup {
    pub planes: Vec<Plane>,
    pub events: usize,
    pub tracks_in_event: usize,
    /// The standard deviations of the tracks' slopes, and of their kinks.
    pub divergence: f64,
    pub kink: f64,
    /// The side of the square that they cross at z = 0.
    pub spot: f64,
    pub efficiency: f64,
    /// Pixels that fire at random, for each plane and event.
    pub noise: usize,
    /// Turns the whole.
    pub hall: Transform,
}

impl Plane {
    fn nominal(&self, hall: Transform) -> Transform {
        let [z, y, x] = self.orientation.map(f64::to_radians);
        hall * Transform::translation(self.position) * Transform::rotation_xyz([x, y, z])
    }

    fn true_matrix(&self) -> Transform {
        let [x, y, z, rx, ry, rz] = self.offset;
        self.nominal(Transform::IDENTITY)
            * Transform::translation([x, y, z])
            * Transform::rotation_xyz([rx, ry, rz])
    }
}

impl Setup {
    /// Planes of 20 by 10 mm along z. All but the outer two are off by up to a millimetre.
    pub fn beam(depths: &[f64]) -> Self {
        let plane = |(index, z): (usize, &f64)| {
            let is_inner = index > 0 && index + 1 < depths.len();
            let phase = if is_inner { index as f64 } else { 0.0 };
            Plane {
                position: [0.0, 0.0, *z],
                orientation: [0.0; 3],
                offset: [
                    (2.0 * phase).sin(),
                    0.7 * (5.0 * phase).sin(),
                    0.0,
                    0.0,
                    0.0,
                    0.01 * (4.0 * phase).sin(),
                ],
                pixels: [1000, 500],
                pitch: [0.02; 2],
            }
        };
        Self {
            planes: depths.iter().enumerate().map(plane).collect(),
            events: 600,
            tracks_in_event: 2,
            divergence: 1e-3,
            kink: 0.0,
            spot: 8.0,
            efficiency: 0.95,
            noise: 1,
            hall: Transform::IDENTITY,
        }
    }

    /// Planes of 100 by 100 mm. The inner ones are off in all six ways, and the last is turned.
    pub fn cosmics(depths: &[f64]) -> Self {
        let mut setup = Self {
            events: 3000,
            tracks_in_event: 1,
            divergence: 0.3,
            spot: 120.0,
            ..Self::beam(depths)
        };
        for plane in &mut setup.planes {
            let [x, y, .., rz] = plane.offset;
            plane.offset = [2.0 * x, 2.0 * y, 0.5 * y, 0.005 * x, -0.5 * rz, rz];
            (plane.pixels, plane.pitch) = ([1000; 2], [0.1; 2]);
        }
        setup.planes[depths.len() - 1].offset[5] = 0.008;
        setup
    }

    /// Writes `t.geo` and `pixels.csv`. Returns how many tracks have at least four hits.
    pub fn write(&self, sandbox: &Sandbox) -> usize {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let (mut table, mut long_tracks) = (String::from("event,plane,column,row\n"), 0);
        for event in 0..self.events {
            let mut fired = Vec::new();
            for _ in 0..self.tracks_in_event {
                let hits = self.track(&mut random);
                long_tracks += usize::from(hits.len() >= 4);
                fired.extend(hits);
            }
            for (index, plane) in self.planes.iter().enumerate() {
                fired.extend((0..self.noise).map(|_| {
                    (
                        index,
                        plane.pixels.map(|count| random.random_range(0..count)),
                    )
                }));
            }
            // One hot pixel.
            fired.push((1, [5, 0]));
            for (plane, [column, row]) in fired {
                writeln!(table, "{event},p{plane},{column},{row}").unwrap();
            }
        }
        sandbox
            .write("t.geo", self.geometry())
            .write("pixels.csv", table);
        long_tracks
    }

    /// Each fitted parameter is within four errors of the truth, and all that is off is fitted.
    #[track_caller]
    pub fn assert_found_by(&self, rows: &[Row]) {
        for (index, plane) in self.planes.iter().enumerate() {
            for (parameter, truth) in PARAMETERS.into_iter().zip(plane.offset) {
                let [value, error] =
                    correction(rows, &format!("p{index}"), parameter).unwrap_or_default();
                assert!(
                    error < plane.pitch[0],
                    "{parameter} of p{index} has the error {error}"
                );
                assert!(
                    (value - truth).abs() <= 4.0 * error,
                    "{parameter} of p{index} is {value} ± {error}, not {truth}"
                );
            }
        }
    }

    fn geometry(&self) -> String {
        let mut text = String::new();
        for (index, plane) in self.planes.iter().enumerate() {
            let matrix = plane.nominal(self.hall);
            let ([x, y, z], [rx, ry, rz]) = (matrix.origin(), matrix.angles_and_scale().0);
            let ([columns, rows], [width, height]) = (plane.pixels, plane.pitch);
            writeln!(
                text,
                "[p{index}]\nposition = {x}, {y}, {z}\norientation = {rz}, {ry}, {rx}\norientation_mode = zyx\n\
                 number_of_pixels = {columns}, {rows}\npixel_pitch = {width}mm, {height}mm\nmaterial_budget = 0.001\n"
            )
            .unwrap();
        }
        text
    }

    fn track(&self, random: &mut ChaCha8Rng) -> Vec<(usize, [u32; 2])> {
        let gauss =
            |random: &mut ChaCha8Rng, sigma: f64| sigma * random.sample::<f64, _>(StandardNormal);
        let mut point =
            [self.spot, self.spot, 0.0].map(|side| side * (random.random::<f64>() - 0.5));
        let mut direction = [
            gauss(random, self.divergence),
            gauss(random, self.divergence),
            1.0,
        ];
        let mut hits = Vec::new();
        for (index, plane) in self.planes.iter().enumerate() {
            let to_local = plane.true_matrix().inverse();
            let advance = -to_local.apply(point)[2] / to_local.rotate(direction)[2];
            point = [0, 1, 2].map(|axis| point[axis] + advance * direction[axis]);
            let pixel = [0, 1].map(|axis| {
                to_local.apply(point)[axis] / plane.pitch[axis]
                    + f64::from(plane.pixels[axis]) / 2.0
            });
            let is_inside =
                (0..2).all(|axis| (0.0..f64::from(plane.pixels[axis])).contains(&pixel[axis]));
            if is_inside && random.random::<f64>() < self.efficiency {
                hits.push((index, pixel.map(|number| number as u32)));
            }
            (0..2).for_each(|axis| direction[axis] += gauss(random, self.kink));
        }
        hits
    }
}
