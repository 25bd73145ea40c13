//! Connections: how many, how slow, and how they end.

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use sagrada_conddb::service::Problem;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};

use crate::app::App;
use crate::body::too_slow;

const BACKLOG: u32 = 8192;
/// How long to go on taking bytes from a client that was refused, so that it sees the refusal.
const LINGER: Duration = Duration::from_secs(2);

pub(crate) async fn bind(listen: &str) -> io::Result<TcpListener> {
    let address = tokio::net::lookup_host(listen)
        .await?
        .next()
        .ok_or(io::ErrorKind::AddrNotAvailable)?;
    let socket = if address.is_ipv4() {
        TcpSocket::new_v4()?
    } else {
        TcpSocket::new_v6()?
    };
    socket.set_reuseaddr(true)?;
    // Connections inherit this: one whose client takes nothing of an answer is dropped.
    #[cfg(target_os = "linux")]
    socket2::SockRef::from(&socket).set_tcp_user_timeout(Some(Duration::from_secs(60)))?;
    socket.bind(address)?;
    allow_many_files();
    socket.listen(BACKLOG)
}

/// The usual limit of 1024 open files is one that a process may raise itself.
fn allow_many_files() {
    #[cfg(unix)]
    {
        use nix::sys::resource::{Resource, getrlimit, setrlimit};
        let _ = getrlimit(Resource::RLIMIT_NOFILE)
            .and_then(|(_, hard)| setrlimit(Resource::RLIMIT_NOFILE, hard, hard));
    }
}

/// Accepts connections until the server stops, then waits for them to end.
pub(crate) async fn serve(listener: TcpListener, routes: Router, app: Arc<App>) {
    let most = u32::try_from(app.settings.most_connections).unwrap_or(u32::MAX);
    let room = Arc::new(Semaphore::new(most as usize));
    let accepting = async {
        while let Ok(place) = Arc::clone(&room).acquire_owned().await {
            match listener.accept().await {
                Ok((stream, _)) => {
                    let (routes, app) = (routes.clone(), Arc::clone(&app));
                    tokio::spawn(async move {
                        app.metrics.connections.inc();
                        let _ = converse(stream, routes, &app).await;
                        app.metrics.connections.dec();
                        drop(place);
                    });
                }
                Err(cause) => {
                    tracing::warn!(%cause, "cannot accept a connection");
                    sleep(Duration::from_millis(100)).await;
                }
            }
        }
    };
    tokio::select! {
        () = accepting => {}
        () = app.stopped() => {}
    }
    drop(listener);
    let _ = room.acquire_many(most).await;
}

async fn converse(mut stream: TcpStream, routes: Router, app: &App) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut builder = http1::Builder::new();
    builder
        .timer(TokioTimer::new())
        .header_read_timeout(app.settings.client_timeout);
    let mut connection =
        builder.serve_connection(TokioIo::new(&mut stream), TowerToHyperService::new(routes));
    let mut stopped = pin!(app.stopped());
    let ended = tokio::select! {
        biased;
        ended = &mut connection => ended,
        () = &mut stopped => {
            std::pin::Pin::new(&mut connection).graceful_shutdown();
            return connection.await.map_err(io::Error::other);
        }
    };
    // A connection that is merely idle times out too, and is closed without a word.
    let has_begun = !connection.into_parts().read_buf.is_empty();
    let farewell = async {
        if has_begun && ended.is_err_and(|cause| cause.is_timeout()) {
            stream.write_all(timeout_response().as_bytes()).await?;
            stream.shutdown().await?;
        }
        tokio::io::copy(&mut stream, &mut tokio::io::sink())
            .await
            .map(drop)
    };
    timeout(LINGER, farewell).await?
}

fn timeout_response() -> String {
    let problem = Problem::from(&too_slow("headers"));
    let mut body = serde_json::json!(problem);
    // The route is not known yet, so it is in the form of both APIs.
    body["detail"] = problem.message.into();
    let body = body.to_string();
    format!(
        "HTTP/1.1 408 Request Timeout\r\ncontent-type: application/json\r\n\
         content-length: {}\r\nconnection: close\r\n\r\n{body}",
        body.len()
    )
}

/// Completes at Ctrl-C or SIGTERM.
#[cfg(unix)]
pub(crate) async fn signal(ready: impl FnOnce()) -> io::Result<()> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) = (
        signal(SignalKind::interrupt())?,
        signal(SignalKind::terminate())?,
    );
    ready();
    tokio::select! {
        _ = interrupt.recv() => Ok(()),
        _ = terminate.recv() => Ok(()),
    }
}

#[cfg(not(unix))]
pub(crate) async fn signal(ready: impl FnOnce()) -> io::Result<()> {
    ready();
    tokio::signal::ctrl_c().await
}
