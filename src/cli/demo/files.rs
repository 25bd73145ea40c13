//! The demo's description and jobs, which the program carries in it.

use std::fs;
use std::path::Path;

use sagrada_text::{Error, Result};

macro_rules! demo_files {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("../../../examples/demo/", $name)))),*] };
}

const FILES: &[(&str, &str)] = demo_files![
    "detector.xml",
    "materials.xml",
    "align.opts",
    "detector.opts",
    "job.opts",
    "reconstruct.opts",
    "simulate.opts",
    "Calorimeter/geometry.xml",
    "Conditions/conditions.xml",
    "Magnet/dipole.cdf",
    "Magnet/geometry.xml",
    "Tracker/geometry.xml",
    "Tracker/half.ent",
    "Tracker/left.xml",
    "Tracker/right.xml",
    "Tracker/structure.xml",
];

pub(super) fn write_missing(folder: &Path) -> Result<()> {
    for (name, text) in FILES {
        let file = folder.join(name);
        if !file.exists() {
            let written = fs::create_dir_all(file.parent().unwrap_or(folder))
                .and_then(|()| fs::write(&file, text));
            written.map_err(|cause| Error::io("write", &file, &cause))?;
        }
    }
    Ok(())
}
