//! `/api/cdb_rest/`: the API of nopayloaddb, for its existing clients.

mod fields;
mod files;
mod listing;
mod lookup;
mod read;
mod shapes;
mod write;

use std::collections::HashSet;
use std::sync::Arc;

use axum::http::header::LOCATION;
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, delete, get, post, put};
use axum::{Extension, Json, Router};
use parking_lot::Mutex;
use sagrada_conddb::service::nopayloaddb::{NumberingCache, Routes};
use sagrada_text::Error;
use serde_json::{Map, Value, json};

use crate::app::App;
use crate::errors;
use crate::reply::status_of;

const ROOT: &str = "/api/cdb_rest";

/// What these routes keep between requests.
#[derive(Default)]
pub(crate) struct Memory {
    numbering: NumberingCache,
    /// The tags and folders of which the log has said that a look-up leaves them out.
    reported: Mutex<HashSet<(String, Box<[u8]>)>>,
}

/// Whether an error at this path has nopayloaddb's shape.
pub(crate) fn covers(path: &str) -> bool {
    let prefixes = [ROOT, files::DOWNLOAD, files::UPLOAD];
    prefixes.iter().any(|prefix| path.starts_with(prefix))
}

/// Old paths, new paths, and what answers at all of them.
type Twins = (
    &'static [&'static str],
    &'static [&'static str],
    MethodRouter<Arc<App>>,
);

pub(crate) fn routes() -> Router<Arc<App>> {
    let mut router = Router::new();
    for (old, new, methods) in tag_routes()
        .into_iter()
        .chain(list_routes())
        .chain(row_routes())
    {
        for (paths, routes) in [(old, Routes::Old), (new, Routes::New)] {
            for path in paths {
                let methods = methods.clone().layer(Extension(routes));
                router = router.route(&format!("{ROOT}/{path}"), methods);
            }
        }
    }
    router
        .route(&format!("{ROOT}/payloadiovs/"), get(lookup::on_old_route))
        .route(
            &format!("{ROOT}/payload-iovs/query/"),
            get(lookup::on_new_route),
        )
        .route(
            &format!("{}{{*key}}", files::DOWNLOAD),
            get(files::download),
        )
        .route(&format!("{}{{*key}}", files::UPLOAD), put(files::upload))
}

#[rustfmt::skip]
fn tag_routes() -> Vec<Twins> {
    vec![
        (&["gt"], &[], get(read::whole_tags).post(write::create_tag)),
        (&["gt/{id}"], &[], get(read::tag_by_id)),
        (&["gtstatus"], &["global-tags/statuses"], get(read::statuses).post(write::create_status)),
        (&["globalTags"], &["global-tags"], get(read::summaries)),
        (&["globalTag/{gt}"], &["global-tags/{gt}"], get(read::tag_by_name)),
        (&["gtPayloadLists/{gt}"], &["global-tags/{gt}/payload-lists"], get(read::list_names)),
        (&["cloneGlobalTag/{gt}/{new}"], &["global-tags/{gt}/clone/{new}"], post(write::clone_tag)),
        (&["gt_change_status/{gt}/{to}"], &["global-tags/{gt}/change-status/{to}"], put(write::change_status)),
        (&["deleteGlobalTag/{gt}"], &["global-tags/{gt}/delete"], delete(write::delete_tag)),
        (&["user_settings/{name}", "user_settings/{name}/"], &["settings/{name}/"], get(read::setting)),
    ]
}

#[rustfmt::skip]
fn list_routes() -> Vec<Twins> {
    vec![
        (&["pt"], &["payload-types"], get(read::types).post(write::create_type)),
        (&["deletePayloadType/{type}"], &["payload-types/{type}/delete"], delete(write::delete_type)),
        (&["pl"], &["payload-lists"], get(read::lists).post(write::create_list)),
        (&["pl/{id}"], &["payload-lists/{id}"], get(read::list)),
        (&[], &["payload-lists/by-name/{list}"], get(read::list_by_name)),
        (&["pl_attach"], &["payload-lists/attach"], put(write::attach_list)),
        (&["deletePayloadList/{list}"], &["payload-lists/{list}/delete"], delete(write::delete_list)),
    ]
}

#[rustfmt::skip]
fn row_routes() -> Vec<Twins> {
    vec![
        (&["piov"], &["payload-iovs"], get(read::rows).post(write::create_row)),
        (&["piov/{id}"], &["payload-iovs/{id}"], get(read::row)),
        (&["piov_attach"], &["payload-iovs/attach"], put(write::attach_row)),
        (&["bulk_piov"], &["payload-iovs/bulk"], post(write::add_rows)),
        (&["payloadiovs"], &["payload-iovs/query"], get(with_slash)),
        (&["deletePayloadIOV/{gt}/{type}/{*bounds}"], &["payload-iovs/{gt}/{type}/{*bounds}"], delete(write::delete_row)),
    ]
}

/// The location is relative, since a proxy may show this server below a path of its own.
async fn with_slash(uri: Uri) -> impl IntoResponse {
    let query = uri
        .query()
        .map(|query| format!("?{query}"))
        .unwrap_or_default();
    let last_step = uri.path().rsplit('/').next().unwrap_or_default();
    (
        StatusCode::MOVED_PERMANENTLY,
        [(LOCATION, format!("{last_step}/{query}"))],
    )
}

type Answer<T = Json<Value>> = Result<T, Refusal>;

/// An error with the status and the shape that nopayloaddb gives it.
pub(crate) struct Refusal {
    status: StatusCode,
    body: Value,
    error: Error,
}

impl Refusal {
    /// 400, with what is wrong under the name of each field.
    fn of_fields(faults: Map<String, Value>) -> Self {
        let body = Value::Object(faults);
        let error = Error::new(errors::BAD_REQUEST, body.to_string());
        Self {
            status: StatusCode::BAD_REQUEST,
            body,
            error,
        }
    }

    /// A name that is taken or unfit is a fault of the field `name`.
    fn of_new_name(error: Error) -> Self {
        match error.kind() {
            errors::ALREADY_EXISTS | errors::BAD_NAME => Self::of_fields(Map::from_iter([(
                "name".to_owned(),
                json!([error.message()]),
            )])),
            _ => error.into(),
        }
    }

    /// The file service is an ordinary web server, with the usual statuses.
    fn of_file(error: Error) -> Self {
        let status = status_of(&error);
        let mut refusal = Self::from(error);
        if status.is_client_error() {
            refusal.status = status;
        }
        refusal
    }

    /// Only a GET of one object says that it is missing with 404.
    fn of_get(error: Error) -> Self {
        match status_of(&error) {
            StatusCode::NOT_FOUND => Self {
                status: StatusCode::NOT_FOUND,
                ..error.into()
            },
            _ => error.into(),
        }
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        let status = match error.kind() {
            errors::BAD_REQUEST
            | errors::TOO_LARGE
            | errors::UNAUTHORIZED
            | errors::FORBIDDEN
            | errors::TOO_SLOW => status_of(&error),
            // The only status after which the C++ client tries again.
            errors::UNREACHABLE => StatusCode::GATEWAY_TIMEOUT,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self {
            status,
            body: json!({"detail": error.message()}),
            error,
        }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let mut response = (self.status, Json(self.body)).into_response();
        response.extensions_mut().insert(self.error);
        response
    }
}
