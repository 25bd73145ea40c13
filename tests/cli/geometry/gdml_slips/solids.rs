//! Dimensions that make little sense, and meshes that are not quite closed.

use super::{Case, plain};
use crate::geometry::number;

const CENTRE: [f64; 3] = [0.0; 3];

pub fn primitives() -> Vec<Case> {
    let solid = |text: &str| plain().solid(text);
    let cone = |radii: &str| {
        solid(&format!(
            "<cone name='small' {radii} z='100' deltaphi='7'/>"
        ))
    };
    let stack = |tag: &str, attributes: &str, planes: &[(f64, f64)]| {
        let plane = |(z, radius): &(f64, f64)| format!("<zplane z='{z}' rmax='{radius}'/>");
        let planes: String = planes.iter().map(plane).collect();
        solid(&format!(
            "<{tag} name='small' {attributes}>{planes}</{tag}>"
        ))
    };
    let stepping_back = [(0.0, 10.0), (50.0, 10.0), (49.0, 40.0), (90.0, 40.0)];
    vec![
        solid("<box name='small' x='9' y='9' z='9' aunit='degres'><note/></box>")
            .has(CENTRE)
            .warns(&["unexpected-element", "wrong-unit"]),
        solid("<tube name='small' rmax='50' z='9' startPhi='3' deltaphi='1'/>")
            .has([20.0, 10.0, 0.0])
            .warns(&["unknown-attribute"]),
        solid("<trd name='small' x1='80' y1='9' y2='9' z='80'/>")
            .has([5.0, 0.0, 0.0])
            .lacks([30.0, 0.0, 0.0])
            .warns(&["missing-attribute"]),
        cone("rmin1='30' rmax1='10' rmin2='10' rmax2='50'")
            .has([30.0, 0.0, 40.0])
            .lacks([20.0, 0.0, -45.0])
            .warns(&["invalid-solid"]),
        cone("rmin1='20' rmax1='20' rmin2='30' rmax2='30'")
            .lacks(CENTRE)
            .warns(&["invalid-solid"]),
        stack("polycone", "deltaphi='7'", &stepping_back)
            .has([30.0, 0.0, 70.0])
            .lacks([30.0, 0.0, 30.0])
            .warns(&["invalid-solid"]),
        stack("polyhedra", "numsides='4' deltaphi='7'", &stepping_back)
            .has([55.0, 0.0, 70.0])
            .lacks([30.0, 30.0, 70.0])
            .warns(&["invalid-solid"]),
        stack(
            "polycone",
            "startphi='1' deltaphi='-1'",
            &[(-9.0, 40.0), (9.0, 40.0)],
        )
        .has([-20.0, -20.0, 0.0])
        .warns(&["invalid-solid"]),
        solid(
            "<trap name='small' z='0.2' y1='0.2' x1='1' x2='1.1' y2='0.2' x3='1.000002' x4='1.1'/>",
        )
        .has(CENTRE),
        solid(
            "<twistedtubs name='small' twistedangle='0.5' midinnerrad='10' midouterrad='40' \
            negativeEndz='-10' positiveEndz='50' phi='1'/>",
        )
        .has([25.0, 3.0, 40.0])
        .lacks([25.0, 0.0, -20.0]),
    ]
}

type Facet = [[f64; 3]; 3];

/// A cube of side 100 about a point, counter-clockwise from outside. The last two facets are its top.
fn cube(centre: f64) -> Vec<Facet> {
    let faces = [
        [0, 4, 6, 2],
        [1, 3, 7, 5],
        [0, 1, 5, 4],
        [2, 6, 7, 3],
        [0, 2, 3, 1],
        [4, 5, 7, 6],
    ];
    let corner =
        |index: i32| [0, 1, 2].map(|axis| centre - 50.0 + f64::from(100 * (index >> axis & 1)));
    let halves = |[a, b, c, d]: [i32; 4]| [[a, b, c].map(corner), [a, c, d].map(corner)];
    faces.into_iter().flat_map(halves).collect()
}

