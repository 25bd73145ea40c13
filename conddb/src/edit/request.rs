//! A write as an engine gets it, and the engine's answer.

use std::borrow::Cow;
use std::collections::BTreeMap;

use sagrada_text::Result;
use serde::{Deserialize, Serialize};

use super::change::Change;
use super::spool::Spool;
use crate::metadata::declaration::subject_of;
use crate::metadata::{first_safe, is_metadata, runs};
use crate::model::counted;
use crate::{Difference, Hash, Revision, Scope, TagState};

/// What to do to a tag.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[serde(tag = "do", rename_all = "snake_case", deny_unknown_fields)]
pub enum Operation<'a> {
    /// Changes folders, and makes the tag if it is missing.
    Edit {
        /// The changes of each folder, in order.
        #[cfg_attr(feature = "service", schema(value_type = BTreeMap<String, Vec<Change>>))]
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
        /// The hash that the other tag must have there.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        hash: Option<Hash>,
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
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[serde(default, deny_unknown_fields)]
pub struct Terms {
    /// Who the log names.
    pub author: String,
    /// Why.
    pub comment: String,
    /// Refuse the write if the tag has changed after this revision.
    pub expect: Option<Revision>,
    /// Refuse it too unless the tag had this hash as of that revision.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expect_hash: Option<Hash>,
    /// Take payloads under `/dd/` even if the detector store cannot read them.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub unchecked: bool,
    /// Report what would change, and write nothing.
    pub dry_run: bool,
    /// Any unique text. A write that is sent again with the same one is not made twice, and
    /// another write to the tag with the same one is refused.
    pub request: Option<String>,
    /// The hash of the operation, where a client chose `request`.
    #[serde(skip)]
    pub request_digest: Option<Hash>,
    /// The name of the token that the server accepted.
    #[serde(skip)]
    pub token: Option<String>,
    /// What that token may write.
    #[serde(skip)]
    pub scope: Option<Scope>,
}

/// One revision of a transaction, as an engine gets it.
pub(crate) struct Step<'a> {
    pub tag: String,
    pub operation: Operation<'a>,
    pub terms: Terms,
    /// The bytes that the database may lack.
    pub payloads: Option<&'a Spool>,
}

impl Step<'_> {
    /// Fails unless the writer's token, if there is one, covers it.
    pub(crate) fn check_scope(&self) -> Result<()> {
        let Some(scope) = &self.terms.scope else {
            return Ok(());
        };
        scope.check_tag(&self.tag)?;
        match &self.operation {
            Operation::Edit { folders } => {
                let mut paths = folders.keys();
                paths.try_for_each(|path| scope.check_folder(subject_of(path).unwrap_or(path)))
            }
            Operation::Create
            | Operation::Clone { .. }
            | Operation::SetState { .. }
            | Operation::Revert { .. }
            | Operation::Delete => scope.check_all_folders(),
        }
    }
}

impl Operation<'_> {
    /// What the log says of it. That of a clone goes on with the revision of its source.
    pub(crate) fn summary(&self) -> String {
        match self {
            Self::Edit { folders } => summary_of(folders),
            Self::Create => "create".to_owned(),
            Self::Clone { from, .. } => format!("clone `{from}`"),
            Self::SetState { state } => format!("set {state}"),
            Self::Revert { revision } => format!("revert to revision {revision}"),
            Self::Delete => "delete the tag".to_owned(),
        }
    }
}

fn summary_of(folders: &BTreeMap<String, Vec<Change>>) -> String {
    let (own, folders): (Vec<_>, Vec<_>) = folders.iter().partition(|(path, _)| is_metadata(path));
    let place = match &folders[..] {
        [] if !own.is_empty() => return summary_of_metadata(&own),
        [(path, _)] => (*path).clone(),
        _ => counted(folders.len(), "folder"),
    };
    let changes = || folders.iter().flat_map(|(_, changes)| *changes);
    let written = changes()
        .filter(|change| change.payload().is_some())
        .count();
    if changes().all(|change| matches!(change, Change::Delete)) && !folders.is_empty() {
        format!("delete {place}")
    } else if written == 0 && changes().any(|change| matches!(change, Change::Erase { .. })) {
        format!("erase in {place}")
    } else {
        format!("put {} into {place}", counted(written, "interval"))
    }
}

fn summary_of_metadata(folders: &[(&String, &Vec<Change>)]) -> String {
    let part = |(path, changes): &(&String, &Vec<Change>)| {
        let Some(payload) = changes.last().and_then(Change::payload) else {
            return format!("erase in {path}");
        };
        let safe = first_safe::kind_at(path).map(|kind| first_safe::decode(kind, payload));
        match (subject_of(path), safe) {
            (Some(subject), _) => format!("declare {subject}"),
            (_, Some(Ok(key))) => format!("make {} the first safe key", key.readable()),
            _ if *path == runs::FOLDER => format!("list {}", counted(changes.len(), "run")),
            _ => format!("put into {path}"),
        }
    };
    match folders {
        [_, _, _, ..] => format!("declare {}", counted(folders.len(), "folder")),
        _ => folders.iter().map(part).collect::<Vec<_>>().join("; "),
    }
}

/// What a write did; or, in a dry run, would do.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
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
