//! A few weighted nodes that stand in for a group of any size.
//!
//! The sorted values are cut into bins, smallest at the ends, where single values can sway a fit.
//! Each bin gives two nodes with its mean and variance. A bin of one or two values is exact.

use std::ops::Range;

use crate::numeric::scale::sum_of;
use crate::plemt::Features;

pub const MAX_BINS: usize = 32;
/// A pass can afford so many pairs of bins, if that makes the nodes the values themselves.
const MAX_EXACT_BLOCKS: usize = 100;

/// Whether groups of these sizes are left as they are.
pub fn are_exact(sizes: [usize; 2]) -> bool {
    let [first, second] = sizes.map(|size| size.div_ceil(2));
    first.max(second) <= MAX_BINS && first * second <= MAX_EXACT_BLOCKS
}

/// Larger groups can afford more bins, as their time goes on passes over all values.
fn coarse_bins(size: usize) -> usize {
    match size {
        ..=80 => 6,
        81..=250 => 8,
        _ => 10,
    }
}

/// Two nodes, with `T` a number or a vector of them.
#[derive(Default, Clone, Copy)]
pub struct Bin<T> {
    /// The whitened features of each node.
    pub nodes: [[T; 2]; 2],
    /// How many values each node stands for.
    pub weight: T,
}

/// One group.
#[derive(Default, Clone)]
pub struct Nodes {
    pub bins: [Bin<f32>; MAX_BINS],
    pub bin_count: usize,
}

impl Nodes {
    /// The group's sum of each feature.
    pub fn totals(&self) -> [f32; 2] {
        let mut totals = [0.0; 2];
        for Bin {
            nodes: [low, high],
            weight,
        } in &self.bins[..self.bin_count]
        {
            totals = [0, 1].map(|i| totals[i] + weight * (low[i] + high[i]));
        }
        totals
    }
}

/// Compresses the groups on one side, which are mostly of one size.
#[derive(Default)]
pub struct Binning {
    /// The rank at which each bin ends.
    ends: Vec<usize>,
    is_exact: bool,
    /// The same for a group with a spike.
    around_spike: Vec<usize>,
}

impl Binning {
    /// `places` are the group's on the features' curve, in ascending order.
    pub fn compress(&mut self, features: &Features, places: &[f64], is_exact: bool) -> Nodes {
        if self.ends.last() != Some(&places.len()) || self.is_exact != is_exact {
            self.is_exact = is_exact;
            self.cut(places.len());
        }
        let (mut nodes, mut start) = (Nodes::default(), 0);
        let ends = match spike(places).filter(|_| !is_exact) {
            Some(tied) => self.cut_around(tied),
            None => &self.ends,
        };
        for (bin, &end) in nodes.bins.iter_mut().zip(ends) {
            let [low, high] = two_points(&places[start..end]);
            let ([a, b], [c, d]) = (features.at(low), features.at(high));
            bin.nodes = [[a as f32, b as f32], [c as f32, d as f32]];
            bin.weight = 0.5 * (end - start) as f32;
            start = end;
        }
        nodes.bin_count = ends.len();
        nodes
    }

    fn cut(&mut self, size: usize) {
        let bins = coarse_bins(size);
        self.ends.clear();
        if self.is_exact || size <= 2 * bins {
            self.ends.extend((2..size).step_by(2));
        } else {
            // Two values at either end, and then sizes that grow about geometrically.
            let half = bins / 2;
            let growth = (size as f64 / (2 * bins) as f64).powf(((half - 1) as f64).recip());
            let depth =
                |bin: usize| (2.0 * bin as f64 * growth.powi(bin as i32 - 1) + 0.5) as usize;
            self.ends.extend((1..half).map(depth));
            self.ends.push(size / 2);
            self.ends
                .extend((1..half).rev().map(|bin| size - depth(bin)));
        }
        self.ends.push(size);
    }

    /// Gives the `tied` ranks a bin of their own. Any bins that this frees go to halve the largest.
    fn cut_around(&mut self, tied: Range<usize>) -> &[usize] {
        let ends = &mut self.around_spike;
        ends.clear();
        ends.push(0);
        ends.extend(self.ends.iter().filter(|&&end| end < tied.start));
        ends.extend([tied.start, tied.end]);
        ends.extend(self.ends.iter().filter(|&&end| end > tied.end));
        ends.dedup();
        while ends.len() <= self.ends.len() + 1 {
            let size = |bin: usize| {
                if ends[bin] == tied.end {
                    0
                } else {
                    ends[bin] - ends[bin - 1]
                }
            };
            let largest = (1..ends.len()).max_by_key(|&bin| size(bin));
            let Some(bin) = largest.filter(|&bin| size(bin) > 2) else {
                break;
            };
            let middle = ends[bin - 1] + (size(bin) / 2).next_multiple_of(2);
            ends.insert(bin, middle);
        }
        &ends[1..]
    }
}

/// The ranks of a value that fills at least a quarter of the sorted group, if there is one. A tilt
/// can single such a value out, which it could not if a bin blurred it with its neighbours.
fn spike(sorted: &[f64]) -> Option<Range<usize>> {
    let probe = |eighth: usize| sorted[eighth * (sorted.len() - 1) / 8];
    let tied = (0..8).filter(|&i| probe(i) == probe(i + 1)).map(|i| {
        sorted.partition_point(|&x| x < probe(i))..sorted.partition_point(|&x| x <= probe(i))
    });
    tied.max_by_key(Range::len)
        .filter(|tied| 4 * tied.len() >= sorted.len())
}

#[inline]
fn two_points(sorted: &[f64]) -> [f64; 2] {
    if sorted.len() <= 2 {
        return [sorted[0], sorted[sorted.len() - 1]];
    }
    let share = (sorted.len() as f64).recip();
    let mean = sum_of(sorted, |x| x) * share;
    let sd = (sum_of(sorted, |x| (x - mean).powi(2)) * share).sqrt();
    [mean - sd, mean + sd]
}
