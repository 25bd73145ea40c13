//! What a section means.

use std::f64::consts::TAU;

use sagrada_detdesc::Transform;
use sagrada_text::{Error, Result, nearest};

use crate::errors;
use crate::orientation::OrientationMode;
use crate::sections::{Section, Setting};
use crate::values::{ANGLE, LENGTH, NO_UNIT};

const MAX_PIXELS_IN_A_LINE: f64 = 1e6;
/// In mm.
const MIN_PITCH: f64 = 1e-6;
/// In radiation lengths.
const MAX_MATERIAL_BUDGET: f64 = 1e3;

const USED_KEYS: [&str; 11] = [
    "coordinates",
    "mask_file",
    "material_budget",
    "number_of_pixels",
    "orientation",
    "orientation_mode",
    "pixel_pitch",
    "position",
    "role",
    "spatial_resolution",
    "type",
];
/// Those of Corryvreckan that have no bearing on where a pixel is, or that belong to other grids.
const OTHER_KEYS: [&str; 8] = [
    "alignment_update_granularity",
    "big_pixel_spatial_resolution",
    "big_pixels",
    "calibration_file",
    "roi",
    "time_offset",
    "time_resolution",
    "timing_offset",
];
const ROLES: [&str; 5] = ["none", "reference", "dut", "auxiliary", "passive"];

/// A plane that has a place and a size. Lengths are in mm, and pairs are columns, then rows.
pub(crate) struct Device<'a> {
    pub section: &'a Section<'a>,
    pub pose: Pose,
    pub roles: Vec<String>,
    pub coordinates: String,
    pub pixels: [i64; 2],
    pub pitch: [f64; 2],
    pub resolution: Option<[f64; 2]>,
    /// In radiation lengths.
    pub material_budget: f64,
}

/// Where the centre of a plane's pixels is, and how it is turned.
pub(crate) struct Pose {
    pub position: [f64; 3],
    pub angles: [f64; 3],
    pub mode: OrientationMode,
}

impl<'a> Device<'a> {
    /// `None` for a section that is no plane, such as that of a trigger unit.
    pub fn read(section: &'a Section<'a>, warnings: &mut Vec<Error>) -> Result<Option<Self>> {
        refuse_main_configuration(section)?;
        let roles = roles(section)?;
        let coordinates = coordinates(section, warnings)?;
        if coordinates == "polar" {
            return Ok(None);
        }
        let material_budget = material_budget(section)?;
        if roles.iter().any(|role| role == "auxiliary") {
            if material_budget.is_some_and(|budget| budget > 0.0) {
                let message = format!(
                    "`{}` is auxiliary, so its material is left out",
                    section.name
                );
                let hint = "give it a size and `role = passive`, if tracks cross it";
                warnings.push(
                    section
                        .error(errors::IGNORED_DEVICE, message)
                        .with_hint(hint),
                );
            }
            return Ok(None);
        }
        check_keys(section, warnings)?;
        let device = Self {
            section,
            pose: Pose::read(section)?,
            roles,
            coordinates,
            pixels: pixel_counts(required(section, "number_of_pixels")?)?,
            pitch: lengths(required(section, "pixel_pitch")?)?,
            resolution: section.get("spatial_resolution").map(lengths).transpose()?,
            material_budget: material_budget.unwrap_or(0.0),
        };
        if material_budget.is_none() {
            let message = "planes with no `material_budget` are taken to have no material";
            let hint = "give each its thickness in radiation lengths, to allow for scattering";
            warnings.push(
                section
                    .error(errors::MISSING_PARAMETER, message)
                    .with_hint(hint),
            );
        }
        warnings.extend(forgotten_units(section));
        Ok(Some(device))
    }
}

impl Pose {
    pub fn read(section: &Section) -> Result<Self> {
        let vector = |key, units| {
            section
                .get(key)
                .map_or(Ok([0.0; 3]), |it| it.numbers(units))
        };
        let mode = match section.get("orientation_mode") {
            None => OrientationMode::Xyz,
            Some(mode) => OrientationMode::named(mode.text())
                .ok_or_else(|| mode.must_be("`xyz`, `zyx` or `zxz`"))?,
        };
        Ok(Self {
            position: vector("position", LENGTH)?,
            angles: vector("orientation", ANGLE)?,
            mode,
        })
    }

    pub fn matrix(&self) -> Transform {
        Transform::translation(self.position) * self.mode.rotation(self.angles)
    }
}

fn refuse_main_configuration(section: &Section) -> Result<()> {
    let Some(geometry) = section.get("detectors_file") else {
        return Ok(());
    };
    let message = "this is the configuration of a run, and no geometry";
    Err(geometry
        .error(errors::BAD_TELESCOPE, message)
        .with_hint(format!("its geometry is in {}", geometry.text())))
}

