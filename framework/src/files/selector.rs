//! The services that open a job's inputs: its own, and those that are mixed into it.

use std::collections::HashSet;
use std::sync::Arc;

use parking_lot::Mutex;
use sagrada_root::errors::UNSUPPORTED_ROOT_FEATURE;
use sagrada_text::Error;

use super::input::Stream;
use super::{
    EVENT_COLUMN, FileSpec, RUN_COLUMN, SUBRUN_COLUMN, TIME_COLUMN, TableFile, collection, keys,
};
use crate::{Component, Needs, errors};

/// The properties that say where an input has each event's number, time and run.
const HEADER_PROPERTIES: [&str; 5] = [
    "EventColumn",
    "TimeColumn",
    "TimeUnit",
    "RunColumn",
    "SubRunColumn",
];

pub(crate) struct EventSelector {
    pub(super) stream: Mutex<Option<Stream>>,
    pub(super) skipped: u64,
    pub(super) print_frequency: u64,
    pub(super) columns: HeaderColumns,
}

#[derive(Clone)]
pub(super) struct HeaderColumns {
    pub(super) event: KeyColumn,
    pub(super) time: KeyColumn,
    pub(super) run: KeyColumn,
    pub(super) subrun: KeyColumn,
    /// The ns in one unit of a time that is an integer, if an option says.
    pub(super) time_unit: Option<i64>,
}

#[derive(Clone)]
pub(super) struct KeyColumn {
    /// Empty if there is none.
    pub(super) name: String,
    pub(super) property: &'static str,
    /// Whether an option names it or its unit, so that it must hold keys.
    pub(super) is_named: bool,
}

impl KeyColumn {
    /// A column that only happens to have the default name is no key unless its type is right.
    fn declare(
        needs: &mut Needs,
        files: &[Arc<TableFile>],
        property: &'static str,
        default: &str,
        what: &str,
    ) -> Self {
        let help = format!("the column with each event's {what}");
        let mut name = needs.property(property, default.to_owned(), &help);
        let is_named = needs.is_set(property);
        let mut files = files.iter();
        if is_named && !name.is_empty() {
            needs.report(
                property,
                files.try_for_each(|file| file.field(&name).map(drop)),
            );
        } else if let Some(warning) =
            files.find_map(|file| keys::type_warning(file, &name, property))
        {
            needs.warn("Input", warning);
            name.clear();
        }
        Self {
            name,
            property,
            is_named,
        }
    }
}

impl Component for EventSelector {
    fn declare(needs: &mut Needs) -> Self {
        let stream = open_inputs(
            needs,
            "the Parquet or ROOT files to read, or collections of their events",
        );
        let files = stream.as_ref().map(Stream::files).unwrap_or_default();
        let mut column =
            |property, default, what| KeyColumn::declare(needs, &files, property, default, what);
        let mut columns = HeaderColumns {
            event: column("EventColumn", EVENT_COLUMN, "number"),
            time: column(
                "TimeColumn",
                TIME_COLUMN,
                "time, as a timestamp or an integer since 1970",
            ),
            run: column("RunColumn", RUN_COLUMN, "run"),
            subrun: column("SubRunColumn", SUBRUN_COLUMN, "sub-run"),
            time_unit: time_unit(needs),
        };
        columns.time.is_named |= columns.time_unit.is_some();
        let skipped = needs.property("FirstEvent", 0, "how many events to skip");
        let has_failed = stream.as_ref().is_some_and(|stream| stream.has_failed);
        match stream.as_ref().map(Stream::len) {
            None => needs.without_effect(&HEADER_PROPERTIES, "the job has no `Input`"),
            Some(events) if events <= skipped && !has_failed => {
                let message = format!("the input has {events} events, so the job takes none");
                needs.warn("FirstEvent", Error::new(errors::EMPTY_JOB, message));
            }
            Some(_) => {}
        }
        Self {
            stream: Mutex::new(stream),
            skipped,
            print_frequency: needs
                .property(
                    "PrintFreq",
                    0_i64,
                    "how many events lie between reports; 0 for none",
                )
                .max(0)
                .cast_unsigned(),
            columns,
        }
    }
}

