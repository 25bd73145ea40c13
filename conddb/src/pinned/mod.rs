//! Reading a tag at one revision.

mod chain;

use std::fmt;
use std::sync::Arc;

use sagrada_text::{Error, Result};

use crate::metadata::is_metadata;
use crate::model::folder::{check_tag_name, unknown_folder};
use crate::model::history::{TagVersion, now};
use crate::pages::{Neighbours, Pages, Starts};
use crate::{
    AsOf, Database, Folder, FolderKind, Hash, Interval, Key, KeyKind, Lookup, PayloadRef, Point,
    errors,
};
use crate::{Revision, Run, Span, TagState, Time, Validity, notice};

/// A tag at one revision, or a [chain](PinnedTag::over) of such tags. An answer depends on the folder and the point alone.
///
/// ```
/// use sagrada_conddb::{AsOf, Batch, Database, Key, Until, codes};
///
/// # let scratch = tempfile::tempdir().unwrap();
/// # let file = scratch.path().join("conditions.db").display().to_string();
/// # let database = Database::open_or_create(&file)?;
/// # let mut batch = Batch::new();
/// # for (since, gain) in [("run:100", "2.5"), ("run:200", "2.4")] {
/// #     let payload = batch.store(gain.as_bytes(), "text/plain")?;
/// #     batch.put("/Ecal/Gain", since.parse()?, Until::Open, payload)?;
/// # }
/// # database.writer("prod").commit(&batch)?;
/// let tag = database.pin("prod", AsOf::Latest)?;
/// database.writer("prod").delete()?;
///
/// let payload = tag.get("/Ecal/Gain", &"run:150".parse::<Key>()?.into())?;
/// assert_eq!(&*tag.payload(&payload)?, b"2.5");
/// let too_early = tag.get("/Ecal/Gain", &"run:99".parse::<Key>()?.into());
/// assert_eq!(too_early.unwrap_err().code(), codes::GAP);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Clone)]
pub struct PinnedTag {
    database: Database,
    version: Arc<TagVersion>,
    /// The last time at which the tag is known to have been like this.
    known_until: Time,
    /// All its folders, in the order of their paths.
    all_folders: Arc<[Folder]>,
    /// Those that hold conditions.
    folders: Arc<[Folder]>,
    /// The tags of its chain, if it is one.
    links: Option<Arc<[PinnedTag]>>,
}

impl Database {
    /// A tag as it is now or was. Later writes do not change its answers.
    ///
    /// # Errors
    /// [`UNKNOWN_TAG`](crate::codes::UNKNOWN_TAG); [`UNKNOWN_REVISION`](crate::codes::UNKNOWN_REVISION) for a moment that the database has not
    /// reached; [`OTHER_HISTORY`](crate::codes::OTHER_HISTORY) if the revision has another hash than `as_of` gives; and
    /// [`CORRUPT`](crate::codes::CORRUPT) if the tag's folders do not match their hash.
    pub fn pin(&self, tag: &str, as_of: AsOf) -> Result<PinnedTag> {
        check_tag_name(tag)?;
        let version = self.engine().version(tag, as_of)?;
        if matches!(as_of, AsOf::Exactly(_)) && version.hash.is_none() {
            notice::warn(&format!(
                "{} comes from sagrada 0.1, so the hash of revision {} cannot be checked",
                self.url(),
                version.revision
            ));
        }
        Ok(PinnedTag::new(self.clone(), version, as_of))
    }
}

impl PinnedTag {
    fn new(database: Database, version: TagVersion, as_of: AsOf) -> Self {
        let known_until = match (as_of, &database.engine().identity().export) {
            (AsOf::Revision(_) | AsOf::Exactly(_), _) => version.time,
            (AsOf::Time(time), _) => time,
            (AsOf::Latest, Some(export)) => export.time,
            (AsOf::Latest, None) => now(),
        };
        let mut tag = Self {
            database,
            version: Arc::new(version),
            known_until,
            all_folders: Arc::default(),
            folders: Arc::default(),
            links: None,
        };
        tag.set_folders(tag.version.folders.as_slice().into());
        tag
    }

