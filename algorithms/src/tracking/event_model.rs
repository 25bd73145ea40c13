//! What the tracking algorithms pass to each other. Lengths are in mm, and momenta in MeV.

use sagrada_text::{Error, Result};
use sagrada_tracking::{Coordinate, Measurement};
use serde::{Deserialize, Serialize};

use crate::errors;

/// A particle as it was shot. Its place in the event's list is the number of its track.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct GeneratedParticle {
    /// Its number in the scheme of the Particle Data Group.
    pub pdg_id: i64,
    /// Where it starts, in the global frame.
    pub position: [f64; 3],
    /// Likewise.
    pub momentum: [f64; 3],
}

/// Where a track crossed the plane z = 0 of a detector element.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Hit {
    /// The number of its track within the event.
    pub track: u64,
    /// The element's path in the store.
    pub element: String,
    /// The element's own x.
    pub u: f64,
    /// Its y, which a strip does not measure.
    pub v: Option<f64>,
    /// The error of `u`.
    pub sigma_u: f64,
    /// The error of `v`.
    pub sigma_v: Option<f64>,
}

/// How far a track passed from a wire of a detector element.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct DriftHit {
    /// The number of its track within the event.
    pub track: u64,
    /// The element's path in the store.
    pub element: String,
    /// The element's own x of the wire. That runs along its y; or along its z, in a single tube.
    pub wire: f64,
    /// The distance, which is negative if the track passed on the side of lower x.
    pub drift: f64,
    /// Its error.
    pub sigma: f64,
}

/// What is known of a track's momentum from elsewhere.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct TrackMomentum {
    /// The number of the track within the event.
    pub track: u64,
    /// Its size.
    pub momentum: f64,
}

/// A fitted track.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Track {
    /// The number that its hits carry.
    pub track: u64,
    /// With scattering allowed for, and outliers at their lowered weights.
    pub chi2: f64,
    /// The degrees of freedom.
    pub ndf: u32,
    /// A unit vector, at the first hit.
    pub direction: [f64; 3],
    /// The charge over the momentum, if a field has measured that.
    pub q_over_p: Option<f64>,
    /// Its error.
    pub q_over_p_error: Option<f64>,
    /// Where it crossed the plane of each hit, in the global frame and in the order of flight.
    pub points: Vec<[f64; 3]>,
    /// In the same order, u before v.
    pub residuals: Vec<HitResidual>,
}

/// A measured coordinate, less what the other hits of its track make one expect.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HitResidual {
    /// The hit's place in the event's list.
    pub hit: u32,
    /// 0 for u, and 1 for v.
    pub axis: u8,
    /// The difference.
    pub value: f64,
    /// Its error.
    pub error: f64,
}

impl Hit {
    pub(crate) fn measurement(&self, sensor: u32) -> Result<Measurement> {
        let v = self.v.map(|v| (v, self.sigma_v));
        measurement(sensor, (self.u, self.sigma_u), v).map_err(|error| {
            error.with_note(format!(
                "in the hit of track {} on {}",
                self.track, self.element
            ))
        })
    }
}

impl DriftHit {
    pub(crate) fn measurement(&self, sensor: u32) -> Result<Measurement> {
        let note = || format!("in the hit of track {} on {}", self.track, self.element);
        drift_measurement(sensor, self.wire, (self.drift, self.sigma))
            .map_err(|error| error.with_note(note()))
    }
}

/// The signed distance comes with its error.
pub(crate) fn drift_measurement(sensor: u32, wire: f64, drift: (f64, f64)) -> Result<Measurement> {
    let wire = measurement(sensor, (wire, drift.1), None)?.u.value;
    Ok(Measurement {
        wire: Some(wire),
        ..measurement(sensor, drift, None)?
    })
}

/// The size of a momentum that may carry the charge's sign. `has_default` says if none will do.
pub(crate) fn track_momentum(given: Option<f64>, has_default: bool) -> Result<Option<f32>> {
    let fault = match given.map(|momentum| momentum.abs() as f32) {
        Some(size) if size.is_normal() => return Ok(Some(size)),
        None if has_default => return Ok(None),
        Some(size) => format!("the momentum is {size}"),
        None => "the track has no momentum".to_owned(),
    };
    Err(Error::new(errors::BAD_HIT, fault)
        .with_hint("give it; or leave it empty, and give one for all such tracks (`--momentum`)"))
}

/// Each coordinate comes with its error.
pub(crate) fn measurement(
    sensor: u32,
    u: (f64, f64),
    v: Option<(f64, Option<f64>)>,
) -> Result<Measurement> {
    let coordinate = |name: &str, value: f64, sigma: Option<f64>| {
        let fault = match sigma {
            _ if !value.is_finite() => format!("`{name}` is {value}"),
            // Its square must be a number too, and so must the weight.
            Some(sigma) if sigma > 0.0 && (sigma * sigma).is_normal() => {
                return Ok(Coordinate { value, sigma });
            }
            Some(sigma) => format!("the error `sigma_{name}` is {sigma:?}, and must be positive"),
            None => format!("`{name}` has no error `sigma_{name}`"),
        };
        Err(Error::new(errors::BAD_HIT, fault).with_hint(
            "give each coordinate its resolution in mm, and leave `v` empty for a strip",
        ))
    };
    let u = coordinate("u", u.0, Some(u.1))?;
    let v = v.map(|(value, sigma)| coordinate("v", value, sigma));
    Ok(Measurement::new(sensor, u, v.transpose()?))
}
