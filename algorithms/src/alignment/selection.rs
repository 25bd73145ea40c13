//! Elements by a pattern, with some of their degrees of freedom.

use std::fmt;
use std::str::FromStr;

use sagrada_framework::Snapshot;
use sagrada_text::{Error, Result};

use super::{Dof, matching_elements};

/// A pattern, and perhaps degrees of freedom. It reads from `PATTERN` or `PATTERN=x,y,rz`.
///
/// ```
/// use sagrada_algorithms::alignment::{Dof, Selection};
///
/// let planes: Selection = "/dd/Structure/**/Plane*=x,rz".parse()?;
/// assert_eq!(planes.dofs, [Dof::X, Dof::Rz]);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// For [`matching_elements`].
    pub pattern: String,
    /// Empty if it names none.
    pub dofs: Vec<Dof>,
}

impl Selection {
    /// As it reads from `text`, unless that is the path of an element with `=` in its name.
    pub(super) fn of_fixed(snapshot: &Snapshot, text: &str) -> Result<Self> {
        if text.contains('=') && matching_elements(snapshot, text).is_ok() {
            return format!("{text}=").parse();
        }
        text.parse()
    }

    /// Its own degrees of freedom, or else those given.
    pub fn dofs_or<'a>(&'a self, default: &'a [Dof]) -> &'a [Dof] {
        if self.dofs.is_empty() {
            default
        } else {
            &self.dofs
        }
    }
}

impl FromStr for Selection {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (pattern, dofs) = text.rsplit_once('=').unwrap_or((text, ""));
        Ok(Self {
            pattern: pattern.into(),
            dofs: dofs
                .split_terminator(',')
                .map(str::parse)
                .collect::<Result<_>>()?,
        })
    }
}

impl fmt::Display for Selection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let dofs: Vec<_> = self.dofs.iter().map(|dof| dof.name()).collect();
        let separator = if dofs.is_empty() { "" } else { "=" };
        write!(out, "{}{separator}{}", self.pattern, dofs.join(","))
    }
}
