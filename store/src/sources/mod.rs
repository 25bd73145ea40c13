//! The layers that a description comes from: its own files, a database tag, and overlays.

mod gaps;
mod layer;
mod runs;
mod usage;
mod watcher;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;
use sagrada_conddb::{
    Key, KeyKind, Lookup, PayloadRef, PinnedTag, Point, Time, TreeEntryKind, Validity,
};
use sagrada_detdesc::Payload;
use sagrada_text::{Error, Inputs, Result};

use crate::errors;
use crate::validity::overlap;
use crate::warnings::Warnings;
pub(crate) use layer::Content;
use layer::Layer;
pub use usage::{FolderUse, Usage};
pub use watcher::FolderWatcher;

/// The position of a layer; a higher one wins.
pub(super) type Strength = usize;

/// A layer that has something at a path, and what that is.
type Holder = (Strength, TreeEntryKind);

pub(super) struct Layers {
    /// Weakest first.
    layers: Vec<Layer>,
    /// The tag, or the chain whose links are layers.
    tag: Option<PinnedTag>,
    /// The folder that paths outside the layers start from.
    home: PathBuf,
    falls_back: bool,
    has_read_varying: AtomicBool,
    usage: Option<Mutex<Usage>>,
    /// The tag's folders that have been read, and are likely to be read at other points too.
    used_folders: Mutex<BTreeSet<String>>,
    files_read: Mutex<Inputs>,
    /// Each run, and a time within it at which something that was read changes.
    changes_warned_of: Mutex<BTreeSet<(i64, Time)>>,
    pub watcher: Option<Arc<dyn FolderWatcher>>,
}

/// What serves a path.
pub(super) enum Served {
    Version(Version),
    Directory,
}

/// One version of a file or folder.
pub(super) struct Version {
    pub strength: Strength,
    /// What messages call it.
    pub name: String,
    pub content: Content,
}

impl Layers {
    pub fn new(home: Option<&Path>, tag: Option<PinnedTag>, overlays: &[PathBuf]) -> Result<Self> {
        let mut layers: Vec<_> = home.map(Layer::files).into_iter().collect();
        for link in tag.iter().flat_map(PinnedTag::links).rev() {
            layers.push(Layer::tag(link.clone())?);
        }
        for overlay in overlays {
            std::fs::read_dir(overlay)
                .map_err(|cause| Error::io("open the overlay", overlay, &cause))?;
            layers.push(Layer::files(overlay));
        }
        let home = home.map(Path::to_owned).unwrap_or_default();
        Ok(Self {
            layers,
            tag,
            home,
            falls_back: false,
            has_read_varying: AtomicBool::new(false),
            usage: None,
            used_folders: Mutex::default(),
            files_read: Mutex::default(),
            changes_warned_of: Mutex::default(),
            watcher: None,
        })
    }

    /// Lets a gap in a folder under `/dd/` fall back to the weaker layers.
    pub fn fall_back(&mut self) {
        self.falls_back = true;
    }

    pub fn record_usage(&mut self) {
        self.usage = Some(Mutex::default());
    }

    pub fn usage(&self) -> Usage {
        self.usage
            .as_ref()
            .map(|usage| usage.lock().clone())
            .unwrap_or_default()
    }

    pub fn has_read_varying(&self) -> bool {
        self.has_read_varying.load(Ordering::Relaxed)
    }

    pub fn has_read_tag(&self) -> bool {
        !self.used_folders.lock().is_empty()
    }

    pub fn tag(&self) -> Option<&PinnedTag> {
        self.tag.as_ref()
    }

