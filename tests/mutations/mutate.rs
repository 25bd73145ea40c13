//! Small, seeded damage to a text.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

#[rustfmt::skip]
const PIECES: &[&str] = &[
    "<", ">", "</", "/>", "&", ";", "%", "'", "\"", "[", "]", "{", "}", "(", ")", "#", "@", "$", "!", "*",
    "/", "\\", "^", "-", "+", "=", ":", ",", ".", " ", "\n", "\r", "\t", "\0", "µ", "\u{feff}", "𝜋",
    "<!--", "-->", "<![CDATA[", "]]>", "&#x", "/*", "${", ":=", "..", "-KEY-", "run:", "&&",
];

#[rustfmt::skip]
const NUMBERS: &[&str] = &[
    "0", "-1", "1", "2", "0.5", "1e-300", "1e300", "-1e300", "1e-12", "1e999", "nan", "360", "7",
    "2147483648", "9223372036854775807", "-9223372036854775808", "18446744073709551616", "1000", "",
];

pub struct Mutator(ChaCha8Rng);

impl Mutator {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn one_of<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        items.choose(&mut self.0).unwrap()
    }

    /// Whole words and numbers are changed most, since that leaves the text fit to be read further.
    pub fn damage(&mut self, text: &str) -> String {
        let is_word = |letter: char| letter.is_alphanumeric() || letter == '.';
        let letters: Vec<char> = text.chars().collect();
        let words = letters.chunk_by(|a, b| is_word(*a) && is_word(*b));
        let mut words: Vec<String> = words.map(String::from_iter).collect();
        for _ in 0..self.0.random_range(1..=3) {
            self.change(&mut words);
        }
        words.concat()
    }

    fn change(&mut self, words: &mut Vec<String>) {
        let here = self.0.random_range(0..words.len());
        let end = (here + self.0.random_range(1..40)).min(words.len());
        let next = |starts: fn(char) -> bool| {
            (here..words.len()).find(|&at| words[at].starts_with(starts))
        };
        match self.0.random_range(0..10) {
            0..4 => {
                let at = next(|first| first.is_ascii_digit()).unwrap_or(here);
                words[at] = self.one_of(NUMBERS).to_string();
            }
            4..6 => {
                let at = next(char::is_alphabetic).unwrap_or(here);
                words[at] = self.one_of(words).clone();
            }
            6 => words.insert(here, self.one_of(PIECES).to_string()),
            7 => words[here] = self.one_of(PIECES).to_string(),
            8 => words[here..end].fill(String::new()),
            _ => {
                words[here] = words[here..end]
                    .concat()
                    .repeat(self.0.random_range(2..300))
            }
        }
    }
}
