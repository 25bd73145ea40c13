//! The engine for a sagrada server.
//!
//! It asks once which pages a tag has. All that it reads after that is named by its hash, so jobs
//! at nearby points ask for the same URLs, and any cache on the way may keep the answers for ever.

pub(crate) mod client;
mod disk;
pub(crate) mod prefetch;

use std::collections::BTreeMap;
use std::sync::Arc;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use parking_lot::Mutex;
use reqwest::Method;
use sagrada_text::{Error, Result};
use serde::de::DeserializeOwned;

use crate::engine::{Engine, Identity};
use crate::model::folder::{check_path, check_tag_name};
use crate::model::history::TagVersion;
use crate::pages::cache::HashCache;
use crate::service::{About, WriteRequest};
use crate::watch::Follower;
use crate::write::request::{Operation, Terms};
use crate::write::spool::Spool;
use crate::{AsOf, Hash, LogEntry, Receipt, Revision, TagSummary, Verification, codes};
use client::Client;
use disk::DiskCache;

const MEMORY_CACHE_BYTES: usize = 64 << 20;
/// Payloads beyond this many bytes go ahead of the write that puts them, one request each.
const SENT_WITH_A_WRITE: usize = 16 << 20;

pub(crate) fn is_http(url: &str) -> bool {
    url.starts_with("http://") || url.starts_with("https://")
}

pub(crate) struct HttpEngine {
    client: Client,
    identity: Identity,
    disk: Option<DiskCache>,
    memory: HashCache<[u8]>,
    /// By the first byte of a hash: of two threads that want one object, one fetches it.
    fetching: Box<[Mutex<()>]>,
}

impl HttpEngine {
    /// Asks the server, once, which database it has.
    pub(crate) fn connect(url: &str) -> Result<Self> {
        let (client, disk) = (Self::client(url)?, DiskCache::new()?);
        let body = client.fetch_once(client.get(client.url(&[""], &[])))?;
        let about: About = client.decode(&body)?;
        if let Some(disk) = &disk {
            disk.put(&Hash::of(client.shown.as_bytes()), &body);
        }
        Ok(Self::new(client, disk, about.identity))
    }

    /// For a server that is away: the database that it had when it last answered.
    pub(crate) fn from_cache(url: &str) -> Option<Self> {
        let (client, disk) = (Self::client(url).ok()?, DiskCache::new().ok()??);
        let about: About = client
            .decode(&disk.get(&Hash::of(client.shown.as_bytes()))?)
            .ok()?;
        Some(Self::new(client, Some(disk), about.identity))
    }

    fn client(url: &str) -> Result<Client> {
        let token = std::env::var("SAGRADA_TOKEN")
            .ok()
            .filter(|token| !token.is_empty());
        Ok(Client::new(url, token)?.below("/api/v1"))
    }

    fn new(client: Client, disk: Option<DiskCache>, identity: Identity) -> Self {
        Self {
            client,
            identity,
            disk,
            memory: HashCache::new(MEMORY_CACHE_BYTES),
            fetching: (0..=u8::MAX).map(|_| Mutex::new(())).collect(),
        }
    }

    fn get<T: DeserializeOwned>(&self, steps: &[&str], query: &[(&str, &str)]) -> Result<T> {
        self.client
            .json(self.client.get(self.client.url(steps, query)))
    }

    /// The name on disk of a tag at a past moment. An export has other pages than its origin.
    fn version_name(&self, tag: &str, as_of: AsOf) -> Hash {
        Hash::of(
            serde_json::json!([self.identity, tag, as_of.to_string()])
                .to_string()
                .as_bytes(),
        )
    }

    fn check(&self, version: TagVersion) -> Result<TagVersion> {
        version
            .folders
            .iter()
            .try_for_each(|folder| check_path(&folder.path))?;
        if version
            .folders
            .is_sorted_by(|one, next| one.path < next.path)
            && version.revision.number() > 0
        {
            return Ok(version);
        }
        let message = format!("{} gives a malformed tag `{}`", self.url(), version.name);
        Err(Error::new(codes::CORRUPT, message).with_hint("run `sagrada db verify`"))
    }

    fn fetch_object(&self, route: &str, hash: &Hash) -> Result<Arc<[u8]>> {
        if let Some(bytes) = self.memory.get(hash) {
            return Ok(bytes);
        }
        let on_disk = self.disk.as_ref().and_then(|disk| disk.get(hash));
        let _turn;
        let bytes = match on_disk.filter(|bytes| Hash::of(bytes) == *hash) {
            Some(bytes) => bytes,
            None => {
                _turn = self.fetching[usize::from(hash.0[0])].lock();
                if let Some(bytes) = self.memory.get(hash) {
                    return Ok(bytes);
                }

                let request = self
                    .client
                    .get(self.client.url(&[route, &hash.to_string()], &[]));
                let bytes = self
                    .client
                    .fetch(request, |bytes| hash.check(bytes, self.url()))?;
                self.disk.iter().for_each(|disk| disk.put(hash, &bytes));
                bytes
            }
        };
        let bytes: Arc<[u8]> = bytes.into();
        self.memory.insert(*hash, Arc::clone(&bytes), bytes.len());
        Ok(bytes)
    }

