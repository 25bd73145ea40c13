//! A batch from a table, each of whose rows lays one payload over a range.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use sagrada_text::errors::INVALID_TABLE;
use sagrada_text::{Column, Error, Grid, Result, Row, Source, Table};

use super::long_table::{LongTable, RowTerms};
use crate::{Batch, Key, PayloadRef, Span, Until};

const COLUMNS: [Column; 8] = [
    Column::text("folder"),
    Column::text("since").optional(),
    Column::text("until").optional(),
    Column::text("file").optional(),
    Column::text("type").optional(),
    Column::text("url").optional(),
    Column::text("checksum").optional(),
    Column::text("runs").optional(),
];

struct Reader<'a> {
    batch: Batch,
    directory: &'a Path,
    media_type: Option<&'a str>,
    /// By file name and media type: a table often names one file many times.
    stored: HashMap<(String, String), PayloadRef>,
    warn: &'a mut dyn FnMut(Error),
    has_warned_of_key: bool,
    has_warned_of_checksum: bool,
}

impl Batch {
    /// Reads a table of `folder since until file`, which may also have `type`, `url` and `checksum`.
    ///
    /// `since` may be `timeless`, and `until` may be `inf` or `next`; or `runs` takes the place of both. A file's path starts beside the
    /// table. `media_type` is for the rows that have no `type`. `warn` hears of doubtful rows.
    ///
    /// ```
    /// use sagrada_conddb::Batch;
    ///
    /// # let scratch = tempfile::tempdir()?;
    /// # let folder = scratch.path();
    /// std::fs::write(folder.join("gains.json"), r#"{"gain": 1.02}"#)?;
    /// std::fs::write(folder.join("batch.tsv"), "/Ecal/Gains\trun:100\tinf\tgains.json\n")?;
    /// let batch = Batch::read_table(&folder.join("batch.tsv"), None, |warning| eprintln!("{warning}"))?;
    /// assert!(!batch.is_empty());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the table has no rows; or, with its place, if a row is malformed or its file unreadable.
    pub fn read_table(
        file: &Path,
        media_type: Option<&str>,
        warn: impl FnMut(Error),
    ) -> Result<Self> {
        let terms = RowTerms {
            media_type,
            ..RowTerms::default()
        };
        Self::read_rows(file, &terms, warn)
    }

    /// The same, or else one long table such as `first_run,last_run,channel,gain`.
    ///
    /// The rows of that which hold together become one table, less the columns of their range.
    /// Those are `runs`, a first and a last run, or `since` and `until`.
    ///
    /// # Errors
    /// As for [`Batch::read_table`]; or, with its place, a row whose range overlaps another for the
    /// same channel, or that has text in a column of numbers.
    pub fn read_rows(file: &Path, terms: &RowTerms<'_>, warn: impl FnMut(Error)) -> Result<Self> {
        Self::parse_rows(file, sagrada_text::read_file(file)?, terms, warn)
    }

    /// The same from the bytes that `file` would hold.
    #[doc(hidden)]
    pub fn parse_rows(
        file: &Path,
        bytes: Vec<u8>,
        terms: &RowTerms<'_>,
        mut warn: impl FnMut(Error),
    ) -> Result<Self> {
        let name = file.display().to_string();
        let grid = Grid::new(&name, &bytes).ok().flatten();
        let long = grid
            .as_ref()
            .and_then(|grid| LongTable::new(grid, &name, terms));
        let batch = match long.map(|table| table.read(terms, &mut warn)) {
            Some(batch) => batch?,
            None if terms.folder.is_some() => {
                let message = format!("{name} has no header with both a range and values");
                return Err(Error::new(INVALID_TABLE, message).with_hint(
                    "name its columns like `first_run,last_run,channel,gain` or `since,channel,gain`; \
                     a batch of files names its folders itself",
                ));
            }
            None => {
                // Such a table may have hundreds of MB, so only its text is kept.
                drop(grid);
                let source = Source::decode(&name, &bytes)?;
                drop(bytes);
                Self::of_files(file, source, terms, &mut warn)?
            }
        };
        if batch.is_empty() {
            return Err(invalid(format!("{name} has no rows")));
        }
        Ok(batch)
    }

