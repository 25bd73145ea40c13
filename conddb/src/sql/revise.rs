//! Turning an operation into a revision, inside a write's transaction.

use std::collections::{BTreeMap, HashMap};

use sagrada_text::{Error, Result};

use super::connection::{Connection, params};
use super::history::Tip;
use super::objects::unknown_payload;
use crate::model::counted;
use crate::model::difference::Contents;
use crate::model::folder::{check_path, check_tag_name, unknown_folder};
use crate::pages::edit::NewPages;
use crate::pages::{Pages, Starts};
use crate::service::nopayloaddb::NameKind;
use crate::write::FolderEdit;
use crate::write::change::Change;
use crate::write::lock::Lock;
use crate::write::request::{Operation, Terms};
use crate::write::spool::Spool;
use crate::{
    AsOf, Difference, Folder, FolderKind, Receipt, Revision, TagState, Time, Until, codes,
};

/// The counter of the ids of folders and of unattached payload lists.
pub(crate) const FOLDER_IDS: &str = "folders";

/// What a revision will record.
pub(crate) struct Draft {
    /// The tag's state afterwards; `None` deletes it.
    pub state: Option<TagState>,
    /// The folders that change; `None` deletes one.
    pub folders: BTreeMap<String, Option<Folder>>,
    pub summary: String,
}

/// A write to one tag that is under way.
struct Reviser<'a> {
    connection: &'a mut Connection,
    tag: &'a str,
    terms: &'a Terms,
    /// `None` if the tag does not exist.
    state: Option<TagState>,
    differences: Vec<Difference>,
    warnings: Vec<String>,
}

impl Connection {
    pub(crate) fn revise(
        &mut self,
        tag: &str,
        operation: &Operation<'_>,
        terms: &Terms,
        payloads: &Spool,
    ) -> Result<Receipt> {
        check_tag_name(tag)?;
        terms
            .scope
            .iter()
            .try_for_each(|scope| scope.check(tag, operation))?;
        if let Some(receipt) = self.earlier_receipt(tag, terms)? {
            return Ok(receipt);
        }
        let tip = self.tip(tag, None)?;
        self.check_expectation(tag, tip, terms.expect)?;
        let state = tip.and_then(|tip| tip.state);
        let (differences, warnings) = (Vec::new(), Vec::new());
        let mut reviser = Reviser {
            connection: self,
            tag,
            terms,
            state,
            differences,
            warnings,
        };
        let draft = reviser.draft(operation, payloads)?;
        let mut receipt = Receipt {
            revision: tip.map(|tip| tip.revision).unwrap_or_default(),
            changed: draft.state != state || !draft.folders.is_empty(),
            tag_created: state.is_none(),
            summary: draft.summary.clone(),
            differences: reviser.differences,
            warnings: reviser.warnings,
        };
        if receipt.changed && !terms.dry_run {
            self.store_objects(payloads.payloads())?;
            receipt.revision = self.add_revision(tag, &draft, terms)?;
        }
        Ok(receipt)
    }

    /// The receipt of this very request, if it was carried out and only its answer was lost.
    fn earlier_receipt(&mut self, tag: &str, terms: &Terms) -> Result<Option<Receipt>> {
        let sql = "SELECT number, summary, tag FROM revisions WHERE request = $1";
        let request = terms.request.as_deref().map(storable);
        let receipts = self.all(sql, &params![request.as_deref()], |row| {
            Ok((row.get::<&str>(2)? == tag).then_some(Receipt {
                revision: row.revision(0)?,
                changed: true,
                tag_created: false,
                summary: row.get(1)?,
                differences: Vec::new(),
                warnings: Vec::new(),
            }))
        })?;
        Ok(receipts.into_iter().flatten().next())
    }

    fn check_expectation(
        &mut self,
        tag: &str,
        tip: Option<Tip>,
        expected: Option<Revision>,
    ) -> Result<()> {
        let Some(expected) = expected else {
            return Ok(());
        };
        self.horizon(AsOf::Revision(expected), None)?;
        let Some(Tip { revision, .. }) = tip.filter(|tip| tip.revision > expected) else {
            return Ok(());
        };
        let message =
            format!("the tag `{tag}` is at revision {revision}, and {expected} was expected");
        let note = |error: Error, entry: &crate::LogEntry| {
            error.with_note(format!(
                "revision {} by {}: {}",
                entry.revision, entry.author, entry.summary
            ))
        };
        let unseen = self.log(Some(tag), expected, 5)?;
        let error = unseen
            .iter()
            .fold(Error::new(codes::CONFLICT, message), note);
        Err(error.with_hint(format!(
            "look at what changed, then expect revision {revision}"
        )))
    }