    fn post<T: DeserializeOwned>(
        &self,
        steps: &[&str],
        media_type: &str,
        body: Vec<u8>,
    ) -> Result<T> {
        let url = self.client.url(steps, &[("database", &self.identity.uuid)]);
        let request = self
            .client
            .slow(Method::POST, url)
            .header("content-type", media_type);
        self.client.json(request.body(body))
    }
}

impl Engine for HttpEngine {
    fn url(&self) -> &str {
        &self.client.shown
    }

    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn latest_revision(&self) -> Result<Revision> {
        Ok(self.get::<About>(&[""], &[])?.revision)
    }

    fn verify(&self) -> Result<Verification> {
        self.client.json(
            self.client
                .slow(Method::GET, self.client.url(&["verify"], &[])),
        )
    }

    fn tags(&self) -> Result<Vec<TagSummary>> {
        self.get(&["tags"], &[])
    }

    fn log(&self, tag: Option<&str>, after: Revision, limit: u32) -> Result<Vec<LogEntry>> {
        let (after, limit) = (after.to_string(), limit.to_string());
        let mut query = vec![("after", after.as_str()), ("limit", &limit)];
        query.extend(tag.map(|tag| ("tag", tag)));
        self.get(&["log"], &query)
    }

    fn version(&self, tag: &str, as_of: AsOf) -> Result<TagVersion> {
        let disk = self.disk.as_ref();
        let kept = disk.and_then(|disk| disk.get(&self.version_name(tag, as_of)));
        if let Some(version) = kept.and_then(|body| self.client.decode(&body).ok()) {
            return self.check(version);
        }
        let url = self.client.url(
            &["tags", tag],
            &[
                ("as_of", &as_of.to_string()),
                ("database", &self.identity.uuid),
            ],
        );
        let body = self.client.fetch(self.client.get(url), |_| Ok(()))?;
        let version = self.check(self.client.decode(&body)?)?;
        // A later job can be pinned to what this one found to be the latest.
        let moment = if as_of == AsOf::Latest {
            version.revision.into()
        } else {
            as_of
        };
        disk.inspect(|disk| disk.put(&self.version_name(tag, moment), &body));
        Ok(version)
    }

    fn payload(&self, hash: &Hash) -> Result<Arc<[u8]>> {
        self.fetch_object("payloads", hash)
    }

    fn page(&self, hash: &Hash) -> Result<Arc<[u8]>> {
        self.fetch_object("pages", hash)
    }

    fn write(
        &self,
        tag: &str,
        operation: &Operation<'_>,
        terms: &Terms,
        spool: &Spool,
    ) -> Result<Receipt> {
        check_tag_name(tag)?;
        let (mut payloads, mut size) = (BTreeMap::new(), 0);
        // A dry run needs no bytes, and must store none.
        for payload in spool.payloads().filter(|_| !terms.dry_run) {
            let (hash, bytes) = payload?;
            if size + bytes.len() > SENT_WITH_A_WRITE {
                self.post::<serde::de::IgnoredAny>(
                    &["payloads"],
                    crate::model::media::BYTES,
                    bytes,
                )?;
            } else {
                size += bytes.len();
                payloads.insert(hash, STANDARD.encode(bytes));
            }
        }
        let request = WriteRequest {
            operation: operation.clone(),
            terms: terms.clone(),
            payloads,
        };
        let body = serde_json::to_vec(&request).expect("a write holds only text and integers");
        self.post(&["tags", tag], "application/json", body)
    }

    fn follow(&self, tag: &str, follower: &Follower) -> Result<()> {
        let url = self.client.url(
            &["tags", tag, "events"],
            &[("database", &self.identity.uuid)],
        );
        let mut stream = self.client.open(self.client.get(url))?;
        let mut unread = String::new();
        while follower.is_wanted()
            && let Some(piece) = self.client.piece(&mut stream)?
        {
            unread += &String::from_utf8_lossy(piece.as_ref());
            let whole_lines: String = unread.drain(..unread.rfind('\n').unwrap_or(0)).collect();
            let revisions = whole_lines
                .lines()
                .filter_map(|line| line.strip_prefix("id:")?.parse().ok());
            revisions.for_each(|revision| follower.tell(revision));
        }
        Ok(())
    }
}
