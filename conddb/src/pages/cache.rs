//! Values by hash, bounded in bytes.

use std::sync::Arc;

use lru::LruCache;
use parking_lot::Mutex;
use sagrada_text::Result;

use super::Page;
use crate::Hash;

/// About what the key, the links and the allocator add to each value.
const BYTES_AN_ENTRY: usize = 160;

/// Forgets what was used least recently.
pub struct HashCache<T: ?Sized> {
    limit: usize,
    held: Mutex<Held<T>>,
}

struct Held<T: ?Sized> {
    values: LruCache<Hash, (Arc<T>, usize)>,
    bytes: usize,
}

impl<T: ?Sized> HashCache<T> {
    /// A cache of at most `limit` bytes.
    pub fn new(limit: usize) -> Self {
        let values = LruCache::unbounded();
        let held = Mutex::new(Held { values, bytes: 0 });
        Self { limit, held }
    }

    /// The value, if it is held.
    pub fn get(&self, hash: &Hash) -> Option<Arc<T>> {
        let mut held = self.held.lock();
        held.values.get(hash).map(|(value, _)| Arc::clone(value))
    }

    /// Holds a value that takes so many bytes.
    pub fn insert(&self, hash: Hash, value: Arc<T>, bytes: usize) {
        let bytes = bytes + BYTES_AN_ENTRY;
        let mut held = self.held.lock();
        if bytes > self.limit || held.values.put(hash, (value, bytes)).is_some() {
            return;
        }
        held.bytes += bytes;
        while held.bytes > self.limit
            && let Some((_, (_, freed))) = held.values.pop_lru()
        {
            held.bytes -= freed;
        }
    }
}

impl HashCache<Page> {
    /// A page from the cache, or else from the bytes that `fetch` gives.
    pub(crate) fn page(
        &self,
        hash: &Hash,
        fetch: impl FnOnce() -> Result<Arc<[u8]>>,
    ) -> Result<Arc<Page>> {
        if let Some(page) = self.get(hash) {
            return Ok(page);
        }
        let bytes = fetch()?;
        let page = Arc::new(Page::decode(hash, &bytes)?);
        // In memory a page takes up to twice the room of its JSON.
        self.insert(*hash, Arc::clone(&page), 2 * bytes.len());
        Ok(page)
    }
}
