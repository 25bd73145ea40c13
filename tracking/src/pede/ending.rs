//! How a run ended: the codes and the fixed phrases of `millepede.end`, which scripts look for.

use sagrada_text::Error;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Ending {
    pub code: i32,
    phrase: &'static str,
}

impl Ending {
    pub const RUNNING: Self = Self::new(-1, "Still running or crashed");
    pub const NORMAL: Self = Self::new(0, "Ended normally");
    pub const BAD_MEASUREMENTS: Self = Self::new(1, "Ended with warnings (bad measurements)");
    pub const FEW_MEASUREMENTS: Self =
        Self::new(2, "Ended with severe warnings (insufficient measurements)");
    pub const BAD_MATRIX: Self = Self::new(3, "Ended with severe warnings (bad global matrix)");
    pub const BAD_FILES: Self = Self::new(4, "Ended with severe warnings (bad binary file(s))");
    pub const EMPTY_CONSTRAINTS: Self = Self::new(5, "Ended without solution (empty constraints)");
    pub const NO_STEERING: Self = Self::new(10, "Aborted, no steering file");
    pub const UNREADABLE_STEERING: Self = Self::new(11, "Aborted, open error for steering file");
    pub const BAD_STEERING: Self = Self::new(13, "Aborted, unknown keywords in steering file");
    pub const NO_BINARY_FILES: Self = Self::new(14, "Aborted, no binary files");
    pub const UNOPENED_BINARY: Self = Self::new(15, "Aborted, open error(s) for binary files");
    pub const UNOPENED_TEXT: Self = Self::new(16, "Aborted, open error(s) for text files");
    pub const READ_ERROR: Self = Self::new(18, "Aborted, read error(s) for binary file");
    pub const MODIFIED_FILE: Self = Self::new(19, "Aborted, binary file modified (length)");
    pub const BAD_RECORDS: Self = Self::new(20, "Aborted, bad binary records");
    pub const NO_LABELS: Self = Self::new(21, "Aborted, no labels/parameters defined");
    pub const NOTHING_FREE: Self = Self::new(22, "Aborted, no variable global parameters");
    pub const NOT_FINITE: Self = Self::new(25, "Aborted, result vector contains NaNs");
    pub const MANY_REJECTS: Self = Self::new(26, "Aborted, too many rejects");
    pub const BAD_CONSTRAINTS: Self = Self::new(
        27,
        "Aborted, singular QL decomposition of constraints matrix",
    );
    pub const NO_LOCALS: Self = Self::new(28, "Aborted, no local parameters");
    pub const NO_FACTOR: Self = Self::new(29, "Aborted, factorization of global matrix failed");
    pub const OTHER: Self = Self::new(40, "Aborted, other error");

    const fn new(code: i32, phrase: &'static str) -> Self {
        Self { code, phrase }
    }

    pub fn because(self, error: Error) -> Abort {
        Abort {
            ending: self,
            error,
        }
    }

    pub fn line(self) -> String {
        format!(" {:4}   {}\n", self.code, self.phrase)
    }
}

/// What ends a run without a result.
#[derive(Debug)]
pub(super) struct Abort {
    pub ending: Ending,
    pub error: Error,
}
