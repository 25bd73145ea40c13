//! Working out what an operation changes, inside a write's transaction.

use std::collections::{BTreeMap, HashMap};

use sagrada_text::{Error, Result};

use super::connection::Connection;
use super::objects::unknown_payload;
use crate::edit::change::Change;
use crate::edit::lock::Lock;
use crate::edit::request::{Operation, Step};
use crate::edit::{FolderEdit, doubts};
use crate::metadata::declaration;
use crate::model::difference::Contents;
use crate::model::folder::{check_path, check_tag_name, unknown_folder};
use crate::pages::edit::NewPages;
use crate::pages::{Pages, Starts};
use crate::{AsOf, Difference, Folder, Hash, Point, Revision, RevisionId, TagState, errors};

/// What a revision will record.
#[derive(Default)]
pub(crate) struct Draft {
    /// The tag's state afterwards; `None` deletes it.
    pub state: Option<TagState>,
    /// The folders that change; `None` deletes one.
    pub folders: BTreeMap<String, Option<Folder>>,
    /// What those of them that exist were before.
    pub replaced: Vec<Folder>,
    pub summary: String,
    /// In a dry run, where payloads would differ.
    pub differences: Vec<Difference>,
    pub warnings: Vec<String>,
}

/// A write to one tag that is under way.
struct Drafter<'a> {
    connection: &'a mut Connection,
    tag: &'a str,
    step: &'a Step<'a>,
    /// `None` if the tag does not exist.
    state: Option<TagState>,
    /// Read only where it matters, which is in an edit of a locked tag.
    first_safe: Point,
    draft: Draft,
}

impl Connection {
    /// `state` is that of the tag before, if it exists.
    pub(super) fn draft(&mut self, step: &Step<'_>, state: Option<TagState>) -> Result<Draft> {
        let mut drafter = Drafter {
            connection: self,
            tag: &step.tag,
            step,
            state,
            first_safe: Point::default(),
            draft: Draft {
                summary: step.operation.summary(),
                ..Draft::default()
            },
        };
        drafter.draft.state = drafter.apply()?;
        Ok(drafter.draft)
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

impl Drafter<'_> {
    /// Gives the tag's state afterwards.
    fn apply(&mut self) -> Result<Option<TagState>> {
        match &self.step.operation {
            Operation::Edit { folders } => {
                self.check_payloads(folders)?;
                if self.state == Some(TagState::Locked) {
                    self.first_safe = self.connection.first_safe(self.tag)?;
                }
                self.edit(folders)?;
                let after = &self.draft.folders;
                self.connection.check_shapes(self.step, folders, after)?;
                self.drop_idle_declarations(folders)?;
            }
            Operation::Create => self.check_name_is_free()?,
            Operation::Clone {
                from,
                revision,
                hash,
            } => self.clone_from(from, *revision, *hash)?,
            Operation::SetState { state } => {
                self.check_exists()?;
                return Ok(Some(*state));
            }
            Operation::Revert { revision } => {
                let earlier = self.connection.version(self.tag, (*revision).into())?;
                self.replace_folders(earlier.folders)?;
                if !self.draft.folders.is_empty() {
                    self.lock().admit_only_if_open("be reverted")?;
                }
            }
            Operation::Delete => {
                self.check_exists()?;
                self.lock().admit_only_if_open("be deleted")?;
                self.replace_folders(Vec::new())?;
                return Ok(None);
            }
        }
        Ok(Some(self.lock().state))
    }

    fn clone_from(
        &mut self,
        source: &str,
        revision: Option<Revision>,
        hash: Option<Hash>,
    ) -> Result<()> {
        self.check_name_is_free()?;
        check_tag_name(source)?;
        let as_of = revision.map_or(AsOf::Latest, AsOf::Revision);
        let source = self.connection.version(source, as_of)?;
        if let Some(hash) = hash {
            let wanted = RevisionId::new(revision.unwrap_or(source.revision), hash);
            source.require(wanted, &self.connection.address().shown)?;
        }
        self.draft.summary += &format!(" at revision {}", source.revision);
        self.replace_folders(source.folders)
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
                errors::ALREADY_EXISTS,
                format!("the tag `{}` already exists", self.tag),
            )
            .with_hint("choose another name; `sagrada db copy` lays folders over an existing tag")),
        }
    }

    /// No interval may point to a payload that is neither in the batch nor stored.
    fn check_payloads(&mut self, folders: &BTreeMap<String, Vec<Change>>) -> Result<()> {
        let size_in_batch = |hash: &Hash| self.step.payloads?.size_of(hash);
        let mut elsewhere = Vec::new();
        for change in folders.values().flatten() {
            change.check()?;
            let stored = change
                .payload()
                .and_then(|payload| payload.hash().zip(payload.size()));
            elsewhere
                .extend(stored.filter(|(hash, size)| size_in_batch(hash) != Some(*size as usize)));
        }
        // A client does not send the bytes of a dry run.
        if self.step.terms.dry_run {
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

    fn edit(&mut self, folders: &BTreeMap<String, Vec<Change>>) -> Result<()> {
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
            self.lock().keep_past(&edit, self.first_safe)?;
            self.connection
                .check_metadata(self.step, &edit, old.as_ref())?;
            self.draft.warnings.extend(doubts::of(&edit, changes));
            let new = if self.step.terms.dry_run {
                let differences = edit.before.differences(&edit.after, path);
                self.draft.differences.extend(differences);
                old.clone()
            } else {
                self.connection.finish(edit)?
            };
            self.draft.folders.insert(path.clone(), new);
            self.draft.replaced.extend(old);
        }
        Ok(())
    }

    /// A folder that is deleted takes its declaration along, unless the write sets one.
    fn drop_idle_declarations(&mut self, changes: &BTreeMap<String, Vec<Change>>) -> Result<()> {
        let deleted = self.draft.folders.iter().filter(|(_, it)| it.is_none());
        let idle = deleted.map(|(path, _)| declaration::folder_of(path));
        let idle: Vec<_> = idle.filter(|own| !changes.contains_key(own)).collect();
        for path in idle {
            if let Some(old) = self.connection.folder(self.tag, &path)? {
                self.draft.folders.insert(path, None);
                self.draft.replaced.push(old);
            }
        }
        Ok(())
    }

    /// Gives the tag exactly these folders.
    fn replace_folders(&mut self, wanted: Vec<Folder>) -> Result<()> {
        let present = self.connection.folders(self.tag, None)?;
        let mut present: HashMap<_, _> = present
            .into_iter()
            .map(|folder| (folder.path.clone(), folder))
            .collect();
        let mut changed: BTreeMap<_, _> = present.keys().map(|path| (path.clone(), None)).collect();
        changed.extend(
            wanted
                .into_iter()
                .map(|folder| (folder.path.clone(), Some(folder))),
        );
        changed.retain(|path, folder| folder.as_ref() != present.get(path));
        for (path, folder) in &changed {
            let old = present.remove(path);
            if self.step.terms.dry_run {
                let before = self.connection.contents(old.as_ref())?;
                let after = self.connection.contents(folder.as_ref())?;
                let differences = before.differences(&after, path);
                self.draft.differences.extend(differences);
            }
            self.draft.replaced.extend(old);
        }
        self.draft.folders = changed;
        Ok(())
    }
}
