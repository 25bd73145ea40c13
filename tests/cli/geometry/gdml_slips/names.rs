//! What a name stands for.

use super::{Case, plain};
use crate::geometry::number;

const CENTRE: [f64; 3] = [0.0; 3];

fn material(name: &str, density: f64) -> String {
    format!(
        "<material name='{name}' Z='29'><D value='{density}'/><atom value='63.546'/></material>"
    )
}

/// The radiation length at the centre, in mm.
pub fn radiation_length(case: &Case) -> f64 {
    let scan = ["scan", "a.gdml", "--from", "0,0,0", "--to", "0,0,1"];
    1.0 / number(&case.written().rows(&scan)[0], "thickness")
}

pub fn definitions() -> Vec<Case> {
    let sized = |definition: &str| {
        let solid = plain().solid("<box name='small' x='side' y='9' z='9'/>");
        let case = solid.adding("define", definition);
        case.has([9.0, 0.0, 0.0]).lacks([11.0, 0.0, 0.0])
    };
    vec![
        sized("<constant name=' side ' value='20'/>"),
        sized("<quantity name='side' value='2e8' unit='Ang'/>"),
        sized("<constant name='side' value='20*hour/(60*minute)'/>"),
        sized("<constant name='none'/><constant name='side' value='20+none'/>")
            .warns(&["missing-attribute"]),
        sized("<expression name='side'>15<!-- and a margin -->+5</expression>"),
        plain()
            .replacing("name='part'", "name='part[old]'")
            .replacing(
                "<physvol><volumeref ref='part'",
                "<physvol name='p'><volumeref ref='part[old]'",
            )
            .at(CENTRE, "part[old] G4_Fe"),
    ]
}

pub fn materials() -> Vec<Case> {
    let made_of = |materials: &str| {
        let filled = plain()
            .replacing("G4_Fe", "mix")
            .adding("materials", materials);
        filled.at(CENTRE, "part mix")
    };
    let mix = |parts: &str| format!("<material name='mix'><D value='1'/>{parts}</material>");
    vec![
        plain().replacing("G4_Fe", "G4_Fe0x1234abcd").has(CENTRE),
        made_of(&material("mix0x1234abcd", 1.0)),
        made_of(&(material("ore", 2.0) + &mix("<fraction ref='ore0x99' n='1'/>"))),
        made_of(&mix("<fraction ref='H' n='1'/><colour/>")).warns(&["unexpected-element"]),
        made_of(&material("mix", -1.0)).warns(&["missing-density"]),
        made_of(&format!(
            "<element name='lead' formula='Plumbum' Z='82'><atom value='207.2'/></element>{}",
            mix("<composite ref='Plumbum' n='1'/>")
        )),
    ]
}

fn placing_modules(paths: &[&str]) -> Case {
    let placed = |(rank, path): (usize, &&str)| {
        format!(
            "<physvol><file name='{path}'/><position x='{}'/></physvol>",
            100 * rank
        )
    };
    plain().placing(&paths.iter().enumerate().map(placed).collect::<String>())
}

fn bronze_twice(second_density: f64) -> Case {
    placing_modules(&["b.gdml"])
        .adding("materials", &material("bronze", 8.96))
        .module(
            "b.gdml",
            "bell",
            [&material("bronze", second_density), "bronze", ""],
        )
        .at(CENTRE, "bell bronze")
}

pub fn modules() -> Vec<Case> {
    let inner = "<physvol><file name='sub/c.gdml'/></physvol>";
    vec![
        bronze_twice(8.96),
        bronze_twice(1.0).warns(&["repeated-name"]),
        placing_modules(&["b.gdml", "c.gdml"])
            .module("b.gdml", "bell", [&material("bronze", 8.0), "bronze", ""])
            .module("c.gdml", "clapper", ["", "bronze", ""])
            .at([100.0, 0.0, 0.0], "clapper bronze"),
        placing_modules(&["b.gdml"])
            .adding("solids", "<box name='bell_box' x='10' y='10' z='10'/>")
            .module("b.gdml", "bell", ["", "G4_Cu", ""])
            .lacks([20.0, 0.0, 0.0])
            .warns(&["repeated-name"]),
        placing_modules(&["sub/b.gdml"])
            .module("sub/b.gdml", "bell", ["", "G4_Cu", inner])
            .module("sub/c.gdml", "clapper", ["", "G4_Pb", ""])
            .at(CENTRE, "clapper G4_Pb"),
    ]
}

#[test]
fn the_first_of_two_materials_holds_across_modules() {
    let copper = 14.356;
    assert!((radiation_length(&bronze_twice(1.0)) - copper).abs() < 0.01);
}

#[test]
fn a_symbol_means_the_element_before_a_material_of_that_name() {
    let materials = material("Pb", 1.0)
        + "<material name='mix'><D value='11.35'/><fraction ref='Pb' n='1'/></material>";
    let case = plain()
        .replacing("G4_Fe", "mix")
        .adding("materials", &materials);
    assert!((radiation_length(&case) - 5.612).abs() < 0.01);
}

#[test]
fn a_module_may_be_named_from_the_folder_above() {
    let case =
        placing_modules(&["geometry/b.gdml"]).module("geometry/b.gdml", "bell", ["", "G4_Cu", ""]);
    let sandbox = case.written();
    let rows = sandbox
        .write("geometry/a.gdml", &case.text)
        .rows(&["check", "geometry/a.gdml"]);
    assert_eq!(crate::geometry::lines(&rows, &["code"]), ["module-path"]);
}
