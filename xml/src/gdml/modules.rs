//! The files of a description: the top one, and those that it places with `<file>`.

use std::sync::Arc;

use foldhash::HashMap;
use sagrada_detdesc::LogicalVolume;
use sagrada_text::{Error, Result};

use super::Reader;
use super::define::Definitions;
use super::named::Named;
use super::slips::Slips;
use crate::{Document, Element, ElementId, File, Files, Location, Parser, Text, errors};

/// How far above the top file a path with folders may start.
const MAX_LEVELS_ABOVE: usize = 4;

/// One file, and the names that are its own. Materials, solids and volumes are shared by all.
pub(super) struct Module {
    pub document: Arc<Document>,
    pub definitions: Definitions,
    pub assemblies: Named<Arc<LogicalVolume>>,
    /// The volumes that are named like one that places this file, and so cannot mean that.
    pub namesakes: Named<Arc<LogicalVolume>>,
    /// The radiation and interaction lengths of materials, by name.
    pub given_lengths: HashMap<String, [f64; 2]>,
    /// The replica numbers of the daughters that may overlap, by the name of their mother.
    pub yielding: HashMap<String, Vec<usize>>,
    /// How many of its loops are running.
    pub loops: usize,
    /// A mistake that may have changed anything in it.
    pub fault: Option<Error>,
    /// The `<world>` that holds.
    world: Option<ElementId>,
}

impl Module {
    /// Geant4 takes what stands before the first error of XML. That is safe once the world is named.
    pub fn parse(
        location: &Location,
        file: &File,
        files: &dyn Files,
        slips: &Slips,
    ) -> Result<Self> {
        let (document, outcome) = Parser::default().parse_start(location, file, files)?;
        let document = Arc::new(document);
        if let Err(error) = outcome {
            let sections = document.root().children();
            let last = sections.filter(|it| it.tag() != "userinfo").last();
            let is_complete =
                last.is_some_and(|it| it.tag() == "setup" && it.children().count() > 0);
            if !is_complete || error.kind() != errors::MALFORMED_XML {
                return Err(error);
            }
            slips.add(
                document.root(),
                error.with_note("as in Geant4, the file is read up to here"),
            );
        }
        Ok(Self {
            document,
            definitions: Definitions::default(),
            assemblies: Named::new("volume"),
            namesakes: Named::new("volume"),
            given_lengths: HashMap::default(),
            yielding: HashMap::default(),
            loops: 0,
            fault: None,
            world: None,
        })
    }

    pub fn world_element(&self) -> Result<Element<'_>> {
        let world = self.world.map(|id| self.document.element(id));
        world.ok_or_else(|| {
            let root = self.document.root();
            root.error(errors::NO_WORLD, "this file names no world").with_hint(
                "end it with `<setup name=\"Default\" version=\"1\"><world ref=\"…\"/></setup>`",
            )
        })
    }
}

