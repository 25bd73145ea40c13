//! Waiting for sockets, so that callers need no async runtime.

use std::sync::LazyLock;

use tokio::runtime::{Builder, Runtime};

static SOCKETS: LazyLock<Runtime> = LazyLock::new(|| {
    let mut builder = Builder::new_multi_thread();
    builder
        .worker_threads(1)
        .thread_name("sagrada-sockets")
        .enable_all();
    builder.build().expect("a thread can be started")
});

/// Blocks the calling thread on `work`. Unlike tokio's own way, this is allowed on any thread.
pub(crate) fn wait_for<T>(work: impl Future<Output = T>) -> T {
    let _context = SOCKETS.enter();
    futures_executor::block_on(tokio::task::unconstrained(work))
}
