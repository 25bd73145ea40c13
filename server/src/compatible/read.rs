//! The routes that only read, but for the look-up.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Arc;

use axum::extract::{FromRequestParts, Path};
use axum::http::Uri;
use axum::http::request::Parts;
use sagrada_conddb::service::nopayloaddb::{Catalog, Listing, NameKind, Routes};
use sagrada_text::{Error, Result};
use serde::Serialize;
use serde_json::{Map, Value};

use super::listing::Query;
use super::lookup::parameter;
use super::{Refusal, shapes};
use crate::app::{App, Lane};
use crate::errors;
use crate::reply::Prepared;

type Answer = super::Answer<Prepared>;

/// The server, and the set of routes by which it is asked.
pub(super) struct Reader {
    app: Arc<App>,
    routes: Routes,
}

impl FromRequestParts<Arc<App>> for Reader {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, Infallible> {
        Ok(Self {
            app: Arc::clone(app),
            routes: parts.extensions.get().copied().unwrap_or(Routes::Old),
        })
    }
}

impl Reader {
    async fn read<T: Serialize>(
        self,
        lane: Lane,
        question: impl Fn(&mut Catalog<'_>) -> Result<T> + Send + 'static,
    ) -> Answer {
        let routes = self.routes;
        let answer = self.app.run(lane, move |app| {
            Ok(Prepared::json(&app.service.read_catalog(routes, question)?))
        });
        answer.await.map_err(Refusal::of_get)
    }
}

pub(super) async fn statuses(reader: Reader) -> Answer {
    let answer = reader.read(Lane::Read, |catalog| {
        let statuses = catalog.names(NameKind::Status)?;
        Ok(statuses.iter().map(shapes::named).collect::<Vec<_>>())
    });
    answer.await
}

pub(super) async fn types(reader: Reader, uri: Uri) -> Answer {
    let query = Query::of(&uri, &Listing::TYPES, reader.routes)?;
    let answer = reader.read(Lane::Read, move |catalog| {
        let types = catalog.select_types(&query.selection)?;
        query.answer(&types, |one| Ok(shapes::named(one)))
    });
    answer.await
}

pub(super) async fn summaries(reader: Reader, uri: Uri) -> Answer {
    let query = Query::of(&uri, &Listing::TAGS, reader.routes)?;
    if query.is_plain {
        return all_summaries(&reader.app).await;
    }
    let answer = reader.read(Lane::Read, move |catalog| {
        let tags = catalog.select_tags(&query.selection)?;
        query.answer(&tags, |tag| {
            Ok(shapes::summary(tag, shapes::counts(catalog, tag)?))
        })
    });
    answer.await
}

/// The C++ client asks for this before every look-up, so it is made once for each change.
async fn all_summaries(app: &Arc<App>) -> Answer {
    let heads = app.live.heads()?;
    if let Some(prepared) = heads.global_tags.get() {
        return Ok(prepared.clone());
    }
    let prepare = move |app: &App| {
        let mut known = app.live.counts.lock();
        if let Some(prepared) = heads.global_tags.get() {
            return Ok(prepared.clone());
        }
        let (tags, counts) = app.service.read_catalog(Routes::Old, |catalog| {
            let (tags, mut counts) = (catalog.global_tags()?, HashMap::new());
            for tag in &tags {
                let counted = known
                    .get(&tag.revision)
                    .map_or_else(|| shapes::counts(catalog, tag), |known| Ok(*known));
                counts.insert(tag.revision, counted?);
            }
            Ok((tags, counts))
        })?;
        *known = counts;
        let summaries = tags
            .iter()
            .map(|tag| shapes::summary(tag, known[&tag.revision]));
        let prepared = Prepared::json(&summaries.collect::<Vec<_>>());
        let _ = heads.global_tags.set(prepared.clone());
        Ok(prepared)
    };
    Ok(app.run(Lane::Read, prepare).await?)
}

pub(super) async fn whole_tags(reader: Reader) -> Answer {
    let answer = reader.read(Lane::Heavy, |catalog| {
        let tags = catalog.global_tags()?;
        let whole = tags.iter().map(|tag| shapes::whole_tag(catalog, tag));
        whole.collect::<Result<Vec<_>>>()
    });
    answer.await
}

pub(super) async fn tag_by_id(reader: Reader, Path(id): Path<String>) -> Answer {
    let answer = reader.read(Lane::Heavy, move |catalog| {
        let tag = catalog
            .global_tags()?
            .into_iter()
            .find(|tag| id.parse() == Ok(tag.id));
        shapes::whole_tag(catalog, &tag.ok_or_else(|| missing("global tag", &id))?)
    });
    answer.await
}

pub(super) async fn tag_by_name(reader: Reader, Path(name): Path<String>, uri: Uri) -> Answer {
    if parameter(&uri, "light").is_some_and(|light| ["1", "true"].contains(&&*light)) {
        let answer = reader.read(Lane::Read, move |catalog| {
            let tag = catalog.global_tag(&name)?;
            Ok(shapes::summary(&tag, shapes::counts(catalog, &tag)?))
        });
        return answer.await;
    }
    let answer = reader.read(Lane::Heavy, move |catalog| {
        let tag = catalog.global_tag(&name)?;
        shapes::whole_tag(catalog, &tag)
    });
    answer.await
}

pub(super) async fn lists(reader: Reader, uri: Uri) -> Answer {
    let query = Query::of(&uri, &Listing::LISTS, reader.routes)?;
    if query.is_paged() && reader.routes == Routes::New {
        let answer = reader.read(Lane::Read, move |catalog| {
            let lists = catalog.select_lists(&query.selection)?;
            query.answer(&lists, |list| Ok(shapes::counted_list(list)))
        });
        return answer.await;
    }
    // On the old route, a page has always had the rows of its lists.
    let shape = if query.is_paged() {
        shapes::counted_list
    } else {
        shapes::list
    };
    let answer = reader.read(Lane::Heavy, move |catalog| {
        let lists = catalog.select_lists(&query.selection)?;
        query.answer(&lists, |list| shapes::whole_list(catalog, list, shape))
    });
    answer.await
}

pub(super) async fn list_by_name(reader: Reader, Path(name): Path<String>) -> Answer {
    let answer = reader.read(Lane::Read, move |catalog| {
        Ok(shapes::counted_list(&catalog.list_named(&name)?))
    });
    answer.await
}

/// Here alone, the references are ids.
pub(super) async fn list(reader: Reader, Path(id): Path<String>) -> Answer {
    let answer = reader.read(Lane::Read, move |catalog| {
        let list = catalog
            .list(id.parse().unwrap_or_default())?
            .ok_or_else(|| missing("payload list", &id))?;
        let tag = list
            .global_tag
            .as_deref()
            .map(|tag| catalog.global_tag(tag))
            .transpose()?;
        let mut shape = shapes::list(&list);
        shape["global_tag"] = tag.map(|tag| tag.id).into();
        shape["payload_type"] = catalog.named(NameKind::Type, &list.payload_type)?.id.into();
        Ok(shape)
    });
    answer.await
}

pub(super) async fn list_names(reader: Reader, Path(tag): Path<String>) -> Answer {
    let answer = reader.read(Lane::Read, move |catalog| {
        let lists = catalog.lists_of(&tag)?.into_iter();
        Ok(lists
            .map(|list| (list.payload_type.clone(), Value::from(list.name())))
            .collect::<Map<_, _>>())
    });
    answer.await
}

pub(super) async fn rows(reader: Reader, uri: Uri) -> Answer {
    let (app, routes) = (Arc::clone(&reader.app), reader.routes);
    let query = Query::of(&uri, &Listing::ROWS, routes)?;
    let answer = reader.read(Lane::Heavy, move |catalog| {
        let rows = catalog.select_rows(&query.selection, &app.compatible.numbering)?;
        query.answer(&rows, |listed| {
            if query.is_paged() {
                Ok(shapes::listed_row(listed, routes))
            } else {
                Ok(shapes::row(&listed.row))
            }
        })
    });
    answer.await
}

pub(super) async fn row(reader: Reader, Path(id): Path<String>) -> Answer {
    let answer = reader.read(Lane::Read, move |catalog| {
        Ok(shapes::row(
            &catalog.row(id.parse().map_err(|_| missing("row", &id))?)?,
        ))
    });
    answer.await
}

/// Belle II's client stops without `CDB_PAYLOAD_BASE_URL`. With it, it would misread every end.
pub(super) async fn setting(Path(name): Path<String>) -> Answer {
    let message = format!(
        "there is no setting `{name}`, nor any other. This server cannot serve Belle II's client, \
         for which an end is part of its interval"
    );
    Err(Refusal::of_get(Error::new(errors::NOT_FOUND, message)))
}

fn missing(what: &str, id: &str) -> Error {
    Error::new(
        errors::UNKNOWN_FOLDER,
        format!("there is no {what} with the id {id}"),
    )
}
