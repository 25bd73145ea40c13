//! Tags in memory, in a form from which a whole tag is resolved in microseconds.
//!
//! Pages are loaded as they are first needed, and are shared by all tags and revisions that have
//! them. So a write costs a server the few pages that it changed.

mod answers;
mod leaf;
mod search;
mod text;

use std::collections::HashMap;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock, Weak};

use axum::body::Bytes;
use axum::http::HeaderValue;
use lru::LruCache;
use parking_lot::Mutex;
use sagrada_conddb::service::{Service, require};
use sagrada_conddb::{AsOf, Folder, FolderKind, Hash, PinnedTag, Revision};
use sagrada_text::Result;

use crate::app::{App, Lane};
use crate::reply::etag;
use answers::Answers;
pub(crate) use answers::Question;
pub(crate) use leaf::{Leaf, Payload, Position, escaped};
pub(crate) use search::{Hit, Keys};
pub(crate) use text::Text;

const MAX_TAGS: NonZeroUsize = NonZeroUsize::new(256).unwrap();

/// A tag at one revision.
pub(crate) struct TagIndex {
    pub tag: PinnedTag,
    pub etag: HeaderValue,
    folders: Vec<FolderIndex>,
    /// Room enough for the answers so far.
    answer_size: AtomicUsize,
    answers: Answers,
}

pub(crate) struct FolderIndex {
    pub kind: FolderKind,
    /// The path as the inside of a JSON string.
    pub path: Box<[u8]>,
    leaves: Arc<Leaves>,
}

/// The lowest pages of a folder.
struct Leaves {
    firsts: Box<[Position]>,
    hashes: Box<[Hash]>,
    loaded: Box<[OnceLock<Arc<Leaf>>]>,
}

pub(crate) struct Indexes {
    /// By name and by the revision that was asked for. Only these keep anything in memory.
    tags: Mutex<LruCache<(String, Revision), Arc<TagIndex>>>,
    pins: Mutex<LruCache<(String, Revision), PinnedTag>>,
    by_root: Mutex<Sharing<Option<Hash>, Leaves>>,
    by_hash: Mutex<Sharing<Hash, Leaf>>,
    bytes: Arc<AtomicUsize>,
    limit: usize,
}

/// Finds what some tag already has, without keeping it alive.
struct Sharing<K, T> {
    known: HashMap<K, Weak<T>>,
    sweep_at: usize,
}

impl<K: std::hash::Hash + Eq, T> Sharing<K, T> {
    fn new() -> Mutex<Self> {
        Mutex::new(Self {
            known: HashMap::new(),
            sweep_at: 0,
        })
    }

    fn get(&self, key: &K) -> Option<Arc<T>> {
        self.known.get(key)?.upgrade()
    }

    fn get_or_make(
        shared: &Mutex<Self>,
        key: K,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        if let Some(value) = shared.lock().get(&key) {
            return Ok(value);
        }
        let value = Arc::new(make()?);
        let mut shared = shared.lock();
        if shared.known.len() >= shared.sweep_at {
            shared.known.retain(|_, value| value.strong_count() > 0);
            shared.sweep_at = 2 * shared.known.len() + 64;
        }
        shared.known.insert(key, Arc::downgrade(&value));
        Ok(value)
    }
}

