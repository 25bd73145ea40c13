//! Joining the outputs of a job's shards.

mod completeness;

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;
use arrow_schema::Schema;
use sagrada_histograms::Histogram;
use sagrada_root::{RootFile, RootWriter};
use sagrada_text::{Error, Inputs, Result};

use super::Record;
use crate::OutputFile;
use crate::files::{
    COVERAGE_KEY, FileFormat, ParquetWriter, TableFile, finish_root_file, read_histograms,
    read_json, write_histograms, write_json,
};
use completeness::CoverageReader;

use crate::errors;

#[derive(PartialEq, Clone, Copy)]
enum Content {
    Parquet,
    Root,
    Histograms,
    Record,
    Text,
}

/// What [`merge_shards`] has found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Merged {
    /// Of events that are missing, or are there twice.
    pub warnings: Vec<Error>,
    /// Whether the files said which shards they are from. Text tables do not, so the last one may
    /// be missing unnoticed.
    pub is_checked: bool,
}

/// As [`merge_shards`], and returns the warnings.
pub fn merge(inputs: &[PathBuf], output: &Path) -> Result<Vec<Error>> {
    merge_shards(inputs, output).map(|merged| merged.warnings)
}

/// Joins files of one kind into `output`.
///
/// Histograms and the counters of records are added up. Events, n-tuples and text tables are put
/// one after the other: in the order of their events if they are known to be the shards of one
/// job, and else in that of `inputs`.
///
/// # Errors
/// If the files are of different kinds or have different columns, if `output` is one of them, or if
/// records show that the shards read different conditions.
///
/// # Examples
/// ```
/// use sagrada_framework::merge_shards;
///
/// # let scratch = tempfile::tempdir().unwrap();
/// let [first, second, all] = ["0.tsv", "1.tsv", "all.tsv"].map(|name| scratch.path().join(name));
/// std::fs::write(&first, "event\n0\n").unwrap();
/// std::fs::write(&second, "event\n1\n").unwrap();
///
/// assert!(merge_shards(&[first, second], &all)?.warnings.is_empty());
/// assert_eq!(std::fs::read_to_string(all).unwrap(), "event\n0\n1\n");
/// # Ok::<(), sagrada_text::Error>(())
/// ```
pub fn merge_shards(inputs: &[PathBuf], output: &Path) -> Result<Merged> {
    let file = OutputFile::new(output)?;
    let content = common_content(inputs, &file)?;
    let mut inputs = inputs.to_vec();
    let mut checked = |coverage_of| completeness::check(&mut inputs, coverage_of, &file);
    let merged = match content {
        Content::Record => merge_records(&inputs, &file)?,
        Content::Parquet => {
            let merged = checked(completeness::of_parquet as CoverageReader)?;
            merge_parquet(&inputs, &file).map(|()| merged)?
        }
        Content::Root => {
            let merged = checked(completeness::of_root)?;
            merge_root(&inputs, &file).map(|()| merged)?
        }
        Content::Histograms => {
            let merged = checked(completeness::of_json)?;
            write_histograms(&file, false, &summed_histograms(&inputs)?).map(|()| merged)?
        }
        Content::Text => merge_text(&inputs, &file).map(|()| completeness::by_names(&inputs))?,
    };
    file.replacement.publish()?;
    Ok(merged)
}

fn common_content(inputs: &[PathBuf], output: &OutputFile) -> Result<Content> {
    let mut common = None;
    let mut seen = std::collections::HashSet::new();
    let is_output = Inputs::from_iter([output.path()]);
    for input in inputs {
        let content = content_of(input)?;
        if is_output.find(input).is_some()
            || !seen.insert(input.canonicalize().unwrap_or_else(|_| input.clone()))
        {
            return Err(mismatch(input, "is named twice, or is the output too"));
        }
        if *common.get_or_insert(content) != content {
            return Err(mismatch(input, "is another kind of file than the first"));
        }
    }
    common.ok_or_else(|| {
        Error::new(errors::CANNOT_MERGE, "there is nothing to merge")
            .with_hint("name the shards' outputs")
    })
}

fn content_of(path: &Path) -> Result<Content> {
    let extension = path
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    match (FileFormat::of(path)?, extension.as_str()) {
        (Some(FileFormat::Parquet), _) => Ok(Content::Parquet),
        (Some(FileFormat::Root), _) => Ok(Content::Root),
        (None, "tsv" | "csv" | "txt") => Ok(Content::Text),
        (None, "json")
            if read_json::<serde_json::Value>(path)?
                .get("sagrada_record")
                .is_some() =>
        {
            Ok(Content::Record)
        }
        (None, "json") => Ok(Content::Histograms),
        (None, _) => Err(mismatch(path, "is not Parquet, ROOT, `.json` or `.tsv`")),
    }
}

