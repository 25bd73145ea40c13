//! Geant4's geometry format, GDML.
//!
//! A file is read whole and in order, as Geant4 reads it, into the objects of a detector store.

mod attributes;
mod define;
mod faceted;
mod faults;
mod materials;
mod nist;
mod primitives;
mod slices;
mod solids;
mod structure;
mod surfaces;

use std::sync::Arc;

use foldhash::HashMap;
use sagrada_detdesc::{Description, LogicalVolume, Material, Object, Solid, Surface};
use sagrada_text::{Error, Result};

use crate::dddb::unknown_child;
use crate::{Document, Element, File, Files, Location, Parser, Text, errors};
use define::Definitions;
use faults::Faults;
pub(crate) use materials::GIVEN_LENGTHS;
pub(crate) use surfaces::{FINISHES, MODELS, SURFACE_TYPES};

/// The path of the condition that holds a file's `<userinfo>`, in its parameter `auxiliary`.
pub const USER_INFO: &str = "/dd/UserInfo";

/// The most passes of loops and copies of volumes in one description.
const MAX_COPIES: usize = 1_000_000;
/// The most levels of modules and loops within one another.
const MAX_LEVELS: usize = 32;

const SECTIONS: &[&str] = &[
    "define",
    "materials",
    "solids",
    "structure",
    "setup",
    "userinfo",
];

/// Whether a text is GDML, by its root element.
pub fn is_gdml(text: &str) -> bool {
    crate::root_tag(text).is_some_and(|tag| is_root_tag(&tag))
}

/// Extended schemas call their roots `gdml_simple_extension` and the like.
fn is_root_tag(tag: &str) -> bool {
    tag.starts_with("gdml")
}

/// Reads `file`, whose entities and modules are found in `files`, starting from `location`.
///
/// # Errors
///
/// The first mistake of the file, with its place.
pub fn read(location: &Location, file: &File, files: &dyn Files) -> Result<Description> {
    let mut reader = Reader::open(location, file, files)?;
    reader.sections()?;
    reader.description.set_world(reader.module.world()?)?;
    Ok(reader.description)
}

/// All the mistakes of such a file, without those that follow from an earlier one.
///
/// # Errors
///
/// If it is not well-formed XML.
pub fn faults(location: &Location, file: &File, files: &dyn Files) -> Result<Vec<Error>> {
    let mut reader = Reader::open(location, file, files)?;
    reader.faults = Some(Faults::default());
    let last = reader.sections().err();
    let mut faults = reader.faults.unwrap_or_default();
    if let Some(error) = last {
        faults.add(error);
    }
    Ok(faults.found)
}

/// Each sibling module adds the methods for its part of the format.
struct Reader<'a> {
    files: &'a dyn Files,
    module: Module,
    /// The modules that wait for this one, outermost first.
    outer: Vec<Module>,
    finished: HashMap<Location, Module>,
    description: Description,
    /// The natural elements and `G4_` materials that have been used.
    natural: HashMap<String, Arc<Material>>,
    /// How volumes are sliced, which must be done again if their own solid is replaced.
    slicings: HashMap<*const LogicalVolume, slices::Slicing>,
    /// For the path of each volume, how many levels it holds.
    heights: HashMap<String, usize>,
    copies: f64,
    loops: usize,
    /// `None` if the first error ends the reading.
    faults: Option<Faults>,
}

/// One file, and the names that it has defined so far.
struct Module {
    document: Arc<Document>,
    definitions: Definitions,
    isotopes: Named<Arc<Material>>,
    elements: Named<Arc<Material>>,
    materials: Named<Arc<Material>>,
    solids: Named<Solid>,
    finishes: Named<Surface>,
    volumes: Named<Arc<LogicalVolume>>,
    /// For the name of a physvol, its mother's path and its name there.
    placements: Named<String>,
    /// The radiation and interaction lengths of materials, by name.
    given_lengths: HashMap<String, [f64; 2]>,
    world: Option<Arc<LogicalVolume>>,
}

/// Things of one kind, by the names that the file gives them.
struct Named<T> {
    kind: &'static str,
    by_name: HashMap<String, T>,
}

impl<T> Named<T> {
    fn new(kind: &'static str) -> Self {
        Self {
            kind,
            by_name: HashMap::default(),
        }
    }

