//! The bias of the estimated allocation rates (section 2.3.2): the mean excess of the estimates
//! over the true rates, in data drawn with known states and fitted afresh.

use std::collections::BTreeMap;

use rand_distr::{Beta, Binomial, Distribution};
use statrs::function::factorial::ln_binomial;

use super::calls::{Calls, Outcomes};
use super::mixture::Mixture;
use super::pairs::{Pair, deepest, total};
use super::states::States;
use crate::numeric::logspace::logistic;
use crate::parallel::{self, checkpoint};
use crate::resample::{Generator, Stream};

#[derive(Debug, Clone, Copy)]
pub struct Bootstrap {
    pub replicates: usize,
    /// Draws counts from the fitted mixture at the observed coverages. Otherwise the observed
    /// sites are resampled, and their states drawn from their posteriors.
    pub parametric: bool,
}

/// The numbers of methylated and of unmethylated sites at each (coverage, count).
type Sample = BTreeMap<(u32, u32), [f64; 2]>;

impl Bootstrap {
    pub(super) fn bias(
        &self,
        pairs: &[Pair],
        mixture: &Mixture,
        call_afresh: impl Fn(&[Pair]) -> Calls + Sync,
        stream: Stream,
    ) -> [f64; 3] {
        let states = States::of(mixture);
        let replicate = |index| {
            let generator = &mut stream.child(index).generator();
            let sample = if !self.parametric {
                draw_states(&resample_sites(pairs, generator), mixture, generator)
            } else if states == States::Components {
                draw_from_model(pairs, mixture, generator)
            } else {
                let counts = pairs_of(&draw_from_model(pairs, mixture, generator));
                draw_states(&counts, mixture, generator)
            };
            excess(&call_afresh(&pairs_of(&sample)), &sample)
        };
        let excesses: Vec<[f64; 3]> = parallel::map(0..self.replicates, replicate);
        // A state that a replicate lacks has no rate there.
        std::array::from_fn(|rate| {
            let defined = || {
                excesses
                    .iter()
                    .map(|excess| excess[rate])
                    .filter(|x| !x.is_nan())
            };
            defined().sum::<f64>() / defined().count().max(1) as f64
        })
    }
}

fn pairs_of(sample: &Sample) -> Vec<Pair> {
    (sample.iter())
        .map(|(&(coverage, methylated), [a, b])| Pair {
            methylated,
            coverage,
            sites: a + b,
        })
        .collect()
}

fn excess(calls: &Calls, sample: &Sample) -> [f64; 3] {
    let mut truth = Outcomes::default();
    for (&sites_by_state, &call) in sample.values().zip(&calls.methylated) {
        truth.add(sites_by_state, call);
    }
    let truth = truth.allocation();
    std::array::from_fn(|rate| calls.allocation[rate] - truth[rate])
}

fn resample_sites(pairs: &[Pair], generator: &mut Generator) -> Vec<Pair> {
    let sites = total(pairs, |_| 1.0);
    let drawn = multinomial(sites, pairs.iter().map(|pair| pair.sites), sites, generator);
    (pairs.iter().zip(drawn))
        .filter(|&(_, sites)| sites > 0.0)
        .map(|(&pair, sites)| Pair { sites, ..pair })
        .collect()
}

/// Draws each site's state from its posterior.
fn draw_states(pairs: &[Pair], mixture: &Mixture, generator: &mut Generator) -> Sample {
    let draw = |(pair, odds): (&Pair, f64)| {
        let methylated = binomial(pair.sites, logistic(odds), generator);
        (
            (pair.coverage, pair.methylated),
            [methylated, pair.sites - methylated],
        )
    };
    pairs
        .iter()
        .zip(States::of(mixture).log_odds(mixture, pairs))
        .map(draw)
        .collect()
}

/// `pairs` are in order of coverage.
fn draw_from_model(pairs: &[Pair], mixture: &Mixture, generator: &mut Generator) -> Sample {
    let components = mixture.components(deepest(pairs));
    let mut sample = Sample::new();
    for alike in pairs.chunk_by(|a, b| a.coverage == b.coverage) {
        let (coverage, sites) = (alike[0].coverage, total(alike, |_| 1.0));
        let methylated = binomial(sites, mixture.proportion(), generator);
        for (state, sites) in [methylated, sites - methylated].into_iter().enumerate() {
            let mut add =
                |count, sites| sample.entry((coverage, count)).or_default()[state] += sites;
            // One draw for each possible count or for each site, whichever are fewer.
            if sites > f64::from(coverage) {
                let chance = |count: u32| {
                    let ways = ln_binomial(coverage.into(), count.into());
                    (ways + components[state].term(count, coverage).value).exp()
                };
                let drawn = multinomial(sites, (0..=coverage).map(chance), 1.0, generator);
                for (count, sites) in (0..).zip(drawn).filter(|&(_, sites)| sites > 0.0) {
                    add(count, sites);
                }
            } else {
                let (rate, spread) = (mixture.rates()[state], mixture.spreads()[state]);
                let levels = Beta::new(rate / spread, (1.0 - rate) / spread)
                    .ok()
                    .filter(|_| spread > 0.0);
                for _ in 0..sites as u64 {
                    let level = levels.map_or(rate, |levels| levels.sample(generator));
                    add(binomial(coverage.into(), level, generator) as u32, 1.0);
                }
            }
        }
    }
    sample
}

fn binomial(trials: f64, chance: f64, generator: &mut Generator) -> f64 {
    checkpoint();
    let law = Binomial::new(trials as u64, chance.clamp(0.0, 1.0));
    law.expect("a chance is a number").sample(generator) as f64
}

/// Shares `trials` among cells whose `weights` sum to `weight_left`.
fn multinomial(
    mut trials: f64,
    weights: impl Iterator<Item = f64>,
    mut weight_left: f64,
    generator: &mut Generator,
) -> Vec<f64> {
    let draw = |weight: f64| {
        let chance = if weight < weight_left {
            weight / weight_left
        } else {
            1.0
        };
        let drawn = binomial(trials, chance, generator);
        (trials, weight_left) = (trials - drawn, weight_left - weight);
        drawn
    };
    weights.map(draw).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_ways_of_drawing_have_the_models_moments() {
        let mixture = Mixture([2.0, -2.0, 1.0, f64::ln(0.25), f64::NEG_INFINITY]);
        for (coverage, sites) in [(20, 20_000.0), (30_000, 20_000.0)] {
            let pairs = [Pair {
                methylated: 0,
                coverage,
                sites,
            }];
            let sample = draw_from_model(&pairs, &mixture, &mut Stream::new(1, 0).generator());
            let (n, rate) = (f64::from(coverage), logistic(2.0));
            let moment = |power| -> f64 {
                let deviation = |count: u32| (f64::from(count) / n - rate).powi(power);
                sample
                    .iter()
                    .map(|(&(_, count), sites)| sites[0] * deviation(count))
                    .sum()
            };
            let variance = rate * (1.0 - rate) * (1.0 + (n - 1.0) * 0.2) / n;
            assert_eq!(sample.values().flatten().sum::<f64>(), sites);
            assert!((moment(0) / sites - logistic(1.0)).abs() < 0.01);
            assert!((moment(1) / moment(0)).abs() < 0.005);
            assert!((moment(2) / moment(0) / variance - 1.0).abs() < 0.08);
        }
    }
}
