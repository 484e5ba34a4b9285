//! Pairs taken one by one, straight from the definition, at any steepness of the tilt.

use std::ops::Range;

use super::group::{Sides, clamped_exp, predict};
use super::sums::Sums;
use crate::numeric::simd::{Lanes, Line, MAX_LANES, Simd};
use crate::parallel::checkpoint;
use crate::plemt::basis::Features;

/// The pairs of all tiny strata, side by side so that matched pairs fill whole vectors.
#[derive(Default, Clone)]
pub struct PairList {
    chunks: Vec<PairChunk>,
    count: usize,
}

#[derive(Default, Clone, Copy)]
struct PairChunk {
    control: [Line; 2],
    case: [Line; 2],
    /// 0 for padding.
    weight: Line,
}

impl PairList {
    pub fn clear(&mut self) {
        self.chunks.clear();
        self.count = 0;
    }

    pub fn extend(
        &mut self,
        features: &Features,
        is_case: &[bool],
        samples: Range<usize>,
        weight: f64,
    ) {
        for case in samples.clone().filter(|&i| is_case[i]) {
            for control in samples.clone().filter(|&i| !is_case[i]) {
                self.chunks
                    .resize_with(self.count / MAX_LANES + 1, PairChunk::default);
                let (chunk, lane) = (
                    &mut self.chunks[self.count / MAX_LANES],
                    self.count % MAX_LANES,
                );
                for (index, column) in features.columns.iter().enumerate() {
                    chunk.control[index][lane] = column[control];
                    chunk.case[index][lane] = column[case];
                }
                chunk.weight[lane] = weight;
                self.count += 1;
            }
        }
    }

    /// Adds the listed pairs, and says whether the case scores higher in every one.
    #[inline(always)]
    pub fn add_to<S: Simd, const MIXTURE: bool>(
        &self,
        sums: &mut Sums<S, MIXTURE>,
        coefficients: &[f64; 3],
    ) -> bool {
        let (simd, mut tally) = (sums.simd, Tally::new(sums.simd));
        for PairChunk {
            control,
            case,
            weight,
        } in &self.chunks
        {
            for at in Line::vectors::<S>() {
                let control = [control[0].load(simd, at), control[1].load(simd, at)];
                let case = [case[0].load(simd, at), case[1].load(simd, at)];
                tally.add(sums, coefficients, [control, case], weight.load(simd, at));
            }
        }
        tally.finish(sums)
    }
}

/// Adds every pair of a stratum, and says whether the case scores higher in every one.
#[inline(always)]
pub fn add_stratum<S: Simd, const MIXTURE: bool>(
    sides: &Sides,
    sums: &mut Sums<S, MIXTURE>,
    coefficients: &[f64; 3],
) -> bool {
    let (simd, mut tally) = (sums.simd, Tally::new(sums.simd));
    for control in sides.controls.samples() {
        checkpoint();
        let control = [
            Lanes::splat(simd, control[0]),
            Lanes::splat(simd, control[1]),
        ];
        for chunk in &sides.cases.chunks {
            for at in Line::vectors::<S>() {
                let weight = chunk.present.load(simd, at) * sides.weight;
                tally.add(
                    sums,
                    coefficients,
                    [control, chunk.features(simd, at)],
                    weight,
                );
            }
        }
    }
    tally.finish(sums)
}

struct Tally<S: Simd> {
    loss: Lanes<S>,
    /// The weight of the pairs whose case does not score clearly higher.
    disordered: Lanes<S>,
}

impl<S: Simd> Tally<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        Self {
            loss: Lanes::splat(simd, 0.0),
            disordered: Lanes::splat(simd, 0.0),
        }
    }

    #[inline(always)]
    fn add<const MIXTURE: bool>(
        &mut self,
        sums: &mut Sums<S, MIXTURE>,
        coefficients: &[f64; 3],
        [u, v]: [[Lanes<S>; 2]; 2],
        weight: Lanes<S>,
    ) {
        let (t_u, t_v) = (predict(coefficients, u), predict(coefficients, v));
        let (zero, one) = (weight.constant(0.0), weight.constant(1.0));
        let ((s_u, w_u, rest_u), (s_v, w_v, rest_v)) = if MIXTURE {
            (softplus(t_u), softplus(t_v))
        } else {
            ((t_u, one, zero), (t_v, one, zero))
        };
        let (loss, swapped, kept) = softplus(s_u - s_v);
        self.loss = loss.mul_add(weight, self.loss);
        self.disordered += (s_u - s_v).select_above(-1e-9, weight, zero);
        let pull = weight * swapped;
        sums.add_samples(u, -pull * w_u, -pull * w_u * rest_u);
        sums.add_samples(v, pull * w_v, pull * w_v * rest_v);
        sums.add_square(
            -pull * kept,
            [w_v - w_u, w_v * v[0] - w_u * u[0], w_v * v[1] - w_u * u[1]],
        );
    }

    #[inline(always)]
    fn finish<const MIXTURE: bool>(self, sums: &mut Sums<S, MIXTURE>) -> bool {
        sums.loss += self.loss.sum();
        self.disordered.sum() == 0.0
    }
}

/// `softplus(x)`, `plogis(x)` and `plogis(-x)`.
#[inline(always)]
fn softplus<S: Simd>(x: Lanes<S>) -> (Lanes<S>, Lanes<S>, Lanes<S>) {
    let small = clamped_exp(-x.abs());
    let larger = 1.0 / (small + 1.0);
    let smaller = small * larger;
    (
        x.max(x.constant(0.0)) - larger.ln(),
        x.select_above(0.0, larger, smaller),
        x.select_above(0.0, smaller, larger),
    )
}
