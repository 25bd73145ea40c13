//! The detector at one point.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use sagrada_conddb::{PinnedTag, Point, RunTimes, Validity};
use sagrada_detdesc::{
    Condition, DetectorElement, Kind, LogicalVolume, Material, Object, Surface, TabulatedProperty,
    Transform, store_path,
};
use sagrada_text::{Error, Inputs, Place, Result};

use super::lookup::{FromObject, Query, Store, Task};
use crate::errors;
use crate::validity::overlap;

/// The whole detector store at one time and run. It never changes, and is cheap to clone.
///
/// Objects load on first use, and are shared with every other snapshot in which they are the same.
/// A path without a leading `/` starts at `/dd`.
///
/// ```
/// # use sagrada_conddb::Point;
/// # use sagrada_store::Detector;
/// # let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/demo");
/// let snapshot = Detector::open(demo)?.at(Point::default());
/// let calorimeter = snapshot.element("Structure/Spectrometer/Calorimeter")?;
/// let (_, gains) = &calorimeter.conditions[0];
/// assert_eq!(snapshot.condition(gains)?.doubles("Gains")?.len(), 16);
///
/// let mistake = snapshot.element("Structure/Spectrometer/Calorimetre").unwrap_err();
/// assert_eq!(mistake.code(), "not-found");
/// # Ok::<(), sagrada_text::Error>(())
/// ```
///
/// # Errors
///
/// Whatever reads the store can fail in these ways. Methods list only what they add.
///
/// | Code | Cause |
/// | --- | --- |
/// | `not-found`, `wrong-kind` | The path holds nothing, or another kind of object |
/// | `key-needed` | What is read varies with the time or the run, and the point has none |
/// | `gap` | A folder has no payload at the point |
/// | Others | A source cannot be reached, or has a mistake; the error then has its place |
#[derive(Clone)]
pub struct Snapshot {
    pub(super) store: Arc<Store>,
    point: Point,
    /// The run whose start is the time of the point, if none was given.
    timing_run: Option<RunTimes>,
    whole_validity: Arc<OnceLock<Validity>>,
    watcher: Option<Arc<Watcher>>,
}

/// Follows what a computation reads through a snapshot.
struct Watcher {
    validity: Mutex<Validity>,
    height: AtomicUsize,
    tasks: Vec<Task>,
}

impl Snapshot {
    pub(super) fn new(store: Arc<Store>, point: Point) -> Self {
        let (point, timing_run) = store.layers.timed(point, &store.warnings);
        Self {
            store,
            point,
            timing_run,
            whole_validity: Arc::default(),
            watcher: None,
        }
    }

    /// Its time and run. If only a run was given, and the tag lists that, the time is its start.
    pub fn point(&self) -> Point {
        self.point
    }

    /// The times and runs over which every object of the store is as it is here.
    ///
    /// This asks every source that varies. See [`Snapshot::validity_of`] for what one answer needs.
    ///
    /// # Errors
    ///
    /// If a source varies with a key that the point lacks, or cannot be reached.
    pub fn validity(&self) -> Result<Validity> {
        self.query(|query| {
            let validity = match self.whole_validity.get() {
                Some(known) => *known,
                None => self.store.layers.validity_at(&self.point)?,
            };
            query.narrow(*self.whole_validity.get_or_init(|| validity));
            Ok(self.within_timing_run(validity))
        })
    }

    /// What `read` gives, and the times and runs over which all that it read is the same.
    ///
    /// ```
    /// # use sagrada_conddb::Point;
    /// # use sagrada_store::Detector;
    /// # let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/demo");
    /// # let snapshot = Detector::open(demo)?.at(Point::default());
    /// # use sagrada_conddb::Validity;
    /// let (magnet, validity) = snapshot.validity_of(|snapshot| snapshot.condition("Conditions/Online/Magnet"));
    /// assert_eq!(magnet?.double("Current")?, 5850.0);
    /// // Plain files hold for ever.
    /// assert_eq!(validity, Validity::ALWAYS);
    /// # Ok::<(), sagrada_text::Error>(())
    /// ```
    pub fn validity_of<T>(&self, read: impl FnOnce(&Snapshot) -> T) -> (T, Validity) {
        let (answer, validity) = self.query(|query| self.watched(query, read));
        (answer, self.within_timing_run(validity))
    }

    /// What depends on a time that its run has supplied is known to hold only in that run.
    fn within_timing_run(&self, validity: Validity) -> Validity {
        let depends_on_time = validity.times() != Validity::ALWAYS.times();
        let run = self.timing_run.filter(|_| depends_on_time);
        run.map_or(validity, |run| overlap(validity, run.validity()))
    }

