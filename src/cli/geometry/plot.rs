//! A material map as a picture: the thickness in colour, and below it the mean along one axis.

use std::collections::BTreeMap;

use plotters::prelude::*;
use sagrada_detdesc::{Bins, Grid, Thickness};

use crate::cli::svg::{self, Area, Drawn, FONT, tick};

const THICKNESS: &str = "radiation lengths";
/// The colours of the thickest parts; all other parts share the last.
const COLOURS: [RGBColor; 9] = [
    RGBColor(0x44, 0x77, 0xaa),
    RGBColor(0xee, 0x66, 0x77),
    RGBColor(0x22, 0x88, 0x33),
    RGBColor(0xcc, 0xbb, 0x44),
    RGBColor(0x66, 0xcc, 0xee),
    RGBColor(0xaa, 0x33, 0x77),
    RGBColor(0xee, 0x99, 0x44),
    RGBColor(0x33, 0x22, 0x88),
    RGBColor(0xbb, 0xbb, 0xbb),
];

/// The thickness of one cell, by part. A map that is not split has one part with no name.
type Parts = BTreeMap<String, Thickness>;

pub(super) fn draw(grid: &Grid, cells: &[Parts]) -> Drawn<String> {
    let totals = cells
        .iter()
        .map(|parts| parts.values().map(|part| part.radiation_lengths).sum());
    let totals: Vec<f64> = totals.collect();
    let shades = Shades::of(&totals);
    let layers = layers(grid, cells);
    svg::page((960, 900), &title(grid), |page| {
        let (upper, lower) = page.split_vertically(520);
        let (map, scale) = upper.split_horizontally(720);
        let (means, legend) = lower.split_horizontally(720);
        draw_map(&map, grid, &totals, &shades)?;
        shades.draw(&scale)?;
        draw_means(&means, grid, &layers)?;
        draw_legend(&legend, &layers)
    })
}

fn title(grid: &Grid) -> String {
    match *grid {
        Grid::EtaPhi {
            origin: [x, y, z],
            most_z,
            most_radius,
            ..
        } => {
            let limits = [("|z|", most_z), ("r", most_radius)]
                .into_iter()
                .filter(|(_, limit)| limit.is_finite());
            let limits: Vec<_> = limits
                .map(|(name, limit)| format!("{name} = {limit} mm"))
                .collect();
            let end = if limits.is_empty() {
                "the end of the world".into()
            } else {
                limits.join(" or ")
            };
            format!("Material from ({x}, {y}, {z}) mm to {end}")
        }
        Grid::Xy { z: [low, high], .. } => format!("Material from z = {low} mm to z = {high} mm"),
        _ => "Material".into(),
    }
}

fn label(axis: &str) -> String {
    match axis {
        "eta" => "η".into(),
        "phi" => "φ (rad)".into(),
        other => format!("{other} (mm)"),
    }
}

fn edges(bins: &Bins, bin: usize) -> [f64; 2] {
    [bin, bin + 1].map(|edge| bins.at(edge as f64))
}

/// A logarithmic scale of colours, over four decades at most.
struct Shades {
    low: f64,
    high: f64,
}

impl Shades {
    fn of(totals: &[f64]) -> Self {
        let high = totals.iter().copied().fold(1e-9, f64::max);
        let least = totals
            .iter()
            .copied()
            .filter(|&total| total > 0.0)
            .fold(high, f64::min);
        Self {
            low: least.clamp(1e-4 * high, 0.5 * high),
            high,
        }
    }

    fn colour(&self, total: f64) -> RGBColor {
        let part = (total / self.low).ln() / (self.high / self.low).ln();
        if total > 0.0 { svg::shade(part) } else { WHITE }
    }

    fn draw(&self, area: &Area) -> Drawn {
        let level = |share| self.low * (self.high / self.low).powf(share);
        svg::colour_bar(area, (self.low..self.high).log_scale(), THICKNESS, level)
    }
}

