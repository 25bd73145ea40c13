//! Requests about the detector, whose answers are cached for as long as they hold.

use std::collections::VecDeque;
use std::str::FromStr;
use std::sync::Arc;

use axum::http::Uri;
use parking_lot::Mutex;
use sagrada_conddb::{Point, Revision, Validity};
use sagrada_framework::{Detector, Snapshot, View};
use sagrada_text::Result;

use crate::app::{App, Lane};
use crate::body::bad_request;
use crate::native::{Query, detector, log_warnings, revisions_of};
use crate::reply::{Answer, Prepared};

const MAX_BYTES: usize = 96 << 20;
const MAX_ANSWERS: usize = 256;

/// The answers that were given last, the latest first.
#[derive(Default)]
pub(crate) struct AnswerCache(Mutex<VecDeque<(CacheKey, Validity, Prepared)>>);

/// The route with its own parameters, and the revisions of the tags.
type CacheKey = (String, Vec<Revision>);

/// A request, with the parameters `tag`, `base_tag`, `as_of` and `at` beside its own.
pub(super) struct PageRequest<'a> {
    app: &'a Arc<App>,
    pub query: Query<'a>,
    name: String,
}

/// What a question is about.
pub(super) struct Subject<'a> {
    pub detector: &'a Detector,
    pub snapshot: &'a Snapshot,
    pub view: &'a View,
}

impl AnswerCache {
    fn get(&self, wanted: &CacheKey, point: &Point) -> Option<Prepared> {
        let answers = self.0.lock();
        let cached = answers
            .iter()
            .find(|(key, validity, _)| key == wanted && validity.contains(point));
        cached.map(|(.., answer)| answer.clone())
    }

    fn insert(&self, key: CacheKey, validity: Validity, answer: Prepared) {
        let mut answers = self.0.lock();
        answers.push_front((key, validity, answer));
        while answers.len() > MAX_ANSWERS
            || answers
                .iter()
                .map(|(.., answer)| answer.size())
                .sum::<usize>()
                > MAX_BYTES
        {
            answers.pop_back();
        }
    }
}

impl<'a> PageRequest<'a> {
    pub fn new(app: &'a Arc<App>, uri: &'a Uri, own: &[&str]) -> Result<Self> {
        let query = Query::new(
            app,
            uri,
            &[own, &["tag", "base_tag", "as_of", "at"]].concat(),
        )?;
        let values = own
            .iter()
            .map(|name| query.text(name))
            .collect::<Result<Vec<_>>>()?;
        Ok(Self {
            app,
            query,
            name: format!("{} {values:?}", uri.path()),
        })
    }

    /// A finite number or a count.
    pub fn number<T: FromStr + PartialOrd + Copy>(
        &self,
        name: &str,
        range: std::ops::RangeInclusive<T>,
    ) -> Result<T> {
        let text = self.query.required(name)?;
        let number = text.parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| {
            bad_request(format!(
                "`{name}` is `{text}`, which is no number within its bounds"
            ))
        })
    }

    pub async fn answer(
        self,
        lane: Lane,
        question: impl FnOnce(&Subject) -> Result<Prepared> + Send + 'static,
    ) -> Answer {
        let (chain, point) = (self.query.optional_chain()?, self.query.point()?);
        let find = move |app: &App| {
            let detector = detector(app, chain.as_ref())?;
            let key = (self.name, revisions_of(detector.tag()));
            Ok((app.page_answers.get(&key, &point), key, detector))
        };
        // What is cached must not wait behind what is being worked out.
        let (cached, key, detector) = self.app.run(Lane::Read, find).await?;
        if let Some(cached) = cached {
            return Ok(cached);
        }
        let work = move |app: &App| {
            if let Some(cached) = app.page_answers.get(&key, &point) {
                return Ok(cached);
            }
            let (view, snapshot) = (&app.settings.view, detector.at(point));
            // Only a snapshot whose validity nobody follows loads a geometry on all threads.
            let _ = snapshot.geometry(&view.clone().nominal(true));
            let (answer, validity) = snapshot.validity_of(|snapshot| {
                question(&Subject {
                    detector: &detector,
                    snapshot,
                    view,
                })
            });
            log_warnings(&detector);
            answer.inspect(|answer| app.page_answers.insert(key, validity, answer.clone()))
        };
        Ok(self.app.run(lane, work).await?)
    }
}
