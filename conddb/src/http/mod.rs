//! The engine for a sagrada server.
//!
//! It asks once which pages a tag has. All that it reads after that is named by its hash, so jobs
//! at nearby points ask for the same URLs, and any cache on the way may keep the answers for ever.

pub(crate) mod client;
mod disk;
mod versions;

use std::collections::BTreeMap;
use std::sync::Arc;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use parking_lot::Mutex;
use sagrada_text::Result;
use serde::Serialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::edit::request::{Step, Terms};
use crate::engine::{Engine, News};
use crate::model::folder::check_tag_name;
use crate::model::history::{LogFilter, TagVersion};
use crate::model::identity::Identity;
use crate::model::media::BYTES;
use crate::pages::cache::HashCache;
use crate::wire::{About, StepRequest, TransactionRequest, WriteRequest};
use crate::{AsOf, Hash, LogEntry, Receipt, Revision, TagSummary, Verification, notice};
use client::{Client, Request};
use disk::DiskCache;

const MEMORY_CACHE_BYTES: usize = 64 << 20;
/// Payloads beyond this many bytes go ahead of the write that puts them, one request each.
const SENT_WITH_A_WRITE: usize = 16 << 20;

pub(crate) struct HttpEngine {
    client: Arc<Client>,
    identity: Identity,
    /// Whether the server knows revisions by their hash.
    has_hashes: bool,
    /// Whether the server was away at the start.
    is_offline: bool,
    disk: Option<DiskCache>,
    memory: HashCache<[u8]>,
    /// By the first byte of a hash: of two threads that want one object, one fetches it.
    fetching: Box<[Mutex<()>]>,
}

impl HttpEngine {
    pub(crate) fn client(url: &str) -> Result<Client> {
        let token = std::env::var("SAGRADA_TOKEN")
            .ok()
            .filter(|token| !token.is_empty());
        Ok(Client::new(url, token)?.below("/api/v1"))
    }

    /// Asks the server, once, which database it has.
    pub(crate) fn connect(client: &Arc<Client>) -> Result<Self> {
        let disk = DiskCache::new()?;
        let body = client.fetch_once(&Request::get(client.url(&[""], &[])))?;
        let about: About = client.decode(&body)?;
        if let Some(disk) = &disk {
            disk.put(&Hash::of(client.shown.as_bytes()), &body);
        }
        Ok(Self::new(client, disk, about))
    }

    /// For a server that is away: the database that it had when it last answered.
    pub(crate) fn from_cache(client: &Arc<Client>) -> Option<Self> {
        let disk = DiskCache::new().ok()??;
        let body = disk.get(&Hash::of(client.shown.as_bytes()))?;
        Some(Self {
            is_offline: true,
            ..Self::new(client, Some(disk), client.decode(&body).ok()?)
        })
    }

    fn new(client: &Arc<Client>, disk: Option<DiskCache>, about: About) -> Self {
        Self {
            client: Arc::clone(client),
            identity: about.identity,
            has_hashes: about.has_hashes,
            is_offline: false,
            disk,
            memory: HashCache::new(MEMORY_CACHE_BYTES),
            fetching: (0..=u8::MAX).map(|_| Mutex::new(())).collect(),
        }
    }

    /// The URL of a route, which answers only while the server has the same database.
    fn url_of(&self, steps: &[&str], query: &[(&str, &str)]) -> reqwest::Url {
        let query = [query, &[("database", &self.identity.uuid)]].concat();
        self.client.url(steps, &query)
    }

