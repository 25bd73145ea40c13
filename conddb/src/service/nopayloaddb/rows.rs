//! Rows: the intervals of lists, and those that are posted and not attached yet.

use std::collections::{BTreeMap, HashSet};

use sagrada_text::{Error, Result};
use serde::Deserialize;

use super::catalog::unknown;
use super::{Catalog, FileNaming, List};
use crate::edit::change::Change;
use crate::edit::lock::Lock;
use crate::model::interval::checked_range;
use crate::model::media::BYTES;
use crate::pages::{Pages, Starts};
use crate::sql::connection::{Param, params};
use crate::{Interval, Key, PayloadRef, Run, TagState, Time, Until, errors};

/// Each half of an end that is open.
pub const OPEN_END: i64 = i64::MAX;
/// For those who write ends as Belle II does, where they would be one run short here.
pub const NEGATIVE_END_ADVICE: &str = "An open end is left out, not -1. Unlike in Belle II, an end is \
    not part of its interval: give the last run plus 1, or the next major and the minor 0.";

/// An interval that was never posted as a row, as in a clone, has an id made of its list and its
/// place there. Such ids start above those of posted rows.
pub(super) const FIRST_DERIVED_ID: i64 = 1 << 32;
const IDS_A_LIST: i64 = 1 << 24;

/// A row, with the names that nopayloaddb gives its fields.
#[derive(Debug, Clone, Default, Deserialize)]
#[allow(missing_docs)]
pub struct PayloadIov {
    pub id: i64,
    pub payload_url: String,
    pub checksum: Option<String>,
    pub major_iov: i64,
    pub minor_iov: i64,
    pub major_iov_end: Option<i64>,
    pub minor_iov_end: Option<i64>,
    #[serde(skip)]
    pub payload_list: Option<String>,
    #[serde(skip)]
    pub inserted: Option<Time>,
}

impl PayloadIov {
    /// The major and minor start, then the major and minor end.
    pub fn bounds(&self) -> [i64; 4] {
        let [major_end, minor_end] =
            [self.major_iov_end, self.minor_iov_end].map(|end| end.unwrap_or(OPEN_END));
        [self.major_iov, self.minor_iov, major_end, minor_end]
    }

    pub(crate) fn interval(&self) -> Result<Interval> {
        let [major, minor, major_end, minor_end] = self.bounds();
        let (since, until) = Run::new(major, minor)
            .zip(Run::new(major_end, minor_end))
            .ok_or_else(|| {
                let mut message = format!("the bounds {:?} are not all 0 or more", self.bounds());
                if major_end < 0 || minor_end < 0 {
                    message += &format!(". {NEGATIVE_END_ADVICE}");
                }
                Error::new(errors::BAD_RANGE, message)
            })?;
        let range = checked_range(since.into(), Some(until.into()))?;
        let payload = PayloadRef::external(
            &self.payload_url,
            self.checksum.as_deref().unwrap_or_default(),
            BYTES,
        );
        payload.check()?;
        Ok(Interval::new(range.since(), range.until(), payload))
    }

    /// An end that moves with the next row shows as open, which is how it was written.
    pub(super) fn of(interval: &Interval, list: &List, place: u64, naming: FileNaming) -> Self {
        let halves = |key: Key| match key {
            Key::Run(run) => (run.run(), run.subrun()),
            Key::Time(time) => (0, time.nanos()),
        };
        let (major_iov, minor_iov) = halves(interval.since);
        let (major_iov_end, minor_iov_end) = interval
            .until
            .filter(|_| !interval.until_next)
            .map(halves)
            .unzip();
        let payload = &interval.payload;
        let (payload_url, checksum) = match payload.url() {
            Some(url) => (url.to_owned(), payload.checksum()),
            None => {
                let file = naming.file(&payload.checksum(), payload.media_type());
                (file.url, file.checksum)
            }
        };
        Self {
            id: FIRST_DERIVED_ID + list.id * IDS_A_LIST + place as i64,
            payload_url,
            checksum: Some(checksum),
            major_iov,
            minor_iov,
            major_iov_end,
            minor_iov_end,
            payload_list: Some(list.name()),
            inserted: Some(list.created),
        }
    }

    fn start(&self) -> (i64, i64) {
        (self.major_iov, self.minor_iov)
    }

