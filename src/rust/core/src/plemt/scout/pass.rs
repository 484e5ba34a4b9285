//! `G` with its derivatives on the nodes, for another site in each lane.

use super::nodes::{Bin, MAX_BINS, Nodes};
use crate::numeric::lockstep::{Expansions, Mask, Vectors, set_all};
use crate::numeric::simd::Simd;
use crate::numeric::single::Singles;

/// Scores are clamped this far from the middle of the groups' overlap.
const MAX_SCORE: f32 = 40.0;
/// The least product of four chances that singles hold to full precision.
const LEAST_PRODUCT: f32 = 1e-34;

/// Each lane's controls and cases.
pub struct Sides<S: Simd> {
    simd: S,
    bins: [[Bin<Singles<S>>; MAX_BINS]; 2],
    /// The most bins that any lane needs.
    counts: [usize; 2],
    /// `4 / n`.
    pair_weight: Singles<S>,
    /// Working space.
    scored: [[[Scored<S>; 2]; MAX_BINS]; 2],
    tallies: [[Tally<S>; 2]; MAX_BINS],
    products: [Singles<S>; MAX_BINS],
}

#[derive(Clone, Copy)]
struct Scored<S: Simd> {
    /// `exp(s)`, and before that the predictor `t`.
    ratio: Singles<S>,
    /// `ds/dt`.
    posterior: Singles<S>,
    /// The node's weight times the gradient of `s`.
    slopes: Vectors<S, 3>,
}

/// Over a node's pairs, the weighted sums of `p`, the chance of the opposite order, and `p (1 -
/// p)`.
#[derive(Clone, Copy)]
struct Tally<S: Simd> {
    swapped: Singles<S>,
    variance: Singles<S>,
}

/// What a pass finds besides the expansion of `G`.
#[derive(Clone, Copy)]
pub struct Posteriors<S: Simd> {
    /// `W`, their sum over the cases, and its gradient.
    pub total: Singles<S>,
    pub gradient: Vectors<S, 3>,
    pub lowest_predictor: Singles<S>,
}

pub struct Pass<S: Simd> {
    pub expansions: Expansions<S, 3>,
    pub posteriors: Posteriors<S>,
    /// Where some pairs lose too much for singles, so that the value is too high.
    pub overflowed: Mask<S>,
}

impl<S: Simd> Sides<S> {
    #[inline(always)]
    pub fn new(simd: S, counts: [usize; 2]) -> Self {
        let zero = Singles::zero(simd);
        let (nodes, weight) = ([[zero; 2]; 2], zero);
        let scored = Scored {
            ratio: zero,
            posterior: zero,
            slopes: [zero; 3],
        };
        Self {
            simd,
            bins: [[Bin { nodes, weight }; MAX_BINS]; 2],
            counts,
            pair_weight: zero,
            scored: [[[scored; 2]; MAX_BINS]; 2],
            tallies: [[Tally::new(zero); 2]; MAX_BINS],
            products: [zero; MAX_BINS],
        }
    }

    #[inline(always)]
    pub fn load(&mut self, lane: Mask<S>, groups: &[Nodes; 2], samples: usize) {
        for ((bins, group), count) in self.bins.iter_mut().zip(groups).zip(self.counts) {
            for (index, bin) in bins[..count].iter_mut().enumerate() {
                // A lane with fewer bins than others repeats its last, without weight.
                let new = &group.bins[index.min(group.bin_count - 1)];
                bin.weight.set(
                    lane,
                    if index < group.bin_count {
                        new.weight
                    } else {
                        0.0
                    },
                );
                for (node, new) in bin.nodes.iter_mut().zip(new.nodes) {
                    node[0].set(lane, new[0]);
                    node[1].set(lane, new[1]);
                }
            }
        }
        self.pair_weight.set(lane, 4.0 / samples as f32);
    }

    /// At `theta = (eta, beta)`. The score `s` is `softplus(t)`, but `t` in the `plain` lanes.
    #[inline(always)]
    pub fn expand(&mut self, theta: &Vectors<S, 3>, plain: Mask<S>) -> Pass<S> {
        let mut posteriors = self.score(theta, plain);
        let zero = Singles::zero(self.simd);
        let (mut sums, mut least) = (Expansions::zero(self.simd), zero + 1.0);
        let ([controls, cases], [of_controls, of_cases]) = (&self.bins, &self.scored);
        let cases = &cases[..self.counts[1]];
        self.tallies[..cases.len()].fill([Tally::new(zero); 2]);

        for (control, own) in controls[..self.counts[0]].iter().zip(of_controls) {
            let (mut tallies, mut cross) = ([Tally::new(zero); 2], [[zero; 3]; 2]);
            let (ratios, weight) = ([own[0].ratio, own[1].ratio], control.weight);
            let partners = cases.iter().zip(of_cases).zip(&mut self.tallies);
            for (((case, other), theirs), product) in partners.zip(&mut self.products) {
                let (mut updated, mut kept) = (*theirs, [[zero; 2]; 2]);
                for (u, v) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                    let chance = other[v].ratio / (ratios[u] + other[v].ratio);
                    let pair = Tally {
                        swapped: 1.0 - chance,
                        variance: chance.less_product(chance, chance),
                    };
                    tallies[u].add(case.weight, &pair);
                    updated[v].add(weight, &pair);
                    for (total, &slope) in cross[u].iter_mut().zip(&other[v].slopes) {
                        *total = pair.variance.mul_add(slope, *total);
                    }
                    kept[u][v] = chance;
                }
                *theirs = updated;
                *product = (kept[0][0] * kept[0][1]) * (kept[1][0] * kept[1][1]);
            }
            // The four pairs of two bins have one weight, and so share a logarithm.
            let mut logs = zero;
            for (case, &product) in cases.iter().zip(&self.products) {
                least = least.min(product);
                logs = (product * 16.0).quick_ln().mul_add(case.weight, logs);
            }
            sums.value = logs.mul_add(control.weight, sums.value);
            for u in 0..2 {
                let Tally { swapped, variance } = tallies[u];
                own[u].add_to(&mut sums, control.nodes[u], -swapped, variance);
                for (i, j) in LOWER_TRIANGLE {
                    let entry = sums.curvature[i][j].less_product(own[u].slopes[i], cross[u][j]);
                    sums.curvature[i][j] = entry.less_product(own[u].slopes[j], cross[u][i]);
                }
            }
        }

