//! Moving a whole database, with its history, from one engine to another.

use sagrada_text::{Error, Result};

use super::SqlEngine;
use super::connection::{Connection, Param, Row};
use crate::{errors, notice};

use Column::{Bytes, Integer, Text};

#[derive(Clone, Copy)]
enum Column {
    Integer,
    Text,
    Bytes,
}

/// Every table but `sagrada` and `objects`.
const TABLES: &[(&str, &[Column])] = &[
    ("counters", &[Text, Integer]),
    (
        "revisions",
        &[Integer, Integer, Text, Text, Text, Text, Text, Text, Text],
    ),
    ("revision_hashes", &[Integer, Bytes, Bytes, Bytes, Bytes]),
    ("tags", &[Text, Integer, Integer]),
    ("folders", &[Text, Text, Integer, Integer]),
    (
        "folder_versions",
        &[Text, Text, Integer, Text, Bytes, Integer],
    ),
    ("tokens", &[Text, Bytes, Text, Integer, Integer]),
    ("npdb_files", &[Text, Bytes]),
    ("npdb_names", &[Text, Text, Integer, Integer]),
    ("npdb_tags", &[Text, Text, Text, Integer]),
    ("npdb_lists", &[Integer, Text, Integer, Bytes, Integer]),
    (
        "npdb_rows",
        &[
            Integer, Integer, Text, Text, Integer, Integer, Integer, Integer, Integer,
        ],
    ),
];

enum Cell {
    Integer(Option<i64>),
    Text(Option<String>),
    Bytes(Option<Vec<u8>>),
}

impl Cell {
    fn of(row: &Row<'_>, index: usize, column: Column) -> Result<Self> {
        Ok(match column {
            Integer => Self::Integer(row.get(index)?),
            Text => Self::Text(row.get(index)?),
            Bytes => Self::Bytes(row.get(index)?),
        })
    }

    fn param(&self) -> Param<'_> {
        match self {
            Self::Integer(number) => Param::Integer(*number),
            Self::Text(text) => Param::Text(text.as_deref()),
            Self::Bytes(bytes) => Param::Bytes(bytes.as_deref()),
        }
    }
}

impl SqlEngine {
    /// Makes `target`, which has no revisions, the same as this database at one moment.
    pub(crate) fn replicate(&self, target: &Self) -> Result<()> {
        if self.identity.export.is_some() {
            let message = format!("{} is an export, which has no history", self.address.shown);
            return Err(Error::new(errors::BAD_IMPORT, message)
                .with_hint("import its tag, without `--history`"));
        }
        let copy = |target: &mut Connection| {
            if target.latest_revision()?.number() > 0 {
                let message = format!("{} has revisions of its own", target.address().shown);
                return Err(Error::new(errors::ALREADY_EXISTS, message).with_hint(
                    "a history goes into a new database; import single tags into this one",
                ));
            }
            if !target.tokens()?.is_empty() {
                let url = &target.address().shown;
                notice::warn(&format!(
                    "the tokens of {url} give way to those that are copied"
                ));
            }
            let has_hashes = self.attempt_within(self.deadlines.extended(), |source| {
                source.in_snapshot(|source| {
                    let header = self.header_of(source)?;
                    copy_tables(source, target).map(|()| header.has_hashes())
                })
            })?;
            if !has_hashes {
                target.complete_older_rows()?;
            }
            target.set_header("uuid", &self.identity.uuid)
        };
        target.transaction(copy, |()| true)
    }
}

fn copy_tables(source: &mut Connection, target: &mut Connection) -> Result<()> {
    let insert = |target: &mut Connection, table: &str, width: usize, cells: &[Cell]| {
        target.insert(
            table,
            width,
            &cells.iter().map(Cell::param).collect::<Vec<_>>(),
        )
    };
    let present = source.tables()?;
    for (table, columns) in TABLES
        .iter()
        .filter(|(table, _)| present.iter().any(|name| name == table))
    {
        let mut cells = Vec::new();
        source.all(&format!("SELECT * FROM {table}"), &[], |row| {
            let mut columns = columns.iter().enumerate();
            columns.try_for_each(|(index, column)| {
                Cell::of(row, index, *column).map(|cell| cells.push(cell))
            })
        })?;
        target.script(&format!("DELETE FROM {table}"))?;
        insert(target, table, columns.len(), &cells)?;
    }

    let url = source.address().shown.clone();
    let (mut after, mut cells) = (Vec::new(), Vec::new());
    while let Some(last) = source.objects_after(&after, |hash, row| {
        super::objects::unpack(row, &hash, &url)?;
        cells.extend([
            Cell::of(row, 2, Bytes)?,
            Cell::of(row, 0, Integer)?,
            Cell::of(row, 1, Bytes)?,
        ]);
        Ok(())
    })? {
        insert(target, "objects", 3, &std::mem::take(&mut cells))?;
        after = last;
    }
    Ok(())
}
