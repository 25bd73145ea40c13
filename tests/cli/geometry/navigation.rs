use super::{DEMO, lines, number};
use crate::support::Sandbox;

const OPEN: &str = "Conditions/Alignment/Left/Plane0 := double_v dPosXYZ = 0 0 10";

#[test]
fn a_point_has_a_volume_an_element_and_local_coordinates() {
    let rows = Sandbox::new().rows(&["locate", DEMO, "50", "-7", "150.1", "--nominal"]);
    let columns = [
        "volume",
        "material",
        "placement",
        "element",
        "local_x",
        "local_y",
    ];
    let expected = "/dd/Geometry/Tracker/Plane /dd/Materials/Silicon Tracker/Left/Plane:0 \
        /dd/Structure/Spectrometer/Tracker/Left/Plane0 8.0 -7.0";
    assert_eq!(lines(&rows, &columns), [expected]);
}

#[test]
fn a_slice_names_the_materials_in_its_plane() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["slice", DEMO, "--z", "150", "-o", "plane.svg"]);
    let picture = sandbox.read("plane.svg");
    assert!(picture.contains("Silicon") && !picture.contains("Iron"));
}

#[test]
fn the_aligned_geometry_is_the_default() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "points.csv",
        "Name;Z;X;Y\nold;150,05;50;0\nnew;160,05;50;0\nfar;1e9;0;0\n",
    );
    let locate = ["locate", DEMO, "--points", "points.csv", "--override", OPEN];
    let placements =
        |more: &[&str]| lines(&sandbox.rows(&[&locate, more].concat()), &["placement"]);
    assert_eq!(
        placements(&[]),
        ["Tracker/Left", "Tracker/Left/Plane:0", ""]
    );
    assert_eq!(
        placements(&["--nominal"]),
        ["Tracker/Left/Plane:0", "Tracker/Left", ""]
    );
}

#[test]
fn six_planes_are_their_thickness_over_the_radiation_length_of_silicon() {
    let sandbox = Sandbox::new();
    let scan = [
        "scan",
        DEMO,
        "--nominal",
        "--from",
        "-30,0,60",
        "--to",
        "-30,0,740",
    ];
    let total = number(&sandbox.rows(&scan)[0], "thickness");
    assert!((total / (6.0 * 0.3 / 93.7) - 1.0).abs() < 1e-3, "{total}");

    let intervals = sandbox.rows(&[&scan[..], &["--intervals"]].concat());
    assert_eq!(intervals.len(), 13);
    assert_eq!(intervals[1]["material"], "/dd/Materials/Silicon");
    assert!((number(&intervals[1], "start") - 89.85).abs() < 1e-9);
}

#[test]
fn the_parts_of_a_map_add_up_and_are_named_in_its_plot() {
    let sandbox = Sandbox::new();
    let map = [
        "scan",
        DEMO,
        "--nominal",
        "--eta",
        "2:5:4",
        "--phi",
        "-90*deg:90*deg:3",
        "--to-z",
        "3900",
    ];
    let sum = |rows: &[_]| rows.iter().map(|row| number(row, "thickness")).sum::<f64>();
    let whole = sandbox.rows(&map);
    assert_eq!(whole.len(), 12);
    let eta =
        (number(&whole[0], "z1") / number(&whole[0], "x1").hypot(number(&whole[0], "y1"))).asinh();
    assert!((eta - 2.375).abs() < 1e-12 && (number(&whole[0], "z1") - 3900.0).abs() < 1e-9);
    for (split, part) in [("material", "Silicon"), ("subdetector", "Calorimeter")] {
        let parts = sandbox.rows(&[&map[..], &["--split", split, "--plot", "map.svg"]].concat());
        assert!((sum(&parts) - sum(&whole)).abs() < 1e-9);
        assert!(parts.iter().any(|row| row[split].ends_with(part)));
        let plot = sandbox.read("map.svg");
        assert!(
            [part, "η", "radiation lengths"]
                .iter()
                .all(|label| plot.contains(label))
        );
    }
}

