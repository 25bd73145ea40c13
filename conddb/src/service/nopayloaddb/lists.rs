//! Payload lists.

use std::borrow::Cow;

use sagrada_text::{Error, Result};

use super::catalog::unknown;
use super::selection::Source;
use super::{Catalog, Listing, NameKind, Selected, Selection};
use crate::edit::FolderEdit;
use crate::edit::change::Change;
use crate::edit::lock::Lock;
use crate::edit::request::Operation;
use crate::pages::{Pages, Starts};
use crate::sql::connection::params;
use crate::sql::revise::FOLDER_IDS;
use crate::{Folder, FolderKind, Time, errors};

/// Below this, a tag keeps facts about itself. Those folders are no payload lists.
pub const RESERVED_FOLDERS: &str = "/.sagrada/";

/// A folder keyed by run, or a list that no tag has.
#[derive(Debug, Clone)]
pub struct List {
    /// Its id.
    pub id: i64,
    /// Its payload type.
    pub payload_type: String,
    /// The tag that it is attached to.
    pub global_tag: Option<String>,
    /// When it was made.
    pub created: Time,
    /// Its intervals.
    pub folder: Folder,
}

impl List {
    /// `<type>_<id>`.
    pub fn name(&self) -> String {
        format!("{}_{}", self.payload_type, self.id)
    }

    fn of(folder: Folder, tag: Option<&str>, (id, created): (i64, Time)) -> Option<Self> {
        let is_list = folder.kind == FolderKind::Run && !folder.path.starts_with(RESERVED_FOLDERS);
        is_list.then(|| Self {
            id,
            payload_type: folder.path[1..].to_owned(),
            global_tag: tag.map(str::to_owned),
            created,
            folder,
        })
    }
}

/// The SQL condition that `path` is not one of [`RESERVED_FOLDERS`].
pub(super) fn is_not_reserved(path: &str) -> String {
    let length = RESERVED_FOLDERS.len();
    format!("substr({path}, 1, {length}) <> '{RESERVED_FOLDERS}'")
}

/// The SQL for the lists of all tags. Each takes a few steps in an index, however long its history.
pub(super) fn attached_lists() -> String {
    let [kind, root, intervals] = ["kind", "root", "intervals"].map(|column| {
        format!(
            "(SELECT {column} FROM folder_versions v WHERE v.tag = f.tag AND v.path = f.path
              ORDER BY revision DESC LIMIT 1)"
        )
    });
    format!(
        "SELECT f.id, substr(f.path, 2) AS payload_type, f.tag AS global_tag, f.created,
                {root} AS root, {intervals} AS iov_count
         FROM folders f WHERE {} AND {kind} = 'run'",
        is_not_reserved("f.path")
    )
}

