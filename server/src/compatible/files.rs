//! The file service that stands beside nopayloaddb, as its Python client uses it.

use axum::Json;
use axum::body::Body;
use axum::extract::{Path, State};
use sagrada_conddb::service::Terms;
use sagrada_conddb::service::nopayloaddb::{Routes, hash_in_key};
use sagrada_text::Error;
use serde_json::json;

use super::{Answer, Refusal};
use crate::app::{Lane, Shared};
use crate::body::Received;
use crate::errors;
use crate::reply::Prepared;

pub(super) const DOWNLOAD: &str = "/dbstore/";
pub(super) const UPLOAD: &str = "/upload/";

pub(super) async fn download(State(app): Shared, Path(key): Path<String>) -> Answer<Prepared> {
    if let Some(hash) = hash_in_key(&key) {
        let bytes = app.object(hash).await.map_err(Refusal::of_file)?;
        return Ok(Prepared::bytes(bytes, &hash).forever());
    }
    let hash = app.run(Lane::Read, move |app| {
        let service = &app.service;
        let hash = service.read_catalog(Routes::New, |catalog| catalog.file(&key))?;
        hash.ok_or_else(|| {
            let message = format!(
                "there is no file `{key}`: this server has those that were uploaded to it, \
                 and not the external files that rows name"
            );
            Error::new(errors::UNKNOWN_PAYLOAD, message)
        })
    });
    let hash = hash.await.map_err(Refusal::of_file)?;
    Ok(Prepared::bytes(app.object(hash).await?, &hash))
}

/// Like a row that is not attached, a file changes no tag, so any writer may add one.
pub(super) async fn upload(State(app): Shared, Path(key): Path<String>, body: Body) -> Answer {
    let body = Received::of(body, &app).await?;
    let size = body.bytes().len();
    let file = app.run(Lane::Write, move |app| {
        let service = &app.service;
        service.write_catalog(Routes::New, &Terms::default(), |catalog| {
            catalog.upload(&key, body.bytes())
        })
    });
    let file = file.await.map_err(Refusal::of_file)?;
    Ok(Json(
        json!({"payload_url": file.url, "checksum": file.checksum, "size": size}),
    ))
}
