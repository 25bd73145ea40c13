//! Recognising a source by its content, and handing it to its reader.

use std::path::Path;
use std::sync::Arc;

use sagrada_text::{Error, Result};

use super::{
    Import, ImportOptions, belle2, ccdb, cms, cool, git, nopayloaddb, refusal, unknown_kind,
};
use crate::sql::address::{Address, FileAccess, is_http};
use crate::sql::connection::Connection;
use crate::{AsOf, Database, errors};

/// What a user has named for import.
pub(super) struct Source<'a> {
    /// As it was given.
    location: &'a str,
    system: System<'a>,
}

enum System<'a> {
    Sagrada(Database),
    Nopayloaddb,
    Directory,
    Belle2,
    Ccdb(SqliteFile),
    Cms(SqliteFile),
    /// With the name of one of the databases in the file.
    Cool(SqliteFile, Option<&'a str>),
}

/// A SQLite file that is whole, opened read-only.
struct SqliteFile {
    connection: Connection,
    tables: Vec<String>,
}

impl<'a> Source<'a> {
    pub(super) fn recognise(location: &'a str) -> Result<Self> {
        let path = Path::new(location);
        let system = if is_http(location) {
            System::of_server(location)?
        } else if location.contains("://") {
            System::Sagrada(Database::open_read_only(location)?)
        } else if path.is_dir() {
            System::Directory
        } else if belle2::is_index(path) {
            System::Belle2
        } else {
            System::of_sqlite_file(location)?
        };
        Ok(Self { location, system })
    }

    /// Fails if its reader would ignore one of the options.
    pub(super) fn check_options(&self, options: &ImportOptions) -> Result<()> {
        let shown = sagrada_text::without_secrets(self.location);
        if options.by_record && !matches!(self.system, System::Cms(_)) {
            let message = format!("{shown} is no CMS file, so it has no records");
            return Err(refusal(message, "leave `--by-record` out"));
        }
        match (&self.system, options.as_of) {
            (System::Belle2, _) if options.from_tag.is_some() => Err(refusal(
                format!("{shown} has no tags"),
                "leave `--from-tag` out",
            )),
            (System::Sagrada(_), _) | (_, AsOf::Latest) | (System::Ccdb(_), AsOf::Time(_)) => {
                Ok(())
            }
            (System::Ccdb(_), _) => Err(refusal(
                format!("{shown} is a CCDB file, and has no revisions"),
                "give `--as-of` a time, such as `2016-05-12T10:00:00Z`",
            )),
            _ => Err(refusal(
                format!("{shown} has no revisions to read it as of"),
                "choose its version with `--from-tag`",
            )),
        }
    }

    pub(super) fn read(self, options: &ImportOptions) -> Result<Import> {
        let (path, tag) = (Path::new(self.location), options.from_tag.as_deref());
        let import = match self.system {
            // A tag with no folders is no sign of a wrong source.
            System::Sagrada(database) => {
                return Import::from_database(&database, tag, options.as_of);
            }
            System::Nopayloaddb => nopayloaddb::read(self.location, tag)?,
            System::Directory => git::read(path, tag)?,
            System::Belle2 => belle2::read(path)?,
            System::Ccdb(mut file) => {
                ccdb::read(&mut file.connection, options).map_err(of_unknown_schema)?
            }
            System::Cms(mut file) => {
                let has_global_tags = file.has(&["GLOBAL_TAG_MAP"]);
                cms::read(&mut file.connection, options, has_global_tags)?
            }
            System::Cool(mut file, name) => {
                cool::read(&mut file.connection, &file.tables, name, options)?
            }
        };
        import.unless_empty()
    }
}

/// In a file that is whole, a statement fails for want of a table or a column.
fn of_unknown_schema(error: Error) -> Error {
    if error.kind() != errors::STORAGE {
        return error;
    }
    error
        .with_code(errors::BAD_IMPORT)
        .with_hint("its schema is not the known one; dump all its tables again")
}

impl<'a> System<'a> {
    fn of_server(url: &str) -> Result<Self> {
        if url.contains("/cdb_rest") {
            return Ok(Self::Nopayloaddb);
        }
        match Database::open(url) {
            Err(error) if error.kind() == errors::NOT_A_DATABASE => Ok(Self::Nopayloaddb),
            database => database.map(Self::Sagrada),
        }
    }

    fn of_sqlite_file(location: &'a str) -> Result<Self> {
        let path = Path::new(location);
        // COOL names one of the databases in a file as FILE/NAME.
        let (file, name) = match path.parent().filter(|parent| parent.is_file()) {
            Some(file) => (file, path.file_name().and_then(|name| name.to_str())),
            None => (path, None),
        };
        let file = SqliteFile::open(file)?;
        Ok(if file.has(&["sagrada"]) {
            Self::Sagrada(Database::open_read_only(location)?)
        } else if file.has(&["IOV", "TAG", "PAYLOAD"]) {
            Self::Cms(file)
        } else if file.has(&ccdb::TABLES) {
            Self::Ccdb(file)
        } else {
            Self::Cool(file, name)
        })
    }
}

impl SqliteFile {
    fn open(file: &Path) -> Result<Self> {
        file.metadata()
            .map_err(|cause| Error::io("read", file, &cause))?;
        let open = || {
            let mut connection =
                Connection::open(&Arc::new(Address::file(file, FileAccess::ReadOnly)))?;
            let tables = connection.tables()?;
            match connection.file_faults()?.first() {
                Some(fault) => Err(connection.address().failure(errors::CORRUPT, fault)),
                None => Ok(Self { connection, tables }),
            }
        };
        open().map_err(|error: Error| match error.kind() {
            errors::NOT_A_DATABASE => unknown_kind(&file.display().to_string()),
            errors::CORRUPT => {
                error.with_note("it may have been cut short by a copy that did not finish")
            }
            _ => error,
        })
    }

    fn has(&self, tables: &[&str]) -> bool {
        let has_one = |name: &&str| self.tables.iter().any(|table| table == name);
        tables.iter().all(has_one)
    }
}
