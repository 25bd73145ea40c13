//! `payloadiovs/`: what each list of a global tag holds at a point.

use std::borrow::Cow;
use std::sync::Arc;

use axum::extract::State;
use axum::http::Uri;
use sagrada_conddb::service::exported_around;
use sagrada_conddb::service::nopayloaddb::{FileNaming, OPEN_END, RESERVED_FOLDERS, Routes};
use sagrada_conddb::{AsOf, FolderKind, Run};
use sagrada_text::{Error, Result};

use super::Answer;
use crate::app::{App, Shared};
use crate::errors;
use crate::index::{Hit, Keys, Leaf, Payload, Position, Question, Text, escaped};
use crate::reply::{Prepared, etag};

/// What stands before each of a row's values, and after the last.
type Shape = [&'static str; 8];

const AS_LIST: Shape = [
    "[\"", "\",\"", "\",\"", "\",null,", ",", ",", ",", ",null],",
];
const AS_OBJECT: Shape = [
    "{\"payload_type_name\":\"",
    "\",\"payload_url\":\"",
    "\",\"checksum\":\"",
    "\",\"size\":null,\"major_iov\":",
    ",\"minor_iov\":",
    ",\"major_iov_end\":",
    ",\"minor_iov_end\":",
    ",\"revision\":null},",
];

/// How an answer is written.
#[derive(Clone, Copy)]
struct Form {
    routes: Routes,
    naming: FileNaming,
    as_objects: bool,
    /// The C++ client looks for each row's file in its own directories, and fails altogether if one
    /// is missing. So in the form that it asks for, stored payloads give way to external files.
    /// An answer with no such file is of no use to it, and stays whole for programs that fetch.
    prefers_external: bool,
}

impl Form {
    fn of(uri: &Uri, routes: Routes, app: &App) -> Self {
        let as_objects = parameter(uri, "shape").is_some_and(|shape| shape == "dict");
        Self {
            routes,
            naming: app.service.file_naming(routes),
            as_objects,
            prefers_external: routes == Routes::Old
                && !as_objects
                && !app.settings.list_stored_payloads,
        }
    }

    fn name(self) -> &'static str {
        match (self.routes, self.as_objects) {
            (Routes::Old, false) => "old rows as lists",
            (Routes::Old, true) => "old rows as objects",
            (Routes::New, false) => "new rows as lists",
            (Routes::New, true) => "new rows as objects",
        }
    }
}

pub(super) fn parameter<'a>(uri: &'a Uri, name: &str) -> Option<Cow<'a, str>> {
    let mut pairs = form_urlencoded::parse(uri.query()?.as_bytes());
    pairs
        .find(|(given, _)| given == name)
        .map(|(_, value)| value)
}

fn number(uri: &Uri, name: &str) -> Result<Option<i64>> {
    let bad = |_| {
        Error::new(
            errors::BAD_REQUEST,
            format!("`{name}` is no integer of 64 bits"),
        )
    };
    parameter(uri, name)
        .map(|text| text.trim().parse().map_err(bad))
        .transpose()
}

pub(super) async fn on_old_route(State(app): Shared, uri: Uri) -> Answer<Prepared> {
    look_up(&app, &uri, Routes::Old).await
}

pub(super) async fn on_new_route(State(app): Shared, uri: Uri) -> Answer<Prepared> {
    look_up(&app, &uri, Routes::New).await
}

