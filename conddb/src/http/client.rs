//! Requests to a server, repeated while it is away.

use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::Duration;

use reqwest::{Method, RequestBuilder, Response, StatusCode, Url};
use sagrada_text::{Error, Result};
use serde::de::DeserializeOwned;

use crate::engine::back_off;
use crate::runtime::wait_for;
use crate::service::Problem;
use crate::sql::address::without_secrets;
use crate::{LARGEST_PAYLOAD, codes};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// The longest silence of a server that is reading; its event streams speak more often.
const SILENCE: Duration = Duration::from_secs(45);
/// A write, or a search of a whole database, may take this long.
const LONG_SILENCE: Duration = Duration::from_secs(3600);

/// How long to go on asking a server that is away. One that never answered may be misspelt.
pub(crate) fn patience(has_answered: bool) -> Result<Duration> {
    let default = if has_answered { 60 } else { 5 };
    Ok(Duration::from_secs(
        setting::<u32>("SAGRADA_RETRY_SECONDS")?
            .unwrap_or(default)
            .into(),
    ))
}

/// A whole number from the environment.
pub(super) fn setting<T: FromStr>(name: &str) -> Result<Option<T>> {
    let read = |text: String| {
        let message = format!("{name} is `{text}`, which is no whole number");
        text.trim().parse().map_err(|_| {
            Error::new(codes::BAD_REQUEST, message).with_hint("correct it, or unset it")
        })
    };
    std::env::var(name).ok().map(read).transpose()
}

pub(crate) struct Client {
    /// The URL without its token.
    pub shown: String,
    base: Url,
    token: Option<String>,
    brisk: reqwest::Client,
    patient: reqwest::Client,
    has_answered: AtomicBool,
}

impl Client {
    /// The token is the URL's password, or else `default_token`.
    pub(crate) fn new(url: &str, default_token: Option<String>) -> Result<Self> {
        let malformed = |cause: &dyn std::fmt::Display| {
            Error::new(
                codes::NOT_A_DATABASE,
                format!("cannot use {}: {cause}", without_secrets(url)),
            )
            .with_hint("write it like `http://conditions.example.org:8080`")
        };
        let mut base = Url::parse(url).map_err(|cause| malformed(&cause))?;
        let token = base.password().map(str::to_owned).or(default_token);
        let _ = (base.set_password(None), base.set_username(""));
        base.set_query(None);
        let tls = tls(base.scheme() == "https").map_err(|cause| malformed(&cause))?;
        let with_silence = |silence| {
            let builder = reqwest::Client::builder()
                .user_agent(concat!("sagrada/", env!("CARGO_PKG_VERSION")))
                .tls_backend_preconfigured(tls.clone())
                .redirect(reqwest::redirect::Policy::none())
                .connect_timeout(CONNECT_TIMEOUT)
                .read_timeout(silence);
            wait_for(async { builder.build() }).map_err(|cause| malformed(&cause))
        };
        Ok(Self {
            shown: base.as_str().trim_end_matches('/').to_owned(),
            token,
            brisk: with_silence(SILENCE)?,
            patient: with_silence(LONG_SILENCE)?,
            base,
            has_answered: AtomicBool::new(false),
        })
    }

    /// The base URL with `root` at the end of its path, once.
    pub(crate) fn below(mut self, root: &str) -> Self {
        let path = self
            .base
            .path()
            .trim_end_matches('/')
            .trim_end_matches(root);
        self.base.set_path(&format!("{path}{root}"));
        self
    }

