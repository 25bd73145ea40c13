//! Gathering the tracks of a job's events for an alignment.

use std::collections::BTreeMap;

use sagrada_conddb::{Point, Validity};
use sagrada_framework::{Collector, Detector};
use sagrada_text::{Error, Result};
use sagrada_tracking::{Measurement, TrackSample};

use super::Aligner;
use super::layout::Layout;
use super::sensor_shape::HitKind;
use crate::tracking::{DriftHit, Hit, TrackMomentum, track_momentum};

/// The hits of one event, and over what their sensors, the field and the material are as for it.
pub(super) struct EventHits {
    pub number: u64,
    pub point: Point,
    pub validity: Validity,
    pub hits: Vec<Hit>,
    pub drift_hits: Vec<DriftHit>,
    pub momenta: Vec<TrackMomentum>,
}

pub(super) struct TrackCollector {
    aligner: Aligner,
    pub detector: Option<Detector>,
    /// From the first event on.
    pub tracks: Option<(Layout, TrackSample)>,
    /// The validity, the period and the index of each.
    epochs: Vec<(Validity, usize, usize)>,
    pub events: u64,
}

impl TrackCollector {
    pub fn new(aligner: Aligner) -> Self {
        Self {
            aligner,
            detector: None,
            tracks: None,
            epochs: Vec::new(),
            events: 0,
        }
    }
}

impl EventHits {
    /// By their numbers.
    fn tracks(&self, layout: &mut Layout, epoch: usize) -> Result<BTreeMap<u64, Vec<Measurement>>> {
        let mut tracks = BTreeMap::<_, Vec<_>>::new();
        for hit in &self.hits {
            let sensor = layout.sensor(epoch, &hit.element)?;
            tracks
                .entry(hit.track)
                .or_default()
                .push(hit.measurement(sensor)?);
        }
        for hit in &self.drift_hits {
            let sensor = layout.sensor_for(HitKind::Drift, epoch, &hit.element)?;
            tracks
                .entry(hit.track)
                .or_default()
                .push(hit.measurement(sensor)?);
        }
        Ok(tracks)
    }
}

impl Collector for TrackCollector {
    type Item = EventHits;

    fn collect(&mut self, event: EventHits) -> Result<()> {
        if let (None, Some(detector)) = (&self.tracks, &self.detector) {
            self.tracks = Some((
                self.aligner.layout(detector, event.point)?,
                TrackSample::new()?,
            ));
        }
        let Some((layout, sample)) = &mut self.tracks else {
            return Ok(());
        };
        let period = layout.period_at(event.point)?;
        let known = self
            .epochs
            .iter()
            .rfind(|it| (it.0, it.1) == (event.validity, period));
        let epoch = match known {
            Some(&(.., epoch)) => epoch,
            None => {
                let epoch = layout.add_epoch(event.point, period)?;
                self.epochs.push((event.validity, period, epoch));
                epoch
            }
        };
        self.events += 1;
        let fitting = &self.aligner.fitting;
        for (number, mut track) in event.tracks(layout, epoch)? {
            let name = || format!("track {number} of event {}", event.number);
            layout.require_one_track(name, &track)?;
            if fitting.has_own_momenta {
                let own = event.momenta.iter().find(|it| it.track == number);
                let momentum =
                    track_momentum(own.map(|it| it.momentum), fitting.momentum.is_some());
                track[0].momentum =
                    momentum.map_err(|error: Error| error.with_note(format!("in {}", name())))?;
            }
            sample.push([event.number as i64, number as i64], &track)?;
        }
        Ok(())
    }
}
