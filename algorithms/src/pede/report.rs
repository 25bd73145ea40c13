//! What a fit of Mille files did, for a person to judge.

use std::collections::BTreeSet;

use sagrada_text::Result;

use super::{Corrected, GlobalParameter, Iteration, Solution};
use crate::alignment::{Correction, Dof};
use crate::report::{Chart, Page, Series, with_error};

/// From mm to µm, and from radian to mrad.
const THOUSAND: f64 = 1e3;

/// A page of HTML that needs no other file. With `corrected` it shows elements, and else labels.
///
/// # Errors
/// If a chart cannot be drawn.
pub fn report(solution: &Solution, corrected: Option<&Corrected>) -> Result<String> {
    let mut page = Page::new("Alignment from Mille files", &solution.summary());
    let warnings = solution
        .warnings
        .iter()
        .chain(corrected.iter().flat_map(|corrected| &corrected.warnings));
    page.warnings(
        &warnings
            .map(|warning| warning.message().to_owned())
            .collect::<Vec<_>>(),
    );
    records(&mut page, &solution.iterations)?;
    match corrected {
        Some(corrected) => {
            corrections(&mut page, &corrected.corrections)?;
            page.section("Provenance", &corrected.provenance);
        }
        None => parameters(&mut page, &solution.parameters),
    }
    Ok(page.finish())
}

fn records(page: &mut Page, iterations: &[Iteration]) -> Result<()> {
    page.section(
        "Records",
        "The local fits at the start, and after each step. The last bin has all beyond it.",
    );
    let histogram = |(stage, iteration): (&str, Option<&Iteration>)| {
        let mut bins = iteration?.qualities.clone();
        // A last point ends the last bin.
        let [.., [before, _], [last, _]] = bins[..] else {
            return None;
        };
        bins.push([2.0 * last - before, 0.0]);
        Some(Series::steps(stage, bins))
    };
    let series = [("before", iterations.first()), ("after", iterations.last())]
        .into_iter()
        .filter_map(histogram);
    page.charts(&[Chart::new(
        "Quality of the records",
        "χ²/ndf",
        "records",
        series,
    )])?;
    let row = |(index, iteration): (usize, &Iteration)| {
        let counts =
            [index as u64, iteration.accepted, iteration.rejected].map(|count| count.to_string());
        let numbers = [iteration.chi2_per_ndf, iteration.gain].map(|number| format!("{number:.3}"));
        counts.into_iter().chain(numbers).collect()
    };
    let header = ["iteration", "accepted", "rejected", "χ²/ndf", "Δχ²"];
    page.table(
        header.map(String::from),
        iterations.iter().enumerate().map(row),
    );
    Ok(())
}

fn corrections(page: &mut Page, corrections: &[Correction]) -> Result<()> {
    page.section(
        "Corrections",
        "How each element must move, in its own frame, with one standard deviation.",
    );
    let unit = |dof: Dof| if dof.is_turn() { "mrad" } else { "µm" };
    let chart = |dof: Dof| {
        let rows = corrections.iter().filter(|row| row.dof == dof);
        let points = rows
            .clone()
            .map(|row| Some([row.value, row.error.unwrap_or(0.0)].map(|amount| THOUSAND * amount)));
        let names = rows.map(|row| {
            row.element
                .rsplit('/')
                .next()
                .unwrap_or_default()
                .to_owned()
        });
        Chart::new(
            format!("Correction of {dof}"),
            "",
            unit(dof),
            [Series::points("", points)],
        )
        .named(names.collect())
    };
    let dofs: BTreeSet<_> = corrections.iter().map(|row| row.dof).collect();
    page.charts(&dofs.into_iter().map(chart).collect::<Vec<_>>())?;
    let row = |row: &Correction| {
        let amount = cell(
            THOUSAND * row.value,
            row.error.map(|error| THOUSAND * error),
        );
        vec![
            row.element.clone(),
            format!("{} [{}]", row.dof, unit(row.dof)),
            amount,
        ]
    };
    page.table(
        ["element", "parameter", "value"].map(String::from),
        corrections.iter().map(row),
    );
    Ok(())
}

fn parameters(page: &mut Page, parameters: &[GlobalParameter]) {
    page.section(
        "Parameters",
        "Those that are fitted, with one standard deviation.",
    );
    let fitted = parameters.iter().filter(|parameter| parameter.is_fitted);
    let row = |parameter: &GlobalParameter| {
        vec![
            parameter.label.to_string(),
            cell(parameter.value, parameter.error),
        ]
    };
    page.table(["label", "value"].map(String::from), fitted.map(row));
}

fn cell(value: f64, error: Option<f64>) -> String {
    error.map_or_else(
        || (value as f32).to_string(),
        |error| with_error([value, error]),
    )
}
