//! The steering files' constraints, as sums of the fitted parameters.

use sagrada_text::{Error, Result};

use super::ending::{Abort, Ending};
use super::parameters::Parameters;
use super::steering::{Combination, Steering};
use crate::align::listing;
use crate::errors;
use crate::solver::{Constraints, Sum, evaluate};

/// The share of a constraint that must be new. Files have their factors to about seven digits.
const LEAST_NEW_SHARE: f64 = 1e-6;
/// Of its terms' sizes, by how much a result may miss a constraint.
const MAX_MISS: f64 = 1e-4;

pub(super) struct FitConstraints<'a> {
    pub sums: Vec<Sum>,
    /// Less what the fixed parameters add.
    values: Vec<f64>,
    sources: Vec<&'a Combination>,
    pub independent: Constraints,
    /// A warning for each that `skipemptycons` let pass.
    pub skipped: Vec<Error>,
}

impl<'a> FitConstraints<'a> {
    pub fn new(steering: &'a Steering, parameters: &Parameters) -> Result<Self, Abort> {
        let (mut sums, mut values, mut sources, mut empty) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for constraint in &steering.constraints {
            let (mut sum, mut value) = (Sum::new(), constraint.value);
            for &(label, factor) in &constraint.terms {
                let parameter = parameters.get(label);
                let weight = if constraint.is_weighted {
                    parameter.entries as f64
                } else {
                    1.0
                };
                match parameter.free {
                    Some(free) => sum.push((free, weight * factor)),
                    None => value -= weight * factor * parameter.start,
                }
            }
            if sum.is_empty() {
                let error = Error::new(
                    errors::EMPTY_CONSTRAINT,
                    "no parameter of this constraint is fitted",
                );
                empty.push(error.at(constraint.place.clone()));
            } else {
                sums.push(sum);
                values.push(value);
                sources.push(constraint);
            }
        }
        if !steering.settings.skips_empty_constraints {
            let hinted = |error: Error| {
                error.with_hint(
                    "its labels are fixed, or have too few entries; `skipemptycons` leaves it out",
                )
            };
            Error::all(empty.drain(..).map(hinted))
                .map_err(|error| Ending::EMPTY_CONSTRAINTS.because(error))?;
        }
        let independent =
            Constraints::new(sums.iter().cloned(), parameters.free.len(), LEAST_NEW_SHARE);
        let constraints = Self {
            sums,
            values,
            sources,
            independent,
            skipped: empty,
        };
        let sets = constraints.independent.contradictions(&constraints.values);
        Error::all(sets.iter().map(|set| constraints.contradiction(set)))
            .map_err(|error| Ending::BAD_CONSTRAINTS.because(error))?;
        Ok(constraints)
    }

    /// What each sum lacks of its value.
    pub fn shortfalls(&self, parameters: &[f64]) -> Vec<f64> {
        self.sums
            .iter()
            .zip(&self.values)
            .map(|(sum, value)| value - evaluate(sum, parameters))
            .collect()
    }

    /// Constraints that are nearly redundant may have been dropped, and so not hold. `units` are
    /// about the parameters' errors.
    pub fn verify(&self, parameters: &[f64], units: &[f64]) -> Result<(), Abort> {
        for ((sum, shortfall), source) in self
            .sums
            .iter()
            .zip(self.shortfalls(parameters))
            .zip(&self.sources)
        {
            let sizes = sum
                .iter()
                .map(|&(free, factor)| factor.abs() * (parameters[free].abs() + units[free]));
            if shortfall.abs() > MAX_MISS * sizes.sum::<f64>() {
                let message = format!("the result misses this constraint by {shortfall:.2e}");
                let error =
                    Error::new(errors::CONTRADICTING_CONSTRAINTS, message).at(source.place.clone());
                return Err(Ending::BAD_CONSTRAINTS
                    .because(error.with_hint("it nearly follows from others: remove it")));
            }
        }
        Ok(())
    }

    fn contradiction(&self, set: &[usize]) -> Error {
        let (others, last) = (&set[..set.len() - 1], self.sources[set[set.len() - 1]]);
        let message = if others.is_empty() {
            "this constraint cannot hold: the factors of its fitted parameters are zero"
        } else {
            "this constraint contradicts others"
        };
        let error = Error::new(errors::CONTRADICTING_CONSTRAINTS, message).at(last.place.clone());
        let places = others.iter().map(|&other| {
            format!(
                "its sum follows from the one at {}",
                self.sources[other].place
            )
        });
        listing(error, places.collect())
            .with_hint("remove one of them, or check their values and what is fixed")
    }
}