impl Indexes {
    pub(crate) fn new(limit: usize) -> Self {
        Self {
            tags: Mutex::new(LruCache::new(MAX_TAGS)),
            pins: Mutex::new(LruCache::new(MAX_TAGS)),
            by_root: Sharing::new(),
            by_hash: Sharing::new(),
            bytes: Arc::default(),
            limit,
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes.load(Ordering::Relaxed)
    }

    fn build(&self, service: &Service, tag: PinnedTag) -> Result<TagIndex> {
        let index = |folder: &Folder| {
            Ok(FolderIndex {
                kind: folder.kind,
                path: leaf::escaped(&folder.path).into(),
                leaves: Sharing::get_or_make(&self.by_root, folder.root, || {
                    self.leaves(service, folder)
                })?,
            })
        };
        Ok(TagIndex {
            etag: etag(&service.fingerprint(&tag).to_string()[..32]),
            folders: tag.folders().iter().map(index).collect::<Result<_>>()?,
            answer_size: AtomicUsize::new(0),
            answers: Answers::new(&self.bytes),
            tag,
        })
    }

    /// The answers of the tag's other revisions make room, since few will ask for them again.
    fn add(&self, key: (String, Revision), index: &Arc<TagIndex>) {
        let mut tags = self.tags.lock();
        let others = tags.iter().filter(|((name, _), _)| *name == key.0);
        let others: Vec<_> = others.map(|(_, other)| Arc::clone(other)).collect();
        let _oldest = tags.push(key, Arc::clone(index));
        drop(tags);
        others.iter().for_each(|other| other.answers.clear());
    }

    fn leaves(&self, service: &Service, folder: &Folder) -> Result<Leaves> {
        let links = service.leaves(folder.root)?;
        let shared = self.by_hash.lock();
        let held = |hash| shared.get(hash).map_or_else(OnceLock::new, OnceLock::from);
        Ok(Leaves {
            firsts: links.iter().map(|link| link.since.into()).collect(),
            hashes: links.iter().map(|link| link.sha256).collect(),
            loaded: links.iter().map(|link| held(&link.sha256)).collect(),
        })
    }

    /// Loads what `index` lacks for `keys`, then forgets tags until all fits again.
    fn load(&self, service: &Service, index: &TagIndex, keys: Keys) -> Result<()> {
        for folder in &index.folders {
            let Some(at) = keys
                .of(folder.kind)
                .and_then(|key| folder.leaves.containing(key))
            else {
                continue;
            };
            let (hash, slot) = (folder.leaves.hashes[at], &folder.leaves.loaded[at]);
            if slot.get().is_none() {
                let read = || Ok(Leaf::new(&service.leaf(&hash)?, &self.bytes));
                let _ = slot.set(Sharing::get_or_make(&self.by_hash, hash, read)?);
            }
        }
        while self.bytes() > self.limit {
            let oldest = self.tags.lock().pop_lru();
            // A tag that is in use is freed only afterwards, so forgetting more would be too much.
            if oldest.is_none_or(|(_, oldest)| Arc::strong_count(&oldest) > 1) {
                break;
            }
        }
        Ok(())
    }
}

impl App {
    /// A tag at a moment, with no write before this call missed. This blocks.
    pub(crate) fn pin(&self, tag: &str, as_of: AsOf) -> Result<PinnedTag> {
        if as_of == AsOf::Latest {
            self.live.heads()?;
            let refreshed = self.live.refresh(&self.service);
            self.live.check_not_replaced()?;
            refreshed?;
        }
        let key = (
            tag.to_owned(),
            self.revision_of(tag, as_of)?.unwrap_or_default(),
        );
        if let Some(pinned) = self.indexes.pins.lock().get(&key) {
            require(pinned, as_of)?;
            return Ok(pinned.clone());
        }
        let pinned = self.database().pin(tag, as_of)?;
        let revision = as_of.revision().unwrap_or(pinned.revision());
        self.indexes
            .pins
            .lock()
            .put((key.0, revision), pinned.clone());
        Ok(pinned)
    }

    /// The revision that `as_of` means for a tag, if that is known without the database.
    fn revision_of(&self, tag: &str, as_of: AsOf) -> Result<Option<Revision>> {
        Ok(match as_of {
            AsOf::Latest => self.live.heads()?.tags.get(tag).map(|tag| tag.revision),
            past => past.revision(),
        })
    }

    /// A tag at a moment. One that was asked for lately is found without the database.
    pub(crate) async fn index(self: &Arc<Self>, tag: &str, as_of: AsOf) -> Result<Arc<TagIndex>> {
        let revision = self.revision_of(tag, as_of)?;
        let key = (tag.to_owned(), revision.unwrap_or_default());
        if let Some(index) = self.indexes.tags.lock().get(&key) {
            require(&index.tag, as_of).map_err(|error| self.without_address(error))?;
            return Ok(Arc::clone(index));
        }
        self.run(Lane::Read, move |app| {
            let pinned = app.pin(&key.0, revision.map_or(as_of, AsOf::Revision))?;
            require(&pinned, as_of)?;
            let key = (key.0, revision.unwrap_or(pinned.revision()));
            let index = Arc::new(app.indexes.build(&app.service, pinned)?);
            app.indexes.add(key, &index);
            Ok(index)
        })
        .await
    }

    /// Lets `write` turn what each folder holds at `keys` into the text of an answer. The text
    /// is kept for others who have the same `question` nearby.
    pub(crate) async fn render(
        self: &Arc<Self>,
        index: &Arc<TagIndex>,
        (keys, question): (Keys, Option<Question>),
        write: impl Fn(&mut Text, &[Hit<'_>]),
    ) -> Result<Bytes> {
        if let Some(text) = question.and_then(|question| index.answers.get(question)) {
            return Ok(text);
        }
        loop {
            if let Some(hits) = index.search(keys) {
                let expected = index.answer_size.load(Ordering::Relaxed);
                let mut text = Text(Vec::with_capacity(expected));
                write(&mut text, &hits);
                if text.0.len() > expected {
                    index
                        .answer_size
                        .store(text.0.len() * 9 / 8, Ordering::Relaxed);
                }
                if let Some(question) =
                    question.filter(|_| self.indexes.bytes() < self.indexes.limit)
                {
                    index.answers.offer(question, &hits, &text.0);
                }
                return Ok(text.0.into());
            }
            let index = Arc::clone(index);
            self.run(Lane::Read, move |app| {
                app.indexes.load(&app.service, &index, keys)
            })
            .await?;
        }
    }
}
