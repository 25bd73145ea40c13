//! A particle detector as plain values: solids, materials, volumes, elements and alignment.
//!
//! Nothing here knows a file or a database. Units are mm, ns, MeV and radian; see [`units`].

mod alignment;
mod condition;
mod description;
pub mod diff;
mod element;
#[doc(hidden)]
pub mod errors;
mod field;
mod form;
mod geometry;
mod material;
mod mesh;
mod navigation;
mod object;
mod overlap;
mod solid;
mod space;
mod surface;
mod table;
mod tabulated;
mod transform;
pub mod units;
mod value;
mod volume;

pub use alignment::{Alignment, MotionOffset};
pub use condition::{Condition, Payload};
pub use description::Description;
pub use element::{DetectorElement, ElementGeometry, PlacementPath, Support};
pub use field::{FieldMap, MagneticField};
#[doc(hidden)]
pub use field::{FieldTable, Mirror};
pub use geometry::{Geometry, PlacedElement};
pub use material::{Constituent, Material, MaterialKind, MaterialProperties, Share, State};
pub use mesh::Mesh;
pub use navigation::{
    Bins, Cell, Cut, Grid, Interval, Location, Navigator, OverlapWinner, Slice, Split, Thickness,
};
pub use object::{Kind, Object, store_path};
pub use overlap::{Overlap, OverlapSearch};
pub use solid::{
    ExtrusionSection, Operand, Operation, Radii, Shape, Solid, TrapFace, Wedge, ZPlane,
};
#[doc(hidden)]
pub use solid::{mending, outline};
pub use surface::Surface;
pub use table::{KeyValue, MAX_KEY_COLUMNS, RowKey, Table, TableLayout, names_channels};
pub use tabulated::TabulatedProperty;
pub use transform::Transform;
pub use value::{Parameters, Value};
pub use volume::{Body, LogicalVolume, Placement};
