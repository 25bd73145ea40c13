//! Series of points and lines, for reports.

use std::ops::Range;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use sagrada_text::Result;

use crate::canvas::{self, Area, Axes, Drawn, Plot};

const SIZE: (u32, u32) = (540, 330);
const FONT: (&str, u32) = (canvas::FONT.0, 15);
/// About how many characters fit below the plot, in one row.
const ROW_OF_NAMES: usize = 60;

/// Several series between one pair of axes. Its title and its legend are left to the page around it.
pub struct Chart {
    /// What it shows.
    pub title: String,
    labels: [String; 2],
    series: Vec<Series>,
    /// Of x = 0, 1, 2 and so on, if those stand for things.
    names: Vec<String>,
}

/// Points, perhaps with errors, and perhaps joined.
pub struct Series {
    name: String,
    /// x, y, and the error of y.
    points: Vec<[f64; 3]>,
    has_line: bool,
    has_markers: bool,
}

impl Series {
    /// Values with errors, at x = 0, 1, 2 and so on.
    pub fn points(name: impl Into<String>, values: impl Iterator<Item = Option<[f64; 2]>>) -> Self {
        let point = |(index, value): (usize, Option<[f64; 2]>)| {
            value.map(|[y, error]| [index as f64, y, error])
        };
        Self {
            name: name.into(),
            points: values.enumerate().filter_map(point).collect(),
            has_line: false,
            has_markers: true,
        }
    }

    /// The same, joined.
    pub fn line(name: impl Into<String>, values: impl Iterator<Item = Option<[f64; 2]>>) -> Self {
        Self {
            has_line: true,
            ..Self::points(name, values)
        }
    }

    /// Points at any x and y.
    pub fn scatter(name: impl Into<String>, points: impl Iterator<Item = [f64; 2]>) -> Self {
        Self {
            points: points.map(|[x, y]| [x, y, 0.0]).collect(),
            ..Self::points(name, std::iter::empty())
        }
    }

    /// A histogram, from each bin's lower edge and content, and at last the upper edge.
    pub fn steps(name: impl Into<String>, bins: Vec<[f64; 2]>) -> Self {
        let top =
            |pair: &[[f64; 2]]| [[pair[0][0], pair[0][1], 0.0], [pair[1][0], pair[0][1], 0.0]];
        Self {
            name: name.into(),
            points: bins.windows(2).flat_map(top).collect(),
            has_line: true,
            has_markers: false,
        }
    }

    fn draw(&self, plot: &mut Plot, colour: RGBColor) -> Drawn {
        let points = || {
            self.points
                .iter()
                .filter(|point| point.iter().all(|number| number.is_finite()))
        };
        if self.has_line {
            let line: Vec<_> = points().map(|&[x, y, _]| (x, y)).collect();
            plot.draw_series([PathElement::new(line, colour.stroke_width(2))])?;
        }
        if self.has_markers {
            let radius = if self.points.len() > 100 { 1 } else { 3 };
            plot.draw_series(
                points()
                    .filter(|point| point[2] != 0.0)
                    .map(|&[x, y, error]| {
                        PathElement::new([(x, y - error), (x, y + error)], colour)
                    }),
            )?;
            plot.draw_series(
                points().map(|&[x, y, _]| Circle::new((x, y), radius, colour.filled())),
            )?;
        }
        Ok(())
    }
}

impl Chart {
    /// `x` and `y` are the labels of the axes.
    pub fn new(
        title: impl Into<String>,
        x: &str,
        y: &str,
        series: impl IntoIterator<Item = Series>,
    ) -> Self {
        Self {
            title: title.into(),
            labels: [x.into(), y.into()],
            series: series.into_iter().collect(),
            names: Vec::new(),
        }
    }

    /// Writes these names at x = 0, 1, 2 and so on, in the place of numbers.
    pub fn named(self, names: Vec<String>) -> Self {
        Self { names, ..self }
    }

    /// The name of each series that has one, and its colour for CSS.
    pub fn legend(&self) -> impl Iterator<Item = (&str, String)> {
        let named = self
            .coloured()
            .filter(|(series, _)| !series.name.is_empty());
        named.map(|(series, RGBColor(red, green, blue))| {
            (series.name.as_str(), format!("rgb({red} {green} {blue})"))
        })
    }

    /// Draws it.
    ///
    /// # Errors
    /// If the drawing library fails.
    pub fn to_svg(&self) -> Result<String> {
        canvas::page(SIZE, "", |area| self.draw(area))
    }

    fn coloured(&self) -> impl Iterator<Item = (&Series, RGBColor)> {
        let numbered = self.series.iter().enumerate();
        numbered.map(|(index, series)| (series, canvas::series_colour(index, self.series.len())))
    }

    fn draw(&self, area: &Area) -> Drawn {
        let [x_range, y_range] = self.ranges();
        let bottom = y_range.start;
        let mut axes = Axes::new(x_range, &self.labels[0], y_range, &self.labels[1]);
        axes.font = FONT;
        axes.has_x_ticks = self.names.is_empty();
        let mut plot = axes.draw(area)?;
        self.coloured()
            .try_for_each(|(series, colour)| series.draw(&mut plot, colour))?;

        // Names stand in two rows if they have the room, and some are left out if not even then.
        let widest = self
            .names
            .iter()
            .map(|name| name.chars().count() + 2)
            .max()
            .unwrap_or(1);
        let needed = (self.names.len() * widest).div_ceil(ROW_OF_NAMES).max(1);
        let rows = if needed > 1 && self.labels[0].is_empty() {
            2
        } else {
            1
        };
        let style = TextStyle::from(FONT.into_font()).pos(Pos::new(HPos::Center, VPos::Top));
        for (shown, (index, name)) in
            (0..).zip(self.names.iter().enumerate().step_by(needed.div_ceil(rows)))
        {
            let (x, y) = plot.backend_coord(&(index as f64, bottom));
            let drop = 5 + 17 * (shown % rows as i32);
            let half = (name.chars().count() as i32 * 7 / 2).min(SIZE.0 as i32 / 2);
            area.draw(&PathElement::new([(x, y), (x, y + drop)], BLACK.mix(0.4)))?;
            area.draw_text(
                name,
                &style,
                (x.clamp(half, SIZE.0 as i32 - half), y + drop + 3),
            )?;
        }
        Ok(())
    }

    fn ranges(&self) -> [Range<f64>; 2] {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let extent = |values: &mut dyn Iterator<Item = f64>| {
            let finite = values.filter(|value| value.is_finite());
            finite
                .map(|value| (value, value))
                .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
                .unwrap_or((0.0, 1.0))
        };
        let x_range = match self.names.len() {
            0 => extent(&mut points().map(|point| point[0])),
            count => (-0.5, count as f64 - 0.5),
        };
        let (low, high) = extent(&mut points().flat_map(|[_, y, error]| [y - error, y + error]));
        let margin = if high > low { 0.06 * (high - low) } else { 1.0 };
        [x_range.0..x_range.1, low - margin..high + margin]
    }
}
