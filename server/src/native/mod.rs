//! `/api/v1/`, and its OpenAPI document.

mod chain;
mod database;
mod described;
mod query;
mod resolve;
mod resolve_chain;
mod store;
mod tag;
mod write;

use std::sync::Arc;

use axum::Router;
use axum::routing::get;
use sagrada_conddb::service::Problem;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{Content, OpenApi, Ref, ResponseBuilder};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use crate::app::App;
use crate::reply::Prepared;
pub(crate) use chain::revisions_of;
pub(crate) use query::{Query, asks_to_revalidate};
pub(crate) use store::{Detectors, detector, log_warnings};

const DESCRIPTION: &str = "A conditions database. Keys are strings, so that they stay exact in \
    JavaScript. Every route takes `database=UUID`, and then answers only if it has that database. \
    An answer with `as_of`, or by hash, is marked immutable unless `revalidate` is given; others are \
    revalidated by ETag.";

#[derive(utoipa::OpenApi)]
#[openapi(info(title = "sagrada"), components(schemas(Problem)))]
struct Document;

pub(crate) fn routes() -> Router<Arc<App>> {
    let (router, mut document) =
        OpenApiRouter::with_openapi(<Document as utoipa::OpenApi>::openapi())
            .routes(routes!(database::about))
            .routes(routes!(database::tags))
            .routes(routes!(database::log))
            .routes(routes!(database::uses))
            .routes(routes!(database::verify))
            .routes(routes!(database::page))
            .routes(routes!(database::payload))
            .routes(routes!(write::upload))
            .routes(routes!(write::transact))
            .routes(routes!(tag::version, write::write))
            .routes(routes!(tag::payload, write::put))
            .routes(routes!(resolve::resolve))
            .routes(routes!(tag::intervals))
            .routes(routes!(tag::gaps))
            .routes(routes!(tag::diff))
            .routes(routes!(tag::export))
            .routes(routes!(tag::events))
            .routes(routes!(store::object))
            .routes(routes!(store::children))
            .split_for_parts();
    complete(&mut document);
    let document = Prepared::json(&document);
    router
        .route("/api/v1", get(database::about))
        .route("/api/v1/openapi.json", get(async move || document))
}

/// Adds what all routes have in common.
fn complete(document: &mut OpenApi) {
    document.info.license = None;
    document.info.description = Some(DESCRIPTION.to_owned());
    let problem = Content::new(Some(Ref::from_schema_name("Problem")));
    let problem = ResponseBuilder::new()
        .description("An error")
        .content("application/json", problem)
        .build();
    for item in document.paths.paths.values_mut() {
        for operation in [&mut item.get, &mut item.put, &mut item.post]
            .into_iter()
            .flatten()
        {
            operation
                .responses
                .responses
                .insert("default".to_owned(), problem.clone().into());
        }
    }
    let token = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    document
        .components
        .get_or_insert_default()
        .add_security_scheme("token", token);
}
