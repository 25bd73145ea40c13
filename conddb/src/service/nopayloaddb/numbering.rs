//! Which intervals of a list have the ids of posted rows, so that one can be read without the rest.

use std::collections::HashMap;
use std::sync::Arc;

use sagrada_text::{Error, Result};

use super::rows::FIRST_DERIVED_ID;
use super::{Catalog, FileNaming, List, ListedRow, PayloadIov};
use crate::pages::Page;
use crate::pages::cache::HashCache;
use crate::sql::connection::Param;
use crate::{Hash, Interval, Time, errors};

/// Enough for 2.8 million posted rows.
const CACHE_BYTES: usize = 64 << 20;
const LISTS_A_QUERY: usize = 512;

/// The interval that is left of a posted row.
pub(super) struct PostedPlace {
    /// How many intervals of the list come before it.
    pub place: u64,
    pub id: i64,
    inserted: Option<Time>,
}

/// Finding the places takes all of a list, so they are kept until that list changes.
pub struct NumberingCache(HashCache<[PostedPlace]>);

impl Default for NumberingCache {
    fn default() -> Self {
        Self(HashCache::new(CACHE_BYTES))
    }
}

pub(super) struct NumberedList {
    pub list: Arc<List>,
    /// By place.
    pub posted: Arc<[PostedPlace]>,
}

impl NumberedList {
    /// How many of its intervals are no posted rows.
    pub(super) fn derived_count(&self) -> u64 {
        let intervals = self.list.folder.intervals;
        intervals.saturating_sub(self.posted.len() as u64)
    }

    /// The place of the `nth` of those.
    pub(super) fn place_of_derived(&self, nth: u64) -> u64 {
        let mut place = nth;
        for posted in self.posted.iter() {
            if posted.place > place {
                break;
            }
            place += 1;
        }
        place
    }

    pub(super) fn row(&self, interval: &Interval, place: u64, naming: FileNaming) -> ListedRow {
        let mut row = PayloadIov::of(interval, &self.list, place, naming);
        if let Ok(at) = self.posted.binary_search_by_key(&place, |one| one.place) {
            (row.id, row.inserted) = (self.posted[at].id, self.posted[at].inserted);
        }
        ListedRow {
            row,
            list: Some(Arc::clone(&self.list)),
        }
    }
}

impl Catalog<'_> {
    /// A list to which no row was ever attached singly is not read at all.
    pub(super) fn number(
        &mut self,
        lists: Vec<List>,
        cache: &NumberingCache,
    ) -> Result<Vec<NumberedList>> {
        let totals = self.posted_totals(&lists)?;
        let mut numbered = Vec::new();
        for list in lists {
            let posted = match totals.get(&list.id) {
                Some(totals) => self.posted_places(&list, *totals, cache)?,
                None => Arc::default(),
            };
            let list = Arc::new(list);
            numbered.push(NumberedList { list, posted });
        }
        Ok(numbered)
    }

    /// The number and the sum of the ids that were attached to each list. They tell a row that was
    /// deleted and posted again from the first, though the intervals are the same.
    fn posted_totals(&mut self, lists: &[List]) -> Result<HashMap<i64, (i64, i64)>> {
        let mut totals = HashMap::new();
        for lists in lists.chunks(LISTS_A_QUERY) {
            let sql = format!(
                "SELECT list, count(*), CAST(sum(id) AS BIGINT) FROM npdb_rows
                 WHERE list IN {} GROUP BY list",
                self.connection.placeholders(0..lists.len())
            );
            let ids: Vec<_> = lists.iter().map(|list| Param::from(list.id)).collect();
            totals.extend(self.connection.all(&sql, &ids, |row| {
                Ok((row.get::<i64>(0)?, (row.get(1)?, row.get(2)?)))
            })?);
        }
        Ok(totals)
    }

    fn posted_places(
        &mut self,
        list: &List,
        totals: (i64, i64),
        cache: &NumberingCache,
    ) -> Result<Arc<[PostedPlace]>> {
        let state = (list.id, list.folder.root, totals, self.naming);
        let key = Hash::of(format!("{state:?}").as_bytes());
        if let Some(places) = cache.0.get(&key) {
            return Ok(places);
        }
        let rows = self.rows_of(list)?.into_iter().zip(0..);
        let places: Arc<[_]> = rows
            .filter(|(row, _)| row.id < FIRST_DERIVED_ID)
            .map(|(row, place)| PostedPlace {
                place,
                id: row.id,
                inserted: row.inserted,
            })
            .collect();
        let bytes = size_of_val(&*places);
        cache.0.insert(key, Arc::clone(&places), bytes);
        Ok(places)
    }

    /// Reads only the pages on the way to it.
    pub(super) fn interval_at(
        &mut self,
        list: &List,
        place: u64,
        pages: &HashCache<Page>,
    ) -> Result<Interval> {
        let (mut below, mut to_skip) = (list.folder.root, place);
        while let Some(hash) = below.take() {
            match &*pages.page(&hash, || self.connection.object(&hash))? {
                Page::Intervals(intervals) => {
                    if let Some(interval) = intervals.get(to_skip as usize) {
                        return Ok(interval.clone());
                    }
                }
                Page::Pages(links) => {
                    for link in links {
                        if to_skip < link.intervals {
                            below = Some(link.sha256);
                            break;
                        }
                        to_skip -= link.intervals;
                    }
                }
            }
        }
        let message = format!("`{}` has fewer rows than it counts", list.name());
        Err(Error::new(errors::CORRUPT, message).with_hint("run `sagrada db verify`"))
    }
}
