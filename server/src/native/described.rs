//! The parameters that several routes share, for the OpenAPI document.

#![expect(dead_code, reason = "these only describe")]

use utoipa::IntoParams;

#[derive(IntoParams)]
#[into_params(parameter_in = Path)]
pub(super) struct OfTag {
    /// The tag's name.
    tag: String,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct AtRevision {
    /// A revision, as `13` or with its hash as `13@9f2c1a7b`, or a past time; by default, the tag as it is now.
    as_of: Option<String>,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct AtPoint {
    /// A time or a run; twice for both.
    at: Option<Vec<String>>,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct InRange {
    /// The first key.
    since: Option<String>,
    /// The first key after the range.
    until: Option<String>,
    /// Whole runs with both ends included, such as `100-199`, in the place of those two.
    runs: Option<String>,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct OverBases {
    /// A tag below the first and the base tags before it, for what they have nothing for.
    base_tag: Option<Vec<String>>,
}
