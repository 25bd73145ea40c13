//! Field maps as rows of numbers.

use sagrada_detdesc::units::TESLA;
use sagrada_text::Result;

use crate::support::{Scratch, assert_mentions, assert_near};

/// In tesla, at a point in mm. It is trilinear, and has the symmetry of a dipole along y in x and y.
fn dipole([x, y, z]: [f64; 3]) -> [f64; 3] {
    [1e-6 * x * y, 1.0 + 1e-3 * z, 2e-3 * y + 1e-6 * y * z]
}

/// The rows of an uneven grid, in no order, with lengths and fields in these units.
fn rows(xs: &[f64], ys: &[f64], [length, field]: [f64; 2], separator: &str) -> String {
    let mut lines = Vec::new();
    for (&x, &y) in xs.iter().flat_map(|x| ys.iter().map(move |y| (x, y))) {
        for z in [-300.0, 0.0, 50.0, 400.0] {
            let cells = [
                [x, y, z].map(|mm| mm / length),
                dipole([x, y, z]).map(|tesla| tesla / field),
            ];
            let cells: Vec<_> = cells.as_flattened().iter().map(f64::to_string).collect();
            lines.push(cells.join(separator) + "\n");
        }
    }
    lines.sort_by_key(|line| line.bytes().map(usize::from).sum::<usize>());
    lines.concat()
}

