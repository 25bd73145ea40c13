//! Placements, divisions, materials, keys and alignable entries.

use sagrada_detdesc::{Description, Object, OverlapSearch, Value, units};
use sagrada_rootio::Draft;
use sagrada_tgeo::{Choices, LengthUnit};

use crate::writing::*;

fn path_at(description: &Description, point: [f64; 3]) -> String {
    navigator(description).locate(point).unwrap().path()
}

fn block(name: &str, half: f64) -> Shared {
    volume(name, cuboid([half; 3]), &silicon(), Vec::new())
}

#[test]
fn a_matrix_turns_the_daughter_and_may_reflect_it() {
    let arm = assembly(
        "Arm",
        vec![node(&block("Tip", 1.0), 7, shift([10.0, 0.0, 5.0]))],
    );
    let quarter_turn = object("TGeoRotation", "", "fRotationMatrix=0,-1,0,1,0,0,0,0,1");
    let turned = object("TGeoCombiTrans", "", "fTranslation=2,0,0").with("fRotation", quarter_turn);
    let mirrored = "fRotationMatrix=1,0,0,0,1,0,0,0,-1 fTranslation=0,0,-1 fScale=-1,-1,-1";
    let nodes = vec![
        node(&arm, 1, turned),
        node(&arm, 2, object("TGeoHMatrix", "", mirrored)),
    ];
    let description = read_world(&hall(nodes)).unwrap();
    assert_eq!(path_at(&description, [20.0, 100.0, 50.0]), "Arm_1/Tip_7");
    assert_eq!(path_at(&description, [100.0, 0.0, -60.0]), "Arm_2/Tip_7");
    assert_eq!(path_at(&description, [100.0, 0.0, 50.0]), "");
}

#[test]
fn the_cells_of_a_division_are_where_its_finder_puts_them() {
    let wedge = shape("TGeoTubeSeg", "fRmax=9 fDz=1 fPhi1=345 fPhi2=375");
    let wedge = volume("Cell", wedge, &silicon(), Vec::new());
    let cube = block("Cell", 1.0);
    let cases = [
        ("TGeoPatternY", "fStart=-4 fStep=2", &cube, [0.0, 10.0, 0.0]),
        ("TGeoPatternZ", "fStart=1 fStep=2", &cube, [0.0, 0.0, 60.0]),
        (
            "TGeoPatternParaZ",
            "fStep=2 fTxz=1 fTyz=-2",
            &cube,
            [50.0, -100.0, 50.0],
        ),
        (
            "TGeoPatternCylPhi",
            "fStart=15 fStep=30",
            &wedge,
            [0.0, 50.0, 0.0],
        ),
    ];
    for (class, members, cell, in_third_cell) in cases {
        let divided = hall(cells(cell, 4, object(class, "", members)));
        let description = read_world(&divided).unwrap();
        assert_eq!(path_at(&description, in_third_cell), "Cell_3", "{class}");
    }
    let reflected = object("TGeoPatternZ", "", "fStart=1 fStep=2").with("fBits", 1 << 14);
    let description = read_world(&hall(cells(&cube, 4, reflected))).unwrap();
    assert_eq!(path_at(&description, [0.0, 0.0, -60.0]), "Cell_3");
}

#[test]
fn volumes_of_one_name_stay_apart() {
    let at = |half, x| node(&block("/Cave/Part", half), 1, shift([x, 0.0, 0.0]));
    let mut description = read_world(&hall(vec![at(1.0, -10.0), at(3.0, 10.0)])).unwrap();
    assert_eq!(path_at(&description, [-125.0, 0.0, 0.0]), "");
    assert_eq!(path_at(&description, [125.0, 0.0, 0.0]), "/Cave/Part_1");
    assert_eq!(description.children("/dd/Geometry/Cave").len(), 2);
    let elements = [0, 1].map(|replica| description.add_element(&[replica]).unwrap());
    assert_eq!(
        elements,
        [
            "/dd/Structure/Hall/Cave_Part_1",
            "/dd/Structure/Hall/Cave_Part_1~1"
        ]
    );
}

#[test]
fn placements_that_may_overlap_give_way_and_are_no_fault() {
    let envelope = |name, nodes| volume(name, cuboid([10.0; 3]), &vacuum(), nodes);
    let holding = envelope("Holding", vec![node(&block("Held", 1.0), 1, unmoved())]);
    let nodes = vec![
        overlapping(node(&envelope("Empty", Vec::new()), 1, unmoved())),
        overlapping(node(&holding, 1, unmoved())),
        node(&block("Plain", 1.0), 1, shift([5.0, 0.0, 0.0])),
    ];
    let description = read_world(&hall(nodes)).unwrap();
    let paths = [0.0, 25.0, 50.0].map(|x| path_at(&description, [x, 0.0, 0.0]));
    assert_eq!(paths, ["Holding_1/Held_1", "Empty_1", "Plain_1"]);
    let navigator = navigator(&description);
    let thickness = navigator.thickness([-500.0, 0.0, 0.0], [500.0, 0.0, 0.0]);
    assert!((thickness.radiation_lengths - 40.0 / 93.5).abs() < 1e-12);
    assert_eq!(thickness.overlaps, 0);
    assert_eq!(
        OverlapSearch::new(navigator.geometry())
            .run(|_, _| {})
            .unwrap(),
        []
    );
}

