//! GDML as people and programs really write it: slips that Geant4 lets pass, and broken parts.

mod broken;
mod differences;
mod names;
mod solids;
mod structure;

use super::geant4::geant4;
use super::lines;
use crate::support::{Row, Sandbox};

/// A hall of air with the volume `part` in it, a cube of iron. Each section is on its own line.
const PLAIN: &str = "<gdml>
<define><variable name='i' value='2'/></define>
<materials></materials>
<solids><box name='large' x='2' y='2' z='2' lunit='m'/><box name='small' x='100' y='100' z='100'/></solids>
<structure><volume name='part'><materialref ref='G4_Fe'/><solidref ref='small'/></volume>
<volume name='hall'><materialref ref='G4_AIR'/><solidref ref='large'/>
<physvol><volumeref ref='part'/></physvol>
</volume></structure><setup name='Default' version='1'><world ref='hall'/></setup></gdml>";
const PLACED: &str = "<physvol><volumeref ref='part'/></physvol>";

/// A variant of the plain file, and what it means.
#[derive(Clone)]
struct Case {
    text: String,
    modules: Vec<(&'static str, String)>,
    /// Points, each with the names of its volume and its material.
    answers: Vec<([f64; 3], &'static str)>,
    /// The codes of the warnings of `check`, sorted.
    codes: &'static [&'static str],
}

fn plain() -> Case {
    Case {
        text: PLAIN.to_owned(),
        modules: Vec::new(),
        answers: Vec::new(),
        codes: &[],
    }
}

impl Case {
    fn replacing(mut self, old: &str, new: &str) -> Self {
        assert!(self.text.contains(old), "{old}");
        self.text = self.text.replacen(old, new, 1);
        self
    }

    /// With more at the end of a section.
    fn adding(self, section: &str, more: &str) -> Self {
        let end = format!("</{section}>");
        self.replacing(&end, &format!("{more}{end}"))
    }

    /// With another solid for the part, which must be called `small`.
    fn solid(self, solid: &str) -> Self {
        self.replacing("<box name='small' x='100' y='100' z='100'/>", solid)
    }

    fn placing(self, contents: &str) -> Self {
        self.replacing(PLACED, contents)
    }

    /// With a module, whose world is a cube called `name`.
    fn module(mut self, path: &'static str, name: &str, parts: [&str; 3]) -> Self {
        let [materials, material, contents] = parts;
        let text = format!(
            "<gdml><materials>{materials}</materials>\
            <solids><box name='{name}_box' x='50' y='50' z='50'/></solids>\
            <structure><volume name='{name}'><materialref ref='{material}'/>\
            <solidref ref='{name}_box'/>{contents}</volume></structure>\
            <setup name='Default' version='1'><world ref='{name}'/></setup></gdml>"
        );
        self.modules.push((path, text));
        self
    }

    fn at(mut self, point: [f64; 3], answer: &'static str) -> Self {
        self.answers.push((point, answer));
        self
    }

    fn has(self, point: [f64; 3]) -> Self {
        self.at(point, "part G4_Fe")
    }

    fn lacks(self, point: [f64; 3]) -> Self {
        self.at(point, "hall G4_AIR")
    }

    fn warns(self, codes: &'static [&'static str]) -> Self {
        Self { codes, ..self }
    }

    fn written(&self) -> Sandbox {
        let sandbox = Sandbox::new();
        let mut points = "x\ty\tz\tx1\ty1\tz1\n".to_owned();
        for ([x, y, z], _) in &self.answers {
            points += &format!("{x}\t{y}\t{z}\t900\t901\t902\n");
        }
        sandbox
            .write("a.gdml", &self.text)
            .write("points.tsv", points);
        for (path, text) in &self.modules {
            sandbox.write(path, text);
        }
        sandbox
    }

    #[track_caller]
    fn assert_answers(&self, rows: &[Row]) {
        let names = |row: &Row| {
            let name = |column: &str| row[column].rsplit('/').next()?.split('~').next();
            ["volume", "material"]
                .map(|column| name(column).unwrap())
                .join(" ")
        };
        let expected: Vec<_> = self.answers.iter().map(|(_, answer)| *answer).collect();
        assert!(!expected.is_empty());
        assert_eq!(
            Vec::from_iter(rows.iter().map(names)),
            expected,
            "{}",
            self.text
        );
    }

    /// It loads with its answers, and only a strict check fails on its slips.
    #[track_caller]
    fn assert_is_read(&self) {
        let sandbox = self.written();
        self.assert_answers(&sandbox.rows(&["locate", "a.gdml", "--points", "points.tsv"]));
        let findings = sandbox.rows(&["check", "a.gdml"]);
        let mut codes = lines(&findings, &["code"]);
        codes.sort();
        assert_eq!(codes, self.codes, "{}\n{findings:?}", self.text);
        assert!(
            findings
                .iter()
                .all(|row| !row["line"].is_empty() && !row["hint"].is_empty())
        );
        let strict = sandbox.run(&["check", "a.gdml", "--strict"]);
        assert_eq!(strict.code, Some(i32::from(!self.codes.is_empty())));
    }

    /// Geant4 gives the answers for one of the files in `sandbox`.
    #[track_caller]
    fn assert_geant4_agrees(&self, sandbox: &Sandbox, file: &str) {
        self.assert_answers(&geant4(sandbox, file, ["points.tsv"; 2], &[])[0]);
    }
}

fn lenient_cases() -> Vec<Case> {
    let groups = [
        names::definitions,
        names::materials,
        names::modules,
        solids::primitives,
        solids::meshes,
        structure::sections,
        structure::volumes,
        structure::loops,
        structure::replicas,
        structure::divisions,
        structure::optical_data,
    ];
    groups.iter().flat_map(|cases| cases()).collect()
}

#[test]
fn what_geant4_lets_pass_is_read_with_a_warning() {
    lenient_cases().iter().for_each(Case::assert_is_read);
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA and SAGRADA_GEANT4_PYTHON"]
fn geant4_gives_the_same_answers_for_those_files() {
    for case in lenient_cases() {
        case.assert_geant4_agrees(&case.written(), "a.gdml");
    }
}

#[test]
fn a_slip_is_said_once_with_its_count() {
    let colours = "<colorref ref='red'/>\n".repeat(3);
    let contents = format!("<loop for='i' from='1' to='9' step='1'>{colours}</loop>");
    let rows = plain()
        .placing(&contents)
        .written()
        .rows(&["check", "a.gdml"]);
    assert_eq!(
        lines(&rows, &["line", "message"]),
        ["7 `<volume>` cannot hold a `<colorref>` here (and 2 more like it)"]
    );
}

#[test]
fn hundreds_of_kinds_of_slip_are_no_flood() {
    let tags: String = (0..300).map(|number| format!("<tag{number}/>")).collect();
    let rows = plain().placing(&tags).written().rows(&["check", "a.gdml"]);
    assert_eq!(rows.len(), 21);
    let is_rest = |row: &Row| row["message"].ends_with("(and 279 more like it)");
    assert!(rows.iter().any(is_rest));
}
