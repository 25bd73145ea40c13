//! What an alignment is to do: what floats, what holds it, and how tracks are fitted.

use std::fmt;
use std::path::Path;
use std::time::Instant;

use indexmap::{IndexMap, IndexSet};
use sagrada_conddb::{Key, Point};
use sagrada_framework::{Derived, Detector, Snapshot};
use sagrada_text::{Error, Result};
use sagrada_tracking::TrackSample;
use sagrada_tracking::align::{Beam, BeamSpot, Problem, Structure};

use super::holding::Parameters;
use super::layout::Layout;
use super::periods::Periods;
use super::{Aligned, Constraint, Correction, Dof, Selection, hits_table, matching_elements};
use crate::errors;
use crate::tracking::{Fitting, MUON_MASS};

type FloatingElements = IndexMap<String, Vec<Dof>>;

/// The settings of a track-based alignment.
///
/// It minimises χ² = Σ (m − f(a, q))² / σ² over all measured coordinates m, in the alignment
/// parameters a and each track's own parameters q together. The q are eliminated track by track,
/// as in Millepede (V. Blobel, Nucl. Instrum. Meth. A 566 (2006) 5).
///
/// Here straight tracks cross three planes, and see the middle one 0.1 mm off in its own x:
///
/// ```
/// use sagrada_algorithms::alignment::{Aligner, Dof};
/// use sagrada_conddb::Point;
/// use sagrada_store::Detector;
///
/// # let scratch = tempfile::tempdir()?;
/// # let hits = scratch.path().join("hits.tsv");
/// let left = "/dd/Structure/Spectrometer/Tracker/Left";
/// let mut table = String::from("track element u v sigma_u sigma_v\n");
/// for track in 0..20 {
///     for (plane, offset) in [(0, 0.0), (2, -0.1), (4, 0.0)] {
///         let u = f64::from(track) + offset;
///         table += &format!("{track} {left}/Plane{plane} {u} 0 0.05 0.05\n");
///     }
/// }
/// std::fs::write(&hits, table)?;
///
/// let aligned = Aligner::new()
///     .float(&format!("{left}/Plane2"), &[Dof::X])
///     .fit(&Detector::open("../examples/demo")?, Point::default(), &hits)?;
/// assert!((aligned.corrections()[0].value - 0.1).abs() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Aligner {
    floats: Vec<Selection>,
    fixed: Vec<String>,
    means: Vec<Selection>,
    surveys: Vec<Correction>,
    constraints: Vec<Constraint>,
    beam: Beam,
    period_starts: Vec<Key>,
    per_period: Vec<String>,
    pub(super) fitting: Fitting,
    min_entries: usize,
    outlier_cut: f64,
    max_iterations: usize,
}

impl Default for Aligner {
    fn default() -> Self {
        Self::new()
    }
}

impl Aligner {
    /// The default for [`Aligner::outlier_cut`].
    pub const OUTLIER_CUT: f64 = 4.0;
    /// The default for [`Aligner::max_iterations`].
    pub const MAX_ITERATIONS: usize = 20;
    /// Another name for [`Aligner::MAX_ITERATIONS`].
    pub const MOST_ITERATIONS: usize = Self::MAX_ITERATIONS;
    /// The default for [`Aligner::min_entries`].
    pub const MIN_ENTRIES: usize = 10;

    /// Nothing floats yet. Tracks are straight, and do not scatter.
    pub fn new() -> Self {
        Self {
            floats: Vec::new(),
            fixed: Vec::new(),
            means: Vec::new(),
            surveys: Vec::new(),
            constraints: Vec::new(),
            beam: Beam::default(),
            period_starts: Vec::new(),
            per_period: Vec::new(),
            min_entries: Self::MIN_ENTRIES,
            fitting: Fitting {
                has_own_momenta: false,
                field: None,
                momentum: None,
                mass: MUON_MASS,
            },
            outlier_cut: Self::OUTLIER_CUT,
            max_iterations: Self::MAX_ITERATIONS,
        }
    }

    /// Lets the matching elements float, in their own frames. They may be at any level of the tree.
    pub fn float(mut self, pattern: &str, dofs: &[Dof]) -> Self {
        self.floats.push(Selection {
            pattern: pattern.into(),
            dofs: dofs.into(),
        });
        self
    }

