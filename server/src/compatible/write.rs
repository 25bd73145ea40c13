//! The routes that write.

use std::sync::Arc;

use axum::Json;
use axum::extract::{FromRequest, Path, Request};
use sagrada_conddb::service::Terms;
use sagrada_conddb::service::nopayloaddb::{Catalog, NameKind, OPEN_END, PayloadIov, Routes};
use sagrada_text::{Error, Result};
use serde_json::{Value, json};

use super::fields::{Fields, LONGEST_NAME, LONGEST_TEXT};
use super::{Answer, Refusal, shapes};
use crate::access::Writer;
use crate::app::{App, Lane};
use crate::body::Received;
use crate::errors;

/// A request to write, with its body as JSON.
pub(super) struct Write {
    app: Arc<App>,
    routes: Routes,
    terms: Terms,
    body: Value,
    _room: Received,
}

impl FromRequest<Arc<App>> for Write {
    type Rejection = Refusal;

    async fn from_request(request: Request, app: &Arc<App>) -> Answer<Self> {
        let token = request
            .extensions()
            .get::<Writer>()
            .and_then(|writer| writer.0.as_ref());
        let routes = request.extensions().get().copied().unwrap_or(Routes::Old);
        let comment = format!("{} {}", request.method(), request.uri().path());
        let terms = Terms {
            comment,
            ..Terms::default()
        }
        .signed(token);
        let received = Received::of(request.into_body(), app).await?;
        let body = match received.bytes().trim_ascii() {
            [] => json!({}),
            _ => tokio::task::block_in_place(|| received.json())?,
        };
        Ok(Self {
            app: Arc::clone(app),
            routes,
            terms,
            body,
            _room: received,
        })
    }
}

