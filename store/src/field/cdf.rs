//! LHCb's `.cdf` files, each a quadrant of a field map.

use sagrada_detdesc::FieldMap;
use sagrada_detdesc::units::{CM, TESLA};
use sagrada_text::{Error, Result, Source};

use crate::errors;

const GAUSS: f64 = 1e-4 * TESLA;
const GRID: &str = "dx dy dz nx ny nz z0";

/// Whether a file is one, by the line that they all have.
pub(super) fn is_cdf(source: &Source) -> bool {
    source.text().lines().any(|line| is_geometry(line.trim()))
}

fn is_geometry(line: &str) -> bool {
    let keyword = line.get(.."GEOMETRY".len());
    keyword.is_some_and(|keyword| keyword.eq_ignore_ascii_case("GEOMETRY"))
}

/// With the quadrant comes whether its field is mostly along z, as a solenoid's.
pub(super) fn read(source: &Source) -> Result<(FieldMap, bool)> {
    let lines = source.text().lines();
    let lines = lines.map(|line| line.split('#').next().unwrap_or_default().trim());
    // Lines that start with a word are titles, or keywords of the format that we have no use for.
    let mut lines = lines.skip_while(|line| !is_geometry(line)).filter(|line| {
        line.starts_with(|first: char| first.is_ascii_digit() || "+-.\u{2212}".contains(first))
    });
    let Some(grid) = lines.next() else {
        return Err(Error::new(errors::BAD_FIELD_MAP, format!("{} is no field map", source.name()))
            .with_hint(format!("it needs a line `GEOMETRY`, then `{GRID}` in cm, then `Bx By Bz` in gauss for each point")));
    };
    let [dx, dy, dz, nx, ny, nz, z0] = numbers(source, grid, GRID)?;
    if [nx, ny, nz].iter().any(|count| count.fract() != 0.0) {
        return Err(malformed(source, grid, GRID));
    }
    let vectors =
        lines.map(|line| Ok(numbers(source, line, "Bx By Bz")?.map(|component| component * GAUSS)));
    let vectors: Vec<_> = vectors.collect::<Result<_>>()?;
    let sum = |axis: usize| vectors.iter().map(|it| it[axis].abs()).sum::<f64>();
    let is_axial = sum(2) > 2.0 * sum(0).max(sum(1));
    let map = FieldMap::new(
        [0.0, 0.0, z0 * CM],
        [dx, dy, dz].map(|spacing| spacing * CM),
        [nx, ny, nz].map(|count| count as usize),
        vectors,
    );
    Ok((
        map.map_err(|error| error.at(source.place_of(grid)))?,
        is_axial,
    ))
}

pub(super) fn doubt_of_mirroring(source: &Source) -> Error {
    let message = format!(
        "the field of {} is mostly along z, and is mirrored as a dipole's: Bz changes sign at y = 0",
        source.name()
    );
    Error::new(errors::BAD_FIELD_MAP, message)
        .with_hint("give a solenoid as a table of `x y z Bx By Bz` or `r z Br Bz`")
}

fn numbers<const N: usize>(source: &Source, line: &str, expected: &str) -> Result<[f64; N]> {
    let numbers = all_numbers(line).and_then(|numbers| numbers.try_into().ok());
    numbers.ok_or_else(|| malformed(source, line, expected))
}

/// Blanks, tabs or semicolons part the numbers; commas do if nothing else does.
pub(super) fn all_numbers(line: &str) -> Option<Vec<f64>> {
    let separators: &[char] = if line.contains([' ', '\t', ';']) {
        &[' ', '\t', ';']
    } else {
        &[',']
    };
    let words = line
        .split(separators)
        .map(|word| word.trim_end_matches(',').trim_matches('"'));
    words
        .filter(|word| !word.is_empty())
        .map(sagrada_text::number)
        .collect()
}

fn malformed(source: &Source, line: &str, expected: &str) -> Error {
    Error::new(
        errors::BAD_FIELD_MAP,
        format!("this line of the field map is not `{expected}`"),
    )
    .at(source.place_of(line))
    .with_hint("write those numbers and no others, with a decimal point")
}