    /// Keeps the matching elements where they are on their supports; with `PATTERN=y,rz`, in those
    /// degrees of freedom only.
    pub fn fix(mut self, pattern: &str) -> Self {
        self.fixed.push(pattern.into());
        self
    }

    /// Makes the corrections of the matching elements cancel, along or about these global axes.
    /// With no axes, it is all in which they can move.
    pub fn hold_mean(mut self, pattern: &str, dofs: &[Dof]) -> Self {
        self.means.push(Selection {
            pattern: pattern.into(),
            dofs: dofs.into(),
        });
        self
    }

    /// [`Aligner::float`], [`Aligner::fix`] and [`Aligner::hold_mean`] for whole lists. `dofs` are for
    /// those of `floating` that name none of their own.
    pub fn select(
        mut self,
        floating: &[Selection],
        dofs: &[Dof],
        fixed: &[String],
        means: &[Selection],
    ) -> Self {
        for selection in floating {
            self = self.float(&selection.pattern, selection.dofs_or(dofs));
        }
        self.fixed.extend_from_slice(fixed);
        self.means.extend_from_slice(means);
        self
    }

    /// Adds independent measurements of corrections. Each needs an error.
    pub fn survey(mut self, surveys: impl IntoIterator<Item = Correction>) -> Self {
        self.surveys.extend(surveys);
        self
    }

    /// Adds sums of corrections that must have their values exactly.
    pub fn constrain(mut self, constraints: impl IntoIterator<Item = Constraint>) -> Self {
        self.constraints.extend(constraints);
        self
    }

    /// Says that tracks fly along `direction` in the global frame, with a standard deviation of
    /// `divergence` radian in each plane. If that is not given, the tracks measure it.
    pub fn beam_direction(mut self, direction: [f64; 3], divergence: Option<f64>) -> Self {
        (self.beam.direction, self.beam.divergence) = (Some(direction), divergence);
        self
    }

    /// Says that tracks start around `centre`, with standard deviations along the global axes.
    pub fn beam_spot(mut self, centre: [f64; 3], size: [f64; 3]) -> Self {
        self.beam.spot = Some(BeamSpot { centre, size });
        self
    }

    /// Says that the tracks of each event start at one point, which is fitted.
    pub fn common_vertex(mut self) -> Self {
        self.beam.has_common_vertex = true;
        self
    }

    /// Starts a new period at each of `starts`. The floating elements that match `patterns` get
    /// corrections for each period, and the others are the same in all.
    pub fn periods(mut self, starts: &[Key], patterns: &[String]) -> Self {
        self.period_starts.extend_from_slice(starts);
        self.per_period.extend_from_slice(patterns);
        self
    }

    /// With fewer accepted hits, an element stays where it is.
    pub fn min_entries(mut self, hits: usize) -> Self {
        self.min_entries = hits;
        self
    }

    /// Bends tracks in the detector's magnetic field, and fits their momenta.
    pub fn in_field(mut self) -> Self {
        self.fitting.field = Some(Derived::new("magnetic field", |snapshot| {
            Ok((*snapshot.field()?).clone())
        }));
        self
    }

    /// Allows for multiple scattering: at `momentum`, where the field measures none.
    pub fn scattering(mut self, momentum: f64) -> Self {
        self.fitting.momentum = Some(momentum);
        self
    }

    /// The particles' mass, for their scattering. The default is the muon's.
    pub fn mass(mut self, mass: f64) -> Self {
        self.fitting.mass = mass;
        self
    }

    /// The pull from which a coordinate loses weight; infinity for none.
    pub fn outlier_cut(mut self, cut: f64) -> Self {
        self.outlier_cut = cut;
        self
    }

    /// After how many iterations it has failed.
    pub fn max_iterations(mut self, iterations: usize) -> Self {
        self.max_iterations = iterations;
        self
    }

    /// Another name for [`Aligner::max_iterations`].
    pub fn most_iterations(self, iterations: usize) -> Self {
        self.max_iterations(iterations)
    }

