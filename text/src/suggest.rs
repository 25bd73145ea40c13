//! Near names for misspelt ones.

/// The candidate closest to `name`, if it is close enough to be a slip of the keyboard.
///
/// Case is ignored, and ties go to the alphabetically first, whatever the order of `candidates`.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wanted = name.to_lowercase();
    let tolerance = (wanted.len() / 3).clamp(1, 4);
    candidates
        .into_iter()
        .filter(|candidate| *candidate != name)
        .filter(|candidate| candidate.len().abs_diff(name.len()) <= tolerance)
        .map(|candidate| {
            let distance = strsim::osa_distance(&wanted, &candidate.to_lowercase());
            (distance, candidate)
        })
        .filter(|(distance, _)| *distance <= tolerance)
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
