//! Points and segments, by the array.

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rayon::prelude::*;
use sagrada::MaterialScan;
use sagrada::detdesc::{self, LogicalVolume, MagneticField};
use sagrada::units::TESLA;

use crate::errors::texts;

/// About how long the interpreter may go without looking for Ctrl-C.
const STRETCH: Duration = Duration::from_millis(40);

type Points<'py> = PyReadonlyArray2<'py, f64>;
type Numbers<'py, T> = Bound<'py, PyArray1<T>>;

fn rows<'a>(points: &'a Points) -> PyResult<&'a [[f64; 3]]> {
    match points.as_slice()?.as_chunks() {
        (rows, []) => Ok(rows),
        _ => Err(PyValueError::new_err("a point has three coordinates")),
    }
}

/// Answers for each index on all threads, without the interpreter's lock.
fn for_each<T: Send>(
    py: Python,
    count: usize,
    answer: impl Fn(usize) -> T + Sync,
) -> PyResult<Vec<T>> {
    const ALONE: usize = 64;
    let (mut answers, mut size) = (Vec::with_capacity(count), ALONE);
    while answers.len() < count {
        py.check_signals()?;
        let (indices, start) = (
            answers.len()..count.min(answers.len() + size),
            Instant::now(),
        );
        py.detach(|| match size {
            ALONE => answers.extend(indices.map(&answer)),
            _ => answers.par_extend(indices.into_par_iter().map(&answer)),
        });
        if start.elapsed() < STRETCH / 4 {
            size *= 4;
        }
    }
    Ok(answers)
}

#[pyclass(frozen, module = "sagrada._native")]
pub struct Navigator(pub Arc<detdesc::Navigator>);

/// For each point the index of its volume; its local coordinates; and the path and the material of
/// each volume. The first volume stands for all that is outside the world.
type Located<'py> = (
    Numbers<'py, usize>,
    Numbers<'py, f64>,
    Vec<[Option<String>; 2]>,
);

#[pymethods]
impl Navigator {
    fn locate<'py>(&self, py: Python<'py>, points: Points) -> PyResult<Located<'py>> {
        let points = rows(&points)?;
        let found = for_each(py, points.len(), |index| {
            let location = self.0.locate(points[index])?;
            Some((location.volume(), location.local()))
        })?;
        let (mut indices, mut names) = (HashMap::default(), vec![[None, None]]);
        let mut index_of = |volume: &Arc<LogicalVolume>| {
            *indices.entry(Arc::as_ptr(volume)).or_insert_with(|| {
                let material = volume.body.as_ref().map(|body| body.material.path.clone());
                names.push([Some(volume.path.clone()), material]);
                names.len() - 1
            })
        };
        let (volumes, local): (Vec<_>, Vec<_>) = found
            .into_iter()
            .map(|found| {
                found.map_or((0, [f64::NAN; 3]), |(volume, local)| {
                    (index_of(volume), local)
                })
            })
            .unzip();
        Ok((
            volumes.into_pyarray(py),
            local.into_flattened().into_pyarray(py),
            names,
        ))
    }

    fn elements(&self, py: Python, points: Points) -> PyResult<Vec<Option<&str>>> {
        let points = rows(&points)?;
        for_each(py, points.len(), |index| {
            self.0.locate(points[index])?.element()
        })
    }

    fn placements(&self, py: Python, points: Points) -> PyResult<Vec<Option<String>>> {
        let points = rows(&points)?;
        for_each(py, points.len(), |index| {
            Some(self.0.locate(points[index])?.path())
        })
    }

    fn overlaps(&self, py: Python, points: Points) -> PyResult<Vec<Option<String>>> {
        let points = rows(&points)?;
        for_each(py, points.len(), |index| {
            let losers = self.0.overlaps_at(points[index]);
            (!losers.is_empty()).then(|| losers.join(", "))
        })
    }

    /// Radiation and interaction lengths, in turn; and the warning that overlaps were met.
    fn thickness<'py>(
        &self,
        py: Python<'py>,
        starts: Points,
        ends: Points,
    ) -> PyResult<(Numbers<'py, f64>, Vec<String>)> {
        let (starts, ends) = (rows(&starts)?, rows(&ends)?);
        let totals = for_each(py, starts.len().min(ends.len()), |index| {
            self.0.thickness(starts[index], ends[index])
        })?;
        let warning = MaterialScan::overlap_warning(&totals, &self.0);
        let lengths = totals
            .iter()
            .flat_map(|total| [total.radiation_lengths, total.interaction_lengths]);
        let lengths = lengths.collect::<Vec<_>>().into_pyarray(py);
        Ok((lengths, texts(warning.as_slice())))
    }

    /// Where each stretch begins and ends, its volume and material, and its radiation lengths.
    fn trace(
        &self,
        py: Python,
        start: [f64; 3],
        end: [f64; 3],
    ) -> Vec<(f64, f64, &str, &str, f64)> {
        let mut stretches = Vec::new();
        py.detach(|| {
            self.0.trace(start, end, |stretch, volume| {
                let (start, end, material) = (stretch.start, stretch.end, &*stretch.material.path);
                stretches.push((
                    start,
                    end,
                    &*volume.path,
                    material,
                    stretch.radiation_lengths,
                ));
            });
        });
        stretches
    }
}

#[pyclass(frozen, module = "sagrada._native")]
pub struct Field(pub MagneticField);

#[pymethods]
impl Field {
    fn at<'py>(&self, py: Python<'py>, points: Points) -> PyResult<Numbers<'py, f64>> {
        let points = rows(&points)?;
        let vectors = for_each(py, points.len(), |index| {
            self.0.at(points[index]).map(|component| component / TESLA)
        })?;
        Ok(vectors.into_flattened().into_pyarray(py))
    }
}
