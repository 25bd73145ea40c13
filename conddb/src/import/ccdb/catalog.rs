//! What a CCDB file says of its variations, directories, tables and columns.

use std::collections::{HashMap, HashSet};

use sagrada_text::{Result, Source};

use crate::import::{refusal, unknown_tag};
use crate::metadata::is_metadata;
use crate::model::folder::check_path;
use crate::sql::connection::{Connection, Row, params};

/// The parent of a variation or a directory that has none.
const NO_PARENT: i64 = 0;

#[derive(Clone)]
pub(super) struct Variation {
    id_of_parent: i64,
    pub id: i64,
    pub name: String,
}

pub(super) struct TypeTable {
    pub id: i64,
    pub path: String,
    /// How many each of its sets of constants should have.
    pub rows: i64,
    pub comment: String,
}

pub(super) struct Column {
    pub name: String,
    /// `int`, `uint`, `long`, `ulong`, `double`, `bool` or `string`.
    pub type_name: String,
}

/// A variation, its parent, and so on.
pub(super) fn lineage(file: &mut Connection, name: &str) -> Result<Vec<Variation>> {
    let sql = "SELECT id, name, coalesce(parentId, 0) FROM variations ORDER BY id";
    let all = file.all(sql, &[], |row| {
        Ok(Variation {
            id: row.get(0)?,
            name: text(row, 1)?,
            id_of_parent: row.get(2)?,
        })
    })?;
    let Some(mut variation) = all.iter().find(|one| one.name == name) else {
        let names: Vec<_> = all.into_iter().map(|one| one.name).collect();
        return Err(unknown_tag(&file.address().shown, name, &names)
            .with_note("CCDB's tags are its variations"));
    };
    let mut lineage = vec![variation.clone()];
    // A root that was made with the default of `parentId` is its own parent.
    while ![NO_PARENT, variation.id].contains(&variation.id_of_parent) {
        let parent = all.iter().find(|one| one.id == variation.id_of_parent);
        let is_new = |parent: &&Variation| lineage.iter().all(|one| one.id != parent.id);
        variation = parent.filter(is_new).ok_or_else(|| {
            let message = format!(
                "the parent of the variation {} is missing, or descends from it",
                variation.name
            );
            refusal(message, "the file is damaged; dump it again")
        })?;
        lineage.push(variation.clone());
    }
    Ok(lineage)
}

/// The tables that have a path of their own.
pub(super) fn tables(file: &mut Connection, skipped: &mut Vec<String>) -> Result<Vec<TypeTable>> {
    let sql = "SELECT id, name, parentId FROM directories";
    let directories = file.all(sql, &[], |row| {
        Ok((row.get(0)?, (text(row, 1)?, row.get(2)?)))
    })?;
    let directories = directories.into_iter().collect();
    // Up to version 2 of the schema it is `comments`.
    let sql =
        "SELECT name FROM pragma_table_info('typeTables') WHERE name IN ('comment', 'comments')";
    let comment: Option<String> = file.one(sql, &[], |row| row.get(0))?;
    let sql = &format!(
        "SELECT id, name, directoryId, nRows, coalesce({}, '') FROM typeTables ORDER BY id",
        comment.as_deref().unwrap_or("NULL")
    );
    let (mut tables, mut taken) = (Vec::new(), HashSet::new());
    file.all(sql, &[], |row| {
        let name = text(row, 1)?;
        match path_of(&name, row.get(2)?, &directories) {
            None => skipped.push(format!(
                "the table {name}: its directory does not lead to the root"
            )),
            Some(path) if check_path(&path).is_err() || is_metadata(&path) => {
                skipped.push(format!("{path:?}: no folder can have that name"));
            }
            Some(path) if !taken.insert(path.clone()) => {
                skipped.push(format!("a second table at {path}"))
            }
            Some(path) => tables.push(TypeTable {
                id: row.get(0)?,
                path,
                rows: row.get(3)?,
                comment: text(row, 4)?.trim().to_owned(),
            }),
        }
        Ok(())
    })?;
    Ok(tables)
}

/// `directories` has the name and the parent of each id.
fn path_of(
    name: &str,
    mut directory: i64,
    directories: &HashMap<i64, (String, i64)>,
) -> Option<String> {
    let mut path = format!("/{name}");
    for _ in 0..=directories.len() {
        if directory == NO_PARENT {
            return Some(path);
        }
        let (name, parent) = directories.get(&directory)?;
        path = format!("/{name}{path}");
        directory = *parent;
    }
    None
}

/// A table's columns in order, each with a name of its own.
pub(super) fn columns(
    file: &mut Connection,
    table: &TypeTable,
    warnings: &mut Vec<String>,
) -> Result<Vec<Column>> {
    let sql = "SELECT coalesce(name, ''), coalesce(columnType, 'double') FROM columns
               WHERE typeId = $1 ORDER BY `order`, id";
    let mut columns = file.all(sql, &params![table.id], |row| {
        Ok(Column {
            name: text(row, 0)?.trim().to_owned(),
            type_name: text(row, 1)?,
        })
    })?;
    let written: HashSet<_> = columns.iter().map(|column| column.name.clone()).collect();
    let mut taken = HashSet::from([String::new()]);
    for (number, column) in (1..).zip(&mut columns) {
        if taken.contains(&column.name) {
            while taken.contains(&column.name) || written.contains(&column.name) {
                column.name += &format!("_{number}");
            }
            warnings.push(format!(
                "{}: column {number} has no name of its own, and is called `{}`",
                table.path, column.name
            ));
        }
        taken.insert(column.name.clone());
    }
    Ok(columns)
}

/// Files that were dumped from MySQL may have its Latin-1.
pub(super) fn text(row: &Row<'_>, column: usize) -> Result<String> {
    let bytes = row.get::<&[u8]>(column)?;
    match str::from_utf8(bytes) {
        Ok(text) => Ok(text.to_owned()),
        Err(_) => Ok(Source::decode("a text of the file", bytes)?
            .text()
            .to_owned()),
    }
}
