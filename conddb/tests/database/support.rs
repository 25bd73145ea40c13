//! Scratch databases on either engine, and a short way to write and read intervals.

use std::path::PathBuf;

use sagrada_conddb::{AsOf, Batch, Database, Key, PinnedTag, Point, Receipt};
use sagrada_text::Result;
use sqlx::{AssertSqlSafe, Connection};
use tempfile::TempDir;

/// Runs each function, which takes a [`Scratch`], as a test on SQLite and on PostgreSQL.
macro_rules! on_both_engines {
    ($($test:ident),* $(,)?) => {
        mod sqlite {
            $(#[test]
            fn $test() {
                super::$test(&$crate::support::Scratch::sqlite());
            })*
        }

        mod postgres {
            $(#[test]
            #[ignore = "needs PostgreSQL at SAGRADA_TEST_POSTGRES"]
            fn $test() {
                super::$test(&$crate::support::Scratch::postgres());
            })*
        }
    };
}
pub(crate) use on_both_engines;

/// The place for a new database, and a directory for other files.
pub struct Scratch {
    pub url: String,
    directory: TempDir,
}

impl Scratch {
    pub fn sqlite() -> Self {
        let directory = TempDir::new().unwrap();
        let url = directory.path().join("conditions.db").display().to_string();
        Self { url, directory }
    }

    /// A schema of its own in the throw-away server.
    pub fn postgres() -> Self {
        let server =
            std::env::var("SAGRADA_TEST_POSTGRES").expect("SAGRADA_TEST_POSTGRES is a URL");
        let schema = format!("test_{}", uuid::Uuid::new_v4().simple());
        run_sql(&server, &format!("CREATE SCHEMA {schema}"));
        let url = format!("{server}?options[search_path]={schema}");
        Self {
            url,
            ..Self::sqlite()
        }
    }

    pub fn create(&self) -> Database {
        Database::open_or_create(&self.url).unwrap()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn file(&self, name: &str) -> String {
        self.path(name).display().to_string()
    }
}

/// Runs SQL behind sagrada's back. A missing SQLite file is made.
pub fn run_sql(url: &str, sql: &str) {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap();
    let script = sqlx::raw_sql(AssertSqlSafe(sql));
    runtime.block_on(async {
        if url.starts_with("postgres") {
            script
                .execute(&mut sqlx::PgConnection::connect(url).await.unwrap())
                .await
                .unwrap();
        } else {
            let mut file = sqlx::SqliteConnection::connect(&format!("sqlite:{url}?mode=rwc"))
                .await
                .unwrap();
            script.execute(&mut file).await.unwrap();
            file.close().await.unwrap();
        }
    });
}

pub fn key(text: &str) -> Key {
    text.parse().unwrap()
}

pub fn at(text: &str) -> Point {
    key(text).into()
}

/// A batch from changes such as `a 10 next, b 20 30, - 22 25`, where `-` erases.
pub fn batch(folder: &str, changes: &str) -> Result<Batch> {
    let mut batch = Batch::new();
    for change in changes.split(',') {
        let words: Vec<_> = change.split_whitespace().collect();
        let (since, until) = (key(words[1]), words[2].parse()?);
        if words[0] == "-" {
            batch.erase(folder, since, sagrada_conddb::Until::key(until))?;
        } else {
            let payload = batch.store(words[0].as_bytes(), "text/plain")?;
            batch.put(folder, since, until, payload)?;
        }
    }
    Ok(batch)
}

pub fn write(database: &Database, tag: &str, folder: &str, changes: &str) -> Result<Receipt> {
    database.writer(tag).commit(&batch(folder, changes)?)
}

pub fn latest(database: &Database, tag: &str) -> PinnedTag {
    database.pin(tag, AsOf::Latest).unwrap()
}

/// A folder's intervals, as `a 10 20, b 20 inf`.
pub fn listed(tag: &PinnedTag, folder: &str) -> String {
    let intervals = tag
        .intervals(folder, None)
        .unwrap()
        .into_iter()
        .map(|interval| {
            let text =
                String::from_utf8_lossy(&tag.payload(&interval.payload).unwrap()).into_owned();
            format!(
                "{text} {} {}",
                interval.since,
                sagrada_conddb::Until::from(interval.until)
            )
        });
    intervals.collect::<Vec<_>>().join(", ")
}

/// The message of an error that must have this code.
#[track_caller]
pub fn refused<T>(result: Result<T>, code: &str) -> String {
    let error = result.err().expect("it is refused");
    assert_eq!(error.code(), code, "{error}");
    error.to_string()
}

pub fn test_data(relative: &str) -> String {
    let root = PathBuf::from(
        std::env::var("SAGRADA_TEST_DATA").expect("SAGRADA_TEST_DATA names the real data"),
    );
    // Cargo runs these tests one directory below the workspace, where a relative path starts.
    PathBuf::from("..")
        .join(root)
        .join(relative)
        .display()
        .to_string()
}