    pub fn expect<'a>(&self, paths: impl Iterator<Item = &'a str>) {
        let folders = paths.filter_map(|path| self.tag()?.find_folder(path));
        let mut used = self.used_folders.lock();
        used.extend(folders.map(|folder| folder.path.clone()));
    }

    pub fn prefetch(&self, point: &Point) {
        if let Some(tag) = self.tag() {
            tag.prefetch(
                &self.used_folders.lock().iter().cloned().collect::<Vec<_>>(),
                point,
            );
        }
    }

    pub fn strongest(&self) -> Strength {
        self.layers.len().saturating_sub(1)
    }

    /// The strongest layer that has anything at `path`.
    pub fn strength_of(&self, path: &str) -> Result<Option<Strength>> {
        Ok(self
            .holders(path)
            .next()
            .transpose()?
            .map(|(strength, _)| strength))
    }

    /// The same at a point, where a tag that has nothing gives way to its base tags.
    pub fn strength_at(&self, path: &str, point: &Point) -> Result<(Option<Strength>, Validity)> {
        let Some(strongest) = self.holders(path).next().transpose()? else {
            return Ok((None, Validity::ALWAYS));
        };
        let ((strength, _), validity) = self.answering_link(path, strongest, point)?;
        Ok((Some(strength), validity))
    }

    /// The document at `path`. Only the strongest layer that has it is asked, or its base tags.
    pub fn serve(
        &self,
        path: &str,
        point: &Point,
        warnings: &Warnings,
    ) -> (Result<Served>, Validity) {
        let holder = self
            .holders(path)
            .next()
            .unwrap_or_else(|| Err(self.missing(path)));
        let lookup = holder.and_then(|holder| match holder {
            (_, TreeEntryKind::Directory) => Ok(Lookup::Found(Served::Directory, Validity::ALWAYS)),
            _ => Ok(self
                .lookup(holder, path, point, warnings)?
                .map(Served::Version)),
        });
        match lookup {
            Ok(Lookup::Found(served, validity)) => (Ok(served), validity),
            Ok(nothing) => (
                Err(self.gap(path, point, nothing.validity())),
                nothing.validity(),
            ),
            Err(error) => (Err(error), Validity::ALWAYS),
        }
    }

    /// The folder `path` under `/dd/`. It has no effect before its first interval.
    pub fn serve_condition(
        &self,
        path: &str,
        point: &Point,
        warnings: &Warnings,
    ) -> (Result<Option<Version>>, Validity) {
        let mut validity = Validity::ALWAYS;
        let mut search = || {
            for holder in self.independent_holders(path) {
                let (strength, kind) = holder?;
                let lookup = self.lookup((strength, kind), path, point, warnings)?;
                validity = overlap(validity, lookup.validity());
                match lookup {
                    Lookup::Found(version, _) => return Ok(Some(version)),
                    Lookup::BeforeFirst(_) => {}
                    Lookup::Gap(gap) if self.falls_back => {
                        let used = FolderUse::new(path, key_kind(kind), gap, String::new());
                        self.record(|usage| usage.fall_backs.extend([used]));
                        warnings.add(path, self.fell_back(path, strength, gap));
                    }
                    Lookup::Gap(gap) => {
                        let hint =
                            "fill the gap, or ask for the weaker layers' value with `--fall-back`";
                        return Err(self.gap(path, point, gap).with_hint(hint));
                    }
                }
            }
            Ok(None)
        };
        (search(), validity)
    }

    /// Whether the first interval of the folder `path` has begun in some layer.
    pub fn has_begun(&self, path: &str, point: &Point) -> Result<(bool, Validity)> {
        let mut validity = Validity::ALWAYS;
        for holder in self.folder_holders(path) {
            let (strength, kind) = holder?;
            let lookup = self.lookup_in_layer(strength, path, kind, point)?;
            validity = overlap(validity, lookup.validity());
            if !matches!(lookup, Lookup::BeforeFirst(_)) {
                return Ok((true, validity));
            }
            if let Some((watcher, key)) = self.watcher_and_key(kind, point) {
                watcher.on_unlisted(path, key, &lookup.map(drop));
            }
        }
        Ok((false, validity))
    }

    /// The names in a directory of all layers, each with whether it is a directory itself.
    pub fn list(&self, path: &str) -> Result<BTreeMap<String, bool>> {
        let mut names = BTreeMap::new();
        for layer in &self.layers {
            if layer.kind(path)? == Some(TreeEntryKind::Directory) {
                names.extend(layer.list(path)?);
            }
        }
        Ok(names)
    }

    /// The paths that may make conditions which the XML does not list.
    pub fn condition_paths(&self) -> Result<BTreeSet<String>> {
        let mut paths = BTreeSet::new();
        for layer in &self.layers {
            paths.extend(layer.condition_paths()?);
        }
        Ok(paths)
    }

    /// Where no folder of any layer changes.
    pub fn validity_at(&self, point: &Point) -> Result<Validity> {
        let mut validity = Validity::ALWAYS;
        for layer in &self.layers {
            for (path, kind) in layer.varying_folders()? {
                validity = overlap(validity, layer.lookup(&path, kind, point)?.validity());
            }
        }
        Ok(validity)
    }

    pub fn note_file(&self, file: &Path) {
        self.files_read.lock().add(file);
    }

    pub fn files_read(&self) -> Inputs {
        self.files_read.lock().clone()
    }

    pub fn read_file(&self, file: &Path) -> Result<Arc<[u8]>> {
        self.note_file(file);
        let bytes = sagrada_text::read_file(file)?;
        self.record(|usage| usage.add_file(file, &bytes));
        Ok(bytes.into())
    }

    /// The file that a path outside the layers names.
    pub fn find_outside(&self, path: &str) -> Result<PathBuf> {
        let file = self.home.join(path);
        if !file.is_file() {
            return Err(Error::new(
                errors::MISSING_FILE,
                format!("there is no file {}", file.display()),
            )
            .with_hint("a path from the root of the description is written `conddb:/path`"));
        }
        Ok(file)
    }

    pub fn read_payload(&self, payload: &PayloadRef) -> Result<Arc<[u8]>> {
        let no_tag = || Error::new(errors::MISSING_FILE, "there is no database to read from");
        self.tag().ok_or_else(no_tag)?.payload(payload)
    }

    /// Warns if what the layer `hidden` has at `path` is the tag's, and `winner` is an overlay.
    pub fn warn_if_hidden(
        &self,
        path: &str,
        hidden: Strength,
        winner: Strength,
        warnings: &Warnings,
    ) {
        let is_overlay = winner > hidden && self.layers[winner].as_tag().is_none();
        if let Some(tag) = self.layers[hidden].as_tag().filter(|_| is_overlay) {
            let message = format!(
                "the overlay {} hides {path} of the tag `{}`",
                self.layers[winner],
                tag.name()
            );
            let hint = "take it out of the overlay to use the database's";
            warnings.add(
                path,
                Error::new(errors::HIDDEN_BY_OVERLAY, message).with_hint(hint),
            );
        }
    }

    fn holders(&self, path: &str) -> impl Iterator<Item = Result<Holder>> {
        let layers = self.layers.iter().enumerate().rev();
        layers.filter_map(move |(strength, layer)| {
            Some(layer.kind(path).transpose()?.map(|kind| (strength, kind)))
        })
    }

    fn folder_holders(&self, path: &str) -> impl Iterator<Item = Result<Holder>> {
        self.holders(path)
            .filter(|holder| !matches!(holder, Ok((_, TreeEntryKind::Directory))))
    }

    /// The same, where the strongest tag that has the folder stands for its base tags.
    fn independent_holders(&self, path: &str) -> impl Iterator<Item = Result<Holder>> {
        let mut has_tag = false;
        self.folder_holders(path).filter(move |holder| {
            let is_tag = |(strength, _): &Holder| self.layers[*strength].as_tag().is_some();
            !holder.as_ref().is_ok_and(is_tag) || !std::mem::replace(&mut has_tag, true)
        })
    }

    /// The layer that answers for `strongest`, and where that stays so. Of the links of a chain, it
    /// is the first with a payload, or else the first with a gap.
    fn answering_link(
        &self,
        path: &str,
        strongest: Holder,
        point: &Point,
    ) -> Result<(Holder, Validity)> {
        let is_link = |strength: Strength| self.layers[strength].as_tag().is_some();
        let chain = self.tag().filter(|tag| tag.links().len() > 1);
        let Some(chain) = chain.filter(|_| is_link(strongest.0) && key_kind(strongest.1).is_some())
        else {
            return Ok((strongest, Validity::ALWAYS));
        };
        self.has_read_varying.store(true, Ordering::Relaxed);
        let (link, lookup) = chain.answer(path, point)?;
        for holder in self.folder_holders(path) {
            let holder = holder?;
            if self.layers[holder.0]
                .as_tag()
                .is_some_and(|tag| tag.name() == link.name())
            {
                return Ok((holder, lookup.validity()));
            }
        }
        Ok((strongest, lookup.validity()))
    }

    fn lookup_in_layer(
        &self,
        strength: Strength,
        path: &str,
        kind: TreeEntryKind,
        point: &Point,
    ) -> Result<Lookup<Content>> {
        if key_kind(kind).is_some() && !self.has_read_varying() {
            self.has_read_varying.store(true, Ordering::Relaxed);
        }
        self.layers[strength].lookup(path, kind, point)
    }

    fn lookup(
        &self,
        strongest: Holder,
        path: &str,
        point: &Point,
        warnings: &Warnings,
    ) -> Result<Lookup<Version>> {
        let ((strength, kind), unhidden) = self.answering_link(path, strongest, point)?;
        let lookup = self.lookup_in_layer(strength, path, kind, point)?;
        let validity = overlap(unhidden, lookup.validity());
        let (outcome, lookup) = match lookup {
            Lookup::Found(it, _) => (Lookup::Found((), validity), Lookup::Found(it, validity)),
            Lookup::BeforeFirst(_) => {
                (Lookup::BeforeFirst(validity), Lookup::BeforeFirst(validity))
            }
            Lookup::Gap(_) => (Lookup::Gap(validity), Lookup::Gap(validity)),
        };
        // A base that answers depends on the key of the tag above it, too.
        let other_kind = Some(strongest.1).filter(|upper| *upper != kind);
        for kind in [kind].into_iter().chain(other_kind) {
            if let Some((watcher, key)) = self.watcher_and_key(kind, point) {
                watcher.on_read(path, key, &outcome)?;
            }
        }
        let keys = key_kind(kind).or(key_kind(strongest.1));
        if let Some(stale) = self.layers[strength]
            .as_tag()
            .and_then(|tag| tag.staleness(point))
        {
            warnings.add_first_of_its_kind(stale);
        }
        Ok(lookup.map(|content| {
            for (weaker, layer) in self.layers[..strength].iter().enumerate() {
                if layer.as_tag().is_some() && layer.kind(path).is_ok_and(|kind| kind.is_some()) {
                    self.warn_if_hidden(path, weaker, strength, warnings);
                }
            }
            let name = match &content {
                Content::File(file) => file.display().to_string(),
                Content::Payload(payload) => {
                    let mut used = FolderUse::new(path, keys, validity, payload.checksum());
                    used.tag = self.link_name(strength).map(str::to_owned);
                    self.record(|usage| usage.folders.extend([used]));
                    self.used_folders.lock().insert(path.to_owned());
                    match validity {
                        Validity::ALWAYS => format!("conddb:{path} ({})", self.layers[strength]),
                        _ => format!("conddb:{path} ({}, {validity})", self.layers[strength]),
                    }
                }
            };
            Version {
                strength,
                name,
                content,
            }
        }))
    }

    /// The name of a layer's tag, if it is one of a chain.
    fn link_name(&self, strength: Strength) -> Option<&str> {
        let link = self.layers[strength].as_tag()?;
        (self.tag()?.links().len() > 1).then(|| link.name())
    }

    /// The tag at its revision, if the layer is one.
    pub fn tag_of(&self, strength: Strength) -> Option<&PinnedTag> {
        self.layers[strength].as_tag()
    }

    fn watcher_and_key(
        &self,
        kind: TreeEntryKind,
        point: &Point,
    ) -> Option<(&dyn FolderWatcher, Key)> {
        Some((self.watcher.as_deref()?, point.key(key_kind(kind)?)?))
    }

    fn record(&self, note: impl FnOnce(&mut Usage)) {
        if let Some(usage) = &self.usage {
            note(&mut usage.lock());
        }
    }

    fn fell_back(&self, path: &str, strength: Strength, gap: Validity) -> Error {
        let message = format!(
            "the folder {path} of {} has a gap {gap}, where the weaker layers stand in",
            self.layers[strength]
        );
        Error::new(errors::FALL_BACK, message)
            .with_hint("fill the gap; `sagrada db iovs` lists the intervals")
    }

    fn gap(&self, path: &str, point: &Point, gap: Validity) -> Error {
        let holder = self
            .strength_of(path)
            .ok()
            .flatten()
            .map(|strength| &self.layers[strength]);
        let holder = match (holder, self.tag()) {
            (Some(Layer::Tag { .. }), Some(chain)) if chain.links().len() > 1 => {
                format!(" of {chain}")
            }
            (Some(layer), _) => format!(" of {layer}"),
            (None, _) => String::new(),
        };
        Error::new(
            errors::GAP,
            format!("the folder {path}{holder} has no payload at {point}"),
        )
        .with_note(format!("the gap lasts {gap}"))
        .with_hint("choose another point, or fill the gap; `sagrada db iovs` lists the intervals")
    }

    fn missing(&self, path: &str) -> Error {
        let searched: Vec<_> = self.layers.iter().map(ToString::to_string).collect();
        let (directory, name) = path.rsplit_once('/').unwrap_or_default();
        let siblings = self.list(directory).unwrap_or_default();
        Error::new(errors::MISSING_FILE, format!("there is no file {path} in {}", searched.join(" or ")))
            .with_hint("an `href` starts at the top-level document, a `SYSTEM` name at the file that declares it")
            .suggesting(name, siblings.keys().map(String::as_str))
    }
}

