//! Learning of a tag's new revisions without waiting for the database.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::Duration;

use crate::{Database, Revision};

const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(500);

/// A tag's last revision, kept up to date by a thread that ends when all clones are dropped.
#[derive(Debug, Clone)]
pub struct Watch(Arc<AtomicU64>);

/// The thread's end of a [`Watch`].
pub(crate) struct Follower(Weak<AtomicU64>);

impl Watch {
    pub(crate) fn start(database: Database, tag: String, revision: Revision) -> Self {
        let watch = Self(Arc::new(AtomicU64::new(revision.number())));
        let follower = Follower(Arc::downgrade(&watch.0));
        thread::spawn(move || {
            while follower.is_wanted() {
                // While the database is away, the last revision that it told of is the latest.
                let _ = database.engine().follow(&tag, &follower);
                thread::sleep(PAUSE_AFTER_FAILURE);
            }
        });
        watch
    }

    /// The tag's last revision as far as is known, usually within a quarter of a second.
    ///
    /// This is one atomic read, so it can be asked at every event.
    pub fn latest(&self) -> Revision {
        Revision::new(self.0.load(Ordering::Relaxed))
    }
}

impl Follower {
    pub(crate) fn is_wanted(&self) -> bool {
        self.0.strong_count() > 0
    }

    pub(crate) fn tell(&self, revision: Revision) {
        if let Some(latest) = self.0.upgrade() {
            latest.fetch_max(revision.number(), Ordering::Relaxed);
        }
    }
}
