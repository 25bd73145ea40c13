//! Tags that lie over one another: where one has nothing, the next answers.

use std::collections::BTreeMap;
use std::sync::Arc;

use sagrada_text::{Error, Result};

use crate::{
    AsOf, Database, Folder, FolderKind, Hash, Interval, Key, Lookup, PayloadRef, PinnedTag, Point,
    Run, Span, Time, Validity, errors,
};

impl Database {
    /// [Pins](Database::pin_or_default) a tag [over](PinnedTag::over) base tags, all at one moment.
    ///
    /// A hash in `as_of` is that of the first tag.
    ///
    /// # Errors
    /// If a tag is named twice, and those of [`Database::pin`] for each.
    pub fn pin_chain(
        &self,
        tag: Option<&str>,
        base_tags: &[impl AsRef<str>],
        as_of: AsOf,
    ) -> Result<PinnedTag> {
        let mut chain = self.pin_or_default(tag, as_of)?;
        if !base_tags.is_empty() {
            chain = chain.links()[0].clone();
        }
        let moment = as_of.revision().map_or(as_of, AsOf::Revision);
        for name in base_tags {
            let base = self
                .pin(name.as_ref(), moment)
                .map_err(|error| match error.kind() {
                    errors::UNKNOWN_TAG => error.with_note("the tag is named with `--base-tag`"),
                    _ => error,
                })?;
            chain = chain.over(&base)?;
        }
        Ok(chain)
    }
}

impl PinnedTag {
    /// This tag with `base` below it, which serves what this one has nothing for at a point.
    ///
    /// The folders, look-ups and intervals of such a chain are those of all its tags together. Its
    /// name, revision, hash and state stay those of the first.
    ///
    /// ```
    /// use sagrada_conddb::{AsOf, Batch, Database, Key, Until};
    ///
    /// # let scratch = tempfile::tempdir().unwrap();
    /// # let file = scratch.path().join("conditions.db").display().to_string();
    /// let database = Database::open_or_create(&file)?;
    /// for (tag, since, gain) in [("prod", "run:1", "2.5"), ("mine", "run:200", "2.4")] {
    ///     let mut batch = Batch::new();
    ///     let payload = batch.store(gain.as_bytes(), "text/plain")?;
    ///     batch.put("/Gain", since.parse()?, Until::Open, payload)?;
    ///     database.writer(tag).commit(&batch)?;
    /// }
    /// let chain = database.pin("mine", AsOf::Latest)?.over(&database.pin("prod", AsOf::Latest)?)?;
    /// let (link, _) = chain.answer("/Gain", &"run:150".parse::<Key>()?.into())?;
    /// assert_eq!(link.name(), "prod");
    /// # Ok::<(), sagrada_text::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the two share a tag, or are of different databases.
    pub fn over(&self, base: &Self) -> Result<Self> {
        self.database.check_uuid(base.database.uuid())?;
        let links: Vec<_> = self.links().iter().chain(base.links()).cloned().collect();
        for (position, link) in links.iter().enumerate() {
            let mut earlier = links[..position].iter();
            if let Some(first) = earlier.position(|earlier| earlier.name() == link.name()) {
                let (name, [first, second]) = (link.name(), [first + 1, position + 1]);
                let message =
                    format!("the tag `{name}` is both link {first} and link {second} of the chain");
                return Err(Error::new(errors::REPEATED_NAME, message)
                    .with_hint("name each tag once: `--tag` first, then each `--base-tag`"));
            }
        }
        Ok(Self::of_links(links))
    }

    /// The tags of its chain, each alone, from the first to the last base; or just itself.
    pub fn links(&self) -> &[Self] {
        match &self.links {
            Some(links) => links,
            None => std::slice::from_ref(self),
        }
    }

    /// As [`PinnedTag::lookup`], with the tag of the chain that has the payload or the gap.
    pub fn answer(&self, folder: &str, point: &Point) -> Result<(&Self, Lookup<PayloadRef>)> {
        self.folder(folder)?;
        let (mut validity, mut point) = (Validity::ALWAYS, *point);
        let (mut answering, mut has_begun) = (&self.links()[0], false);
        for (link, own) in self.holders(folder) {
            if own.kind == FolderKind::Time
                && let Some(run) = self.run_for_time(&point)?
            {
                point = point.with(run.start);
            }
            let lookup = link.own_lookup(own, &point).map_err(|error| {
                if error.kind() == errors::KEY_NEEDED && own.kind == FolderKind::Time {
                    return self.explain_missing_time(error, &point);
                }
                error
            })?;
            validity = validity.intersect(&lookup.validity()).unwrap_or(validity);
            match lookup {
                Lookup::Found(payload, _) => return Ok((link, Lookup::Found(payload, validity))),
                Lookup::Gap(_) if !has_begun => (answering, has_begun) = (link, true),
                _ => {}
            }
        }
        if has_begun {
            return Ok((answering, Lookup::Gap(validity)));
        }
        Ok((answering, Lookup::BeforeFirst(validity)))
    }