    fn of_files(
        file: &Path,
        source: Source,
        terms: &RowTerms<'_>,
        warn: &mut dyn FnMut(Error),
    ) -> Result<Self> {
        let table = Table::new(source, &COLUMNS)?;
        let mut reader = Reader {
            batch: Self::new(),
            directory: file.parent().unwrap_or(file),
            media_type: terms.media_type,
            stored: HashMap::new(),
            warn,
            has_warned_of_key: false,
            has_warned_of_checksum: false,
        };
        for row in table.rows() {
            let row = row?;
            reader.add(&row).map_err(|error| error.at(row.place()))?;
        }
        Ok(reader.batch)
    }
}

/// A folder's path as people write it: with or without `conddb:`, and a slash at either end.
pub fn folder_path(text: &str) -> String {
    let path = text.strip_prefix("conddb:").unwrap_or(text);
    format!("/{}", path.trim_matches('/'))
}

impl Reader<'_> {
    fn add(&mut self, row: &Row<'_>) -> Result<()> {
        let (folder, since, until) = (
            folder_path(row.text("folder")),
            row.text("since"),
            row.text("until"),
        );
        if !self.has_warned_of_key
            && let Some(doubt) = Key::doubt(since).or_else(|| Key::doubt(until))
        {
            (self.warn)(doubt.at(row.place()));
            self.has_warned_of_key = true;
        }
        let runs = row.text("runs");
        if since.is_empty() && runs.is_empty() {
            return Err(invalid(
                "this row has neither `since` nor `runs`".to_owned(),
            ));
        }
        let payload = self.payload(row)?;
        if since.is_empty() {
            let runs = Span::parse_runs(runs)?;
            return self
                .batch
                .put(&folder, runs.since(), runs.until().into(), payload);
        }
        let until = until.parse()?;
        if !since.eq_ignore_ascii_case("timeless") {
            return self.batch.put(&folder, since.parse()?, until, payload);
        }
        if let Until::Key(end) = until {
            return Err(invalid(format!(
                "this row is timeless, and yet ends at {}",
                end.readable()
            )));
        }
        self.batch.put_timeless(&folder, payload)
    }

    fn payload(&mut self, row: &Row<'_>) -> Result<PayloadRef> {
        let media_type = Some(row.text("type"))
            .filter(|given| !given.is_empty())
            .or(self.media_type);
        let name = match (row.text("file"), row.text("url")) {
            ("", "") => return Err(invalid("this row names no file".to_owned())),
            ("", url) => {
                let media_type = media_type.unwrap_or("application/octet-stream");
                return Ok(PayloadRef::external(url, row.text("checksum"), media_type));
            }
            (name, "") => name,
            _ => return Err(invalid("this row names both a file and a URL".to_owned())),
        };
        if !row.text("checksum").is_empty() && !self.has_warned_of_checksum {
            let warning =
                invalid("a `checksum` counts only beside a `url`, and is not checked".into());
            (self.warn)(
                warning
                    .at(row.place())
                    .with_hint("`db iovs` lists the SHA-256 of what is stored"),
            );
            self.has_warned_of_checksum = true;
        }
        let key = (name.to_owned(), row.text("type").to_owned());
        if let Some(payload) = self.stored.get(&key) {
            return Ok(payload.clone());
        }
        let payload = self.batch.store_file(&self.locate(name), media_type)?;
        self.stored.insert(key, payload.clone());
        Ok(payload)
    }

    /// A relative path starts beside the table, or else in the working directory.
    fn locate(&self, name: &str) -> PathBuf {
        let beside = self.directory.join(name);
        if !beside.exists() && Path::new(name).exists() {
            name.into()
        } else {
            beside
        }
    }
}

fn invalid(message: String) -> Error {
    Error::new(INVALID_TABLE, message)
        .with_hint("each row is `folder since until file`; `until` may be `inf` or `next`")
}
