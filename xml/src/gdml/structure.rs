//! Volumes, assemblies and placements.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use sagrada_detdesc::{Body, Geometry, LogicalVolume, Object, Placement, Transform, Value};
use sagrada_text::{Error, Result};

use super::modules::Module;
use super::named::{path_in, plain, stem};
use super::slices::Slicing;
use super::solids::{POSE_TAGS, Pose};
use super::{GEOMETRY, Reader};
use crate::dddb::unknown_child;
use crate::errors;
use crate::{Element, Text};

const TAGS: &[&str] = &["volume", "assembly", "skinsurface", "bordersurface"];
const CONTENTS: &[&str] = &[
    "materialref",
    "solidref",
    "physvol",
    "replicavol",
    "divisionvol",
    "paramvol",
    "auxiliary",
];
const ASSEMBLY_CONTENTS: &[&str] = &["physvol", "paramvol", "auxiliary"];

/// What is known of a volume's contents besides its placements.
#[derive(Default)]
struct Contents {
    slicing: Option<Slicing>,
    /// The name by which a border surface knows each physvol, and its index.
    physvols: Vec<(String, usize)>,
}

impl Reader<'_> {
    pub(super) fn structure(&mut self, parent: Element, element: Element) -> Result<()> {
        match element.tag() {
            "volume" | "assembly" => self.volume(element),
            "skinsurface" | "bordersurface" => self.surface(element),
            _ => Err(unknown_child(parent, element, TAGS)),
        }
    }

    fn volume(&mut self, element: Element) -> Result<()> {
        let name = self.name(element)?;
        let path = path_in(GEOMETRY, &self.label(element)?);
        let body = (element.tag() == "volume").then(|| self.body(element, &name));
        let body = body
            .transpose()
            .or_else(|error| Err(self.faults.record(error)?));
        let mut volume = LogicalVolume::new(path, body.clone().unwrap_or_default(), Vec::new());
        self.open_volumes.push(name.clone());
        // The contents of a broken volume may have mistakes of their own, or define materials.
        let contents = self.contents(element, &mut volume);
        self.open_volumes.pop();
        let Contents { slicing, physvols } = body.and(contents)?;

        self.note_height(&volume)?;
        tell_apart(&mut volume.placements);
        self.mark_yielding(&name, &mut volume);
        for (name, replica) in physvols {
            let side = format!("{}#{}", volume.path, volume.placements[replica].name);
            self.placements.keep_first(&name, Ok(side));
        }
        volume.sensitive_detector = take_auxiliary(&mut volume, "SensDet");
        volume.magnetic_field = take_auxiliary(&mut volume, "MagField");
        let volume = Arc::new(volume);
        if self.define_volume(&name, &volume, element) {
            self.slicings
                .extend(slicing.map(|slicing| (Arc::as_ptr(&volume), slicing)));
            let path = self.description.free_path(volume.path.clone());
            self.insert(&path, Object::Volume(volume), element);
        }
        Ok(())
    }

    fn contents(&mut self, element: Element, volume: &mut LogicalVolume) -> Result<Contents> {
        let is_assembly = element.tag() == "assembly";
        let known = if is_assembly {
            ASSEMBLY_CONTENTS
        } else {
            CONTENTS
        };
        let mut contents = Contents::default();
        self.each_known(element, known, &mut |reader, child| {
            let first = volume.placements.len();
            match child.tag() {
                "auxiliary" => volume.auxiliary.push(reader.auxiliary(child)?),
                "materialref" | "solidref" => {}
                tag if !places_something(child) => {
                    let message = format_args!("this `<{tag}>` places nothing");
                    let hint = "it is ignored, as in Geant4; add a `<volumeref>`";
                    reader
                        .slips
                        .note(child, errors::MISSING_ELEMENT, message, hint);
                }
                "physvol" => volume.placements.push(reader.placement(child)?),
                "paramvol" => {
                    if is_assembly {
                        let message = "Geant4 skips a `<paramvol>` in an assembly";
                        reader
                            .slips
                            .differs(child, message, "put it into a `<volume>`");
                    }
                    volume.placements.extend(reader.parameterised(child)?)
                }
                _ if volume.body.is_some() => {
                    let recipe = reader.slicing(child, volume)?;
                    let slices = reader.slices(&recipe, volume, child)?;
                    volume.placements.extend(slices);
                    contents.slicing = Some(recipe);
                }
                _ => {}
            }
            if let Some(placement) = volume.placements.get(first) {
                let name = reader.name_in_geant4(child, placement)?;
                contents.physvols.push((name, first));
            }
            Ok(())
        })?;
        Ok(contents)
    }

    /// Geant4 names a placement after its volume, with the address, unless the file names it.
    fn name_in_geant4(&self, element: Element, placement: &Placement) -> Result<String> {
        if element.optional("name").is_some() {
            return self.name(element);
        }
        let Some(reference) = element.children().find(|it| it.tag() == "volumeref") else {
            return Ok(placement.name.clone());
        };
        let suffix = if element.tag() == "paramvol" {
            "param"
        } else {
            "PV"
        };
        Ok(format!(
            "{}_{suffix}",
            self.key(reference.required("ref")?)?
        ))
    }

    /// Gives whether the volume is worth listing.
    fn define_volume(&mut self, name: &str, volume: &Arc<LogicalVolume>, element: Element) -> bool {
        let named = if volume.body.is_none() {
            &mut self.module.assemblies
        } else if self.open_volumes.iter().any(|open| open == name) {
            &mut self.module.namesakes
        } else {
            let first = self.first_volumes.entry(stem(name).to_owned());
            first.or_insert_with(|| name.to_owned());
            &mut self.volumes
        };
        named.define((name, volume.clone()), element, &self.slips, |a, b| {
            are_alike(a, b)
        })
    }

    /// The volume that a module means by a name. An assembly is the last choice.
    pub(super) fn volume_in(
        &self,
        module: &Module,
        name: &str,
        written: Text,
    ) -> Result<Arc<LogicalVolume>> {
        let tables = [&module.namesakes, &self.volumes, &module.assemblies];
        let found = tables.iter().find_map(|named| named.find(name));
        let undefined = || {
            let error = module.assemblies.undefined(name, written, &[]);
            Err(self.volumes.suggesting(error, name, std::iter::empty()))
        };
        found.unwrap_or_else(undefined).cloned()
    }

    /// Refuses a tree so deep that walking it, or freeing it, would overflow the stack.
    fn note_height(&mut self, volume: &LogicalVolume) -> Result<()> {
        let daughters = volume.placements.iter();
        let heights = daughters.filter_map(|daughter| self.heights.get(&daughter.volume.path));
        let height = heights.max().map_or(0, |highest| highest + 1);
        if height > Geometry::MAX_LEVELS {
            return Err(Geometry::too_deep(&volume.path));
        }
        self.heights.insert(volume.path.clone(), height);
        Ok(())
    }

    fn body(&mut self, volume: Element, name: &str) -> Result<Body> {
        let material = match self.last_child(volume, &["materialref"]) {
            Some(reference) => self.referred_material(reference),
            None => self.no_material(volume, name),
        };
        let material = material.or_else(|error| Err(self.faults.record(error)?));
        let reference = self.last_child(volume, &["solidref"]);
        let solid = self.referred(
            &self.solids,
            reference.map_or_else(|| child(volume, "solidref"), Ok)?,
        )?;
        Ok(Body {
            solid: solid.clone(),
            material: material?,
        })
    }

    /// Of several children that say the same thing, the last holds.
    pub(super) fn last_child<'d>(&self, parent: Element<'d>, tags: &[&str]) -> Option<Element<'d>> {
        let children = parent
            .children()
            .filter(|child| tags.contains(&child.tag()));
        children.reduce(|earlier, later| {
            let message = format!("`<{}>` has a second `<{}>`", parent.tag(), tags[0]);
            let warning = Error::new(errors::UNEXPECTED_ELEMENT, message)
                .with_hint("as in Geant4, the later one overwrites it; make them one");
            self.slips.add_by_message(earlier, warning);
            later
        })
    }

    fn placement(&mut self, physvol: Element) -> Result<Placement> {
        let mut pose = Pose::default();
        for part in physvol.children() {
            match part.tag() {
                "volumeref" | "file" => {}
                tag if POSE_TAGS.contains(&tag) => pose.read(self, part)?,
                _ => {
                    let known = [POSE_TAGS, &["volumeref", "file"]].concat();
                    return Err(unknown_child(physvol, part, &known));
                }
            }
        }
        for tags in POSE_TAGS.chunks(2) {
            self.last_child(physvol, tags);
        }
        self.settle_scale(physvol, &mut pose);
        let volume = match self.last_child(physvol, &["volumeref", "file"]) {
            Some(file) if file.tag() == "file" => self.volume_of_module(file)?,
            _ => self.placed_volume(physvol)?,
        };
        let copy_number = self.integer(physvol, "copynumber")?.unwrap_or(0.0);
        let mut placement = copy(volume, pose.transform(), copy_number as i32);
        if physvol.optional("name").is_some() {
            placement.name = self.name(physvol)?;
        }
        Ok(placement)
    }

    /// Geant4 ignores a stretch, and its own writer makes a slight one of a rounded rotation.
    fn settle_scale(&self, physvol: Element, pose: &mut Pose) {
        const MAX_ROUNDING: f64 = 1e-3;
        if pose.stretch() > MAX_ROUNDING {
            let message = "Geant4 takes from the scale of a placement only whether it reflects";
            let hint = "here it stretches too; for Geant4, use a `<scaledSolid>`";
            return self.slips.differs(physvol, message, hint);
        }
        if pose.stretch() > 1e-8 {
            let message = "the scale of this placement is not quite ±1";
            let hint = "as in Geant4, it is taken as that; round it";
            self.slips
                .note(physvol, errors::INVALID_PLACEMENT, message, hint);
        }
        pose.drop_stretch();
    }

    /// For a physvol, an assembly goes before a volume of the same name.
    pub(super) fn placed_volume(&self, element: Element) -> Result<Arc<LogicalVolume>> {
        let reference = self.last_child(element, &["volumeref"]);
        let written = reference
            .map_or_else(|| child(element, "volumeref"), Ok)?
            .required("ref")?;
        let name = self.key(written)?;
        match self.module.assemblies.find(&name) {
            Some(assembly) if element.tag() == "physvol" => assembly.cloned(),
            _ => self.volume_in(&self.module, &name, written),
        }
    }
}

