//! Each step from pixels to tracks as an algorithm for jobs.

mod cluster_pixels;
mod find_hot_pixels;
mod find_tracks;
mod mask_pixels;
mod prealign;
mod read_pixels;

use sagrada_framework::{Components, Condition, Derived, Needs};
use sagrada_text::{Error, Result};
use sagrada_tracking::find::LocalHit;

use super::clustering::Fired;
use super::planes::Telescope;
use super::{Cluster, Pixel};
use crate::errors;

const RAW_PIXELS: &str = "/Event/Raw/Pixels";
const UNMASKED_PIXELS: &str = "/Event/Rec/Pixels";
const CLUSTERS: &str = "/Event/Rec/Clusters";

pub(crate) fn add_to(components: Components) -> Components {
    components
        .algorithm::<read_pixels::ReadPixels>(
            "ReadPixels",
            "Gives each event its pixels from a table",
        )
        .algorithm::<find_hot_pixels::FindHotPixels>(
            "FindHotPixels",
            "Writes which pixels fire far more often than their neighbours",
        )
        .algorithm::<mask_pixels::MaskPixels>(
            "MaskPixels",
            "Drops the pixels that are masked or hot",
        )
        .algorithm::<cluster_pixels::ClusterPixels>(
            "ClusterPixels",
            "Joins neighbouring pixels into clusters",
        )
        .algorithm::<prealign::Prealign>(
            "Prealign",
            "Moves planes to where their clusters correlate",
        )
        .algorithm::<find_tracks::FindTracks>("FindTracks", "Groups clusters into straight tracks")
}

fn declare_telescope(needs: &mut Needs) -> Condition<Telescope> {
    needs.derived(Derived::new("pixel planes", Telescope::new))
}

fn fired(telescope: &Telescope, pixel: &Pixel) -> Result<Fired> {
    let index = telescope.index_of(&pixel.element)?;
    let plane = &telescope.planes[index];
    plane.require_cartesian()?;
    if !(plane.contains(0, pixel.column) && plane.contains(1, pixel.row)) {
        let message = format!(
            "column {} of row {} is outside `{}`",
            pixel.column,
            pixel.row,
            plane.name()
        );
        return Err(Error::new(errors::BAD_PIXEL, message)
            .with_hint("count from 0, and check its `number_of_pixels`"));
    }
    Ok(Fired {
        plane: index as u32,
        position: [pixel.column, pixel.row],
        charge: pixel.charge.unwrap_or(0.0) as f32,
    })
}

fn local_hits(telescope: &Telescope, clusters: &[Cluster]) -> Result<Vec<LocalHit>> {
    let mut hits = Vec::new();
    for cluster in clusters {
        if !(cluster.u + cluster.v).is_finite() {
            let message = format!("a cluster on {} has no finite position", cluster.element);
            return Err(
                Error::new(errors::BAD_HIT, message).with_hint("check the algorithm that made it")
            );
        }
        hits.push(LocalHit {
            plane: telescope.index_of(&cluster.element)?,
            position: [cluster.u, cluster.v],
        });
    }
    hits.sort_by_key(|hit| hit.plane);
    Ok(hits)
}
