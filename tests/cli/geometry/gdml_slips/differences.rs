//! Where Geant4 refuses a file or does not do what it says, `check` tells.

use super::names::radiation_length;
use super::{Case, PLACED, plain, solids};

const CENTRE: [f64; 3] = [0.0; 3];

fn misread() -> Vec<Case> {
    let in_assembly = "<assembly name='row'><loop for='i' from='1' to='2' step='1'><physvol>\
        <volumeref ref='part'/><position z='200*i'/></physvol></loop></assembly><volume name='hall'>";
    let orbs = "<paramvol ncopies='1'><volumeref ref='part'/><parameterised_position_size>\
        <parameters number='1'><orb_dimensions r='80'/></parameters>\
        </parameterised_position_size></paramvol>";
    let replicas = "<replicavol number='2'><volumeref ref='part'/><replicate_along_axis>\
        <direction x='1'/><width value='1000'/></replicate_along_axis></replicavol>";
    let reflected =
        "<orb name='ball' r='9'/><reflectedSolid name='small' solid='ball' sz='-1' dx='99'/>";
    let twisted = "<twistedtubs name='small' twistedangle='0.1' endinnerrad='9' endouterrad='50' zlen='9' phi='5'/>";
    let cases = [
        plain()
            .placing("<physvol><volumeref ref='row'/></physvol>")
            .replacing("<volume name='hall'>", in_assembly)
            .has([0.0, 0.0, 400.0]),
        plain()
            .placing("<physvol><volumeref ref='part'/><scale x='3'/></physvol>")
            .has([140.0, 0.0, 0.0]),
        plain()
            .solid("<orb name='small' r='1'/>")
            .placing(orbs)
            .has([70.0, 0.0, 0.0]),
        plain().placing(replicas).has([700.0, 0.0, 0.0]),
        plain()
            .placing(&replicas.replace("'1000'", "'100' unit='mm'"))
            .lacks([700.0, 0.0, 0.0]),
        plain().solid(reflected).has([99.0, 0.0, 0.0]),
        plain().solid(twisted).has([-1.0, 30.0, 0.0]),
        plain()
            .replacing("x='2'", "x='1e20'")
            .lacks([1e9, 0.0, 0.0]),
        plain()
            .replacing("name='part'", "name='hall0x123456'")
            .replacing("ref='part'", "ref='hall0x123456'")
            .at(CENTRE, "hall G4_Fe"),
    ];
    cases.map(|case| case.warns(&["read-differently"])).into()
}

fn refused() -> Vec<Case> {
    let dummy = "<material name='dummy' Z='0'><D value='0'/><atom value='0'/></material>";
    let cases = [
        plain()
            .solid("<box name='small' x='4' y='4' z='4' lunit='in'/>")
            .has([50.0, 0.0, 0.0])
            .lacks([51.0, 0.0, 0.0]),
        plain().adding("materials", dummy).has(CENTRE),
        plain()
            .adding("define", "<constant name='pi' value='3.14'/>")
            .has(CENTRE),
        plain()
            .placing(&format!(
                "<loop for='k' from='1' to='1' step='1'>{PLACED}</loop>"
            ))
            .has(CENTRE),
    ];
    cases.map(|case| case.warns(&["not-portable"])).into()
}

fn misread_copies() -> Vec<Case> {
    let divided = |mother: &str, axis: &str| {
        let slices = format!(
            "<volume name='mother'><materialref ref='G4_W'/><solidref ref='whole'/>\
            <divisionvol axis='{axis}' number='4' unit='rad'><volumeref ref='part'/></divisionvol>\
            </volume><volume name='hall'>"
        );
        let slices = if axis == "kPhi" {
            slices
        } else {
            slices.replace("'rad'", "'mm'")
        };
        plain()
            .adding("solids", mother)
            .replacing("<volume name='hall'>", &slices)
            .placing("<physvol><volumeref ref='mother'/></physvol>")
    };
    let beside =
        "<physvol><volumeref ref='part'/><position x='500'/></physvol></volume></structure>";
    let faint = "<arb8 name='small' dz='50' v1x='-9' v1y='-9' v2x='-9' v2y='9' v3x='9' v3y='9' v4x='9' \
        v4y='-9' v5x='-30' v5y='-30' v6x='-30' v6y='30' v7x='30' v7y='30.0000001' v8x='30' v8y='-30'/>";
    let cases = [
        divided(
            "<tube name='whole' rmax='90' z='90' deltaphi='2*pi'/>",
            "kPhi",
        )
        .has([30.0; 3]),
        divided(
            "<trd name='whole' x1='90' x2='90' y1='60' y2='120' z='90'/>",
            "kYAxis",
        )
        .solid("<trap name='small' z='9' y1='9' x1='9' x2='9' y2='9' x3='9' x4='9'/>")
        .has([0.0, -40.0, 0.0]),
        divided("<box name='whole' x='80' y='80' z='80'/>", "kXAxis")
            .replacing("</volume></structure>", beside)
            .has([545.0, 0.0, 0.0]),
        plain().solid(faint).has([0.0, 27.0, 45.0]),
    ];
    cases.map(|case| case.warns(&["read-differently"])).into()
}

#[test]
fn each_known_difference_is_a_warning() {
    misread()
        .iter()
        .chain(&misread_copies())
        .chain(&refused())
        .for_each(Case::assert_is_read);
}

#[test]
fn what_geant4_merely_refuses_is_told_only_by_check() {
    let says = |case: &Case| {
        case.written()
            .run(&["locate", "a.gdml", "0", "0", "0"])
            .stderr
    };
    assert_eq!(says(&refused()[0]), "");
    assert!(says(&misread()[0]).contains("Geant4 skips a loop"));
}

#[test]
fn of_two_materials_with_one_stem_the_named_one_holds() {
    let lead = |address, density| {
        format!("<material name='lead0x{address}' Z='82'><D value='{density}'/></material>")
    };
    let case = plain()
        .adding("materials", &(lead("aaaaaa", 1.0) + &lead("bbbbbb", 11.35)))
        .replacing("G4_Fe", "lead0xbbbbbb");
    assert!((radiation_length(&case) - 5.612).abs() < 0.01);
    case.at(CENTRE, "part lead")
        .warns(&["read-differently"])
        .assert_is_read();
}

#[test]
fn a_fraction_of_an_atom_counts() {
    let oxide = |lead: f64, oxygen: f64| {
        let material = format!(
            "<material name='oxide'><D value='9'/><composite ref='Pb' n='{lead}'/>\
            <composite ref='O' n='{oxygen}'/></material>"
        );
        radiation_length(
            &plain()
                .adding("materials", &material)
                .replacing("G4_Fe", "oxide"),
        )
    };
    assert!((oxide(0.5, 1.0) / oxide(1.0, 2.0) - 1.0).abs() < 1e-12);
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA and SAGRADA_GEANT4_PYTHON"]
fn their_exports_mean_the_same_to_geant4() {
    let leaning = plain().solid("<para name='small' x='9' y='9' z='9' alpha='pi/2'/>");
    let others = [
        refused(),
        solids::mended_meshes(),
        vec![
            leaning.lacks([0.0, 0.0, 99.0]),
            solids::crossing_shells().has([75.4, 41.6, -18.3]),
        ],
    ];
    for case in misread().into_iter().chain(others.concat()) {
        let sandbox = case.written();
        sandbox.ok(&["export", "a.gdml", "-o", "b.gdml"]);
        case.assert_geant4_agrees(&sandbox, "b.gdml");
    }
}
