//! What the lanes found at one site, and whether a mixture might beat the plain fit there.
//!
//! A mixture wins if its *excess* over the plain fit's `G` is more than its *cost* in penalty. The
//! margins below are wider than the wins on real arrays have needed.

use std::f64::consts::LN_2;

use super::nodes::is_exact;
use crate::plemt::mixture::{MixtureFit, SEARCH_ACCURACY, Search, Start};
use crate::plemt::plain::PlainFit;

/// Few sites have more distinct maxima than this.
const MAX_SUMMITS: usize = 3;
/// A fit is close to winning if its excess is this share of its cost.
const CLOSE: f64 = 0.85;
/// The same for a gentle tilt on coarse nodes, which understate its gain. They flatter steep ones.
const CLOSE_IF_GENTLE: f64 = 0.5;
/// A tilt is steep if its `beta` has grown this much since the start of its climb.
const STEEP: f64 = 30.0;
/// A fit with this share of the gain of a [step](Sketch::step) is one.
const NEARLY_A_STEP: f64 = 0.9;
/// Where the plain fit gains less than this, a step on the nodes can win in the data only if these
/// have a run of cases that, stretched by this factor, would.
const WEAK_SIGNAL: f64 = 9.0;
const RUN_STRETCH: f64 = 1.7;
/// The nodes are too coarse if they miss the plain fit's `G` by 1 and this share of it.
const MAX_ERROR: f64 = 0.15;

/// The fits on the nodes.
#[derive(Debug, Default, Clone, Copy)]
pub struct Sketch {
    /// The numbers of controls and of cases.
    pub sizes: [usize; 2],
    /// The most cases that some tilt ranks above all controls.
    longest_run: usize,
    pub plain: Summit,
    mixtures: [Summit; MAX_SUMMITS],
    mixture_count: usize,
}

#[derive(Debug, Default, Clone, Copy)]
pub struct Summit {
    /// Where the climb began, and where it ended.
    pub start: Start,
    pub theta: [f64; 3],
    pub gain: f64,
    pub fraction: f64,
    /// The rounding error of the gain.
    pub noise: f64,
}

/// A mixture may decide the statistic.
pub struct Contested;

impl Sketch {
    pub fn new(sizes: [usize; 2], longest_run: usize) -> Self {
        Self {
            sizes,
            longest_run,
            ..Self::default()
        }
    }

    /// The plain fit's, for the whitened basis.
    pub fn beta(&self) -> [f64; 2] {
        [self.plain.theta[1], self.plain.theta[2]]
    }

    /// Says whether there was room.
    pub fn add_mixture(&mut self, summit: Summit) -> bool {
        let Some(slot) = self.mixtures.get_mut(self.mixture_count) else {
            return false;
        };
        (*slot, self.mixture_count) = (summit, self.mixture_count + 1);
        true
    }

    /// The mixture with the largest unpenalised `G`, if that is above the true `plain` fit's.
    /// Any that seems close to winning on coarse nodes is climbed again on all pairs.
    pub fn best_mixture(
        &self,
        plain: &PlainFit,
        search: &mut Search,
    ) -> Result<Option<MixtureFit>, Contested> {
        let (cases, run, penalty) = (
            self.sizes[1] as f64,
            self.longest_run as f64,
            search.penalty,
        );
        let step_wins = |run: f64| {
            let (gain, least) = (self.step(run), plain.gain - 1e-3);
            gain > least && MixtureFit::new(gain, run / cases, cases, penalty).penalised > least
        };
        let error = (plain.gain - self.plain.gain).abs();
        if plain.separated || error > 1.0 + MAX_ERROR * plain.gain || step_wins(run) {
            return Err(Contested);
        }

        let is_coarse = !self.sizes.into_iter().all(is_exact);
        let mut best: Option<MixtureFit> = None;
        for summit in &self.mixtures[..self.mixture_count] {
            let accuracy = SEARCH_ACCURACY.max(2.0 * summit.noise);
            let (excess, affected) = (summit.gain - self.plain.gain, summit.fraction * cases);
            // A heavy node on its own looks like a long run of cases.
            let is_false_step = is_coarse
                && summit.gain > NEARLY_A_STEP * self.step(affected)
                && affected > run + 1.0;
            let is_harmless =
                || plain.gain < WEAK_SIGNAL && !step_wins(cases.min(RUN_STRETCH * run));
            if excess < accuracy || is_false_step && is_harmless() {
                continue;
            }
            let mut fit = MixtureFit::new(plain.gain + excess, summit.fraction, cases, penalty);
            let start = summit.start.theta(&plain.beta);
            let is_gentle = !is_false_step && steepness(&summit.theta) < STEEP + steepness(&start);
            let close = if is_coarse && is_gentle {
                CLOSE_IF_GENTLE
            } else {
                CLOSE
            };
            if excess + error > close * fit.cost() {
                if !is_coarse {
                    return Err(Contested);
                }
                let Some(exact) = search.climb(if is_gentle { summit.theta } else { start }) else {
                    continue;
                };
                if exact.gain - plain.gain > SEARCH_ACCURACY.max(CLOSE * exact.cost()) {
                    return Err(Contested);
                }
                fit = exact;
            } else if is_false_step {
                continue;
            }
            if fit.gain > best.map_or(plain.gain, |best| best.gain) + accuracy {
                best = Some(fit);
            }
        }
        Ok(best)
    }

    /// `G` for an infinitely steep mixture that affects so many cases and no control.
    fn step(&self, affected: f64) -> f64 {
        let [controls, cases] = self.sizes.map(|size| size as f64);
        4.0 * LN_2 * controls * affected / (controls + cases)
    }
}

fn steepness(theta: &[f64; 3]) -> f64 {
    (theta[1] * theta[1] + theta[2] * theta[2]).sqrt()
}
