//! Points and segments where daughters overlap.

use super::{lines, words};
use crate::support::Sandbox;

#[test]
fn the_last_daughter_wins_on_request_and_overlaps_are_marked() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "in.gdml",
        r#"<gdml><solids><box name="hall" x="99" y="99" z="99"/><box name="part" x="8" y="8" z="8"/></solids>
        <structure>
        <volume name="Frame"><materialref ref="G4_Fe"/><solidref ref="part"/></volume>
        <volume name="Window"><materialref ref="G4_Ar"/><solidref ref="part"/></volume>
        <volume name="Hall"><materialref ref="G4_AIR"/><solidref ref="hall"/>
        <physvol name="frame"><volumeref ref="Frame"/></physvol>
        <physvol name="window"><volumeref ref="Window"/><position name="p" z="5"/></physvol>
        </volume></structure><setup name="Default" version="1"><world ref="Hall"/></setup></gdml>"#,
    );
    sandbox.write("points.tsv", "0 0 2\n0 0 -2\n");
    let marked = |more: &str| {
        let command = format!("locate in.gdml --points points.tsv --mark-overlaps{more}");
        lines(&sandbox.rows(&words(&command)), &["placement", "overlaps"])
    };
    assert_eq!(marked(""), ["frame window", "frame "]);
    assert_eq!(marked(" --overlap-winner last"), ["window frame", "frame "]);

    sandbox.write(
        "rays.tsv",
        "0 0 -20 0 0 20\n1 0 -20 1 0 20\n9 0 -20 9 0 20\n",
    );
    for more in ["", " --split material", " --intervals"] {
        let said = sandbox
            .run(&words(&format!("scan in.gdml --rays rays.tsv{more}")))
            .stderr;
        let warning = "2 of 3 segments cross daughters that overlap, for up to 3.000 mm";
        assert_eq!(said.matches(warning).count(), 1, "{said}");
    }
    assert_eq!(
        sandbox
            .run(&words("scan in.gdml --from 9,0,-20 --to 9,0,20"))
            .stderr,
        ""
    );
}
