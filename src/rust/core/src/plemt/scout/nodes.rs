//! A few weighted nodes that stand in for a group of any size.
//!
//! The sorted values are cut into bins, smallest at the ends, where single values can sway a fit.
//! Each bin gives two nodes with its mean and variance. A bin of one or two values is exact.

use crate::numeric::scale::sum_of;
use crate::plemt::Features;

/// Larger groups can afford more bins, as their time goes on passes over all values.
pub const MAX_BINS: usize = 10;
const FEWEST_BINS: usize = 6;

fn most_bins(size: usize) -> usize {
    match size {
        ..=80 => FEWEST_BINS,
        81..=250 => 8,
        _ => MAX_BINS,
    }
}

/// Whether the nodes of a group of this size are its values.
pub fn is_exact(size: usize) -> bool {
    size <= 2 * FEWEST_BINS
}

/// Two nodes, with `T` a number or a vector of them.
#[derive(Default, Clone, Copy)]
pub struct Bin<T> {
    /// The whitened features of each node.
    pub nodes: [[T; 2]; 2],
    /// How many values each node stands for.
    pub weight: T,
}

/// One group. Its last bin is repeated, without weight, to fill the array.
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
}

impl Binning {
    /// `places` are the group's on the features' curve, in ascending order.
    pub fn compress(&mut self, features: &Features, places: &[f64]) -> Nodes {
        if self.ends.last() != Some(&places.len()) {
            self.cut(places.len());
        }
        let (mut nodes, mut start) = (Nodes::default(), 0);
        for (bin, &end) in nodes.bins.iter_mut().zip(&self.ends) {
            let [low, high] = two_points(&places[start..end]);
            let ([a, b], [c, d]) = (features.at(low), features.at(high));
            bin.nodes = [[a as f32, b as f32], [c as f32, d as f32]];
            bin.weight = 0.5 * (end - start) as f32;
            start = end;
        }
        nodes.bin_count = self.ends.len();
        let mut padding = nodes.bins[nodes.bin_count - 1];
        padding.weight = 0.0;
        nodes.bins[nodes.bin_count..].fill(padding);
        nodes
    }

    fn cut(&mut self, size: usize) {
        let bins = most_bins(size);
        self.ends.clear();
        if is_exact(size) {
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
