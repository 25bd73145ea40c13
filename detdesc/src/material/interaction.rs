//! How particles interact with a chemical element.
//!
//! The constants are those of LHCb's software, so that results agree with it; newer ones would
//! move a radiation length by 3e-7 of itself.

use super::Material;
use crate::units::{CM, EV, GRAM};

const AVOGADRO: f64 = 6.022_136_7e23;
const FINE_STRUCTURE: f64 = 1.0 / 137.035_990_744_504;
/// In mm.
const ELECTRON_RADIUS: f64 = 2.817_940_942_185e-12;

/// The radiation length times the density, by Tsai's formula.
pub(super) fn radiation_thickness(element: &Material) -> f64 {
    let z = element.atomic_number;
    let (elastic, inelastic) = radiation_logarithms(z);
    let scale = 4.0 * FINE_STRUCTURE * ELECTRON_RADIUS * ELECTRON_RADIUS;
    let cross_section = scale * z * (z * (elastic - coulomb_correction(z)) + inelastic);
    element.molar_mass / (AVOGADRO * cross_section)
}

/// The nuclear interaction length times the density.
pub(super) fn nuclear_thickness(element: &Material) -> f64 {
    35.0 * GRAM / (CM * CM) * (element.molar_mass / GRAM).cbrt()
}

/// The mean excitation energy as LHCb has it; textbooks swap the two ranges of Z.
pub(super) fn excitation_energy(z: f64) -> f64 {
    if z > 13.0 {
        (12.0 * z + 7.0) * EV
    } else {
        (9.76 * z + 58.8 * z.powf(-0.19)) * EV
    }
}

fn coulomb_correction(z: f64) -> f64 {
    let x = (FINE_STRUCTURE * z).powi(2);
    x * (1.0 / (1.0 + x) + 0.20206 - 0.0369 * x + 0.0083 * x * x - 0.0020 * x * x * x)
}

/// The Thomas-Fermi model fails for the four lightest elements, whose values are tabulated.
fn radiation_logarithms(z: f64) -> (f64, f64) {
    match z.round() as u32 {
        0 | 1 => (5.31, 6.144),
        2 => (4.79, 5.621),
        3 => (4.74, 5.805),
        4 => (4.71, 5.924),
        _ => (
            184.15_f64.ln() - z.ln() / 3.0,
            1194_f64.ln() - 2.0 * z.ln() / 3.0,
        ),
    }
}
