//! What is at a path of the store: which source wins, and the object built from it.

use std::sync::Arc;

use indexmap::IndexSet;
use sagrada_conddb::PinnedTag;
use sagrada_detdesc::{
    Condition, DetectorElement, ElementGeometry, Kind, LogicalVolume, Material, Object, Surface,
    TabulatedProperty,
};
use sagrada_text::{Error, Place, Result};
use sagrada_xml::Location;
use sagrada_xml::dddb::{self, DddbDocument, lint};

use super::mounts::Mounted;
use super::tree::{Entry, Listing};
use super::{Cached, Query};
use crate::errors;
use crate::sources::depends_on_circumstance;

/// The source that serves a path.
enum Origin {
    /// An element of a DDDB document, which is read on demand.
    Xml(Entry),
    /// An object of a file that has been read whole.
    Described(Object),
    /// An object that such a file fails to define.
    Broken(Kind, Error),
    Mounted(Mounted),
    /// A catalog that exists only to hold mounted conditions.
    Implied,
}

impl Cached for Object {
    fn bytes(&self) -> usize {
        Object::bytes(self)
    }

    fn evictable_bytes(&self, query: &Query) -> Option<usize> {
        match self {
            Self::Volume(volume) => query.bytes_of_copies(volume),
            _ => None,
        }
    }
}

/// A kind of object that can be asked for by its type.
pub(crate) trait FromObject: Sized {
    const DESCRIPTION: &str;

    fn from_object(object: &Object) -> Option<&Arc<Self>>;
}

macro_rules! from_object {
    ($($type:ty: $variant:ident, $description:literal;)*) => {$(
        impl FromObject for $type {
            const DESCRIPTION: &str = $description;

            fn from_object(object: &Object) -> Option<&Arc<Self>> {
                match object {
                    Object::$variant(inner) => Some(inner),
                    _ => None,
                }
            }
        }
    )*};
}

from_object! {
    DetectorElement: Element, "a detector element";
    LogicalVolume: Volume, "a logical volume";
    Material: Material, "a material";
    Condition: Condition, "a condition";
    Surface: Surface, "a surface";
    TabulatedProperty: Table, "a tabulated property";
}

