//! A toy simulation: random numbers, particle properties, a tool, and references between objects.

use sagrada::units::GEV;
use sagrada::{
    Algorithm, Condition, Decision, Event, Handle, Keyed, Needs, Output, RandomStream, Result,
};

use crate::event_model::{Digit, Gains, Particle};
use crate::response::Response;

pub struct Simulate {
    pdg_id: i64,
    multiplicity: f64,
    mean_energy: f64,
    random: RandomStream,
    response: Handle<dyn Response>,
    gains: Condition<Gains>,
    particles: Output<Keyed<Particle>>,
    digits: Output<Vec<Digit>>,
}

impl Algorithm for Simulate {
    fn declare(needs: &mut Needs) -> Self {
        let name = needs.property("Particle", "gamma".to_owned(), "what to shoot");
        let pdg_id = needs
            .particles()
            .named(&name)
            .map(|particle| particle.pdg_id);
        Self {
            pdg_id: needs.report("Particle", pdg_id).unwrap_or_default(),
            multiplicity: needs.property("Multiplicity", 3.0, "the mean number of particles"),
            mean_energy: needs.property("MeanEnergy", 2.0 * GEV, "their mean energy"),
            random: needs.random(),
            response: needs.tool("Response", "Stochastic", "how energies are smeared"),
            gains: needs.condition("Gains", "/dd/Conditions/Calibration/Gains"),
            particles: needs.output("Particles", "/Event/MC/Particles"),
            digits: needs.output("Digits", "/Event/Raw/Calo"),
        }
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let gains = &event.condition(&self.gains).gains;
        let mut random = event.random(&self.random);
        let mut particles = Keyed::new();
        let mut digits = Vec::new();
        for _ in 0..random.poisson(self.multiplicity)? {
            let energy = random.exponential(self.mean_energy);
            let key = particles.push(Particle {
                pdg_id: self.pdg_id,
                energy,
            });
            let channel = random.flat(0.0, gains.len() as f64) as usize;
            let measured = self.response.measure(energy, &mut random);
            let counts = (measured / gains[channel]).round() as u32;
            digits.push(Digit {
                channel,
                counts,
                cause: self.particles.reference(key),
            });
        }
        event.put(&self.particles, particles)?;
        event.put(&self.digits, digits)?;
        Ok(Decision::Pass)
    }
}