/// Corryvreckan ignores unknown keys. One that is a needed key misspelt would move a plane.
fn check_keys(section: &Section, warnings: &mut Vec<Error>) -> Result<()> {
    let is_known = |key| USED_KEYS.contains(&key) || OTHER_KEYS.contains(&key);
    for Setting { key, .. } in section.settings.iter().filter(|it| !is_known(it.key)) {
        let fault = |message: String| {
            Error::new(errors::UNKNOWN_KEY, message).at(section.source.place_of(key))
        };
        let absent = USED_KEYS
            .into_iter()
            .filter(|known| section.get(known).is_none());
        if let Some(meant) = nearest(key, absent).filter(|meant| meant.len() > "role".len()) {
            return Err(fault(format!("`{key}` is no key of a plane"))
                .with_hint(format!("did you mean `{meant}`?")));
        }
        let warning = fault(format!("`{key}` is no key of a plane, and has no effect"))
            .with_hint("it is kept when the file is written back");
        warnings.push(warning.suggesting(key, USED_KEYS.into_iter().chain(OTHER_KEYS)));
    }
    Ok(())
}

fn required<'a>(section: &Section<'a>, key: &str) -> Result<Setting<'a>> {
    section.get(key).ok_or_else(|| {
        section
            .error(
                errors::MISSING_PARAMETER,
                format!("`{}` has no `{key}`", section.name),
            )
            .with_hint(
                "give a plane `number_of_pixels` and `pixel_pitch`, and any other device \
                 `role = auxiliary`; the models that Allpix Squared names in `type` are not read",
            )
    })
}

fn roles(section: &Section) -> Result<Vec<String>> {
    let Some(setting) = section.get("role") else {
        return Ok(Vec::new());
    };
    let roles: Vec<_> = setting.items().map(str::to_lowercase).collect();
    if roles.iter().any(|role| !ROLES.contains(&role.as_str())) {
        return Err(setting.must_be(&format!("among {}", ROLES.join(", "))));
    }
    Ok(roles)
}

fn coordinates(section: &Section, warnings: &mut Vec<Error>) -> Result<String> {
    let Some(setting) = section.get("coordinates") else {
        return Ok("cartesian".into());
    };
    let coordinates = setting.text().to_lowercase();
    let outcome = match coordinates.as_str() {
        "cartesian" => return Ok(coordinates),
        "hexagonal" | "cartesian_module" => "its size is that of a plain grid",
        "polar" => "it is left out",
        _ => return Err(setting.must_be("`cartesian`, `cartesian_module`, `hexagonal` or `polar`")),
    };
    let message = format!(
        "`{}` has {coordinates} coordinates: {outcome}",
        section.name
    );
    let hint = "only the pixels of a cartesian plane can be turned into hits";
    warnings.push(
        setting
            .error(errors::IGNORED_DEVICE, message)
            .with_hint(hint),
    );
    Ok(coordinates)
}

fn material_budget(section: &Section) -> Result<Option<f64>> {
    let Some(setting) = section.get("material_budget") else {
        return Ok(None);
    };
    let [budget] = setting.numbers(NO_UNIT)?;
    if !(0.0..=MAX_MATERIAL_BUDGET).contains(&budget) {
        return Err(setting.must_be(&format!(
            "from 0 to {MAX_MATERIAL_BUDGET} radiation lengths"
        )));
    }
    Ok(Some(budget))
}

fn pixel_counts(setting: Setting) -> Result<[i64; 2]> {
    let counts = setting.numbers::<2>(NO_UNIT)?;
    let is_count =
        |count: &f64| count.fract() == 0.0 && (1.0..=MAX_PIXELS_IN_A_LINE).contains(count);
    if !counts.iter().all(is_count) {
        return Err(setting.must_be(&format!(
            "two whole numbers from 1 to {MAX_PIXELS_IN_A_LINE}"
        )));
    }
    Ok(counts.map(|count| count as i64))
}

fn lengths(setting: Setting) -> Result<[f64; 2]> {
    let lengths = setting.numbers::<2>(LENGTH)?;
    if lengths.iter().any(|length| *length < MIN_PITCH) {
        return Err(setting.must_be("two positive lengths"));
    }
    Ok(lengths)
}

/// Warnings for bare numbers that are likely to be meant as degrees or µm.
fn forgotten_units(section: &Section) -> Vec<Error> {
    let bounds = [
        ("orientation", TAU, "radian", "deg"),
        ("pixel_pitch", 1.0, "mm", "um"),
        ("spatial_resolution", 1.0, "mm", "um"),
    ];
    let warning = |(key, bound, taken, meant)| {
        let setting = section.get(key)?;
        let is_large = |item: &&str| item.parse().is_ok_and(|number: f64| number.abs() > bound);
        let item = setting.items().find(is_large)?;
        let message = format!(
            "`{item}` in `{key}` of `{}` has no unit, so it is in {taken}",
            section.name
        );
        let hint = format!("write `{item}{meant}` if that is meant");
        Some(
            setting
                .error(errors::IMPLAUSIBLE_VALUE, message)
                .with_hint(hint),
        )
    };
    bounds.into_iter().filter_map(warning).collect()
}
