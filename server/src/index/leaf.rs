//! A page of intervals, packed tightly, with its text ready to be copied into JSON.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use sagrada_conddb::{Interval, Key};

/// A key as one integer: the run or the time in the high half, and the sub-run in the low.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Position(i128);

impl Position {
    /// Later than any key.
    pub(super) const NEVER: Self = Self(i128::MAX);

    pub(crate) const fn new(major: i64, minor: i64) -> Self {
        Self(((major as i128) << 64) + minor as i128)
    }

    pub(crate) fn major(self) -> i64 {
        (self.0 >> 64) as i64
    }

    pub(crate) fn minor(self) -> i64 {
        self.0 as i64
    }
}

impl From<Key> for Position {
    fn from(key: Key) -> Self {
        match key {
            Key::Time(time) => Self::new(time.nanos(), 0),
            Key::Run(run) => Self::new(run.run(), run.subrun()),
        }
    }
}

/// Intervals and the gaps after them, as stretches that each end where the next starts.
pub(crate) struct Leaf {
    pub(super) starts: Box<[Position]>,
    pub(super) stretches: Box<[Stretch]>,
    pub(super) text: Box<[u8]>,
    media_types: Box<[Vec<u8>]>,
    /// The total of all leaves.
    bytes: Arc<AtomicUsize>,
}

/// Its two fields lie one after the other in the leaf's text.
#[derive(Clone, Copy, Default)]
pub(super) struct Stretch {
    pub offset: u32,
    pub lengths: [u16; 2],
    media_type: u16,
    holds: Holds,
    pub until_next: bool,
}

#[derive(Clone, Copy, Default)]
enum Holds {
    #[default]
    Nothing,
    Stored,
    External,
}

/// Each field is the inside of a JSON string, or the digits of a number.
#[derive(Clone, Copy)]
pub(crate) enum Payload<'a> {
    Stored { sha256: &'a [u8], size: &'a [u8] },
    External { url: &'a [u8], checksum: &'a [u8] },
}

impl Leaf {
    pub(super) fn new(intervals: &[Interval], bytes: &Arc<AtomicUsize>) -> Self {
        let (mut starts, mut stretches, mut text) = (Vec::new(), Vec::new(), Vec::new());
        let mut media_types: Vec<&str> = Vec::new();
        for Interval {
            since,
            until,
            until_next,
            payload,
            ..
        } in intervals
        {
            if starts
                .pop_if(|gap| *gap == Position::from(*since))
                .is_some()
            {
                stretches.pop();
            }
            let (holds, fields) = match (payload.url(), payload.size()) {
                (Some(url), _) => (
                    Holds::External,
                    [escaped(url), escaped(&payload.checksum())],
                ),
                (None, size) => (
                    Holds::Stored,
                    [payload.checksum(), size.unwrap_or(0).to_string()].map(Vec::from),
                ),
            };
            let known = media_types
                .iter()
                .position(|known| *known == payload.media_type());
            let media_type = known.unwrap_or(media_types.len()) as u16;
            media_types.extend(known.is_none().then_some(payload.media_type()));
            starts.push(Position::from(*since));
            stretches.push(Stretch {
                offset: text.len() as u32,
                lengths: fields.each_ref().map(|field| field.len() as u16),
                media_type,
                holds,
                until_next: *until_next,
            });
            fields
                .iter()
                .for_each(|field| text.extend_from_slice(field));
            starts.extend(until.map(Position::from));
            stretches.extend(until.map(|_| Stretch::default()));
        }
        // Copied rather than shrunk, which would leave holes all over the heap.
        let leaf = Self {
            starts: starts[..].into(),
            stretches: stretches[..].into(),
            text: text[..].into(),
            media_types: media_types.into_iter().map(escaped).collect(),
            bytes: Arc::clone(bytes),
        };
        bytes.fetch_add(leaf.size(), Ordering::Relaxed);
        leaf
    }

    /// With about what the allocator and the tables that find it add.
    fn size(&self) -> usize {
        400 + size_of_val(&*self.starts) + size_of_val(&*self.stretches) + self.text.len()
    }

    /// `None` for a gap.
    #[inline]
    pub(crate) fn payload(&self, at: usize) -> Option<Payload<'_>> {
        let stretch = self.stretches[at];
        let (first, rest) =
            self.text[stretch.offset as usize..].split_at(stretch.lengths[0].into());
        let second = &rest[..stretch.lengths[1].into()];
        match stretch.holds {
            Holds::Nothing => None,
            Holds::Stored => Some(Payload::Stored {
                sha256: first,
                size: second,
            }),
            Holds::External => Some(Payload::External {
                url: first,
                checksum: second,
            }),
        }
    }

    pub(crate) fn media_type(&self, at: usize) -> &[u8] {
        &self.media_types[usize::from(self.stretches[at].media_type)]
    }

    pub(crate) fn start(&self, at: usize) -> Option<Position> {
        self.starts.get(at).copied()
    }

    pub(crate) fn is_until_next(&self, at: usize) -> bool {
        self.stretches[at].until_next
    }
}

impl Drop for Leaf {
    fn drop(&mut self) {
        self.bytes.fetch_sub(self.size(), Ordering::Relaxed);
    }
}

/// The inside of a JSON string.
pub(crate) fn escaped(text: &str) -> Vec<u8> {
    let mut quoted = serde_json::to_vec(text).expect("any text fits into JSON");
    quoted.pop();
    quoted.remove(0);
    quoted
}
