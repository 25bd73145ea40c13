//! What happens around every request: access, revalidation, errors as JSON, the log and metrics.

use std::sync::Arc;
use std::time::Instant;

use axum::body::Body;
use axum::extract::{MatchedPath, Request, State};
use axum::http::header::{
    ALLOW, CACHE_CONTROL, CONTENT_LENGTH, CONTENT_TYPE, ETAG, IF_NONE_MATCH, WWW_AUTHENTICATE,
};
use axum::http::{HeaderValue, Method, StatusCode, Uri};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use sagrada_text::{Error, Result};

use crate::access::{Writer, admit_reader, admit_writer};
use crate::app::{App, Shared};
use crate::body::bad_request;
use crate::reply::{FOREVER, Failure};
use crate::{compatible, native, page};

pub(crate) async fn guard(State(app): Shared, mut request: Request, next: Next) -> Response {
    let start = Instant::now();
    let (method, uri) = (request.method().clone(), request.uri().clone());
    let route = request.extensions().get::<MatchedPath>().cloned();
    let held = request.headers().get(IF_NONE_MATCH).cloned();

    let (mut response, writer) = match admit(&app, &mut request).await {
        Ok(writer) => (next.run(request).await, writer),
        Err(error) => (failure(&uri, error), None),
    };
    if response.status().is_client_error() && response.extensions().get::<Error>().is_none() {
        response = explained(&response, &method, &uri);
    }
    finish(&app, &uri, &mut response, held.as_ref());

    let (status, seconds) = (response.status().as_u16(), start.elapsed().as_secs_f64());
    app.metrics.count(
        route.as_ref().map_or("unknown", MatchedPath::as_str),
        status,
        seconds,
    );
    // The query and the headers stay out of the log, since they may hold secrets.
    let (method, path) = (method.as_str(), uri.path());
    let token = writer
        .as_ref()
        .and_then(|writer| writer.0.as_ref())
        .map(|token| token.name.as_str());
    match response.extensions().get::<Error>() {
        Some(error) => tracing::warn!(
            method,
            path,
            status,
            seconds,
            token,
            code = error.code(),
            cause = error.message(),
            "refused"
        ),
        None if writer.is_some() => tracing::info!(method, path, status, seconds, token, "wrote"),
        None => tracing::debug!(method, path, status, seconds, "read"),
    }
    response
}

async fn admit(app: &Arc<App>, request: &mut Request) -> Result<Option<Writer>> {
    let path = request.uri().path();
    let is_read = request.method().is_safe();
    if is_read && (path == "/healthz" || page::FILES.contains(&path)) {
        return Ok(None);
    }
    app.live.await_confirmation().await;
    if !holds_in_any_database(path) {
        app.live.check_not_replaced()?;
    }
    if is_read {
        admit_reader(app, request.headers()).await?;
        return Ok(None);
    }
    let writer = admit_writer(app, request.headers()).await?;
    request.extensions_mut().insert(writer.clone());
    Ok(Some(writer))
}

/// What is named by its hash is right wherever it is found.
fn holds_in_any_database(path: &str) -> bool {
    path == "/metrics"
        || path.starts_with("/api/v1/pages/")
        || path.starts_with("/api/v1/payloads/")
}

fn failure(uri: &Uri, error: Error) -> Response {
    if compatible::covers(uri.path()) {
        compatible::Refusal::from(error).into_response()
    } else {
        Failure(error).into_response()
    }
}

/// The router's own refusals have no JSON.
fn explained(bare: &Response, method: &Method, uri: &Uri) -> Response {
    let path = uri.path();
    let message = match bare.status() {
        StatusCode::NOT_FOUND => format!("there is no route {path}"),
        StatusCode::METHOD_NOT_ALLOWED => format!("{path} does not take {method}"),
        _ => format!("{path} is malformed"),
    };
    let mut response = failure(uri, bad_request(message));
    *response.status_mut() = bare.status();
    response.headers_mut().extend(
        bare.headers()
            .get(ALLOW)
            .map(|methods| (ALLOW, methods.clone())),
    );
    response
}

/// Says what caches may do with the answer, and leaves its body out if the client holds it.
fn finish(app: &App, uri: &Uri, response: &mut Response, held: Option<&HeaderValue>) {
    if response.status() == StatusCode::UNAUTHORIZED {
        response
            .headers_mut()
            .insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    }
    let headers = response.headers_mut();
    let caching = headers
        .entry(CACHE_CONTROL)
        .or_insert(HeaderValue::from_static("no-store"));
    if caching == FOREVER && native::asks_to_revalidate(uri) {
        *caching = HeaderValue::from_static("no-cache");
    }
    if app.settings.private && caching != "no-store" {
        let private = if caching == FOREVER {
            "private, max-age=31536000, immutable"
        } else {
            "private, no-cache"
        };
        *caching = HeaderValue::from_static(private);
    }
    let is_same = |(held, current): (&HeaderValue, &HeaderValue)| {
        let mut held = held.to_str().unwrap_or_default().split(',');
        held.any(|one| one == "*" || current == one.trim().trim_start_matches("W/"))
    };
    if held.zip(headers.get(ETAG)).is_some_and(is_same) {
        headers.remove(CONTENT_TYPE);
        headers.remove(CONTENT_LENGTH);
        *response.status_mut() = StatusCode::NOT_MODIFIED;
        *response.body_mut() = Body::empty();
    }
}
