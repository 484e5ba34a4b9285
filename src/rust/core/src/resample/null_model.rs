//! The ways of drawing data under a null hypothesis.

use std::ops::Range;

use rand::Rng;
use rand::seq::SliceRandom;
use rand_distr::StandardNormal;

use super::Generator;

pub trait NullModel: Sync {
    type Draw: Clone + Send + Sync;

    /// Storage for a draw.
    fn new_draw(&self) -> Self::Draw;

    /// Overwrites `draw` with one that depends on `generator` alone.
    fn redraw(&self, draw: &mut Self::Draw, generator: &mut Generator);

    /// Takes a random step that is reversible under the null law. `step`, in (0, 1], is roughly
    /// one minus the correlation of the draw before and after.
    fn nudge(&self, draw: &mut Self::Draw, step: f64, generator: &mut Generator);

    /// How many equally likely draws there are; infinite if they cannot be listed.
    fn outcomes(&self) -> f64 {
        f64::INFINITY
    }

    /// How many draws the list of all outcomes has. One draw may stand for several.
    fn listed(&self) -> f64 {
        self.outcomes()
    }

    fn first_listed(&self) -> Self::Draw {
        self.new_draw()
    }

    /// Steps to the next draw of the list, or says false at its end.
    fn next_listed(&self, _: &mut Self::Draw) -> bool {
        false
    }

    /// The logarithm of how many outcomes a listed draw stands for.
    fn ln_weight(&self, _: &Self::Draw) -> f64 {
        0.0
    }
}

/// Permutes labels (case or control, a litter's number) within strata.
pub struct Relabelling<'a, Label> {
    pub labels: &'a [Label],
    /// Consecutive ranges that cover the labels.
    pub strata: &'a [Range<usize>],
}

impl<Label: Copy + Ord> Relabelling<'_, Label> {
    /// A position and another of its stratum, which may be the same.
    fn random_pair(&self, generator: &mut Generator) -> (usize, usize) {
        let first = generator.random_range(0..self.labels.len());
        let stratum = self.strata.partition_point(|stratum| stratum.end <= first);
        (first, generator.random_range(self.strata[stratum].clone()))
    }
}

impl<Label: Copy + Ord + Send + Sync> NullModel for Relabelling<'_, Label> {
    type Draw = Vec<Label>;

    fn new_draw(&self) -> Vec<Label> {
        self.labels.to_vec()
    }

    fn redraw(&self, draw: &mut Vec<Label>, generator: &mut Generator) {
        draw.copy_from_slice(self.labels);
        for stratum in self.strata {
            draw[stratum.clone()].shuffle(generator);
        }
    }

    /// Swaps unlike labels. Every relabelling has as many unlike pairs, so this is symmetric.
    fn nudge(&self, draw: &mut Vec<Label>, step: f64, generator: &mut Generator) {
        let most = step * draw.len() as f64 / 2.0;
        let mut swaps = 1 + (most * generator.random::<f64>()) as usize;
        while swaps > 0 {
            let (first, second) = self.random_pair(generator);
            swaps -= usize::from(draw[first] != draw[second]);
            draw.swap(first, second);
        }
    }

    /// The product of the strata's multinomial coefficients.
    fn outcomes(&self) -> f64 {
        let sorted = self.first_listed();
        let mut count = 1.0;
        for stratum in self.strata {
            let runs = sorted[stratum.clone()].chunk_by(|a, b| a == b);
            for (placed, alike) in runs.flat_map(|run| 1..=run.len()).enumerate() {
                count = count * (placed + 1) as f64 / alike as f64;
            }
        }
        count
    }

    /// The first relabelling in dictionary order.
    fn first_listed(&self) -> Vec<Label> {
        let mut labels = self.labels.to_vec();
        for stratum in self.strata {
            labels[stratum.clone()].sort_unstable();
        }
        labels
    }

    /// Counts like an odometer whose wheels are the strata.
    fn next_listed(&self, labels: &mut Vec<Label>) -> bool {
        (self.strata.iter()).any(|stratum| next_permutation(&mut labels[stratum.clone()]))
    }
}

/// Steps to the next arrangement in dictionary order, or wraps round to the first and says false.
fn next_permutation<Label: Copy + Ord>(labels: &mut [Label]) -> bool {
    let Some(pivot) = labels.windows(2).rposition(|pair| pair[0] < pair[1]) else {
        labels.reverse();
        return false;
    };
    let (head, rest) = labels.split_at_mut(pivot + 1);
    rest.reverse();
    let successor = rest.partition_point(|&label| label <= head[pivot]);
    std::mem::swap(&mut head[pivot], &mut rest[successor]);
    true
}

/// Independent standard normal values, which the statistic gives their covariance.
pub struct NormalDraws {
    pub dimension: usize,
}

impl NullModel for NormalDraws {
    type Draw = Vec<f64>;

    fn new_draw(&self) -> Vec<f64> {
        vec![0.0; self.dimension]
    }

    fn redraw(&self, draw: &mut Vec<f64>, generator: &mut Generator) {
        draw.fill_with(|| generator.sample(StandardNormal));
    }

    fn nudge(&self, draw: &mut Vec<f64>, step: f64, generator: &mut Generator) {
        let correlation = 1.0 - (2.0 * step * generator.random::<f64>()).min(1.0);
        let noise = (1.0 - correlation * correlation).sqrt();
        for z in draw {
            *z = correlation * *z + noise * generator.sample::<f64, _>(StandardNormal);
        }
    }
}