    /// The bytes of one of the tag's folders, be it a condition or not.
    ///
    /// # Errors
    ///
    /// `not-found` if there is no tag, and those of [`PinnedTag::get`] and [`PinnedTag::payload`].
    pub fn folder_payload(&self, folder: &str) -> Result<Arc<[u8]>> {
        let tag = self.store.layers.tag().ok_or_else(|| {
            let message = format!("{folder} has no payload, and there is no database");
            Error::new(errors::NOT_FOUND, message).with_hint("read its parameters, or add `--db`")
        })?;
        self.query(|query| {
            query.narrow(tag.lookup(folder, &self.point)?.validity());
            tag.payload(&tag.get(folder, &self.point)?)
        })
    }

    /// Any object.
    ///
    /// # Errors
    ///
    /// Those of every look-up; see [`Snapshot`].
    pub fn object(&self, path: &str) -> Result<Object> {
        self.query(|query| {
            query
                .object(&store_path(path))
                .map(|object| Object::clone(&object))
        })
    }

    /// A detector element.
    ///
    /// # Errors
    ///
    /// Those of every look-up; see [`Snapshot`].
    pub fn element(&self, path: &str) -> Result<Arc<DetectorElement>> {
        self.typed(path)
    }

    /// A logical volume, with all that it holds.
    ///
    /// ```
    /// # use sagrada_conddb::Point;
    /// # use sagrada_store::Detector;
    /// # let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/demo");
    /// # let snapshot = Detector::open(demo)?.at(Point::default());
    /// let world = snapshot.volume("/dd/Geometry/World")?;
    /// assert_eq!(world.placements[1].name, "Magnet");
    /// # Ok::<(), sagrada_text::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of every look-up; see [`Snapshot`].
    pub fn volume(&self, path: &str) -> Result<Arc<LogicalVolume>> {
        self.typed(path)
    }

    /// An isotope, a chemical element or a mixture.
    ///
    /// ```
    /// # use sagrada_conddb::Point;
    /// # use sagrada_store::Detector;
    /// # let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/demo");
    /// # let snapshot = Detector::open(demo)?.at(Point::default());
    /// let silicon = snapshot.material("/dd/Materials/Silicon")?;
    /// assert!((silicon.properties.radiation_length - 93.7).abs() < 0.2);
    /// # Ok::<(), sagrada_text::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of every look-up; see [`Snapshot`].
    pub fn material(&self, path: &str) -> Result<Arc<Material>> {
        self.typed(path)
    }

    /// A condition. See [`crate::Derived::condition`] to read one into a type of your own.
    ///
    /// # Errors
    ///
    /// Those of every look-up; see [`Snapshot`].
    pub fn condition(&self, path: &str) -> Result<Arc<Condition>> {
        self.typed(path)
    }

    /// The conditions in a folder's payload, be that one condition or a document of several.
    ///
    /// Their paths start with the folder's, which need not be where the store lists them.
    ///
    /// # Errors
    ///
    /// Those of every look-up; see [`Snapshot`].
    pub fn folder_conditions(&self, folder: &str) -> Result<Vec<Arc<Condition>>> {
        self.query(|query| query.folder_conditions(folder))
    }

    /// An optical surface.
    ///
    /// # Errors
    ///
    /// Those of every look-up; see [`Snapshot`].
    pub fn surface(&self, path: &str) -> Result<Arc<Surface>> {
        self.typed(path)
    }

    /// A tabulated property.
    ///
    /// # Errors
    ///
    /// Those of every look-up; see [`Snapshot`].
    pub fn table(&self, path: &str) -> Result<Arc<TabulatedProperty>> {
        self.typed(path)
    }

    /// From an element's frame to the global one, as designed. This reads no conditions.
    ///
    /// # Errors
    ///
    /// `no-geometry` if it or a support has no volume; `unknown-placement` if its placement is not
    /// there.
    pub fn ideal_matrix(&self, element: &str) -> Result<Transform> {
        self.query(|query| query.matrix::<false>(&store_path(element)))
    }

    /// From an element's frame to the global one, with its own and its supports' alignments.
    ///
    /// ```
    /// # use sagrada_conddb::Point;
    /// # use sagrada_store::Detector;
    /// # let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/demo");
    /// let snapshot = Detector::builder(demo)
    ///     .override_condition("Conditions/Online/Motion := double Opening = 5")
    ///     .open()?
    ///     .at(Point::default());
    /// let half = "Structure/Spectrometer/Tracker/Left";
    /// assert_eq!(snapshot.ideal_matrix(half)?.origin(), [42.0, 0.0, 400.0]);
    /// assert_eq!(snapshot.aligned_matrix(half)?.origin(), [47.0, 0.0, 400.0]);
    /// # Ok::<(), sagrada_text::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Self::ideal_matrix`], and for [`Self::delta`] of each alignment on the way.
    pub fn aligned_matrix(&self, element: &str) -> Result<Transform> {
        self.query(|query| query.matrix::<true>(&store_path(element)))
    }

