//! Finding the gaps of all folders over a range.

use sagrada_conddb::{Key, Lookup, Point, TreeEntryKind, Validity};
use sagrada_text::{Error, Result};

use super::Layers;
use crate::errors;

impl Layers {
    /// A warning if a range of this kind says nothing, since all that varies has the other kind.
    pub fn warning_for_range(&self, since: Key) -> Result<Option<Error>> {
        let mut kinds = Vec::new();
        for layer in &self.layers {
            kinds.extend(layer.varying_folders()?.into_iter().map(|(_, kind)| kind));
        }
        if kinds.is_empty() || kinds.contains(&TreeEntryKind::Versioned(since.kind())) {
            return Ok(None);
        }
        let (given, other) = match since {
            Key::Time(_) => ("time", "run"),
            Key::Run(_) => ("run", "time"),
        };
        let message = format!("no folder varies by {given}, so none is searched for gaps");
        let hint = format!("give the range by {other}");
        Ok(Some(Error::new(errors::NO_EFFECT, message).with_hint(hint)))
    }

    /// Each folder that lacks a payload somewhere in the range, with a fault for each such gap.
    pub fn gaps(&self, since: Key, until: Option<Key>) -> Result<Vec<(String, Error)>> {
        let range = Validity::between(Some(since), until).ok_or_else(|| {
            Error::new(
                errors::BAD_KEY,
                "the range is empty, or mixes a time with a run",
            )
            .with_hint("`--until` must be later than `--since`")
        })?;
        let mut gaps = Vec::new();
        for (strength, layer) in self.layers.iter().enumerate() {
            for (path, kind) in layer.varying_folders()? {
                if kind != TreeEntryKind::Versioned(since.kind())
                    || self.strength_of(&path)? != Some(strength)
                {
                    continue;
                }
                let mut next = Some(since);
                while let Some(key) = next.filter(|&key| range.contains(&Point::from(key))) {
                    let lookup = match self.tag().filter(|_| layer.as_tag().is_some()) {
                        Some(chain) => chain.lookup(&path, &key.into())?.map(drop),
                        None => layer.lookup(&path, kind, &key.into())?.map(drop),
                    };
                    let lasts = lookup.validity().intersect(&range).unwrap_or(range);
                    // A folder under /dd/ has no effect before its first interval.
                    if matches!(lookup, Lookup::Gap(_))
                        || matches!(lookup, Lookup::BeforeFirst(_)) && !path.starts_with("/dd/")
                    {
                        let fault = Error::new(
                            errors::GAP,
                            format!("the folder {path} of {layer} has no payload {lasts}"),
                        );
                        gaps.push((
                            path.clone(),
                            fault.with_hint("fill the gap with `sagrada db put`"),
                        ));
                    }
                    next = match key {
                        Key::Time(_) => lasts.times().until().map(Key::from),
                        Key::Run(_) => lasts.runs().until().map(Key::from),
                    };
                }
            }
        }
        Ok(gaps)
    }
}
