//! Stored payloads as the files of nopayloaddb's file service.
//!
//! An uploaded file is stored bytes with a name, its key. A row that gives this key and the right
//! checksum becomes an ordinary stored payload, which jobs read and exports contain. The key goes
//! into a parameter of its media type, so that the row shows as it was posted, in clones too.

use sagrada_text::{Error, Result};

use super::{Catalog, PayloadIov, Routes};
use crate::model::folder::check_path;
use crate::service::Service;
use crate::sql::connection::params;
use crate::write::batch::check_size;
use crate::{Hash, PayloadRef, errors, guess_media_type};

/// On the old routes, the URL of a stored payload is this, then its hash.
const PAYLOAD_ROUTE: &str = "/api/v1/payloads/";
/// Every stored payload has the key of this, its hash, and any extension.
const BY_HASH: &str = "sha256/";
const CHECKSUM_PREFIX: &str = "sha256:";
const KEY_PARAMETER: &str = "; payload_url=";
const MAX_KEY_BYTES: usize = 255;
/// The first schema with the table `npdb_files`.
const SCHEMA_WITH_FILES: usize = 3;
/// Clients save a file under its key, and people open it by its extension.
const SAMPLE_NAMES: [&str; 6] = ["a.json", "a.yaml", "a.xml", "a.csv", "a.tsv", "a.txt"];

/// How a row names a payload that is stored here.
pub struct StoredFile {
    /// Its `payload_url`.
    pub url: String,
    /// Its `checksum`.
    pub checksum: String,
}

/// How stored payloads are named in one answer.
#[derive(Debug, Clone, Copy)]
pub struct FileNaming {
    routes: Routes,
    /// An export has the bytes of uploaded files, but not the table that finds them by their keys.
    knows_uploads: bool,
}

impl Service {
    /// How this database names its payloads on these routes.
    pub fn file_naming(&self, routes: Routes) -> FileNaming {
        FileNaming {
            routes,
            knows_uploads: self.identity().export.is_none(),
        }
    }
}

impl FileNaming {
    /// The payload with this hexadecimal SHA-256.
    pub fn file(self, sha256: &str, media_type: &str) -> StoredFile {
        let key = posted_key(media_type).filter(|_| self.knows_uploads);
        let url = match (key, self.routes) {
            (Some(key), _) => key,
            (None, Routes::New) => format!("{BY_HASH}{sha256}{}", extension_of(media_type)),
            (None, Routes::Old) => {
                return StoredFile {
                    url: format!("{PAYLOAD_ROUTE}{sha256}"),
                    checksum: sha256.to_owned(),
                };
            }
        };
        let checksum = format!("{CHECKSUM_PREFIX}{sha256}");
        StoredFile { url, checksum }
    }
}

fn posted_key(media_type: &str) -> Option<String> {
    let (_, encoded) = media_type.split_once(KEY_PARAMETER)?;
    let (key, _) = form_urlencoded::parse(encoded.as_bytes()).next()?;
    Some(key.into_owned())
}

fn extension_of(media_type: &str) -> &'static str {
    let essence = media_type.split(';').next().unwrap_or_default();
    let mut names = SAMPLE_NAMES.into_iter();
    let name = names.find(|name| guess_media_type(name, &[]) == essence);
    name.map_or("", |name| &name[1..])
}

/// The hash that a key such as `sha256/HEX.json` spells out.
pub fn hash_in_key(key: &str) -> Option<Hash> {
    let name = key.strip_prefix(BY_HASH)?;
    name.split('.').next()?.parse().ok()
}

fn is_key(key: &str) -> bool {
    key.len() <= MAX_KEY_BYTES && !key.contains('\\') && check_path(&format!("/{key}")).is_ok()
}

impl Catalog<'_> {
    /// The hash of the file with this key, if it names one.
    pub fn file(&mut self, key: &str) -> Result<Option<Hash>> {
        if !is_key(key) {
            return Ok(None);
        }
        if let Some(hash) = hash_in_key(key) {
            let is_stored = !self.connection.object_sizes(&[hash])?.is_empty();
            return Ok(is_stored.then_some(hash));
        }
        let sql = "SELECT hash FROM npdb_files WHERE name = $1";
        match self.connection.one(sql, &params![key], |row| row.hash(0)) {
            // An older database that takes no writes is served without being migrated.
            Err(_) if self.connection.header()?.schema < SCHEMA_WITH_FILES => Ok(None),
            found => Ok(found?.flatten()),
        }
    }

    /// Stores a file. A key never gets other bytes, since rows of any revision may name it.
    pub fn upload(&mut self, key: &str, bytes: &[u8]) -> Result<StoredFile> {
        if !is_key(key) {
            let message = format!(
                "{key:?} cannot name a file: give a relative path of at most {MAX_KEY_BYTES} bytes, \
                 with no backslash and no `.`, `..` or empty step"
            );
            return Err(Error::new(errors::BAD_NAME, message));
        }
        check_size(bytes.len() as u64)?;
        let hash = Hash::of(bytes);
        let named = hash_in_key(key).or(self.file(key)?);
        if let Some(other) = named.filter(|named| *named != hash) {
            let message = format!(
                "`{key}` names other bytes, {CHECKSUM_PREFIX}{other}, and a file is never \
                 replaced: upload these under a new name"
            );
            return Err(Error::new(errors::ALREADY_EXISTS, message));
        }
        let object = std::iter::once(Ok((hash, bytes.to_vec())));
        self.connection.store_objects(object)?;
        self.connection
            .insert("npdb_files", 2, &params![key, &hash])?;
        Ok(StoredFile {
            url: key.to_owned(),
            checksum: format!("{CHECKSUM_PREFIX}{hash}"),
        })
    }

    /// The file here that a row names by its key and its SHA-256.
    ///
    /// # Errors
    /// If that key has other bytes, since no client could then download the row's file.
    pub(super) fn file_of(&mut self, row: &PayloadIov) -> Result<Option<Hash>> {
        let checksum = row.checksum.as_deref().unwrap_or_default();
        let Some(digits) = checksum.strip_prefix(CHECKSUM_PREFIX) else {
            return Ok(None);
        };
        match self.file(&row.payload_url)? {
            Some(hash) if !digits.eq_ignore_ascii_case(&hash.to_string()) => {
                let key = &row.payload_url;
                let message = format!(
                    "the file `{key}` has the checksum {CHECKSUM_PREFIX}{hash}, not {checksum}"
                );
                Err(Error::new(errors::CONFLICT, message))
            }
            // Capital digits could not be shown again as they were posted.
            found => Ok(found.filter(|hash| hash.to_string() == digits)),
        }
    }

    /// That file as a payload.
    pub(super) fn stored_payload_of(&mut self, row: &PayloadIov) -> Result<Option<PayloadRef>> {
        let Some(hash) = self.file_of(row)? else {
            return Ok(None);
        };
        let (key, bytes) = (&row.payload_url, self.connection.object(&hash)?);
        let mut media_type = format!("{}{KEY_PARAMETER}", guess_media_type(key, &bytes));
        media_type.extend(form_urlencoded::byte_serialize(key.as_bytes()));
        Ok(Some(PayloadRef::stored(&bytes, &media_type)))
    }
}
