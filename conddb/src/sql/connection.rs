//! One blocking connection to SQLite or PostgreSQL. All that differs between them is here.

use std::sync::Arc;
use std::time::Duration;

use sagrada_text::Result;
use sqlx::postgres::{PgConnection, PgRow, Postgres};
use sqlx::sqlite::{Sqlite, SqliteConnectOptions, SqliteConnection, SqliteRow, SqliteSynchronous};
use sqlx::{AssertSqlSafe, ConnectOptions, Decode, Row as _, Type};

use super::address::{Address, FileAccess, Target};
use crate::model::history::now;
use crate::runtime::wait_for;
use crate::{Hash, Revision, Time, codes};

/// How long to wait for another writer of a SQLite file, which may be loading a large batch.
const LONGEST_WAIT: Duration = Duration::from_secs(3600);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// The advisory lock under which PostgreSQL's writers take turns: "sagrada" in ASCII.
const WRITERS_LOCK: i64 = 0x0073_6167_7261_6461;
const ROWS_A_STATEMENT: usize = 256;

/// A value for `$1`, `$2`, and so on.
#[derive(Clone, Copy)]
pub(crate) enum Param<'a> {
    Integer(Option<i64>),
    Text(Option<&'a str>),
    Bytes(Option<&'a [u8]>),
}

/// The parameters of a statement, from anything that converts to [`Param`].
macro_rules! params {
    ($($value:expr),* $(,)?) => { [$($crate::sql::connection::Param::from($value)),*] };
}
pub(crate) use params;

macro_rules! param_from {
    ($($kind:ty => |$value:ident| $param:expr;)*) => {
        $(impl<'a> From<$kind> for Param<'a> {
            fn from($value: $kind) -> Self {
                $param
            }
        })*
    };
}

param_from! {
    i64 => |number| Self::Integer(Some(number));
    Option<i64> => |number| Self::Integer(number);
    u64 => |number| Self::Integer(Some(number.try_into().unwrap_or(i64::MAX)));
    Revision => |revision| revision.number().into();
    Time => |time| time.nanos().into();
    &'a str => |text| Self::Text(Some(text));
    &'a String => |text| Self::Text(Some(text));
    Option<&'a str> => |text| Self::Text(text);
    &'a [u8] => |bytes| Self::Bytes(Some(bytes));
    &'a Hash => |hash| Self::Bytes(Some(&hash.0));
    Option<&'a Hash> => |hash| Self::Bytes(hash.map(|hash| &hash.0[..]));
}

/// One row of a result.
pub(crate) struct Row<'a> {
    cells: Cells,
    address: &'a Address,
}

enum Cells {
    Sqlite(SqliteRow),
    Postgres(PgRow),
}

impl Row<'_> {
    pub(crate) fn get<'r, T>(&'r self, column: usize) -> Result<T>
    where
        T: Decode<'r, Sqlite> + Decode<'r, Postgres> + Type<Postgres>,
    {
        let cell = match &self.cells {
            // SQLite's declared types say little, least of all in the files of other systems.
            Cells::Sqlite(row) => row.try_get_unchecked(column),
            Cells::Postgres(row) => row.try_get(column),
        };
        cell.map_err(|cause| self.address.failure(codes::CORRUPT, &cause.to_string()))
    }

    pub(crate) fn count(&self, column: usize) -> Result<u64> {
        Ok(self.get::<i64>(column)?.max(0).unsigned_abs())
    }

    pub(crate) fn revision(&self, column: usize) -> Result<Revision> {
        self.count(column).map(Revision::new)
    }

    pub(crate) fn time(&self, column: usize) -> Result<Time> {
        self.get(column).map(Time::from_nanos)
    }

    pub(crate) fn hash(&self, column: usize) -> Result<Option<Hash>> {
        let malformed = |_| {
            self.address
                .failure(codes::CORRUPT, "a hash is not 32 bytes long")
        };
        let hash = |bytes: &[u8]| bytes.try_into().map(Hash).map_err(malformed);
        self.get::<Option<&[u8]>>(column)?.map(hash).transpose()
    }

    /// The one of `all` that the cell names, unless it is NULL.
    pub(crate) fn one_of<T: Copy>(
        &self,
        column: usize,
        all: &[T],
        name: fn(T) -> &'static str,
    ) -> Result<Option<T>> {
        let find = |text: &str| {
            let found = all.iter().copied().find(|one| name(*one) == text);
            found.ok_or_else(|| {
                self.address
                    .failure(codes::CORRUPT, &format!("`{text}` means nothing"))
            })
        };
        self.get::<Option<&str>>(column)?.map(find).transpose()
    }
}

