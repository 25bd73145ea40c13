//! Flags that several commands share: which database and tag, which keys, and on what terms.

use std::path::Path;
use std::str::FromStr;

use clap::Args;
use clap::error::ErrorKind;
use sagrada_conddb::{AsOf, DEFAULT_TAG, Database, Key, PinnedTag, Point, Span, Until};
use sagrada_store::DetectorSettings;
use sagrada_text::{Error, Result};

use crate::cli::output::{say, warn};
use crate::error_codes;

/// Which database.
#[derive(Args, Clone)]
pub(crate) struct DatabaseUrl {
    /// A SQLite file, `postgres://…` or `http(s)://…`; `A|B` falls back on B
    #[arg(
        long,
        global = true,
        env = "SAGRADA_DB",
        hide_env_values = true,
        value_name = "URL",
        help_heading = "Conditions"
    )]
    db: Option<String>,
}

impl DatabaseUrl {
    pub(crate) fn url(&self) -> &str {
        let url = self.db.as_deref();
        url.unwrap_or_else(|| wrong_usage("say which database, with `--db URL` or SAGRADA_DB"))
    }
}

/// Which tag of which database, and as of when.
#[derive(Args, Clone)]
pub(crate) struct DatabaseArgs {
    #[command(flatten)]
    database: DatabaseUrl,

    /// The tag [default: main, or the one tag of an export]
    #[arg(
        long,
        global = true,
        env = "SAGRADA_TAG",
        value_name = "NAME",
        help_heading = "Conditions"
    )]
    pub(crate) tag: Option<String>,

    /// A tag below `--tag` and the base tags before it, for what they have nothing for
    #[arg(long, global = true, value_name = "NAME", help_heading = "Conditions")]
    base_tag: Vec<String>,

    /// Read the tag as it was at a revision (`13`, or with its hash `13@9f2c1a7b`) or a time
    #[arg(
        long,
        global = true,
        value_name = "REVISION|TIME",
        help_heading = "Conditions"
    )]
    as_of: Option<AsOf>,
}

impl DatabaseArgs {
    /// Puts each part that is given in place of its own. A base tag may so become the first.
    pub(crate) fn replace(
        &mut self,
        url: Option<String>,
        tag: Option<String>,
        as_of: Option<AsOf>,
    ) {
        self.database.db = url.or(self.database.db.take());
        self.base_tag.retain(|base| Some(base) != tag.as_ref());
        self.tag = tag.or(self.tag.take());
        self.as_of = as_of.or(self.as_of);
    }

    pub(crate) fn url(&self) -> &str {
        self.database.url()
    }

    pub(crate) fn as_of(&self) -> AsOf {
        self.as_of.unwrap_or_default()
    }

    pub(crate) fn open(&self) -> Result<Database> {
        let database = Database::open(self.url())?;
        warn_of_fall_backs(&database);
        Ok(database)
    }

    pub(crate) fn pin(&self) -> Result<PinnedTag> {
        self.pin_in(&self.open()?)
    }

    pub(super) fn pin_in(&self, database: &Database) -> Result<PinnedTag> {
        database.pin_chain(self.tag.as_deref(), &self.base_tag, self.as_of())
    }

    /// The tag that a write goes to, unless the write will make it.
    pub(super) fn pin_if_it_exists(&self) -> Result<Option<PinnedTag>> {
        if self.is_missing_file() {
            return Ok(None);
        }
        let tag =
            Database::open(self.url()).and_then(|it| it.pin(self.tag_to_write(), AsOf::Latest));
        match tag {
            Err(error)
                if [error_codes::UNKNOWN_TAG, error_codes::NOT_A_DATABASE]
                    .contains(&error.kind()) =>
            {
                Ok(None)
            }
            tag => tag.map(Some),
        }
    }

    pub(crate) fn is_missing_file(&self) -> bool {
        !self.url().contains(':') && !Path::new(self.url()).exists()
    }

    pub(crate) fn has_base_tags(&self) -> bool {
        !self.base_tag.is_empty()
    }

    pub(crate) fn is_given(&self) -> bool {
        self.database.db.is_some()
    }

    /// The same for a detector, which needs no database unless a tag is named.
    pub(crate) fn detector_settings(&self) -> DetectorSettings {
        let mut settings = DetectorSettings::default();
        if self.database.db.is_some() || self.names_a_tag() {
            settings.database = Some(self.url().to_owned());
        }
        settings.tag.clone_from(&self.tag);
        settings.base_tags.clone_from(&self.base_tag);
        settings.as_of = self.as_of;
        settings
    }

    pub(crate) fn names_a_tag(&self) -> bool {
        self.tag.is_some() || self.as_of.is_some() || self.has_base_tags()
    }

    pub(super) fn tag_to_write(&self) -> &str {
        self.tag.as_deref().unwrap_or(DEFAULT_TAG)
    }

    /// Ends the command if it was given `--as-of`, which it would ignore.
    pub(super) fn refuse_as_of(&self) {
        if self.as_of.is_some() {
            wrong_usage("`--as-of` has no meaning for this command");
        }
    }
}

pub(super) fn warn_of_fall_backs(database: &Database) {
    for warning in database.fall_back_warnings() {
        say(&format!("warning: {warning}"));
    }
}

/// Ends the process as the parser of the command line does, for what it cannot check itself.
pub(crate) fn wrong_usage(message: &str) -> ! {
    clap::Error::raw(ErrorKind::MissingRequiredArgument, format!("{message}\n")).exit()
}

/// Reads a key or an end, and warns if a bare number seems not to be meant as ns.
pub(crate) fn parse_key<K: FromStr<Err = Error>>(text: &str) -> Result<K> {
    Key::doubt(text).iter().for_each(warn);
    text.parse()
}

/// Reads a folder's path, with or without a slash at either end.
pub(crate) fn parse_folder(text: &str) -> Result<String> {
    Ok(sagrada_conddb::folder_path(text))
}

#[derive(Args)]
pub(super) struct At {
    /// `2016-05-12T10:00:00Z`, `15s`, ns, `now`, `latest` or `run:1234`; twice for a time and a run
    #[arg(long, value_name = "KEY", value_parser = parse_key::<Key>, allow_hyphen_values = true)]
    at: Vec<Key>,
}

impl At {
    pub(super) fn point(&self) -> Result<Point> {
        Point::of(&self.at)
    }
}

#[derive(Args)]
pub(super) struct Range {
    /// The first key
    #[arg(long, value_name = "KEY", value_parser = parse_key::<Key>, allow_hyphen_values = true)]
    since: Option<Key>,

    /// The first key after the range
    #[arg(long, value_name = "KEY", value_parser = parse_end, allow_hyphen_values = true)]
    until: Option<Until>,

    /// Whole runs with both ends included, in the place of those two; `100-` is open
    #[arg(long, value_name = "FIRST-LAST", value_parser = Span::parse_runs, conflicts_with_all = ["since", "until"])]
    runs: Option<Span<Key>>,
}

impl Range {
    pub(super) fn span(&self) -> Result<Option<Span<Key>>> {
        if self.runs.is_some() {
            return Ok(self.runs);
        }
        Span::between(self.since, self.until.and_then(Until::key))
    }
}

/// Reads a key or `inf`.
pub(crate) fn parse_end(text: &str) -> Result<Until> {
    match parse_key(text)? {
        Until::Next => Err(Error::new(
            error_codes::BAD_KEY,
            "only `db put` can end at `next`",
        )),
        end => Ok(end),
    }
}
