//! Materials, with the radiation and interaction lengths that the file has stored.

use std::sync::Arc;

use foldhash::HashMap;
use sagrada_detdesc::units::{G_PER_CM3, GRAM};
use sagrada_detdesc::{Material, MaterialProperties, Share, State};
use sagrada_rootio::Link;
use sagrada_text::{Error, Result};

use crate::members::Members;
use crate::remarks::Remarks;
use crate::volumes::store_name;
use crate::{LengthUnit, errors};

const MATERIALS: &str = "/dd/Materials";
/// ROOT takes a material for vacuum if its A or its Z is less.
const LIGHTEST_ATOM: f64 = 0.9;
/// What stands for vacuum, as in Geant4.
const HYDROGEN: Atom = Atom { z: 1.0, a: 1.008 };
/// In g/cm3. ROOT gives anything thinner a radiation length of 1e30.
const THINNEST_MATTER: f64 = 1e-10;
/// In g/cm3. In Geant4's units even air has a million times this number.
const DENSEST_MATTER: f64 = 1e9;
/// How far ROOT's formula for a radiation length may be from ours, which is most for hydrogen.
const FORMULAS_AGREE: f64 = 0.1;
/// Within this factor a stored length is the user's own choice, and draws no warning.
const PLAUSIBLE_FACTOR: f64 = 2.0;

#[derive(Clone, Copy)]
struct Atom {
    z: f64,
    /// In g/mole.
    a: f64,
}

/// How the numbers of materials are taken.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reading {
    pub ignores_stored_lengths: bool,
    /// Whether densities are in Geant4's units, which are ours, and not in g/cm3.
    pub has_geant4_densities: bool,
}

#[derive(Default)]
pub(crate) struct Materials {
    reading: Reading,
    by_id: HashMap<usize, Arc<Material>>,
    by_path: HashMap<String, Vec<Arc<Material>>>,
    /// Each one that is no vacuum, and its stored radiation length over that of its composition.
    ratios: Vec<(String, f64)>,
}

impl Materials {
    pub fn new(reading: Reading) -> Self {
        Self {
            reading,
            ..Self::default()
        }
    }

    /// A warning if the densities read so far cannot be in g/cm3. edep-sim saves such files.
    pub fn doubt_of_densities(&self) -> Option<Error> {
        let mut all = self.by_path.values().flatten();
        let is_absurd =
            all.any(|material| material.properties.density > DENSEST_MATTER * G_PER_CM3);
        is_absurd.then(|| {
            let message = "densities are taken in Geant4's units, since they cannot be in g/cm3";
            Error::new(errors::WRONG_UNIT, message)
                .with_hint("such a file mostly has its lengths in mm too: `--length-unit mm`")
        })
    }

    /// The material of a `TGeoMedium`, if it has one.
    pub fn of_medium(&mut self, medium: Link, unit: f64) -> Result<Option<Arc<Material>>> {
        if let Some(known) = self.by_id.get(&medium.id()) {
            return Ok(Some(known.clone()));
        }
        let Some(link) = medium.read()?.link("fMaterial")? else {
            return Ok(None);
        };
        let material = self.read(&Members::read(link, unit)?)?;
        let material = self.shared(material);
        self.by_id.insert(medium.id(), material.clone());
        Ok(Some(material))
    }

    /// For a world that the file lacks, and a volume with no medium.
    pub fn vacuum(&mut self) -> Result<Arc<Material>> {
        let parts = [(element(HYDROGEN)?, Share::Mass(1.0))];
        let path = format!("{MATERIALS}/NoMaterial");
        Ok(self.shared(Material::mixture(&path, &parts, Default::default())?))
    }

    /// Files that are put together from parts define one material many times.
    fn shared(&mut self, material: Material) -> Arc<Material> {
        let namesakes = self.by_path.entry(material.path.clone()).or_default();
        if let Some(known) = namesakes.iter().find(|known| ***known == material) {
            return known.clone();
        }
        namesakes.push_mut(Arc::new(material)).clone()
    }

