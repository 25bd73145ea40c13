//! What an alignment is to do: what floats, what holds it, and how tracks are fitted.

use std::fmt;
use std::path::Path;
use std::str::FromStr;
use std::time::Instant;

use indexmap::IndexMap;
use sagrada_conddb::Point;
use sagrada_framework::{Derived, Detector, Snapshot};
use sagrada_text::{Error, Result};
use sagrada_tracking::TrackSample;
use sagrada_tracking::align::{Mean, Problem, Structure, Survey};

use super::layout::Layout;
use super::{Aligned, Correction, Dof, hits_table, matching_elements};
use crate::errors;
use crate::tracking::{Fitting, MUON_MASS};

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
    pub(super) fitting: Fitting,
    outlier_cut: f64,
    max_iterations: usize,
}

/// A pattern, and perhaps degrees of freedom. It reads from `PATTERN` or `PATTERN=x,y,rz`.
///
/// ```
/// use sagrada_algorithms::alignment::{Dof, Selection};
///
/// let planes: Selection = "/dd/Structure/**/Plane*=x,rz".parse()?;
/// assert_eq!(planes.dofs, [Dof::X, Dof::Rz]);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// For [`matching_elements`].
    pub pattern: String,
    /// Empty if it names none.
    pub dofs: Vec<Dof>,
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

    /// Nothing floats yet. Tracks are straight, and do not scatter.
    pub fn new() -> Self {
        Self {
            floats: Vec::new(),
            fixed: Vec::new(),
            means: Vec::new(),
            surveys: Vec::new(),
            fitting: Fitting {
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

    /// Keeps the matching elements where they are on their supports.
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
    /// If a pattern matches nothing, a hit is malformed, or a floating element has no hits or no
    /// alignment condition of its own; if the tracks leave a motion free (`unconstrained`); or if
    /// the fit does not converge (`unconverged`).
    pub fn fit(&self, detector: &Detector, point: Point, hits: &Path) -> Result<Aligned> {
        let mut layout = self.layout(detector, point)?;
        let start = Instant::now();
        let (mut sample, hash) = hits_table::read(hits, &mut layout)?;
        let reading_time = start.elapsed();
        let mut aligned = self.solve(
            layout,
            &mut sample,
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
        !(self.fixed.is_empty() && self.means.is_empty() && self.surveys.is_empty())
    }

    /// Finds what floats, and checks all that can be checked without hits.
    pub(super) fn layout(&self, detector: &Detector, point: Point) -> Result<Layout> {
        let numbers = [
            ("momentum", self.fitting.momentum),
            ("outlier cut", Some(self.outlier_cut)),
        ];
        if let Some((name, _)) = numbers
            .iter()
            .find(|(_, number)| number.is_some_and(|number| number.is_nan() || number <= 0.0))
        {
            return Err(
                Error::new(errors::BAD_VALUE, format!("the {name} is not positive"))
                    .with_hint("correct it, or leave it out"),
            );
        }
        let snapshot = detector.at(point);
        let mut floating = IndexMap::<String, Vec<Dof>>::new();
        for Selection { pattern, dofs } in &self.floats {
            if dofs.is_empty() {
                return Err(Error::new(errors::BAD_VALUE, format!("`{pattern}` has no degrees of freedom"))
                    .with_hint("give them for all patterns (`--dof x,y,rz`), or for this one as `PATTERN=x,y,rz`"));
            }
            for element in matching_elements(&snapshot, pattern)? {
                floating.entry(element).or_default().extend(dofs);
            }
        }
        let fixed = crate::patterns::matching_any(&snapshot, &self.fixed)?;
        let (pinned, idle): (Vec<_>, Vec<_>) = fixed
            .iter()
            .partition(|element| floating.contains_key(*element));
        floating.retain(|element, _| !fixed.contains(element));
        if floating.is_empty() {
            return Err(Error::new(
                errors::NO_MATCH,
                format!("no element floats: {} are fixed", pinned.len()),
            )
            .with_hint("float more, or fix fewer"));
        }
        let layout = Layout::new(detector, point, floating, self.fitting.clone())?;
        idle.into_iter()
            .try_for_each(|element| layout.require_still(element))?;
        self.surveys(&snapshot, &layout.structure)?;
        self.means(&snapshot, &layout.structure)?;
        Ok(layout)
    }

    /// `source` says where the tracks are from.
    pub(super) fn solve(
        &self,
        mut layout: Layout,
        sample: &mut TrackSample,
        source: &str,
    ) -> Result<Aligned> {
        let (snapshot, structure) = (layout.snapshot(), std::mem::take(&mut layout.structure));
        let problem = Problem {
            surveys: self.surveys(&snapshot, &structure)?,
            means: self.means(&snapshot, &structure)?,
            structure,
            outlier_cut: self.outlier_cut,
            most_iterations: self.max_iterations,
        };
        let without_hits = super::layout::require_hits(&problem)?;
        let solution = problem.solve(sample)?;
        Aligned::new(
            layout,
            problem.structure,
            solution,
            &format!("{source}; {self}"),
            without_hits,
        )
    }

    fn surveys(&self, snapshot: &Snapshot, structure: &Structure) -> Result<Vec<Survey>> {
        let parameters = structure
            .parameters()
            .map(|(alignable, dof)| (structure.alignables[alignable].path.as_str(), dof));
        let parameters: foldhash::HashMap<_, _> = parameters.zip(0..).collect();
        let mut surveys = Vec::new();
        for given in &self.surveys {
            let fault = |reason: &str, hint: &str| {
                let message = format!("the survey of {} of {} {reason}", given.dof, given.element);
                given.at_its_row(Error::new(errors::BAD_SURVEY, message).with_hint(hint))
            };
            let error = given
                .error
                .filter(|error| *error > 0.0 && (error * error).is_normal());
            let error = error.ok_or_else(|| {
                fault(
                    "has an error that is not positive",
                    "give it in mm or radian",
                )
            })?;
            let (elements, before) = (given.elements(snapshot)?, surveys.len());
            let floating = elements
                .iter()
                .filter_map(|element| parameters.get(&(element.as_str(), given.dof)));
            surveys.extend(floating.map(|&parameter| Survey {
                parameter,
                value: given.value,
                error,
            }));
            if surveys.len() == before {
                return Err(fault(
                    "is of nothing that floats",
                    "let that float, or remove the row",
                ));
            }
        }
        Ok(surveys)
    }

    fn means(&self, snapshot: &Snapshot, structure: &Structure) -> Result<Vec<Mean>> {
        let mut means = Vec::new();
        for group in &self.means {
            let elements: foldhash::HashSet<_> = matching_elements(snapshot, &group.pattern)?
                .into_iter()
                .collect();
            let is_member = |&index: &usize| elements.contains(&structure.alignables[index].path);
            let members: Vec<_> = (0..structure.alignables.len()).filter(is_member).collect();
            let dofs = if group.dofs.is_empty() {
                &Dof::ALL
            } else {
                &group.dofs[..]
            };
            let held = dofs.iter().map(|&dof| Mean {
                members: members.clone(),
                dof,
            });
            let held: Vec<_> = held.filter(|mean| mean.is_movable(structure)).collect();
            if held.len() < group.dofs.len().max(1) {
                return Err(Error::new(
                    errors::NO_MATCH,
                    format!("the mean of `{group}` is held, but does not float"),
                )
                .with_hint(
                    "a mean is over floating elements, along the global axes in which they move",
                ));
            }
            means.extend(held);
        }
        Ok(means)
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

impl Selection {
    /// Its own degrees of freedom, or else those given.
    pub fn dofs_or<'a>(&'a self, default: &'a [Dof]) -> &'a [Dof] {
        if self.dofs.is_empty() {
            default
        } else {
            &self.dofs
        }
    }
}

impl FromStr for Selection {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (pattern, dofs) = text.rsplit_once('=').unwrap_or((text, ""));
        Ok(Self {
            pattern: pattern.into(),
            dofs: dofs
                .split_terminator(',')
                .map(str::parse)
                .collect::<Result<_>>()?,
        })
    }
}

impl fmt::Display for Selection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let dofs: Vec<_> = self.dofs.iter().map(|dof| dof.name()).collect();
        let separator = if dofs.is_empty() { "" } else { "=" };
        write!(out, "{}{separator}{}", self.pattern, dofs.join(","))
    }
}
