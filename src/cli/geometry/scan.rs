//! `sagrada scan`

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{ArgGroup, ValueEnum};
use sagrada_charts::draw_material_map;
use sagrada_detdesc::{Bins, Navigator, Split, Thickness};
use sagrada_store::{MapSettings, MaterialMap, MaterialScan};
use sagrada_text::{Error, Inputs, Result, write_file};
use sagrada_xml::expression::Dimension;
use serde_json::Value;

use super::{best_of, progress_bar, read_numbers};
use crate::cli::db::wrong_usage;
use crate::cli::detector::{DetectorArgs, warn_of_idle_flag};
use crate::cli::output::{Output, row, warn};
use crate::cli::quantity::{angle, is_bare, length, lengths, quantity};
use crate::error_codes;

const ENDS: [&str; 6] = ["x0", "y0", "z0", "x1", "y1", "z1"];
const LENGTHS: [&str; 2] = ["thickness", "interaction_lengths"];

#[derive(clap::Args)]
#[command(group(ArgGroup::new("segments").required(true).args(["rays", "from", "eta", "x"])))]
#[command(group(ArgGroup::new("grid").args(["eta", "x"])))]
pub(crate) struct Scan {
    #[command(flatten)]
    detector: DetectorArgs,

    /// A table of segments, with the columns x0 y0 z0 x1 y1 z1; `-` is the standard input
    #[arg(long, value_name = "FILE", help_heading = "Segments")]
    rays: Option<PathBuf>,

    /// The start of one segment, in mm
    #[arg(long, value_name = "X,Y,Z")]
    #[arg(value_parser = lengths, allow_hyphen_values = true, requires = "to", help_heading = "Segments")]
    from: Option<[f64; 3]>,

    /// Its end
    #[arg(long, value_name = "X,Y,Z")]
    #[arg(value_parser = lengths, allow_hyphen_values = true, requires = "from", help_heading = "Segments")]
    to: Option<[f64; 3]>,

    /// List the materials of each segment in order
    #[arg(long, conflicts_with_all = ["split", "grid"], help_heading = "Segments")]
    intervals: bool,

    /// Scan all segments this often; `--timings` gives the quickest pass
    #[arg(long, value_name = "N", default_value = "1", help_heading = "Segments")]
    repeats: NonZeroUsize,

    #[command(flatten)]
    map: MapArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Maps")]
struct MapArgs {
    /// Map over pseudorapidity and azimuth
    #[arg(long, value_name = "LOW:HIGH[:BINS]", value_parser = eta_bins, allow_hyphen_values = true)]
    eta: Option<Bins>,

    /// The azimuths, in radian or as `-90deg:90deg`; or just one [default: all]
    #[arg(long, value_name = "LOW:HIGH[:BINS]")]
    #[arg(value_parser = angle_bins, allow_hyphen_values = true, requires = "eta")]
    phi: Option<Bins>,

    /// Where the lines of an eta-phi map start [default: 0,0,0]
    #[arg(long, value_name = "X,Y,Z")]
    #[arg(value_parser = lengths, allow_hyphen_values = true, requires = "eta")]
    origin: Option<[f64; 3]>,

    /// End them at this |z| [default: the end of the world]
    #[arg(long, value_name = "MM", value_parser = distance, requires = "eta")]
    to_z: Option<f64>,

    /// End them at this distance from the z axis
    #[arg(long, value_name = "MM", value_parser = distance, requires = "eta")]
    to_radius: Option<f64>,

    /// Map over x and y, with lines along z
    #[arg(long, value_name = "LOW:HIGH[:BINS]", value_parser = length_bins, allow_hyphen_values = true)]
    x: Option<Bins>,

    /// The values of y [default: those of x]
    #[arg(long, value_name = "LOW:HIGH[:BINS]")]
    #[arg(value_parser = length_bins, allow_hyphen_values = true, requires = "x")]
    y: Option<Bins>,

    /// Where the lines of an x-y map start and end [default: the whole world]
    #[arg(long, value_name = "LOW:HIGH")]
    #[arg(value_parser = z_range, allow_hyphen_values = true, requires = "x")]
    z: Option<Bins>,

    /// Give one row to each material or subdetector of a segment
    #[arg(long, value_enum, value_name = "BY")]
    split: Option<Parts>,

    /// How many levels below the world a subdetector is [default: 2]
    #[arg(long, value_name = "N")]
    depth: Option<usize>,