fn places_something(element: Element) -> bool {
    let mut children = element.children();
    children.any(|child| matches!(child.tag(), "volumeref" | "file"))
}

/// Daughters are alike only if they are one volume, so that no tree is walked.
fn are_alike(one: &LogicalVolume, other: &LogicalVolume) -> bool {
    let is_same = |(a, b): (&Placement, &Placement)| {
        Arc::ptr_eq(&a.volume, &b.volume) && a.transform == b.transform
    };
    one.body == other.body
        && one.placements.len() == other.placements.len()
        && one.placements.iter().zip(&other.placements).all(is_same)
}

/// A placement with the name that Geant4 gives one that has none.
pub(super) fn copy(
    volume: Arc<LogicalVolume>,
    transform: Transform,
    copy_number: i32,
) -> Placement {
    let name = format!("{}_PV", volume.path.rsplit('/').next().unwrap_or_default());
    let mut placement = Placement::new(name, volume, transform);
    placement.copy_number = copy_number;
    placement
}

pub(super) fn child<'d>(parent: Element<'d>, tag: &str) -> Result<Element<'d>> {
    parent
        .children()
        .find(|child| child.tag() == tag)
        .ok_or_else(|| {
            let error = parent.error(
                errors::MISSING_ELEMENT,
                format!("`<{}>` needs a `<{tag}>`", parent.tag()),
            );
            error.with_hint(format!("add `<{tag}>`"))
        })
}

