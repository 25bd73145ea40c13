//! Whether the detector store can read the payloads under `/dd/`.
//!
//! One that it cannot read fails every job from its start on, and a lock would refuse the repair.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use sagrada_payload::{Format, Stored, Warn};
use sagrada_text::errors::INTEGER_OVERFLOW;
use sagrada_text::{Error, Result};

use crate::edit::change::Change;
use crate::edit::request::{Operation, Step};
use crate::edit::spool::Spool;
use crate::metadata::declaration;
use crate::model::folder::STORE;
use crate::{
    AsOf, Batch, Database, Declaration, Hash, Key, PayloadRef, PinnedTag, Verification, errors,
};

impl Batch {
    /// Fails as a write to a new tag would, if the detector store could not read a payload in it.
    pub fn check_payloads(&self) -> Result<()> {
        let check = WriteCheck {
            folders: &self.folders,
            bytes_of: &|hash| self.payloads.get(hash),
            tag: None,
        };
        check.run().map(drop)
    }
}

impl Database {
    /// Checks every hash and invariant, through all of its history; and, if those hold, that the
    /// detector store can read what the tags now have under `/dd/`.
    pub fn verify(&self) -> Result<Verification> {
        let mut found = self.engine().verify()?;
        // A server has done this too.
        if found.faults.is_empty() && !self.is_server() {
            found.faults = self.unreadable_payloads()?;
        }
        Ok(found)
    }

    /// Gives the warnings about the payloads of a step.
    pub(crate) fn check_payloads(&self, step: &Step<'_>) -> Result<Vec<String>> {
        let Operation::Edit { folders } = &step.operation else {
            return Ok(Vec::new());
        };
        if step.terms.unchecked {
            return Ok(Vec::new());
        }
        let no_payloads = Spool::default();
        let spool = step.payloads.unwrap_or(&no_payloads);
        let bytes_of = |hash: &Hash| match spool.get(hash)? {
            // A server checks what it already has.
            None if !self.is_server() => match self.payload(hash) {
                // The write itself says so, unless it is a dry run.
                Err(error) if error.kind() == errors::UNKNOWN_PAYLOAD => Ok(None),
                bytes => bytes.map(Some),
            },
            bytes => Ok(bytes),
        };
        let mut check = WriteCheck {
            folders,
            bytes_of: &bytes_of,
            tag: None,
        };
        // The write itself applies the tag's declarations, so most writes need not read them here.
        // But one may allow what looks like a fault, and a server gets no bytes of a dry run.
        let outcome = check.run();
        if outcome.is_ok() && !step.terms.dry_run {
            return outcome;
        }
        match self.pin(&step.tag, AsOf::Latest) {
            Ok(tag) => check.tag = Some(tag),
            Err(_) => return outcome,
        }
        check.run()
    }

    /// One line for each unreadable payload of the tags as they are now. What has been repaired is
    /// no fault, although its revision stays.
    fn unreadable_payloads(&self) -> Result<Vec<String>> {
        let (mut faults, mut checked) = (Vec::new(), HashSet::new());
        for tag in self.tags()? {
            let tag = self.pin(&tag.name, AsOf::Revision(tag.revision))?;
            let folders = tag.folders().iter();
            for folder in folders.filter(|folder| folder.path.starts_with(STORE)) {
                // Clones share their folders, and those that are sound need one look.
                if checked.contains(&folder.root) {
                    continue;
                }
                let own = unreadable_in(&tag, &folder.path)?;
                if own.is_empty() {
                    checked.insert(folder.root);
                }
                faults.extend(own);
            }
        }
        Ok(faults)
    }
}

fn unreadable_in(tag: &PinnedTag, folder: &str) -> Result<Vec<String>> {
    let (mut faults, mut seen) = (Vec::new(), HashSet::new());
    let declaration = tag.declaration(folder)?;
    for interval in tag.intervals(folder, None)? {
        let payload = &interval.payload;
        if !is_read_as_parameters(payload) || !seen.insert(payload.clone()) {
            continue;
        }
        let bytes = tag.payload(payload)?;
        let stored = stored(folder, payload, &bytes, declaration.as_ref());
        // The store serves some that a write would not take, such as CSV that is no table.
        let is_served = || stored.condition(&drop).is_ok();
        if let Err(fault) = stored.check(&drop)
            && !((is_about_tables(&fault) || fault.kind() == errors::LIMIT) && is_served())
        {
            let (name, fault) = (tag.name(), with_position(&fault));
            faults.push(format!(
                "{folder} in `{name}` cannot be read in {interval}: {fault}"
            ));
        }
    }
    Ok(faults)
}

