//! What is doubtful in a file, and does not stop the reading.

use std::cell::RefCell;
use std::fmt::Display;

use foldhash::{HashMap, HashSet};
use sagrada_text::{Error, ErrorCode, Place};

use crate::dddb::unknown_child;
use crate::{Element, ElementId, errors};

/// How many further places a warning names.
const MAX_PLACES: usize = 3;

/// Further kinds of slip with one code, such as hundreds of unknown tags, make one warning.
const MAX_KINDS: usize = 20;

/// One warning for each kind of slip, however often a generated file repeats it.
#[derive(Default)]
pub(super) struct Slips(RefCell<HashMap<(ErrorCode, String), Kind>>);

struct Kind {
    rank: usize,
    first: Error,
    others: Vec<Place>,
    /// Each with the address of its document. The passes of a loop count once.
    elements: HashSet<(usize, ElementId)>,
}

impl Slips {
    /// A slip at an element. Those with the same code and hint are of one kind.
    pub fn note(&self, element: Element, code: ErrorCode, message: impl Display, hint: &str) {
        self.add(
            element,
            Error::new(code, message.to_string()).with_hint(hint),
        );
    }

    /// Where Geant4 reads a file as something else than it says.
    pub fn differs(&self, element: Element, message: impl Display, hint: &str) {
        self.note(element, errors::READ_DIFFERENTLY, message, hint);
    }

    /// Where the meaning is plain, and Geant4 stops.
    pub fn refused(&self, element: Element, what: impl Display, hint: &str) {
        let message = format_args!("Geant4 refuses {what}");
        self.note(element, errors::NOT_PORTABLE, message, hint);
    }

    /// A child that Geant4 passes over.
    pub fn stray(&self, parent: Element, child: Element, known: &[&str]) {
        let warning = unknown_child(parent, child, known).with_note("it is ignored, as in Geant4");
        self.add_by_message(child, warning);
    }

    /// Likewise for a warning that is made already.
    pub fn add(&self, element: Element, warning: Error) {
        let kind = warning.hint().unwrap_or_default().to_owned();
        self.add_of_kind(kind, element, warning);
    }

    /// For a warning whose message names a tag or an attribute, and no object.
    pub fn add_by_message(&self, element: Element, warning: Error) {
        self.add_of_kind(warning.message().to_owned(), element, warning);
    }

    fn add_of_kind(&self, kind: String, element: Element, warning: Error) {
        let mut kinds = self.0.borrow_mut();
        let rank = kinds.len();
        let mut key = (warning.kind(), kind);
        let is_new = !kinds.contains_key(&key);
        if is_new && kinds.keys().filter(|(code, _)| *code == key.0).count() >= MAX_KINDS {
            key.1.clear();
        }
        let kind = kinds.entry(key).or_insert_with(|| Kind {
            rank,
            first: warning.at(element.place()),
            others: Vec::new(),
            elements: HashSet::default(),
        });
        let document = std::ptr::from_ref(element.document()).addr();
        if kind.elements.insert((document, element.id()))
            && (2..=MAX_PLACES + 1).contains(&kind.elements.len())
        {
            kind.others.push(element.place());
        }
    }

    pub fn has(&self, code: ErrorCode) -> bool {
        self.0.borrow().keys().any(|(known, _)| *known == code)
    }

    /// In the order of the file.
    pub fn into_warnings(self) -> impl Iterator<Item = Error> {
        let mut kinds: Vec<_> = self.0.into_inner().into_values().collect();
        kinds.sort_by_key(|kind| kind.rank);
        kinds.into_iter().map(Kind::into_warning)
    }
}

impl Kind {
    fn into_warning(self) -> Error {
        let (first, more) = (self.first, self.elements.len() - 1);
        let Some(place) = first.place().filter(|_| more > 0) else {
            return first;
        };
        let line = |other: &Place| {
            if other.file() == place.file() {
                format!("line {}", other.line())
            } else {
                format!("{}:{}", other.file(), other.line())
            }
        };
        let mut lines: Vec<_> = self.others.iter().map(line).collect();
        lines.dedup();
        let message = format!("{} (and {more} more like it)", first.message());
        let warning = Error::new(first.kind(), message)
            .at(place.clone())
            .with_hint(first.hint().unwrap_or_default());
        let notes = first.notes().iter().cloned();
        notes
            .chain([format!("next at {}", lines.join(", "))])
            .fold(warning, Error::with_note)
    }
}
