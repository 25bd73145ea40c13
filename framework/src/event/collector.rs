//! Results that outlive their events, gathered in the order of the events.
//!
//! A thread notes what its events emit in a journal, and journals are applied in order. So sums
//! and files come out the same, bit for bit, on any number of threads.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::ops::DerefMut;
use std::sync::Arc;

use parking_lot::Mutex;
use sagrada_text::Result;

use super::Event;
use crate::component::Plan;
use crate::{Decision, Needs};

/// Takes the items that events emit, one at a time and in the order of the events.
pub trait Collector: Send + 'static {
    /// What an event emits.
    type Item: Send + 'static;

    /// Takes the next item. An error ends the job.
    fn collect(&mut self, item: Self::Item) -> Result<()>;
}

/// Keeps every item.
impl<T: Send + 'static> Collector for Vec<T> {
    type Item = T;

    fn collect(&mut self, item: T) -> Result<()> {
        self.push(item);
        Ok(())
    }
}

/// The way to a [`Collector`].
pub struct Sink<C> {
    index: usize,
    collector: Arc<Mutex<C>>,
}

impl<C> Sink<C> {
    /// The collector itself, for the stages before the first event and after the last.
    pub fn lock(&self) -> impl DerefMut<Target = C> {
        self.collector.lock()
    }
}

impl<C> Clone for Sink<C> {
    fn clone(&self) -> Self {
        Self {
            index: self.index,
            collector: self.collector.clone(),
        }
    }
}

impl Needs<'_, '_> {
    /// Hands a collector to the job, which feeds it what [`Event::emit`] is given.
    pub fn collector<C: Collector>(&mut self, collector: C) -> Sink<C> {
        let collector = Arc::new(Mutex::new(collector));
        self.job.plan.collectors.push(collector.clone());
        Sink {
            index: self.job.plan.collectors.len() - 1,
            collector,
        }
    }
}

impl Event<'_> {
    /// Sends an item to a collector. It takes no lock.
    #[inline]
    pub fn emit<C: Collector>(&self, sink: &Sink<C>, item: C::Item) {
        let mut items = self.journal.items[sink.index].borrow_mut();
        let items = items.get_or_insert_with(|| Box::new(Vec::<C::Item>::new()));
        if let Some(items) = items.downcast_mut::<Vec<C::Item>>() {
            items.push(item);
        }
    }
}

/// A `Vec` of one collector's items.
type Items = Box<dyn Any + Send>;

pub(crate) trait AnyCollector: Send + Sync {
    fn collect_all(&self, items: Items) -> Result<()>;
}

impl<C: Collector> AnyCollector for Mutex<C> {
    fn collect_all(&self, items: Items) -> Result<()> {
        let mut collector = self.lock();
        let mut items = items
            .downcast::<Vec<C::Item>>()
            .into_iter()
            .flat_map(|items| *items);
        items.try_for_each(|item| collector.collect(item))
    }
}

/// What a stretch of consecutive events has emitted and decided.
pub(crate) struct Journal {
    items: Vec<RefCell<Option<Items>>>,
    /// For each algorithm, how often it ran and how often it passed.
    tallies: Vec<Cell<(u64, u64)>>,
}

impl Journal {
    pub fn new(plan: &Plan) -> Self {
        Self {
            items: plan.collectors.iter().map(|_| RefCell::new(None)).collect(),
            tallies: vec![Cell::new((0, 0)); plan.nodes.len()],
        }
    }

    #[inline]
    pub(super) fn tally(&self, node: usize, decision: Option<Decision>) {
        let passed_now = u64::from(decision == Some(Decision::Pass));
        self.tallies[node].update(|(executed, passed)| (executed + 1, passed + passed_now));
    }

    pub fn tallies(&self) -> impl Iterator<Item = (u64, u64)> {
        self.tallies.iter().map(Cell::get)
    }

    pub fn apply(self, plan: &Plan) -> Result<()> {
        for (collector, items) in plan.collectors.iter().zip(self.items) {
            items
                .into_inner()
                .map_or(Ok(()), |items| collector.collect_all(items))?;
        }
        Ok(())
    }
}
