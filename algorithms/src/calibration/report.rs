//! What a calibration found, as a table and for a person to judge.

use std::fmt::Write;

use sagrada_text::Result;

use super::intervals::{CalibratedRun, ChannelStatus};
use crate::report::{Chart, Page, Series};

/// How many channels' trends are drawn, and how many runs' gains.
const MAX_SERIES: usize = 6;

pub(super) fn summary(runs: &[CalibratedRun]) -> String {
    let opened: Vec<_> = runs
        .iter()
        .filter(|run| run.opens.is_some())
        .map(|run| run.run.to_string())
        .collect();
    let outcome = match &opened[..] {
        [] => "none has a significant change".to_owned(),
        [one] => format!("a new interval opens at run {one}"),
        several => format!("new intervals open at runs {}", several.join(", ")),
    };
    format!(
        "calibrated {} channels in {} runs: {outcome}",
        runs.first().map_or(0, |run| run.channels.len()),
        runs.len()
    )
}

/// The channels that some run could not measure, by reason.
pub(super) fn warnings(runs: &[CalibratedRun]) -> Vec<String> {
    let reasons = [
        (ChannelStatus::Dead, "dead"),
        (ChannelStatus::Thin, "too thinly populated"),
        (ChannelStatus::NoPeak, "without a peak"),
        (
            ChannelStatus::Ambiguous,
            "ambiguous, with several peaks in the range of `Search`,",
        ),
    ];
    let warning = |(status, reason): (ChannelStatus, &str)| {
        let channels: std::collections::BTreeSet<_> = runs
            .iter()
            .flat_map(|run| channels_with(run, status))
            .collect();
        (!channels.is_empty()).then(|| {
            format!(
                "channels that are {reason} in some run, and keep their gains: {}",
                listed(channels.into_iter())
            )
        })
    };
    let choice = runs.iter().find_map(|run| {
        let (channel, gains) = run.ambiguity.as_ref()?;
        let gains: Vec<_> = gains.iter().map(|gain| format!("{}", *gain as f32)).collect();
        Some(format!(
            "in run {}, the highest peaks would give channel {channel} the gains {}: narrow `Search`, or name more lines",
            run.run,
            gains.join(", ")
        ))
    });
    reasons
        .into_iter()
        .filter_map(warning)
        .chain(choice)
        .collect()
}

pub(super) fn table(runs: &[CalibratedRun], has_offsets: bool) -> String {
    let mut text = "run\tchannel\tentries\tstatus\tgain\terror\tnew_interval".to_owned();
    text += if has_offsets {
        "\toffset\toffset_error\n"
    } else {
        "\n"
    };
    let cells = |pair: Option<[f64; 2]>| {
        pair.map_or("\t".into(), |[value, error]| {
            format!("{value:?}\t{error:?}")
        })
    };
    for run in runs {
        for (channel, (entries, status)) in run.channels.iter().enumerate() {
            let (name, gain, opens) = (status.name(), cells(status.gain()), run.opens.is_some());
            let _ = write!(
                text,
                "{}\t{channel}\t{entries}\t{name}\t{gain}\t{opens}",
                run.run
            );
            if has_offsets {
                let _ = write!(
                    text,
                    "\t{}",
                    cells(status.scale().map(|scale| scale.offset))
                );
            }
            text.push('\n');
        }
    }
    text
}

pub(super) fn page(runs: &[CalibratedRun], provenance: &str) -> Result<String> {
    let mut page = Page::new("Calibration", &summary(runs));
    page.warnings(&warnings(runs));
    page.section("Gains", "Energy per count, with one standard deviation: in the last runs, and for the channels that vary most.");
    page.charts(&charts(runs))?;
    let row = |run: &CalibratedRun| {
        let digits: u64 = run.channels.iter().map(|(entries, _)| entries).sum();
        let interval = if run.opens.is_some() { "new" } else { "" };
        let flagged = [
            ChannelStatus::Dead,
            ChannelStatus::Thin,
            ChannelStatus::NoPeak,
            ChannelStatus::Ambiguous,
        ]
        .map(|status| listed(channels_with(run, status)));
        [run.run.to_string(), digits.to_string(), interval.to_owned()]
            .into_iter()
            .chain(flagged)
            .collect()
    };
    page.table(
        [
            "run",
            "digits",
            "interval",
            "dead",
            "thin",
            "no peak",
            "ambiguous",
        ]
        .map(String::from),
        runs.iter().map(row),
    );
    page.section("Provenance", provenance);
    Ok(page.finish())
}

fn charts(runs: &[CalibratedRun]) -> [Chart; 2] {
    let count = runs.iter().map(|run| run.channels.len()).max().unwrap_or(0);
    let gain = |run: &CalibratedRun, channel: usize| run.channels.get(channel)?.1.gain();
    let of_run = |run: &CalibratedRun| {
        Series::points(
            format!("run {}", run.run),
            (0..count).map(|channel| gain(run, channel)),
        )
    };
    let last = &runs[runs.len().saturating_sub(MAX_SERIES)..];
    let by_channel = Chart::new("By channel", "channel", "MeV", last.iter().map(of_run));

    let variation = |&channel: &usize| {
        let gains = || {
            runs.iter()
                .filter_map(|run| gain(run, channel))
                .map(|[gain, _]| gain)
        };
        gains().fold(0.0, f64::max) / gains().fold(f64::INFINITY, f64::min)
    };
    let mut channels: Vec<_> = (0..count).collect();
    channels.sort_by(|a, b| variation(b).total_cmp(&variation(a)));
    let of_channel = |&channel: &usize| {
        Series::line(
            format!("channel {channel}"),
            runs.iter().map(|run| gain(run, channel)),
        )
    };
    let trends = Chart::new(
        "Trends",
        "run",
        "MeV",
        channels.iter().take(MAX_SERIES).map(of_channel),
    );
    [
        by_channel.named((0..count).map(|channel| channel.to_string()).collect()),
        trends.named(runs.iter().map(|run| run.run.to_string()).collect()),
    ]
}

fn channels_with(run: &CalibratedRun, status: ChannelStatus) -> impl Iterator<Item = usize> {
    (0..run.channels.len()).filter(move |&channel| run.channels[channel].1 == status)
}

fn listed(mut channels: impl Iterator<Item = usize>) -> String {
    let first: Vec<_> = channels
        .by_ref()
        .take(10)
        .map(|channel| channel.to_string())
        .collect();
    match channels.count() {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}