fn time_unit(needs: &mut Needs) -> Option<i64> {
    let help = "the unit of a time that is an integer: `s`, `ms`, `us`, or by default `ns`";
    match needs.property("TimeUnit", String::new(), help).as_str() {
        "" => None,
        "ns" => Some(1),
        "us" | "µs" => Some(1_000),
        "ms" => Some(1_000_000),
        "s" => Some(1_000_000_000),
        other => {
            needs.reject("TimeUnit", format!("is `{other}`"));
            None
        }
    }
}

/// A second input, whose events appear below other paths: pile-up, or spill-over from other crossings.
pub(crate) struct MixedSelector {
    pub(super) stream: Mutex<Option<Stream>>,
    pub(super) roots: Vec<String>,
}

impl Component for MixedSelector {
    fn declare(needs: &mut Needs) -> Self {
        let stream = open_inputs(needs, "the files to mix in; they start again at their end");
        let default = if needs.name() == "PileUpSelector" {
            "PileUp"
        } else {
            "Prev"
        };
        let names = needs.property(
            "PathList",
            vec![default.to_owned()],
            "for each event to mix in, the folder of /Event that it goes to",
        );
        match &stream {
            None => needs.without_effect(&["PathList"], "there is no `Input` to mix in"),
            Some(stream) if stream.len() == 0 => needs.reject("Input", "holds no event"),
            Some(_) if names.is_empty() => needs.without_effect(&["Input"], "`PathList` is empty"),
            Some(_) => {}
        }
        Self {
            stream: Mutex::new(stream),
            roots: names
                .iter()
                .map(|name| crate::event::event_path(name))
                .collect(),
        }
    }
}

fn open_inputs(needs: &mut Needs, help: &str) -> Option<Stream> {
    let items = needs.property("Input", Vec::<String>::new(), help);
    let mut stream = Stream::default();
    for item in &items {
        let opened = FileSpec::parse(item).and_then(|spec| {
            let path = needs.find_input("Input", &spec.file);
            if spec.get("COLLECTION").is_some() {
                return collection::select(needs, &spec, &path, &mut stream);
            }
            if spec.get("SELECTION").or(spec.get("FUNCTION")).is_some() {
                let message = format!("{} has a selection, and is no collection", spec.file);
                return Err(Error::new(errors::BAD_VALUE, message)
                    .with_hint("add `COLLECTION='name'`, or filter the events with an algorithm"));
            }
            let file = Arc::new(TableFile::open(&path, spec.get("TREE"))?);
            if file.tree_name().is_empty() {
                spec.without_effect(needs, "Input", &["TREE"], "it is a Parquet file");
            }
            stream.append(&file, 0..file.rows());
            Ok(())
        });
        stream.has_failed |= needs.report("Input", opened).is_none();
    }
    warn_of_unreadable_columns(needs, &stream);
    (!items.is_empty()).then_some(stream)
}

/// Names each once, although most files of an input have the same.
fn warn_of_unreadable_columns(needs: &mut Needs, stream: &Stream) {
    let (mut seen, mut listed) = (HashSet::new(), HashSet::new());
    for file in stream
        .files()
        .iter()
        .filter(|file| seen.insert(Arc::as_ptr(file)))
    {
        let mut columns = file.columns();
        columns.retain(|column| column.unreadable.is_some() && listed.insert(column.name.clone()));
        if columns.is_empty() {
            continue;
        }
        let path = file.path().display();
        let message = format!("these columns of {path} cannot be read, and are left out");
        let mut warning = Error::new(UNSUPPORTED_ROOT_FEATURE, message);
        for column in columns {
            warning = warning.with_note(format!("`{}`, a `{}`", column.name, column.stored_type));
        }
        needs.warn("Input", warning.with_hint("`sagrada columns` says why"));
    }
}
