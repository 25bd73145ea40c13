//! Following a charged particle through a magnetic field, by the Runge-Kutta-Nyström method.
//!
//! With the path length s, the position r and the unit direction T = dr/ds, the Lorentz force gives
//!
//! ```text
//! d²r/ds² = (q/p) · T × c·B(r)
//! ```
//!
//! A step of length h evaluates the right side four times: k₁ at its start, k₂ and k₃ in its
//! middle, and k₄ at its end. Then
//!
//! ```text
//! r ← r + h·T + h²/6 · (k₁ + k₂ + k₃)
//! T ← T + h/6 · (k₁ + 2·k₂ + 2·k₃ + k₄)
//! ```
//!
//! Its error is estimated as ε = h²·|k₁ − k₂ − k₃ + k₄|. If that is over the tolerance τ, the step
//! is tried again with h·0.9·(τ/ε)^¼, but with no less than h/4.
//!
//! Source: E. Lund, L. Bugge, I. Gavrilenko and A. Strandlie, JINST 4 (2009) P04001.

use glam::DVec3;
use sagrada_detdesc::{MagneticField, Transform};

use crate::Plane;

/// In mm/ns. Times q/p and the field it gives the curvature.
const SPEED_OF_LIGHT: f64 = 299.792_458;
/// In mm. It keeps a step from passing over a magnet without sampling it.
const MAX_STEP_LENGTH: f64 = 100.0;
const MIN_STEP_LENGTH: f64 = 0.01;
/// The bound on the estimate of a step's error, in mm. The real error is far smaller.
const TOLERANCE: f64 = 1e-4;
/// How near to a plane counts as on it, in mm.
const ON_PLANE_TOLERANCE: f64 = 1e-8;
/// A track that needs more to reach a plane is curling, or runs along it.
const MAX_STEPS: usize = 10_000;

/// A particle at one point of its path, in the global frame.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct State {
    pub(crate) position: DVec3,
    pub(crate) direction: DVec3,
    pub(crate) q_over_p: f64,
}

impl State {
    /// `direction` may have any length. `q_over_p` is the charge over the momentum, in 1/MeV.
    pub fn new(position: [f64; 3], direction: [f64; 3], q_over_p: f64) -> Self {
        Self {
            position: position.into(),
            direction: DVec3::from(direction).normalize(),
            q_over_p,
        }
    }

    /// In mm.
    pub fn position(&self) -> [f64; 3] {
        self.position.into()
    }

    /// A unit vector.
    pub fn direction(&self) -> [f64; 3] {
        self.direction.into()
    }

    /// In 1/MeV.
    pub fn q_over_p(&self) -> f64 {
        self.q_over_p
    }

    /// The same path, flown the other way.
    pub(crate) fn reversed(&self) -> Self {
        Self {
            position: self.position,
            direction: -self.direction,
            q_over_p: -self.q_over_p,
        }
    }

    pub(crate) fn deviated(&self, by: Deviation) -> Self {
        Self {
            position: self.position + by.shift,
            direction: (self.direction + by.turn).normalize(),
            q_over_p: self.q_over_p + by.q_over_p,
        }
    }
}

/// A small difference between two states: δr as `shift`, δT as `turn`, and δ(q/p).
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Deviation {
    pub shift: DVec3,
    pub turn: DVec3,
    pub q_over_p: f64,
}

impl Deviation {
    pub fn shift(shift: DVec3) -> Self {
        Self {
            shift,
            ..Self::default()
        }
    }

    pub fn turn(turn: DVec3) -> Self {
        Self {
            turn,
            ..Self::default()
        }
    }

    /// The sum of deviations, each times an amount.
    pub fn combined(terms: impl IntoIterator<Item = (Self, f64)>) -> Self {
        terms
            .into_iter()
            .fold(Self::default(), |sum, (term, amount)| Self {
                shift: sum.shift + amount * term.shift,
                turn: sum.turn + amount * term.turn,
                q_over_p: sum.q_over_p + amount * term.q_over_p,
            })
    }
}

