//! From planes to volumes and detector elements.

use std::sync::Arc;

use sagrada_detdesc::units::{G_PER_CM3, GRAM, UM};
use sagrada_detdesc::{
    Body, Description, LogicalVolume, Material, MaterialProperties, Parameters, Placement, Shape,
    Solid, Value,
};
use sagrada_text::{Error, Result, Source};

use crate::device::Device;
use crate::errors;
use crate::mask::Mask;

const WORLD: &str = "Telescope";
/// Room around the planes, in mm, for them to be moved and for particles to start. The world grows
/// in steps of it, so that two alignments of a telescope have the same one.
const MARGIN: f64 = 1000.0;
const MIN_THICKNESS: f64 = 10.0 * UM;
const SILICON_DENSITY: f64 = 2.329 * G_PER_CM3;
/// Geant4's, for space between galaxies.
const VACUUM_DENSITY: f64 = 1e-25 * G_PER_CM3;

/// The store path of the detector element that a section becomes.
pub fn element_path(section: &str) -> String {
    format!("/dd/Structure/{WORLD}/{section}")
}

pub(crate) fn describe(
    source: &Source,
    devices: &[Device],
    masks: Vec<Mask>,
) -> Result<Description> {
    if devices.is_empty() {
        return Err(Error::new(
            errors::BAD_TELESCOPE,
            format!("{} has no plane", source.name()),
        )
        .with_hint(
            "give each plane a section with `position`, `number_of_pixels` and `pixel_pitch`",
        ));
    }
    let vacuum = element("Vacuum", 1.008, 1.0, VACUUM_DENSITY)?;
    let (mut placements, mut reach) = (Vec::new(), [0.0_f64; 3]);
    for device in devices {
        let (thickness, material) = filling(device, devices, &vacuum)?;
        let [width, height] = [0, 1].map(|axis| device.pixels[axis] as f64 * device.pitch[axis]);
        let radius = width.hypot(height).hypot(thickness) / 2.0;
        for (reach, position) in reach.iter_mut().zip(device.pose.position) {
            *reach = reach.max(position.abs() + radius);
        }
        let name = device.section.name;
        let plate = cuboid(
            &format!("Planes/{name}"),
            [width, height, thickness],
            material,
            Vec::new(),
        )?;
        placements.push(Placement::new(name, plate, device.pose.matrix()));
    }
    let size = reach.map(|reach| 2.0 * MARGIN * ((reach / MARGIN).ceil() + 1.0));
    let mut description = Description::from_world(cuboid(WORLD, size, vacuum, placements)?)?;
    for (replica, (device, mask)) in devices.iter().zip(masks).enumerate() {
        description.add_named_element(device.section.name, &[replica], parameters(device, mask))?;
    }
    Ok(description)
}

/// As much silicon as has the plane's budget. Where that would come near another plane, or be too
/// thin, the thickness is bounded and the density makes up for it.
fn filling(
    device: &Device,
    all: &[Device],
    vacuum: &Arc<Material>,
) -> Result<(f64, Arc<Material>)> {
    if device.material_budget == 0.0 {
        return Ok((MIN_THICKNESS, vacuum.clone()));
    }
    let silicon = |name: &str, density| element(name, 28.0855, 14.0, density);
    let natural = silicon("Silicon", SILICON_DENSITY)?;
    let natural_thickness = device.material_budget * natural.properties.radiation_length;
    let distance = |other: &Device| {
        let [x, y, z] =
            [0, 1, 2].map(|axis| other.pose.position[axis] - device.pose.position[axis]);
        x.hypot(y).hypot(z)
    };
    let distances = all.iter().map(distance).filter(|distance| *distance > 0.0);
    let room = distances.fold(f64::INFINITY, f64::min) / 2.0;
    let thickness = natural_thickness.min(room).max(MIN_THICKNESS);
    if thickness == natural_thickness {
        return Ok((thickness, natural));
    }
    let density = SILICON_DENSITY * natural_thickness / thickness;
    Ok((
        thickness,
        silicon(&format!("Silicon_{}", device.section.name), density)?,
    ))
}

fn element(
    name: &str,
    grams_per_mole: f64,
    atomic_number: f64,
    density: f64,
) -> Result<Arc<Material>> {
    let mut given = MaterialProperties::default();
    given.density = density;
    let path = format!("/dd/Materials/{name}");
    Material::element(&path, grams_per_mole * GRAM, atomic_number, given).map(Arc::new)
}

fn cuboid(
    name: &str,
    size: [f64; 3],
    material: Arc<Material>,
    placements: Vec<Placement>,
) -> Result<Arc<LogicalVolume>> {
    let solid = Solid::new(name.replace('/', "_"), Shape::Box { size })?;
    let path = format!("/dd/Geometry/{name}");
    Ok(Arc::new(LogicalVolume::new(
        path,
        Some(Body { solid, material }),
        placements,
    )))
}

fn parameters(device: &Device, mask: Mask) -> Parameters {
    let mut parameters = Parameters::default();
    if let Some(kind) = device.section.get("type") {
        parameters.insert("type", Value::Text(kind.text().into()));
    }
    if !device.roles.is_empty() {
        parameters.insert("role", Value::Text(device.roles.join(" ")));
    }
    parameters.insert("coordinates", Value::Text(device.coordinates.clone()));
    parameters.insert("number_of_pixels", Value::Ints(device.pixels.into()));
    parameters.insert("pixel_pitch", Value::Doubles(device.pitch.into()));
    if let Some(resolution) = device.resolution {
        parameters.insert("spatial_resolution", Value::Doubles(resolution.into()));
    }
    parameters.insert("material_budget", Value::Double(device.material_budget));
    for (name, indices) in [
        ("masked_columns", mask.columns),
        ("masked_rows", mask.rows),
        ("masked_pixels", mask.pixels),
    ] {
        if !indices.is_empty() {
            parameters.insert(name, Value::Ints(indices));
        }
    }
    parameters
}
