//! Units: multiply a number by its unit to store it, and divide to print it.
//!
//! The base units are mm, ns, MeV, the positron charge, kelvin, mole, candela and radian. The
//! positron charge is the 1986 value that LHCb's descriptions were written against.

/// Millimetre.
pub const MM: f64 = 1.0;
/// Micrometre.
pub const UM: f64 = 1e-3;
/// Centimetre.
pub const CM: f64 = 10.0;
/// Metre.
pub const METRE: f64 = 1e3;
/// Second.
pub const SECOND: f64 = 1e9;
/// Degree of angle.
pub const DEGREE: f64 = std::f64::consts::PI / 180.0;
/// Milliradian.
pub const MRAD: f64 = 1e-3;
/// Electronvolt.
pub const EV: f64 = 1e-6;
/// Megaelectronvolt.
pub const MEV: f64 = 1.0;
/// Gigaelectronvolt.
pub const GEV: f64 = 1e3;
/// Coulomb.
pub const COULOMB: f64 = 1.0 / 1.602_177_33e-19;
/// Joule.
pub const JOULE: f64 = EV * COULOMB;
/// Kilogram.
pub const KILOGRAM: f64 = 1.0 / 1.602_177_33e-25;
/// Gram, and gram per mole.
pub const GRAM: f64 = 1e-3 * KILOGRAM;
/// The usual unit of density.
pub const G_PER_CM3: f64 = GRAM / (CM * CM * CM);
/// Pascal.
pub const PASCAL: f64 = JOULE / (METRE * METRE * METRE);
/// Standard atmosphere.
pub const ATMOSPHERE: f64 = 101_325.0 * PASCAL;
/// Tesla.
pub const TESLA: f64 = 1e-3;
