//! Loading every object, and reporting every fault.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;
use rayon::prelude::*;
use sagrada_conddb::Key;
use sagrada_detdesc::{DetectorElement, Kind, Object};
use sagrada_text::{Error, Result};
use sagrada_xml::Location;

use super::Snapshot;
use super::lookup::Store;
use super::paths::ROOT;
use super::walk::{CopyCount, Listed};
use crate::errors;

/// Costly objects lie side by side, so long tasks would leave them all to one thread.
const OBJECTS_IN_A_TASK: usize = 64;

/// How bad a [`Finding`] is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// Something cannot be loaded, or a link leads nowhere.
    Error,
    /// It loads, but perhaps not as its author meant.
    Warning,
}

/// One fault of a description.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Finding {
    /// How bad it is.
    pub severity: Severity,
    /// The object that has it; empty for a fault of a whole document.
    pub path: String,
    /// What it is, where it is written, and what to try.
    pub fault: Error,
}

impl Finding {
    fn error(path: String, fault: Error) -> Self {
        Self {
            severity: Severity::Error,
            path,
            fault,
        }
    }
}

impl Snapshot {
    /// Loads every object and follows every link. `aligned` includes computing the alignments.
    ///
    /// A fault is reported once, for the object nearest to it, and not again for each of its users.
    ///
    /// ```
    /// # use sagrada_conddb::Point;
    /// # use sagrada_store::{Detector, Severity};
    /// # let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/demo");
    /// # let snapshot = Detector::open(demo)?.at(Point::default());
    /// let findings = snapshot.check(true)?;
    /// assert!(findings.iter().all(|finding| finding.severity != Severity::Error));
    /// # Ok::<(), sagrada_text::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the entry file cannot be read at all, or the description is past a limit. Faults of single
    /// objects are findings, and no errors.
    pub fn check(&self, aligned: bool) -> Result<Vec<Finding>> {
        if self.store.warnings.is_empty() && !self.is_watched() {
            return self.findings(aligned);
        }
        // The store's warnings are those of all that was ever asked of it, at any point.
        let store = Store::open(self.store.config.clone())?;
        let fresh = Self::new(Arc::new(store), self.point());
        if !self.is_watched() {
            return fresh.findings(aligned);
        }
        let (findings, validity) = fresh.validity_of(|fresh| fresh.findings(aligned));
        self.query(|query| query.narrow(validity));
        findings
    }

    fn findings(&self, aligned: bool) -> Result<Vec<Finding>> {
        let listed = self.walk(ROOT);
        // Every format but DDDB is read whole, and knows of faults in what is no object.
        let of_file = self.query(|query| query.description_errors());
        let listed = match listed {
            Err(_) if !of_file.is_empty() => Vec::new(),
            outcome => outcome?,
        };
        if aligned && !listed.is_empty() {
            self.query(|query| query.warn_of_idle_alignments())?;
        }
        let ((), findings) = rayon::join(
            || self.warn_of_conflicts(),
            || self.examine(&listed, aligned),
        );
        let mut findings = with_faults_of_file(without_repeats(findings?), of_file);
        let warnings = self.store.warnings.all().into_iter();
        for (path, fault) in warnings.filter(|(_, it)| it.kind() != errors::UNUSED_FAULT) {
            let severity =
                if fault.kind() == errors::MISSING_SUPPORT && self.is_within_element(&path) {
                    Severity::Error
                } else {
                    Severity::Warning
                };
            findings.push(Finding {
                severity,
                path,
                fault,
            });
        }
        findings.sort_by_key(|finding| finding.severity);
        Ok(findings)
    }

    /// Whether the parent of `path` is an element with a volume, and so `path` is no root.
    fn is_within_element(&self, path: &str) -> bool {
        path.rsplit_once('/').is_some_and(|(parent, _)| {
            self.element(parent)
                .is_ok_and(|parent| parent.geometry.is_some())
        })
    }

    /// The folders that have no payload somewhere from `since` to `until`, or from `since` on.
    ///
    /// # Errors
    ///
    /// If the range is empty or mixes a time with a run, or a source cannot be reached.
    pub fn check_gaps(&self, since: Key, until: Option<Key>) -> Result<Vec<Finding>> {
        let gaps = self.store.layers.gaps(since, until)?.into_iter();
        let mut findings: Vec<_> = gaps
            .map(|(path, fault)| Finding::error(path, fault))
            .collect();
        findings.extend(
            self.store
                .layers
                .warning_for_range(since)?
                .map(|fault| Finding {
                    severity: Severity::Warning,
                    path: String::new(),
                    fault,
                }),
        );
        Ok(findings)
    }

    /// The errors of these objects. What loads, but is against the DTD or likely to be a mistake,
    /// is added to the warnings.
    fn examine(&self, listed: &[Listed], aligned: bool) -> Result<Vec<Finding>> {
        let copies = CopyCount::default();
        let linted = Mutex::new(HashSet::default());
        let is_new = |location: &Location| linted.lock().insert(location.clone());
        let tasks = listed.par_iter().with_max_len(OBJECTS_IN_A_TASK);
        let tasks = tasks.filter(|_| copies.require_room().is_ok());
        let findings = tasks.flat_map_iter(|listed| {
            let faults = self.faults(listed, aligned, &copies);
            // What cannot be read here is among the faults.
            let _ = self.query(|query| query.lint(&listed.path, is_new));
            faults
                .into_iter()
                .map(|fault| Finding::error(listed.path.clone(), fault))
        });
        let findings = findings.collect();
        copies.require_room().map(|()| findings)
    }

