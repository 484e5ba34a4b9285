//! Which sites share a null law, and the average law of such a class.
//!
//! The law of a statistic of raw values varies little between sites with the same group sizes, and
//! that of a rank statistic not at all. Missing values and ties change it, so they set the class.

use super::site::{Design, Site};
use crate::resample::{Pool, PoolDraw, SharedEffort, Urn};

/// Group sizes are alike if their reciprocals, times this, round to the same number. That parts
/// every size up to 10, and keeps laws in a class within a factor of about 2 at 1e-10.
const SIZE_RESOLUTION: f64 = 100.0;

/// The chances that two of a site's values are equal at which a class ends. Beyond the last, a
/// site gets its own law.
const TIE_LIMITS: [f64; 3] = [0.05, 0.15, 0.3];
const TIE_LIMITS_FOR_RANKS: [f64; 3] = [0.005, 0.04, 0.12];

/// A run of so many sites pays for one unit of effort; a smaller one gets it all the same.
const SITES_PER_UNIT: f64 = 350_000.0;
/// Fewer samples than this make a statistic cheap, and buy up to so many times the units.
const FEW_SAMPLES: f64 = 200.0;
const MOST_FOR_FEW: f64 = 3.0;
/// The units that even the smallest class gets.
const LEAST_UNITS: f64 = 0.15;

/// The sites that share one law.
pub struct Class<'a> {
    /// The number that their test gave them.
    pub number: u64,
    /// A sample of them, which finds the law.
    pub sites: &'a [Site],
    /// The statistics of them all, in ascending order.
    pub observed: &'a [f64],
    /// How many sites the whole run has.
    pub run_size: usize,
    pub min_p: f64,
}

impl Class<'_> {
    /// A unit is about 75,000 statistics, if the law is needed down to 1e-12.
    pub fn effort(&self) -> SharedEffort {
        let share = self.observed.len() as f64 / self.run_size as f64;
        let least = (FEW_SAMPLES / self.sites[0].values.len() as f64).clamp(1.0, MOST_FOR_FEW);
        let units = (share * (self.run_size as f64 / SITES_PER_UNIT).max(least)).max(LEAST_UNITS);
        SharedEffort {
            min_p: self.min_p,
            enumerate_at_most: 50_000.0,
            draws: (30_000.0 * units) as usize,
            first_chains: (450.0 * units) as usize,
            fewest_chains: (40.0 + 50.0 * units) as usize,
        }
    }
}

pub fn class_of(site: &Site, design: &Design, takes_ranks: bool) -> Option<u64> {
    let limits = if takes_ranks {
        TIE_LIMITS_FOR_RANKS
    } else {
        TIE_LIMITS
    };
    // Ranks are taken over all strata, so their law depends on how the strata share them.
    if takes_ranks && site.strata.len() > 1 {
        return None;
    }
    let chance = chance_of_tie(site);
    let ties = limits.iter().position(|&limit| chance < limit)?;
    let (observed, complete) = (site.compared_sizes(), design.compared_sizes());
    let loss = |group: usize| {
        let reciprocal = |sizes: [usize; 2]| (sizes[group] as f64).recip();
        (SIZE_RESOLUTION * (reciprocal(observed) - reciprocal(complete))).round() as u64
    };
    Some(loss(0) << 16 | loss(1) << 8 | ties as u64)
}

fn chance_of_tie(site: &Site) -> f64 {
    let is_tied = |a: &u32, b: &u32| site.values[*a as usize] == site.values[*b as usize];
    let pairs = |count: usize| count * (count - 1);
    let tied: usize = site
        .order
        .chunk_by(is_tied)
        .map(|tie| pairs(tie.len()))
        .sum();
    tied as f64 / pairs(site.values.len()) as f64
}

/// The relabellings of some sites.
pub struct Labellings {
    pub pool: Pool,
    /// For each site, where each sample of its urn is among its values.
    positions: Vec<Vec<u32>>,
}

impl Labellings {
    pub fn of(sites: &[Site], takes_ranks: bool) -> Self {
        let (mut urns, positions): (Vec<_>, _) = sites.iter().map(urn_of).unzip();
        // Such sites are all the same to a rank test, and the law of one can be enumerated.
        let is_plain = |urn: &Urn<2>| !urn.has_ties() && urn.has_strata_of(&urns[0]);
        if takes_ranks && urns.iter().all(is_plain) {
            urns.truncate(1);
        }
        Self {
            pool: Pool(urns),
            positions,
        }
    }

    /// The labels of `draw`, in the order of its site's values.
    pub fn write(&self, draw: &PoolDraw, is_case: &mut Vec<bool>) {
        let positions = &self.positions[draw.site];
        is_case.resize(positions.len(), false);
        for (&position, &label) in positions.iter().zip(&draw.selection.is_case) {
            is_case[position as usize] = label;
        }
    }
}

fn urn_of(site: &Site) -> (Urn<2>, Vec<u32>) {
    let mut positions = site.order.to_vec();
    positions.sort_by_cached_key(|&i| site.strata.partition_point(|s| s.end <= i as usize));
    let value = |sample: usize| site.values[positions[sample] as usize];
    let is_tied = |sample: usize| value(sample) == value(sample - 1);
    let urn = Pool::urn(&site.stratum_sizes().collect::<Vec<_>>(), is_tied);
    (urn, positions)
}
