//! The pixel planes of a detector: its elements that have `number_of_pixels` and `pixel_pitch`.

use foldhash::{HashMap, HashSet};
use sagrada_detdesc::{DetectorElement, Transform, store_path};
use sagrada_framework::Snapshot;
use sagrada_text::{Error, Result};
use sagrada_tracking::find::{LocalHit, Stack, StackPlane};
use sagrada_tracking::{Coordinate, Measurement};

use crate::errors;
use crate::patterns::STRUCTURE;

/// A column and a row, from 0.
pub(super) type Address = [i64; 2];

pub(super) struct Telescope {
    /// In the order of the description.
    pub planes: Vec<PixelPlane>,
    /// By path, and by name where that is unique.
    indices: HashMap<String, usize>,
}

/// Lengths are in mm, and pairs are along the columns, then the rows.
pub(super) struct PixelPlane {
    pub path: String,
    pub matrix: Transform,
    pub pixels: [f64; 2],
    pub pitch: [f64; 2],
    stated_resolution: Option<[f64; 2]>,
    roles: String,
    coordinates: String,
    masked_lines: [HashSet<i64>; 2],
    masked_pixels: HashSet<Address>,
}

impl Telescope {
    pub fn new(snapshot: &Snapshot) -> Result<Self> {
        let mut planes = Vec::new();
        for path in snapshot.elements(STRUCTURE)? {
            let element = snapshot.element(&path)?;
            if element.parameters.get("number_of_pixels").is_some() {
                planes.push(PixelPlane::new(&element, snapshot.aligned_matrix(&path)?)?);
            }
        }
        planes.retain(|plane| !plane.has_role("passive"));
        if planes.is_empty() {
            return Err(Error::new(errors::NO_PIXEL_PLANES, "the detector has no pixel planes").with_hint(
                "name a Corryvreckan geometry file, or give elements the parameters `number_of_pixels` and `pixel_pitch`",
            ));
        }
        let mut indices = HashMap::default();
        for (index, plane) in planes.iter().enumerate() {
            indices.insert(plane.path.clone(), index);
            if planes
                .iter()
                .filter(|other| other.name() == plane.name())
                .count()
                == 1
            {
                indices.insert(plane.name().to_owned(), index);
            }
        }
        Ok(Self { planes, indices })
    }

    /// The index of the plane that has this name or path.
    pub fn index_of(&self, name: &str) -> Result<usize> {
        let index = self
            .indices
            .get(name)
            .or_else(|| self.indices.get(&*store_path(name)));
        index.copied().ok_or_else(|| self.unknown_plane(name))
    }

    pub fn unknown_plane(&self, name: &str) -> Error {
        let names: Vec<_> = self.planes.iter().map(PixelPlane::name).collect();
        Error::new(
            errors::UNKNOWN_PLANE,
            format!("the detector has no pixel plane `{name}`"),
        )
        .with_note(format!("its {} are {}", names.len(), names.join(", ")))
        .with_hint("give a plane's name, its path, or its index among those")
        .suggesting(name, names)
    }

    pub fn stack(&self) -> Stack {
        Stack::new(self.planes.iter().map(PixelPlane::in_stack).collect())
    }

    /// Its sensor is the index of its plane. A single row of pixels is strips, and measures no v.
    pub fn measurement(&self, hit: &LocalHit) -> Measurement {
        let plane = &self.planes[hit.plane];
        let [u, v] = [0, 1].map(|axis| Coordinate {
            value: hit.position[axis],
            sigma: plane.resolution()[axis],
        });
        Measurement::new(hit.plane as u32, u, (plane.pixels[1] > 1.0).then_some(v))
    }
}

impl PixelPlane {
    fn new(element: &DetectorElement, matrix: Transform) -> Result<Self> {
        let parameter = |name| element.parameters.get(name);
        let numbers = |name| {
            parameter(name)
                .and_then(|value| value.to_doubles())
                .unwrap_or_default()
        };
        let text = |name| parameter(name).and_then(|value| value.as_text());
        let pair = |name| match numbers(name)[..] {
            [first, second] if first > 0.0 && second > 0.0 && (first + second).is_finite() => {
                Ok([first, second])
            }
            _ => Err(Error::new(
                errors::BAD_VALUE,
                format!("`{name}` of {} is not two positive numbers", element.path),
            )
            .with_hint("give it along the columns, then along the rows")),
        };
        let lines = |name| numbers(name).into_iter().map(|line| line as i64).collect();
        let masked = numbers("masked_pixels");
        Ok(Self {
            path: element.path.clone(),
            matrix,
            pixels: pair("number_of_pixels")?,
            pitch: pair("pixel_pitch")?,
            stated_resolution: parameter("spatial_resolution")
                .map(|_| pair("spatial_resolution"))
                .transpose()?,
            roles: text("role").unwrap_or_default().into(),
            coordinates: text("coordinates").unwrap_or("cartesian").into(),
            masked_lines: [lines("masked_columns"), lines("masked_rows")],
            masked_pixels: masked
                .as_chunks()
                .0
                .iter()
                .map(|pixel| address(*pixel))
                .collect(),
        })
    }

    pub fn name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }

    pub fn has_role(&self, role: &str) -> bool {
        self.roles.split(' ').any(|own| own == role)
    }

    pub fn require_cartesian(&self) -> Result<()> {
        if self.coordinates == "cartesian" {
            return Ok(());
        }
        let message = format!(
            "`{}` has {} coordinates, which cannot be turned into lengths",
            self.name(),
            self.coordinates
        );
        Err(Error::new(errors::BAD_PIXEL, message).with_hint("leave its pixels out"))
    }

    /// Whether the description masks a pixel.
    pub fn masks(&self, pixel: Address) -> bool {
        let [columns, rows] = &self.masked_lines;
        columns.contains(&pixel[0])
            || rows.contains(&pixel[1])
            || self.masked_pixels.contains(&pixel)
    }

    /// Whether a column, or a row, is within the matrix.
    pub fn contains(&self, axis: usize, position: f64) -> bool {
        (-0.5..=self.pixels[axis] - 0.5).contains(&position)
    }

    /// From a column and a row to u and v. The origin is the centre of the matrix.
    pub fn local(&self, position: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.pitch[axis] * (position[axis] - (self.pixels[axis] - 1.0) / 2.0))
    }

    pub fn resolution(&self) -> [f64; 2] {
        self.stated_resolution.unwrap_or(self.binary_resolution())
    }

    /// The standard deviation of a flat distribution over one pixel.
    fn binary_resolution(&self) -> [f64; 2] {
        self.pitch.map(|pitch| pitch / 12_f64.sqrt())
    }

    /// A search must not lose tracks by a resolution that is stated too hopefully.
    fn in_stack(&self) -> StackPlane {
        StackPlane {
            matrix: self.matrix,
            size: [0, 1].map(|axis| self.pixels[axis] * self.pitch[axis]),
            resolution: [0, 1]
                .map(|axis| self.resolution()[axis].max(self.binary_resolution()[axis])),
        }
    }
}

/// The pixel that a column and a row are in.
pub(super) fn address(position: [f64; 2]) -> Address {
    position.map(|number| number.round() as i64)
}
