//! Which events a job takes, in batches, and when each was recorded.

use std::collections::HashSet;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use arrow_schema::FieldRef;
use parking_lot::Mutex;
use sagrada_conddb::Point;
use sagrada_text::{Error, Result};

use super::clock::coarser_than_nanos;
use super::input::Stream;
use super::selector::{EventSelector, HeaderColumns, KeyColumn, MixedSelector};
use super::{EventClockSvc, InputRow, KeySource, KeySources, Split, TableFile, keys};
use crate::component::{Offered, Plan};
use crate::event::{EVENT_ROOT, Header};
use crate::{Handle, Log, Needs, Shard};

/// How many events a job without input takes, unless it is told.
const EVENTS_WITHOUT_INPUT: u64 = 10;

/// The events of one job, in order.
pub(crate) struct Selection {
    /// The job's own input if it has one, then those that are mixed in.
    inputs: Vec<Mounted>,
    remaining: Range<u64>,
    pub print_frequency: u64,
    /// If the job is a shard.
    pub split: Option<Split>,
    decoder: HeaderDecoder,
    time_check: Option<TimeUnitCheck>,
    log: Log,
}

/// Looks at the first time that is taken from each file, until one is doubtful.
struct TimeUnitCheck {
    column: String,
    last_checked: Option<Arc<TableFile>>,
}

/// An input, and the path that each of the events it gives at a time appears below.
struct Mounted {
    stream: Stream,
    roots: Vec<String>,
}

/// Tells which event a row is.
#[derive(Clone)]
pub(crate) struct HeaderDecoder {
    /// `None` if the job has no input of its own.
    columns: Option<HeaderColumns>,
    clock: Handle<EventClockSvc>,
    log: Log,
    /// The properties of the columns that have had a value that is no key.
    warned: Arc<Mutex<HashSet<&'static str>>>,
}

/// Consecutive events, for one thread.
pub(crate) struct Batch {
    pub numbers: Range<u64>,
    rows: Vec<InputRow>,
}

impl Selection {
    pub fn declare(needs: &mut Needs) -> Self {
        let limit = needs.property(
            "EvtMax",
            -1_i64,
            "the most events to take; -1 for all, or for 10 without input",
        );
        let uses_input = uses_input(needs);
        let clock = needs.service("EventClockSvc");
        let mut selection = Self {
            inputs: Vec::new(),
            remaining: 0..0,
            print_frequency: 0,
            decoder: HeaderDecoder {
                columns: None,
                clock,
                log: needs.log(),
                warned: Arc::default(),
            },
            split: None,
            time_check: None,
            log: needs.log(),
        };
        let (mut first, mut available) = (
            0,
            u64::try_from(limit).map_or(EVENTS_WITHOUT_INPUT, |_| u64::MAX),
        );
        if uses_input {
            let selector = needs.service::<EventSelector>("EventSelector");
            (first, selection.print_frequency) = (selector.skipped, selector.print_frequency);
            if let Some(stream) = selector.stream.lock().take() {
                available = stream.len().saturating_sub(first);
                selection.use_columns(&selector.columns, needs);
                selection.inputs.push(Mounted {
                    stream,
                    roots: vec![EVENT_ROOT.into()],
                });
            }
        }
        for name in ["SpillOverSelector", "PileUpSelector"] {
            let selector = needs.service::<MixedSelector>(name);
            let stream = selector.stream.lock().take();
            selection.inputs.extend(stream.map(|stream| Mounted {
                stream,
                roots: selector.roots.clone(),
            }));
        }
        let count = available.min(limit.try_into().unwrap_or(u64::MAX));
        let (shard, events) = (needs.shard(), first..first.saturating_add(count));
        selection.split = shard.map(|shard| shard.split_of(events.clone()));
        selection.remaining = shard.unwrap_or(Shard::WHOLE).part_of(events);
        selection
    }

    fn use_columns(&mut self, columns: &HeaderColumns, needs: &mut Needs) {
        self.decoder.columns = Some(columns.clone());
        if self.decoder.clock.overrules_input {
            needs.of("EventSelector").without_effect(
                &["TimeColumn", "TimeUnit", "RunColumn", "SubRunColumn"],
                "`EventClockSvc.EventTimeDecoder` overrules the input",
            );
        } else if columns.time_unit.is_none() {
            self.time_check = Some(TimeUnitCheck {
                column: columns.time.name.clone(),
                last_checked: None,
            });
        }
    }