async fn look_up(app: &Arc<App>, uri: &Uri, routes: Routes) -> Answer<Prepared> {
    let nothing = || Ok(Prepared::json(&[(); 0]));
    let (Some(tag), Some(major), Some(minor)) = (
        parameter(uri, "gtName"),
        number(uri, "majorIOV")?,
        number(uri, "minorIOV")?,
    ) else {
        return nothing();
    };
    let index = match app.index(&tag, AsOf::Latest).await {
        Err(error) if [errors::UNKNOWN_TAG, errors::BAD_NAME].contains(&error.kind()) => {
            return nothing();
        }
        index => index?,
    };
    if let Some(run) = Run::new(major, minor) {
        exported_around(&index.tag, &run.into()).map_err(|error| app.without_address(error))?;
    }
    let key = Position::new(major, minor);
    let keys = Keys {
        run: Some(key),
        ..Keys::default()
    };
    let form = Form::of(uri, routes, app);
    let question = Question {
        form: form.name(),
        kind: FolderKind::Run,
        key,
    };
    let text = app.render(&index, (keys, Some(question)), |text, hits| {
        write_rows(text, hits, form, |path| report_left_out(app, &tag, path));
    });
    let mut version = index.etag.clone();
    if form.prefers_external {
        // A cache may hold the whole answer, from a server that was set otherwise.
        let digits = version.to_str().unwrap_or_default().trim_matches('"');
        version = etag(&[digits, "e"].concat());
    }
    Ok(Prepared::rendered(text.await?, version))
}

/// Once for each folder of a tag, since every job would say the same.
fn report_left_out(app: &App, tag: &str, path: &[u8]) {
    let is_new = app
        .compatible
        .reported
        .lock()
        .insert((tag.to_owned(), path.into()));
    if is_new {
        tracing::warn!(
            tag,
            folder = &*String::from_utf8_lossy(path),
            hint = "`payload-iovs/query/` lists it, and so does a server with `--list-stored-payloads`",
            "`payloadiovs/` leaves out a stored payload, which nopayloaddb's C++ client cannot fetch"
        );
    }
}

/// The row of one list with the greatest start at or before the point, even if it has ended.
struct Row<'a> {
    path: &'a [u8],
    leaf: &'a Leaf,
    at: usize,
    payload: Payload<'a>,
    since: Position,
}

impl<'a> Row<'a> {
    #[inline(always)]
    fn of(hit: &Hit<'a>) -> Option<Self> {
        let (leaf, path) = (hit.leaf?, &hit.folder.path);
        if path.starts_with(RESERVED_FOLDERS.as_bytes()) {
            return None;
        }
        let at = hit.at - usize::from(leaf.payload(hit.at).is_none());
        Some(Self {
            path,
            leaf,
            at,
            payload: leaf.payload(at)?,
            since: leaf.start(at)?,
        })
    }

    fn is_external(&self) -> bool {
        matches!(self.payload, Payload::External { .. })
    }
}

fn write_rows(text: &mut Text, hits: &[Hit<'_>], form: Form, leave_out: impl Fn(&[u8])) {
    let rows = || hits.iter().filter_map(Row::of);
    let only_external = form.prefers_external && rows().any(|row| row.is_external());
    text.add(b"[");
    for row in rows() {
        if only_external && !row.is_external() {
            leave_out(row.path);
        } else if form.as_objects {
            write_row(text, &row, &AS_OBJECT, form.naming);
        } else {
            write_row(text, &row, &AS_LIST, form.naming);
        }
    }
    text.end_list();
}

/// Inlined, the pieces of the shape have known lengths, and need no call to copy them.
#[inline(always)]
fn write_row(text: &mut Text, row: &Row<'_>, shape: &Shape, naming: FileNaming) {
    let Row {
        leaf, at, since, ..
    } = *row;
    let until = leaf.start(at + 1).filter(|_| !leaf.is_until_next(at));
    let until = until.unwrap_or(Position::new(OPEN_END, OPEN_END));
    let shape = shape.map(str::as_bytes);
    text.add(shape[0]).add(&row.path[1..]).add(shape[1]);
    match row.payload {
        Payload::External { url, checksum } => text.add(url).add(shape[2]).add(checksum),
        Payload::Stored { sha256, .. } => {
            let [sha256, media_type] = [sha256, leaf.media_type(at)].map(String::from_utf8_lossy);
            let file = naming.file(&sha256, &media_type);
            text.add(&escaped(&file.url))
                .add(shape[2])
                .add(file.checksum.as_bytes())
        }
    };
    text.add(shape[3])
        .number(since.major())
        .add(shape[4])
        .number(since.minor());
    text.add(shape[5])
        .number(until.major())
        .add(shape[6])
        .number(until.minor())
        .add(shape[7]);
}
