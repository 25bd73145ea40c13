//! The magnetic field, from maps, conditions and options.

use std::fmt::Write;

use sagrada_detdesc::{MagneticField, units::TESLA};
use sagrada_framework::{Algorithm, Components, Condition, Counter, Decision, Event, Needs};
use sagrada_text::Result;

use crate::support::{Scratch, assert_mentions, assert_near, key};

/// In tesla, at a point in mm. It is trilinear, so interpolation gives it exactly; and it has a
/// dipole's symmetry for z-components odd in y and x-components odd in both.
fn dipole([x, y, z]: [f64; 3]) -> [f64; 3] {
    [1e-6 * x * y, 1.0 + 1e-3 * z, 2e-3 * y + 1e-6 * y * z]
}

/// The quadrant 0 <= x <= 200, 0 <= y <= 100, -50 <= z <= 550, times `factor`.
fn quadrant(factor: f64) -> String {
    let mut text =
        "# a map\nPARAMETER 79\nGEOMETRY\n# dx dy dz nx ny nz z0\n10 10 20 3 2 4 -5\n".to_owned();
    for index in 0..24 {
        let point = [index % 3 * 100, index / 3 % 2 * 100, index / 6 * 200 - 50];
        let [x, y, z] = dipole(point.map(f64::from)).map(|tesla| factor * tesla * 1e4);
        writeln!(text, " {x:e}\t{y} {z}").unwrap();
    }
    text + "END\n"
}

fn tesla(field: &MagneticField, point: [f64; 3]) -> [f64; 3] {
    field.at(point).map(|component| component / TESLA)
}

fn described() -> Scratch {
    let scratch = Scratch::with_store(
        r#"<catalog name="Conditions">
          <condition name="MagneticField">
            <param name="Files" type="string">maps/dipole.cdf</param>
            <param name="Readings" type="string">/dd/Conditions/Magnet</param>
            <param name="NominalCurrent">1000</param>
          </condition>
          <condition name="Magnet"><param name="Current">1000</param><param name="Polarity" type="int">1</param></condition>
        </catalog>"#,
    );
    scratch.write("maps/dipole.cdf", &quadrant(1.0));
    scratch
}

#[test]
fn one_quadrant_gives_the_whole_dipole_and_nothing_outside() {
    let field = described().snapshot().field().unwrap();
    for point in [
        [130.0, 70.0, 10.0],
        [-130.0, 70.0, 333.0],
        [30.0, -7.0, -49.0],
        [-200.0, -100.0, 550.0],
        [0.0; 3],
    ] {
        assert_near(tesla(&field, point), dipole(point), 1e-12);
    }
    for outside in [
        [200.1, 0.0, 0.0],
        [0.0, -100.1, 0.0],
        [0.0, 0.0, -50.1],
        [f64::NAN; 3],
    ] {
        assert_eq!(field.at(outside), [0.0; 3]);
    }
}

#[test]
fn the_field_follows_current_and_polarity() {
    let scratch = described();
    let tag = scratch.put(&[(
        "/dd/Conditions/Magnet",
        "10s",
        "",
        r#"{"Current": 250, "Polarity": -1}"#,
    )]);
    let detector = scratch.builder().tag(tag).open().unwrap();
    let (before, validity) = detector
        .at(key("5s"))
        .validity_of(|snapshot| snapshot.field().unwrap());
    assert_eq!(validity.times().until().map(Into::into), Some(key("10s")));
    assert_near(tesla(&before, [0.0; 3]), [0.0, 1.0, 0.0], 1e-12);
    assert_near(
        tesla(&detector.at(key("10s")).field().unwrap(), [0.0; 3]),
        [0.0, -0.25, 0.0],
        1e-12,
    );
}

