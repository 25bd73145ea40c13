//! Calibration as an algorithm: it gathers spectra by run, and fits them at the job's end.

use std::collections::BTreeMap;

use sagrada_conddb::{Key, KeyKind, Point, Run};
use sagrada_detdesc::units::GEV;
use sagrada_detdesc::{Condition, store_path};
use sagrada_framework::{
    Algorithm, Collector, Context, Decision, Detector, Event, Input, Log, Needs, OutputFile, Sink,
    Update,
};
use sagrada_text::{Error, Result};

use super::intervals::{CalibratedRun, Criteria};
use super::lines::Lines;
use super::spectrum::Spectrum;
use super::{DIGITS, Digit, GAINS, report, spectrum_files};
use crate::errors;
use crate::properties::{fraction, positive};
use crate::tag_output::{ResultTag, origin};
use crate::text_table::write_whole;

pub(crate) struct CalibrateGains {
    condition: String,
    criteria: Criteria,
    /// There are none if the spectra come from files.
    digits: Option<Input<Vec<Digit>>>,
    spectra: Sink<Spectra>,
    tag: Option<ResultTag>,
    table: Option<OutputFile>,
    report: Option<OutputFile>,
    log: Log,
}

/// By run: its earliest event, and the spectrum of each channel.
#[derive(Default)]
struct Spectra(BTreeMap<i64, (Point, BTreeMap<u32, Spectrum>)>);

impl Algorithm for CalibrateGains {
    fn declare(needs: &mut Needs) -> Self {
        let condition = needs.property(
            "Gains",
            GAINS.to_owned(),
            "the condition whose `Gains` are the energy per count of each channel",
        );
        let criteria = Criteria {
            lines: declare_lines(needs),
            min_entries: needs.property(
                "MinEntries",
                50,
                "with fewer digits in a run, a channel is thin",
            ),
            significance: positive(
                needs,
                "Significance",
                5.0,
                "the standard deviations of a change that opens an interval",
            ),
            min_change: fraction(
                needs,
                "MinChange",
                0.0,
                "the least relative change that does",
            ),
        };
        let from_files = declare_files(needs);
        Self {
            condition: store_path(&condition).into_owned(),
            criteria,
            digits: from_files.is_none().then(|| needs.input("Digits", DIGITS)),
            spectra: needs.collector(from_files.unwrap_or_default()),
            tag: ResultTag::declare(needs),
            table: needs.output_file("Output", "", "a TSV file for the gains of each run"),
            report: needs.output_file("Report", "", "an HTML file for the report"),
            log: needs.log(),
        }
    }

    fn initialize(&mut self, context: &Context) -> Result<()> {
        context.detector().map(drop)
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let Some(digits) = &self.digits else {
            return Ok(Decision::Pass);
        };
        let run = event.run_number().ok_or_else(|| {
            Error::new(
                errors::KEY_NEEDED,
                "gains are calibrated run by run, and this event has no run",
            )
            .with_hint("set `EventSelector.RunColumn`, or `EventClockSvc.FakeEventTime.StartRun`")
        })?;
        event.emit(
            &self.spectra,
            (
                run.run(),
                event.detector()?.point(),
                event.get(digits)?.clone(),
            ),
        );
        Ok(Decision::Pass)
    }

    fn stop(&mut self, context: &Context) -> Result<()> {
        if context.has_failed() {
            return Ok(());
        }
        let detector = context.detector()?;
        let runs = self.calibrate(detector)?;
        let Criteria {
            lines,
            significance,
            ..
        } = &self.criteria;
        let energies: Vec<_> = lines.energies.iter().map(f64::to_string).collect();
        let peak_energy = energies.join(", ");
        let summary = report::summary(&runs);
        let provenance = format!(
            "{summary}; peak at {peak_energy} MeV; significance {significance}; {}",
            origin(detector.tag())
        );
        self.log.info(summary);
        report::warnings(&runs)
            .iter()
            .for_each(|warning| self.log.warning(warning));
        write_whole(self.table.as_ref(), || {
            Ok(report::table(&runs, lines.fits_offset()))
        })?;
        write_whole(self.report.as_ref(), || report::page(&runs, &provenance))?;

        let Some(tag) = &self.tag else {
            return Ok(());
        };
        let (mut update, mut first_since) = (Update::new(&provenance), None);
        for run in &runs {
            if let Some(condition) = &run.opens {
                let since = self.key_of(run, detector)?;
                first_since.get_or_insert(since);
                update.set_from(since, condition.clone());
            }
        }
        first_since.map_or(Ok(()), |since| tag.write(&update, since))
    }
}

