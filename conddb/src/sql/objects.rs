//! Pages and payloads: compressed at rest, and checked against their hash when read.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use sagrada_text::{Error, Result};
use zstd::bulk::{Compressor, Decompressor};

use super::connection::{Connection, Param, Row, params};
use crate::pages::{Page, Pages};
use crate::{Hash, LARGEST_PAYLOAD, errors};

const COMPRESSION_LEVEL: i32 = 3;
/// A frame's own header would eat what fewer bytes could gain.
const WORTH_COMPRESSING: usize = 96;
const BYTES_AT_ONCE: usize = 4 << 20;
const OBJECTS_AT_ONCE: usize = 4096;
const HASHES_A_QUERY: usize = 512;

thread_local! {
    static DECOMPRESSOR: RefCell<Decompressor<'static>> = RefCell::default();
}

impl Connection {
    pub(crate) fn object(&mut self, hash: &Hash) -> Result<Arc<[u8]>> {
        let url = self.address().shown.clone();
        let sql = "SELECT size, data FROM objects WHERE hash = $1";
        let found = self.one(sql, &params![hash], |row| unpack(row, hash, &url))?;
        found.ok_or_else(|| unknown_payload(hash, &url))
    }

    /// Shows `visit` the rows `size, data, hash` of the next few MB of objects, in the order of
    /// their hashes. Gives the last of those hashes, unless there were no more.
    pub(crate) fn objects_after(
        &mut self,
        after: &[u8],
        mut visit: impl FnMut(Hash, &Row<'_>) -> Result<()>,
    ) -> Result<Option<Vec<u8>>> {
        let sql = "SELECT hash, size FROM objects WHERE hash > $1 ORDER BY hash LIMIT 1024";
        let sizes = self.all(sql, &params![after], |row| {
            Ok((row.get::<Vec<u8>>(0)?, row.count(1)?))
        })?;
        let (mut last, mut bytes) = (None, 0);
        for (hash, size) in sizes {
            last = Some(hash);
            bytes += size;
            if bytes >= BYTES_AT_ONCE as u64 {
                break;
            }
        }
        let sql = "SELECT size, data, hash FROM objects WHERE hash > $1 AND hash <= $2";
        self.all(
            sql,
            &params![after, last.as_deref().unwrap_or_default()],
            |row| row.hash(2)?.map_or(Ok(()), |hash| visit(hash, row)),
        )?;
        Ok(last)
    }

    /// The sizes of those of `hashes` that are stored.
    pub(crate) fn object_sizes(&mut self, hashes: &[Hash]) -> Result<HashMap<Hash, u64>> {
        let mut sizes = HashMap::new();
        for hashes in hashes.chunks(HASHES_A_QUERY) {
            let list = self.placeholders(0..hashes.len());
            let sql = format!("SELECT hash, size FROM objects WHERE hash IN {list}");
            let params: Vec<_> = hashes.iter().map(Param::from).collect();
            let size = |row: &Row<'_>| Ok(row.hash(0)?.zip(Some(row.count(1)?)));
            sizes.extend(self.all(&sql, &params, size)?.into_iter().flatten());
        }
        Ok(sizes)
    }

    /// Stores those of `objects` that are not there yet.
    pub(crate) fn store_objects(
        &mut self,
        objects: impl Iterator<Item = Result<(Hash, Vec<u8>)>>,
    ) -> Result<()> {
        let failed = |cause| {
            Error::new(
                errors::STORAGE,
                format!("cannot compress a payload: {cause}"),
            )
        };
        let mut compressor = Compressor::new(COMPRESSION_LEVEL).map_err(failed)?;
        let mut waiting = Vec::new();
        let mut waiting_bytes = 0;
        let mut objects = objects.peekable();
        while let Some(object) = objects.next() {
            let (hash, mut data) = object?;
            let size = data.len();
            if size >= WORTH_COMPRESSING {
                let frame = compressor.compress(&data).map_err(failed)?;
                data = if frame.len() < size { frame } else { data };
            }
            waiting_bytes += data.len();
            waiting.push((hash, size as u64, data));
            if waiting_bytes >= BYTES_AT_ONCE
                || waiting.len() >= OBJECTS_AT_ONCE
                || objects.peek().is_none()
            {
                let rows = waiting
                    .iter()
                    .flat_map(|(hash, size, data)| params![hash, *size, &data[..]]);
                self.insert("objects", 3, &rows.collect::<Vec<_>>())?;
                waiting.clear();
                waiting_bytes = 0;
            }
        }
        Ok(())
    }
}

impl Pages for Connection {
    fn page(&mut self, hash: &Hash) -> Result<Arc<Page>> {
        Page::decode(hash, &self.object(hash)?).map(Arc::new)
    }
}

/// The bytes of a row that starts with `size` and `data`.
pub(crate) fn unpack(row: &Row<'_>, hash: &Hash, url: &str) -> Result<Arc<[u8]>> {
    let size = row.count(0)?.min(LARGEST_PAYLOAD as u64) as usize;
    let data: &[u8] = row.get(1)?;
    // A frame that is damaged fails the check of the hash, like any other damage.
    let expand = |decompressor: &mut Decompressor<'_>| {
        // Filled in place, since a copy would double the memory of a large payload.
        let mut bytes: Arc<[u8]> = std::iter::repeat_n(0, size).collect();
        let _ = decompressor.decompress_to_buffer(data, Arc::make_mut(&mut bytes));
        bytes
    };
    let bytes: Arc<[u8]> = if data.len() < size {
        DECOMPRESSOR.with_borrow_mut(expand)
    } else {
        data.into()
    };
    hash.check(&bytes, url)?;
    Ok(bytes)
}

pub(crate) fn unknown_payload(hash: &Hash, url: &str) -> Error {
    Error::new(
        errors::UNKNOWN_PAYLOAD,
        format!("{url} holds no payload {hash}"),
    )
    .with_hint(
        "store the bytes in the batch that puts them; `sagrada db import` copies between databases",
    )
}