impl Query<'_> {
    pub fn object(&self, path: &str) -> Result<Arc<Object>> {
        self.get_or_compute(path, || {
            let object = match self.origin(path)? {
                Origin::Xml(entry) => self.read_entry(path, &entry)?,
                Origin::Mounted(mounted) => Object::Condition(self.read_mounted(path, &mounted)?.0),
                Origin::Described(object) => object,
                Origin::Broken(_, fault) => return Err(fault),
                Origin::Implied => Object::Catalog,
            };
            Ok(self
                .store
                .overrides
                .apply(path, object, &self.store.warnings))
        })
    }

    pub fn get<T: FromObject>(&self, path: &str) -> Result<Arc<T>> {
        let object = self.object(path)?;
        T::from_object(&object).cloned().ok_or_else(|| {
            let message = format!("{path} is a `{}`, not {}", object.kind(), T::DESCRIPTION);
            Error::new(errors::WRONG_KIND, message)
                .with_hint("`sagrada ls` shows the kind of each object")
        })
    }

    /// The kind of an object, which need not be fit to load.
    pub fn kind(&self, path: &str) -> Result<Kind> {
        match self.origin(path)? {
            Origin::Xml(entry) => self.with_element(&entry, |_, element| dddb::kind_of(element)),
            Origin::Mounted(_) => Ok(Kind::Condition),
            Origin::Described(object) => Ok(object.kind()),
            Origin::Broken(kind, _) => Ok(kind),
            Origin::Implied => Ok(Kind::Catalog),
        }
    }

    /// What the parent says an object is, without opening the object's own source.
    pub fn listed_kind(&self, path: &str) -> Result<Kind> {
        if self.is_mounted_folder(path)? {
            return Ok(Kind::Condition);
        }
        if let Some((kind, _)) = self.description()?.as_ref().and_then(|it| it.broken(path)) {
            return Ok(*kind);
        }
        let (parent, name) = path.rsplit_once('/').unwrap_or_default();
        match self
            .listing(parent)?
            .as_ref()
            .and_then(|listing| listing.children.get(name))
        {
            Some(child) => Ok(child.listed_as),
            None => self.kind(path),
        }
    }

    /// Where an object is written, if it is written anywhere.
    pub fn place(&self, path: &str) -> Result<Option<Place>> {
        match self.origin(path)? {
            Origin::Xml(entry) => self.with_element(&entry, |_, element| Ok(Some(element.place()))),
            Origin::Mounted(mounted) => Ok(Some(self.read_mounted(path, &mounted)?.1)),
            Origin::Described(_) => Ok(self
                .description()?
                .and_then(|description| description.place(path))),
            Origin::Broken(_, fault) => Ok(fault.place().cloned()),
            Origin::Implied => Ok(None),
        }
    }

    /// The tag that serves a folder under `/dd/` or a document, if one does.
    pub fn serving_tag(&self, path: &str) -> Result<Option<PinnedTag>> {
        let strength = match self.origin(path)? {
            Origin::Mounted(mounted) => Some(mounted.strength()),
            Origin::Xml(entry) => match &entry.address.location {
                Location::Layered(document) => self.strength_of(document)?,
                Location::Outside(_) => None,
            },
            Origin::Described(_) | Origin::Broken(..) | Origin::Implied => None,
        };
        Ok(strength.and_then(|strength| self.store.layers.tag_of(strength).cloned()))
    }

    /// The names below `path`: first those that the XML lists, in its order.
    pub fn child_names(&self, path: &str) -> Result<Vec<String>> {
        let mounted = self.mounted_names(path)?;
        if mounted.is_empty() && self.is_mounted_folder(path)? {
            return Ok(Vec::new());
        }
        if let Some(description) = self.description()? {
            self.origin(path)?;
            let names: IndexSet<_, foldhash::fast::RandomState> = description
                .children(path)
                .iter()
                .cloned()
                .chain(mounted)
                .collect();
            return Ok(names.into_iter().collect());
        }
        let listing = if mounted.is_empty() {
            self.listing(path)?
        } else {
            unless_file_is_missing(self.listing(path))?
        };
        if listing.is_none() && mounted.is_empty() {
            self.origin(path)?;
        }
        let listed = listing
            .iter()
            .flat_map(|listing| listing.children.keys())
            .map(ToString::to_string);
        let names: IndexSet<_, foldhash::fast::RandomState> = listed.chain(mounted).collect();
        Ok(names.into_iter().collect())
    }

    /// Says who needs the object that failed, and points there if the failure has no place.
    pub fn needed_by(&self, user: &str, error: Error) -> Error {
        let place = error
            .place()
            .is_none()
            .then(|| self.place(user).ok().flatten())
            .flatten();
        let error = error.with_note(format!("needed by {user}"));
        match place {
            Some(place) => error.at(place),
            None => error,
        }
    }

    fn origin(&self, path: &str) -> Result<Origin> {
        let mounted = match self.mounted(path) {
            Ok(mounted) => mounted,
            // A gap in a folder does not matter where a stronger layer defines the condition.
            Err(error) => {
                let strength = self
                    .store
                    .layers
                    .strength_of(path)?
                    .ok_or_else(|| error.clone())?;
                return self
                    .stronger_entry(path, strength)?
                    .map(Origin::Xml)
                    .ok_or(error);
            }
        };
        if let Some(mounted) = mounted {
            let entry = self.stronger_entry(path, mounted.strength())?;
            return Ok(entry.map_or(Origin::Mounted(mounted), Origin::Xml));
        }
        if let Some(description) = self.description()? {
            match (description.broken(path).cloned(), description.object(path)) {
                (Some((Kind::Catalog, fault)), _) => return Err(fault),
                (Some((kind, fault)), _) => return Ok(Origin::Broken(kind, fault)),
                (None, Some(object)) => return Ok(Origin::Described(object.clone())),
                (None, None) => {}
            }
        }
        let entry = self.entry(path);
        let is_sound = |entry: &Entry| !is_file_missing(&self.document(&entry.address.location));
        let is_absent = match &entry {
            Ok(Some(entry)) => self.store.mounts.are_below(path) && !is_sound(entry),
            Ok(None) => true,
            Err(error) => error.kind() == errors::MISSING_FILE,
        };
        if is_absent && self.leads_to_mount(path)? {
            return Ok(Origin::Implied);
        }
        entry?.map(Origin::Xml).ok_or_else(|| self.not_found(path))
    }

    /// The XML's definition of `path`, if a layer above `rival` has it.
    fn stronger_entry(&self, path: &str, rival: usize) -> Result<Option<Entry>> {
        let layers = &self.store.layers;
        if rival == layers.strongest() {
            return Ok(None);
        }
        let Some(entry) = unless_file_is_missing(self.entry(path))? else {
            return Ok(None);
        };
        let Location::Layered(document) = &entry.address.location else {
            return Ok(None);
        };
        let Some(strength) = self
            .strength_of(document)?
            .filter(|strength| *strength > rival)
        else {
            return Ok(None);
        };
        if entry
            .address
            .element(&*self.document(&entry.address.location)?)
            .is_err()
        {
            return Ok(None);
        }
        layers.warn_if_hidden(path, rival, strength, &self.store.warnings);
        Ok(Some(entry))
    }

    /// Warns of what is doubtful in an object's XML, and in its document if `is_new` says so.
    pub fn lint(&self, path: &str, is_new: impl FnOnce(&Location) -> bool) -> Result<()> {
        let Origin::Xml(entry) = self.origin(path)? else {
            return Ok(());
        };
        self.with_element(&entry, |document, element| {
            if is_new(&entry.address.location) {
                let faults = document
                    .xml()
                    .violations()
                    .into_iter()
                    .chain(lint::redefinitions(document));
                faults.for_each(|fault| self.warn("", fault));
            }
            if Kind::from_tag(element.tag())
                .is_some_and(|kind| kind == Kind::Volume || kind.is_material())
            {
                let parent = entry.parent.as_ref().map(|(parent, _)| &**parent);
                let doubts = lint::units(
                    document,
                    element,
                    &Links {
                        query: self,
                        path,
                        parent,
                    },
                );
                doubts
                    .into_iter()
                    .for_each(|warning| self.warn(path, warning));
            }
            Ok(())
        })
    }

    /// The geometry of the object at `path`, if it is an element. Its parameters are not read.
    pub fn element_geometry(&self, path: &str) -> Result<Option<ElementGeometry>> {
        match self.origin(path)? {
            Origin::Xml(entry) => self.with_element(&entry, |document, element| {
                let links = Links {
                    query: self,
                    path,
                    parent: None,
                };
                dddb::element_geometry(document, element, &links)
            }),
            Origin::Described(Object::Element(element)) => Ok(element.geometry.clone()),
            _ => Ok(None),
        }
    }

    fn read_entry(&self, path: &str, entry: &Entry) -> Result<Object> {
        let parent = entry.parent.as_ref().map(|(parent, _)| &**parent);
        let links = Links {
            query: self,
            path,
            parent,
        };
        self.with_element(entry, |document, element| {
            let key = entry.address.key.as_deref();
            let read = || dddb::read(document, element, path, key, &links);
            if element.tag() == Kind::Volume.tag() {
                self.within_copy_limit(path, || element.place(), read)
            } else {
                read()
            }
        })
    }

    fn read_mounted(&self, path: &str, mounted: &Mounted) -> Result<(Arc<Condition>, Place)> {
        match mounted {
            Mounted::Folder(version) => self.read_folder(path, version),
            Mounted::Yaml(document, _) => document.get(path).ok_or_else(|| self.not_found(path)),
        }
    }

    /// The listing of the nearest ancestor that the XML has and can list, with its path.
    pub(super) fn nearest_listing<'p>(
        &self,
        path: &'p str,
    ) -> Result<Option<(Arc<Listing>, &'p str)>> {
        for ancestor in path.rmatch_indices('/').map(|(end, _)| &path[..end]) {
            match self.listing(ancestor) {
                Ok(Some(listing)) => return Ok(Some((listing, ancestor))),
                Err(error) if depends_on_circumstance(&error) && error.kind() != errors::GAP => {
                    return Err(error);
                }
                _ => {}
            }
        }
        Ok(None)
    }
}

