//! Track finding as an algorithm. It writes the hits that `FitTracks` and `AlignTracks` read.

use sagrada_detdesc::units::{MRAD, UM};
use sagrada_framework::{
    Algorithm, Condition, Counter, Decision, Derived, Efficiency, Event, Input, Needs, Output,
    Snapshot,
};
use sagrada_text::Result;
use sagrada_tracking::find::{Finder, Search};

use super::{CLUSTERS, local_hits};
use crate::properties::positive;
use crate::telescope::planes::Telescope;
use crate::telescope::settings::MIN_HITS;
use crate::telescope::{Cluster, PixelSettings};
use crate::tracking::{HITS, Hit};

pub(super) struct FindTracks {
    finder: Condition<(Telescope, Finder)>,
    tracks: Counter,
    crowded: Efficiency,
    clusters: Input<Vec<Cluster>>,
    hits: Output<Vec<Hit>>,
}

impl Algorithm for FindTracks {
    fn declare(needs: &mut Needs) -> Self {
        let divergence = positive(
            needs,
            "Divergence",
            0.5,
            "the spread of the tracks' slopes; a beam's own is faster, and makes fewer false tracks",
        );
        let kink = positive(
            needs,
            "Kink",
            0.5 * MRAD,
            "the spread of the angle by which a plane scatters",
        );
        let misalignment = positive(
            needs,
            "Misalignment",
            10.0 * UM,
            "how far the planes may be off",
        );
        let min_hits = needs.property(
            "MinHits",
            None,
            "the least hits of a track; 3 for up to four planes, and else 4",
        );
        if min_hits.is_some_and(|hits| hits < MIN_HITS) {
            needs.reject("MinHits", "must be at least 3");
        }
        let settings = PixelSettings {
            min_hits,
            ..PixelSettings::default()
        };
        let finder = move |snapshot: &Snapshot| {
            let telescope = Telescope::new(snapshot)?;
            let stack = telescope.stack();
            let (search, planes) = (
                Search::uniform(&stack, divergence, kink, misalignment),
                stack.order(),
            );
            Ok((
                telescope,
                Finder::new(
                    stack,
                    search,
                    &planes,
                    settings.min_hits_among(planes.len()),
                ),
            ))
        };
        Self {
            finder: needs.derived(Derived::new("track finder", finder)),
            tracks: needs.counter("tracks"),
            crowded: needs.efficiency("too crowded"),
            clusters: needs.input("Clusters", CLUSTERS),
            hits: needs.output("Hits", HITS),
        }
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let (telescope, finder) = event.condition(&self.finder);
        let clusters = local_hits(telescope, event.get(&self.clusters)?)?;
        let tracks = finder.find(&clusters);
        self.crowded.add(event, tracks.is_none());
        let tracks = tracks.unwrap_or_default();
        self.tracks.add(event, tracks.len() as f64);
        let mut hits = Vec::new();
        for (track, indices) in (0..).zip(tracks) {
            for cluster in indices.into_iter().map(|index| &clusters[index]) {
                let measured = telescope.measurement(cluster);
                hits.push(Hit {
                    track,
                    element: telescope.planes[cluster.plane].path.clone(),
                    u: measured.u.value,
                    v: measured.v.map(|v| v.value),
                    sigma_u: measured.u.sigma,
                    sigma_v: measured.v.map(|v| v.sigma),
                });
            }
        }
        event.put(&self.hits, hits)?;
        Ok(Decision::Pass)
    }
}
