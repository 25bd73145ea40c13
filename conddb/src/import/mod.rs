//! Reading the conditions of other systems into a batch. A source is never written to.

mod belle2;
mod ccdb;
mod cms;
mod cool;
mod files;
mod foreign_validity;
mod git;
mod landing;
mod nopayloaddb;
mod precedence;
mod source;

use std::collections::HashSet;

use sagrada_text::{Error, Result};

use crate::edit::change::Change;
use crate::metadata::{first_safe, is_metadata};
use crate::{AsOf, Batch, Database, FolderKind, Interval, PinnedTag, errors};
use source::Source;

/// What a source holds, ready to be committed as one revision.
///
/// Its intervals are laid over the folders of the same path. A folder of another kind is replaced.
///
/// ```
/// use sagrada_conddb::{AsOf, Database, Import};
///
/// # let scratch = tempfile::tempdir().unwrap();
/// # let file = scratch.path().join("conditions.db").display().to_string();
/// let tree = scratch.path().join("tree");
/// std::fs::create_dir(&tree).unwrap();
/// std::fs::write(tree.join("notes.txt"), "surveyed in May").unwrap();
///
/// let import = Import::read(&tree.to_string_lossy(), None, AsOf::Latest)?;
/// assert_eq!((import.folders, import.skipped.len()), (1, 0));
/// Database::open_or_create(&file)?.writer("prod").commit(&import.batch)?;
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Default)]
#[non_exhaustive]
pub struct Import {
    /// The changes.
    pub batch: Batch,
    /// What the source turned out to be.
    pub source: String,
    /// How many folders were read.
    pub folders: usize,
    /// How many intervals.
    pub intervals: usize,
    /// What was left out, each with the reason.
    pub skipped: Vec<String>,
    /// What was chosen or assumed where the source left it open.
    pub notes: Vec<String>,
    /// Where the result may not be what the source means.
    pub warnings: Vec<String>,
    /// The folders that hold channel 0 of a COOL folder, by their plain paths.
    channel_zero: Vec<String>,
    /// What has been put before every path.
    directory: String,
}

/// Which version of a source to read, and where its folders land.
///
/// ```
/// use sagrada_conddb::{AsOf, Database, Import, ImportOptions};
///
/// # let scratch = tempfile::tempdir().unwrap();
/// # let file = scratch.path().join("conditions.db").display().to_string();
/// let tree = scratch.path().join("tree");
/// std::fs::create_dir(&tree).unwrap();
/// std::fs::write(tree.join("gains.json"), r#"{"gain": 2.5}"#).unwrap();
///
/// let mut options = ImportOptions::default();
/// options.into = Some("/dd/Conditions/Ecal".to_owned());
/// let import = Import::read_with(&tree.to_string_lossy(), &options)?;
///
/// let database = Database::open_or_create(&file)?;
/// database.writer("prod").commit(&import.batch)?;
/// let tag = database.pin("prod", AsOf::Latest)?;
/// assert_eq!(tag.folders()[0].path, "/dd/Conditions/Ecal/gains.json");
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// A Git ref, a CCDB variation, or a tag in the sense of the source.
    pub from_tag: Option<String>,
    /// A revision or a time of a sagrada database, or a time of a CCDB file.
    pub as_of: AsOf,
    /// A path to put before that of every folder, such as `/dd/Conditions`.
    pub into: Option<String>,
    /// Whether the folders of a CMS global tag are `/<record>` and `/<record>/<label>`.
    pub by_record: bool,
}

impl Import {
    /// Reads a Git CondDB tree or repository, a Run 3 tree, a COOL, CMS or CCDB file, Belle II's
    /// `database.txt`, a nopayloaddb server or a sagrada database.
    ///
    /// Which it is, is recognised by content. `from_tag` and `as_of` are those of [`ImportOptions`].
    ///
    /// # Errors
    /// If the source is damaged, of no known kind or empty, or has no such tag.
    pub fn read(source: &str, from_tag: Option<&str>, as_of: AsOf) -> Result<Self> {
        let options = ImportOptions {
            from_tag: from_tag.map(str::to_owned),
            as_of,
            ..ImportOptions::default()
        };
        Self::read_with(source, &options)
    }

    /// The same as [`Import::read`], with all options.
    ///
    /// # Errors
    /// Also if an option has no meaning for the source, or `into` is no path.
    pub fn read_with(source: &str, options: &ImportOptions) -> Result<Self> {
        let directory = options.directory()?;
        let source = Source::recognise(source)?;
        source.check_options(options)?;
        let mut import = source.read(options)?;
        import.move_into(directory)?;
        Ok(import)
    }

    /// Reads a tag of another sagrada database, with its payloads, runs and declarations.
    pub fn from_tag(tag: &PinnedTag) -> Result<Self> {
        let mut import = Self::of(format!("{tag} of {}", tag.database().url()));
        let mut fetched = HashSet::new();
        for folder in tag.all_folders() {
            if let Some(kind) = first_safe::kind_at(&folder.path) {
                let kind = FolderKind::from(kind);
                import.skipped.push(format!(
                    "its first safe {kind}: the tag here keeps its own lock"
                ));
                continue;
            }
            let intervals = tag.intervals(&folder.path, None)?;
            for hash in intervals
                .iter()
                .filter_map(|interval| interval.payload.hash())
            {
                if fetched.insert(hash) {
                    import
                        .batch
                        .payloads
                        .add(hash, &tag.database().payload(&hash)?)?;
                }
            }
            import.add(&folder.path, folder.kind, intervals)?;
        }
        Ok(import)
    }

    fn from_database(database: &Database, tag: Option<&str>, as_of: AsOf) -> Result<Self> {
        let tag = tag.map_or_else(|| database.only_tag(), |tag| Ok(tag.to_owned()))?;
        Self::from_tag(&database.pin(&tag, as_of)?)
    }

    fn of(source: String) -> Self {
        Self {
            source,
            ..Self::default()
        }
    }

    fn add(&mut self, path: &str, kind: FolderKind, intervals: Vec<Interval>) -> Result<()> {
        if !is_metadata(path) {
            self.folders += 1;
            self.intervals += intervals.len();
        }
        self.batch.add(path, Change::Declare { kind })?;
        self.batch.lay(path, kind, intervals)
    }

    fn unless_empty(self) -> Result<Self> {
        if self.folders > 0 {
            return Ok(self);
        }
        let error = refusal(
            format!("{} holds nothing to import", self.source),
            "check the path and `--from-tag`",
        );
        Err(self.skipped.iter().take(5).fold(error, |error, why| {
            error.with_note(format!("skipped {why}"))
        }))
    }
}

fn unknown_kind(source: &str) -> Error {
    refusal(
        format!("{source} is no conditions database of a known kind"),
        "give a Git CondDB or Run 3 directory; a COOL, CMS or CCDB SQLite file; Belle II's \
         `database.txt`; or a sagrada database",
    )
}

fn refusal(message: String, hint: &str) -> Error {
    Error::new(errors::BAD_IMPORT, message).with_hint(hint)
}

fn unknown_tag(source: &str, tag: &str, known: &[String]) -> Error {
    let hint = match known {
        [] => "it has no tags; leave `--from-tag` out".to_owned(),
        _ => format!(
            "its tags include {}",
            known[..known.len().min(12)].join(", ")
        ),
    };
    let message = match tag {
        "" => format!("{source} needs `--from-tag`"),
        _ => format!("{source} has no tag `{tag}`"),
    };
    let error = Error::new(errors::UNKNOWN_TAG, message);
    error
        .with_hint(hint)
        .suggesting(tag, known.iter().map(String::as_str))
}