    /// As [`PinnedTag::intervals`], each with the tag of the chain that it comes from.
    ///
    /// # Errors
    /// Those; or if the folder is keyed by time in one tag, and by run in another.
    pub fn intervals_by_link(
        &self,
        folder: &str,
        range: Option<Span<Key>>,
    ) -> Result<Vec<(&Self, Interval)>> {
        let kind = self.folder(folder)?.kind;
        if let Some(range) = range {
            kind.check(FolderKind::of(range.since()), folder)?;
        }
        let mut merged = Vec::new();
        for (link, own) in self.holders(folder) {
            let intervals = match own.kind {
                same if same == kind => link.own_intervals(own, range)?,
                FolderKind::Timeless => spread(link.own_intervals(own, None)?, kind),
                other => return Err(self.mixed_keys(folder, kind, (link, other))),
            };
            merged = fill_gaps(merged, link, intervals);
            if own.kind == FolderKind::Timeless {
                break;
            }
        }
        // A base is cut only by what was read of the tags above it, which is what lies in the range.
        if let Some(range) = range.filter(|_| self.holders(folder).count() > 1) {
            let inside = |(link, one): (_, Interval)| Some((link, one.clipped(&range)?));
            merged = merged.into_iter().filter_map(inside).collect();
        }
        Ok(merged)
    }

    /// A chain of tags that are each alone and each there once.
    pub(crate) fn of_links(links: Vec<Self>) -> Self {
        let [first, _, ..] = &links[..] else {
            return links[0].clone();
        };
        let mut folders: BTreeMap<&str, Folder> = BTreeMap::new();
        for folder in links.iter().flat_map(Self::all_folders) {
            let merged = folders.entry(&folder.path);
            merged
                .and_modify(|upper| join(upper, folder))
                .or_insert_with(|| folder.clone());
        }
        let mut chain = first.clone();
        chain.set_folders(folders.into_values().collect());
        chain.links = Some(Arc::from(links));
        chain
    }

    fn holders(&self, folder: &str) -> impl Iterator<Item = (&Self, &Folder)> {
        let links = self.links().iter();
        links.filter_map(move |link| Some((link, link.find_folder(folder)?)))
    }

    fn mixed_keys(&self, folder: &str, kind: FolderKind, base: (&Self, FolderKind)) -> Error {
        let upper = self
            .holders(folder)
            .next()
            .map_or("", |(link, _)| link.name());
        let (lower, other) = (base.0.name(), base.1);
        let message = format!(
            "{folder} is keyed by {kind} in `{upper}` and by {other} in `{lower}`, so its \
             intervals are in no one order"
        );
        Error::new(errors::WRONG_KEY_KIND, message).with_hint("list each of the tags alone")
    }
}

/// Counts in the folder of a base tag, unless the upper one leaves it nothing to answer.
fn join(upper: &mut Folder, base: &Folder) {
    if upper.kind == FolderKind::Timeless || upper.root == base.root {
        return;
    }
    upper.intervals += base.intervals;
    let roots = format!("{:?} over {:?}", upper.root, base.root);
    upper.root = Some(Hash::of(roots.as_bytes()));
}

/// The one interval of a timeless folder, over all keys of a kind.
fn spread(mut intervals: Vec<Interval>, kind: FolderKind) -> Vec<Interval> {
    for interval in &mut intervals {
        interval.since = match kind {
            FolderKind::Run => Run::FIRST.into(),
            _ => Time::MIN.into(),
        };
    }
    intervals
}

/// `upper`, with the parts of `lower` that lie in its gaps.
fn fill_gaps<'a>(
    upper: Vec<(&'a PinnedTag, Interval)>,
    link: &'a PinnedTag,
    lower: Vec<Interval>,
) -> Vec<(&'a PinnedTag, Interval)> {
    let mut pieces = Vec::new();
    for interval in lower {
        let first = upper.partition_point(|(_, above)| !above.reaches_past(interval.since));
        let above = upper[first..].iter().map(|(_, above)| above);
        let mut free_from = Some(interval.since);
        for above in above.take_while(|above| interval.reaches_past(above.since)) {
            let gap = free_from.and_then(|since| Span::new(since, Some(above.since)));
            pieces.extend(gap.and_then(|gap| interval.clone().clipped(&gap)));
            free_from = above.until;
        }
        let rest = free_from.and_then(|since| Span::new(since, None));
        pieces.extend(rest.and_then(|rest| interval.clipped(&rest)));
    }
    let mut merged = upper;
    merged.extend(pieces.into_iter().map(|piece| (link, piece)));
    merged.sort_by_key(|(_, interval)| interval.since);
    merged
}