    /// Draw the map into an SVG file
    #[arg(long, value_name = "FILE.svg", value_parser = svg_file, requires = "grid")]
    plot: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Parts {
    Material,
    Subdetector,
}

/// The start and the end.
type Segment = [[f64; 3]; 2];

impl Scan {
    pub(crate) fn run(&self, output: &Output) -> Result<()> {
        self.review_flags();
        let segments = self.segments()?;
        let (navigator, inputs) = output.timed("load", || self.detector.navigator_and_inputs())?;
        if self.map.is_wanted() {
            return self.run_map(&navigator, &inputs, output);
        }
        if self.intervals {
            let scan = MaterialScan::measure(&navigator, &segments, None, |_| {});
            warn_of_overlaps(&scan, &navigator);
            return list_intervals(&navigator, &segments, output);
        }
        let scan = self.repeated(segments.len(), output, |progress| {
            MaterialScan::measure(&navigator, &segments, self.map.split(), progress)
        });
        warn_of_overlaps(&scan, &navigator);
        let ends = segments
            .iter()
            .map(|segment| segment.as_flattened().to_vec());
        self.print(ENDS.to_vec(), ends, &scan, output)
    }

    fn run_map(&self, navigator: &Navigator, inputs: &Inputs, output: &Output) -> Result<()> {
        let grid = self.map.settings().grid(navigator)?;
        let [(first_name, first), (second_name, second)] = grid.axes();
        let map = self.repeated(first.count * second.count, output, |progress| {
            MaterialMap::measure(navigator, grid, self.map.split(), progress)
        });
        warn_of_overlaps(&map.scan, navigator);
        if let Some(file) = &self.map.plot {
            write_file(file, draw_material_map(&map)?, inputs)?;
        }
        let columns = [&[first_name, second_name][..], &ENDS].concat();
        let cells = map.cells.iter();
        let positions = cells.map(|cell| [&cell.centre[..], cell.segment.as_flattened()].concat());
        self.print(columns, positions, &map.scan, output)
    }

    /// clap lets a flag pass without the one that it requires, if a rival of that one is given.
    fn review_flags(&self) {
        let map = &self.map;
        if self.to.is_some() && self.from.is_none() {
            warn_of_idle_flag("--to", "without `--from`");
        }
        map.settings().warnings().iter().for_each(warn);
        if map.depth.is_some() && !matches!(map.split, Some(Parts::Subdetector)) {
            warn_of_idle_flag("--depth", "without `--split subdetector`");
        }
        if self.repeats.get() > 1 && self.intervals {
            warn_of_idle_flag("--repeats", "with `--intervals`");
        }
        let mut axes = [map.eta, map.phi, map.x, map.y].into_iter().flatten();
        if map.plot.is_some() && (!map.is_wanted() || axes.any(|bins| bins.low == bins.high)) {
            wrong_usage("`--plot` needs a map with a range on both axes");
        }
    }

    /// Those of `--rays`, or the one of `--from` and `--to`.
    fn segments(&self) -> Result<Vec<Segment>> {
        let Some(file) = &self.rays else {
            return Ok(Vec::from_iter(self.from.zip(self.to).map(Segment::from)));
        };
        let segment = |[x0, y0, z0, x1, y1, z1]: [f64; 6]| [[x0, y0, z0], [x1, y1, z1]];
        Ok(read_numbers(file, ENDS)?.into_iter().map(segment).collect())
    }

    /// Measures `count` segments as often as `--repeats` says, under a progress bar.
    fn repeated<T>(
        &self,
        count: usize,
        output: &Output,
        measure: impl Fn(&(dyn Fn(usize) + Sync)) -> T,
    ) -> T {
        let bar = progress_bar("segments", count.saturating_mul(self.repeats.get()));
        let answer = best_of(self.repeats, output, || {
            measure(&|done| bar.inc(done as u64))
        });
        bar.finish_and_clear();
        answer
    }

    /// One row for each segment, or for each of its parts. `positions` fill the first `columns`.
    fn print(
        &self,
        mut columns: Vec<&str>,
        positions: impl Iterator<Item = Vec<f64>>,
        scan: &MaterialScan,
        output: &Output,
    ) -> Result<()> {
        let Some(split) = self.map.split else {
            columns.extend(LENGTHS);
            let totals = positions.zip(&scan.totals);
            let rows = totals.map(|(position, total)| table_row(&position, None, total));
            return output.table(&columns, rows);
        };
        columns.push(match split {
            Parts::Material => "material",
            Parts::Subdetector => "subdetector",
        });
        columns.extend(LENGTHS);
        let rows = positions.zip(&scan.parts).flat_map(|(position, parts)| {
            parts
                .iter()
                .map(move |(name, part)| table_row(&position, Some(name), part))
        });
        output.table(&columns, rows)
    }
}

impl MapArgs {
    fn is_wanted(&self) -> bool {
        self.eta.is_some() || self.x.is_some()
    }

