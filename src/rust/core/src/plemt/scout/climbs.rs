//! Each lane takes a site through its plain fit and then its climbs, by the rules of
//! [`mixture`](crate::plemt::mixture), and then takes the next site.

use super::nodes::Nodes;
use super::pass::{Posteriors, Sides};
use super::sketch::{CLOSE_IF_COARSE, Sketch, Summit};
use super::trail::Trail;
use crate::numeric::lockstep::{Climbs, Mask, Vectors, dots, set_all};
use crate::numeric::simd::{Simd, WithSimd};
use crate::numeric::single::{LANES, Singles};
use crate::parallel::checkpoint;
use crate::plemt::Plemt;
use crate::plemt::mixture::{FIRST_RADIUS, NEARLY_LINEAR, ROUGH_TOLERANCE, Start};

/// The plain fit is concave, so its steps need little restraint.
const PLAIN_RADIUS: f32 = 16.0;
/// The plain fit ends with a step this short, relative to `beta`, or ten times as long if rounding
/// hides its gain. Towards a supremum at infinity the gains fade, but the steps stay long.
const LAST_PLAIN_STEP: f32 = 0.01;
const MAX_PLAIN_PASSES: f32 = 16.0;
const MAX_CLIMB_PASSES: f32 = 60.0;
/// The rounding error of `G`, for each sample and relative to its value.
const NOISE: [f32; 2] = [4e-8, 1e-6];
/// On coarse nodes a climb also ends when its step promises less than the first, and would leave it
/// far from winning if it gained so many times that.
const SLOW_GAIN: f32 = 0.03;
const HOPE: f32 = 10.0;
/// Above this predictor, singles cannot tell a mixture from the plain fit.
const LINEAR: f32 = 7.0;

/// A site as the lanes see it.
pub struct Task {
    pub groups: [Nodes; 2],
    pub rank: usize,
    pub sketch: Sketch,
    /// Whether the sketch has all fits.
    pub is_done: bool,
}

impl Task {
    /// Fisher's discriminant, which is the plain fit's `beta` if the features are normal.
    #[inline]
    fn first_guess(&self) -> [f32; 2] {
        let [controls, cases] = self.sketch.sizes.map(|size| size as f32);
        let [of_controls, of_cases] = self.groups.each_ref().map(Nodes::totals);
        let apart = [0, 1].map(|i| of_cases[i] / cases - of_controls[i] / controls);
        let between = (apart[0] * apart[0] + apart[1] * apart[1]) * controls * cases
            / (controls + cases).powi(2);
        apart.map(|apart| apart / (1.0 - between).max(0.3))
    }
}

pub struct Expedition<'a>(pub &'a Plemt, pub &'a mut [Task]);

impl WithSimd for Expedition<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(test, tasks) = self;
        let most_bins = |side: usize| tasks.iter().map(|task| task.groups[side].bin_count).max();
        let mut lanes = Party::new(simd, [0, 1].map(|side| most_bins(side).unwrap_or(0)));
        let starts: Vec<Start> = test.starts().collect();
        // Each lane's task, and how many climbs it has begun there.
        let (mut progress, mut waiting) = ([(0, 0); LANES], 0..tasks.len());
        loop {
            checkpoint();
            for (lane, task) in (!lanes.busy).numbers().zip(&mut waiting) {
                lanes.take_on(Mask::only(simd, lane), &tasks[task], test.penalty);
                progress[lane] = (task, 0);
            }
            if !lanes.busy.any() {
                return;
            }
            let ends = lanes.advance();
            let (settled, failed) = (ends.settled.numbers(), ends.failed.numbers());
            for lane in ends.all.numbers() {
                let (task, climbs) = &mut progress[lane];
                let (
                    Task {
                        sketch, is_done, ..
                    },
                    only,
                ) = (&mut tasks[*task], Mask::only(simd, lane));
                let mut is_sound = !failed.has(lane);
                if *climbs == 0 {
                    sketch.plain = ends.summit(lane, Start::default());
                } else if settled.has(lane) {
                    is_sound &= sketch.add_mixture(ends.summit(lane, starts[*climbs - 1]));
                }
                if let Some(start) = starts.get(*climbs).filter(|_| is_sound) {
                    *climbs += 1;
                    lanes.begin_climb(only, *climbs, start, sketch);
                } else {
                    (lanes.busy, *is_done) = (lanes.busy & !only, is_sound);
                }
            }
        }
    }
}

