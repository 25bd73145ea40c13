//! Git CondDB and Run 3 trees, as files on disk.

use std::collections::HashMap;
use std::path::Path;

use sagrada_text::Result;

use super::foreign_validity::ForeignValidity;
use super::{Import, belle2};
use crate::write::batch::read_payload;
use crate::{FileTree, FolderKind, Interval, PayloadRef, Time, TreeEntryKind, guess_media_type};

impl Import {
    pub(super) fn add_tree(&mut self, root: &Path) -> Result<()> {
        if let Some(index) = belle2::index_in(root)? {
            return self.add_belle2_directory(root, &index);
        }
        let tree = FileTree::new(root);
        if let Some(TreeEntryKind::Versioned(_)) = tree.kind("/")? {
            let message = format!("{} is itself one folder of intervals", root.display());
            return Err(super::refusal(
                message,
                "give the top of the tree that holds it",
            ));
        }
        self.skip_broken_links(&tree, "")?;
        let mut foreign = ForeignValidity::default();
        for (path, kind) in tree.folders("/")? {
            let TreeEntryKind::Versioned(kind) = kind else {
                let bytes = read_payload(&tree.file(&path))?;
                foreign.inspect(&path, &bytes);
                let payload = self.batch.store(&bytes, guess_media_type(&path, &bytes))?;
                let always = Interval::new(Time::EPOCH.into(), None, payload);
                self.add(&path, FolderKind::Timeless, vec![always])?;
                continue;
            };
            let versions = tree.versions(&path, kind)?;
            let mut stored = HashMap::new();
            let mut intervals = Vec::new();
            for (span, file) in versions.intervals() {
                if !stored.contains_key(file) {
                    stored.insert(file, self.store(&path, file)?);
                }
                intervals.push(Interval::new(
                    span.since(),
                    span.until(),
                    stored[file].clone(),
                ));
            }
            self.add(&path, kind.into(), intervals)?;
        }
        self.warnings.extend(foreign.warnings());
        Ok(())
    }

    fn skip_broken_links(&mut self, tree: &FileTree, directory: &str) -> Result<()> {
        for name in tree.broken_links(directory)? {
            self.skipped
                .push(format!("{directory}/{name}: it is a link to nothing"));
        }
        for entry in tree.list(directory)? {
            if entry.kind == TreeEntryKind::Directory {
                self.skip_broken_links(tree, &format!("{directory}/{}", entry.name))?;
            }
        }
        Ok(())
    }

    /// A versioned folder is usually named like a file, and its files after a run or a hash.
    fn store(&mut self, folder: &str, file: &Path) -> Result<PayloadRef> {
        let bytes = read_payload(file)?;
        let media_type = match Path::new(folder).extension() {
            Some(_) => guess_media_type(folder, &bytes),
            None => guess_media_type(&file.to_string_lossy(), &bytes),
        };
        self.batch.store(&bytes, media_type)
    }
}
