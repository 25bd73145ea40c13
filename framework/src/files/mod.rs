//! Event files and n-tuples: Parquet, ROOT trees and RNTuples, read and written as Arrow batches.

mod arrays;
mod cells;
mod checksums;
mod clock;
mod collection;
mod coverage;
mod event_file;
mod histograms;
mod input;
mod json;
mod keys;
mod output_stream;
mod parquet;
mod selection;
mod selector;
mod spec;
mod table;
mod table_text;
mod tuples;

pub(crate) use clock::{EventClockSvc, KeySource, KeySources, SECONDS_TO_1990};
pub use collection::{CollectionRow, EventAddress, EventSelection};
pub(crate) use coverage::{COVERAGE_KEY, Coverage, EventRange, Split, missing_events};
pub use event_file::{EventFile, StoredEvent};
pub(crate) use histograms::{coverage_of_json, finish_root_file, write_histograms};
pub use histograms::{read_histogram_file, read_histograms};
pub(crate) use input::InputRow;
pub(crate) use json::{read_json, write_json};
pub(crate) use keys::is_key_column;
pub(crate) use output_stream::OutputStream;
pub(crate) use parquet::ParquetWriter;
pub(crate) use selection::{Batch, HeaderDecoder, Selection};
pub(crate) use selector::{EventSelector, MixedSelector};
pub(crate) use spec::{FileFormat, FileSpec};
pub use table::{Batches, StoredColumn, TableFile};
pub use table_text::TableText;
pub(crate) use tuples::NTupleSvc;
pub use tuples::Tuple;

/// The columns that say which event a row is, as output streams write them.
const EVENT_COLUMN: &str = "event";
const TIME_COLUMN: &str = "time";
const RUN_COLUMN: &str = "run";
const SUBRUN_COLUMN: &str = "subrun";
const HEADER_COLUMNS: [&str; 4] = [EVENT_COLUMN, TIME_COLUMN, RUN_COLUMN, SUBRUN_COLUMN];

/// How many rows are read or written at a time.
const BATCH_ROWS: usize = 1024;
