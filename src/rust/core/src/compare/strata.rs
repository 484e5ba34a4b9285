//! Tests within strata: the cases' sum of scores, against its mean and variance when labels are
//! permuted within each stratum.

use crate::numeric::scale::{RESOLUTION, max_of, sum_of, unit_near};
use crate::two_sample::{Order, Site};

#[derive(Default)]
pub struct Aligned {
    /// The values less their stratum's mean, in a unit near the largest value.
    values: Vec<f64>,
    order: Order,
    ranks: Vec<f64>,
}

impl Aligned {
    pub fn load(&mut self, site: &Site) {
        let scale = unit_near(max_of(site.values(), f64::abs)).recip();
        self.values.clear();
        for stratum in &site.strata {
            let values = &site.values()[stratum.clone()];
            let mean = sum_of(values, |x| x * scale) / values.len() as f64;
            self.values.extend(values.iter().map(|x| x * scale - mean));
        }
    }

    /// The score chi-squared of the conditional logistic regression.
    pub fn score_statistic(&self, site: &Site) -> f64 {
        chi_squared(&self.values, site)
    }

    /// The chi-squared of the aligned rank test of Hodges and Lehmann (1962).
    pub fn rank_statistic(&mut self, site: &Site) -> f64 {
        self.order.sort(&self.values);
        self.ranks.resize(self.values.len(), 0.0);
        // Subtraction leaves equal differences a rounding error apart.
        let is_tie =
            |&a: &u32, &b: &u32| self.values[b as usize] - self.values[a as usize] <= RESOLUTION;
        let mut below = 0;
        for tied in self.order.chunk_by(is_tie) {
            let rank = below as f64 + 0.5 * (tied.len() + 1) as f64;
            tied.iter().for_each(|&i| self.ranks[i as usize] = rank);
            below += tied.len();
        }
        chi_squared(&self.ranks, site)
    }
}

/// NaN if no stratum with both groups has scores that differ.
fn chi_squared(scores: &[f64], site: &Site) -> f64 {
    let (mut excess, mut variance) = (0.0, 0.0);
    for stratum in site.strata.iter().filter(|stratum| stratum.len() > 1) {
        let (scores, is_case) = (&scores[stratum.clone()], &site.is_case[stratum.clone()]);
        let n = scores.len() as f64;
        let mean = sum_of(scores, |x| x) / n;
        let cases = scores.iter().zip(is_case).filter(|(_, is_case)| **is_case);
        let n_case = cases.clone().count() as f64;
        excess += cases.map(|(x, _)| x - mean).sum::<f64>();
        variance +=
            n_case * (n - n_case) / (n * (n - 1.0)) * sum_of(scores, |x| (x - mean).powi(2));
    }
    if variance.sqrt() > RESOLUTION {
        excess.powi(2) / variance
    } else {
        f64::NAN
    }
}
