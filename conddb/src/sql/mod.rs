//! The engine for SQLite and PostgreSQL, with its logic written once.

pub(crate) mod address;
pub(crate) mod connection;
pub(crate) mod history;
pub(crate) mod objects;
mod replicate;
pub(crate) mod revise;
mod schema;
pub(crate) mod verify;

use std::sync::Arc;
use std::thread::sleep;
use std::time::Duration;

use parking_lot::Mutex;
use sagrada_text::{Error, Result};

use crate::engine::{Engine, Identity, back_off};
use crate::model::history::TagVersion;
use crate::watch::Follower;
use crate::write::request::{Operation, Terms};
use crate::write::spool::Spool;
use crate::{AsOf, Hash, LogEntry, Receipt, Revision, TagSummary, Verification, codes};
use address::{Address, FileAccess, Target};
use connection::Connection;

/// How long a PostgreSQL server that was reached once may be away, as for a restart.
const PATIENCE: Duration = Duration::from_secs(30);
const MOST_IDLE_CONNECTIONS: usize = 16;
const POLL_PERIOD: Duration = Duration::from_millis(200);

pub(crate) struct SqlEngine {
    address: Arc<Address>,
    identity: Identity,
    idle: Mutex<Vec<Connection>>,
    is_new: bool,
}

impl SqlEngine {
    pub(crate) fn open(url: &str) -> Result<Self> {
        Self::connect(Address::parse(url, FileAccess::Existing)?, false)
    }

    pub(crate) fn open_or_create(url: &str) -> Result<Self> {
        Self::connect(Address::parse(url, FileAccess::Create)?, true)
    }

    pub(crate) fn connect(address: Address, may_create: bool) -> Result<Self> {
        let address = Arc::new(address);
        let mut connection = Connection::open(&address)?;
        let mut is_new = false;
        let header = match connection.recognise()? {
            Some(header) => header,
            None if may_create => {
                connection.begin_write()?;
                // Another process may have been faster.
                is_new = connection.recognise()?.is_none();
                if is_new {
                    connection.migrate(0)?;
                }
                connection.end_write(true)?;
                connection.header()?
            }
            None => {
                let error = address.failure(codes::NOT_A_DATABASE, "it is empty");
                return Err(error.with_hint("a write, such as `sagrada db put`, sets it up"));
            }
        };
        Ok(Self {
            address,
            identity: header.identity,
            idle: Mutex::new(vec![connection]),
            is_new,
        })
    }

    pub(crate) fn is_new(&self) -> bool {
        self.is_new
    }

    /// Does `work` on a connection, once.
    pub(crate) fn attempt<T>(&self, work: impl FnOnce(&mut Connection) -> Result<T>) -> Result<T> {
        let idle = self.idle.lock().pop();
        let mut connection = idle.map_or_else(|| Connection::open(&self.address), Ok)?;
        let result = work(&mut connection);
        if result
            .as_ref()
            .is_err_and(|error| error.code() == codes::UNREACHABLE)
        {
            // What broke one connection has broken the others.
            drop(std::mem::take(&mut *self.idle.lock()));
        } else if self.idle.lock().len() < MOST_IDLE_CONNECTIONS {
            self.idle.lock().push(connection);
        }
        result
    }

    /// Does `work` on a connection, and again if a server went away meanwhile.
    pub(crate) fn read<T>(&self, mut work: impl FnMut(&mut Connection) -> Result<T>) -> Result<T> {
        let is_server = matches!(self.address.target, Target::Postgres(_));
        let mut pauses = back_off(PATIENCE);
        loop {
            match self.attempt(&mut work) {
                Err(error) if is_server && error.code() == codes::UNREACHABLE => {
                    sleep(pauses.next().ok_or(error)?);
                }
                result => return result,
            }
        }
    }

    /// Does `work` as the only writer, on tables that are up to date, and commits it if `keep`
    /// says so. If a server goes away, `work` is repeated, perhaps after a commit that succeeded.
    pub(crate) fn transaction<T>(
        &self,
        mut work: impl FnMut(&mut Connection) -> Result<T>,
        keep: impl Fn(&T) -> bool,
    ) -> Result<T> {
        if self.identity.export.is_some() {
            let message = format!("{} is an export, which takes no writes", self.address.shown);
            return Err(Error::new(codes::READ_ONLY, message)
                .with_hint("write to its origin, or `sagrada db import` it into a new database"));
        }
        self.read(|connection| {
            let result = connection.begin_write().and_then(|()| {
                let taken = connection.header()?.schema;
                connection.migrate(taken)?;
                let value = work(connection)?;
                connection.end_write(keep(&value))?;
                Ok(value)
            });
            if result.is_err() {
                // It fails only if the engine has rolled back already.
                let _ = connection.end_write(false);
            }
            result
        })
    }
}

impl Engine for SqlEngine {
    fn url(&self) -> &str {
        &self.address.shown
    }

    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn latest_revision(&self) -> Result<Revision> {
        match &self.identity.export {
            Some(export) => Ok(export.revision),
            None => self.read(Connection::latest_revision),
        }
    }

    fn verify(&self) -> Result<Verification> {
        self.read(|connection| connection.verify(self.identity.export.is_some()))
    }

    fn tags(&self) -> Result<Vec<TagSummary>> {
        self.read(Connection::tags)
    }

    fn log(&self, tag: Option<&str>, after: Revision, limit: u32) -> Result<Vec<LogEntry>> {
        self.read(|connection| connection.log(tag, after, limit))
    }

    fn version(&self, tag: &str, as_of: AsOf) -> Result<TagVersion> {
        self.read(|connection| {
            let up_to = connection.horizon(as_of, self.identity.export.as_ref())?;
            connection.version(tag, up_to)
        })
    }

    fn sql(&self) -> Option<&SqlEngine> {
        Some(self)
    }

    fn payload(&self, hash: &Hash) -> Result<Arc<[u8]>> {
        self.read(|connection| connection.object(hash))
    }

    fn write(
        &self,
        tag: &str,
        operation: &Operation<'_>,
        terms: &Terms,
        payloads: &Spool,
    ) -> Result<Receipt> {
        self.transaction(
            |connection| connection.revise(tag, operation, terms, payloads),
            |receipt| receipt.changed && !terms.dry_run,
        )
    }

    fn follow(&self, tag: &str, follower: &Follower) -> Result<()> {
        while follower.is_wanted() {
            if let Some(tip) = self.attempt(|connection| connection.tip(tag, None))? {
                follower.tell(tip.revision);
            }
            sleep(POLL_PERIOD);
        }
        Ok(())
    }
}
