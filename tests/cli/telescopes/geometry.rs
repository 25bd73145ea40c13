//! A Corryvreckan file as a detector, and written back.

use sagrada::{Detector, Point};

use super::{assert_mentions, outcome, words};
use crate::support::Sandbox;

const GRID: &str =
    "number_of_pixels = 100, 50\npixel_pitch = 50um, 0.1mm\nmaterial_budget = 0.002\n";
const PLANE: &str = "/dd/Structure/Telescope/a";

/// Where the point (1, 2, 3) of the plane `a` is.
fn probe(sandbox: &Sandbox, file: &str, overlay: Option<&str>) -> [f64; 3] {
    let mut builder = Detector::builder(sandbox.path(file));
    if let Some(overlay) = overlay {
        builder = builder.overlay(sandbox.path(overlay));
    }
    let snapshot = builder.open().unwrap().at(Point::default());
    snapshot
        .aligned_matrix(PLANE)
        .unwrap()
        .apply([1.0, 2.0, 3.0])
}

#[track_caller]
fn assert_same(found: [f64; 3], expected: [f64; 3]) {
    assert!(
        (0..3).all(|axis| (found[axis] - expected[axis]).abs() < 2e-9),
        "{found:?} is not {expected:?}"
    );
}

/// The answers are those of ROOT's `RotationZYX` and `EulerAngles`, and for `xyz` of SciPy's `Rotation`.
#[test]
fn each_orientation_mode_turns_as_in_root_and_is_written_back() {
    let (small, large) = ("20deg, -35deg, 110deg", "200deg 130deg -75deg");
    let cases = [
        (
            "xyz",
            small,
            [-0.39480639386, -1.410233186722, 3.443162829498],
        ),
        (
            "xyz",
            large,
            [-1.685166494246, 2.992133080806, 1.485716498332],
        ),
        (
            "zyx",
            small,
            [-1.51131117692, -3.206811694653, 1.196786230516],
        ),
        (
            "zyx",
            large,
            [2.462463482126, -2.24842955157, 1.697303199438],
        ),
        (
            "zxz",
            small,
            [-0.988917472185, -1.368003944511, 3.339252527289],
        ),
        (
            "zxz",
            large,
            [-3.59460649995, -0.717840093648, -0.750672838503],
        ),
    ];
    for (mode, angles, [x, y, z]) in cases {
        let sandbox = Sandbox::new();
        let pose = format!(
            "position = 500um, -2, 1cm\norientation = {angles}\norientation_mode = \"{mode}\""
        );
        sandbox.write("t.conf", format!("[a]\n{pose}\n{GRID}"));
        assert_same(
            probe(&sandbox, "t.conf", None),
            [x + 0.5, y - 2.0, z + 10.0],
        );

        sandbox.ok(&words("move t.conf a --by 1,2,3 --turn 0.1,0.2,0.3 --write-overlay moved --write-geometry moved.conf"));
        assert_same(
            probe(&sandbox, "moved.conf", None),
            probe(&sandbox, "t.conf", Some("moved")),
        );
        sandbox.ok(&words("export t.conf --overlay moved -o exported.geo"));
        assert_eq!(sandbox.read("exported.geo"), sandbox.read("moved.conf"));
    }
}

#[test]
fn planes_have_their_size_and_their_material_budget() {
    let sandbox = Sandbox::new();
    let target = "role = passive\nposition = 0,0,4mm\nnumber_of_pixels = 1,1\npixel_pitch = 1cm,1cm\nmaterial_budget = 0.5";
    // The content tells the format.
    sandbox.write(
        "setup",
        format!("[TLU]\nrole = auxiliary\n[a]\n{GRID}[lead]\n{target}"),
    );
    for (x, expected) in [(2.49, 0.502), (2.51, 0.5), (5.01, 0.0)] {
        let (rows, _) = outcome(
            &sandbox,
            &format!("scan setup --from {x},2.49,-50 --to {x},2.49,50"),
        );
        let thickness: f64 = rows[0]["thickness"].parse().unwrap();
        assert!((thickness - expected).abs() < 1e-9, "{thickness}");
    }
    sandbox.ok(&words("overlaps setup"));
    sandbox.ok(&words("export setup -o setup.gdml"));
}