/// The transport Jacobian: the derivatives of the state at the end of a path by that at its start.
///
/// The field's gradient is left out, so a shift of the start shifts the end by as much.
#[derive(Debug, Clone)]
pub(crate) enum Jacobian {
    /// Of a line of this length, in mm.
    Straight(f64),
    /// The columns for the three components of the direction, and for q/p.
    Bent(Box<[Deviation; 4]>),
}

impl Jacobian {
    /// The deviation at the end of the path that follows from one at its start.
    #[inline]
    pub fn apply(&self, deviation: Deviation) -> Deviation {
        let mut carried = match self {
            Self::Straight(length) => Deviation {
                shift: *length * deviation.turn,
                ..deviation
            },
            Self::Bent(columns) => {
                let DVec3 { x, y, z } = deviation.turn;
                Deviation::combined(columns.into_iter().zip([x, y, z, deviation.q_over_p]))
            }
        };
        carried.shift += deviation.shift;
        carried
    }
}

/// Carries states through a field, with no material.
///
/// ```
/// use sagrada_detdesc::{MagneticField, Transform, units::{GEV, TESLA}};
/// use sagrada_tracking::{Propagator, State};
///
/// let field = MagneticField::uniform([0.0, TESLA, 0.0]);
/// let muon = State::new([0.0; 3], [0.0, 0.0, 1.0], 1.0 / GEV);
/// let plane = Transform::translation([0.0, 0.0, 1000.0]);
/// let there = Propagator::through(&field).to_plane(muon, plane).unwrap();
/// assert!((there.direction()[0] + 0.2998).abs() < 1e-4);
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Propagator<'a> {
    /// With none, tracks are straight.
    pub(crate) field: Option<&'a MagneticField>,
}

/// One step, with the field at its start, its middle (twice) and its end.
struct Step {
    length: f64,
    q_over_p: f64,
    /// The field times the speed of light.
    bending: [DVec3; 4],
}

/// What a step makes of a direction.
struct StepResult {
    shift: DVec3,
    direction: DVec3,
    /// `T × c·B` at each stage: k₁ to k₄ for q/p = 1.
    rates: [DVec3; 4],
}

impl<'a> Propagator<'a> {
    /// A propagator in this field.
    pub fn through(field: &'a MagneticField) -> Self {
        Self { field: Some(field) }
    }

    /// The state after a path of `length` mm, which may be negative.
    pub fn advance(&self, mut state: State, length: f64) -> State {
        let mut rest = length;
        while rest.is_finite() && rest != 0.0 {
            rest -= self.step(&mut state, rest, None);
        }
        state
    }

    /// Where it crosses the plane z = 0 of a frame, ahead or behind; `None` if it turns away.
    pub fn to_plane(&self, state: State, frame: Transform) -> Option<State> {
        let reached = self.reach(state, &frame.into(), |_, _| {});
        reached.map(|(state, _)| state)
    }

    /// dT/ds, in 1/mm.
    pub(crate) fn curvature(&self, state: &State) -> DVec3 {
        let field = self.field.map(|field| field.at(state.position.into()));
        let bending = SPEED_OF_LIGHT * DVec3::from(field.unwrap_or_default());
        state.q_over_p * state.direction.cross(bending)
    }

    /// Goes to a plane, and shows `visit` the two ends of each step.
    #[inline]
    pub(crate) fn reach(
        &self,
        mut state: State,
        plane: &Plane,
        mut visit: impl FnMut(DVec3, DVec3),
    ) -> Option<(State, Jacobian)> {
        let distance = |state: &State| {
            let distance = -plane.height(state.position) / plane.normal.dot(state.direction);
            distance.is_finite().then_some(distance)
        };
        if self.field.is_none() {
            let (start, length) = (state.position, distance(&state)?);
            state.position += length * state.direction;
            visit(start, state.position);
            return Some((state, Jacobian::Straight(length)));
        }
        let [x, y, z] = DVec3::AXES.map(Deviation::turn);
        let mut columns = [
            x,
            y,
            z,
            Deviation {
                q_over_p: 1.0,
                ..Deviation::default()
            },
        ];
        let is_facing = |state: &State| plane.normal.dot(state.direction) > 0.0;
        let was_facing = is_facing(&state);
        for _ in 0..MAX_STEPS {
            let (start, rest) = (state.position, distance(&state)?);
            if rest.abs() < ON_PLANE_TOLERANCE {
                return Some((state, Jacobian::Bent(columns.into())));
            }
            self.step(&mut state, rest, Some(&mut columns));
            visit(start, state.position);
            if is_facing(&state) != was_facing {
                break;
            }
        }
        None
    }

