//! Reports: single files of HTML, with their plots inside and no scripts.

use std::fmt::Write;

use sagrada_text::Result;

pub(crate) use sagrada_charts::{Chart, Series};

const BINS: usize = 60;
/// A longer table starts folded.
const MAX_OPEN_ROWS: usize = 24;

pub(crate) struct Page(String);

impl Page {
    pub fn new(title: &str, summary: &str) -> Self {
        let (title, summary) = (escape(title), escape(&sentence(summary)));
        let style = include_str!("style.css");
        Self(format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>\n{style}</style>\n<h1>{title}</h1>\n<p class=\"summary\">{summary}</p>\n"
        ))
    }

    pub fn warnings(&mut self, warnings: &[String]) {
        for warning in warnings {
            let _ = writeln!(
                self.0,
                "<p class=\"warning\">{}</p>",
                escape(&sentence(warning))
            );
        }
    }

    pub fn section(&mut self, title: &str, about: &str) {
        let _ = writeln!(
            self.0,
            "<h2>{}</h2>\n<p>{}</p>",
            escape(title),
            escape(about)
        );
    }

    pub fn charts(&mut self, charts: &[Chart]) -> Result<()> {
        self.0 += "<div class=\"charts\">\n";
        for chart in charts {
            let _ = writeln!(
                self.0,
                "<figure><figcaption>{}</figcaption>\n{}",
                escape(&chart.title),
                chart.to_svg()?
            );
            for (name, colour) in chart.legend() {
                let _ = writeln!(
                    self.0,
                    "<span class=\"key\" style=\"border-color: {colour}\">{}</span>",
                    escape(name)
                );
            }
            self.0 += "</figure>\n";
        }
        self.0 += "</div>\n";
        Ok(())
    }

    pub fn table(
        &mut self,
        header: impl IntoIterator<Item = String>,
        rows: impl Iterator<Item = Vec<String>>,
    ) {
        let line = |tag: &str, cells: Vec<String>| {
            let cells: String = cells
                .iter()
                .map(|cell| format!("<{tag}>{}</{tag}>", escape(cell)))
                .collect();
            format!("<tr>{cells}</tr>\n")
        };
        let rows: Vec<_> = rows.map(|row| line("td", row)).collect();
        let open = if rows.len() <= MAX_OPEN_ROWS {
            " open"
        } else {
            ""
        };
        let header = line("th", header.into_iter().collect());
        let _ = writeln!(
            self.0,
            "<details{open}><summary>The numbers</summary><table>\n{header}{}</table></details>",
            rows.concat()
        );
    }

    pub fn finish(self) -> String {
        self.0 + "</html>\n"
    }
}

/// From −`reach` to `reach`, as [`Series::steps`] takes it.
pub(crate) fn histogram(values: impl Iterator<Item = f64>, reach: f64) -> Vec<[f64; 2]> {
    let reach = reach.max(1e-3);
    let step = 2.0 * reach / BINS as f64;
    let mut bins: Vec<_> = (0..=BINS)
        .map(|bin| [bin as f64 * step - reach, 0.0])
        .collect();
    for position in values.map(|value| (value + reach) / step) {
        if (0.0..BINS as f64).contains(&position) {
            bins[position as usize][1] += 1.0;
        }
    }
    bins
}

/// Both to the second digit of the error.
pub(crate) fn with_error([value, error]: [f64; 2]) -> String {
    let digits = (1.0 - error.log10().floor()).clamp(0.0, 9.0) as usize;
    format!("{value:.digits$} ± {error:.digits$}")
}

fn sentence(text: &str) -> String {
    let mut characters = text.chars();
    let first = characters.next().map(|first| first.to_ascii_uppercase());
    first.into_iter().chain(characters).chain(['.']).collect()
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}
