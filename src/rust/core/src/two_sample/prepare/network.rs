//! Sorts the sites of a bundle side by side, one in each lane.
//!
//! The keys are those of [`Order`]. Batcher's merge exchange (Knuth, The Art of Computer
//! Programming, Algorithm 5.2.2M) makes the same comparisons whatever they are.

use std::array::from_fn;

use crate::block::Cells;
use crate::numeric::simd::{Simd, WithSimd, dispatch};
use crate::numeric::single::LANES;
use crate::two_sample::order::Grid;
use crate::two_sample::values::Ranked;

/// More keys than this would leave the cache, and a site then fills the lanes by itself.
const MOST_SAMPLES: usize = 2048;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Keys([u32; LANES]);

#[derive(Default)]
pub struct Network {
    keys: Vec<Keys>,
    /// The comparisons that sort so many keys.
    pairs: Vec<[u16; 2]>,
}

impl Network {
    /// Whether it is quicker than sorting so many `sites` one by one.
    pub fn pays(samples: usize, sites: usize) -> bool {
        samples <= MOST_SAMPLES && 4 * sites >= LANES
    }

    /// `grids` cover each lane's range.
    pub fn sort(&mut self, bundle: &[Cells], grids: [Grid; LANES]) {
        if self.keys.len() != bundle.len() {
            self.keys = vec![Keys([0; LANES]); bundle.len()];
            self.pairs = merge_exchange(bundle.len());
        }
        dispatch(Sort(self, bundle, grids));
    }

    /// Gives their order to the observed values of one `lane` of the latest bundle.
    pub fn rank(&self, lane: usize, ranked: &mut Ranked) {
        let keys = || self.keys[..ranked.values.len()].iter().map(|k| k.0[lane]);
        let position_bits = self.position_bits();
        (ranked.order).set_positions(keys().map(|key| key & position_bits));
        ranked.follow_order();
        // Values that share a cell are still in the order of their positions.
        let neighbours = ranked.sorted.iter().zip(&ranked.sorted[1..]);
        if neighbours.fold(false, |any, (a, b)| any | (a > b)) {
            ranked.sort();
        }
    }

    #[inline(always)]
    fn position_bits(&self) -> u32 {
        self.keys.len().next_power_of_two() as u32 - 1
    }
}

struct Sort<'a>(&'a mut Network, &'a [Cells], [Grid; LANES]);

impl WithSimd for Sort<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self(network, bundle, grids) = self;
        let position_bits = network.position_bits();
        let (starts, scales) = (grids.map(|g| g.start), grids.map(|g| g.scale));
        let (keys, mut positions) = (&mut network.keys[..], [0; LANES]);
        for (Keys(keys), Cells(x)) in keys.iter_mut().zip(bundle) {
            for l in 0..LANES {
                let (start, scale) = (starts[l], scales[l]);
                let key = Grid { start, scale }.cell(x[l]) & !position_bits | positions[l];
                keys[l] = if x[l].is_nan() { u32::MAX } else { key };
                positions[l] += u32::from(!x[l].is_nan());
            }
        }
        for &[low, high] in &network.pairs {
            let (a, b) = (keys[usize::from(low)].0, keys[usize::from(high)].0);
            keys[usize::from(low)].0 = from_fn(|l| a[l].min(b[l]));
            keys[usize::from(high)].0 = from_fn(|l| a[l].max(b[l]));
        }
    }
}

fn merge_exchange(count: usize) -> Vec<[u16; 2]> {
    let (mut pairs, top) = (Vec::new(), count.next_power_of_two() / 2);
    for p in std::iter::successors(Some(top), |p| Some(p / 2)).take_while(|&p| p > 0) {
        let (mut q, mut r, mut distance) = (top, 0, p);
        loop {
            let lows = (0..count - distance).filter(|low| low & p == r);
            pairs.extend(lows.map(|low| [low as u16, (low + distance) as u16]));
            if q == p {
                break;
            }
            (distance, q, r) = (q - p, q / 2, p);
        }
    }
    pairs
}
