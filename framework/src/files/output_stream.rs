//! Output streams: the algorithms that write events to a Parquet file.

use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, RecordBatch, new_null_array};
use arrow_schema::{DataType, Field, FieldRef, Schema, SchemaRef};
use sagrada_conddb::{Run, Time};
use sagrada_text::{Error, Result};

use super::spec::{INPUT_KEYS, ONLY_FOR_INPUT};
use super::{BATCH_ROWS, FileFormat, FileSpec, HEADER_COLUMNS, InputRow, ParquetWriter};
use crate::component::Offered;
use crate::event::{Codec, EVENT_ROOT, Header, Object, event_path};
use crate::{
    Algorithm, Collector, Context, Decision, Event, Member, Needs, OutputFile, Sink, errors,
};

pub(crate) struct OutputStream {
    file: Option<OutputFile>,
    items: Vec<Item>,
    accepting: Vec<Member>,
    required: Vec<Member>,
    vetoing: Vec<Member>,
    writer: Sink<EventWriter>,
}

/// A path that is written.
#[derive(Clone)]
struct Item {
    path: String,
    slot: usize,
    is_required: bool,
    source: Source,
}

#[derive(Clone)]
enum Source {
    /// Algorithms make it, and its codec stores it in this layout.
    Store(Arc<dyn Codec>, FieldRef),
    /// It is copied unconverted from a column of this row of the event.
    Input(usize, FieldRef),
}

/// What one event writes: the objects of the store's items, and the rows for the copied ones.
struct Entry {
    header: Header,
    objects: Vec<Option<Object>>,
    rows: Vec<InputRow>,
}

struct EventWriter {
    items: Vec<Item>,
    schema: SchemaRef,
    pending: Vec<Entry>,
    file: Option<ParquetWriter>,
}

impl Algorithm for OutputStream {
    fn declare(needs: &mut Needs) -> Self {
        let mut items = Vec::new();
        add_items(needs, "ItemList", true, &mut items);
        add_items(needs, "OptItemList", false, &mut items);
        let writer = EventWriter {
            schema: schema_of(&items),
            items: items.clone(),
            pending: Vec::new(),
            file: None,
        };
        Self {
            file: declare_file(needs),
            items,
            accepting: deciders(
                needs,
                "AcceptAlgs",
                "algorithms of which one must have passed the event",
            ),
            required: deciders(
                needs,
                "RequireAlgs",
                "algorithms that must all have passed the event",
            ),
            vetoing: deciders(
                needs,
                "VetoAlgs",
                "algorithms of which none may have passed the event",
            ),
            writer: needs.collector(writer),
        }
    }

    fn start(&mut self, _: &Context) -> Result<()> {
        let mut writer = self.writer.lock();
        writer.file = self
            .file
            .as_ref()
            .map(|file| ParquetWriter::create(file, writer.schema.clone()))
            .transpose()?;
        Ok(())
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let passed = |member: &Member| event.decision(*member) == Some(Decision::Pass);
        let is_accepted = self.accepting.is_empty() || self.accepting.iter().any(passed);
        if !is_accepted || !self.required.iter().all(passed) || self.vetoing.iter().any(passed) {
            return Ok(Decision::Reject);
        }
        let objects = self
            .items
            .iter()
            .map(|item| item.object(event))
            .collect::<Result<_>>()?;
        event.emit(
            &self.writer,
            Entry {
                header: event.header(),
                objects,
                rows: event.rows.clone(),
            },
        );
        Ok(Decision::Pass)
    }

    fn stop(&mut self, _: &Context) -> Result<()> {
        let mut writer = self.writer.lock();
        writer.flush()?;
        writer.file.take().map_or(Ok(()), ParquetWriter::finish)
    }
}

impl Item {
    fn object(&self, event: &Event) -> Result<Option<Object>> {
        let (object, is_present) = match &self.source {
            Source::Store(..) => event
                .object(self.slot)
                .map(|object| (object.cloned(), object.is_some()))?,
            Source::Input(row, field) => (None, event.rows[*row].has(field.name())),
        };
        if self.is_required && !is_present {
            return Err(Error::new(errors::MISSING_OBJECT, format!("this event has no {} to write", self.path))
                .with_hint("list it in `OptItemList`, or write only the events that have it with `RequireAlgs`"));
        }
        Ok(object)
    }

