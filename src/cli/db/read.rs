//! The commands that change nothing.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::ExitCode;

use clap::Args;
use sagrada_conddb::{
    Folder, FolderKind, Hash, Key, Lookup, PayloadRef, PinnedTag, Point, TagState, Until,
};
use sagrada_text::Result;
use serde_json::Value;

use super::args::{At, DatabaseArgs, Range, parse_folder};
use crate::cli::output::{Format, Output, row, say, warn};
use crate::error_codes;

#[derive(Args)]
pub(super) struct Get {
    /// The folder, such as `/dd/Conditions/Ecal/Gains`
    #[arg(value_parser = parse_folder)]
    folder: String,

    #[command(flatten)]
    at: At,
}

impl Get {
    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        let (tag, point) = (db.pin()?, self.at.point()?);
        let lookup = tag.lookup(&self.folder, &point)?;
        if tag.folder(&self.folder)?.kind == FolderKind::Time
            && lookup.validity().times().until().is_none()
        {
            tag.staleness(&point).iter().for_each(warn);
        }
        tag.change_within_run(&self.folder, &point)?
            .iter()
            .for_each(warn);
        let bytes = tag.payload(&tag.get(&self.folder, &point)?)?;
        output.write(|out| out.write_all(&bytes))
    }
}

#[derive(Args)]
pub(super) struct Resolve {
    #[command(flatten)]
    at: At,
}

impl Resolve {
    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        let (tag, point) = (db.pin()?, self.at.point()?);
        let answers = tag.resolve(&point)?;
        if answers.len() < tag.folders().len() {
            let left_out = tag.folders().len() - answers.len();
            say(&format!(
                "left out {left_out} of the folders, for which `--at` lacks a time or a run"
            ));
        }
        let mut rows = Vec::new();
        for (folder, lookup) in answers {
            tag.change_within_run(&folder.path, &point)?
                .iter()
                .for_each(warn);
            let (since, until) = folder.kind.bounds(&lookup.validity());
            let since = since.map(|since| key(output, since));
            let mut cells = row![folder.path.as_str(), since, end(output, until)];
            let mut link = None;
            if let Lookup::Found(payload, _) = &lookup {
                cells.extend(payload_cells(output, payload));
                link = Some(tag.answer(&folder.path, &point)?.0.name());
            }
            cells.resize(RANGE_COLUMNS.len() + PAYLOAD_COLUMNS.len(), Value::Null);
            cells.extend(link_column(&tag).iter().map(|_| link.into()));
            rows.push(cells);
        }
        let columns = [&RANGE_COLUMNS[..], &PAYLOAD_COLUMNS, link_column(&tag)];
        output.table(&columns.concat(), rows)
    }
}

/// Only a chain needs to say which tag a row comes from.
fn link_column(tag: &PinnedTag) -> &'static [&'static str] {
    if tag.links().len() > 1 { &["tag"] } else { &[] }
}

#[derive(Args)]
pub(super) struct Iovs {
    /// A folder, or a directory of folders
    #[arg(value_parser = parse_folder, default_value = "/")]
    folder: String,

    #[command(flatten)]
    range: Range,
}

impl Iovs {
    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        let tag = db.pin()?;
        let (range, link_column) = (self.range.span()?, link_column(&tag));
        let folders = tag.folders_below(&self.folder, range)?;
        // One folder at a time, since a whole tag can have millions of intervals.
        let mut failure = Ok(());
        let listings = folders.into_iter().map_while(|folder| {
            let intervals = tag.intervals_by_link(&folder.path, range);
            intervals
                .map(|all| (folder, all))
                .map_err(|error| failure = Err(error))
                .ok()
        });
        let rows = listings.flat_map(|(folder, intervals)| {
            intervals.into_iter().map(move |(link, interval)| {
                let mut cells = range_cells(output, &folder.path, interval.since, interval.until);
                cells.extend(payload_cells(output, &interval.payload));
                cells.extend(row![
                    folder.kind.name(),
                    if interval.until_next { "next" } else { "fixed" }
                ]);
                cells.extend(link_column.iter().map(|_| link.name().into()));
                cells
            })
        });
        output.table(
            &[
                &RANGE_COLUMNS[..],
                &PAYLOAD_COLUMNS,
                &["kind", "end"],
                link_column,
            ]
            .concat(),
            rows,
        )?;
        failure
    }
}

#[derive(Args)]
pub(super) struct Gaps {
    /// A folder, or a directory of folders
    #[arg(value_parser = parse_folder, default_value = "/")]
    folder: String,
}

impl Gaps {
    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        let tag = db.pin()?;
        let mut rows = Vec::new();
        for Folder { path, .. } in tag.folders_below(&self.folder, None)? {
            let gaps = tag.gaps(path)?.into_iter();
            rows.extend(gaps.map(|gap| range_cells(output, path, gap.since(), gap.until())));
        }
        output.table(&RANGE_COLUMNS, rows)
    }
}

#[derive(Args)]
pub(super) struct Uses {
    /// A hash or its first 8 digits, a file with the same bytes, or an external URL or checksum
    payload: String,
}

impl Uses {
    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        db.refuse_as_of();
        let database = db.open()?;
        let mut uses = database.uses(&self.payload);
        if Path::new(&self.payload).is_file() {
            let bytes = sagrada_text::read_file(self.payload.as_ref())?;
            // The name of a file need not be fit for a hash.
            let mut found = uses.or_else(|error| match error.kind() {
                error_codes::BAD_NAME => Ok(Vec::new()),
                _ => Err(error),
            })?;
            found.extend(database.uses(&Hash::of(&bytes).to_string())?);
            uses = Ok(found);
        }
        let rows = uses?.into_iter().map(|found| {
            let cells = range_cells(
                output,
                &found.folder,
                found.interval.since,
                found.interval.until,
            );
            [row![found.tag], cells].concat()
        });
        output.table(&[&["tag"], &RANGE_COLUMNS[..]].concat(), rows)
    }
}