/// The state of all lanes.
struct Party<S: Simd> {
    sides: Sides<S>,
    climbs: Climbs<S, 3>,
    trail: Trail<S>,
    busy: Mask<S>,
    /// The number of the climb at its site, and 0 for the plain fit.
    climb: Singles<S>,
    theta: Vectors<S, 3>,
    posteriors: Posteriors<S>,
    /// The next point to try.
    trial: Vectors<S, 3>,
    /// What the last step that was taken had promised.
    last_promise: Singles<S>,
    plain_gain: Singles<S>,
    /// The part of the rounding error that grows with the samples.
    noise: Singles<S>,
    /// 1 where the basis has only one function, and else 0.
    lacking_rank: Singles<S>,
    cases: Singles<S>,
    /// The least that the penalty takes for each case that is not affected.
    cost_of_case: Singles<S>,
    is_coarse: Mask<S>,
}

/// The lanes whose fit has ended, and where.
struct Ends<S: Simd> {
    all: Mask<S>,
    /// At a maximum of its own.
    settled: Mask<S>,
    failed: Mask<S>,
    theta: Vectors<S, 3>,
    gain: Singles<S>,
    fraction: Singles<S>,
    noise: Singles<S>,
}

impl<S: Simd> Ends<S> {
    #[inline(always)]
    fn summit(&self, lane: usize, start: Start) -> Summit {
        Summit {
            start,
            theta: [
                self.theta[0].lane(lane),
                self.theta[1].lane(lane),
                self.theta[2].lane(lane),
            ]
            .map(f64::from),
            gain: self.gain.lane(lane).into(),
            fraction: self.fraction.lane(lane).into(),
            noise: self.noise.lane(lane).into(),
        }
    }
}

impl<S: Simd> Party<S> {
    #[inline(always)]
    fn new(simd: S, bin_counts: [usize; 2]) -> Self {
        let zero = Singles::zero(simd);
        Self {
            sides: Sides::new(simd, bin_counts),
            climbs: Climbs::new(simd),
            trail: Trail::new(simd),
            busy: Mask::none(simd),
            climb: zero,
            theta: [zero; 3],
            posteriors: Posteriors::zero(simd),
            trial: [zero; 3],
            last_promise: zero,
            plain_gain: zero,
            noise: zero,
            lacking_rank: zero,
            cases: zero,
            cost_of_case: zero,
            is_coarse: Mask::none(simd),
        }
    }

    #[inline(always)]
    fn take_on(&mut self, lane: Mask<S>, task: &Task, penalty: f64) {
        let [controls, cases] = task.sketch.sizes;
        let samples = controls + cases;
        self.sides.load(lane, &task.groups, samples);
        self.climbs.restart(lane, PLAIN_RADIUS);
        self.trail.clear(lane);
        self.busy = self.busy | lane;
        self.climb.set(lane, 0.0);
        let [first, second] = task.first_guess();
        for (coordinate, value) in self.trial.iter_mut().zip([0.0, first, second]) {
            coordinate.set(lane, value);
        }
        self.noise.set(lane, NOISE[0] * samples as f32);
        self.cases.set(lane, cases as f32);
        self.cost_of_case
            .set(lane, (2.0 * penalty / (cases as f64 + penalty)) as f32);
        self.is_coarse = if task.sketch.is_coarse() {
            self.is_coarse | lane
        } else {
            self.is_coarse & !lane
        };
        self.lacking_rank.set(lane, f32::from(task.rank < 2));
    }

    #[inline(always)]
    fn begin_climb(&mut self, lane: Mask<S>, number: usize, start: &Start, sketch: &Sketch) {
        self.climbs.restart(lane, FIRST_RADIUS as f32);
        self.climb.set(lane, number as f32);
        self.plain_gain.set(lane, sketch.plain.gain.max(0.0) as f32);
        for (coordinate, value) in self.trial.iter_mut().zip(start.theta(&sketch.beta())) {
            coordinate.set(lane, value as f32);
        }
    }

