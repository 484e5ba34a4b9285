//! The penalised log-likelihood under the normal kernel, for another site in each lane.
//!
//! A case's log odds of coming from the narrower component are quadratic in that component's `z`.
//! So a pass needs only weighted moments of `z`, and the other component gets what is left of the
//! group's own. In the wider component's `z` they would cancel.

use crate::emtest::group::Group;
use crate::emtest::samples::Samples;
use crate::numeric::lockstep::{Expansions, Mask, Vectors, dots};
use crate::numeric::simd::Simd;
use crate::numeric::single::Singles;

/// Beyond these log odds a case belongs wholly to one component.
const CERTAIN: f32 = 20.0;
/// So many factors of at most 2 can be multiplied without overflow.
const FACTORS_PER_LOG: usize = 64;

/// The location and the precision of the first component, and then of the second.
pub type Points<S> = Vectors<S, 4>;

/// Each lane's site, measured from the mean of its controls.
pub struct Sites<S: Simd> {
    cases: Vec<Singles<S>>,
    /// The size, mean and variance of the controls and of the cases.
    groups: [Vectors<S, 3>; 2],
    /// The paper's `a1` and `a2`.
    penalties: [f32; 2],
    /// For some cases, the log odds of the narrower component and the odds of the less likely one.
    log_odds: [Singles<S>; FACTORS_PER_LOG],
    odds: [Singles<S>; FACTORS_PER_LOG],
}

pub struct Pass<S: Simd> {
    pub expansions: Expansions<S, 4>,
    /// For each component, the weighted sums of 1, `z` and `z^2` over the samples.
    moments: [Vectors<S, 3>; 2],
}

impl<S: Simd> Sites<S> {
    #[inline(always)]
    pub fn new(simd: S, most_cases: usize, penalties: [f32; 2]) -> Self {
        let zero = Singles::zero(simd);
        Self {
            cases: vec![zero; most_cases],
            groups: [[zero; 3]; 2],
            penalties,
            log_odds: [zero; FACTORS_PER_LOG],
            odds: [zero; FACTORS_PER_LOG],
        }
    }

    #[inline(always)]
    pub fn load(&mut self, lane: Mask<S>, samples: &Samples) {
        let origin = samples.controls.mean;
        for (case, x) in self.cases.iter_mut().zip(samples.cases.values()) {
            case.set(lane, (x - origin) as f32);
        }
        let groups: [&Group; 2] = [&samples.controls, &samples.cases];
        for ([size, mean, variance], group) in self.groups.iter_mut().zip(groups) {
            size.set(lane, group.size() as f32);
            mean.set(lane, (group.mean - origin) as f32);
            variance.set(lane, group.variance as f32);
        }
    }

    #[inline(always)]
    pub fn expand(&mut self, lambda: Singles<S>, at: &Points<S>) -> Pass<S> {
        let ([a1, a2], zero) = (self.penalties, lambda.constant(0.0));
        let ([first, second], is_first) = ([[at[0], at[1]], [at[2], at[3]]], at[1].above(at[3]));
        let (log_first, log_second) = (first[1].quick_ln(), second[1].quick_ln());
        let log_lambda = lambda.quick_ln();
        let log_rest = (1.0 - lambda).max(zero + f32::MIN_POSITIVE).quick_ln();
        let heights = [log_rest + log_first, log_lambda + log_second];

        let narrow = [is_first.select(at[0], at[2]), is_first.select(at[1], at[3])];
        let lines = [in_terms_of(narrow, first), in_terms_of(narrow, second)];
        let wide = [
            is_first.select(lines[1][0], lines[0][0]),
            is_first.select(lines[1][1], lines[0][1]),
        ];
        let wide_height = is_first.select(heights[1], heights[0]);
        let log_odds = [
            (0.5 * wide[0]).mul_add(
                wide[0],
                is_first.select(heights[0], heights[1]) - wide_height,
            ),
            wide[0] * wide[1],
            (0.5 * wide[1]).mul_add(wide[1], -0.5),
        ];
        let (gain, of_narrow, doubts) = self.weigh(narrow, &log_odds);

        let all = moments_of(&self.groups[1], narrow);
        let mut moments = [of_narrow; 2];
        for power in 0..3 {
            moments[0][power].set(!is_first, all[power] - of_narrow[power]);
            moments[1][power].set(is_first, all[power] - of_narrow[power]);
        }
        let controls = moments_of(&self.groups[0], first);
        let mut moments = [along(lines[0], &moments[0]), along(lines[1], &moments[1])];
        for power in 0..3 {
            moments[0][power] = moments[0][power] + controls[power];
        }
        // The scale's penalty acts as `2 a2` values would, each one unit from the location.
        let penalty_squares = (2.0 * a2) * second[1] * second[1];
        moments[1][2] = moments[1][2] + penalty_squares;

        let squares = controls[2] + along(wide, &all)[2] + penalty_squares;
        let logs = controls[0].mul_add(log_first, log_second.mul_add(2.0 * a2, a1 * log_lambda));
        let value = all[0].mul_add(wide_height, squares.mul_add(-0.5, logs + gain));
        let mut expansions = Expansions {
            value: (at[1].above(0.0) & at[3].above(0.0)).select(value, f32::NEG_INFINITY),
            gradient: [zero; 4],
            curvature: [[zero; 4]; 4],
        };
        for (i, [weight, sum, squares], added) in [(0, moments[0], 0.0), (2, moments[1], 2.0 * a2)]
        {
            expansions.gradient[i] = sum;
            expansions.gradient[i + 1] = weight + added - squares;
            expansions.curvature[i][i] = weight;
            expansions.curvature[i + 1][i] = -sum;
            expansions.curvature[i + 1][i + 1] = weight + added + squares;
        }
        discount(&mut expansions, lines, &doubts);
        Pass {
            expansions,
            moments,
        }
    }

