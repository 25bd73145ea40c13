//! Files that cannot be read say why.

use sagrada_rootio::Draft;
use sagrada_text::{Error, Result};
use sagrada_tgeo::Choices;

use crate::writing::*;

fn refusal<T>(outcome: Result<T>) -> Error {
    outcome.err().expect("it must be refused")
}

fn read_bytes(bytes: &[u8]) -> Result<()> {
    sagrada_tgeo::read("test.root", bytes, &Choices::default()).map(drop)
}

fn part(name: &str, shape: Draft) -> Draft {
    node(&volume(name, shape, &silicon(), Vec::new()), 1, unmoved())
}

#[test]
fn a_file_with_no_geometry_says_what_it_holds() {
    let error = refusal(read(&[&Draft::named("TNamed", "version", "")]));
    assert_eq!(
        error.message(),
        "test.root holds no geometry, but the TNamed `version`"
    );
}

#[test]
fn every_fault_is_named_once_with_its_volumes() {
    let honeycomb = object("TGeoPatternHoneycomb", "", "");
    let cell = volume("Cell", cuboid([1.0; 3]), &silicon(), Vec::new());
    let comb = volume(
        "Comb",
        cuboid([5.0; 3]),
        &silicon(),
        cells(&cell, 2, honeycomb),
    );
    let nodes = vec![
        part("Spring", shape("Helix", "fDX=1 fDY=1 fDZ=1")),
        part("Endless", shape("TGeoHalfSpace", "fN=0,0,1")),
        part("Coil", shape("Helix", "fDX=2 fDY=2 fDZ=2")),
        part("Vague", shape("TGeoTube", "fRmax=NaN fDz=1")),
        node(&comb, 1, unmoved()),
        node(&cell, 1, object("TGeoRotation", "", "")),
    ];
    let said = refusal(read_world(&hall(nodes))).to_string();
    for wanted in [
        "the class `Helix` is no shape that can be read: the volumes `Spring`, `Coil`",
        "reaches to infinity, through a half-space: the volume `Endless`",
        "`fRmax` of a TGeoTube is NaN: the volume `Vague`",
        "`TGeoPatternHoneycomb` is no division that can be read: the volume `Comb`",
        "a matrix has no inverse: the volume `Hall`",
    ] {
        assert_eq!(said.matches(wanted).count(), 1, "{wanted} in {said}");
    }
}

#[test]
fn a_file_that_is_cut_anywhere_is_damaged() {
    let bytes = file(&[&manager("Geometry", &hall(Vec::new()))]);
    for length in (0..bytes.len()).step_by(97) {
        let error = refusal(read_bytes(&bytes[..length]));
        assert_eq!(error.code(), "damaged-root-file", "{length}");
    }
}

#[test]
fn a_volume_within_itself_is_a_cycle() {
    const MARK: i64 = 0x1234_5678;
    // The null pointer to its volume stands just before its copy number.
    let loose = Draft::named("TGeoNodeMatrix", "Outer_1", "").with("fNumber", MARK);
    let inner = assembly("Inner", vec![loose]);
    let mut bytes = file(&[&assembly("Outer", vec![node(&inner, 1, unmoved())])]);
    let is_mark = |window: &[u8]| window == MARK.to_be_bytes();
    let pointer = bytes.windows(8).position(is_mark).unwrap();
    // That is the reference to the object of the key.
    bytes[pointer + 3] = 1;
    assert_eq!(
        refusal(read_bytes(&bytes)).message(),
        "the volume `Outer` is placed within itself: Outer > Inner > Outer"
    );
}

#[test]
fn volumes_and_shapes_have_limits() {
    let deep = (0..210).fold(hall(Vec::new()), |inner, _| {
        assembly("Level", vec![node(&inner, 1, unmoved())])
    });
    let doubled = (0..40).fold(Shared::new(cuboid([1.0; 3])), |half, _| {
        let union = Draft::new("TGeoUnion").with("fLeft", half.clone());
        Shared::new(shape("TGeoCompositeShape", "").with("fNode", union.with("fRight", half)))
    });
    let bomb = Draft::named("TGeoVolume", "Bomb", "").with("fShape", doubled);
    let writer = std::thread::Builder::new().stack_size(64 << 20);
    let codes = writer.spawn(move || [&*deep, &bomb].map(|top| refusal(read(&[top])).code()));
    assert_eq!(codes.unwrap().join().unwrap(), ["limit"; 2]);
}
