//! The state of the lanes, which climb by the rules of [`climb`](crate::emtest::climb).

use super::pass::{Points, Sites};
use crate::emtest::climb::{
    FIRST_RADIUS, LONGEST_LAST_STEP, PROMISE_FACTOR, PROMISE_MARGIN, SAME_SUMMIT,
};
use crate::emtest::component::Component;
use crate::emtest::likelihood::Components;
use crate::emtest::samples::Samples;
use crate::numeric::lockstep::{Climbs, Expansions, Mask, dots, set_all};
use crate::numeric::simd::Simd;
use crate::numeric::single::Singles;

/// A Newton step that promises less is the last.
const TOLERANCE: f32 = 1e-4;
/// The rounding error of the log-likelihood, for each sample.
pub const NOISE: f32 = 5e-7;
const MAX_PASSES: f32 = 50.0;

pub struct Party<S: Simd> {
    sites: Sites<S>,
    climbs: Climbs<S, 4>,
    pub busy: Mask<S>,
    /// The lanes in step 1; the others are in step 2.
    pub climbing: Mask<S>,
    lambda: Singles<S>,
    point: Points<S>,
    /// The next point to try.
    trial: Points<S>,
    /// The highest summit so far.
    summit: Points<S>,
    at_summit: Expansions<S, 4>,
    /// The value of the next highest.
    runner_up: Singles<S>,
    /// The value at the latest point.
    latest: Singles<S>,
    noise: Singles<S>,
}

/// The lanes that need to be told what to do next.
pub struct Ends<S: Simd> {
    pub all: Mask<S>,
    pub failed: Mask<S>,
}

impl<S: Simd> Party<S> {
    #[inline(always)]
    pub fn new(simd: S, sites: Sites<S>) -> Self {
        let zero = Singles::zero(simd);
        Self {
            sites,
            climbs: Climbs::new(simd),
            busy: Mask::none(simd),
            climbing: Mask::none(simd),
            lambda: zero,
            point: [zero; 4],
            trial: [zero; 4],
            summit: [zero; 4],
            at_summit: Expansions::zero(simd),
            runner_up: zero,
            latest: zero,
            noise: zero,
        }
    }

    #[inline(always)]
    pub fn take_on(&mut self, lane: Mask<S>, samples: &Samples, lambda: f64) {
        self.sites.load(lane, samples);
        (self.busy, self.climbing) = (self.busy | lane, self.climbing | lane);
        self.lambda.set(lane, lambda as f32);
        self.at_summit.value.set(lane, f32::NEG_INFINITY);
        self.runner_up.set(lane, f32::NEG_INFINITY);
        self.noise.set(lane, NOISE * samples.pooled.size() as f32);
    }

    #[inline(always)]
    pub fn begin_climb(&mut self, lane: Mask<S>, start: &[f32; 4]) {
        self.climbs.restart(lane, FIRST_RADIUS as f32);
        for (coordinate, &value) in self.trial.iter_mut().zip(start) {
            coordinate.set(lane, value);
        }
    }

    #[inline(always)]
    pub fn begin_updates(&mut self, lane: Mask<S>) {
        self.climbs.restart(lane, 0.0);
        self.climbing = self.climbing & !lane;
        set_all(&mut self.trial, lane, &self.summit);
    }

    #[inline(always)]
    pub fn height(&self, lane: usize) -> f64 {
        self.at_summit.value.lane(lane).into()
    }

    /// Whether the highest summit is clearly the highest.
    #[inline(always)]
    pub fn is_decided(&self, lane: usize) -> bool {
        let least_lead = self.noise.mul_add(4.0, TOLERANCE);
        (self.at_summit.value - self.runner_up - least_lead).lane(lane) > 0.0
    }

    /// The highest summit of step 1, and the value after step 2.
    #[inline(always)]
    pub fn result(&self, lane: usize, origin: f64) -> (Components, f64) {
        let mut components = [Component::new(0.0, 1.0); 2];
        for (component, own) in components.iter_mut().zip(self.summit.chunks(2)) {
            component.location = origin + f64::from(own[0].lane(lane));
            component.precision = own[1].lane(lane).into();
        }
        (components, self.latest.lane(lane).into())
    }

    /// Tries the next point in every lane, and chooses the one after. Step 2 ends with the pass
    /// numbered `iterations`.
    #[inline(always)]
    pub fn advance(&mut self, iterations: f32) -> Ends<S> {
        let (climbing, updating) = (self.busy & self.climbing, self.busy & !self.climbing);
        let pass = self.sites.expand(self.lambda, &self.trial);
        self.latest = pass.expansions.value;
        let moved = self.climbs.review(&pass.expansions);
        set_all(&mut self.point, moved, &self.trial);
        let (lambda, updated) = self.sites.update(&pass, &self.trial);
        self.lambda.set(updating, lambda);

        self.climbs.propose(climbing);
        let change = &self.climbs.change;
        for i in [0, 2] {
            self.trial[i + 1] = self.point[i + 1].mul_add(change[i + 1], self.point[i + 1]);
            self.trial[i] = self.point[i] + change[i] / self.trial[i + 1];
        }
        set_all(&mut self.trial, updating, &updated);

        let Climbs {
            promised_gain,
            is_newton,
            passes,
            ..
        } = self.climbs;
        let is_beaten = self.is_beaten();
        let is_short = dots(change, change).below(LONGEST_LAST_STEP.powi(2) as f32);
        let arrived = climbing
            & !is_beaten
            & is_newton
            & is_short
            & promised_gain.below(self.noise + TOLERANCE);
        // Double precision may find a way on from a saddle or a ridge.
        let is_stuck = !promised_gain.above(self.noise) | passes.above(MAX_PASSES);
        let failed = climbing & !is_beaten & !arrived & is_stuck;

        let value = self.climbs.here.value + promised_gain;
        let is_higher = arrived & value.above(self.at_summit.value);
        self.runner_up
            .set(arrived, self.runner_up.max(value.min(self.at_summit.value)));
        set_all(&mut self.summit, is_higher, &self.trial);
        self.at_summit.set(is_higher, &self.climbs.here);
        self.at_summit.value.set(is_higher, value);
        Ends {
            all: climbing & is_beaten | arrived | failed | updating & !passes.below(iterations),
            failed,
        }
    }

    /// Where the climb is plainly bound for the highest summit so far, or for a lower one.
    #[inline(always)]
    fn is_beaten(&self) -> Mask<S> {
        let (here, rival, mut offset) = (self.climbs.here.value, self.at_summit.value, self.trial);
        for i in [0, 2] {
            offset[i] = (self.trial[i] - self.summit[i]) * self.trial[i + 1];
            offset[i + 1] = self.trial[i + 1] / self.summit[i + 1] - 1.0;
        }
        let is_drawn_in = self.at_summit.bend(&offset).below(SAME_SUMMIT as f32);
        let hope = (self.climbs.promised_gain)
            .mul_add(PROMISE_FACTOR as f32, here + PROMISE_MARGIN as f32);
        here.below(self.noise.mul_add(4.0, rival)) & is_drawn_in
            | self.climbs.is_newton & hope.below(rival)
    }
}
