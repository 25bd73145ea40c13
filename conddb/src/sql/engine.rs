//! A SQL database: its pool of connections, and what is tried again.

use std::sync::Arc;
use std::thread::sleep;
use std::time::Duration;

use parking_lot::Mutex;
use sagrada_text::{Error, Result};

use super::address::{Address, FileAccess};
use super::connection::Connection;
use super::schema::Header;
use crate::edit::request::Step;
use crate::engine::{Engine, News};
use crate::model::history::{LogFilter, TagVersion};
use crate::model::identity::Identity;
use crate::patience::{self, BackOff, Deadlines};
use crate::{AsOf, Hash, LogEntry, Receipt, Revision, TagSummary, Verification, errors, notice};

const MAX_IDLE_CONNECTIONS: usize = 16;
const POLL_PERIOD: Duration = Duration::from_millis(200);
/// For a question that is asked several times a second, whose failure must show soon.
const POLL_DEADLINES: Deadlines = Deadlines {
    answer: Duration::from_secs(3),
    lock: Duration::from_secs(1),
};

pub(crate) struct SqlEngine {
    pub(super) address: Arc<Address>,
    pub(super) identity: Identity,
    pub(super) deadlines: Deadlines,
    idle: Mutex<Vec<Connection>>,
    is_new: bool,
}

impl SqlEngine {
    pub(crate) fn open(url: &str, access: FileAccess) -> Result<Self> {
        let address = Arc::new(Address::parse(url, access)?);
        Self::connect(address, access == FileAccess::Create)
    }

