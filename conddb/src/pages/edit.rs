//! New trees from old ones.

use sagrada_text::Result;

use super::{Link, Page, Pages, Starts};
use crate::{Hash, Interval};

/// Larger pages make every write store more; smaller ones cost a remote look-up more requests.
const LARGEST_PAGE: usize = 64;

/// Pages that were made and are not stored yet.
#[derive(Default)]
pub(crate) struct NewPages(pub Vec<(Hash, Vec<u8>)>);

impl NewPages {
    /// The top of a tree like that at `root`, with `intervals` for those that start in `starts`.
    pub(crate) fn replace(
        &mut self,
        pages: &mut impl Pages,
        root: Option<Hash>,
        starts: Starts,
        intervals: Vec<Interval>,
    ) -> Result<Option<Link>> {
        let mut links = match root {
            Some(root) => self.splice(pages, &root, starts, intervals)?,
            None => self.leaves(intervals),
        };
        while links.len() > 1 {
            links = self.parents(links);
        }
        Ok(links.pop())
    }

    /// The pages that take the place of one page, at its depth.
    fn splice(
        &mut self,
        pages: &mut impl Pages,
        hash: &Hash,
        starts: Starts,
        intervals: Vec<Interval>,
    ) -> Result<Vec<Link>> {
        match &*pages.page(hash)? {
            Page::Intervals(old) => {
                let mut new = old.clone();
                new.splice(starts.intervals_in(old), intervals);
                Ok(self.leaves(new))
            }
            Page::Pages(old) => {
                let touched = starts.links_in(old);
                // Only the two outer pages can keep anything.
                let mut replacement = Vec::new();
                if let [first, rest @ ..] = &old[touched.clone()] {
                    replacement = self.splice(pages, &first.sha256, starts, intervals)?;
                    if let Some(last) = rest.last() {
                        replacement.extend(self.splice(pages, &last.sha256, starts, Vec::new())?);
                    }
                }
                let mut new = old.clone();
                new.splice(touched, replacement);
                Ok(self.parents(new))
            }
        }
    }

    fn leaves(&mut self, intervals: Vec<Interval>) -> Vec<Link> {
        let link = |part: Vec<Interval>| Link {
            since: part[0].since,
            intervals: part.len() as u64,
            sha256: self.add(&Page::Intervals(part)),
        };
        even_parts(intervals).map(link).collect()
    }

    fn parents(&mut self, links: Vec<Link>) -> Vec<Link> {
        let link = |part: Vec<Link>| Link {
            since: part[0].since,
            intervals: part.iter().map(|link| link.intervals).sum(),
            sha256: self.add(&Page::Pages(part)),
        };
        even_parts(links).map(link).collect()
    }

    fn add(&mut self, page: &Page) -> Hash {
        let bytes = serde_json::to_vec(page).expect("a page holds only text and integers");
        let hash = Hash::of(&bytes);
        self.0.push((hash, bytes));
        hash
    }
}

/// As few parts as fit into pages, none empty and all of about one size.
fn even_parts<T>(items: Vec<T>) -> impl Iterator<Item = Vec<T>> {
    let parts = items.len().div_ceil(LARGEST_PAGE);
    let mut items = items.into_iter();
    (1..=parts).rev().map(move |parts_left| {
        let size = items.len().div_ceil(parts_left);
        items.by_ref().take(size).collect()
    })
}
