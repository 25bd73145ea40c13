//! Material maps and slices.

use std::collections::BTreeMap;
use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use sagrada::detdesc::{Bins, Cut, Split};
use sagrada::{MapSettings, MaterialScan, charts};

use crate::errors::{OrRaise, texts};
use crate::navigation::Navigator;
use crate::waiting::wait_for;

/// The lower and the upper edge, and how many bins there are if that is given.
type BinsArgument = Option<(f64, f64, Option<usize>)>;

/// The fields of [`MapSettings`], and how the map is split.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct MapArguments {
    eta: BinsArgument,
    phi: BinsArgument,
    origin: Option<[f64; 3]>,
    to_z: Option<f64>,
    to_radius: Option<f64>,
    x: BinsArgument,
    y: BinsArgument,
    z: Option<[f64; 2]>,
    by_material: bool,
    by_subdetector: bool,
    depth: Option<usize>,
}

impl MapArguments {
    fn settings(&self) -> MapSettings {
        let bins = |(low, high, count): (f64, f64, Option<usize>)| Bins {
            low,
            high,
            count: count.unwrap_or(MapSettings::DEFAULT_BINS),
        };
        let mut settings = MapSettings::default();
        settings.eta = self.eta.map(bins);
        settings.phi = self.phi.map(bins);
        settings.origin = self.origin;
        settings.to_z = self.to_z;
        settings.to_radius = self.to_radius;
        settings.x = self.x.map(bins);
        settings.y = self.y.map(bins);
        settings.z = self.z;
        settings
    }

    fn split(&self) -> Option<Split> {
        if self.by_subdetector {
            Some(Split::Subdetector(
                self.depth.unwrap_or(MaterialScan::DEFAULT_DEPTH),
            ))
        } else {
            self.by_material.then_some(Split::Material)
        }
    }
}

#[pyclass(frozen, module = "sagrada._native")]
pub struct MaterialMap {
    map: sagrada::MaterialMap,
    #[pyo3(get)]
    warnings: Vec<String>,
}

#[pymethods]
impl MaterialMap {
    #[new]
    fn new(py: Python, navigator: &Navigator, arguments: MapArguments) -> PyResult<Self> {
        let navigator = Arc::clone(&navigator.0);
        wait_for(py, move || {
            let settings = arguments.settings();
            let grid = settings.grid(&navigator)?;
            let map = sagrada::MaterialMap::measure(&navigator, grid, arguments.split(), |_| {});
            let mut warnings = settings.warnings();
            warnings.extend(MaterialScan::overlap_warning(&map.scan.totals, &navigator));
            let warnings = texts(&warnings);
            Ok(Self { map, warnings })
        })
    }

    /// The name of each axis, its lower and upper edge, and its number of bins.
    fn axes(&self) -> [(&'static str, f64, f64, usize); 2] {
        let axes = self.map.grid.axes();
        axes.map(|(name, bins)| (name, bins.low, bins.high, bins.count))
    }

    /// The radiation and the interaction lengths of each cell, in turn.
    fn totals<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        let totals = self.map.scan.totals.iter();
        let lengths = totals.flat_map(|total| [total.radiation_lengths, total.interaction_lengths]);
        lengths.collect::<Vec<_>>().into_pyarray(py)
    }

    /// The radiation lengths of each part in each cell.
    fn parts<'py>(&self, py: Python<'py>) -> BTreeMap<String, Bound<'py, PyArray1<f64>>> {
        let cells = &self.map.scan.parts;
        let mut by_name: BTreeMap<&str, Vec<f64>> = BTreeMap::new();
        for (cell, parts) in cells.iter().enumerate() {
            for (name, part) in parts {
                let lengths = by_name
                    .entry(name)
                    .or_insert_with(|| vec![0.0; cells.len()]);
                lengths[cell] = part.radiation_lengths;
            }
        }
        let by_name = by_name.into_iter();
        by_name
            .map(|(name, lengths)| (name.to_owned(), lengths.into_pyarray(py)))
            .collect()
    }

    fn to_svg(&self, py: Python) -> PyResult<String> {
        py.detach(|| charts::draw_material_map(&self.map))
            .or_raise()
    }
}

#[pyclass(frozen, module = "sagrada._native")]
pub struct MaterialSlice(sagrada::MaterialSlice);

#[pymethods]
impl MaterialSlice {
    #[new]
    fn new(
        py: Python,
        navigator: &Navigator,
        ranges: [Option<[f64; 2]>; 3],
        pixels: Option<[usize; 2]>,
    ) -> PyResult<Self> {
        let navigator = Arc::clone(&navigator.0);
        let pixels = pixels.unwrap_or(sagrada::MaterialSlice::DEFAULT_PIXELS);
        wait_for(py, move || {
            sagrada::MaterialSlice::measure(&navigator, ranges, pixels)
        })
        .map(Self)
    }

    /// As those of a map: the axis to the right, and the one upward.
    fn axes(&self) -> [(&'static str, f64, f64, usize); 2] {
        let cut = &self.0.cut;
        let names = Cut::axes(cut.normal).map(|axis| ["x", "y", "z"][axis]);
        [0, 1].map(|side| {
            let bins = cut.pixels[side];
            (names[side], bins.low, bins.high, bins.count)
        })
    }

    fn materials(&self) -> Vec<&str> {
        let materials = self.0.slice.materials.iter();
        materials.map(|material| material.path.as_str()).collect()
    }

    /// Each row's stretches of one material: the first pixel, the length and the material's index.
    fn rows(&self) -> Vec<Vec<[usize; 3]>> {
        self.0.slice.rows.clone()
    }

    fn to_svg(&self, py: Python) -> PyResult<String> {
        py.detach(|| charts::draw_slice(&self.0)).or_raise()
    }
}
