//! From surveys, means and constraints on elements to those on the fit's parameters.

use foldhash::HashMap;
use sagrada_text::{Error, Result};
use sagrada_tracking::align::{LinearConstraint, Mean, Survey};

use super::layout::Layout;
use super::{Constraint, Correction, Dof, Selection, matching_elements};
use crate::errors;

/// Finds the parameters of a layout.
pub(super) struct Parameters<'a> {
    layout: &'a Layout,
    /// By alignable and degree of freedom.
    indices: HashMap<(usize, Dof), usize>,
}

impl<'a> Parameters<'a> {
    pub fn of(layout: &'a Layout) -> Self {
        Self {
            layout,
            indices: layout.structure.parameters().zip(0..).collect(),
        }
    }

    /// A survey holds in each period.
    pub fn surveys(&self, all: &[Correction]) -> Result<Vec<Survey>> {
        let mut surveys = Vec::new();
        for given in all {
            let fault = |reason: &str, hint: &str| {
                let message = format!("the survey of {} of {} {reason}", given.dof, given.element);
                given.at_its_row(Error::new(errors::BAD_SURVEY, message).with_hint(hint))
            };
            let is_sound = |error: &f64| *error > 0.0 && (error * error).is_normal();
            let Some(error) = given.error.filter(is_sound) else {
                return Err(fault(
                    "has an error that is not positive",
                    "give it in mm or radian",
                ));
            };
            let mut parameters = self.by_period(given)?.concat();
            parameters.sort_unstable();
            parameters.dedup();
            if parameters.is_empty() {
                return Err(fault(
                    "is of nothing that floats",
                    "let that float, or remove the row",
                ));
            }
            surveys.extend(parameters.into_iter().map(|parameter| Survey {
                parameter,
                value: given.value,
                error,
            }));
        }
        Ok(surveys)
    }

    /// Likewise.
    pub fn means(&self, groups: &[Selection]) -> Result<Vec<Mean>> {
        let mut means = Vec::new();
        for group in groups {
            let elements = matching_elements(&self.layout.snapshot(), &group.pattern)?;
            let mut by_period = self.alignables_by_period(&elements);
            by_period.dedup();
            for members in by_period {
                let held = group.dofs_or(&Dof::ALL).iter().map(|&dof| Mean {
                    members: members.clone(),
                    dof,
                });
                let held: Vec<_> = held
                    .filter(|it| it.is_movable(&self.layout.structure))
                    .collect();
                if held.len() < group.dofs.len().max(1) {
                    let message = format!("the mean of `{group}` is held, but does not float");
                    return Err(Error::new(errors::NO_MATCH, message).with_hint(
                        "a mean is over floating elements, along the global axes in which they move",
                    ));
                }
                means.extend(held);
            }
        }
        Ok(means)
    }

    /// Likewise.
    pub fn constraints(&self, all: &[Constraint]) -> Result<Vec<LinearConstraint>> {
        let mut constraints = Vec::new();
        for Constraint { name, value, terms } in all {
            let mut sums = vec![Vec::new(); self.layout.periods.count()];
            for term in terms {
                let by_period = self.by_period(term)?;
                if by_period[0].is_empty() || !(term.value + value).is_finite() {
                    let (dof, element) = (term.dof, &term.element);
                    let message = format!(
                        "the constraint `{name}` has {dof} of {element}, which does not float or has no finite factor"
                    );
                    let error = Error::new(errors::NO_MATCH, message);
                    return Err(
                        term.at_its_row(error.with_hint("let it float, or remove the term"))
                    );
                }
                for (sum, parameters) in sums.iter_mut().zip(by_period) {
                    sum.extend(
                        parameters
                            .into_iter()
                            .map(|parameter| (parameter, term.value)),
                    );
                }
            }
            sums.dedup();
            constraints.extend(sums.into_iter().map(|terms| LinearConstraint {
                name: format!("the constraint `{name}`"),
                terms,
                value: *value,
            }));
        }
        Ok(constraints)
    }

    /// For each period, the parameters that a row names.
    fn by_period(&self, row: &Correction) -> Result<Vec<Vec<usize>>> {
        let elements = row.elements(&self.layout.snapshot())?;
        let parameters = |alignables: Vec<usize>| {
            let index = |alignable| self.indices.get(&(alignable, row.dof)).copied();
            alignables.into_iter().filter_map(index).collect()
        };
        Ok(self
            .alignables_by_period(&elements)
            .into_iter()
            .map(parameters)
            .collect())
    }

    fn alignables_by_period(&self, elements: &[String]) -> Vec<Vec<usize>> {
        let of_period = |period| {
            let alignables = elements
                .iter()
                .filter_map(|it| self.layout.alignable(it, period));
            alignables.collect()
        };
        (0..self.layout.periods.count()).map(of_period).collect()
    }
}
