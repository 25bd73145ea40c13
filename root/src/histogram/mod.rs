//! Histograms as `TH1D` to `TProfile3D`.

mod read;
mod write;

use sagrada_histograms::{Histogram, Moments, ProfileError};

pub(crate) use read::from_object;
pub(crate) use write::to_object;

const AXES: [(&str, &str); 3] = [
    ("fXaxis", "xaxis"),
    ("fYaxis", "yaxis"),
    ("fZaxis", "zaxis"),
];
const PROFILES: [&str; 3] = ["TProfile", "TProfile2D", "TProfile3D"];
/// By their numbers in `fErrorMode`.
const ERROR_MODES: [ProfileError; 4] = [
    ProfileError::OfMean,
    ProfileError::Spread,
    ProfileError::OfIntegers,
    ProfileError::FromWeights,
];

/// How many axes a class has, if it is a histogram or a profile.
pub(crate) fn dimensions(class: &str) -> Option<usize> {
    match class.as_bytes() {
        [
            b'T',
            b'H',
            digit @ b'1'..=b'3',
            b'C' | b'S' | b'I' | b'L' | b'F' | b'D',
        ] => Some(usize::from(digit - b'0')),
        _ => PROFILES
            .iter()
            .position(|profile| *profile == class)
            .map(|index| index + 1),
    }
}

/// Whether a class is one of ROOT's further kinds of histogram, which are not read.
pub(crate) fn is_of_another_kind(class: &str) -> bool {
    let starts = [
        "TH1K",
        "TH2Poly",
        "THn",
        "THStack",
        "TProfile2Poly",
        "TEfficiency",
    ];
    starts.iter().any(|start| class.starts_with(start))
}

/// The sums that ROOT keeps for a histogram of this kind, each with the name of its member.
fn moment_members<'a>(
    moments: &'a mut Moments,
    histogram: &Histogram,
) -> impl Iterator<Item = (&'static str, &'a mut f64)> + use<'a> {
    let dimensions = histogram.axes().len();
    let coordinates = dimensions + usize::from(histogram.is_profile());
    let sums = ["fTsumwx", "fTsumwy", "fTsumwz", "fTsumwt"];
    let squares = ["fTsumwx2", "fTsumwy2", "fTsumwz2", "fTsumwt2"];
    let products = ["fTsumwxy", "fTsumwxz", "fTsumwyz"];
    let pairs = dimensions * (dimensions - 1) / 2;
    [
        ("fTsumw", &mut moments.weight),
        ("fTsumw2", &mut moments.weight_squared),
    ]
    .into_iter()
    .chain(sums.into_iter().zip(&mut moments.sums).take(coordinates))
    .chain(
        squares
            .into_iter()
            .zip(&mut moments.squares)
            .take(coordinates),
    )
    .chain(products.into_iter().zip(&mut moments.products).take(pairs))
}
