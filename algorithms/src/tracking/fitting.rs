//! How tracks are fitted, alike in reconstruction and in alignment.

use sagrada_detdesc::MagneticField;
use sagrada_framework::{Derived, Needs, Snapshot};
use sagrada_text::Result;
use sagrada_tracking::{Scattering, TrackModel};

use super::Hit;
use crate::properties::positive;

/// In MeV (Review of Particle Physics, "Leptons").
pub(crate) const MUON_MASS: f64 = 105.658;

#[derive(Clone)]
pub(crate) struct Fitting {
    pub field: Option<Derived<MagneticField>>,
    /// That of tracks which have none of their own. With neither, tracks do not scatter.
    pub momentum: Option<f64>,
    pub has_own_momenta: bool,
    pub mass: f64,
}

impl Fitting {
    pub fn declare(needs: &mut Needs, has_own_momenta: bool) -> Self {
        let is_bent = needs.property(
            "InField",
            false,
            "whether tracks bend in the magnetic field",
        );
        let help =
            "allows for multiple scattering: at this momentum, where the field measures none";
        let momentum = needs.property("Momentum", None, help);
        if momentum.is_some_and(|momentum| momentum <= 0.0) {
            needs.reject("Momentum", "must be positive");
        }
        if momentum.is_none() && !has_own_momenta {
            needs.without_effect(&["Mass"], "without `Momentum`, tracks do not scatter");
        }
        Self {
            field: is_bent.then(|| needs.field()),
            momentum,
            has_own_momenta,
            mass: positive(
                needs,
                "Mass",
                MUON_MASS,
                "the particles' mass, for their scattering",
            ),
        }
    }

    pub fn model(&self, snapshot: &Snapshot) -> Result<TrackModel> {
        let scattering = |momentum| -> Result<_> {
            Ok(Scattering {
                navigator: snapshot.navigator()?,
                momentum,
                mass: self.mass,
            })
        };
        let momentum = self
            .momentum
            .or(self.has_own_momenta.then_some(f64::INFINITY));
        Ok(TrackModel {
            field: self
                .field
                .as_ref()
                .map(|field| snapshot.get(field))
                .transpose()?,
            scattering: momentum.map(scattering).transpose()?,
        })
    }
}

/// For each track by rising number, the indices of its hits in the list.
pub(crate) fn by_track(hits: &[Hit]) -> Vec<Vec<usize>> {
    let mut indices: Vec<_> = (0..hits.len()).collect();
    indices.sort_by_key(|&index| hits[index].track);
    let tracks = indices.chunk_by(|&a, &b| hits[a].track == hits[b].track);
    tracks.map(<[usize]>::to_vec).collect()
}
