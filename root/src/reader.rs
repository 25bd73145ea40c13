//! Opening a file, and finding what its directories hold.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};

use sagrada_histograms::Histogram;
use sagrada_rootio::{Decoded, Decoder, Index, Key, Object, ReadAt};
use sagrada_text::{Error, Result};

use crate::{Tree, errors, histogram};

const TREE_CLASSES: [&str; 3] = ["TTree", "TNtuple", "TNtupleD"];

/// A ROOT file that is open for reading.
pub struct RootFile {
    path: PathBuf,
    file: File,
    index: Index,
}

impl RootFile {
    /// Reads the directories and the descriptions of classes.
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(|cause| Error::io("open", path, &cause))?;
        let index = Index::read(&file).map_err(|damage| damage.in_file(path.display()))?;
        Ok(Self {
            path: path.to_owned(),
            file,
            index,
        })
    }

    /// What [`crate::RootWriter::set_note`] has left; in others' files, the file's title.
    pub fn note(&self) -> &str {
        &self.index.note
    }

    /// The paths of its trees.
    pub fn tree_names(&self) -> Vec<String> {
        let trees = self
            .index
            .keys
            .iter()
            .filter(|(_, key)| TREE_CLASSES.contains(&key.class.as_str()));
        trees.map(|(path, _)| path.clone()).collect()
    }

    /// What it holds besides trees and histograms, each as its class and its path.
    pub fn other_objects(&self) -> Vec<String> {
        let is_other = |key: &Key| {
            !TREE_CLASSES.contains(&key.class.as_str())
                && histogram::dimensions(&key.class).is_none()
        };
        let others = self.index.keys.iter().filter(|(_, key)| is_other(key));
        others
            .map(|(path, key)| format!("the {} `{path}`", key.class))
            .collect()
    }

    /// The tree at a path, or without one the file's only tree.
    pub fn tree(&self, path: Option<&str>) -> Result<Tree> {
        let names = self.tree_names();
        let path = match (path.map(|path| path.trim_matches('/')), &names[..]) {
            (Some(path), _) if names.iter().any(|name| name == path) => path,
            (None, [only]) => only,
            (wanted, _) => {
                let problem = wanted.map_or(
                    format!("{} trees, and none is named", names.len()),
                    |wanted| format!("no tree `{wanted}`"),
                );
                let held = [
                    names
                        .iter()
                        .map(|name| format!("the tree `{name}`"))
                        .collect(),
                    self.other_objects(),
                ]
                .concat();
                return Err(Error::new(
                    errors::UNKNOWN_TREE,
                    format!("{} has {problem}", self.path.display()),
                )
                .with_hint(format!(
                    "name one with `TREE='name'`; it holds: {}",
                    held.join(", ")
                )));
            }
        };
        self.read(&self.index.keys[path], |tree| {
            Tree::new(&self.path, path, tree, &self.index.layouts)
        })
    }

    /// All its histograms and profiles, by their paths.
    pub fn histograms(&self) -> Result<BTreeMap<String, Histogram>> {
        let mut histograms = BTreeMap::new();
        for (path, key) in &self.index.keys {
            if let Some(dimensions) = histogram::dimensions(&key.class) {
                let read = self.read(key, |object| histogram::from_object(object, dimensions))?;
                let context = format!("for {path} of {}", self.path.display());
                histograms.insert(
                    path.clone(),
                    read.map_err(|error| error.with_note(context))?,
                );
            }
        }
        Ok(histograms)
    }

    /// What `read` makes of the object of a key.
    fn read<T>(&self, key: &Key, read: impl FnOnce(&Object) -> Decoded<T>) -> Result<T> {
        let answer = self
            .file
            .read_record(key.position)
            .and_then(|record| read(&Decoder::new(&record, &self.index.layouts).top().read()?));
        answer.map_err(|damage| damage.in_file(self.path.display()))
    }
}