impl Write {
    async fn carry_out(
        self,
        write: impl Fn(&mut Catalog<'_>) -> Result<Value> + Send + 'static,
    ) -> Result<Json<Value>> {
        let (routes, terms) = (self.routes, self.terms);
        self.app
            .run(Lane::Write, move |app| {
                app.service.write_catalog(routes, &terms, write)
            })
            .await
            .map(Json)
    }

    async fn create_name(self, kind: NameKind) -> Answer {
        let name = Fields::read(&self.body, |fields| fields.text("name", LONGEST_NAME))?;
        let created =
            self.carry_out(move |catalog| Ok(shapes::named(&catalog.create_name(kind, &name)?)));
        created.await.map_err(Refusal::of_new_name)
    }

    async fn delete(
        self,
        delete: impl Fn(&mut Catalog<'_>) -> Result<String> + Send + 'static,
    ) -> Answer {
        Ok(self
            .carry_out(move |catalog| {
                Ok(json!({"detail": format!("{} deleted.", delete(catalog)?)}))
            })
            .await?)
    }
}

pub(super) async fn create_status(write: Write) -> Answer {
    write.create_name(NameKind::Status).await
}

pub(super) async fn create_type(write: Write) -> Answer {
    write.create_name(NameKind::Type).await
}

pub(super) async fn create_tag(write: Write) -> Answer {
    let (name, status, author) = Fields::read(&write.body, |fields| {
        (
            fields.text("name", LONGEST_NAME),
            fields.text("status", LONGEST_NAME),
            fields.optional_text("author", LONGEST_NAME),
        )
    })?;
    let created = write.carry_out(move |catalog| {
        Ok(shapes::tag(&catalog.create_global_tag(
            &name,
            &status,
            author.as_deref(),
        )?))
    });
    created.await.map_err(Refusal::of_new_name)
}

/// Here alone, the status is its id.
pub(super) async fn change_status(
    Path((name, status)): Path<(String, String)>,
    write: Write,
) -> Answer {
    let changed = write.carry_out(move |catalog| {
        let tag = catalog.change_status(&name, &status)?;
        let mut shape = shapes::tag(&tag);
        shape["status"] = tag.status.id.into();
        Ok(shape)
    });
    Ok(changed.await?)
}

pub(super) async fn clone_tag(Path((source, new)): Path<(String, String)>, write: Write) -> Answer {
    let new = Fields::read(&json!({"name": new}), |fields| {
        fields.text("name", LONGEST_NAME)
    })?;
    let cloned = write.carry_out(move |catalog| {
        let tag = catalog.clone_global_tag(&source, &new)?;
        Ok(shapes::summary(&tag, shapes::counts(catalog, &tag)?))
    });
    cloned.await.map_err(Refusal::of_new_name)
}

pub(super) async fn create_list(write: Write) -> Answer {
    let payload_type = Fields::read(&write.body, |fields| {
        fields.text("payload_type", LONGEST_TEXT)
    })?;
    Ok(write
        .carry_out(move |catalog| Ok(shapes::list(&catalog.create_list(&payload_type)?)))
        .await?)
}

pub(super) async fn attach_list(write: Write) -> Answer {
    let [list, tag] = Fields::read(&write.body, |fields| {
        ["payload_list", "global_tag"].map(|name| fields.text(name, LONGEST_TEXT))
    })?;
    Ok(write
        .carry_out(move |catalog| Ok(shapes::list(&catalog.attach_list(&list, &tag)?)))
        .await?)
}

pub(super) async fn create_row(write: Write) -> Answer {
    let row = Fields::read(&write.body, |fields| PayloadIov {
        checksum: Some(fields.text("checksum", LONGEST_TEXT)),
        major_iov_end: fields.optional_end("major_iov_end"),
        minor_iov_end: fields.optional_end("minor_iov_end"),
        ..fields.row()
    })?;
    Ok(write
        .carry_out(move |catalog| Ok(shapes::row(&catalog.create_row(&row)?)))
        .await?)
}

pub(super) async fn attach_row(write: Write) -> Answer {
    let (list, id) = Fields::read(&write.body, |fields| {
        (
            fields.text("payload_list", LONGEST_TEXT),
            fields.number("piov_id"),
        )
    })?;
    Ok(write
        .carry_out(move |catalog| Ok(shapes::row(&catalog.attach_row(&list, id)?)))
        .await?)
}

pub(super) async fn add_rows(write: Write) -> Answer<()> {
    let row = |given| {
        Fields::read(given, |fields| PayloadIov {
            payload_list: Some(fields.text("payload_list", LONGEST_TEXT)),
            ..fields.row()
        })
    };
    let given = write
        .body
        .as_array()
        .ok_or_else(|| Error::new(errors::BAD_REQUEST, "the body is no array of rows"))?;
    let rows: Vec<_> = given.iter().map(row).collect::<Answer<_>>()?;
    Ok(write
        .carry_out(move |catalog| catalog.add_rows(&rows).map(|()| Value::Null))
        .await
        .map(drop)?)
}

pub(super) async fn delete_row(
    Path((tag, payload_type, bounds)): Path<(String, String, String)>,
    write: Write,
) -> Answer {
    let spelt = match write.routes {
        Routes::Old => &bounds,
        Routes::New => bounds.strip_suffix("/delete").ok_or_else(|| {
            Error::new(errors::BAD_REQUEST, "the path does not end with `/delete`")
        })?,
    };
    let numbers: Option<Vec<i64>> = spelt.split('/').map(|number| number.parse().ok()).collect();
    let bounds = match numbers.as_deref() {
        Some(&[major, minor]) => [major, minor, OPEN_END, OPEN_END],
        Some(&[major, minor, major_end, minor_end]) => [major, minor, major_end, minor_end],
        _ => {
            return Err(Error::new(
                errors::BAD_REQUEST,
                format!("`{spelt}` are not two or four integers"),
            )
            .into());
        }
    };
    write
        .delete(move |catalog| {
            Ok(format!(
                "PayloadIOV {}",
                catalog.delete_row(&tag, &payload_type, bounds)?.payload_url
            ))
        })
        .await
}

pub(super) async fn delete_list(Path(name): Path<String>, write: Write) -> Answer {
    write
        .delete(move |catalog| {
            catalog
                .delete_list(&name)
                .map(|()| format!("Payload list {name}"))
        })
        .await
}

pub(super) async fn delete_type(Path(name): Path<String>, write: Write) -> Answer {
    write
        .delete(move |catalog| {
            catalog
                .delete_type(&name)
                .map(|()| format!("Payload type {name}"))
        })
        .await
}

pub(super) async fn delete_tag(Path(name): Path<String>, write: Write) -> Answer {
    write
        .delete(move |catalog| {
            catalog
                .delete_global_tag(&name)
                .map(|()| format!("Global tag {name}"))
        })
        .await
}
