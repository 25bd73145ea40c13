//! Track-based alignment, and moving detector elements by hand.
//!
//! An [`Aligner`] fits corrections to hits. [`move_elements`] and a [`Misalignment`] make them up.
//! Each gives new alignment conditions, which a [`Destination`] writes to a tag or an overlay.

mod align_tracks;
mod aligned;
mod aligner;
mod by_hand;
mod constraints;
mod corrections;
mod destination;
mod found_tracks;
mod history;
mod hit_columns;
mod hits_table;
mod holding;
mod layout;
mod mille_files;
mod moves;
mod periods;
mod report;
mod selection;
mod sensor_shape;
mod track_collector;

pub use crate::patterns::matching_elements;
pub(crate) use align_tracks::AlignTracks;
pub use aligned::Aligned;
pub use aligner::Aligner;
pub use by_hand::{Misalignment, Moved, move_elements};
pub use constraints::Constraint;
pub use corrections::Correction;
pub use destination::{Destination, Written};
pub(crate) use found_tracks::Section;
pub use moves::{in_own_frame, moving};
pub use sagrada_tracking::align::{Dof, WeakMode};
pub use selection::Selection;