#[test]
fn writing_back_changes_only_what_has_moved() {
    let sandbox = Sandbox::new();
    let file = |a: &str, b: &str, mask: &str| {
        format!("# May\n[a] # first\n{a}  # surveyed\nmine = \"a # b\"\nmask_file = {mask}\n{GRID}\n[b]\n{b}{GRID}").replace('\n', "\r\n")
    };
    sandbox
        .write("geo/t.geo", file("position=0,0,9cm", "", "mask.txt"))
        .write("geo/mask.txt", "p 1 2");
    sandbox.ok(&words(
        "move geo/t.geo [ab] --by 0.25,0,0 --write-geometry new.geo",
    ));
    let expected = file(
        "position=0.25mm, 0mm, 90mm",
        "position = 0.25mm, 0mm, 0mm\n",
        "\"geo/mask.txt\"",
    );
    assert_eq!(sandbox.read("new.geo"), expected);

    let refusal = sandbox.fails(&words(
        "move geo/t.geo a --by 1,0,0 --write-geometry geo/t.geo",
    ));
    assert_mentions(&refusal, &["geo/t.geo"]);
    assert_eq!(
        sandbox.read("geo/t.geo"),
        file("position=0,0,9cm", "", "mask.txt")
    );
    sandbox.ok(&words("export new.geo -o t.gdml"));
    assert_mentions(
        &sandbox.fails(&words("export t.gdml -o other.geo")),
        &["it is none"],
    );
}

#[test]
fn what_is_doubtful_is_a_warning_with_its_line() {
    let cases = [
        (
            "mask_file = /nowhere/mask.txt",
            "t.geo:2:",
            "mask file /nowhere/mask.txt is missing",
        ),
        ("mask_file = mask.txt", "mask.txt:2:", "2 such are ignored"),
        ("voltage = 5V", "t.geo:2:", "`voltage` is no key"),
        ("orientation = 0, 0, 180", "t.geo:2:", "so it is in radian"),
        ("material_budget = 0.1", "t.geo:5:", "twice"),
        ("coordinates = hexagonal", "t.geo:2:", "hexagonal"),
    ];
    for (line, place, message) in cases {
        let sandbox = Sandbox::new();
        sandbox
            .write("t.geo", format!("[a]\n{line}\n{GRID}"))
            .write("mask.txt", "c 3\np 100 0\nx\n");
        assert_mentions(
            &outcome(&sandbox, "elements t.geo").1,
            &["warning", place, message],
        );
    }
}

#[test]
fn a_mistake_is_named_with_its_line() {
    let cases = [
        ("positon = 0, 0, 1mm", "did you mean `position`?"),
        ("position = 0, 1mm", "has 2 values, and needs 3"),
        ("position = 0, 0, 1 mm", "`mm` in `position` is no number"),
        ("position = 0, 0, 1deg", "`deg` is no unit of `position`"),
        ("position = 0, 0, 1e300", "too large"),
        ("position = 0, 0, nan", "no number"),
        ("orientation_mode = yxz", "`xyz`, `zyx` or `zxz`"),
        ("role = referee", "among none, reference"),
        ("number_of_pixels = 10.5, 3", "whole numbers"),
        ("pixel_pitch = 0, 5um", "positive"),
        ("material_budget = -1", "radiation lengths"),
        ("[a]", "two sections"),
        ("[b]\ntype = timepix", "`b` has no `number_of_pixels`"),
        ("[b", "in brackets"),
        ("just words", "neither a section nor a key"),
        ("detectors_file = real.geo", "its geometry is in real.geo"),
    ];
    let sandbox = Sandbox::new();
    for (line, message) in cases {
        sandbox.write("t.geo", format!("[a]\n{GRID}{line}\n"));
        assert_mentions(
            &sandbox.fails(&words("elements t.geo")),
            &["t.geo:5:", message],
        );
    }
    sandbox.write(
        "t.geo",
        (0..1001)
            .map(|index| format!("[p{index}]\n"))
            .collect::<String>(),
    );
    assert_mentions(
        &sandbox.fails(&words("elements t.geo")),
        &["over 1000 sections"],
    );
    sandbox.write("t.geo", "");
    assert_mentions(&sandbox.fails(&words("elements t.geo")), &["has no plane"]);
}
