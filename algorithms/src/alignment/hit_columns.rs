//! What a row of a table of hits says, and which of the table's columns go unused.

use sagrada_conddb::{Key, KeyKind, Time};
use sagrada_detdesc::units::{GEV, MEV};
use sagrada_text::{Column, Error, Result, Row, Table};
use sagrada_tracking::Measurement;

use crate::errors;
use crate::tracking::{drift_measurement, measurement, track_momentum};

pub(super) const COLUMNS: [Column; 11] = [
    Column::text("track"),
    Column::text("element"),
    Column::number("u"),
    Column::number("v"),
    Column::number("sigma_u"),
    Column::number("sigma_v"),
    Column::text("event").optional(),
    Column::number("drift").only_by_name(),
    // Its unit is no length.
    Column::text("momentum").only_by_name(),
    Column::text("run").only_by_name(),
    Column::text("time").only_by_name(),
];
/// The columns that tell periods apart.
pub(super) const PERIOD_COLUMNS: [&str; 2] = ["run", "time"];

/// Names of columns that would change the fit, each with what it takes instead.
const UNUSED: [(&[&str], &str); 6] = [
    (
        &["p", "pt", "p_t", "energy", "q_over_p", "qop"],
        "a track's momentum is read from `momentum`",
    ),
    (
        &[
            "radius",
            "drift_radius",
            "drift_distance",
            "drift_time",
            "doca",
            "wire",
        ],
        "a drift tube has its wire in `u`, and the signed distance in `drift`",
    ),
    (
        &["weight", "track_weight"],
        "hits count by their errors alone",
    ),
    (
        &["cov_uv", "rho", "correlation", "corr_uv"],
        "u and v are taken to be uncorrelated",
    ),
    (
        &["vertex", "vertex_id"],
        "`--common-vertex` ties the tracks of one `event`",
    ),
    (
        &["period", "iov"],
        "`--period-from` takes the periods from `run` or `time`",
    ),
];

/// What the header says.
pub(super) struct Header {
    /// In MeV, if there is such a column.
    pub momentum_unit: Option<f64>,
    pub has_events: bool,
    pub warnings: Vec<String>,
}

impl Header {
    pub fn of(table: &Table) -> Result<Self> {
        let unit_of = |wanted: &str| {
            table
                .labels()
                .find(|(name, _)| *name == wanted)
                .map(|(_, unit)| unit)
        };
        let unused = |(name, _): (&str, &str)| {
            let (_, instead) = UNUSED.iter().find(|(names, _)| names.contains(&name))?;
            Some(format!("the column `{name}` is not used: {instead}"))
        };
        let first_row = table.rows().next().transpose()?;
        Ok(Self {
            momentum_unit: unit_of("momentum").map(momentum_unit).transpose()?,
            has_events: first_row.is_some_and(|row| !row.text("event").is_empty()),
            warnings: table.labels().filter_map(unused).collect(),
        })
    }

    /// `has_default` says whether a track may lack its momentum.
    pub fn hit(&self, row: &Row, has_default: bool) -> Result<Measurement> {
        let given = |column| {
            (!is_missing(row.text(column)))
                .then(|| row.number(column))
                .transpose()
        };
        let (u, sigma_u) = (row.number("u")?, row.number("sigma_u")?);
        let hit = match (given("v")?, given("drift")?) {
            (Some(_), Some(_)) => {
                let hint = "leave `v` empty for a drift tube, and `drift` for other hits";
                return Err(row.error("this hit has both `v` and `drift`", hint));
            }
            (Some(v), None) => {
                measurement(0, (u, sigma_u), Some((v, row.optional_number("sigma_v")?)))
            }
            (None, Some(drift)) => drift_measurement(0, u, (drift, sigma_u)),
            (None, None) => measurement(0, (u, sigma_u), None),
        };
        let here = |error: Error| error.at(row.place());
        let mut hit = hit.map_err(here)?;
        if let Some(unit) = self.momentum_unit {
            let momentum = given("momentum")?.map(|momentum| momentum * unit);
            hit.momentum = track_momentum(momentum, has_default).map_err(here)?;
        }
        Ok(hit)
    }
}

/// The least and the greatest cell of a column, as whole numbers and ISO dates sort.
#[derive(Default)]
pub(super) struct LabelRange {
    first: String,
    last: String,
}

impl LabelRange {
    pub fn add(&mut self, label: &str) {
        let is_before = |a: &str, b: &str| (a.len(), a) < (b.len(), b);
        if !label.is_empty() && (self.first.is_empty() || is_before(label, &self.first)) {
            label.clone_into(&mut self.first);
        }
        if is_before(&self.last, label) {
            label.clone_into(&mut self.last);
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.add(&other.first);
        self.add(&other.last);
    }

    pub fn varies(&self) -> bool {
        self.first != self.last
    }

    /// Whether they are times within an hour, as the events of one short run have.
    pub fn is_brief(&self) -> bool {
        const HOUR: u64 = 3_600_000_000_000;
        let nanoseconds = |label: &str| {
            let time = label.parse::<Time>().ok()?;
            Key::doubt(label).is_none().then(|| time.nanos())
        };
        let ends = nanoseconds(&self.first).zip(nanoseconds(&self.last));
        ends.is_some_and(|(first, last)| first.abs_diff(last) <= HOUR)
    }
}

/// The column that has keys of this kind.
pub(super) fn column_of(kind: KeyKind) -> &'static str {
    PERIOD_COLUMNS[usize::from(kind != KeyKind::Run)]
}

pub(super) fn key(row: &Row, kind: KeyKind) -> Result<Key> {
    let column = column_of(kind);
    let key = match (row.text(column), kind) {
        ("", _) => {
            let message = format!("the periods need a column `{column}`, and this hit has none");
            return Err(row.error(message, "fill it in on every row"));
        }
        (run, KeyKind::Run) => format!("run:{}", run.strip_suffix(".0").unwrap_or(run)).parse(),
        (time, _) => time.parse().map(Key::Time),
    };
    key.map_err(|error: Error| error.at(row.place()))
}

/// What NumPy, R and databases write for an empty cell.
fn is_missing(cell: &str) -> bool {
    let words = ["", "nan", "na", "null", "none"];
    words.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

fn momentum_unit(name: &str) -> Result<f64> {
    match name.trim_end_matches("/c") {
        "" | "mev" => Ok(MEV),
        "gev" => Ok(GEV),
        "tev" => Ok(1e3 * GEV),
        _ => Err(Error::new(
            errors::INVALID_TABLE,
            format!("the unit `{name}` of `momentum` is unknown"),
        )
        .with_hint("use `MeV`, `GeV` or `TeV`")),
    }
}
