//! Track-based alignment, and moving detector elements by hand.
//!
//! ```no_run
//! use sagrada_algorithms::alignment::{Aligner, Dof};
//! use sagrada_conddb::Key;
//! use sagrada_framework::Detector;
//!
//! let aligned = Aligner::new()
//!     .float("/dd/Structure/Telescope/Plane*", &[Dof::X, Dof::Y, Dof::Rz])
//!     .fix("/dd/Structure/Telescope/Plane[05]")
//!     .fit(&Detector::open("telescope")?, "run:7".parse::<Key>()?.into(), "hits.tsv".as_ref())?;
//! aligned.update().write_overlay("aligned".as_ref())?;
//! # Ok::<(), sagrada_text::Error>(())
//! ```

mod align_tracks;
mod aligned;
mod aligner;
mod corrections;
mod history;
mod hits_table;
mod layout;
mod moves;
mod report;

pub use crate::patterns::matching_elements;
pub(crate) use align_tracks::AlignTracks;
pub use aligned::Aligned;
pub use aligner::{Aligner, Selection};
pub use corrections::Correction;
pub use moves::{in_own_frame, moving};
pub use sagrada_tracking::align::{Dof, WeakMode};
