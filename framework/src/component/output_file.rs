//! Output files that appear only when they are whole.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use sagrada_text::{Error, Result};

use super::Needs;

/// Stands in a file's name for the number of the shard.
const SHARD_MARK: &str = "{shard}";

/// A file that a job writes.
///
/// It is written under a hidden name, and takes its own only when the job has succeeded. So a
/// failed job leaves nothing that looks complete, and an earlier file of that name survives it.
#[derive(Debug, Clone)]
pub struct OutputFile {
    path: PathBuf,
    /// Where it ends up, with links followed.
    target: PathBuf,
    /// `None` for a device or a pipe, which is written directly.
    draft: Option<PathBuf>,
}

impl OutputFile {
    pub(crate) fn new(path: &Path) -> Result<Self> {
        let unwritable = |cause| Error::io("write", path, &cause);
        let (Some(name), false) = (path.file_name(), path.is_dir()) else {
            return Err(unwritable(std::io::ErrorKind::IsADirectory.into()));
        };
        if path.exists() && !path.is_file() {
            return Ok(Self {
                path: path.into(),
                target: path.into(),
                draft: None,
            });
        }
        let directory = Path::new(".").join(path.parent().unwrap_or(path));
        let target = path
            .canonicalize()
            .or_else(|_| Ok(directory.canonicalize()?.join(name)))
            .map_err(unwritable)?;
        // Jobs on several machines may share the folder, and so a process number.
        let unique =
            std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), std::process::id());
        let draft = target.with_file_name(format!(".{}.{unique:016x}.partial", name.display()));
        Ok(Self {
            path: path.into(),
            target,
            draft: Some(draft),
        })
    }

    /// The name that it will have.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Opens it, empty, for writing. Do this no earlier than in `initialize`.
    pub fn create(&self) -> Result<File> {
        File::create(self.draft.as_ref().unwrap_or(&self.target))
            .map_err(|cause| self.error(&cause))
    }

    /// The error for a failure to write to it.
    pub fn error(&self, cause: &std::io::Error) -> Error {
        Error::io("write", &self.path, cause)
    }

    pub(crate) fn is_same_as(&self, other: &Path) -> bool {
        self.draft.is_some()
            && (self.target == other
                || other.canonicalize().is_ok_and(|other| other == self.target))
    }

    /// Makes sure that what was written is on the disk.
    pub(crate) fn flush(&self) -> Result<()> {
        let flushed = self
            .written_draft()
            .map(|draft| File::open(draft)?.sync_all());
        flushed
            .unwrap_or(Ok(()))
            .map_err(|cause| self.error(&cause))
    }

    /// Gives it its name, if it was created.
    pub(crate) fn publish(&self) -> Result<()> {
        let renamed = self
            .written_draft()
            .map(|draft| fs::rename(draft, &self.target));
        renamed
            .unwrap_or(Ok(()))
            .map_err(|cause| self.error(&cause))
    }

    pub(crate) fn discard(&self) {
        // A draft that cannot be removed is hidden, and named as partial.
        let _ = self.written_draft().map(fs::remove_file);
    }

    fn written_draft(&self) -> Option<&PathBuf> {
        self.draft.as_ref().filter(|draft| draft.exists())
    }
}

fn with_mark(name: &str) -> String {
    let extension = Path::new(name).extension().unwrap_or_default().display();
    let marked = Path::new(name).with_extension(format!("shard{SHARD_MARK}.{extension}"));
    marked
        .display()
        .to_string()
        .trim_end_matches('.')
        .to_owned()
}

impl Needs<'_, '_> {
    /// A property that names a file to write, or none if it is `""`.
    ///
    /// `{shard}` in the name becomes the number of the job's shard.
    pub fn output_file(&mut self, property: &str, default: &str, help: &str) -> Option<OutputFile> {
        let name = self.property(property, default.to_owned(), help);
        self.output_file_named(property, &name)
    }

    pub(crate) fn output_file_named(&mut self, property: &str, name: &str) -> Option<OutputFile> {
        if name.is_empty() {
            return None;
        }
        let shard = self.job.shard;
        let name = match shard.filter(|_| !name.contains(SHARD_MARK)) {
            Some(shard) if shard.is_apart() => with_mark(name),
            Some(_) => {
                let message = format!("every shard that runs in this folder writes {name}");
                let hint = format!("put `{SHARD_MARK}` in the name");
                let warning = Error::new("shared-output", message).with_hint(hint);
                self.job.warnings.insert(warning);
                name.to_owned()
            }
            None => name.to_owned(),
        };
        let name = name.replace(
            SHARD_MARK,
            &shard.map_or(0, |shard| shard.index()).to_string(),
        );
        let file = self.report(property, OutputFile::new(name.as_ref()))?;
        if self
            .job
            .plan
            .files
            .iter()
            .any(|other| other.is_same_as(&file.target))
        {
            self.reject(
                property,
                format!("names {name}, which another component writes too"),
            );
        }
        self.job.plan.files.push(file.clone());
        Some(file)
    }
}
