//! Maximum likelihood. Newton's method reaches the fixed point of the paper's EM algorithm (2.3)
//! in a few steps even where the components overlap, and serves the beta-binomial model too.

use statrs::function::factorial::ln_binomial;

use super::mixture::{Mixture, PROPORTION, RATE, SPREAD};
use super::pairs::{Pair, pooled_level, total};
use crate::numeric::dense::{Cholesky, advance};
use crate::numeric::logspace::{logistic, logit};
use crate::numeric::newton::{Expansion, Settings, TrustRegion, maximise};

const NO_SPREAD: f64 = f64::NEG_INFINITY;
const STARTING_SPREAD: f64 = 0.05;
/// Levels at which the sites are split in two for a start.
const SPLITS: [f64; 7] = [0.5, 0.3, 0.7, 0.1, 0.9, 0.001, 0.999];

/// What the user has fixed: `p0`, `p1` and `pi`, the last only with both of the others.
#[derive(Debug, Clone, Copy, Default)]
pub struct Known(pub [Option<f64>; 3]);

impl Known {
    pub(super) fn unknowns(&self) -> u32 {
        self.0.iter().map(|value| u32::from(value.is_none())).sum()
    }

    pub(super) fn has_both_rates(&self) -> bool {
        RATE.iter().all(|&index| self.0[index].is_some())
    }
}

/// For each parameter, the coordinate of the search that moves it, if any.
type Movers = [Option<usize>; 5];

#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    pub mixture: Mixture,
    pub loglik: f64,
    pub converged: bool,
    movers: Movers,
}

pub struct Search<'a> {
    pairs: &'a [Pair],
    known: Known,
    reads: f64,
    log_coefficients: f64,
}

impl<'a> Search<'a> {
    pub fn new(pairs: &'a [Pair], known: Known) -> Self {
        let coefficient = |pair: &Pair| ln_binomial(pair.coverage.into(), pair.methylated.into());
        Self {
            pairs,
            known,
            reads: total(pairs, |pair| pair.coverage.into()),
            log_coefficients: total(pairs, coefficient),
        }
    }

    pub fn one_binomial(&self) -> Estimate {
        let rate = logit(pooled_level(self.pairs));
        let mixture = Mixture([rate, rate, f64::INFINITY, NO_SPREAD, NO_SPREAD]);
        let loglik = mixture.expand(self.pairs).value + self.log_coefficients;
        Estimate {
            mixture,
            loglik,
            converged: true,
            movers: [None; 5],
        }
    }

    pub fn one_beta_binomial(&self) -> Estimate {
        let start = self.one_binomial().mixture.with_spread(STARTING_SPREAD);
        let movers = [Some(RATE[0]), None, None, Some(SPREAD[0]), None];
        self.climb(inside(start), movers, self.fine_tolerance())
    }

    pub fn binomial(&self) -> Estimate {
        self.best_of(&self.starts(), self.movers([None; 2]))
    }

    pub fn beta_binomial(&self, binomial: &Estimate) -> Estimate {
        let widen = |start: Mixture| start.with_spread(STARTING_SPREAD);
        let mut starts: Vec<Mixture> = self.starts().into_iter().map(widen).collect();
        let near = self.with_known(inside(binomial.mixture));
        starts.extend([1e-3, 0.3].map(|spread| near.with_spread(spread)));
        let found = self.with_safe_spreads(|movers| self.best_of(&starts, movers));
        // Where the binomials do as well, as on pure sites, the spreads are not identified.
        if found.loglik > binomial.loglik + 1e-6 {
            found
        } else {
            Estimate {
                movers: found.movers,
                ..*binomial
            }
        }
    }

    /// A quick beta-binomial fit, to check the binomial one against.
    pub fn beta_binomial_near(&self, binomial: &Estimate) -> Estimate {
        let start = self
            .with_known(inside(binomial.mixture))
            .with_spread(STARTING_SPREAD);
        self.with_safe_spreads(|movers| self.climb(start, movers, 1e-4))
    }

