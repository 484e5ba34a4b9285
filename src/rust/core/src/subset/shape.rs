//! What is read from a site's values without their labels.

use crate::two_sample::{Scale, Site};

/// Values this many MADs from the median are outlying; the MAD is scaled to a normal law's sd.
const OUTLYING: f64 = 2.0 * 1.4826;
/// Tails are powers of two from here on, which keeps the null laws few.
const SMALLEST_TAIL: usize = 4;

/// Where a small subset could lie: about `size` of the lowest or highest values. 0 is nowhere.
#[derive(Default, Clone, Copy)]
pub struct Tail {
    pub size: usize,
    pub is_low: bool,
}

impl Tail {
    /// The side with more outlying values. `scaled` is room for the `sorted` values on their
    /// `scale`.
    pub fn of(sorted: &[f64], scale: Scale, scaled: &mut Vec<f64>) -> Self {
        let (count, unscaled) = (sorted.len(), sorted);
        sorted.clone_into(scaled);
        scale.apply_to(scaled);
        let sorted = |rank: usize| scaled[rank];
        let median = 0.5 * (sorted((count - 1) / 2) + sorted(count / 2));
        let (above, below) = (|rank| sorted(rank) - median, |rank| median - sorted(rank));

        // Just over half of the values, those nearest to the median, have consecutive ranks.
        let half = count / 2;
        let start = first_where(count - half - 1, |rank| {
            below(rank) <= above(rank + half + 1)
        });
        let (left, right) = (below(start), above(start + half));
        let (farthest, next) = if left > right {
            (left, right.max(below(start + 1)))
        } else {
            (right, left.max(above(start + half - 1)))
        };
        let mad = if count % 2 == 1 {
            farthest
        } else {
            0.5 * (farthest + next)
        };

        let low = first_where(start + 1, |rank| below(rank) <= OUTLYING * mad);
        let high = first_where(count - start - half, |i| {
            above(count - 1 - i) <= OUTLYING * mad
        });
        let nearest_power = (low.max(high) as f64 * std::f64::consts::SQRT_2) as usize;
        let size = nearest_power
            .min(half)
            .checked_ilog2()
            .map_or(0, |power| 1 << power);
        if size < SMALLEST_TAIL {
            return Self::default();
        }
        // Symmetric values tie here, so the last bits of a vector's logarithm must not decide.
        let reaches_lower = || {
            let at =
                [0, (count - 1) / 2, count / 2, count - 1].map(|rank| scale.apply(unscaled[rank]));
            let median = 0.5 * (at[1] + at[2]);
            median - at[0] > at[3] - median
        };
        Self {
            size,
            is_low: low > high || low == high && reaches_lower(),
        }
    }
}

/// The first number below `end` of which `holds`, and then goes on holding; `end` if none.
fn first_where(end: usize, holds: impl Fn(usize) -> bool) -> usize {
    // The steps are the same for any answer, which leaves no branch to mispredict.
    let (mut first, mut length) = (0, end + 1);
    while length > 1 {
        let half = length / 2;
        first += half * usize::from(!holds(first + half - 1));
        length -= half;
    }
    first
}

/// Shrinks the strata's means until they vary no more than chance would make them.
///
/// Removing the means altogether would lose all information on spread in matched pairs, whose
/// two values would then lie equally far from 0. Sums run in the order of the values, so that not
/// even rounding depends on the order of the samples.
pub fn align(site: &Site, scale: Scale, aligned: &mut Vec<f64>) {
    aligned.clear();
    aligned.extend(site.values().iter().map(|&x| scale.apply(x)));
    let stratum_of = site.stratum_numbers();
    let ascending = || {
        site.tested()
            .order
            .iter()
            .map(|&i| (aligned[i as usize], stratum_of[i as usize]))
    };
    let (count, strata) = (aligned.len() as f64, site.strata.len() as f64);
    let size = |stratum: usize| site.strata[stratum].len() as f64;
    let mean = ascending().map(|(x, _)| x).sum::<f64>() / count;
    let mut offsets = vec![0.0; site.strata.len()];
    ascending().for_each(|(x, stratum)| offsets[stratum] += (x - mean) / size(stratum));

    // The one-way analysis of variance, whose F ratio gives the strata's share of the variance.
    let within: f64 = ascending()
        .map(|(x, s)| (x - mean - offsets[s]).powi(2))
        .sum();
    let between: f64 = ascending()
        .map(|(_, stratum)| offsets[stratum].powi(2))
        .sum();
    let ratio = (between / (strata - 1.0)) / (within / (count - strata));
    // Single precision absorbs what the order of tied values does to the last bits.
    let excess = f64::from((ratio - 1.0).max(0.0) as f32) * strata / count;
    for (x, &stratum) in aligned.iter_mut().zip(&stratum_of) {
        let kept = (1.0 + size(stratum) * excess).sqrt().recip();
        *x -= (1.0 - kept) * offsets[stratum];
    }
}