fn draw_map(area: &Area, grid: &Grid, totals: &[f64], shades: &Shades) -> Drawn {
    let [(across_name, across), (up_name, up)] = grid.axes();
    let cells = totals.iter().enumerate().map(|(index, &total)| {
        let (x, y) = (
            edges(&across, index / up.count),
            edges(&up, index % up.count),
        );
        ([(x[0], y[0]), (x[1], y[1])], shades.colour(total))
    });
    let (across_label, up_label) = (label(across_name), label(up_name));
    svg::map(
        area,
        [
            (across.low..across.high, &across_label),
            (up.low..up.high, &up_label),
        ],
        cells,
    )
}

/// For the thickest parts, the mean over the second axis in each bin of the first.
fn layers(grid: &Grid, cells: &[Parts]) -> Vec<(String, Vec<f64>)> {
    let [(_, across), (_, up)] = grid.axes();
    let mut means: BTreeMap<String, Vec<f64>> = BTreeMap::new();
    for (index, parts) in cells.iter().enumerate() {
        for (name, part) in parts {
            let means = means
                .entry(name.clone())
                .or_insert_with(|| vec![0.0; across.count]);
            means[index / up.count] += part.radiation_lengths / up.count as f64;
        }
    }
    let mut layers: Vec<_> = means.into_iter().collect();
    layers.sort_by(|a, b| b.1.iter().sum::<f64>().total_cmp(&a.1.iter().sum()));
    if layers.len() > COLOURS.len() {
        let rest = layers.split_off(COLOURS.len() - 1);
        let sums = (0..across.count).map(|bin| rest.iter().map(|(_, means)| means[bin]).sum());
        layers.push((format!("{} others", rest.len()), sums.collect()));
    }
    layers
}

fn draw_means(area: &Area, grid: &Grid, layers: &[(String, Vec<f64>)]) -> Drawn {
    let [(across_name, across), (up_name, _)] = grid.axes();
    let height = |count: usize, bin: usize| {
        layers[..count]
            .iter()
            .map(|(_, means)| means[bin])
            .sum::<f64>()
    };
    let mut totals: Vec<_> = (0..across.count)
        .map(|bin| height(layers.len(), bin))
        .collect();
    totals.sort_by(f64::total_cmp);
    // A few bins that graze a magnet must not flatten all the others; they run off the top.
    let (usual, most) = (totals[totals.len() * 9 / 10], totals[totals.len() - 1]);
    let top = 1.05
        * if usual > 0.0 {
            most.min(4.0 * usual)
        } else {
            most.max(1e-9)
        };
    let mut builder = ChartBuilder::on(area);
    builder
        .margin(15)
        .x_label_area_size(50)
        .y_label_area_size(70);
    let mut chart = builder.build_cartesian_2d(across.low..across.high, 0.0..top)?;
    let mut axes = chart.configure_mesh();
    axes.x_desc(label(across_name))
        .y_desc(format!("{THICKNESS}, mean over {up_name}"));
    axes.disable_x_mesh()
        .max_light_lines(0)
        .y_label_formatter(&tick)
        .label_style(FONT)
        .draw()?;
    for (layer, colour) in (0..layers.len()).zip(COLOURS) {
        chart.draw_series((0..across.count).map(|bin| {
            let [left, right] = edges(&across, bin);
            let [low, high] = [layer, layer + 1].map(|count| height(count, bin).min(top));
            Rectangle::new([(left, low), (right, high)], colour.filled())
        }))?;
    }
    Ok(())
}

/// In the order of the stack, from the top down.
fn draw_legend(area: &Area, layers: &[(String, Vec<f64>)]) -> Drawn {
    let named = layers
        .iter()
        .zip(COLOURS)
        .rev()
        .filter(|((path, _), _)| !path.is_empty());
    svg::legend(
        area,
        named.map(|((path, _), colour)| (path.rsplit('/').next().unwrap_or_default(), colour)),
    )
}