    /// Fits the model of `earlier`, starting from it, to data that resemble its own.
    pub fn refit(&self, earlier: &Estimate) -> Estimate {
        let mut start = self.with_known(inside(earlier.mixture));
        for index in SPREAD
            .into_iter()
            .filter(|&index| earlier.movers[index].is_some())
        {
            start.0[index] = start.0[index].max(f64::ln(1e-3));
        }
        self.climb(start, earlier.movers, 1e-6)
    }

    /// Ten mixtures with the mean and the covariance of the estimate, or none if it has no
    /// covariance.
    pub fn neighbours(&self, estimate: &Estimate) -> Vec<Mixture> {
        let Estimate {
            mixture, movers, ..
        } = estimate;
        let information = restrict(&mixture.expand(self.pairs), movers).curvature;
        // A weak prior keeps the steps below 3 where the likelihood is flat.
        let Some(factors) = Cholesky::new(&information, 5.0 / 9.0) else {
            return Vec::new();
        };
        let unit = |i| std::array::from_fn(|j| f64::from(i == j));
        let mut covariance: [[f64; 5]; 5] = std::array::from_fn(|i| factors.solve(&unit(i)));
        let mut neighbours = Vec::new();
        for k in 0..5 {
            let root = covariance[k].map(|entry| entry / covariance[k][k].sqrt());
            covariance = std::array::from_fn(|i| advance(&covariance[i], -root[i], &root));
            let steps = [1.0, -1.0].map(|sign| root.map(|entry| sign * 5_f64.sqrt() * entry));
            neighbours.extend(steps.map(|step| moved(mixture, movers, &step)));
        }
        neighbours
    }

    /// Each component gets its own spread unless one then reaches into the other's state. With a
    /// common spread the odds always rise with the count.
    fn with_safe_spreads(&self, fit: impl Fn(Movers) -> Estimate) -> Estimate {
        let separate = fit(self.movers(SPREAD.map(Some)));
        if separate.mixture.is_u_shaped() || separate.mixture.misplaces_any(self.pairs) {
            fit(self.movers([Some(SPREAD[0]); 2]))
        } else {
            separate
        }
    }

    fn movers(&self, spreads: [Option<usize>; 2]) -> Movers {
        let free = |index: usize| self.known.0[index].is_none().then_some(index);
        [
            free(RATE[0]),
            free(RATE[1]),
            free(PROPORTION),
            spreads[0],
            spreads[1],
        ]
    }

    /// A little above the rounding error of the log-likelihood.
    fn fine_tolerance(&self) -> f64 {
        1e-12 + 1e-15 * self.reads
    }

    /// The M step (2.3) after splitting the sites by level: at fixed levels, at the mean, and
    /// with the most surprising site on either side set apart.
    fn starts(&self) -> Vec<Mixture> {
        let mean = pooled_level(self.pairs);
        let surprise = |pair: &&Pair| (pair.level() - mean) * f64::from(pair.coverage).sqrt();
        let by_surprise = |a: &&Pair, b: &&Pair| surprise(a).total_cmp(&surprise(b));
        let highest = self.pairs.iter().max_by(by_surprise);
        let lowest = self.pairs.iter().min_by(by_surprise);
        let at_levels =
            (SPLITS.iter().chain([&mean])).map(|&level| self.split(|pair| pair.level() > level));
        let set_apart = [
            self.split(|pair| Some(pair) == highest),
            self.split(|pair| Some(pair) != lowest),
        ];
        let mut starts = Vec::new();
        for start in at_levels.chain(set_apart) {
            if !starts.contains(&start) {
                starts.push(start);
            }
        }
        starts
    }

    fn split(&self, is_methylated: impl Fn(&Pair) -> bool) -> Mixture {
        // Half an observation of each kind keeps the logits finite.
        let mut sums = [[0.5; 3]; 2];
        for pair in self.pairs {
            let [methylated, unmethylated, sites] = &mut sums[usize::from(!is_methylated(pair))];
            *methylated += pair.sites * f64::from(pair.methylated);
            *unmethylated += pair.sites * f64::from(pair.coverage - pair.methylated);
            *sites += pair.sites;
        }
        let [high, low] = sums;
        let odds = [
            high[0] / high[1],
            low[0] / low[1],
            high[2] / low[2],
            0.0,
            0.0,
        ];
        self.with_known(Mixture(odds.map(f64::ln)))
    }

