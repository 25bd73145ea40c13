//! Field maps as rows of `x y z Bx By Bz` or `r z Br Bz`.

use sagrada_detdesc::units::{MM, TESLA};
use sagrada_detdesc::{Condition, FieldTable, Mirror};
use sagrada_text::{Error, Result, Source, nearest};

use super::cdf::all_numbers;
use super::columns::{self, Label, ROUND};
use crate::errors;

/// For the planes across x, y and z.
const MAGNETS: [(&str, [Mirror; 3]); 4] = {
    use Mirror::{Normal, Tangential};
    [
        ("dipole-x", [Normal, Tangential, Tangential]),
        ("dipole-y", [Tangential, Normal, Tangential]),
        ("solenoid", [Tangential, Tangential, Normal]),
        ("quadrupole", [Normal, Normal, Tangential]),
    ]
};
const AXES: [&str; 3] = ["x", "y", "z"];
/// The parameters of a condition that say how to read a table.
const PARAMETERS: [&str; 4] = ["Columns", "LengthUnit", "FieldUnit", "Symmetry"];

/// The values of those.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Stated {
    columns: Option<String>,
    /// Of length and of field.
    units: [Option<String>; 2],
    symmetry: Option<String>,
    has_origin: bool,
}

/// Where one of a row's six numbers is, and its unit.
type Field = Option<(usize, f64)>;

impl Stated {
    pub fn by(condition: &Condition) -> Result<Self> {
        let text = |name| {
            let given = condition.parameters.get(name).map(|_| condition.text(name));
            given.transpose().map(|text| text.map(str::to_owned))
        };
        let [columns, length, field, symmetry] = PARAMETERS.map(text);
        Ok(Self {
            columns: columns?,
            units: [length?, field?],
            symmetry: symmetry?,
            has_origin: condition.parameters.get("Origin").is_some(),
        })
    }

    /// One for each parameter of a condition that looks like one of ours, misspelt.
    pub fn doubts(condition: &Condition) -> impl Iterator<Item = Error> {
        let known = || {
            PARAMETERS.into_iter().chain([
                "Origin",
                "Files",
                "Readings",
                "NominalCurrent",
                "Uniform",
            ])
        };
        let unknown = condition
            .parameters
            .names()
            .filter(move |name| known().all(|it| it != *name));
        unknown.filter_map(move |name| {
            let meant = nearest(name, known())?;
            let message = format!("`{name}` of {} has no effect", condition.path);
            Some(fault(message).with_hint(format!("did you mean `{meant}`?")))
        })
    }

    /// For a `.cdf` file, which heeds none of this.
    pub fn warning_if_any(&self) -> Option<Error> {
        let names = PARAMETERS.join("`, `");
        let warning = fault(format!(
            "`{names}` and `Origin` have no effect on a `.cdf` file"
        ))
        .with_hint("that is in cm and gauss, and mirrored as a dipole; a table can be otherwise");
        (*self != Self::default()).then_some(warning)
    }

    pub fn read(&self, source: &Source, warn: &dyn Fn(Error)) -> Result<FieldTable> {
        let lines = source.text().lines().map(str::trim);
        let lines: Vec<_> = lines
            .filter(|line| !line.trim_matches([',', ';']).is_empty())
            .collect();
        let Some((start, width)) = first_row(&lines) else {
            return Err(fault(format!("{} is no field map", source.name())).with_hint(
                "it needs rows of `x y z Bx By Bz` or `r z Br Bz`, or a line `GEOMETRY` as in a `.cdf` file",
            ));
        };
        let here = |error: Error| error.at(source.place_of(lines[start]));
        let labels = self.labels(&lines[..start], width).map_err(here)?;
        let (fields, is_round) = self
            .fields(&labels, &lines[..start], &|warning| warn(here(warning)))
            .map_err(here)?;
        let mut rows = Vec::new();
        for line in lines[start..]
            .iter()
            .filter(|line| !line.starts_with(['#', '%']))
        {
            let Some(numbers) = row(line).filter(|numbers| numbers.len() == width) else {
                let error = fault(format!(
                    "this line of the field map is not {width} finite numbers"
                ));
                return Err(error
                    .at(source.place_of(line))
                    .with_hint("correct it, or put `#` before it"));
            };
            let [a, b, c, d, e, f] =
                fields.map(|field| field.map_or(0.0, |(at, unit)| numbers[at] * unit));
            rows.push(([a, b, c], [d, e, f]));
        }
        let in_file = |error: Error| error.with_note(format!("in {}", source.name()));
        let mut table = FieldTable::new(&rows, is_round).map_err(in_file)?;
        self.mirror(&mut table, &|warning| warn(in_file(warning)))
            .map_err(in_file)?;
        if let Some(radius) = table.hole() {
            let message = format!(
                "the field map starts at r = {radius} mm, and within that there is no field"
            );
            warn(in_file(fault(message).with_hint("add rows for r = 0")));
        }
        Ok(table)
    }

    fn labels(&self, preamble: &[&str], width: usize) -> Result<Vec<Label>> {
        let by_count = || match width {
            4 => Some(columns::labels("r z br bz")),
            6 => Some(columns::labels("x y z bx by bz")),
            _ => None,
        };
        let stated = self.columns.as_deref().map(columns::labels);
        let labels = stated.or_else(|| columns::find(preamble)).or_else(by_count);
        labels.filter(|labels| labels.len() == width).ok_or_else(|| {
            fault(format!("nothing says what the {width} columns of the field map are"))
                .with_hint("name each in a header, or in the condition's `Columns`, as in `x y z Bx By Bz B`")
        })
    }