/// Strips addresses from names. Those that repeat get their copy numbers, or else their ranks.
pub(super) fn tell_apart(placements: &mut [Placement]) {
    for placement in placements.iter_mut() {
        placement.name = plain(&placement.name).replace('/', "_");
    }
    let mut namesakes: HashMap<&str, Vec<usize>> = HashMap::default();
    for (replica, placement) in placements.iter().enumerate() {
        namesakes.entry(&placement.name).or_default().push(replica);
    }
    let groups: Vec<_> = namesakes
        .into_values()
        .filter(|group| group.len() > 1)
        .collect();
    for group in groups {
        let numbers: HashSet<_> = group
            .iter()
            .map(|&replica| placements[replica].copy_number)
            .collect();
        for (rank, &replica) in (0..).zip(&group) {
            let placement = &mut placements[replica];
            let number = if numbers.len() == group.len() {
                placement.copy_number
            } else {
                rank
            };
            placement.name += &format!(":{number}");
        }
    }
}

/// Removes the first plain auxiliary of a type that a volume has a field for, and gives its value.
fn take_auxiliary(volume: &mut LogicalVolume, kind: &str) -> Option<String> {
    let is_wanted = |entry: &sagrada_detdesc::Parameters| {
        entry.get("type").and_then(Value::as_text) == Some(kind) && entry.iter().len() == 2
    };
    let entry = volume
        .auxiliary
        .remove(volume.auxiliary.iter().position(is_wanted)?);
    entry.get("value")?.as_text().map(str::to_owned)
}
