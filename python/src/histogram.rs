//! Histograms, and the sums in their bins.

use std::collections::BTreeMap;
use std::path::PathBuf;

use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sagrada::{Axis, Bin, Moments, ProfileError};
use sagrada_histograms::uhi;

use crate::errors::{OrRaise, texts};
use crate::value::PyValue;
use crate::waiting::wait_for;

/// The edges, whether they are evenly spaced, and the label.
pub type AxisParts = (Vec<f64>, bool, String);

pub fn axis((edges, is_regular, label): AxisParts) -> Axis {
    match (&edges[..], is_regular) {
        ([low, .., high], true) => Axis::regular(edges.len() - 1, *low, *high),
        _ => Axis::variable(edges),
    }
    .labelled(label)
}

#[pyclass(frozen, module = "sagrada._native")]
pub struct Histogram(sagrada::Histogram);

pub fn wrapped(histograms: BTreeMap<String, sagrada::Histogram>) -> BTreeMap<String, Histogram> {
    histograms
        .into_iter()
        .map(|(path, one)| (path, Histogram(one)))
        .collect()
}

/// With them come warnings of those that are left out.
#[pyfunction]
pub fn read_histograms(
    py: Python,
    file: PathBuf,
) -> PyResult<(BTreeMap<String, Histogram>, Vec<String>)> {
    let file = wait_for(py, move || sagrada::read_histogram_file(&file))?;
    let warnings = texts(&file.warnings().collect::<Vec<_>>());
    Ok((wrapped(file.histograms), warnings))
}

/// The title, the axes, whether it is a profile, the entries, and the sums of each bin.
type Parts = (String, Vec<AxisParts>, bool, u64, Vec<[f64; 4]>);
/// The labels of each axis's bins, the stored sums and the kind of error. They are pickled as JSON.
type Details = (Vec<Vec<String>>, Option<Moments>, ProfileError);

#[pymethods]
impl Histogram {
    #[new]
    #[pyo3(signature = (parts, details = None))]
    fn new(parts: Parts, details: Option<&str>) -> PyResult<Self> {
        let details = details.map(serde_json::from_str::<Details>).transpose();
        let details = details.map_err(|cause| PyValueError::new_err(cause.to_string()))?;
        let (labels, moments, error) = details.unwrap_or_default();
        let (title, axes, is_profile, entries, sums) = parts;
        let make = if is_profile {
            sagrada::Histogram::profile
        } else {
            sagrada::Histogram::new
        };
        let bin = |[weight, weight_squared, value, value_squared]: [f64; 4]| Bin {
            weight,
            weight_squared,
            value,
            value_squared,
        };
        let mut labels = labels.into_iter();
        let labelled = |parts| axis(parts).with_bin_labels(labels.next().unwrap_or_default());
        let empty = make(title, axes.into_iter().map(labelled).collect()).or_raise()?;
        let filled = empty.with_contents(entries, sums.into_iter().map(bin).collect());
        let filled = filled.or_raise()?.with_profile_error(error);
        Ok(Self(
            moments
                .into_iter()
                .fold(filled, sagrada::Histogram::with_moments),
        ))
    }

    fn __getnewargs__(&self) -> (Parts, String) {
        let sums = |bin: &Bin| [bin.weight, bin.weight_squared, bin.value, bin.value_squared];
        let sums = self.0.bins().iter().map(sums).collect();
        (
            (
                self.title().into(),
                self.axes(),
                self.is_profile(),
                self.entries(),
                sums,
            ),
            serde_json::json!([
                self.bin_labels(),
                self.0.stored_moments(),
                self.0.profile_error()
            ])
            .to_string(),
        )
    }

    #[getter]
    fn bin_labels(&self) -> Vec<Vec<String>> {
        self.0
            .axes()
            .iter()
            .map(|axis| axis.bin_labels().to_vec())
            .collect()
    }

    #[getter]
    fn title(&self) -> &str {
        self.0.title()
    }

    #[getter]
    fn is_profile(&self) -> bool {
        self.0.is_profile()
    }

    #[getter]
    fn entries(&self) -> u64 {
        self.0.entries()
    }

    #[getter]
    fn axes(&self) -> Vec<AxisParts> {
        let parts = |axis: &Axis| (axis.edges(), axis.is_regular(), axis.label().to_owned());
        self.0.axes().iter().map(parts).collect()
    }

    /// For each bin Σw, Σw², the mean and its error, with the first axis running fastest.
    fn bins<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        let columns = |bin: &Bin| {
            [
                bin.weight,
                bin.weight_squared,
                bin.mean(),
                self.0.error_of(bin),
            ]
        };
        self.0
            .bins()
            .iter()
            .flat_map(columns)
            .collect::<Vec<_>>()
            .into_pyarray(py)
    }

    fn merged(&self, other: &Self) -> PyResult<Self> {
        let mut sum = self.0.clone();
        sum.merge(&other.0).or_raise()?;
        Ok(Self(sum))
    }

    fn to_svg(&self) -> PyResult<String> {
        sagrada::charts::draw_histogram(&self.0).or_raise()
    }

    fn to_uhi(&self) -> PyResult<PyValue> {
        let named = uhi::to_json(&[(self.title().to_owned(), self.0.clone())].into());
        PyValue::of(&named.or_raise()?[self.title()])
    }
}
