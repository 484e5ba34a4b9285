//! A few controls against every case. From the density ratios `a` and `b`, a pair's loss is
//! `-log(b / (a + b))`: one division, and a logarithm only of the running product.

use super::group::{Band, Sides};
use super::sums::Sums;
use crate::numeric::elementary::LogSum;
use crate::numeric::simd::{Lanes, Simd};

// What the scratch lines hold.
/// `ds/dt`.
const POSTERIOR: usize = 0;
/// Over a case's pairs, the sum of `p = a / (a + b)`, the chance of the opposite order.
const SWAPPED: usize = 1;
/// Likewise the sum of `p (1 - p)`.
const VARIANCE: usize = 2;

#[inline(always)]
pub fn add_band<S: Simd, const MIXTURE: bool>(
    sides: &mut Sides,
    sums: &mut Sums<S, MIXTURE>,
    band: &Band,
) {
    let Sides {
        controls,
        cases,
        weight,
    } = sides;
    let (simd, weight) = (sums.simd, *weight);
    let (zero, one) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0));
    // Only the vectors that hold a case, as a small group is largely padding.
    let vectors = 0..cases.count.div_ceil(Lanes::<S>::COUNT);
    for vector in vectors.clone() {
        let (chunk, at) = cases.locate(vector * Lanes::<S>::COUNT);
        let tilt = chunk.tilt.load(simd, at);
        chunk.scratch[POSTERIOR].store(
            at,
            if MIXTURE {
                tilt / (tilt + band.floor)
            } else {
                one
            },
        );
        chunk.scratch[SWAPPED].store(at, zero);
        chunk.scratch[VARIANCE].store(at, zero);
    }

    let mut logs = LogSum::new(simd);
    for index in 0..controls.count {
        let (control, lane) = controls.locate(index);
        let ratio = control.tilt[lane] + band.floor;
        if !(band.span.low..=band.span.high).contains(&ratio) {
            continue;
        }
        let (mut all_swapped, mut all_variance, mut cross) = (zero, zero, [zero; 3]);
        for vector in vectors.clone() {
            let (chunk, at) = cases.locate(vector * Lanes::<S>::COUNT);
            let a = chunk.present.load(simd, at) * ratio;
            let b = chunk.tilt.load(simd, at) + band.floor;
            let inverse = 1.0 / (a + b);
            let (swapped, kept) = (a * inverse, b * inverse);
            let variance = swapped * kept;
            logs.add_log_of(kept);
            chunk.scratch[SWAPPED].add(at, swapped);
            chunk.scratch[VARIANCE].add(at, variance);
            all_swapped += swapped;
            all_variance += variance;
            let sloped = if MIXTURE {
                variance * chunk.scratch[POSTERIOR].load(simd, at)
            } else {
                variance
            };
            let k = chunk.features(simd, at);
            cross = [
                cross[0] + sloped,
                sloped.mul_add(k[0], cross[1]),
                sloped.mul_add(k[1], cross[2]),
            ];
        }

        // The control's derivatives are linear in its totals, which can so stay spread over lanes.
        let posterior = if MIXTURE {
            control.tilt[lane] / ratio
        } else {
            1.0
        };
        let own = [
            one,
            one.constant(control.k[0][lane]),
            one.constant(control.k[1][lane]),
        ];
        let (first, second) =
            derivatives(one.constant(posterior), -all_swapped, all_variance, weight);
        let (half, scale) = (0.5 * second, one.constant(weight * posterior));
        sums.add_slope(first, own);
        sums.add_cross(
            own,
            [
                cross[0].mul_add(scale, half),
                cross[1].mul_add(scale, half * own[1]),
                cross[2].mul_add(scale, half * own[2]),
            ],
        );
    }
    sums.loss -= weight * logs.total();

    for vector in vectors {
        let (chunk, at) = cases.locate(vector * Lanes::<S>::COUNT);
        let (first, second) = derivatives(
            chunk.scratch[POSTERIOR].load(simd, at),
            chunk.scratch[SWAPPED].load(simd, at),
            chunk.scratch[VARIANCE].load(simd, at),
            weight,
        );
        sums.add_samples(chunk.features(simd, at), first, second);
    }
}

/// The first and second derivatives of `G` in a sample's predictor. A control's `swapped` counts
/// as negative.
#[inline(always)]
fn derivatives<S: Simd>(
    posterior: Lanes<S>,
    swapped: Lanes<S>,
    variance: Lanes<S>,
    weight: f64,
) -> (Lanes<S>, Lanes<S>) {
    let scale = posterior * weight;
    let first = swapped * scale;
    (
        first,
        first * (1.0 - posterior) - variance * (posterior * scale),
    )
}