    fn set_folders(&mut self, all: Arc<[Folder]>) {
        let is_listed = |folder: &&Folder| !is_metadata(&folder.path);
        self.folders = if all.iter().all(|folder| is_listed(&folder)) {
            all.clone()
        } else {
            all.iter().filter(is_listed).cloned().collect()
        };
        self.all_folders = all;
    }

    /// The tag's name.
    pub fn name(&self) -> &str {
        &self.version.name
    }

    /// The tag's last change up to the moment that was pinned.
    pub fn revision(&self) -> Revision {
        self.version.revision
    }

    /// The hash of that revision, over the tag's folders and all its earlier revisions.
    ///
    /// Only an export or a server of sagrada 0.1 gives none.
    pub fn hash(&self) -> Option<Hash> {
        self.version.hash
    }

    /// What pins this very revision again, and is refused where its number means another.
    ///
    /// For a chain it is the last revision of any of its tags, with no hash.
    pub fn as_of(&self) -> AsOf {
        if let Some(links) = &self.links {
            return AsOf::Revision(links.iter().map(Self::revision).max().unwrap_or_default());
        }
        let by_number = AsOf::Revision(self.revision());
        self.version.id().map_or(by_number, AsOf::Exactly)
    }

    /// The tag's state at that revision.
    pub fn state(&self) -> TagState {
        self.version.state
    }

    /// The database that it is in.
    pub fn database(&self) -> &Database {
        &self.database
    }

    /// Its folders, in the order of their paths.
    pub fn folders(&self) -> &[Folder] {
        &self.folders
    }

    /// The same, with those in which it keeps its runs and declarations.
    pub(crate) fn all_folders(&self) -> &[Folder] {
        &self.all_folders
    }

    /// One folder. The error for a missing one suggests a near name.
    pub fn folder(&self, path: &str) -> Result<&Folder> {
        let paths = self.folders().iter().map(|folder| folder.path.as_str());
        self.find_folder(path)
            .ok_or_else(|| unknown_folder(path, self.name(), paths))
    }

    /// One folder, if the tag has it.
    pub fn find_folder(&self, path: &str) -> Option<&Folder> {
        let folders = self.all_folders();
        let index = folders.binary_search_by(|folder| folder.path.as_str().cmp(path));
        index.ok().map(|index| &folders[index])
    }

    /// What a folder holds at a point, and over which validity the answer is the same.
    ///
    /// The point may lack the folder's kind of key only if that makes no difference. But a run
    /// that the tag [lists](PinnedTag::runs) stands in for a time, by its start.
    ///
    /// # Errors
    /// [`UNKNOWN_FOLDER`](crate::codes::UNKNOWN_FOLDER); [`KEY_NEEDED`](crate::codes::KEY_NEEDED) if the point lacks a key that matters; and
    /// [`OUTSIDE_EXPORT`](crate::codes::OUTSIDE_EXPORT).
    pub fn lookup(&self, folder: &str, point: &Point) -> Result<Lookup<PayloadRef>> {
        Ok(self.answer(folder, point)?.1)
    }

