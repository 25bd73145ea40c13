//! The commands that move detector elements.

pub(super) mod align;
mod destination;
pub(super) mod misalign;
pub(super) mod shift;

use sagrada_algorithms::alignment::Correction;
use sagrada_text::{Result, Source};
use sagrada_xml::expression::{self, Builtins};

use super::output::{Output, row};

/// The table that `--survey` and `--list` read back.
fn print_corrections(corrections: &[Correction], output: &Output) -> Result<()> {
    let cells = |row: &Correction| row![row.element.as_str(), row.dof.name(), row.value, row.error];
    output.table(
        &["element", "parameter", "value", "error"],
        corrections.iter().map(cells),
    )
}

/// A number in base units, or with a unit: `0.05`, `50um`, `0.3 mrad`, `10*GeV`.
fn parse_quantity(text: &str) -> Result<f64> {
    let text = text.trim().replace(['µ', 'μ'], "u");
    let number = text.trim_end_matches(char::is_alphabetic);
    let has_bare_unit = number.len() < text.len() && number.trim_end().parse::<f64>().is_ok();
    let written = match has_bare_unit {
        true => format!("{number}*{}", &text[number.len()..]),
        false => text,
    };
    let source = Source::new("the command line", written);
    expression::evaluate(source.text(), &mut Builtins, &|bytes| source.place(bytes))
}