    /// A column of the input that only has the name of a key makes way for the key.
    fn column_name(&self) -> String {
        let name = &self.path[EVENT_ROOT.len() + 1..];
        if HEADER_COLUMNS.contains(&name) {
            return format!("input_{name}");
        }
        name.to_owned()
    }

    fn column(&self, index: usize, entries: &[Entry]) -> Result<ArrayRef> {
        match &self.source {
            Source::Store(codec, field) => {
                let objects: Vec<_> = entries
                    .iter()
                    .map(|entry| entry.objects[index].clone())
                    .collect();
                codec
                    .encode(field, &objects)
                    .map_err(|error| error.with_note(format!("in writing {}", self.path)))
            }
            Source::Input(row, field) => {
                copied(field, entries.iter().map(|entry| &entry.rows[*row]))
            }
        }
    }
}

/// Gathers the cells of the column `field` from rows of any chunks.
fn copied<'a>(field: &Field, rows: impl Iterator<Item = &'a InputRow>) -> Result<ArrayRef> {
    let null = new_null_array(field.data_type(), 1);
    let mut arrays = vec![null.as_ref()];
    let mut cells = Vec::new();
    for row in rows {
        let Some((array, index)) = row.cell(field.name()) else {
            cells.push((0, 0));
            continue;
        };
        if array.data_type() != field.data_type() {
            return Err(row.wrong_type(
                field.name(),
                &format!("the first file has {}", field.data_type()),
            ));
        }
        if !std::ptr::addr_eq(array.as_ref(), arrays[arrays.len() - 1]) {
            arrays.push(array.as_ref());
        }
        cells.push((arrays.len() - 1, index));
    }
    arrow_select::interleave::interleave(&arrays, &cells)
        .map_err(|cause| Error::new(errors::CONVERSION, cause.to_string()))
}

impl Collector for EventWriter {
    type Item = Entry;

    fn collect(&mut self, entry: Entry) -> Result<()> {
        self.pending.push(entry);
        if self.pending.len() < BATCH_ROWS {
            Ok(())
        } else {
            self.flush()
        }
    }
}

impl EventWriter {
    fn flush(&mut self) -> Result<()> {
        let entries = std::mem::take(&mut self.pending);
        let Some(file) = self.file.as_mut().filter(|_| !entries.is_empty()) else {
            return Ok(());
        };
        let header_values: [fn(&Header) -> Option<i64>; 4] = [
            |header| Some(header.id.cast_signed()),
            |header| header.point.time().map(Time::nanos),
            |header| header.point.run().map(Run::run),
            |header| header.point.run().map(Run::subrun),
        ];
        let mut columns: Vec<ArrayRef> = Vec::new();
        for value in header_values {
            columns.push(Arc::new(
                entries
                    .iter()
                    .map(|entry| value(&entry.header))
                    .collect::<Int64Array>(),
            ));
        }
        for (index, item) in self.items.iter().enumerate() {
            columns.push(item.column(index, &entries)?);
        }
        let batch = RecordBatch::try_new(self.schema.clone(), columns);
        file.write(&batch.map_err(|cause| Error::new(errors::CONVERSION, cause.to_string()))?)
    }
}

fn schema_of(items: &[Item]) -> SchemaRef {
    let header = HEADER_COLUMNS.map(|name| Field::new(name, DataType::Int64, true));
    let objects = items.iter().map(|item| {
        let (Source::Store(_, field) | Source::Input(_, field)) = &item.source;
        Field::clone(field)
            .with_name(item.column_name())
            .with_nullable(true)
    });
    Arc::new(Schema::new(
        header.into_iter().chain(objects).collect::<Vec<_>>(),
    ))
}

fn declare_file(needs: &mut Needs) -> Option<OutputFile> {
    let text: String = needs.property("Output", String::new(), "the Parquet file to write");
    if text.is_empty() {
        needs.reject("Output", "is not set");
        return None;
    }
    let spec = needs.report("Output", FileSpec::parse(&text))?;
    spec.without_effect(needs, "Output", &INPUT_KEYS, ONLY_FOR_INPUT);
    if needs.report("Output", spec.output_format())? == FileFormat::Root {
        needs.reject(
            "Output",
            "names a ROOT file; events are written as Parquet, and n-tuples in either format",
        );
    }
    needs.output_file_named("Output", &spec.file)
}

