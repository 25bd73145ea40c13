//! Errors and warnings that are said once, with the names of all that they hold for.

use indexmap::{IndexMap, IndexSet};
use sagrada_text::Error;

/// How many names a message lists.
const MAX_NAMED: usize = 8;

#[derive(Default)]
pub(crate) struct Remarks(IndexMap<(Error, &'static str), IndexSet<String>>);

impl Remarks {
    /// Notes that `remark` holds for one more `kind` of thing, such as a volume.
    pub fn add(&mut self, remark: Error, kind: &'static str, name: &str) {
        let names = self.0.entry((remark, kind)).or_default();
        names.insert(format!("`{name}`"));
    }

    pub fn into_errors(self) -> impl Iterator<Item = Error> {
        self.0.into_iter().map(|((remark, kind), names)| {
            let plural = if names.len() == 1 { "" } else { "s" };
            let names = some_of(names.into_iter());
            let message = format!("{}: the {kind}{plural} {names}", remark.message());
            let error = Error::new(remark.kind(), message);
            match remark.hint() {
                Some(hint) => error.with_hint(hint),
                None => error,
            }
        })
    }
}

/// The first few, and how many more there are.
pub(crate) fn some_of(names: impl ExactSizeIterator<Item = String>) -> String {
    let more = names.len().saturating_sub(MAX_NAMED);
    let listed = names.take(MAX_NAMED).collect::<Vec<_>>().join(", ");
    if more == 0 {
        listed
    } else {
        format!("{listed} and {more} more")
    }
}
