//! How a component declares its properties and its helpers.

use std::path::PathBuf;

use sagrada_text::{Error, Place, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::properties::NO_EFFECT;
use super::registry::make_service;
use super::{Component, ComponentKind, Declarations, Handle, PropertyDescription};
use crate::errors;

/// The owner of public tools.
const TOOL_SERVICE: &str = "ToolSvc";

/// Takes a component's declaration, and gives it its options and the handles to what it needs.
///
/// Nothing here fails: mistakes are collected, and the job reports them all before it starts.
pub struct Needs<'a, 'j> {
    pub(crate) job: &'a mut Declarations<'j>,
    name: String,
    /// The algorithm that the component is or belongs to.
    pub(crate) node: Option<usize>,
}

impl<'a, 'j> Needs<'a, 'j> {
    pub(crate) fn new(job: &'a mut Declarations<'j>, name: &str, node: Option<usize>) -> Self {
        Self {
            job,
            name: name.to_owned(),
            node,
        }
    }

    /// The name by which options address this component.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// A property of any type that serde can read. An `Option` is `None` when set to `""`.
    pub fn property<T: Serialize + DeserializeOwned>(
        &mut self,
        name: &str,
        default: T,
        help: &str,
    ) -> T {
        let given = self.job.properties.bind(&self.name, name, &default, help);
        self.report(name, given).flatten().unwrap_or(default)
    }

    /// Which part of its events the job takes, if not all.
    pub fn shard(&self) -> Option<crate::Shard> {
        self.job.shard
    }

    /// Whether an option sets the property.
    pub fn is_set(&self, property: &str) -> bool {
        self.job.properties.setting(&self.name, property).is_some()
    }

    /// A property that names a file or folder to read, or nothing if it is `""`.
    ///
    /// A relative path is tried from the working directory, then from the options file that gave it.
    pub fn input_path(&mut self, property: &str, help: &str) -> Option<PathBuf> {
        let path: Option<String> = self.property(property, None, help);
        path.map(|path| self.find_input(property, &path))
    }

    /// Refuses the job, pointing at the option that set `property`.
    pub fn reject(&mut self, property: &str, reason: impl AsRef<str>) {
        let message = format!("`{}.{property}` {}", self.name, reason.as_ref());
        let declared = self
            .job
            .properties
            .descriptions(&self.name)
            .iter()
            .find(|known| known.name == property);
        let hint = declared.map_or("correct the option".into(), |known| {
            format!("its help says: {}", known.help)
        });
        self.report::<()>(
            property,
            Err(Error::new(errors::BAD_VALUE, message).with_hint(hint)),
        );
    }

    /// The value of `outcome`; or else refuses the job with its error, at the option for `property`.
    pub fn report<T>(&mut self, property: &str, outcome: Result<T>) -> Option<T> {
        let error = match outcome {
            Ok(value) => return Some(value),
            Err(error) => error,
        };
        self.job.errors.insert(match self.place_of(property) {
            Some(place) => error.at(place),
            None => error,
        });
        None
    }

    /// Adds a warning to the job's log, at the option for `property`.
    pub fn warn(&mut self, property: &str, warning: Error) {
        self.job.warnings.insert(match self.place_of(property) {
            Some(place) => warning.at(place),
            None => warning,
        });
    }

    /// Warns of each of `properties` that an option sets: it has no effect, for this reason.
    pub fn without_effect(&mut self, properties: &[&str], reason: &str) {
        let warnings = self.no_effect_warnings(properties, reason);
        self.job.warnings.extend(warnings);
    }

    /// The same warnings, for a component that learns only later whether they apply.
    pub(crate) fn no_effect_warnings(&self, properties: &[&str], reason: &str) -> Vec<Error> {
        let warning = |property: &&str| {
            let place = self.place_of(property)?;
            let message = format!("`{}.{property}` has no effect: {reason}", self.name);
            Some(Error::new(errors::UNUSED_OPTION, message).at(place))
        };
        properties.iter().filter_map(warning).collect()
    }

    /// The service of this type and name, which is made on the first request.
    pub fn service<S: Component>(&mut self, name: &str) -> Handle<S> {
        let service = self
            .job
            .shared(name, ComponentKind::Service, None, &make_service::<S>);
        Handle(self.report("", service))
    }

    /// A tool with the interface `I`, which `property` chooses as `Type` or `Type/Name`.
    ///
    /// It is private, and its options read `Owner.Name.Property`. With `:PUBLIC` at its end it is
    /// shared with all who ask for it so, and its options read `ToolSvc.Name.Property`.
    pub fn tool<I: ?Sized + 'static>(
        &mut self,
        property: &str,
        default: &str,
        help: &str,
    ) -> Handle<I> {
        let spec = self.property(property, default.to_owned(), help);
        self.tool_named(property, &spec)
    }

    pub(crate) fn tool_named<I: ?Sized + 'static>(
        &mut self,
        property: &str,
        spec: &str,
    ) -> Handle<I> {
        let tool = match spec.strip_suffix(":PUBLIC") {
            Some(spec) => self.job.tool(spec, Some(TOOL_SERVICE), self.node),
            None => self.job.tool(spec, Some(&self.name), self.node),
        };
        Handle(self.report(property, tool))
    }

    /// Accepts properties that Gaudi's option files set, and that have nothing to do here.
    pub(crate) fn accept(&mut self, properties: &[&str], reason: &str) {
        for name in properties {
            let description = PropertyDescription {
                name: (*name).into(),
                default: String::new(),
                help: format!("{NO_EFFECT}: {reason}"),
            };
            self.job.properties.describe(&self.name, description);
        }
        self.without_effect(properties, reason);
    }

    /// The declaration of another component, for one that gathers the options of several.
    pub(crate) fn of(&mut self, name: &str) -> Needs<'_, 'j> {
        Needs::new(self.job, name, self.node)
    }

    pub(crate) fn place_of(&self, property: &str) -> Option<Place> {
        self.job
            .properties
            .setting(&self.name, property)
            .map(|setting| setting.place.clone())
    }

    /// Also notes it as an input, which no output may replace.
    #[doc(hidden)]
    pub fn find_input(&mut self, property: &str, path: &str) -> PathBuf {
        let as_given = PathBuf::from(path);
        let beside = self
            .job
            .properties
            .setting(&self.name, property)
            .map(|setting| setting.directory.join(path));
        let found = beside
            .filter(|beside| !as_given.exists() && beside.exists())
            .unwrap_or(as_given);
        self.job.plan.inputs.add(&found);
        found
    }
}
