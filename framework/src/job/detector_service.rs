//! The job's detector, from the options of `DetectorDataSvc`, `CondDBSvc` and `UpdateManagerSvc`.

use std::collections::HashSet;
use std::sync::Arc;

use parking_lot::Mutex;
use sagrada_conddb::{PinnedTag, Watch};
use sagrada_store::NO_GEOMETRY;
use sagrada_text::{Error, Inputs, Result};

use super::Record;
use super::database_options::DatabaseOptions;
use super::interval_watch::IntervalWatch;
use super::listings::DoubtfulLayer;
use super::sources::{Reading, Sources};
use crate::files::KeySources;
use crate::{CacheSizes, Detector, DetectorBuilder, Log, Needs};

const MIB: usize = 1 << 20;

#[derive(Default)]
pub(super) struct DetectorService {
    /// What the present detector is made from, and the detector.
    current: Option<(Sources, Detector)>,
    /// What was read before the job followed its tag to the present revision.
    earlier: Vec<Sources>,
    following: Option<(Watch, DetectorBuilder)>,
    /// Why the tag cannot be followed, as the log last said it.
    lost: Option<Error>,
    /// What the log has yet to say of fall-back URLs.
    warnings: Vec<String>,
    /// The files that the detectors of earlier revisions have read.
    earlier_inputs: Inputs,
    interval_watch: Option<Arc<IntervalWatch>>,
    is_production: bool,
    /// Where a pinned job may find files that the recorded job did not.
    doubtful_layers: Vec<DoubtfulLayer>,
    /// What the log has said of those.
    doubts_logged: Mutex<HashSet<Error>>,
}

impl DetectorService {
    pub fn declare(needs: &mut Needs, records_usage: bool) -> Self {
        let mut sources = declare_sources(needs);
        let mut database = DatabaseOptions::declare(&mut needs.of("CondDBSvc"));
        let sizes = declare_cache_sizes(&mut needs.of("DetectorDataSvc"));

        let needs = &mut needs.of("CondDBSvc");
        let pin = needs.input_path(
            "PinnedTo",
            "the record of an earlier job, whose conditions this one must read",
        );
        let pinned = pin.map(|file| {
            Record::read(&file).and_then(|record| sources.pin_to(record.conditions, &file))
        });
        let Some(doubtful_layers) = needs.report("PinnedTo", pinned.transpose()) else {
            return Self::default();
        };
        if sources.detector.as_os_str().is_empty() {
            let has_conditions = needs.is_set("ConnectionString") || !sources.overlays.is_empty();
            check_options_without_detector(needs, &sources, has_conditions);
            if !has_conditions {
                return Self::default();
            }
            sources.detector = NO_GEOMETRY.into();
        }
        if database.is_production && !sources.overrides.is_empty() {
            needs.of("UpdateManagerSvc").reject(
                "ConditionsOverride",
                "is set, and `CondDBSvc.Production` forbids overrides",
            );
        }
        let Some(tag) = needs.report("ConnectionString", database.open(&sources)) else {
            return Self::default();
        };
        if tag.is_none() {
            needs.without_effect(&["Follow"], "the job reads no database");
        }
        let interval_watch = Arc::new(IntervalWatch::new(needs.of("UpdateManagerSvc").log()));
        for text in &sources.overrides {
            interval_watch
                .log
                .warning(format_args!("an override is in force: {text}"));
        }
        let builder = sources
            .builder()
            .formats(needs.job.components.formats().clone())
            .watcher(interval_watch.clone())
            .cache_sizes(sizes)
            .record_usage(records_usage);
        let service = Self::open(sources, builder, tag, database.follows);
        let service = needs.of("DetectorDataSvc").report("", service);
        Self {
            interval_watch: Some(interval_watch),
            is_production: database.is_production,
            doubtful_layers: doubtful_layers.unwrap_or_default(),
            ..service.unwrap_or_default()
        }
    }

    fn open(
        mut sources: Sources,
        builder: DetectorBuilder,
        tag: Option<PinnedTag>,
        follows: bool,
    ) -> Result<Self> {
        let Some(tag) = tag else {
            return Ok(Self {
                current: Some((sources, builder.open()?)),
                ..Self::default()
            });
        };
        let warnings = tag.database().fall_back_warnings();
        sources.set_tag(&tag);
        let watch = follows.then(|| tag.watch());
        Ok(Self {
            current: Some((sources, builder.clone().tag(tag).open()?)),
            following: watch.map(|watch| (watch, builder)),
            warnings,
            ..Self::default()
        })
    }