    /// The M step after a `pass` at these points: the new `lambda` and components.
    #[inline(always)]
    pub fn update(&self, pass: &Pass<S>, at: &Points<S>) -> (Singles<S>, Points<S>) {
        let ([a1, a2], mut next) = (self.penalties, *at);
        for (i, [weight, sum, squares], added) in
            [(0, pass.moments[0], 0.0), (2, pass.moments[1], 2.0 * a2)]
        {
            let mean = sum / weight.max(weight.constant(1e-3));
            next[i] = next[i] + mean / at[i + 1];
            next[i + 1] = at[i + 1] * ((weight + added) / squares.less_product(mean, sum)).sqrt();
        }
        let lambda = (pass.moments[1][0] + a1) / (self.groups[1][0] + a1);
        (lambda.clamp(f32::MIN_POSITIVE, 1.0), next)
    }

    /// The E step. Returns the log-likelihood's gain over the wider component's term alone, and
    /// the moments of `z` under the `narrow` one's weights `w` and under `w (1 - w)`.
    #[inline(always)]
    fn weigh(
        &mut self,
        narrow: Vectors<S, 2>,
        log_odds: &Vectors<S, 3>,
    ) -> (Singles<S>, Vectors<S, 3>, Vectors<S, 5>) {
        let (zero, offset) = (narrow[0].constant(0.0), -narrow[0] * narrow[1]);
        let (mut gain, mut moments, mut doubts) = (zero, [zero; 3], [zero; 5]);
        let mut left = self.groups[1][0];
        for cases in self.cases.chunks(FACTORS_PER_LOG) {
            // As one loop this waits on its own long chain of dependent instructions.
            let (mut product, mut larger) = (zero + 1.0, zero);
            for (x, signed) in cases.iter().zip(&mut self.log_odds) {
                let z = x.mul_add(narrow[1], offset);
                let log_odds = z.mul_add(log_odds[2], log_odds[1]).mul_add(z, log_odds[0]);
                // A lane with fewer cases than others adds exact zeros.
                *signed = left.above(0.0).select(log_odds, -CERTAIN);
                left = left - 1.0;
                larger = larger + signed.max(zero);
            }
            for (log_odds, odds) in self.log_odds[..cases.len()].iter().zip(&mut self.odds) {
                let against = -log_odds.abs();
                *odds = against.above(-CERTAIN).select(against.full_exp(), 0.0);
            }
            for ((x, log_odds), &odds) in cases.iter().zip(&self.log_odds).zip(&self.odds) {
                let z = x.mul_add(narrow[1], offset);
                product = product.mul_add(odds, product);
                let likelier = 1.0 / (odds + 1.0);
                let other = odds * likelier;
                let weight = log_odds.above(0.0).select(likelier, other);
                let (doubt, square) = (likelier * other, z * z);
                moments = [
                    moments[0] + weight,
                    weight.mul_add(z, moments[1]),
                    weight.mul_add(square, moments[2]),
                ];
                let by_square = doubt * square;
                doubts = [
                    doubts[0] + doubt,
                    doubt.mul_add(z, doubts[1]),
                    doubts[2] + by_square,
                    by_square.mul_add(z, doubts[3]),
                    by_square.mul_add(square, doubts[4]),
                ];
            }
            gain = gain + larger + product.quick_ln();
        }
        (gain, moments, doubts)
    }
}

/// The intercept and slope of a component's `z` in the `narrow` one's.
#[inline(always)]
fn in_terms_of<S: Simd>(
    narrow: Vectors<S, 2>,
    [location, precision]: Vectors<S, 2>,
) -> Vectors<S, 2> {
    [(narrow[0] - location) * precision, precision / narrow[1]]
}

/// The sums of 1, `z` and `z^2` over a group.
#[inline(always)]
fn moments_of<S: Simd>(
    &[size, mean, variance]: &Vectors<S, 3>,
    [location, precision]: Vectors<S, 2>,
) -> Vectors<S, 3> {
    let centre = (mean - location) * precision;
    [
        size,
        size * centre,
        size * centre.mul_add(centre, variance * precision * precision),
    ]
}

/// The moments of `intercept + slope z`, from those of `z`.
#[inline(always)]
fn along<S: Simd>(line: Vectors<S, 2>, &[weight, sum, squares]: &Vectors<S, 3>) -> Vectors<S, 3> {
    let (plain, by_z) = (dots(&line, &[weight, sum]), dots(&line, &[sum, squares]));
    [weight, plain, dots(&line, &[plain, by_z])]
}

/// Takes off the information lost by not knowing which cases are affected.
#[inline(always)]
fn discount<S: Simd>(
    complete: &mut Expansions<S, 4>,
    [[a, b], [c, d]]: [Vectors<S, 2>; 2],
    doubts: &Vectors<S, 5>,
) {
    let zero = a.constant(0.0);
    // The gradient of a case's log odds of being affected, in powers of `z`.
    let gradient = [
        [-a, -b, zero],
        [a.mul_add(a, -1.0), (a + a) * b, b * b],
        [c, d, zero],
        [-c.mul_add(c, -1.0), -(c + c) * d, -d * d],
    ];
    let [m0, m1, m2, m3, m4] = *doubts;
    for i in 0..4 {
        let row = &gradient[i];
        let weighted = [
            dots(row, &[m0, m1, m2]),
            dots(row, &[m1, m2, m3]),
            dots(row, &[m2, m3, m4]),
        ];
        for (j, other) in gradient.iter().enumerate() {
            if j <= i {
                complete.curvature[i][j] = complete.curvature[i][j] - dots(&weighted, other);
            }
        }
    }
}
