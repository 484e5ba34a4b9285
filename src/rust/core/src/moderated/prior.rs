//! The prior of the sites' variances, by maximum likelihood.
//!
//! A variance on `df` degrees of freedom is `s0^2 F(df, d0)` (Smyth 2004). Here `log s0^2` is a
//! broken line in the site's level. An outlying variance has a bounded pull on that line.

use statrs::function::beta::ln_beta;

use crate::numeric::search::minimum;
use crate::parallel::checkpoint;

const SITES_PER_KNOT: usize = 200;
const MOST_KNOTS: usize = 12;
const LEAST_DF: f64 = 0.5;
/// The precision of the logarithms of `d0` and `s0^2`, far below their standard errors.
const TOLERANCE: f64 = 1e-3;
const MOST_STEPS: usize = 200;

/// One site's variance within the groups.
pub struct Spread {
    pub level: f64,
    pub variance: f64,
    pub df: usize,
}

#[derive(Debug, Clone)]
pub struct Prior {
    pub df: f64,
    /// The knots, ascending, and `log s0^2` at each. The line is flat beyond them.
    pub levels: Vec<f64>,
    pub log_variances: Vec<f64>,
}

/// What the prior adds to a site's degrees of freedom and to its sum of squares.
#[derive(Debug, Clone, Copy)]
pub struct Borrowed {
    pub df: f64,
    pub squares: f64,
}

/// A site with its place between two knots.
struct Placed {
    place: Place,
    df: f64,
    log_squares: f64,
}

/// Two neighbouring knots, and how much each counts.
type Place = [(usize, f64); 2];

impl Prior {
    pub(super) fn fit(spreads: &[Spread], most_df: f64) -> Self {
        let levels = knots(spreads);
        let place = |spread: &Spread| Placed {
            place: place_among(&levels, spread.level),
            df: spread.df as f64,
            log_squares: (spread.variance * spread.df as f64).ln(),
        };
        let sites: Vec<_> = spreads.iter().map(place).collect();
        let mut sites_by_df = vec![0.0; 1 + spreads.iter().map(|s| s.df).max().unwrap_or(0)];
        spreads.iter().for_each(|s| sites_by_df[s.df] += 1.0);

        let start = spreads.iter().map(|s| s.variance.ln()).sum::<f64>() / spreads.len() as f64;
        let mut line = vec![start; levels.len()];
        let mut profile = |log_df: f64| {
            fit_line(&mut line, &sites, log_df.exp());
            -log_likelihood(&line, &sites, &sites_by_df, log_df.exp())
        };
        let df = minimum(&mut profile, LEAST_DF.ln(), most_df.ln(), TOLERANCE).exp();
        fit_line(&mut line, &sites, df);
        Self {
            df,
            levels,
            log_variances: line,
        }
    }

    pub(super) fn at(&self, level: f64) -> Borrowed {
        let log_variance = height(&self.log_variances, place_among(&self.levels, level));
        Borrowed {
            df: self.df,
            squares: self.df * log_variance.exp(),
        }
    }
}

/// Evenly spaced quantiles of the levels, from 2% to 98%.
fn knots(spreads: &[Spread]) -> Vec<f64> {
    let mut levels: Vec<f64> = spreads.iter().map(|spread| spread.level).collect();
    levels.sort_by(f64::total_cmp);
    let gaps = (levels.len() / SITES_PER_KNOT).clamp(2, MOST_KNOTS - 1);
    let quantile = |knot: usize| levels[levels.len() * (2 * gaps + 96 * knot) / (100 * gaps)];
    let mut knots: Vec<f64> = (0..=gaps).map(quantile).collect();
    knots.dedup();
    knots
}

fn place_among(knots: &[f64], level: f64) -> Place {
    let after = knots.partition_point(|&knot| knot <= level);
    let (low, high) = (after.saturating_sub(1), after.min(knots.len() - 1));
    let along = if low == high {
        0.0
    } else {
        (level - knots[low]) / (knots[high] - knots[low])
    };
    [(low, 1.0 - along), (high, along)]
}

fn height(line: &[f64], place: Place) -> f64 {
    place.iter().map(|&(knot, part)| line[knot] * part).sum()
}

/// The log of a site's sum of squares over the prior's.
fn log_ratio(line: &[f64], site: &Placed, log_df: f64) -> f64 {
    (site.log_squares - height(line, site.place) - log_df).min(500.0)
}

fn log_likelihood(line: &[f64], sites: &[Placed], sites_by_df: &[f64], prior_df: f64) -> f64 {
    let of_site = |site: &Placed| {
        let u = log_ratio(line, site, prior_df.ln());
        0.5 * (site.df * u - (site.df + prior_df) * u.exp().ln_1p())
    };
    let constant = |(df, count): (usize, &f64)| count * ln_beta(df as f64 / 2.0, prior_df / 2.0);
    let constants = sites_by_df.iter().enumerate().skip(1).map(constant);
    sites.iter().map(of_site).sum::<f64>() - constants.sum::<f64>()
}

/// Newton's method on a concave likelihood, with each row of the Hessian summed into its diagonal.
fn fit_line(line: &mut [f64], sites: &[Placed], prior_df: f64) {
    let (log_df, mut longest) = (prior_df.ln(), 1.0);
    for _ in 0..MOST_STEPS {
        checkpoint();
        let mut sums = vec![(0.0, f64::MIN_POSITIVE); line.len()];
        for site in sites {
            let own = 1.0 / (1.0 + (-log_ratio(line, site, log_df)).exp());
            let pull = (site.df + prior_df) * own;
            for (knot, part) in site.place {
                sums[knot].0 += part * (pull - site.df);
                sums[knot].1 += part * pull * (1.0 - own);
            }
        }
        let mut largest = 0.0;
        for (value, (slope, curvature)) in line.iter_mut().zip(sums) {
            let step = (slope / curvature).clamp(-longest, longest);
            *value += step;
            largest = step.abs().max(largest);
        }
        if largest < 0.1 * TOLERANCE {
            return;
        }
        // A shrinking limit keeps the steps from swinging to and fro.
        longest *= 0.97;
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;
    use rand_distr::{Distribution, FisherF};

    use super::*;
    use crate::resample::Stream;

    #[test]
    fn recovers_the_law_of_simulated_variances() {
        let generator = &mut Stream::new(1, 0).generator();
        let spread = |site: usize| {
            let (level, df) = (generator.random_range(-3.0..3.0), 2 + site % 7);
            let ratio = FisherF::new(df as f64, 5.0).unwrap().sample(generator);
            Spread {
                level,
                variance: ratio * f64::exp(level - 40.0),
                df,
            }
        };
        let prior = Prior::fit(&(0..20_000).map(spread).collect::<Vec<_>>(), 50.0);
        assert!((prior.df - 5.0).abs() < 0.3, "{prior:?}");
        for level in [-2.5, 0.0, 1.7] {
            let found = (prior.at(level).squares / prior.df).ln();
            assert!((found - (level - 40.0)).abs() < 0.1, "{prior:?}");
        }
    }

    #[test]
    fn equal_sites_give_one_knot_and_the_most_degrees_of_freedom() {
        let spread = |_| Spread {
            level: 1.0,
            variance: 3.0,
            df: 4,
        };
        let prior = Prior::fit(&(0..100).map(spread).collect::<Vec<_>>(), 50.0);
        assert_eq!(prior.levels, [1.0]);
        assert!(prior.df > 49.0 && (prior.at(7.0).squares / prior.df - 3.0).abs() < 1e-3);
    }
}