    fn settings(&self) -> MapSettings {
        let mut settings = MapSettings::default();
        settings.eta = self.eta;
        settings.phi = self.phi;
        settings.origin = self.origin;
        settings.to_z = self.to_z;
        settings.to_radius = self.to_radius;
        settings.x = self.x;
        settings.y = self.y;
        settings.z = self.z.map(|z| [z.low, z.high]);
        settings
    }

    fn split(&self) -> Option<Split> {
        let depth = self.depth.unwrap_or(MaterialScan::DEFAULT_DEPTH);
        self.split.map(|parts| match parts {
            Parts::Material => Split::Material,
            Parts::Subdetector => Split::Subdetector(depth),
        })
    }
}

fn warn_of_overlaps(scan: &MaterialScan, navigator: &Navigator) {
    if let Some(warning) = MaterialScan::overlap_warning(&scan.totals, navigator) {
        warn(&warning);
    }
}

fn table_row(position: &[f64], part: Option<&str>, thickness: &Thickness) -> Vec<Value> {
    let mut cells: Vec<Value> = position.iter().copied().map(Value::from).collect();
    cells.extend(part.map(Value::from));
    cells.extend(row![
        thickness.radiation_lengths,
        thickness.interaction_lengths
    ]);
    cells
}

fn list_intervals(navigator: &Navigator, segments: &[Segment], output: &Output) -> Result<()> {
    let rows = segments
        .iter()
        .zip(0..)
        .flat_map(|(&[start, end], number)| {
            navigator
                .intervals(start, end)
                .into_iter()
                .map(move |part| {
                    row![
                        number,
                        part.start,
                        part.end,
                        &*part.material.path,
                        part.radiation_lengths,
                        part.interaction_lengths
                    ]
                })
        });
    output.table(
        &[&["ray", "start", "end", "material"][..], &LENGTHS].concat(),
        rows,
    )
}

fn eta_bins(text: &str) -> Result<Bins, String> {
    bins(text, |end| {
        let expression =
            end.trim_end_matches(|letter: char| letter.is_alphabetic() || letter == '*');
        match Dimension::of_unit(end[expression.len()..].trim_start_matches('*')) {
            Some(_) => Err("a pseudorapidity has no unit".into()),
            None => quantity(end),
        }
    })
}

fn angle_bins(text: &str) -> Result<Bins, String> {
    bins(text, angle)
}

fn length_bins(text: &str) -> Result<Bins, String> {
    bins(text, length)
}

fn z_range(text: &str) -> Result<Bins, String> {
    match text.matches(':').count() {
        0 => return Err("give both ends, as in `0:1000`".into()),
        1 => {}
        _ => warn_of_idle_flag("--z", "through its number of bins: the lines run along z"),
    }
    length_bins(text)
}

/// `LOW:HIGH:BINS`, `LOW:HIGH`, or one value, which is a bin of no width.
fn bins(text: &str, read_end: fn(&str) -> Result<f64, String>) -> Result<Bins, String> {
    let (low, high, count) = match text.split(':').collect::<Vec<_>>()[..] {
        [only] => {
            let value = read_end(only)?;
            return Ok(Bins {
                low: value,
                high: value,
                count: 1,
            });
        }
        [low, high] => (low, high, MapSettings::DEFAULT_BINS as f64),
        [low, high, count] => (low, high, quantity(count)?),
        _ => {
            return Err(
                "give a range and perhaps a number of bins, as in `2:5` or `2:5:60`".into(),
            );
        }
    };
    let bins = Bins {
        low: read_end(low)?,
        high: read_end(high)?,
        count: count as usize,
    };
    if bins.low >= bins.high
        || count.fract() != 0.0
        || !(1..=MapSettings::MAX_BINS).contains(&bins.count)
    {
        return Err(format!(
            "the range must rise, and have from 1 to {} bins",
            MapSettings::MAX_BINS
        ));
    }
    if is_bare(low)
        && bins.low != 0.0
        && high.ends_with(char::is_alphabetic)
        && !high.ends_with("pi")
    {
        let message = format!("the unit in `{text}` is that of the upper end alone");
        warn(&Error::new(error_codes::NO_UNIT, message).with_hint("give each end its unit"));
    }
    Ok(bins)
}

fn distance(text: &str) -> Result<f64, String> {
    let distance = length(text)?;
    if distance < 0.0 {
        return Err("it is a distance, on either side, and cannot be negative".into());
    }
    Ok(distance)
}

fn svg_file(text: &str) -> Result<PathBuf, &'static str> {
    let is_svg = text.to_lowercase().ends_with(".svg");
    is_svg
        .then(|| text.into())
        .ok_or("plots are SVG, so the name must end in `.svg`")
}
