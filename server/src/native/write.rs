//! Writing.

use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::Uri;
use axum::{Extension, Json};
use sagrada_conddb::service::{Terms, TransactionRequest, WriteRequest};
use sagrada_conddb::{Batch, Hash, Key, Receipt, Until, guess_media_type};
use sagrada_text::Result;
use serde::Serialize;
use utoipa::ToSchema;

use super::query::Query;
use crate::access::Writer;
use crate::app::{Lane, Shared};
use crate::body::{Received, bad_request};
use crate::reply::Answer;

/// How to name a payload in a write.
#[derive(Serialize, ToSchema)]
pub(super) struct Stored {
    sha256: Hash,
    size: usize,
}

/// Makes one revision of a tag: changes its folders, or clones, locks, reverts or deletes it.
#[utoipa::path(post, path = "/api/v1/tags/{tag}", params(("tag" = String, Path)), request_body = WriteRequest,
    responses((status = OK, body = Receipt)), security(("token" = [])))]
pub(super) async fn write(
    State(app): Shared,
    Path(tag): Path<String>,
    Extension(Writer(token)): Extension<Writer>,
    uri: Uri,
    body: Body,
) -> Answer<Json<Receipt>> {
    Query::new(&app, &uri, &[])?;
    let body = Received::of(body, &app).await?;
    let receipt = app.run(Lane::Write, move |app| {
        app.service.write(&tag, body.json()?, token.as_ref())
    });
    Ok(Json(receipt.await?))
}

/// Makes several revisions, of any tags: all of them, or none.
#[utoipa::path(post, path = "/api/v1/transactions", request_body = TransactionRequest,
    responses((status = OK, body = [Receipt])), security(("token" = [])))]
pub(super) async fn transact(
    State(app): Shared,
    Extension(Writer(token)): Extension<Writer>,
    uri: Uri,
    body: Body,
) -> Answer<Json<Vec<Receipt>>> {
    Query::new(&app, &uri, &[])?;
    let body = Received::of(body, &app).await?;
    let receipts = app.run(Lane::Write, move |app| {
        app.service.transact(body.json()?, token.as_ref())
    });
    Ok(Json(receipts.await?))
}

/// Lays the body over a range of a folder.
#[utoipa::path(put, path = "/api/v1/tags/{tag}/payload", request_body(content_type = "application/octet-stream"),
    responses((status = OK, body = Receipt)), security(("token" = [])), params(
    ("tag" = String, Path),
    ("folder" = String, Query),
    ("since" = Option<String>, Query, description = "The first key, or `timeless`"),
    ("runs" = Option<String>, Query, description = "Whole runs such as `100-199`, in the place of `since` and `until`"),
    ("until" = Option<String>, Query, description = "A key, `inf` or `next`"),
    ("type" = Option<String>, Query, description = "The media type; by default it is guessed"),
    ("author" = Option<String>, Query),
    ("comment" = Option<String>, Query),
    ("expect" = Option<u64>, Query, description = "Refuse if the tag has changed after this revision"),
    ("dry_run" = Option<bool>, Query),
    ("unchecked" = Option<bool>, Query, description = "Take a payload under `/dd/` even if the detector store cannot read it"),
))]
pub(super) async fn put(
    State(app): Shared,
    Path(tag): Path<String>,
    Extension(Writer(token)): Extension<Writer>,
    uri: Uri,
    body: Body,
) -> Answer<Json<Receipt>> {
    let known = [
        "folder",
        "since",
        "until",
        "runs",
        "type",
        "author",
        "comment",
        "expect",
        "dry_run",
        "unchecked",
    ];
    let query = Query::new(&app, &uri, &known)?;
    let (folder, media_type) = (query.required("folder")?, query.text("type")?);
    let range = range_to_write(&query)?;
    let terms = Terms {
        author: query.text("author")?.unwrap_or_default(),
        comment: query.text("comment")?.unwrap_or_default(),
        expect: query.parsed("expect")?,
        dry_run: query.flag("dry_run")?,
        unchecked: query.flag("unchecked")?,
        ..Terms::default()
    };
    let body = Received::of(body, &app).await?;
    let receipt = app.run(Lane::Write, move |app| {
        let (mut batch, bytes) = (Batch::new(), body.bytes());
        let payload = batch.store(
            bytes,
            media_type
                .as_deref()
                .unwrap_or_else(|| guess_media_type(&folder, bytes)),
        )?;
        match range {
            Some((since, until)) => batch.put(&folder, since, until, payload)?,
            None => batch.put_timeless(&folder, payload)?,
        }
        app.service
            .commit(&tag, &batch, terms.signed(token.as_ref()))
    });
    Ok(Json(receipt.await?))
}

/// `None` for a timeless payload.
fn range_to_write(query: &Query<'_>) -> Result<Option<(Key, Until)>> {
    if let Some(runs) = query.runs()? {
        return Ok(Some((runs.since(), runs.until().into())));
    }
    match (query.required("since")?.as_str(), query.parsed("until")?) {
        ("timeless", Some(_)) => Err(bad_request("a timeless payload has no `until`".to_owned())),
        ("timeless", None) => Ok(None),
        (since, until) => Ok(Some((since.parse()?, until.unwrap_or_default()))),
    }
}

/// Stores the body as a payload, for a later write to put.
#[utoipa::path(post, path = "/api/v1/payloads", request_body(content_type = "application/octet-stream"),
    responses((status = OK, body = Stored)), security(("token" = [])))]
pub(super) async fn upload(State(app): Shared, uri: Uri, body: Body) -> Answer<Json<Stored>> {
    Query::new(&app, &uri, &[])?;
    let body = Received::of(body, &app).await?;
    let size = body.bytes().len();
    let sha256 = app
        .run(Lane::Write, move |app| app.service.store(body.bytes()))
        .await?;
    Ok(Json(Stored { sha256, size }))
}
