//! The tags and tokens as they are now, in memory, so that a hot read touches no database.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock, Weak};
use std::thread;
use std::time::{Duration, Instant};

use axum::Json;
use axum::extract::State;
use parking_lot::{Mutex, RwLock};
use sagrada_conddb::service::{Pulse, Service};
use sagrada_conddb::{Revision, TagSummary, Token};
use sagrada_text::Result;
use serde_json::{Value, json};
use tokio::sync::watch;

use crate::app::{App, Shared, busy};
use crate::reply::{Answer, Prepared};

const POLL_PERIOD: Duration = Duration::from_millis(100);
/// Cut off from the database for longer, a server may be missing the writes of others.
const LONGEST_OUTAGE: Duration = Duration::from_secs(1);

/// The database at one moment.
pub(crate) struct Heads {
    pub pulse: Pulse,
    pub tags: HashMap<String, TagSummary>,
    pub tokens: Vec<Token>,
    /// The answer of nopayloaddb's `globalTags`, made when it is first asked for.
    pub global_tags: OnceLock<Prepared>,
}

pub(crate) struct Live {
    heads: watch::Sender<Arc<Heads>>,
    failing_since: RwLock<Option<Instant>>,
    /// So that an older state never replaces a newer one.
    refreshing: Mutex<()>,
    /// The lists and rows of each tag by its last revision, for `globalTags`.
    pub counts: Mutex<HashMap<Revision, (usize, u64)>>,
}

impl Heads {
    fn read(service: &Service, pulse: Pulse) -> Result<Arc<Self>> {
        let tags = service.database().tags()?.into_iter();
        Ok(Arc::new(Self {
            pulse,
            tags: tags.map(|tag| (tag.name.clone(), tag)).collect(),
            tokens: service.database().tokens()?,
            global_tags: OnceLock::new(),
        }))
    }
}

impl Live {
    pub(crate) fn new(service: &Service) -> Result<Self> {
        Ok(Self {
            heads: watch::Sender::new(Heads::read(service, service.pulse()?)?),
            failing_since: RwLock::new(None),
            refreshing: Mutex::new(()),
            counts: Mutex::default(),
        })
    }

    /// Polls the database on a thread that ends with the server.
    pub(crate) fn keep_up(app: Weak<App>) {
        thread::spawn(move || {
            while let Some(app) = app.upgrade() {
                let result = app.live.refresh(&app.service);
                let mut failing_since = app.live.failing_since.write();
                match (&result, *failing_since) {
                    (Err(error), None) => {
                        tracing::error!(cause = error.message(), "lost the database")
                    }
                    (Ok(()), Some(_)) => tracing::info!("reached the database again"),
                    _ => {}
                }
                *failing_since = result
                    .err()
                    .map(|_| failing_since.unwrap_or_else(Instant::now));
                drop(failing_since);
                drop(app);
                thread::sleep(POLL_PERIOD);
            }
        });
    }

    pub(crate) fn refresh(&self, service: &Service) -> Result<()> {
        let _turn = self.refreshing.lock();
        let pulse = service.pulse()?;
        if pulse != self.last_known().pulse {
            self.heads.send_replace(Heads::read(service, pulse)?);
        }
        Ok(())
    }

    pub(crate) fn last_known(&self) -> Arc<Heads> {
        Arc::clone(&self.heads.borrow())
    }

    /// The state now. It is an error if that cannot be known.
    pub(crate) fn heads(&self) -> Result<Arc<Heads>> {
        match self
            .failing_since
            .read()
            .is_some_and(|since| since.elapsed() > LONGEST_OUTAGE)
        {
            true => Err(busy("the server cannot reach its database")),
            false => Ok(self.last_known()),
        }
    }

    pub(crate) fn subscribe(&self) -> watch::Receiver<Arc<Heads>> {
        self.heads.subscribe()
    }
}

pub(crate) async fn health(State(app): Shared) -> Answer<Json<Value>> {
    let revision = app.live.heads()?.pulse.revision;
    Ok(Json(json!({"status": "ok", "revision": revision})))
}
