//! The mixture fits: local maxima of `G` over `theta = (eta, beta)`.
//!
//! A plain trust-region search spends most of its passes on fits whose end is already known.
//! Three rules save two thirds of them. A climb ends when it joins the path of an earlier one,
//! and when it is bound for the plain fit at `eta = infinity`; and it is finished to full
//! precision only if it may decide the statistic.

use super::pairs::FULL_ACCURACY;
use super::{Features, Pairs};
use crate::numeric::dense::{Cholesky, Vector, advance, dot, multiply};
use crate::numeric::logspace::logit;
use crate::numeric::newton::{Expansion, Step, TrustRegion};
use crate::parallel::checkpoint;

/// The error allowed in `G` on the way to a maximum.
pub const SEARCH_ACCURACY: f64 = 1e-5;
/// The gain to stop at for a fit that may decide the statistic.
const TOLERANCE: f64 = 1e-9;
/// The gain to stop at for one that gives only posteriors; ten times this once Newton's method
/// is seen to converge quadratically.
pub const ROUGH_TOLERANCE: f64 = 3e-4;
/// A fit whose penalised value is this far below the statistic so far cannot decide it.
const OUT_OF_CONTENTION: f64 = 0.1;
/// Two paths have met when they are this close in `G` and, relative to their size, in `theta`.
pub const MEETING_GAP: f64 = 0.3;
pub const MEETING_DISTANCE: f64 = 0.4;
/// Above this predictor, softplus is close enough to a straight line to extrapolate.
pub const NEARLY_LINEAR: f64 = 1.0;
const MAX_PASSES: usize = 400;
pub const FIRST_RADIUS: f64 = 1.0;
/// A climb starts from the plain fit's `beta` over `lambda`, but at most this multiple.
const MAX_START_STRETCH: f64 = 3.0;

/// Where the climb for one starting `lambda` begins.
#[derive(Debug, Default, Clone, Copy)]
pub struct Start {
    eta: f64,
    stretch: f64,
}

impl Start {
    pub fn new(lambda: f64) -> Self {
        Self {
            eta: logit(lambda),
            stretch: lambda.recip().min(MAX_START_STRETCH),
        }
    }

    #[inline]
    pub fn theta(&self, plain_beta: &[f64; 2]) -> Vector<3> {
        let [first, second] = plain_beta;
        [self.eta, self.stretch * first, self.stretch * second]
    }
}

#[derive(Debug, Clone, Copy)]
pub struct MixtureFit {
    /// `G`.
    pub gain: f64,
    /// `W / n1`, the cases' mean posterior.
    pub fraction: f64,
    /// `G + 2 C log(lambda)`, with `lambda` from the paper's equation (4).
    pub penalised: f64,
}

impl MixtureFit {
    /// `penalty` is the paper's `C`.
    #[inline]
    pub fn new(gain: f64, fraction: f64, cases: f64, penalty: f64) -> Self {
        let lambda = (cases * fraction + penalty) / (cases + penalty);
        Self {
            gain,
            fraction,
            penalised: gain + 2.0 * penalty * lambda.max(f64::MIN_POSITIVE).ln(),
        }
    }

    /// What the penalty takes from the gain.
    pub fn cost(&self) -> f64 {
        self.gain - self.penalised
    }
}

/// The points that the climbs at one site have passed through.
pub type Trail = Vec<(Vector<3>, Expansion<3>)>;

/// The mixture fits of one site.
pub struct Search<'a> {
    features: &'a Features,
    pairs: &'a mut Pairs,
    trail: &'a mut Trail,
    /// The paper's `C`.
    pub penalty: f64,
    /// `G` of the plain fit.
    plain_gain: f64,
}

impl<'a> Search<'a> {
    pub fn new(
        features: &'a Features,
        pairs: &'a mut Pairs,
        trail: &'a mut Trail,
        penalty: f64,
        plain_gain: f64,
    ) -> Self {
        trail.clear();
        Self {
            features,
            pairs,
            trail,
            penalty,
            plain_gain,
        }
    }

