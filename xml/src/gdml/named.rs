//! The names that files define.

use std::borrow::Cow;
use std::cell::Cell;

use foldhash::HashMap;
use sagrada_text::{Error, Result};

use super::Reader;
use super::slips::Slips;
use crate::{Element, Text, errors};

/// Finding a near name takes a look at every name, so later misses go without.
const MAX_SUGGESTIONS: usize = 50;

/// Things of one kind by name. One whose definition is broken gives that error to its users.
pub(super) struct Named<T> {
    kind: &'static str,
    by_name: HashMap<String, Definition<T>>,
    /// How the names start that a broken loop or matrix would have defined.
    lost: HashMap<String, Error>,
    misses: Cell<usize>,
}

struct Definition<T> {
    value: Result<T>,
    /// The address of the document that has it, unless it is built in.
    document: Option<usize>,
}

/// A table of any kind of thing.
pub(super) trait Table {
    /// Marks a name as broken, unless it is defined. With a `[`, all names that start as it does.
    fn lose(&mut self, name: &str, fault: &Error);

    /// For the things of which the last definition holds.
    fn forget(&mut self, name: &str);
}

impl<T> Table for Named<T> {
    fn lose(&mut self, name: &str, fault: &Error) {
        if let Some((start, _)) = name.split_once('[') {
            self.lost.insert(format!("{start}_"), fault.clone());
        }
        self.keep_first(name, Err(fault.clone()));
    }

    fn forget(&mut self, name: &str) {
        self.by_name.remove(name);
    }
}

impl<T> Named<T> {
    pub fn new(kind: &'static str) -> Self {
        Self {
            kind,
            by_name: HashMap::default(),
            lost: HashMap::default(),
            misses: Cell::new(0),
        }
    }

    pub fn find(&self, name: &str) -> Option<Result<&T>> {
        if let Some(known) = self.by_name.get(name) {
            return Some(known.value.as_ref().map_err(Error::clone));
        }
        let mut starts = name.rmatch_indices('_').map(|(end, _)| &name[..=end]);
        starts.find_map(|start| self.lost.get(start).cloned().map(Err))
    }

    pub fn get(&self, name: &str, written: Text) -> Result<&T> {
        self.find(name)
            .unwrap_or_else(|| Err(self.undefined(name, written, &[])))
    }

    pub fn undefined(&self, name: &str, written: Text, builtin: &[String]) -> Error {
        let message = format!("the {} `{name}` is not defined", self.kind);
        let error = written
            .error(errors::UNDEFINED_NAME, message)
            .with_hint("define it above this line: GDML is read in order");
        self.suggesting(error, name, builtin.iter().map(String::as_str))
    }

    pub fn suggesting<'a>(
        &'a self,
        error: Error,
        name: &str,
        builtin: impl Iterator<Item = &'a str>,
    ) -> Error {
        if self.misses.replace(self.misses.get() + 1) >= MAX_SUGGESTIONS {
            return error;
        }
        error.suggesting(name, self.by_name.keys().map(String::as_str).chain(builtin))
    }

    /// Defines a name anew, and gives its old value.
    pub fn replace(&mut self, name: &str, value: T) -> Option<T> {
        let definition = Definition {
            value: Ok(value),
            document: None,
        };
        self.by_name.insert(name.to_owned(), definition)?.value.ok()
    }

    pub fn keep_first(&mut self, name: &str, value: Result<T>) {
        let document = None;
        let entry = self.by_name.entry(name.to_owned());
        entry.or_insert(Definition { value, document });
    }

    /// The first definition of a name holds, in all modules, as in Geant4. Gives whether this one
    /// is worth listing: it is not if it only says again what another file has said.
    pub fn define(
        &mut self,
        (name, value): (&str, T),
        element: Element,
        slips: &Slips,
        are_alike: impl FnOnce(&T, &T) -> bool,
    ) -> bool {
        let document = Some(std::ptr::from_ref(element.document()).addr());
        let Some(first) = self.by_name.get(name) else {
            let value = Ok(value);
            self.by_name
                .insert(name.to_owned(), Definition { value, document });
            return true;
        };
        let hint = match (&first.value, first.document) {
            (Ok(_), known) if known == document => {
                "the first definition holds; in a loop, write `name[i]`"
            }
            (Ok(first), _) if are_alike(first, &value) => return false,
            (Ok(_), Some(_)) => "as in Geant4, that of an earlier module holds; rename this one",
            (Ok(_), None) => "as in Geant4, a built-in one that is already in use holds; rename it",
            (Err(_), _) => "the first definition holds, though it is broken",
        };
        let message = format_args!("the {} `{name}` is defined again", self.kind);
        slips.note(element, errors::REPEATED_NAME, message, hint);
        true
    }
}

impl Reader<'_> {
    /// What a name or a reference is looked up as. Outside loops, brackets may be just letters.
    pub(super) fn key<'d>(&self, written: Text<'d>) -> Result<Cow<'d, str>> {
        match self.module.definitions.resolved(written) {
            Err(_) if self.module.loops == 0 => Ok(Cow::Borrowed(written.as_str())),
            outcome => outcome,
        }
    }

    /// The key of what an element defines.
    pub(super) fn name(&self, element: Element) -> Result<String> {
        match element.required("name") {
            Ok(written) => Ok(self.key(written)?.into_owned()),
            Err(missing) => {
                let warning = missing.with_hint("nothing can refer to it; add `name=\"…\"`");
                self.slips.add(element, warning);
                Ok(String::new())
            }
        }
    }

    /// The name that it has in Geant4, without an address.
    pub(super) fn label(&self, element: Element) -> Result<String> {
        Ok(match element.optional("name") {
            Some(written) if self.module.loops == 0 => plain(written.as_str()).to_owned(),
            Some(written) => plain(&self.key(written)?).to_owned(),
            None => format!("unnamed_{}", element.tag()),
        })
    }

    /// What the `ref` of an element names.
    pub(super) fn referred<'n, T>(&self, named: &'n Named<T>, reference: Element) -> Result<&'n T> {
        let written = reference.required("ref")?;
        named.get(&self.key(written)?, written)
    }
}

/// A name without the address that Geant4's writer appends.
pub(super) fn plain(name: &str) -> &str {
    let is_address =
        |digits: &str| digits.len() >= 6 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
    match name.rsplit_once("0x") {
        Some((stem, digits)) if !stem.is_empty() && is_address(digits) => stem,
        _ => name,
    }
}

/// What Geant4 leaves of a name when it strips addresses: all before the first `0x`.
pub(crate) fn stem(name: &str) -> &str {
    name.split_once("0x").map_or(name, |(stem, _)| stem)
}

/// The store path for a name. One that is a store path already stays.
pub(super) fn path_in(catalog: &str, name: &str) -> String {
    if name.starts_with("/dd/") {
        sagrada_detdesc::store_path(name).into_owned()
    } else {
        format!("{catalog}/{}", name.replace('/', "_"))
    }
}