fn mesh(facets: &[Facet]) -> Case {
    let (mut positions, mut triangles) = (String::new(), String::new());
    for (rank, facet) in facets.iter().enumerate() {
        triangles += "<triangular";
        for (corner, [x, y, z]) in (1..).zip(facet) {
            positions += &format!("<position name='v{rank}_{corner}' x='{x}' y='{y}' z='{z}'/>");
            triangles += &format!(" vertex{corner}='v{rank}_{corner}'");
        }
        triangles += "/>";
    }
    let solid = format!("<tessellated name='small'>{triangles}</tessellated>");
    plain().adding("define", &positions).solid(&solid)
}

fn changed_cube(change: impl FnOnce(&mut Vec<Facet>)) -> Case {
    let mut facets = cube(0.0);
    change(&mut facets);
    mesh(&facets).has([1.0, 2.0, 3.0]).lacks([1.0, 2.0, -70.0])
}

pub fn crossing_shells() -> Case {
    mesh(&[cube(0.0), cube(30.0)].concat())
        .has([20.0, 10.0, 15.0])
        .warns(&["imperfect-mesh"])
}

pub fn meshes() -> Vec<Case> {
    vec![
        changed_cube(|facets| facets.push(facets[3])).warns(&["imperfect-mesh"]),
        changed_cube(|facets| facets[11][2][2] += 1e-3).warns(&["imperfect-mesh"]),
        crossing_shells(),
    ]
}

/// Where Geant4's answers depend on the direction in which it happens to look.
pub fn mended_meshes() -> Vec<Case> {
    let loosen = |facets: &mut Vec<Facet>| {
        for (rank, corner) in (0..).zip(facets.as_flattened_mut()) {
            corner[0] += 1e-7 * f64::from(rank);
        }
    };
    vec![
        changed_cube(|facets| facets.truncate(11)).warns(&["imperfect-mesh"]),
        changed_cube(|facets| facets.truncate(8)).warns(&["imperfect-mesh"]),
        changed_cube(|facets| facets[10..].iter_mut().for_each(|it| it.reverse()))
            .warns(&["imperfect-mesh"]),
        changed_cube(loosen).warns(&["imperfect-mesh"]),
        changed_cube(|facets| facets.iter_mut().for_each(|it| it.reverse()))
            .warns(&["read-differently"]),
    ]
}

/// The length of iron along a line parallel to z, in mm.
fn iron_along_z(case: &Case) -> f64 {
    const RADIATION_LENGTH: f64 = 17.5749;
    let case = case.clone().replacing("G4_AIR", "G4_Galactic");
    let scan = [
        "scan",
        "a.gdml",
        "--from",
        "-7,11,-200",
        "--to",
        "-7,11,200",
    ];
    number(&case.written().rows(&scan)[0], "thickness") * RADIATION_LENGTH
}

#[test]
fn a_mended_cube_is_the_cube() {
    for case in mended_meshes() {
        case.assert_is_read();
        assert!((iron_along_z(&case) - 100.0).abs() < 0.01, "{}", case.text);
    }
}

#[test]
fn shells_that_cross_are_united_and_one_that_faces_inward_is_a_cavity() {
    assert!((iron_along_z(&crossing_shells()) - 130.0).abs() < 0.01);
    let shrunk = |[a, b, c]: Facet| [c, b, a].map(|corner| corner.map(|at| 0.4 * at));
    let cavity: Vec<_> = cube(0.0).into_iter().map(shrunk).collect();
    assert!((iron_along_z(&mesh(&[cube(0.0), cavity].concat())) - 60.0).abs() < 0.01);
}

#[test]
fn shells_that_are_apart_are_no_flaw() {
    mesh(&[cube(0.0), cube(101.0)].concat())
        .has([99.0; 3])
        .assert_is_read();
}

#[test]
fn a_vertex_on_an_edge_is_no_flaw() {
    let split = |facets: &mut Vec<Facet>| {
        let [a, b, c] = facets.remove(11);
        let middle = [0, 1, 2].map(|axis| 0.5 * (b[axis] + c[axis]));
        facets.extend([[a, b, middle], [a, middle, c]]);
    };
    changed_cube(split).assert_is_read();
}