/// A catalog may refer to a file that only a mounted condition stands in for.
fn unless_file_is_missing<T>(outcome: Result<Option<T>>) -> Result<Option<T>> {
    if is_file_missing(&outcome) {
        Ok(None)
    } else {
        outcome
    }
}

fn is_file_missing<T>(outcome: &Result<T>) -> bool {
    outcome
        .as_ref()
        .is_err_and(|error| error.kind() == errors::MISSING_FILE)
}

/// The store as the reader of one object sees it.
pub(super) struct Links<'a> {
    pub query: &'a Query<'a>,
    pub path: &'a str,
    /// `None` for the root, and for a folder, whose parent the XML need not have.
    pub parent: Option<&'a Listing>,
}

impl Links<'_> {
    fn get<T: FromObject>(&self, path: &str) -> Result<Arc<T>> {
        self.query
            .get(path)
            .map_err(|error| error.with_note(format!("needed by {}", self.path)))
    }
}

impl dddb::Store for Links<'_> {
    fn material(&self, path: &str) -> Result<Arc<Material>> {
        self.get(path)
    }

    fn volume(&self, path: &str) -> Result<Arc<LogicalVolume>> {
        self.get(path)
    }

    fn allow_copies(&self, count: usize) -> Result<()> {
        self.query.allow_copies(self.path, count)
    }

    fn ancestors(&self) -> Result<Vec<Arc<DddbDocument>>> {
        if self.parent.is_some() {
            return self.query.documents_above(self.parent);
        }
        let nearest = self.query.nearest_listing(self.path)?;
        self.query
            .documents_above(nearest.as_ref().map(|(listing, _)| &**listing))
    }

    fn defining(&self, parameter: &str) -> Result<Vec<Arc<DddbDocument>>> {
        self.query.documents_defining(parameter)
    }

    fn warn(&self, warning: Error) {
        self.query.warn(self.path, warning);
    }
}
