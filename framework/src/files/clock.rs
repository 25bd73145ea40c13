//! The event clock: the time and run of events that do not bring their own.

use sagrada_conddb::{Point, Run, Time};
use sagrada_text::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::{Component, Needs};

const FAKE: &str = "FakeEventTime";

pub(crate) struct EventClockSvc {
    /// Whether the clock is to be used even for events that have a time of their own.
    pub(super) overrules_input: bool,
    /// Whether options have set the clock, so that it may fill in for an input without times.
    pub(super) is_set: bool,
    start_time: i64,
    time_step: i64,
    times: Vec<i64>,
    start_run: u64,
    events_per_run: u64,
}

/// A time or a step as an option gives it: ns, or a text such as `"15s"` or `"2016-05-12"`.
#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a time: ns, or a text such as \"15s\"")]
enum Written {
    Nanos(i64),
    Rounded(f64),
    Text(String),
}

impl Written {
    fn nanos(&self) -> Result<i64> {
        match self {
            Self::Nanos(nanos) => Ok(*nanos),
            Self::Rounded(nanos) if nanos.abs() < i64::MAX as f64 => Ok(nanos.round() as i64),
            Self::Rounded(_) => Err(out_of_range()),
            Self::Text(text) => text.parse().map(Time::nanos),
        }
    }
}

fn time_property(needs: &mut Needs, name: &str, default: i64, help: &str) -> i64 {
    let written = needs.property(name, Written::Nanos(default), help);
    needs.report(name, written.nanos()).unwrap_or(default)
}

impl Component for EventClockSvc {
    fn declare(needs: &mut Needs) -> Self {
        let initial_time = time_property(
            needs,
            "InitialTime",
            0,
            "the default of `FakeEventTime.StartTime`; 0 is 1970, never the wall clock",
        );
        let help = "`FakeEventTime` to use the clock even where the input has times";
        let decoder: String = needs.property("EventTimeDecoder", String::new(), help);
        if !["", FAKE].contains(&decoder.as_str()) {
            needs.reject("EventTimeDecoder", format!("is `{decoder}`"));
        }
        let name = format!("{}.{FAKE}", needs.name());
        let is_set = needs.is_set("InitialTime") || needs.job.properties.has_options(&name);
        let fake = &mut needs.of(&name);
        fake.output_level();
        let times = fake.property(
            "Times",
            Vec::<Written>::new(),
            "the time of each event, in place of a start and a step; they repeat",
        );
        Self {
            overrules_input: decoder == FAKE,
            is_set,
            start_time: time_property(fake, "StartTime", initial_time, "the time of event 0"),
            time_step: time_property(fake, "TimeStep", 0, "the time from one event to the next"),
            times: fake
                .report("Times", times.iter().map(Written::nanos).collect())
                .unwrap_or_default(),
            start_run: fake.property("StartRun", 0, "the run of event 0"),
            events_per_run: fake.property(
                "EventsPerRun",
                0,
                "how many events make a run; 0 for one run",
            ),
        }
    }
}

impl EventClockSvc {
    #[inline]
    pub(super) fn point_of(&self, event: u64) -> Result<Point> {
        let time = match self.times.len() as u64 {
            0 => i64::try_from(
                i128::from(self.start_time) + i128::from(event) * i128::from(self.time_step),
            )
            .ok(),
            count => Some(self.times[(event % count) as usize]),
        };
        let run = self
            .start_run
            .checked_add(event.checked_div(self.events_per_run).unwrap_or(0));
        let run = run.and_then(|run| Run::new(run.try_into().ok()?, 0));
        let (time, run) = time.zip(run).ok_or_else(out_of_range)?;
        Ok(Point::from(Time::from_nanos(time)).with(run))
    }
}

fn out_of_range() -> Error {
    Error::new(
        "bad-key",
        "the event clock has run past the year 2261, or past the last run",
    )
    .with_hint("check `StartTime` and `TimeStep`, which are in ns")
}
