//! Results that outlive their events: histograms, a counter and an n-tuple.

use sagrada::units::GEV;
use sagrada::{
    Algorithm, Axis, BookedHistogram, BookedProfile, Counter, Decision, Event, Input, Keyed, Needs,
    Result, Tuple,
};
use serde::{Deserialize, Serialize};

use crate::event_model::{Hit, Particle, ROWS};

pub struct Monitor {
    hits: Input<Vec<Hit>>,
    particles: Input<Keyed<Particle>>,
    spectrum: BookedHistogram<1>,
    flow: BookedHistogram<2>,
    spectra: BookedHistogram<3>,
    response: BookedProfile<1>,
    energies: Counter,
    tuple: Tuple<Row>,
}

#[derive(Serialize, Deserialize)]
struct Row {
    event: u64,
    energy: Vec<f64>,
    /// The column and the row of each hit.
    cell: Vec<[f32; 2]>,
}

impl Algorithm for Monitor {
    fn declare(needs: &mut Needs) -> Self {
        let cells = |label| Axis::regular(ROWS, 0.0, ROWS as f64).labelled(label);
        let energy = needs
            .property("Energy", Axis::regular(40, 0.0, 10.0), "the bins, in GeV")
            .labelled("E [GeV]");
        let coarse = || Axis::variable([0.1, 0.3, 1.0, 3.0, 10.0]).labelled("E [GeV]");
        Self {
            hits: needs.input("Hits", "/Event/Rec/Calo"),
            particles: needs.input("Particles", "/Event/MC/Particles"),
            spectrum: needs.histogram("spectrum", "Energy of hits", [energy]),
            flow: needs.histogram("flow", "Energy by cell", [cells("column"), cells("row")]),
            spectra: needs.histogram(
                "spectra",
                "Hits by cell and energy",
                [cells("column"), cells("row"), coarse()],
            ),
            response: needs.profile("response", "Measured over true energy", [coarse()]),
            energies: needs.counter("energy"),
            tuple: needs.tuple("Tuple", ""),
        }
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let mut tuple_row = Row {
            event: event.id(),
            energy: Vec::new(),
            cell: Vec::new(),
        };
        for hit in event.get(&self.hits)? {
            let (column, row) = ((hit.channel % ROWS) as f64, (hit.channel / ROWS) as f64);
            let energy = hit.energy / GEV;
            let true_energy = event.follow(&self.particles, &hit.cause)?.energy / GEV;
            self.spectrum.fill(event, [energy]);
            self.flow.fill_weighted(event, [column, row], energy);
            self.spectra.fill(event, [column, row, energy]);
            self.response
                .fill(event, [true_energy], energy / true_energy);
            self.energies.add(event, energy);
            tuple_row.energy.push(energy);
            tuple_row.cell.push([column as f32, row as f32]);
        }
        self.tuple.write(event, tuple_row);
        Ok(Decision::Pass)
    }
}