    /// The maximum above `start`, or `None` if that is the plain fit or one already found.
    pub fn climb(&mut self, start: Vector<3>) -> Option<MixtureFit> {
        let earlier = self.trail.len();
        let rough_tolerance = ROUGH_TOLERANCE * self.plain_gain.min(1.0);
        let mut accuracy = SEARCH_ACCURACY;
        let mut region = TrustRegion {
            radius: FIRST_RADIUS,
        };
        let (mut theta, mut here) = (start, self.pairs.mixture_within(&start, accuracy));
        let (mut moved, mut last_promise) = (true, f64::INFINITY);
        for _ in 0..MAX_PASSES {
            checkpoint();
            if moved {
                let meets = |passed| paths_meet(&theta, &here, passed);
                if self.trail[..earlier].iter().any(meets) || self.ends_at_plain(&theta, &here) {
                    return None;
                }
                self.trail.push((theta, here));
            }
            let step = region.propose(&here);
            let promise = step.promised_gain;
            let converging = step.is_newton && promise < 0.05 * last_promise;
            if promise < rough_tolerance * if converging { 10.0 } else { 1.0 } {
                let fit = self.finish(&theta, &here, &step);
                if fit.penalised < self.plain_gain - OUT_OF_CONTENTION {
                    return Some(fit);
                }
            }
            if promise < 10.0 * accuracy && accuracy > FULL_ACCURACY {
                accuracy = FULL_ACCURACY;
                (here, moved) = (self.pairs.mixture_within(&theta, accuracy), false);
                continue;
            }
            if promise < TOLERANCE || promise.is_nan() {
                return Some(self.finish(&theta, &here, &step));
            }
            let trial = advance(&theta, 1.0, &step.change);
            let there = self.pairs.mixture_within(&trial, accuracy);
            moved = region.review(&step, there.value - here.value);
            if moved {
                (theta, here, last_promise) = (trial, there, promise);
            }
        }
        let here = self.pairs.mixture(&theta);
        Some(self.finish(&theta, &here, &Step::NONE))
    }

    /// Takes a last Newton step on trust: `W`, unlike `G`, is not stationary at the maximum.
    fn finish(&self, theta: &Vector<3>, here: &Expansion<3>, step: &Step<3>) -> MixtureFit {
        let step = if step.is_newton { step } else { &Step::NONE };
        let theta = advance(theta, 1.0, &step.change);
        let gain = (here.value + step.promised_gain).min(self.pairs.upper_bound());
        let cases = self.pairs.case_count() as f64;
        MixtureFit::new(gain, self.pairs.mean_posterior(&theta), cases, self.penalty)
    }

    /// Whether the climb only leads on to the plain fit.
    ///
    /// Where softplus is nearly linear, `G` with `beta` profiled out is nearly a parabola in
    /// `exp(-eta)`, through the plain fit's value at 0. It has no maximum before 0 while its
    /// slope in `eta` is less than twice what it lacks of that value.
    fn ends_at_plain(&self, theta: &Vector<3>, here: &Expansion<3>) -> bool {
        if theta[0] <= NEARLY_LINEAR {
            return false;
        }
        let Expansion {
            value,
            gradient,
            curvature,
        } = here;
        let in_beta = [1, 2].map(|row| [curvature[row][1], curvature[row][2]]);
        let Some(factor) = Cholesky::new(&in_beta, 1e-12) else {
            return false;
        };
        let correction = factor.solve(&[gradient[1], gradient[2]]);
        let lacking = self.plain_gain - value - 0.5 * dot(&correction, &gradient[1..]);
        let slope = gradient[0] - dot(&correction, &curvature[0][1..]);
        (0.5 * lacking..1.5 * lacking).contains(&slope)
            && self.features.lowest_predictor(theta) > NEARLY_LINEAR
    }
}

fn paths_meet(theta: &Vector<3>, here: &Expansion<3>, passed: &(Vector<3>, Expansion<3>)) -> bool {
    let (point, there) = passed;
    let apart = advance(theta, -1.0, point);
    there.value >= here.value - MEETING_GAP
        && dot(&apart, &apart) < MEETING_DISTANCE.powi(2) * (1.0 + 0.25 * dot(point, point))
        && dot(&apart, &multiply(&there.curvature, &apart)).abs() < MEETING_GAP
}
