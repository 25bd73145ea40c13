//! The first run and the first time at which a locked tag may still change.

use sagrada_text::{Error, Result};

use super::{inline, inline_text};
use crate::{Batch, Key, KeyKind, PayloadRef, PinnedTag, Point, errors};

pub(crate) const KINDS: [KeyKind; 2] = [KeyKind::Time, KeyKind::Run];

/// The timeless folder that holds the key of this kind.
pub(crate) fn folder_of(kind: KeyKind) -> &'static str {
    match kind {
        KeyKind::Time => "/.sagrada/first-safe/time",
        KeyKind::Run => "/.sagrada/first-safe/run",
    }
}

pub(crate) fn kind_at(path: &str) -> Option<KeyKind> {
    KINDS.into_iter().find(|kind| folder_of(*kind) == path)
}

pub(crate) fn decode(kind: KeyKind, payload: &PayloadRef) -> Result<Key> {
    let key = inline_text(payload).and_then(|text| text.parse::<Key>().ok());
    key.filter(|key| key.kind() == kind).ok_or_else(|| {
        let message = format!("{} cannot hold {payload}", folder_of(kind));
        Error::new(errors::UNREADABLE_PAYLOAD, message)
            .with_hint("set it with `sagrada db lock --first-safe KEY`")
    })
}

impl Batch {
    /// Sets the first run, or the first time, at which the tag may change while it is locked.
    ///
    /// A locked tag lets it move only forwards.
    pub fn set_first_safe(&mut self, key: Key) -> Result<()> {
        if key.is_latest() {
            return Err(Error::new(errors::BAD_KEY, "nothing could follow `latest`")
                .with_hint("give a time, such as `now`, or a run; or freeze the tag"));
        }
        self.put_timeless(folder_of(key.kind()), inline(&key.readable()))
    }
}

impl PinnedTag {
    /// The first time and run at which it may change while it is locked, as far as those are set.
    pub fn first_safe(&self) -> Result<Point> {
        let (tag, mut point) = (&self.links()[0], Point::default());
        for kind in KINDS {
            if tag.find_folder(folder_of(kind)).is_some() {
                let payload = tag.get(folder_of(kind), &Point::default())?;
                point = point.with(decode(kind, &payload)?);
            }
        }
        Ok(point)
    }
}
