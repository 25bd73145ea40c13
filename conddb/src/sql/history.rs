//! Reading what tags are and were.

use std::collections::BTreeSet;

use sagrada_text::{Error, Result};

use super::connection::{Connection, Row, params};
use super::schema::Header;
use super::seals::Seals;
use crate::metadata::declaration;
use crate::model::history::{LogFilter, TagVersion};
use crate::model::identity::Extent;
use crate::model::seal::{FolderDigest, Seal};
use crate::{AsOf, Folder, LogEntry, Revision, TagState, TagSummary, Time, errors};

const NO_LIMIT: Revision = Revision::new(u64::MAX);

/// A tag's last revision up to some moment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Tip {
    pub revision: Revision,
    pub time: Time,
    /// `None` if that revision deleted it.
    pub state: Option<TagState>,
}

impl Connection {
    pub(crate) fn latest_revision(&mut self) -> Result<Revision> {
        let number = self.integer("SELECT max(number) FROM revisions", &[])?;
        Ok(Revision::new(number.unsigned_abs()))
    }

    pub(crate) fn tip(&mut self, tag: &str, up_to: Option<Revision>) -> Result<Option<Tip>> {
        // In this form no planner can choose to search the revisions of other tags.
        let sql = "SELECT number, time, state, tag FROM revisions WHERE (tag, number) <= ($1, $2)
                   ORDER BY tag DESC, number DESC LIMIT 1";
        let found = self.one(sql, &params![tag, up_to.unwrap_or(NO_LIMIT)], |row| {
            Ok((row.get::<&str>(3)? == tag).then_some(tip_of(row)?))
        })?;
        Ok(found.flatten())
    }

    pub(crate) fn tags(&mut self) -> Result<Vec<TagSummary>> {
        let sql = "SELECT number, time, state, name FROM tags JOIN revisions ON number = latest";
        let tags = self.all(sql, &[], |row| {
            let (
                Tip {
                    revision,
                    time,
                    state,
                },
                name,
            ) = (tip_of(row)?, row.get(3)?);
            Ok(state.map(|state| TagSummary {
                name,
                state,
                revision,
                time,
            }))
        })?;
        let mut tags: Vec<_> = tags.into_iter().flatten().collect();
        tags.sort_by(|one, other| one.name.cmp(&other.name));
        Ok(tags)
    }

