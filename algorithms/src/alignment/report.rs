//! What an alignment did, for a person to judge.

use std::collections::BTreeSet;

use sagrada_conddb::Key;
use sagrada_text::Result;
use sagrada_tracking::Residual;
use sagrada_tracking::align::Pass;

use super::aligned::first_and_last_pass;
use super::{Aligned, Dof, history};
use crate::report::{Chart, Page, Series, histogram};

const AXES: [&str; 2] = ["u", "v"];
const STAGES: [&str; 2] = ["before", "after"];
/// How many elements' trends are drawn.
const MAX_TRENDS: usize = 6;
/// From mm to µm, and from radian to mrad.
const THOUSAND: f64 = 1e3;

pub(super) fn page(aligned: &Aligned, since: Option<Key>) -> Result<String> {
    let mut page = Page::new("Alignment", &aligned.summary());
    page.warnings(&aligned.warnings());
    aligned.findings.add_to(&mut page)?;
    residuals(&mut page, aligned)?;
    corrections(&mut page, aligned)?;
    convergence(&mut page, &aligned.solution.passes)?;
    let point = aligned.layout.snapshot().point();
    if let Some(since) = since
        .or(point.time().map(Key::from))
        .or(point.run().map(Key::from))
    {
        trends(&mut page, aligned, since)?;
    }
    page.section("Provenance", &aligned.provenance);
    Ok(page.finish())
}

fn residuals(page: &mut Page, aligned: &Aligned) -> Result<()> {
    page.section(
        "Residuals",
        "Each hit, less what the other hits of its track make one expect.",
    );
    let passes = first_and_last_pass(&aligned.solution);
    let measured = || (0..2).filter(|&axis| !passes[0].residuals[axis].is_empty());
    let mut charts = Vec::new();
    for axis in measured() {
        let reach = 4.0 * width(&passes[0].residuals[axis]).max(1e-3);
        let series = STAGES.iter().zip(passes).map(|(stage, pass)| {
            let residuals = &pass.residuals[axis];
            Series::steps(
                format!("{stage}: {:.1} µm", width(residuals)),
                histogram(residuals.iter().map(|it| THOUSAND * it.value), reach),
            )
        });
        charts.push(Chart::new(
            format!("Residuals in {}", AXES[axis]),
            "µm",
            "hits",
            series,
        ));
    }
    let sensors = &aligned.problem.structure.sensors;
    let mut order: Vec<_> = (0..sensors.len()).collect();
    order.sort_by_key(|&sensor| &sensors[sensor].path);
    for axis in measured() {
        let series = STAGES.iter().zip(passes).map(|(stage, pass)| {
            let means = order
                .iter()
                .map(|&sensor| pass.sensors[sensor][axis].mean());
            Series::points(
                *stage,
                means.map(|mean| mean.map(|mean| mean.map(|mm| mm * THOUSAND))),
            )
        });
        let chart = Chart::new(
            format!("Mean residual in {} of each sensor", AXES[axis]),
            "",
            "µm",
            series,
        );
        charts.push(chart.named(short_names(
            order.iter().map(|&sensor| &sensors[sensor].path),
        )));
    }
    page.charts(&charts)
}

/// In µm, of the normal distribution that has the same median size.
fn width(residuals: &[Residual]) -> f64 {
    THOUSAND
        * sagrada_tracking::align::robust_width(residuals.iter().map(|residual| residual.value))
}

fn corrections(page: &mut Page, aligned: &Aligned) -> Result<()> {
    page.section(
        "Corrections",
        "How each element must move, in its own frame, with one standard deviation.",
    );
    let (structure, solution) = (&aligned.problem.structure, &aligned.solution);
    let (values, errors) = (
        structure.amounts(&solution.values),
        structure.amounts(&solution.errors),
    );
    let held: Vec<_> = solution.is_held.iter().copied().map(f64::from).collect();
    let held = structure.amounts(&held);
    let fitted = |element: usize, dof: Dof| {
        let floats =
            structure.alignables[element].dofs.contains(&dof) && held[element][dof as usize] == 0.0;
        floats.then(|| [&values, &errors].map(|amounts| THOUSAND * amounts[element][dof as usize]))
    };
    let (dofs, names) = (floating_dofs(aligned), element_names(aligned));
    let chart = |&dof: &Dof| {
        let series = Series::points("", (0..names.len()).map(|element| fitted(element, dof)));
        Chart::new(format!("Correction of {dof}"), "", unit(dof), [series]).named(names.clone())
    };
    page.charts(&dofs.iter().map(chart).collect::<Vec<_>>())?;

    let header = dofs.iter().map(|&dof| format!("{dof} [{}]", unit(dof)));
    let row = |(element, name): (usize, &String)| {
        let cells = dofs.iter().map(|&dof| {
            fitted(element, dof)
                .map(crate::report::with_error)
                .unwrap_or_default()
        });
        std::iter::once(name.clone()).chain(cells).collect()
    };
    page.table(
        std::iter::once("element".to_owned()).chain(header),
        names.iter().enumerate().map(row),
    );
    Ok(())
}

