//! Selecting rows. SQL chooses the lists, but their rows lie in pages that it cannot look into.
//!
//! In the order of ids, all posted rows come first, and then the other intervals list by list. So
//! a page is found by counting, and only the pages that hold its rows are read. A search or another
//! order goes through the chosen lists a page at a time, and keeps only what may end up in the window.

use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use sagrada_text::Result;

use super::numbering::{NumberedList, NumberingCache};
use super::selection::lower_case;
use super::{Catalog, List, PayloadIov, Selected, Selection};
use crate::pages::cache::HashCache;
use crate::pages::{Page, Pages};
use crate::sql::connection::params;

const POSTED_ROWS_AT_ONCE: i64 = 4096;
/// For the pages that one request passes more than once.
const PAGE_CACHE_BYTES: usize = 16 << 20;

/// A row, and the list that it is in.
#[derive(Debug)]
pub struct ListedRow {
    /// The row.
    pub row: PayloadIov,
    /// `None` if it was never attached, or later rows have covered it.
    pub list: Option<Arc<List>>,
}

/// The rows that pass the filters.
struct Candidates {
    /// By id.
    lists: Vec<NumberedList>,
    /// A row that is in no list passes no filter.
    with_unattached: bool,
}

/// Where a row of the answer is to be read.
enum Found<'a> {
    InList(&'a NumberedList, u64),
    Unattached(PayloadIov),
}

impl Catalog<'_> {
    /// The rows that are wanted, attached or not.
    pub fn select_rows(
        &mut self,
        selection: &Selection,
        cache: &NumberingCache,
    ) -> Result<Selected<ListedRow>> {
        let lists = self.lists_passing(&selection.filters)?;
        let candidates = Candidates {
            lists: self.number(lists, cache)?,
            with_unattached: selection.filters.is_empty(),
        };
        match &selection.window {
            Some(window) if selection.sort == "id" && selection.search.is_none() => {
                self.count_off(&candidates, window, selection.descending)
            }
            _ => self.scan(&candidates, selection),
        }
    }

    fn lists_passing(&mut self, filters: &[(&'static str, String)]) -> Result<Vec<List>> {
        let mut of_lists = Selection::default();
        for (field, value) in filters {
            if *field != "payload_list" {
                of_lists.filters.push((field, value.clone()));
            } else if let Some(list) = self.find_list(value)? {
                // Unlike the name, the type can be compared before the folder's version is read.
                of_lists.filters.push(("payload_type", list.payload_type));
                of_lists.filters.push(("name", value.clone()));
            } else {
                return Ok(Vec::new());
            }
        }
        Ok(self.select_lists(&of_lists)?.items)
    }

    fn count_off(
        &mut self,
        candidates: &Candidates,
        window: &Range<u64>,
        descending: bool,
    ) -> Result<Selected<ListedRow>> {
        let lists = &candidates.lists;
        let posted = if candidates.with_unattached {
            let sql = "SELECT count(*) FROM npdb_rows";
            self.connection.integer(sql, &[])?.unsigned_abs()
        } else {
            lists.iter().map(|list| list.posted.len() as u64).sum()
        };
        let count = posted + lists.iter().map(NumberedList::derived_count).sum::<u64>();
        let mut wanted = if descending {
            count.saturating_sub(window.end)..count.saturating_sub(window.start)
        } else {
            window.clone()
        };

        let among_posted = take_front(&mut wanted, posted);
        let mut found = if candidates.with_unattached {
            self.find_among_all_posted(lists, among_posted)?
        } else {
            find_among_attached(lists, among_posted)
        };
        for list in lists {
            let nths = take_front(&mut wanted, list.derived_count());
            found.extend(nths.map(|nth| Found::InList(list, list.place_of_derived(nth))));
        }
        if descending {
            found.reverse();
        }

        let pages = HashCache::new(PAGE_CACHE_BYTES);
        let mut items = Vec::new();
        for one in found {
            items.push(match one {
                Found::Unattached(row) => ListedRow { row, list: None },
                Found::InList(list, place) => {
                    let interval = self.interval_at(&list.list, place, &pages)?;
                    list.row(&interval, place, self.naming)
                }
            });
        }
        Ok(Selected { count, items })
    }

    fn find_among_all_posted<'a>(
        &mut self,
        lists: &'a [NumberedList],
        window: Range<u64>,
    ) -> Result<Vec<Found<'a>>> {
        let rows = self.posted(
            "ORDER BY id LIMIT $1 OFFSET $2",
            &params![window.end - window.start, window.start],
        )?;
        let ids: HashSet<_> = rows.iter().map(|(row, _)| row.id).collect();
        let named: HashSet<_> = rows.iter().filter_map(|(_, list)| *list).collect();
        let mut attached = HashMap::new();
        for list in lists.iter().filter(|list| named.contains(&list.list.id)) {
            for posted in list.posted.iter().filter(|posted| ids.contains(&posted.id)) {
                attached.insert(posted.id, Found::InList(list, posted.place));
            }
        }
        let found = rows
            .into_iter()
            .map(|(row, _)| attached.remove(&row.id).unwrap_or(Found::Unattached(row)));
        Ok(found.collect())
    }

    fn scan(
        &mut self,
        candidates: &Candidates,
        selection: &Selection,
    ) -> Result<Selected<ListedRow>> {
        let mut ranking = Ranking::new(selection);
        for list in &candidates.lists {
            let mut pending = Vec::from_iter(list.list.folder.root);
            let mut places = 0..;
            while let Some(hash) = pending.pop() {
                match &*self.connection.page(&hash)? {
                    Page::Pages(links) => pending.extend(links.iter().rev().map(|one| one.sha256)),
                    Page::Intervals(intervals) => {
                        for (interval, place) in intervals.iter().zip(&mut places) {
                            ranking.offer(list.row(interval, place, self.naming));
                        }
                    }
                }
            }
        }
        if candidates.with_unattached {
            self.scan_unattached(&candidates.lists, &mut ranking)?;
        }
        Ok(ranking.finish())
    }

    fn scan_unattached(&mut self, lists: &[NumberedList], ranking: &mut Ranking<'_>) -> Result<()> {
        let attached = lists.iter().flat_map(|list| list.posted.iter());
        let attached: HashSet<_> = attached.map(|posted| posted.id).collect();
        let mut last_id = 0;
        loop {
            let rows = self.posted(
                "WHERE id > $1 ORDER BY id LIMIT $2",
                &params![last_id, POSTED_ROWS_AT_ONCE],
            )?;
            if rows.is_empty() {
                return Ok(());
            }
            for (row, _) in rows {
                last_id = row.id;
                if !attached.contains(&row.id) {
                    ranking.offer(ListedRow { row, list: None });
                }
            }
        }
    }
}