#[test]
fn a_bad_row_is_reported_with_its_line() {
    let sandbox = Sandbox::new();
    sandbox.write("rays.tsv", "0 0 0 1 1 1\n0 0 0 1 inf 1\n");
    let message = sandbox.fails(&["scan", DEMO, "--rays", "rays.tsv"]);
    assert!(
        message.contains("rays.tsv:2") && message.contains("`y1` is `inf`, which is not finite"),
        "{message}"
    );
    assert_eq!(
        sandbox.run(&["locate", DEMO, "0", "0", "nan"]).code,
        Some(2)
    );
}

#[test]
fn navigators_of_several_moments_live_side_by_side() {
    let sandbox = Sandbox::new();
    for (since, shift) in [("0s", 0), ("10s", 10)] {
        sandbox.write(
            "plane.yml",
            format!("!alignment\nposition: [0, 0, {shift}]\n"),
        );
        let folder = "/dd/Conditions/Alignment/Left/Plane0";
        sandbox.ok(&[
            "db",
            "put",
            folder,
            "plane.yml",
            "--since",
            since,
            "--db",
            "c.db",
        ]);
    }
    let database =
        sagrada::conditions::Database::open(sandbox.path("c.db").to_str().unwrap()).unwrap();
    let tag = database.pin("main", Default::default()).unwrap();
    let detector = sagrada::Detector::builder(DEMO).tag(tag).open().unwrap();
    let at = |key: &str| {
        detector
            .at(key.parse::<sagrada::Key>().unwrap())
            .navigator()
            .unwrap()
    };
    let (early, late) = (at("1s"), at("11s"));
    assert!(std::sync::Arc::ptr_eq(&early, &at("9s")));
    let declared = detector
        .at("2s".parse::<sagrada::Key>().unwrap())
        .get(&sagrada::Derived::navigator());
    assert!(std::sync::Arc::ptr_eq(&early, &declared.unwrap()));
    let paths =
        [&early, &late].map(|navigator| navigator.locate([50.0, 0.0, 160.0]).unwrap().path());
    assert_eq!(paths, ["Tracker/Left", "Tracker/Left/Plane:0"]);

    let options = sagrada::Options::parse(&format!(
        "DetectorDataSvc.DetDbLocation = {DEMO:?}; CondDBSvc.ConnectionString = {:?};
        EventClockSvc.FakeEventTime.StartTime = 1000000000;
        EventClockSvc.FakeEventTime.TimeStep = 5000000000;
        ApplicationMgr.TopAlg = {{'InPlane'}}; ApplicationMgr.EvtMax = 3;",
        sandbox.path("c.db")
    ));
    let components = sagrada::components().algorithm::<InPlane>("InPlane", "");
    let job = sagrada::Job::configure(&options.unwrap(), &components).unwrap();
    let record = job.run().record;
    let tally = &record.algorithms()[0];
    assert_eq!((tally.executed, tally.passed), (3, 1));
}

/// Passes the events at which a plane covers a fixed point.
struct InPlane(sagrada::Condition<std::sync::Arc<sagrada::detdesc::Navigator>>);

impl sagrada::Algorithm for InPlane {
    fn declare(needs: &mut sagrada::Needs) -> Self {
        Self(needs.derived(sagrada::Derived::navigator()))
    }

    fn execute(&self, event: &sagrada::Event) -> sagrada::Result<sagrada::Decision> {
        let found = event.condition(&self.0).locate([50.0, 0.0, 160.0]).unwrap();
        Ok(sagrada::Decision::pass_if(found.path().contains("Plane")))
    }
}

#[test]
fn a_broken_element_spoils_the_alignment_but_not_the_design() {
    let sandbox = Sandbox::new();
    super::overlay(&sandbox, "Tracker/half.ent", "npath=\"Plane:5\"", "");
    let locate = ["locate", DEMO, "50", "0", "150", "--overlay", "overlay"];
    assert!(sandbox.fails(&locate).contains("needs `npath` or `rpath`"));
    let rows = sandbox.rows(&[&locate[..], &["--nominal"]].concat());
    assert_eq!(lines(&rows, &["placement"]), ["Tracker/Left/Plane:0"]);
}
