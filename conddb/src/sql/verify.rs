//! Checking every hash and invariant of a database, through all of its history.

use std::collections::HashMap;

use sagrada_text::Result;

use super::connection::Connection;
use super::schema::Header;
use crate::pages::{Link, Page, Pages};
use crate::{FolderKind, Hash, Interval, Key, Revision, Verification, errors};

/// What a parent must know of the intervals below a page.
#[derive(Clone, Copy)]
struct Stretch {
    since: Key,
    until: Option<Key>,
    until_next: bool,
    intervals: u64,
}

/// A stretch, or what is wrong below a page.
type Finding = Result<Stretch, String>;

struct Checker<'a> {
    connection: &'a mut Connection,
    /// The size of each object; `None` for a damaged one.
    sizes: HashMap<Hash, Option<u64>>,
    pages: HashMap<Hash, Finding>,
}

impl Connection {
    /// What SQLite finds wrong with its own file.
    pub(crate) fn file_faults(&mut self) -> Result<Vec<String>> {
        if self.is_postgres() {
            return Ok(Vec::new());
        }
        let mut faults: Vec<String> =
            self.all("PRAGMA integrity_check(20)", &[], |row| row.get(0))?;
        faults.retain(|fault| fault != "ok");
        Ok(faults)
    }

    pub(super) fn verify(&mut self, header: &Header) -> Result<Verification> {
        let is_export = header.is_export();
        let mut faults = self.file_faults()?;
        // Listed before the objects, so that a write in between cannot seem to lack its own.
        let sql = "SELECT path, kind, root, intervals, tag, revision FROM folder_versions ORDER BY revision, path";
        let versions = self.all(sql, &[], |row| {
            Ok((row.folder()?, row.get::<String>(4)?, row.count(5)?))
        })?;
        let revisions = self.check_revisions(is_export, &mut faults)?;
        if header.has_hashes() {
            self.check_seals(is_export, &mut faults)?;
        }
        let mut checker = Checker {
            connection: self,
            sizes: HashMap::new(),
            pages: HashMap::new(),
        };
        checker.check_objects(&mut faults)?;

        let mut reported = std::collections::HashSet::new();
        for (folder, tag, revision) in versions {
            let Some((folder, root)) =
                folder.and_then(|folder| folder.root.map(|root| (folder, root)))
            else {
                continue;
            };
            let fault = match checker.check_page(&root)? {
                Err(fault) => fault,
                Ok(all) if all.intervals != folder.intervals => {
                    "its count of intervals is wrong".to_owned()
                }
                Ok(all) if all.until_next && all.until.is_some() && !is_export => {
                    "its last interval ends at no next".to_owned()
                }
                Ok(all)
                    if folder
                        .kind
                        .key_kind()
                        .is_some_and(|kind| kind != all.since.kind()) =>
                {
                    "its keys are of the wrong kind".to_owned()
                }
                Ok(all) if folder.kind == FolderKind::Timeless && all.intervals != 1 => {
                    "it is timeless, and varies".to_owned()
                }
                Ok(_) => continue,
            };
            if reported.insert((tag.clone(), folder.path.clone(), fault.clone())) {
                faults.push(format!(
                    "{} in `{tag}` at revision {revision}: {fault}",
                    folder.path
                ));
            }
        }
        Ok(Verification {
            revisions,
            objects: checker.sizes.len() as u64,
            faults,
        })
    }

    /// Names the first revision of each tag whose hash is not what its history gives.
    fn check_seals(&mut self, is_export: bool, faults: &mut Vec<String>) -> Result<()> {
        let latest = self.latest_revision()?;
        let stored = self.seals(Revision::new(0), latest)?;
        for tag in self.every_tag_name()? {
            // Each tag of an export has one revision, which follows from that of its origin.
            let only = self.tip(&tag, None)?.filter(|_| is_export);
            let origin = only.and_then(|tip| stored.get(&tip.revision)?.previous);
            let replayed = self.replay(&tag, origin)?;
            let mut known = replayed.range(..=latest);
            if let Some((revision, _)) = known.find(|(at, seal)| stored.get(at) != Some(seal)) {
                faults.push(format!(
                    "revision {revision} of `{tag}` does not match its hash"
                ));
            }
        }
        Ok(())
    }