    /// Aligns the detector as it is at `point`, with a table of `track element u v sigma_u sigma_v`.
    ///
    /// # Errors
    /// If a pattern matches nothing, a hit is malformed, or a floating element has no alignment
    /// condition of its own; if the tracks leave a motion free (`unconstrained`); if the fit does
    /// not converge (`unconverged`); or if a sensor is turned in a way that it cannot follow
    /// (`misplaced`).
    pub fn fit(&self, detector: &Detector, point: Point, hits: &Path) -> Result<Aligned> {
        let mut layout = self.layout(detector, point)?;
        let start = Instant::now();
        let (sample, hash) = hits_table::read(hits, &mut layout, self.beam.has_common_vertex)?;
        let reading_time = start.elapsed();
        let mut aligned = self.solve(
            layout,
            sample,
            &format!("{} (sha256 {hash})", hits.display()),
        )?;
        aligned.reading_time = reading_time;
        Ok(aligned)
    }

    /// Removes what floats, for a caller that has its own defaults for it.
    pub(crate) fn take_floats(&mut self) -> Vec<Selection> {
        std::mem::take(&mut self.floats)
    }

    /// Whether anything is said of what holds the detector as a whole.
    pub(crate) fn is_held(&self) -> bool {
        let has_sums = !(self.means.is_empty() && self.constraints.is_empty());
        has_sums || !(self.fixed.is_empty() && self.surveys.is_empty())
    }

    /// Fails if it needs to know the event or the period of each track.
    pub(super) fn require_lone_tracks(&self) -> Result<()> {
        if !self.beam.has_common_vertex && self.period_starts.is_empty() {
            return Ok(());
        }
        Err(Error::new(
            errors::USAGE,
            "tracks that are found in pixels have no vertices and no periods",
        )
        .with_hint("leave out `--common-vertex` and `--period-from`"))
    }

    /// Finds what floats, and checks all that can be checked without hits.
    pub(super) fn layout(&self, detector: &Detector, point: Point) -> Result<Layout> {
        self.check_numbers()?;
        let snapshot = detector.at(point);
        let (floating, idle) = self.floating(&snapshot)?;
        let periods = Periods::new(&snapshot, &self.period_starts, &self.per_period)?;
        if !periods.elements.is_empty()
            && !periods.elements.iter().any(|it| floating.contains_key(it))
        {
            return Err(
                Error::new(errors::NO_MATCH, "no element that has periods floats")
                    .with_hint("let those of `--per-period` float too"),
            );
        }
        let layout = Layout::new(detector, point, floating, periods, self.fitting.clone())?;
        idle.iter()
            .try_for_each(|element| layout.require_still(element))?;
        drop(self.problem(&layout)?);
        Ok(layout)
    }

    /// `source` says where the tracks are from.
    pub(super) fn solve(
        &self,
        mut layout: Layout,
        mut sample: TrackSample,
        source: &str,
    ) -> Result<Aligned> {
        let mut problem = self.problem(&layout)?;
        problem.structure = std::mem::take(&mut layout.structure);
        let is_scattered = problem.structure.models[0].scattering.is_some();
        if self.fitting.mass != MUON_MASS && !is_scattered {
            let warning = "the mass has no effect: without a momentum, tracks do not scatter";
            layout.warnings.push(warning.to_owned());
        }
        let mut settings = format!("{source}; {self}");
        if let (Some(direction), None) = (self.beam.direction, self.beam.divergence) {
            let divergence = Beam::measure_divergence(direction, &problem.structure, &mut sample)?;
            settings += &format!("; measured divergence {divergence:.3e}");
            problem.beam.divergence = Some(divergence);
        }
        let solution = problem.solve(&mut sample)?;
        Aligned::new(layout, problem, sample, solution, &settings)
    }

    /// All but its structure.
    fn problem(&self, layout: &Layout) -> Result<Problem> {
        let parameters = Parameters::of(layout);
        Ok(Problem {
            structure: Structure::default(),
            surveys: parameters.surveys(&self.surveys)?,
            means: parameters.means(&self.means)?,
            constraints: parameters.constraints(&self.constraints)?,
            beam: self.beam,
            outlier_cut: self.outlier_cut,
            min_hits: self.min_entries,
            most_iterations: self.max_iterations,
        })
    }

