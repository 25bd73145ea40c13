//! A detector at every time and run.

use std::sync::Arc;

use sagrada_conddb::{PinnedTag, Point};
use sagrada_text::{Error, Inputs};

use crate::lookup::Store;
use crate::{CacheSizes, Snapshot, Usage, errors};

/// A detector description with its conditions, at every time and run. It is cheap to clone.
///
/// ```
/// # use sagrada_conddb::Point;
/// # use sagrada_store::Detector;
/// # let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/demo");
/// # use sagrada_conddb::Key;
/// // `demo` is the folder `examples/demo`, here and in the other examples.
/// let detector = Detector::open(demo)?;
/// let snapshot = detector.at("2026-05-01".parse::<Key>()?);
/// let magnet = snapshot.aligned_matrix("/dd/Structure/Spectrometer/Magnet")?;
/// assert_eq!(magnet.origin(), [0.0, 0.0, 1500.0]);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Clone)]
pub struct Detector(pub(crate) Arc<Store>);

impl Detector {
    /// The store at a time, a run, or both. `Point::default()` will do for what does not vary.
    ///
    /// Given a run and no time, a tag that lists the run supplies its start.
    pub fn at(&self, point: impl Into<Point>) -> Snapshot {
        Snapshot::new(self.0.clone(), point.into())
    }

    /// The database tag, if there is one.
    pub fn tag(&self) -> Option<&PinnedTag> {
        self.0.layers.tag()
    }

    /// The warnings that have come up since the last call, each once.
    pub fn take_warnings(&self) -> Vec<Error> {
        self.0.warnings.new_ones()
    }

    /// Whether anything that has been read so far varies with the time or the run.
    pub fn has_read_varying(&self) -> bool {
        self.0.layers.has_read_varying()
    }

    /// The paths of the overridden conditions that have not been read so far.
    pub fn unused_overrides(&self) -> Vec<String> {
        self.0.overrides.unused().map(str::to_owned).collect()
    }

    /// What has been read so far, if [`crate::DetectorBuilder::record_usage`] asked for that.
    pub fn usage(&self) -> Usage {
        self.0.layers.usage()
    }

    /// How many bytes each cache holds now.
    pub fn cache_use(&self) -> CacheSizes {
        self.0.cache_use()
    }

    /// Notes conditions that will be read, so that even the first event fetches them side by side.
    #[doc(hidden)]
    pub fn expect<'a>(&self, paths: impl Iterator<Item = &'a str>) {
        self.0.layers.expect(paths);
    }

    /// Starts to fetch from a server what the folders used or expected so far hold at `point`.
    #[doc(hidden)]
    pub fn prefetch(&self, point: &Point) {
        self.0.layers.prefetch(point);
    }

    /// Whether the time of `point` is to come from its run.
    #[doc(hidden)]
    pub fn takes_time_from_run(&self, point: &Point) -> bool {
        self.0.layers.run_without_time(point).is_some()
    }

    #[doc(hidden)]
    pub fn is_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// The files that it has read so far, with its entry file and that of its database.
    pub fn inputs(&self) -> Inputs {
        self.at(Point::default()).inputs()
    }

    /// A warning for each thing of the tag that was asked for, and that an overlay has served.
    #[doc(hidden)]
    pub fn hidden_by_overlays(&self) -> Vec<Error> {
        self.0.warnings.with_code(errors::HIDDEN_BY_OVERLAY)
    }
}