/// The part of `wanted` among the first `count` positions. It is left to count from after those.
fn take_front(wanted: &mut Range<u64>, count: u64) -> Range<u64> {
    let front = wanted.start.min(count)..wanted.end.min(count);
    *wanted = wanted.start.saturating_sub(count)..wanted.end.saturating_sub(count);
    front
}

fn find_among_attached(lists: &[NumberedList], window: Range<u64>) -> Vec<Found<'_>> {
    if window.is_empty() {
        return Vec::new();
    }
    let mut all = Vec::new();
    for list in lists {
        all.extend(list.posted.iter().map(|posted| (posted, list)));
    }
    all.sort_by_key(|(posted, _)| posted.id);
    let shown = &all[window.start as usize..window.end as usize];
    shown
        .iter()
        .map(|(posted, list)| Found::InList(list, posted.place))
        .collect()
}

/// Counts the rows that match a search, and keeps those up to the end of the window.
struct Ranking<'a> {
    selection: &'a Selection,
    search: Option<String>,
    count: u64,
    kept: Vec<ListedRow>,
}

impl<'a> Ranking<'a> {
    fn new(selection: &'a Selection) -> Self {
        Self {
            selection,
            search: selection.search.as_deref().map(lower_case),
            count: 0,
            kept: Vec::new(),
        }
    }

    fn offer(&mut self, listed: ListedRow) {
        if let Some(search) = &self.search {
            let matches = |text: &str| lower_case(text).contains(search);
            let row = &listed.row;
            if !matches(&row.payload_url) && !row.payload_list.as_deref().is_some_and(matches) {
                return;
            }
        }
        self.count += 1;
        self.kept.push(listed);
        let selection = self.selection;
        if let Some(window) = &selection.window
            && self.kept.len() as u64 / 2 > window.end
        {
            let needed = window.end as usize;
            self.kept
                .select_nth_unstable_by(needed, |one, other| compare(one, other, selection));
            self.kept.truncate(needed);
        }
    }

    fn finish(mut self) -> Selected<ListedRow> {
        self.kept
            .sort_unstable_by(|one, other| compare(one, other, self.selection));
        let window = self.selection.window.clone().unwrap_or(0..u64::MAX);
        let ranked = self.kept.into_iter().zip(0..);
        let shown = ranked.filter(|(_, rank)| window.contains(rank));
        Selected {
            count: self.count,
            items: shown.map(|(row, _)| row).collect(),
        }
    }
}

fn compare(one: &ListedRow, other: &ListedRow, selection: &Selection) -> Ordering {
    let mut order = one.field(selection.sort).cmp(&other.field(selection.sort));
    if selection.descending {
        order = order.reverse();
    }
    order.then(one.row.id.cmp(&other.row.id))
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Field<'a> {
    Number(i64),
    Text(&'a str),
    Null,
}

impl ListedRow {
    /// The tag of its list.
    pub fn global_tag(&self) -> Option<&str> {
        self.list.as_ref()?.global_tag.as_deref()
    }

    /// The type of its list.
    pub fn payload_type(&self) -> Option<&str> {
        Some(&self.list.as_ref()?.payload_type)
    }

    fn field<'a>(&'a self, name: &str) -> Field<'a> {
        let text = |text: Option<&'a str>| text.map_or(Field::Null, Field::Text);
        let row = &self.row;
        let [major, minor, major_end, minor_end] = row.bounds();
        match name {
            "payload_url" => Field::Text(&row.payload_url),
            "checksum" => text(row.checksum.as_deref()),
            "major_iov" => Field::Number(major),
            "minor_iov" => Field::Number(minor),
            "major_iov_end" => Field::Number(major_end),
            "minor_iov_end" => Field::Number(minor_end),
            "payload_list" => text(row.payload_list.as_deref()),
            "global_tag" => text(self.global_tag()),
            "payload_type" => text(self.payload_type()),
            "inserted" => row
                .inserted
                .map_or(Field::Null, |time| Field::Number(time.nanos())),
            _ => Field::Number(row.id),
        }
    }
}
