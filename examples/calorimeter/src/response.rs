//! A tool: an interface, and one implementation that options can choose and configure.

use sagrada::units::GEV;
use sagrada::{Component, Needs, Random};

/// How the calorimeter responds to an energy.
pub trait Response: Send + Sync {
    fn measure(&self, energy: f64, random: &mut Random) -> f64;
}

pub struct Stochastic {
    resolution: f64,
}

impl Component for Stochastic {
    fn declare(needs: &mut Needs) -> Self {
        Self {
            resolution: needs.property("Resolution", 0.03, "the relative resolution at 1 GeV"),
        }
    }
}

impl Response for Stochastic {
    fn measure(&self, energy: f64, random: &mut Random) -> f64 {
        random.gauss(energy, self.resolution * (energy * GEV).sqrt())
    }
}
