//! The conditions service: a database over HTTP, made for caches and for many jobs at once.
//!
//! A server keeps nothing that the database does not, so any number can share one PostgreSQL.

mod access;
mod app;
mod body;
mod compatible;
#[doc(hidden)]
pub mod errors;
mod guard;
mod index;
mod listen;
mod live;
mod metrics;
mod native;
mod page;
mod reply;
mod streams;

use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::routing::get;
use sagrada_conddb::Database;
use sagrada_framework::{DetectorBuilder, EventFile, View};
use sagrada_text::{Error, Result};
use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinHandle;

use app::App;

/// Whether the web page was built in, which takes npm.
pub const HAS_PAGE: bool = !sagrada_web::SCRIPT.is_empty();

/// How long requests that are under way may take to finish when the server stops.
const GRACE: Duration = Duration::from_secs(25);

/// Who may do what, and the limits. The defaults are those of `sagrada serve`.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// Writes need no token.
    pub anonymous_writes: bool,
    /// Reads need a token.
    pub private: bool,
    /// nopayloaddb's `payloadiovs/` lists stored payloads even beside external files, though its
    /// C++ client then fails unless it finds them in its directories.
    pub list_stored_payloads: bool,
    /// The detector whose store can be browsed.
    pub detector: Option<DetectorBuilder>,
    /// Which of its geometries the web page shows.
    pub view: View,
    /// The events that the web page can draw in it.
    pub events: Option<EventFile>,
    /// The most bytes of a request's body.
    pub largest_body: usize,
    /// The most connections at once. Further ones wait.
    pub most_connections: usize,
    /// The most bytes of intervals kept in memory.
    pub cache_bytes: usize,
    /// How long a client may be silent in the middle of a request.
    pub client_timeout: Duration,
    /// How many threads answer; by default one for each core.
    pub threads: Option<NonZeroUsize>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            anonymous_writes: false,
            private: false,
            list_stored_payloads: false,
            detector: None,
            view: View::default(),
            events: None,
            largest_body: 64 << 20,
            most_connections: 10_000,
            cache_bytes: 800 << 20,
            client_timeout: Duration::from_secs(5),
            threads: None,
        }
    }
}

/// A running server, on threads of its own. Dropping it stops it gracefully.
///
/// ```
/// use sagrada_conddb::Database;
/// use sagrada_server::{Server, Settings};
///
/// # let scratch = tempfile::tempdir().unwrap();
/// # let file = scratch.path().join("conditions.db").display().to_string();
/// let database = Database::open_or_create(&file)?;
/// database.writer("prod").create()?;
/// let server = Server::start(database, "127.0.0.1:0", Settings::default())?;
/// assert!(std::net::TcpStream::connect(server.address()).is_ok());
/// # Ok::<(), sagrada_text::Error>(())
/// ```
pub struct Server {
    address: SocketAddr,
    app: Arc<App>,
    /// `None` only while it is being dropped.
    running: Option<(Runtime, JoinHandle<()>)>,
}

impl Server {
    /// Starts to serve a SQLite or PostgreSQL database at `HOST:PORT`. Port 0 takes a free one.
    ///
    /// # Errors
    /// If the address cannot be listened on, or the database is itself a server.
    pub fn start(database: Database, listen: &str, settings: Settings) -> Result<Self> {
        let failed = |cause: std::io::Error| {
            Error::new(errors::IO, format!("cannot listen on {listen}: {cause}"))
                .with_hint("give `--listen` an address of this machine and a free port, such as 127.0.0.1:8081")
        };
        let mut builder = Builder::new_multi_thread();
        if let Some(threads) = settings.threads {
            builder.worker_threads(threads.get());
        }
        let runtime = builder.enable_all().build().map_err(failed)?;
        let listener = runtime.block_on(listen::bind(listen)).map_err(failed)?;
        let address = listener.local_addr().map_err(failed)?;
        let app = App::start(database, settings)?;
        let serving = runtime.spawn(listen::serve(listener, routes(&app), Arc::clone(&app)));
        Ok(Self {
            address,
            app,
            running: Some((runtime, serving)),
        })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves until Ctrl-C or SIGTERM. `ready` is called once those would stop it gracefully.
    pub fn serve_until_signal(self, ready: impl FnOnce()) -> Result<()> {
        let waited = self
            .running
            .as_ref()
            .map(|(runtime, _)| runtime.block_on(listen::signal(ready)));
        waited
            .transpose()
            .map(drop)
            .map_err(|cause| Error::new(errors::IO, format!("cannot wait for signals: {cause}")))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        tracing::info!("stopping");
        self.app.stopping.send_replace(true);
        if let Some((runtime, serving)) = self.running.take() {
            let _ = runtime.block_on(async { tokio::time::timeout(GRACE, serving).await });
            runtime.shutdown_background();
        }
    }
}

fn routes(app: &Arc<App>) -> Router {
    Router::new()
        .merge(native::routes())
        .merge(compatible::routes())
        .merge(page::routes())
        .route("/healthz", get(live::health))
        .route("/metrics", get(metrics::report))
        .layer(axum::middleware::from_fn_with_state(
            Arc::clone(app),
            guard::guard,
        ))
        .with_state(Arc::clone(app))
}
