//! Event collections: n-tuples whose rows hold the addresses of events, so that a job can read
//! just the events whose rows pass a selection.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use sagrada_expression::{self as expression, Names, builtin};
use sagrada_text::{Error, Result, Source};
use serde::{Deserialize, Serialize};

use super::input::Stream;
use super::{FileSpec, InputRow, TableFile};
use crate::panics::catching_panics;
use crate::{Event, Handle, Needs, errors};

/// The columns that a field `address` of a tuple's row becomes.
const ADDRESS_COLUMNS: [&str; 3] = ["address_file", "address_tree", "address_entry"];

/// Where an event is stored. A tuple whose rows have it in a field `address` is an event collection.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct EventAddress {
    pub(super) file: String,
    pub(super) tree: String,
    pub(super) entry: u64,
}

impl Event<'_> {
    /// Where the job's input holds this event.
    pub fn address(&self) -> Result<EventAddress> {
        let row = self.rows.first().filter(|_| self.header().is_from_file);
        row.map(InputRow::address).ok_or_else(|| {
            Error::new(
                errors::NO_ADDRESS,
                "this event is not from a file, and has no address",
            )
            .with_hint("write the events first, and make the collection in a job that reads them")
        })
    }
}

/// The interface of the tools that `FUN='Type'` names: a selection in code.
pub trait EventSelection: Send + Sync {
    /// Whether the event of this row is to be read. It is called before `initialize`.
    fn accepts(&self, row: &CollectionRow) -> Result<bool>;
}

/// One row of an event collection.
pub struct CollectionRow(InputRow);

impl CollectionRow {
    /// The number in a column.
    pub fn number(&self, column: &str) -> Result<f64> {
        self.0.number(column)?.ok_or_else(|| {
            let file = self.0.file();
            let names = file.column_names();
            Error::new(
                errors::MISSING_COLUMN,
                format!(
                    "{} has no value in a column `{column}`",
                    file.path().display()
                ),
            )
            .with_hint(format!("its columns are: {}", names.join(", ")))
            .suggesting(column, names.iter().map(String::as_str))
        })
    }

    fn address(&self) -> Result<EventAddress> {
        let [file, tree, entry] = ADDRESS_COLUMNS;
        let text = |column| {
            let (array, index) = self.0.cell(column)?;
            Some(array.as_string_opt::<i32>()?.value(index).to_owned())
        };
        let address = || {
            Some(EventAddress {
                file: text(file)?,
                tree: text(tree)?,
                entry: self.0.integer(entry).ok()??.try_into().ok()?,
            })
        };
        address().ok_or_else(|| {
            let message = format!(
                "{} has no addresses in columns `{file}`, `{tree}` and `{entry}`",
                self.0.file().path().display()
            );
            Error::new(errors::INPUT_NOT_OPENED, message)
                .with_hint("give the tuple's rows a field `address: EventAddress`")
        })
    }
}

impl Names for CollectionRow {
    fn value(&mut self, name: &str) -> Result<f64> {
        self.number(name)
            .or_else(|error| builtin(name).filter(|_| !self.0.has(name)).ok_or(error))
    }
}

/// Appends the events that the collection at `path` selects.
pub(super) fn select(
    needs: &mut Needs,
    spec: &FileSpec,
    path: &Path,
    events: &mut Stream,
) -> Result<()> {
    let coded: Option<Handle<dyn EventSelection>> = spec
        .get("FUNCTION")
        .map(|tool| needs.tool_named("Input", tool));
    let cut = spec
        .get("SELECTION")
        .map(|text| Source::new("the selection", text));
    let collection = Arc::new(TableFile::open(path, spec.get("COLLECTION"))?);
    let mut rows = Stream::default();
    rows.append(&collection, 0..collection.rows());
    rows.columns = collection.column_names();
    rows.columns
        .extend(collection.short_names().map(|(short, _)| short.to_owned()));

    let mut files = HashMap::new();
    for position in 0..rows.len() {
        let mut row = CollectionRow(rows.row(position)?);
        if let Some(cut) = &cut
            && expression::evaluate(cut.text(), &mut row, &|bytes| cut.place(bytes))? == 0.0
        {
            continue;
        }
        if let Some(coded) = coded.as_ref().and_then(Handle::get)
            && !catching_panics(|| coded.accepts(&row))?
        {
            continue;
        }
        let EventAddress { file, tree, entry } = row.address()?;
        let key = (file, tree);
        if !files.contains_key(&key) {
            files.insert(key.clone(), open_addressed(needs, &key.0, &key.1, path)?);
        }
        events.append(&files[&key], entry..entry + 1);
    }
    Ok(())
}

/// A relative address is tried from the working directory, then beside the collection.
fn open_addressed(
    needs: &mut Needs,
    file: &str,
    tree: &str,
    collection: &Path,
) -> Result<Arc<TableFile>> {
    let beside = collection.with_file_name(file);
    let path = if !Path::new(file).exists() && beside.exists() {
        beside
    } else {
        file.into()
    };
    let table = TableFile::open(&path, Some(tree).filter(|tree| !tree.is_empty()));
    needs.job.plan.inputs.add(path);
    table.map(Arc::new).map_err(|error| {
        error.with_note(format!(
            "the collection {} refers to it",
            collection.display()
        ))
    })
}
