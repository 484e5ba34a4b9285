//! The three scores of each rank: the normal score, its square, and the weight in the tail.

use std::ops::Range;

use super::shape::Tail;
use crate::two_sample::{RankScores, normal_quantile};

pub type Sums = [f64; 3];

#[derive(Default, Clone)]
pub struct Scores {
    pub of_rank: Vec<Sums>,
    pub totals: Sums,
    /// The ranks of each tie.
    pub ties: Vec<Range<usize>>,
    /// The share of each score's variance that averaging over ties has removed.
    pub lost_to_ties: Sums,
    /// The scores without ties or a tail, with their totals and their sums of squares about their
    /// means, for the latest number of values.
    plain: (Vec<Sums>, Sums, Sums),
}

impl Scores {
    /// The scores of `count` distinct values.
    pub fn assign(&mut self, known: &RankScores, count: usize, tail: Tail) {
        let (plain, totals, squares) = &mut self.plain;
        if plain.len() != count {
            let score = |rank| normal_quantile(rank / (count + 1) as f64);
            let normal = known.of_half_ranks(score, count);
            plain.clear();
            plain.extend(normal.iter().step_by(2).map(|&z| [z, z * z, 0.0]));
            *totals = sum(plain.iter().copied());
            *squares = squares_about(totals.map(|total| total / count as f64), plain);
        }
        self.of_rank.clone_from(plain);
        self.totals = [totals[0], totals[1], tail.size as f64];
        let (mut tail_squares, step) = (0.0, (tail.size as f64).recip());
        // Full weight for the outer half of the tail, fading to none at one and a half tails.
        for depth in 0..tail.size * 3 / 2 {
            let rank = if tail.is_low {
                depth
            } else {
                count - 1 - depth
            };
            let weight = (1.5 - (depth as f64 + 0.5) * step).min(1.0);
            (self.of_rank[rank][2], tail_squares) = (weight, tail_squares + weight * weight);
        }
        squares[2] = tail_squares - self.totals[2].powi(2) / count as f64;
    }

    /// Gives tied values the means of their scores.
    pub fn average_ties(&mut self, sorted: &[f64]) {
        let (mut lost, mut end) = ([0.0; 3], 0);
        self.ties.clear();
        while let Some(gap) = sorted[end..].windows(2).position(|pair| pair[0] == pair[1]) {
            let start = end + gap;
            end = start
                + sorted[start..]
                    .iter()
                    .take_while(|&&x| x == sorted[start])
                    .count();
            let (tie, each) = (
                &mut self.of_rank[start..end],
                ((end - start) as f64).recip(),
            );
            let mean = sum(tie.iter().copied()).map(|total| total * each);
            lost = sum([lost, squares_about(mean, tie)]);
            tie.fill(mean);
            self.ties.push(start..end);
        }
        self.lost_to_ties = [0, 1, 2].map(|j| lost[j] / self.plain.2[j].max(f64::MIN_POSITIVE));
    }

    /// For each rank, the lowest that is tied with it.
    pub fn lowest_ranks(&self) -> Vec<usize> {
        let mut ranks: Vec<usize> = (0..self.of_rank.len()).collect();
        (self.ties.iter()).for_each(|tie| ranks[tie.clone()].fill(tie.start));
        ranks
    }

    /// The cases' sums. `order` has the position of each rank.
    pub fn of_cases(&self, order: &[u32], is_case: &[bool]) -> Sums {
        // A mask, as a branch on the labels would be mispredicted half the time.
        let masked = |(scores, &position): (&Sums, &u32)| {
            let mask = u64::from(is_case[position as usize]).wrapping_neg();
            scores.map(|score| f64::from_bits(score.to_bits() & mask))
        };
        sum(self.of_rank.iter().zip(order).map(masked))
    }
}

#[inline]
fn sum(terms: impl IntoIterator<Item = Sums>) -> Sums {
    (terms.into_iter()).fold([0.0; 3], |a, b| [a[0] + b[0], a[1] + b[1], a[2] + b[2]])
}

fn squares_about(mean: Sums, scores: &[Sums]) -> Sums {
    sum(scores
        .iter()
        .map(|s| std::array::from_fn(|j| (s[j] - mean[j]).powi(2))))
}