/// The field in tesla at a point, and the warnings. `parameters` are pairs of a name and a text.
fn field_at(map: &str, parameters: &[(&str, &str)], point: [f64; 3]) -> Result<([f64; 3], String)> {
    let parameter = |(name, text): &(&str, &str)| match *name {
        "Origin" => format!(r#"<paramVector name="Origin">{text}</paramVector>"#),
        _ => format!(r#"<param name="{name}" type="string">{text}</param>"#),
    };
    let parameters: String = [("Files", "map.txt")]
        .iter()
        .chain(parameters)
        .map(parameter)
        .collect();
    let scratch = Scratch::with_store(&format!(
        r#"<catalog name="Conditions"><condition name="MagneticField">{parameters}</condition></catalog>"#
    ));
    scratch.write("map.txt", map);
    let detector = scratch.builder().open()?;
    let field = detector
        .at(sagrada_conddb::Point::default())
        .field()?
        .at(point);
    let warnings = detector
        .take_warnings()
        .iter()
        .map(ToString::to_string)
        .collect();
    Ok((field.map(|component| component / TESLA), warnings))
}

const WHOLE: [f64; 3] = [-200.0, 30.0, 200.0];
const POINTS: [[f64; 3]; 3] = [
    [130.0, 70.0, 10.0],
    [-130.0, 3.0, -299.0],
    [-3.0, -200.0, 400.0],
];

#[test]
fn a_table_is_read_in_any_order_with_the_units_that_it_states() {
    let opera =
        "3 3 4\n 1 X(mm)\n 2 Y(mm)\n 3 Z(mm)\n 4 BX(1000T)\n 5 BY(1000T)\n 6 BZ(1000T)\n 0 End\n";
    for (header, units, separator, parameters) in [
        (
            "x [cm], y [cm], z [cm], Bx [G], By [G], Bz [G]\n",
            [10.0, 1e-4],
            ",",
            &[][..],
        ),
        (
            "A map\n# X/m Y/m Z/m B_x/mT B_y/mT B_z/mT\n",
            [1e3, 1e-3],
            " ",
            &[],
        ),
        (
            "x\ty\tz\tBx\tBy\tBz\ncm\tcm\tcm\tkG\tkG\tkG\n",
            [10.0, 0.1],
            "\t",
            &[],
        ),
        (
            "% Length unit: m\n% x y z mf.Bx (T) mf.By (T) mf.Bz (T)\n",
            [1e3, 1.0],
            "  ",
            &[],
        ),
        (opera, [1.0, 1e3], " ", &[]),
        (
            "",
            [10.0, 1.0],
            " ",
            &[("LengthUnit", "cm"), ("FieldUnit", "tesla")],
        ),
    ] {
        let map = header.to_owned() + &rows(&WHOLE, &WHOLE, units, separator);
        for point in POINTS {
            let (field, warnings) = field_at(&map, parameters, point).unwrap();
            assert_near(field, dipole(point), 1e-12);
            assert_eq!(warnings, "", "{header}");
        }
        assert_eq!(
            field_at(&map, parameters, [201.0, 0.0, 0.0]).unwrap().0,
            [0.0; 3]
        );
    }
    let bare = rows(&WHOLE, &WHOLE, [1.0; 2], " ");
    let (field, warnings) = field_at(&bare, &[("Origin", "0 0 1*m")], [0.0, 10.0, 1020.0]).unwrap();
    assert_near(field, dipole([0.0, 10.0, 20.0]), 1e-12);
    assert_mentions(&warnings, &["lengths in mm and the field in tesla"]);
}

#[test]
fn a_stated_symmetry_gives_the_rest_of_the_magnet() {
    // One half starts on its plane, and the other half a step from it, on the negative side.
    let quadrant = rows(&[0.0, 200.0], &[-200.0, -20.0], [1.0; 2], " ");
    for symmetry in ["dipole-y", "x:tangential y:normal"] {
        for point in POINTS {
            assert_near(
                field_at(&quadrant, &[("Symmetry", symmetry)], point)
                    .unwrap()
                    .0,
                dipole(point),
                1e-12,
            );
        }
    }
    assert_mentions(
        &field_at(&quadrant, &[], [0.0; 3]).unwrap().1,
        &["ends at x = 0", "Symmetry"],
    );
}

#[test]
fn a_round_map_turns_with_the_point() {
    let solenoid = "z r Bz Br\n0 0 2 0\n0 100 2 0\n500 100 2 0.5\n500 0 2 0\n";
    let at = |point| {
        field_at(solenoid, &[("Symmetry", "solenoid")], point)
            .unwrap()
            .0
    };
    assert_near(at([-30.0, 40.0, 500.0]), [-0.15, 0.2, 2.0], 1e-12);
    assert_near(at([0.0, -100.0, -250.0]), [0.0, 0.25, 2.0], 1e-12);
    assert_near(at([0.0; 3]), [0.0, 0.0, 2.0], 1e-12);
}

#[test]
fn a_faulty_table_is_refused_with_its_cause() {
    let sound = "0 0 0 2\n0 5 0 2\n9 0 0 2\n9 5 0 2\n";
    for (map, parameter, cause) in [
        (
            "0 0 0 2\n0 5 0 2\n9 0 0 2\n".to_owned(),
            None,
            "no field at r = 9, z = 5 mm",
        ),
        (format!("{sound}9 5 0 3\n"), None, "two fields at r = 9"),
        (format!("0 0 0 2\n0 5 x 2\n{sound}"), None, "map.txt:2"),
        (format!("r[ft] z Br Bz\n{sound}"), None, "the unit `ft`"),
        (
            format!("r[m] z[m] Br Bz\n{sound}"),
            Some(("LengthUnit", "cm")),
            "different units",
        ),
        (sound.replace('\n', " 1\n"), None, "what the 5 columns"),
        (
            sound.to_owned(),
            Some(("Symmetry", "x:normal")),
            "cannot be mirrored",
        ),
        (
            sound.to_owned(),
            Some(("Symmetry", "octant")),
            "`octant` is no symmetry",
        ),
        ("hello".to_owned(), None, "is no field map"),
    ] {
        let error = field_at(&map, parameter.as_slice(), [0.0; 3]).unwrap_err();
        assert_mentions(error.to_string(), &[cause]);
    }
}

#[test]
fn a_solenoid_in_one_quadrant_of_a_dipole_is_doubted() {
    let warnings = |vector: &str| {
        let map = format!("GEOMETRY\n1 1 1 2 2 2 0\n{}", vector.repeat(8));
        field_at(&map, &[], [0.0; 3]).unwrap().1
    };
    assert_mentions(warnings("0 0 2e4\n"), &["Bz changes sign at y = 0"]);
    assert_eq!(warnings("0 2e4 0\n"), "");
}

#[test]
fn a_round_map_reaches_its_axis_or_says_that_it_does_not() {
    let on_axis = |[first, second]: [u32; 2]| {
        let map = format!(
            "r[mm] z[mm] Br[T] Bz[T]\n{first} -5 1 2\n{first} 5 1 2\n{second} -5 3 2\n{second} 5 3 2\n"
        );
        field_at(&map, &[], [1.0, 0.0, 0.0]).unwrap()
    };
    assert_near(on_axis([5, 15]).0, [0.2, 0.0, 2.0], 1e-12);
    assert_mentions(on_axis([145, 155]).1, &["starts at r = 145 mm"]);
}

#[test]
fn units_that_a_header_mentions_and_misspelt_parameters_are_not_passed_over() {
    let body = rows(&WHOLE, &WHOLE, [1e3, 1.0], " ");
    let opera = format!("3 3 4\n1 X\n2 Y\n3 Z\n4 BX\n5 BY\n6 BZ\n0 [METRE]\n{body}");
    let (field, warnings) = field_at(&opera, &[("Symetry", "none")], POINTS[0]).unwrap();
    assert_near(field, dipole(POINTS[0]), 1e-12);
    assert_mentions(warnings, &["did you mean `Symmetry`"]);
    let error = field_at(&format!("<field unit=\"gauss\"/>\n{body}"), &[], POINTS[0]).unwrap_err();
    assert_mentions(error.to_string(), &["`gauss`", "`FieldUnit`"]);
}

#[test]
fn quotes_and_empty_rows_of_a_spreadsheet_are_passed_over() {
    let map = "r,z,Br,Bz\n0,-5,0,2\n,,,\n\"0\",\"5\",\"0\",\"4\"\n9,-5,0,2\n9,5,0,4\n,,,\n";
    assert_near(
        field_at(map, &[], [0.0; 3]).unwrap().0,
        [0.0, 0.0, 3.0],
        1e-12,
    );
}
