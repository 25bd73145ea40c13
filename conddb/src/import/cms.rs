//! The SQLite files of CMS. Each of its tags becomes the folder `/<name>`.

use std::collections::{BTreeMap, HashMap};

use sagrada_text::Result;

use super::{Import, refusal, unknown_tag};
use crate::model::media::BYTES;
use crate::sql::connection::{Connection, params};
use crate::{FolderKind, Interval, Key, PayloadRef, Run, Span, Time};

/// Later than any insertion time, which is text such as `2021-05-05 05:46:34.560186`.
const NO_SNAPSHOT: &str = "9999-12-31 23:59:59.999999";

struct Tag {
    name: String,
    time_type: String,
    object_type: String,
    /// The last key that is valid; -1 if there is no end.
    end_of_validity: i64,
}

pub(super) fn read(
    file: &mut Connection,
    wanted: Option<&str>,
    has_global_tags: bool,
) -> Result<Import> {
    let mut import = Import::of(format!("the CMS file {}", file.address().shown));
    let sql = "SELECT name, time_type, object_type, end_of_validity FROM TAG ORDER BY name";
    let mut tags = file.all(sql, &[], |row| {
        Ok(Tag {
            name: row.get(0)?,
            time_type: row.get(1)?,
            object_type: row.get(2)?,
            end_of_validity: row.get(3)?,
        })
    })?;
    let mut snapshot = NO_SNAPSHOT.to_owned();
    if let Some(wanted) = wanted {
        let members;
        (members, snapshot) = select(file, wanted, &tags, has_global_tags)?;
        tags.retain(|tag| members.contains(&tag.name));
        let absent = members
            .iter()
            .filter(|name| !tags.iter().any(|tag| tag.name == **name));
        import.skipped.extend(
            absent.map(|name| format!("{name}: the global tag names it, and the file lacks it")),
        );
    }
    for tag in &tags {
        let Some(kind) = tag.kind() else {
            let reason = format!(
                "{}: its keys ({}) are neither times nor runs",
                tag.name, tag.time_type
            );
            import.skipped.push(reason);
            continue;
        };
        let intervals = tag.intervals(file, &snapshot, &mut import)?;
        import.add(&format!("/{}", tag.name), kind, intervals)?;
    }
    import
        .skipped
        .push("the payloads' streamer information: only their data is kept".to_owned());
    Ok(import)
}

/// The tags that a tag or global tag stands for, and the time of its snapshot.
fn select(
    file: &mut Connection,
    wanted: &str,
    tags: &[Tag],
    has_global_tags: bool,
) -> Result<(Vec<String>, String)> {
    if tags.iter().any(|tag| tag.name == wanted) {
        return Ok((vec![wanted.to_owned()], NO_SNAPSHOT.to_owned()));
    }
    let mut snapshots: Vec<(String, String)> = Vec::new();
    if has_global_tags {
        let sql = "SELECT name, snapshot_time FROM GLOBAL_TAG";
        snapshots = file.all(sql, &[], |row| Ok((row.get(0)?, row.get(1)?)))?;
    }
    let Some((_, snapshot)) = snapshots.iter().find(|(name, _)| name == wanted) else {
        let names = snapshots.into_iter().map(|(name, _)| name);
        let names: Vec<_> = names
            .chain(tags.iter().map(|tag| tag.name.clone()))
            .collect();
        return Err(unknown_tag(&file.address().shown, wanted, &names));
    };
    let sql = "SELECT DISTINCT tag_name FROM GLOBAL_TAG_MAP WHERE global_tag_name = $1";
    Ok((
        file.all(sql, &params![wanted], |row| row.get(0))?,
        snapshot.clone(),
    ))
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