#[test]
fn a_bare_volume_gets_an_empty_world() {
    let top = assembly(
        "TOP",
        vec![node(&block("Far", 1.0), 1, shift([0.0, 0.0, 700.0]))],
    );
    let beside = object("TGeoTranslation", "top_trans", "fTranslation=0,0,5");
    let description = read(&[&top, &beside]).unwrap();
    assert_eq!(path_at(&description, [0.0, 0.0, 7000.0]), "TOP_0/Far_1");
    let thickness = navigator(&description).thickness([0.0; 3], [0.0, 0.0, 1e5]);
    assert!((thickness.radiation_lengths - 20.0 / 93.5).abs() < 1e-12);
    assert!(warnings(&description)[0].contains("`top_trans` beside `TOP` is not applied"));
}

#[test]
fn stored_lengths_are_kept_and_missing_ones_computed() {
    let water = "fDensity=1 fRadLen=35.76 fNelements=2 fZmixture=1,8 fAmixture=1.008,16 fWeights=0.112,0.888";
    let water = medium(object("TGeoMixture", "Water", water));
    let description = read_world(&volume("Tank", cuboid([1.0; 3]), &water, Vec::new())).unwrap();
    let Some(Object::Material(water)) = description.object("/dd/Materials/Water") else {
        panic!("no water");
    };
    assert!((water.properties.density / units::G_PER_CM3 - 1.0).abs() < 1e-12);
    assert!((water.properties.radiation_length - 357.6).abs() < 1e-9);
    let per_gram = 0.112 / 1.008_f64.cbrt() + 0.888 / 16_f64.cbrt();
    assert!((water.properties.interaction_length - 350.0 / per_gram).abs() < 1e-9);
    assert_eq!(warnings(&description), [""; 0]);
}

#[test]
fn a_file_in_mm_is_suspected_and_can_be_read_so() {
    let lead = medium(object(
        "TGeoMaterial",
        "Lead",
        "fZ=82 fA=207.2 fDensity=11.35 fRadLen=5.6",
    ));
    let bytes = file(&[&volume("Brick", cuboid([28.0; 3]), &lead, Vec::new())]);
    let read_in = |length_unit| {
        let choices = Choices {
            length_unit,
            ..Choices::default()
        };
        sagrada_tgeo::read("test.root", &bytes, &choices).unwrap()
    };
    assert!(
        read_in(None).warnings()[0]
            .hint()
            .unwrap()
            .contains("`--length-unit mm`")
    );
    let description = read_in(Some(LengthUnit::Millimetre));
    assert_eq!(warnings(&description), [""; 0]);
    let thickness = navigator(&description).thickness([0.0; 3], [100.0, 0.0, 0.0]);
    assert!((thickness.radiation_lengths - 5.0).abs() < 1e-12);
}

#[test]
fn densities_in_the_units_of_geant4_are_recognised() {
    let material = |name, members: &str| medium(object("TGeoMaterial", name, members));
    let argon = material("Argon", "fZ=18 fA=39.95 fDensity=8.713e18 fRadLen=140");
    let thin = material("Thin", "fZ=1 fA=1.008 fDensity=6.2415");
    let nodes = vec![node(
        &volume("Pipe", cuboid([1.0; 3]), &thin, Vec::new()),
        1,
        unmoved(),
    )];
    let description = read_world(&volume("Tank", cuboid([9.0; 3]), &argon, nodes)).unwrap();
    for (name, wanted) in [("Argon", 1.396), ("Thin", 1e-18)] {
        let Some(Object::Material(found)) = description.object(&format!("/dd/Materials/{name}"))
        else {
            panic!("no {name}");
        };
        assert!((found.properties.density / units::G_PER_CM3 / wanted - 1.0).abs() < 1e-4);
    }
    let said = warnings(&description);
    assert!(said[0].contains("Geant4's units") && said[1].contains("as if they were in mm"));
}

#[test]
fn a_stale_radiation_length_can_be_computed_anew() {
    let members = "fZ=82 fA=207.2 fDensity=11.35 fRadLen=0.056";
    let lead = medium(object("TGeoMaterial", "Lead", members));
    let bytes = file(&[&volume("Brick", cuboid([0.5612; 3]), &lead, Vec::new())]);
    let choices = Choices {
        recomputes_lengths: true,
        ..Choices::default()
    };
    let description = sagrada_tgeo::read("test.root", &bytes, &choices).unwrap();
    assert_eq!(warnings(&description), [""; 0]);
    let thickness = navigator(&description).thickness([0.0; 3], [100.0, 0.0, 0.0]);
    // The Particle Data Group gives lead 0.5612 cm.
    assert!((thickness.radiation_lengths - 1.0).abs() < 1e-3);
}

