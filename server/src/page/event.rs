//! An event's hits and tracks, in the geometry of its own time.
//!
//! They are known by their fields, wherever they are in the event and whoever wrote them.

use axum::extract::State;
use axum::http::Uri;
use sagrada_framework::{Snapshot, View};
use sagrada_text::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::request::PageRequest;
use crate::app::{Lane, Shared};
use crate::errors;
use crate::native::detector;
use crate::reply::{Answer, Prepared};

const MAX_ITEMS: usize = 100_000;

#[derive(Deserialize)]
#[serde(untagged)]
enum Item {
    Track {
        points: Vec<[f64; 3]>,
    },
    OnSensor {
        element: String,
        u: f64,
        v: Option<f64>,
    },
    InSpace {
        x: f64,
        y: f64,
        z: f64,
    },
}

/// What one object of the event looks like.
#[derive(Default, Serialize)]
struct Drawing {
    path: String,
    /// How many items it has, of which the first so many are drawn.
    count: usize,
    points: Vec<[f64; 3]>,
    /// Tracks, and strips from end to end.
    lines: Vec<Vec<[f64; 3]>>,
}

pub(super) async fn event(State(app): Shared, uri: Uri) -> Answer {
    let request = PageRequest::new(&app, &uri, &["entry"])?;
    let (entry, query) = (request.number("entry", 0..=u64::MAX)?, &request.query);
    let (chain, chosen) = (query.optional_chain()?, query.point()?);
    let answer = app.run(Lane::Heavy, move |app| {
        let no_file = || {
            Error::new(errors::NOT_FOUND, "this server has no events")
                .with_hint("start it with `sagrada serve --events FILE`")
        };
        let event = app
            .settings
            .events
            .as_ref()
            .ok_or_else(no_file)?
            .read(entry)?;
        let keys: Vec<_> = event.point.keys().collect();
        let mut point = chosen;
        for key in &keys {
            point = point.with(*key);
        }
        let snapshot = detector(app, chain.as_ref())?.at(point);
        let draw = |(path, object): (String, Value)| {
            Drawing::of(path, &object, &snapshot, &app.settings.view)
        };
        let objects = event
            .objects
            .into_iter()
            .map(draw)
            .collect::<Result<Vec<_>>>()?;
        Ok(Prepared::json(
            &json!({"id": event.id.to_string(), "keys": keys, "objects": objects}),
        ))
    });
    Ok(answer.await?)
}

impl Drawing {
    fn of(path: String, object: &Value, snapshot: &Snapshot, view: &View) -> Result<Self> {
        let items = object
            .as_array()
            .map_or(std::slice::from_ref(object), Vec::as_slice);
        let mut drawing = Self {
            path,
            count: items.len(),
            ..Self::default()
        };
        for item in items
            .iter()
            .take(MAX_ITEMS)
            .filter_map(|item| Item::deserialize(item).ok())
        {
            match item {
                Item::Track { points } => drawing.lines.push(points),
                Item::InSpace { x, y, z } => drawing.points.push([x, y, z]),
                Item::OnSensor { element, u, v } => {
                    let matrix = snapshot.matrix(&element, view)?;
                    match v {
                        Some(v) => drawing.points.push(matrix.apply([u, v, 0.0])),
                        None => drawing.lines.push(
                            strip_ends(snapshot, &element)?
                                .map(|v| matrix.apply([u, v, 0.0]))
                                .into(),
                        ),
                    }
                }
            }
        }
        Ok(drawing)
    }
}

fn strip_ends(snapshot: &Snapshot, element: &str) -> Result<[f64; 2]> {
    let element = snapshot.element(element)?;
    let volume = element
        .geometry
        .as_ref()
        .map(|geometry| snapshot.volume(&geometry.volume))
        .transpose()?;
    Ok(volume.map_or([0.0; 2], |volume| volume.bounds().map(|corner| corner[1])))
}
