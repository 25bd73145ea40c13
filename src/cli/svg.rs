//! The page that plots are drawn on.

use std::io;

use plotters::coord::Shift;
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
