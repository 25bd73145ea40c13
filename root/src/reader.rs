//! Opening a file, and finding what its directories hold.

use std::fs::File;
use std::path::{Path, PathBuf};

use sagrada_histograms::HistogramFile;
use sagrada_rootio::errors::{DAMAGED_ROOT_FILE, UNSUPPORTED_ROOT_FEATURE};
use sagrada_rootio::{Decoded, Decoder, Fault, Index, Key, Object, ReadAt};
use sagrada_text::{Error, Result};

use crate::{RootTable, errors, histogram, rntuple, tree};

const TREE_CLASSES: [&str; 3] = ["TTree", "TNtuple", "TNtupleD"];
const RNTUPLE_CLASS: &str = "ROOT::RNTuple";
/// That of ROOT before 6.34, whose format was not yet fixed.
const EXPERIMENTAL_RNTUPLE_CLASS: &str = "ROOT::Experimental::RNTuple";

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
        self.names_of(&TREE_CLASSES)
    }

    /// The paths of its trees, and then of its RNTuples.
    pub fn table_names(&self) -> Vec<String> {
        let ntuples = self.names_of(&[RNTUPLE_CLASS, EXPERIMENTAL_RNTUPLE_CLASS]);
        [self.tree_names(), ntuples].concat()
    }

    fn names_of(&self, classes: &[&str]) -> Vec<String> {
        let keys = self.index.keys.iter();
        let chosen = keys.filter(|(_, key)| classes.contains(&key.class.as_str()));
        chosen.map(|(path, _)| path.clone()).collect()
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

    /// The tree or RNTuple at a path. Without one, the file's only tree, or else its only RNTuple.
    pub fn table(&self, path: Option<&str>) -> Result<RootTable> {
        let (trees, tables) = (self.tree_names(), self.table_names());
        let path = match (
            path.map(|path| path.trim_matches('/')),
            &trees[..],
            &tables[..],
        ) {
            (Some(path), ..) if tables.iter().any(|name| name == path) => path,
            (None, [only], _) | (None, _, [only]) => only,
            (wanted, ..) => return Err(self.no_such_table(wanted)),
        };
        let key = &self.index.keys[path];
        let contents = match key.class.as_str() {
            RNTUPLE_CLASS => {
                let anchor = self.file.read_record(key.position);
                let contents =
                    anchor.and_then(|anchor| rntuple::describe(&self.file, &anchor.content));
                contents.map_err(|fault| fault.in_file(self.path.display()))
            }
            EXPERIMENTAL_RNTUPLE_CLASS => {
                let reason =
                    format!("`{path}` is an RNTuple in a trial format, from before ROOT 6.34");
                Err(Fault::Unsupported(reason).in_file(self.path.display()))
            }
            _ => self.read(key, |tree| {
                tree::describe(&self.file, tree, key.position, &self.index.layouts)
            }),
        };
        Ok(RootTable::new(&self.path, path, contents?))
    }

    fn no_such_table(&self, wanted: Option<&str>) -> Error {
        let problem = match (wanted, self.table_names().len()) {
            (Some(wanted), _) => format!("no tree `{wanted}`"),
            (None, 0) => "no tree and no RNTuple".into(),
            (None, count) => format!("{count} trees, and none is named"),
        };
        let trees = self.tree_names().into_iter();
        let mut held: Vec<_> = trees.map(|name| format!("the tree `{name}`")).collect();
        held.extend(self.other_objects());
        let hint = if self.table_names().is_empty() {
            "check that it is the right file".into()
        } else {
            format!("name one with `TREE='name'`; it holds: {}", held.join(", "))
        };
        let message = format!("{} has {problem}", self.path.display());
        Error::new(errors::UNKNOWN_TREE, message).with_hint(hint)
    }

    /// Its histograms and profiles. An odd one harms only itself, but damage is an error.
    pub fn histograms(&self) -> Result<HistogramFile> {
        let read = |(path, key): (&String, &Key)| {
            let read = match histogram::dimensions(&key.class) {
                Some(axes) => self
                    .read(key, |object| histogram::from_object(object, axes))
                    .flatten(),
                None if histogram::is_of_another_kind(&key.class) => {
                    let message = format!("a {} is not supported", key.class);
                    Err(Error::new(UNSUPPORTED_ROOT_FEATURE, message)
                        .with_hint("save a projection of it as a TH1, TH2 or TH3"))
                }
                None => return None,
            };
            let context = format!("for {path} of {}", self.path.display());
            Some((path.clone(), read.map_err(|error| error.with_note(context))))
        };
        let file: HistogramFile = self.index.keys.iter().filter_map(read).collect();
        let is_damage = |error: &&Error| error.kind() == DAMAGED_ROOT_FILE;
        match file.skipped.values().find(is_damage) {
            Some(damage) => Err(damage.clone()),
            None => Ok(file),
        }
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
