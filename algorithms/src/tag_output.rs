//! The tag that an algorithm writes its result to, at the end of a job.

use sagrada_conddb::{Key, PinnedTag, Span, Until};
use sagrada_framework::{Needs, TagOutput, Update};
use sagrada_text::Result;

/// A tag, and the key at which what is written to it ends.
pub(crate) struct ResultTag {
    output: TagOutput,
    until: Until,
}

impl ResultTag {
    pub fn declare(needs: &mut Needs) -> Option<Self> {
        let output = needs.tag_output("WriteTag", "");
        let until = needs.property(
            "Until",
            "inf".to_owned(),
            "the key at which the result ends",
        );
        warn_of_bare_key(needs, "Until", &until);
        let until = needs.report("Until", until.parse()).unwrap_or(Until::Open);
        if output.is_none() {
            needs.without_effect(&["Until"], "`WriteTag` is not set");
        }
        output.map(|output| Self { output, until })
    }

    /// The same, where the result ends with a range of runs.
    pub fn ending_with(self, runs: Option<Span<Key>>) -> Self {
        let until = runs.map_or(self.until, |runs| runs.until().into());
        Self { until, ..self }
    }

    pub fn write(&self, update: &Update, since: Key) -> Result<()> {
        self.output.write(update, since, self.until)
    }
}

/// Warns of a bare number that does not look like ns, as the command line does.
pub(crate) fn warn_of_bare_key(needs: &mut Needs, property: &str, text: &str) {
    if let Some(doubt) = Key::doubt(text) {
        needs.warn(property, doubt);
    }
}

/// For a provenance: which conditions a result started from, and what made it.
pub(crate) fn origin(tag: Option<&PinnedTag>) -> String {
    let base = match tag {
        Some(tag) => tag.to_string(),
        None => "no tag".into(),
    };
    format!("from {base}; sagrada {}", env!("CARGO_PKG_VERSION"))
}