pub(crate) struct Connection {
    /// `None` only while it is being closed.
    link: Option<Link>,
    address: Arc<Address>,
}

enum Link {
    Sqlite(SqliteConnection),
    Postgres(Box<PgConnection>),
}

/// The same statement and parameters for either engine.
macro_rules! statement {
    ($sql:expr, $params:expr) => {
        $params.iter().fold(
            sqlx::query(AssertSqlSafe($sql)),
            |query, param| match *param {
                Param::Integer(number) => query.bind(number),
                Param::Text(text) => query.bind(text),
                Param::Bytes(bytes) => query.bind(bytes),
            },
        )
    };
}

impl Connection {
    pub(crate) fn open(address: &Arc<Address>) -> Result<Self> {
        let link = match &address.target {
            Target::Sqlite(path, access) => {
                address.check_file(path, *access)?;
                // The rollback journal, unlike the write-ahead log, leaves one self-contained file
                // that can be copied, and read from a read-only or network directory.
                let options = SqliteConnectOptions::new()
                    .filename(path)
                    .read_only(*access == FileAccess::ReadOnly)
                    .create_if_missing(*access == FileAccess::Create)
                    .busy_timeout(LONGEST_WAIT)
                    .synchronous(SqliteSynchronous::Extra)
                    .row_buffer_size(ROWS_A_STATEMENT)
                    .disable_statement_logging();
                futures_executor::block_on(options.connect()).map(Link::Sqlite)
            }
            Target::Postgres(options) => wait_for(async {
                let options = options.clone().disable_statement_logging();
                let attempt = tokio::time::timeout(CONNECT_TIMEOUT, options.connect()).await;
                let connected = attempt.map_err(|late| sqlx::Error::Io(late.into()))?;
                Ok(Link::Postgres(Box::new(connected?)))
            }),
        };
        Ok(Self {
            link: Some(link.map_err(|cause| address.explain(&cause))?),
            address: Arc::clone(address),
        })
    }

    pub(crate) fn address(&self) -> &Address {
        &self.address
    }

    pub(crate) fn is_postgres(&self) -> bool {
        matches!(self.link, Some(Link::Postgres(_)))
    }

