//! Moving and aligning detector elements, and writing their new conditions.

use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use pyo3::prelude::*;
use sagrada::alignment::{
    Aligned, Aligner, Constraint, Correction, Destination, Misalignment, Moved, move_elements,
};
use sagrada::telescope::PixelSettings;
use sagrada::{Error, Point, Result, Update};

use crate::database::{Database, point};
use crate::detector::Detector;
use crate::errors::texts;
use crate::spelling::KEYWORDS;
use crate::value::PyValue;
use crate::waiting::wait_for;

type Details = (usize, Option<f64>, Option<f64>, Option<String>);

/// The settings of an [`Aligner`].
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct AlignArguments {
    floating: Vec<String>,
    dofs: Vec<String>,
    fixed: Vec<String>,
    means: Vec<String>,
    survey: Option<PathBuf>,
    field: bool,
    momentum: Option<f64>,
    mass: Option<f64>,
    outlier_cut: Option<f64>,
    max_iterations: Option<usize>,
    min_entries: Option<usize>,
    constraints: Option<PathBuf>,
    beam_direction: Option<[f64; 3]>,
    beam_divergence: Option<f64>,
    /// Its centre and its size.
    beam_spot: Option<([f64; 3], [f64; 3])>,
    common_vertex: bool,
    period_from: Vec<String>,
    per_period: Vec<String>,
}

/// The fields of [`PixelSettings`].
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct PixelArguments {
    first_plane: Option<u8>,
    first_pixel: Option<u8>,
    hot_factor: Option<f64>,
    min_hits: Option<usize>,
}

/// The fields of a [`Misalignment`].
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct MisalignArguments {
    random: Vec<String>,
    sigmas: Vec<(String, f64)>,
    fixed: Vec<String>,
    seed: u64,
    table: Option<PathBuf>,
}

/// The fields of a [`Destination`].
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct DestinationArguments {
    tag: Option<String>,
    since: Option<String>,
    until: Option<String>,
    overlay: Option<PathBuf>,
    comment: Option<String>,
}

/// New alignment conditions, with the detector that they were worked out from.
#[pyclass(frozen, module = "sagrada._native")]
pub struct Alignment {
    detector: sagrada::Detector,
    point: Point,
    corrections: Vec<Correction>,
    update: Update,
    /// If they come from tracks.
    fit: Option<Arc<Aligned>>,
}

fn parse_all<T: FromStr<Err = Error>>(texts: &[String]) -> Result<Vec<T>> {
    texts.iter().map(|text| text.parse()).collect()
}

impl AlignArguments {
    fn aligner(&self) -> Result<Aligner> {
        let (floating, means) = (parse_all(&self.floating)?, parse_all(&self.means)?);
        let mut aligner = Aligner::new()
            .select(&floating, &parse_all(&self.dofs)?, &self.fixed, &means)
            .outlier_cut(self.outlier_cut.unwrap_or(Aligner::OUTLIER_CUT))
            .min_entries(self.min_entries.unwrap_or(Aligner::MIN_ENTRIES))
            .periods(&parse_all(&self.period_from)?, &self.per_period)
            .max_iterations(self.max_iterations.unwrap_or(Aligner::MAX_ITERATIONS));
        if let Some(file) = &self.survey {
            aligner = aligner.survey(Correction::read(file)?);
        }
        if let Some(file) = &self.constraints {
            aligner = aligner.constrain(Constraint::read(file)?);
        }
        if let Some(direction) = self.beam_direction {
            aligner = aligner.beam_direction(direction, self.beam_divergence);
        }
        if let Some((centre, size)) = self.beam_spot {
            aligner = aligner.beam_spot(centre, size);
        }
        if self.common_vertex {
            aligner = aligner.common_vertex();
        }
        if self.field {
            aligner = aligner.in_field();
        }
        if let Some(momentum) = self.momentum {
            aligner = aligner.scattering(momentum);
        }
        if let Some(mass) = self.mass {
            aligner = aligner.mass(mass);
        }
        Ok(aligner)
    }
}

impl PixelArguments {
    fn settings(&self, dofs: &[String]) -> Result<PixelSettings> {
        let mut settings = PixelSettings::default();
        settings.first_plane = self.first_plane;
        settings.first_pixel = self.first_pixel;
        settings.hot_factor = self.hot_factor.unwrap_or(settings.hot_factor);
        settings.min_hits = self.min_hits;
        settings.dofs = parse_all(dofs)?;
        Ok(settings)
    }
}

impl MisalignArguments {
    fn misalignment(self) -> Result<Misalignment> {
        let mut misalignment = Misalignment::default();
        misalignment.random = self.random;
        misalignment.fixed = self.fixed;
        misalignment.seed = self.seed;
        misalignment.table = self.table;
        for (dof, sigma) in self.sigmas {
            misalignment.sigmas.push((dof.parse()?, sigma));
        }
        Ok(misalignment)
    }
}

impl DestinationArguments {
    fn destination(self) -> Result<Destination> {
        let mut destination = Destination::default();
        destination.tag = self.tag;
        destination.since = self.since.map(|key| key.parse()).transpose()?;
        destination.until = self.until.as_deref().unwrap_or("inf").parse()?;
        destination.overlay = self.overlay;
        destination.comment = self.comment;
        Ok(destination)
    }
}