        for ((case, own), tallies) in cases.iter().zip(of_cases).zip(&self.tallies) {
            for v in 0..2 {
                let Tally { swapped, variance } = tallies[v];
                own[v].add_to(&mut sums, case.nodes[v], swapped, variance);
                posteriors.total = posteriors.total + own[v].slopes[0];
                for (total, &slope) in posteriors.gradient.iter_mut().zip(&own[v].slopes) {
                    *total = slope.mul_add(1.0 - own[v].posterior, *total);
                }
            }
        }
        sums.value = sums.value * self.pair_weight;
        for (i, j) in LOWER_TRIANGLE {
            sums.curvature[i][j] = sums.curvature[i][j] * self.pair_weight;
        }
        for slope in &mut sums.gradient {
            *slope = *slope * self.pair_weight;
        }
        Pass {
            expansions: sums,
            posteriors,
            overflowed: !least.above(LEAST_PRODUCT),
        }
    }

    /// Scores every node, and begins the posteriors.
    #[inline(always)]
    fn score(&mut self, theta: &Vectors<S, 3>, plain: Mask<S>) -> Posteriors<S> {
        let zero = Singles::zero(self.simd);
        let (mut lowest, mut highest) = ([zero + f32::MAX; 2], [zero - f32::MAX; 2]);
        for side in 0..2 {
            let (mut low, mut high) = (lowest[side], highest[side]);
            let bins = &self.bins[side][..self.counts[side]];
            for (bin, scored) in bins.iter().zip(&mut self.scored[side]) {
                for (k, scored) in bin.nodes.iter().zip(scored) {
                    scored.ratio = k[1].mul_add(theta[2], k[0].mul_add(theta[1], theta[0]));
                    (low, high) = (low.min(scored.ratio), high.max(scored.ratio));
                }
            }
            (lowest[side], highest[side]) = (low, high);
        }
        // A common factor keeps in range the ratios of the highest control and the lowest case.
        let least_score = plain.select(f32::MIN, 0.0);
        let middle = 0.5 * (highest[0].max(least_score) + lowest[1].max(least_score));
        let floor = plain.select(0.0, (-middle).clamp(-MAX_SCORE, 0.0).full_exp());
        for side in 0..2 {
            let bins = &self.bins[side][..self.counts[side]];
            for (bin, scored) in bins.iter().zip(&mut self.scored[side]) {
                for (k, scored) in bin.nodes.iter().zip(scored) {
                    let tilt = (scored.ratio - middle)
                        .clamp(-MAX_SCORE, MAX_SCORE)
                        .full_exp();
                    scored.ratio = tilt + floor;
                    scored.posterior = tilt / scored.ratio;
                    let slope = scored.posterior * bin.weight;
                    scored.slopes = [slope, slope * k[0], slope * k[1]];
                }
            }
        }
        Posteriors {
            total: zero,
            gradient: [zero; 3],
            lowest_predictor: lowest[0].min(lowest[1]),
        }
    }
}

const LOWER_TRIANGLE: [(usize, usize); 6] = [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2)];

impl<S: Simd> Tally<S> {
    #[inline(always)]
    fn new(zero: Singles<S>) -> Self {
        Self {
            swapped: zero,
            variance: zero,
        }
    }

    #[inline(always)]
    fn add(&mut self, weight: Singles<S>, pair: &Self) {
        self.swapped = pair.swapped.mul_add(weight, self.swapped);
        self.variance = pair.variance.mul_add(weight, self.variance);
    }
}

impl<S: Simd> Scored<S> {
    /// Adds the derivatives in this node's own predictor. A control's `swapped` is negative.
    #[inline(always)]
    fn add_to(
        &self,
        sums: &mut Expansions<S, 3>,
        k: Vectors<S, 2>,
        swapped: Singles<S>,
        variance: Singles<S>,
    ) {
        let bend = (variance + swapped).mul_add(self.posterior, -swapped);
        let bent = [bend, bend * k[0], bend * k[1]];
        for (total, slope) in sums.gradient.iter_mut().zip(self.slopes) {
            *total = slope.mul_add(swapped, *total);
        }
        for (i, j) in LOWER_TRIANGLE {
            sums.curvature[i][j] = self.slopes[i].mul_add(bent[j], sums.curvature[i][j]);
        }
    }
}

impl<S: Simd> Posteriors<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        let zero = Singles::zero(simd);
        Self {
            total: zero,
            gradient: [zero; 3],
            lowest_predictor: zero,
        }
    }

    #[inline(always)]
    pub fn set(&mut self, lanes: Mask<S>, new: &Self) {
        self.total.set(lanes, new.total);
        set_all(&mut self.gradient, lanes, &new.gradient);
        self.lowest_predictor.set(lanes, new.lowest_predictor);
    }
}
