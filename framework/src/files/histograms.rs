//! Files of histograms: ROOT, or UHI JSON.

use std::collections::BTreeMap;
use std::path::Path;

use sagrada_histograms::{Histogram, uhi};
use sagrada_root::{RootFile, RootWriter};
use sagrada_text::Result;

use super::{FileFormat, read_json, write_json};
use crate::OutputFile;

/// The histograms of a ROOT or UHI JSON file, by their paths in it.
pub fn read_histograms(path: &Path) -> Result<BTreeMap<String, Histogram>> {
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
        return write_json(file, &uhi::to_json(histograms)?.to_string());
    }
    let mut writer = RootWriter::new(file.create()?, file.path());
    histograms
        .iter()
        .try_for_each(|(path, histogram)| writer.add_histogram(path, histogram))?;
    writer.finish()
}
