//! Reading one tag.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::{HeaderMap, Uri};
use axum::response::Response;
use axum::response::sse::Event;
use futures_util::stream;
use sagrada_conddb::service::{TagVersion, version_of};
use sagrada_conddb::{AsOf, Difference, Hash, Interval, Key, PinnedTag, TagSummary};
use sagrada_text::{Error, Result};
use serde::Serialize;
use utoipa::ToSchema;

use super::chain::Chain;
use super::described::{AtPoint, AtRevision, InRange, OfTag, OverBases};
use super::query::{Query, asks_to_revalidate};
use crate::app::{App, Lane, Shared};
use crate::reply::{Answer, Prepared};
use crate::streams;

/// A range with no payload.
#[derive(Serialize, ToSchema)]
struct Gap {
    since: Key,
    until: Option<Key>,
}

/// Asks the tag something, and answers for as long as that holds.
pub(super) async fn ask(
    app: &Arc<App>,
    lane: Lane,
    chain: Chain,
    question: impl FnOnce(&PinnedTag) -> Result<Prepared> + Send + 'static,
) -> Answer {
    let as_of = chain.as_of;
    let answer = app.run(lane, move |app| question(&app.pin_chain(&chain)?));
    Ok(answer.await?.read_as_of(as_of))
}

/// A tag's revision, state and folders.
#[utoipa::path(get, path = "/api/v1/tags/{tag}", params(OfTag, AtRevision), responses((status = OK, body = TagVersion)))]
pub(super) async fn version(State(app): Shared, Path(tag): Path<String>, uri: Uri) -> Answer {
    let chain = Query::new(&app, &uri, &["as_of"])?.chain(tag)?;
    if asks_to_revalidate(&uri) && app.live.heads().is_ok() {
        // What is in memory is final, unless the database has just been restored.
        let _ = app
            .run(Lane::Read, |app| app.live.refresh(&app.service))
            .await;
        app.live.check_not_replaced()?;
    }
    ask(&app, Lane::Read, chain, |tag| {
        Ok(Prepared::json(version_of(tag)))
    })
    .await
}

/// The bytes of a folder's payload at a point.
#[utoipa::path(get, path = "/api/v1/tags/{tag}/payload", operation_id = "get",
    params(OfTag, AtRevision, OverBases, ("folder" = String, Query), AtPoint),
    responses((status = OK, description = "The bytes", content_type = "application/octet-stream")))]
pub(super) async fn payload(State(app): Shared, Path(tag): Path<String>, uri: Uri) -> Answer {
    let query = Query::new(&app, &uri, &["as_of", "base_tag", "folder", "at"])?;
    let (folder, point) = (query.required("folder")?, query.point()?);
    ask(&app, Lane::Read, query.chain(tag)?, move |tag| {
        let bytes = tag.payload(&tag.get(&folder, &point)?)?;
        Ok(Prepared::bytes(Arc::clone(&bytes), &Hash::of(&bytes)))
    })
    .await
}

/// A folder's intervals: all, or those that reach into a range.
#[utoipa::path(get, path = "/api/v1/tags/{tag}/intervals", params(OfTag, AtRevision, OverBases, ("folder" = String, Query), InRange),
    responses((status = OK, body = [Interval])))]
pub(super) async fn intervals(State(app): Shared, Path(tag): Path<String>, uri: Uri) -> Answer {
    let query = Query::new(
        &app,
        &uri,
        &["as_of", "base_tag", "folder", "since", "until", "runs"],
    )?;
    let (folder, range) = (query.required("folder")?, query.range()?);
    ask(&app, Lane::Read, query.chain(tag)?, move |tag| {
        Ok(Prepared::json(&tag.intervals(&folder, range)?))
    })
    .await
}

/// The ranges after a folder's first interval that have no payload.
#[utoipa::path(get, path = "/api/v1/tags/{tag}/gaps", params(OfTag, AtRevision, OverBases, ("folder" = String, Query)), responses((status = OK, body = [Gap])))]
pub(super) async fn gaps(State(app): Shared, Path(tag): Path<String>, uri: Uri) -> Answer {
    let query = Query::new(&app, &uri, &["as_of", "base_tag", "folder"])?;
    let folder = query.required("folder")?;
    ask(&app, Lane::Read, query.chain(tag)?, move |tag| {
        let gaps = tag.gaps(&folder)?.into_iter().map(|gap| Gap {
            since: gap.since(),
            until: gap.until(),
        });
        Ok(Prepared::json(&gaps.collect::<Vec<_>>()))
    })
    .await
}

