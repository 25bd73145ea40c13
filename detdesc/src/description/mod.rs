//! A whole geometry as the reader of a file hands it over, whatever the file's format.

mod elements;

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use sagrada_text::{Error, Place, Result};

use crate::{
    Geometry, Kind, LogicalVolume, Material, MaterialKind, Object, Placement, errors, store_path,
};

/// The objects of a geometry file by their store paths, with the catalogs that lead to them.
///
/// A reader that has built its volumes calls [`Description::from_world`]. One that has more to
/// list starts from the default, inserts each object, and ends with [`Description::set_world`].
///
/// ```
/// use std::sync::Arc;
/// use sagrada_detdesc::{Description, LogicalVolume, Placement, Transform};
///
/// let arm = Arc::new(LogicalVolume::new("/dd/Geometry/Arm", None, Vec::new()));
/// let left = Placement::new("Left", arm, Transform::translation([100.0, 0.0, 0.0]));
/// let hall = LogicalVolume::new("/dd/Geometry/Hall", None, vec![left]);
///
/// let mut description = Description::from_world(Arc::new(hall))?;
/// assert_eq!(description.children("/dd/Geometry"), ["Arm", "Hall"]);
/// assert_eq!(description.add_element(&[0])?, "/dd/Structure/Hall/Left");
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Default)]
pub struct Description {
    entries: HashMap<String, Entry>,
    world: Option<Arc<LogicalVolume>>,
    /// Volumes may share a path; this tells under which each is listed.
    listed_as: HashMap<usize, String>,
    /// The path of the element that stands for a placement, by the replica numbers that lead to it.
    elements: BTreeMap<Vec<usize>, String>,
    warnings: Vec<Error>,
    warned: HashSet<String>,
    /// What would have been at a path, and why it is not.
    broken: HashMap<String, (Kind, Error)>,
    faults: Vec<Error>,
}

struct Entry {
    object: Object,
    place: Option<FindPlace>,
    children: Vec<String>,
}

/// A place holds a copy of its line, so it is made only when it is asked for.
type FindPlace = Box<dyn Fn() -> Place + Send + Sync>;

impl Description {
    /// Lists `world`, every volume in it and their materials, each under its own path.
    ///
    /// By custom those are below `/dd/Geometry` and `/dd/Materials`.
    ///
    /// # Errors
    ///
    /// If volumes nest deeper than [`Geometry::MAX_LEVELS`], or a placement is not finite.
    pub fn from_world(world: Arc<LogicalVolume>) -> Result<Self> {
        let mut description = Self::default();
        let mut seen = HashSet::default();
        for volume in Geometry::new(world.clone(), &[])?.volumes() {
            description.path_of(volume);
            if let Some(body) = &volume.body {
                description.list_material(&body.material, &mut seen);
            }
        }
        description.set_world(world)?;
        Ok(description)
    }

    /// Names the top of the volume tree, and adds the detector element that stands for it.
    ///
    /// # Errors
    ///
    /// If volumes nest deeper than [`Geometry::MAX_LEVELS`], or a placement is not finite.
    pub fn set_world(&mut self, world: Arc<LogicalVolume>) -> Result<()> {
        for volume in Geometry::new(world.clone(), &[])?.volumes() {
            volume
                .placements
                .iter()
                .try_for_each(|placement| check_finite(volume, placement))?;
        }
        self.add_world_element(&world);
        self.world = Some(world);
        Ok(())
    }

    /// The top of the volume tree, once it is set.
    pub fn world(&self) -> Option<&Arc<LogicalVolume>> {
        self.world.as_ref()
    }

    /// The object at a store path.
    pub fn object(&self, path: &str) -> Option<&Object> {
        self.entries.get(path).map(|entry| &entry.object)
    }

    /// The names below a store path, in the file's order.
    pub fn children(&self, path: &str) -> &[String] {
        self.entries.get(path).map_or(&[], |entry| &entry.children)
    }

    /// Where an object is written.
    pub fn place(&self, path: &str) -> Option<Place> {
        let find_place = self.entries.get(path)?.place.as_ref()?;
        Some(find_place())
    }

    /// What was doubtful, but did not stop the reading.
    pub fn warnings(&self) -> &[Error] {
        &self.warnings
    }

    /// How many objects it has.
    pub fn size(&self) -> usize {
        self.entries.len()
    }

    /// Adds warnings for the user. One of each wording is kept.
    pub fn warn(&mut self, warnings: impl IntoIterator<Item = Error>) {
        let new = warnings
            .into_iter()
            .filter(|warning| self.warned.insert(warning.message().to_owned()));
        self.warnings.extend(new);
    }

