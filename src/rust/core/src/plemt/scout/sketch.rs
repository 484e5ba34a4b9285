//! What the lanes found at one site, and whether a mixture might beat the plain fit there.
//!
//! A mixture wins if its *excess* over the plain fit's `G` is more than its *cost* in penalty. The
//! margins below are wider than the wins on real and simulated arrays have needed.

use std::f64::consts::LN_2;

use super::groups::Groups;
use super::nodes::are_exact;
use crate::plemt::mixture::{MixtureFit, SEARCH_ACCURACY, Search, Start};
use crate::plemt::plain::PlainFit;

/// Few sites have more distinct maxima than this.
const MAX_SUMMITS: usize = 3;
/// A fit is close to winning if its excess is this share of its cost.
const CLOSE: f64 = 0.85;
/// The same on coarse nodes, whose excess may also be short by a share of the plain fit's `G`.
pub const CLOSE_IF_COARSE: f64 = 0.5;
const HIDDEN_SHARE: f64 = 0.03;
/// A fit that costs less than this and gains nothing is on its way to the plain one.
const LEAST_COST: f64 = 0.2;
/// A tilt is steep if its `beta` has grown this much since the start of its climb.
const STEEP: f64 = 30.0;
/// The plain fit is steep if its `beta` is this long.
const STEEP_PLAIN: f64 = 20.0;
/// A fit with this share of the gain of a [step](Sketch::step) is one.
const NEARLY_A_STEP: f64 = 0.9;
/// Groups this [even](Groups::unevenness), as four null sites in five are, have no steep winner.
const EVEN: f64 = 1.5;
/// The nodes are too coarse if they miss the plain fit's `G` by 1 and this share of it.
const MAX_ERROR: f64 = 0.3;

/// The fits on the nodes.
#[derive(Debug, Default, Clone, Copy)]
pub struct Sketch {
    /// The numbers of controls and of cases.
    pub sizes: [usize; 2],
    /// The most cases that some tilt ranks above all controls.
    longest_run: usize,
    unevenness: f64,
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

impl Summit {
    fn accuracy(&self) -> f64 {
        SEARCH_ACCURACY.max(2.0 * self.noise)
    }
}

/// A mixture may decide the statistic.
pub struct Contested;

impl Sketch {
    pub fn new(groups: &Groups) -> Self {
        Self {
            sizes: [groups.controls.len(), groups.cases.len()],
            longest_run: groups.longest_run(),
            unevenness: groups.unevenness(),
            ..Self::default()
        }
    }

    /// Whether some nodes stand for several values.
    pub fn is_coarse(&self) -> bool {
        !are_exact(self.sizes)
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
        let (step, least) = (self.step(run), plain.gain - 1e-3);
        let step_wins =
            step > least && MixtureFit::new(step, run / cases, cases, penalty).penalised > least;
        let error = plain.gain - self.plain.gain;
        // Far from separation, only an outlier makes the plain fit steep, and that squeezes the rest.
        let is_squeezed =
            steepness(&self.plain.theta) > STEEP_PLAIN && 2.0 * plain.gain < self.step(cases);
        if plain.separated
            || self.is_coarse() && is_squeezed
            || step_wins
            || error.abs() > 1.0 + MAX_ERROR * plain.gain
        {
            return Err(Contested);
        }

        let is_coarse = self.is_coarse();
        let mut best: Option<MixtureFit> = None;
        for summit in &self.mixtures[..self.mixture_count] {
            let mut fit = MixtureFit::new(summit.gain + error, summit.fraction, cases, penalty);
            let mut accuracy = summit.accuracy();
            let mut is_on_all_pairs = !is_coarse;
            if let Some(start) = self
                .second_start(summit, fit.cost(), plain)
                .filter(|_| is_coarse)
            {
                let Some(exact) = search.climb(start) else {
                    continue;
                };
                (fit, accuracy, is_on_all_pairs) = (exact, SEARCH_ACCURACY, true);
            }
            if is_on_all_pairs && fit.gain - plain.gain > accuracy.max(CLOSE * fit.cost()) {
                return Err(Contested);
            }
            if fit.gain > best.map_or(plain.gain, |best| best.gain) + accuracy {
                best = Some(fit);
            }
        }
        Ok(best)
    }

    /// Where to begin a climb on all pairs, if this summit of the coarse nodes might hide a winner.
    fn second_start(&self, summit: &Summit, cost: f64, plain: &PlainFit) -> Option<[f64; 3]> {
        let (excess, affected) = (
            summit.gain - self.plain.gain,
            summit.fraction * self.sizes[1] as f64,
        );
        let hidden = (plain.gain - self.plain.gain).abs() + HIDDEN_SHARE * plain.gain;
        if excess + hidden < CLOSE_IF_COARSE * cost
            || excess < summit.accuracy() && cost < LEAST_COST
        {
            return None;
        }
        // A heavy node on its own looks like a long run of cases.
        let is_false_step = summit.gain > NEARLY_A_STEP * self.step(affected)
            && affected > self.longest_run as f64 + 1.0;
        if is_false_step && self.unevenness < EVEN {
            return None;
        }
        let start = summit.start.theta(&plain.beta);
        let is_steep = is_false_step || steepness(&summit.theta) > STEEP + steepness(&start);
        Some(if is_steep { start } else { summit.theta })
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