    fn get<T: DeserializeOwned>(&self, steps: &[&str], query: &[(&str, &str)]) -> Result<T> {
        self.client.json(Request::get(self.url_of(steps, query)))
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

                let request = Request::get(self.client.url(&[route, &hash.to_string()], &[]));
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

    fn post<T: DeserializeOwned>(&self, steps: &[&str], body: &impl Serialize) -> Result<T> {
        let body = serde_json::to_vec(body).expect("a write holds only text and integers");
        let url = self.url_of(steps, &[]);
        self.client
            .json(Request::post(url, "application/json", body))
    }

    /// For a server of sagrada 0.1, which has no transactions.
    fn write_one_by_one(&self, steps: &[Step<'_>]) -> Result<Vec<Receipt>> {
        notice::warn(&format!(
            "{} is sagrada 0.1, so these {} revisions are written one by one, and not all or none",
            self.url(),
            steps.len()
        ));
        let mut receipts: Vec<Receipt> = Vec::new();
        for step in steps {
            let mut terms = step.terms.clone();
            // It must not conflict with the steps before it.
            let done = steps
                .iter()
                .zip(&receipts)
                .rfind(|(done, _)| done.tag == step.tag);
            if let Some((_, receipt)) = done {
                terms.expect = Some(receipt.revision);
            }
            let receipt = self
                .write_step(step, terms)
                .map_err(|error| match receipts.last() {
                    Some(last) => error.with_note(format!(
                        "the steps up to revision {} stay written",
                        last.revision
                    )),
                    None => error,
                })?;
            receipts.push(receipt);
        }
        Ok(receipts)
    }

    fn write_step(&self, step: &Step<'_>, terms: Terms) -> Result<Receipt> {
        let request = WriteRequest {
            operation: step.operation.clone(),
            terms,
            payloads: self.send_payloads(std::slice::from_ref(step))?,
        };
        self.post(&["tags", &step.tag], &request)
    }

    /// Sends the steps' large payloads ahead, and gives the others in base64.
    fn send_payloads(&self, steps: &[Step<'_>]) -> Result<BTreeMap<Hash, String>> {
        let (mut small, mut size) = (BTreeMap::new(), 0);
        // A dry run needs no bytes, and must store none.
        let real = steps.iter().filter(|step| !step.terms.dry_run);
        for payload in real
            .filter_map(|step| step.payloads)
            .flat_map(|spool| spool.payloads())
        {
            let (hash, bytes) = payload?;
            if size + bytes.len() > SENT_WITH_A_WRITE {
                let request = Request::post(self.url_of(&["payloads"], &[]), BYTES, bytes);
                self.client.json::<IgnoredAny>(request)?;
            } else {
                size += bytes.len();
                small.insert(hash, STANDARD.encode(bytes));
            }
        }
        Ok(small)
    }
}

impl Engine for HttpEngine {
    fn url(&self) -> &str {
        &self.client.shown
    }

    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn is_offline(&self) -> bool {
        self.is_offline
    }

    fn latest_revision(&self) -> Result<Revision> {
        Ok(self.get::<About>(&[""], &[])?.revision)
    }

    fn verify(&self) -> Result<Verification> {
        let url = self.url_of(&["verify"], &[]);
        self.client.json(Request::slow_get(url))
    }

    fn tags(&self) -> Result<Vec<TagSummary>> {
        self.get(&["tags"], &[])
    }

    fn log(&self, filter: LogFilter<'_>, after: Revision, limit: u32) -> Result<Vec<LogEntry>> {
        let (after, limit) = (after.to_string(), limit.to_string());
        let mut query = vec![("after", after.as_str()), ("limit", &limit)];
        query.extend(filter.tag.map(|tag| ("tag", tag)));
        query.extend(filter.folder.map(|folder| ("folder", folder)));
        self.get(&["log"], &query)
    }

    fn version(&self, tag: &str, as_of: AsOf) -> Result<TagVersion> {
        self.cached_or_fetched_version(tag, as_of)
    }

    fn payload(&self, hash: &Hash) -> Result<Arc<[u8]>> {
        self.fetch_object("payloads", hash)
    }

    fn page(&self, hash: &Hash) -> Result<Arc<[u8]>> {
        self.fetch_object("pages", hash)
    }

    fn write(&self, steps: &[Step<'_>]) -> Result<Vec<Receipt>> {
        for step in steps {
            check_tag_name(&step.tag)?;
        }
        if let [step] = steps {
            return Ok(vec![self.write_step(step, step.terms.clone())?]);
        }
        if !self.has_hashes {
            return self.write_one_by_one(steps);
        }
        let as_request = steps.iter().map(|step| StepRequest {
            tag: step.tag.clone(),
            operation: step.operation.clone(),
            terms: step.terms.clone(),
        });
        let request = TransactionRequest {
            steps: as_request.collect(),
            payloads: self.send_payloads(steps)?,
        };
        self.post(&["transactions"], &request)
    }

    fn follow(&self, tag: &str, listener: &mut dyn FnMut(News) -> Result<bool>) -> Result<()> {
        let request = Request::get(self.url_of(&["tags", tag, "events"], &[]));
        let mut stream = self.client.open(&request)?;
        let mut unread = String::new();
        while let Some(piece) = self.client.piece(&mut stream)? {
            unread += &String::from_utf8_lossy(piece.as_ref());
            let whole_lines: String = unread.drain(..unread.rfind('\n').unwrap_or(0)).collect();
            let news = whole_lines.lines().rev().find_map(news_in);
            if !listener(news.unwrap_or(News::Unchanged))? {
                break;
            }
        }
        Ok(())
    }
}

/// What a line of server-sent events tells.
fn news_in(line: &str) -> Option<News> {
    match line.split_once(':')? {
        ("id", revision) => revision.parse().ok().map(News::At),
        ("event", name) if name.trim() == "deleted" => Some(News::Deleted),
        _ => None,
    }
}