    /// Runs one statement, and converts each row of its result.
    pub(crate) fn all<T>(
        &mut self,
        sql: &str,
        params: &[Param<'_>],
        mut convert: impl FnMut(&Row<'_>) -> Result<T>,
    ) -> Result<Vec<T>> {
        let rows: Result<Vec<_>, _> = match &mut self.link {
            Some(Link::Sqlite(link)) => {
                futures_executor::block_on(statement!(sql, params).fetch_all(link))
                    .map(|rows| rows.into_iter().map(Cells::Sqlite).collect())
            }
            Some(Link::Postgres(link)) => wait_for(statement!(sql, params).fetch_all(&mut **link))
                .map(|rows| rows.into_iter().map(Cells::Postgres).collect()),
            None => Err(sqlx::Error::PoolClosed),
        };
        let address = &*self.address;
        let rows = rows.map_err(|cause| address.explain(&cause))?;
        rows.into_iter()
            .map(|cells| convert(&Row { cells, address }))
            .collect()
    }

    /// Runs a statement that gives at most one row.
    pub(crate) fn one<T>(
        &mut self,
        sql: &str,
        params: &[Param<'_>],
        convert: impl FnMut(&Row<'_>) -> Result<T>,
    ) -> Result<Option<T>> {
        Ok(self.all(sql, params, convert)?.pop())
    }

    /// The integer that a statement gives; 0 for NULL or no row.
    pub(crate) fn integer(&mut self, sql: &str, params: &[Param<'_>]) -> Result<i64> {
        let number = self.one(sql, params, |row| row.get::<Option<i64>>(0))?;
        Ok(number.flatten().unwrap_or(0))
    }

    pub(crate) fn run(&mut self, sql: &str, params: &[Param<'_>]) -> Result<()> {
        self.all(sql, params, |_| Ok(())).map(drop)
    }

    /// Runs several statements that have no parameters.
    pub(crate) fn script(&mut self, sql: &str) -> Result<()> {
        let script = sqlx::raw_sql(AssertSqlSafe(sql));
        let done = match &mut self.link {
            Some(Link::Sqlite(link)) => futures_executor::block_on(script.execute(link)).map(drop),
            Some(Link::Postgres(link)) => wait_for(script.execute(&mut **link)).map(drop),
            None => Err(sqlx::Error::PoolClosed),
        };
        done.map_err(|cause| self.address.explain(&cause))
    }

    /// Inserts rows of `width` cells, many to a statement. One whose key is taken is left out.
    pub(crate) fn insert(&mut self, table: &str, width: usize, cells: &[Param<'_>]) -> Result<()> {
        for cells in cells.chunks(width * ROWS_A_STATEMENT) {
            let mut numbers = 0..;
            let mut row = || self.placeholders(numbers.by_ref().take(width));
            let rows: Vec<_> = cells.chunks(width).map(|_| row()).collect();
            let sql = format!(
                "INSERT INTO {table} VALUES {} ON CONFLICT DO NOTHING",
                rows.join(",")
            );
            self.run(&sql, cells)?;
        }
        Ok(())
    }

    /// `($1,$2)` for the indices 0 and 1. SQLite is slow to find many parameters by number.
    pub(crate) fn placeholders(&self, indices: impl Iterator<Item = usize>) -> String {
        let placeholder = |index: usize| match self.is_postgres() {
            true => format!("${}", index + 1),
            false => "?".to_owned(),
        };
        format!(
            "({})",
            indices.map(placeholder).collect::<Vec<_>>().join(",")
        )
    }

    /// Starts a transaction once no other writer has one, so revisions appear in their order.
    pub(crate) fn begin_write(&mut self) -> Result<()> {
        match self.is_postgres() {
            true => self.script(&format!(
                "BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock({WRITERS_LOCK})"
            )),
            // Readers are kept out only once the changed pages outgrow this cache of 256 MiB.
            false => self.script("PRAGMA cache_size = -262144; BEGIN IMMEDIATE"),
        }
    }

    /// Commits or rolls back what [`Connection::begin_write`] began, and gives its memory back.
    pub(crate) fn end_write(&mut self, keep: bool) -> Result<()> {
        let ended = self.script(if keep { "COMMIT" } else { "ROLLBACK" });
        if !self.is_postgres() {
            let _ = self.script("PRAGMA cache_size = -2000");
        }
        ended
    }

    /// Starts a transaction in which all reads see one moment.
    pub(crate) fn begin_snapshot(&mut self) -> Result<()> {
        self.script(if self.is_postgres() {
            "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
        } else {
            "BEGIN"
        })
    }

    /// The time by the clock that all writers share.
    pub(crate) fn now(&mut self) -> Result<Time> {
        const MICROSECONDS: &str =
            "SELECT (extract(epoch FROM clock_timestamp()) * 1000000)::bigint";
        match self.is_postgres() {
            true => Ok(Time::from_nanos(self.integer(MICROSECONDS, &[])? * 1000)),
            false => Ok(now()),
        }
    }

    /// The names of the tables.
    pub(crate) fn tables(&mut self) -> Result<Vec<String>> {
        let sql = match self.is_postgres() {
            true => {
                "SELECT tablename::text FROM pg_tables WHERE schemaname = ANY (current_schemas(false))"
            }
            false => "SELECT name FROM sqlite_master WHERE type = 'table'",
        };
        self.all(sql, &[], |row| row.get(0))
    }
}

impl Drop for Connection {
    /// Waits until the file is closed, so that it can be moved; and spares PostgreSQL's log.
    fn drop(&mut self) {
        use sqlx::Connection as _;
        let _ = match self.link.take() {
            Some(Link::Sqlite(link)) => futures_executor::block_on(link.close()),
            Some(Link::Postgres(link)) => wait_for(link.close()),
            None => Ok(()),
        };
    }
}
