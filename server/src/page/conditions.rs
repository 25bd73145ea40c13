//! A tag's folders, and the numbers in their payloads, to be plotted over time.

use std::time::{Duration, Instant};

use axum::extract::State;
use axum::http::Uri;
use indexmap::IndexMap;
use sagrada_conddb::PinnedTag;
use sagrada_detdesc::{Value, diff};
use sagrada_framework::{Detector, Snapshot};
use sagrada_text::Result;
use serde_json::json;

use crate::app::{App, Lane, Shared};
use crate::errors;
use crate::native::Query;
use crate::reply::{Answer, Prepared};

const MAX_NAMES: usize = 5_000;
/// Of more intervals, an even choice is plotted.
const MAX_POINTS: usize = 30_000;
const MAX_SERIES_TIME: Duration = Duration::from_secs(8);

/// A payload may use the description's DTDs and parameters, but needs no description.
fn reader(app: &App, tag: &PinnedTag) -> Result<Detector> {
    let builder = app
        .settings
        .detector
        .clone()
        .unwrap_or_else(|| Detector::builder("conddb:/lhcb.xml"));
    builder.without_overlays().tag(tag.clone()).open()
}

/// The folders of a tag or a chain that hold conditions.
pub(super) async fn folders(State(app): Shared, uri: Uri) -> Answer {
    let query = Query::new(&app, &uri, &["tag", "base_tag", "as_of"])?;
    let chain = query.chain(query.required("tag")?)?;
    let list = move |app: &App| Ok(Prepared::json(&app.pin_chain(&chain)?.folders()));
    Ok(app.run(Lane::Read, list).await?)
}

/// The names of the numbers in the payload at a point.
pub(super) async fn numbers(State(app): Shared, uri: Uri) -> Answer {
    let query = Query::new(&app, &uri, &["tag", "base_tag", "as_of", "folder", "at"])?;
    let chain = query.chain(query.required("tag")?)?;
    let (folder, point) = (query.required("folder")?, query.point()?);
    let names = app.run(Lane::Heavy, move |app| {
        let numbers = numbers_of(&reader(app, &app.pin_chain(&chain)?)?.at(point), &folder)?;
        Ok(Prepared::json(
            &numbers.keys().take(MAX_NAMES).collect::<Vec<_>>(),
        ))
    });
    Ok(names.await?)
}

/// One number over a folder's intervals, as pairs of an interval's index and the value, if it has one;
/// and how many of their payloads cannot be read.
pub(super) async fn series(State(app): Shared, uri: Uri) -> Answer {
    let query = Query::new(
        &app,
        &uri,
        &["tag", "base_tag", "as_of", "folder", "name", "at"],
    )?;
    let (chain, point) = (query.chain(query.required("tag")?)?, query.point()?);
    let (folder, name) = (query.required("folder")?, query.required("name")?);
    let series = app.run(Lane::Costly, move |app| {
        let tag = app.pin_chain(&chain)?;
        let (detector, intervals, start) = (
            reader(app, &tag)?,
            tag.intervals(&folder, None)?,
            Instant::now(),
        );
        // Ever finer, so that wherever the time runs out the choice is even.
        let mut order: Vec<usize> = (0..intervals.len()).collect();
        order.sort_by_key(|index| std::cmp::Reverse(index.trailing_zeros()));
        let in_time = order
            .into_iter()
            .take(MAX_POINTS)
            .take_while(|_| start.elapsed() < MAX_SERIES_TIME);
        let (mut points, mut unreadable) = (Vec::new(), 0);
        for index in in_time {
            let snapshot = detector.at(point.with(intervals[index].since));
            let value = match numbers_of(&snapshot, &folder) {
                Ok(numbers) => numbers.get(&name).copied(),
                Err(error) if error.kind() == errors::UNREACHABLE => return Err(error),
                Err(_) => {
                    unreadable += 1;
                    None
                }
            };
            points.push((index, value));
        }
        points.sort_by_key(|(index, _)| *index);
        Ok(Prepared::json(
            &json!({"points": points, "unreadable": unreadable}),
        ))
    });
    Ok(series.await?)
}

fn numbers_of(snapshot: &Snapshot, folder: &str) -> Result<IndexMap<String, f64>> {
    let mut numbers = IndexMap::new();
    for condition in snapshot.folder_conditions(folder)? {
        if condition.is_table() {
            // A channel keeps its name when rows come and go.
            let cells = diff::of_values(None, Some(&condition)).into_iter();
            numbers.extend(cells.filter_map(|cell| Some((cell.name, cell.after?.parse().ok()?))));
            continue;
        }
        let own = condition
            .path
            .strip_prefix(folder)
            .and_then(|rest| rest.strip_prefix('/'));
        for (name, value) in condition.parameters.iter() {
            flatten(
                own.map_or(name.to_owned(), |own| format!("{own}.{name}")),
                value,
                &mut numbers,
            );
        }
    }
    Ok(numbers)
}

fn flatten(name: String, value: &Value, numbers: &mut IndexMap<String, f64>) {
    let item = |index: usize| format!("{name}[{index}]");
    match (value, value.as_double(), value.to_doubles()) {
        (_, Some(number), _) => drop(numbers.insert(name, number)),
        (.., Some(items)) => numbers.extend(
            items
                .into_iter()
                .enumerate()
                .map(|(index, number)| (item(index), number)),
        ),
        (Value::List(items), ..) => items
            .iter()
            .enumerate()
            .for_each(|(index, inner)| flatten(item(index), inner, numbers)),
        (Value::Map(entries), ..) => entries
            .iter()
            .for_each(|(key, inner)| flatten(format!("{name}.{key}"), inner, numbers)),
        _ => {}
    }
}