impl Reader<'_> {
    /// The last setup called `Default` holds, or else the first of all.
    pub(super) fn setups(&mut self, root: Element) {
        let setups: Vec<_> = root.children().filter(|it| it.tag() == "setup").collect();
        let name = |setup: Element<'_>| setup.optional("name").map(|it| it.as_str().to_owned());
        let default = Some("Default".to_owned());
        let mut names: Vec<_> = setups.iter().copied().map(name).collect();
        names.dedup();
        let wanted = names
            .iter()
            .find(|name| **name == default)
            .or(names.first());
        if names.len() > 1 && wanted != Some(&default) {
            let what = "to choose among setups of which none is called `Default`";
            self.slips
                .refused(setups[0], what, "the first is taken; call it `Default`");
        }
        for setup in setups
            .into_iter()
            .filter(|setup| Some(&name(*setup)) == wanted)
        {
            for child in setup.children() {
                match child.tag() {
                    "world" => self.module.world = Some(child.id()),
                    _ => self.slips.stray(setup, child, &["world"]),
                }
            }
        }
    }

    /// The world of a module that has been read, or the volume `name`.
    pub(super) fn top_volume(
        &self,
        module: &Module,
        name: Option<Text>,
    ) -> Result<Arc<LogicalVolume>> {
        if let Some(fault) = &module.fault {
            return Err(fault.clone());
        }
        let written = match name {
            Some(name) => name,
            None => module.world_element()?.required("ref")?,
        };
        let key = module.definitions.resolved(written);
        self.volume_in(module, &key.unwrap_or(written.as_str().into()), written)
    }

    /// The volume that a `<file>` places. Each module is read once.
    pub(super) fn volume_of_module(&mut self, file: Element) -> Result<Arc<LogicalVolume>> {
        let (location, text) = self.find_module(file)?;
        if let Some(text) = text {
            self.refuse_depth(file)?;
            let module = self.read_module(&location, &text);
            self.finished.insert(location.clone(), module);
        }
        let module = self.finished[&location].as_ref().map_err(Error::clone)?;
        let volume = self.top_volume(module, file.optional("volname"))?;
        let is_it = |name: &&String| matches!(module.namesakes.find(name), Some(Ok(it)) if Arc::ptr_eq(it, &volume));
        if let Some(name) = self.open_volumes.iter().find(is_it) {
            let what = format_args!("`{name}` within a volume of the same name");
            self.slips
                .refused(file, what, "rename the volume of the module");
        }
        Ok(volume)
    }

    fn read_module(&mut self, location: &Location, text: &File) -> Result<Module> {
        let inner = Module::parse(location, text, self.files, &self.slips)?;
        let outer = std::mem::replace(&mut self.module, inner);
        self.outer.push(outer);
        let outcome = self.sections();
        let outer = self.outer.remove(self.outer.len() - 1);
        let inner = std::mem::replace(&mut self.module, outer);
        outcome.map(|()| inner)
    }

    /// Where a module is, and its text unless it has been read.
    ///
    /// Geant4 starts from the working directory, which is mostly the folder of the top file.
    fn find_module(&self, file: Element) -> Result<(Location, Option<File>)> {
        let (written, reach) = (file.required("name")?, file.document().reach());
        let name = written.as_str();
        let top = self
            .outer
            .first()
            .unwrap_or(&self.module)
            .document
            .location();
        let beside = file.document().location().join(name, reach)?;
        let is_open = |location: &Location| {
            let mut modules = self.outer.iter().chain([&self.module]);
            modules.any(|module| module.document.location() == location)
        };
        let from_top = top.join(name, reach).ok();
        if let Some(from_top) = from_top.filter(|it| *it != beside && !is_open(it))
            && let Some(found) = self.open_if_there(&from_top)?
        {
            if self.open_if_there(&beside)?.is_some() {
                let message = format_args!("`{name}` is beside this file, and beside the top file");
                let hint = "as in Geant4, the second is read; rename one of them";
                self.slips.note(file, errors::MODULE_PATH, message, hint);
            }
            return Ok(found);
        }
        if let Some(found) = self.open_if_there(&beside)? {
            if top.join(name, reach).is_ok_and(|it| it != beside) {
                let what = format_args!("`{name}`, unless it is run in this file's folder");
                self.slips
                    .refused(file, what, "give the path from the top file's folder");
            }
            return Ok(found);
        }
        for levels in 1..=name.matches('/').count().min(MAX_LEVELS_ABOVE) {
            if let Ok(above) = top.join(&("../".repeat(levels) + name), reach)
                && let Some(found) = self.open_if_there(&above)?
            {
                let message =
                    format_args!("`{name}` is taken to start above the top file's folder");
                let hint = "Geant4 must be run there; give the path from the top file's folder";
                self.slips.note(file, errors::MODULE_PATH, message, hint);
                return Ok(found);
            }
        }
        let missing = self.files.open(&beside).map_err(|error| {
            let hint = "a module's path starts at the top file's folder, or at this file's";
            error.at(written.place()).with_hint(hint)
        });
        Ok((beside, Some(missing?)))
    }

    fn open_if_there(&self, location: &Location) -> Result<Option<(Location, Option<File>)>> {
        if self.finished.contains_key(location) {
            return Ok(Some((location.clone(), None)));
        }
        match self.files.open(location) {
            Ok(text) => Ok(Some((location.clone(), Some(text)))),
            Err(error) if error.kind() == errors::MISSING_FILE => Ok(None),
            Err(error) => Err(error),
        }
    }
}
