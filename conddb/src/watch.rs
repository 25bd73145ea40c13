//! Learning of a tag's new revisions without waiting for the database.

use std::panic::RefUnwindSafe;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use sagrada_text::{Error, Result};

use crate::engine::News;
use crate::{AsOf, Database, PinnedTag, Revision, errors};

const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(500);
/// A database that is back sooner than this was never lost.
const LONGEST_BLINK: Duration = Duration::from_secs(1);

/// A tag's last revision, kept up to date by a thread that ends when all clones are dropped.
///
/// It moves on only along the history that it started from. If the database is restored or
/// replaced, it stays where it is, and [`Watch::problem`] says so.
#[derive(Debug, Clone)]
pub struct Watch(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    /// Each tag of the chain as it was last seen, and why its later revisions would be missed.
    links: Mutex<Vec<(PinnedTag, Option<Error>)>>,
    // These sum that up, so that an event loop takes no lock.
    revision: AtomicU64,
    /// It grows when any tag of the chain moves on.
    revision_sum: AtomicU64,
    has_problem: AtomicBool,
}

// Each lock is held only to copy or replace a whole value, so a panic leaves none half changed.
impl RefUnwindSafe for Shared {}

/// The thread's end of a [`Watch`].
struct Follower {
    shared: Weak<Shared>,
    /// Which link of the chain it follows.
    position: usize,
    tag: PinnedTag,
    failing_since: Option<Instant>,
}

impl Database {
    /// Follows the revisions of a tag in the background.
    pub fn watch(&self, tag: &str) -> Result<Watch> {
        Ok(self.pin(tag, AsOf::Latest)?.watch())
    }
}

impl PinnedTag {
    /// Follows the later revisions of the tag, and of its base tags, in the background.
    pub fn watch(&self) -> Watch {
        let links = self.links().iter().map(|link| (link.clone(), None));
        let shared = Arc::new(Shared {
            links: Mutex::new(links.collect()),
            revision: AtomicU64::new(self.revision().number()),
            revision_sum: AtomicU64::new(revision_sum(self.links().iter())),
            has_problem: AtomicBool::new(false),
        });
        for (position, link) in self.links().iter().enumerate() {
            let follower = Follower {
                shared: Arc::downgrade(&shared),
                position,
                tag: link.clone(),
                failing_since: None,
            };
            thread::spawn(move || follower.run());
        }
        Watch(shared)
    }
}

impl Watch {
    /// The tag's last revision as far as is known, usually within a quarter of a second.
    ///
    /// This is one atomic read, so it can be asked at every event.
    pub fn latest(&self) -> Revision {
        Revision::new(self.0.revision.load(Ordering::Acquire))
    }

    /// The tag at that revision.
    pub fn tag(&self) -> PinnedTag {
        let links = self.0.links.lock();
        PinnedTag::of_links(links.iter().map(|(link, _)| link.clone()).collect())
    }

    /// Whether any tag of the chain has moved on from what `pinned` has of it.
    pub fn is_ahead_of(&self, pinned: &PinnedTag) -> bool {
        self.0.revision_sum.load(Ordering::Acquire) > revision_sum(pinned.links().iter())
    }

    /// Why later revisions would now be missed, if they would. This too is cheap.
    pub fn problem(&self) -> Option<Error> {
        if !self.0.has_problem.load(Ordering::Acquire) {
            return None;
        }
        let links = self.0.links.lock();
        links.iter().find_map(|(_, problem)| problem.clone())
    }
}

impl Follower {
    fn run(mut self) {
        let (database, name) = (self.tag.database().clone(), self.tag.name().to_owned());
        while self.shared.strong_count() > 0 {
            if let Err(error) = database.engine().follow(&name, &mut |news| self.hear(news)) {
                let since = *self.failing_since.get_or_insert_with(Instant::now);
                if error.kind() != errors::UNREACHABLE || since.elapsed() >= LONGEST_BLINK {
                    self.publish(Some(error));
                }
            }
            thread::sleep(PAUSE_AFTER_FAILURE);
        }
    }

    /// Tells whether anybody still listens.
    fn hear(&mut self, news: News) -> Result<bool> {
        match news {
            News::Unchanged => {}
            News::Deleted => {
                let message = format!("the tag `{}` has been deleted", self.tag.name());
                return Err(Error::new(errors::UNKNOWN_TAG, message));
            }
            News::At(revision) => {
                let (database, name) = (self.tag.database(), self.tag.name());
                // Whoever still has our revision has all that led to it.
                database.pin(name, self.tag.as_of())?;
                if revision > self.tag.revision() {
                    self.tag = database.pin(name, AsOf::Revision(revision))?;
                }
                self.failing_since = None;
                self.publish(None);
            }
        }
        Ok(self.shared.strong_count() > 0)
    }

    fn publish(&self, problem: Option<Error>) {
        let Some(shared) = self.shared.upgrade() else {
            return;
        };
        let mut links = shared.links.lock();
        links[self.position] = (self.tag.clone(), problem);
        let revision = links[0].0.revision().number();
        let sum = revision_sum(links.iter().map(|(link, _)| link));
        let has_problem = links.iter().any(|(_, problem)| problem.is_some());
        shared.revision.store(revision, Ordering::Release);
        shared.revision_sum.store(sum, Ordering::Release);
        shared.has_problem.store(has_problem, Ordering::Release);
    }
}

fn revision_sum<'a>(links: impl Iterator<Item = &'a PinnedTag>) -> u64 {
    links.map(|link| link.revision().number()).sum()
}
