//! From pixels to clusters.

use sagrada_tracking::find::LocalHit;

use super::planes::{Address, Telescope, address};

/// A fired pixel, or a cluster that was made elsewhere.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fired {
    pub plane: u32,
    /// Its column and row, from 0.
    pub position: [f64; 2],
    /// 0 if it is not known.
    pub charge: f32,
}

impl Fired {
    pub fn address(&self) -> Address {
        address(self.position)
    }

    pub fn is_whole(&self) -> bool {
        self.position.iter().all(|number| number.fract() == 0.0)
    }
}

/// The clusters of one event in the order of the planes, each with the number of its pixels.
///
/// Pixels that share an edge or a corner are joined, unless they `are_clusters` already.
pub(super) fn cluster(
    telescope: &Telescope,
    mut pixels: Vec<Fired>,
    are_clusters: bool,
) -> Vec<(LocalHit, u32)> {
    let key = |pixel: &Fired| (pixel.plane, pixel.address());
    pixels.sort_by_cached_key(key);
    let as_hit = |pixels: &[Fired]| {
        let plane = pixels[0].plane as usize;
        let position = telescope.planes[plane].local(centre(pixels));
        (LocalHit { plane, position }, pixels.len() as u32)
    };
    if are_clusters {
        return pixels.chunks(1).map(as_hit).collect();
    }
    pixels.dedup_by_key(|pixel| key(pixel));
    let keys: Vec<_> = pixels.iter().map(key).collect();
    let (mut clusters, mut is_taken) = (Vec::new(), vec![false; pixels.len()]);
    for first in 0..pixels.len() {
        let (mut members, mut waiting) = (Vec::new(), vec![first]);
        while let Some(index) = waiting.pop() {
            if std::mem::replace(&mut is_taken[index], true) {
                continue;
            }
            members.push(pixels[index]);
            let (plane, [column, row]) = keys[index];
            for column in column - 1..=column + 1 {
                let start = keys.partition_point(|key| *key < (plane, [column, row - 1]));
                let last = (plane, [column, row + 1]);
                waiting.extend((start..keys.len()).take_while(|&other| keys[other] <= last));
            }
        }
        if !members.is_empty() {
            clusters.push(as_hit(&members));
        }
    }
    clusters
}

/// The mean of the pixels, weighted by their charges if all have one.
fn centre(pixels: &[Fired]) -> [f64; 2] {
    let has_charges = pixels
        .iter()
        .all(|pixel| pixel.charge.is_normal() && pixel.charge > 0.0);
    let weight = |pixel: &Fired| {
        if has_charges {
            f64::from(pixel.charge)
        } else {
            1.0
        }
    };
    let total: f64 = pixels.iter().map(weight).sum();
    [0, 1].map(|axis| {
        pixels
            .iter()
            .map(|pixel| weight(pixel) / total * pixel.position[axis])
            .sum()
    })
}
