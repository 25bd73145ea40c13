//! A tag as one SQLite file.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use sagrada_text::{Error, Replacement, Result};

use super::{Cut, Exported, create_parent, taken};
use crate::edit::request::Terms;
use crate::model::history::LogFilter;
use crate::model::identity::Extent;
use crate::model::seal::{FolderDigest, Seal};
use crate::pages::Starts;
use crate::pages::edit::NewPages;
use crate::sql::address::{Address, FileAccess};
use crate::sql::connection::Connection;
use crate::sql::draft::Draft;
use crate::{Database, Folder, Key, PinnedTag, Revision, Span, errors};

impl PinnedTag {
    /// Writes this revision of the tag as a file that needs nothing else, and takes no writes.
    ///
    /// It keeps the UUID and the revision's number and hash, so what is pinned runs on it too. It
    /// refuses points outside `ranges`, which may hold one range of times and one of runs. Only an
    /// earlier export at `out` is replaced. Of a chain it holds every tag.
    ///
    /// # Errors
    /// If `out` holds anything else, or the ranges lie outside those of the export that this is.
    pub fn export(&self, out: &Path, ranges: &[Span<Key>]) -> Result<Exported> {
        self.database().inputs().protect_from(out)?;
        let is_export = |database: Database| database.is_export();
        if out.exists() && !Database::open_read_only(&out.to_string_lossy()).is_ok_and(is_export) {
            return Err(taken(out));
        }
        let mut exported = Exported::default();
        let cut = Cut::new(self, ranges, &mut exported.notes)?;
        create_parent(out)?;
        let file = Replacement::of_file(out)?;
        let mut address = Address::file(file.draft(), FileAccess::Create);
        address.shown = out.display().to_string();
        self.fill(
            &mut Connection::open(&Arc::new(address))?,
            &cut,
            &mut exported,
        )?;
        file.publish()?;
        Ok(exported)
    }

    fn fill(&self, file: &mut Connection, cut: &Cut, exported: &mut Exported) -> Result<()> {
        file.begin_write()?;
        file.migrate(0)?;
        let mut last_alike = self.database().latest_revision()?;
        for link in self.links() {
            let folders = link.copy_folders(file, cut, exported)?;
            if let Some(next) = link.record_origin(file, folders)? {
                last_alike = last_alike.min(Revision::new(next.number() - 1));
            }
        }
        let names = self.links().iter().map(|link| link.name().to_owned());
        let ranges = cut.0.iter().map(|range| (range.since(), range.until()));
        let extent = Extent {
            revision: last_alike,
            time: self.known_until(),
            ranges: ranges.collect(),
            chain: names.filter(|_| self.links().len() > 1).collect(),
        };
        if self.links().iter().any(|link| link.revision() > last_alike) {
            let message = format!("the database never held {self}, all at one time");
            return Err(Error::new(errors::BAD_EXPORT, message)
                .with_hint("pin all tags of the chain as of one revision"));
        }
        file.set_header("uuid", self.database().uuid())?;
        file.set_header("export", &serde_json::json!(extent).to_string())?;
        file.end_write(true)
    }

    fn copy_folders(
        &self,
        file: &mut Connection,
        cut: &Cut,
        exported: &mut Exported,
    ) -> Result<BTreeMap<String, Option<Folder>>> {
        let mut folders = BTreeMap::new();
        let mut copied = HashSet::new();
        for folder in self.all_folders() {
            // The interval before the range stays, to tell a gap from "before the first".
            let intervals = self.stored_intervals(folder, cut.range(folder.kind))?;
            exported.count(folder, intervals.len());
            let hashes = intervals
                .iter()
                .filter_map(|interval| interval.payload.hash());
            let fetch = |hash| Ok((hash, self.database().payload(&hash)?.to_vec()));
            file.store_objects(hashes.filter(|hash| copied.insert(*hash)).map(fetch))?;

            let mut pages = NewPages::default();
            let top = pages.replace(file, None, Starts::default(), intervals)?;
            file.store_objects(pages.0.into_iter().map(Ok))?;
            folders.insert(
                folder.path.clone(),
                Some(Folder::new(&folder.path, folder.kind, top)),
            );
        }
        Ok(folders)
    }

    /// Gives the tag's next revision in its origin, if it has one.
    fn record_origin(
        &self,
        file: &mut Connection,
        folders: BTreeMap<String, Option<Folder>>,
    ) -> Result<Option<Revision>> {
        let origin = self.database().engine();
        let before = Revision::new(self.revision().number() - 1);
        let mut log = origin
            .log(LogFilter::of_tag(self.name()), before, 2)?
            .into_iter();
        let (own, next) = (log.next(), log.next());
        // The log is that of this revision only if the database was not restored meanwhile.
        if self.hash().is_some() {
            origin.version(self.name(), self.as_of())?;
        }
        let terms = own.as_ref().map_or_else(Terms::default, |entry| Terms {
            author: entry.author.clone(),
            comment: entry.comment.clone(),
            token: entry.token.clone(),
            ..Terms::default()
        });
        let summary = own.map(|entry| entry.summary).unwrap_or_default();
        let (state, digest) = (
            Some(self.state()),
            FolderDigest::of(folders.values().flatten()),
        );
        // Its pages are not those of its origin, whose hash it keeps as that of its predecessor.
        let seal = Seal::new(self.name(), self.revision(), state, digest, self.hash());
        let draft = Draft {
            state,
            folders,
            summary,
            ..Draft::default()
        };
        file.record(
            self.name(),
            (self.revision(), self.version().time, seal),
            &draft,
            &terms,
        )?;
        Ok(next.map(|next| next.revision))
    }
}
