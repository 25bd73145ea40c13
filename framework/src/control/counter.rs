//! Counting the events that reach a place in a sequence.

use sagrada_text::Result;

use crate::{Algorithm, Collector, Context, Decision, Event, Log, Needs, Sink};

pub(crate) struct EventCounter(Sink<Count>);

struct Count {
    seen: u64,
    frequency: u64,
    log: Log,
}

impl Collector for Count {
    type Item = ();

    fn collect(&mut self, (): ()) -> Result<()> {
        self.seen += 1;
        if self.seen.is_multiple_of(self.frequency) {
            self.log.info(format_args!("seen events: {}", self.seen));
        }
        Ok(())
    }
}

impl Algorithm for EventCounter {
    fn declare(needs: &mut Needs) -> Self {
        let frequency = needs.property(
            "Frequency",
            1,
            "how many events lie between reports; 0 for none",
        );
        let log = needs.log();
        Self(needs.collector(Count {
            seen: 0,
            frequency,
            log,
        }))
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        event.emit(&self.0, ());
        Ok(Decision::Pass)
    }

    fn finalize(&mut self, _: &Context) -> Result<()> {
        let count = self.0.lock();
        count.log.info(format_args!("total events: {}", count.seen));
        Ok(())
    }
}
