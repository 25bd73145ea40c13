//! The parameters of a listing, and its answer: an array, or one page.

use axum::http::Uri;
use sagrada_conddb::service::nopayloaddb::{Listing, Routes, Selected, Selection};
use sagrada_text::{Error, Result};
use serde::Serialize;

use super::fields::LONGEST_TEXT;
use super::lookup::parameter;
use crate::errors;

const USUAL_PAGE_SIZE: u64 = 25;
const MAX_PAGE_SIZE: u64 = 1000;
/// Django's choice of JSON, and the usual way past a cache.
const WITHOUT_EFFECT: [&str; 2] = ["format", "_"];

/// What a request for a listing asks for.
pub(super) struct Query {
    pub selection: Selection,
    /// The number of the page and its size.
    page: Option<(u64, u64)>,
    /// It has no parameter that changes the answer.
    pub is_plain: bool,
}

#[derive(Serialize)]
#[serde(untagged)]
pub(super) enum Listed<T> {
    All(Vec<T>),
    Page {
        count: u64,
        page: u64,
        page_size: u64,
        total_pages: u64,
        results: Vec<T>,
    },
}

impl Query {
    pub(super) fn of(uri: &Uri, listing: &Listing, routes: Routes) -> Result<Self> {
        let page = page_of(uri)?;
        let mut selection = Selection::default();
        if let Some((number, size)) = page {
            let start = (number - 1).saturating_mul(size);
            selection.window = Some(start..start.saturating_add(size));
            // The old routes have always paged by id.
            if routes == Routes::New {
                selection.sort = listing.default_sort;
            }
        }
        let mut given = Vec::new();
        for (name, value) in form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes()) {
            // A form sends its empty fields too.
            if value.trim().is_empty() || is_ignored(&name, routes) {
                continue;
            }
            if given.contains(&name) {
                return Err(refusal(format!("`{name}` is given twice")));
            }
            apply(&mut selection, listing, &name, &value)?;
            given.push(name);
        }
        Ok(Self {
            selection,
            page,
            is_plain: page.is_none() && given.is_empty(),
        })
    }

    pub(super) fn is_paged(&self) -> bool {
        self.page.is_some()
    }

    pub(super) fn answer<T, U>(
        &self,
        selected: &Selected<T>,
        shape: impl FnMut(&T) -> Result<U>,
    ) -> Result<Listed<U>> {
        let results = selected.items.iter().map(shape).collect::<Result<_>>()?;
        let Some((page, page_size)) = self.page else {
            return Ok(Listed::All(results));
        };
        Ok(Listed::Page {
            count: selected.count,
            page,
            page_size,
            total_pages: selected.count.div_ceil(page_size).max(1),
            results,
        })
    }
}

fn page_of(uri: &Uri) -> Result<Option<(u64, u64)>> {
    let number = |name: &str| {
        let Some(text) = parameter(uri, name) else {
            return Ok(None);
        };
        match text.parse() {
            Ok(number) if number > 0 => Ok(Some(number)),
            _ => Err(refusal(format!("`{name}` is no whole number above 0"))),
        }
    };
    Ok(match (number("page")?, number("page_size")?) {
        (None, None) => None,
        (page, size) => Some((
            page.unwrap_or(1),
            size.unwrap_or(USUAL_PAGE_SIZE).min(MAX_PAGE_SIZE),
        )),
    })
}

/// The old routes have always let any parameter pass, and still do unless it is meant to select.
fn is_ignored(name: &str, routes: Routes) -> bool {
    ["page", "page_size"].contains(&name)
        || WITHOUT_EFFECT.contains(&name)
        || (routes == Routes::Old && !is_meant_to_select(name))
}

/// Also in another spelling, such as `globalTag` or `global_tag__name`.
fn is_meant_to_select(name: &str) -> bool {
    let letters = |name: &str| name.replace(['_', '-'], "").to_lowercase();
    let field = letters(name.split("__").next().unwrap_or_default());
    let listings = [Listing::TAGS, Listing::LISTS, Listing::ROWS];
    let fields = listings.iter().flat_map(|listing| listing.sorts);
    fields
        .chain(&["search", "sort", "order", "ordering", "gtName"])
        .any(|known| letters(known) == field)
}

fn apply(selection: &mut Selection, listing: &Listing, name: &str, value: &str) -> Result<()> {
    if value.contains(char::is_control) {
        return Err(refusal(format!("`{name}` has a control character")));
    }
    match name {
        "search" if value.chars().count() > LONGEST_TEXT => {
            let message = format!("`search` has more than {LONGEST_TEXT} characters");
            return Err(refusal(message));
        }
        "search" => selection.search = Some(value.trim().to_owned()),
        "sort" => selection.sort = one_of(listing.sorts, value, "field to sort by")?,
        "order" => selection.descending = one_of(&["asc", "desc"], value, "order")? == "desc",
        _ => {
            let general = ["search", "sort", "order", "page", "page_size"];
            let known = [listing.filters, &general].concat();
            let field = one_of(&known, name, "parameter of this listing")?;
            selection.filters.push((field, value.to_owned()));
        }
    }
    Ok(())
}

fn one_of(known: &[&'static str], given: &str, what: &str) -> Result<&'static str> {
    let found = known.iter().copied().find(|one| *one == given);
    found.ok_or_else(|| refusal(format!("`{given}` is no {what}: use {}", known.join(", "))))
}

fn refusal(message: String) -> Error {
    Error::new(errors::BAD_REQUEST, message)
}