/// Where another tag, or another revision, has other payloads.
#[utoipa::path(get, path = "/api/v1/tags/{tag}/diff", responses((status = OK, body = [Difference])), params(
    OfTag, AtRevision, OverBases,
    ("to" = Option<String>, Query, description = "The other tag; by default the same"),
    ("to_as_of" = Option<String>, Query, description = "Its revision or time"),
    AtPoint,
))]
pub(super) async fn diff(State(app): Shared, Path(tag): Path<String>, uri: Uri) -> Answer {
    let query = Query::new(&app, &uri, &["as_of", "base_tag", "to", "to_as_of", "at"])?;
    let other = query.text("to")?.unwrap_or_else(|| tag.clone());
    let (other_as_of, point) = (
        query.parsed("to_as_of")?.unwrap_or_default(),
        query.point()?,
    );
    let chain = query.chain(tag)?;
    let mut bases = chain.base_tags.clone();
    bases.retain(|base| *base != other);
    let answer = ask(&app, Lane::Heavy, chain, move |tag| {
        let other = tag
            .database()
            .pin_chain(Some(&other), &bases, other_as_of)?;
        Ok(Prepared::json(&tag.differences(&other, &point)?))
    });
    let answer = answer.await?;
    Ok(if other_as_of == AsOf::Latest {
        answer.read_as_of(AsOf::Latest)
    } else {
        answer
    })
}

/// The tag as one SQLite file, cut to a range.
#[utoipa::path(get, path = "/api/v1/tags/{tag}/export", params(OfTag, AtRevision, OverBases, InRange),
    responses((status = OK, description = "The file", content_type = "application/octet-stream")))]
pub(super) async fn export(State(app): Shared, Path(tag): Path<String>, uri: Uri) -> Answer {
    let query = Query::new(&app, &uri, &["as_of", "base_tag", "since", "until", "runs"])?;
    let range = query.range()?;
    ask(&app, Lane::Heavy, query.chain(tag)?, move |tag| {
        let failed = |cause| {
            Error::io(
                "make the export in",
                "a temporary directory".as_ref(),
                &cause,
            )
        };
        let scratch = tempfile::tempdir().map_err(failed)?;
        let file = scratch.path().join("export.db");
        tag.export(&file, range.as_slice())?;
        let bytes = std::fs::read(&file).map_err(failed)?;
        let hash = Hash::of(&bytes);
        Ok(Prepared::bytes(bytes, &hash))
    })
    .await
}

/// The tag's changes, as server-sent events.
///
/// An event `revision` comes at once, and after each change; changes in quick succession give one.
/// Its id is the revision. An event `deleted` says that the tag is gone. The stream ends when
/// the server loses its database, or the token is revoked.
#[utoipa::path(get, path = "/api/v1/tags/{tag}/events", params(OfTag),
    responses((status = OK, body = TagSummary, content_type = "text/event-stream")))]
pub(super) async fn events(
    State(app): Shared,
    Path(tag): Path<String>,
    uri: Uri,
    headers: HeaderMap,
) -> Answer<Response> {
    Query::new(&app, &uri, &[])?;
    let name = tag.clone();
    app.run(Lane::Read, move |app| app.pin(&name, AsOf::Latest))
        .await?;
    let changes = stream::unfold(
        (app.live.subscribe(), None, tag),
        async |(mut heads, told, tag)| {
            let is_news = |now: Option<&TagSummary>| told != Some(now.map(|now| now.revision));
            let now = heads
                .wait_for(|heads| is_news(heads.tags.get(&tag)))
                .await
                .ok()?
                .tags
                .get(&tag)
                .cloned();
            let event = match &now {
                Some(now) => Event::default()
                    .event("revision")
                    .id(now.revision.to_string())
                    .json_data(now)
                    .ok()?,
                None => Event::default().event("deleted").data("null"),
            };
            Some((event, (heads, Some(now.map(|now| now.revision)), tag)))
        },
    );
    Ok(streams::events(app, headers, changes)?)
}
