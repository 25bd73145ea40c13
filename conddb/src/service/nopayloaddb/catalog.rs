//! One request of a nopayloaddb client, on one connection.

use sagrada_text::{Error, Result};

use super::FileNaming;
use crate::edit::request::{Operation, Step, Terms};
use crate::service::Service;
use crate::sql::connection::Connection;
use crate::{Receipt, errors};

/// The two sets of names that nopayloaddb has for its routes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Routes {
    /// Such as `globalTags`. Programs rely on what sagrada 0.1 answered there.
    Old,
    /// Such as `global-tags`, from version 5 on, which the Python client uses.
    New,
}

/// The database as nopayloaddb's clients see it, for the time of one request.
pub struct Catalog<'a> {
    pub(super) connection: &'a mut Connection,
    pub(super) naming: FileNaming,
    terms: &'a Terms,
}

impl Service {
    /// Answers a request that only reads.
    pub fn read_catalog<T>(
        &self,
        routes: Routes,
        read: impl Fn(&mut Catalog<'_>) -> Result<T>,
    ) -> Result<T> {
        let (naming, terms) = (self.file_naming(routes), &Terms::default());
        self.0.sql()?.read(|connection| {
            read(&mut Catalog {
                connection,
                naming,
                terms,
            })
        })
    }

    /// Carries out all of a request, or none of it.
    pub fn write_catalog<T>(
        &self,
        routes: Routes,
        terms: &Terms,
        write: impl Fn(&mut Catalog<'_>) -> Result<T>,
    ) -> Result<T> {
        let naming = self.file_naming(routes);
        let mut was_committing = false;
        let once = |connection: &mut Connection| {
            // These requests have no id, by which to tell whether that commit went through.
            if was_committing {
                let message = "the database went away during the commit, which may have been made";
                return Err(
                    Error::new(errors::STORAGE, message).with_hint("look before you repeat it")
                );
            }
            let mut catalog = Catalog {
                connection,
                naming,
                terms,
            };
            catalog.adopt_types()?;
            let answer = write(&mut catalog)?;
            was_committing = true;
            Ok(answer)
        };
        self.0.sql()?.transaction(once, |_| true)
    }
}

impl Catalog<'_> {
    /// A payload type and its lists are the folder `/<type>` to a token, even before they are in a
    /// tag: what it puts into a list gets there when somebody attaches that.
    pub(super) fn check_scope(&self, payload_type: &str) -> Result<()> {
        match &self.terms.scope {
            Some(scope) => scope.check_folder(&format!("/{payload_type}")),
            None => Ok(()),
        }
    }

    pub(super) fn revise(&mut self, tag: &str, operation: Operation<'_>) -> Result<Receipt> {
        let step = Step {
            tag: tag.to_owned(),
            operation,
            terms: self.terms.clone(),
            payloads: None,
        };
        Ok(self.connection.revise(&[step])?.remove(0))
    }
}

/// The error for an object that a request names and that does not exist.
pub(super) fn unknown(what: &str, name: impl std::fmt::Display) -> Error {
    Error::new(
        errors::UNKNOWN_FOLDER,
        format!("there is no {what} `{name}`"),
    )
}