impl Alignment {
    fn by_hand(detector: sagrada::Detector, point: Point, moved: Moved) -> Self {
        Self {
            detector,
            point,
            corrections: moved.corrections,
            update: moved.update,
            fit: None,
        }
    }
}

#[pymethods]
impl Alignment {
    #[staticmethod]
    fn moved(
        py: Python,
        detector: &Detector,
        keys: Vec<String>,
        pattern: String,
        shift: [f64; 3],
        turn: [f64; 3],
    ) -> PyResult<Self> {
        let detector = detector.0.clone();
        wait_for(py, move || {
            let moved = move_elements(&detector.at(point(&keys)?), &pattern, shift, turn)?;
            Ok(Self::by_hand(detector, point(&keys)?, moved))
        })
    }

    #[staticmethod]
    fn misaligned(
        py: Python,
        detector: &Detector,
        keys: Vec<String>,
        arguments: MisalignArguments,
    ) -> PyResult<Self> {
        let detector = detector.0.clone();
        wait_for(py, move || {
            let moved = arguments
                .misalignment()?
                .apply(&detector.at(point(&keys)?))?;
            Ok(Self::by_hand(detector, point(&keys)?, moved))
        })
    }

    #[staticmethod]
    fn fitted(
        py: Python,
        detector: &Detector,
        keys: Vec<String>,
        table: PathBuf,
        arguments: AlignArguments,
        of_pixels: Option<PixelArguments>,
    ) -> PyResult<Self> {
        let detector = detector.0.clone();
        wait_for(py, move || {
            let (aligner, point) = (arguments.aligner()?, point(&keys)?);
            let fit = match of_pixels {
                Some(pixels) => aligner.fit_pixels(
                    &detector,
                    point,
                    &table,
                    &pixels.settings(&arguments.dofs)?,
                )?,
                None => aligner.fit(&detector, point, &table)?,
            };
            Ok(Self {
                detector,
                point,
                corrections: fit.corrections(),
                update: fit.update().clone(),
                fit: Some(Arc::new(fit)),
            })
        })
    }

    /// The element, the parameter, the value and the error of each.
    fn corrections(&self) -> Vec<(&str, &'static str, f64, Option<f64>)> {
        let corrections = self.corrections.iter();
        corrections
            .map(|one| (one.element.as_str(), one.dof.name(), one.value, one.error))
            .collect()
    }

    /// For each of those of a fit: its hits, their widths in u and v, and the start of its period.
    fn details(&self) -> Vec<Details> {
        let details = |one: &Correction| {
            let since = one.since.map(|since| since.readable());
            Some((one.hits?, one.widths[0], one.widths[1], since))
        };
        self.corrections.iter().filter_map(details).collect()
    }

    /// Says whether it is a fit, and so has written them.
    fn write_mille(&self, py: Python, folder: PathBuf) -> PyResult<bool> {
        let (fit, inputs) = (self.fit.clone(), self.detector.inputs());
        wait_for(py, move || {
            let written = fit.map(|fit| fit.write_mille(&folder, &inputs));
            Ok(written.transpose()?.is_some())
        })
    }

    fn summary(&self) -> String {
        match &self.fit {
            Some(fit) => fit.summary(),
            None => self.update.provenance().to_owned(),
        }
    }

    fn warnings(&self) -> Vec<String> {
        self.fit.iter().flat_map(|fit| fit.warnings()).collect()
    }

    fn notes(&self) -> Vec<String> {
        let notes = self.fit.iter().flat_map(|fit| fit.notes());
        notes.map(|note| KEYWORDS.text(note)).collect()
    }

    fn write_geometry(&self, py: Python, file: PathBuf) -> PyResult<()> {
        let (update, snapshot) = (self.update.clone(), self.detector.at(self.point));
        wait_for(py, move || update.write_geometry(&snapshot, &file))
    }

    /// Only a fit has one.
    fn report(&self, py: Python, since: Option<String>) -> PyResult<Option<String>> {
        let fit = self.fit.clone();
        wait_for(py, move || {
            let since = since.map(|key| key.parse()).transpose()?;
            fit.map(|fit| fit.report(since)).transpose()
        })
    }

    /// Returns the tag's receipt, and warnings.
    fn write(
        &self,
        py: Python,
        database: Option<&Database>,
        arguments: DestinationArguments,
    ) -> PyResult<(PyValue, Vec<String>)> {
        let (update, detector) = (self.update.clone(), self.detector.clone());
        let database = database.map(|database| database.0.clone());
        let written = wait_for(py, move || {
            let destination = arguments.destination()?;
            let no_database = || {
                Error::new(
                    sagrada_store::errors::NO_DATABASE,
                    "the tag has no database to go to",
                )
                .with_hint("give one with `--db`")
            };
            let mut written =
                destination.write(&update, &detector, || database.ok_or_else(no_database))?;
            written.warnings.extend(destination.warning_of_idle_since());
            Ok(written)
        })?;
        Ok((PyValue::of(&written.receipt)?, texts(&written.warnings)))
    }
}
