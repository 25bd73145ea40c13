//! From a URL to an engine.

use std::thread::sleep;

use sagrada_text::{Error, Result};

use crate::codes;
use crate::engine::{Engine, back_off};
use crate::http::{HttpEngine, client, is_http};
use crate::sql::SqlEngine;

/// Separates a database's URL from those to fall back on.
pub(crate) const OR_ELSE: char = '|';

/// The first of `urls` that can be reached, and why those before it could not.
pub(crate) fn first_reachable(urls: &str) -> Result<(Box<dyn Engine>, Vec<Error>)> {
    // A password may hold the separator, and no URL has an `@` before its scheme.
    let is_one = urls
        .split(OR_ELSE)
        .skip(1)
        .any(|part| part.contains('@') && !part.contains("://"));
    let urls: Vec<_> = match is_one || !urls.contains(OR_ELSE) {
        true => vec![urls],
        false => urls.split(OR_ELSE).map(str::trim).collect(),
    };
    let servers = || urls.iter().filter(|url| is_http(url));
    let mut pauses = back_off(client::patience(false)?);
    loop {
        let mut failures = Vec::new();
        for url in &urls {
            match reach(url) {
                Err(error) if error.code() == codes::UNREACHABLE => failures.push(error),
                engine => return Ok((engine?, failures)),
            }
        }
        if let Some(engine) = servers().find_map(|url| HttpEngine::from_cache(url)) {
            return Ok((Box::new(engine), failures));
        }
        match pauses.next().filter(|_| servers().next().is_some()) {
            Some(pause) => sleep(pause),
            None => {
                let with_later = |first: Error, later: Error| {
                    first.with_note(format!("and {}", later.message()))
                };
                return Err(failures
                    .into_iter()
                    .reduce(with_later)
                    .expect("a split gives at least one part"));
            }
        }
    }
}

fn reach(url: &str) -> Result<Box<dyn Engine>> {
    Ok(match is_http(url) {
        true => Box::new(HttpEngine::connect(url)?),
        false => Box::new(SqlEngine::open(url)?),
    })
}
