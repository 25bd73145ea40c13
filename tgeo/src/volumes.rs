//! Volumes and their nodes, from the top down.

use std::sync::Arc;

use foldhash::HashMap;
use sagrada_detdesc::{Body, Geometry, LogicalVolume, Placement, Transform};
use sagrada_rootio::Link;
use sagrada_text::{Error, Result, with_stack};

use crate::errors;
use crate::materials::{Materials, Reading};
use crate::matrices::{cell, matrix_of};
use crate::members::{Members, unknown_class};
use crate::remarks::Remarks;
use crate::shapes::Shapes;

pub(crate) const GEOMETRY: &str = "/dd/Geometry";
/// In all distinct volumes together. Volumes may share a list of nodes, so no file's size bounds it.
const MAX_PLACEMENTS: usize = 2_000_000;
/// The bit of a node that may overlap.
const MAY_OVERLAP: i64 = 1 << 17;
/// The same in files from before volumes had a count of references.
const OLD_MAY_OVERLAP: i64 = 1 << 13;

/// Reads each volume once. A volume is its place in the record, since names repeat.
pub(crate) struct Volumes {
    pub materials: Materials,
    pub warnings: Remarks,
    /// Why volumes cannot be read. The walk goes on, so that all are named.
    pub faults: Remarks,
    /// In mm.
    unit: f64,
    shapes: Shapes,
    finished: HashMap<usize, Arc<LogicalVolume>>,
    /// The id and the name of each volume on the way down to the present one.
    open: Vec<(usize, String)>,
    placements: usize,
}

impl Volumes {
    pub fn new(unit: f64, reading: Reading) -> Self {
        Self {
            materials: Materials::new(reading),
            warnings: Remarks::default(),
            faults: Remarks::default(),
            unit,
            shapes: Shapes::new(unit),
            finished: HashMap::default(),
            open: Vec::new(),
            placements: 0,
        }
    }

    pub fn volume(&mut self, link: Link) -> Result<Arc<LogicalVolume>> {
        if let Some(known) = self.finished.get(&link.id()) {
            return Ok(known.clone());
        }
        let stored = Members::read(link, self.unit)?;
        let name = stored.name();
        self.descend_into(link.id(), &name)?;
        let path = format!("{GEOMETRY}/{}", store_name(&name));
        let mut volume = LogicalVolume::new(path, None, Vec::new());
        if link.class != "TGeoVolumeAssembly" {
            let body = self.body(&stored);
            match self.unless_faulty(body, &name)? {
                Some(None) => return Ok(self.finish(link, volume)),
                body => volume.body = body.flatten(),
            }
        }
        volume.placements = with_stack(|| self.placements(&stored))?;
        Ok(self.finish(link, volume))
    }

    fn descend_into(&mut self, id: usize, name: &str) -> Result<()> {
        if let Some(start) = self.open.iter().position(|(open, _)| *open == id) {
            let way = self.open[start..].iter().map(|(_, name)| name.as_str());
            let way = way.chain([name]).collect::<Vec<_>>().join(" > ");
            return Err(Error::new(
                errors::CYCLE,
                format!("the volume `{name}` is placed within itself: {way}"),
            )
            .with_hint("take out one of those placements"));
        }
        if self.open.len() > Geometry::MAX_LEVELS {
            return Err(Geometry::too_deep(name));
        }
        self.open.push((id, name.to_owned()));
        Ok(())
    }

    fn finish(&mut self, link: Link, volume: LogicalVolume) -> Arc<LogicalVolume> {
        let volume = Arc::new(volume);
        self.open.pop();
        self.finished.insert(link.id(), volume.clone());
        volume
    }