impl Version {
    pub fn media_type(&self, folder: &str, bytes: &[u8]) -> String {
        match &self.content {
            Content::File(_) => sagrada_conddb::guess_media_type(folder, bytes).to_owned(),
            Content::Payload(payload) => payload.media_type().to_owned(),
        }
    }

    /// Where its bytes are, if the database holds only their address.
    pub fn external(&self) -> Option<Payload> {
        let Content::Payload(payload) = &self.content else {
            return None;
        };
        Some(Payload::External {
            url: payload.url()?.to_owned(),
            checksum: payload.checksum(),
        })
    }
}

fn key_kind(kind: TreeEntryKind) -> Option<KeyKind> {
    match kind {
        TreeEntryKind::Versioned(keys) => Some(keys),
        _ => None,
    }
}

/// Whether an error says nothing about the description: with another point, or a database that
/// answers, the same question might succeed.
pub(super) fn depends_on_circumstance(error: &Error) -> bool {
    [errors::KEY_NEEDED, errors::IO].contains(&error.kind())
        || sagrada_conddb::codes::OF_DATABASES.contains(&error.kind())
}

pub(super) fn is_yaml(path: &str) -> bool {
    without_yaml_extension(path) != path
}

pub(super) fn without_yaml_extension(path: &str) -> &str {
    path.strip_suffix(".yml")
        .or(path.strip_suffix(".yaml"))
        .unwrap_or(path)
}