fn convergence(page: &mut Page, passes: &[Pass]) -> Result<()> {
    page.section(
        "Convergence",
        "The tracks at the start of each iteration, and how much its step lowered their χ².",
    );
    let quality = |pass: &Pass| pass.chi2 / pass.ndf as f64;
    let names = || {
        (1..=passes.len())
            .map(|iteration| iteration.to_string())
            .collect()
    };
    let chart = |title: &str, label: &str, value: &dyn Fn(&Pass) -> f64| {
        let series = Series::line("", passes.iter().map(|pass| Some([value(pass), 0.0])));
        Chart::new(title, "iteration", label, [series]).named(names())
    };
    let gain = chart("Size of the step", "log₁₀ Δχ²", &|pass| {
        pass.gain.max(1e-9).log10()
    });
    page.charts(&[chart("Track quality", "χ²/ndf", &quality), gain])?;
    let row = |(index, pass): (usize, &Pass)| {
        let counts =
            [index + 1, pass.tracks, pass.rejected, pass.outliers()].map(|count| count.to_string());
        let numbers =
            [quality(pass), pass.pull_width(), pass.gain].map(|number| format!("{number:.3}"));
        counts.into_iter().chain(numbers).collect()
    };
    let header = [
        "iteration",
        "tracks",
        "left out",
        "outliers",
        "χ²/ndf",
        "pull width",
        "Δχ²",
    ];
    page.table(header.map(String::from), passes.iter().enumerate().map(row));
    Ok(())
}

fn trends(page: &mut Page, aligned: &Aligned, since: Key) -> Result<()> {
    let about = "The elements that moved most, in each interval of their conditions, from where they were at the start of the fit";
    page.section(
        "Trends",
        &format!("{about}. It holds from {}.", since.readable()),
    );
    let (layout, solution) = (&aligned.layout, &aligned.solution);
    let (values, errors) = (
        aligned.problem.structure.amounts(&solution.values),
        aligned.problem.structure.amounts(&solution.errors),
    );
    let elements = most_moved(&values, &errors, |it| layout.floating[it].period == 0);
    let (start, names) = (layout.snapshot(), element_names(aligned));
    let point = start.point().with(since);
    let conditions: Vec<_> = elements
        .iter()
        .map(|&element| layout.floating[element].condition.as_str())
        .collect();
    let mut changes = history::changes(&layout.detector, point, since.kind(), &conditions);
    changes.insert(since);
    let first = changes.first().copied().and_then(history::just_before);
    let keys: Vec<_> = first.iter().chain(&changes).copied().collect();
    let position = |element: usize, key: Key, dof: Dof| {
        if key == since {
            return Some(
                [&values, &errors].map(|amounts| THOUSAND * amounts[element][dof as usize]),
            );
        }
        let delta = |snapshot| history::delta(snapshot, &layout.floating[element].condition);
        let moved = delta(&start)?.inverse() * delta(&layout.detector.at(point.with(key)))?;
        Some([
            THOUSAND * [moved.origin(), moved.angles_and_scale().0].as_flattened()[dof as usize],
            0.0,
        ])
    };
    let label = |key: &Key| match *key {
        key if key == since => "this fit".to_owned(),
        key if Some(key) == first => "earlier".to_owned(),
        key => key.readable(),
    };
    let chart = |dof: Dof| {
        let line = |&element: &usize| {
            Series::line(
                &names[element],
                keys.iter().map(|&key| position(element, key, dof)),
            )
        };
        Chart::new(
            format!("Trend of {dof}"),
            "",
            unit(dof),
            elements.iter().map(line),
        )
        .named(keys.iter().map(label).collect())
    };
    page.charts(
        &floating_dofs(aligned)
            .into_iter()
            .map(chart)
            .collect::<Vec<_>>(),
    )
}

/// The elements whose corrections are most significant.
fn most_moved(
    values: &[[f64; 6]],
    errors: &[[f64; 6]],
    is_drawn: impl Fn(usize) -> bool,
) -> Vec<usize> {
    let significance = |&element: &usize| {
        (0..6)
            .map(|dof| (values[element][dof] / errors[element][dof]).abs())
            .fold(0.0, f64::max)
    };
    let mut elements: Vec<_> = (0..values.len()).collect();
    elements.retain(|&element| is_drawn(element));
    elements.sort_by(|a, b| significance(b).total_cmp(&significance(a)));
    elements.truncate(MAX_TRENDS);
    elements
}

fn unit(dof: Dof) -> &'static str {
    if dof.is_turn() { "mrad" } else { "µm" }
}

fn floating_dofs(aligned: &Aligned) -> BTreeSet<Dof> {
    aligned
        .problem
        .structure
        .parameters()
        .map(|(_, dof)| dof)
        .collect()
}

fn element_names(aligned: &Aligned) -> Vec<String> {
    short_names(aligned.layout.floating.keys())
}

/// The paths without the levels that they all start with.
fn short_names<'a>(paths: impl Iterator<Item = &'a String> + Clone) -> Vec<String> {
    let mut common = paths.clone().next().map_or("", String::as_str);
    while !common.is_empty()
        && !paths.clone().all(|path| {
            path.strip_prefix(common)
                .is_some_and(|rest| rest.starts_with('/'))
        })
    {
        common = common.rsplit_once('/').unwrap_or_default().0;
    }
    paths
        .map(|path| path[common.len() + 1..].to_owned())
        .collect()
}
