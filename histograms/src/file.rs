//! What a file holds of histograms.

use std::collections::BTreeMap;

use sagrada_text::{Error, Result};

use crate::Histogram;

/// The histograms of a file by their paths, and why the rest of them cannot be read.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct HistogramFile {
    /// Those that are read.
    pub histograms: BTreeMap<String, Histogram>,
    /// The others.
    pub skipped: BTreeMap<String, Error>,
}

impl HistogramFile {
    /// All its histograms.
    ///
    /// # Errors
    /// That of the first which is skipped.
    pub fn whole(mut self) -> Result<BTreeMap<String, Histogram>> {
        match self.skipped.pop_first() {
            Some((_, error)) => Err(error),
            None => Ok(self.histograms),
        }
    }

    /// One for each that is skipped.
    pub fn warnings(&self) -> impl Iterator<Item = Error> {
        self.skipped.iter().map(|(path, error)| {
            Error::new(
                error.kind(),
                format!("{path} is left out: {}", error.message()),
            )
        })
    }
}

impl FromIterator<(String, Result<Histogram>)> for HistogramFile {
    fn from_iter<T: IntoIterator<Item = (String, Result<Histogram>)>>(all: T) -> Self {
        let mut file = Self::default();
        for (path, read) in all {
            match read {
                Ok(histogram) => drop(file.histograms.insert(path, histogram)),
                Err(error) => drop(file.skipped.insert(path, error)),
            }
        }
        file
    }
}