fn declare_lines(needs: &mut Needs) -> Lines {
    let energy = positive(needs, "PeakEnergy", GEV, "the energy of the peak");
    let help = "those of several lines, in its place; an offset is then fitted too";
    let mut energies: Vec<f64> = needs.property("PeakEnergies", Vec::new(), help);
    if energies.is_empty() {
        energies.push(energy);
    } else if needs.is_set("PeakEnergy") {
        needs.reject("PeakEnergies", "contradicts `PeakEnergy`");
    }
    energies.sort_by(f64::total_cmp);
    if !(energies[0] > 0.0 && energies.is_sorted_by(|low, high| low < high && high.is_finite())) {
        needs.reject("PeakEnergies", "must be positive, and differ");
    }
    if energies.len() == 1 {
        needs.without_effect(&["OffsetSearch"], "one line fits no offset");
    }
    let help = "how far from where the gain puts it the peak is sought, relatively";
    let search = 1.0 + positive(needs, "Search", 0.5, help);
    let help = "how far the offset may have moved, as a share of the lowest line's energy";
    let offset_search = energies[0] * positive(needs, "OffsetSearch", 0.05, help);
    Lines {
        energies,
        search,
        offset_search,
    }
}

/// The spectra of one run. The channels of each file follow those of the one before.
fn declare_files(needs: &mut Needs) -> Option<Spectra> {
    let help = "files of histograms, in the place of digits; `FILE:NAME` picks one of a ROOT file";
    let names = needs.property("Spectra", Vec::<String>::new(), help);
    let run = needs.property("Run", 0, "the run in which those were taken");
    if names.is_empty() {
        needs.without_effect(&["Run"], "`Spectra` is empty");
        return None;
    }
    let mut all = BTreeMap::<u32, Spectrum>::new();
    for name in &names {
        let split = name
            .rsplit_once(':')
            .filter(|(file, _)| file.ends_with(".root") || file.ends_with(".json"));
        let (file, histogram) =
            split.map_or((name.as_str(), None), |(file, own)| (file, Some(own)));
        let read = spectrum_files::read(&needs.find_input("Spectra", file), histogram);
        let first = all
            .last_key_value()
            .map_or(0, |(last, _)| last.saturating_add(1));
        let own = needs
            .report("Spectra", read)
            .unwrap_or_default()
            .into_iter();
        all.extend(own.map(|(channel, spectrum)| (first.saturating_add(channel), spectrum)));
    }
    let start = Run::new(run, 0);
    if start.is_none() {
        needs.reject("Run", "is negative");
    }
    let point = start.map(Point::from).unwrap_or_default();
    Some(Spectra(BTreeMap::from([(run, (point, all))])))
}

impl CalibrateGains {
    fn calibrate(&self, detector: &Detector) -> Result<Vec<CalibratedRun>> {
        let mut runs = Vec::<CalibratedRun>::new();
        for (&run, (start, spectra)) in &self.spectra.lock().0 {
            // An interval that an earlier run has opened will lie over this one.
            let opened = runs.iter().rev().find_map(|run| run.opens.clone());
            let stored = || {
                detector
                    .at(*start)
                    .condition(&self.condition)
                    .map(|stored| Condition::clone(&stored))
            };
            let mut current = opened.map_or_else(stored, Ok)?;
            current.path.clone_from(&self.condition);
            runs.push(self.criteria.calibrate(run, *start, spectra, &current)?);
        }
        Ok(runs)
    }

    /// The run itself; or the time of its first event, if the folder is kept by time.
    fn key_of(&self, run: &CalibratedRun, detector: &Detector) -> Result<Key> {
        let folder = detector
            .tag()
            .and_then(|tag| tag.find_folder(&self.condition));
        let kind = folder
            .and_then(|folder| folder.kind.key_kind())
            .unwrap_or(KeyKind::Run);
        let key = match kind {
            KeyKind::Run => Run::new(run.run, 0).map(Key::from),
            _ => run.start.key(kind),
        };
        key.ok_or_else(|| kind.needed_for(&self.condition))
    }
}

impl Collector for Spectra {
    type Item = (i64, Point, Vec<Digit>);

    fn collect(&mut self, (run, point, digits): Self::Item) -> Result<()> {
        let (start, spectra) = self.0.entry(run).or_insert((point, BTreeMap::new()));
        if point.time() < start.time() {
            *start = point;
        }
        for Digit { channel, counts } in digits {
            spectra.entry(channel).or_default().add(counts, 1);
        }
        Ok(())
    }
}
