//! What the z-scores of all sites say of one group: whether it is real, and at which sites.
//!
//! A site's Bayes factor for a change is `B(z) = exp(z² v / (2 + 2v)) / sqrt(1 + v)`, and the
//! group's is the product of `1 - p + p B(z)`, for a share `p` of changed sites. By chance it has a
//! mean of at most 1, and so has its average over all groups that could have been chosen. Markov's
//! inequality then bounds the chance of a false subtype, however the search came by it.

use statrs::function::erf::erfc;
use statrs::function::factorial::ln_binomial;

use crate::numeric::logspace::log_add;

const BINS_PER_UNIT: f32 = 32.0;
/// Larger z-scores count as this.
const MOST_Z: f32 = 24.0;
/// `v`: the variance that a change adds to a z-score.
const CHANGE_VARIANCE: f64 = 16.0;
/// The shares tried are 1/2, 1/4 and so on.
const SHARES: i32 = 20;
/// The chance of any subtype where the sites are independent.
const LEVEL: f64 = 0.01;
/// The false discovery rate of a subtype's sites.
const SITE_FDR: f64 = 0.05;
const NORMAL_MEDIAN_SIZE: f64 = 0.674_49;
const NORMAL_WITHIN_BOUND: f64 = 0.987_58;
/// The relative standard error of that median, times the root of the number of sites.
const MEDIAN_ERROR: f64 = 1.17;

/// A histogram of the sizes of z-scores. Counts add up exactly, in any order.
#[derive(Clone)]
pub struct Tally(Vec<u32>);

impl Tally {
    pub fn of(z: &[f32]) -> Self {
        let mut tally = Self(vec![0; (MOST_Z * BINS_PER_UNIT) as usize + 1]);
        tally.add(z);
        tally
    }

    pub fn add(&mut self, z: &[f32]) {
        for z in z {
            self.0[(z.abs().min(MOST_Z) * BINS_PER_UNIT) as usize] += 1;
        }
    }

    fn total(&self) -> f64 {
        self.0.iter().map(|&count| f64::from(count)).sum()
    }

    /// The lower edge and the count of each bin that has any.
    fn bins(&self) -> impl DoubleEndedIterator<Item = (f64, f64)> {
        let filled = self.0.iter().enumerate().filter(|(_, count)| **count > 0);
        filled.map(|(bin, &count)| (bin as f64 / f64::from(BINS_PER_UNIT), f64::from(count)))
    }

    /// The size below which so many of the z-scores lie.
    fn size_at(&self, mut rank: f64) -> f64 {
        for (edge, count) in self.bins() {
            if rank <= count {
                return edge + rank / count / f64::from(BINS_PER_UNIT);
            }
            rank -= count;
        }
        NORMAL_MEDIAN_SIZE
    }

    /// The standard deviation that the median size implies.
    pub fn median_scale(&self) -> f64 {
        self.size_at(self.total() / 2.0) / NORMAL_MEDIAN_SIZE
    }

    /// The standard deviation at the unchanged sites, if they are most: the median's, without the
    /// sites beyond 2.5 of it. A search would exploit its chance lows, so two errors are added.
    pub fn chance_scale(&self) -> f64 {
        let bound = 2.5 * self.median_scale();
        let inside = self
            .bins()
            .filter(|&(z, _)| z < bound)
            .map(|(_, count)| count);
        let unchanged = inside.sum::<f64>() / NORMAL_WITHIN_BOUND;
        let scale = self.size_at(unchanged / 2.0) / NORMAL_MEDIAN_SIZE;
        scale * (1.0 + 2.0 * MEDIAN_ERROR / self.total().sqrt())
    }