    pub(crate) fn add_revision(
        &mut self,
        tag: &str,
        draft: &Draft,
        terms: &Terms,
    ) -> Result<Revision> {
        let sql = "SELECT number, time FROM revisions ORDER BY number DESC LIMIT 1";
        let last = self.one(sql, &[], |row| Ok((row.count(0)?, row.get::<i64>(1)?)))?;
        let (last_number, last_time) = last.unwrap_or_default();
        // Times rise with the numbers, even if a clock is set back.
        let time = self.now()?.max(Time::from_nanos(last_time + 1));
        let revision = Revision::new(last_number + 1);
        self.record(tag, (revision, time), draft, terms)?;
        Ok(revision)
    }

    pub(crate) fn record(
        &mut self,
        tag: &str,
        (revision, time): (Revision, Time),
        draft: &Draft,
        terms: &Terms,
    ) -> Result<()> {
        let (author, comment) = (storable(&terms.author), storable(&terms.comment));
        let (state, token) = (draft.state.map(TagState::name), terms.token.as_deref());
        let request = terms.request.as_deref().map(storable);
        self.run(
            "INSERT INTO revisions VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
            &params![
                revision,
                time,
                tag,
                state,
                &author,
                token,
                &comment,
                &draft.summary,
                request.as_deref()
            ],
        )?;
        self.run(
            "INSERT INTO tags VALUES ($1, $2, $2) ON CONFLICT (name) DO UPDATE SET latest = $2",
            &params![tag, revision],
        )?;
        let (mut names, mut versions, mut types) = (Vec::new(), Vec::new(), Vec::new());
        let first_id = self.take_numbers(FOLDER_IDS, draft.folders.len() as i64)?;
        for (id, (path, folder)) in (first_id..).zip(&draft.folders) {
            let folder = folder.as_ref();
            let kind = folder.map(|folder| folder.kind.name());
            let root = folder.and_then(|folder| folder.root.as_ref());
            let intervals = folder.map_or(0, |folder| folder.intervals);
            names.extend(params![tag, path, id, time]);
            if kind == Some(FolderKind::Run.name()) {
                types.extend(params![NameKind::Type.name(), &path[1..], id, time]);
            }
            versions.extend(params![tag, path, revision, kind, root, intervals]);
        }
        self.insert("folders", 4, &names)?;
        // Clients of nopayloaddb know a folder that is keyed by run as a payload type.
        self.insert("npdb_names", 4, &types)?;
        self.insert("folder_versions", 6, &versions)
    }

    pub(crate) fn contents(&mut self, folder: Option<&Folder>) -> Result<Contents> {
        let root = folder.and_then(|folder| folder.root);
        Ok(Contents {
            kind: folder.map(|folder| folder.kind),
            intervals: self.intervals(root, Starts::default())?,
        })
    }

    /// Stores the pages of a folder as an edit leaves it.
    pub(crate) fn finish(&mut self, edit: FolderEdit<'_>) -> Result<Option<Folder>> {
        let mut pages = NewPages::default();
        let folder = edit.into_folder(self, &mut pages)?;
        self.store_objects(pages.0.into_iter().map(Ok))?;
        Ok(folder)
    }
}