    pub(crate) fn url(&self, steps: &[&str], query: &[(&str, &str)]) -> Url {
        let mut url = self.base.clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.extend(steps);
        }
        if !query.is_empty() {
            url.query_pairs_mut().extend_pairs(query);
        }
        url
    }

    pub(crate) fn get(&self, url: Url) -> RequestBuilder {
        self.signed(self.brisk.get(url))
    }

    /// A request that may keep the server busy for long.
    pub(crate) fn slow(&self, method: Method, url: Url) -> RequestBuilder {
        self.signed(self.patient.request(method, url))
    }

    fn signed(&self, request: RequestBuilder) -> RequestBuilder {
        match &self.token {
            Some(token) => request.bearer_auth(token.trim()),
            None => request,
        }
    }

    pub(crate) fn json<T: DeserializeOwned>(&self, request: RequestBuilder) -> Result<T> {
        self.decode(&self.fetch(request, |_| Ok(()))?)
    }

    pub(crate) fn decode<T: DeserializeOwned>(&self, body: &[u8]) -> Result<T> {
        serde_json::from_slice(body)
            .map_err(|cause| self.stranger(&format!("its answer is not understood: {cause}")))
    }

    /// The body of the answer. The request is repeated while the server is away, and once past any
    /// cache if `check` fails.
    pub(crate) fn fetch(
        &self,
        mut request: RequestBuilder,
        check: impl Fn(&[u8]) -> Result<()>,
    ) -> Result<Vec<u8>> {
        let mut pauses = back_off(patience(self.has_answered.load(Ordering::Relaxed))?);
        let mut has_doubted = false;
        loop {
            let copy = request
                .try_clone()
                .ok_or_else(|| self.stranger("the request cannot be made"))?;
            match self
                .fetch_once(copy)
                .and_then(|body| check(&body).map(|()| body))
            {
                Err(error) if error.code() == codes::UNREACHABLE => {
                    sleep(pauses.next().ok_or(error)?)
                }
                Err(error) if error.code() == codes::CORRUPT && !has_doubted => {
                    request = request.header("cache-control", "no-cache");
                    has_doubted = true;
                }
                result => return result,
            }
        }
    }

    pub(crate) fn fetch_once(&self, request: RequestBuilder) -> Result<Vec<u8>> {
        let mut response = self.open(request)?;
        self.body(&mut response)
    }

    /// An answer of success, with its body still to come.
    pub(crate) fn open(&self, request: RequestBuilder) -> Result<Response> {
        let mut response =
            wait_for(async { request.send().await }).map_err(|cause| self.away(cause))?;
        let status = response.status();
        if status.is_success() {
            self.has_answered.store(true, Ordering::Relaxed);
            return Ok(response);
        }
        let problem = serde_json::from_slice::<Problem>(&self.body(&mut response)?);
        let is_passing = matches!(status.as_u16(), 408 | 429 | 502..=504);
        Err(match problem {
            Ok(problem) if is_passing => self.unreachable(&problem.message),
            Ok(problem) => problem.into(),
            Err(_) if is_passing => self.unreachable(&format!("it answers {status}")),
            Err(_) if status == StatusCode::PAYLOAD_TOO_LARGE => {
                Error::new(codes::TOO_LARGE, format!("{} answers {status}", self.shown))
                    .with_hint("write less at once")
            }
            Err(_) => self.stranger(&format!("it answers {status}")),
        })
    }

    /// The next piece of a body.
    pub(crate) fn piece(
        &self,
        response: &mut Response,
    ) -> Result<Option<impl AsRef<[u8]> + use<>>> {
        wait_for(response.chunk()).map_err(|cause| self.away(cause))
    }

    fn body(&self, response: &mut Response) -> Result<Vec<u8>> {
        let mut body = Vec::new();
        while let Some(piece) = self.piece(response)? {
            body.extend_from_slice(piece.as_ref());
            if body.len() > 4 * LARGEST_PAYLOAD {
                return Err(self.stranger("its answer has no end"));
            }
        }
        Ok(body)
    }

    fn away(&self, cause: reqwest::Error) -> Error {
        let cause = cause.without_url();
        let causes = std::iter::successors(Some(&cause as &dyn std::error::Error), |cause| {
            cause.source()
        });
        self.unreachable(&causes.last().map(ToString::to_string).unwrap_or_default())
    }

    fn unreachable(&self, detail: &str) -> Error {
        Error::new(
            codes::UNREACHABLE,
            format!("cannot reach {}: {detail}", self.shown),
        )
        .with_hint("check the URL, the proxy variables, and that the server is running")
    }

    fn stranger(&self, detail: &str) -> Error {
        Error::new(
            codes::NOT_A_DATABASE,
            format!("{} is no conditions server: {detail}", self.shown),
        )
        .with_hint("give the URL that `sagrada serve` prints")
    }
}

/// The system's certificates, or those of `SSL_CERT_FILE`, are loaded only where they are needed.
#[allow(
    deprecated,
    reason = "ring builds far faster than the provider that rustls prefers"
)]
fn tls(is_needed: bool) -> Result<rustls::ClientConfig, rustls::Error> {
    let mut roots = rustls::RootCertStore::empty();
    if is_needed {
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    }
    let builder = rustls::ClientConfig::builder_with_provider(Arc::new(
        rustls::crypto::ring::default_provider(),
    ));
    Ok(builder
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots)
        .with_no_client_auth())
}