    fn get(&self, name: &str, written: Text) -> Result<&T> {
        self.by_name.get(name).ok_or_else(|| {
            let error = written.error(
                errors::UNDEFINED_NAME,
                format!("the {} `{name}` is not defined", self.kind),
            );
            let error = error.with_hint("define it above this line: GDML is read in order");
            error.suggesting(name, self.by_name.keys().map(String::as_str))
        })
    }

    /// The first definition of a name holds, as in Geant4; gives the warning for a later one.
    fn define(&mut self, name: &str, value: T, element: Element) -> Option<Error> {
        if !self.by_name.contains_key(name) {
            self.by_name.insert(name.to_owned(), value);
            return None;
        }
        let error = element.error(
            errors::REPEATED_NAME,
            format!("the {} `{name}` is defined again", self.kind),
        );
        Some(error.with_hint("the first definition holds; in a loop, write `name[i]`"))
    }
}

impl Module {
    fn new(document: Arc<Document>) -> Self {
        Self {
            document,
            definitions: Definitions::default(),
            isotopes: Named::new("isotope"),
            elements: Named::new("element"),
            materials: Named::new("material"),
            solids: Named::new("solid"),
            finishes: Named::new("optical surface"),
            volumes: Named::new("volume"),
            placements: Named::new("physvol"),
            given_lengths: HashMap::default(),
            world: None,
        }
    }

    fn world(&self) -> Result<Arc<LogicalVolume>> {
        self.world.clone().ok_or_else(|| {
            let error = self
                .document
                .root()
                .error(errors::NO_WORLD, "this file names no world");
            error.with_hint(
                "end it with `<setup name=\"Default\" version=\"1\"><world ref=\"…\"/></setup>`",
            )
        })
    }
}

impl<'a> Reader<'a> {
    fn open(location: &Location, file: &File, files: &'a dyn Files) -> Result<Self> {
        let document = Parser::default().parse(location, file, files)?;
        Ok(Self {
            files,
            module: Module::new(Arc::new(document)),
            outer: Vec::new(),
            finished: HashMap::default(),
            description: Description::default(),
            natural: HashMap::default(),
            slicings: HashMap::default(),
            heights: HashMap::default(),
            copies: 0.0,
            loops: 0,
            faults: None,
        })
    }

    fn sections(&mut self) -> Result<()> {
        let document = self.module.document.clone();
        let root = document.root();
        if !is_root_tag(root.tag()) {
            let error = root.error(
                errors::WRONG_FORMAT,
                format!("the root element is `<{}>`", root.tag()),
            );
            return Err(error.with_hint("a GDML file starts with `<gdml>`"));
        }
        self.note_given_lengths(root)?;
        for section in root.children() {
            match section.tag() {
                "define" => self.each(section, &mut Self::definition)?,
                "materials" => self.each(section, &mut Self::substance)?,
                "solids" => self.each(section, &mut Self::solid)?,
                "structure" => self.each(section, &mut Self::structure)?,
                "setup" => self.setup(section)?,
                "userinfo" => self.user_info(section)?,
                "extension" => self.description.warn([unknown_child(root, section, &[])]),
                _ => return Err(unknown_child(root, section, SECTIONS)),
            }
        }
        Ok(())
    }

    /// The setup called `Default` holds, or else the first.
    fn setup(&mut self, setup: Element) -> Result<()> {
        let is_default = setup
            .optional("name")
            .is_some_and(|name| name.as_str() == "Default");
        for child in setup.children() {
            if child.tag() != "world" {
                return Err(unknown_child(setup, child, &["world"]));
            }
            let world = self.referred(&self.module.volumes, child)?.clone();
            if is_default || self.module.world.is_none() {
                self.module.world = Some(world);
            }
        }
        Ok(())
    }

    /// Reads the children of an element, running its loops. `read` also gets the parent.
    fn each(
        &mut self,
        parent: Element,
        read: &mut dyn FnMut(&mut Self, Element, Element) -> Result<()>,
    ) -> Result<()> {
        for child in parent.children() {
            match child.tag() {
                "loop" => self.run_loop(child, read)?,
                _ => match read(self, parent, child).map_err(|error| error.at(child.place())) {
                    Err(error) if SECTIONS.contains(&parent.tag()) => {
                        self.pass_over(child, error)?
                    }
                    outcome => outcome?,
                },
            }
        }
        Ok(())
    }

