//! The web page, and the routes under `/page/` that only it uses. They change with it.

mod conditions;
mod event;
mod geometry;
mod request;
mod scene;
mod validation;

use std::sync::{Arc, LazyLock};

use axum::Router;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::Response;
use axum::response::sse::Event;
use axum::routing::get;
use futures_util::stream;
use serde_json::json;

use crate::app::{App, Shared};
use crate::reply::{Answer, Prepared};
use crate::streams;
pub(crate) use request::AnswerCache;

/// They hold nothing of the database, and a browser must have them to ask for a token.
pub(crate) const FILES: [&str; 3] = ["/", "/page/app.js", "/page/app.css"];

const WITHOUT_PAGE: &str = "<!DOCTYPE html><html lang=\"en\"><title>sagrada</title><h1>sagrada</h1>\
    <p>This program was built without its web page. Install Node.js with npm, run \
    <code>cargo clean -p sagrada-web</code> in a checkout, and build or install it again.\
    <p>All else works: the <a href=\"api/v1/openapi.json\">API</a> is under <code>/api/v1/</code>.";

pub(crate) fn routes() -> Router<Arc<App>> {
    static PREPARED: LazyLock<[Prepared; 3]> = LazyLock::new(|| {
        let html = if sagrada_web::SCRIPT.is_empty() {
            WITHOUT_PAGE
        } else {
            sagrada_web::HTML
        };
        [
            Prepared::file(html, "text/html; charset=utf-8"),
            Prepared::file(sagrada_web::SCRIPT, "text/javascript; charset=utf-8"),
            Prepared::file(sagrada_web::STYLE, "text/css; charset=utf-8"),
        ]
    });
    let files = FILES.into_iter().enumerate();
    files
        .fold(Router::new(), |router, (index, path)| {
            router.route(path, get(async move || PREPARED[index].clone()))
        })
        .route("/page/about", get(about))
        .route("/page/revisions", get(revisions))
        .route("/page/search", get(geometry::search))
        .route("/page/scene", get(geometry::scene))
        .route("/page/moves", get(geometry::moves))
        .route("/page/moments", get(geometry::moments))
        .route("/page/folders", get(conditions::folders))
        .route("/page/numbers", get(conditions::numbers))
        .route("/page/series", get(conditions::series))
        .route("/page/check", get(validation::check))
        .route("/page/overlaps", get(validation::overlaps))
        .route("/page/fault", get(validation::fault))
        .route("/page/map", get(validation::map))
        .route("/page/slice", get(validation::slice))
        .route("/page/event", get(event::event))
}

async fn about(State(app): Shared) -> Prepared {
    let settings = &app.settings;
    let events = settings.events.as_ref();
    Prepared::json(&json!({
        "database": app.database().uuid(),
        "hasDetector": settings.detector.is_some(),
        "isNominal": settings.view.is_nominal(),
        "events": events.map(|file| json!({"file": file.path().file_name().map(|name| name.to_string_lossy()), "count": file.events()})),
    }))
}

/// The database's last revision: at once, and after each write to any tag.
async fn revisions(State(app): Shared, headers: HeaderMap) -> Answer<Response> {
    let revisions = stream::unfold((app.live.subscribe(), None), async |(mut heads, told)| {
        let now = heads
            .wait_for(|heads| Some(heads.watermark.revision) != told)
            .await
            .ok()?
            .watermark
            .revision;
        Some((Event::default().data(now.to_string()), (heads, Some(now))))
    });
    Ok(streams::events(app, headers, revisions)?)
}
