//! A conditions database, whichever engine holds it.

use std::fmt;
use std::sync::Arc;

use sagrada_text::{Error, Inputs, Result};

use crate::connect::{Backend, first_reachable};
use crate::engine::Engine;
use crate::model::history::LogFilter;
use crate::pages::cache::HashCache;
use crate::pages::{Page, Pages};
use crate::sql::SqlEngine;
use crate::sql::address::{FileAccess, needs_sql};
use crate::{AsOf, DEFAULT_TAG, Hash, LogEntry, PinnedTag, Revision, TagSummary, errors};

const PAGE_CACHE_BYTES: usize = 32 << 20;
const LOG_ENTRIES_AT_ONCE: u32 = 10_000;

/// A SQLite file, a PostgreSQL database or a server. Clones share connections and caches.
///
/// ```
/// use sagrada_conddb::Database;
///
/// # let scratch = tempfile::tempdir().unwrap();
/// # let file = scratch.path().join("conditions.db").display().to_string();
/// let database = Database::open_or_create(&file)?;
/// database.writer("prod").comment("for the first run").create()?;
///
/// let reader = Database::open(&file)?;
/// assert_eq!(reader.tags()?[0].name, "prod");
/// assert_eq!(reader.log(None)?[0].comment, "for the first run");
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Clone)]
pub struct Database(Arc<Shared>);

struct Shared {
    backend: Backend,
    passed_over: Vec<Error>,
    pages: HashCache<Page>,
}

impl Database {
    /// Opens a SQLite file, `postgres://…` or `http(s)://…`. It creates and migrates nothing.
    ///
    /// Of several URLs joined by `|`, the first that can be reached is taken, once and for all.
    ///
    /// # Errors
    /// [`UNREACHABLE`](crate::codes::UNREACHABLE) if the file is missing or the server is away, [`NOT_A_DATABASE`](crate::codes::NOT_A_DATABASE) if
    /// it is something else, and [`NEWER_DATABASE`](crate::codes::NEWER_DATABASE) if a later sagrada has migrated it.
    pub fn open(url: &str) -> Result<Self> {
        Self::connect(url, false)
    }

    /// Opens a database, and makes the file or the tables if they are missing.
    ///
    /// # Errors
    /// As for [`Database::open`]; or if the file or the tables cannot be made.
    pub fn open_or_create(url: &str) -> Result<Self> {
        Self::connect(url, true)
    }

    fn connect(url: &str, may_create: bool) -> Result<Self> {
        let (backend, passed_over) = first_reachable(url, may_create)?;
        Ok(Self(Arc::new(Shared {
            backend,
            passed_over,
            pages: HashCache::new(PAGE_CACHE_BYTES),
        })))
    }

    pub(crate) fn open_read_only(url: &str) -> Result<Self> {
        SqlEngine::open(url, FileAccess::ReadOnly).map(Self::new)
    }

    /// Copies the database at `source`, with its UUID and every tag and revision, into a new one
    /// at `target`. This is how a database moves between SQLite and PostgreSQL.
    ///
    /// Write to only one of the two afterwards. Otherwise equal revision numbers come to mean
    /// different things, which only their hashes tell apart.
    ///
    /// # Errors
    /// If `source` is a server or an export, or `target` has revisions of its own.
    pub fn replicate(source: &str, target: &str) -> Result<Self> {
        let source = SqlEngine::open(source, FileAccess::ReadOnly)?;
        source.replicate(&SqlEngine::open(target, FileAccess::Create)?)?;
        Self::open(target)
    }

    pub(crate) fn new(engine: SqlEngine) -> Self {
        let pages = HashCache::new(PAGE_CACHE_BYTES);
        Self(Arc::new(Shared {
            backend: Backend::Sql(Box::new(engine)),
            passed_over: Vec::new(),
            pages,
        }))
    }

    /// Where it is, free of passwords.
    pub fn url(&self) -> &str {
        self.engine().url()
    }

