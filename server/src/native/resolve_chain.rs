//! The answer of `resolve` where the index of one tag cannot give it: for a chain, and for a run
//! that stands in for a time.

use sagrada_conddb::service::exported_around;
use sagrada_conddb::{FolderKind, Lookup, PinnedTag, Point, Span, Validity};
use sagrada_text::Result;
use serde_json::{Value, json};

use crate::errors;

pub(super) fn answer(tag: &PinnedTag, point: &Point) -> Result<Value> {
    let mut common = exported_around(tag, point)?;
    let timing_run = tag.run_for_time(point)?;
    let (mut folders, mut warnings) = (Vec::new(), Vec::new());
    for folder in tag.folders() {
        let (link, lookup) = match tag.answer(&folder.path, point) {
            Err(error) if error.kind() == errors::KEY_NEEDED => {
                let needs = point.time().map_or(FolderKind::Time, |_| FolderKind::Run);
                let needs = point.keys().next().map_or(folder.kind, |_| needs);
                folders.push(json!({"folder": folder.path, "needs": needs}));
                continue;
            }
            answer => answer?,
        };
        let validity = lookup.validity();
        common = common.intersect(&validity).unwrap_or(common);
        let change = timing_run.and_then(|run| run.change_within(&folder.path, &validity));
        warnings.extend(change.map(|warning| warning.message().to_owned()));
        let (since, until) = folder.kind.bounds(&validity);
        let (payload, link) = match lookup {
            Lookup::Found(payload, _) => (Some(payload), Some(link.name())),
            _ => (None, None),
        };
        folders.push(json!({
            "folder": folder.path, "since": since, "until": until, "payload": payload, "tag": link,
        }));
    }
    // Another run has another start, and a run that is not listed has none.
    if let Some(run) = point
        .run()
        .filter(|_| point.time().is_none() && tag.lists_runs())
    {
        let whole = Span::of_runs(run.run(), Some(run.run()))?;
        let own = Validity::between(Some(whole.since()), whole.until());
        common = own.and_then(|own| own.intersect(&common)).unwrap_or(common);
    }
    let revision = tag.links().iter().map(PinnedTag::revision).max();
    let mut answer = json!({"revision": revision, "folders": folders, "warnings": warnings});
    for key in point.keys() {
        let kind = FolderKind::from(key.kind());
        let (since, until) = kind.bounds(&common);
        answer[format!("{kind}s")] = json!({"since": since, "until": until});
    }
    Ok(answer)
}
