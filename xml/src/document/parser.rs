//! From files to documents, sharing the DTDs and includes that many documents use.

use std::sync::{Arc, Weak};

use foldhash::HashMap;
use parking_lot::Mutex;
use sagrada_text::{Error, Result, Source};

use super::dtd::{Doctype, Dtd};
use super::entities::{Entity, ExpansionBudget, Replacement};
use super::part::{NodeKind, Part};
use super::{Document, ElementId, content};
use crate::{Location, Reach, errors};

/// Where a [`Parser`] gets its texts from.
pub trait Files {
    /// The text at a location.
    fn open(&self, location: &Location) -> Result<File>;
}

/// A text, and how far it is trusted.
#[derive(Clone, PartialEq, Eq)]
pub struct File {
    /// The text.
    pub source: Arc<Source>,
    /// How far its references may lead.
    pub reach: Reach,
}

/// Parses documents. It reuses earlier work only after seeing that the files are still the same.
#[derive(Default)]
pub struct Parser {
    dtds: Mutex<HashMap<Location, Arc<Dtd>>>,
    includes: Mutex<HashMap<Location, Weak<Part>>>,
}

impl Parser {
    /// Parses `file`, whose references start from `location`.
    pub fn parse(&self, location: &Location, file: &File, files: &dyn Files) -> Result<Document> {
        let (document, outcome) = self.parse_start(location, file, files)?;
        outcome.map(|()| document)
    }

    /// What stands before the first error, and that error. Fails if that is not even a root element.
    pub(crate) fn parse_start(
        &self,
        location: &Location,
        file: &File,
        files: &dyn Files,
    ) -> Result<(Document, Result<()>)> {
        let mut expansion = Expansion {
            parser: self,
            files,
            location,
            reach: file.reach,
            doctype: Doctype::default(),
            parts: Vec::new(),
            included: foldhash::HashSet::default(),
            budget: ExpansionBudget::default(),
            own_bytes: 0,
        };
        let (part, outcome) = content::read_document(&file.source, &mut expansion);
        let outcome = outcome.and_then(|()| require_one_root(&part));
        if part
            .nodes
            .first()
            .is_none_or(|root| root.kind != NodeKind::Element)
        {
            outcome.clone()?;
        }
        let own_bytes = expansion.own_bytes + part.bytes();
        let part = expansion.add(Arc::new(part));
        let document = Document {
            location: location.clone(),
            reach: expansion.reach,
            doctype: expansion.doctype,
            parts: expansion.parts,
            root: ElementId { part, node: 0 },
            own_bytes,
        };
        Ok((document, outcome))
    }

    /// The external subset at `location`, for a document that cannot change its meaning.
    pub(super) fn shared_dtd(&self, location: &Location, files: &dyn Files) -> Result<Arc<Dtd>> {
        let known = self.dtds.lock().get(location).cloned();
        if let Some(dtd) = known.filter(|dtd| dtd.is_current(files)) {
            return Ok(dtd);
        }
        let mut dtd = Dtd::default();
        dtd.read_file(location, files, &mut ExpansionBudget::default())?;
        let dtd = Arc::new(dtd);
        self.dtds.lock().insert(location.clone(), dtd.clone());
        Ok(dtd)
    }
}

/// The state of one document while it is read.
pub(super) struct Expansion<'a> {
    pub parser: &'a Parser,
    pub files: &'a dyn Files,
    pub location: &'a Location,
    pub reach: Reach,
    pub doctype: Doctype,
    pub budget: ExpansionBudget,
    parts: Vec<Arc<Part>>,
    /// A large file is no threat, unless it is included again and again.
    included: foldhash::HashSet<Location>,
    own_bytes: usize,
}

impl Expansion<'_> {
    /// Reads an entity that holds markup, and returns the number of its part.
    pub fn include(&mut self, name: &str, entity: &Entity, depth: usize) -> Result<u32> {
        self.budget.enter(name)?;
        let (part, is_expansion) = match &entity.replacement {
            Replacement::Text(text) => {
                let source = Arc::new(Source::new(format!("the entity &{name};"), text.as_str()));
                (self.read_part(&source, depth)?.0, true)
            }
            Replacement::File { reference, base } => {
                let location = base.join(reference, entity.reach)?;
                (
                    self.included_file(&location, depth)?,
                    !self.included.insert(location),
                )
            }
        };
        self.budget
            .leave(if is_expansion { part.bytes() } else { 0 })?;
        Ok(self.add(part))
    }

    fn included_file(&mut self, location: &Location, depth: usize) -> Result<Arc<Part>> {
        let file = self.files.open(location)?;
        self.reach = self.reach.min(file.reach);
        let known = self
            .parser
            .includes
            .lock()
            .get(location)
            .and_then(Weak::upgrade);
        // One that nests too deep here is read again, and refused as if nobody had read it before.
        if let Some(part) = known
            && part.source == file.source
            && depth + part.depth <= content::MAX_ELEMENT_DEPTH
        {
            return Ok(part);
        }
        let (part, uses_entities) = self.read_part(&file.source, depth)?;
        if !uses_entities {
            let mut includes = self.parser.includes.lock();
            includes.insert(location.clone(), Arc::downgrade(&part));
        }
        Ok(part)
    }

    fn read_part(&mut self, source: &Arc<Source>, depth: usize) -> Result<(Arc<Part>, bool)> {
        let entities_before = self.budget.entities_used();
        let part = content::read_entity(source, self, depth)?;
        self.own_bytes += part.bytes();
        Ok((
            Arc::new(part),
            self.budget.entities_used() > entities_before,
        ))
    }

    fn add(&mut self, part: Arc<Part>) -> u32 {
        self.parts.push(part);
        self.parts.len() as u32 - 1
    }
}

/// A document's own part must have one element at its top, and nothing else.
fn require_one_root(part: &Part) -> Result<()> {
    let stray = match part.nodes.first() {
        Some(root) if root.kind == NodeKind::Element => part.nodes.get(root.end as usize),
        Some(other) => Some(other),
        None => {
            let message = format!("{} holds no XML element", part.source.name());
            return Err(Error::new(errors::MALFORMED_XML, message)
                .at(part.source.place(0..0))
                .with_hint(
                    "the file is empty or cut short; restore it, or remove what refers to it",
                ));
        }
    };
    let Some(stray) = stray else { return Ok(()) };
    let position = stray.position as usize;
    Err(Error::new(
        errors::MALFORMED_XML,
        "this stands outside the root element",
    )
    .at(part.source.place(position..position))
    .with_hint(
        "an XML document has one outermost element, such as `<DDDB>`, and no text beside it",
    ))
}