    /// What tells it from every other database. An export has that of its origin.
    pub fn uuid(&self) -> &str {
        &self.engine().identity().uuid
    }

    /// Why the URLs that came before this one, or this one itself, could not be reached. In the
    /// second case the server is away, and only what the disk cache holds can be read.
    pub fn passed_over(&self) -> &[Error] {
        &self.0.passed_over
    }

    /// For each of [`Database::passed_over`], a line that says what is used instead.
    pub fn fall_back_warnings(&self) -> Vec<String> {
        let cache = if self.engine().is_offline() {
            "the disk cache of "
        } else {
            ""
        };
        let warning =
            |failure: &Error| format!("{}; going on with {cache}{}", failure.message(), self.url());
        self.passed_over().iter().map(warning).collect()
    }

    /// Whether it holds one revision of one tag of another database, perhaps cut to a range.
    pub fn is_export(&self) -> bool {
        self.engine().identity().export.is_some()
    }

    /// Whether opening it made it.
    pub fn is_new(&self) -> bool {
        self.0.backend.sql().is_some_and(SqlEngine::is_new)
    }

    /// Fails unless it has this UUID. A revision's number means nothing in another database.
    pub fn check_uuid(&self, uuid: &str) -> Result<()> {
        if self.uuid() == uuid {
            return Ok(());
        }
        let message = format!(
            "{} is the database {}, and not {uuid}",
            self.url(),
            self.uuid()
        );
        Err(Error::new(errors::OTHER_DATABASE, message)
            .with_hint("use the database that the revision comes from, or an export of it"))
    }

    /// Brings its tables up to date, as its next write would.
    ///
    /// # Errors
    /// If it is a server or an export, or its tables may not be changed.
    pub fn migrate(&self) -> Result<()> {
        self.sql()?.transaction(|_| Ok(()), |()| true)
    }

    /// Its last revision, of any tag.
    pub fn latest_revision(&self) -> Result<Revision> {
        self.engine().latest_revision()
    }

    /// The tags that exist now, by name.
    pub fn tags(&self) -> Result<Vec<TagSummary>> {
        self.engine().tags()
    }

    /// The tag to read if none is named: [`DEFAULT_TAG`], or the one tag of an export.
    pub fn default_tag(&self) -> Result<String> {
        match (self.is_export(), self.exported_chain()) {
            (_, [first, ..]) => Ok(first.clone()),
            (true, []) => self.only_tag(),
            (false, []) => Ok(DEFAULT_TAG.to_owned()),
        }
    }

    /// [Pins](Database::pin) `tag`, or the [default tag](Database::default_tag) if none is named.
    /// In the export of a chain, that lies over its base tags.
    ///
    /// # Errors
    /// If there is no such tag or revision, or the database does not answer.
    pub fn pin_or_default(&self, tag: Option<&str>, as_of: AsOf) -> Result<PinnedTag> {
        if let (None, [first, bases @ ..]) = (tag, self.exported_chain()) {
            return self.pin_chain(Some(first), bases, as_of);
        }
        let (name, origin) = match tag {
            Some(tag) => (tag.to_owned(), "the tag is named with `--tag`"),
            None => (self.default_tag()?, "no tag is named; `--tag` names one"),
        };
        self.pin(&name, as_of).map_err(|error| {
            if error.kind() == errors::UNKNOWN_TAG {
                error.with_note(origin)
            } else {
                error
            }
        })
    }

    fn exported_chain(&self) -> &[String] {
        let export = self.engine().identity().export.as_ref();
        export.map_or(&[], |export| &export.chain)
    }

    /// The name of its one tag. It is an error if it has none, or several.
    pub(crate) fn only_tag(&self) -> Result<String> {
        let names: Vec<_> = self.tags()?.into_iter().map(|tag| tag.name).collect();
        let has = match &names[..] {
            [only] => return Ok(only.clone()),
            [] => "no tags".to_owned(),
            _ => format!(
                "{} tags, such as {}",
                names.len(),
                names[..names.len().min(8)].join(", ")
            ),
        };
        let message = format!("no tag is named, and {} has {has}", self.url());
        Err(Error::new(errors::UNKNOWN_TAG, message).with_hint("say which with `--from-tag`"))
    }

