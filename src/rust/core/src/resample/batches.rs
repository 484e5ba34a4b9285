//! Plain draws from an urn, many at a time, for a statistic that needs only the cases' sums.
//!
//! Each lane of a vector passes the samples in turn, and picks one with the chance of the cases
//! that it still needs over the samples that are left (Knuth's selection sampling). That is several
//! times as quick as one draw at a time, and settles all but the smallest p-values.

use rand::RngCore;

use super::sequential::Stopping;
use super::tail::least_hit;
use super::urn::Urn;
use super::{NullModel, PValue, Stream};
use crate::numeric::simd::{Simd, WithSimd, dispatch};
use crate::parallel::checkpoint;

const BATCH: usize = 16;
/// The bits of a random fraction, which single precision holds exactly.
const FRACTION_BITS: u32 = 23;

pub trait OfSums<const N: usize> {
    fn of(&self, sums: [f64; N]) -> f64;

    /// A close upper bound, without a call or a branch. It must be `#[inline(always)]`.
    fn at_most(&self, sums: [f64; N]) -> f64;
}

/// The sequential p-value, or `None` if the draws end with too few hits.
pub fn batched_p_value<const N: usize>(
    urn: &Urn<N>,
    statistic: &impl OfSums<N>,
    observed: f64,
    stopping: Stopping,
    stream: Stream,
) -> Option<PValue> {
    let mut generator = stream.generator();
    let mut random = Random([(); 4].map(|()| [(); BATCH].map(|()| generator.next_u32())));
    let (target, mut hits) = (least_hit(observed), 0);
    for first in (0..stopping.most).step_by(BATCH) {
        checkpoint();
        let (sums, bounds) = dispatch(Batch(urn, statistic, &mut random));
        for lane in (0..BATCH).filter(|&lane| bounds[lane] >= target) {
            hits += usize::from(statistic.of(std::array::from_fn(|j| sums[j][lane])) >= target);
            if hits == stopping.hits {
                let estimate = stopping.estimate(hits, first + lane + 1);
                return Some(estimate.report(0.0, urn.outcomes().recip()));
            }
        }
    }
    None
}

/// Blackman and Vigna's xoshiro128+ in every lane. The crate's generators are not vectors.
struct Random([[u32; BATCH]; 4]);

/// Gives the sums of each draw, and the bound on its statistic.
struct Batch<'a, const N: usize, Statistic>(&'a Urn<N>, &'a Statistic, &'a mut Random);

impl<const N: usize, Statistic: OfSums<N>> WithSimd for Batch<'_, N, Statistic> {
    type Output = ([[f64; BATCH]; N], [f64; BATCH]);

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Self::Output {
        const ONE: f32 = (1 << FRACTION_BITS) as f32;
        let Self(urn, statistic, Random(state)) = self;
        let [mut a, mut b, mut c, mut d] = *state;
        let mut sums = [[0.0; BATCH]; N];
        for (scores, cases) in urn.strata() {
            let (mut needed, mut left) = ([cases as f32 * ONE; BATCH], scores.len() as f32);
            for scores in scores {
                let mut picked = [0.0; BATCH];
                for i in 0..BATCH {
                    let fraction = (a[i].wrapping_add(d[i]) >> (32 - FRACTION_BITS)) as i32;
                    let (ca, db) = (c[i] ^ a[i], d[i] ^ b[i]);
                    (c[i], d[i]) = (ca ^ b[i] << 9, db.rotate_left(11));
                    (a[i], b[i]) = (a[i] ^ db, b[i] ^ ca);
                    picked[i] = f32::from(fraction as f32 * left < needed[i]);
                    needed[i] -= picked[i] * ONE;
                }
                for (sums, score) in sums.iter_mut().zip(scores) {
                    for i in 0..BATCH {
                        sums[i] += f64::from(picked[i]) * score;
                    }
                }
                left -= 1.0;
            }
        }
        *state = [a, b, c, d];
        let mut bounds = [0.0; BATCH];
        for (i, bound) in bounds.iter_mut().enumerate() {
            let mut own = [0.0; N];
            for j in 0..N {
                own[j] = sums[j][i];
            }
            *bound = statistic.at_most(own);
        }
        (sums, bounds)
    }
}
