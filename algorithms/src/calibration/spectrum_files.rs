//! Spectra that are histograms already: ORTEC's `.Spe`, tables, and ROOT or UHI files.

use std::collections::BTreeMap;
use std::path::Path;

use sagrada_framework::{TableText, read_histogram_file};
use sagrada_histograms::Histogram;
use sagrada_text::{Column, Error, Result, Row, Source, Table};

use super::spectrum::Spectrum;
use crate::errors;

const COLUMNS: [Column; 3] = [
    Column::number("counts"),
    Column::number("entries"),
    Column::number("channel").only_by_name(),
];

/// The spectra of a file, by their channels from 0. `name` picks one of several histograms.
pub(super) fn read(file: &Path, name: Option<&str>) -> Result<BTreeMap<u32, Spectrum>> {
    let ending = file.extension().unwrap_or_default().to_ascii_lowercase();
    let spectra = if ending == "root" || ending == "json" {
        let mut all = read_histogram_file(file)?;
        if let Some(error) = name.and_then(|name| all.skipped.remove(name)) {
            return Err(error);
        }
        of_histograms(&all.histograms, name)
            .map_err(|error| error.with_note(format!("in {}", file.display())))?
    } else {
        let text = TableText::read_whole(file, &COLUMNS)?;
        let source = Source::decode(file.display().to_string(), &text)?;
        if source.text().trim_start().starts_with('$') {
            BTreeMap::from([(0, of_spe(&source)?)])
        } else {
            of_table(source)?
        }
    };
    if spectra.is_empty() {
        return Err(fault(format!("{} has no spectrum", file.display()))
            .with_hint("write `counts entries`, one bin a line"));
    }
    Ok(spectra)
}

/// After `$DATA:` come the first bin and the last, and then the entries of each.
fn of_spe(source: &Source) -> Result<Spectrum> {
    let hint =
        "`$DATA:` is followed by its first and last bin, and then by one whole number for each";
    let mut lines = source
        .text()
        .lines()
        .map(str::trim)
        .skip_while(|line| !line.starts_with("$DATA"));
    let heading = lines
        .next()
        .ok_or_else(|| fault(format!("{} has no `$DATA:`", source.name())).with_hint(hint))?;
    let words = lines
        .take_while(|line| !line.starts_with('$'))
        .flat_map(str::split_whitespace);
    let number = |word: &str| {
        let error = || fault(format!("`{word}` is no number of entries")).at(source.place_of(word));
        sagrada_text::number(word)
            .and_then(whole)
            .ok_or_else(|| error().with_hint(hint))
    };
    let numbers = words.map(number).collect::<Result<Vec<_>>>()?;
    let mut spectrum = Spectrum::default();
    match numbers[..] {
        [first, last, ref entries @ ..]
            if last < u32::MAX.into() && first + entries.len() as u64 == last + 1 =>
        {
            (first as u32..)
                .zip(entries)
                .for_each(|(bin, &entries)| spectrum.add(bin, entries));
            Ok(spectrum)
        }
        _ => {
            let message = format!(
                "`$DATA:` has {} bins, and announces others",
                numbers.len().saturating_sub(2)
            );
            Err(fault(message).at(source.place_of(heading)).with_hint(hint))
        }
    }
}

fn of_table(source: Source) -> Result<BTreeMap<u32, Spectrum>> {
    let mut bins = BTreeMap::<u32, Vec<(f64, u64)>>::new();
    let name = source.name().to_owned();
    for row in Table::new(source, &COLUMNS)?.rows() {
        let row = row?;
        let count = |row: &Row, column| {
            let message = format!("`{column}` is no whole number from 0 on");
            whole(row.number(column)?)
                .ok_or_else(|| row.error(message, "give plain entries, with no weights"))
        };
        let channel = if row.text("channel").is_empty() {
            0
        } else {
            count(&row, "channel")?
        };
        let own = bins
            .entry(channel.try_into().unwrap_or(u32::MAX))
            .or_default();
        own.push((row.number("counts")?, count(&row, "entries")?));
    }
    let spectrum = |(channel, bins): (u32, Vec<_>)| Ok((channel, evenly_binned(&bins, &name)?));
    bins.into_iter().map(spectrum).collect()
}

/// One of one dimension is a channel. One of two has a channel in each bin of its first axis.
fn of_histograms(
    all: &BTreeMap<String, Histogram>,
    name: Option<&str>,
) -> Result<BTreeMap<u32, Spectrum>> {
    let is_wanted = |(own, _): &(&String, _)| {
        name.is_none_or(|name| own.trim_start_matches('/') == name.trim_start_matches('/'))
    };
    let [(name, histogram)] = all.iter().filter(is_wanted).collect::<Vec<_>>()[..] else {
        let names: Vec<_> = all.keys().take(10).map(String::as_str).collect();
        return Err(
            fault("it is not clear which histogram is the spectrum".to_owned()).with_hint(format!(
                "write `FILE:NAME`, with one such as {}",
                names.join(", ")
            )),
        );
    };
    let (counts, channels) = match histogram.axes() {
        [counts] if !histogram.is_profile() => (counts, None),
        [channels, counts] if !histogram.is_profile() => (counts, Some(channels.bins())),
        _ => {
            return Err(fault(format!("{name} is no spectrum"))
                .with_hint("give entries by counts, or by channel and counts"));
        }
    };
    let spectrum = |channel: usize| {
        let bin = |at: usize| {
            let indices = if channels.is_some() {
                &[channel + 1, at + 1][..]
            } else {
                &[at + 1]
            };
            let entries = whole(histogram.bin(indices).weight);
            let weighted = || fault(format!("{name} has weights")).with_hint("give plain entries");
            Ok((
                (counts.edge(at) + counts.edge(at + 1)) / 2.0,
                entries.ok_or_else(weighted)?,
            ))
        };
        let bins = (0..counts.bins()).map(bin).collect::<Result<Vec<_>>>()?;
        Ok((channel as u32, evenly_binned(&bins, name)?))
    };
    (0..channels.unwrap_or(1)).map(spectrum).collect()
}

/// From the counts at the centres of bins, with their entries. Empty bins may be left out.
fn evenly_binned(bins: &[(f64, u64)], name: &str) -> Result<Spectrum> {
    let mut centres: Vec<_> = bins.iter().map(|(counts, _)| *counts).collect();
    centres.sort_by(f64::total_cmp);
    centres.dedup();
    let least = centres
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .fold(f64::INFINITY, f64::min);
    let extent = centres[centres.len() - 1] - centres[0];
    let step = if extent > 0.0 {
        extent / (extent / least).round()
    } else {
        1.0
    };
    // Bin 0 is for underflows, unless the counts start above it.
    let origin = if centres[0] > step {
        centres[0] - step
    } else {
        centres[0]
    };
    let mut spectrum = Spectrum::binned(origin, step);
    for &(counts, entries) in bins {
        let bin = spectrum.bin_at(counts);
        if !((bin - bin.round()).abs() < 0.1 && bin < f64::from(u32::MAX)) {
            return Err(fault(format!("the bins of {name} are not equally wide"))
                .with_hint("give them as they were read"));
        }
        spectrum.add(bin.round() as u32, entries);
    }
    Ok(spectrum)
}

fn whole(number: f64) -> Option<u64> {
    (number.fract() == 0.0 && (0.0..1e15).contains(&number)).then_some(number as u64)
}

fn fault(message: String) -> Error {
    Error::new(errors::BAD_SPECTRUM, message)
}
