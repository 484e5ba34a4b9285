//! The sites that the search holds in memory, whatever the size of the data.

use super::site::{Reading, Site};
use crate::block::Block;
use crate::error::Result;
use crate::parallel;

/// Data with no more usable sites than this are searched whole.
const TYPICAL_SITES: usize = 10_000;
const VARIABLE_SITES: usize = 2000;

pub struct Pool {
    pub reading: Reading,
    /// The first `typical` are a fair sample of the usable sites, and so is any start of those. The
    /// others were selected.
    pub sites: Vec<Site>,
    pub typical: usize,
    /// The position and the spread of every usable site.
    pub usable: Vec<(usize, f64)>,
}

impl Pool {
    pub fn new(reading: Reading) -> Self {
        Self {
            reading,
            sites: Vec::new(),
            typical: 0,
            usable: Vec::new(),
        }
    }

    pub fn everyone(&self) -> Vec<usize> {
        (0..self.reading.samples).collect()
    }

    /// Notes the block's usable sites, and holds those whose turn in the fair sample comes early.
    pub fn survey(&mut self, block: &Block) -> Result<()> {
        let reading = &self.reading;
        let spread = |(): &mut (), index, row: &[f64]| {
            Ok(reading.site(index, row)?.map(|site| (index, site.spread)))
        };
        let spreads: Result<Vec<_>> = block.map_rows(|| (), spread).into_iter().collect();
        let known = self.usable.len();
        self.usable.extend(spreads?.into_iter().flatten());
        let fresh = self.usable[known..].iter().map(|&(index, _)| index);
        let mut wanted: Vec<usize> = self
            .sites
            .iter()
            .map(|site| site.index)
            .chain(fresh)
            .collect();
        wanted.sort_unstable_by_key(|&index| turn(index));
        wanted.truncate(TYPICAL_SITES);
        let last_turn = wanted.last().map_or(0, |&index| turn(index));
        self.sites.retain(|site| turn(site.index) <= last_turn);
        self.collect(block, &wanted)?;
        self.sites.sort_unstable_by_key(|site| turn(site.index));
        self.typical = self.sites.len();
        Ok(())
    }

    pub fn is_whole(&self) -> bool {
        self.typical == self.usable.len()
    }

    /// The most variable sites and the `crowded` ones, less those that are held already.
    pub fn lacking(&self, mut crowded: Vec<usize>) -> Vec<usize> {
        let variable = greatest(self.usable.len(), VARIABLE_SITES, |i| self.usable[i].1);
        crowded.extend(variable.into_iter().map(|i| self.usable[i].0));
        let last_turn = turn(self.sites[self.typical - 1].index);
        crowded.retain(|&index| turn(index) > last_turn);
        crowded.sort_unstable();
        crowded.dedup();
        crowded
    }

    /// Holds those of the `wanted` sites that are in the block.
    pub fn collect(&mut self, block: &Block, wanted: &[usize]) -> Result<()> {
        let reading = &self.reading;
        let here = wanted.iter().filter(|index| block.sites().contains(index));
        for site in parallel::map(here, |&index| reading.scored(block, index..index + 1)) {
            self.sites.extend(site?);
        }
        Ok(())
    }
}

/// Multiples of the golden ratio, which spread evenly over any run of sites and any stride.
fn turn(index: usize) -> u64 {
    (index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// The `most` of `0..count` with the greatest `key`, in falling order; in a tie, the earlier first.
pub fn greatest(count: usize, most: usize, key: impl Fn(usize) -> f64) -> Vec<usize> {
    greatest_of((0..count).map(|i| (key(i), i)).collect(), most)
}

/// Not generic, so that the sort is compiled once.
fn greatest_of(mut keyed: Vec<(f64, usize)>, most: usize) -> Vec<usize> {
    let falling = |a: &(f64, usize), b: &(f64, usize)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
    if most < keyed.len() {
        keyed.select_nth_unstable_by(most, falling);
        keyed.truncate(most);
    }
    keyed.sort_unstable_by(falling);
    keyed.into_iter().map(|(_, i)| i).collect()
}