    /// Where times and runs come from, judged by the files' columns and the rows of the first
    /// event. Warns of the clock's options that the input leaves without effect.
    pub fn key_sources(&self, first_rows: &[InputRow]) -> KeySources {
        let clock = &self.decoder.clock;
        let Some(columns) = self
            .decoder
            .columns
            .as_ref()
            .filter(|_| !clock.overrules_input)
        else {
            return clock.sources;
        };
        let files = self.inputs[0].stream.files();
        let source = |column: &str, of_clock: KeySource, idle_options: &[Error]| {
            let is_in_input =
                first_rows[0].has(column) && files.iter().all(|file| file.has(column));
            if clock.is_set && !is_in_input {
                return of_clock;
            }
            idle_options
                .iter()
                .for_each(|warning| self.log.warning(warning));
            KeySource::Input
        };
        KeySources {
            time: source(
                &columns.time.name,
                clock.sources.time,
                &clock.idle_time_options,
            ),
            run: source(
                &columns.run.name,
                clock.sources.run,
                &clock.idle_run_options,
            ),
        }
    }

    /// The events that have not been taken yet.
    pub fn remaining(&self) -> Range<u64> {
        self.remaining.clone()
    }

    pub fn decoder(&self) -> HeaderDecoder {
        self.decoder.clone()
    }

    /// The paths that the inputs have columns for.
    pub fn offered(&self) -> Offered {
        let mut offered = Offered::default();
        for (row, (input, root)) in self.mounts().enumerate() {
            let Some(file) = input.stream.files().into_iter().next() else {
                continue;
            };
            let entry = |field: FieldRef| (format!("{root}/{}", field.name()), (row, field));
            let schema = file.schema();
            let named = schema.fields().iter().filter(|it| !it.name().is_empty());
            offered.columns.extend(named.cloned().map(entry));
            let short_names = file.short_names().filter_map(|(name, _)| file.find(name));
            offered.short_names.extend(short_names.map(entry));
            let unreadable = file
                .columns()
                .into_iter()
                .filter(|column| column.unreadable.is_some());
            let why = |name: &str| Some((format!("{root}/{name}"), file.field(name).err()?));
            offered
                .unreadable
                .extend(unreadable.filter_map(|column| why(&column.name)));
        }
        offered
    }

    /// Why the inputs do not offer `path`, if there are inputs.
    pub fn lacks(&self, path: &str) -> Option<Error> {
        let below_root = |(input, root): (&Mounted, &String)| {
            Some((
                input.stream.files().first()?.clone(),
                path.strip_prefix(&format!("{root}/"))?,
            ))
        };
        let (file, column) = self.mounts().filter_map(below_root).last()?;
        file.field(column).err()
    }

    /// Settles which columns are read: those that the plan's slots come from. Every file must have them.
    pub fn read_columns_of(&mut self, plan: &Plan) -> Result<()> {
        let mut rows = 0..0;
        for input in &mut self.inputs {
            rows = rows.end..rows.end + input.roots.len();
            input.stream.slots = plan.slots.len();
            let sources = plan.slots.values().filter_map(|slot| slot.column.as_ref());
            input.stream.columns = sources
                .filter(|(row, _)| rows.contains(row))
                .map(|(_, column)| column.clone())
                .collect();
            for file in input.stream.files() {
                input
                    .stream
                    .columns
                    .iter()
                    .try_for_each(|column| file.field(column).map(drop))?;
            }
        }
        if let Some(HeaderColumns {
            event,
            time,
            run,
            subrun,
            ..
        }) = self.decoder.columns.clone()
        {
            self.inputs[0]
                .stream
                .columns
                .extend([event, time, run, subrun].map(|column| column.name));
        }
        Ok(())
    }

    /// The next events, at most `size` of them; none at the end.
    pub fn take(&mut self, size: u64) -> Result<Batch> {
        let batch = self.peek(size)?;
        self.remaining.start = batch.numbers.end;
        Ok(batch)
    }

    /// The same without moving on.
    pub fn peek(&mut self, size: u64) -> Result<Batch> {
        let numbers = self.remaining.start
            ..self
                .remaining
                .end
                .min(self.remaining.start.saturating_add(size));
        let mut rows = Vec::new();
        let has_inputs = !self.inputs.is_empty();
        for number in numbers.clone().take_while(|_| has_inputs) {
            for Mounted { stream, roots } in &mut self.inputs {
                let per_event = roots.len() as u128;
                for offset in 0..per_event {
                    let position =
                        (u128::from(number) * per_event + offset) % u128::from(stream.len());
                    rows.push(stream.row(position as u64)?);
                }
            }
        }
        let batch = Batch { numbers, rows };
        self.check_time_unit(&batch);
        Ok(batch)
    }

