//! Parquet files.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader,
    ParquetRecordBatchReaderBuilder,
};
use parquet::arrow::{ArrowWriter, ProjectionMask};
use parquet::basic::{Compression, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::metadata::{
    ColumnChunkMetaData, FileMetaData, FooterTail, KeyValue, ParquetMetaData,
    ParquetMetaDataReader, RowGroupMetaData,
};
use parquet::file::properties::WriterProperties;
use parquet::file::reader::{ChunkReader, Length};
use sagrada_text::{Error, Result};

use super::checksums::{CheckedFile, Checksums, Sealing};
use super::table::corrupt;
use super::{BATCH_ROWS, COVERAGE_KEY};
use crate::OutputFile;
use crate::errors;
use crate::panics::unless_it_panics;

/// A row group ends at either bound, which keeps a writer's memory flat.
const ROW_GROUP_ROWS: usize = 128 * 1024;
const ROW_GROUP_BYTES: usize = 64 << 20;

/// What is unpacked at once, and the most for one row.
const BATCH_BYTES: u64 = 64 << 20;
const LARGEST_ROW: u64 = 256 << 20;

pub(super) struct ParquetFile(ArrowReaderMetadata, Option<Arc<Checksums>>);

impl ParquetFile {
    pub fn open(path: &Path) -> Result<Self, ParquetError> {
        let file = File::open(path)?;
        let checksums = Checksums::of(&file)?.map(Arc::new);
        // The decoder is known to panic on some damaged schemas.
        let metadata =
            unless_it_panics(|| ArrowReaderMetadata::load(&file, ArrowReaderOptions::new()));
        let metadata =
            metadata.ok_or_else(|| ParquetError::General("its footer cannot be decoded".into()))?;
        Ok(Self(with_true_row_count(metadata?)?, checksums))
    }

    pub fn rows(&self) -> u64 {
        self.0
            .metadata()
            .file_metadata()
            .num_rows()
            .try_into()
            .unwrap_or(0)
    }

    pub fn schema(&self) -> SchemaRef {
        self.0.schema().clone()
    }

    /// How many rows to read at once, so that large events take no more memory than small ones.
    pub fn batch_rows(&self, path: &Path, columns: &[usize]) -> Result<usize> {
        let is_read =
            |leaf: &usize| columns.contains(&self.0.parquet_schema().get_column_root_idx(*leaf));
        let row_bytes = |group: &RowGroupMetaData| {
            let chunks = (0..group.num_columns())
                .filter(is_read)
                .map(|leaf| group.column(leaf));
            chunks.map(unpacked_bytes).fold(0, u64::saturating_add)
                / group.num_rows().max(1).cast_unsigned()
        };
        let largest = self
            .0
            .metadata()
            .row_groups()
            .iter()
            .map(row_bytes)
            .max()
            .unwrap_or(0);
        if largest > LARGEST_ROW {
            let message = format!(
                "a row of {} unpacks to over {} MiB",
                path.display(),
                LARGEST_ROW >> 20
            );
            return Err(Error::new(errors::LIMIT, message)
                .with_hint("split its events, or read fewer of its columns"));
        }
        Ok((BATCH_BYTES / largest.max(1)).clamp(1, BATCH_ROWS as u64) as usize)
    }

    pub fn read(
        &self,
        path: &Path,
        columns: Vec<usize>,
        first: u64,
        batch_rows: usize,
    ) -> Result<ParquetRecordBatchReader, ParquetError> {
        let file = CheckedFile::new(File::open(path)?, self.1.clone());
        ParquetRecordBatchReaderBuilder::new_with_metadata(file, self.0.clone())
            .with_projection(ProjectionMask::roots(self.0.parquet_schema(), columns))
            .with_offset(first as usize)
            .with_batch_size(batch_rows)
            .build()
    }
}

/// Some writers leave the file's count at 0, and the decoder would believe it.
fn with_true_row_count(metadata: ArrowReaderMetadata) -> Result<ArrowReaderMetadata, ParquetError> {
    let (file, groups) = (
        metadata.metadata().file_metadata(),
        metadata.metadata().row_groups(),
    );
    let rows = groups
        .iter()
        .map(RowGroupMetaData::num_rows)
        .fold(0, i64::saturating_add);
    if rows == file.num_rows() {
        return Ok(metadata);
    }
    let corrected = FileMetaData::new(
        file.version(),
        rows,
        file.created_by().map(str::to_owned),
        file.key_value_metadata().cloned(),
        file.schema_descr_ptr(),
        file.column_orders().cloned(),
    );
    let corrected = ParquetMetaData::new(corrected, groups.to_vec());
    ArrowReaderMetadata::try_new(corrected.into(), ArrowReaderOptions::new())
}

/// Tells a file that needs what we lack from a damaged one.
pub(super) fn unreadable(path: &Path, cause: &dyn std::fmt::Display) -> Error {
    let cause = cause.to_string();
    let cause = ["Parquet argument error: ", "Parquet error: ", "External: "]
        .iter()
        .fold(cause, |text, prefix| text.replace(prefix, ""));
    let lack = if is_encrypted(path).unwrap_or(false) {
        "it is encrypted"
    } else if ["NYI", "not supported", "Disabled feature"]
        .iter()
        .any(|words| cause.contains(words))
    {
        &cause
    } else {
        return corrupt(path, &cause);
    };
    let message = format!(
        "{} needs a feature of Parquet that sagrada lacks: {lack}",
        path.display()
    );
    Error::new(errors::INPUT_NOT_OPENED, message)
        .with_hint("write it again with pyarrow's defaults")
}

/// Its footer is encrypted too, or else is followed by a signature.
fn is_encrypted(path: &Path) -> Result<bool, ParquetError> {
    const SIGNATURE_BYTES: usize = 28;
    let file = CheckedFile::new(File::open(path)?, None);
    let end = file.len().saturating_sub(8);
    let tail = FooterTail::try_from(&file.get_bytes(end, 8)?[..])?;
    let length = tail.metadata_length();
    let footer = file.get_bytes(end.saturating_sub(length as u64), length)?;
    let unsigned = &footer[..length.saturating_sub(SIGNATURE_BYTES)];
    let is_whole = unless_it_panics(|| ParquetMetaDataReader::decode_metadata(unsigned).is_ok());
    Ok(tail.is_encrypted_footer() || is_whole == Some(true))
}

/// Repeated values take next to nothing in a file, even before it is compressed.
fn unpacked_bytes(chunk: &ColumnChunkMetaData) -> u64 {
    let strings = chunk.unencoded_byte_array_data_bytes().unwrap_or(0);
    let values = chunk.num_values().saturating_mul(8).saturating_add(strings);
    values.max(chunk.uncompressed_size()).cast_unsigned()
}

pub(crate) struct ParquetWriter {
    file: OutputFile,
    writer: ArrowWriter<Sealing<Box<dyn Write + Send + Sync>>>,
}

impl ParquetWriter {
    pub fn create(file: &OutputFile, schema: SchemaRef) -> Result<Self> {
        let properties = WriterProperties::builder()
            .set_compression(Compression::ZSTD(ZstdLevel::default()))
            .build();
        let writer = ArrowWriter::try_new(Sealing::new(file.writer()?), schema, Some(properties));
        Ok(Self {
            writer: writer.map_err(|cause| failure(file, cause))?,
            file: file.clone(),
        })
    }

    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        let mut written = self.writer.write(batch);
        if self.writer.in_progress_rows() >= ROW_GROUP_ROWS
            || self.writer.in_progress_size() >= ROW_GROUP_BYTES
        {
            written = written.and_then(|()| self.writer.flush());
        }
        written.map_err(|cause| failure(&self.file, cause))
    }

    pub fn finish(mut self) -> Result<()> {
        if let Some(coverage) = self.file.coverage.get() {
            let entry = KeyValue::new(COVERAGE_KEY.into(), coverage.to_json().to_string());
            self.writer.append_key_value_metadata(entry);
        }
        let failed = |cause| failure(&self.file, cause);
        self.writer.flush().map_err(failed)?;
        self.writer.inner_mut().hold();
        let sealing = self.writer.into_inner().map_err(failed)?;
        sealing.finish().map_err(|cause| self.file.error(&cause))
    }
}

fn failure(file: &OutputFile, cause: ParquetError) -> Error {
    file.error(&match cause {
        ParquetError::External(inner) => inner
            .downcast()
            .map_or_else(std::io::Error::other, |io| *io),
        other => std::io::Error::other(other),
    })
}
