//! Browsing the detector store at any tag and point.

use std::num::NonZeroUsize;
use std::sync::Arc;

use axum::extract::State;
use axum::http::Uri;
use lru::LruCache;
use parking_lot::Mutex;
use sagrada_conddb::Revision;
use sagrada_framework::{Detector, Snapshot};
use sagrada_text::{Error, Result};
use serde::Serialize;
use utoipa::{IntoParams, ToSchema};

use super::chain::{Chain, revisions_of};
use super::described::{AtPoint, OverBases};
use super::query::Query;
use crate::app::{App, Lane, Shared};
use crate::body::bad_request;
use crate::errors;
use crate::reply::{Answer, Prepared};

const MAX_DETECTORS: NonZeroUsize = NonZeroUsize::new(4).unwrap();

/// The detector under the tags that were browsed last, by the revisions of their chain.
pub(crate) struct Detectors(Mutex<LruCache<Vec<Revision>, Detector>>);

impl Default for Detectors {
    fn default() -> Self {
        Self(Mutex::new(LruCache::new(MAX_DETECTORS)))
    }
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
#[expect(dead_code, reason = "it only describes")]
struct InStore {
    /// The object's path; by default `/dd`.
    path: Option<String>,
    /// The tag to lay over the detector's files; by default none.
    tag: Option<String>,
    /// A revision or a past time of that tag.
    as_of: Option<String>,
}

/// A child of an object.
#[derive(Serialize, ToSchema)]
struct Child {
    path: String,
    /// Its XML tag, such as `detelem`.
    kind: String,
    /// Why it cannot be read, if it cannot.
    fault: Option<String>,
}

/// One object of the store, as `sagrada show` gives it.
#[utoipa::path(get, path = "/api/v1/store/object", responses((status = OK, body = Object)), params(
    InStore, OverBases, AtPoint, ("nominal" = Option<bool>, Query, description = "Leave the alignment out"),
))]
pub(super) async fn object(State(app): Shared, uri: Uri) -> Answer {
    let query = Query::new(
        &app,
        &uri,
        &["path", "tag", "base_tag", "as_of", "at", "nominal"],
    )?;
    let is_aligned = !query.flag("nominal")?;
    browse(&app, &query, move |snapshot, path| {
        Ok(Prepared::json(&snapshot.describe(path, is_aligned)?))
    })
    .await
}

/// The children of an object of the store, as `sagrada ls` lists them.
#[utoipa::path(get, path = "/api/v1/store/children", params(InStore, OverBases, AtPoint), responses((status = OK, body = [Child])))]
pub(super) async fn children(State(app): Shared, uri: Uri) -> Answer {
    let query = Query::new(&app, &uri, &["path", "tag", "base_tag", "as_of", "at"])?;
    browse(&app, &query, |snapshot, path| {
        let children = snapshot.list(path)?.into_iter().map(|child| Child {
            kind: child.kind.tag().to_owned(),
            fault: child.fault.map(|fault| fault.message().to_owned()),
            path: child.path,
        });
        Ok(Prepared::json(&children.collect::<Vec<_>>()))
    })
    .await
}

/// The detector's files are no part of a revision, so these answers are never final.
async fn browse(
    app: &Arc<App>,
    query: &Query<'_>,
    question: impl FnOnce(&Snapshot, &str) -> Result<Prepared> + Send + 'static,
) -> Answer {
    let path = query.text("path")?.unwrap_or_else(|| "/dd".to_owned());
    if path.split('/').any(|step| step == "..") {
        return Err(bad_request(format!("the path {path} has a step `..`")).into());
    }
    let (chain, point) = (query.optional_chain()?, query.point()?);
    let answer = app.run(Lane::Heavy, move |app| {
        let detector = detector(app, chain.as_ref())?;
        let answer = question(&detector.at(point), &path);
        log_warnings(&detector);
        answer
    });
    Ok(answer.await?)
}

/// The server follows every write, so its open ends are never out of date.
pub(crate) fn log_warnings(detector: &Detector) {
    for warning in detector.take_warnings() {
        if warning.kind() != errors::NEWER_THAN_SNAPSHOT {
            tracing::warn!(code = warning.code(), "{warning}");
        }
    }
}

/// With no detector of its own, the server has the conditions of a tag alone.
pub(crate) fn detector(app: &App, chain: Option<&Chain>) -> Result<Detector> {
    let tag_alone = || chain.map(|_| Detector::without_geometry());
    let builder = app.settings.detector.clone().or_else(tag_alone);
    let builder = builder.ok_or_else(|| {
        Error::new(errors::NOT_FOUND, "this server has no detector")
            .with_hint("name a `tag`, or start it with `sagrada serve --detector`")
    })?;
    let tag = chain.map(|chain| app.pin_chain(chain)).transpose()?;
    let revisions = revisions_of(tag.as_ref());
    let open = || builder.open_with_tag(tag);
    app.detectors
        .0
        .lock()
        .try_get_or_insert(revisions, open)
        .cloned()
}
