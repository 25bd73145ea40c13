//! The columns of a field map's table, and their units, as the lines above the numbers give them.

use sagrada_detdesc::units::{CM, METRE, MM, TESLA, UM};

const LENGTHS: [(&str, f64); 8] = [
    ("mm", MM),
    ("cm", CM),
    ("m", METRE),
    ("um", UM),
    ("µm", UM),
    ("metre", METRE),
    ("meter", METRE),
    ("inch", 25.4 * MM),
];
const FIELDS: [(&str, f64); 7] = [
    ("t", TESLA),
    ("tesla", TESLA),
    ("mt", 1e-3 * TESLA),
    ("g", 1e-4 * TESLA),
    ("gauss", 1e-4 * TESLA),
    ("kg", 0.1 * TESLA),
    ("kilogauss", 0.1 * TESLA),
];
/// What Opera writes where it leaves the unit to its settings.
const UNSTATED: [&str; 3] = ["", "lengu", "fluxu"];

/// Of the point and of the vector. What has no name is zero.
pub(super) const CARTESIAN: [&str; 6] = ["x", "y", "z", "bx", "by", "bz"];
pub(super) const ROUND: [&str; 6] = ["r", "", "z", "br", "bphi", "bz"];

/// In lower case.
#[derive(Debug, Clone)]
pub(super) struct Label {
    pub name: String,
    pub unit: Option<String>,
}

/// The labels that the lines before the first row give, if they name all columns of a map.
pub(super) fn find(preamble: &[&str]) -> Option<Vec<Label>> {
    let lines: Vec<_> = preamble.iter().map(|line| labels(line)).collect();
    let Some(at) = lines.iter().rposition(|labels| names_of(labels).is_some()) else {
        return Some(numbered(&lines)).filter(|labels| names_of(labels).is_some());
    };
    let mut header = lines[at].clone();
    let below = preamble
        .get(at + 1)
        .map(|line| labels(&line.replace(['[', ']', '(', ')'], " ")));
    let is_unit = |label: &Label| {
        unit(&label.name, true)
            .or(unit(&label.name, false))
            .is_some()
    };
    if let Some(units) =
        below.filter(|units| units.len() == header.len() && units.iter().all(is_unit))
    {
        for (label, unit) in header.iter_mut().zip(units) {
            label.unit = Some(unit.name);
        }
    }
    // COMSOL has a line of its own for this.
    let length_unit = lines.iter().find_map(|labels| match &labels[..] {
        [first, second, unit] if first.name == "length" && second.name == "unit" => {
            Some(&unit.name)
        }
        _ => None,
    });
    for label in header
        .iter_mut()
        .filter(|label| !label.name.starts_with('b'))
    {
        label.unit = label.unit.take().or(length_unit.cloned());
    }
    Some(header)
}

/// A unit of length, or of field, that the lines mention and that is not the default. Those of one
/// letter could be anything.
pub(super) fn other_unit_in<'a>(preamble: &[&'a str], is_length: bool) -> Option<&'a str> {
    let default = if is_length { MM } else { TESLA };
    let mut words = preamble
        .iter()
        .flat_map(|line| line.split(|it: char| !it.is_alphabetic()));
    words.find(|word| word.len() > 1 && unit(word, is_length).is_some_and(|size| size != default))
}

/// Those of a line such as `x [cm], y(cm), B_x/T`.
pub(super) fn labels(line: &str) -> Vec<Label> {
    let spaced = line
        .to_lowercase()
        .replace(['[', '(', '/'], " [")
        .replace("[ ", "[");
    let words = spaced.split(|it: char| it.is_whitespace() || ",;:#%\"|])".contains(it));
    let mut labels = Vec::<Label>::new();
    for word in words.filter(|word| !word.is_empty()) {
        match (word.strip_prefix('['), labels.last_mut()) {
            (Some(unit), Some(last)) => {
                last.unit = (!UNSTATED.contains(&unit)).then(|| unit.to_owned())
            }
            _ => labels.push(label(word)),
        }
    }
    labels
}

/// The names that apply, if the labels have all that are needed.
pub(super) fn names_of(labels: &[Label]) -> Option<[&'static str; 6]> {
    let has = |name: &&str| ["", "bphi"].contains(name) || labels.iter().any(|it| it.name == *name);
    [CARTESIAN, ROUND]
        .into_iter()
        .find(|names| names.iter().all(has))
}

/// The size of a unit of length, or of field, which may have a factor as in `1000T`.
pub(super) fn unit(text: &str, is_length: bool) -> Option<f64> {
    let text = text.trim().to_lowercase();
    let name = text.trim_start_matches(|it: char| it.is_ascii_digit() || it == '.');
    let factor = match &text[..text.len() - name.len()] {
        "" => 1.0,
        digits => digits.parse().ok().filter(|factor| *factor > 0.0)?,
    };
    let known = if is_length { &LENGTHS[..] } else { &FIELDS[..] };
    let (_, size) = known
        .iter()
        .find(|(known, _)| *known == name.trim_start_matches('*'))?;
    Some(factor * size)
}

/// From `Bx`, `B_x`, `mf.Bx` or `Bx_T`.
fn label(word: &str) -> Label {
    let word = word.rsplit('.').next().unwrap_or(word);
    let is_unit = |text: &str| unit(text, true).or(unit(text, false)).is_some();
    let with_unit = word.rsplit_once('_').filter(|(_, unit)| is_unit(unit));
    let name = with_unit.map_or(word, |(name, _)| name).replace('_', "");
    Label {
        name: name.replace("rho", "r"),
        unit: with_unit.map(|(_, unit)| unit.to_owned()),
    }
}

/// Opera gives each column a line, as in `4 BX [TESLA]`, and may end them with `0 [METRE]`.
fn numbered(lines: &[Vec<Label>]) -> Vec<Label> {
    let mut columns = Vec::new();
    for line in lines {
        if let [number, label] = &line[..]
            && number.name.parse() == Ok(columns.len() + 1)
        {
            columns.push(label.clone());
        }
        if let [end] = &line[..]
            && end.name == "0"
            && end.unit.as_ref().is_some_and(|it| unit(it, true).is_some())
        {
            for length in columns.iter_mut().filter(|it| !it.name.starts_with('b')) {
                length.unit = length.unit.take().or(end.unit.clone());
            }
        }
    }
    columns
}