    /// `path` if nothing is there yet, and else `path` with a number.
    pub fn free_path(&self, path: String) -> String {
        if self.entries.contains_key(&path) {
            format!("{path}~{}", self.entries.len())
        } else {
            path
        }
    }

    /// Adds an object at a full store path, or replaces the one that is there.
    pub fn insert(&mut self, path: &str, object: Object) {
        self.insert_entry(path, object, None);
    }

    /// The same for an object of a text. `place` tells where it is written.
    pub fn insert_with_place(
        &mut self,
        path: &str,
        object: Object,
        place: impl Fn() -> Place + Send + Sync + 'static,
    ) {
        self.insert_entry(path, object, Some(Box::new(place)));
    }

    /// Lists an object that could not be read. A broken catalog breaks all below it.
    #[doc(hidden)]
    pub fn insert_broken(&mut self, path: &str, kind: Kind, fault: Error) {
        self.insert(path, Object::Catalog);
        self.broken.insert(path.to_owned(), (kind, fault));
    }

    /// The kind and the error of a broken object, or of a broken catalog above `path`.
    #[doc(hidden)]
    pub fn broken(&self, path: &str) -> Option<&(Kind, Error)> {
        let above = path.match_indices('/').map(|(end, _)| &path[..end]);
        let mut above = above.filter_map(|catalog| self.broken.get(catalog));
        above
            .find(|(kind, _)| *kind == Kind::Catalog)
            .or_else(|| self.broken.get(path))
    }

    /// Adds mistakes that a check must report, whether or not they broke a listed object.
    #[doc(hidden)]
    pub fn add_faults(&mut self, faults: impl IntoIterator<Item = Error>) {
        self.faults.extend(faults);
    }

    /// Those mistakes.
    #[doc(hidden)]
    pub fn faults(&self) -> &[Error] {
        &self.faults
    }

    fn insert_entry(&mut self, path: &str, object: Object, place: Option<FindPlace>) {
        if let Object::Volume(volume) = &object {
            self.listed_as
                .insert(Arc::as_ptr(volume).addr(), path.to_owned());
        }
        if let Some(known) = self.entries.get_mut(path) {
            (known.object, known.place) = (object, place);
            return;
        }
        self.entries.insert(
            path.to_owned(),
            Entry {
                object,
                place,
                children: Vec::new(),
            },
        );
        let mut child = path;
        while let Some((parent, name)) = child
            .rsplit_once('/')
            .filter(|(parent, _)| !parent.is_empty())
        {
            if let Some(known) = self.entries.get_mut(parent) {
                return known.children.push(name.to_owned());
            }
            let catalog = Entry {
                object: Object::Catalog,
                place: None,
                children: vec![name.to_owned()],
            };
            self.entries.insert(parent.to_owned(), catalog);
            child = parent;
        }
    }

    /// The path under which a volume is listed. A copy with its own dimensions is listed on demand.
    fn path_of(&mut self, volume: &Arc<LogicalVolume>) -> String {
        if let Some(known) = self.listed_as.get(&Arc::as_ptr(volume).addr()) {
            return known.clone();
        }
        let path = self.free_path(store_path(&volume.path).into_owned());
        self.insert(&path, Object::Volume(volume.clone()));
        path
    }

    /// Lists a material and what it is made of, unless an equal one is listed.
    fn list_material(&mut self, material: &Arc<Material>, seen: &mut HashSet<*const Material>) {
        if !seen.insert(Arc::as_ptr(material)) {
            return;
        }
        let path = store_path(&material.path).into_owned();
        let object = Object::Material(material.clone());
        if self.object(&path) != Some(&object) {
            self.insert(&self.free_path(path), object);
        }
        if let MaterialKind::Element(parts) | MaterialKind::Mixture(parts) = &material.kind {
            for part in parts {
                self.list_material(&part.material, seen);
            }
        }
    }
}

/// A volume that is placed at NaN would vanish from every answer.
fn check_finite(mother: &LogicalVolume, placement: &Placement) -> Result<()> {
    if placement
        .transform
        .to_rows()
        .iter()
        .all(|number| number.is_finite())
    {
        return Ok(());
    }
    let message = format!(
        "the placement `{}` in {} is not finite",
        placement.name, mother.path
    );
    Err(Error::new(errors::INVALID_PLACEMENT, message).with_hint("check its position and rotation"))
}
