//! The tags that a request reads: one, or a chain of them.

use sagrada_conddb::{AsOf, PinnedTag, Revision};
use sagrada_text::Result;

use super::query::Query;
use crate::app::App;
use crate::body::bad_request;

/// Each link is a look at the database, and no real chain is nearly this long.
const MAX_BASE_TAGS: usize = 64;

/// A tag, the tags below it, and the moment as of which they are read.
#[derive(Clone)]
pub(crate) struct Chain {
    pub tag: String,
    pub base_tags: Vec<String>,
    pub as_of: AsOf,
}

impl Query<'_> {
    /// `tag` over those of `base_tag`, as of `as_of`.
    pub(crate) fn chain(&self, tag: String) -> Result<Chain> {
        let base_tags: Vec<_> = self.all("base_tag").map(str::to_owned).collect();
        if base_tags.len() > MAX_BASE_TAGS {
            return Err(bad_request(format!(
                "a chain has at most {MAX_BASE_TAGS} base tags"
            )));
        }
        Ok(Chain {
            tag,
            base_tags,
            as_of: self.as_of()?,
        })
    }

    /// The same for the parameter `tag`, if it is given.
    pub(crate) fn optional_chain(&self) -> Result<Option<Chain>> {
        let tag = self.text("tag")?;
        let chain = self.chain(tag.clone().unwrap_or_default())?;
        if tag.is_none() && (chain.as_of != AsOf::Latest || !chain.base_tags.is_empty()) {
            return Err(bad_request(
                "`as_of` and `base_tag` need a `tag`".to_owned(),
            ));
        }
        Ok(tag.map(|_| chain))
    }
}

impl App {
    /// This blocks.
    pub(crate) fn pin_chain(&self, chain: &Chain) -> Result<PinnedTag> {
        // A hash is that of the first tag.
        let moment = chain.as_of.revision().map_or(chain.as_of, AsOf::Revision);
        let first = self.pin(&chain.tag, chain.as_of)?;
        let mut bases = chain.base_tags.iter();
        bases.try_fold(first, |upper, base| upper.over(&self.pin(base, moment)?))
    }
}

/// What tells a chain from every other: each revision is that of one tag.
pub(crate) fn revisions_of(tag: Option<&PinnedTag>) -> Vec<Revision> {
    let links = tag.into_iter().flat_map(PinnedTag::links);
    links.map(PinnedTag::revision).collect()
}
