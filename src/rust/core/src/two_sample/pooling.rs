//! Which sites share a null law, and the average law of such a class.
//!
//! The law of a statistic of raw values varies little between sites with the same group sizes, and
//! that of a rank statistic not at all. Missing values and ties change it, so they set the class.

use super::design::Design;
use super::site::Site;
use crate::resample::{NullModel, Pool, PoolDraw, Queue, Tail, Urn, policy};

/// Group sizes are alike if their reciprocals, times this, round to the same number. That parts
/// every size up to 10, and keeps laws in a class within a factor of about 2 at 1e-10.
const SIZE_RESOLUTION: f64 = 100.0;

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

pub fn class_of(site: &Site, design: &Design, takes_ranks: bool) -> Option<u64> {
    // Ranks are taken over all strata, so their law depends on how the strata share them.
    if takes_ranks && site.strata.len() > 1 {
        return None;
    }
    let ties = policy::tie_class(chance_of_tie(site), takes_ranks, || {
        distinct_labellings(site)
    })?;
    let (observed, complete) = (site.compared_sizes(), design.compared_sizes());
    let loss = |group: usize| {
        let reciprocal = |sizes: [usize; 2]| (sizes[group] as f64).recip();
        (SIZE_RESOLUTION * (reciprocal(observed) - reciprocal(complete))).round() as u64
    };
    Some(
        loss(0) << 16
            | loss(1) << 8
            | u64::from(site.is_awkward() && !takes_ranks) << 7
            | ties as u64,
    )
}

fn chance_of_tie(site: &Site) -> f64 {
    let sorted = &site.tested().sorted;
    let pairs = |count: usize| count * (count - 1);
    let tied: usize = sorted
        .chunk_by(|a, b| a == b)
        .map(|tie| pairs(tie.len()))
        .sum();
    tied as f64 / pairs(sorted.len()) as f64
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

    /// The pool's null law, for `statistics` that take up to `size` draws at a time.
    pub fn in_batches<'a>(&'a self, size: usize, statistics: Statistics<'a>) -> Tail<'a, Pool> {
        Tail::in_batches(&self.pool, size, move || {
            Box::new(Batch {
                labellings: self,
                statistics,
                draws: vec![(0, Vec::new()); size],
                waiting: 0,
            })
        })
    }
}

/// The statistics of some draws, each of which is a site's number and its labels.
type Statistics<'a> = &'a (dyn Fn(&[(usize, Vec<bool>)]) -> Vec<f64> + Sync);

struct Batch<'a> {
    labellings: &'a Labellings,
    statistics: Statistics<'a>,
    draws: Vec<(usize, Vec<bool>)>,
    waiting: usize,
}

impl Queue<PoolDraw> for Batch<'_> {
    fn push(&mut self, draw: &PoolDraw, _: f64, values: &mut Vec<f64>) {
        let (site, is_case) = &mut self.draws[self.waiting];
        *site = draw.site;
        self.labellings.write(draw, is_case);
        self.waiting += 1;
        if self.waiting == self.draws.len() {
            self.flush(values);
        }
    }

    fn flush(&mut self, values: &mut Vec<f64>) {
        values.extend((self.statistics)(&self.draws[..self.waiting]));
        self.waiting = 0;
    }
}

fn distinct_labellings(site: &Site) -> f64 {
    urn_with(site, |strata, is_tied| {
        Urn::new(
            vec![[]; site.values().len()],
            strata.iter().copied(),
            is_tied,
        )
    })
    .0
    .listed()
}

fn urn_of(site: &Site) -> (Urn<2>, Vec<u32>) {
    urn_with(site, |strata, is_tied| Pool::urn(strata, is_tied))
}

/// What `build` makes of the strata's sizes and the ties, and where each of its samples is.
fn urn_with<const N: usize>(
    site: &Site,
    build: impl FnOnce(&[(usize, usize)], &dyn Fn(usize) -> bool) -> Urn<N>,
) -> (Urn<N>, Vec<u32>) {
    let stratum_of = site.stratum_numbers();
    let mut positions = site.tested().order.to_vec();
    positions.sort_by_key(|&i| stratum_of[i as usize]);
    let value = |sample: usize| site.values()[positions[sample] as usize];
    let is_tied = |sample: usize| value(sample) == value(sample - 1);
    let urn = build(&site.stratum_sizes().collect::<Vec<_>>(), &is_tied);
    (urn, positions)
}
