//! Near names for misspelt ones.

use rapidfuzz::distance::osa;

/// The candidate closest to `name`, if it is close enough to be a slip of the keyboard.
///
/// Case is ignored, and ties go to the alphabetically first, whatever the order of `candidates`.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    fn folded(name: &str) -> impl DoubleEndedIterator<Item = u8> + Clone {
        name.bytes().map(|byte| byte.to_ascii_lowercase())
    }
    let wanted = osa::BatchComparator::new(folded(name));
    let tolerance = osa::Args::default().score_cutoff((name.len() / 3).clamp(1, 4));
    let with_distance = |candidate| {
        Some((
            wanted.distance_with_args(folded(candidate), &tolerance)?,
            candidate,
        ))
    };
    let others = candidates
        .into_iter()
        .filter(|candidate| *candidate != name);
    others
        .filter_map(with_distance)
        .min()
        .map(|(_, candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::nearest;

    #[test]
    fn finds_swapped_letters_and_wrong_case() {
        assert_eq!(nearest("Gians", ["Digits", "Gains"]), Some("Gains"));
        assert_eq!(nearest("MEV", ["MeV", "GeV"]), Some("MeV"));
    }

    #[test]
    fn offers_nothing_far_fetched() {
        assert_eq!(nearest("Radius", ["Digits", "Gains"]), None);
    }
}