    /// The revisions of one tag or of all, oldest first.
    ///
    /// # Errors
    /// If no tag ever had that name.
    pub fn log(&self, tag: Option<&str>) -> Result<Vec<LogEntry>> {
        self.whole_log(LogFilter { tag, folder: None })
    }

    fn whole_log(&self, filter: LogFilter<'_>) -> Result<Vec<LogEntry>> {
        let mut entries: Vec<LogEntry> = Vec::new();
        loop {
            let after = entries
                .last()
                .map_or(Revision::new(0), |entry| entry.revision);
            let more = self.engine().log(filter, after, LOG_ENTRIES_AT_ONCE)?;
            let is_last = more.len() < LOG_ENTRIES_AT_ONCE as usize;
            entries.extend(more);
            if is_last {
                return Ok(entries);
            }
        }
    }

    /// Those of [`Database::log`] that had been written by `as_of`.
    ///
    /// # Errors
    /// If `as_of` gives a hash that its revision does not have.
    pub fn log_as_of(&self, tag: Option<&str>, as_of: AsOf) -> Result<Vec<LogEntry>> {
        self.log_until(self.log(tag)?, as_of)
    }

    /// Those of [`Database::log_as_of`] that changed a folder, its declaration, or a folder below it.
    ///
    /// # Errors
    /// Those; or if no revision ever did.
    pub fn log_of_folder(
        &self,
        tag: Option<&str>,
        folder: &str,
        as_of: AsOf,
    ) -> Result<Vec<LogEntry>> {
        let entries = self.whole_log(LogFilter {
            tag,
            folder: Some(folder),
        })?;
        if entries.is_empty() {
            let whose = tag.map_or("no tag".to_owned(), |tag| format!("no revision of `{tag}`"));
            let message = format!("{whose} has ever had {folder}");
            return Err(Error::new(errors::UNKNOWN_FOLDER, message)
                .with_hint("`sagrada db folders` lists them"));
        }
        self.log_until(entries, as_of)
    }

    fn log_until(&self, mut entries: Vec<LogEntry>, as_of: AsOf) -> Result<Vec<LogEntry>> {
        entries.retain(|entry| as_of.includes(entry));
        if let (AsOf::Exactly(_), Some(last)) = (as_of, entries.last()) {
            self.engine().version(&last.tag, as_of)?;
        }
        Ok(entries)
    }

    /// The bytes that are stored under a hash, checked against it.
    ///
    /// # Errors
    /// [`UNKNOWN_PAYLOAD`](crate::codes::UNKNOWN_PAYLOAD) if there are none, and [`CORRUPT`](crate::codes::CORRUPT) if they are damaged.
    pub fn payload(&self, hash: &Hash) -> Result<Arc<[u8]>> {
        self.engine().payload(hash)
    }

    /// Its file, if it has one, which no output may replace.
    pub(crate) fn inputs(&self) -> Inputs {
        let file = self.0.backend.sql().and_then(|sql| sql.address().path());
        file.into_iter().collect()
    }

    pub(crate) fn is_server(&self) -> bool {
        self.0.backend.sql().is_none()
    }

    pub(crate) fn engine(&self) -> &dyn Engine {
        self.0.backend.engine()
    }

    pub(crate) fn sql(&self) -> Result<&SqlEngine> {
        self.0.backend.sql().ok_or_else(|| needs_sql(self.url()))
    }
}

impl Pages for &Database {
    fn page(&mut self, hash: &Hash) -> Result<Arc<Page>> {
        self.0.pages.page(hash, || self.engine().page(hash))
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Database").field(&self.url()).finish()
    }
}
