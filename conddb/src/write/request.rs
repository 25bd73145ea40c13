//! A write as an engine gets it, and the engine's answer.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::change::Change;
use crate::{Difference, Revision, Scope, TagState};

/// What to do to a tag.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(tag = "do", rename_all = "snake_case", deny_unknown_fields)]
pub enum Operation<'a> {
    /// Changes folders, and makes the tag if it is missing.
    Edit {
        /// The changes of each folder, in order.
        #[schema(value_type = BTreeMap<String, Vec<Change>>)]
        folders: Cow<'a, BTreeMap<String, Vec<Change>>>,
    },
    /// Makes the tag with no folders. The name must be free.
    Create,
    /// Makes the tag as an open copy of another. The name must be free.
    Clone {
        /// The other tag.
        from: String,
        /// The revision of the other tag; by default its latest.
        revision: Option<Revision>,
    },
    /// Locks, freezes or opens the tag.
    SetState {
        /// The new state.
        state: TagState,
    },
    /// Gives the tag the folders that it had at a revision.
    Revert {
        /// That revision.
        revision: Revision,
    },
    /// Deletes the tag.
    Delete,
}

/// Who writes, why, and on what terms.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Terms {
    /// Who the log names.
    pub author: String,
    /// Why.
    pub comment: String,
    /// Refuse the write if the tag has changed after this revision.
    pub expect: Option<Revision>,
    /// Report what would change, and write nothing.
    pub dry_run: bool,
    /// Any unique text. A write that is sent again with the same one is not made twice.
    pub request: Option<String>,
    /// The name of the token that the server accepted.
    #[serde(skip)]
    pub token: Option<String>,
    /// What that token may write.
    #[serde(skip)]
    pub scope: Option<Scope>,
}

/// What a write did; or, in a dry run, would do.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Receipt {
    /// The tag's last revision, which is the new one if something was written.
    pub revision: Revision,
    /// False if the tag was already as the write would leave it.
    pub changed: bool,
    /// Whether the write made the tag.
    pub tag_created: bool,
    /// What it did, as the log says it.
    pub summary: String,
    /// In a dry run, where payloads would differ.
    pub differences: Vec<Difference>,
    /// What it did that the writer may not expect.
    pub warnings: Vec<String>,
}
