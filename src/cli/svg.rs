//! The page that plots are drawn on.

use std::io;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;

pub(super) const FONT: (&str, u32) = ("sans-serif", 17);

pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<io::Error>>;

/// A white page of `size` pixels, as SVG. `draw` fills the area below the title.
pub(super) fn page(
    size: (u32, u32),
    title: &str,
    draw: impl FnOnce(&Area) -> Drawn,
) -> Drawn<String> {
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        page.fill(&WHITE)?;
        draw(&page.titled(title, (FONT.0, 24))?)?;
        page.present()?;
    }
    Ok(svg)
}

/// Names with their colours, from the top down.
pub(super) fn legend<'a>(area: &Area, entries: impl Iterator<Item = (&'a str, RGBColor)>) -> Drawn {
    for ((name, colour), top) in entries.zip((20..).step_by(26)) {
        area.draw(&Rectangle::new([(0, top), (16, top + 16)], colour.filled()))?;
        area.draw(&Text::new(name, (24, top + 1), FONT))?;
    }
    Ok(())
}

/// Coloured rectangles, each by two corners, between labelled axes.
pub(super) fn map(
    area: &Area,
    [(across, across_label), (up, up_label)]: [(Range<f64>, &str); 2],
    cells: impl Iterator<Item = ([(f64, f64); 2], RGBColor)>,
) -> Drawn {
    let mut builder = ChartBuilder::on(area);
    builder
        .margin(15)
        .x_label_area_size(50)
        .y_label_area_size(80);
    let mut chart = builder.build_cartesian_2d(across, up)?;
    let mut mesh = chart.configure_mesh();
    mesh.disable_mesh()
        .x_label_formatter(&tick)
        .y_label_formatter(&tick);
    mesh.label_style(FONT)
        .x_desc(across_label)
        .y_desc(up_label)
        .draw()?;
    let cells = cells.map(|(corners, colour)| Rectangle::new(corners, colour.filled()));
    chart.draw_series(cells).map(drop)
}

/// The colour at a share of a scale, from 0 to 1.
pub(super) fn shade(share: f64) -> RGBColor {
    ViridisRGB.get_color(share.clamp(0.0, 1.0))
}

/// That scale, beside a map. `level` gives the value at a share of it.
pub(super) fn colour_bar<Values>(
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
        .margin_bottom(65)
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
pub(super) fn tick(value: &f64) -> String {
    (*value as f32 + 0.0).to_string()
}
