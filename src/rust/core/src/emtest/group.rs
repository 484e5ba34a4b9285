//! The sorted values of the controls, of the cases, or of both.

use super::component::{Component, Sums};
use super::kernel::Kernel;
use crate::numeric::elementary::FACTORS_PER_LOG;
use crate::numeric::scale::sum_of;
use crate::numeric::simd::Padded;

#[derive(Default, Clone)]
pub struct Group {
    /// The values, and then copies of the last.
    pub padded: Padded,
    /// 1 for each value and 0 for the padding.
    pub present: Padded,
    count: usize,
    pub mean: f64,
    pub variance: f64,
}

impl Group {
    pub fn load(&mut self, sorted: &[f64]) {
        if self.count != sorted.len() {
            self.count = sorted.len();
            self.padded.reset(self.count, 0.0);
            self.present.reset(self.count, 0.0);
            self.present[..self.count].fill(1.0);
        }
        let (values, padding) = self.padded.split_at_mut(self.count);
        values.copy_from_slice(sorted);
        padding.fill(sorted[self.count - 1]);
        let mean = sum_of(sorted, |x| x) / self.size();
        (self.mean, self.variance) = (mean, sum_of(sorted, |x| (x - mean).powi(2)) / self.size());
    }

    pub fn values(&self) -> &[f64] {
        &self.padded[..self.count]
    }

    pub fn size(&self) -> f64 {
        self.count as f64
    }

    /// The order statistic nearest to the `p` quantile.
    pub fn quantile(&self, p: f64) -> f64 {
        self.padded[(p * (self.size() - 1.0) + 0.5) as usize]
    }

    #[inline]
    pub fn sums<K: Kernel>(&self, kernel: K, at: &Component) -> Sums {
        if K::IS_NORMAL {
            Sums::normal(self.size(), self.mean, self.variance, at)
        } else {
            Sums::weighted(kernel, &self.padded, &self.present, at)
        }
    }

    /// The maximum likelihood fit and its value, with the penalty `a2` on the scale.
    pub fn fit<K: Kernel>(&self, kernel: K, a2: f64) -> (Component, f64) {
        let (location, scale) = self.rough_fit(kernel);
        let shrunk = (self.size() * scale * scale + 2.0 * a2) / (self.size() + 2.0 * a2);
        Component::fit::<K>(Component::new(location, shrunk.sqrt()), |at| {
            self.sums(kernel, at) + Sums::scale_penalty(a2, at)
        })
    }

    /// A location and a scale that outliers sway about as much as they sway the kernel's fit.
    pub fn rough_fit<K: Kernel>(&self, kernel: K) -> (f64, f64) {
        if K::IS_NORMAL {
            return (self.mean, self.variance.sqrt());
        }
        let median = self.quantile(0.5);
        let middle_half = self.quantile(0.75) - self.quantile(0.25);
        if kernel.tail_index().is_some() && middle_half > 0.0 {
            return (median, middle_half / 1.5);
        }
        let deviation = sum_of(self.values(), |x| (x - median).abs()) / self.size();
        // The Gumbel kernel cannot bear a value many scales below its location.
        let lowest = (median - self.quantile(0.0)) / (self.size().ln() + 2.0);
        (median, deviation.max(lowest))
    }

    /// The Anderson-Darling distance from the kernel's `fit`, over its upper 1% point.
    pub fn misfit<K: Kernel>(&self, kernel: K, fit: &Component) -> f64 {
        let n = self.size();
        let mut distance = -n;
        // The sum of softplus(log_odds), with one logarithm for many values.
        for (batch, values) in self.values().chunks(FACTORS_PER_LOG).enumerate() {
            let mut product = 1.0;
            for (i, x) in (batch * FACTORS_PER_LOG..).zip(values) {
                let log_odds = kernel.log_odds((x - fit.location) * fit.precision);
                product *= 1.0 + (-log_odds.abs()).exp();
                distance += 2.0 * log_odds.max(0.0) - (2 * i + 1) as f64 / n * log_odds;
            }
            distance += 2.0 * product.ln();
        }
        distance / kernel.critical_distance()
    }
}
