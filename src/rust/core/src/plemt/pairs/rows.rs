//! A few controls against every case. From the density ratios `a` and `b`, a pair's loss is
//! `-log(b / (a + b))`: one division, and a logarithm only of the running product.

use super::group::{Band, Sides};
use super::sums::Sums;
use crate::numeric::elementary::LogSum;
use crate::numeric::simd::{Lanes, Line, MAX_LANES, Simd};

// What the scratch lines hold.
/// `ds/dt`.
const POSTERIOR: usize = 0;
/// Over a sample's pairs, the sum of `p = a / (a + b)`, the chance of the opposite order.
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
    let zero = Lanes::splat(simd, 0.0);
    for chunk in controls.chunks.iter_mut().chain(&mut cases.chunks) {
        for at in Line::vectors::<S>() {
            let tilt = chunk.tilt.load(simd, at);
            let posterior = if MIXTURE {
                tilt / (tilt + band.floor)
            } else {
                zero.constant(1.0)
            };
            chunk.scratch[POSTERIOR].store(at, posterior);
            chunk.scratch[SWAPPED].store(at, zero);
            chunk.scratch[VARIANCE].store(at, zero);
        }
    }

    let mut logs = LogSum::new(simd);
    for index in 0..controls.count {
        let (control, lane) = (&mut controls.chunks[index / MAX_LANES], index % MAX_LANES);
        let ratio = control.tilt[lane] + band.floor;
        if !(band.span.low..=band.span.high).contains(&ratio) {
            continue;
        }
        let (mut all_swapped, mut all_variance, mut cross) = (zero, zero, [zero; 3]);
        for chunk in &mut cases.chunks {
            for at in Line::vectors::<S>() {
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
                let sloped = variance * chunk.scratch[POSTERIOR].load(simd, at);
                let k = chunk.features(simd, at);
                cross = [
                    cross[0] + sloped,
                    sloped.mul_add(k[0], cross[1]),
                    sloped.mul_add(k[1], cross[2]),
                ];
            }
        }
        control.scratch[SWAPPED][lane] = all_swapped.sum();
        control.scratch[VARIANCE][lane] = all_variance.sum();
        sums.add_cross(
            weight * control.scratch[POSTERIOR][lane],
            &[1.0, control.k[0][lane], control.k[1][lane]],
            &[cross[0].sum(), cross[1].sum(), cross[2].sum()],
        );
    }
    sums.loss -= weight * logs.total();

    for (group, direction) in [(controls, -weight), (cases, weight)] {
        for chunk in &group.chunks {
            for at in Line::vectors::<S>() {
                let posterior = chunk.scratch[POSTERIOR].load(simd, at);
                let first = chunk.scratch[SWAPPED].load(simd, at) * posterior * direction;
                let spread = chunk.scratch[VARIANCE].load(simd, at) * posterior * posterior;
                let second = first * (1.0 - posterior) - spread * weight;
                sums.add_samples(chunk.features(simd, at), first, second);
            }
        }
    }
}