    fn with_known(&self, mut mixture: Mixture) -> Mixture {
        for (parameter, known) in mixture.0.iter_mut().zip(self.known.0) {
            // At exactly 0 and 1 a site could be impossible under both components.
            *parameter = known.map_or(*parameter, |value| logit(value).clamp(-36.0, 36.0));
        }
        mixture
    }

    /// Climbs roughly from every start, and then exactly from the best.
    fn best_of(&self, starts: &[Mixture], movers: Movers) -> Estimate {
        let rough_tolerance = 1e-5 + 1e-9 * self.reads;
        let best = (starts.iter())
            .map(|&start| self.climb(start, movers, rough_tolerance))
            .max_by(|a, b| a.loglik.total_cmp(&b.loglik))
            .expect("there is always a start");
        self.settle(self.climb(best.mixture, movers, self.fine_tolerance()))
    }

    fn climb(&self, start: Mixture, movers: Movers, tolerance: f64) -> Estimate {
        let moved = |change: &[f64; 5]| moved(&start, &movers, change);
        let objective = |change: &[f64; 5]| restrict(&moved(change).expand(self.pairs), &movers);
        let settings = Settings {
            tolerance,
            radius: 1.0,
            max_evaluations: 500,
        };
        let found = maximise(objective, [0.0; 5], &settings);
        // The last step gains too little to verify, but still doubles the correct digits.
        let last = TrustRegion { radius: 1e-3 }.propose(&found.expansion);
        let point = if last.is_newton {
            advance(&found.point, 1.0, &last.change)
        } else {
            found.point
        };
        let mut mixture = moved(&point);
        if RATE.iter().all(|&index| movers[index].is_some()) {
            mixture = mixture.ordered();
        }
        let loglik = found.expansion.value + self.log_coefficients;
        Estimate {
            mixture,
            loglik,
            converged: found.converged,
            movers,
        }
    }

    /// Puts rates and spreads that were on their way to a bound on it.
    fn settle(&self, mut estimate: Estimate) -> Estimate {
        for index in RATE.into_iter().chain(SPREAD) {
            let parameter = &mut estimate.mixture.0[index];
            let distance = logistic(-parameter.abs());
            let can_settle =
                estimate.movers[index].is_some() && (index < PROPORTION || *parameter < 0.0);
            if can_settle && distance < 1e-10 && distance * self.reads < 0.01 {
                *parameter *= f64::INFINITY;
            }
        }
        estimate
    }
}

fn moved(start: &Mixture, movers: &Movers, change: &[f64; 5]) -> Mixture {
    Mixture(std::array::from_fn(|i| {
        start.0[i] + movers[i].map_or(0.0, |j| change[j])
    }))
}

/// Moves a start off the bounds, where the likelihood is too flat to climb.
fn inside(mut start: Mixture) -> Mixture {
    for index in RATE {
        start.0[index] = start.0[index].clamp(-9.0, 9.0);
    }
    start
}

/// The expansion in the search's coordinates. Idle ones get a curvature that keeps them at 0.
fn restrict(full: &Expansion<5>, movers: &Movers) -> Expansion<5> {
    let (mut gradient, mut curvature) = ([0.0; 5], [[0.0; 5]; 5]);
    let moving = || (0..5).filter_map(|i| Some((i, movers[i]?)));
    for (i, row) in moving() {
        gradient[row] += full.gradient[i];
        for (j, column) in moving() {
            curvature[row][column] += full.curvature[i][j];
        }
    }
    for idle in (0..5).filter(|&i| !movers.contains(&Some(i))) {
        curvature[idle][idle] = 1.0;
    }
    Expansion {
        value: full.value,
        gradient,
        curvature,
    }
}
