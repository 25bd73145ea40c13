//! The unit of a file's lengths.

use std::fmt;
use std::str::FromStr;

use sagrada_text::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::errors;

/// The unit of the lengths in a ROOT geometry, which the file does not say.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum LengthUnit {
    /// As when ROOT or DD4hep is set to the units of Geant4.
    #[serde(rename = "mm")]
    Millimetre,
    /// ROOT's own.
    #[default]
    #[serde(rename = "cm")]
    Centimetre,
    /// As in some geometries of neutrino experiments.
    #[serde(rename = "m")]
    Metre,
}

impl LengthUnit {
    pub(crate) const ALL: [Self; 3] = [Self::Millimetre, Self::Centimetre, Self::Metre];

    pub(crate) fn in_mm(self) -> f64 {
        match self {
            Self::Millimetre => 1.0,
            Self::Centimetre => 10.0,
            Self::Metre => 1000.0,
        }
    }
}

impl FromStr for LengthUnit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let is_meant = |unit: &Self| unit.to_string() == text.trim();
        Self::ALL.into_iter().find(is_meant).ok_or_else(|| {
            let message = format!("`{text}` is no unit of a ROOT geometry");
            Error::new(errors::BAD_VALUE, message).with_hint("give `mm`, `cm` or `m`")
        })
    }
}

impl fmt::Display for LengthUnit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Millimetre => "mm",
            Self::Centimetre => "cm",
            Self::Metre => "m",
        })
    }
}
