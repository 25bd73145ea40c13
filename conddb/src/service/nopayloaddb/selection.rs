//! Searching, filtering, sorting and paging a listing, in SQL that both engines answer alike.

use std::collections::BTreeSet;
use std::ops::Range;

use sagrada_text::Result;

use super::Catalog;
use crate::sql::connection::{Param, Row};

/// The columns whose order would otherwise depend on PostgreSQL's locale.
const TEXT_COLUMNS: [&str; 5] = ["name", "author", "status", "global_tag", "payload_type"];

/// What one kind of object can be selected by. Each name is that of a field in the answer.
#[derive(Debug)]
pub struct Listing {
    /// The fields that can be asked to have one value.
    pub filters: &'static [&'static str],
    /// The fields that it can be sorted by.
    pub sorts: &'static [&'static str],
    /// The order of a page that asks for none.
    pub default_sort: &'static str,
    searched: &'static [&'static str],
}

impl Listing {
    /// Global tags.
    pub const TAGS: Self = Self {
        filters: &["status"],
        sorts: &[
            "id",
            "name",
            "author",
            "status",
            "payload_lists_count",
            "payload_iov_count",
            "created",
            "updated",
        ],
        default_sort: "name",
        searched: &["name", "author"],
    };
    /// Payload types.
    pub const TYPES: Self = Self {
        filters: &[],
        sorts: &["id", "name", "created"],
        default_sort: "name",
        searched: &["name"],
    };
    /// Payload lists.
    pub const LISTS: Self = Self {
        filters: &["global_tag", "payload_type"],
        sorts: &[
            "id",
            "name",
            "global_tag",
            "payload_type",
            "iov_count",
            "created",
        ],
        default_sort: "name",
        // A list's name contains that of its type.
        searched: &["name", "global_tag"],
    };
    /// Rows.
    pub const ROWS: Self = Self {
        filters: &["payload_list", "global_tag", "payload_type"],
        sorts: &[
            "id",
            "payload_url",
            "checksum",
            "major_iov",
            "minor_iov",
            "major_iov_end",
            "minor_iov_end",
            "payload_list",
            "global_tag",
            "payload_type",
            "inserted",
        ],
        default_sort: "id",
        searched: &["payload_url", "payload_list"],
    };
}

/// Which objects of a [`Listing`] are wanted, and in what order. Equal ones follow their ids.
#[derive(Debug, Clone)]
pub struct Selection {
    /// A substring, in any case.
    pub search: Option<String>,
    /// Some of [`Listing::filters`], each with the value that it must have.
    pub filters: Vec<(&'static str, String)>,
    /// One of [`Listing::sorts`]. Text is in the order of its bytes, and null is the greatest.
    pub sort: &'static str,
    /// From the greatest to the least.
    pub descending: bool,
    /// The positions of one page in that order.
    pub window: Option<Range<u64>>,
}

/// All, by id.
impl Default for Selection {
    fn default() -> Self {
        Self {
            search: None,
            filters: Vec::new(),
            sort: "id",
            descending: false,
            window: None,
        }
    }
}

impl Selection {
    /// All whose `field` has this value.
    pub(super) fn only(field: &'static str, value: &str) -> Self {
        Self {
            filters: vec![(field, value.to_owned())],
            ..Self::default()
        }
    }
}

/// The answer to a [`Selection`].
#[derive(Debug)]
pub struct Selected<T> {
    /// How many match, on all pages.
    pub count: u64,
    /// Those in the window.
    pub items: Vec<T>,
}

/// A statement whose columns are named like the fields of its listing.
pub(super) struct Source<'a> {
    pub listing: &'a Listing,
    pub sql: &'a str,
    /// The columns to read.
    pub columns: &'a str,
}

/// The conditions of a statement, with the values of their parameters.
struct Conditions {
    terms: Vec<String>,
    values: Vec<String>,
    /// Makes PostgreSQL treat text as SQLite does.
    collation: &'static str,
}

impl Conditions {
    fn parameter(&mut self, value: impl Into<String>) -> String {
        self.values.push(value.into());
        format!("${}", self.values.len())
    }

    fn require_equal(&mut self, column: &str, value: &str) {
        let value = self.parameter(value);
        self.terms.push(format!("{column} = {value}"));
    }

    /// SQL's `lower` knows only ASCII here, so the other capitals that matter are replaced singly.
    fn require_substring(&mut self, columns: &[&str], search: &str) {
        let search = lower_case(search);
        let letters = search.chars().filter(|letter| !letter.is_ascii());
        let mut capitals = Vec::new();
        for letter in letters.collect::<BTreeSet<_>>() {
            let capital = letter.to_uppercase();
            if capital.len() == 1 && capital.to_string() != letter.to_string() {
                capitals.push((self.parameter(capital.to_string()), self.parameter(letter)));
            }
        }
        let literal = search.replace('!', "!!").replace('%', "!%");
        let pattern = self.parameter(format!("%{}%", literal.replace('_', "!_")));
        let mut matches = Vec::new();
        for column in columns {
            let mut text = format!("lower({column}{})", self.collation);
            for (capital, letter) in &capitals {
                text = format!("replace({text}, {capital}, {letter})");
            }
            matches.push(format!("{text} LIKE {pattern} ESCAPE '!'"));
        }
        self.terms.push(format!("({})", matches.join(" OR ")));
    }
}

/// Letter by letter, so that a part of a word is spelt as it is inside the word.
pub(super) fn lower_case(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    text.chars().flat_map(char::to_lowercase).collect()
}

impl Catalog<'_> {
    /// Lets the database choose, count and order, and reads only the window.
    pub(super) fn select<T>(
        &mut self,
        source: &Source<'_>,
        selection: &Selection,
        convert: impl FnMut(&Row<'_>) -> Result<T>,
    ) -> Result<Selected<T>> {
        let mut conditions = Conditions {
            terms: vec!["true".to_owned()],
            values: Vec::new(),
            collation: if self.connection.is_postgres() {
                " COLLATE \"C\""
            } else {
                ""
            },
        };
        for (column, value) in &selection.filters {
            conditions.require_equal(column, value);
        }
        if let Some(search) = &selection.search {
            conditions.require_substring(source.listing.searched, search);
        }
        let all = conditions.terms.join(" AND ");
        let matching = format!("FROM ({}) AS listed WHERE {all}", source.sql);
        let order = order_of(selection, conditions.collation);
        let mut sql = format!("SELECT {} {matching} ORDER BY {order}", source.columns);
        let mut params: Vec<_> = conditions.values.iter().map(Param::from).collect();

        let mut count = None;
        if let Some(window) = &selection.window {
            let counting = format!("SELECT count(*) {matching}");
            count = Some(self.connection.integer(&counting, &params)?.unsigned_abs());
            sql += &format!(" LIMIT ${} OFFSET ${}", params.len() + 1, params.len() + 2);
            params.extend([window.end - window.start, window.start].map(Param::from));
        }
        let items = self.connection.all(&sql, &params, convert)?;
        Ok(Selected {
            count: count.unwrap_or(items.len() as u64),
            items,
        })
    }
}

fn order_of(selection: &Selection, collation: &str) -> String {
    let mut column = selection.sort.to_owned();
    if TEXT_COLUMNS.contains(&selection.sort) {
        column += collation;
    }
    if selection.descending {
        format!("{column} DESC NULLS FIRST, id")
    } else {
        format!("{column} ASC NULLS LAST, id")
    }
}
