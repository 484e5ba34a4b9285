//! The largest of three likelihood ratios. With `v0`, `v1` and `v` the variances of the normal
//! scores among the controls, the cases and all, they are
//!
//! ```text
//! shift   n log(v / w),  where  w = (n0 v0 + n1 v1) / n
//! spread  n log v - n0 log v0 - n1 log v1 - charge
//! tail    1.2 G,  where G tests the 2 x 2 table of groups by weight in the tail for excess cases.
//! ```

use super::scores::Sums;
use crate::numeric::real::Real;
use crate::resample::OfSums;

/// The price of a second variance. An affected subset makes the cases vary more, so the opposite
/// must bring stronger evidence.
const CHARGE_IF_CASES_VARY_MORE: f64 = 0.5;
const CHARGE_IF_CASES_VARY_LESS: f64 = 6.0;
/// The tail's weights vary five sixths as much as zeros and ones would.
const TAIL_FACTOR: f64 = 1.2;
/// Centring within strata can push a variance below 0 in an extreme draw.
const LEAST_VARIANCE: f64 = 1e-6;

#[derive(Default, Clone)]
pub struct Statistic {
    totals: Sums,
    /// The numbers of controls and cases.
    sizes: [f64; 2],
    /// Added to the cases' sums.
    offsets: Sums,
    variance: f64,
}

impl Statistic {
    pub fn new(totals: Sums, sizes: [usize; 2]) -> Self {
        let sizes = sizes.map(|size| size as f64);
        Self {
            totals,
            sizes,
            offsets: [0.0; 3],
            variance: variance(totals[0], totals[1], sizes[0] + sizes[1]),
        }
    }

    /// Makes sums that are as `expected` within strata count as no evidence.
    pub fn centre_at(&mut self, expected: Sums) {
        let share = self.sizes[1] / (self.sizes[0] + self.sizes[1]);
        self.offsets = std::array::from_fn(|j| share * self.totals[j] - expected[j]);
    }

    /// The larger of the ratios for shift and spread.
    #[inline(always)]
    fn normal_ratio<T: Real>(&self, [scores, squares]: [T; 2]) -> T {
        let (x, [n0, n1]) = (scores, self.sizes);
        let (v, n) = (x.of(self.variance.recip()), n0 + n1);
        let v0 = variance(
            x.of(self.totals[0]) - scores,
            x.of(self.totals[1]) - squares,
            n0,
        ) * v;
        let v1 = variance(scores, squares, n1) * v;
        let shift = x.of(-n) * (x.of(n0 / n) * v0 + x.of(n1 / n) * v1).log();
        let charge = v0.if_below(
            v1,
            x.of(CHARGE_IF_CASES_VARY_MORE),
            x.of(CHARGE_IF_CASES_VARY_LESS),
        );
        let spread = x.of(-n0) * v0.log() - x.of(n1) * v1.log() - charge;
        shift.at_least(spread).at_least(x.of(0.0))
    }

    /// For cases that have this `excess` of weight in the tail. Its `BOUND` needs no logarithm.
    #[inline(always)]
    fn tail_ratio<T: Real, const BOUND: bool>(&self, excess: T) -> T {
        let (x, [n0, n1]) = (excess, self.sizes);
        let (inside, mut total) = (self.totals[2] / (n0 + n1), x.of(0.0));
        let outside = 1.0 - inside;
        for (expected, sign) in [
            (n1 * inside, 1.0),
            (n1 * outside, -1.0),
            (n0 * inside, -1.0),
            (n0 * outside, 1.0),
        ] {
            let found = (x.of(expected) + x.of(sign) * excess).at_least(x.of(1e-20));
            let ratio = found * x.of(expected.recip());
            // Padé's approximation of the logarithm is never below it.
            let above_log =
                (ratio - x.of(1.0)) * (ratio + x.of(5.0)) / (x.of(4.0) * ratio + x.of(2.0));
            total = total + found * if BOUND { above_log } else { ratio.log() };
        }
        x.of(2.0 * TAIL_FACTOR) * total
    }

    /// The statistic of untied scores that is as rare as `observed` is among these, from which ties
    /// have taken the shares `lost` of their variances.
    ///
    /// A loss scales down the part of the statistic that rests on that score. The weights are the
    /// parts' shares of a normal law's far tail: shift, shift with spread, spread, and tail.
    pub fn as_if_untied(observed: f64, [scores, squares, tail]: Sums) -> f64 {
        let parts = [
            (0.35, scores),
            (0.25, 0.5 * (scores + squares)),
            (0.25, squares),
            (0.15, tail.max(scores)),
        ];
        let rarer =
            parts.map(|(weight, lost)| weight * (-0.5 * observed * lost / (1.0 - lost)).exp());
        observed - 2.0 * rarer.iter().sum::<f64>().ln()
    }
}

impl OfSums for Statistic {
    #[inline(always)]
    fn of<T: Real>(&self, [a, b, c]: [T; 3]) -> T {
        let best = self.normal_ratio([a + a.of(self.offsets[0]), b + a.of(self.offsets[1])]);
        let (zero, cases_share) = (a.of(0.0), self.sizes[1] / (self.sizes[0] + self.sizes[1]));
        let excess = c + a.of(self.offsets[2] - cases_share * self.totals[2]);
        if self.totals[2] == 0.0
            || excess.is_surely_at_most(zero)
            || self.tail_ratio::<T, true>(excess).is_surely_at_most(best)
        {
            return best;
        }
        best.at_least(zero.if_below(excess, self.tail_ratio::<T, false>(excess), zero))
    }
}

#[inline(always)]
fn variance<T: Real>(scores: T, squares: T, count: f64) -> T {
    let each = scores.of(count.recip());
    (squares * each - scores * each * (scores * each)).at_least(scores.of(LEAST_VARIANCE))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::single::single;

    #[test]
    fn single_precision_gives_five_digits() {
        let statistic = Statistic::new([0.0, 36.0, 8.0], [25, 15]);
        for step in 0..21 * 30 * 17 {
            let (scores, squares, weight) = (step % 21 - 10, step / 21 % 30, step / 630);
            let sums = [
                scores.into(),
                f64::from(squares + 4),
                f64::from(weight) / 2.0,
            ];
            let (exact, rough) = (
                statistic.of(sums),
                statistic.of(sums.map(|s| single(s as f32))).largest(),
            );
            let error = (f64::from(rough) - exact).abs();
            assert!(error < 3e-5 * exact.max(1.0), "{sums:?}");
        }
    }
}