    fn check_revisions(&mut self, is_export: bool, faults: &mut Vec<String>) -> Result<u64> {
        let checks = [
            (
                "revision {} follows a missing one",
                "SELECT number FROM revisions r WHERE number > 1 AND NOT EXISTS (SELECT 1 FROM revisions WHERE number = r.number - 1)",
            ),
            (
                "revision {} is no later than the one before",
                "SELECT r.number FROM revisions r JOIN revisions p ON p.number = r.number - 1 WHERE p.time >= r.time",
            ),
            (
                "revision {} changed folders, and is missing",
                "SELECT DISTINCT revision FROM folder_versions v WHERE NOT EXISTS (SELECT 1 FROM revisions WHERE number = v.revision AND tag = v.tag)",
            ),
            (
                "revision {} changed a folder that is not listed",
                "SELECT DISTINCT revision FROM folder_versions v WHERE NOT EXISTS (SELECT 1 FROM folders WHERE tag = v.tag AND path = v.path)",
            ),
            (
                "revision {} is not listed as the last of its tag",
                "SELECT max(number) FROM revisions GROUP BY tag EXCEPT SELECT latest FROM tags",
            ),
        ];
        // An export starts at the revision that it was made of.
        for (fault, sql) in &checks[usize::from(is_export)..] {
            faults.extend(self.all(sql, &[], |row| {
                Ok(fault.replace("{}", &row.count(0)?.to_string()))
            })?);
        }
        Ok(self
            .integer("SELECT count(*) FROM revisions", &[])?
            .unsigned_abs())
    }
}

impl Checker<'_> {
    fn check_objects(&mut self, faults: &mut Vec<String>) -> Result<()> {
        let mut after = Vec::new();
        while let Some(last) = self.connection.objects_after(&after, |hash, row| {
            let size = super::objects::unpack(row, &hash, "")
                .ok()
                .map(|bytes| bytes.len() as u64);
            if size.is_none() {
                faults.push(format!("the bytes of {hash} do not match that hash"));
            }
            self.sizes.insert(hash, size);
            Ok(())
        })? {
            after = last;
        }
        Ok(())
    }

    fn check_page(&mut self, hash: &Hash) -> Result<Finding> {
        if let Some(known) = self.pages.get(hash) {
            return Ok(known.clone());
        }
        let parts: Vec<Finding> = match self.connection.page(hash).as_deref() {
            Ok(Page::Intervals(all)) => all
                .iter()
                .map(|interval| self.check_interval(interval))
                .collect(),
            Ok(Page::Pages(links)) => links
                .iter()
                .map(|link| self.check_link(link))
                .collect::<Result<_>>()?,
            Err(error) if [errors::CORRUPT, errors::UNKNOWN_PAYLOAD].contains(&error.kind()) => {
                vec![Err(format!("its page {hash} is missing or damaged"))]
            }
            Err(error) => return Err(error.clone()),
        };
        let whole = parts.into_iter().reduce(|one, next| join(one?, next?));
        let finding = whole.unwrap_or_else(|| Err(format!("its page {hash} is empty")));
        self.pages.insert(*hash, finding.clone());
        Ok(finding)
    }

    fn check_link(&mut self, link: &Link) -> Result<Finding> {
        Ok(self.check_page(&link.sha256)?.and_then(|below| {
            let agrees = (below.since, below.intervals) == (link.since, link.intervals);
            agrees
                .then_some(below)
                .ok_or_else(|| format!("its page {} is not what its parent says", link.sha256))
        }))
    }

    fn check_interval(&self, interval: &Interval) -> Finding {
        let Interval {
            since,
            until,
            until_next,
            ref payload,
        } = *interval;
        if until.is_some_and(|until| until <= since || until.kind() != since.kind()) {
            return Err(format!(
                "the interval {interval} is empty, or mixes kinds of key"
            ));
        }
        match payload.hash() {
            Some(hash) if self.sizes.get(&hash) != Some(&payload.size()) => {
                Err(format!("the interval {interval} has lost that payload"))
            }
            _ => Ok(Stretch {
                since,
                until,
                until_next,
                intervals: 1,
            }),
        }
    }
}

fn join(one: Stretch, next: Stretch) -> Finding {
    let fits = |until: Key| {
        until.kind() == next.since.kind()
            && (until == next.since || (until < next.since && !one.until_next))
    };
    if one.until.is_some_and(fits) {
        Ok(Stretch {
            since: one.since,
            intervals: one.intervals + next.intervals,
            ..next
        })
    } else {
        Err(format!(
            "the interval from {} does not fit the one before it",
            next.since
        ))
    }
}
