//! Baskets: where a branch keeps them, and where their entries start.

use std::ops::Range;

use sagrada_rootio::{Cursor, Decoded, Key, Object, Record};

/// A bit of a basket's features: it gives the sizes of its entries, or nothing, for their starts.
const GENERATES_OFFSETS: u64 = 1;
/// Old baskets keep something else in the highest byte of each start.
const START_BITS: usize = 0x00FF_FFFF;

/// Where a basket is.
#[derive(Clone, Copy)]
pub(super) enum Place {
    /// In a record of its own, at this position in the file.
    Record(u64),
    /// It was not yet written out when the tree was saved, and is at this position in the tree.
    InTree(usize),
}

/// The entries of each basket of a branch, and its place.
pub(super) fn places(branch: &Object) -> Decoded<Vec<(Range<u64>, Place)>> {
    let (starts, positions) = (branch.ints("fBasketEntry"), branch.ints("fBasketSeek"));
    let (last, in_tree) = (
        branch.int("fWriteBasket") as usize,
        branch.object("fBaskets")?,
    );
    let mut places = Vec::new();
    let mut start = starts.first().copied().unwrap_or(0);
    for index in 0..=last.min(starts.len()) {
        let next = starts.get(index + 1).filter(|_| index < last);
        let end = next.copied().unwrap_or_else(|| end_of_entries(branch));
        let position = positions.get(index).filter(|at| index < last && **at != 0);
        let place = match (position, &in_tree) {
            (Some(position), _) => Some(Place::Record(*position as u64)),
            (None, Some(in_tree)) => in_tree.item(index)?.map(|link| Place::InTree(link.id())),
            (None, None) => None,
        };
        if (0..end).contains(&start) {
            places.extend(place.map(|place| (start as u64..end as u64, place)));
        }
        start = end;
    }
    Ok(places)
}

/// A branch that was added to a tree later may start after its first entry.
pub(super) fn end_of_entries(branch: &Object) -> i64 {
    branch
        .int("fFirstEntry")
        .saturating_add(branch.int("fEntries"))
}

/// An unpacked basket.
#[derive(Default)]
pub(super) struct Basket {
    pub entries: usize,
    bytes: Vec<u8>,
    /// Where each entry starts in the bytes, if the basket says.
    pub starts: Option<Vec<usize>>,
}

/// What a basket adds to its key.
struct Header {
    entries: usize,
    /// The bytes of the entries.
    length: usize,
    gives_sizes: bool,
    /// What follows, for a basket in the tree.
    flag: u64,
}

impl Header {
    fn read(cursor: &mut Cursor, key: &Key) -> Decoded<Self> {
        cursor.take(2 + 4)?;
        let has_features = cursor.signed(4)? < 0;
        let features = if has_features { cursor.unsigned(1)? } else { 0 };
        Ok(Self {
            entries: cursor.size()?,
            length: after_key(cursor.size()?, key)?,
            gives_sizes: features & GENERATES_OFFSETS != 0,
            flag: cursor.unsigned(1)?,
        })
    }
}

impl Basket {
    /// After the entries come their starts, if they differ in size.
    pub fn of_record(record: Record) -> Decoded<Self> {
        let header = Header::read(&mut Cursor::new(&record.header_tail), &record.key)?;
        let mut cursor = Cursor::new(&record.content);
        cursor.take(header.length)?;
        let mut starts = None;
        if cursor.remaining() > 0 {
            let mut stored = read_positions(&mut cursor, header.entries)?;
            let mut start = 0;
            for position in &mut stored {
                if header.gives_sizes {
                    start += *position;
                } else {
                    start = after_key(*position, &record.key)?;
                }
                *position = start;
            }
            starts = Some(stored);
        }
        let mut bytes = record.content;
        bytes.truncate(header.length);
        Ok(Self {
            entries: header.entries,
            bytes,
            starts,
        })
    }

    /// In a tree's record, the starts come first, and the entries after a second copy of the key.
    pub fn in_tree(tree: &Record, position: usize) -> Decoded<Self> {
        let mut cursor = Cursor::new(&tree.content).at(position);
        let key = Key::decode(&mut cursor)?;
        let header = Header::read(&mut cursor, &key)?;
        // The units of the flag say whether there are starts, and its tens what else there is.
        let has_starts = header.flag < 80 && header.flag % 10 == 1;
        let mut starts = None;
        if has_starts && header.entries > 0 {
            let bits = if (21..40).contains(&header.flag) {
                START_BITS
            } else {
                usize::MAX
            };
            let stored = read_positions(&mut cursor, header.entries)?.into_iter();
            let stored = stored.map(|position| after_key(position & bits, &key));
            starts = Some(stored.collect::<Decoded<_>>()?);
            if header.flag > 40 {
                read_positions(&mut cursor, 0)?;
            }
        }
        if header.flag % 80 != 1 && header.flag % 80 <= 10 {
            return Err("a basket in the tree has no entries".into());
        }
        cursor.take(key.header_length)?;
        Ok(Self {
            entries: header.entries,
            bytes: cursor.take(header.length)?.to_vec(),
            starts,
        })
    }

    pub fn data(&self) -> &[u8] {
        &self.bytes
    }

    /// Gives `read` each entry. Without their starts, it has all that follows too.
    pub fn for_each_entry(&self, mut read: impl FnMut(&mut Cursor) -> Decoded<()>) -> Decoded<()> {
        let Some(starts) = &self.starts else {
            let mut cursor = Cursor::new(&self.bytes);
            if self.entries > self.bytes.len().max(crate::arrays::MAX_FIXED_ITEMS) {
                return Err("a basket has more entries than bytes for them".into());
            }
            (0..self.entries).try_for_each(|_| read(&mut cursor))?;
            if cursor.remaining() > 0 {
                return Err("a basket is longer than its entries".into());
            }
            return Ok(());
        };
        let ends = starts.iter().skip(1).copied().chain([self.bytes.len()]);
        for (start, end) in starts.iter().zip(ends) {
            let Some(entry) = self.bytes.get(*start..end) else {
                return Err("the entries of a basket are out of order".into());
            };
            read(&mut Cursor::new(entry))?;
        }
        Ok(())
    }
}

/// The first `wanted` of an array that starts with its length.
fn read_positions(cursor: &mut Cursor, wanted: usize) -> Decoded<Vec<usize>> {
    let length = cursor.size()?;
    let (stored, _) = cursor.take(length.saturating_mul(4))?.as_chunks();
    let stored = stored
        .get(..wanted)
        .ok_or("a basket lacks the start of an entry")?;
    Ok(stored
        .iter()
        .map(|bytes| u32::from_be_bytes(*bytes) as usize)
        .collect())
}

/// The positions in a basket count its key too.
#[inline]
fn after_key(position: usize, key: &Key) -> Decoded<usize> {
    let position = position.checked_sub(key.header_length);
    position.ok_or_else(|| "a position is out of range".into())
}
