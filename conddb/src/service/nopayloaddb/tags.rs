//! Global tags.

use sagrada_text::Result;

use super::lists::attached_lists;
use super::selection::Source;
use super::{Catalog, Listing, NameKind, Named, Selected, Selection};
use crate::edit::request::Operation;
use crate::sql::connection::params;
use crate::sql::tokens::SERVICE_CHANGES;
use crate::{Revision, TagState, Time};

/// A tag.
#[derive(Debug, Clone)]
pub struct GlobalTag {
    /// Its first revision.
    pub id: i64,
    /// Its name.
    pub name: String,
    /// Who made it, if they said.
    pub author: Option<String>,
    /// Its status. That has the id 0 if no client has made it yet.
    pub status: Named,
    /// When it was made.
    pub created: Time,
    /// When it last changed.
    pub updated: Time,
    /// Its last revision.
    pub revision: Revision,
    pub(super) state: TagState,
}

/// Only two statuses have an effect.
fn state_of(status: &str) -> TagState {
    match status {
        "locked" => TagState::Locked,
        "frozen" => TagState::Frozen,
        _ => TagState::Open,
    }
}

/// The SQL for all tags. The state decides over the status, since another route may have set it.
fn all_tags() -> String {
    let own_lists = format!(
        "FROM ({}) AS lists WHERE global_tag = t.name",
        attached_lists()
    );
    format!(
        "SELECT t.created AS id, t.name,
                CASE WHEN n.name IS NULL THEN earliest.author ELSE n.author END AS author,
                CASE WHEN newest.state IN ('locked', 'frozen') THEN newest.state
                     WHEN n.status NOT IN ('locked', 'frozen') THEN n.status
                     ELSE 'unlocked' END AS status,
                coalesce(n.created, earliest.time) AS created, newest.time AS updated,
                newest.number AS revision,
                (SELECT count(*) {own_lists}) AS payload_lists_count,
                (SELECT coalesce(sum(iov_count), 0) {own_lists}) AS payload_iov_count
         FROM tags t JOIN revisions earliest ON earliest.number = t.created
         JOIN revisions newest ON newest.number = t.latest LEFT JOIN npdb_tags n ON n.name = t.name
         WHERE newest.state IS NOT NULL"
    )
}

impl Catalog<'_> {
    /// All of them.
    pub fn global_tags(&mut self) -> Result<Vec<GlobalTag>> {
        Ok(self.select_tags(&Selection::default())?.items)
    }

    /// One that must exist.
    pub fn global_tag(&mut self, name: &str) -> Result<GlobalTag> {
        crate::model::folder::check_tag_name(name)
            .map_err(|_| super::catalog::unknown("global tag", name.escape_debug()))?;
        match self
            .select_tags(&Selection::only("name", name))?
            .items
            .pop()
        {
            Some(tag) => Ok(tag),
            None => Err(self.connection.unknown_tag(name, None)?),
        }
    }

    /// Those that are wanted.
    pub fn select_tags(&mut self, selection: &Selection) -> Result<Selected<GlobalTag>> {
        let statuses = self.names(NameKind::Status)?;
        // Without the two counts, which the engines then work out only to sort by them.
        let source = Source {
            listing: &Listing::TAGS,
            sql: &all_tags(),
            columns: "id, name, author, status, created, updated, revision",
        };
        self.select(&source, selection, |row| {
            let (status, created): (&str, _) = (row.get(3)?, row.time(4)?);
            let listed = statuses.iter().find(|named| named.name == status).cloned();
            Ok(GlobalTag {
                id: row.get(0)?,
                name: row.get(1)?,
                author: row.get(2)?,
                status: listed.unwrap_or(Named {
                    id: 0,
                    name: status.to_owned(),
                    created,
                }),
                created,
                updated: row.time(5)?,
                revision: row.revision(6)?,
                state: state_of(status),
            })
        })
    }

    /// Makes one with no lists.
    pub fn create_global_tag(
        &mut self,
        name: &str,
        status: &str,
        author: Option<&str>,
    ) -> Result<GlobalTag> {
        self.revise(name, Operation::Create)?;
        let now = self.connection.now()?;
        self.describe(name, author, status, now)?;
        self.change_status(name, status)
    }

    /// Gives one any status that exists.
    pub fn change_status(&mut self, name: &str, status: &str) -> Result<GlobalTag> {
        let tag = self.global_tag(name)?;
        self.named(NameKind::Status, status)?;
        self.revise(
            name,
            Operation::SetState {
                state: state_of(status),
            },
        )?;
        self.describe(name, tag.author.as_deref(), status, tag.created)?;
        self.global_tag(name)
    }

    /// Makes an unlocked copy of one.
    pub fn clone_global_tag(&mut self, name: &str, new: &str) -> Result<GlobalTag> {
        let source = self.global_tag(name)?;
        self.revise(
            new,
            Operation::Clone {
                from: source.name,
                revision: None,
                hash: None,
            },
        )?;
        let now = self.connection.now()?;
        self.describe(new, source.author.as_deref(), "unlocked", now)?;
        self.global_tag(new)
    }

    /// Deletes one with its lists and rows.
    pub fn delete_global_tag(&mut self, name: &str) -> Result<()> {
        self.revise(name, Operation::Delete)?;
        let sql = "DELETE FROM npdb_rows WHERE list IN (SELECT id FROM folders WHERE tag = $1)";
        self.connection.run(sql, &params![name])?;
        self.connection
            .run("DELETE FROM npdb_tags WHERE name = $1", &params![name])
    }

    fn describe(
        &mut self,
        name: &str,
        author: Option<&str>,
        status: &str,
        created: Time,
    ) -> Result<()> {
        let sql = "INSERT INTO npdb_tags VALUES ($1, $2, $3, $4)
                   ON CONFLICT (name) DO UPDATE SET author = $2, status = $3, created = $4";
        self.connection
            .run(sql, &params![name, author, status, created])?;
        self.connection.take_numbers(SERVICE_CHANGES, 1).map(drop)
    }
}