    fn run_loop(
        &mut self,
        body: Element,
        read: &mut dyn FnMut(&mut Self, Element, Element) -> Result<()>,
    ) -> Result<()> {
        let variable = body.required("for")?.as_str();
        let from = self.number_or(body, "from", 0.0)?.round();
        let to = self.number(body, "to")?.round();
        let step = self.number_or(body, "step", 1.0)?.round();
        let passes = if from == to {
            1.0
        } else {
            ((to - from) / step).floor() + 1.0
        };
        if !(passes >= 1.0 && passes.is_finite()) {
            let message = format!("a loop from {from} in steps of {step} never reaches {to}");
            return Err(body
                .error(errors::INVALID_LOOP, message)
                .with_hint("change `step`, or its sign"));
        }
        self.refuse_depth(body)?;
        let before = self.copies;
        self.count_copies(body, passes)?;
        self.loops += 1;
        for pass in 0..passes as usize {
            self.module
                .definitions
                .set(variable, from + step * pass as f64);
            self.each(body, read)?;
            // What the first pass took tells at once whether loops within loops will be too many.
            if pass == 0 {
                refuse_count(body, passes * (self.copies - before - passes))?;
            }
        }
        self.loops -= 1;
        Ok(())
    }

    fn count_copies(&mut self, element: Element, count: f64) -> Result<()> {
        self.copies += count;
        refuse_count(element, self.copies)
    }

    fn refuse_depth(&self, element: Element) -> Result<()> {
        if self.loops + self.outer.len() < MAX_LEVELS {
            return Ok(());
        }
        let error = element.error(
            errors::LIMIT,
            format!("loops and files nest over {MAX_LEVELS} deep"),
        );
        Err(error.with_hint("check that no file includes itself"))
    }

    /// The volume that a `<file>` places. Each module is read once.
    fn volume_of_module(&mut self, file: Element) -> Result<Arc<LogicalVolume>> {
        let document = file.document();
        let location = document
            .location()
            .join(file.required("name")?.as_str(), document.reach())?;
        if !self.finished.contains_key(&location) {
            self.refuse_depth(file)?;
            let text = self
                .files
                .open(&location)
                .map_err(|error| error.at(file.place()))?;
            let inner = Module::new(Arc::new(
                Parser::default().parse(&location, &text, self.files)?,
            ));
            self.outer.push(std::mem::replace(&mut self.module, inner));
            self.sections()?;
            if let Some(outer) = self.outer.pop() {
                self.finished
                    .insert(location.clone(), std::mem::replace(&mut self.module, outer));
            }
        }
        let module = &self.finished[&location];
        match file.optional("volname") {
            Some(name) => module.volumes.get(name.as_str(), name).cloned(),
            None => module.world(),
        }
    }

    /// Lists an object in the description, as written at `element` of the present module.
    fn insert(&mut self, path: &str, object: Object, element: Element) {
        let (document, id) = (self.module.document.clone(), element.id());
        self.description
            .insert_with_place(path, object, move || document.element(id).place());
    }

    /// What the `ref` of an element names.
    fn referred<'n, T>(&self, named: &'n Named<T>, reference: Element) -> Result<&'n T> {
        let written = reference.required("ref")?;
        named.get(&self.module.definitions.resolved(written)?, written)
    }

    fn name(&self, element: Element) -> Result<String> {
        Ok(self
            .module
            .definitions
            .resolved(element.required("name")?)?
            .into_owned())
    }
}

fn refuse_count(element: Element, copies: f64) -> Result<()> {
    if copies <= MAX_COPIES as f64 {
        return Ok(());
    }
    let message = format!("this makes {copies} copies or passes of loops, over {MAX_COPIES}");
    Err(element
        .error(errors::LIMIT, message)
        .with_hint("make a row a volume of its own, and place rows"))
}

/// A name without the address that Geant4's writer appends.
fn plain(name: &str) -> &str {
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
fn path_in(catalog: &str, name: &str) -> String {
    if name.starts_with("/dd/") {
        sagrada_detdesc::store_path(name).into_owned()
    } else {
        format!("{catalog}/{}", name.replace('/', "_"))
    }
}
