//! From the object of a key to a description with a world.

use std::sync::Arc;

use sagrada_detdesc::{Body, Description, LogicalVolume, Placement, Shape, Solid, Transform};
use sagrada_rootio::{Decoder, Link, Object};
use sagrada_text::{Error, Result};

use crate::alignables::add_alignables;
use crate::key::{DD4HEP, MANAGER};
use crate::materials::Reading;
use crate::members::Members;
use crate::volumes::{GEOMETRY, Volumes};
use crate::{Choices, errors};

/// Half the side of the smallest world that is put around a bare volume, in mm.
const MIN_HALF_SIDE: f64 = 1000.0;
/// The lists of a manager that only a simulation of light uses.
const OPTICAL_LISTS: [(&str, &str); 4] = [
    ("fOpticalSurfaces", "optical surfaces"),
    ("fSkinSurfaces", "skin surfaces"),
    ("fBorderSurfaces", "border surfaces"),
    ("fGDMLMatrices", "tables of properties"),
];

pub(crate) fn read<'a>(record: &'a Decoder<'a>, choices: &Choices) -> Result<Description> {
    let unit = choices.length_unit.unwrap_or_default();
    let manager = manager(record)?.map(|link| Members::read(link, unit.in_mm()));
    let manager = manager.transpose()?;
    let top = match &manager {
        Some(manager) => top_volume(manager)?,
        None => record.top(),
    };
    let mut reading = Reading {
        ignores_stored_lengths: choices.recomputes_lengths,
        has_geant4_densities: false,
    };
    let mut volumes = Volumes::new(unit.in_mm(), reading);
    let mut world = volumes.volume(top)?;
    // No single density tells its unit, since that of a vacuum is plausible in either.
    let doubt_of_densities = volumes.materials.doubt_of_densities();
    if doubt_of_densities.is_some() {
        reading.has_geant4_densities = true;
        volumes = Volumes::new(unit.in_mm(), reading);
        world = volumes.volume(top)?;
    }
    let top_name = top.read()?.text("fName");
    if manager.is_none() {
        world = world_around(world, &top_name, &mut volumes)?;
    }
    Error::all(volumes.faults.into_errors())?;

    let mut warnings = volumes.warnings;
    volumes.materials.warn_of_lengths(unit, &mut warnings);
    let mut description = Description::from_world(world)?;
    if let Some(manager) = &manager {
        add_alignables(&mut description, manager, &top_name, &mut warnings)?;
        description.warn(left_out(&manager.object, record.top().class)?);
    }
    description.warn(doubt_of_densities);
    description.warn(warnings.into_errors());
    Ok(description)
}

fn manager<'a>(record: &'a Decoder<'a>) -> Result<Option<Link<'a>>> {
    match record.top().class {
        MANAGER => Ok(Some(record.top())),
        DD4HEP => record.first_of_class(MANAGER).map(Some).ok_or_else(|| {
            Error::new(errors::UNKNOWN_GEOMETRY, "DD4hep has saved no manager here")
                .with_hint("save it with `geoConverter -compact2tgeo`")
        }),
        _ => Ok(None),
    }
}

fn top_volume<'a>(manager: &Members<'a>) -> Result<Link<'a>> {
    let master = manager.object.link("fMasterVolume")?;
    master
        .or(manager.object.link("fTopVolume")?)
        .ok_or_else(|| {
            let message = format!("the manager `{}` has no top volume", manager.name());
            Error::new(errors::UNKNOWN_GEOMETRY, message)
                .with_hint("call `SetTopVolume` and `CloseGeometry` before it is saved")
        })
}

/// An empty cube about the origin that leaves as much room again around a subdetector.
fn world_around(
    top: Arc<LogicalVolume>,
    top_name: &str,
    volumes: &mut Volumes,
) -> Result<Arc<LogicalVolume>> {
    let corners = top.bounds().into_iter().flatten();
    let reaches = corners.map(f64::abs).filter(|reach| reach.is_finite());
    let half_side = (2.0 * reaches.fold(0.0, f64::max)).max(MIN_HALF_SIDE);
    let size = [2.0 * half_side.ceil(); 3];
    let body = Body {
        solid: Solid::new("World", Shape::Box { size })?,
        material: volumes.materials.vacuum()?,
    };
    let placement = Placement::new(format!("{top_name}_0"), top, Transform::IDENTITY);
    let path = format!("{GEOMETRY}/World");
    Ok(Arc::new(LogicalVolume::new(
        path,
        Some(body),
        vec![placement],
    )))
}

/// A warning that lists what the file has beyond volumes, materials and alignable entries.
fn left_out(manager: &Object, key_class: &str) -> Result<Option<Error>> {
    let mut parts = Vec::new();
    for (member, what) in OPTICAL_LISTS {
        let count = manager.items_of(member)?.len();
        parts.extend((count > 0).then(|| format!("{what} ({count})")));
    }
    if manager.has("fParallelWorld") {
        parts.push("a parallel world".into());
    }
    if key_class == DD4HEP {
        parts.push("DD4hep's own elements, readouts and fields".into());
    }
    let message = format!("parts of the file are not read: {}", parts.join(", "));
    let warning = Error::new(errors::NOT_READ, message)
        .with_hint("every volume and material is, so points and segments are not affected");
    Ok((!parts.is_empty()).then_some(warning))
}
