//! Ranges that overlap, of which the later one wins.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Included, Unbounded};

use crate::{Key, Span};

/// What is left of each range once all the later ones lie over it, in the order of the keys.
pub(super) fn last_wins<T: Copy>(
    ranges: impl IntoIterator<Item = (Span<Key>, T)>,
) -> Vec<(Span<Key>, T)> {
    // What holds from each key up to the next; `None` starts a gap.
    let mut starts: BTreeMap<Key, Option<T>> = BTreeMap::new();
    for (range, item) in ranges {
        if let Some(until) = range.until() {
            let resumed = starts
                .range(..=until)
                .next_back()
                .and_then(|(_, item)| *item);
            starts.insert(until, resumed);
        }
        let covered = (
            Included(range.since()),
            range.until().map_or(Unbounded, Excluded),
        );
        starts.extract_if(covered, |_, _| true).for_each(drop);
        starts.insert(range.since(), Some(item));
    }
    let ends = starts.keys().skip(1).copied().map(Some).chain([None]);
    let piece =
        |((since, item), until): ((&Key, &Option<T>), _)| Span::new(*since, until).zip(*item);
    starts.iter().zip(ends).filter_map(piece).collect()
}
