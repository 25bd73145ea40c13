//! The parameters of a request.

use std::borrow::Cow;
use std::str::FromStr;

use axum::http::Uri;
use sagrada_conddb::{AsOf, Key, Point, Span, Until};
use sagrada_text::{Error, Result};

use crate::app::App;
use crate::body::bad_request;

/// Any route takes it. No cache may then keep the answer without asking again.
const REVALIDATE: &str = "revalidate";

pub(crate) fn asks_to_revalidate(uri: &Uri) -> bool {
    // One that is malformed has been refused.
    Query::parse(uri).flag(REVALIDATE).unwrap_or(false)
}

pub(crate) struct Query<'a>(Vec<(Cow<'a, str>, Cow<'a, str>)>);

impl<'a> Query<'a> {
    /// A parameter that is not `known` is refused: a misspelt `as_of` must not mean "the latest".
    pub(crate) fn new(app: &App, uri: &'a Uri, known: &[&str]) -> Result<Self> {
        let query = Self::parse(uri);
        for (name, value) in &query.0 {
            if name == "database" {
                app.database()
                    .check_uuid(value)
                    .map_err(|error| app.without_address(error))?;
            } else if name == REVALIDATE {
                query.flag(REVALIDATE)?;
            } else if !known.contains(&name.as_ref()) {
                let error = bad_request(format!("this route has no parameter `{name}`"));
                return Err(error.suggesting(name, known.iter().copied()));
            }
        }
        Ok(query)
    }

    fn parse(uri: &'a Uri) -> Self {
        Self(form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes()).collect())
    }

    pub(super) fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        self.0
            .iter()
            .filter(move |(given, _)| given == name)
            .map(|(_, value)| value.as_ref())
    }

    pub(crate) fn text(&self, name: &str) -> Result<Option<String>> {
        let mut values = self.all(name);
        match (values.next(), values.next()) {
            (only, None) => Ok(only.map(str::to_owned)),
            _ => Err(bad_request(format!("`{name}` is given twice"))),
        }
    }

    pub(crate) fn required(&self, name: &str) -> Result<String> {
        self.text(name)?
            .ok_or_else(|| bad_request(format!("this route needs the parameter `{name}`")))
    }

    pub(crate) fn parsed<T: FromStr<Err = Error>>(&self, name: &str) -> Result<Option<T>> {
        self.text(name)?.map(|text| text.parse()).transpose()
    }

    /// A parameter with no value, `1` or `true`.
    pub(crate) fn flag(&self, name: &str) -> Result<bool> {
        match self.text(name)?.as_deref() {
            None | Some("false" | "0") => Ok(false),
            Some("" | "true" | "1") => Ok(true),
            Some(other) => Err(bad_request(format!(
                "`{name}` is `{other}`, and not `true` or `false`"
            ))),
        }
    }

    pub(crate) fn as_of(&self) -> Result<AsOf> {
        Ok(self.parsed("as_of")?.unwrap_or_default())
    }

    pub(crate) fn point(&self) -> Result<Point> {
        Point::of(
            &self
                .all("at")
                .map(str::parse)
                .collect::<Result<Vec<Key>>>()?,
        )
    }

    pub(crate) fn range(&self) -> Result<Option<Span<Key>>> {
        if let Some(runs) = self.runs()? {
            return Ok(Some(runs));
        }
        Span::between(
            self.parsed("since")?,
            self.parsed("until")?.and_then(Until::key),
        )
    }

    pub(crate) fn runs(&self) -> Result<Option<Span<Key>>> {
        let runs = self.text("runs")?;
        if runs.is_some() && self.all("since").chain(self.all("until")).next().is_some() {
            return Err(bad_request(
                "`runs` takes the place of `since` and `until`".to_owned(),
            ));
        }
        runs.as_deref().map(Span::parse_runs).transpose()
    }
}
