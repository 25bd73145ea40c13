//! Alignment as an algorithm: it gathers the job's tracks, and fits them at its end.

use sagrada_conddb::{Key, Point, Span, Validity};
use sagrada_framework::{
    Algorithm, Collector, Context, Decision, Detector, Event, Input, Log, Needs, OutputFile,
    OverlayOutput, Sink,
};
use sagrada_text::{Error, Result};
use sagrada_tracking::TrackSample;

use super::layout::Layout;
use super::{Aligner, Correction, Dof, Selection};
use crate::errors;
use crate::properties::positive;
use crate::tag_output::{ResultTag, warn_of_bare_key};
use crate::text_table::write_whole;
use crate::tracking::{Fitting, HITS, Hit, by_track};

pub(crate) struct AlignTracks {
    aligner: Aligner,
    hits: Input<Vec<Hit>>,
    collector: Sink<TrackCollector>,
    since: Option<Key>,
    tag: Option<ResultTag>,
    overlay: Option<OverlayOutput>,
    table: Option<OutputFile>,
    report: Option<OutputFile>,
    log: Log,
}

/// The hits of one event, and over what their sensors, the field and the material are as for it.
struct EventHits {
    number: u64,
    point: Point,
    validity: Validity,
    hits: Vec<Hit>,
}

struct TrackCollector {
    aligner: Aligner,
    detector: Option<Detector>,
    /// From the first event on.
    tracks: Option<(Layout, TrackSample)>,
    epochs: Vec<Validity>,
    events: u64,
}

/// The key from which the result holds, and its runs if it is given so.
fn declare_start(needs: &mut Needs) -> (Option<Key>, Option<Span<Key>>) {
    let since: Option<String> =
        needs.property("Since", None, "the key from which the result holds");
    warn_of_bare_key(needs, "Since", since.as_deref().unwrap_or_default());
    let help = "whole runs such as `100-199`, in the place of `Since` and `Until`";
    let runs: Option<String> = needs.property("Runs", None, help);
    if runs.is_some() && (since.is_some() || needs.is_set("Until")) {
        needs.reject("Runs", "contradicts `Since` and `Until`");
    }
    let since = needs.report("Since", since.map(|key| key.parse()).transpose());
    let runs = needs.report("Runs", runs.as_deref().map(Span::parse_runs).transpose());
    let runs = runs.flatten();
    (since.flatten().or(runs.map(|runs| runs.since())), runs)
}

impl Algorithm for AlignTracks {
    fn declare(needs: &mut Needs) -> Self {
        let aligner = declare_aligner(needs);
        let collector = TrackCollector {
            aligner: aligner.clone(),
            detector: None,
            tracks: None,
            epochs: Vec::new(),
            events: 0,
        };
        let (since, runs) = declare_start(needs);
        let tag = ResultTag::declare(needs).map(|tag| tag.ending_with(runs));
        if tag.is_some() && !needs.is_set("Since") && !needs.is_set("Runs") {
            needs.reject("WriteTag", "needs `Since` or `Runs`");
        }
        if tag.is_none() && !needs.is_set("Report") {
            needs.without_effect(&["Since", "Runs"], "neither `WriteTag` nor `Report` is set");
        }
        Self {
            aligner,
            hits: needs.input("Hits", HITS),
            collector: needs.collector(collector),
            since,
            tag,
            overlay: needs.overlay_output("WriteOverlay"),
            table: needs.output_file("Output", "", "a TSV file for the corrections"),
            report: needs.output_file("Report", "", "an HTML file for the report"),
            log: needs.log(),
        }
    }

    fn initialize(&mut self, context: &Context) -> Result<()> {
        self.collector.lock().detector = Some(context.detector()?.clone());
        Ok(())
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let (hits, snapshot) = (event.get(&self.hits)?, event.detector()?);
        let (read, validity) = snapshot.validity_of(|snapshot| {
            self.aligner.fitting.model(snapshot)?;
            hits.iter()
                .try_for_each(|hit| snapshot.aligned_matrix(&hit.element).map(drop))
        });
        read?;
        event.emit(
            &self.collector,
            EventHits {
                number: event.number(),
                point: snapshot.point(),
                validity,
                hits: hits.clone(),
            },
        );
        Ok(Decision::Pass)
    }