impl Reviser<'_> {
    fn draft(&mut self, operation: &Operation<'_>, payloads: &Spool) -> Result<Draft> {
        let (state, folders, summary) = match operation {
            Operation::Edit { folders } => {
                self.check_payloads(folders, payloads)?;
                (
                    Some(self.lock().state),
                    self.edit(folders)?,
                    summary_of(folders),
                )
            }
            Operation::Create => {
                self.check_name_is_free()?;
                (Some(TagState::Open), BTreeMap::new(), "create".to_owned())
            }
            Operation::Clone { from, revision } => {
                self.check_name_is_free()?;
                check_tag_name(from)?;
                let up_to = self
                    .connection
                    .horizon(revision.map_or(AsOf::Latest, AsOf::Revision), None)?;
                let source = self.connection.version(from, up_to)?;
                let summary = format!("clone `{from}` at revision {}", source.revision);
                (
                    Some(TagState::Open),
                    self.replace_folders(source.folders)?,
                    summary,
                )
            }
            Operation::SetState { state } => {
                self.check_exists()?;
                (Some(*state), BTreeMap::new(), format!("set {state}"))
            }
            Operation::Revert { revision } => {
                let up_to = self.connection.horizon(AsOf::Revision(*revision), None)?;
                let earlier = self.connection.version(self.tag, up_to)?;
                let folders = self.replace_folders(earlier.folders)?;
                if !folders.is_empty() {
                    self.lock().admit_only_if_open("be reverted")?;
                }
                (
                    Some(self.lock().state),
                    folders,
                    format!("revert to revision {revision}"),
                )
            }
            Operation::Delete => {
                self.check_exists()?;
                self.lock().admit_only_if_open("be deleted")?;
                (
                    None,
                    self.replace_folders(Vec::new())?,
                    "delete the tag".to_owned(),
                )
            }
        };
        Ok(Draft {
            state,
            folders,
            summary,
        })
    }

    fn lock(&self) -> Lock<'_> {
        let state = self.state.unwrap_or(TagState::Open);
        Lock {
            tag: self.tag,
            state,
        }
    }

    fn check_exists(&mut self) -> Result<()> {
        match self.state {
            Some(_) => Ok(()),
            None => Err(self.connection.unknown_tag(self.tag, None)?),
        }
    }

    fn check_name_is_free(&self) -> Result<()> {
        match self.state {
            None => Ok(()),
            Some(_) => Err(Error::new(
                codes::ALREADY_EXISTS,
                format!("the tag `{}` already exists", self.tag),
            )
            .with_hint("choose another name; `sagrada db copy` lays folders over an existing tag")),
        }
    }

    /// No interval may point to a payload that is neither in the batch nor stored.
    fn check_payloads(
        &mut self,
        folders: &BTreeMap<String, Vec<Change>>,
        payloads: &Spool,
    ) -> Result<()> {
        let mut elsewhere = Vec::new();
        for change in folders.values().flatten() {
            change.check()?;
            let stored = change
                .payload()
                .and_then(|payload| payload.hash().zip(payload.size()));
            elsewhere.extend(
                stored.filter(|(hash, size)| payloads.size_of(hash) != Some(*size as usize)),
            );
        }
        // A client does not send the bytes of a dry run.
        if self.terms.dry_run {
            return Ok(());
        }
        elsewhere.sort_unstable();
        elsewhere.dedup();
        let hashes: Vec<_> = elsewhere.iter().map(|(hash, _)| *hash).collect();
        let sizes = self.connection.object_sizes(&hashes)?;
        match elsewhere
            .iter()
            .find(|(hash, size)| sizes.get(hash) != Some(size))
        {
            Some((hash, size)) => Err(unknown_payload(hash, &self.connection.address().shown)
                .with_note(format!("the write says that it has {size} bytes"))),
            None => Ok(()),
        }
    }

    fn edit(
        &mut self,
        folders: &BTreeMap<String, Vec<Change>>,
    ) -> Result<BTreeMap<String, Option<Folder>>> {
        let mut changed = BTreeMap::new();
        for (path, changes) in folders {
            check_path(path)?;
            let old = self.connection.folder(self.tag, path)?;
            if old.is_none()
                && matches!(changes.first(), Some(Change::Erase { .. } | Change::Delete))
            {
                self.check_exists()?;
                let known = self.connection.folders(self.tag, None)?;
                return Err(unknown_folder(
                    path,
                    self.tag,
                    known.iter().map(|folder| folder.path.as_str()),
                ));
            }
            let mut edit =
                FolderEdit::new(self.connection, (self.tag, path), old.as_ref(), changes)?;
            if !self.lock().admit(&mut edit)? {
                continue;
            }
            self.warnings.extend(edit.side_effect(changes).map(|gap| {
let (since, until) = (gap.since, Until::from(gap.until));
format!("{path} gets the gap [{since}, {until}), since an \"until next\" interval now ends earlier")
}));
            let new = if self.terms.dry_run {
                self.differences
                    .extend(edit.before.differences(&edit.after, path));
                old
            } else {
                self.connection.finish(edit)?
            };
            changed.insert(path.clone(), new);
        }
        Ok(changed)
    }

    /// What changes if the tag gets exactly these folders.
    fn replace_folders(&mut self, wanted: Vec<Folder>) -> Result<BTreeMap<String, Option<Folder>>> {
        let present = self.connection.folders(self.tag, None)?;
        let present: HashMap<_, _> = present
            .iter()
            .map(|folder| (&folder.path, folder))
            .collect();
        let mut changed: BTreeMap<_, _> =
            present.keys().map(|path| ((*path).clone(), None)).collect();
        changed.extend(
            wanted
                .into_iter()
                .map(|folder| (folder.path.clone(), Some(folder))),
        );
        changed.retain(|path, folder| folder.as_ref() != present.get(path).copied());
        if self.terms.dry_run {
            for (path, folder) in &changed {
                let before = self.connection.contents(present.get(path).copied())?;
                let after = self.connection.contents(folder.as_ref())?;
                self.differences.extend(before.differences(&after, path));
            }
        }
        Ok(changed)
    }
}

fn summary_of(folders: &BTreeMap<String, Vec<Change>>) -> String {
    let place = match folders.first_key_value() {
        Some((path, _)) if folders.len() == 1 => path.clone(),
        _ => counted(folders.len(), "folder"),
    };
    let changes = || folders.values().flatten();
    let written = changes()
        .filter(|change| change.payload().is_some())
        .count();
    if changes().all(|change| matches!(change, Change::Delete)) && !folders.is_empty() {
        format!("delete {place}")
    } else if written == 0 && changes().any(|change| matches!(change, Change::Erase { .. })) {
        format!("erase in {place}")
    } else {
        format!("put {} into {place}", counted(written, "interval"))
    }
}

/// PostgreSQL's text cannot hold a NUL.
fn storable(text: &str) -> String {
    text.replace('\0', "\u{FFFD}")
}
