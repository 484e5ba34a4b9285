//! The highest of several local maxima, by Newton's method from each of several starts.
//!
//! Most starts lead to the same place, so a climb ends as soon as it is plainly bound for a known
//! summit or for a lower one.

use crate::numeric::dense::{Matrix, Vector, dot, multiply};
use crate::numeric::newton::{self, Expansion, TrustRegion};
use crate::parallel::checkpoint;

/// A step that promises less is the last. It is taken unchecked, which squares the error.
const TOLERANCE: f64 = 1e-7;
/// A longer last step runs along a flat ridge, and could leave the domain.
pub const LONGEST_LAST_STEP: f64 = 0.1;
const MAX_STEPS: usize = 500;
/// Longer first steps leap out of the basins of narrow components.
pub const FIRST_RADIUS: f64 = 0.5;
/// A step that lands within this squared distance of a summit, in its standard errors, is
/// bound for it.
pub const SAME_SUMMIT: f64 = 0.5;
/// A Newton step's promise is trusted to within this factor and this margin.
pub const PROMISE_FACTOR: f64 = 4.0;
pub const PROMISE_MARGIN: f64 = 0.3;

/// Parameters with coordinates of their own around each point, so that a step of 1 is always of
/// about the size of the data's spread there.
pub trait Point<const N: usize>: Copy {
    fn moved(&self, step: &Vector<N>) -> Self;

    /// The inverse of `moved`.
    fn step_to(&self, other: &Self) -> Vector<N>;
}

#[derive(Clone, Copy)]
pub struct Summit<P, const N: usize> {
    pub point: P,
    pub value: f64,
    /// Absent if the climb did not end at a proper maximum.
    curvature: Option<Matrix<N>>,
}

impl<P: Point<N>, const N: usize> Summit<P, N> {
    fn draws_in(&self, point: &P) -> bool {
        self.curvature.as_ref().is_some_and(|curvature| {
            let offset = self.point.step_to(point);
            dot(&offset, &multiply(curvature, &offset)) < SAME_SUMMIT
        })
    }
}

/// The highest summit reached from `first` and the `others`, or the first point found whose value
/// is at least `enough`.
pub fn highest<P: Point<N>, const N: usize>(
    objective: impl FnMut(&P) -> Expansion<N>,
    first: P,
    others: impl IntoIterator<Item = P>,
    enough: f64,
) -> Summit<P, N> {
    let nowhere = Summit {
        point: first,
        value: f64::NEG_INFINITY,
        curvature: None,
    };
    let starts = std::iter::once(first).chain(others);
    higher(objective, nowhere, starts, enough)
}

/// Carries on a search that has found `best`.
pub fn higher<P: Point<N>, const N: usize>(
    mut objective: impl FnMut(&P) -> Expansion<N>,
    mut best: Summit<P, N>,
    starts: impl IntoIterator<Item = P>,
    enough: f64,
) -> Summit<P, N> {
    for start in starts {
        if best.value >= enough {
            break;
        }
        match climb(&mut objective, start, &best, enough) {
            Some(summit) if summit.value > best.value => best = summit,
            _ => {}
        }
    }
    best
}

/// Climbs from `start`, unless it turns out that this will not beat `rival`.
fn climb<P: Point<N>, const N: usize>(
    objective: &mut impl FnMut(&P) -> Expansion<N>,
    start: P,
    rival: &Summit<P, N>,
    enough: f64,
) -> Option<Summit<P, N>> {
    let (mut is_beaten, mut summit) = (false, None);
    let rule = |point: &P, here: &Expansion<N>, region: &mut TrustRegion| {
        checkpoint();
        if here.value >= enough {
            return None;
        }
        let step = region.propose(here);
        let next = point.moved(&step.change);
        let hope = here.value + PROMISE_FACTOR * step.promised_gain + PROMISE_MARGIN;
        is_beaten = here.value <= rival.value && rival.draws_in(&next)
            || step.is_newton && hope < rival.value;
        let tolerance = TOLERANCE * if step.is_newton { 1.0 } else { 0.01 };
        if !is_beaten && step.promised_gain >= tolerance {
            return Some((next, step));
        }
        if step.is_newton && dot(&step.change, &step.change) <= LONGEST_LAST_STEP.powi(2) {
            summit = Some(Summit {
                point: next,
                value: here.value + step.promised_gain,
                curvature: Some(here.curvature),
            });
        }
        None
    };
    let (point, last) = newton::climb(objective, start, FIRST_RADIUS, MAX_STEPS, rule);
    (!is_beaten).then_some(summit.unwrap_or(Summit {
        point,
        value: last.value,
        curvature: None,
    }))
}