/// The algorithms whose decisions count; they must be in the job already.
fn deciders(needs: &mut Needs, property: &str, help: &str) -> Vec<Member> {
    let specs = needs.property(property, Vec::<String>::new(), help);
    let decider = |spec: &String| {
        let name = spec.rsplit('/').next().unwrap_or(spec);
        let known = &needs.job.plan.nodes;
        if known.contains_key(name) {
            return Some(needs.algorithm(property, spec));
        }
        let error = Error::new(
            errors::UNKNOWN_COMPONENT,
            format!("no algorithm `{name}` runs before this stream"),
        )
        .with_hint("list it in `ApplicationMgr.TopAlg` or in a sequence")
        .suggesting(name, known.keys().map(String::as_str));
        needs.report(property, Err(error))
    };
    specs.iter().filter_map(decider).collect()
}

/// Adds the paths that each `/Event/Path#depth` of a property takes in.
fn add_items(needs: &mut Needs, property: &str, is_required: bool, items: &mut Vec<Item>) {
    let help =
        "what to write: `/Event/Path`, with `#2` for its children too, or `#*` for all below it";
    for pattern in needs.property(property, Vec::<String>::new(), help) {
        let (path, depth) = pattern.split_once('#').unwrap_or((&pattern, "1"));
        let Ok(depth) = depth.replace('*', "999").parse::<usize>() else {
            needs.reject(property, format!("has the depth `{depth}`"));
            continue;
        };
        let top = event_path(path);
        let is_within = |path: &&String| {
            let rest = path
                .strip_prefix(&top)
                .filter(|rest| rest.is_empty() || rest.starts_with('/'));
            rest.is_some_and(|rest| rest.matches('/').count() < depth.max(1))
        };
        let plan = &needs.job.plan;
        let mut known = plan.available_paths();
        known.extend(plan.offered.get(&top).map(|_| top.clone()));
        let mut paths: Vec<_> = known.iter().filter(is_within).collect();
        let is_lacking = paths.is_empty() && is_required;
        paths.retain(|path| !is_in_header(&plan.offered, path));
        if is_lacking && let Some(why) = plan.offered.unreadable.get(&top).cloned() {
            needs.report::<()>(property, Err(why));
        } else if is_lacking {
            let error = Error::new(
                errors::MISSING_OBJECT,
                format!("nothing before this stream makes or reads in {pattern}"),
            )
            .with_hint("list the algorithm that writes it; `#*` takes in all that is below a path")
            .suggesting(&top, known.iter().map(String::as_str));
            needs.report::<()>(property, Err(error));
        }
        for path in paths {
            if !items.iter().any(|item| item.path == *path) {
                items.extend(item(
                    needs,
                    property,
                    path,
                    is_required && *path == top,
                    *path == top,
                ));
            }
        }
    }
}

/// Whether a path is that of a key, which every event is written with anyway.
fn is_in_header(offered: &Offered, path: &str) -> bool {
    let name = &path[EVENT_ROOT.len() + 1..];
    HEADER_COLUMNS.contains(&name) && (offered.get(path).is_none() || offered.is_key(name))
}

/// An object that cannot be stored is a mistake only if it is named.
fn item(
    needs: &mut Needs,
    property: &str,
    path: &str,
    is_required: bool,
    is_named: bool,
) -> Option<Item> {
    let slot = needs.probe(property, path).slot();
    let plan = &needs.job.plan;
    let source = match (plan.slots[slot].codec().cloned(), plan.offered.get(path)) {
        (_, Some((row, field))) if plan.slots[slot].writers.is_empty() => {
            Ok(Source::Input(*row, field.clone()))
        }
        (Some(codec), _) => codec.field().map(|field| Source::Store(codec, field)),
        (None, _) if !is_named => return None,
        (None, _) => Err(Error::new(errors::CONVERSION, "its converter is transient")
            .with_hint("give it one with `Converter::via`")),
    };
    let source = needs.report(
        property,
        source.map_err(|error| error.with_note(format!("{path} cannot be stored"))),
    )?;
    Some(Item {
        path: path.to_owned(),
        slot,
        is_required,
        source,
    })
}
