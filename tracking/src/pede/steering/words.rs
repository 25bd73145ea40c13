//! The words of a steering file: numbers as Fortran writes them, and keywords that are nearly right.

use sagrada_text::{Error, Source};

use crate::errors;

/// The share of the longer of two words that they must have in common, in order.
const LEAST_LIKENESS: f64 = 0.8;

/// A line without its comment, and without the blanks around it.
pub(super) fn content(line: &str) -> &str {
    let line = line.split('!').next().unwrap_or_default().trim();
    if line.starts_with('*') { "" } else { line }
}

pub(super) fn split(line: &str) -> Vec<&str> {
    let is_separator =
        |character: char| character.is_whitespace() || matches!(character, ',' | '=');
    line.split(is_separator)
        .filter(|word| !word.is_empty())
        .collect()
}

pub(super) fn number(word: &str) -> Option<f64> {
    let parsed = word
        .parse()
        .or_else(|_| word.replace(['d', 'D'], "e").parse());
    parsed.ok().filter(|number: &f64| number.is_finite())
}

pub(super) fn numbers(source: &Source, words: &[&str]) -> Result<Vec<f64>, Error> {
    let parse = |word: &&str| {
        number(word).ok_or_else(|| {
            mistake(
                source,
                word,
                format!("`{word}` is no number"),
                "a comment starts with `!`",
            )
        })
    };
    words.iter().map(parse).collect()
}

pub(super) fn label(source: &Source, word: &str) -> Result<u32, Error> {
    let is_label =
        |number: &f64| number.fract() == 0.0 && (1.0..=f64::from(i32::MAX)).contains(number);
    let label = number(word).filter(is_label).map(|number| number as u32);
    label.ok_or_else(|| {
        mistake(
            source,
            word,
            format!("`{word}` is no label"),
            "a label is a whole number from 1 to 2147483647",
        )
    })
}

pub(super) fn mistake(
    source: &Source,
    piece: &str,
    message: impl Into<String>,
    hint: &str,
) -> Error {
    Error::new(errors::BAD_STEERING, message)
        .at(source.place_of(piece))
        .with_hint(hint)
}

/// The entry whose name is most like `word`, in any case, if that is like enough.
pub(super) fn closest<T>(
    word: &str,
    entries: impl Iterator<Item = (&'static str, T)>,
) -> Option<(&'static str, T)> {
    let rated = entries.map(|entry| (likeness(word, entry.0), entry));
    let near = rated.filter(|(likeness, _)| *likeness >= LEAST_LIKENESS);
    near.max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, entry)| entry)
}

/// The length of the longest common subsequence, over that of the longer word.
fn likeness(word: &str, name: &str) -> f64 {
    if word.len() > 2 * name.len() {
        return 0.0;
    }
    let mut lengths = vec![0_usize; name.len() + 1];
    for letter in word.bytes() {
        let before = lengths.clone();
        for (index, other) in name.bytes().enumerate() {
            let matched = before[index] + usize::from(letter.eq_ignore_ascii_case(&other));
            lengths[index + 1] = matched.max(lengths[index]).max(before[index + 1]);
        }
    }
    lengths[name.len()] as f64 / word.len().max(name.len()) as f64
}
