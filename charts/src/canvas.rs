//! What every chart is made of: a page, axes, colours and a legend.

use std::io;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use sagrada_text::{Error, errors};

pub(crate) const FONT: (&str, u32) = ("sans-serif", 17);
const NAME_FONT: (&str, u32) = ("sans-serif", 15);
/// How many names fit along an axis, and how many pixels x has for them.
const MAX_NAMES: usize = 40;
const ROW_OF_NAMES: u32 = 640;
const GRID: RGBColor = RGBColor(0xe6, 0xe9, 0xee);
pub(crate) const BLUE: RGBColor = RGBColor(0x00, 0x72, 0xb2);
/// Those of Okabe and Ito ("Color Universal Design", 2008), which colour-blind readers can tell
/// apart, and then grey.
pub(crate) const PALETTE: [RGBColor; 9] = [
    RGBColor(0xd5, 0x5e, 0x00),
    BLUE,
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0xf0, 0xe4, 0x42),
    RGBColor(0x00, 0x00, 0x00),
    RGBColor(0xbb, 0xbb, 0xbb),
];

pub(crate) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
/// The inside of a pair of axes.
pub(crate) type Plot<'a, 'b> =
    ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
pub(crate) type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<io::Error>>;

/// Two linear axes, with their labels.
pub(crate) struct Axes<'a> {
    ranges: [Range<f64>; 2],
    labels: [&'a str; 2],
    pub font: (&'static str, u32),
    /// Whether x has numbers. Without, the caller may write names there.
    pub has_x_ticks: bool,
    /// For x and y, names and where they stand. They are in the place of that axis's numbers.
    pub names: [Vec<(f64, &'a str)>; 2],
    /// Whether a line runs across at each number of y.
    pub has_grid: bool,
}

/// A white page of `size` pixels, as SVG. `draw` fills the area below the title, if there is one.
pub(crate) fn page(
    size: (u32, u32),
    title: &str,
    draw: impl FnOnce(&Area) -> Drawn,
) -> sagrada_text::Result<String> {
    let mut svg = String::new();
    let fill = |page: Area| {
        page.fill(&WHITE)?;
        if title.is_empty() {
            draw(&page)?;
        } else {
            draw(&page.titled(title, (FONT.0, 24))?)?;
        }
        page.present()
    };
    fill(SVGBackend::with_string(&mut svg, size).into_drawing_area())
        .map_err(|cause| Error::new(errors::IO, format!("cannot draw a chart: {cause}")))?;
    Ok(svg)
}

impl<'a> Axes<'a> {
    pub fn new(x: Range<f64>, x_label: &'a str, y: Range<f64>, y_label: &'a str) -> Self {
        Self {
            ranges: [x, y],
            labels: [x_label, y_label],
            font: FONT,
            has_x_ticks: true,
            names: Default::default(),
            has_grid: true,
        }
    }

    pub fn draw<'b, 'c>(self, area: &'b Area<'c>) -> Drawn<Plot<'b, 'c>> {
        let [x_tick, y_tick] = self.ranges.each_ref().map(linear_tick);
        let [x_range, y_range] = self.ranges.clone();
        let [x_room, y_room] = self.names.each_ref().map(|names| room_for(names));
        let mut plot = ChartBuilder::on(area)
            .margin(15)
            .margin_right(24)
            .x_label_area_size(3 * self.font.1 + if self.has_upright_names() { x_room } else { 0 })
            .y_label_area_size((5 * self.font.1).max(2 * self.font.1 + y_room))
            .build_cartesian_2d(x_range, y_range)?;
        let mut mesh = plot.configure_mesh();
        if !self.has_grid {
            mesh.disable_y_mesh();
        }
        mesh.disable_x_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .label_style(self.font)
            .x_labels(if self.has_x_ticks && self.names[0].is_empty() {
                10
            } else {
                0
            })
            .y_labels(if self.names[1].is_empty() { 9 } else { 0 })
            .x_label_formatter(&x_tick)
            .y_label_formatter(&y_tick)
            .x_desc(self.labels[0])
            .y_desc(self.labels[1])
            .draw()?;
        self.draw_names(area, &plot)?;
        Ok(plot)
    }

    /// Whether those of x are too wide to stand side by side.
    fn has_upright_names(&self) -> bool {
        self.names[0].len() as u32 * room_for(&self.names[0]) > ROW_OF_NAMES
    }

    /// Where they are too many, only every so many are written.
    fn draw_names(&self, area: &Area, plot: &Plot) -> Drawn {
        let (left, top) = area.get_base_pixel();
        let style = |across, up| TextStyle::from(NAME_FONT.into_font()).pos(Pos::new(across, up));
        let below = if self.has_upright_names() {
            style(HPos::Right, VPos::Center).transform(FontTransform::Rotate270)
        } else {
            style(HPos::Center, VPos::Top)
        };
        let [x_start, y_start] = self.ranges.each_ref().map(|range| range.start);
        let [along_x, along_y] = self
            .names
            .each_ref()
            .map(|names| names.iter().step_by(names.len().div_ceil(MAX_NAMES).max(1)));
        for (x, name) in along_x {
            let (x, y) = plot.backend_coord(&(*x, y_start));
            area.draw_text(name, &below, (x - left, y - top + 8))?;
        }
        for (y, name) in along_y {
            let (x, y) = plot.backend_coord(&(x_start, *y));
            area.draw_text(
                name,
                &style(HPos::Right, VPos::Center),
                (x - left - 8, y - top),
            )?;
        }
        Ok(())
    }
}

/// The length of the longest name in pixels, up to a third of a page.
fn room_for(names: &[(f64, &str)]) -> u32 {
    let lengths = names
        .iter()
        .map(|(_, name)| name.chars().count().min(25) as u32 + 1);
    8 * lengths.max().unwrap_or(0)
}

/// The colour of one of `count` series. A series on its own is blue.
pub(crate) fn series_colour(index: usize, count: usize) -> RGBColor {
    if count == 1 {
        BLUE
    } else {
        PALETTE[index % PALETTE.len()]
    }
}

/// Names with their colours, from the top down.
pub(crate) fn legend<'a>(area: &Area, entries: impl Iterator<Item = (&'a str, RGBColor)>) -> Drawn {
    for ((name, colour), top) in entries.zip((20..).step_by(26)) {
        area.draw(&Rectangle::new([(0, top), (16, top + 16)], colour.filled()))?;
        area.draw(&Text::new(name, (24, top + 1), FONT))?;
    }
    Ok(())
}

/// Coloured rectangles, each by two corners, between labelled axes.
pub(crate) fn map(
    area: &Area,
    mut axes: Axes,
    cells: impl Iterator<Item = ([(f64, f64); 2], RGBColor)>,
) -> Drawn {
    axes.has_grid = false;
    let mut chart = axes.draw(area)?;
    let cells = cells.map(|(corners, colour)| Rectangle::new(corners, colour.filled()));
    chart.draw_series(cells).map(drop)
}

/// The colour at a fraction of a scale, from 0 to 1.
pub(crate) fn shade(fraction: f64) -> RGBColor {
    ViridisRGB.get_color(fraction.clamp(0.0, 1.0))
}

/// That scale, beside a map. `level` gives the value at a fraction of it.
pub(crate) fn colour_bar<Values>(
    area: &Area,
    values: Values,
    label: &str,
    level: impl Fn(f64) -> f64,
) -> Drawn
where
    Values: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
{
    let area = area.split_horizontally(150).0;
    let mut builder = ChartBuilder::on(&area);
    builder
        .margin(15)
        .margin_bottom(66)
        .right_y_label_area_size(95);
    let mut chart = builder.build_cartesian_2d(0.0..1.0, values)?;
    let mut mesh = chart.configure_mesh();
    mesh.disable_mesh()
        .y_desc(label)
        .y_label_formatter(&tick)
        .label_style(FONT)
        .draw()?;
    let band = |step: u8| {
        let [low, high] = [step, step + 1].map(|step| f64::from(step) / 100.0);
        Rectangle::new([(0.0, level(low)), (1.0, level(high))], shade(low).filled())
    };
    chart.draw_series((0..100).map(band)).map(drop)
}

/// A number without the noise of its last digits.
fn tick(value: &f64) -> String {
    (*value as f32 + 0.0).to_string()
}

/// The same on a linear axis, where steps that add up to zero may leave a remainder.
fn linear_tick(range: &Range<f64>) -> impl Fn(&f64) -> String + use<> {
    let noise = 1e-9 * (range.end - range.start).abs();
    move |value| tick(if value.abs() < noise { &0.0 } else { value })
}
