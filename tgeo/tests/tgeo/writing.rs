//! Building the objects of a geometry, in cm and degrees, and saving them as a file.

use std::io::{Read, Seek};
use std::sync::Arc;

use sagrada_detdesc::{Description, Geometry, Navigator};
use sagrada_rootio::{Draft, FileWriter, Layouts};
use sagrada_text::Result;
use sagrada_tgeo::Choices;

use crate::classes::CLASSES;

pub type Shared = Arc<Draft>;

/// An object with the numbers of a text such as `fDz=1 fZ=0,2`.
pub fn object(class: &str, name: &str, members: &str) -> Draft {
    let mut draft = Draft::named(class, name, "");
    for member in members.split_whitespace() {
        let (name, numbers) = member.split_once('=').unwrap();
        let numbers = numbers.split(',').map(|number| number.parse().unwrap());
        draft = draft.with(name, numbers.collect::<Vec<f64>>());
    }
    draft
}

pub fn shape(class: &str, members: &str) -> Draft {
    object(class, "shape", members)
}

pub fn cuboid([x, y, z]: [f64; 3]) -> Draft {
    shape("TGeoBBox", &format!("fDX={x} fDY={y} fDZ={z}"))
}

pub fn shift(by: [f64; 3]) -> Draft {
    Draft::new("TGeoTranslation").with("fTranslation", by.to_vec())
}

pub fn unmoved() -> Draft {
    shift([0.0; 3])
}

/// Each operand is a shape and its matrix.
pub fn composite(operation: &str, left: (Draft, Draft), right: (Draft, Draft)) -> Draft {
    let node = Draft::new(operation)
        .with("fLeft", left.0)
        .with("fLeftMat", left.1)
        .with("fRight", right.0)
        .with("fRightMat", right.1);
    shape("TGeoCompositeShape", "").with("fNode", node)
}

pub fn medium(material: Draft) -> Shared {
    Arc::new(Draft::new("TGeoMedium").with("fMaterial", material))
}

pub fn vacuum() -> Shared {
    medium(object(
        "TGeoMaterial",
        "Vacuum",
        "fRadLen=1e30 fIntLen=1e30",
    ))
}

pub fn silicon() -> Shared {
    let members = "fZ=14 fA=28.09 fDensity=2.33 fRadLen=9.35 fIntLen=45.75";
    medium(object("TGeoMaterial", "Silicon", members))
}

pub fn volume(name: &str, shape: Draft, medium: &Shared, nodes: Vec<Draft>) -> Shared {
    let volume = Draft::named("TGeoVolume", name, "")
        .with("fShape", shape)
        .with("fMedium", medium.clone());
    Arc::new(volume.with("fNodes", Draft::collection("TObjArray", nodes)))
}

pub fn assembly(name: &str, nodes: Vec<Draft>) -> Shared {
    let assembly = Draft::named("TGeoVolumeAssembly", name, "");
    Arc::new(assembly.with("fNodes", Draft::collection("TObjArray", nodes)))
}

pub fn hall(nodes: Vec<Draft>) -> Shared {
    volume("Hall", cuboid([100.0; 3]), &vacuum(), nodes)
}

fn node_of_class(class: &str, volume: &Shared, copy: i64) -> Draft {
    Draft::named(class, &format!("{}_{copy}", volume.text("fName")), "")
        .with("fVolume", volume.clone())
        .with("fNumber", copy)
}

pub fn node(volume: &Shared, copy: i64, matrix: Draft) -> Draft {
    node_of_class("TGeoNodeMatrix", volume, copy).with("fMatrix", matrix)
}

pub fn overlapping(node: Draft) -> Draft {
    node.with("fBits", 1 << 17)
}

pub fn cells(cell: &Shared, count: i64, finder: Draft) -> Vec<Draft> {
    let finder = Arc::new(finder);
    let at = |index| {
        node_of_class("TGeoNodeOffset", cell, index + 1)
            .with("fIndex", index)
            .with("fFinder", finder.clone())
    };
    (0..count).map(at).collect()
}

/// As in ROOT's files, the top volume is first met in a list that is of no other use.
pub fn manager(name: &str, top: &Shared) -> Draft {
    Draft::named("TGeoManager", name, "")
        .with("fVolumes", Draft::collection("TObjArray", [top.clone()]))
        .with("fMasterVolume", top.clone())
}

pub fn alignable(name: &str, path: &str) -> Draft {
    Draft::named("TGeoPNEntry", name, path)
}

/// Not compressed, so that damage reaches the objects.
pub fn file(keys: &[&Draft]) -> Vec<u8> {
    let mut scratch = tempfile::tempfile().unwrap();
    let mut writer = FileWriter::new(scratch.try_clone().unwrap(), Layouts::of(CLASSES));
    writer.compresses = false;
    for key in keys {
        writer.add_object("", key).unwrap();
    }
    writer.finish().unwrap();
    let mut bytes = Vec::new();
    scratch.rewind().unwrap();
    scratch.read_to_end(&mut bytes).unwrap();
    bytes
}

pub fn read(keys: &[&Draft]) -> Result<Description> {
    sagrada_tgeo::read("test.root", &file(keys), &Choices::default())
}

pub fn read_world(top: &Shared) -> Result<Description> {
    read(&[&manager("Geometry", top)])
}

pub fn navigator(description: &Description) -> Navigator {
    Navigator::new(Geometry::new(description.world().unwrap().clone(), &[]).unwrap())
}

pub fn warnings(description: &Description) -> Vec<String> {
    let warnings = description.warnings().iter();
    warnings
        .map(|warning| format!("{}: {}", warning.code(), warning.message()))
        .collect()
}
