//! Which parameters of conditions change from one event to the next.

use std::sync::Arc;

use sagrada_conddb::Hash;
use sagrada_detdesc::{Payload, diff};
use sagrada_framework::{
    Algorithm, Collector, Condition, Context, Decision, Derived, Event, Needs, Sink, Snapshot,
};
use sagrada_text::{Result, cell};

use crate::text_table::{EventStamp, TextTable};

/// The watched conditions at one time.
type Watched = Arc<[Arc<sagrada_detdesc::Condition>]>;

pub(crate) struct ConditionChanges {
    watched: Condition<Watched>,
    changes: Sink<Changes>,
}

struct Changes {
    previous: Option<Watched>,
    table: TextTable,
}

impl Algorithm for ConditionChanges {
    fn declare(needs: &mut Needs) -> Self {
        let paths = needs.property(
            "Conditions",
            Vec::<String>::new(),
            "the store paths of the conditions to watch",
        );
        if paths.is_empty() {
            needs.reject("Conditions", "is empty");
        }
        let watched =
            move |snapshot: &Snapshot| paths.iter().map(|path| snapshot.condition(path)).collect();
        let table = TextTable::declare(needs, "changes.tsv");
        Self {
            watched: needs.derived(Derived::new("watched conditions", watched)),
            changes: needs.collector(Changes {
                previous: None,
                table,
            }),
        }
    }

    fn start(&mut self, _: &Context) -> Result<()> {
        self.changes
            .lock()
            .table
            .open("path\tparameter\tbefore\tafter")
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        event.emit(
            &self.changes,
            (
                EventStamp::of(event),
                event.condition(&self.watched).clone(),
            ),
        );
        Ok(Decision::Pass)
    }

    fn stop(&mut self, _: &Context) -> Result<()> {
        self.changes.lock().table.close()
    }
}

impl Collector for Changes {
    type Item = (EventStamp, Watched);

    fn collect(&mut self, (stamp, watched): Self::Item) -> Result<()> {
        let previous = self.previous.replace(watched.clone());
        let pairs = previous
            .iter()
            .flat_map(|previous| previous.iter().zip(&*watched));
        for (before, after) in pairs.filter(|(before, after)| !Arc::ptr_eq(before, after)) {
            let values = diff::of_values(Some(before), Some(after)).into_iter();
            let changes = values.map(|change| (change.name, change.before, change.after));
            for (name, old, new) in changes.chain(change_of_bytes(before, after)) {
                let [old, new] = [old, new].map(Option::unwrap_or_default);
                let cells = [&after.path, &name, &old, &new].map(|text| cell(text));
                self.table.write(stamp, cells.join("\t"))?;
            }
        }
        Ok(())
    }
}

/// A payload that has no parameters is told by its hash, or by its address.
fn change_of_bytes(
    before: &sagrada_detdesc::Condition,
    after: &sagrada_detdesc::Condition,
) -> Option<(String, Option<String>, Option<String>)> {
    let [old, new] = [before, after].map(|condition| match condition.payload.as_ref()? {
        Payload::Bytes { bytes, .. } if !condition.is_table() => Some(Hash::of(bytes).to_string()),
        Payload::External { url, checksum } => Some(format!("{url} {checksum}")),
        _ => None,
    });
    (old != new).then(|| ("payload".to_owned(), old, new))
}
