//! The parts of the report that show how pixels became tracks. Lengths are in µm unless they say mm.

use sagrada_tracking::align::robust_width;
use sagrada_tracking::find::{Link, LocalHit, Pair, Prealignment, Stack};
use sagrada_tracking::{Plane, TrackModel};

use super::planes::Telescope;
use super::sample::Sample;
use crate::alignment::Section;
use crate::report::{Chart, Series, histogram};

const AXES: [&str; 2] = ["u", "v"];
/// How many points a scatter plot has at most.
const MAX_POINTS: usize = 600;
/// How many tracks give the residuals.
const MAX_TRACKS: usize = 20_000;
/// From mm to µm, and from radian to mrad.
const THOUSAND: f64 = 1e3;

/// For each plane.
pub(super) fn hits_on_tracks(telescope: &Telescope, tracks: &[Vec<LocalHit>]) -> Vec<u64> {
    let mut counts = vec![0; telescope.planes.len()];
    tracks
        .iter()
        .flatten()
        .for_each(|hit| counts[hit.plane] += 1);
    counts
}

pub(super) fn pixels(
    telescope: &Telescope,
    sample: &Sample,
    tracks: &[Vec<LocalHit>],
    notes: &[String],
) -> Section {
    let on_tracks = hits_on_tracks(telescope, tracks);
    let mut rows = Vec::new();
    for ((plane, counts), on_tracks) in telescope.planes.iter().zip(&sample.counts).zip(on_tracks) {
        let numbers = [
            counts.rows,
            counts.masked_rows,
            counts.hot_pixels,
            counts.hot_rows,
            counts.clusters,
            on_tracks,
        ];
        rows.push(row(plane.name(), numbers.map(|number| number.to_string())));
    }
    Section {
        title: "Pixels",
        about: format!("How the table became tracks: {}.", notes.join("; ")),
        charts: Vec::new(),
        header: row(
            "plane",
            [
                "rows",
                "masked rows",
                "hot pixels",
                "their rows",
                "clusters",
                "on tracks",
            ],
        ),
        rows,
    }
}

pub(super) fn correlations(telescope: &Telescope, prealignment: &Prealignment) -> Section {
    let mut links: Vec<_> = prealignment.links.iter().collect();
    links.sort_by_key(|link| link.plane);
    let (mut charts, mut rows) = (Vec::new(), Vec::new());
    for link in links {
        let name = |plane: &usize| telescope.planes[*plane].name();
        let references = link
            .references
            .iter()
            .map(name)
            .collect::<Vec<_>>()
            .join(" and ");
        charts.extend(correlation_charts(link, name(&link.plane), &references));
        let found = link.correlation;
        let [u, v] = found.shift.map(|shift| THOUSAND * shift);
        let [width_u, width_v] = found.width.map(|width| THOUSAND * width);
        let numbers = [
            u,
            v,
            THOUSAND * found.turn,
            width_u,
            width_v,
            (2.0 * found.score).sqrt(),
        ];
        let cells = std::iter::once(references).chain(numbers.map(|number| format!("{number:.1}")));
        rows.push(row(name(&link.plane), cells));
    }
    Section {
        title: "Correlations",
        about: "Before the alignment: each cluster of a plane, against where those of its neighbours in the same \
                event make one expect it. Particles make a line and a peak, and chance makes the rest."
            .into(),
        charts,
        header: row("plane", ["against", "u [µm]", "v [µm]", "turn [mrad]", "width in u [µm]", "width in v [µm]", "significance"]),
        rows,
    }
}

fn correlation_charts(link: &Link, plane: &str, references: &str) -> [Chart; 2] {
    let scatter = |axis: usize| {
        let point = |pair: &Pair| [pair.expected[axis], pair.measured[axis]];
        Series::scatter(AXES[axis], link.pairs.iter().take(MAX_POINTS).map(point))
    };
    let reach =
        |axis: usize| link.correlation.shift[axis].abs() + 10.0 * link.correlation.width[axis];
    let difference = |axis: usize| move |pair: &Pair| pair.expected[axis] - pair.measured[axis];
    let mut reach = reach(0).max(reach(1));
    if reach == 0.0 {
        reach = 4.0 * robust_width(link.pairs.iter().map(difference(0)));
    }
    let differences = |axis: usize| {
        Series::steps(
            AXES[axis],
            histogram(link.pairs.iter().map(difference(axis)), reach),
        )
    };
    [
        Chart::new(
            format!("Correlation of {plane} with {references}"),
            "expected [mm]",
            "measured [mm]",
            [0, 1].map(scatter),
        ),
        Chart::new(
            format!("Expected less measured on {plane}"),
            "mm",
            "pairs",
            [0, 1].map(differences),
        ),
    ]
}

pub(super) fn residuals(telescope: &Telescope, stack: &Stack, tracks: &[Vec<LocalHit>]) -> Section {
    let (mut charts, mut rows) = (Vec::new(), Vec::new());
    for (plane, residuals) in telescope
        .planes
        .iter()
        .zip(unbiased_residuals(telescope, stack, tracks))
    {
        if residuals[0].is_empty() {
            continue;
        }
        let widths = residuals
            .each_ref()
            .map(|values| robust_width(values.iter().copied()));
        let measured = (0..2).filter(|&axis| !residuals[axis].is_empty());
        let series = measured.map(|axis| {
            let bins = histogram(
                residuals[axis].iter().copied(),
                5.0 * widths[0].max(widths[1]),
            );
            Series::steps(format!("{}: {:.1} µm", AXES[axis], widths[axis]), bins)
        });
        charts.push(Chart::new(
            format!("Residuals on {}", plane.name()),
            "µm",
            "hits",
            series,
        ));
        rows.push(row(plane.name(), widths.map(|width| format!("{width:.1}"))));
    }
    Section {
        title: "Residuals of each plane",
        about: "After the alignment: each hit, less the straight line through the other hits of its track.".into(),
        charts,
        header: row("plane", ["width in u [µm]", "width in v [µm]"]),
        rows,
    }
}

/// For each plane, those of u and of v.
fn unbiased_residuals(
    telescope: &Telescope,
    stack: &Stack,
    tracks: &[Vec<LocalHit>],
) -> Vec<[Vec<f64>; 2]> {
    let planes: Vec<_> = stack
        .planes()
        .iter()
        .map(|plane| Plane::from(plane.matrix))
        .collect();
    let mut residuals = vec![[Vec::new(), Vec::new()]; planes.len()];
    for track in tracks.iter().take(MAX_TRACKS) {
        let hits: Vec<_> = track.iter().map(|hit| telescope.measurement(hit)).collect();
        let Some(fit) = TrackModel::default().fit(&hits, &planes, f64::INFINITY) else {
            continue;
        };
        for (index, pair) in fit.residuals() {
            for (values, residual) in residuals[track[index].plane].iter_mut().zip(pair) {
                values.extend(residual.map(|residual| THOUSAND * residual.value));
            }
        }
    }
    residuals
}

fn row(first: &str, cells: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    std::iter::once(first.to_owned())
        .chain(cells.into_iter().map(Into::into))
        .collect()
}
