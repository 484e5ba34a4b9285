//! The largest of three likelihood ratios. With `v0`, `v1` and `v` the variances of the normal
//! scores among the controls, the cases and all, they are
//!
//! ```text
//! shift   n log(v / w),  where  w = (n0 v0 + n1 v1) / n
//! spread  n log v - n0 log v0 - n1 log v1 - charge
//! tail    1.2 G,  where G tests the 2 x 2 table of groups by weight in the tail for excess cases.
//! ```

use super::scores::Sums;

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
    log_variance: f64,
}

impl Statistic {
    pub fn new(totals: Sums, sizes: [usize; 2]) -> Self {
        let sizes = sizes.map(|size| size as f64);
        Self {
            totals,
            sizes,
            offsets: [0.0; 3],
            log_variance: variance(totals, sizes[0] + sizes[1]).ln(),
        }
    }

    /// Makes sums that are as `expected` within strata count as no evidence.
    pub fn centre_at(&mut self, expected: Sums) {
        let share = self.sizes[1] / (self.sizes[0] + self.sizes[1]);
        self.offsets = std::array::from_fn(|j| share * self.totals[j] - expected[j]);
    }

    /// The statistic, given the cases' sums of the scores.
    #[inline]
    pub fn of(&self, sums: Sums) -> f64 {
        let cases: Sums = std::array::from_fn(|j| sums[j] + self.offsets[j]);
        let controls: Sums = std::array::from_fn(|j| self.totals[j] - cases[j]);
        let [n0, n1] = self.sizes;
        let (n, v0, v1) = (n0 + n1, variance(controls, n0), variance(cases, n1));
        let shift = n * (self.log_variance - ((n0 * v0 + n1 * v1) / n).ln());
        let charge = if v1 > v0 {
            CHARGE_IF_CASES_VARY_MORE
        } else {
            CHARGE_IF_CASES_VARY_LESS
        };
        let spread = n * self.log_variance - n0 * v0.ln() - n1 * v1.ln() - charge;
        let best = shift.max(spread).max(0.0);

        let (inside, outside) = (self.totals[2] / n, 1.0 - self.totals[2] / n);
        let excess = cases[2] - n1 * inside;
        // G is at most twice Pearson's statistic, which mostly spares its four logarithms.
        let twice_pearson = 2.0 * excess * excess * n;
        if excess <= 0.0 || TAIL_FACTOR * twice_pearson <= best * n0 * n1 * inside * outside {
            return best;
        }
        let cell = |expected: f64, excess: f64| match expected + excess {
            found if found > 0.0 => found * (found / expected).ln(),
            _ => 0.0,
        };
        let of_cases = cell(n1 * inside, excess) + cell(n1 * outside, -excess);
        let of_controls = cell(n0 * inside, -excess) + cell(n0 * outside, excess);
        best.max(TAIL_FACTOR * 2.0 * (of_cases + of_controls))
    }
}

#[inline]
fn variance([scores, squares, _]: Sums, count: f64) -> f64 {
    (squares / count - (scores / count).powi(2)).max(LEAST_VARIANCE)
}