    /// With them comes whether the map is round.
    fn fields(
        &self,
        labels: &[Label],
        preamble: &[&str],
        warn: &dyn Fn(Error),
    ) -> Result<([Field; 6], bool)> {
        let names = columns::names_of(labels).ok_or_else(|| {
            fault("the condition's `Columns` lack some that a field map needs".to_owned())
                .with_hint("have `x y z Bx By Bz`, or `r z Br Bz`, among them")
        })?;
        let (mut fields, mut assumed) = ([None; 6], Vec::new());
        for (index, name) in names
            .iter()
            .enumerate()
            .filter(|(_, name)| !name.is_empty())
        {
            let Some(at) = labels.iter().position(|label| label.name == *name) else {
                continue;
            };
            let unit = self.unit(index / 3, &labels[at])?;
            if unit.is_none()
                && let Some(word) = columns::other_unit_in(preamble, index < 3)
            {
                let message =
                    format!("the field map speaks of `{word}`, and gives `{name}` no unit");
                return Err(fault(message).with_hint(format!(
                    "give the condition `{}`",
                    PARAMETERS[1 + index / 3]
                )));
            }
            assumed.extend(
                unit.is_none()
                    .then_some(["lengths in mm", "the field in tesla"][index / 3]),
            );
            fields[index] = Some((at, unit.unwrap_or([MM, TESLA][index / 3])));
        }
        assumed.dedup();
        if !assumed.is_empty() {
            let message = format!(
                "the field map states no unit, and is taken to have {}",
                assumed.join(" and ")
            );
            warn(fault(message).with_hint(
                "give the condition `LengthUnit` and `FieldUnit`, or a header such as `x [cm]`",
            ));
        }
        Ok((fields, names == ROUND))
    }

    /// `kind` is 0 for a length, and 1 for a field.
    fn unit(&self, kind: usize, label: &Label) -> Result<Option<f64>> {
        let size = |text: &String| {
            columns::unit(text, kind == 0).ok_or_else(|| {
                let known = ["`mm`, `cm`, `m` or `inch`", "`T`, `mT`, `gauss` or `kG`"][kind];
                fault(format!("the unit `{text}` of `{}` is unknown", label.name))
                    .with_hint(format!("use {known}"))
            })
        };
        let own = label.unit.as_ref().map(size).transpose();
        match (self.units[kind].as_ref().map(size).transpose()?, own) {
            (Some(stated), Ok(Some(own))) if stated != own => {
                let message = format!(
                    "the header and `{}` give `{}` different units",
                    PARAMETERS[1 + kind],
                    label.name
                );
                Err(fault(message)
                    .with_hint("remove the wrong one; `Columns` takes the header's place"))
            }
            (None, own) => own,
            (stated, _) => Ok(stated),
        }
    }

    fn mirror(&self, table: &mut FieldTable, warn: &dyn Fn(Error)) -> Result<()> {
        let cut: Vec<_> = (0..3).filter(|&axis| table.borders_on_zero(axis)).collect();
        let Some(symmetry) = self.symmetry.as_deref().map(str::to_lowercase) else {
            if let Some(&axis) = cut.first() {
                let message = format!(
                    "the field map ends at {} = 0, and beyond that there is no field",
                    AXES[axis]
                );
                warn(fault(message).with_hint(
                    "give the condition a `Symmetry`, such as `dipole-y`, `solenoid` or `none`",
                ));
            }
            return Ok(());
        };
        if let Some((_, mirrors)) = MAGNETS.iter().find(|(name, _)| *name == symmetry.trim()) {
            // If nothing is cut, any axis gives the error that says so.
            let axes = if cut.is_empty() { vec![2] } else { cut };
            return axes
                .into_iter()
                .try_for_each(|axis| table.mirror(axis, mirrors[axis]));
        }
        for word in symmetry
            .split([' ', ','])
            .filter(|word| !["", "none"].contains(word))
        {
            let (axis, kind) = word.split_once([':', '=']).unwrap_or_default();
            match (AXES.iter().position(|name| *name == axis), kind) {
                (Some(axis), "normal") => table.mirror(axis, Mirror::Normal)?,
                (Some(axis), "tangential") => table.mirror(axis, Mirror::Tangential)?,
                _ => {
                    return Err(fault(format!("`{word}` is no symmetry of a field")).with_hint(
                        "use `dipole-x`, `dipole-y`, `solenoid`, `quadrupole` or `none`; or planes, as in `x:tangential y:normal`",
                    ));
                }
            }
        }
        Ok(())
    }
}

/// The index of the first row, and how many numbers rows have.
fn first_row(lines: &[&str]) -> Option<(usize, usize)> {
    let width = |line: &str| {
        row(line)
            .map(|numbers| numbers.len())
            .filter(|width| *width >= 4)
    };
    let usual = lines.windows(3).find_map(|three| {
        width(three[0]).filter(|&first| three.iter().all(|line| width(line) == Some(first)))
    })?;
    // Opera starts with the numbers of points, and then lists its columns from 1.
    let is_counts = |at: usize| at == 0 && lines[1].starts_with("1 ") && row(lines[1]).is_none();
    let start = (0..lines.len()).find(|&at| width(lines[at]) == Some(usual) && !is_counts(at))?;
    Some((start, usual))
}

fn row(line: &str) -> Option<Vec<f64>> {
    all_numbers(line.split('#').next().unwrap_or_default().trim()).filter(|all| !all.is_empty())
}

fn fault(message: String) -> Error {
    Error::new(errors::BAD_FIELD_MAP, message)
}