    pub fn current(&self) -> Option<Detector> {
        self.current.as_ref().map(|(_, detector)| detector.clone())
    }

    /// The files that it has read.
    pub fn inputs(&self) -> Inputs {
        let mut inputs = self.earlier_inputs.clone();
        inputs.extend(
            self.current
                .iter()
                .flat_map(|(_, detector)| detector.inputs()),
        );
        inputs
    }

    pub fn set_key_sources(&self, sources: KeySources) {
        if let Some(watch) = &self.interval_watch {
            watch.sources.get_or_init(|| sources);
        }
    }

    /// The tag and revision, unless the job reads none, or follows it.
    pub fn revision_read(&self) -> Option<String> {
        let (sources, _) = self.current.as_ref().filter(|_| self.following.is_none())?;
        sources.database.as_ref().map(|used| used.describe())
    }

    /// Logs the new warnings, and fails if a production or pinned job has read what it must not.
    pub fn review(&self, log: &Log) -> Result<()> {
        for layer in &self.doubtful_layers {
            let mut files = self.inputs().into_iter();
            match files.find_map(|file| layer.objection(&file)) {
                Some(objection) if layer.has_changed => return Err(objection),
                Some(doubt) if self.doubts_logged.lock().insert(doubt.clone()) => {
                    log.warning(doubt)
                }
                _ => {}
            }
        }
        let detector = self.current.as_ref().map(|(_, detector)| detector);
        detector.map_or(Ok(()), |detector| review(detector, self.is_production, log))
    }

    /// The detector for the next events: at the tag's latest revision, if the job follows it.
    pub fn for_events_from(&mut self, event: u64, log: &Log) -> Result<Option<Detector>> {
        for warning in self.warnings.drain(..) {
            log.warning(warning);
        }
        self.report_lost_tag(event, log);
        if let (Some((watch, builder)), Some((sources, detector))) =
            (&self.following, &mut self.current)
            && detector
                .tag()
                .is_some_and(|pinned| watch.is_ahead_of(pinned))
        {
            let tag = watch.tag();
            let base = |link: &PinnedTag| {
                format!(" over `{}` at revision {}", link.name(), link.revision())
            };
            let bases: String = tag.links()[1..].iter().map(base).collect();
            log.info(format_args!(
                "from event {event} on, the tag `{}` is read at revision {}{bases}",
                tag.name(),
                tag.revision()
            ));
            review(detector, self.is_production, log)?;
            self.earlier_inputs.extend(detector.inputs());
            self.earlier.push(sources.with_usage_of(detector));
            sources.set_tag(&tag);
            sources.from_event = Some(event);
            *detector = builder.clone().tag(tag).open()?;
        }
        Ok(self.current())
    }

    /// Says in the log and the record when later revisions would be missed, and when no longer.
    fn report_lost_tag(&mut self, event: u64, log: &Log) {
        let Some(((watch, _), (sources, _))) = self.following.as_ref().zip(self.current.as_mut())
        else {
            return;
        };
        let (problem, Some(used)) = (watch.problem(), &mut sources.database) else {
            return;
        };
        if problem.as_ref().map(Error::kind) == self.lost.as_ref().map(Error::kind) {
            return;
        }
        match &problem {
            Some(cause) => {
                log.warning(format_args!(
                    "at event {event} the job has lost the tag `{}`, and stays at its revision: {cause}",
                    used.first.tag
                ));
                used.lost
                    .push(format!("at event {event}: {}", cause.message()));
            }
            None => log.info(format_args!(
                "at event {event} the job follows the tag `{}` again",
                used.first.tag
            )),
        }
        self.lost = problem;
    }

    /// All that has been read, for the record.
    pub fn sources(&self) -> Vec<Sources> {
        let current = self
            .current
            .iter()
            .map(|(sources, detector)| sources.with_usage_of(detector));
        self.earlier.iter().cloned().chain(current).collect()
    }
}

