//! The conditions that components have declared, kept valid for each event.

use std::marker::PhantomData;

use sagrada_conddb::{PinnedTag, Point, Run, Time, Validity};
use sagrada_detdesc::Table;
use sagrada_text::{Error, Result};
use serde::de::DeserializeOwned;

use super::{Event, Object};
use crate::component::{NeededCondition, Plan, no_detector};
use crate::panics::catching_panics;
use crate::{Derived, Detector, Needs, Snapshot, errors};
use sagrada_store::overlap;

/// A typed or derived condition that a component reads.
pub struct Condition<T>(usize, PhantomData<fn() -> T>);

impl Needs<'_, '_> {
    /// The condition at the path that `property` gives, with its parameters as the fields of `T`.
    pub fn condition<T: DeserializeOwned + Send + Sync + 'static>(
        &mut self,
        property: &str,
        default: &str,
    ) -> Condition<T> {
        let path = self.property(property, default.to_owned(), "the path of a condition");
        self.derived(Derived::condition(&path))
    }

    /// The table at the path that `property` gives.
    pub fn table(&mut self, property: &str, default: &str) -> Condition<Table> {
        let path = self.property(property, default.to_owned(), "the path of a table");
        self.derived(Derived::table(&path))
    }

    /// A value computed from the detector store, again only when what it has read changes.
    pub fn derived<T: Send + Sync + 'static>(&mut self, recipe: Derived<T>) -> Condition<T> {
        let needed = NeededCondition {
            needed_by: self.name().to_owned(),
            path: recipe.path.clone(),
            read: Box::new(move |snapshot: &Snapshot| Ok(snapshot.get(&recipe)? as Object)),
        };
        self.job.plan.conditions.push(needed);
        Condition(self.job.plan.conditions.len() - 1, PhantomData)
    }
}

impl Event<'_> {
    /// A declared condition, as it is at this event's time and run.
    #[inline]
    pub fn condition<T: 'static>(&self, condition: &Condition<T>) -> &T {
        let (value, _) = &self.conditions.values[condition.0];
        value
            .downcast_ref()
            .expect("a condition's handle comes from the job that it is used in")
    }

    /// The whole detector at this event's time and run.
    ///
    /// Each look-up takes a lock; declare what every event needs with [`Needs::derived`] instead.
    pub fn detector(&self) -> Result<Snapshot> {
        let detector = self.conditions.detector.as_ref().ok_or_else(no_detector)?;
        Ok(detector.at(self.header.point))
    }
}

/// One thread's values, so that an event within their validity only compares its keys.
#[derive(Default)]
pub(super) struct Conditions {
    detector: Option<Detector>,
    values: Vec<(Object, Validity)>,
    validity: Option<Validity>,
    /// Whether the detector's tag lists runs with their times.
    lists_runs: bool,
    /// The run of the last event, if that had no time; and the run's start, if it is listed.
    timing_run: Option<(i64, Option<Time>)>,
}

impl Conditions {
    #[inline]
    pub fn refresh(
        &mut self,
        plan: &Plan,
        detector: Option<&Detector>,
        point: &Point,
    ) -> Result<()> {
        let Some(detector) = detector else {
            return Ok(());
        };
        if !self
            .detector
            .as_ref()
            .is_some_and(|own| own.is_same_as(detector))
        {
            let declared = plan.conditions.iter();
            detector.expect(declared.filter_map(|needed| needed.path.as_deref()));
            *self = Self {
                detector: Some(detector.clone()),
                lists_runs: detector.tag().is_some_and(PinnedTag::lists_runs),
                ..Self::default()
            };
        }
        let holds = match (self.validity, point.run()) {
            (_, Some(run)) if self.lists_runs && detector.takes_time_from_run(point) => {
                self.hold_in(run)
            }
            (validity, _) => validity.is_some_and(|validity| validity.contains(point)),
        };
        if holds {
            return Ok(());
        }
        self.reload(plan, detector, point)
    }

    /// Whether the values hold in a run that stands in for a time. Each new run asks the store for
    /// all of them, so that it can warn of those that change within it.
    fn hold_in(&mut self, run: Run) -> bool {
        let Some((_, start)) = self.timing_run.filter(|(last, _)| *last == run.run()) else {
            self.values.clear();
            return false;
        };
        let point = start.map_or(run.into(), |start| Point::from(run).with(start));
        self.validity
            .is_some_and(|validity| validity.contains(&point))
    }

    fn reload(&mut self, plan: &Plan, detector: &Detector, asked: &Point) -> Result<()> {
        self.validity = None;
        let snapshot = detector.at(*asked);
        let point = &snapshot.point();
        let run = asked.run().filter(|_| detector.takes_time_from_run(asked));
        self.timing_run = run.map(|run| (run.run(), point.time()));
        detector.prefetch(point);
        let mut validity = Validity::ALWAYS;
        for (index, needed) in plan.conditions.iter().enumerate() {
            if !self
                .values
                .get(index)
                .is_some_and(|(_, own)| own.contains(point))
            {
                let (value, own) =
                    snapshot.validity_of(|snapshot| catching_panics(|| (needed.read)(snapshot)));
                let fresh = (value.map_err(|error| explained(error, needed))?, own);
                match self.values.get_mut(index) {
                    Some(stale) => *stale = fresh,
                    None => self.values.push(fresh),
                }
            }
            validity = overlap(validity, self.values[index].1);
        }
        self.validity = Some(validity);

        // Events mostly come in order, so what follows this validity is needed next.
        let next_time = validity.times().until().map(|time| point.with(time));
        let next_run = validity.runs().until().map(|run| point.with(run));
        next_time
            .iter()
            .chain(&next_run)
            .for_each(|next| detector.prefetch(next));
        Ok(())
    }
}

fn explained(error: Error, needed: &NeededCondition) -> Error {
    let error = error.with_note(format!("needed by `{}`", needed.needed_by));
    // The store's own hint is about the command line; the job's names an option already.
    let names_an_option = error
        .hint()
        .is_some_and(|hint| hint.contains("EventClockSvc"));
    match error.kind() {
        errors::KEY_NEEDED if !names_an_option => error.with_hint(
            "name the input's columns in `EventSelector.TimeColumn` and `RunColumn`, or set `EventClockSvc.FakeEventTime`",
        ),
        _ => error,
    }
}