    /// What one of its own folders holds, whatever its chain and its runs say.
    fn own_lookup(&self, folder: &Folder, point: &Point) -> Result<Lookup<PayloadRef>> {
        let key = match folder.kind.key_kind() {
            Some(KeyKind::Time) => point.time().unwrap_or(Time::EPOCH).into(),
            Some(KeyKind::Run) => point.run().unwrap_or(Run::FIRST).into(),
            None => Key::Time(Time::EPOCH),
        };
        let exported = self.exported_around(point)?;
        let Neighbours { last, next_start } =
            (&self.database).neighbours(folder.root, |since| since <= key)?;
        let between = |since, until| {
            let own =
                Validity::between(since, until).filter(|_| folder.kind != FolderKind::Timeless);
            own.and_then(|own| own.intersect(&exported))
                .unwrap_or(exported)
        };
        let lookup = match last {
            Some(last) if last.reaches_past(key) => {
                Lookup::Found(last.payload, between(Some(last.since), last.until))
            }
            Some(last) => Lookup::Gap(between(last.until, next_start)),
            None => Lookup::BeforeFirst(between(None, next_start)),
        };
        // A folder that an export has cut may vary outside the cut.
        let is_cut = |kind| self.exported_range(folder.kind).is_some() && point.key(kind).is_none();
        let is_found = matches!(lookup, Lookup::Found(..));
        match folder.kind.key_kind() {
            Some(kind) if !lookup.validity().contains(point) || (is_cut(kind) && !is_found) => {
                Err(kind.needed_for(&folder.path))
            }
            _ => Ok(lookup),
        }
    }

    /// The payload of a folder at a point. Where there is none, the error is a [`GAP`](crate::codes::GAP).
    ///
    /// # Errors
    /// That, and those of [`PinnedTag::lookup`].
    pub fn get(&self, folder: &str, point: &Point) -> Result<PayloadRef> {
        match self.lookup(folder, point)? {
            Lookup::Found(payload, _) => Ok(payload),
            nothing => {
                let message = format!("{folder} has no payload at {point} in {self}");
                Err(Error::new(errors::GAP, message)
                    .with_note(format!("it has none {}", nothing.validity()))
                    .with_hint(format!("`sagrada db iovs {folder}` lists its intervals")))
            }
        }
    }

    /// Every folder at a point, leaving out those that vary with a kind of key that it lacks.
    pub fn resolve(&self, point: &Point) -> Result<Vec<(&Folder, Lookup<PayloadRef>)>> {
        let mut answers = Vec::new();
        for folder in self.folders() {
            match self.lookup(&folder.path, point) {
                Ok(lookup) => answers.push((folder, lookup)),
                Err(error) if error.kind() == errors::KEY_NEEDED => {}
                Err(error) => return Err(error),
            }
        }
        Ok(answers)
    }

    /// The bytes of a stored payload, checked against their hash.
    ///
    /// # Errors
    /// [`EXTERNAL_PAYLOAD`](crate::codes::EXTERNAL_PAYLOAD) if only its URL is stored, and [`CORRUPT`](crate::codes::CORRUPT) if it is damaged.
    pub fn payload(&self, payload: &PayloadRef) -> Result<Arc<[u8]>> {
        match payload.hash() {
            Some(hash) => self.database.payload(&hash),
            None => {
                let message = format!(
                    "the payload is external: {payload} (checksum `{}`)",
                    payload.checksum()
                );
                Err(Error::new(errors::EXTERNAL_PAYLOAD, message)
                    .with_hint("the database holds only its address; fetch it from there"))
            }
        }
    }

    /// A folder's intervals in order: all, or those that reach into `range`.
    ///
    /// # Errors
    /// If there is no such folder, or `range` has the other kind of key.
    pub fn intervals(&self, folder: &str, range: Option<Span<Key>>) -> Result<Vec<Interval>> {
        let all = self.intervals_by_link(folder, range)?.into_iter();
        Ok(all.map(|(_, interval)| interval).collect())
    }

    fn own_intervals(&self, folder: &Folder, range: Option<Span<Key>>) -> Result<Vec<Interval>> {
        let mut intervals = clipped(
            self.stored_intervals(folder, range)?,
            self.exported_range(folder.kind),
        );
        if let Some(range) = range {
            intervals.retain(|one| {
                one.reaches_past(range.since())
                    && range.until().is_none_or(|until| one.since < until)
            });
        }
        Ok(intervals)
    }

