//! Which key of a file holds the geometry.

use sagrada_rootio::{Index, Key};
use sagrada_text::{Error, Result};

use crate::errors;
use crate::matrices::MATRIX_CLASSES;
use crate::remarks::some_of;

pub(crate) const MANAGER: &str = "TGeoManager";
/// What DD4hep's `saveROOT` writes. It has a manager inside.
pub(crate) const DD4HEP: &str = "DD4hepRootPersistency";
const BARE_VOLUMES: [&str; 2] = ["TGeoVolume", "TGeoVolumeAssembly"];

/// The key that is `wanted`, or else the only manager, or else the only volume.
pub(crate) fn choose<'a>(file: &str, index: &'a Index, wanted: Option<&str>) -> Result<&'a Key> {
    let of_classes = |classes: &[&str]| -> Vec<(&'a String, &'a Key)> {
        let keys = index.keys.iter();
        keys.filter(|(_, key)| classes.contains(&&*key.class))
            .collect()
    };
    let (managers, volumes) = (of_classes(&[MANAGER, DD4HEP]), of_classes(&BARE_VOLUMES));
    let all = [&managers[..], &volumes].concat();
    if all.is_empty() {
        return Err(no_geometry(file, index));
    }
    let names = || all.iter().map(|(path, _)| path.as_str());
    let refusal = |problem: String| {
        let names = some_of(names().map(|path| format!("`{path}`")));
        Error::new(errors::UNKNOWN_GEOMETRY, format!("{file} has {problem}"))
            .with_hint(format!("choose with `--root-key` among {names}"))
    };
    match (wanted, &managers[..], &volumes[..]) {
        (Some(wanted), ..) => {
            let path = wanted.trim_matches('/');
            let found = index.keys.get(path).or(index.cycles.get(path));
            let is_geometry = |key: &&Key| all.iter().any(|(_, known)| known.class == key.class);
            let unknown = || refusal(format!("no geometry `{wanted}`")).suggesting(wanted, names());
            found.filter(is_geometry).ok_or_else(unknown)
        }
        (None, [(_, only)], _) | (None, [], [(_, only)]) => Ok(only),
        (None, ..) => Err(refusal(format!("{} geometries", all.len()))),
    }
}

fn no_geometry(file: &str, index: &Index) -> Error {
    let message = if index.keys.is_empty() {
        format!("{file} holds no geometry, and nothing else")
    } else {
        let keys = index.keys.iter();
        let held = some_of(keys.map(|(path, key)| format!("the {} `{path}`", key.class)));
        format!("{file} holds no geometry, but {held}")
    };
    let is_for_display = |key: &Key| key.class.contains("EveGeoShapeExtract");
    let hint = if index.keys.values().any(is_for_display) {
        "an extract for an event display has no materials; use the geometry that it was made from"
    } else {
        "a geometry is a `TGeoManager` or a `TGeoVolume`; in ROOT, `gGeoManager->Export` writes one"
    };
    Error::new(errors::UNKNOWN_GEOMETRY, message).with_hint(hint)
}

/// Some experiments save a matrix beside a subdetector, by which their software places it.
pub(crate) fn unused_matrices(index: &Index, chosen: &Key) -> Vec<Error> {
    if !BARE_VOLUMES.contains(&&*chosen.class) {
        return Vec::new();
    }
    let warning = |(path, key): (&String, &Key)| {
        let message = format!(
            "the {} `{path}` beside `{}` is not applied: answers are in that volume's own frame",
            key.class, chosen.name
        );
        Error::new(errors::NOT_READ, message)
            .with_hint("to have it placed, save the manager of the whole setup")
    };
    let is_matrix = |(_, key): &(&String, &Key)| MATRIX_CLASSES.contains(&&*key.class);
    index.keys.iter().filter(is_matrix).map(warning).collect()
}
