//! The evidence that some of the cases lie far out.
//!
//! Without the labels, the `k` highest or lowest residuals are a cluster with the posterior odds
//! `A_k = rho LR_k / choose(n, k)`, where `LR_k` is the moderated likelihood ratio of those samples
//! against the rest. By chance they are all cases with the probability `P_k`. The evidence is the
//! sum of `A_k / P_k` over the clusters at one end that are all cases, over `1 + sum(A)`.
//!
//! So however far out two samples lie, as they do at many sites of any array, they count for no
//! more than `1 / P_2`. And the labels matter only through the run of cases at each end, whose law
//! is known: nothing need be drawn.

use super::pool::{LEAST_CHANCE, Pool};
use super::prior::Borrowed;
use super::site::Site;
use crate::two_sample::{Design, Order};

/// The prior odds that a site has a cluster at a given end; its sizes share them equally.
const CLUSTER_ODDS: f64 = 0.03;
/// Residuals that are closer than this share of their root sum of squares are tied.
const TIED: f64 = 1e-9;
/// A linear fit can put a case's chance of being one at 0.
const LEAST_PROPENSITY: f64 = 0.05;

struct Cluster {
    /// `A_k` as a logarithm, and later over the largest.
    odds: f64,
    /// The chance that it holds only cases, and whether it does.
    chance: f64,
    is_of_cases: bool,
}

#[derive(Default)]
pub struct Subset {
    order: Order,
    ranked: Vec<usize>,
    ends: [Vec<Cluster>; 2],
    stratum_of: Vec<usize>,
    /// Each stratum's samples and cases, and how many of its samples a cluster has taken.
    sizes: Vec<[f64; 2]>,
    taken: Vec<f64>,
    /// The sum of each covariate over a cluster.
    sums: Vec<f64>,
}

impl Subset {
    /// Also adds the site's null distribution to the `pool`. The site's weights must be 0 or 1.
    pub fn evidence(
        &mut self,
        site: &Site,
        prior: Borrowed,
        design: &Design,
        pool: &mut Pool,
    ) -> f64 {
        self.rank(site, design);
        for end in 0..2 {
            self.find_clusters(end, site, prior, design);
            self.ranked.reverse();
        }
        let clusters = self.ends.iter().flatten();
        let largest = clusters.fold(0.0, |most, cluster| cluster.odds.max(most));
        let mut total = (-largest).exp();
        for cluster in self.ends.iter_mut().flatten() {
            cluster.odds = (cluster.odds - largest).exp();
            total += cluster.odds;
        }
        let mut observed: f64 = 0.0;
        for clusters in &self.ends {
            let mut evidence = 0.0;
            for (index, cluster) in clusters.iter().enumerate() {
                evidence += cluster.odds / (total * cluster.chance);
                let goes_on = clusters.get(index + 1).map_or(0.0, |next| next.chance);
                pool.add(evidence as f32, cluster.chance - goes_on);
                if cluster.is_of_cases {
                    observed = observed.max(evidence);
                }
            }
        }
        observed
    }

    fn rank(&mut self, site: &Site, design: &Design) {
        let weights = &site.model.weights;
        self.order.sort(&site.residuals);
        self.ranked.clear();
        let samples = self.order.iter().map(|&sample| sample as usize);
        (self.ranked).extend(samples.filter(|&sample| weights[sample] > 0.0));
        self.stratum_of.resize(weights.len(), 0);
        self.sizes.clear();
        for (number, stratum) in design.strata.iter().enumerate() {
            self.stratum_of[stratum.clone()].fill(number);
            let cases = stratum.clone().filter(|&sample| design.is_case[sample]);
            let cases = cases.map(|sample| weights[sample]).sum();
            self.sizes.push([site.model.stratum_weights[number], cases]);
        }
    }

    /// Takes samples from the start of `ranked`: at least two, and fewer than there are cases.
    fn find_clusters(&mut self, end: usize, site: &Site, prior: Borrowed, design: &Design) {
        let (model, residuals) = (&site.model, &site.residuals);
        let (most, tied) = (model.present[1] - 1, TIED * site.squares.sqrt());
        let half_df = 0.5 * (model.df as f64 + prior.df - 0.5);
        self.ends[end].clear();
        self.taken.clear();
        self.taken.resize(self.sizes.len(), 0.0);
        self.sums.clear();
        self.sums.resize(model.covariates.rank(), 0.0);
        let mut prior_odds = CLUSTER_ODDS / (most as f64 - 1.0).max(1.0);
        let (mut sum, mut within_strata, mut chance, mut is_of_cases) = (0.0, 0.0, 1.0, true);

        for (before, &sample) in self.ranked[..most].iter().enumerate() {
            let stratum = self.stratum_of[sample];
            let ([size, cases], taken) = (self.sizes[stratum], &mut self.taken[stratum]);
            chance *= if self.sums.is_empty() {
                (cases - *taken) / (size - *taken)
            } else {
                // What the covariates predict. That cases run out is ignored, which is safe.
                let fitted = f64::from(design.is_case[sample]) - model.contrast[sample];
                fitted.clamp(LEAST_PROPENSITY, 1.0)
            };
            if chance < LEAST_CHANCE {
                break;
            }
            is_of_cases &= design.is_case[sample];
            sum += residuals[sample];
            within_strata += 1.0 - (2.0 * *taken + 1.0) / size;
            *taken += 1.0;
            prior_odds *= (before + 1) as f64 / (self.ranked.len() - before) as f64;
            let mut squares = within_strata;
            for (total, direction) in self.sums.iter_mut().zip(model.covariates.directions()) {
                *total += direction[sample];
                squares -= *total * *total;
            }
            let gap = (residuals[sample] - residuals[self.ranked[before + 1]]).abs();
            if before > 0 && gap > tied && squares > TIED {
                let within = (site.squares - sum * sum / squares).max(0.0);
                let ratio = (site.squares + prior.squares) / (within + prior.squares);
                self.ends[end].push(Cluster {
                    odds: prior_odds.ln() + half_df * ratio.ln(),
                    chance,
                    is_of_cases,
                });
            }
        }
    }
}
