//! The SQLite files of CMS. Each of its tags becomes the folder `/<name>`; or, by record, each
//! entry of a global tag becomes `/<record>` or `/<record>/<label>`.

use std::collections::{BTreeMap, HashMap};

use sagrada_text::Result;

use super::{Import, ImportOptions, refusal, unknown_tag};
use crate::model::folder::check_path;
use crate::model::media::BYTES;
use crate::sql::connection::{Connection, params};
use crate::{FolderKind, Interval, Key, PayloadRef, Run, Span, Time};

/// Later than any insertion time, which is text such as `2021-05-05 05:46:34.560186`.
const NO_SNAPSHOT: &str = "9999-12-31 23:59:59.999999";

/// How the empty label is stored.
const NO_LABEL: &str = "-";

struct GlobalTag {
    name: String,
    snapshot: String,
}

struct Tag {
    name: String,
    time_type: String,
    object_type: String,
    /// The last key that is valid; -1 if there is no end.
    end_of_validity: i64,
}

/// What to read of a file.
struct Selection {
    /// For each tag's name, the folders that it becomes.
    folders: BTreeMap<String, Vec<String>>,
    /// Rows that were inserted later do not count.
    snapshot: String,
}

pub(super) fn read(
    file: &mut Connection,
    options: &ImportOptions,
    has_global_tags: bool,
) -> Result<Import> {
    let mut import = Import::of(format!("the CMS file {}", file.address().shown));
    let sql = "SELECT name, time_type, object_type, end_of_validity FROM TAG ORDER BY name";
    let tags = file.all(sql, &[], |row| {
        Ok(Tag {
            name: row.get(0)?,
            time_type: row.get(1)?,
            object_type: row.get(2)?,
            end_of_validity: row.get(3)?,
        })
    })?;
    let mut global_tags = Vec::new();
    if has_global_tags {
        let sql = "SELECT name, snapshot_time FROM GLOBAL_TAG";
        global_tags = file.all(sql, &[], |row| {
            Ok(GlobalTag {
                name: row.get(0)?,
                snapshot: row.get(1)?,
            })
        })?;
    }
    let wanted = options.from_tag.as_deref();
    let selection = if options.by_record {
        select_by_record(file, wanted, &global_tags, &mut import)?
    } else {
        select_by_name(file, wanted, &tags, &global_tags, &mut import)?
    };
    for (name, paths) in &selection.folders {
        let Some(tag) = tags.iter().find(|tag| tag.name == *name) else {
            import.skipped.push(format!(
                "{name}: the global tag names it, and the file lacks it"
            ));
            continue;
        };
        let Some(kind) = tag.kind() else {
            let reason = format!(
                "{name}: its keys ({}) are neither times nor runs",
                tag.time_type
            );
            import.skipped.push(reason);
            continue;
        };
        let intervals = tag.intervals(file, &selection.snapshot, &mut import)?;
        for path in paths {
            import.add(path, kind, intervals.clone())?;
        }
    }
    import
        .skipped
        .push("the payloads' streamer information: only their data is kept".to_owned());
    Ok(import)
}

/// One tag, those of a global tag, or all.
fn select_by_name(
    file: &mut Connection,
    wanted: Option<&str>,
    tags: &[Tag],
    global_tags: &[GlobalTag],
    import: &mut Import,
) -> Result<Selection> {
    let all = || tags.iter().map(|tag| tag.name.clone());
    let Some(wanted) = wanted else {
        if !global_tags.is_empty() {
            import.skipped.push(
                "the global tags, with their records and labels: `--from-tag` and `--by-record` read one".to_owned(),
            );
        }
        return Ok(Selection::by_name(all(), NO_SNAPSHOT));
    };
    if all().any(|name| name == wanted) {
        return Ok(Selection::by_name([wanted.to_owned()], NO_SNAPSHOT));
    }
    let Some(global_tag) = global_tags.iter().find(|tag| tag.name == wanted) else {
        let names = global_tags.iter().map(|tag| tag.name.clone());
        let names: Vec<_> = names.chain(all()).collect();
        return Err(unknown_tag(&file.address().shown, wanted, &names));
    };
    import.skipped.push(format!(
        "the mapping of {wanted} from records and labels to tags: it is not kept; `--by-record` \
         names the folders by it"
    ));
    let sql = "SELECT tag_name FROM GLOBAL_TAG_MAP WHERE global_tag_name = $1";
    let members = file.all(sql, &params![wanted], |row| row.get(0))?;
    Ok(Selection::by_name(members, &global_tag.snapshot))
}

