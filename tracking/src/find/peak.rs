//! Finding a peak of unknown width in a plane, over a background that a second sample shows.
//!
//! Of the N points of both samples, let a share p be of the first. A window with S points of the
//! first and B of the second scores the logarithm of the likelihood ratio against that share:
//!
//! ```text
//! S·ln(S / (p·(S + B))) + B·ln(B / ((1 − p)·(S + B)))
//! ```
//!
//! That is half the square of its significance (T.-P. Li and Y.-Q. Ma, Astrophys. J. 272 (1983) 317,
//! eq. 17). Windows halve from a quarter of the points' extent down to the resolution.

use glam::DVec2;

/// The cells of a grid along each axis. A window is two cells wide.
const CELLS: usize = 64;
/// How many grids cover all points. The finer ones are centred on the best window so far.
const WHOLE_GRIDS: usize = 4;
const MAX_GRIDS: usize = 20;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Peak {
    pub score: f64,
    pub centre: DVec2,
    pub half_width: DVec2,
}

/// The best window. Its score is 0 if `signal` exceeds `background` nowhere.
pub(super) fn find(signal: Vec<DVec2>, background: Vec<DVec2>, resolution: DVec2) -> Peak {
    let mut best = Peak::default();
    if signal.is_empty() || background.is_empty() {
        return best;
    }
    let share = signal.len() as f64 / (signal.len() + background.len()) as f64;
    let low = signal
        .iter()
        .fold(DVec2::INFINITY, |low, point| low.min(*point));
    let high = signal
        .iter()
        .fold(DVec2::NEG_INFINITY, |high, point| high.max(*point));
    let (mut centre, mut cell) = ((low + high) / 2.0, (high - low) / 8.0);
    let mut samples = [signal, background];
    for grid in 1..=MAX_GRIDS {
        cell = cell.max(resolution);
        let corner = centre - cell * (CELLS / 2) as f64;
        let counts = samples
            .each_mut()
            .map(|points| count_and_trim(points, corner, cell));
        let peak = best_window(&counts, share, corner, cell);
        if peak.score > best.score {
            best = peak;
        }
        if grid >= WHOLE_GRIDS {
            centre = peak.centre;
        }
        if cell == resolution {
            break;
        }
        cell /= 2.0;
    }
    best
}

/// The points in each cell. Those that are in none are dropped.
fn count_and_trim(points: &mut Vec<DVec2>, corner: DVec2, cell: DVec2) -> Vec<u32> {
    let mut counts = vec![0; CELLS * CELLS];
    let (within, per_length) = (0.0..CELLS as f64, cell.recip());
    points.retain(|point| {
        let DVec2 { x, y } = (*point - corner) * per_length;
        let is_inside = within.contains(&x) && within.contains(&y);
        if is_inside {
            counts[y as usize * CELLS + x as usize] += 1;
        }
        is_inside
    });
    counts
}

fn best_window(counts: &[Vec<u32>; 2], share: f64, corner: DVec2, cell: DVec2) -> Peak {
    let mut best = Peak::default();
    for y in 1..CELLS {
        for x in 1..CELLS {
            let last = y * CELLS + x;
            let sum = |counts: &[u32]| {
                f64::from(
                    counts[last]
                        + counts[last - 1]
                        + counts[last - CELLS]
                        + counts[last - CELLS - 1],
                )
            };
            let score = score(sum(&counts[0]), sum(&counts[1]), share);
            if score > best.score {
                best = Peak {
                    score,
                    centre: corner + cell * DVec2::new(x as f64, y as f64),
                    half_width: cell,
                };
            }
        }
    }
    best
}

fn score(signal: f64, background: f64, share: f64) -> f64 {
    let total = signal + background;
    if signal <= share * total {
        return 0.0;
    }
    let term = |count: f64, share: f64| {
        if count > 0.0 {
            count * (count / (share * total)).ln()
        } else {
            0.0
        }
    };
    term(signal, share) + term(background, 1.0 - share)
}
