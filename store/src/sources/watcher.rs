//! What a job needs to know of a detector's reading, beside its answers.

use sagrada_conddb::{Key, Lookup};
use sagrada_text::Result;

/// Sees each look-up of a folder that varies. What the store has cached needs none.
#[doc(hidden)]
pub trait FolderWatcher: Send + Sync {
    /// The folder is read at `key`. An error takes the place of the answer.
    fn on_read(&self, folder: &str, key: Key, lookup: &Lookup<()>) -> Result<()>;

    /// Whether events have a run, and the time 0 only because nobody has given one.
    fn assumes_time(&self) -> bool;

    /// A listing leaves the folder out, because its first interval starts after `key`.
    fn on_unlisted(&self, folder: &str, key: Key, lookup: &Lookup<()>);
}
