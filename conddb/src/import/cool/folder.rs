//! One folder of COOL, which becomes a folder for each of its channels.

use std::collections::BTreeMap;

use sagrada_payload::Stored;
use sagrada_text::Result;

use super::payload::{Field, Fields};
use crate::import::{Import, refusal};
use crate::sql::connection::{Connection, params};
use crate::{FolderKind, Interval, Key, Run, Time, guess_media_type};

/// Which of a folder's rows to read.
#[derive(Clone, Copy)]
pub(super) enum Version {
    Head,
    Tag(i64),
}

pub(super) struct CoolFolder {
    pub node: i64,
    pub path: String,
    pub is_multi_version: bool,
    kind: FolderKind,
    layout: Layout,
    specification: String,
    /// LHCb keeps a text document in each field; others keep records of numbers.
    holds_documents: bool,
    /// Whether it is ATLAS's, whose texts are in any format that their authors like.
    is_from_athena: bool,
    iov_table: String,
    tagged_table: String,
}

/// Where the payloads are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Layout {
    Inline,
    Separate,
    /// Several rows for each interval.
    Vector,
}

/// An interval as COOL has it.
struct Object {
    id: i64,
    channel: i64,
    since: i64,
    until: i64,
}

impl CoolFolder {
    pub(super) fn all(file: &mut Connection, nodes: &str) -> Result<Vec<Self>> {
        let sql = format!(
            "SELECT NODE_ID, NODE_FULLPATH, FOLDER_VERSIONING, coalesce(NODE_DESCRIPTION, ''),
                    NODE_SCHEMA_VERSION, FOLDER_PAYLOADSPEC, FOLDER_IOVTABLENAME,
                    coalesce(FOLDER_IOV2TAGTABLENAME, '')
             FROM {nodes} WHERE NODE_ISLEAF ORDER BY NODE_FULLPATH"
        );
        file.all(&sql, &[], |row| {
            let (description, specification): (&str, String) = (row.get(3)?, row.get(5)?);
            let is_by_run = description.contains("<timeStamp>run-");
            Ok(Self {
                node: row.get(0)?,
                path: row.get(1)?,
                is_multi_version: row.get::<i64>(2)? == 1,
                kind: if is_by_run {
                    FolderKind::Run
                } else {
                    FolderKind::Time
                },
                layout: match row.get::<&str>(4)? {
                    "2.8.0" => Layout::Separate,
                    "2.9.0" => Layout::Vector,
                    _ => Layout::Inline,
                },
                holds_documents: description.contains("<storage_type=")
                    || specification.starts_with("data:String"),
                is_from_athena: description.contains("<typeName>"),
                specification,
                iov_table: row.get(6)?,
                tagged_table: row.get(7)?,
            })
        })
    }

    pub(super) fn has_data(&self, file: &mut Connection, version: Version) -> Result<bool> {
        Ok(!self.objects(file, version)?.is_empty())
    }

    /// `directory` is where its channels will land.
    pub(super) fn read(
        &self,
        file: &mut Connection,
        version: Version,
        directory: &str,
        import: &mut Import,
    ) -> Result<()> {
        let fields = Fields::parse(&self.specification)?;
        let sql = self.payload_query(&fields);
        let objects = self.objects(file, version)?;
        if objects.is_empty() {
            import
                .skipped
                .push(format!("{}: it has no intervals", self.path));
        }
        // An update may hold channel 0 alone. Only documents are mostly named without a channel.
        let has_channels =
            !self.is_text(&fields) || objects.iter().any(|object| object.channel != 0);
        let mut folders: BTreeMap<String, Vec<Interval>> = BTreeMap::new();
        for object in objects {
            let since = self
                .key(object.since)
                .filter(|_| object.since < object.until);
            let (Some(since), until) = (since, self.key(object.until)) else {
                import.skipped.push(format!(
                    "{}: the object {} is valid from {} until {}, which is no range",
                    self.path, object.id, object.since, object.until
                ));
                continue;
            };
            for (path, bytes) in self.documents(file, &sql, &fields, object.id)? {
                let media_type = self.media_type(&fields, &format!("{directory}{path}"), &bytes);
                let payload = import.batch.store(&bytes, media_type)?;
                if object.channel == 0 && !folders.contains_key(&path) {
                    import.channel_zero.push(path.clone());
                }
                let interval = Interval::new(since, until, payload);
                // References name a channel as `path:N`, and channel 0 also as the plain path.
                let numbered = has_channels.then(|| format!("{path}:{}", object.channel));
                for path in numbered
                    .into_iter()
                    .chain((object.channel == 0).then_some(path))
                {
                    folders.entry(path).or_default().push(interval.clone());
                }
            }
        }
        folders
            .into_iter()
            .try_for_each(|(path, intervals)| import.add(&path, self.kind, intervals))
    }