#[test]
fn what_is_assumed_or_left_out_is_said() {
    let bare = Draft::named("TGeoVolume", "Bare", "").with("fShape", cuboid([1.0; 3]));
    let odd = medium(object(
        "TGeoMaterial",
        "Odd",
        "fZ=14 fA=28 fDensity=2.33 fRadLen=30",
    ));
    let top = volume(
        "Top",
        cuboid([9.0; 3]),
        &odd,
        vec![node(&bare.into(), 1, unmoved())],
    );
    let surfaces = Draft::collection("TObjArray", [Draft::named("TNamed", "mirror", "")]);
    let description =
        read(&[&manager("Geometry", &top).with("fOpticalSurfaces", surfaces)]).unwrap();
    let said = warnings(&description);
    assert!(said[0].starts_with("not-read") && said[0].ends_with("optical surfaces (1)"));
    assert!(said[1].starts_with("no-medium") && said[1].ends_with("`Bare`"));
    assert!(said[2].starts_with("implausible-value") && said[2].ends_with("`Odd`"));
}

#[test]
fn the_key_is_the_only_manager_or_is_chosen() {
    let [one, two] = ["One", "Two"].map(|name| manager(name, &block(name, 1.0)));
    let world = |keys: &[&Draft], key: Option<&str>| {
        let choices = Choices {
            key: key.map(Into::into),
            ..Choices::default()
        };
        let description = sagrada_tgeo::read("test.root", &file(keys), &choices);
        description.map(|description| description.world().unwrap().path.clone())
    };
    assert_eq!(
        world(&[&block("Part", 1.0), &one], None).unwrap(),
        "/dd/Geometry/One"
    );
    assert_eq!(
        world(&[&one, &two], Some("Two")).unwrap(),
        "/dd/Geometry/Two"
    );
    assert_eq!(
        world(&[&one, &two], Some("One;1")).unwrap(),
        "/dd/Geometry/One"
    );
    for key in [None, Some("Detector")] {
        let refusal = world(&[&one, &two], key).unwrap_err();
        assert_eq!(refusal.code(), "unknown-geometry");
        assert!(refusal.to_string().contains("`One`, `Two`"), "{refusal}");
    }
    let saved = Draft::named("DD4hepRootPersistency", "Geometry", "").with("m_manager", two);
    assert_eq!(world(&[&saved], None).unwrap(), "/dd/Geometry/Two");
}

#[test]
fn an_alignable_entry_is_supported_by_the_nearest_that_it_lies_in() {
    let stave = assembly("Stave", vec![node(&block("Chip", 1.0), 1, unmoved())]);
    let sector = assembly("Sector", vec![node(&stave, 1, unmoved())]);
    let entries = [
        alignable("Pixels/Chip0", "Hall_1/Sector_1/Stave_1/Chip_1"),
        alignable("/Mechanics/Sector", "/Hall_1/Sector_1").with("fMatrix", shift([1.0, 0.0, 0.0])),
        alignable("Alias", "Hall_1/Sector_1"),
        alignable("Lost", "Hall_1/Sector_2"),
    ];
    let manager = manager("Geometry", &hall(vec![node(&sector, 1, unmoved())]))
        .with("fHashPNE", Draft::collection("THashList", entries))
        .with("fNPNEId", 1)
        .with("fKeyPNEId", vec![2048])
        .with("fValuePNEId", vec![0]);
    let mut description = read(&[&manager]).unwrap();
    let element = |description: &Description, name: &str| match description
        .object(&format!("/dd/Structure/Hall/{name}"))
    {
        Some(Object::Element(element)) => element.clone(),
        _ => panic!("{name} is no element"),
    };
    let (chip, sector) = ("Pixels/Chip0", "/dd/Structure/Hall/Mechanics/Sector");
    let support = element(&description, chip).support().unwrap().clone();
    assert_eq!(support.element, sector);
    assert_eq!(
        support.alignment.unwrap(),
        "/dd/Conditions/Alignment/Pixels.Chip0"
    );
    assert_eq!(
        element(&description, chip).parameters.get("id"),
        Some(&Value::Int(2048))
    );
    assert_eq!(
        element(&description, "Alias").support().unwrap().element,
        sector
    );
    assert!(warnings(&description)[0].ends_with("the alignable name `Lost`"));

    let stave = description.add_element(&[0, 0]).unwrap();
    assert_eq!(stave, format!("{sector}/Stave_1"));
    assert_eq!(
        element(&description, chip).support().unwrap().element,
        stave
    );
    assert!(description.add_element(&[0, 0, 0]).unwrap().ends_with(chip));
}
