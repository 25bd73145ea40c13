//! The magnetic field, derived from the conditions of the magnet.

mod cdf;
mod columns;
mod table;

use std::path::PathBuf;
use std::sync::Arc;

use sagrada_detdesc::{Condition, FieldMap, FieldTable, MagneticField, Value};
use sagrada_text::{Error, Result, Source};
use sagrada_xml::{Location, Reach};

use super::lookup::Cached;
use super::{Derived, Snapshot};
use crate::errors;
use table::Stated;

/// The condition by which any detector describes its field.
const FIELD: &str = "/dd/Conditions/MagneticField";
const LHCB_READINGS: &str = "/dd/Conditions/Online/LHCb/Magnet";
const LHCB_HARDWARE: &str = "/dd/Conditions/HardwareProperties/LHCb/Magnet";
/// In ampere.
const LHCB_NOMINAL_CURRENT: f64 = 5850.0;

/// What a job says of the field, in place of what the conditions do.
#[derive(Debug, Clone, Default)]
#[doc(hidden)]
pub struct FieldChoices {
    pub uniform: Option<[f64; 3]>,
    pub files: Vec<Location>,
    /// Where the files that conditions name are, if not in the description.
    pub folder: Option<PathBuf>,
    pub scale: Option<f64>,
    pub is_up: Option<bool>,
    pub nominal_current: Option<f64>,
    pub uses_set_current: bool,
}

/// A map as its files have it.
enum Map {
    Quadrants(Arc<FieldMap>),
    Table(Arc<FieldTable>),
}

impl Cached for Map {
    const COSTLY: bool = true;

    fn bytes(&self) -> usize {
        match self {
            Self::Quadrants(map) => map.bytes(),
            Self::Table(table) => table.bytes(),
        }
    }
}

impl Cached for MagneticField {
    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}

impl Snapshot {
    /// The magnetic field, at the present current and polarity.
    ///
    /// It is what the condition `/dd/Conditions/MagneticField` describes, or else LHCb's
    /// conditions of the magnet. A map is read once, and shared by all currents.
    ///
    /// ```
    /// # use sagrada_conddb::Point;
    /// # use sagrada_store::Detector;
    /// # let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/demo");
    /// # let snapshot = Detector::open(demo)?.at(Point::default());
    /// let [_, vertical, _] = snapshot.field()?.at([0.0, 0.0, 1500.0]);
    /// assert!(vertical.abs() > 0.1 * sagrada_detdesc::units::TESLA);
    /// # Ok::<(), sagrada_text::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `no-field` if the detector describes none, or the error of its map or its readings.
    pub fn field(&self) -> Result<Arc<MagneticField>> {
        let derive = |snapshot: &Snapshot| FieldChoices::default().derive(snapshot);
        self.query(|query| query.get_or_compute(FIELD, || self.watched(query, derive).0))
    }

    fn has(&self, path: &str) -> Result<bool> {
        match self.kind(path) {
            Err(error) if error.kind() == errors::NOT_FOUND => Ok(false),
            kind => kind.map(|_| true),
        }
    }

    /// `condition` may say how to read a table, and where that lies.
    fn field_map(
        &self,
        files: &[Location],
        condition: Option<&Condition>,
    ) -> Result<MagneticField> {
        let stated = condition.map(Stated::by).transpose()?.unwrap_or_default();
        let map = self.query(|query| {
            query.get_or_compute(&format!("{files:?} {stated:?}"), || {
                let sources = files.iter().map(|file| Ok(query.read_file(file)?.source));
                Map::read(&sources.collect::<Result<Vec<_>>>()?, &stated, &|it| {
                    self.warn(it)
                })
            })
        })?;
        let placed = condition.filter(|it| it.parameters.get("Origin").is_some());
        let origin = placed
            .map(|it| finite(it, "Origin", it.numbers("Origin")?))
            .transpose()?;
        Ok(match &*map {
            Map::Quadrants(map) => MagneticField::mapped(map.clone()),
            Map::Table(table) => {
                MagneticField::tabulated(table.clone(), origin.unwrap_or_default())
            }
        })
    }
}

impl Map {
    fn read(sources: &[Arc<Source>], stated: &Stated, warn: &dyn Fn(Error)) -> Result<Self> {
        if let [source] = sources
            && !cdf::is_cdf(source)
        {
            return Ok(Self::Table(Arc::new(stated.read(source, warn)?)));
        }
        let quadrants = sources.iter().map(|source| cdf::read(source));
        let map = match &quadrants.collect::<Result<Vec<_>>>()?[..] {
            [(all, is_axial)] => {
                if *is_axial {
                    warn(cdf::doubt_of_mirroring(&sources[0]));
                }
                FieldMap::from_quadrants([all; 4])?
            }
            [(a, _), (b, _), (c, _), (d, _)] => FieldMap::from_quadrants([a, b, c, d])?,
            _ => {
                let message = format!("a field map cannot have {} files", sources.len());
                return Err(Error::new(errors::BAD_FIELD_MAP, message)
                    .with_hint("give one for each quadrant, or one for all"));
            }
        };
        stated.warning_if_any().into_iter().for_each(warn);
        Ok(Self::Quadrants(Arc::new(map)))
    }
}

impl FieldChoices {
    pub fn into_recipe(self) -> Derived<MagneticField> {
        Derived::new("magnetic field", move |snapshot| self.derive(snapshot))
    }

