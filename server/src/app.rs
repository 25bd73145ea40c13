//! What all requests share, and the lanes in which they wait for the database.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use sagrada_conddb::service::{HashCache, Service};
use sagrada_conddb::{Database, Hash};
use sagrada_text::{Error, Result};
use tokio::sync::{Semaphore, watch};
use tokio::time::timeout;

use crate::Settings;
use crate::compatible;
use crate::errors;
use crate::index::Indexes;
use crate::live::Live;
use crate::metrics::Metrics;
use crate::native::Detectors;
use crate::page::AnswerCache;

/// How long a request may wait for its turn, and a read for its answer.
const LONGEST_WAIT: Duration = Duration::from_secs(20);
/// This many of the largest bodies fit into memory at once.
const BODIES_AT_ONCE: usize = 4;
const OBJECT_CACHE_BYTES: usize = 128 << 20;

pub(crate) type Shared = State<Arc<App>>;

pub(crate) struct App {
    pub service: Service,
    pub settings: Settings,
    pub live: Live,
    pub indexes: Indexes,
    pub detectors: Detectors,
    pub page_answers: AnswerCache,
    pub compatible: compatible::Memory,
    objects: HashCache<[u8]>,
    pub metrics: Metrics,
    pub stopping: watch::Sender<bool>,
    /// One permit for each byte of the bodies that are being received or used.
    pub body_room: Arc<Semaphore>,
    lanes: [Arc<Semaphore>; 4],
    /// One thread fewer than there are cores, for [`Lane::Costly`].
    costly_pool: rayon::ThreadPool,
}

/// Each kind of work has its own connections to the database, so none can hold up another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lane {
    Read,
    Write,
    /// What takes a whole database or detector.
    Heavy,
    /// What may keep processors busy for seconds: checks, overlaps and maps.
    Costly,
}

impl App {
    pub(crate) fn start(database: Database, settings: Settings) -> Result<Arc<Self>> {
        let service = Service::new(database)?;
        let body_room = settings.largest_body.saturating_mul(BODIES_AT_ONCE);
        let app = Arc::new(Self {
            live: Live::new(&service)?,
            indexes: Indexes::new(settings.cache_bytes),
            detectors: Detectors::default(),
            page_answers: AnswerCache::default(),
            compatible: compatible::Memory::default(),
            costly_pool: costly_pool()?,
            objects: HashCache::new(OBJECT_CACHE_BYTES),
            metrics: Metrics::new(),
            stopping: watch::Sender::new(false),
            body_room: Arc::new(Semaphore::new(body_room.min(Semaphore::MAX_PERMITS))),
            lanes: [9, 3, 2, 1].map(|width| Arc::new(Semaphore::new(width))),
            service,
            settings,
        });
        Live::keep_up(Arc::downgrade(&app));
        Ok(app)
    }

    pub(crate) fn database(&self) -> &Database {
        self.service.database()
    }

    /// Does blocking work off the threads that answer. After a write, this server shows it at once.
    pub(crate) async fn run<T: Send + 'static>(
        self: &Arc<Self>,
        lane: Lane,
        work: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let turn = timeout(
            LONGEST_WAIT,
            Arc::clone(&self.lanes[lane as usize]).acquire_owned(),
        );
        let turn = turn.await.map_err(|_| busy("the server is too busy"))?;
        let app = Arc::clone(self);
        let working = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            let result = match lane {
                Lane::Costly => app.costly_pool.install(|| work(&app)),
                _ => work(&app),
            };
            if lane == Lane::Write {
                // The write stands even if this fails, and the next poll shows it.
                let _ = app.live.refresh(&app.service);
            }
            result
        });
        let finished = match lane {
            Lane::Read => timeout(LONGEST_WAIT, working)
                .await
                .map_err(|_| busy("the database does not answer"))?,
            Lane::Write | Lane::Heavy | Lane::Costly => working.await,
        };
        let result = finished
            .map_err(|cause| Error::new(errors::STORAGE, format!("the server failed: {cause}")))?;
        result.map_err(|error| self.without_address(error))
    }

    /// A page or a payload. A campaign's jobs all want the same ones, so they are kept in memory.
    pub(crate) async fn object(self: &Arc<Self>, hash: Hash) -> Result<Arc<[u8]>> {
        if let Some(bytes) = self.objects.get(&hash) {
            return Ok(bytes);
        }
        let bytes = self
            .run(Lane::Read, move |app| app.database().payload(&hash))
            .await?;
        self.objects.insert(hash, Arc::clone(&bytes), bytes.len());
        Ok(bytes)
    }

    /// Where the database is, is no business of the clients'.
    pub(crate) fn without_address(&self, error: Error) -> Error {
        let mut problem = sagrada_conddb::service::Problem::from(&error);
        let url = self.database().url();
        let words: Vec<_> = problem.message.split(' ').collect();
        if !words
            .iter()
            .any(|word| word.trim_end_matches([':', ',']) == url)
        {
            return error;
        }
        problem.message = problem.message.replacen(url, "the server's database", 1);
        problem.into()
    }

    /// Completes when the server begins to stop.
    pub(crate) async fn stopped(&self) {
        let _ = self
            .stopping
            .subscribe()
            .wait_for(|stopping| *stopping)
            .await;
    }
}

fn costly_pool() -> Result<rayon::ThreadPool> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let pool = rayon::ThreadPoolBuilder::new().num_threads((cores - 1).clamp(1, 8));
    pool.build()
        .map_err(|cause| Error::new(errors::IO, format!("cannot start threads: {cause}")))
}

pub(crate) fn busy(message: &str) -> Error {
    Error::new(errors::UNREACHABLE, message).with_hint("try again shortly")
}
