//! One step of a batch.

use sagrada_text::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::model::interval::checked_range;
use crate::{FolderKind, Interval, Key, PayloadRef, Span, Until, errors};

/// One change to one folder.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[serde(tag = "op", rename_all = "snake_case", deny_unknown_fields)]
pub enum Change {
    /// Lays a payload over a range.
    Put {
        /// The first key.
        since: Key,
        /// The end.
        #[serde(default)]
        until: Until,
        /// What holds there.
        payload: PayloadRef,
    },
    /// Lays an interval of another folder over its range, with its kind of end.
    Lay {
        /// The interval.
        interval: Interval,
    },
    /// Sets the one payload of a timeless folder.
    Timeless {
        /// The payload.
        payload: PayloadRef,
    },
    /// Makes a range a gap.
    Erase {
        /// The first key.
        since: Key,
        /// The first key after the range, unless its end is open.
        until: Option<Key>,
    },
    /// Makes the folder if it is missing, and makes it anew if it is of another kind.
    Declare {
        /// The kind.
        kind: FolderKind,
    },
    /// Deletes the folder.
    Delete,
}

impl Change {
    pub(crate) fn payload(&self) -> Option<&PayloadRef> {
        match self {
            Self::Put { payload, .. } | Self::Timeless { payload } => Some(payload),
            Self::Lay { interval } => Some(&interval.payload),
            Self::Erase { .. } | Self::Declare { .. } | Self::Delete => None,
        }
    }

    /// The range as it is written, if the change has one; open for "until next".
    pub(crate) fn range(&self) -> Result<Option<Span<Key>>> {
        let (since, until) = match self {
            Self::Put { since, until, .. } => (*since, until.key()),
            Self::Lay { interval } => (interval.since, interval.until),
            Self::Erase { since, until } => (*since, *until),
            Self::Timeless { .. } | Self::Declare { .. } | Self::Delete => return Ok(None),
        };
        checked_range(since, until).map(Some)
    }

    /// The kind of folder that it needs.
    pub(crate) fn kind(&self) -> Option<FolderKind> {
        match self {
            Self::Put { since, .. } | Self::Erase { since, .. } => Some(FolderKind::of(*since)),
            Self::Lay { interval } => Some(FolderKind::of(interval.since)),
            Self::Timeless { .. } => Some(FolderKind::Timeless),
            Self::Declare { .. } | Self::Delete => None,
        }
    }

    /// Fails if no folder could take it.
    pub(crate) fn check(&self) -> Result<()> {
        let bounds = self
            .range()?
            .map(|range| [Some(range.since()), range.until()]);
        let is_by_hand = !matches!(self, Self::Lay { .. });
        if is_by_hand && bounds.into_iter().flatten().flatten().any(Key::is_latest) {
            return Err(Error::new(
                errors::BAD_KEY,
                "`latest` is for reading, and bounds no write",
            )
            .with_hint("give a time, such as `now`, or a run; an open end is `inf`"));
        }
        self.payload().map_or(Ok(()), PayloadRef::check)
    }
}
