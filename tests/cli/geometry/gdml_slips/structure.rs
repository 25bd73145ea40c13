//! Slips in sections, volumes, loops and optical data.

use super::{Case, PLACED, plain};

const CENTRE: [f64; 3] = [0.0; 3];

pub fn volumes() -> Vec<Case> {
    let lead = "<materialref ref='G4_Fe'/><materialref ref='G4_Pb'/>";
    let twice =
        "<physvol><volumeref ref='part'/><position x='30'/><position y='30' unit='cm'/></physvol>";
    let assembly = "<volume name='plug'><materialref ref='G4_Cu'/><solidref ref='small'/></volume>\
        <assembly name='part'><physvol><volumeref ref='plug'/><position z='300'/>\
        </physvol><solidref ref='large'/></assembly><volume name='hall'>";
    vec![
        plain()
            .replacing(
                "</volume>",
                "<rotation z='1'/><visref ref='blue'/></volume>",
            )
            .has([49.0; 3])
            .warns(&["unexpected-element", "unexpected-element"]),
        plain()
            .replacing("<materialref ref='G4_Fe'/>", lead)
            .at(CENTRE, "part G4_Pb")
            .warns(&["unexpected-element"]),
        plain()
            .placing(twice)
            .has([300.0, 300.0, 0.0])
            .warns(&["unexpected-element"]),
        plain()
            .placing(&format!("<physvol><position x='1'/></physvol>{PLACED}"))
            .has(CENTRE)
            .warns(&["missing-element"]),
        plain()
            .placing("<physvol><volumeref ref='part'/><rotation z='0.07854' unit='cm'/></physvol>")
            .has([65.0, 0.0, 0.0])
            .warns(&["wrong-unit"]),
        plain()
            .placing("<physvol><volumeref ref='part'/><scale x='0.9995'/></physvol>")
            .has([49.99, 0.0, 0.0])
            .warns(&["invalid-placement"]),
        plain()
            .replacing("<volume name='hall'>", assembly)
            .at([0.0, 0.0, 300.0], "plug G4_Cu")
            .lacks(CENTRE)
            .warns(&["unexpected-element"]),
    ]
}

pub fn sections() -> Vec<Case> {
    let setup = "<setup name='Default' version='1'><world ref='hall'/></setup>";
    vec![
        plain()
            .replacing(
                "<define>",
                "<extension><colour name='blue'/></extension><define>",
            )
            .replacing("</volume>", "<colourref ref='blue'/></volume>")
            .has(CENTRE)
            .warns(&["unexpected-element"]),
        plain()
            .replacing("</gdml>", "</gdlm>")
            .has(CENTRE)
            .warns(&["malformed-xml"]),
        plain()
            .replacing("</gdml>", "</gdml>\nsaved")
            .has(CENTRE)
            .warns(&["malformed-xml"]),
        plain()
            .replacing(setup, "")
            .replacing("<define>", &format!("{setup}<define>"))
            .has(CENTRE),
    ]
}

pub fn loops() -> Vec<Case> {
    let row = |range: &str| {
        let body = "<physvol><volumeref ref='part'/><position z='200*i'/></physvol>";
        plain().placing(&format!("{PLACED}<loop for='i' {range}>{body}</loop>"))
    };
    let at = |z| [0.0, 0.0, z];
    vec![
        row("to='3' step='1'")
            .lacks(at(200.0))
            .has(at(400.0))
            .has(at(600.0)),
        row("to='1' step='1'")
            .lacks(at(200.0))
            .warns(&["invalid-loop"]),
        row("from='3' to='1' step='-1'")
            .lacks(at(400.0))
            .warns(&["invalid-loop"]),
    ]
}

pub fn optical_data() -> Vec<Case> {
    let glass = |matrix: &str| {
        let material = "<material name='glass' Z='14'><property name='ABSLENGTH' ref='table'/>\
            <D value='2'/><atom value='28.09'/></material>";
        let filled = plain().replacing("G4_Fe", "glass").at(CENTRE, "part glass");
        filled
            .adding("define", matrix)
            .adding("materials", material)
    };
    let surface =
        "<opticalsurface name='paint' model='unified' finish='grund' type='dielectric_metal'/>";
    vec![
        glass("<matrix name='table' coldim='1' value='3'/>").warns(&["invalid-table"]),
        glass("<matrix name='table' coldim='2' values='1*eV 5 2*eV '/>").warns(&["invalid-table"]),
        glass("<matrix name='table' coldim='2' values='1*eV 9**m'/>").warns(&["bad-arithmetic"]),
        plain()
            .adding("solids", surface)
            .has(CENTRE)
            .warns(&["unknown-surface"]),
    ]
}

#[test]
fn a_volume_with_no_material_is_located_and_counts_as_empty() {
    let case = plain()
        .replacing("<materialref ref='G4_Fe'/>", "")
        .at(CENTRE, "part NoMaterial")
        .warns(&["missing-element"]);
    case.assert_is_read();
    let rows = case
        .written()
        .rows(&["scan", "a.gdml", "--from", "0,0,0", "--to", "0,0,40"]);
    assert_eq!(rows[0]["thickness"], "0.0");
}

/// A replica has all of its slice of the mother, however small its own solid is.
pub fn replicas() -> Vec<Case> {
    let prism = "<polyhedra name='prism' numsides='6' deltaphi='2*pi'>\
        <zplane z='-200' rmax='300'/><zplane z='200' rmax='300'/></polyhedra>";
    let sliced = |along: &str| {
        let mother = format!(
            "<volume name='mother'><materialref ref='G4_W'/><solidref ref='prism'/>\
            <replicavol number='4'><volumeref ref='part'/><replicate_along_axis>{along}\
            </replicate_along_axis></replicavol></volume><volume name='hall'>"
        );
        plain()
            .placing("<physvol><volumeref ref='mother'/></physvol>")
            .adding("solids", prism)
            .replacing("<volume name='hall'>", &mother)
            .has([-250.0, -90.0, 170.0])
            .lacks([10.0, 310.0, 170.0])
    };
    vec![
        sliced("<direction z='1'/><width value='100' unit='mm'/>"),
        sliced("<direction phi='1'/><width value='90' unit='deg'/>"),
    ]
}

/// Three slices of a third of the lower end, from where the middle starts.
pub fn divisions() -> Vec<Case> {
    let mother = "<volume name='mother'><materialref ref='G4_W'/><solidref ref='whole'/>\
        <divisionvol axis='kYAxis' number='3' unit='mm'><volumeref ref='part'/></divisionvol>\
        </volume><volume name='hall'>";
    let case = plain()
        .placing("<physvol><volumeref ref='mother'/></physvol>")
        .solid("<trd name='small' x1='9' x2='9' y1='9' y2='9' z='9'/>")
        .adding(
            "solids",
            "<trd name='whole' x1='90' x2='90' y1='60' y2='120' z='90'/>",
        )
        .replacing("<volume name='hall'>", mother);
    vec![
        case.has([1.0, 14.0, 30.0])
            .at([1.0, 16.0, 30.0], "mother G4_W"),
    ]
}
