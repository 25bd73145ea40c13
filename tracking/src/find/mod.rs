//! Straight tracks in a stack of planes, from hits that do not say which track they belong to.
//!
//! [`prealign`] finds roughly where the planes are, from correlations of their hits. A [`Finder`]
//! then groups the hits of each event into tracks.

mod correlation;
mod finder;
mod line;
mod peak;
mod prealign;
mod search;
mod stack;

pub use correlation::{Correlation, Pair};
pub use finder::Finder;
pub use prealign::{Link, Misoriented, Prealignment, prealign};
pub use search::Search;
pub use stack::{LocalHit, Stack, StackPlane};
