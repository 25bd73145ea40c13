//! A snapshot in other formats.

mod corryvreckan;
mod gltf;

use rayon::prelude::*;
use sagrada_detdesc::{Kind, Object, Transform};
use sagrada_text::{Error, Result};
use sagrada_xml::write::{self};

use super::compare::as_seen;
use super::sources::depends_on_circumstance;
use super::{Listed, Snapshot, View};
use crate::errors;
pub use gltf::MeshOptions;

/// What an export made, and what its format could not express.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Exported<T> {
    /// The text, the bytes or the files.
    pub content: T,
    /// One warning for each kind of thing that is left out or changed.
    pub warnings: Vec<Error>,
}

impl<T> Exported<T> {
    /// Whether the geometry itself is as in the snapshot.
    pub fn is_faithful(&self) -> bool {
        self.warnings
            .iter()
            .all(|warning| warning.kind() != errors::ALTERED_GEOMETRY)
    }
}

impl Snapshot {
    /// The geometry of a view as GDML, with its materials, surfaces and auxiliary data.
    ///
    /// ```
    /// # use sagrada_conddb::Point;
    /// # use sagrada_store::{Detector, View};
    /// # let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/demo");
    /// # let snapshot = Detector::open(demo)?.at(Point::default());
    /// let exported = snapshot.to_gdml(&View::default())?;
    /// assert!(exported.is_faithful());
    /// assert!(exported.content.contains("<world ref="));
    /// # Ok::<(), sagrada_text::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Self::geometry`]. Other objects that are broken are left out, with a warning.
    pub fn to_gdml(&self, view: &View) -> Result<Exported<String>> {
        let geometry = self.geometry(view)?;
        let mut listed = self.everything(&View::default().nominal(true))?;
        listed.retain(|listed| {
            matches!(listed.kind, Kind::Surface | Kind::Table)
                || listed.path == sagrada_xml::gdml::USER_INFO
        });
        let objects = self.loaded(listed, view)?;
        let (content, warnings) = write::gdml(&geometry, &objects.content);
        Ok(Exported {
            content,
            warnings: [objects.warnings, warnings].concat(),
        })
    }

    /// The whole store as DDDB documents, each as (file name, text); the first is the entry.
    ///
    /// The geometry is the nominal one, and the conditions of this moment align it. A nominal view
    /// leaves out the conditions and the links to them.
    ///
    /// # Errors
    ///
    /// As for [`Self::geometry`]. Other objects that are broken are left out, with a warning.
    pub fn to_dddb(&self, view: &View) -> Result<Exported<Vec<(String, String)>>> {
        self.geometry(view)?;
        if view.has_world() && self.geometry(&View::default().nominal(true)).is_ok() {
            self.warn_of_world(view, "DDDB, which holds the whole store", "export GDML");
        }
        let listed = self.everything(view)?;
        self.require_room(&listed)?;
        let objects = self.loaded(listed, view)?;
        let (content, warnings) = write::dddb(&objects.content);
        Ok(Exported {
            content,
            warnings: [objects.warnings, warnings].concat(),
        })
    }

    /// The geometry of a view as binary glTF. The meshes are shared among placements.
    ///
    /// # Errors
    ///
    /// As for [`Self::geometry`], or if the scene would have too many nodes.
    pub fn to_glb(&self, view: &View, options: &MeshOptions) -> Result<Exported<Vec<u8>>> {
        let (mut inner, mut frame) = (view.clone(), Transform::IDENTITY);
        if let Some(subtree) = &options.subtree {
            inner = inner.world(subtree);
            if self.kind(subtree)? == Kind::DetectorElement {
                frame = self.matrix(subtree, view)?;
            }
        }
        gltf::write(&self.geometry(&inner)?, &frame, options)
    }

    /// The objects that load, and a warning for each that does not.
    fn loaded(&self, listed: Vec<Listed>, view: &View) -> Result<Exported<Vec<(String, Object)>>> {
        let load = |listed: Listed| {
            (
                listed.fault.map_or_else(|| self.object(&listed.path), Err),
                listed.path,
            )
        };
        let (mut objects, mut warnings) = (Vec::new(), Vec::new());
        for (outcome, path) in listed.into_par_iter().map(load).collect::<Vec<_>>() {
            match outcome {
                Ok(object) => objects.push((path, as_seen(object, view))),
                Err(fault) if depends_on_circumstance(&fault) => return Err(fault),
                Err(fault) => warnings.push(Error::new(
                    errors::NOT_EXPORTED,
                    format!("{path} is left out: {}", fault.message()),
                )),
            }
        }
        Ok(Exported {
            content: objects,
            warnings,
        })
    }
}
