//! Which of several daughters has a point that they all hold.

use std::fmt;
use std::str::FromStr;

use sagrada_text::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::errors;

/// Which of two overlapping daughters has a point, by their order in the mother.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum OverlapWinner {
    /// As in LHCb's software and in ROOT.
    #[default]
    First,
    /// As in Geant4.
    Last,
}

impl FromStr for OverlapWinner {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().as_str() {
            "first" => Ok(Self::First),
            "last" => Ok(Self::Last),
            _ => Err(
                Error::new(errors::BAD_VALUE, format!("`{text}` cannot win an overlap"))
                    .with_hint("give `first`, or `last` for the answers of Geant4"),
            ),
        }
    }
}

impl fmt::Display for OverlapWinner {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::First => "first",
            Self::Last => "last",
        })
    }
}

/// How firmly a daughter holds a point. The least wins, and their order settles a tie.
///
/// This is Geant3's rule for placements that may overlap, which ROOT keeps: a branch that reaches
/// an ordinary placement wins, and failing that the deepest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Claim(u8);

impl Claim {
    /// Of an ordinary placement, and of one that may overlap where it holds an ordinary one.
    pub const ORDINARY: Self = Self(0);
    /// Of a placement that may overlap, where it has no daughter.
    pub const SHALLOWEST: Self = Self(u8::MAX);

    /// What this claim is worth one level further from the mother.
    pub fn deeper(self) -> Self {
        if self == Self::ORDINARY {
            self
        } else {
            Self((self.0 - 1).max(1))
        }
    }
}

/// A claim and the index of the daughter that makes it, in one number. The least wins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank(u32);

impl Rank {
    /// Enough for 16 million daughters, where no reader allows over two million.
    const INDEX_BITS: u32 = 24;

    #[inline]
    pub fn new(claim: Claim, daughter: usize) -> Self {
        Self(u32::from(claim.0) << Self::INDEX_BITS | daughter as u32)
    }

    #[inline]
    pub fn daughter(self) -> usize {
        (self.0 & ((1 << Self::INDEX_BITS) - 1)) as usize
    }
}