    /// Takes one step of at most `max_length`, and returns its length. The `columns` of a Jacobian
    /// are carried along.
    pub(crate) fn step(
        &self,
        state: &mut State,
        max_length: f64,
        columns: Option<&mut [Deviation; 4]>,
    ) -> f64 {
        let Some(field) = self.field else {
            state.position += max_length * state.direction;
            return max_length;
        };
        let ahead = max_length.signum() * state.direction;
        let longest = MAX_STEP_LENGTH.min(field.longest_step(state.position.into(), ahead.into()));
        let mut length = max_length.clamp(-longest, longest);
        let (step, stepped) = loop {
            let step = Step::sample(field, state, length);
            let stepped = step.apply(state.direction, [DVec3::ZERO; 4]);
            let [first, second, third, fourth] = stepped.rates;
            let error =
                length * length * (state.q_over_p * (first - second - third + fourth)).length();
            if error > TOLERANCE && length.abs() > MIN_STEP_LENGTH {
                length *= (0.9 * (TOLERANCE / error).powf(0.25)).max(0.25);
            } else {
                break (step, stepped);
            }
        };
        for column in columns.into_iter().flatten() {
            let carried = step.apply(
                column.turn,
                stepped.rates.map(|rate| rate * column.q_over_p),
            );
            column.shift += carried.shift;
            column.turn = carried.direction;
        }
        state.position += stepped.shift;
        state.direction = stepped.direction.normalize();
        length
    }
}

impl Step {
    fn sample(field: &MagneticField, state: &State, length: f64) -> Self {
        let bending = |point: DVec3| SPEED_OF_LIGHT * DVec3::from(field.at(point.into()));
        let ahead = |length: f64, rate: DVec3| {
            state.position + length * state.direction + length * length / 2.0 * rate
        };
        let turning = |direction: DVec3, bending: DVec3| state.q_over_p * direction.cross(bending);
        let halfway = |rate: DVec3| state.direction + length / 2.0 * rate;

        let start = bending(state.position);
        let first = turning(state.direction, start);
        let middle = bending(ahead(length / 2.0, first));
        let third = turning(halfway(turning(halfway(first), middle)), middle);
        Self {
            length,
            q_over_p: state.q_over_p,
            bending: [start, middle, middle, bending(ahead(length, third))],
        }
    }

    /// Integrates `dT/ds = (q/p)·T × c·B + source` over the step, with one source for each stage.
    ///
    /// The track itself has no source. A deviation δT obeys the same equation with the source
    /// `δ(q/p)·T × c·B`, so this also gives the columns of the Jacobian.
    fn apply(&self, direction: DVec3, sources: [DVec3; 4]) -> StepResult {
        let (mut rates, mut turns) = ([DVec3::ZERO; 4], [DVec3::ZERO; 4]);
        let mut last = DVec3::ZERO;
        for (stage, share) in [0.0, 0.5, 0.5, 1.0].into_iter().enumerate() {
            rates[stage] = (direction + share * self.length * last).cross(self.bending[stage]);
            last = self.q_over_p * rates[stage] + sources[stage];
            turns[stage] = last;
        }
        let [first, second, third, fourth] = turns;
        StepResult {
            shift: self.length * (direction + self.length / 6.0 * (first + second + third)),
            direction: direction + self.length / 6.0 * (first + 2.0 * (second + third) + fourth),
            rates,
        }
    }
}
