//! Small, seeded damage to a text or a binary file.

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

    /// Bits, whole numbers and whole doubles, in big-endian order. The length stays.
    pub fn damage_bytes(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut bytes = bytes.to_vec();
        for _ in 0..self.0.random_range(1..=3) {
            let mut here = self.0.random_range(0..bytes.len() - 8);
            let number: f64 = self.one_of(NUMBERS).parse().unwrap_or(f64::NAN);
            let new = match self.0.random_range(0..5) {
                0 => vec![bytes[here] ^ 1 << self.0.random_range(0..8)],
                1 => (number as i32).to_be_bytes().into(),
                // A reference to an object may come to lead to any other place.
                2 => (self.0.random_range(0..bytes.len()) as u32)
                    .to_be_bytes()
                    .into(),
                _ => {
                    here = next_small_double(&bytes, here).unwrap_or(here);
                    number.to_be_bytes().into()
                }
            };
            bytes[here..here + new.len()].copy_from_slice(&new);
        }
        bytes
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

/// Where the next eight bytes are that read as a whole number from 1 to 1000, as dimensions do.
fn next_small_double(bytes: &[u8], start: usize) -> Option<usize> {
    let is_small = |window: &[u8; 8]| {
        let number = f64::from_be_bytes(*window).abs();
        (1.0..=1000.0).contains(&number) && number.fract() == 0.0
    };
    Some(start + bytes[start..].array_windows().position(is_small)?)
}