    fn check_numbers(&self) -> Result<()> {
        let Beam {
            direction,
            divergence,
            spot,
            ..
        } = self.beam;
        let finite = |size: f64| if size.is_finite() { size } else { f64::NAN };
        let length = |vector: [f64; 3]| finite(vector.iter().map(|part| part.abs()).sum());
        let mut numbers = vec![
            ("momentum", self.fitting.momentum),
            ("outlier cut", Some(self.outlier_cut)),
            ("length of the beam's direction", direction.map(length)),
            ("beam's divergence", divergence.map(finite)),
        ];
        let sizes = spot.iter().flat_map(|spot| spot.size);
        numbers.extend(sizes.map(|size| ("size of the beam spot", Some(finite(size)))));
        let is_wrong = |number: &Option<f64>| number.is_some_and(|it| it.is_nan() || it <= 0.0);
        match numbers.iter().find(|(_, number)| is_wrong(number)) {
            Some((name, _)) => Err(Error::new(
                errors::BAD_VALUE,
                format!("the {name} is not positive"),
            )
            .with_hint("correct it, or leave it out")),
            None => Ok(()),
        }
    }

    /// The elements that float with what they do so in, and those that are fixed but never floated.
    fn floating(&self, snapshot: &Snapshot) -> Result<(FloatingElements, IndexSet<String>)> {
        let mut floating = FloatingElements::new();
        for Selection { pattern, dofs } in &self.floats {
            if dofs.is_empty() {
                return Err(Error::new(errors::BAD_VALUE, format!("`{pattern}` has no degrees of freedom"))
                    .with_hint("give them for all patterns (`--dof x,y,rz`), or for this one as `PATTERN=x,y,rz`"));
            }
            for element in matching_elements(snapshot, pattern)? {
                floating.entry(element).or_default().extend(dofs);
            }
        }
        let (count, mut idle) = (floating.len(), IndexSet::new());
        for text in &self.fixed {
            let fixed = Selection::of_fixed(snapshot, text)?;
            for element in matching_elements(snapshot, &fixed.pattern)? {
                match floating.get_mut(&element) {
                    Some(dofs) => dofs.retain(|dof| !fixed.dofs_or(&Dof::ALL).contains(dof)),
                    None => drop(idle.insert(element)),
                }
            }
        }
        floating.retain(|_, dofs| !dofs.is_empty());
        if floating.is_empty() {
            let message = format!("no element floats: {count} are fixed");
            return Err(Error::new(errors::NO_MATCH, message).with_hint("float more, or fix fewer"));
        }
        Ok((floating, idle))
    }
}

/// The settings, for a provenance.
impl fmt::Display for Aligner {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts: Vec<_> = self
            .floats
            .iter()
            .map(|floats| format!("float {floats}"))
            .collect();
        parts.extend(self.fixed.iter().map(|pattern| format!("fix {pattern}")));
        parts.extend(self.means.iter().map(|group| format!("mean {group}")));
        parts.extend((!self.surveys.is_empty()).then(|| format!("{} surveys", self.surveys.len())));
        let constraints = self.constraints.len();
        parts.extend((constraints > 0).then(|| format!("{constraints} constraints")));
        let Beam {
            direction,
            divergence,
            spot,
            has_common_vertex,
        } = self.beam;
        parts.extend(direction.map(|direction| format!("beam along {direction:?}")));
        parts.extend(divergence.map(|divergence| format!("divergence {divergence}")));
        parts.extend(spot.map(|it| format!("beam spot at {:?} of size {:?}", it.centre, it.size)));
        parts.extend(has_common_vertex.then(|| "common vertex".to_owned()));
        let starts = self.period_starts.iter();
        parts.extend(starts.map(|start| format!("period from {}", start.readable())));
        parts.extend(
            self.per_period
                .iter()
                .map(|pattern| format!("per period {pattern}")),
        );
        parts.push(format!("at least {} hits", self.min_entries));
        parts.push(
            if self.fitting.field.is_some() {
                "in the field"
            } else {
                "straight"
            }
            .into(),
        );
        parts.extend(self.fitting.momentum.map(|momentum| {
            format!(
                "scattering at {momentum} MeV, mass {} MeV",
                self.fitting.mass
            )
        }));
        parts.push(format!("outlier cut {}", self.outlier_cut));
        out.write_str(&parts.join("; "))
    }
}
