//! Reading what belongs to the whole database.

use std::time::Duration;

use axum::body::Bytes;
use axum::extract::{Path, State};
use axum::http::Uri;
use sagrada_conddb::service::{About, LogFilter, Page};
use sagrada_conddb::{Hash, LogEntry, PayloadUse, TagSummary, Verification};
use tokio::time::timeout;

use super::query::Query;
use crate::app::{Lane, Shared};
use crate::body::bad_request;
use crate::reply::{Answer, Prepared, etag};

const MAX_LOG_ENTRIES: u32 = 10_000;
/// For a database that has not been heard from. A standby that lags still answers.
const DOUBTFUL_WAIT: Duration = Duration::from_secs(1);

/// Which database this is.
#[utoipa::path(get, path = "/api/v1/", responses((status = OK, body = About)))]
pub(super) async fn about(State(app): Shared, uri: Uri) -> Answer {
    Query::new(&app, &uri, &[])?;
    let asking = app.run(Lane::Read, |app| app.database().latest_revision());
    // Every client asks this first, and may have somewhere else to go.
    let revision = match app.live.heads() {
        Ok(_) => asking.await?,
        Err(outage) => timeout(DOUBTFUL_WAIT, asking).await.map_err(|_| outage)??,
    };
    Ok(Prepared::json(&About {
        identity: app.service.identity().clone(),
        revision,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        has_hashes: true,
    }))
}

/// The tags that exist now.
#[utoipa::path(get, path = "/api/v1/tags", responses((status = OK, body = [TagSummary])))]
pub(super) async fn tags(State(app): Shared, uri: Uri) -> Answer {
    Query::new(&app, &uri, &[])?;
    app.live.heads()?;
    Ok(Prepared::json(
        &app.run(Lane::Read, |app| app.database().tags()).await?,
    ))
}

/// Revisions, oldest first.
#[utoipa::path(get, path = "/api/v1/log", responses((status = OK, body = [LogEntry])), params(
    ("tag" = Option<String>, Query, description = "Only those of this tag"),
    ("folder" = Option<String>, Query, description = "Only those that changed this folder, or one below it"),
    ("after" = Option<u64>, Query, description = "Only those after this one"),
    ("limit" = Option<u32>, Query, description = "At most so many; 10,000 is the default and the most"),
))]
pub(super) async fn log(State(app): Shared, uri: Uri) -> Answer {
    let query = Query::new(&app, &uri, &["tag", "folder", "after", "limit"])?;
    let (tag, after) = (
        query.text("tag")?,
        query.parsed("after")?.unwrap_or_default(),
    );
    let folder = query.text("folder")?;
    let limit = query
        .text("limit")?
        .map_or(Ok(MAX_LOG_ENTRIES), |limit| limit.parse());
    let limit = limit
        .map_err(|cause| bad_request(format!("`limit` is no count: {cause}")))?
        .min(MAX_LOG_ENTRIES);
    let entries = app.run(Lane::Read, move |app| {
        let (tag, folder) = (tag.as_deref(), folder.as_deref());
        app.service.log(LogFilter { tag, folder }, after, limit)
    });
    Ok(Prepared::json(&entries.await?))
}

/// Where the tags use a payload.
#[utoipa::path(get, path = "/api/v1/uses", responses((status = OK, body = [PayloadUse])), params(
    ("payload" = String, Query, description = "A hash or its first 8 digits, or an external URL or checksum"),
))]
pub(super) async fn uses(State(app): Shared, uri: Uri) -> Answer {
    let payload = Query::new(&app, &uri, &["payload"])?.required("payload")?;
    Ok(Prepared::json(
        &app.run(Lane::Heavy, move |app| app.database().uses(&payload))
            .await?,
    ))
}

/// Checks every hash and invariant.
#[utoipa::path(get, path = "/api/v1/verify", responses((status = OK, body = Verification)))]
pub(super) async fn verify(State(app): Shared, uri: Uri) -> Answer {
    Query::new(&app, &uri, &[])?;
    Ok(Prepared::json(
        &app.run(Lane::Heavy, |app| app.database().verify()).await?,
    ))
}

/// A page of a folder's intervals.
///
/// Start at the folder's `root`, and follow the last link whose `since` is not after the key.
#[utoipa::path(get, path = "/api/v1/pages/{sha256}", params(("sha256" = Hash, Path)), responses((status = OK, body = Page)))]
pub(super) async fn page(State(app): Shared, Path(hash): Path<String>, uri: Uri) -> Answer {
    Query::new(&app, &uri, &[])?;
    let hash: Hash = hash.parse()?;
    let bytes = Bytes::from_owner(app.object(hash).await?);
    Ok(Prepared::rendered(bytes, etag(&hash.to_string())).forever())
}

/// The bytes of a payload.
#[utoipa::path(get, path = "/api/v1/payloads/{sha256}", params(("sha256" = Hash, Path)),
    responses((status = OK, description = "The bytes", content_type = "application/octet-stream")))]
pub(super) async fn payload(State(app): Shared, Path(hash): Path<String>, uri: Uri) -> Answer {
    Query::new(&app, &uri, &[])?;
    let hash: Hash = hash.parse()?;
    Ok(Prepared::bytes(app.object(hash).await?, &hash).forever())
}
