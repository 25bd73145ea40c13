//! What a write asks for and what it does to a folder, whichever engine carries it out.

pub(crate) mod change;
pub(crate) mod doubts;
pub(crate) mod lock;
pub(crate) mod request;
pub(crate) mod spool;
mod timeline;

pub(crate) use timeline::FolderEdit;