    pub(crate) fn log(
        &mut self,
        LogFilter { tag, folder }: LogFilter<'_>,
        after: Revision,
        limit: u32,
    ) -> Result<Vec<LogEntry>> {
        if let Some(tag) = tag
            && self.tip(tag, None)?.is_none()
        {
            return Err(self.unknown_tag(tag, None)?);
        }
        let of_tag = if tag.is_some() { "tag = $3" } else { "$3 = ''" };
        let of_folder = if folder.is_some() {
            "number IN (SELECT revision FROM folder_versions WHERE path IN ($4, $5)
                        OR substr(path, 1, length($4) + 1) IN ($4 || '/', $4 || ':'))"
        } else {
            "$4 <> $5"
        };
        let (tag, folder) = (tag.unwrap_or_default(), folder.unwrap_or_default());
        let folder = folder.trim_end_matches('/');
        let sql = format!(
            "SELECT number, time, tag, author, token, comment, summary FROM revisions
             WHERE number > $1 AND {of_tag} AND {of_folder} ORDER BY number LIMIT $2"
        );
        let mut entries = self.all(
            &sql,
            &params![
                after,
                i64::from(limit),
                tag,
                folder,
                &declaration::folder_of(folder)
            ],
            |row| {
                Ok(LogEntry {
                    revision: row.revision(0)?,
                    time: row.time(1)?,
                    tag: row.get(2)?,
                    author: row.get(3)?,
                    token: row.get(4)?,
                    comment: row.get(5)?,
                    summary: row.get(6)?,
                    hash: None,
                })
            },
        )?;
        let header = self.header()?;
        let seals = self.seals_of(&entries, &header)?;
        for entry in &mut entries {
            let seal = seals.get(&entry.revision);
            entry.hash = seal.and_then(|seal| seal.identity(header.is_export()));
        }
        Ok(entries)
    }

    fn seals_of(&mut self, entries: &[LogEntry], header: &Header) -> Result<Seals> {
        let mut seals = Seals::new();
        if !header.has_hashes() {
            let tags: BTreeSet<_> = entries.iter().map(|entry| &entry.tag).collect();
            for tag in tags {
                seals.extend(self.replay(tag, None)?);
            }
        } else if let Some((first, last)) = entries.first().zip(entries.last()) {
            seals = self.seals(first.revision, last.revision)?;
        }
        Ok(seals)
    }

    /// The last revision that `as_of` takes in. It is refused if later writes could change that.
    pub(crate) fn horizon(
        &mut self,
        as_of: AsOf,
        export: Option<&Extent>,
    ) -> Result<Option<Revision>> {
        match as_of {
            AsOf::Latest => Ok(None),
            AsOf::Revision(revision) => self.reached(revision, export).map(Some),
            AsOf::Exactly(id) => {
                let reached = self.reached(id.revision(), export);
                reached.map(Some).map_err(|error| match error.kind() {
                    errors::UNKNOWN_REVISION => error.with_note(
                        "it may be an older copy, a standby that lags, or restored from a backup",
                    ),
                    _ => error,
                })
            }
            AsOf::Time(time) => {
                match export {
                    Some(export) if time > export.time => {
                        let reason = format!("it has only reached {}", export.time.to_iso());
                        return Err(self.not_reached(&time.to_iso(), &reason));
                    }
                    Some(_) => {}
                    None => self.settle(time)?,
                }
                let sql =
                    "SELECT number FROM revisions WHERE time <= $1 ORDER BY time DESC LIMIT 1";
                let number = self.integer(sql, &params![time])?;
                Ok(Some(Revision::new(number.unsigned_abs())))
            }
        }
    }

    fn reached(&mut self, revision: Revision, export: Option<&Extent>) -> Result<Revision> {
        let latest = export.map_or_else(|| self.latest_revision(), |export| Ok(export.revision))?;
        if revision <= latest {
            return Ok(revision);
        }
        let mut reason = format!("it has only reached revision {latest}");
        if let Some(standby) = self.standby()? {
            reason += &format!(", and is a standby that {}", standby.progress());
        }
        Err(self.not_reached(&revision.to_string(), &reason))
    }

    /// A tag at one moment, checked against the hash of that revision.
    pub(crate) fn version(&mut self, tag: &str, as_of: AsOf) -> Result<TagVersion> {
        let header = self.header()?;
        self.version_under(&header, tag, as_of)
    }

    pub(super) fn version_under(
        &mut self,
        header: &Header,
        tag: &str,
        as_of: AsOf,
    ) -> Result<TagVersion> {
        let up_to = self.horizon(as_of, header.identity.export.as_ref())?;
        let listed = self.integer("SELECT latest FROM tags WHERE name = $1", &params![tag])?;
        let Some(Tip {
            revision,
            time,
            state: Some(state),
        }) = self.tip(tag, up_to)?
        else {
            return Err(self.unknown_tag(tag, up_to)?);
        };
        let seal = if header.has_hashes() {
            let (seal, listed) = (self.seal(revision)?, Revision::new(listed.unsigned_abs()));
            self.check_none_skipped(tag, (revision, &seal), up_to, listed)?;
            Some(seal)
        } else {
            self.replay(tag, None)?.remove(&revision)
        };
        let folders = self.folders(tag, Some(revision))?;
        let digest = FolderDigest::of(&folders);
        let is_sound =
            |seal: &Seal| *seal == Seal::new(tag, revision, Some(state), digest, seal.previous);
        let seal = seal.filter(is_sound).ok_or_else(|| {
            self.damage(&format!(
                "the folders of the tag `{tag}` do not match the hash of revision {revision}"
            ))
        })?;
        let mut version = TagVersion {
            name: tag.to_owned(),
            revision,
            time,
            state,
            folders,
            hash: seal.identity(header.is_export()),
            checksum: None,
        };
        version.checksum = Some(version.checksum_with(digest));
        if let AsOf::Exactly(wanted) = as_of {
            version.require(wanted, &self.address().shown)?;
        }
        Ok(version)
    }

    /// The folders by path. Each takes a few steps in an index, however long its history.
    pub(crate) fn folders(&mut self, tag: &str, up_to: Option<Revision>) -> Result<Vec<Folder>> {
        let columns = ["kind", "root", "intervals"].map(|column| {
            format!(
                "(SELECT {column} FROM folder_versions v WHERE v.tag = f.tag AND v.path = f.path
                  AND revision <= $2 ORDER BY revision DESC LIMIT 1)"
            )
        });
        let sql = format!(
            "SELECT path, {} FROM folders f WHERE tag = $1",
            columns.join(", ")
        );
        let folders = self.all(&sql, &params![tag, up_to.unwrap_or(NO_LIMIT)], |row| {
            row.folder()
        })?;
        let mut folders: Vec<_> = folders.into_iter().flatten().collect();
        folders.sort_by(|one, other| one.path.cmp(&other.path));
        Ok(folders)
    }

    /// One folder as it is now.
    pub(crate) fn folder(&mut self, tag: &str, path: &str) -> Result<Option<Folder>> {
        let sql =
            "SELECT path, kind, root, intervals FROM folder_versions WHERE tag = $1 AND path = $2
                   ORDER BY revision DESC LIMIT 1";
        Ok(self
            .one(sql, &params![tag, path], |row| row.folder())?
            .flatten())
    }

    /// The error for a tag that did not exist at a revision, or does not now.
    pub(crate) fn unknown_tag(&mut self, tag: &str, up_to: Option<Revision>) -> Result<Error> {
        let url = self.address().shown.clone();
        let error = Error::new(
            errors::UNKNOWN_TAG,
            match up_to {
                Some(revision) => format!("{url} has no tag `{tag}` as of revision {revision}"),
                None => format!("{url} has no tag `{tag}`"),
            },
        );
        if let Some(Tip { revision, .. }) = self.tip(tag, up_to)? {
            let before = revision.number() - 1;
            return Ok(error
                .with_note(format!("revision {revision} deleted it"))
                .with_hint(format!(
                    "read it with `--as-of {before}`, or bring it back with `db revert {before}`"
                )));
        }
        let first = self.integer("SELECT created FROM tags WHERE name = $1", &params![tag])?;
        if first > 0 {
            return Ok(
                error.with_hint(format!("the first revision of it that is there is {first}"))
            );
        }
        let tags = self.tags()?;
        let names: Vec<_> = tags.iter().map(|tag| tag.name.as_str()).collect();
        let hint = match names.len() {
            1..=8 => format!("its tags are {}", names.join(", ")),
            _ => "`sagrada db tags` lists the tags".to_owned(),
        };
        Ok(error.with_hint(hint).suggesting(tag, names))
    }
}

fn tip_of(row: &Row<'_>) -> Result<Tip> {
    Ok(Tip {
        revision: row.revision(0)?,
        time: row.time(1)?,
        state: row.one_of(2, &TagState::ALL, TagState::name)?,
    })
}
