//! The cases' log-likelihood under a mixture of two components: the pass that takes the time.
//!
//! By Louis (1982), its curvature is that of the two weighted fits of an M step, less the
//! information lost by not knowing which cases are affected.

use std::ops::{Neg, Sub};

use super::component::{Component, Sums};
use super::group::Group;
use super::kernel::Kernel;
use crate::numeric::dense::{Matrix, advance};
use crate::numeric::elementary::{FACTORS_PER_LOG, LogSum};
use crate::numeric::newton::Expansion;
use crate::numeric::simd::{Lanes, Padded, Simd, WithSimd, dispatch};

/// Beyond these log odds a case belongs wholly to one component.
const CERTAIN: f64 = 60.0;
const LOWER_TRIANGLE: [(usize, usize); 10] = [
    (0, 0),
    (1, 0),
    (1, 1),
    (2, 0),
    (2, 1),
    (2, 2),
    (3, 0),
    (3, 1),
    (3, 2),
    (3, 3),
];

/// How a model's four parameters act on the mixture.
pub trait Model {
    /// The gradient of a case's log odds of being affected, from each component's slope and that
    /// slope times `z`. It must be linear in these and `one` together.
    fn odds_gradient<T: Term>(first: [T; 2], second: [T; 2], one: T) -> [T; 4];
}

/// A vector of cases' values, or one coefficient of a polynomial in them.
pub trait Term: Copy + Neg<Output = Self> + Sub<Output = Self> {}

impl<T: Copy + Neg<Output = T> + Sub<Output = T>> Term for T {}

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
        let (components, lost_information) = mixture.differentiate::<S, M>(simd, weights);
        MixtureSums {
            value,
            components,
            lost_information,
        }
    }
}

