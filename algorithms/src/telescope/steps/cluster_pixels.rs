//! Clustering as an algorithm.

use sagrada_framework::{Algorithm, Condition, Counter, Decision, Event, Input, Needs, Output};
use sagrada_text::{Error, Result};

use super::{CLUSTERS, UNMASKED_PIXELS, declare_telescope, fired};
use crate::errors;
use crate::telescope::clustering::{Fired, cluster};
use crate::telescope::planes::Telescope;
use crate::telescope::{Cluster, Pixel};

pub(super) struct ClusterPixels {
    are_clusters: bool,
    telescope: Condition<Telescope>,
    size: Counter,
    pixels: Input<Vec<Pixel>>,
    clusters: Output<Vec<Cluster>>,
}

impl Algorithm for ClusterPixels {
    fn declare(needs: &mut Needs) -> Self {
        Self {
            are_clusters: needs.property(
                "AreClusters",
                false,
                "whether each pixel is the centre of a cluster already",
            ),
            telescope: declare_telescope(needs),
            size: needs.counter("pixels"),
            pixels: needs.input("Pixels", UNMASKED_PIXELS),
            clusters: needs.output("Clusters", CLUSTERS),
        }
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let telescope = event.condition(&self.telescope);
        let pixels = event
            .get(&self.pixels)?
            .iter()
            .map(|pixel| fired(telescope, pixel));
        let pixels = pixels.collect::<Result<Vec<_>>>()?;
        if !self.are_clusters && !pixels.iter().all(Fired::is_whole) {
            return Err(
                Error::new(errors::BAD_PIXEL, "a pixel's column or row has a fraction")
                    .with_hint("if these are the centres of clusters, set `AreClusters`"),
            );
        }
        let mut clusters = Vec::new();
        for (hit, size) in cluster(telescope, pixels, self.are_clusters) {
            self.size.add(event, size.into());
            clusters.push(Cluster::new(
                &telescope.planes[hit.plane].path,
                hit.position,
                size,
            ));
        }
        event.put(&self.clusters, clusters)?;
        Ok(Decision::Pass)
    }
}
