//! A whole tag at one point.

use axum::extract::{Path, State};
use axum::http::Uri;
use sagrada_conddb::service::exported_around;
use sagrada_conddb::{FolderKind, Key, PayloadRef, Point, Revision, Validity};
use utoipa::ToSchema;

use super::described::{AtPoint, AtRevision, OfTag, OverBases};
use super::query::Query;
use super::resolve_chain;
use super::tag::ask;
use crate::app::{Lane, Shared};
use crate::index::{Hit, Keys, Payload, Position, Question, Text};
use crate::reply::{Answer, Prepared};

const ORIGIN: Position = Position::new(0, 0);

/// The shape of the answer, which is written out by hand because this is the hottest route.
#[derive(ToSchema)]
#[expect(dead_code, reason = "it only describes")]
struct Resolved {
    /// The last change of the tag, or of any in its chain, up to the moment asked for.
    revision: Revision,
    /// Every folder.
    folders: Vec<Held>,
    /// The times at which all of this answer is the same, if a time was given.
    times: Option<Range>,
    /// Likewise, the runs.
    runs: Option<Range>,
    /// Such as of a folder that is read at the start of the run, and changes within it.
    warnings: Option<Vec<String>>,
}

/// An end that is open is null.
#[derive(ToSchema)]
#[expect(dead_code, reason = "it only describes")]
struct Range {
    since: Option<Key>,
    until: Option<Key>,
}

/// What a folder holds from `since` until `until`. An end that is open is null.
#[derive(ToSchema)]
#[expect(dead_code, reason = "it only describes")]
struct Held {
    folder: String,
    since: Option<Key>,
    until: Option<Key>,
    /// Null in a gap, and before the first interval.
    payload: Option<PayloadRef>,
    /// In the place of the three above, if the folder varies with a kind of key that was not given.
    needs: Option<FolderKind>,
    /// In a chain, the tag that has the payload.
    tag: Option<String>,
}

/// What every folder holds at a point.
///
/// To share a URL with jobs at nearby points, ask again at the `since` of `times` and `runs`.
#[utoipa::path(get, path = "/api/v1/tags/{tag}/resolve", params(OfTag, AtRevision, OverBases, AtPoint), responses((status = OK, body = Resolved)))]
pub(super) async fn resolve(State(app): Shared, Path(tag): Path<String>, uri: Uri) -> Answer {
    let query = Query::new(&app, &uri, &["as_of", "base_tag", "at"])?;
    let (as_of, point) = (query.as_of()?, query.point()?);
    let index = app.index(&tag, as_of).await?;
    let lacks_time = point.time().is_none() && point.run().is_some();
    if query.all("base_tag").next().is_some() || (lacks_time && index.tag.lists_runs()) {
        let answer = move |tag: &_| Ok(Prepared::json(&resolve_chain::answer(tag, &point)?));
        return ask(&app, Lane::Read, query.chain(tag)?, answer).await;
    }
    let exported =
        exported_around(&index.tag, &point).map_err(|error| app.without_address(error))?;
    let or_origin = |key: Option<Key>| Some(key.map_or(ORIGIN, Position::from));
    let keys = Keys {
        time: or_origin(point.time().map(Key::Time)),
        run: or_origin(point.run().map(Key::Run)),
        timeless: Some(ORIGIN),
    };
    let revision = index.tag.revision();
    let question = match (point.time(), point.run()) {
        (Some(time), None) => Some(("at a time", FolderKind::Time, Key::Time(time))),
        (None, Some(run)) => Some(("at a run", FolderKind::Run, Key::Run(run))),
        _ => None,
    };
    let question = question.map(|(form, kind, key)| Question {
        form,
        kind,
        key: key.into(),
    });
    let text = app.render(&index, (keys, question), |text, hits| {
        write_answer(text, revision, hits, &point, &exported)
    });
    Ok(Prepared::rendered(text.await?, index.etag.clone()).read_as_of(as_of))
}

