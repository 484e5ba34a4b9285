//! The cases' log-likelihood under a mixture of two components: the pass that takes the time.
//!
//! By Louis (1982), its curvature is that of the two weighted fits of an M step, less the
//! information lost by not knowing which cases are affected.

use super::component::{Component, Sums};
use super::group::Group;
use super::kernel::Kernel;
use crate::numeric::dense::Matrix;
use crate::numeric::elementary::{FACTORS_PER_LOG, LogSum};
use crate::numeric::newton::Expansion;
use crate::numeric::simd::{Lanes, Padded, Simd, WithSimd, dispatch};

/// Beyond these log odds a case belongs wholly to one component.
const CERTAIN: f64 = 60.0;

/// How a model's four parameters act on the mixture.
pub trait Model {
    /// The gradient of a case's log odds of being affected, from each component's slope and that
    /// slope times `z`.
    fn odds_gradient<S: Simd>(first: [Lanes<S>; 2], second: [Lanes<S>; 2]) -> [Lanes<S>; 4];
}

/// Each case's probability of coming from the first and from the second component.
#[derive(Default, Clone)]
pub struct Weights(pub [Padded; 2]);

pub struct Mixture<'a, K> {
    pub kernel: K,
    pub cases: &'a Group,
    pub components: [Component; 2],
    /// The logarithm of each component's share times its precision.
    pub log_heights: [f64; 2],
}

pub struct MixtureSums {
    pub value: f64,
    /// Each component's sums under its weights, without the log density.
    pub components: [Sums; 2],
    lost_information: Matrix<4>,
}

impl MixtureSums {
    /// Turns what the curvature would be if the affected cases were known into the true one.
    #[inline]
    pub fn discount(&self, mut complete: Expansion<4>) -> Expansion<4> {
        let lost = self.lost_information.as_flattened();
        for (entry, lost) in complete.curvature.as_flattened_mut().iter_mut().zip(lost) {
            *entry -= lost;
        }
        complete
    }
}

impl<K: Kernel> Mixture<'_, K> {
    /// Also does the E step, into `weights`.
    #[inline]
    pub fn sums<M: Model>(self, model: M, weights: &mut Weights) -> MixtureSums {
        for weights in &mut weights.0 {
            if weights.len() != self.cases.padded.len() {
                weights.reset(self.cases.padded.len(), 0.0);
            }
        }
        dispatch(Pass(self, model, weights))
    }
}

struct Pass<'a, K, M>(Mixture<'a, K>, M, &'a mut Weights);

impl<K: Kernel, M: Model> WithSimd for Pass<'_, K, M> {
    type Output = MixtureSums;

    /// As one loop this waits on its own long chain of dependent instructions.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> MixtureSums {
        let Self(mixture, _, weights) = self;
        let value = mixture.weigh(simd, weights);
        mixture.differentiate::<S, M>(simd, weights, value)
    }
}

impl<K: Kernel> Mixture<'_, K> {
    /// The E step, which returns the log-likelihood.
    #[inline(always)]
    fn weigh<S: Simd>(&self, simd: S, Weights([unaffected, affected]): &mut Weights) -> f64 {
        let (kernel, [first, second], heights) = (self.kernel, self.components, self.log_heights);
        let values = &self.cases.padded[..];
        let present = &self.cases.present[..values.len()];
        let unaffected = &mut unaffected[..values.len()];
        let affected = &mut affected[..values.len()];
        let zero = Lanes::splat(simd, 0.0);

        // Each case's larger term comes out of the logarithm, which leaves `1 + odds` inside.
        let mut larger_terms = zero;
        for i in (0..values.len()).step_by(Lanes::<S>::COUNT) {
            let x = Lanes::load(simd, values, i);
            let term1 = kernel.shape(first.standardise(x)).log_density + heights[0];
            let term2 = kernel.shape(second.standardise(x)).log_density + heights[1];
            larger_terms += term1.max(term2) * Lanes::load(simd, present, i);
            (term2 - term1).store(affected, i);
        }
        for i in (0..values.len()).step_by(Lanes::<S>::COUNT) {
            let log_odds = Lanes::load(simd, affected, i).abs();
            let odds = (-log_odds.min(zero.constant(CERTAIN))).exp_unchecked();
            log_odds
                .select_above(CERTAIN, zero, odds)
                .store(unaffected, i);
        }
        let mut remainders = LogSum::new(simd);
        for from in (0..values.len()).step_by(FACTORS_PER_LOG) {
            let mut product = zero.constant(1.0);
            for i in (from..values.len().min(from + FACTORS_PER_LOG)).step_by(Lanes::<S>::COUNT) {
                let present = Lanes::load(simd, present, i);
                let odds = Lanes::load(simd, unaffected, i) * present;
                let log_odds = Lanes::load(simd, affected, i);
                product *= 1.0 + odds;
                let likelier = present / (1.0 + odds);
                let other = likelier * odds;
                log_odds
                    .select_above(0.0, other, likelier)
                    .store(unaffected, i);
                log_odds
                    .select_above(0.0, likelier, other)
                    .store(affected, i);
            }
            remainders.add_log_of(product);
        }
        larger_terms.sum() + remainders.total()
    }

    #[inline(always)]
    fn differentiate<S: Simd, M: Model>(
        &self,
        simd: S,
        Weights([unaffected, affected]): &Weights,
        value: f64,
    ) -> MixtureSums {
        let (kernel, [first, second]) = (self.kernel, self.components);
        let values = &self.cases.padded[..];
        let (unaffected, affected) = (&unaffected[..values.len()], &affected[..values.len()]);
        let (mut sums1, mut sums2) = (Sums::zero(simd), Sums::zero(simd));
        let mut lost = [[Lanes::splat(simd, 0.0); 4]; 4];
        for i in (0..values.len()).step_by(Lanes::<S>::COUNT) {
            let x = Lanes::load(simd, values, i);
            let (z1, z2) = (first.standardise(x), second.standardise(x));
            let (shape1, shape2) = (kernel.shape(z1), kernel.shape(z2));
            let weight1 = Lanes::load(simd, unaffected, i);
            let weight2 = Lanes::load(simd, affected, i);
            sums1.add_derivatives::<K>(weight1, z1, &shape1);
            sums2.add_derivatives::<K>(weight2, z2, &shape2);
            let gradient = M::odds_gradient(
                [shape1.slope, shape1.slope * z1],
                [shape2.slope, shape2.slope * z2],
            );
            for row in 0..4 {
                let scaled = weight1 * weight2 * gradient[row];
                for (sum, &other) in lost[row][..row + 1].iter_mut().zip(&gradient) {
                    *sum = scaled.mul_add(other, *sum);
                }
            }
        }

        let mut lost_information = [[0.0; 4]; 4];
        for row in 0..4 {
            for column in 0..row + 1 {
                let total = lost[row][column].sum();
                (lost_information[row][column], lost_information[column][row]) = (total, total);
            }
        }
        MixtureSums {
            value,
            components: [sums1.total::<K>(), sums2.total::<K>()],
            lost_information,
        }
    }
}
