//! Finds, in one pass over any number of sites, those at which the same samples stand out.
//!
//! A site's tail is its few highest or lowest samples, and the tail's key is the first of them in a
//! random order of all samples: a min-hash. Like tails tend to share a key, and keys are long
//! enough that unlike ones seldom do. So the sites of a rare subtype crowd under a few keys.

use rand::seq::SliceRandom;

use super::pool::greatest;
use super::site::{Site, score_matrix};
use super::whiten::{Whitener, row};
use crate::parallel::{self, checkpoint};
use crate::resample::{Stream, mix};
use crate::two_sample::Order;

const SHORTEST_TAIL: usize = 6;
/// Random orders for each length of tail.
const ORDERS: usize = 2;
/// How many sites the crowds give in all, and each of them. Few from each keeps the choice varied.
const CROWDED_SITES: usize = 4000;
const SITES_PER_CROWD: usize = 8;

struct Table {
    tail: usize,
    key_samples: usize,
    /// Each sample's place in the random order.
    places: Vec<usize>,
}

pub struct Sketch {
    tables: Vec<Table>,
    /// For each usable site in turn, each table's keys of the lower and the upper tail.
    pub keys: Vec<u32>,
}

impl Sketch {
    /// The tails grow by half, up to a quarter of the samples.
    pub fn new(samples: usize, sites: usize) -> Self {
        let tails = std::iter::successors(Some(SHORTEST_TAIL.min(samples / 2)), |tail| {
            Some(tail + tail / 2).filter(|&longer| longer <= samples / 4)
        });
        let table = |(index, tail): (usize, usize)| {
            let mut places: Vec<usize> = (0..samples).collect();
            places.shuffle(&mut Stream::new(1, index).generator());
            // By chance, no key is then expected more than once.
            let needed = (2.0 * sites as f64).ln() / (samples as f64 / tail as f64).ln();
            Table {
                tail,
                key_samples: (needed.round() as usize).clamp(3, tail),
                places,
            }
        };
        let tables: Vec<_> = tails
            .flat_map(|tail| [tail; ORDERS])
            .enumerate()
            .map(table)
            .collect();
        Self {
            keys: Vec::with_capacity(2 * tables.len() * sites),
            tables,
        }
    }

    pub fn keys_of(&self, sites: &[Site], whitener: &Whitener) -> Vec<u32> {
        let scales = &whitener.surprise_scales;
        let whitened = whitener.whiten(&score_matrix(sites, scales.len()));
        let (mut keys, mut order, mut surprises) = (Vec::new(), Order::default(), Vec::new());
        let mut bits = vec![0; scales.len().div_ceil(64)];
        for site in 0..sites.len() {
            surprises.clear();
            surprises.extend(
                row(&whitened, site)
                    .iter()
                    .zip(scales)
                    .map(|(x, s)| f64::from(x * s)),
            );
            order.sort(&surprises);
            for table in &self.tables {
                let tails = [&order[..table.tail], &order[order.len() - table.tail..]];
                keys.extend(tails.map(|tail| table.key(tail, &mut bits)));
            }
        }
        keys
    }

    /// Some sites of each of the largest crowds, by their places among the usable sites.
    pub fn crowded(&self) -> Vec<usize> {
        let width = 2 * self.tables.len();
        let in_table = |table: usize| -> Vec<usize> {
            checkpoint();
            let entries = self
                .keys
                .chunks_exact(width)
                .enumerate()
                .flat_map(|(site, keys)| {
                    [0, 1].map(|tail| u64::from(keys[2 * table + tail]) << 32 | site as u64)
                });
            let mut entries: Vec<u64> = entries.collect();
            entries.sort_unstable();
            let crowds: Vec<_> = entries
                .chunk_by(|a, b| a >> 32 == b >> 32)
                .filter(|c| c.len() > 2)
                .collect();
            let most = CROWDED_SITES / SITES_PER_CROWD / self.tables.len();
            let largest = greatest(crowds.len(), most, |crowd| crowds[crowd].len() as f64);
            let spaced = |crowd: usize| {
                crowds[crowd]
                    .iter()
                    .step_by(crowds[crowd].len().div_ceil(SITES_PER_CROWD))
            };
            largest
                .into_iter()
                .flat_map(spaced)
                .map(|&entry| entry as u32 as usize)
                .collect()
        };
        parallel::map(0..self.tables.len(), in_table).concat()
    }
}

impl Table {
    fn key(&self, tail: &[u32], bits: &mut [u64]) -> u32 {
        bits.fill(0);
        for place in tail.iter().map(|&sample| self.places[sample as usize]) {
            bits[place / 64] |= 1 << (place % 64);
        }
        let (mut hash, mut word) = (0, 0);
        for _ in 0..self.key_samples {
            while bits[word] == 0 {
                word += 1;
            }
            hash = mix(
                hash,
                (64 * word) as u64 + u64::from(bits[word].trailing_zeros()),
            );
            bits[word] &= bits[word] - 1;
        }
        hash as u32
    }
}
