//! The demo's description and jobs, which the program carries in it.

use std::path::Path;

use sagrada_text::{Error, FolderWrites, Result};

use super::mille;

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
    let mut writes = FolderWrites::default();
    let tracks = mille::tracks().map_err(|cause| Error::io("write", folder, &cause))?;
    let for_pede = [
        ("pede/steer.txt", mille::STEERING),
        ("pede/labels.csv", mille::LABELS),
    ];
    let texts = FILES
        .iter()
        .chain(&for_pede)
        .map(|(name, text)| (*name, text.as_bytes()));
    for (name, content) in texts.chain([("pede/tracks.bin", &tracks[..])]) {
        if !folder.join(name).exists() {
            writes.add(folder, name.as_ref(), content)?;
        }
    }
    writes.publish()
}