    /// Whether `piece` can be what later writes have left of this row.
    fn includes(&self, piece: &Self) -> bool {
        let [_, _, major_end, minor_end] = self.bounds();
        (self.start()..(major_end, minor_end)).contains(&piece.start())
            && (&self.payload_url, &self.checksum) == (&piece.payload_url, &piece.checksum)
    }
}

impl Catalog<'_> {
    /// Rows as they were posted, each with the list that it was attached to.
    pub(super) fn posted(
        &mut self,
        clauses: &str,
        params: &[Param<'_>],
    ) -> Result<Vec<(PayloadIov, Option<i64>)>> {
        let sql = format!(
            "SELECT id, url, checksum, major, minor, major_end, minor_end, inserted, list FROM npdb_rows
             {clauses}"
        );
        self.connection.all(&sql, params, |row| {
            let posted = PayloadIov {
                id: row.get(0)?,
                payload_url: row.get(1)?,
                checksum: row.get(2)?,
                major_iov: row.get(3)?,
                minor_iov: row.get(4)?,
                major_iov_end: row.get(5)?,
                minor_iov_end: row.get(6)?,
                payload_list: None,
                inserted: Some(row.time(7)?),
            };
            Ok((posted, row.get(8)?))
        })
    }

    /// The rows of a list in order. A posted row's id goes to the first piece that is left of it.
    pub fn rows_of(&mut self, list: &List) -> Result<Vec<PayloadIov>> {
        let intervals = self
            .connection
            .intervals(list.folder.root, Starts::default())?;
        let mut rows: Vec<_> = intervals
            .iter()
            .zip(0..)
            .map(|(one, place)| PayloadIov::of(one, list, place, self.naming))
            .collect();
        for (posted, _) in self.posted("WHERE list = $1 ORDER BY id DESC", &params![list.id])? {
            let first = rows.partition_point(|row| row.start() < posted.start());
            let [_, _, major_end, minor_end] = posted.bounds();
            let mut inside = rows[first..]
                .iter_mut()
                .take_while(|row| row.start() < (major_end, minor_end));
            if let Some(piece) =
                inside.find(|row| row.id >= FIRST_DERIVED_ID && posted.includes(row))
            {
                (piece.id, piece.inserted) = (posted.id, posted.inserted);
            }
        }
        Ok(rows)
    }

    /// One row that must exist.
    pub fn row(&mut self, id: i64) -> Result<PayloadIov> {
        let (posted, list) = self.posted("WHERE id = $1", &params![id])?.pop().unzip();
        let derived = (id >= FIRST_DERIVED_ID).then(|| (id - FIRST_DERIVED_ID) / IDS_A_LIST);
        let list = list
            .flatten()
            .or(derived)
            .map(|list| self.list(list))
            .transpose()?
            .flatten();
        let attached = list
            .map(|list| self.rows_of(&list))
            .transpose()?
            .unwrap_or_default();
        attached
            .into_iter()
            .find(|row| row.id == id)
            .or(posted)
            .ok_or_else(|| unknown("row", id))
    }

    /// Keeps an unattached row.
    pub fn create_row(&mut self, row: &PayloadIov) -> Result<PayloadIov> {
        row.interval()
            .map_err(|error| error.with_note(format!("for {}", row.payload_url)))?;
        self.file_of(row)?;
        let (id, inserted) = (
            self.connection.take_numbers("rows", 1)?,
            self.connection.now()?,
        );
        let [major, minor, major_end, minor_end] = row.bounds();
        let checksum = row.checksum.as_deref().unwrap_or_default();
        let values = params![
            id,
            None::<i64>,
            &row.payload_url,
            checksum,
            major,
            minor,
            major_end,
            minor_end,
            inserted
        ];
        self.connection.insert("npdb_rows", values.len(), &values)?;
        Ok(PayloadIov {
            id,
            inserted: Some(inserted),
            ..row.clone()
        })
    }

    /// Lays a row over a list.
    pub fn attach_row(&mut self, list: &str, id: i64) -> Result<PayloadIov> {
        let (list, row) = (self.list_to_change(list)?, self.row(id)?);
        let state = self.state_of(&list)?;
        match &row.payload_list {
            Some(name) if *name == list.name() && state != TagState::Frozen => return Ok(row),
            Some(name) => {
                return Err(Error::new(
                    errors::CONFLICT,
                    format!("the row {id} is attached to `{name}` already"),
                ));
            }
            None => {}
        }
        let Interval {
            since,
            until,
            payload,
            ..
        } = row.interval()?;
        let payload = self.stored_payload_of(&row)?.unwrap_or(payload);
        // Erasing first gives an open-ended row that is cut a fixed end.
        let erase = (state == TagState::Open).then_some(Change::Erase { since, until });
        let put = Change::Put {
            since,
            until: until.into(),
            payload,
        };
        if !self.edit(&list, erase.into_iter().chain([put]).collect())? {
            let lock = Lock {
                tag: list.global_tag.as_deref().unwrap_or_default(),
                state,
            };
            lock.admit_only_if_open(&format!(
                "take {}, which overlaps a row with the same payload",
                row.payload_url
            ))?;
        }
        self.connection.run(
            "UPDATE npdb_rows SET list = $2 WHERE id = $1",
            &params![id, list.id],
        )?;
        Ok(PayloadIov {
            payload_list: Some(list.name()),
            ..row
        })
    }

    /// Adds open-ended rows to the lists that they name. No two of a list may start together.
    pub fn add_rows(&mut self, rows: &[PayloadIov]) -> Result<()> {
        let mut by_list: BTreeMap<_, Vec<Interval>> = BTreeMap::new();
        for row in rows {
            by_list
                .entry(row.payload_list.as_deref().unwrap_or_default())
                .or_default()
                .push(row.interval()?);
        }
        for (name, mut new) in by_list {
            let list = self.list_to_change(name)?;
            new.sort_by_key(|interval| interval.since);
            let starts = Starts {
                first: new.first().map(|one| one.since),
                last: new.last().map(|one| one.since),
            };
            let present = self.connection.intervals(list.folder.root, starts)?;
            let mut taken = HashSet::new();
            if let Some(twin) = present
                .iter()
                .chain(&new)
                .find(|interval| !taken.insert(interval.since))
            {
                return Err(Error::new(
                    errors::CONFLICT,
                    format!("two rows of `{name}` would start at {}", twin.since),
                ));
            }
            let state = self.state_of(&list)?;
            let mut until = Until::Open;
            if state == TagState::Open {
                // Written again as "until next", the open last row keeps its end.
                let last = self.connection.neighbours(list.folder.root, |_| true)?.last;
                new.splice(..0, last.filter(|last| last.until.is_none()));
                until = Until::Next;
            }
            let put = |Interval { since, payload, .. }| Change::Put {
                since,
                until,
                payload,
            };
            if !self.edit(&list, new.into_iter().map(put).collect())? {
                let lock = Lock {
                    tag: list.global_tag.as_deref().unwrap_or_default(),
                    state,
                };
                lock.admit_only_if_open("take rows that overlap others")?;
            }
        }
        Ok(())
    }

    /// Deletes the row of a tag's list that has exactly these bounds, and gives it.
    pub fn delete_row(
        &mut self,
        tag: &str,
        payload_type: &str,
        bounds: [i64; 4],
    ) -> Result<PayloadIov> {
        self.global_tag(tag)?;
        let list = self
            .lists_of(tag)?
            .into_iter()
            .find(|list| list.payload_type == payload_type);
        let list =
            list.ok_or_else(|| unknown("list in this global tag of the type", payload_type))?;
        let row = self
            .rows_of(&list)?
            .into_iter()
            .find(|row| row.bounds() == bounds);
        let row = row.ok_or_else(|| unknown("row with the bounds", format!("{bounds:?}")))?;
        let start = row.interval()?.since;
        if let Some(Interval { since, until, .. }) = self
            .connection
            .neighbours(list.folder.root, |since| since <= start)?
            .last
        {
            self.edit(&list, vec![Change::Erase { since, until }])?;
        }
        self.connection
            .run("DELETE FROM npdb_rows WHERE id = $1", &params![row.id])?;
        Ok(row)
    }

    fn state_of(&mut self, list: &List) -> Result<TagState> {
        let tip = list
            .global_tag
            .as_deref()
            .map(|tag| self.connection.tip(tag, None))
            .transpose()?;
        Ok(tip
            .flatten()
            .and_then(|tip| tip.state)
            .unwrap_or(TagState::Open))
    }
}
