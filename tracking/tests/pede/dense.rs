//! The independent answer: one dense system of global parameters, local ones and Lagrange
//! multipliers, inverted by Gauss and Jordan.

use std::collections::BTreeMap;

use sagrada_tracking::mille::{Flavour, Record};

use crate::problem::{against_weak_modes, broken_lines, label, normal, random, section};
use crate::{Folder, assert_near, bytes_of, values};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Unknown {
    Global(u32),
    Local(usize, u32),
    Multiplier(usize),
}

#[derive(Default)]
struct System {
    matrix: BTreeMap<(Unknown, Unknown), f64>,
    right: BTreeMap<Unknown, f64>,
}

impl System {
    fn measure(&mut self, terms: &[(Unknown, f64)], value: f64, weight: f64) {
        for &(row, factor) in terms {
            *self.right.entry(row).or_default() += weight * factor * value;
            for &(column, other) in terms {
                *self.matrix.entry((row, column)).or_default() += weight * factor * other;
            }
        }
    }

    fn add_record(&mut self, record: &Record, weight: f64) {
        let id = self.right.len();
        for measurement in record.measurements() {
            let mut terms = globals(&measurement.globals().collect::<Vec<_>>());
            terms.extend(
                measurement
                    .locals()
                    .map(|(index, factor)| (Unknown::Local(id, index), factor)),
            );
            self.measure(
                &terms,
                measurement.residual,
                weight / measurement.sigma.powi(2),
            );
        }
    }

    fn constrain(&mut self, terms: &[(u32, f64)], value: f64) {
        let multiplier = Unknown::Multiplier(self.right.len());
        self.right.insert(multiplier, value);
        for (unknown, factor) in globals(terms) {
            self.matrix.extend([
                ((multiplier, unknown), factor),
                ((unknown, multiplier), factor),
            ]);
        }
    }

    /// By label, the value and the error.
    fn solve(&self) -> BTreeMap<u32, [f64; 2]> {
        let unknowns: Vec<_> = self.right.keys().copied().collect();
        let (size, position) = (unknowns.len(), |unknown| {
            unknowns.binary_search(unknown).unwrap()
        });
        let mut rows = vec![vec![0.0; 2 * size + 1]; size];
        for ((row, column), &entry) in &self.matrix {
            rows[position(row)][position(column)] = entry;
        }
        for (index, &right) in self.right.values().enumerate() {
            (rows[index][size + index], rows[index][2 * size]) = (1.0, right);
        }
        for column in 0..size {
            let best = (column..size)
                .max_by(|&a, &b| rows[a][column].abs().total_cmp(&rows[b][column].abs()));
            rows.swap(column, best.unwrap());
            let pivot: Vec<_> = rows[column]
                .iter()
                .map(|entry| entry / rows[column][column])
                .collect();
            for row in rows.iter_mut().filter(|row| row[column] != 0.0) {
                let factor = row[column];
                row.iter_mut()
                    .zip(&pivot)
                    .for_each(|(entry, pivot)| *entry -= factor * pivot);
            }
            rows[column] = pivot;
        }
        let result = |(index, unknown): (usize, &Unknown)| match *unknown {
            Unknown::Global(label) => Some((
                label,
                [rows[index][2 * size], rows[index][size + index].sqrt()],
            )),
            _ => None,
        };
        unknowns.iter().enumerate().filter_map(result).collect()
    }
}

fn globals(terms: &[(u32, f64)]) -> Vec<(Unknown, f64)> {
    terms
        .iter()
        .map(|&(label, factor)| (Unknown::Global(label), factor))
        .collect()
}

#[test]
fn values_and_errors_are_those_of_a_dense_solution() {
    for seed in 0..3 {
        let (mut random, mut system) = (random(seed), System::default());
        let [light, heavy] = [(); 2].map(|()| broken_lines(15, 2, &mut random));
        light
            .iter()
            .for_each(|record| system.add_record(record, 1.0));
        heavy
            .iter()
            .for_each(|record| system.add_record(record, 2.5));
        let mut steering =
            "tracks.bin\nheavy.bin -- 2.5\nentries 1\nmethod inversion 1 0.1\n".to_owned();
        let turns = [1, 2, 4].map(|layer| (label(layer, 0) + 1, normal(&mut random)));
        for terms in against_weak_modes(2).into_iter().chain([turns.to_vec()]) {
            let value = 0.01 * normal(&mut random);
            system.constrain(&terms, value);
            // The second follows from the first.
            steering += &section(&format!("Constraint {value}"), &terms).repeat(2);
        }
        let survey = [(label(0, 0), 1.0), (label(3, 1), -2.0), (turns[1].0, 0.5)];
        system.measure(&globals(&survey), 0.03, 1e6);
        steering += &section("Measurement 0.03 1D-3", &survey);
        system.constrain(&[(turns[1].0, 1.0)], 0.004);
        steering += &format!("Parameter\n{} 0.004 -1\n7 0.01 0\n", turns[1].0);

        let folder = Folder::new(&light);
        folder.write("heavy.bin", bytes_of(&heavy, Flavour::Doubles));
        let (solution, expected) = (folder.run(&steering).unwrap(), system.solve());
        assert_eq!(values(&solution).len(), expected.len() - 1);
        for found in solution.parameters.iter().filter(|found| found.is_fitted) {
            let [value, error] = expected[&found.label];
            assert_near(
                &[found.value, found.error.unwrap()],
                &[value, error],
                1e-6 * error,
            );
        }
    }
}

#[test]
fn the_iterative_solver_finds_the_same_on_any_number_of_threads() {
    const MODULES: u32 = 90;
    let folder = Folder::new(&broken_lines(2500, MODULES, &mut random(1)));
    let sums = against_weak_modes(MODULES);
    let constraints: Vec<_> = sums
        .iter()
        .map(|terms| section("Constraint 0.1", terms))
        .collect();
    let run = |method: &str, constraints: &[String], threads: usize| {
        let steering = format!(
            "tracks.bin\nentries 1\nmethod {method} 1 0\n{}",
            constraints.concat()
        );
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| folder.run(&steering))
    };
    let [exact, iterative] = ["inversion", "sparseMINRES"].map(|method| {
        let solution = run(method, &constraints, 1).unwrap();
        assert_eq!(
            solution.parameters,
            run(method, &constraints, 3).unwrap().parameters
        );
        solution
    });
    assert!(values(&exact).len() > 1000);
    assert_near(&values(&iterative), &values(&exact), 1e-6);
    assert_eq!(
        run("sparseMINRES", &constraints[..2], 2)
            .unwrap_err()
            .code(),
        "unconstrained"
    );
}
