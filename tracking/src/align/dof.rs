//! The six ways in which a rigid element can move.

use std::fmt;
use std::str::FromStr;

use sagrada_detdesc::Transform;
use sagrada_text::{Error, Result};

use crate::errors;

/// A degree of freedom: a shift along an axis in mm, or a turn about it in radian.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Dof {
    X,
    Y,
    Z,
    Rx,
    Ry,
    Rz,
}

impl Dof {
    /// All six, in order.
    pub const ALL: [Self; 6] = [Self::X, Self::Y, Self::Z, Self::Rx, Self::Ry, Self::Rz];

    /// `x`, `y`, `z`, `rx`, `ry` or `rz`.
    pub fn name(self) -> &'static str {
        ["x", "y", "z", "rx", "ry", "rz"][self as usize]
    }

    /// Whether it is a turn.
    pub fn is_turn(self) -> bool {
        self >= Self::Rx
    }

    /// Whether it turns the plane z = 0 out of itself.
    pub(super) fn is_tilt(self) -> bool {
        matches!(self, Self::Rx | Self::Ry)
    }

    /// The move by an amount of each: the turns about the origin, z first, and then the shift.
    pub fn transform([x, y, z, rx, ry, rz]: [f64; 6]) -> Transform {
        Transform::translation([x, y, z]) * Transform::rotation_xyz([rx, ry, rz])
    }
}

impl fmt::Display for Dof {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}

/// In any case, and also as LHCb's `Tx`, `Ty` and `Tz`.
impl FromStr for Dof {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let name = text.trim().to_lowercase();
        let is_meant =
            |dof: &Self| name == dof.name() || (!dof.is_turn() && name == format!("t{dof}"));
        Self::ALL.into_iter().find(is_meant).ok_or_else(|| {
            Error::new(
                errors::UNKNOWN_DOF,
                format!("`{text}` is no degree of freedom"),
            )
            .with_hint("they are x, y and z for shifts, and rx, ry and rz for turns")
        })
    }
}