    fn objects(&self, file: &mut Connection, version: Version) -> Result<Vec<Object>> {
        let mut select = |table: &str, condition: &str, tag: i64| {
            let sql = format!(
                "SELECT OBJECT_ID, CHANNEL_ID, IOV_SINCE, IOV_UNTIL FROM {} WHERE {condition} ORDER BY IOV_SINCE",
                quoted(table)
            );
            file.all(&sql, &params![tag], |row| {
                Ok(Object {
                    id: row.get(0)?,
                    channel: row.get(1)?,
                    since: row.get(2)?,
                    until: row.get(3)?,
                })
            })
        };
        let current = "USER_TAG_ID = $1 AND NEW_HEAD_ID = 0";
        match version {
            Version::Head => select(&self.iov_table, current, 0),
            Version::Tag(tag) => match select(&self.tagged_table, "TAG_ID = $1", tag)? {
                // A tag that users write to directly is no snapshot of HEAD.
                snapshot if snapshot.is_empty() => select(&self.iov_table, current, tag),
                snapshot => Ok(snapshot),
            },
        }
    }

    /// `None` for the open end. A run is in the high 32 bits, and its luminosity block in the low.
    fn key(&self, packed: i64) -> Option<Key> {
        match self.kind {
            _ if packed == i64::MAX => None,
            FolderKind::Run => Run::new(packed >> 32, packed & 0xFFFF_FFFF).map(Key::Run),
            _ => Some(Time::from_nanos(packed).into()),
        }
    }

    fn payload_query(&self, fields: &Fields) -> String {
        let columns: Vec<_> = fields.0.iter().map(|field| quoted(&field.name)).collect();
        let stem = self
            .iov_table
            .strip_suffix("IOVS")
            .unwrap_or(&self.iov_table);
        let (iovs, payloads) = (quoted(&self.iov_table), quoted(&format!("{stem}PAYLOAD")));
        let rows = match self.layout {
            Layout::Inline => format!("{iovs} WHERE OBJECT_ID = $1"),
            Layout::Separate => {
                format!("{iovs} JOIN {payloads} USING (PAYLOAD_ID) WHERE OBJECT_ID = $1")
            }
            Layout::Vector => format!(
                "{iovs} JOIN {payloads} USING (PAYLOAD_SET_ID) WHERE OBJECT_ID = $1 ORDER BY PAYLOAD_ITEM_ID"
            ),
        };
        format!("SELECT {} FROM {rows}", columns.join(", "))
    }

    fn is_text(&self, fields: &Fields) -> bool {
        self.holds_documents && self.layout != Layout::Vector && fields.0.iter().all(Field::is_text)
    }

    fn media_type(&self, fields: &Fields, path: &str, bytes: &[u8]) -> &'static str {
        if !self.is_text(fields) {
            return guess_media_type("record.json", bytes);
        }
        let guessed = guess_media_type(path, bytes);
        // What only looks like a condition is served to jobs as the text that it is.
        if self.is_from_athena && !is_readable(path, guessed, bytes) {
            return "text/plain";
        }
        guessed
    }

    /// The payloads of one object, each with the path that it belongs at.
    fn documents(
        &self,
        file: &mut Connection,
        sql: &str,
        fields: &Fields,
        id: i64,
    ) -> Result<Vec<(String, Vec<u8>)>> {
        let documents = if self.is_text(fields) {
            file.one(sql, &params![id], |row| fields.documents(&self.path, row))?
        } else {
            let rows = file.all(sql, &params![id], |row| fields.values(row))?;
            let json = match self.layout {
                Layout::Vector => Some(fields.set(rows)),
                Layout::Inline | Layout::Separate => {
                    rows.last().map(|values| fields.record(values))
                }
            };
            json.map(|json| vec![(self.path.clone(), json.into_bytes())])
        };
        documents.ok_or_else(|| {
            refusal(
                format!("the object {id} has no payload"),
                "the file is incomplete; copy it again",
            )
        })
    }
}

/// Whether a tag would take these bytes into `folder`.
fn is_readable(folder: &str, media_type: &str, bytes: &[u8]) -> bool {
    let stored = Stored {
        folder,
        name: folder,
        media_type,
        bytes: &bytes.into(),
        declaration: None,
    };
    stored.check(&drop).is_ok()
}

/// A name from the file, as a SQL identifier. In double quotes, SQLite would take the name of a
/// missing column for a string.
pub(super) fn quoted(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}
