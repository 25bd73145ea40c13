//! The iterations of the global fit, in pede's order.
//!
//! The first pass has no down-weighting, and gives the matrix and the errors. Later passes give only
//! a gradient, under cuts that tighten, unless `matiter` asks for the matrix again.

use sagrada_text::Result;

use super::constraints::FitConstraints;
use super::ending::Abort;
use super::equations::Equations;
use super::parameters::Parameters;
use super::pass::{Pass, Point, Rules, Tally};
use super::steering::{Method, Steering};
use crate::linear::{add_scaled, dot};

/// A cut below this becomes 1.
const LAST_WIDE_CUT: f64 = 1.5;
/// By default, steps are searched along only once the cut is below this.
const MAX_SEARCHED_CUT: f64 = 2.25;
/// A step of this gain in χ² moves nothing by more than 0.01 σ.
const NEGLIGIBLE_GAIN: f64 = 1e-4;
const MAX_SEARCH_PASSES: usize = 4;
/// In steps.
const SEARCH_RANGE: [f64; 2] = [0.1, 10.0];

pub(super) struct Fit<'a> {
    pub steering: &'a Steering,
    pub parameters: &'a Parameters,
    pub constraints: FitConstraints<'a>,
    /// Of the fitted parameters: in the first pass, and now.
    pub first_values: Vec<f64>,
    pub values: Vec<f64>,
    pub equations: Equations,
    /// The latest.
    pub pass: Pass,
    pub pass_count: usize,
    /// The fewest entries that each parameter has had in a pass.
    pub least_entries: Vec<u64>,
    /// Before the first step, and after each: the records, and the χ² that the step was to gain.
    pub history: Vec<(Tally, f64)>,
    pub rules: Rules,
    has_searched: bool,
}

impl<'a> Fit<'a> {
    pub fn run(steering: &'a Steering, parameters: &'a Parameters) -> Result<Self, Abort> {
        let settings = &steering.settings;
        let constraints = FitConstraints::new(steering, parameters)?;
        let mut values: Vec<_> = parameters
            .fitted()
            .map(|parameter| parameter.start)
            .collect();
        if settings.feasible_start {
            let change = constraints
                .independent
                .least_change(&constraints.shortfalls(&values));
            add_scaled(&mut values, 1.0, &change);
        }
        let rules = Rules {
            chi2_cut: settings.chi2_cuts.map(|[first, _]| first),
            weighs_down: false,
        };
        let mut pass = Point::new(steering, parameters, &values).pass(rules, true)?;
        let mut fit = Self {
            equations: equations_of(&mut pass, &constraints, settings.method)?,
            least_entries: pass.sums.iter().map(|sums| sums.entries).collect(),
            history: vec![(pass.tally.clone(), 0.0)],
            first_values: values.clone(),
            pass_count: 1,
            has_searched: false,
            steering,
            parameters,
            constraints,
            values,
            pass,
            rules,
        };
        while fit.iterate()? {}
        fit.constraints.verify(&fit.values, &fit.equations.units)?;
        Ok(fit)
    }

    /// Takes one step. False if it was the last.
    fn iterate(&mut self) -> Result<bool, Abort> {
        let (settings, iteration) = (&self.steering.settings, self.history.len());
        if iteration > 1 && iteration <= settings.matrix_iterations.min(settings.iterations) {
            self.next_pass(true)?;
            self.equations = equations_of(&mut self.pass, &self.constraints, settings.method)?;
        }
        let gradient = self.pass.gradient();
        let step = self
            .equations
            .step(&gradient, &self.constraints.shortfalls(&self.values))?;
        let gain = dot(&step, &gradient);
        let is_feasible = iteration > 1 || settings.feasible_start;
        let may_end =
            (is_feasible && gain <= settings.least_gain) || iteration >= settings.iterations;
        let searches = is_feasible && gain > NEGLIGIBLE_GAIN && self.is_search_wanted(may_end);
        add_scaled(&mut self.values, 1.0, &step);
        let rules = self.next_rules(iteration);
        let has_settled = is_feasible && gain <= NEGLIGIBLE_GAIN && rules == self.rules;
        if !settings.subito && !has_settled {
            self.rules = rules;
            self.next_pass(false)?;
            if searches {
                self.search_along(&step, gain)?;
            }
        }
        self.history.push((self.pass.tally.clone(), gain));
        let is_cut_wide = rules.chi2_cut.is_some_and(|cut| cut > 1.0);
        Ok(!settings.subito && (is_cut_wide || !(may_end || has_settled)))
    }

    fn is_search_wanted(&self, may_end: bool) -> bool {
        let is_cut_tight = self.rules.chi2_cut.is_none_or(|cut| cut < MAX_SEARCHED_CUT);
        match self.steering.settings.line_search {
            ..1 => false,
            1 => is_cut_tight && may_end,
            2 => is_cut_tight,
            _ => true,
        }
    }

    fn next_rules(&self, iteration: usize) -> Rules {
        let settings = &self.steering.settings;
        let tightened = |cut: f64| {
            let has_rejects = self.pass.tally.rejected_count() > 0;
            if has_rejects && cut.sqrt() >= LAST_WIDE_CUT {
                cut.sqrt()
            } else {
                1.0
            }
        };
        let chi2_cut = if iteration == 1 {
            settings.chi2_cuts.map(|[_, second]| second)
        } else {
            self.rules.chi2_cut.map(tightened)
        };
        Rules {
            chi2_cut,
            weighs_down: settings.local_iterations > 0,
        }
    }

    /// Seeks by secants where the slope of χ² along a step, which has been taken, is near zero.
    fn search_along(&mut self, step: &[f64], first_slope: f64) -> Result<(), Abort> {
        // In its first search, pede leaves an exact method's step as it is, unless that is far off.
        let is_rough = !self.has_searched && self.steering.settings.method != Method::Iterative;
        self.has_searched = true;
        let flat = first_slope * if is_rough { 0.5 } else { 0.02 };
        let (mut earlier, mut earlier_slope, mut distance) = (0.0, first_slope, 1.0);
        for _ in 0..MAX_SEARCH_PASSES {
            let slope = dot(step, &self.pass.gradient());
            let curvature = (earlier_slope - slope) / (distance - earlier);
            let next = (distance + slope / curvature).clamp(SEARCH_RANGE[0], SEARCH_RANGE[1]);
            if slope.abs() <= flat || curvature <= 0.0 || next == distance || next.is_nan() {
                break;
            }
            add_scaled(&mut self.values, next - distance, step);
            (earlier, earlier_slope, distance) = (distance, slope, next);
            self.next_pass(false)?;
        }
        Ok(())
    }

    fn next_pass(&mut self, with_matrix: bool) -> Result<(), Abort> {
        self.pass = Point::new(self.steering, self.parameters, &self.values)
            .pass(self.rules, with_matrix)?;
        self.pass_count += 1;
        for (least, sums) in self.least_entries.iter_mut().zip(&self.pass.sums) {
            *least = sums.entries.min(*least);
        }
        Ok(())
    }
}

fn equations_of(
    pass: &mut Pass,
    constraints: &FitConstraints,
    method: Method,
) -> Result<Equations, Abort> {
    let matrix = pass.matrix.take().expect("the pass has summed a matrix");
    Equations::new(matrix, &pass.sums, &constraints.sums, method)
}
