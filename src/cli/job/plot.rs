//! `sagrada plot`

use std::io::{self, Write};
use std::path::PathBuf;

use sagrada_charts::{PlottedBin, draw_histogram, plotted_bins};
use sagrada_framework::read_histogram_file;
use sagrada_histograms::Histogram;
use sagrada_text::{Error, Inputs, Result, one_line, write_file};

use crate::cli::output::{self, Format, Output, row};
use crate::error_codes;

/// The columns of the longest bar on a terminal.
const BAR_WIDTH: f64 = 50.0;

#[derive(clap::Args)]
pub(crate) struct Plot {
    /// A ROOT or UHI JSON file of histograms
    file: PathBuf,

    /// The path of one of them; without it they are listed
    name: Option<String>,

    /// Draw it into an SVG file, instead of printing its bins
    #[arg(short, long, value_name = "FILE.svg", requires = "name")]
    output: Option<PathBuf>,
}

impl Plot {
    pub(crate) fn run(&self, output: &Output) -> Result<()> {
        let mut file = read_histogram_file(&self.file)?;
        let histograms = &file.histograms;
        let Some(name) = &self.name else {
            file.warnings().for_each(|warning| output::warn(&warning));
            return output.table(
                &[
                    "path", "kind", "bins", "entries", "title", "mean", "std_dev",
                ],
                histograms
                    .iter()
                    .map(|(path, histogram)| summary(path, histogram)),
            );
        };
        let path = name.trim_start_matches("/stat/");
        if let Some(error) = file.skipped.remove(path) {
            return Err(error);
        }
        let histogram = histograms.get(path).ok_or_else(|| {
            Error::new(
                error_codes::NOT_FOUND,
                format!("{} has no histogram `{name}`", self.file.display()),
            )
            .with_hint("leave the name out to list them")
            .suggesting(name, histograms.keys().map(String::as_str))
        })?;
        let Some(file) = &self.output else {
            return print_cells(histogram, &plotted_bins(histogram), output);
        };
        if file.extension().is_none_or(|extension| extension != "svg") {
            return Err(Error::new(
                error_codes::BAD_VALUE,
                format!("{} is no SVG file", file.display()),
            )
            .with_hint("end its name in `.svg`"));
        }
        let picture = draw_histogram(histogram)?;
        write_file(file, picture, &Inputs::from_iter([&self.file]))?;
        output::say(&format!("wrote {}", file.display()));
        Ok(())
    }
}

fn summary(path: &str, histogram: &Histogram) -> Vec<serde_json::Value> {
    let bins: Vec<_> = histogram
        .axes()
        .iter()
        .map(|axis| axis.bins().to_string())
        .collect();
    let kind = if histogram.is_profile() {
        "profile"
    } else {
        "histogram"
    };
    let moments = histogram.moments();
    row![
        path,
        kind,
        bins.join("×"),
        histogram.entries(),
        histogram.title(),
        moments.mean(0),
        moments.standard_deviation(0)
    ]
}

fn print_cells(histogram: &Histogram, cells: &[PlottedBin], output: &Output) -> Result<()> {
    if histogram.axes().len() == 1 && output.format() == Format::Table {
        return output.write(|out| write_bars(out, histogram, cells));
    }
    let edge_columns = &["x_low", "x_high", "y_low", "y_high"][..2 * histogram.axes().len().min(2)];
    let axes = histogram
        .axes()
        .iter()
        .zip(["x_label", "y_label"])
        .enumerate();
    let (labelled, label_columns): (Vec<_>, Vec<_>) = axes
        .filter(|(_, (axis, _))| !axis.bin_labels().is_empty())
        .map(|(index, (_, column))| (index, column))
        .unzip();
    let row = |cell: &PlottedBin| {
        let numbers = [cell.edges.as_flattened(), &[cell.value, cell.error]].concat();
        let labels = labelled
            .iter()
            .map(|&axis| cell.labels[axis].as_str().into());
        numbers.into_iter().map(Into::into).chain(labels).collect()
    };
    output.table(
        &[edge_columns, &["value", "error"], &label_columns].concat(),
        cells.iter().map(row),
    )
}

fn write_bars(out: &mut dyn Write, histogram: &Histogram, cells: &[PlottedBin]) -> io::Result<()> {
    let highest = cells
        .iter()
        .map(|cell| cell.value.abs())
        .fold(f64::MIN_POSITIVE, f64::max);
    writeln!(
        out,
        "{} ({} entries)",
        histogram.title(),
        histogram.entries()
    )?;
    let name = |cell: &PlottedBin| match cell.labels[0].as_str() {
        "" => (cell.edges[0][0] as f32).to_string(),
        label => one_line(label).into_owned(),
    };
    let width = cells
        .iter()
        .map(|cell| name(cell).chars().count())
        .fold(10, usize::max);
    for cell in cells {
        let block = if cell.value < 0.0 { "░" } else { "█" };
        let bar = block.repeat((cell.value.abs() / highest * BAR_WIDTH).round() as usize);
        writeln!(
            out,
            "{:>width$} {:>12} {bar}",
            name(cell),
            cell.value as f32
        )?;
    }
    Ok(())
}
