//! Reconstruction: one fit for each number that the hits carry.

use sagrada_framework::{
    Algorithm, Condition, Decision, Derived, Efficiency, Event, Input, Needs, Output, Snapshot,
};
use sagrada_text::Result;
use sagrada_tracking::{Plane, TrackFit, TrackModel};

use super::{Fitting, HITS, Hit, HitResidual, TRACKS, Track, by_track};

pub(crate) struct FitTracks {
    model: Condition<TrackModel>,
    outlier_cut: f64,
    fitted: Efficiency,
    hits: Input<Vec<Hit>>,
    tracks: Output<Vec<Track>>,
}

impl Algorithm for FitTracks {
    fn declare(needs: &mut Needs) -> Self {
        let fitting = Fitting::declare(needs, false);
        let cut = needs.property(
            "OutlierCut",
            None,
            "the pull from which a coordinate loses weight; by default none does",
        );
        if cut.is_some_and(|cut| cut <= 0.0) {
            needs.reject("OutlierCut", "must be positive");
        }
        Self {
            model: needs.derived(Derived::new("track model", move |snapshot: &Snapshot| {
                fitting.model(snapshot)
            })),
            outlier_cut: cut.unwrap_or(f64::INFINITY),
            fitted: needs.efficiency("fitted"),
            hits: needs.input("Hits", HITS),
            tracks: needs.output("Tracks", TRACKS),
        }
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let (hits, snapshot) = (event.get(&self.hits)?, event.detector()?);
        // Each hit has a plane of its own, at its own index in the list.
        let planes = hits
            .iter()
            .map(|hit| snapshot.aligned_matrix(&hit.element).map(Plane::from));
        let planes = planes.collect::<Result<Vec<_>>>()?;
        let mut tracks = Vec::new();
        for indices in by_track(hits) {
            let measurements = indices
                .iter()
                .map(|&index| hits[index].measurement(index as u32));
            let measurements = measurements.collect::<Result<Vec<_>>>()?;
            let fit = event
                .condition(&self.model)
                .fit(&measurements, &planes, self.outlier_cut);
            self.fitted.add(event, fit.is_some());
            tracks.extend(fit.map(|fit| track(hits[indices[0]].track, &fit, &indices)));
        }
        event.put(&self.tracks, tracks)?;
        Ok(Decision::Pass)
    }
}

fn track(number: u64, fit: &TrackFit, indices: &[usize]) -> Track {
    let mut residuals = Vec::new();
    for (index, pair) in fit.residuals() {
        for (axis, residual) in (0..).zip(pair) {
            residuals.extend(residual.map(|residual| HitResidual {
                hit: indices[index] as u32,
                axis,
                value: residual.value,
                error: residual.error,
            }));
        }
    }
    let state = fit.state();
    Track {
        track: number,
        chi2: fit.chi2(),
        ndf: fit.ndf() as u32,
        direction: state.direction(),
        q_over_p: fit.q_over_p_error().map(|_| state.q_over_p()),
        q_over_p_error: fit.q_over_p_error(),
        points: fit.points(),
        residuals,
    }
}
