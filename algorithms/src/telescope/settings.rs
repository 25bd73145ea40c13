//! The choices between a table of pixels and its tracks.

use sagrada_text::{Error, Result};

use crate::alignment::Dof;
use crate::errors;

/// A straight line through fewer hits checks nothing.
pub(super) const MIN_HITS: usize = 3;

/// How pixels become tracks. The default suits most telescopes.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PixelSettings {
    /// The index of the first plane, 0 or 1. With none, the table must show which.
    pub first_plane: Option<u8>,
    /// The number of the first column and row, 0 or 1. With none, it is 0 unless the table shows 1.
    pub first_pixel: Option<u8>,
    /// A pixel is hot if it fires well over this many times as often as those around it.
    /// Infinity masks none.
    pub hot_factor: f64,
    /// The least hits of a track. With none, it is 3 for up to four planes, and 4 for more.
    pub min_hits: Option<usize>,
    /// What floats, of elements that name nothing of their own. With none, it is what the tracks
    /// can measure.
    pub dofs: Vec<Dof>,
}

impl Default for PixelSettings {
    fn default() -> Self {
        Self {
            first_plane: None,
            first_pixel: None,
            hot_factor: Self::HOT_FACTOR,
            min_hits: None,
            dofs: Vec::new(),
        }
    }
}

impl PixelSettings {
    /// The default for [`PixelSettings::hot_factor`]. Pixels at a chip's edge may be three times as large.
    pub const HOT_FACTOR: f64 = 5.0;

    pub(super) fn min_hits_among(&self, planes: usize) -> usize {
        self.min_hits
            .unwrap_or(if planes > 4 { 4 } else { MIN_HITS })
    }

    pub(super) fn check(&self) -> Result<()> {
        let fault = if self.first_plane.max(self.first_pixel) > Some(1) {
            "planes and pixels are counted from 0 or from 1"
        } else if self.hot_factor.is_nan() || self.hot_factor < 1.0 {
            "the factor that makes a pixel hot must be at least 1"
        } else if self.min_hits.is_some_and(|hits| hits < MIN_HITS) {
            "a straight track needs at least 3 hits"
        } else {
            return Ok(());
        };
        Err(Error::new(errors::BAD_VALUE, fault).with_hint("correct it, or leave it out"))
    }
}
