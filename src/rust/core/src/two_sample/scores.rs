//! The rank transform: a law's quantiles in place of the values.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use statrs::distribution::{ContinuousCDF, Normal};

use super::values::Ranked;
use crate::parallel::checkpoint;

pub fn normal_quantile(p: f64) -> f64 {
    Normal::standard().inverse_cdf(p)
}

/// One law's scores for each sample size met so far, as quantiles cost more than a test does.
#[derive(Default)]
pub struct RankScores(Mutex<HashMap<usize, Arc<[f64]>>>);

impl RankScores {
    /// Tied values get the score of their mean rank.
    pub fn replace(&self, quantile: impl Fn(f64) -> f64, sorted: &mut [f64]) {
        let scores = self.of_sample(quantile, sorted.len());
        let mut below = 0;
        for tied in sorted.chunk_by_mut(|a, b| a == b) {
            tied.fill(scores[2 * below + tied.len() - 1]);
            below += tied.len();
        }
    }

    /// The normal scores of values in any order.
    pub fn normal(&self, values: Vec<f64>) -> Vec<f64> {
        let mut ranked = Ranked::new(values);
        self.replace(normal_quantile, &mut ranked.sorted);
        for (&position, &score) in ranked.order.iter().zip(&ranked.sorted) {
            ranked.values[position as usize] = score;
        }
        ranked.values
    }

    /// The normal scores of distinct values with this `order`.
    pub fn normal_by_order(&self, order: &[u32]) -> Vec<f64> {
        let (mut values, scores) = (
            vec![0.0; order.len()],
            self.of_sample(normal_quantile, order.len()),
        );
        for (&position, &score) in order.iter().zip(scores.iter().step_by(2)) {
            values[position as usize] = score;
        }
        values
    }

    /// Blom's scores of the ranks 1, 1.5, ..., `n`.
    pub fn of_sample(&self, quantile: impl Fn(f64) -> f64, n: usize) -> Arc<[f64]> {
        self.of_half_ranks(|rank| quantile((rank - 0.375) / (n as f64 + 0.25)), n)
    }

    /// The scores of the ranks 1, 1.5, ..., `n`.
    pub fn of_half_ranks(&self, of_rank: impl Fn(f64) -> f64, n: usize) -> Arc<[f64]> {
        let score = |half_steps: usize| {
            checkpoint();
            of_rank(1.0 + 0.5 * half_steps as f64)
        };
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let compute = || (0..2 * n - 1).map(score).collect();
        Arc::clone(known.entry(n).or_insert_with(compute))
    }
}
