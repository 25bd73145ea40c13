//! The SQLite files of COOL.

mod folder;
mod payload;

use std::collections::{BTreeSet, HashMap};

use sagrada_text::Result;

use super::{Import, ImportOptions, refusal, unknown_kind, unknown_tag};
use crate::sql::connection::{Connection, params};
use folder::{CoolFolder, Version, quoted};

/// The end of the name of the table by which a database in a file is found.
const ATTRIBUTES: &str = "_DB_ATTRIBUTES";
const HEAD: &str = "HEAD";

pub(super) fn read(
    file: &mut Connection,
    tables: &[String],
    name: Option<&str>,
    options: &ImportOptions,
) -> Result<Import> {
    let prefix = choose_database(&file.address().shown, tables, name)?;
    let wanted = options.from_tag.as_deref();
    let tag = wanted.filter(|tag| !tag.eq_ignore_ascii_case(HEAD));
    let mut reader = Reader {
        tagged: tag.map(|tag| tagged_nodes(file, prefix, tag)).transpose()?,
        may_choose_tags: wanted.is_none(),
        directory: options.directory()?,
        versions: BTreeSet::new(),
        import: Import::default(),
        file,
        prefix,
    };
    for folder in CoolFolder::all(reader.file, &quoted(&format!("{prefix}_NODES")))? {
        let read = reader.read_folder(&folder);
        read.map_err(|error| error.with_note(format!("in the COOL folder {}", folder.path)))?;
    }
    let version = match reader.versions.first() {
        _ if reader.versions.len() > 1 => "HEAD or the only tag of each folder",
        Some(only) if tag.is_none() => only,
        _ => tag.unwrap_or(HEAD),
    };
    let file = &reader.file.address().shown;
    reader.import.source = format!("the COOL database {file}/{prefix} at {version}");
    Ok(reader.import)
}

struct Reader<'a> {
    file: &'a mut Connection,
    prefix: &'a str,
    /// If a tag is asked for, the nodes that it reaches, each with the id of its own tag.
    tagged: Option<HashMap<i64, i64>>,
    /// Whether the user has left the version open.
    may_choose_tags: bool,
    /// Where the folders will land.
    directory: String,
    /// What has been read of multi-version folders without a tag being asked for.
    versions: BTreeSet<String>,
    import: Import,
}

impl Reader<'_> {
    fn read_folder(&mut self, folder: &CoolFolder) -> Result<()> {
        let version = match &self.tagged {
            // A single-version folder has no tags, and is the same under all of them.
            _ if !folder.is_multi_version => Some(Version::Head),
            Some(tagged) => {
                let own_tag = tagged.get(&folder.node).copied();
                if own_tag.is_none() {
                    self.skip(folder, "the tag does not include it");
                }
                own_tag.map(Version::Tag)
            }
            None => self.version_with_data(folder)?,
        };
        match version {
            Some(version) => folder.read(self.file, version, &self.directory, &mut self.import),
            None => Ok(()),
        }
    }

    /// HEAD, unless it is empty: ATLAS writes under a user tag alone.
    fn version_with_data(&mut self, folder: &CoolFolder) -> Result<Option<Version>> {
        if folder.has_data(self.file, Version::Head)? {
            self.versions.insert(HEAD.to_owned());
            return Ok(Some(Version::Head));
        }
        let candidates = self.tags_with_data(folder)?;
        match &candidates[..] {
            [] => Ok(Some(Version::Head)),
            [(id, name)] if self.may_choose_tags => {
                let note = format!(
                    "{}: HEAD is empty, so took {name}, the only tag with data",
                    folder.path
                );
                self.import.notes.push(note);
                self.versions.insert(name.clone());
                Ok(Some(Version::Tag(*id)))
            }
            _ => {
                let names: Vec<_> = candidates.iter().map(|(_, name)| name.as_str()).collect();
                let reason = format!(
                    "HEAD is empty; give `--from-tag` a tag that has data: {}",
                    names.join(", ")
                );
                self.skip(folder, &reason);
                Ok(None)
            }
        }
    }

    /// Each as its id and its name.
    fn tags_with_data(&mut self, folder: &CoolFolder) -> Result<Vec<(i64, String)>> {
        let sql = format!(
            "SELECT TAG_ID, TAG_NAME FROM {} WHERE NODE_ID = $1 ORDER BY TAG_NAME",
            quoted(&format!("{}_TAGS", self.prefix))
        );
        let mut with_data = Vec::new();
        for (id, name) in self.file.all(&sql, &params![folder.node], |row| {
            Ok((row.get(0)?, row.get(1)?))
        })? {
            if folder.has_data(self.file, Version::Tag(id))? {
                with_data.push((id, name));
            }
        }
        Ok(with_data)
    }

    fn skip(&mut self, folder: &CoolFolder, reason: &str) {
        self.import
            .skipped
            .push(format!("{}: {reason}", folder.path));
    }
}

fn choose_database<'a>(file: &str, tables: &'a [String], name: Option<&str>) -> Result<&'a str> {
    let all: Vec<_> = tables
        .iter()
        .filter_map(|table| table.strip_suffix(ATTRIBUTES))
        .collect();
    let mut wanted = all
        .iter()
        .filter(|prefix| name.is_none_or(|name| name == **prefix));
    match (wanted.next(), wanted.next(), all.first()) {
        (Some(only), None, _) => Ok(only),
        (_, _, None) => Err(unknown_kind(file)),
        (_, _, Some(first)) => Err(refusal(
            format!("the COOL databases in {file} are {}", all.join(", ")),
            &format!("name one, as in {file}/{first}"),
        )),
    }
}

/// For each node that a tag reaches through its hierarchy, the id of that node's own tag.
fn tagged_nodes(file: &mut Connection, prefix: &str, tag: &str) -> Result<HashMap<i64, i64>> {
    let (tags, links) = (
        quoted(&format!("{prefix}_TAGS")),
        quoted(&format!("{prefix}_TAG2TAG")),
    );
    let sql = format!(
        "WITH RECURSIVE reached (node, tag) AS (
             SELECT NODE_ID, TAG_ID FROM {tags} WHERE TAG_NAME = $1
             UNION
             SELECT CHILD_NODEID, CHILD_TAGID FROM {links}
             JOIN reached ON PARENT_NODEID = node AND PARENT_TAGID = tag
         ) SELECT node, tag FROM reached"
    );
    let reached = file.all(&sql, &params![tag], |row| Ok((row.get(0)?, row.get(1)?)))?;
    if reached.is_empty() {
        let sql = format!(
            "SELECT TAG_NAME FROM {tags} WHERE TAG_NAME NOT GLOB '_auto_*' ORDER BY NODE_ID, TAG_ID"
        );
        let known = file.all(&sql, &[], |row| row.get(0))?;
        return Err(unknown_tag(&file.address().shown, tag, &known));
    }
    Ok(reached.into_iter().collect())
}