fn review(detector: &Detector, is_production: bool, log: &Log) -> Result<()> {
    let forbidden = if is_production {
        detector.hidden_by_overlays()
    } else {
        Vec::new()
    };
    for warning in detector.take_warnings() {
        if !forbidden.contains(&warning) {
            log.warning(warning);
        }
    }
    let refusal = |hidden: Error| hidden.with_note("`CondDBSvc.Production` forbids that");
    Error::all(forbidden.into_iter().map(refusal))
}

fn check_options_without_detector(needs: &mut Needs, sources: &Sources, has_conditions: bool) {
    let reason = "`DetectorDataSvc.DetDbLocation` is not set";
    let service = &mut needs.of("DetectorDataSvc");
    service.without_effect(
        &[
            "DetDbRootName",
            "Elements",
            "OverlapWinner",
            "RootKey",
            "LengthUnit",
            "RecomputeLengths",
        ],
        reason,
    );
    if has_conditions {
        return;
    }
    let caches = ["DocumentCacheMiB", "PayloadCacheMiB", "SnapshotCacheMiB"];
    service.without_effect(&caches, reason);
    if !sources.overrides.is_empty() {
        service.reject(
            "DetDbLocation",
            "is not set, although the job has overrides",
        );
    }
    needs.without_effect(
        &[
            "DefaultTAG",
            "BaseTags",
            "AsOf",
            "Follow",
            "FallBack",
            "Production",
        ],
        "the job has neither a database nor a detector",
    );
}

fn declare_sources(needs: &mut Needs) -> Sources {
    let service = &mut needs.of("DetectorDataSvc");
    service.accept(
        &["UsePersistency", "DetStorageType", "AllowLoadInRunning"],
        "objects are always loaded, when first used",
    );
    let reason = "values are kept by validity, so there is no graph to draw";
    service
        .of("UpdateManagerSvc")
        .accept(&["DotDumpFile"], reason);
    let overlays = service.property(
        "Overlays",
        Vec::<String>::new(),
        "folders whose files hide those of the database and the detector",
    );
    let help = "the entry file, a folder with `lhcb.xml` or `detector.xml`, or `conddb:/lhcb.xml`";
    Sources {
        detector: service
            .input_path("DetDbLocation", help)
            .unwrap_or_default(),
        root_name: service.property(
            "DetDbRootName",
            "dd".to_owned(),
            "the name of the entry file's top catalog",
        ),
        overlays: overlays
            .iter()
            .map(|overlay| service.find_input("Overlays", overlay))
            .collect(),
        elements: service.property(
            "Elements",
            Vec::new(),
            "patterns for the placements of a GDML or ROOT file that are detector elements",
        ),
        reading: declare_reading(service),
        falls_back: service.of("CondDBSvc").property(
            "FallBack",
            false,
            "whether a gap in a folder under /dd/ gives the detector's own condition",
        ),
        overrides: service.of("UpdateManagerSvc").property(
            "ConditionsOverride",
            Vec::new(),
            "values set by hand: `path := double a = 1`",
        ),
        ..Sources::default()
    }
}

fn declare_reading(service: &mut Needs) -> Reading {
    Reading {
        overlap_winner: service.property(
            "OverlapWinner",
            None,
            "which of two overlapping daughters has a point: `first`, or `last` as in Geant4",
        ),
        root_key: service.property(
            "RootKey",
            None,
            "which key of a ROOT file is the geometry, if it has several",
        ),
        length_unit: service.property(
            "LengthUnit",
            None,
            "the unit of the lengths in a ROOT file: `mm`, `m`, or by default `cm`",
        ),
        recompute_lengths: service.property(
            "RecomputeLengths",
            None,
            "whether computed radiation and interaction lengths replace those of a ROOT file",
        ),
    }
}

fn declare_cache_sizes(needs: &mut Needs) -> CacheSizes {
    let mut sizes = CacheSizes::default();
    let mut declare = |size: &mut usize, property, what| {
        let mebibytes = needs.property(property, *size / MIB, &format!("the memory for {what}"));
        *size = mebibytes.saturating_mul(MIB);
    };
    declare(&mut sizes.documents, "DocumentCacheMiB", "parsed documents");
    declare(
        &mut sizes.payloads,
        "PayloadCacheMiB",
        "payloads and included files",
    );
    declare(
        &mut sizes.snapshots,
        "SnapshotCacheMiB",
        "the objects that vary with time or run",
    );
    sizes
}
