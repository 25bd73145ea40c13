//! Counting the events that reach a place, the same on any number of threads.

use std::collections::BTreeSet;

use parking_lot::{Condvar, Mutex};

use super::Event;
use crate::Needs;

/// A place in the job at which events are counted in their order; see [`Event::rank`].
pub struct Turnstile(usize);

impl Needs<'_, '_> {
    /// A turnstile. Threads then take events one at a time, which costs about a microsecond each.
    pub fn turnstile(&mut self) -> Turnstile {
        self.job.plan.turnstiles += 1;
        Turnstile(self.job.plan.turnstiles - 1)
    }
}

impl Event<'_> {
    /// How many earlier events have come to this turnstile. It waits until that is known.
    ///
    /// Events before the job's first, as in an earlier shard, are all taken to have come.
    pub fn rank(&self, turnstile: &Turnstile) -> u64 {
        let Turnstiles(gates, moved) = self.turnstiles;
        let mut gates = gates.lock();
        moved.wait_while(&mut gates, |gates| gates[turnstile.0].next < self.number());
        let gate = &mut gates[turnstile.0];
        gate.count += 1;
        gate.let_pass(self.number());
        moved.notify_all();
        gate.count - 1
    }
}

/// The state of all turnstiles of a job.
pub(crate) struct Turnstiles(Mutex<Vec<Gate>>, Condvar);

#[derive(Clone)]
struct Gate {
    /// The first event that may yet come.
    next: u64,
    count: u64,
    /// Later events that have ended without coming.
    absent: BTreeSet<u64>,
}

impl Turnstiles {
    pub fn new(count: usize, first_event: u64) -> Self {
        let gate = Gate {
            next: first_event,
            count: first_event,
            absent: BTreeSet::new(),
        };
        Self(Mutex::new(vec![gate; count]), Condvar::new())
    }

    /// Notes that an event has ended, whichever turnstiles it came to.
    pub fn end_event(&self, number: u64) {
        self.0
            .lock()
            .iter_mut()
            .for_each(|gate| gate.let_pass(number));
        self.1.notify_all();
    }
}

impl Gate {
    fn let_pass(&mut self, number: u64) {
        if number > self.next {
            self.absent.insert(number);
        } else if number == self.next {
            self.next += 1;
            while self.absent.remove(&self.next) {
                self.next += 1;
            }
        }
    }
}
