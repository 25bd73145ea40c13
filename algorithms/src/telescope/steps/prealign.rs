//! Prealignment as an algorithm: it gathers the job's first clusters, and correlates them at its end.

use sagrada_conddb::Point;
use sagrada_framework::{
    Algorithm, Collector, Condition, Context, Decision, Event, Input, Log, Needs, OverlayOutput,
    Sink,
};
use sagrada_text::{Error, Result};
use sagrada_tracking::find::LocalHit;

use super::{CLUSTERS, declare_telescope, local_hits};
use crate::alignment::moving;
use crate::errors;
use crate::telescope::Cluster;
use crate::telescope::planes::Telescope;
use crate::telescope::sample::prealign;

/// More would not sharpen a peak.
const MAX_CLUSTERS: usize = 2_000_000;

pub(super) struct Prealign {
    telescope: Condition<Telescope>,
    clusters: Input<Vec<Cluster>>,
    gathered: Sink<Gathered>,
    overlay: Option<OverlayOutput>,
    log: Log,
}

#[derive(Default)]
struct Gathered {
    /// That of the first event, whose conditions the moves start from.
    point: Option<Point>,
    events: Vec<Vec<LocalHit>>,
    clusters: usize,
}

impl Algorithm for Prealign {
    fn declare(needs: &mut Needs) -> Self {
        Self {
            telescope: declare_telescope(needs),
            clusters: needs.input("Clusters", CLUSTERS),
            gathered: needs.collector(Gathered::default()),
            overlay: needs.overlay_output("WriteOverlay"),
            log: needs.log(),
        }
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let hits = local_hits(event.condition(&self.telescope), event.get(&self.clusters)?)?;
        event.emit(&self.gathered, (event.point(), hits));
        Ok(Decision::Pass)
    }

    fn stop(&mut self, context: &Context) -> Result<()> {
        if context.has_failed() {
            return Ok(());
        }
        let gathered = self.gathered.lock();
        let point = gathered.point.ok_or_else(|| {
            Error::new(errors::NO_HITS, "no event has reached the prealignment")
                .with_hint("check the input, and the filters before it")
        })?;
        let snapshot = context.detector()?.at(point);
        let telescope = Telescope::new(&snapshot)?;
        let (found, warnings) = prealign(&telescope, &gathered.events)?;
        warnings
            .iter()
            .for_each(|warning| self.log.warning(warning));

        // All move together, so that the reference plane is back where it was.
        let (mut placed, planes) = (found.placed(), &telescope.planes);
        placed.sort_unstable();
        let reference = placed
            .iter()
            .find(|&&plane| planes[plane].has_role("reference"));
        let reference = *reference.unwrap_or(&placed[0]);
        let now = |plane: usize| found.stack.planes()[plane].matrix;
        let back = planes[reference].matrix * now(reference).inverse();
        let mut moves = Vec::new();
        for plane in placed.into_iter().filter(|plane| *plane != reference) {
            let step = planes[plane].matrix.inverse() * back * now(plane);
            let ([x, y, _], [_, _, rz]) = (step.origin(), step.angles_and_scale().0);
            self.log.info(format!(
                "{} moves by {x:.4}, {y:.4} mm and turns by {rz:.5}",
                planes[plane].name()
            ));
            moves.push((planes[plane].path.clone(), step));
        }
        let provenance = format!(
            "prealigned to {} with {} events",
            planes[reference].name(),
            gathered.events.len()
        );
        if let Some(overlay) = &self.overlay {
            overlay.write(&moving(&snapshot, &moves, &provenance)?);
        }
        Ok(())
    }
}

impl Collector for Gathered {
    type Item = (Point, Vec<LocalHit>);

    fn collect(&mut self, (point, hits): Self::Item) -> Result<()> {
        self.point.get_or_insert(point);
        if self.clusters < MAX_CLUSTERS && !hits.is_empty() {
            self.clusters += hits.len();
            self.events.push(hits);
        }
        Ok(())
    }
}
