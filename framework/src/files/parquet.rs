//! Parquet files.

use std::fs::File;
use std::path::Path;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader,
    ParquetRecordBatchReaderBuilder,
};
use parquet::arrow::{ArrowWriter, ProjectionMask};
use parquet::basic::{Compression, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use sagrada_text::Result;

use super::BATCH_ROWS;
use crate::OutputFile;

/// A row group ends at either bound, which keeps a writer's memory flat.
const ROW_GROUP_ROWS: usize = 128 * 1024;
const ROW_GROUP_BYTES: usize = 64 << 20;

pub(super) struct ParquetFile(ArrowReaderMetadata);

impl ParquetFile {
    pub fn open(path: &Path) -> Result<Self, ParquetError> {
        ArrowReaderMetadata::load(&File::open(path)?, ArrowReaderOptions::new()).map(Self)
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

    pub fn read(
        &self,
        path: &Path,
        columns: Vec<usize>,
        first: u64,
    ) -> Result<ParquetRecordBatchReader, ParquetError> {
        ParquetRecordBatchReaderBuilder::new_with_metadata(File::open(path)?, self.0.clone())
            .with_projection(ProjectionMask::roots(self.0.parquet_schema(), columns))
            .with_offset(first as usize)
            .with_batch_size(BATCH_ROWS)
            .build()
    }
}

pub(crate) struct ParquetWriter {
    file: OutputFile,
    writer: ArrowWriter<File>,
}

impl ParquetWriter {
    pub fn create(file: &OutputFile, schema: SchemaRef) -> Result<Self> {
        let properties = WriterProperties::builder()
            .set_compression(Compression::ZSTD(ZstdLevel::default()))
            .build();
        let writer = ArrowWriter::try_new(file.create()?, schema, Some(properties));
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

    pub fn finish(self) -> Result<()> {
        self.writer
            .close()
            .map(drop)
            .map_err(|cause| failure(&self.file, cause))
    }
}

fn failure(file: &OutputFile, cause: ParquetError) -> sagrada_text::Error {
    file.error(&match cause {
        ParquetError::External(inner) => inner
            .downcast()
            .map_or_else(std::io::Error::other, |io| *io),
        other => std::io::Error::other(other),
    })
}
