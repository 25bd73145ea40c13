//! Geant4's geometry format, GDML.
//!
//! A file is read whole and in order, as Geant4 reads it, into the objects of a detector store.

mod attributes;
mod children;
mod define;
mod faceted;
pub(crate) mod faint_twist;
mod faults;
mod leniency;
mod materials;
mod meshes;
mod modules;
mod named;
mod nist;
mod own_notes;
mod parameterised;
mod primitives;
mod resized;
mod slices;
mod slips;
mod solids;
mod structure;
mod substances;
mod surfaces;
mod units;

use std::sync::Arc;

use foldhash::HashMap;
use sagrada_detdesc::{Description, Kind, LogicalVolume, Object, Solid, Surface};
use sagrada_text::{Place, Result};

use crate::dddb::unknown_child;
use crate::{Element, File, Files, Location, errors};
use faults::Faults;
use modules::Module;
use named::Named;
pub(crate) use named::stem;
pub(crate) use own_notes::{GIVEN_LENGTHS, MAY_OVERLAP};
use slips::Slips;
use substances::Substances;
pub(crate) use surfaces::{FINISHES, MODELS, SURFACE_TYPES};

/// The path of the condition that holds a file's `<userinfo>`, in its parameter `auxiliary`.
pub const USER_INFO: &str = "/dd/UserInfo";
const GEOMETRY: &str = "/dd/Geometry";
const SURFACES: &str = "/dd/Surfaces";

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
/// A mistake breaks the definition that has it and those that use it, which may include the world.
/// The description lists them as broken.
///
/// # Errors
///
/// If the file is not well-formed XML.
pub fn read(location: &Location, file: &File, files: &dyn Files) -> Result<Description> {
    let mut reader = Reader::open(location, file, files)?;
    let (broken, outcome) = match reader.sections() {
        Ok(()) => ("/dd/Structure", reader.set_world()),
        // What was not read cannot be told from what is not there.
        Err(error) => ("/dd", Err(error)),
    };
    let (mut description, mut faults) = (reader.description, reader.faults);
    description.warn(reader.slips.into_warnings());
    match outcome {
        Ok(()) => description.warn(faults.of_unused()),
        Err(error) => {
            let (Ok(fault) | Err(fault)) = faults.record(error);
            description.insert_broken(broken, Kind::Catalog, fault);
        }
    }
    description.add_faults(faults.found);
    Ok(description)
}

/// Each sibling module adds the methods for its part of the format.
struct Reader<'a> {
    files: &'a dyn Files,
    module: Module,
    /// The modules that wait for this one, outermost first.
    outer: Vec<Module>,
    finished: HashMap<Location, Result<Module>>,
    description: Description,
    substances: Substances,
    solids: Named<Solid>,
    finishes: Named<Surface>,
    volumes: Named<Arc<LogicalVolume>>,
    /// The names of the volumes that are being read, each of which places the next one's module.
    open_volumes: Vec<String>,
    /// For each stem, the name of the first volume that has it.
    first_volumes: HashMap<String, String>,
    /// For the name of a physvol, its mother's path and its name there.
    placements: Named<String>,
    /// How volumes are sliced, which must be done again if their own solid is replaced.
    slicings: HashMap<*const LogicalVolume, slices::Slicing>,
    /// For the path of each volume, how many levels it holds.
    heights: HashMap<String, usize>,
    /// For the id of each solid that Geant4 resizes, the first place that has it do so.
    resized: HashMap<usize, Place>,
    copies: f64,
    slips: Slips,
    faults: Faults,
}

impl<'a> Reader<'a> {
    fn open(location: &Location, file: &File, files: &'a dyn Files) -> Result<Self> {
        let slips = Slips::default();
        Ok(Self {
            files,
            module: Module::parse(location, file, files, &slips)?,
            outer: Vec::new(),
            finished: HashMap::default(),
            description: Description::default(),
            substances: Substances::default(),
            solids: Named::new("solid"),
            finishes: Named::new("optical surface"),
            volumes: Named::new("volume"),
            open_volumes: Vec::new(),
            first_volumes: HashMap::default(),
            placements: Named::new("physvol"),
            slicings: HashMap::default(),
            heights: HashMap::default(),
            resized: HashMap::default(),
            copies: 0.0,
            slips,
            faults: Faults::default(),
        })
    }

    fn sections(&mut self) -> Result<()> {
        let document = self.module.document.clone();
        let root = document.root();
        if !is_root_tag(root.tag()) {
            let message = format!("the root element is `<{}>`", root.tag());
            if !root.children().any(|section| section.tag() == "structure") {
                let error = root.error(errors::WRONG_FORMAT, message);
                return Err(error.with_hint("a GDML file starts with `<gdml>`"));
            }
            let hint = "it is read as `<gdml>`, as in Geant4";
            self.slips.note(root, errors::WRONG_FORMAT, message, hint);
        }
        self.read_own_notes(root)?;
        for section in root.children() {
            match section.tag() {
                "define" => self.each(section, &mut Self::definition)?,
                "materials" => self.each(section, &mut Self::substance)?,
                "solids" => self.each(section, &mut Self::solid)?,
                "structure" => self.each(section, &mut Self::structure)?,
                "userinfo" => self.user_info(section)?,
                "setup" | "extension" => {}
                _ => {
                    let fault = self.faults.record(unknown_child(root, section, SECTIONS))?;
                    self.module.fault.get_or_insert(fault);
                }
            }
        }
        self.setups(root);
        // The tags that an extension adds to volumes have said already that it is ignored.
        if let Some(extension) = root.children().find(|it| it.tag() == "extension")
            && !self.slips.has(errors::UNEXPECTED_ELEMENT)
        {
            let (message, hint) = ("`<extension>` is ignored", "only its own program reads it");
            self.slips
                .note(extension, errors::UNEXPECTED_ELEMENT, message, hint);
        }
        Ok(())
    }

    fn set_world(&mut self) -> Result<()> {
        let world = self.top_volume(&self.module, None)?;
        let element = self.module.world_element()?;
        let name = self.key(element.required("ref")?)?;
        if world.body.is_none() {
            let hint = "for Geant4, place it in a `<volume>`";
            self.slips
                .refused(element, "an assembly as the world", hint);
        } else if let Some(first) = self
            .first_volumes
            .get(stem(&name))
            .filter(|it| **it != name)
        {
            let message = format_args!(
                "Geant4 strips names from `0x` on, and then takes `{first}` for the world"
            );
            self.slips.differs(
                element,
                message,
                "here it is the one named; rename the world",
            );
        }
        self.description.warn(self.resized_elsewhere(&world)?);
        let outcome = self.description.set_world(world);
        outcome.map_err(|error| error.at(element.place()))
    }

    /// Lists an object in the description, as written at `element` of the present module.
    fn insert(&mut self, path: &str, object: Object, element: Element) {
        let (document, id) = (self.module.document.clone(), element.id());
        self.description
            .insert_with_place(path, object, move || document.element(id).place());
    }
}