    fn stop(&mut self, context: &Context) -> Result<()> {
        if context.has_failed() {
            return Ok(());
        }
        let mut collector = self.collector.lock();
        let no_events = || {
            Error::new(errors::NO_HITS, "no event has reached the alignment")
                .with_hint("check the input, and the filters before it")
        };
        let (layout, mut sample) = collector.tracks.take().ok_or_else(no_events)?;
        let source = format!(
            "{} events from {}",
            collector.events,
            layout.snapshot().point()
        );
        let aligned = self.aligner.solve(layout, &mut sample, &source)?;
        self.log.info(aligned.summary());
        aligned
            .warnings()
            .iter()
            .for_each(|warning| self.log.warning(warning));
        write_whole(self.table.as_ref(), || Ok(table(&aligned.corrections())))?;
        write_whole(self.report.as_ref(), || aligned.report(self.since))?;
        if let Some(overlay) = &self.overlay {
            overlay.write(aligned.update());
        }
        match (&self.tag, self.since) {
            (Some(tag), Some(since)) => tag.write(aligned.update(), since),
            _ => Ok(()),
        }
    }
}

fn declare_aligner(needs: &mut Needs) -> Aligner {
    let dofs: Vec<Dof> = parsed(
        needs,
        "Dof",
        "the degrees of freedom that float: x, y, z, rx, ry, rz",
    );
    let floats: Vec<Selection> = parsed(
        needs,
        "Float",
        "patterns for the elements that float; `PATTERN=x,y` has its own `Dof`",
    );
    if floats.is_empty() {
        needs.reject("Float", "is empty");
    }
    if floats.iter().all(|selection| !selection.dofs.is_empty()) {
        needs.without_effect(&["Dof"], "each pattern of `Float` has its own");
    }
    let mut aligner = Aligner::new()
        .outlier_cut(positive(
            needs,
            "OutlierCut",
            Aligner::OUTLIER_CUT,
            "the pull from which a coordinate loses weight",
        ))
        .max_iterations(needs.property(
            "MaxIterations",
            Aligner::MAX_ITERATIONS,
            "after how many it has failed",
        ));
    let fixed = needs.property(
        "Fix",
        Vec::<String>::new(),
        "patterns for those of them that stay",
    );
    let means = parsed(
        needs,
        "Mean",
        "patterns for groups whose corrections cancel",
    );
    aligner = aligner.select(&floats, &dofs, &fixed, &means);
    if let Some(file) = needs.input_path("Survey", "a table of `element parameter value error`") {
        aligner = aligner.survey(
            needs
                .report("Survey", Correction::read(&file))
                .unwrap_or_default(),
        );
    }
    aligner.fitting = Fitting::declare(needs);
    aligner
}

fn parsed<T: std::str::FromStr<Err = Error>>(
    needs: &mut Needs,
    property: &str,
    help: &str,
) -> Vec<T> {
    let texts = needs.property(property, Vec::<String>::new(), help);
    needs
        .report(property, texts.iter().map(|text| text.parse()).collect())
        .unwrap_or_default()
}

fn table(corrections: &[Correction]) -> String {
    let row = |row: &Correction| {
        format!(
            "{}\t{}\t{:?}\t{:?}\n",
            row.element,
            row.dof,
            row.value,
            row.error.unwrap_or_default()
        )
    };
    "element\tparameter\tvalue\terror\n".to_owned()
        + &corrections.iter().map(row).collect::<String>()
}

impl Collector for TrackCollector {
    type Item = EventHits;

    fn collect(&mut self, event: EventHits) -> Result<()> {
        if let (None, Some(detector)) = (&self.tracks, &self.detector) {
            self.tracks = Some((
                self.aligner.layout(detector, event.point)?,
                TrackSample::new()?,
            ));
            self.epochs.push(event.validity);
        }
        let Some((layout, sample)) = &mut self.tracks else {
            return Ok(());
        };
        let epoch = match self
            .epochs
            .iter()
            .rposition(|known| *known == event.validity)
        {
            Some(epoch) => epoch,
            None => {
                self.epochs.push(event.validity);
                layout.add_epoch(event.point)?
            }
        };
        self.events += 1;
        for indices in by_track(&event.hits) {
            let hits = indices.iter().map(|&index| &event.hits[index]);
            let track = hits
                .map(|hit| hit.measurement(layout.sensor(epoch, &hit.element)?))
                .collect::<Result<Vec<_>>>()?;
            let number = event.hits[indices[0]].track;
            layout.require_one_track(
                || format!("track {number} of event {}", event.number),
                &track,
            )?;
            sample.push([event.number as i64, number as i64], &track)?;
        }
        Ok(())
    }
}
