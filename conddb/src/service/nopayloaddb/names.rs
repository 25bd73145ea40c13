//! Statuses and payload types.

use sagrada_text::{Error, Result};

use super::catalog::unknown;
use super::lists::is_not_reserved;
use super::selection::Source;
use super::{Catalog, Listing, RESERVED_FOLDERS, Selected, Selection};
use crate::model::folder::check_path;
use crate::sql::connection::{Row, params};
use crate::sql::revise::FOLDER_IDS;
use crate::sql::tokens::SERVICE_CHANGES;
use crate::{Time, errors};

/// The counter that holds the last revision whose folders are among the stored payload types.
const TYPES_ADOPTED: &str = "npdb_types_adopted";

/// The two kinds of object that are only a name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NameKind {
    /// A global tag's status.
    Status,
    /// A payload type.
    Type,
}

/// A status or a payload type.
#[derive(Debug, Clone)]
pub struct Named {
    /// Its id.
    pub id: i64,
    /// Its name.
    pub name: String,
    /// When it was made.
    pub created: Time,
}

impl NameKind {
    fn name(self) -> &'static str {
        match self {
            Self::Status => "status",
            Self::Type => "payload type",
        }
    }
}

impl Catalog<'_> {
    /// All statuses, or all payload types.
    pub fn names(&mut self, kind: NameKind) -> Result<Vec<Named>> {
        if kind == NameKind::Type {
            return Ok(self.select_types(&Selection::default())?.items);
        }
        let sql = "SELECT id, name, created FROM npdb_names WHERE kind = $1 ORDER BY id";
        self.connection.all(sql, &params![kind.name()], named_of)
    }

    /// The payload types that are wanted.
    pub fn select_types(&mut self, selection: &Selection) -> Result<Selected<Named>> {
        let sql = format!(
            "SELECT id, name, created FROM npdb_names WHERE kind = '{}' AND {} UNION ALL {}",
            NameKind::Type.name(),
            is_not_reserved("'/' || name"),
            new_types()
        );
        let source = Source {
            listing: &Listing::TYPES,
            sql: &sql,
            columns: "id, name, created",
        };
        self.select(&source, selection, named_of)
    }

    /// One that must exist.
    pub fn named(&mut self, kind: NameKind, name: &str) -> Result<Named> {
        let all = self.names(kind)?;
        all.iter()
            .find(|named| named.name == name)
            .cloned()
            .ok_or_else(|| {
                unknown(kind.name(), name)
                    .suggesting(name, all.iter().map(|named| named.name.as_str()))
            })
    }

    /// Makes one.
    pub fn create_name(&mut self, kind: NameKind, name: &str) -> Result<Named> {
        if kind == NameKind::Type {
            self.check_scope(name)?;
        }
        if self.names(kind)?.iter().any(|named| named.name == name) {
            return Err(Error::new(
                errors::ALREADY_EXISTS,
                format!("the {} `{name}` already exists", kind.name()),
            ));
        }
        let counter = match kind {
            NameKind::Status => SERVICE_CHANGES,
            NameKind::Type => check_type_name(name).map(|()| FOLDER_IDS)?,
        };
        let (id, created) = (
            self.connection.take_numbers(counter, 1)?,
            self.connection.now()?,
        );
        self.connection
            .insert("npdb_names", 4, &params![kind.name(), name, id, created])?;
        Ok(Named {
            id,
            name: name.to_owned(),
            created,
        })
    }

    /// Deletes a payload type that no list has.
    pub fn delete_type(&mut self, name: &str) -> Result<()> {
        self.check_scope(name)?;
        self.named(NameKind::Type, name)?;
        match self
            .select_lists(&Selection::only("payload_type", name))?
            .count
        {
            0 => {
                let sql = "DELETE FROM npdb_names WHERE kind = $1 AND name = $2";
                self.connection
                    .run(sql, &params![NameKind::Type.name(), name])
            }
            lists => Err(Error::new(
                errors::CONFLICT,
                format!("the payload type `{name}` is used by {lists} lists"),
            )),
        }
    }

    /// Stores the new types, which then last until a client deletes them.
    pub(super) fn adopt_types(&mut self) -> Result<()> {
        let types = self.connection.all(&new_types(), &[], named_of)?;
        let kind = NameKind::Type.name();
        let cells = types
            .iter()
            .flat_map(|one| params![kind, &one.name, one.id, one.created]);
        self.connection
            .insert("npdb_names", 4, &cells.collect::<Vec<_>>())?;
        let sql = "UPDATE counters SET value = (SELECT coalesce(max(number), 0) FROM revisions) WHERE name = $1";
        self.connection.run(sql, &params![TYPES_ADOPTED])
    }
}

/// The SQL for the folders keyed by run that other routes have written since
/// [`Catalog::adopt_types`]. To these clients, each is a payload type.
fn new_types() -> String {
    // Before there was this counter, every write stored its types itself, and none is new.
    let adopted = format!("(SELECT value FROM counters WHERE name = '{TYPES_ADOPTED}')");
    format!(
        "SELECT id, substr(path, 2), created FROM folders WHERE id IN (
             SELECT min(f.id) FROM folders f
             WHERE f.tag IN (SELECT name FROM tags WHERE latest > {adopted}) AND {}
             AND NOT EXISTS (SELECT 1 FROM npdb_names n WHERE n.kind = '{}' AND n.name = substr(f.path, 2))
             AND EXISTS (SELECT 1 FROM folder_versions v WHERE v.tag = f.tag AND v.path = f.path
                         AND v.revision > {adopted} AND v.kind = 'run')
             GROUP BY f.path)",
        is_not_reserved("f.path"),
        NameKind::Type.name()
    )
}

fn check_type_name(name: &str) -> Result<()> {
    let path = format!("/{name}");
    if path.starts_with(RESERVED_FOLDERS) {
        let message =
            format!("`{name}` cannot be a payload type: {RESERVED_FOLDERS} is sagrada's own");
        return Err(Error::new(errors::BAD_NAME, message));
    }
    check_path(&path)
}

fn named_of(row: &Row<'_>) -> Result<Named> {
    Ok(Named {
        id: row.get(0)?,
        name: row.get(1)?,
        created: row.time(2)?,
    })
}
