//! Writing DDDB XML.

mod parameters;
mod solids;
mod substances;

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use sagrada_detdesc::{
    Body, Condition, DetectorElement, LogicalVolume, Object, PlacementPath, Solid, Transform,
};
use sagrada_text::{Error, Result};

use super::Losses;
use super::markup::Markup;

/// The last line of the entry document, by which an earlier export is known.
pub const DDDB_MARK: &str = "<!-- Written by `sagrada export`, which may replace it. -->\n";
use substances::ListedMaterials;

const ROOT: &str = "/dd";

/// A store as DDDB documents, each as (file name, text), and warnings of what DDDB cannot express.
///
/// `objects` lists parents before their children. The first document is `detector.xml`, which
/// refers to one more for each catalog at the top.
pub fn dddb(objects: &[(String, Object)]) -> (Vec<(String, String)>, Vec<Error>) {
    let (objects, volume_paths) = with_unlisted_volumes(objects);
    let mut writer = Writer {
        volume_paths,
        materials: ListedMaterials::of(&objects),
        ..Writer::default()
    };
    for (path, object) in &objects {
        let parent = path.rsplit_once('/').unwrap_or_default().0;
        writer
            .children
            .entry(parent)
            .or_default()
            .push((path, object));
    }

    let (mut entry, mut files) = (Markup::default(), Vec::new());
    entry.start("DDDB").named("catalog", "dd");
    for (path, object) in writer.children.remove(ROOT).unwrap_or_default() {
        let name = name_of(path);
        let stem: String = name.chars().filter(char::is_ascii_alphanumeric).collect();
        let file = format!("{}-{stem}.xml", files.len() + 1);
        entry
            .start(reference_tag(object))
            .text("href", &format!("{file}#{name}"))
            .end();
        writer.out.start("DDDB");
        writer.object(path, object);
        writer.out.end();
        files.push((file, std::mem::take(&mut writer.out).into_document()));
    }
    entry.end();
    entry.end();
    files.insert(
        0,
        ("detector.xml".into(), entry.into_document() + DDDB_MARK),
    );
    (files, writer.losses.into_warnings())
}

/// One condition as a document, with a comment unless that is empty. Nothing may be lost.
pub fn condition(condition: &Condition, comment: &str) -> Result<String> {
    let mut writer = Writer::default();
    writer.out.named("condition", name_of(&condition.path));
    writer.condition(condition);
    writer.out.end();
    Error::all(writer.losses.into_warnings())?;
    let mut document = writer.out.into_document();
    if !comment.is_empty() {
        let comment = comment
            .replace("--", "- -")
            .replace("--", "- -")
            .replace(char::is_control, " ");
        document += &format!("<!-- {comment} -->\n");
    }
    Ok(document)
}

/// Each sibling module adds the methods for its part of the format.
#[derive(Default)]
struct Writer<'a> {
    children: HashMap<&'a str, Vec<(&'a str, &'a Object)>>,
    volume_paths: HashMap<*const LogicalVolume, String>,
    materials: ListedMaterials<'a>,
    out: Markup,
    losses: Losses,
}

/// GDML's slices and parameterised copies are in no catalog, so they go beside their originals.
fn with_unlisted_volumes(
    listed: &[(String, Object)],
) -> (Vec<(String, Object)>, HashMap<*const LogicalVolume, String>) {
    let (mut objects, mut paths, mut waiting) = (listed.to_vec(), HashMap::default(), Vec::new());
    let mut taken: HashSet<_> = listed.iter().map(|(path, _)| path.clone()).collect();
    for (path, object) in listed {
        if let Object::Volume(volume) = object {
            paths.insert(Arc::as_ptr(volume), path.clone());
            waiting.push(volume);
        }
    }
    while let Some(mother) = waiting.pop() {
        for volume in mother.placements.iter().map(|placement| &placement.volume) {
            paths.entry(Arc::as_ptr(volume)).or_insert_with(|| {
                let mut names = (objects.len()..).map(|number| format!("{}~{number}", volume.path));
                let path = names
                    .find(|name| taken.insert(name.clone()))
                    .unwrap_or_default();
                objects.push((path.clone(), Object::Volume(volume.clone())));
                waiting.push(volume);
                path
            });
        }
    }
    (objects, paths)
}

fn name_of(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or_default()
}

fn reference_tag(object: &Object) -> &'static str {
    match object {
        Object::Element(_) => "detelemref",
        Object::Condition(_) => "conditionref",
        Object::Volume(_) => "logvolref",
        _ => "catalogref",
    }
}

