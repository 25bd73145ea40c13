//! Why some bytes of a file cannot be read.

use sagrada_text::Error;

use crate::errors;

/// What keeps some bytes from being read. The caller adds which file they are from.
#[derive(Debug, Clone)]
pub enum Fault {
    /// They contradict the format, or their checksum.
    Damaged(String),
    /// They may well be sound, and use a feature that we lack.
    Unsupported(String),
    /// They are past one of our limits.
    TooLarge(String),
}

/// What is read from bytes that may be damaged.
pub type Decoded<T> = Result<T, Fault>;

impl Fault {
    /// What is wrong, as a clause.
    pub fn reason(&self) -> &str {
        let (Self::Damaged(reason) | Self::Unsupported(reason) | Self::TooLarge(reason)) = self;
        reason
    }

    /// The same in a part of the file, such as "the branch `x`".
    #[must_use]
    pub fn within(mut self, part: impl std::fmt::Display) -> Self {
        let (Self::Damaged(reason) | Self::Unsupported(reason) | Self::TooLarge(reason)) =
            &mut self;
        *reason = format!("in {part}, {reason}");
        self
    }

    /// The error for the file that it was found in.
    pub fn in_file(&self, file: impl std::fmt::Display) -> Error {
        let (code, state, hint) = match self {
            Self::Damaged(_) => (
                errors::DAMAGED_ROOT_FILE,
                "is cut short or damaged",
                "copy it again, or run the job that wrote it again",
            ),
            Self::Unsupported(_) => (
                errors::UNSUPPORTED_ROOT_FEATURE,
                "uses a feature of ROOT that sagrada lacks",
                "leave that part out, or have ROOT write it again in a plainer form",
            ),
            Self::TooLarge(_) => (
                sagrada_text::errors::LIMIT,
                "is past a limit",
                "write it again in smaller pieces",
            ),
        };
        Error::new(code, format!("{file} {state}: {}", self.reason())).with_hint(hint)
    }
}

impl<Reason: Into<String>> From<Reason> for Fault {
    fn from(reason: Reason) -> Self {
        Self::Damaged(reason.into())
    }
}

/// For a caller that says in a note which file it is.
impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        fault.in_file("the file")
    }
}