/// The tags of a global tag, each under all the names by which a CMS job asks for it.
fn select_by_record(
    file: &mut Connection,
    wanted: Option<&str>,
    global_tags: &[GlobalTag],
    import: &mut Import,
) -> Result<Selection> {
    let global_tag = choose_global_tag(&file.address().shown, wanted, global_tags)?;
    if wanted.is_none() {
        import
            .notes
            .push(format!("took {}, the only global tag", global_tag.name));
    }
    let sql = "SELECT record, coalesce(label, ''), tag_name FROM GLOBAL_TAG_MAP
               WHERE global_tag_name = $1 ORDER BY record, label";
    let entries: Vec<(String, String, String)> =
        file.all(sql, &params![&global_tag.name], |row| {
            Ok((row.get(0)?, row.get(1)?, row.get(2)?))
        })?;
    let mut tag_at = HashMap::new();
    let mut folders: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (record, label, tag) in entries {
        let path = match label.as_str() {
            "" | NO_LABEL => format!("/{record}"),
            _ => format!("/{record}/{label}"),
        };
        if check_path(&path).is_err() {
            import
                .skipped
                .push(format!("{path:?}: no folder can have that name"));
        } else if let Some(other) = tag_at.insert(path.clone(), tag.clone()) {
            let message = format!(
                "{} gives {path} both the tags {other} and {tag}",
                global_tag.name
            );
            return Err(refusal(
                message,
                "leave `--by-record` out to import each under its name",
            ));
        } else {
            folders.entry(tag).or_default().push(path);
        }
    }
    Ok(Selection {
        folders,
        snapshot: global_tag.snapshot.clone(),
    })
}

fn choose_global_tag<'a>(
    file: &str,
    wanted: Option<&str>,
    all: &'a [GlobalTag],
) -> Result<&'a GlobalTag> {
    match (wanted, all) {
        (_, []) => Err(refusal(
            format!("{file} has no global tag, and only those name records"),
            "leave `--by-record` out",
        )),
        (None, [only]) => Ok(only),
        _ => {
            let found = all.iter().find(|tag| Some(tag.name.as_str()) == wanted);
            found.ok_or_else(|| {
                let names: Vec<_> = all.iter().map(|tag| tag.name.clone()).collect();
                unknown_tag(file, wanted.unwrap_or_default(), &names)
                    .with_note("with `--by-record`, only global tags count")
            })
        }
    }
}

impl Selection {
    fn by_name(tags: impl IntoIterator<Item = String>, snapshot: &str) -> Self {
        let with_path = |name: String| (name.clone(), vec![format!("/{name}")]);
        Self {
            folders: tags.into_iter().map(with_path).collect(),
            snapshot: snapshot.to_owned(),
        }
    }
}

impl Tag {
    fn kind(&self) -> Option<FolderKind> {
        self.key(0).map(FolderKind::of)
    }

    /// A luminosity block is packed as run and block, and a time as seconds and ns, 32 bits each.
    fn key(&self, packed: u64) -> Option<Key> {
        let (high, low) = (i64::from((packed >> 32) as u32), i64::from(packed as u32));
        match self.time_type.as_str() {
            "Run" => Run::new(packed.try_into().unwrap_or(i64::MAX), 0).map(Key::Run),
            "Lumi" => Run::new(high, low).map(Key::Run),
            "Time" => Some(Time::from_nanos(high * 1_000_000_000 + low).into()),
            _ => None,
        }
    }

    fn intervals(
        &self,
        file: &mut Connection,
        snapshot: &str,
        import: &mut Import,
    ) -> Result<Vec<Interval>> {
        let sql = "SELECT since, payload_hash FROM IOV WHERE tag_name = $1 AND insertion_time <= $2
                   ORDER BY insertion_time";
        let rows = file.all(sql, &params![&self.name, snapshot], |row| {
            Ok(self
                .key(row.get::<i64>(0)?.cast_unsigned())
                .zip(Some(row.get::<String>(1)?)))
        })?;
        // Of two rows with one start, the later insertion wins.
        let mut starts = BTreeMap::new();
        starts.extend(rows.into_iter().flatten());
        let end = self
            .end_of_validity
            .cast_unsigned()
            .checked_add(1)
            .and_then(|end| self.key(end));
        let next_starts = starts.keys().skip(1).copied().map(Some).chain([None]);

        let mut stored = HashMap::new();
        let mut intervals = Vec::new();
        for ((since, hash), until) in starts.iter().zip(next_starts) {
            let Some(valid) = Span::new(*since, end) else {
                import.skipped.push(format!(
                    "{} from {since}: it starts after the tag's end",
                    self.name
                ));
                continue;
            };
            if !stored.contains_key(hash) {
                stored.insert(hash, self.payload(file, hash, import)?);
            }
            let payload = stored[hash].clone();
            let interval = Interval {
                since: *since,
                until,
                until_next: true,
                payload,
            };
            intervals.extend(interval.clipped(&valid));
        }
        Ok(intervals)
    }

    fn payload(
        &self,
        file: &mut Connection,
        hash: &str,
        import: &mut Import,
    ) -> Result<PayloadRef> {
        let media_type = format!("{BYTES}; object-type={:?}", self.object_type);
        let sql = "SELECT data FROM PAYLOAD WHERE hash = $1";
        let payload = file.one(sql, &params![hash], |row| {
            import.batch.store(row.get(0)?, &media_type)
        })?;
        payload.ok_or_else(|| {
            let message = format!(
                "the tag {} needs the payload {hash}, which {} lacks",
                self.name, import.source
            );
            refusal(message, "the file is incomplete; export it again")
        })
    }
}
