//! The objects of nopayloaddb as JSON.

use chrono::DateTime;
use sagrada_conddb::Time;
use sagrada_conddb::service::nopayloaddb::{
    Catalog, GlobalTag, List, ListedRow, Named, PayloadIov, Routes,
};
use sagrada_text::Result;
use serde_json::{Value, json};

/// UTC with no zone, to the microsecond.
fn time(time: Time) -> String {
    let exact = DateTime::from_timestamp_nanos(time.nanos())
        .to_rfc3339_opts(chrono::SecondsFormat::Micros, true);
    exact.trim_end_matches('Z').to_owned()
}

pub(super) fn named(named: &Named) -> Value {
    json!({"id": named.id, "name": named.name, "created": time(named.created)})
}

pub(super) fn tag(tag: &GlobalTag) -> Value {
    json!({
        "id": tag.id,
        "name": tag.name,
        "author": tag.author,
        "status": tag.status.name,
        "created": time(tag.created),
        "updated": time(tag.updated),
    })
}

/// How many lists and rows a tag has.
pub(super) fn counts(catalog: &mut Catalog<'_>, tag: &GlobalTag) -> Result<(usize, u64)> {
    let lists = catalog.lists_of(&tag.name)?;
    Ok((
        lists.len(),
        lists.iter().map(|list| list.folder.intervals).sum(),
    ))
}

pub(super) fn summary(of: &GlobalTag, (lists, rows): (usize, u64)) -> Value {
    let mut summary = tag(of);
    summary["payload_lists_count"] = lists.into();
    summary["payload_iov_count"] = rows.into();
    summary
}

pub(super) fn list(list: &List) -> Value {
    json!({
        "id": list.id,
        "name": list.name(),
        "global_tag": list.global_tag,
        "payload_type": list.payload_type,
        "created": time(list.created),
    })
}

pub(super) fn counted_list(of: &List) -> Value {
    let mut counted = list(of);
    counted["iov_count"] = of.folder.intervals.into();
    counted
}

/// A row on a page. The old routes have always given `comb_iov` there too.
pub(super) fn listed_row(listed: &ListedRow, routes: Routes) -> Value {
    let mut shape = row(&listed.row);
    shape["global_tag"] = listed.global_tag().into();
    shape["payload_type"] = listed.payload_type().into();
    if let (Routes::New, Some(members)) = (routes, shape.as_object_mut()) {
        members.retain(|name, _| name != "comb_iov");
    }
    shape
}

pub(super) fn row(row: &PayloadIov) -> Value {
    let [major, minor, major_end, minor_end] = row.bounds();
    json!({
        "id": row.id,
        "payload_url": row.payload_url,
        "checksum": row.checksum,
        "major_iov": major,
        "minor_iov": minor,
        "comb_iov": format!("{major}.{minor:019}"),
        "major_iov_end": major_end,
        "minor_iov_end": minor_end,
        "payload_list": row.payload_list,
        "inserted": row.inserted.map(time),
    })
}

/// A large tag as one `Value` would take ten times the room of its text.
type Rendered = Box<serde_json::value::RawValue>;

/// An object with one more member, which is a list.
fn with_list(
    object: &Value,
    name: &str,
    items: impl Iterator<Item = Result<String>>,
) -> Result<Rendered> {
    let mut text = object.to_string();
    text.pop();
    text += &format!(",\"{name}\":[");
    for (index, item) in items.enumerate() {
        text.extend([if index == 0 { "" } else { "," }, &item?]);
    }
    Ok(serde_json::value::RawValue::from_string(text + "]}").expect("the pieces are JSON"))
}

/// A list in the given shape, with its rows.
pub(super) fn whole_list(
    catalog: &mut Catalog<'_>,
    of: &List,
    shape: fn(&List) -> Value,
) -> Result<Rendered> {
    let rows = catalog.rows_of(of)?;
    with_list(
        &shape(of),
        "payload_iov",
        rows.iter().map(|one| Ok(row(one).to_string())),
    )
}

pub(super) fn whole_tag(catalog: &mut Catalog<'_>, of: &GlobalTag) -> Result<Rendered> {
    let mut whole = tag(of);
    whole["status"] = named(&of.status);
    whole["status"]["description"] = Value::Null;
    let lists = catalog.lists_of(&of.name)?;
    with_list(
        &whole,
        "payload_lists",
        lists
            .iter()
            .map(|one| Ok(whole_list(catalog, one, list)?.get().to_owned())),
    )
}
