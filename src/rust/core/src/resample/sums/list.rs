//! Every draw from an urn, for a statistic of the cases' sums. No labels are written: a draw is
//! only how many of each group of tied samples are cases.

use super::OfSums;
use crate::numeric::simd::{Lanes, MAX_LANES, Simd, WithSimd, dispatch};
use crate::resample::Urn;

/// The statistic of each draw, and the logarithm of how many labellings it stands for.
pub fn list(urn: &Urn<3>, statistic: &impl OfSums) -> Vec<(f64, f64)> {
    // For each number of cases in the stratum so far, the draws that have it.
    let mut draws = vec![[0.0; 4]];
    for (ties, size, cases) in urn.tied_strata() {
        let (mut with_cases, mut left) = (vec![Vec::new(); cases + 1], size);
        with_cases[0] = draws;
        for (scores, count) in ties {
            left -= count;
            // With fewer cases, too few samples would be left to make up the rest.
            let least = cases.saturating_sub(left);
            let ways = ln_ways(count, cases);
            for held in (0..cases).rev() {
                let (own, more) = with_cases[held..]
                    .split_first_mut()
                    .expect("`held` is in range");
                if own.is_empty() {
                    continue;
                }
                for taken in least.saturating_sub(held).max(1)..=count.min(cases - held) {
                    let [a, b, c] = scores.map(|score| score * taken as f64);
                    let joined = |d: &[f64; 4]| [d[0] + a, d[1] + b, d[2] + c, d[3] + ways[taken]];
                    more[taken - 1].extend(own.iter().map(joined));
                }
                if held < least {
                    *own = Vec::new();
                }
            }
        }
        draws = with_cases.swap_remove(cases);
    }
    dispatch(Evaluate(&draws, statistic))
}

/// The logarithms of the ways to take 0, 1 and up to `most` of `count`.
fn ln_ways(count: usize, most: usize) -> Vec<f64> {
    let mut ways = vec![0.0];
    for taken in 1..=count.min(most) {
        ways.push(ways[taken - 1] + ((count + 1 - taken) as f64 / taken as f64).ln());
    }
    ways
}

struct Evaluate<'a, Statistic>(&'a [[f64; 4]], &'a Statistic);

impl<Statistic: OfSums> WithSimd for Evaluate<'_, Statistic> {
    type Output = Vec<(f64, f64)>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self(draws, statistic) = self;
        let (mut all, mut columns) = (Vec::with_capacity(draws.len()), [[0.0; MAX_LANES]; 4]);
        for chunk in draws.chunks(Lanes::<S>::COUNT) {
            for (lane, draw) in chunk.iter().enumerate() {
                (0..3).for_each(|sum| columns[sum][lane] = draw[sum]);
            }
            let [a, b, c, values] = &mut columns;
            let sums = [
                Lanes::load(simd, a, 0),
                Lanes::load(simd, b, 0),
                Lanes::load(simd, c, 0),
            ];
            statistic.of(sums).store(values, 0);
            all.extend(
                values
                    .iter()
                    .zip(chunk)
                    .map(|(&value, draw)| (value, draw[3])),
            );
        }
        all
    }
}