/// The bytes under a hash, if they are at hand.
type BytesOf<'a> = &'a dyn Fn(&Hash) -> Result<Option<Arc<[u8]>>>;

struct WriteCheck<'a> {
    folders: &'a BTreeMap<String, Vec<Change>>,
    bytes_of: BytesOf<'a>,
    /// Where the declarations are that the write does not bring.
    tag: Option<PinnedTag>,
}

impl WriteCheck<'_> {
    /// Gives the warnings.
    fn run(&self) -> Result<Vec<String>> {
        let (warnings, mut undeclared) = (RefCell::new(Vec::new()), HashSet::new());
        let warn = |warning: Error| {
            if is_about_tables(&warning) || warning.kind() == INTEGER_OVERFLOW {
                warnings.borrow_mut().push(warning.message().to_owned());
            }
        };
        for (folder, changes) in self.folders {
            let (declaration, mut declared) = (self.declaration(folder)?, HashSet::new());
            let seen = match declaration {
                Some(_) => &mut declared,
                None if folder.starts_with(STORE) => &mut undeclared,
                None => continue,
            };
            for change in changes {
                if let Some(payload) = change.payload()
                    && (is_read_as_parameters(payload) || declaration.is_some())
                    && let Some(hash) = payload.hash()
                    && seen.insert(payload)
                    && let Some(bytes) = (self.bytes_of)(&hash)?
                {
                    let since = change.range()?.map(|range| range.since());
                    check_payload(
                        (folder, since),
                        payload,
                        &bytes,
                        declaration.as_ref(),
                        &warn,
                    )?;
                }
            }
        }
        let mut warnings = warnings.take();
        warnings.dedup();
        Ok(warnings)
    }

    fn declaration(&self, folder: &str) -> Result<Option<Declaration>> {
        let Some(changes) = self.folders.get(&declaration::folder_of(folder)) else {
            return self
                .tag
                .as_ref()
                .map_or(Ok(None), |tag| tag.declaration(folder));
        };
        let bytes = declaration::written_by(changes).map(|hash| (self.bytes_of)(&hash));
        let decode = |bytes: Arc<[u8]>| declaration::decode(folder, &bytes);
        bytes.transpose()?.flatten().map(decode).transpose()
    }
}

/// Fails if a folder must not take a payload from `since` on.
pub(crate) fn check_payload(
    (folder, since): (&str, Option<Key>),
    payload: &PayloadRef,
    bytes: &Arc<[u8]>,
    declaration: Option<&Declaration>,
    warn: Warn,
) -> Result<()> {
    let Err(fault) = stored(folder, payload, bytes, declaration).check(warn) else {
        return Ok(());
    };
    let start = since.map(|since| format!(" from {}", since.readable()));
    let (start, media_type) = (start.unwrap_or_default(), payload.media_type());
    let error = if is_about_tables(&fault) {
        fault.with_note(format!("in {folder}{start}, so nothing is written"))
    } else {
        fault
            .with_code(errors::UNREADABLE_PAYLOAD)
            .with_note(format!(
                "no job could read {folder}{start} as {media_type}, so nothing is written"
            ))
    };
    Err(error.with_note("`--unchecked` takes it all the same"))
}

fn stored<'a>(
    folder: &'a str,
    payload: &'a PayloadRef,
    bytes: &'a Arc<[u8]>,
    declaration: Option<&'a Declaration>,
) -> Stored<'a> {
    Stored {
        folder,
        name: folder,
        media_type: payload.media_type(),
        bytes,
        declaration,
    }
}

/// Otherwise the store serves it as it is.
fn is_read_as_parameters(payload: &PayloadRef) -> bool {
    Format::of(payload.media_type()).is_some() && payload.hash().is_some()
}

fn is_about_tables(fault: &Error) -> bool {
    [errors::INVALID_TABLE, errors::WRONG_SHAPE].contains(&fault.kind())
}

fn with_position(fault: &Error) -> String {
    match fault.place() {
        Some(place) => format!(
            "{} (line {}, column {})",
            fault.message(),
            place.line(),
            place.column()
        ),
        None => fault.message().to_owned(),
    }
}