    /// The ranges after a folder's first interval where it has no payload.
    pub fn gaps(&self, folder: &str) -> Result<Vec<Span<Key>>> {
        let intervals = self.intervals(folder, None)?;
        let exported = self.exported_range(self.folder(folder)?.kind);
        let next_starts = intervals.iter().skip(1).map(|next| Some(next.since));
        let next_starts = next_starts.chain([exported.and_then(|range| range.until())]);
        let gap = |(interval, next_start): (&Interval, _)| Span::new(interval.until?, next_start);
        Ok(intervals.iter().zip(next_starts).filter_map(gap).collect())
    }

    /// A warning if `point` is later than the pinned moment: an open end may have been cut since.
    pub fn staleness(&self, point: &Point) -> Option<Error> {
        let time = point
            .time()
            .filter(|time| *time > self.known_until && *time != Time::LATEST)?;
        let message = format!(
            "{} is later than the snapshot of {self}, which dates from {}",
            time.to_iso(),
            self.known_until.to_iso()
        );
        Some(
            Error::new(errors::NEWER_THAN_SNAPSHOT, message).with_hint(
                "open-ended intervals may have been superseded since; use a later revision",
            ),
        )
    }

    pub(crate) fn version(&self) -> &TagVersion {
        &self.version
    }

    pub(crate) fn known_until(&self) -> Time {
        self.known_until
    }

    /// A folder's intervals, or their parts inside `range`.
    pub(crate) fn clipped_intervals(
        &self,
        folder: &str,
        range: Option<Span<Key>>,
    ) -> Result<Vec<Interval>> {
        Ok(clipped(self.intervals(folder, range)?, range))
    }

    /// The intervals that start in `range`, and the one before.
    pub(crate) fn stored_intervals(
        &self,
        folder: &Folder,
        range: Option<Span<Key>>,
    ) -> Result<Vec<Interval>> {
        let mut pages = &self.database;
        let Some(range) = range else {
            return pages.intervals(folder.root, Starts::default());
        };
        let first = pages
            .neighbours(folder.root, |since| since <= range.since())?
            .last;
        let starts = Starts {
            first: first.map(|interval| interval.since),
            last: range.until(),
        };
        let mut intervals = pages.intervals(folder.root, starts)?;
        intervals.pop_if(|last| Some(last.since) == range.until());
        Ok(intervals)
    }

    /// What an export was cut to, for folders of this kind.
    pub(crate) fn exported_range(&self, kind: FolderKind) -> Option<Span<Key>> {
        let mut ranges = self.database.engine().identity().ranges();
        ranges.find(|range| FolderKind::of(range.since()) == kind)
    }

    /// Where an export answers, as far as `point` tells. It is an error to be outside.
    pub(crate) fn exported_around(&self, point: &Point) -> Result<Validity> {
        let mut validity = Validity::ALWAYS;
        for range in self.database.engine().identity().ranges() {
            let Some(key) = point.key(range.since().kind()) else {
                continue;
            };
            let held = Validity::between(Some(range.since()), range.until()).unwrap_or(validity);
            if !range.contains(key) {
                let url = self.database.url();
                let message = format!(
                    "{} is outside the export {url}, which holds {held}",
                    key.readable()
                );
                return Err(Error::new(errors::OUTSIDE_EXPORT, message)
                    .with_hint("export a wider range, or use the database that it came from"));
            }
            validity = validity.intersect(&held).unwrap_or(validity);
        }
        Ok(validity)
    }
}

fn clipped(intervals: Vec<Interval>, range: Option<Span<Key>>) -> Vec<Interval> {
    match range {
        Some(range) => intervals
            .into_iter()
            .filter_map(|one| one.clipped(&range))
            .collect(),
        None => intervals,
    }
}

impl fmt::Display for PinnedTag {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, link) in self.links().iter().enumerate() {
            let lead = if position == 0 { "the tag" } else { " over" };
            write!(
                out,
                "{lead} `{}` at revision {}",
                link.name(),
                link.revision()
            )?;
        }
        Ok(())
    }
}

impl fmt::Debug for PinnedTag {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{self} of {}", self.database.url())
    }
}
