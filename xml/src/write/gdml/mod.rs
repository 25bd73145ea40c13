//! Writing GDML.

mod dimensions;
mod materials;
mod names;
mod placements;
mod solids;
mod substitutes;
mod surfaces;

use std::sync::Arc;

use foldhash::HashMap;
use sagrada_detdesc::{
    Geometry, LogicalVolume, Object, Parameters, Placement, Solid, Transform, Value,
};
use sagrada_text::Error;

use super::Losses;
use super::markup::Markup;
use crate::gdml::{USER_INFO, stem};
use names::Names;
use placements::Extent;

const UNSTRETCHED: [f64; 3] = [1.0; 3];

/// A geometry as GDML, and warnings of what GDML cannot express.
///
/// `objects` are those of the store; the surfaces, tables and user information come from there.
/// Volumes and materials are named by their paths. Where a name repeats, as the aligned copies of
/// a volume do, it gets the kind of suffix that Geant4 strips.
pub fn gdml(geometry: &Geometry, objects: &[(String, Object)]) -> (String, Vec<Error>) {
    let mut writer = Writer::new(objects);
    let world = writer.world(geometry.world());
    writer.surfaces();
    for element in geometry.elements().skip(1) {
        writer
            .losses
            .leave_out("GDML has no detector elements or conditions", &element.path);
    }
    if let Some(Object::Condition(notes)) = writer.objects.get(USER_INFO) {
        nested_auxiliaries(&mut writer.user_info, &notes.parameters);
    }

    let mut out = Markup::default();
    out.start("gdml")
        .text("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance");
    out.text("xsi:noNamespaceSchemaLocation", "gdml.xsd");
    out.start("define").append(writer.define).end();
    out.start("materials").append(writer.materials).end();
    out.start("solids").append(writer.solids).end();
    out.start("structure").append(writer.structure).end();
    out.start("userinfo").append(writer.user_info).end();
    out.named("setup", "Default").text("version", "1.0");
    out.start("world").text("ref", &world).end();
    out.end();
    out.end();
    (out.into_document(), writer.losses.into_warnings())
}

/// Each sibling module adds the methods for its section.
struct Writer<'a> {
    objects: HashMap<&'a str, &'a Object>,
    define: Markup,
    materials: Markup,
    solids: Markup,
    structure: Markup,
    user_info: Markup,
    /// The name of each thing written, by its kind and address.
    written: HashMap<(&'static str, usize), String>,
    /// That of each volume, by its address and the bits of its stretch.
    volumes: HashMap<(usize, [u64; 3]), String>,
    names: Names,
    /// Geant4 takes the first volume with this stem for the world.
    world_stem: String,
    /// The solids made for this file, whose addresses must stay their own.
    made: Vec<Solid>,
    /// How many substitutes the solid that is being written is within.
    substitutions: usize,
    extents: HashMap<usize, Extent>,
    surfaces: surfaces::Surfaces<'a>,
    losses: Losses,
}

impl<'a> Writer<'a> {
    fn new(objects: &'a [(String, Object)]) -> Self {
        Self {
            objects: objects
                .iter()
                .map(|(path, object)| (path.as_str(), object))
                .collect(),
            define: Markup::indented(2),
            materials: Markup::indented(2),
            solids: Markup::indented(2),
            structure: Markup::indented(2),
            user_info: Markup::indented(2),
            written: HashMap::default(),
            volumes: HashMap::default(),
            names: Names::default(),
            world_stem: String::new(),
            made: Vec::new(),
            substitutions: 0,
            extents: HashMap::default(),
            surfaces: surfaces::Surfaces::of(objects),
            losses: Losses::default(),
        }
    }