    /// The displacement that an alignment condition makes, in the frame of its element.
    ///
    /// # Errors
    ///
    /// If the condition is no alignment, or lacks a parameter or a reading that it follows.
    pub fn delta(&self, condition: &str) -> Result<Transform> {
        self.query(|query| query.delta(&store_path(condition)))
    }

    /// The kind of an object, without loading it.
    ///
    /// # Errors
    ///
    /// Those of every look-up; see [`Snapshot`].
    pub fn kind(&self, path: &str) -> Result<Kind> {
        self.query(|query| query.kind(&store_path(path)))
    }

    /// Where an object is written. A catalog that only holds database folders has no place.
    ///
    /// # Errors
    ///
    /// Those of every look-up; see [`Snapshot`].
    pub fn place(&self, path: &str) -> Result<Option<Place>> {
        self.query(|query| query.place(&store_path(path)))
    }

    /// The tag that serves an object, if one does: of a chain, the link that has answered.
    ///
    /// # Errors
    ///
    /// Those of every look-up; see [`Snapshot`].
    pub fn serving_tag(&self, path: &str) -> Result<Option<PinnedTag>> {
        self.query(|query| query.serving_tag(&store_path(path)))
    }

    /// The paths of an object's children: those that the XML lists in its order, then the others.
    ///
    /// ```
    /// # use sagrada_conddb::Point;
    /// # use sagrada_store::Detector;
    /// # let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/demo");
    /// # let snapshot = Detector::open(demo)?.at(Point::default());
    /// assert_eq!(snapshot.children("Structure")?, ["/dd/Structure/Spectrometer"]);
    /// # Ok::<(), sagrada_text::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of every look-up; see [`Snapshot`].
    pub fn children(&self, path: &str) -> Result<Vec<String>> {
        let path = store_path(path);
        let names = self.query(|query| query.child_names(&path))?;
        Ok(names.iter().map(|name| format!("{path}/{name}")).collect())
    }

    /// The same as [`crate::Detector::inputs`].
    pub fn inputs(&self) -> Inputs {
        let layers = &self.store.layers;
        let mut inputs = layers.files_read();
        inputs.extend(layers.tag().map(|tag| tag.database().url()));
        inputs
    }

    /// Adds a warning to those that [`super::Detector::take_warnings`] gives, each once.
    pub fn warn(&self, warning: Error) {
        self.store.warnings.add("", warning);
    }

    fn typed<T: FromObject>(&self, path: &str) -> Result<Arc<T>> {
        self.query(|query| query.get(&store_path(path)))
    }

    pub(super) fn is_watched(&self) -> bool {
        self.watcher.is_some()
    }

    pub(super) fn query<T>(&self, read: impl FnOnce(&Query) -> T) -> T {
        let tasks = self.watcher.as_ref().map(|watcher| watcher.tasks.clone());
        let query = Query::new(&self.store, self.point, tasks.unwrap_or_default());
        let answer = read(&query);
        if let Some(run) = self
            .timing_run
            .filter(|run| run.outlasts(&query.validity()))
            && let Some(change) = query.validity().times().until()
        {
            let store = &self.store;
            store
                .layers
                .warn_of_change(run, change, &self.point, &store.warnings);
        }
        if let Some(watcher) = &self.watcher {
            let mut validity = watcher.validity.lock();
            *validity = overlap(*validity, query.validity());
            watcher.height.fetch_max(query.height(), Ordering::Relaxed);
        }
        answer
    }

    /// Runs `read` on this snapshot as part of `query`, which comes to depend on what it reads.
    pub(super) fn watched<T>(
        &self,
        query: &Query,
        read: impl FnOnce(&Snapshot) -> T,
    ) -> (T, Validity) {
        let watcher = Arc::new(Watcher {
            validity: Mutex::new(Validity::ALWAYS),
            height: AtomicUsize::new(0),
            tasks: query.tasks(),
        });
        let answer = read(&Self {
            watcher: Some(watcher.clone()),
            ..self.clone()
        });
        let validity = *watcher.validity.lock();
        query.narrow(validity);
        query.raise_height(watcher.height.load(Ordering::Relaxed));
        (answer, validity)
    }
}