pub(super) fn folders(db: &DatabaseArgs, output: &Output) -> Result<()> {
    let tag = db.pin()?;
    let paths = tag.folders().iter().map(|folder| folder.path.as_str());
    let mut rows = Vec::new();
    for path in paths.chain(tag.declared_folders()).collect::<BTreeSet<_>>() {
        let (folder, declared) = (tag.find_folder(path), tag.declaration(path)?);
        let kind = folder.map(|folder| folder.kind.name());
        let mut cells = row![path, kind, folder.map_or(0, |folder| folder.intervals)];
        let declared = declared.unwrap_or_default();
        let keys = declared.keys.as_ref().map(|keys| keys.join(","));
        let texts = [
            declared.to_string(),
            keys.unwrap_or_default(),
            declared.description,
        ];
        cells.extend(texts.map(|text| output.abridged(text).into()));
        rows.push(cells);
    }
    let mut columns = vec![
        "folder",
        "kind",
        "intervals",
        "columns",
        "keys",
        "description",
    ];
    if tag.declared_folders().next().is_none() {
        columns.truncate(3);
        rows.iter_mut().for_each(|cells| cells.truncate(3));
    }
    output.table(&columns, rows)
}

pub(super) fn tags(db: &DatabaseArgs, output: &Output) -> Result<()> {
    db.refuse_as_of();
    let (database, mut rows) = (db.open()?, Vec::new());
    for tag in database.tags()? {
        let (state, revision) = (tag.state.name(), tag.revision.number());
        let mut first_safe = Point::default();
        if tag.state == TagState::Locked {
            first_safe = database.pin(&tag.name, tag.revision.into())?.first_safe()?;
        }
        let first_safe: Vec<_> = first_safe.keys().map(|it| key(output, it)).collect();
        rows.push(row![
            tag.name,
            state,
            revision,
            tag.time.to_iso(),
            first_safe.join(" ")
        ]);
    }
    let mut columns = vec!["name", "state", "revision", "time", "first_safe"];
    if rows.iter().all(|cells| cells[4] == "") {
        columns.pop();
        rows.iter_mut()
            .for_each(|cells| cells.truncate(columns.len()));
    }
    output.table(&columns, rows)
}

pub(super) fn log(folder: Option<&str>, db: &DatabaseArgs, output: &Output) -> Result<()> {
    let (database, tag) = (db.open()?, db.tag.as_deref());
    let entries = match folder {
        Some(folder) => database.log_of_folder(tag, folder, db.as_of())?,
        None => database.log_as_of(tag, db.as_of())?,
    };
    let rows = entries.into_iter().map(|entry| {
        let (revision, time) = (entry.revision.number(), entry.time.to_iso());
        row![
            revision,
            time,
            entry.author,
            output.abridged(entry.comment),
            entry.tag,
            entry.summary,
            entry.token,
            entry.hash.map(|hash| abridged_hash(output, &hash))
        ]
    });
    output.table(
        &[
            "revision", "time", "author", "comment", "tag", "change", "token", "hash",
        ],
        rows,
    )
}

pub(super) fn verify(db: &DatabaseArgs, output: &Output) -> Result<ExitCode> {
    db.refuse_as_of();
    let found = db.open()?.verify()?;
    say(&format!(
        "checked {} revisions and {} payloads and pages; faults: {}",
        found.revisions,
        found.objects,
        found.faults.len()
    ));
    if !found.faults.is_empty() || output.format() != Format::Table {
        output.table(
            &["fault"],
            found.faults.iter().map(|fault| row![fault.as_str()]),
        )?;
    }
    Ok(if found.faults.is_empty() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

pub(super) const RANGE_COLUMNS: [&str; 3] = ["folder", "since", "until"];
const PAYLOAD_COLUMNS: [&str; 4] = ["hash", "size", "type", "url"];

pub(super) fn range_cells(
    output: &Output,
    folder: &str,
    since: Key,
    until: Option<Key>,
) -> Vec<Value> {
    row![folder, key(output, since), end(output, until)]
}

fn payload_cells(output: &Output, payload: &PayloadRef) -> Vec<Value> {
    row![
        hash(output, payload),
        payload.size(),
        payload.media_type(),
        payload.url()
    ]
}

/// People get dates and the start of a hash; TSV and JSON have ns and all of it.
pub(super) fn key(output: &Output, key: Key) -> String {
    match output.format() {
        Format::Table => key.readable(),
        _ => key.to_string(),
    }
}

fn end(output: &Output, until: Option<Key>) -> String {
    until.map_or_else(|| Until::Open.to_string(), |until| key(output, until))
}

fn abridged_hash(output: &Output, hash: &Hash) -> String {
    let mut digits = hash.to_string();
    if output.format() == Format::Table {
        digits.truncate(12);
    }
    digits
}

pub(super) fn hash(output: &Output, payload: &PayloadRef) -> String {
    match output.format() {
        Format::Table if payload.hash().is_some() => payload.to_string(),
        _ if payload.checksum().is_empty()
            && payload.url().is_some_and(|url| url.starts_with("data:")) =>
        {
            payload.to_string()
        }
        _ => payload.checksum(),
    }
}