    fn warn_of_conflicts(&self) {
        let conflicts = self.query(|query| query.parameter_conflicts());
        for conflict in conflicts.unwrap_or_default() {
            self.store.warnings.add("", conflict);
        }
    }

    /// The fault of an element whose `npath` ends at another volume than its own.
    fn misplacement(&self, element: &DetectorElement) -> Option<Error> {
        let (own, support) = (&element.geometry.as_ref()?.volume, element.support()?);
        let supporter = self.element(&support.element).ok()?;
        let top = self.volume(&supporter.geometry.as_ref()?.volume).ok()?;
        let reached = &support.placement.follow(&top).ok()?.pop()?.1.volume.path;
        (*reached != self.volume(own).ok()?.path).then(|| {
            let message = format!(
                "the placement of {} is one of {reached}, and its `lvname` is {own}",
                element.path
            );
            let fault =
                Error::new(errors::WRONG_VOLUME, message).with_hint("correct `npath` or `lvname`");
            self.query(|query| query.needed_by(&element.path, fault))
        })
    }

    fn faults(&self, listed: &Listed, aligned: bool, copies: &CopyCount) -> Vec<Error> {
        let path = &listed.path;
        let object = match listed.fault.clone().map_or_else(|| self.object(path), Err) {
            Ok(object) => object,
            Err(fault) => return vec![fault],
        };
        match object {
            Object::Element(element) => self.element_faults(&element, aligned),
            Object::Condition(condition) if aligned && condition.is_alignment() => {
                self.delta(path).err().into_iter().collect()
            }
            Object::Volume(volume) => {
                copies.add(self, &volume);
                self.dangling(path, &volume.surfaces, Kind::Surface)
            }
            Object::Material(material) => {
                for doubt in material.implausible_values() {
                    let place = self.place(path).ok().flatten();
                    self.store.warnings.add(
                        path,
                        match place {
                            Some(place) => doubt.at(place),
                            None => doubt,
                        },
                    );
                }
                self.dangling(path, &material.properties.tables, Kind::Table)
            }
            Object::Surface(surface) => self.dangling(path, &surface.tables, Kind::Table),
            _ => Vec::new(),
        }
    }

    fn element_faults(&self, element: &DetectorElement, aligned: bool) -> Vec<Error> {
        let path = &element.path;
        let links = element
            .conditions
            .iter()
            .chain(&element.services)
            .map(|(_, target)| target);
        let alignment = element
            .support()
            .and_then(|support| support.alignment.as_ref());
        let mut faults = self.dangling(path, links.chain(alignment), Kind::Condition);
        if let Some(geometry) = &element.geometry {
            faults.extend(self.dangling(path, [&geometry.volume], Kind::Volume));
            faults.extend(self.ideal_matrix(path).err());
            faults.extend(self.misplacement(element));
        }
        if let Some(condition) = alignment.filter(|_| aligned)
            && self
                .condition(condition)
                .is_ok_and(|condition| !condition.is_alignment())
        {
            faults.extend(
                self.delta(condition)
                    .err()
                    .map(|fault| self.query(|query| query.needed_by(path, fault))),
            );
        }
        faults
    }

    /// The links from `path` that lead nowhere, or to another kind. A broken target is its own fault.
    fn dangling<'a>(
        &self,
        path: &str,
        targets: impl IntoIterator<Item = &'a String>,
        expected: Kind,
    ) -> Vec<Error> {
        let fault = |target: &String| {
            let (what, hint) = match self.kind(target) {
                Ok(kind) if kind != expected => (format!("is a `{kind}`"), None),
                Err(error) if error.kind() == errors::NOT_FOUND => (
                    "is not in the store".into(),
                    error.hint().map(str::to_owned),
                ),
                _ => return None,
            };
            let error = Error::new(
                errors::DANGLING_LINK,
                format!("the linked `{expected}` {target} {what}"),
            )
            .with_hint(hint.unwrap_or_else(|| "correct the link".into()));
            Some(self.query(|query| query.needed_by(path, error)))
        };
        targets.into_iter().filter_map(fault).collect()
    }
}

/// The faults of a file in its order, each for the object that has it, and then the other findings.
fn with_faults_of_file(mut others: Vec<Finding>, faults: Vec<Error>) -> Vec<Finding> {
    let finding = |fault: Error| match others.iter().position(|known| known.fault == fault) {
        Some(index) => others.remove(index),
        None => Finding::error(String::new(), fault),
    };
    let mut findings: Vec<_> = faults.into_iter().map(finding).collect();
    findings.append(&mut others);
    findings
}

/// Of the findings with one cause, keeps the first of those with the fewest users in between.
fn without_repeats(findings: Vec<Finding>) -> Vec<Finding> {
    let mut kept: Vec<Finding> = Vec::new();
    let mut by_cause: HashMap<_, usize> = HashMap::default();
    for finding in findings {
        let fault = &finding.fault;
        let place = fault.place().filter(|_| fault.kind() != errors::CYCLE);
        let cause = (fault.message().to_owned(), place.map(ToString::to_string));
        match by_cause.get(&cause) {
            Some(&known) if fault.notes().len() < kept[known].fault.notes().len() => {
                kept[known] = finding
            }
            Some(_) => {}
            None => {
                by_cause.insert(cause, kept.len());
                kept.push(finding);
            }
        }
    }
    kept
}
