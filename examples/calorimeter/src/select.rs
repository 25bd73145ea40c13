//! Choosing events: by a filter now, or later through an event collection.

use sagrada::units::GEV;
use sagrada::{
    Algorithm, CollectionRow, Component, Decision, Efficiency, Event, EventAddress, EventSelection,
    Input, Needs, Result, Tuple,
};
use serde::{Deserialize, Serialize};

use crate::event_model::Hit;

/// Passes the events whose hits, from any number of crossings, add up to enough energy.
pub struct Select {
    threshold: f64,
    hits: Vec<Input<Vec<Hit>>>,
    efficiency: Efficiency,
}

impl Algorithm for Select {
    fn declare(needs: &mut Needs) -> Self {
        Self {
            threshold: needs.property("Threshold", 5.0 * GEV, "the least total energy"),
            hits: needs.inputs("Hits", &["/Event/Rec/Calo"]),
            efficiency: needs.efficiency("passed"),
        }
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let mut energy = 0.0;
        for hits in &self.hits {
            energy += total_energy(event.get(hits)?);
        }
        let passes = energy >= self.threshold;
        self.efficiency.add(event, passes);
        Ok(Decision::pass_if(passes))
    }
}

/// Writes a row for each event, by which a later job can pick events without reading the others.
pub struct Tag {
    hits: Input<Vec<Hit>>,
    collection: Tuple<Summary>,
}

#[derive(Serialize, Deserialize)]
struct Summary {
    address: EventAddress,
    hits: u32,
    energy: f64,
}

impl Algorithm for Tag {
    fn declare(needs: &mut Needs) -> Self {
        Self {
            hits: needs.input("Hits", "/Event/Rec/Calo"),
            collection: needs.tuple("Collection", "TAGS/Calo/Summary"),
        }
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let hits = event.get(&self.hits)?;
        let summary = Summary {
            address: event.address()?,
            hits: hits.len() as u32,
            energy: total_energy(hits),
        };
        self.collection.write(event, summary);
        Ok(Decision::Pass)
    }
}

/// A selection in code, for `FUN='Crowded'`.
pub struct Crowded(f64);

impl Component for Crowded {
    fn declare(needs: &mut Needs) -> Self {
        Self(needs.property("Hits", 5.0, "the least number of hits"))
    }
}

impl EventSelection for Crowded {
    fn accepts(&self, row: &CollectionRow) -> Result<bool> {
        Ok(row.number("hits")? >= self.0)
    }
}

fn total_energy(hits: &[Hit]) -> f64 {
    hits.iter().map(|hit| hit.energy).sum()
}
