//! A line of XML can make millions of placements, so a description has a bound on them all.

use foldhash::HashMap;
use sagrada_text::{Error, Result};

const MOST_COPIES: usize = 2_000_000;

/// A volume counts once, however often it is loaded again.
#[derive(Default)]
pub(super) struct Copies {
    by_volume: HashMap<Box<str>, usize>,
    total: usize,
}

impl Copies {
    pub fn allow(&mut self, volume: &str, count: usize) -> Result<()> {
        let allowed = self.by_volume.entry(volume.into()).or_default();
        let more = count.saturating_sub(*allowed);
        if self.total + more > MOST_COPIES {
            let message =
                format!("the description's grids make over {MOST_COPIES} placements in all");
            return Err(Error::new("limit", message)
                .with_hint("make a row a volume of its own, and place rows"));
        }
        *allowed += more;
        self.total += more;
        Ok(())
    }
}