fn merge_parquet(inputs: &[PathBuf], output: &OutputFile) -> Result<()> {
    let tables = inputs
        .iter()
        .map(|input| TableFile::open(input, None))
        .collect::<Result<Vec<_>>>()?;
    let mut schema = Schema::clone(&tables[0].schema());
    schema.metadata.remove(COVERAGE_KEY);
    let mut writer = ParquetWriter::create(output, schema.into())?;
    copy_rows(&tables, |batch| writer.write(batch))?;
    writer.finish()
}

fn merge_root(inputs: &[PathBuf], output: &OutputFile) -> Result<()> {
    let mut trees: BTreeMap<String, Vec<TableFile>> = BTreeMap::new();
    for input in inputs {
        let file = RootFile::open(input)?;
        if let Some(other) = file.other_objects().first() {
            return Err(mismatch(
                input,
                &format!("holds {other}, which is neither a histogram nor a tree"),
            ));
        }
        for name in file.tree_names() {
            let table = TableFile::open(input, Some(&name))?;
            for column in table.columns() {
                if let Some(reason) = column.unreadable {
                    let problem = format!(
                        "has the branch `{}`, whose type cannot be read",
                        column.name
                    );
                    return Err(mismatch(input, &problem).with_note(reason));
                }
            }
            trees.entry(name).or_default().push(table);
        }
    }
    let mut writer = RootWriter::new(output.create()?, output.path());
    for (path, histogram) in summed_histograms(inputs)? {
        writer.add_histogram(&path, &histogram)?;
    }
    for (name, tables) in trees {
        let tree = writer.add_tree(&name, &tables[0].schema())?;
        copy_rows(&tables, |batch| writer.append(tree, batch))?;
    }
    finish_root_file(writer, output)
}

fn copy_rows(
    tables: &[TableFile],
    mut write: impl FnMut(&RecordBatch) -> Result<()>,
) -> Result<()> {
    for table in tables {
        if table.schema().fields() != tables[0].schema().fields() {
            return Err(mismatch(table.path(), "has other columns than the first"));
        }
        table
            .read(&table.column_names(), 0)?
            .try_for_each(|batch| write(&batch?))?;
    }
    Ok(())
}

fn summed_histograms(inputs: &[PathBuf]) -> Result<BTreeMap<String, Histogram>> {
    let mut sums = BTreeMap::new();
    for input in inputs {
        for (path, histogram) in read_histograms(input)? {
            let context = format!("for {path} of {}", input.display());
            match sums.entry(path) {
                Entry::Vacant(first) => drop(first.insert(histogram)),
                Entry::Occupied(mut sum) => sum
                    .get_mut()
                    .merge(&histogram)
                    .map_err(|error| error.with_note(context))?,
            }
        }
    }
    Ok(sums)
}

fn merge_records(inputs: &[PathBuf], output: &OutputFile) -> Result<Merged> {
    let mut records = inputs
        .iter()
        .map(Record::read)
        .collect::<Result<Vec<_>>>()?;
    records.sort_by_key(|record| record.events.first().copied());
    let mut merged = records.remove(0);
    let unlike = records
        .iter()
        .find_map(|record| merged.setting_unlike(record));
    records
        .into_iter()
        .try_for_each(|record| merged.merge(record))?;
    let (mut warnings, is_checked) = merged.check_complete();
    warnings.extend(unlike);
    write_json(output, &merged.to_json())?;
    Ok(Merged {
        warnings,
        is_checked,
    })
}

/// Keeps the header of the first file, which all must share.
fn merge_text(inputs: &[PathBuf], output: &OutputFile) -> Result<()> {
    let mut out = BufWriter::new(output.writer()?);
    let mut common_header = None;
    for input in inputs {
        let unreadable = |cause| Error::io("read", input, &cause);
        let mut lines = BufReader::new(File::open(input).map_err(unreadable)?).lines();
        let header = lines
            .next()
            .transpose()
            .map_err(unreadable)?
            .unwrap_or_default();
        let is_first = common_header.is_none();
        if *common_header.get_or_insert_with(|| header.clone()) != header {
            return Err(mismatch(input, "has another header than the first"));
        }
        for line in is_first.then_some(Ok(header)).into_iter().chain(lines) {
            writeln!(out, "{}", line.map_err(unreadable)?).map_err(|cause| output.error(&cause))?;
        }
    }
    out.flush().map_err(|cause| output.error(&cause))
}

fn mismatch(input: &Path, reason: &str) -> Error {
    Error::new(
        errors::CANNOT_MERGE,
        format!("{} {reason}", input.display()),
    )
    .with_hint("merge one output of all shards at a time, into a new file")
}