impl Writer<'_> {
    fn object(&mut self, path: &str, object: &Object) {
        self.out.named(object.kind().tag(), name_of(path));
        match object {
            Object::Element(element) => self.element(element),
            Object::Volume(volume) => self.volume(volume),
            Object::Material(material) => self.material(material),
            Object::Condition(condition) => self.condition(condition),
            Object::Surface(surface) => self.surface(surface),
            Object::Table(table) => self.table(table),
            _ => {}
        }
        for (path, child) in self.children.remove(path).unwrap_or_default() {
            self.object(path, child);
        }
        self.out.end();
    }

    fn element(&mut self, element: &DetectorElement) {
        self.out.numbers("classID", &[element.class_id.into()]);
        if let Some(geometry) = &element.geometry {
            self.out
                .start("geometryinfo")
                .text("lvname", &geometry.volume);
            if let Some(support) = &geometry.support {
                let (attribute, steps) = match &support.placement {
                    PlacementPath::Names(names) => ("npath", names.clone()),
                    PlacementPath::Replicas(replicas) => {
                        ("rpath", replicas.iter().map(usize::to_string).collect())
                    }
                };
                self.out
                    .text("support", &support.element)
                    .text(attribute, &steps.join("/"));
                self.out.optional("condition", support.alignment.as_deref());
            }
            self.out.end();
        }
        for (name, condition) in &element.conditions {
            self.out
                .named("conditioninfo", name)
                .text("condition", condition)
                .end();
        }
        let tags = [
            "alignmentinfo",
            "calibrationinfo",
            "readoutinfo",
            "slowcontrolinfo",
            "fastcontrolinfo",
        ];
        for (purpose, condition) in &element.services {
            if let Some(tag) = tags
                .into_iter()
                .find(|tag| tag.strip_suffix("info") == Some(purpose))
            {
                self.out.start(tag).text("condition", condition).end();
            }
        }
        self.parameters(&element.path, &element.parameters, &element.specific);
    }

    /// A body for an assembly that holds nothing, since DDDB refuses one.
    fn stand_in_for_nothing(&mut self, assembly: &LogicalVolume) -> Option<Body> {
        let material = self
            .materials
            .any()
            .filter(|_| assembly.placements.is_empty())?;
        let reason = "DDDB has no empty volumes, so a solid with no inside stands for";
        self.losses.leave_out(reason, &assembly.path);
        let solid = Solid::empty("empty");
        Some(Body { solid, material })
    }

    fn volume(&mut self, volume: &LogicalVolume) {
        let body = volume
            .body
            .clone()
            .or_else(|| self.stand_in_for_nothing(volume));
        self.out.optional(
            "material",
            body.as_ref()
                .map(|body| self.materials.path_of(&body.material)),
        );
        self.out
            .optional("sensdet", volume.sensitive_detector.as_deref());
        self.out
            .optional("magfield", volume.magnetic_field.as_deref());
        if let Some(body) = &body {
            self.solid(&body.solid, &volume.path);
        }
        for placement in &volume.placements {
            let (name, whole_name) = (
                &placement.name,
                format!("{}#{}", volume.path, placement.name),
            );
            // What follows a colon is an expression for the copy number.
            let tag = name.rsplit_once(':').map(|(_, tag)| tag.parse::<i32>());
            let name = if matches!(tag, Some(Err(_))) {
                name.replace(':', "_")
            } else {
                name.clone()
            };
            if tag.unwrap_or(Ok(0)) != Ok(placement.copy_number) {
                self.losses.leave_out(
                    "DDDB keeps a copy number only as the end of a name",
                    &whole_name,
                );
            }
            if placement.may_overlap {
                let reason = "DDDB has no placements that may overlap, so these are ordinary";
                self.losses.alter(reason, &whole_name);
            }
            self.out.named("physvol", &name).text(
                "logvol",
                &self.volume_paths[&Arc::as_ptr(&placement.volume)],
            );
            self.step(&placement.transform, &whole_name);
            self.out.end();
        }
        for surface in &volume.surfaces {
            self.out.start("surf").text("address", surface).end();
        }
        if !volume.auxiliary.is_empty() {
            self.losses
                .leave_out("DDDB has no auxiliary data", &volume.path);
        }
    }

    fn step(&mut self, transform: &Transform, owner: &str) {
        let (angles, scale) = transform.angles_and_scale();
        if scale != [1.0; 3] {
            self.losses.alter(
                "DDDB has no reflections or scales, so these are placed without",
                owner,
            );
        }
        if *transform != Transform::IDENTITY {
            self.out
                .start("posXYZ")
                .measures("x y z", &transform.origin(), "*mm")
                .end();
        }
        if angles != [0.0; 3] {
            self.out
                .start("rotXYZ")
                .measures("rotX rotY rotZ", &angles, "*rad")
                .end();
        }
    }
}