    /// The name of a thing, which `write` writes and names if it is new.
    fn once(
        &mut self,
        key: (&'static str, usize),
        write: impl FnOnce(&mut Self) -> String,
    ) -> String {
        if let Some(name) = self.written.get(&key) {
            return name.clone();
        }
        let name = write(self);
        self.written.insert(key, name.clone());
        name
    }

    /// Writes a daughter and all in it, unless that is done, and gives its name.
    fn daughter(&mut self, volume: &Arc<LogicalVolume>, stretch: [f64; 3]) -> String {
        let key = (Arc::as_ptr(volume).addr(), stretch.map(f64::to_bits));
        if let Some(name) = self.volumes.get(&key) {
            return name.clone();
        }
        let name = if stem(&volume.path) == self.world_stem {
            self.names.claim(&names::unstrippable(&volume.path, 2))
        } else if volume.path.ends_with("_refl") {
            // Geant4 gives such names to the mirror images that it makes.
            self.names.suffixed(&volume.path)
        } else {
            self.names.claim(&volume.path)
        };
        sagrada_text::with_stack(|| self.volume(volume, &name, stretch));
        self.volumes.insert(key, name.clone());
        name
    }

    fn volume(&mut self, volume: &LogicalVolume, name: &str, stretch: [f64; 3]) {
        let mut physvols = Markup::indented(3);
        let placements = self.reachable(volume);
        for placement in &placements {
            self.physvol(&mut physvols, volume, placement, stretch);
        }
        self.note_yielding(volume, name, &placements);
        if let Some(body) = &volume.body {
            let material = self.material(&body.material);
            let solid = self.scaled(&body.solid, stretch);
            self.structure.named("volume", name);
            self.structure
                .start("materialref")
                .text("ref", &material)
                .end();
            self.structure.start("solidref").text("ref", &solid).end();
            self.surfaces.note_side(&volume.path, name);
        } else {
            self.structure.named("assembly", name);
        }
        self.structure.append(physvols);
        self.attachments(volume);
        self.structure.end();
    }

    fn physvol(
        &mut self,
        out: &mut Markup,
        mother: &LogicalVolume,
        placement: &Placement,
        stretch: [f64; 3],
    ) {
        let transform = Transform::scale(stretch) * placement.transform;
        let pose = self.pose(&transform, &mother.path);
        if stretch == UNSTRETCHED && pose.stretch != UNSTRETCHED {
            self.losses.leave_out(
                "Geant4 ignores the scale of a placement, so solids are scaled instead in",
                &mother.path,
            );
        }
        let daughter = self.daughter(&placement.volume, pose.stretch);
        let name = self.physvol_name(mother, placement);
        out.named("physvol", &name);
        if placement.copy_number != 0 {
            out.numbers("copynumber", &[placement.copy_number.into()]);
        }
        out.start("volumeref").text("ref", &daughter).end();
        pose.write_for_volume(out, &name);
        out.end();
    }

    fn attachments(&mut self, volume: &LogicalVolume) {
        let named = [
            ("SensDet", &volume.sensitive_detector),
            ("MagField", &volume.magnetic_field),
        ];
        if !volume.surfaces.is_empty() {
            self.losses.leave_out(
                "in GDML surfaces name volumes, so this lacks the `surf` links of",
                &volume.path,
            );
        }
        if volume.body.is_none() {
            if !volume.auxiliary.is_empty() || named.iter().any(|(_, name)| name.is_some()) {
                self.losses.leave_out(
                    "a GDML assembly has no sensitive detector or field",
                    &volume.path,
                );
            }
            return;
        }
        for (kind, name) in named
            .iter()
            .filter_map(|(kind, name)| Some((kind, name.as_ref()?)))
        {
            self.structure
                .start("auxiliary")
                .text("auxtype", kind)
                .text("auxvalue", name)
                .end();
        }
        for entry in &volume.auxiliary {
            auxiliary(&mut self.structure, entry);
        }
    }

    /// Geant4's world must have a solid, so an assembly is put into an empty box.
    fn world(&mut self, world: &Arc<LogicalVolume>) -> String {
        let wanted = if world.body.is_some() {
            &world.path
        } else {
            "World"
        };
        let name = self.names.claim(wanted);
        self.world_stem = stem(&name).to_owned();
        if world.body.is_some() {
            self.volume(world, &name, UNSTRETCHED);
            return name;
        }
        let inner = self.daughter(world, UNSTRETCHED);
        self.losses.leave_out(
            "a GDML world needs a solid, so a box of vacuum is put around",
            &world.path,
        );
        let solid = self.names.claim("WorldBox");
        let [low, high] = world.bounds();
        let size = [0, 1, 2].map(|axis| 2.0 * (high[axis].max(-low[axis]).max(0.0) + 1.0));
        self.solids
            .named("box", &solid)
            .numbers("x y z", &size)
            .end();
        self.structure.named("volume", &name);
        self.structure
            .start("materialref")
            .text("ref", "G4_Galactic")
            .end();
        self.structure.start("solidref").text("ref", &solid).end();
        self.structure
            .start("physvol")
            .start("volumeref")
            .text("ref", &inner)
            .end();
        self.structure.end();
        self.structure.end();
        name
    }
}

fn auxiliary(out: &mut Markup, entry: &Parameters) {
    out.start("auxiliary");
    for (key, attribute) in [
        ("type", "auxtype"),
        ("value", "auxvalue"),
        ("unit", "auxunit"),
    ] {
        out.optional(attribute, entry.get(key).and_then(Value::as_text));
    }
    nested_auxiliaries(out, entry);
    out.end();
}

fn nested_auxiliaries(out: &mut Markup, parent: &Parameters) {
    let Some(Value::List(entries)) = parent.get("auxiliary") else {
        return;
    };
    for entry in entries {
        if let Value::Map(entry) = entry {
            sagrada_text::with_stack(|| auxiliary(out, entry));
        }
    }
}