impl<K: Kernel> Mixture<'_, K> {
    /// The E step, which returns the log-likelihood.
    #[inline(always)]
    fn weigh<S: Simd>(&self, simd: S, Weights([unaffected, affected]): &mut Weights) -> f64 {
        let (kernel, [first, second], heights) = (self.kernel, self.components, self.log_heights);
        let count = self.cases.padded.len() / Lanes::<S>::COUNT;
        let values = self.cases.padded.vectors::<S>(count);
        let present = self.cases.present.vectors::<S>(count);
        let unaffected = unaffected.vectors_mut::<S>(count);
        let affected = affected.vectors_mut::<S>(count);
        let zero = Lanes::splat(simd, 0.0);

        // Each case's larger term comes out of the logarithm, which leaves `1 + odds` inside.
        let mut larger_terms = zero;
        for i in 0..count {
            let x = zero.with(values[i]);
            let term1 = kernel.shape(first.standardise(x)).log_density + heights[0];
            let term2 = kernel.shape(second.standardise(x)).log_density + heights[1];
            larger_terms = (term1.max(term2)).mul_add(zero.with(present[i]), larger_terms);
            affected[i] = (term2 - term1).raw;
        }
        for i in 0..count {
            let log_odds = -zero.with(affected[i]).abs();
            let odds = log_odds.max(zero.constant(-CERTAIN)).exp_unchecked();
            unaffected[i] = log_odds.select_above(-CERTAIN, odds, zero).raw;
        }
        let mut remainders = LogSum::new(simd);
        for batch in 0..count.div_ceil(FACTORS_PER_LOG) {
            let mut product = zero.constant(1.0);
            for i in batch * FACTORS_PER_LOG..count.min((batch + 1) * FACTORS_PER_LOG) {
                let (present, log_odds) = (zero.with(present[i]), zero.with(affected[i]));
                let odds = zero.with(unaffected[i]);
                let total = odds.mul_add(present, zero.constant(1.0));
                product *= total;
                let likelier = present / total;
                let other = likelier * odds;
                unaffected[i] = log_odds.select_above(0.0, other, likelier).raw;
                affected[i] = log_odds.select_above(0.0, likelier, other).raw;
            }
            remainders.add_log_of(product);
        }
        larger_terms.sum() + remainders.total()
    }

    /// Each component's sums, and the lost information.
    #[inline(always)]
    fn differentiate<S: Simd, M: Model>(
        &self,
        simd: S,
        weights: &Weights,
    ) -> ([Sums; 2], Matrix<4>) {
        let (kernel, [first, second]) = (self.kernel, self.components);
        let [values, unaffected, affected] = self.weighted_values::<S>(weights);
        let zero = Lanes::splat(simd, 0.0);
        let (mut sums1, mut sums2) = (Sums::zero(simd), Sums::zero(simd));
        let mut lost = [[zero; 4]; 4];
        for i in 0..values.len() {
            let x = zero.with(values[i]);
            let (z1, z2) = (first.standardise(x), second.standardise(x));
            let (shape1, shape2) = (kernel.shape(z1), kernel.shape(z2));
            let (weight1, weight2) = (zero.with(unaffected[i]), zero.with(affected[i]));
            sums1.add_derivatives::<K>(weight1, z1, &shape1);
            sums2.add_derivatives::<K>(weight2, z2, &shape2);
            if !K::IS_NORMAL {
                let gradient = M::odds_gradient(
                    [shape1.slope, shape1.slope * z1],
                    [shape2.slope, shape2.slope * z2],
                    zero.constant(1.0),
                );
                for (row, column) in LOWER_TRIANGLE {
                    let sum = &mut lost[row][column];
                    *sum = (weight1 * weight2 * gradient[row]).mul_add(gradient[column], *sum);
                }
            }
        }

        let components = [sums1.total::<K>(), sums2.total::<K>()];
        if K::IS_NORMAL {
            return (components, self.lost_under_normal::<S, M>(simd, weights));
        }
        let mut lost_information = [[0.0; 4]; 4];
        for (row, column) in LOWER_TRIANGLE {
            let total = lost[row][column].sum();
            (lost_information[row][column], lost_information[column][row]) = (total, total);
        }
        (components, lost_information)
    }

    /// Under the normal kernel the odds' gradient is quadratic in a case's value, so five weighted
    /// moments give the ten sums. They are of the narrower component's `z`: in the other's, they
    /// would cancel.
    #[inline(always)]
    fn lost_under_normal<S: Simd, M: Model>(&self, simd: S, weights: &Weights) -> Matrix<4> {
        let [first, second] = self.components;
        let narrower = if first.precision > second.precision {
            first
        } else {
            second
        };
        let [values, unaffected, affected] = self.weighted_values::<S>(weights);
        let zero = Lanes::splat(simd, 0.0);
        let mut sums = [zero; 5];
        for i in 0..values.len() {
            let z = narrower.standardise(zero.with(values[i]));
            let (doubt, square) = (zero.with(unaffected[i]) * zero.with(affected[i]), z * z);
            let by_square = doubt * square;
            sums = [
                sums[0] + doubt,
                doubt.mul_add(z, sums[1]),
                sums[2] + by_square,
                by_square.mul_add(z, sums[3]),
                by_square.mul_add(square, sums[4]),
            ];
        }
        let moments = [
            sums[0].sum(),
            sums[1].sum(),
            sums[2].sum(),
            sums[3].sum(),
            sums[4].sum(),
        ];

        // The coefficients of 1, `z` and `z^2` in a component's own `z` and its square.
        let in_powers = |component: &Component| {
            let at_zero = (narrower.location - component.location) * component.precision;
            let slope = component.precision / narrower.precision;
            [
                [at_zero, at_zero * at_zero],
                [slope, 2.0 * at_zero * slope],
                [0.0, slope * slope],
            ]
        };
        let (first, second) = (in_powers(&first), in_powers(&second));
        let gradient = [
            M::odds_gradient(first[0], second[0], 1.0),
            M::odds_gradient(first[1], second[1], 0.0),
            M::odds_gradient(first[2], second[2], 0.0),
        ];
        let mut lost = [[0.0; 4]; 4];
        for power in 0..3 {
            let mut weighted = [0.0; 4];
            for other in 0..3 {
                weighted = advance(&weighted, moments[power + other], &gradient[other]);
            }
            for row in 0..4 {
                lost[row] = advance(&lost[row], gradient[power][row], &weighted);
            }
        }
        lost
    }

    /// The cases and their two weights, as equally many vectors.
    #[inline(always)]
    fn weighted_values<'a, S: Simd>(
        &'a self,
        Weights([first, second]): &'a Weights,
    ) -> [&'a [S::f64s]; 3] {
        let count = self.cases.padded.len() / Lanes::<S>::COUNT;
        [
            self.cases.padded.vectors::<S>(count),
            first.vectors::<S>(count),
            second.vectors::<S>(count),
        ]
    }
}