#[derive(Clone, Copy, Default)]
struct Bounds {
    since: Option<Position>,
    until: Option<Position>,
}

impl Bounds {
    fn narrowed(self, other: Self) -> Self {
        let until = self.until.into_iter().chain(other.until).min();
        Self {
            since: self.since.max(other.since),
            until,
        }
    }
}

/// For a kind of key that the point has: where the database answers, and where all agrees so far.
struct Dimension {
    held: Bounds,
    common: Bounds,
}

fn write_answer(
    text: &mut Text,
    revision: Revision,
    hits: &[Hit<'_>],
    point: &Point,
    exported: &Validity,
) {
    let dimension = |kind: FolderKind| {
        point.key(kind.key_kind()?)?;
        let (since, until) = kind.bounds(exported);
        let held = Bounds {
            since: since.map(Position::from),
            until: until.map(Position::from),
        };
        Some(Dimension { held, common: held })
    };
    let (mut times, mut runs) = (dimension(FolderKind::Time), dimension(FolderKind::Run));
    text.add(b"{\"revision\":")
        .number(revision.number())
        .add(b",\"folders\":[");
    for hit in hits {
        let kind = hit.folder.kind;
        let mut bounds = Bounds {
            since: hit.since(),
            until: hit.until(),
        };
        text.add(b"{\"folder\":\"")
            .add(&hit.folder.path)
            .add(b"\",");
        match (kind, &mut times, &mut runs) {
            (FolderKind::Timeless, ..) => bounds = Bounds::default(),
            (FolderKind::Time, Some(dimension), _) | (FolderKind::Run, _, Some(dimension)) => {
                bounds = bounds.narrowed(dimension.held);
                dimension.common = dimension.common.narrowed(bounds);
            }
            _ if bounds.since.is_some() && bounds.until.is_none() => {}
            _ => {
                text.add(b"\"needs\":\"")
                    .add(kind.name().as_bytes())
                    .add(b"\"},");
                continue;
            }
        }
        write_bounds(text, kind, bounds);
        write_payload(text, hit);
    }
    text.end_list();
    for (name, kind, dimension) in [
        ("times", FolderKind::Time, times),
        ("runs", FolderKind::Run, runs),
    ] {
        if let Some(Dimension { common, .. }) = dimension {
            write_bounds(
                text.add(b",\"").add(name.as_bytes()).add(b"\":{"),
                kind,
                common,
            );
            text.add(b"}");
        }
    }
    text.add(b"}");
}

fn write_bounds(text: &mut Text, kind: FolderKind, bounds: Bounds) {
    write_key(text.add(b"\"since\":"), kind, bounds.since);
    write_key(text.add(b",\"until\":"), kind, bounds.until);
}

fn write_key(text: &mut Text, kind: FolderKind, key: Option<Position>) {
    match (key, kind) {
        (None, _) => text.add(b"null"),
        (Some(key), FolderKind::Run) => text
            .add(b"\"run:")
            .number(key.major())
            .add(b":")
            .number(key.minor())
            .add(b"\""),
        (Some(key), _) => text.add(b"\"").number(key.major()).add(b"\""),
    };
}

fn write_payload(text: &mut Text, hit: &Hit<'_>) {
    let Some((leaf, payload)) = hit
        .leaf
        .and_then(|leaf| Some((leaf, leaf.payload(hit.at)?)))
    else {
        text.add(b",\"payload\":null},");
        return;
    };
    text.add(b",\"payload\":{\"type\":\"")
        .add(leaf.media_type(hit.at));
    match payload {
        Payload::Stored { sha256, size } => text
            .add(b"\",\"sha256\":\"")
            .add(sha256)
            .add(b"\",\"size\":")
            .add(size)
            .add(b"}},"),
        Payload::External { url, checksum } => text
            .add(b"\",\"url\":\"")
            .add(url)
            .add(b"\",\"checksum\":\"")
            .add(checksum)
            .add(b"\"}},"),
    };
}
