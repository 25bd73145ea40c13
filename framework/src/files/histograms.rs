//! Files of histograms: ROOT, or UHI JSON.

use std::collections::BTreeMap;
use std::path::Path;

use sagrada_histograms::{Histogram, HistogramFile, uhi};
use sagrada_root::{RootFile, RootWriter};
use sagrada_text::Result;
use serde_json::Value;

use super::{COVERAGE_KEY, Coverage, FileFormat, read_json, write_json};
use crate::OutputFile;

/// The histograms of a ROOT or UHI JSON file, by their paths in it.
///
/// # Errors
/// If the file is missing, damaged or of another kind, or one of them cannot be read.
pub fn read_histograms(path: &Path) -> Result<BTreeMap<String, Histogram>> {
    let mut file = read_histogram_file(path)?;
    // Other classes of ROOT are no concern of this function.
    file.skipped
        .retain(|_, error| error.kind() != sagrada_root::errors::UNSUPPORTED_ROOT_FEATURE);
    file.whole()
}

/// The same, where one that cannot be read is only listed.
///
/// # Errors
/// If the file is missing, damaged or of another kind.
pub fn read_histogram_file(path: &Path) -> Result<HistogramFile> {
    if FileFormat::of(path)? == Some(FileFormat::Root) {
        return RootFile::open(path)?.histograms();
    }
    uhi::from_json(&read_json(path)?)
        .map_err(|error| error.with_note(format!("in {}", path.display())))
}

pub(crate) fn write_histograms(
    file: &OutputFile,
    as_root: bool,
    histograms: &BTreeMap<String, Histogram>,
) -> Result<()> {
    if !as_root {
        let mut json = uhi::to_json(histograms)?;
        if let (Some(coverage), Some(named)) = (file.coverage.get(), json.as_object_mut()) {
            for histogram in named.values_mut() {
                histogram["writer_info"]["sagrada"][COVERAGE_KEY] = coverage.to_json();
            }
        }
        return write_json(file, &json.to_string());
    }
    let mut writer = RootWriter::new(file.create()?, file.path());
    histograms
        .iter()
        .try_for_each(|(path, histogram)| writer.add_histogram(path, histogram))?;
    finish_root_file(writer, file)
}

pub(crate) fn finish_root_file(mut writer: RootWriter, file: &OutputFile) -> Result<()> {
    if let Some(coverage) = file.coverage.get() {
        writer.set_note(&coverage.to_json().to_string());
    }
    writer.finish()
}

/// UHI has no place for what concerns a whole file, so each histogram has it.
pub(crate) fn coverage_of_json(histograms: &Value) -> Option<Coverage> {
    let first = histograms.as_object()?.values().next()?;
    Coverage::parse(&first["writer_info"]["sagrada"][COVERAGE_KEY].to_string())
}