impl Catalog<'_> {
    /// The lists of a tag; none for an unknown one.
    pub fn lists_of(&mut self, tag: &str) -> Result<Vec<List>> {
        if crate::model::folder::check_tag_name(tag).is_err() {
            return Ok(Vec::new());
        }
        let mut lists = self
            .select_lists(&Selection::only("global_tag", tag))?
            .items;
        lists.sort_by(|one, other| one.payload_type.cmp(&other.payload_type));
        Ok(lists)
    }

    /// The lists that are wanted, attached or not.
    pub fn select_lists(&mut self, selection: &Selection) -> Result<Selected<List>> {
        let sql = format!(
            "SELECT lists.*, payload_type || '_' || CAST(id AS TEXT) AS name FROM (
                 {} UNION ALL
                 SELECT id, type, CAST(NULL AS TEXT), created, root, intervals FROM npdb_lists WHERE {}
             ) AS lists",
            attached_lists(),
            is_not_reserved("'/' || type")
        );
        let source = Source {
            listing: &Listing::LISTS,
            sql: &sql,
            columns: "id, payload_type, global_tag, created, root, iov_count",
        };
        self.select(&source, selection, |row| {
            let payload_type: String = row.get(1)?;
            let folder = Folder {
                path: format!("/{payload_type}"),
                kind: FolderKind::Run,
                root: row.hash(4)?,
                intervals: row.count(5)?,
            };
            Ok(List {
                id: row.get(0)?,
                payload_type,
                global_tag: row.get(2)?,
                created: row.time(3)?,
                folder,
            })
        })
    }

    fn unattached_list(&mut self, id: i64) -> Result<Option<List>> {
        let sql =
            "SELECT '/' || type, 'run', root, intervals, created FROM npdb_lists WHERE id = $1";
        let list = self.connection.one(sql, &params![id], |row| {
            let id = (id, row.time(4)?);
            Ok(row.folder()?.and_then(|folder| List::of(folder, None, id)))
        })?;
        Ok(list.flatten())
    }

    /// The list with an id, if there is one.
    pub fn list(&mut self, id: i64) -> Result<Option<List>> {
        let sql = "SELECT tag, path, created FROM folders WHERE id = $1";
        let place = self.connection.one(sql, &params![id], |row| {
            Ok((row.get(0)?, row.get(1)?, row.time(2)?))
        })?;
        let Some((tag, path, created)): Option<(String, String, _)> = place else {
            return self.unattached_list(id);
        };
        let folder = self.connection.folder(&tag, &path)?;
        Ok(folder.and_then(|folder| List::of(folder, Some(&tag), (id, created))))
    }

    pub(super) fn find_list(&mut self, name: &str) -> Result<Option<List>> {
        let id = name.rsplit('_').next().and_then(|id| id.parse().ok());
        let list = self.list(id.unwrap_or_default())?;
        Ok(list.filter(|list| list.name() == name))
    }

    /// A list that must exist.
    pub fn list_named(&mut self, name: &str) -> Result<List> {
        self.find_list(name)?
            .ok_or_else(|| unknown("payload list", name))
    }

    /// The list that a request is about to change.
    pub(super) fn list_to_change(&mut self, name: &str) -> Result<List> {
        let list = self.list_named(name)?;
        self.check_scope(&list.payload_type)?;
        Ok(list)
    }

    /// Makes an unattached list.
    pub fn create_list(&mut self, payload_type: &str) -> Result<List> {
        self.check_scope(payload_type)?;
        self.named(NameKind::Type, payload_type)?;
        let list = List {
            id: self.connection.take_numbers(FOLDER_IDS, 1)?,
            payload_type: payload_type.to_owned(),
            global_tag: None,
            created: self.connection.now()?,
            folder: Folder::new(&format!("/{payload_type}"), FolderKind::Run, None),
        };
        self.keep_unattached(&list, &list.folder)?;
        Ok(list)
    }

    /// Attaches a list to a tag, in the place of that tag's list of the same type.
    pub fn attach_list(&mut self, name: &str, tag: &str) -> Result<List> {
        let (list, target) = (self.list_to_change(name)?, self.global_tag(tag)?);
        let path = &list.folder.path;
        if let Some(present) = self.connection.folder(tag, path)? {
            present.kind.check(FolderKind::Run, path)?;
            let lock = Lock {
                tag,
                state: target.state,
            };
            lock.admit_only_if_open(&format!(
                "take another list of the type `{}`",
                list.payload_type
            ))?;
        }
        if list.global_tag.as_deref() == Some(tag) {
            return Ok(list);
        }
        let replaced = self
            .lists_of(tag)?
            .into_iter()
            .find(|other| other.folder.path == *path);
        for leaving in replaced.iter().chain([&list]) {
            self.detach(leaving)?;
        }
        let intervals = self
            .connection
            .intervals(list.folder.root, Starts::default())?;
        let mut changes = vec![Change::Declare {
            kind: FolderKind::Run,
        }];
        changes.extend(
            intervals
                .into_iter()
                .rev()
                .map(|interval| Change::Lay { interval }),
        );
        let attached = List {
            global_tag: Some(tag.to_owned()),
            ..list
        };
        self.edit(&attached, changes)?;
        self.connection.run(
            "DELETE FROM npdb_lists WHERE id = $1",
            &params![attached.id],
        )?;
        let sql = "UPDATE folders SET id = $1, created = $2 WHERE tag = $3 AND path = $4";
        self.connection.run(
            sql,
            &params![attached.id, attached.created, tag, &attached.folder.path],
        )?;
        Ok(attached)
    }

    /// Deletes a list that has no rows.
    pub fn delete_list(&mut self, name: &str) -> Result<()> {
        let list = self.list_to_change(name)?;
        if list.folder.intervals > 0 {
            let message = format!(
                "the payload list `{name}` has {} rows",
                list.folder.intervals
            );
            return Err(Error::new(errors::CONFLICT, message));
        }
        self.detach(&list)?;
        self.connection
            .run("DELETE FROM npdb_lists WHERE id = $1", &params![list.id])
    }

    /// The list takes its id along, so the folder's path gets a new one.
    fn detach(&mut self, list: &List) -> Result<()> {
        if list.global_tag.is_some() {
            self.edit(list, vec![Change::Delete])?;
            let unused = self.connection.take_numbers(FOLDER_IDS, 1)?;
            self.connection.run(
                "UPDATE folders SET id = $2 WHERE id = $1",
                &params![list.id, unused],
            )?;
        }
        self.keep_unattached(list, &list.folder)
    }

    fn keep_unattached(&mut self, list: &List, folder: &Folder) -> Result<()> {
        let sql = "INSERT INTO npdb_lists VALUES ($1, $2, $3, $4, $5)
                   ON CONFLICT (id) DO UPDATE SET root = $4, intervals = $5";
        let values = params![
            list.id,
            &list.payload_type,
            list.created,
            folder.root.as_ref(),
            folder.intervals
        ];
        self.connection.run(sql, &values)
    }

    /// Changes a list, and tells whether that made a difference.
    pub(super) fn edit(&mut self, list: &List, changes: Vec<Change>) -> Result<bool> {
        let path = &list.folder.path;
        if let Some(tag) = &list.global_tag {
            let folders = Cow::Owned([(path.clone(), changes)].into());
            return Ok(self.revise(tag, Operation::Edit { folders })?.changed);
        }
        let edit = FolderEdit::new(self.connection, ("", path), Some(&list.folder), &changes)?;
        let changed = edit.before != edit.after;
        if let Some(folder) = self.connection.finish(edit)? {
            self.keep_unattached(list, &folder)?;
        }
        Ok(changed)
    }
}
