//! The largest of three likelihood ratios. With `v0`, `v1` and `v` the variances of the normal
//! scores among the controls, the cases and all, they are
//!
//! ```text
//! shift   n log(v / w),  where  w = (n0 v0 + n1 v1) / n
//! spread  n log v - n0 log v0 - n1 log v1 - charge
//! tail    1.2 G,  where G tests the 2 x 2 table of groups by weight in the tail for excess cases.
//! ```

use super::scores::Sums;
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
            variance: variance(totals, sizes[0] + sizes[1]),
        }
    }

    /// Makes sums that are as `expected` within strata count as no evidence.
    pub fn centre_at(&mut self, expected: Sums) {
        let share = self.sizes[1] / (self.sizes[0] + self.sizes[1]);
        self.offsets = std::array::from_fn(|j| share * self.totals[j] - expected[j]);
    }

    /// The larger of the ratios for shift and spread. `ln(a, b)` stands for `log(a / b)`.
    #[inline(always)]
    fn normal_ratio(&self, sums: Sums, ln: impl Fn(f64, f64) -> f64) -> f64 {
        let [scores, squares] = [sums[0] + self.offsets[0], sums[1] + self.offsets[1]];
        let ([n0, n1], v) = (self.sizes, self.variance);
        let v0 = variance([self.totals[0] - scores, self.totals[1] - squares, 0.0], n0);
        let v1 = variance([scores, squares, 0.0], n1);
        let shift = (n0 + n1) * ln((n0 + n1) * v, n0 * v0 + n1 * v1);
        let charge = if v1 > v0 {
            CHARGE_IF_CASES_VARY_MORE
        } else {
            CHARGE_IF_CASES_VARY_LESS
        };
        let spread = n0 * ln(v, v0) + n1 * ln(v, v1) - charge;
        shift.max(spread).max(0.0)
    }

    /// The tail's share of the samples, and how much more weight the cases have than expected.
    #[inline(always)]
    fn tail(&self, sums: Sums) -> (f64, f64) {
        let inside = self.totals[2] / (self.sizes[0] + self.sizes[1]);
        (inside, sums[2] + self.offsets[2] - self.sizes[1] * inside)
    }

    #[inline(always)]
    fn tail_ratio(&self, sums: Sums, ln: impl Fn(f64, f64) -> f64) -> f64 {
        let ([n0, n1], (inside, excess)) = (self.sizes, self.tail(sums));
        let mut total = 0.0;
        for (expected, excess) in [
            (n1 * inside, excess),
            (n1 * (1.0 - inside), -excess),
            (n0 * inside, -excess),
            (n0 * (1.0 - inside), excess),
        ] {
            let found = expected + excess;
            let term = found * ln(found, expected);
            total += if found > 0.0 { term } else { 0.0 };
        }
        if excess > 0.0 {
            TAIL_FACTOR * 2.0 * total
        } else {
            0.0
        }
    }
}

impl OfSums<3> for Statistic {
    #[inline]
    fn of(&self, sums: Sums) -> f64 {
        let ln = |a: f64, b: f64| (a / b).ln();
        let best = self.normal_ratio(sums, ln);
        // The bound mostly spares the tail's four logarithms.
        if self.tail(sums).1 <= 0.0 || self.tail_ratio(sums, ln_at_most) <= best {
            return best;
        }
        best.max(self.tail_ratio(sums, ln))
    }

    #[inline(always)]
    fn at_most(&self, sums: Sums) -> f64 {
        (self.normal_ratio(sums, ln_at_most)).max(self.tail_ratio(sums, ln_at_most))
    }
}

/// Padé's approximation of `log(a / b)`, which is never below it.
#[inline(always)]
fn ln_at_most(a: f64, b: f64) -> f64 {
    (a - b) * (a + 5.0 * b) / (b * (4.0 * a + 2.0 * b))
}

#[inline(always)]
fn variance([scores, squares, _]: Sums, count: f64) -> f64 {
    let each = count.recip();
    (squares * each - (scores * each).powi(2)).max(LEAST_VARIANCE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bound_holds_and_is_close_for_a_modest_statistic() {
        let statistic = Statistic::new([0.0, 36.0, 8.0], [25, 15]);
        for step in 0..21 * 30 * 17 {
            let (scores, squares, weight) = (step % 21 - 10, step / 21 % 30, step / 630);
            let sums = [
                scores.into(),
                f64::from(squares + 4),
                f64::from(weight) / 2.0,
            ];
            let (exact, bound) = (statistic.of(sums), statistic.at_most(sums));
            assert!(bound >= exact - 1e-12, "{sums:?}");
        }
        let modest = [6.0, 17.0, 5.0];
        assert!(statistic.at_most(modest) < statistic.of(modest) + 0.05);
    }
}
