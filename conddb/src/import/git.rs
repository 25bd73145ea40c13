//! A directory of conditions, or a Git repository of them at a ref.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::{Component, Path};
use std::process::{Command, Stdio};

use sagrada_text::{Error, Result};

use super::{Import, belle2, refusal};

pub(super) fn read(directory: &Path, reference: Option<&str>) -> Result<Import> {
    let is_bare = directory.join("HEAD").is_file() && directory.join("objects").is_dir();
    let Some(reference) = reference.or(is_bare.then_some("HEAD")) else {
        let kind = match belle2::index_in(directory)? {
            Some(_) => "Belle II database",
            None => "tree",
        };
        let mut import = Import::of(format!("the {kind} {}", directory.display()));
        import.add_tree(directory)?;
        return Ok(import);
    };
    let repository = Repository(directory);
    let commit = repository.commit(reference)?;
    let source = format!(
        "the Git repository {} at {reference} ({commit})",
        directory.display()
    );
    let mut import = Import::of(source);
    let failed = |cause| Error::io("unpack the commit in", &std::env::temp_dir(), &cause);
    let scratch = tempfile::tempdir().map_err(failed)?;
    let files = repository.files(&commit, &mut import.skipped)?;
    repository
        .unpack(&commit, &files, scratch.path(), &mut import.skipped)
        .map_err(failed)?;
    let added = import.add_tree(scratch.path());
    added.map_err(|error| error.with_note(format!("in a copy of {}", import.source)))?;
    Ok(import)
}

struct Repository<'a>(&'a Path);

impl Repository<'_> {
    fn git(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new("git");
        command.arg("-C").arg(self.0).args(arguments);
        command
    }

    fn ask(&self, arguments: &[&str]) -> Result<String> {
        let output = self.git(arguments).output().map_err(|cause| {
            refusal(
                format!("cannot run git: {cause}"),
                "install Git, or import a checked-out tree",
            )
        })?;
        if output.status.success() {
            return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
        }
        let complaint = String::from_utf8_lossy(&output.stderr);
        Err(refusal(
            format!("Git cannot read {}: {}", self.0.display(), complaint.trim()),
            "give a repository and a ref in it, or leave `--from-tag` out to import the files as they are",
        ))
    }

    fn commit(&self, reference: &str) -> Result<String> {
        let known = self.ask(&["for-each-ref", "--format=%(refname:short)"])?;
        let known: Vec<_> = known.lines().map(str::to_owned).collect();
        let commit = self.ask(&[
            "rev-parse",
            "--verify",
            "--end-of-options",
            &format!("{reference}^{{commit}}"),
        ]);
        let unknown = |_| super::unknown_tag(&self.0.display().to_string(), reference, &known);
        Ok(commit.map_err(unknown)?.trim().to_owned())
    }

    /// The paths of the files below the directory, relative to it.
    fn files(&self, commit: &str, skipped: &mut Vec<String>) -> Result<Vec<String>> {
        let mut files = Vec::new();
        for entry in self
            .ask(&["ls-tree", "-r", "-z", commit])?
            .split_terminator('\0')
        {
            let (about, path) = entry.split_once('\t').unwrap_or_default();
            let stays_inside = Path::new(path)
                .components()
                .all(|step| matches!(step, Component::Normal(_)));
            if !about.contains(" blob ") {
                skipped.push(format!("/{path}: it is a submodule"));
            } else if !stays_inside || path.contains(char::is_control) {
                skipped.push(format!("{path:?}: no folder can have that name"));
            } else {
                files.push(path.to_owned());
            }
        }
        Ok(files)
    }

    /// Writes the committed bytes. A checkout would apply filters and convert line ends.
    fn unpack(
        &self,
        commit: &str,
        files: &[String],
        into: &Path,
        skipped: &mut Vec<String>,
    ) -> io::Result<()> {
        let prefix = self.git(&["rev-parse", "--show-prefix"]).output()?.stdout;
        let prefix = String::from_utf8_lossy(&prefix);
        let prefix = prefix.trim_end_matches('\n');
        let questions: String = files
            .iter()
            .map(|path| format!("{commit}:{prefix}{path}\n"))
            .collect();
        let mut input = tempfile::tempfile()?;
        input.write_all(questions.as_bytes())?;
        input.rewind()?;

        let mut command = self.git(&["cat-file", "--batch", "--follow-symlinks"]);
        let mut git = command.stdin(input).stdout(Stdio::piped()).spawn()?;
        let mut answers = BufReader::new(git.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?);
        let unpacked = files.iter().try_for_each(|path| {
            if !unpack_one(&mut answers, &into.join(path))? {
                skipped.push(format!(
                    "/{path}: it is a link to no file of the repository"
                ));
            }
            Ok(())
        });
        drop(answers);
        git.wait()?;
        unpacked
    }
}

/// Takes one answer of `git cat-file`, and writes it to `file` if it is a file.
fn unpack_one(answers: &mut impl BufRead, file: &Path) -> io::Result<bool> {
    let mut header = String::new();
    answers.read_line(&mut header)?;
    let size = header
        .split_whitespace()
        .next_back()
        .and_then(|size| size.parse().ok());
    let size: u64 =
        size.ok_or_else(|| io::Error::other(format!("Git answers `{}`", header.trim())))?;
    let is_file = header.contains(" blob ");
    let mut content = answers.take(size);
    if is_file {
        file.parent().map(fs::create_dir_all).transpose()?;
        io::copy(&mut content, &mut File::create(file)?)?;
    } else {
        io::copy(&mut content, &mut io::sink())?;
    }
    answers.read_exact(&mut [0])?;
    Ok(is_file)
}