    /// Tries the next point in every lane, and chooses the one after.
    #[inline(always)]
    fn advance(&mut self) -> Ends<S> {
        let plain = self.climb.equals(0.0);
        let mut pass = self.sides.expand(&self.trial, plain);
        // A parameter without effect is held where it is.
        let there = &mut pass.expansions;
        there.gradient[0].set(plain, 0.0);
        for row in 0..3 {
            there.curvature[row][0].set(plain, f32::from(row == 0));
        }
        there.curvature[2][2] = there.curvature[2][2] + self.lacking_rank;

        let promised = self.climbs.promised_gain;
        let moved = self.climbs.review(there);
        set_all(&mut self.theta, moved, &self.trial);
        self.posteriors.set(moved, &pass.posteriors);
        self.last_promise.set(moved, promised);
        let here = &self.climbs.here;
        let meets = (self.trail).extend(moved & !plain, self.climb, &self.theta, here);
        let is_known = meets | !plain & self.ends_at_plain();
        self.climbs.propose(self.busy & !is_known);

        for i in 0..3 {
            self.trial[i] = self.theta[i] + self.climbs.change[i];
        }

        let Climbs {
            promised_gain,
            is_newton,
            passes,
            ..
        } = self.climbs;
        let noise = self.climbs.here.value.abs().mul_add(NOISE[1], self.noise);
        let settled = !is_known
            & (plain & self.plain_is_settled(noise) | !plain & self.climb_is_settled(noise));
        let is_overdue = passes.above(plain.select(MAX_PLAIN_PASSES, MAX_CLIMB_PASSES));
        let failed = moved & pass.overflowed | !is_known & !settled & is_overdue;
        // The last Newton step is taken on trust.
        Ends {
            all: self.busy & (is_known | settled | failed),
            settled,
            failed,
            theta: self.trial,
            gain: self.climbs.here.value + is_newton.select(promised_gain, 0.0),
            fraction: self.fraction_after_step(),
            noise,
        }
    }

    #[inline(always)]
    fn plain_is_settled(&self, noise: Singles<S>) -> Mask<S> {
        let Climbs {
            change,
            promised_gain,
            is_newton,
            ..
        } = &self.climbs;
        let (squared, last) = (dots(change, change), LAST_PLAIN_STEP * LAST_PLAIN_STEP);
        let is_short = squared.below(dots(&self.theta, &self.theta).mul_add(0.1, 1.0) * last);
        *is_newton & (is_short | promised_gain.below(noise) & squared.below(100.0 * last))
    }

    #[inline(always)]
    fn climb_is_settled(&self, noise: Singles<S>) -> Mask<S> {
        let promise = self.climbs.promised_gain;
        let is_converging = self.climbs.is_newton & promise.below(0.05 * self.last_promise);
        let tolerance = self.plain_gain.min(noise.constant(1.0)) * ROUGH_TOLERANCE as f32;
        let Climbs { here, passes, .. } = &self.climbs;
        let hope = promise.mul_add(HOPE, here.value - self.plain_gain);
        let least_cost = (self.cases - self.posteriors.total) * self.cost_of_case;
        let is_hopeless = self.is_coarse
            & passes.above(2.0)
            & promise.below(SLOW_GAIN)
            & hope.below(CLOSE_IF_COARSE as f32 * least_cost);
        is_hopeless | promise.below((tolerance * is_converging.select(10.0, 1.0)).max(noise))
    }

    /// `W / n1`. Its log odds, unlike itself, are nearly linear over a step.
    #[inline(always)]
    fn fraction_after_step(&self) -> Singles<S> {
        let Posteriors {
            total, gradient, ..
        } = self.posteriors;
        let unaffected = (self.cases - total).max(self.cases * 1e-7);
        let in_log_odds = dots(&gradient, &self.climbs.change) * self.cases / (total * unaffected);
        let change = self.climbs.is_newton.select(in_log_odds, 0.0);
        let affected = total * change.clamp(-2.0, 2.0).full_exp();
        affected / (affected + unaffected)
    }

    /// Where the climb only leads on to the plain fit.
    #[inline(always)]
    fn ends_at_plain(&self) -> Mask<S> {
        let here = &self.climbs.here;
        let ([in_eta, first, second], [_, [p, a, _], [q, b, c]]) = (here.gradient, here.curvature);
        let determinant = (a * c).less_product(b, b);
        let correction = [
            (first * c).less_product(second, b) / determinant,
            (second * a).less_product(first, b) / determinant,
        ];
        let lacking =
            dots(&correction, &[first, second]).mul_add(-0.5, self.plain_gain - here.value);
        let slope = in_eta - dots(&correction, &[p, q]);
        let lowest = self.posteriors.lowest_predictor;
        let is_bound = slope.above(0.5 * lacking) & slope.below(1.5 * lacking);
        lowest.above(NEARLY_LINEAR as f32)
            & a.above(0.0)
            & determinant.above(0.0)
            & (is_bound | lowest.above(LINEAR))
    }
}