    fn derive(&self, snapshot: &Snapshot) -> Result<MagneticField> {
        match (self.uniform, self.scale) {
            (Some(vector), scale) => Ok(MagneticField::uniform(vector).scaled(scale.unwrap_or(1.0))),
            (None, Some(scale)) if !self.files.is_empty() => Ok(snapshot.field_map(&self.files, None)?.scaled(scale)),
            _ if snapshot.has(FIELD)? => self.described(snapshot, &*snapshot.condition(FIELD)?),
            _ if snapshot.has(LHCB_HARDWARE)? => self.lhcb(snapshot),
            _ => Err(Error::new(errors::NO_FIELD, "the detector describes no magnetic field").with_hint(format!(
                "add the condition {FIELD}; or, in a job, set `MagneticFieldSvc.UseConstantField`"
            ))),
        }
    }

    fn described(&self, snapshot: &Snapshot, field: &Condition) -> Result<MagneticField> {
        Stated::doubts(field).for_each(|doubt| snapshot.warn(doubt));
        let has = |name| field.parameters.get(name).is_some();
        let nominal = if has("Uniform") && self.files.is_empty() {
            MagneticField::uniform(finite(field, "Uniform", field.numbers("Uniform")?)?)
        } else {
            self.mapped(snapshot, field)?
        };
        let scale = match self.scale {
            Some(scale) => scale,
            None if has("Readings") => {
                let readings = snapshot.condition(field.text("Readings")?)?;
                let nominal_current = self
                    .nominal_current
                    .map_or_else(|| field.double("NominalCurrent"), Ok)?;
                let sign = if self.is_up(|| Ok(readings.clone()))? {
                    1.0
                } else {
                    -1.0
                };
                sign * relative_current(&readings, nominal_current)?
            }
            None => 1.0,
        };
        Ok(nominal.scaled(scale))
    }

    /// LHCb has measured a map and a scale for each polarity.
    fn lhcb(&self, snapshot: &Snapshot) -> Result<MagneticField> {
        let reading = if self.uses_set_current {
            "Set"
        } else {
            "Measured"
        };
        let readings = || snapshot.condition(&format!("{LHCB_READINGS}/{reading}"));
        let polarity = if self.is_up(readings)? { "Up" } else { "Down" };
        let hardware = |name| snapshot.condition(&format!("{LHCB_HARDWARE}/{name}{polarity}"));
        let scale = match self.scale {
            Some(scale) => scale,
            None => {
                let scale = hardware("Scale")?;
                let [offset, slope] = finite(&scale, "Coeffs", scale.numbers("Coeffs")?)?;
                let nominal_current = self.nominal_current.unwrap_or(LHCB_NOMINAL_CURRENT);
                offset + slope * relative_current(&*readings()?, nominal_current)?
            }
        };
        Ok(self
            .mapped(snapshot, &*hardware("FieldMapFiles")?)?
            .scaled(scale))
    }

    fn is_up(&self, readings: impl FnOnce() -> Result<Arc<Condition>>) -> Result<bool> {
        match self.is_up {
            Some(is_up) => Ok(is_up),
            None => Ok(reading(&*readings()?, "Polarity")? > 0.0),
        }
    }

    /// The map of the chosen files, or else of the `Files` of a condition.
    fn mapped(&self, snapshot: &Snapshot, condition: &Condition) -> Result<MagneticField> {
        if !self.files.is_empty() {
            return snapshot.field_map(&self.files, Some(condition));
        }
        let names = match condition.value("Files")? {
            Value::List(names) if names.iter().all(|name| name.as_text().is_some()) => {
                names.iter().filter_map(Value::as_text).collect()
            }
            _ => vec![condition.text("Files")?],
        };
        let locate = |name| {
            let file = Location::layered("/").join(name, Reach::Layers)?;
            Ok(match &self.folder {
                Some(folder) => Location::Outside(format!("{}{file}", folder.display()).into()),
                None => file,
            })
        };
        let files: Vec<_> = names.into_iter().map(locate).collect::<Result<_>>()?;
        snapshot.field_map(&files, Some(condition)).map_err(|error| {
            let error = error.with_note(format!("{} names the field map", condition.path));
            if error.kind() == errors::MISSING_FILE { error.with_hint("add the folder of the maps with `--overlay`; in a job, as `MagneticFieldSvc.FieldMapPath`") } else { error }
        })
    }
}

fn reading(condition: &Condition, name: &str) -> Result<f64> {
    let [number] = finite(condition, name, [condition.double(name)?])?;
    Ok(number)
}

fn finite<const N: usize>(
    condition: &Condition,
    name: &str,
    numbers: [f64; N],
) -> Result<[f64; N]> {
    if numbers.iter().all(|number| number.is_finite()) {
        return Ok(numbers);
    }
    let message = format!("`{name}` of the condition {} is not finite", condition.path);
    Err(Error::new(errors::BAD_VALUE, message).with_hint("correct it, or set it with an override"))
}

fn relative_current(readings: &Condition, nominal_current: f64) -> Result<f64> {
    let relative = reading(readings, "Current")? / nominal_current;
    if relative.is_finite() {
        return Ok(relative);
    }
    Err(Error::new(
        errors::BAD_VALUE,
        format!("the magnet's nominal current is {nominal_current}"),
    )
    .with_hint("set `NominalCurrent` to the current at which the field is as described"))
}
