//! A stack of planes and its hits, worked out with nothing of ours.

use std::f64::consts::TAU;
use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::number;
use crate::support::{Row, Run, Sandbox, parse_tsv};

pub const TOP: &str = "/dd/Structure/T";
pub const SIGMA: f64 = 0.005;
pub const GAP: f64 = 25.0;
const THIN_BOX: &str = r#"<box name="b" sizeX="400" sizeY="400" sizeZ="0.3"/>"#;
const DOFS: [&str; 6] = ["x", "y", "z", "rx", "ry", "rz"];

/// Planes P0, P1, … across z, and how each has truly moved.
pub struct Toy {
    pub sandbox: Sandbox,
    pub moves: Vec<[f64; 6]>,
    random: ChaCha8Rng,
    rows: String,
    tracks: usize,
}

/// A point and a direction.
pub type Line = [[f64; 3]; 2];

impl Toy {
    pub fn new(planes: usize) -> Self {
        let toy = Self {
            sandbox: Sandbox::new(),
            moves: vec![[0.0; 6]; planes],
            random: ChaCha8Rng::seed_from_u64(1),
            rows: String::new(),
            tracks: 0,
        };
        toy.describe(THIN_BOX);
        toy
    }

    pub fn describe(&self, solid: &str) {
        let each =
            |text: &dyn Fn(usize) -> String| (0..self.moves.len()).map(text).collect::<String>();
        let volumes = each(&|i| {
            let z = GAP * i as f64;
            format!(r#"<physvol name="P{i}" logvol="/dd/Geometry/P"><posXYZ z="{z}"/></physvol>"#)
        });
        let elements = each(&|i| {
            format!(
                r#"<detelem name="P{i}"><geometryinfo lvname="/dd/Geometry/P" support="{TOP}" npath="P{i}" condition="/dd/Conditions/P{i}"/></detelem>"#
            )
        });
        let conditions = each(&|i| {
            format!(
                r#"<condition name="P{i}" classID="6"><paramVector name="dPosXYZ">0 0 0</paramVector><paramVector name="dRotXYZ">0 0 0</paramVector></condition>"#
            )
        });
        self.sandbox.write("toy.xml", format!(
            r#"<DDDB><catalog name="dd">
            <catalog name="Materials"><element name="Si" density="2.33*g/cm3"><atom A="28.09*g/mole" Zeff="14"/></element></catalog>
            <catalog name="Geometry"><logvol name="T">{volumes}</logvol><logvol name="P" material="Si">{solid}</logvol></catalog>
            <catalog name="Structure"><detelem name="T"><geometryinfo lvname="/dd/Geometry/T"/>{elements}</detelem></catalog>
            <catalog name="Conditions">{conditions}</catalog></catalog></DDDB>"#
        ));
    }

    pub fn gauss(&mut self, sigma: f64) -> f64 {
        sigma * self.random.sample::<f64, _>(StandardNormal)
    }

    pub fn flat(&mut self, reach: f64) -> f64 {
        self.random.random_range(-reach..reach)
    }

    /// Moves planes at random in x, y and rz.
    pub fn shake(&mut self, planes: std::ops::Range<usize>) {
        for plane in planes {
            self.moves[plane] = [0.1, 0.1, 0.0, 0.0, 0.0, 0.002].map(|sigma| self.gauss(sigma));
        }
    }

    pub fn beam_track(&mut self, divergence: f64) -> Line {
        let [x, y, tx, ty] = [3.0, 3.0, divergence, divergence].map(|sigma| self.gauss(sigma));
        [[x, y, -10.0], [tx, ty, 1.0]]
    }

    /// Where a line crosses a plane as that truly lies.
    pub fn crossing(&self, plane: usize, [start, direction]: Line) -> [f64; 2] {
        let [x, y, z, rx, ry, rz] = self.moves[plane];
        let local = |mut vector: [f64; 3]| {
            for ([a, b], angle) in [([1, 2], rx), ([2, 0], ry), ([0, 1], rz)] {
                let (sin, cos) = angle.sin_cos();
                (vector[a], vector[b]) = (
                    cos * vector[a] + sin * vector[b],
                    cos * vector[b] - sin * vector[a],
                );
            }
            vector
        };
        let start = local([
            start[0] - x,
            start[1] - y,
            start[2] - z - GAP * plane as f64,
        ]);
        let direction = local(direction);
        [0, 1].map(|axis| start[axis] - start[2] * direction[axis] / direction[2])
    }

    pub fn next_track(&mut self) {
        self.tracks += 1;
    }

    /// Adds a row of the present track. `cells` are those after its element.
    pub fn row(&mut self, plane: usize, cells: &str) {
        writeln!(self.rows, "{},{TOP}/P{plane},{cells}", self.tracks).unwrap();
    }

    /// Adds a smeared hit. `more` is empty, or starts with a comma.
    pub fn hit(&mut self, plane: usize, point: [f64; 2], more: &str) {
        let [u, v] = point.map(|exact| exact + self.gauss(SIGMA));
        self.row(plane, &format!("{u},{v},{SIGMA},{SIGMA}{more}"));
    }

    pub fn track(&mut self, line: Line, planes: impl Iterator<Item = usize>, more: &str) {
        self.next_track();
        planes.for_each(|plane| self.hit(plane, self.crossing(plane, line), more));
    }

    /// A beam through all planes. Of the hits on `noisy.0`, the share `noisy.1` lie anywhere.
    pub fn beam(&mut self, tracks: usize, divergence: f64, noisy: (usize, f64)) {
        for _ in 0..tracks {
            let line = self.beam_track(divergence);
            self.track(
                line,
                (0..self.moves.len()).filter(|&plane| plane != noisy.0),
                "",
            );
            let anywhere = [self.flat(10.0), self.flat(10.0)];
            let is_noise = self.random.random_bool(noisy.1);
            self.hit(
                noisy.0,
                if is_noise {
                    anywhere
                } else {
                    self.crossing(noisy.0, line)
                },
                "",
            );
        }
    }

    /// Writes the hits so far, with `more` after the usual names of columns.
    pub fn save(&mut self, more: &str) -> &Self {
        let header = format!("track,element,u,v,sigma_u,sigma_v{more}\n");
        self.sandbox
            .write("hits.csv", header + &std::mem::take(&mut self.rows));
        self
    }

    pub fn align(&self, flags: &str) -> Run {
        self.sandbox.attempt(&format!(
            "align toy.xml --hits hits.csv --format tsv {flags}"
        ))
    }

    /// The fit must find the true moves within its errors. Gives its rows and its messages.
    #[track_caller]
    pub fn finds_the_truth(&self, flags: &str) -> (Vec<Row>, String) {
        let run = self.align(flags);
        assert_eq!(run.code, Some(0), "{}", run.stderr);
        let rows = parse_tsv(&run.stdout);
        for row in rows.iter().filter(|row| !row["error"].is_empty()) {
            let plane: usize = row["element"].rsplit('P').next().unwrap().parse().unwrap();
            let dof = DOFS
                .iter()
                .position(|dof| *dof == row["parameter"])
                .unwrap();
            let mut miss = number(row, "value") - self.moves[plane][dof];
            if DOFS[dof].starts_with('r') {
                miss -= TAU * (miss / TAU).round();
            }
            let pull = miss / number(row, "error");
            assert!(pull.abs() < 4.0, "{row:?} is {pull} off\n{}", run.stderr);
        }
        (rows, run.stderr)
    }

    /// The fit must fail with all these words, and write nothing.
    #[track_caller]
    pub fn refuses(&self, flags: &str, words: &[&str]) {
        let run = self.align(&format!("{flags} --write-overlay refused"));
        assert_eq!(run.code, Some(1), "{}{}", run.stdout, run.stderr);
        super::assert_mentions(&run.stderr, words);
        assert!(!self.sandbox.path("refused").exists());
    }
}

/// The χ²/ndf at the end, from the messages of a fit.
pub fn quality(messages: &str) -> f64 {
    let summary = messages
        .lines()
        .find(|line| line.contains("χ²/ndf went"))
        .unwrap();
    summary.rsplit(' ').next().unwrap().parse().unwrap()
}