    fn check_time_unit(&mut self, batch: &Batch) {
        let Some(check) = &mut self.time_check else {
            return;
        };
        let mut own_rows = batch.numbers.clone().map(|number| &batch.rows(number)[0]);
        if let Some(doubt) = own_rows.find_map(|row| check.doubt(row)) {
            self.log.warning(doubt);
            self.time_check = None;
        }
    }

    fn mounts(&self) -> impl Iterator<Item = (&Mounted, &String)> {
        self.inputs
            .iter()
            .flat_map(|input| input.roots.iter().map(move |root| (input, root)))
    }
}

fn uses_input(needs: &mut Needs) -> bool {
    let choice = needs.property(
        "EvtSel",
        String::new(),
        "`NONE` to ignore `EventSelector.Input`",
    );
    if !["", "NONE", "EventSelector"].contains(&choice.as_str()) {
        needs.without_effect(&["EvtSel"], "it is not `NONE`, and there is one selector");
    }
    choice != "NONE"
}

impl TimeUnitCheck {
    fn doubt(&mut self, row: &InputRow) -> Option<Error> {
        let file = row.file();
        if self
            .last_checked
            .as_ref()
            .is_some_and(|last| Arc::ptr_eq(last, file))
        {
            return None;
        }
        if !file.has(&self.column) {
            self.last_checked = Some(file.clone());
            return None;
        }
        // A column of the wrong type fails its event, when the header is decoded.
        let time = row.integer(&self.column).ok()??;
        self.last_checked = Some(file.clone());
        let doubt = coarser_than_nanos(time).filter(|_| !row.is_timestamp(&self.column))?;
        let place = format!(
            "in the column `{}` of {}",
            self.column,
            file.path().display()
        );
        Some(doubt.with_note(place).with_hint(
            "set `EventSelector.TimeUnit` to \"s\", \"ms\" or \"us\"; or to \"ns\" if those are meant",
        ))
    }
}

impl Batch {
    /// The rows that make up one of its events.
    #[inline]
    pub fn rows(&self, number: u64) -> &[InputRow] {
        if self.rows.is_empty() {
            return &[];
        }
        let per_event = self.rows.len() / (self.numbers.end - self.numbers.start) as usize;
        &self.rows[(number - self.numbers.start) as usize * per_event..][..per_event]
    }
}

impl HeaderDecoder {
    /// The file that an event itself is in.
    pub fn file<'a>(&self, rows: &'a [InputRow]) -> Option<&'a Path> {
        self.columns.as_ref().map(|_| rows[0].file().path())
    }

    #[inline]
    pub fn header(&self, number: u64, rows: &[InputRow]) -> Result<Header> {
        let Some(columns) = &self.columns else {
            return Ok(Header {
                number,
                id: number,
                point: self.clock.point_of(number)?,
                is_from_file: false,
            });
        };
        let row = &rows[0];
        let mut point = if self.clock.is_set || self.clock.overrules_input {
            self.clock.point_of(number)?
        } else {
            Point::default()
        };
        let HeaderColumns {
            event,
            time,
            run,
            subrun,
            time_unit,
        } = columns;
        if !self.clock.overrules_input {
            let timed = row.with_time(point, &time.name, *time_unit);
            point = self.unless_no_key(timed, time)?.unwrap_or(point);
            let in_run = row.with_run(point, &run.name, &subrun.name);
            point = self
                .unless_no_key(in_run, if subrun.is_named { subrun } else { run })?
                .unwrap_or(point);
        }
        let id = self
            .unless_no_key(row.integer(&event.name), event)?
            .flatten();
        Ok(Header {
            number,
            id: id.map_or(number, i64::cast_unsigned),
            point,
            is_from_file: true,
        })
    }

    /// A value such as the run -1 is a mistake only in a column that an option names, or whose
    /// unit it gives. Otherwise the event lacks that key, and what needs it will say so.
    fn unless_no_key<T>(&self, key: Result<T>, column: &KeyColumn) -> Result<Option<T>> {
        if key.is_ok() || column.is_named {
            return key.map(Some);
        }
        if self.warned.lock().insert(column.property) {
            self.log
                .warning(keys::value_warning(&column.name, column.property));
        }
        Ok(None)
    }
}
