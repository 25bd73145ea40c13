//! Which tags of which database a job reads, from the options of `CondDBSvc`.

use sagrada_conddb::{AsOf, Database, PinnedTag, TagState};
use sagrada_text::{Error, Result};

use super::sources::Sources;
use crate::{Needs, errors};

pub(super) struct DatabaseOptions {
    url: Option<String>,
    tag: Option<String>,
    base_tags: Vec<String>,
    as_of: Option<AsOf>,
    pub follows: bool,
    pub is_production: bool,
}

impl DatabaseOptions {
    pub fn declare(needs: &mut Needs) -> Self {
        let url: Option<String> = needs.property(
            "ConnectionString",
            None,
            "a SQLite file, `postgres://…` or `https://…`",
        );
        let as_of: Option<String> = needs.property(
            "AsOf",
            None,
            "a revision, as `13` or `13@9f2c1a7b`, or a time of writing; by default the latest at the start",
        );
        let follows = needs.property(
            "Follow",
            false,
            "whether to move on to later revisions of the tag between events",
        );
        if follows && (as_of.is_some() || needs.is_set("PinnedTo")) {
            needs.reject("Follow", "contradicts `AsOf` and `PinnedTo`");
        }
        let beside_options = |urls: String| {
            let found = urls
                .split('|')
                .map(|url| needs.find_input("ConnectionString", url));
            let found: Vec<_> = found.map(|url| url.display().to_string()).collect();
            found.join("|")
        };
        Self {
            url: url.map(beside_options),
            tag: needs.property("DefaultTAG", None, "the tag to read"),
            base_tags: needs.property(
                "BaseTags",
                Vec::new(),
                "tags below it, each for what those before it have nothing for",
            ),
            as_of: needs
                .report("AsOf", as_of.map(|text| text.parse()).transpose())
                .flatten(),
            follows,
            is_production: needs.property(
                "Production",
                false,
                "whether to refuse overrides, overlays that hide the tag, and any tag that is open",
            ),
        }
    }

    /// `sources` has what an earlier job read, if this one is pinned to it.
    pub fn open(&mut self, sources: &Sources) -> Result<Option<PinnedTag>> {
        let recorded = sources.database.as_ref();
        if let Some(recorded) = recorded {
            self.url.get_or_insert_with(|| recorded.url.clone());
            self.tag.get_or_insert_with(|| recorded.first.tag.clone());
            if self.base_tags.is_empty() {
                self.base_tags = recorded.base_tags.iter().map(|it| it.tag.clone()).collect();
            }
        }
        let Some(url) = &self.url else {
            return if self.tag.is_some() || self.as_of.is_some() || !self.base_tags.is_empty() {
                Err(
                    Error::new(errors::NO_DATABASE, "the job names a tag, and no database")
                        .with_hint("set `CondDBSvc.ConnectionString`"),
                )
            } else {
                Ok(None)
            };
        };
        let database = Database::open(url)?;
        let name = self.tag.as_deref();
        let tag = match (self.as_of, recorded) {
            (None, Some(recorded)) => recorded.pin(
                &database,
                name.unwrap_or(&recorded.first.tag),
                &self.base_tags,
            )?,
            (as_of, _) => database.pin_chain(name, &self.base_tags, as_of.unwrap_or_default())?,
        };
        if let Some(recorded) = recorded {
            recorded.require(&tag, &sources.usage.folders)?;
        }
        let open = tag
            .links()
            .iter()
            .find(|link| link.state() == TagState::Open);
        if let Some(open) = open.filter(|_| self.is_production) {
            return Err(Error::new(
                errors::OPEN_TAG,
                format!(
                    "the tag `{}` is open, and `CondDBSvc.Production` forbids that",
                    open.name()
                ),
            )
            .with_hint("lock it with `sagrada db lock`, or freeze it"));
        }
        Ok(Some(tag))
    }
}
