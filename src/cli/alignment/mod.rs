//! The commands that move detector elements.

pub(super) mod align;
mod destination;
pub(super) mod misalign;
pub(super) mod pede;
mod pixels;
pub(super) mod shift;

use sagrada_algorithms::alignment::Correction;
use sagrada_text::Result;

use super::output::{Output, row};

/// The table that `--survey` and `--list` read back.
fn print_corrections(corrections: &[Correction], output: &Output) -> Result<()> {
    let cells = |row: &Correction| row![row.element.as_str(), row.dof.name(), row.value, row.error];
    output.table(
        &["element", "parameter", "value", "error"],
        corrections.iter().map(cells),
    )
}