    fn read(&mut self, stored: &Members) -> Result<Material> {
        let path = format!("{MATERIALS}/{}", store_name(&stored.name()));
        let mut atoms = composition(stored)?;
        atoms.retain(|(atom, share)| atom.z.min(atom.a) >= LIGHTEST_ATOM && *share > 0.0);
        let mut given = bulk_properties(stored, self.reading)?;
        let is_vacuum = atoms.is_empty() || given.density < THINNEST_MATTER * G_PER_CM3;
        if atoms.is_empty() {
            // Whatever density it states, ROOT lets it stop nothing.
            given.density = given.density.min(THINNEST_MATTER * G_PER_CM3);
            atoms.push((HYDROGEN, 1.0));
        }
        let part = |&(atom, share): &(Atom, f64)| Ok((element(atom)?, Share::Mass(share)));
        let parts = atoms.iter().map(part).collect::<Result<Vec<_>>>()?;
        let mut material = Material::mixture(&path, &parts, given)?;
        if self.reading.ignores_stored_lengths {
            return Ok(material);
        }

        // Old versions of ROOT leave a length at 0 that they have not computed.
        let length = |member| Some(stored.object.float(member) * stored.unit).filter(is_length);
        let properties = &mut material.properties;
        if let Some(radiation_length) = length("fRadLen") {
            let ratio = radiation_length / properties.radiation_length;
            self.ratios
                .extend((!is_vacuum).then(|| (stored.name(), ratio)));
            properties.radiation_length = radiation_length;
        }
        properties.interaction_length = length("fIntLen").unwrap_or(properties.interaction_length);
        Ok(material)
    }

    /// Warns of stored radiation lengths that are far from those of the composition.
    ///
    /// If most are off by the ratio of two units, they are the only trace of the file's unit.
    pub fn warn_of_lengths(&self, unit: LengthUnit, warnings: &mut Remarks) {
        let fits = |other: LengthUnit, ratio: f64| {
            (ratio * other.in_mm() / unit.in_mm() - 1.0).abs() < FORMULAS_AGREE
        };
        let fits_most = |other: &LengthUnit| {
            let fitting = self.ratios.iter().filter(|(_, ratio)| fits(*other, *ratio));
            *other != unit && 2 * fitting.count() > self.ratios.len()
        };
        let likely = LengthUnit::ALL.into_iter().find(fits_most);
        let plausible = 1.0 / PLAUSIBLE_FACTOR..PLAUSIBLE_FACTOR;
        for (name, ratio) in &self.ratios {
            let warning = match likely {
                Some(other) if fits(other, *ratio) => other_unit(unit, other),
                _ if plausible.contains(ratio) => continue,
                _ => far_from_composition(),
            };
            warnings.add(warning, "material", name);
        }
    }
}

fn is_length(length: &f64) -> bool {
    *length > 0.0 && length.is_finite()
}

/// Each atom with its fraction of the mass.
fn composition(stored: &Members) -> Result<Vec<(Atom, f64)>> {
    if !stored.object.has("fWeights") {
        let (z, a) = (stored.number("fZ")?, stored.number("fA")?);
        return Ok(vec![(Atom { z, a }, 1.0)]);
    }
    let column = |member| stored.counted(member, "fNelements");
    let atoms = column("fZmixture")?.into_iter().zip(column("fAmixture")?);
    let shares = column("fWeights")?;
    if shares.iter().any(|share| *share < 0.0) {
        let message = format!("the mixture `{}` has a negative share", stored.name());
        return Err(Error::new(errors::INVALID_MATERIAL, message)
            .with_hint("mend the macro that builds it"));
    }
    Ok(atoms.map(|(z, a)| Atom { z, a }).zip(shares).collect())
}

fn bulk_properties(stored: &Members, reading: Reading) -> Result<MaterialProperties> {
    let mut given = MaterialProperties::default();
    let unit = if reading.has_geant4_densities {
        1.0
    } else {
        G_PER_CM3
    };
    given.density = stored.number("fDensity")? * unit;
    // Old files have neither. The units are kelvin and MeV/mm3, as ours are.
    let positive = |member| stored.object.number(member).filter(is_length);
    given.temperature = positive("fTemperature").unwrap_or(given.temperature);
    given.pressure = positive("fPressure").unwrap_or(given.pressure);
    given.state = match stored.object.int("fState") {
        1 => State::Solid,
        2 => State::Liquid,
        3 => State::Gas,
        _ => State::Undefined,
    };
    Ok(given)
}

/// A mixture gives only the numbers of its elements, so those make the name.
fn element(Atom { z, a }: Atom) -> Result<Arc<Material>> {
    let path = format!("{MATERIALS}/Elements/Z{z}_A{a}");
    Material::element(&path, a * GRAM, z, Default::default()).map(Arc::new)
}

fn other_unit(unit: LengthUnit, other: LengthUnit) -> Error {
    let message = format!(
        "lengths are taken in {unit}, but radiation lengths look as if they were in {other}"
    );
    Error::new(errors::WRONG_UNIT, message).with_hint(format!(
        "if all lengths are, give `--length-unit {other}`; if not, `--recompute-lengths`"
    ))
}

fn far_from_composition() -> Error {
    let message = format!(
        "stored radiation lengths are used, though they differ from the composition's by over a \
         factor of {PLAUSIBLE_FACTOR}"
    );
    Error::new(errors::IMPLAUSIBLE_VALUE, message)
        .with_hint("ROOT uses them too; `--recompute-lengths` takes those of the composition")
}
