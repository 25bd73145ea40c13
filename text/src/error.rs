//! The error that users read: what, where, and what to try.

use std::fmt;
use std::io;
use std::path::Path;
use std::sync::Arc;

use crate::{ErrorCode, Place, errors, nearest};

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, where, and what to try.
///
/// Warnings have the same parts and use the same type. It is cheap to clone, because one broken
/// document fails every object that it holds.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Error(Arc<Parts>);

#[derive(Clone, PartialEq, Eq, Hash)]
struct Parts {
    code: ErrorCode,
    message: String,
    place: Option<Place>,
    notes: Vec<String>,
    hint: Option<String>,
    others: Vec<Error>,
}

impl Error {
    /// A new error. `code` is a stable name for its kind, such as `unknown-parameter`.
    pub fn new(code: impl Into<ErrorCode>, message: impl Into<String>) -> Self {
        Self::of(code.into(), message.into())
    }

    fn of(code: ErrorCode, message: String) -> Self {
        Self(Arc::new(Parts {
            code,
            message: abridged(message),
            place: None,
            notes: Vec::new(),
            hint: None,
            others: Vec::new(),
        }))
    }

    /// A failure to `action` (read, write, create) a file.
    pub fn io(action: &str, path: &Path, cause: &io::Error) -> Self {
        // A reader of ours has passed its own error through `Read`.
        if let Some(own) = cause
            .get_ref()
            .and_then(|inner| inner.downcast_ref::<Self>())
        {
            return own.clone();
        }
        let message = format!("cannot {action} {}: {cause}", path.display());
        let hint = match cause.kind() {
            io::ErrorKind::NotFound => {
                "check the path; a relative one starts at the working directory"
            }
            io::ErrorKind::StorageFull => "free some space and try again",
            _ => "check that the path is of the right kind and that you have access to it",
        };
        Self::new(errors::IO, message).with_hint(hint)
    }

    /// Fails with the first of `errors`, if there is any, and prints the others after it.
    pub fn all(errors: impl IntoIterator<Item = Error>) -> Result<()> {
        let mut errors = errors.into_iter();
        let Some(mut first) = errors.next() else {
            return Ok(());
        };
        Arc::make_mut(&mut first.0).others.extend(errors);
        Err(first)
    }

    /// The errors that [`Error::all`] has put together, or else this one alone.
    #[doc(hidden)]
    pub fn into_each(mut self) -> Vec<Self> {
        let others = std::mem::take(&mut Arc::make_mut(&mut self.0).others);
        [vec![self], others].concat()
    }

    /// Says where, unless the error already has a place: the first one given is the most exact.
    #[must_use]
    pub fn at(mut self, place: Place) -> Self {
        if self.0.place.is_none() {
            Arc::make_mut(&mut self.0).place = Some(place);
        }
        self
    }

    /// Says that the fault is at `reference`, or in a text that was included there.
    #[must_use]
    pub fn included_from(mut self, reference: Place) -> Self {
        let place = &mut Arc::make_mut(&mut self.0).place;
        *place = Some(match place.take() {
            Some(inner) => inner.included_from(&reference),
            None => reference,
        });
        self
    }

    /// Makes it an error of another kind, for a caller to whom the cause matters less than the effect.
    #[must_use]
    pub fn with_code(mut self, code: impl Into<ErrorCode>) -> Self {
        Arc::make_mut(&mut self.0).code = code.into();
        self
    }

    /// Adds a line of context, such as who needed the thing that failed.
    #[must_use]
    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        Arc::make_mut(&mut self.0).notes.push(note.into());
        self
    }

    /// Says what to try, in place of any earlier hint.
    #[must_use]
    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        Arc::make_mut(&mut self.0).hint = Some(hint.into());
        self
    }

    /// Replaces the hint by the candidate nearest to a misspelt `name`, if one is near.
    #[must_use]
    pub fn suggesting<'a>(self, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        match nearest(name, candidates) {
            Some(near) => self.with_hint(format!("did you mean `{near}`?")),
            None => self,
        }
    }

    /// With `reword` applied to its message, notes and hint, and to those of the errors after it.
    pub(crate) fn reworded(&self, reword: &dyn Fn(&str) -> String) -> Self {
        let parts = &*self.0;
        Self(Arc::new(Parts {
            code: parts.code,
            message: reword(&parts.message),
            place: parts.place.clone(),
            notes: parts.notes.iter().map(|note| reword(note)).collect(),
            hint: parts.hint.as_deref().map(reword),
            others: parts
                .others
                .iter()
                .map(|other| other.reworded(reword))
                .collect(),
        }))
    }

    /// The stable name of this kind of error.
    pub fn code(&self) -> &'static str {
        self.0.code.name()
    }

    /// The same as a value to match on.
    pub fn kind(&self) -> ErrorCode {
        self.0.code
    }

    /// What went wrong, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where it is written, if the fault is in a text.
    pub fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }

    /// The context, innermost first.
    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }

    /// What to try.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }
}

/// A message that quotes its input can be as long as that.
fn abridged(message: String) -> String {
    const BYTES_AT_EACH_END: usize = 1500;
    if message.len() <= 3 * BYTES_AT_EACH_END {
        return message;
    }
    let head = &message[..message.floor_char_boundary(BYTES_AT_EACH_END)];
    format!(
        "{head} … {}",
        &message[message.ceil_char_boundary(message.len() - BYTES_AT_EACH_END)..]
    )
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.message())?;
        if let Some(place) = self.place() {
            place.write_excerpt(out)?;
        }
        for note in self.notes() {
            write!(out, "\nnote: {note}")?;
        }
        if let Some(hint) = self.hint() {
            write!(out, "\nhint: {hint}")?;
        }
        self.0
            .others
            .iter()
            .try_for_each(|other| write!(out, "\n\nerror: {other}"))
    }
}

/// `unwrap` and `fn main() -> Result<()>` print this form, so it is the readable one too.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl std::error::Error for Error {}

#[cfg(test)]
mod tests {
    use crate::{Error, Source};

    #[test]
    fn an_error_shows_what_where_and_what_to_try() {
        let job = Source::new("job.opts", "#include \"ecal.opts\"");
        let ecal = Source::new("ecal.opts", "// µ\r\nCalibrate.Gians = 1;\r\n");
        let error = Error::new("unknown-property", "`Calibrate` has no property `Gians`")
            .at(ecal.place(16..21).included_from(&job.place(0..8)))
            .suggesting("Gians", ["Gains", "Hits"]);
        let expected = "\
`Calibrate` has no property `Gians`
 --> ecal.opts:2:11 (included from job.opts:1)
  |
2 | Calibrate.Gians = 1;
  |           ^^^^^
hint: did you mean `Gains`?";
        assert_eq!(error.to_string(), expected);
    }
}