    pub(crate) fn connect(address: Arc<Address>, may_create: bool) -> Result<Self> {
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
                let error = address.failure(errors::NOT_A_DATABASE, "it is empty");
                return Err(error.with_hint("a write, such as `sagrada db put`, sets it up"));
            }
        };
        Ok(Self {
            address,
            identity: header.identity,
            deadlines: connection.deadlines,
            idle: Mutex::new(vec![connection]),
            is_new,
        })
    }

    pub(crate) fn is_new(&self) -> bool {
        self.is_new
    }

    pub(crate) fn address(&self) -> &Address {
        &self.address
    }

    /// The header, unless the address has come to lead to another database.
    pub(super) fn header_of(&self, connection: &mut Connection) -> Result<Header> {
        let header = connection.header()?;
        if header.identity == self.identity {
            return Ok(header);
        }
        let other = if header.identity.uuid == self.identity.uuid {
            "another export of its database".to_owned()
        } else {
            format!("the database {}", header.identity.uuid)
        };
        let url = &self.address.shown;
        let message = format!("{url} has been replaced by {other} since it was opened");
        Err(Error::new(errors::OTHER_DATABASE, message)
            .with_hint("open it again; for a server, that is a restart"))
    }

    /// Does `work` on a connection, once.
    pub(super) fn attempt_within<T>(
        &self,
        deadlines: Deadlines,
        work: impl FnOnce(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        let mut connection = loop {
            let Some(mut idle) = self.idle.lock().pop() else {
                break Connection::open_within(&self.address, deadlines)?;
            };
            if idle.is_current() {
                break idle;
            }
        };
        connection.deadlines = deadlines;
        let result = work(&mut connection);
        self.release(connection, &result);
        result
    }

    fn release<T>(&self, mut connection: Connection, result: &Result<T>) {
        connection.deadlines = self.deadlines;
        if result
            .as_ref()
            .is_err_and(|error| error.kind() == errors::UNREACHABLE)
        {
            // What broke one connection has broken the others.
            let others = std::mem::take(&mut *self.idle.lock());
            drop(others);
        } else if self.idle.lock().len() < MAX_IDLE_CONNECTIONS {
            self.idle.lock().push(connection);
        }
    }

    /// Does `work` once and soon, or fails. So it does if the database is not the one that was
    /// opened, or a standby that is behind.
    pub(crate) fn poll<T>(&self, work: impl FnOnce(&mut Connection) -> Result<T>) -> Result<T> {
        self.attempt_within(POLL_DEADLINES, |connection| {
            self.header_of(connection)?;
            match self.lag(connection)? {
                Some(lag) => Ok(Err(lag)),
                None => work(connection).map(Ok),
            }
        })?
    }

    /// What to say of a standby that does not show the changes that it has got.
    fn lag(&self, connection: &mut Connection) -> Result<Option<Error>> {
        let standby = connection.standby()?;
        Ok(standby.filter(|standby| standby.is_lagging).map(|standby| {
            let (url, progress) = (&self.address.shown, standby.progress());
            Error::new(
                errors::UNREACHABLE,
                format!("{url} is a standby that lags, and {progress}"),
            )
            .with_hint("ask the primary, or name a revision")
        }))
    }

    /// Does `work` on a connection, and again if a server went away meanwhile.
    pub(crate) fn read<T>(&self, work: impl FnMut(&mut Connection) -> Result<T>) -> Result<T> {
        self.read_within(self.deadlines, work)
    }

    fn read_within<T>(
        &self,
        deadlines: Deadlines,
        mut work: impl FnMut(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        let mut back_off = BackOff::new();
        loop {
            match self.attempt_within(deadlines, &mut work) {
                Err(error) if self.address.is_postgres() && error.kind() == errors::UNREACHABLE => {
                    if !back_off.pause(patience::for_postgres_outage()?, Duration::ZERO) {
                        return Err(error);
                    }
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
            return Err(Error::new(errors::READ_ONLY, message)
                .with_hint("write to its origin, or `sagrada db import` it into a new database"));
        }
        self.read(|connection| {
            let result = connection.begin_write().and_then(|()| {
                let taken = self.header_of(connection)?.schema;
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
        self.read_within(self.deadlines.extended(), |connection| {
            let header = self.header_of(connection)?;
            connection.verify(&header)
        })
    }

    fn tags(&self) -> Result<Vec<TagSummary>> {
        self.read(Connection::tags)
    }

    fn log(&self, filter: LogFilter<'_>, after: Revision, limit: u32) -> Result<Vec<LogEntry>> {
        self.read(|connection| connection.log(filter, after, limit))
    }

    fn version(&self, tag: &str, as_of: AsOf) -> Result<TagVersion> {
        self.read(|connection| {
            let header = self.header_of(connection)?;
            // A standby is behind for a moment after each write.
            if as_of == AsOf::Latest && self.lag(connection)?.is_some() {
                sleep(POLL_PERIOD);
                if let Some(lag) = self.lag(connection)? {
                    notice::warn(&format!("{}; later writes are missed", lag.message()));
                }
            }
            connection.version_under(&header, tag, as_of)
        })
    }

    fn payload(&self, hash: &Hash) -> Result<Arc<[u8]>> {
        // Bytes that match their hash are right, even from a file that has since been replaced.
        let idle = self.idle.lock().pop();
        if let Some(mut connection) = idle {
            let found = connection.object(hash);
            self.release(connection, &found);
            let is_locked =
                |error: &Error| !self.address.is_postgres() && error.kind() == errors::UNREACHABLE;
            if found.as_ref().err().is_none_or(is_locked) {
                return found;
            }
        }
        self.read(|connection| connection.object(hash))
    }

    fn write(&self, steps: &[Step<'_>]) -> Result<Vec<Receipt>> {
        let is_dry = steps.iter().any(|step| step.terms.dry_run);
        self.transaction(
            |connection| connection.revise(steps),
            |receipts| !is_dry && receipts.iter().any(|receipt| receipt.changed),
        )
    }

    fn follow(&self, tag: &str, listener: &mut dyn FnMut(News) -> Result<bool>) -> Result<()> {
        let mut known = None;
        loop {
            let tip = self.poll(|connection| connection.tip(tag, None))?;
            let tip = tip.filter(|tip| tip.state.is_some());
            let news = match tip {
                None => News::Deleted,
                Some(_) if tip == known => News::Unchanged,
                Some(tip) => News::At(tip.revision),
            };
            known = tip;
            if !listener(news)? {
                return Ok(());
            }
            sleep(POLL_PERIOD);
        }
    }
}