    /// The log Bayes factor at the best share, for z-scores among so many `samples`.
    pub fn log_factor(&self, scale: f64, samples: usize) -> f64 {
        let slope = 0.5 * CHANGE_VARIANCE / (1.0 + CHANGE_VARIANCE);
        let offset = 0.5 * CHANGE_VARIANCE.ln_1p();
        let factor = |(z, count)| (slope * normal_square(z / scale, samples) - offset, count);
        let factors: Vec<(f64, f64)> = self.bins().map(factor).collect();
        let at_share = |share: f64| -> f64 {
            let (unchanged, changed) = ((-share).ln_1p(), share.ln());
            let term = |(factor, count): &(f64, f64)| count * log_add(unchanged, changed + factor);
            factors.iter().map(term).sum()
        };
        // It is concave in the share, so bisection finds where it stops rising.
        let (mut low, mut high) = (1, SHARES);
        while low < high {
            let middle = (low + high) / 2;
            if at_share(0.5f64.powi(middle)) < at_share(0.5f64.powi(middle + 1)) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        at_share(0.5f64.powi(low))
    }

    /// The least size of a z-score that the rule of Benjamini and Hochberg accepts.
    pub fn threshold(&self, scale: f64, samples: usize) -> f32 {
        let (total, mut beyond, mut least) = (self.total(), 0.0, f64::INFINITY);
        for (z, count) in self.bins().rev() {
            beyond += count;
            if total * erfc((normal_square(z / scale, samples) / 2.0).sqrt()) <= SITE_FDR * beyond {
                least = z;
            }
        }
        least as f32
    }
}

/// A z-score is a correlation times `sqrt(n - 1)`, and so has short tails. This is the square of
/// the normal deviate that is as rare.
fn normal_square(z: f64, samples: usize) -> f64 {
    let (samples, square) = (samples as f64, z * z);
    // Rescaling can take a score past its bound, from where it grows as it is.
    let bounded = square.min(0.8 * (samples - 1.0));
    square - bounded - (samples - 2.5) * (-bounded / (samples - 1.0)).ln_1p()
}

/// The log Bayes factor that `members` of so many `samples` must exceed: it pays for the choice of
/// the share, of the group's size and of its members.
pub fn hurdle(members: usize, samples: usize) -> f64 {
    let choices = f64::from(SHARES) * samples as f64 / 2.0;
    ln_binomial(samples as u64, members as u64) + (choices / LEVEL).ln()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::two_sample::normal_quantile;

    const MANY: usize = 1_000_000;

    #[test]
    fn a_correlation_is_as_rare_as_its_t_statistic_says() {
        // In R, qnorm(pt(r * sqrt(18 / (1 - r^2)), 18)) for r = 0.75.
        assert!((normal_square(0.75 * 19f64.sqrt(), 20).sqrt() - 3.81).abs() < 0.02);
    }

    fn normal_sample(count: usize, sd: f64) -> Vec<f32> {
        let quantile = |i| normal_quantile((i as f64 + 0.5) / count as f64);
        (0..count).map(|i| (sd * quantile(i)) as f32).collect()
    }

    #[test]
    fn chance_gives_no_evidence_and_no_sites() {
        let tally = Tally::of(&normal_sample(5000, 0.7));
        assert!((tally.median_scale() - 0.7).abs() < 0.005);
        assert!(tally.log_factor(0.7, MANY) < 0.1);
        assert_eq!(tally.threshold(0.7, MANY), f32::INFINITY);
    }

    #[test]
    fn the_factor_is_the_plain_sum_at_the_best_share() {
        let mut z = normal_sample(3000, 1.0);
        z.extend([5.0, -4.5].repeat(20));
        let plain = |share: f64| -> f64 {
            let factor = |z: f64| (z * z * 8.0 / 17.0).exp() / 17f64.sqrt();
            let term = |&z: &f32| (1.0 - share + share * factor(z.into())).ln();
            z.iter().map(term).sum()
        };
        let best = (1..=20).map(|j| plain(0.5f64.powi(j))).fold(0.0, f64::max);
        let tally = Tally::of(&z);
        assert!((tally.log_factor(1.0, MANY) / best - 1.0).abs() < 0.01);
        assert!((3.0..3.6).contains(&tally.threshold(1.0, MANY)));
    }
}
