//! A payload of any format but XML as a condition, and whether a database should take it.

use std::sync::Arc;

use sagrada_detdesc::{Condition, Parameters, Payload, Table};
use sagrada_text::{Error, Result, Source};

use crate::table::{Declaration, Rules, delimited};
use crate::{Format, Warn, errors, json, xml, yaml};

/// The bytes of one payload, and what is known of them.
#[derive(Clone, Copy)]
pub struct Stored<'a> {
    /// Its folder, which is also the condition's path.
    pub folder: &'a str,
    /// What messages call it.
    pub name: &'a str,
    /// The media type that it was written with.
    pub media_type: &'a str,
    /// Its content.
    pub bytes: &'a Arc<[u8]>,
    /// What its folder declares.
    pub declaration: Option<&'a Declaration>,
}

impl Stored<'_> {
    /// The condition that it holds. XML, which needs a detector, is served as bytes here, and so is
    /// CSV that is no table. One that does not fit its declaration is read without, with a warning.
    ///
    /// # Errors
    ///
    /// If JSON or YAML is malformed.
    pub fn condition(&self, warn: Warn) -> Result<Condition> {
        let rules = Rules {
            declaration: self.declaration,
            is_write: false,
        };
        let mut outcome = self.parameters(rules, warn);
        if let Err(misfit) = &outcome
            && rules.demand_table()
            && let Ok(undeclared) = self.parameters(Rules::default(), warn)
        {
            let note = format!("{} is read as if it declared no columns", self.folder);
            warn(misfit.clone().with_note(note));
            outcome = Ok(undeclared);
        }
        let (mut condition, fault) = match outcome {
            Ok(Some(condition)) if !condition.is_table() => return Ok(condition),
            Ok(Some(table)) => (table, None),
            Ok(None) => (self.empty(), self.is_delimited().then(|| self.no_header())),
            Err(fault) if self.is_delimited() => (self.empty(), Some(fault)),
            Err(fault) => return Err(fault),
        };
        condition.payload = Some(Payload::Bytes {
            media_type: self.media_type.to_owned(),
            bytes: self.bytes.clone(),
        });
        Ok(match fault {
            Some(fault) => condition.with_table_fault(fault),
            None => condition,
        })
    }

    /// Makes sure that it fits its declaration, and that the detector store can read it if its
    /// folder is under `/dd/`.
    ///
    /// What depends on the detector passes, such as a parameter or an entity that its files may define.
    ///
    /// # Errors
    ///
    /// The error that the store would give, with its line and column. An empty YAML file and a
    /// faulty table fail too, though the store serves those that it finds.
    pub fn check(&self, warn: Warn) -> Result<()> {
        let rules = Rules {
            declaration: self.declaration,
            is_write: true,
        };
        if !self.folder.starts_with("/dd/") && !rules.demand_table() {
            return Ok(());
        }
        match Format::of(self.media_type) {
            Some(Format::Xml) if !rules.demand_table() => {
                return xml::check(self.folder, self.source()?);
            }
            Some(Format::Yaml) => yaml::refuse_blank(self.folder, &self.source()?)?,
            _ => {}
        }
        match self.parameters(rules, warn)? {
            None if self.is_delimited() => warn(self.no_header()),
            Some(condition) if condition.is_table() => {
                let table = Table::new(Arc::new(condition))?;
                self.repeated_channel(&table).into_iter().for_each(warn);
            }
            _ => {}
        }
        Ok(())
    }

    /// The table that the store would serve, if it is one.
    pub fn table(&self) -> Option<Table> {
        Table::new(Arc::new(self.condition(&drop).ok()?)).ok()
    }

    fn repeated_channel(&self, table: &Table) -> Option<Error> {
        let channel = table.repeated_channel()?;
        let keys = table.keys().collect::<Vec<_>>().join(",");
        let message = format!(
            "several rows of {} have {channel}, so its key is taken to be `{keys}`; if that is \
             meant, say so with `db declare --keys`",
            self.folder
        );
        Some(Error::new(errors::INVALID_TABLE, message))
    }

    /// `None` if it is only bytes.
    fn parameters(&self, rules: Rules<'_>, warn: Warn) -> Result<Option<Condition>> {
        let path = self.folder;
        let condition = match Format::of(self.media_type) {
            Some(Format::Json) => Some(json::read(path, &self.source()?, rules, warn)?),
            Some(Format::Yaml) => Some(yaml::read(path, &self.source()?, rules, warn)?),
            Some(Format::Delimited) => delimited::read((path, self.name), self.bytes, rules, warn)?,
            Some(Format::Xml) | None => None,
        };
        match rules.declaration {
            Some(declaration) if condition.is_none() && rules.demand_table() => {
                let what = if self.is_delimited() {
                    "has no header".to_owned()
                } else {
                    format!("is {}, and no table such as text/csv", self.media_type)
                };
                Err(declaration.mismatch(format!("the payload of {path} {what}")))
            }
            _ => Ok(condition),
        }
    }

    fn source(&self) -> Result<Source> {
        Source::decode(self.name, self.bytes)
    }

    fn is_delimited(&self) -> bool {
        Format::of(self.media_type) == Some(Format::Delimited)
    }

    fn empty(&self) -> Condition {
        Condition::new(self.folder, Condition::PLAIN, Parameters::default())
    }

    fn no_header(&self) -> Error {
        let message = format!(
            "the payload of {} has no header, so it is served as bytes and not as a table",
            self.folder
        );
        Error::new(errors::INVALID_TABLE, message).with_hint("name the columns in its first line")
    }
}