#[test]
fn lhcb_s_polarity_picks_the_maps_and_the_scale() {
    let scratch = Scratch::with_store(
        r#"<catalog name="Conditions"><catalog name="HardwareProperties"><catalog name="LHCb"><catalog name="Magnet">
          <condition name="FieldMapFilesUp"><paramVector name="Files" type="string">up.cdf</paramVector></condition>
          <condition name="FieldMapFilesDown"><paramVector name="Files" type="string">1.cdf 2.cdf 3.cdf 4.cdf</paramVector></condition>
          <condition name="ScaleUp"><paramVector name="Coeffs">0 1</paramVector></condition>
          <condition name="ScaleDown"><paramVector name="Coeffs">0.1 2</paramVector></condition>
        </catalog></catalog></catalog></catalog>"#,
    );
    for number in 1..=4 {
        scratch.write(&format!("{number}.cdf"), &quadrant(-f64::from(number)));
    }
    let measured = "/dd/Conditions/Online/LHCb/Magnet/Measured";
    let tag = scratch.put(&[
        (measured, "0", "10s", r#"{"Current": 2925, "Polarity": -1}"#),
        (measured, "10s", "", r#"{"Current": 5850, "Polarity": 1}"#),
    ]);
    let detector = scratch.builder().tag(tag).open().unwrap();
    let field = detector.at(key("1s")).field().unwrap();
    for (number, x) in [(1.0, 150.0), (2.0, -150.0)] {
        for (number, y) in [(number, 100.0), (number + 2.0, -100.0)] {
            let point = [x, y, 20.0];
            assert_near(
                tesla(&field, point),
                dipole(point).map(|component| -number * 1.1 * component),
                1e-12,
            );
        }
    }
    let missing = detector.at(key("11s")).field().unwrap_err();
    assert_mentions(missing, &["up.cdf", "FieldMapFilesUp", "--overlay"]);
}

#[test]
fn a_map_is_read_however_it_was_saved() {
    let clean = described().snapshot().field().unwrap();
    let spellings = [
        quadrant(1.0).replace('\n', "\r\n\r\n"),
        quadrant(1.0)
            .replace('\t', ";")
            .replace("GEOMETRY", "Geometry of May"),
        quadrant(1.0).replace('e', "D").replace('\t', ", "),
        quadrant(1.0).replace("10 10 20 3 2 4 -5", "10,0 10,0 20,0 3 2 4 -5,0 # cm"),
    ];
    for text in spellings {
        let scratch = described();
        scratch.write("maps/dipole.cdf", &text);
        assert_eq!(scratch.snapshot().field().unwrap(), clean, "{text}");
    }
}

#[test]
fn a_broken_map_is_named_with_its_line() {
    let cases = [
        (
            quadrant(1.0).replace("3 2 4", "3 2 5"),
            "24 vectors for 3 × 2 × 5 points",
        ),
        (
            quadrant(1.0).replace("10 10 20", "10 0 20"),
            "has no volume",
        ),
        (quadrant(1.0) + "1 2\n", "dipole.cdf:31"),
        ("1 2 3".into(), "is no field map"),
    ];
    for (text, message) in cases {
        let scratch = described();
        scratch.write("maps/dipole.cdf", &text);
        assert_mentions(scratch.snapshot().field().unwrap_err(), &[message]);
    }
    assert_mentions(
        Scratch::with_store("").snapshot().field().unwrap_err(),
        &["describes no magnetic field"],
    );
}

struct Probe(Condition<MagneticField>, Counter);

impl Algorithm for Probe {
    fn declare(needs: &mut Needs) -> Self {
        let field = needs.field();
        Self(needs.derived(field), needs.counter("By"))
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        self.1
            .add(event, tesla(event.condition(&self.0), [0.0; 3])[1]);
        Ok(Decision::Pass)
    }
}

#[test]
fn options_win_over_conditions() {
    let scratch = described();
    scratch.write("other/maps/dipole.cdf", &quadrant(3.0));
    let components = Components::new().algorithm::<Probe>("Probe", "");
    let cases = [
        ("UseConditions = true", 1.0),
        ("ForceToUseDownMap = true", -1.0),
        ("NominalCurrent = 4000", 0.25),
        ("ForcedSignedCurrentScaling = -0.5", -0.5),
        ("FieldMapPath = 'HERE/other'", 3.0),
        (
            "UseConditions = false; MagneticFieldSvc.FieldMapFiles = {'HERE/other/maps/dipole.cdf'}",
            3.0,
        ),
        (
            "UseConstantField = true; MagneticFieldSvc.ConstantFieldVector = {0, 0.1, 0}",
            0.1,
        ),
    ];
    for (setting, expected) in cases {
        let options = format!(
            "DetectorDataSvc.DetDbLocation = 'HERE'; ApplicationMgr.TopAlg = {{'Probe'}}; MagneticFieldSvc.{setting};"
        );
        let outcome = scratch.succeed(&components, &options);
        assert_near(
            [outcome.record.counters()["Probe:By"].mean()],
            [expected],
            1e-12,
        );
    }
}
