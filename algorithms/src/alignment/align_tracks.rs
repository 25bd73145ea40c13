//! Alignment as an algorithm: it gathers the job's tracks, and fits them at its end.

use sagrada_conddb::{Key, Span};
use sagrada_framework::{
    Algorithm, Context, Decision, Event, Input, Log, Needs, OutputFile, OverlayOutput, Sink,
};
use sagrada_text::{Error, Result};

use super::track_collector::{EventHits, TrackCollector};
use super::{Aligner, Constraint, Correction, Dof, Selection};
use crate::errors;
use crate::properties::positive;
use crate::tag_output::{ResultTag, warn_of_bare_key};
use crate::text_table::write_whole;
use crate::tracking::{DriftHit, Fitting, HITS, Hit, TrackMomentum};

pub(crate) struct AlignTracks {
    aligner: Aligner,
    /// A job with only drift tubes may have none.
    hits: Option<Input<Vec<Hit>>>,
    drift_hits: Vec<Input<Vec<DriftHit>>>,
    momenta: Vec<Input<Vec<TrackMomentum>>>,
    collector: Sink<TrackCollector>,
    since: Option<Key>,
    tag: Option<ResultTag>,
    overlay: Option<OverlayOutput>,
    table: Option<OutputFile>,
    report: Option<OutputFile>,
    log: Log,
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
        let (drift_hits, momenta) = (needs.inputs("DriftHits", &[]), needs.inputs("Momenta", &[]));
        let has_hits = drift_hits.is_empty() || needs.is_set("Hits");
        let mut aligner = declare_aligner(needs);
        aligner = declare_beam(needs, aligner);
        aligner.fitting = Fitting::declare(needs, !momenta.is_empty());
        let collector = TrackCollector::new(aligner.clone());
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
            hits: has_hits.then(|| needs.input("Hits", HITS)),
            drift_hits,
            momenta,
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
        let (hits, snapshot) = (joined(event, self.hits.as_slice())?, event.detector()?);
        let drift_hits = joined(event, &self.drift_hits)?;
        let (read, validity) = snapshot.validity_of(|snapshot| {
            self.aligner.fitting.model(snapshot)?;
            let elements = hits.iter().map(|hit| &hit.element);
            let mut elements = elements.chain(drift_hits.iter().map(|hit| &hit.element));
            elements.try_for_each(|element| snapshot.aligned_matrix(element).map(drop))
        });
        read?;
        event.emit(
            &self.collector,
            EventHits {
                number: event.number(),
                point: snapshot.point(),
                validity,
                hits,
                drift_hits,
                momenta: joined(event, &self.momenta)?,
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
        let (layout, sample) = collector.tracks.take().ok_or_else(no_events)?;
        let source = format!(
            "{} events from {}",
            collector.events,
            layout.snapshot().point()
        );
        let aligned = self.aligner.solve(layout, sample, &source)?;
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
        "patterns for those of them that stay; `PATTERN=y` for single parameters",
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
    declare_holds(needs, aligner)
}

fn declare_holds(needs: &mut Needs, mut aligner: Aligner) -> Aligner {
    let help = "a table of `constraint element parameter factor value`";
    if let Some(file) = needs.input_path("Constraints", help) {
        aligner = aligner.constrain(
            needs
                .report("Constraints", Constraint::read(&file))
                .unwrap_or_default(),
        );
    }
    let starts = parsed(
        needs,
        "PeriodFrom",
        "the keys at which further periods start",
    );
    let help = "patterns for the elements that get corrections for each period";
    let per_period = needs.property("PerPeriod", Vec::<String>::new(), help);
    let help = "with fewer accepted hits, an element stays where it is";
    let min_entries = needs.property("MinEntries", Aligner::MIN_ENTRIES, help);
    aligner
        .periods(&starts, &per_period)
        .min_entries(min_entries)
}

fn declare_beam(needs: &mut Needs, mut aligner: Aligner) -> Aligner {
    let direction = needs.property("BeamDirection", None, "the mean direction of the tracks");
    let help = "their spread about it in each plane; by default they measure it";
    let divergence = needs.property("BeamDivergence", None, help);
    match direction {
        Some(direction) => aligner = aligner.beam_direction(direction, divergence),
        None => needs.without_effect(&["BeamDivergence"], "`BeamDirection` is not set"),
    }
    let centre = needs.property("BeamSpot", None, "the point around which tracks start");
    match (
        centre,
        needs.property("BeamSize", None, "its standard deviations in x, y and z"),
    ) {
        (Some(centre), Some(size)) => aligner = aligner.beam_spot(centre, size),
        (Some(_), None) => needs.reject("BeamSpot", "needs `BeamSize`"),
        (None, _) => needs.without_effect(&["BeamSize"], "`BeamSpot` is not set"),
    }
    if needs.property(
        "CommonVertex",
        false,
        "whether the tracks of an event start at one point",
    ) {
        aligner = aligner.common_vertex();
    }
    aligner
}

fn joined<T: Clone + 'static>(event: &Event, lists: &[Input<Vec<T>>]) -> Result<Vec<T>> {
    let mut all = Vec::new();
    for list in lists {
        all.extend_from_slice(event.get(list)?);
    }
    Ok(all)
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
    let number = |number: Option<f64>| number.map(|it| format!("{it:?}")).unwrap_or_default();
    let has_periods = corrections.iter().any(|row| row.since.is_some());
    let count = Correction::COLUMNS.len() - usize::from(!has_periods);
    let line = |row: &Correction| {
        let cells = [
            row.element.clone(),
            row.dof.to_string(),
            number(Some(row.value)),
            number(row.error),
            row.hits.unwrap_or_default().to_string(),
            number(row.widths[0]),
            number(row.widths[1]),
            row.since.map(Key::readable).unwrap_or_default(),
        ];
        cells[..count].join("\t") + "\n"
    };
    Correction::COLUMNS[..count].join("\t")
        + "\n"
        + &corrections.iter().map(line).collect::<String>()
}
