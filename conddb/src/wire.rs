//! The JSON that a client and a server exchange, beyond the values of the model.

use std::collections::BTreeMap;

use sagrada_text::{Error, Spelling};
use serde::{Deserialize, Serialize};

use crate::codes::OF_DATABASES;
use crate::edit::request::{Operation, Terms};
use crate::model::identity::Identity;
use crate::{Hash, Revision, errors};

/// Which database a server has.
#[derive(Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
pub struct About {
    /// Its UUID, and what it holds if it is an export.
    #[serde(flatten)]
    pub identity: Identity,
    /// Its last revision.
    pub revision: Revision,
    /// The server's version of sagrada.
    pub version: String,
    /// Whether it knows revisions by their hash, which sagrada 0.1 does not.
    #[serde(default)]
    pub has_hashes: bool,
}

/// One write to a tag.
#[derive(Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct WriteRequest<'a> {
    /// What to do.
    pub operation: Operation<'a>,
    /// Who writes, why, and on what terms.
    #[serde(default)]
    pub terms: Terms,
    /// The payloads that the database may lack: base64, by SHA-256.
    #[serde(default)]
    pub payloads: BTreeMap<Hash, String>,
}

/// Several writes, of which all are made or none.
#[derive(Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct TransactionRequest<'a> {
    /// The writes in order. What they expect is judged before the first.
    pub steps: Vec<StepRequest<'a>>,
    /// The payloads that the database may lack: base64, by SHA-256.
    #[serde(default)]
    pub payloads: BTreeMap<Hash, String>,
}

/// One revision of a transaction.
#[derive(Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct StepRequest<'a> {
    /// The tag to write to.
    pub tag: String,
    /// What to do.
    pub operation: Operation<'a>,
    /// Who writes, why, and on what terms.
    #[serde(default)]
    pub terms: Terms,
}

/// An error.
#[derive(Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
pub struct Problem {
    /// The stable name of its kind, such as `gap` or `locked`.
    pub code: String,
    /// What went wrong.
    pub message: String,
    /// Where, and other context.
    pub notes: Vec<String>,
    /// What to try.
    pub hint: Option<String>,
}

/// How a request gives each setting, or else how the server's operator does.
const REQUEST_NAMES: Spelling = Spelling::new(&[
    ("--as-of {}", "as_of={}"),
    ("--at {}", "at={}"),
    ("--checksum", "\"checksum\""),
    ("--tag", "tag="),
    ("--unchecked", "unchecked=true"),
    ("--url", "\"url\""),
    ("--db", "sagrada serve --db"),
    ("--fall-back", "sagrada view --fall-back"),
    ("--overlay", "sagrada serve --overlay"),
    ("--world", "sagrada view --world"),
]);

impl From<&Error> for Problem {
    fn from(error: &Error) -> Self {
        let error = REQUEST_NAMES.error(error);
        let place = error.place().map(|place| format!("at {place}"));
        Self {
            code: error.code().to_owned(),
            message: error.message().to_owned(),
            notes: place
                .into_iter()
                .chain(error.notes().iter().cloned())
                .collect(),
            hint: error.hint().map(str::to_owned),
        }
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        // These are of what is written, and say nothing of the database.
        let of_contents = [
            errors::INVALID_TABLE,
            errors::OVERLAPPING_RUNS,
            errors::REPEATED_NAME,
            errors::WRONG_SHAPE,
        ];
        let mut codes = OF_DATABASES.iter().chain(&of_contents);
        let known = codes.find(|code| code.name() == problem.code);
        let message = REQUEST_NAMES.to_flags(&problem.message);
        let mut error = Error::new(*known.unwrap_or(&errors::STORAGE), message);
        for note in &problem.notes {
            error = error.with_note(REQUEST_NAMES.to_flags(note));
        }
        if let Some(hint) = &problem.hint {
            error = error.with_hint(REQUEST_NAMES.to_flags(hint));
        }
        error
    }
}