    /// Notes a fault of one volume. Damage to the file, or a limit, ends the reading.
    fn unless_faulty<T>(&mut self, outcome: Result<T>, volume: &str) -> Result<Option<T>> {
        match outcome {
            Ok(value) => Ok(Some(value)),
            Err(error) if [errors::DAMAGED_ROOT_FILE, errors::LIMIT].contains(&error.kind()) => {
                Err(error.with_note(format!("in the volume `{volume}`")))
            }
            Err(error) => {
                self.faults.add(error, "volume", volume);
                Ok(None)
            }
        }
    }

    /// `None` if its shape has no inside. ROOT then finds no point in it, nor in its daughters.
    fn body(&mut self, volume: &Members) -> Result<Option<Body>> {
        if !volume.object.has("fShape") && !volume.object.class.starts_with("TGeoVolume") {
            return Err(unknown_class("volume", volume.object.class));
        }
        let solid = self.shapes.solid(volume.link("fShape")?)?;
        for class in self.shapes.assumed.drain(..) {
            let message =
                format!("the class `{class}` is read as the boolean that it derives from");
            let warning = Error::new(errors::UNKNOWN_CLASS, message)
                .with_hint("that is right unless it decides otherwise which points are inside");
            self.warnings.add(warning, "volume", &volume.name());
        }
        let Some(solid) = solid else {
            let warning = Error::new(
                errors::EMPTY_SOLID,
                "a shape has no inside, and holds nothing",
            )
            .with_hint("a size is zero or negative, or an inner radius is not below the outer");
            self.warnings.add(warning, "volume", &volume.name());
            return Ok(None);
        };
        let material = match volume.object.link("fMedium")? {
            Some(medium) => self.materials.of_medium(medium, self.unit)?,
            None => None,
        };
        let material = match material {
            Some(material) => material,
            None => {
                let warning = Error::new(errors::NO_MEDIUM, "vacuum stands for a missing material")
                    .with_hint("give it a medium before the geometry is saved");
                self.warnings.add(warning, "volume", &volume.name());
                self.materials.vacuum()?
            }
        };
        Ok(Some(Body { solid, material }))
    }

    fn placements(&mut self, mother: &Members) -> Result<Vec<Placement>> {
        let (name, nodes) = (mother.name(), mother.object.items_of("fNodes")?);
        self.placements += nodes.len();
        if self.placements > MAX_PLACEMENTS {
            let message = format!("the volumes have over {MAX_PLACEMENTS} placements in all");
            return Err(Error::new(errors::LIMIT, message)
                .with_hint("group those that repeat in a volume or an assembly"));
        }
        let is_old = !mother.object.has("fRefCount");
        let overlap_bits = MAY_OVERLAP | if is_old { OLD_MAY_OVERLAP } else { 0 };
        let mut placements = Vec::with_capacity(nodes.len());
        for link in nodes {
            let node = Members::read(link, self.unit)?;
            let Some((volume, transform)) = self.unless_faulty(what_is_placed(&node), &name)?
            else {
                continue;
            };
            let mut placement = Placement::new(node.name(), self.volume(volume)?, transform);
            placement.copy_number = node.object.int("fNumber") as i32;
            placement.may_overlap = node.object.int("fBits") & overlap_bits != 0;
            placements.push(placement);
        }
        Ok(placements)
    }
}

fn what_is_placed<'a>(node: &Members<'a>) -> Result<(Link<'a>, Transform)> {
    let transform = match node.object.class {
        "TGeoNodeMatrix" => matrix_of(node, "fMatrix")?,
        "TGeoNodeOffset" => cell(node)?,
        class => return Err(unknown_class("node", class)),
    };
    Ok((node.link("fVolume")?, transform))
}

/// A name as the end of a store path. A `/` in it makes a catalog, as its author will have meant.
pub(crate) fn store_name(name: &str) -> String {
    let parts = name.split('/').map(str::trim);
    let parts: Vec<_> = parts
        .filter(|part| !["", ".", ".."].contains(part))
        .collect();
    if parts.is_empty() {
        "unnamed".into()
    } else {
        parts.join("/")
    }
}
