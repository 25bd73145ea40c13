//! Anything that the detector store can hold.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use crate::{Condition, DetectorElement, LogicalVolume, Material, Surface, TabulatedProperty};

/// What is at one path of the detector store.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Object {
    /// A folder of other objects.
    Catalog,
    /// A detector element, which may hold other elements.
    Element(Arc<DetectorElement>),
    /// A logical volume.
    Volume(Arc<LogicalVolume>),
    /// An isotope, a chemical element or a mixture.
    Material(Arc<Material>),
    /// A condition.
    Condition(Arc<Condition>),
    /// An optical surface.
    Surface(Arc<Surface>),
    /// A tabulated property.
    Table(Arc<TabulatedProperty>),
}

/// The kinds of [`Object`]. They print as the tags of the XML format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// `catalog`
    Catalog,
    /// `detelem`
    DetectorElement,
    /// `logvol`
    Volume,
    /// `isotope`
    Isotope,
    /// `element`
    ChemicalElement,
    /// `material`
    Mixture,
    /// `condition`
    Condition,
    /// `surface`
    Surface,
    /// `tabproperty`
    Table,
}

impl Object {
    /// Which kind it is.
    pub fn kind(&self) -> Kind {
        match self {
            Self::Catalog => Kind::Catalog,
            Self::Element(_) => Kind::DetectorElement,
            Self::Volume(_) => Kind::Volume,
            Self::Material(material) => match material.kind {
                crate::MaterialKind::Isotope => Kind::Isotope,
                crate::MaterialKind::Element(_) => Kind::ChemicalElement,
                crate::MaterialKind::Mixture(_) => Kind::Mixture,
            },
            Self::Condition(_) => Kind::Condition,
            Self::Surface(_) => Kind::Surface,
            Self::Table(_) => Kind::Table,
        }
    }

    /// About how much memory it holds, leaving out the objects that it links to.
    pub fn bytes(&self) -> usize {
        const NAMES_AND_HEADER: usize = 256;
        NAMES_AND_HEADER
            + match self {
                Self::Catalog | Self::Material(_) | Self::Surface(_) => 0,
                Self::Element(element) => element.parameters.heap_bytes(),
                Self::Volume(volume) => size_of_val(&volume.placements[..]),
                Self::Condition(condition) => condition.heap_bytes(),
                Self::Table(table) => size_of_val(&table.points[..]),
            }
    }
}

impl Kind {
    /// Every kind.
    pub const ALL: &[Self] = &[
        Self::Catalog,
        Self::DetectorElement,
        Self::Volume,
        Self::Isotope,
        Self::ChemicalElement,
        Self::Mixture,
        Self::Condition,
        Self::Surface,
        Self::Table,
    ];

    /// Its tag in the XML format.
    pub fn tag(self) -> &'static str {
        match self {
            Self::Catalog => "catalog",
            Self::DetectorElement => "detelem",
            Self::Volume => "logvol",
            Self::Isotope => "isotope",
            Self::ChemicalElement => "element",
            Self::Mixture => "material",
            Self::Condition => "condition",
            Self::Surface => "surface",
            Self::Table => "tabproperty",
        }
    }

    /// The kind that a tag stands for.
    pub fn from_tag(tag: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|kind| kind.tag() == tag)
    }

    /// Whether objects of this kind have children in the store.
    pub fn has_children(self) -> bool {
        matches!(self, Self::Catalog | Self::DetectorElement)
    }

    /// Whether it is an isotope, a chemical element or a mixture.
    pub fn is_material(self) -> bool {
        matches!(self, Self::Isotope | Self::ChemicalElement | Self::Mixture)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.tag())
    }
}

/// A store path in full: from `/dd` unless it starts with `/`, and with `.` and `..` resolved.
pub fn store_path(path: &str) -> Cow<'_, str> {
    let is_odd = |part: &str| matches!(part, "" | "." | "..");
    let mut parts = match path.strip_prefix('/') {
        Some(rest) if !rest.split('/').any(is_odd) => return path.into(),
        Some(_) => vec![],
        None => vec!["dd"],
    };
    for part in path.split('/') {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    format!("/{}", parts.join("/")).into()
}
