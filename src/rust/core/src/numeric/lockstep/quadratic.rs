//! A quadratic model in each lane, and its maximum.

// Loops over a triangle have fixed lengths and a condition, so that the compiler unrolls them.
#![allow(clippy::needless_range_loop)]

use super::Mask;
use crate::numeric::simd::Simd;
use crate::numeric::single::Singles;

pub type Vectors<S, const N: usize> = [Singles<S>; N];

#[inline(always)]
pub fn dots<S: Simd, const N: usize>(a: &Vectors<S, N>, b: &Vectors<S, N>) -> Singles<S> {
    let mut total = a[0] * b[0];
    for i in 1..N {
        total = a[i].mul_add(b[i], total);
    }
    total
}

/// Changes the chosen lanes.
#[inline(always)]
pub fn set_all<S: Simd, const N: usize>(
    old: &mut Vectors<S, N>,
    lanes: Mask<S>,
    new: &Vectors<S, N>,
) {
    for i in 0..N {
        old[i].set(lanes, new[i]);
    }
}

/// A function's value and derivatives at each lane's point.
#[derive(Clone, Copy)]
pub struct Expansions<S: Simd, const N: usize> {
    pub value: Singles<S>,
    pub gradient: Vectors<S, N>,
    /// Minus the Hessian. Only the lower triangle is used.
    pub curvature: [Vectors<S, N>; N],
}

impl<S: Simd, const N: usize> Expansions<S, N> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        let zero = Singles::zero(simd);
        Self {
            value: zero,
            gradient: [zero; N],
            curvature: [[zero; N]; N],
        }
    }

    #[inline(always)]
    pub fn set(&mut self, lanes: Mask<S>, new: &Self) {
        self.value.set(lanes, new.value);
        set_all(&mut self.gradient, lanes, &new.gradient);
        for i in 0..N {
            for j in 0..N {
                if j <= i {
                    self.curvature[i][j].set(lanes, new.curvature[i][j]);
                }
            }
        }
    }

    /// `step' curvature step`.
    #[inline(always)]
    pub fn bend(&self, step: &Vectors<S, N>) -> Singles<S> {
        let mut rows = *step;
        for i in 0..N {
            rows[i] = self.curvature[i][i] * step[i];
            for j in 0..N {
                if j < i {
                    rows[i] = self.curvature[i][j].mul_add(step[j] + step[j], rows[i]);
                }
            }
        }
        dots(&rows, step)
    }

    /// The maximum of the model with `ridge` added to the curvature's diagonal, by its factors
    /// `L D L'`.
    #[inline(always)]
    pub fn maximum(&self, ridge: Singles<S>) -> Maximum<S, N> {
        let (mut lower, mut scaled) = (self.curvature, self.curvature);
        let (mut inverses, mut change) = (self.gradient, self.gradient);
        let mut exists = ridge.above(-1.0);
        for k in 0..N {
            let pivot = scaled[k][k] + ridge;
            exists = exists & pivot.above(f32::MIN_POSITIVE);
            inverses[k] = 1.0 / pivot;
            for i in 0..N {
                if i > k {
                    lower[i][k] = scaled[i][k] * inverses[k];
                    change[i] = change[i].less_product(lower[i][k], change[k]);
                    for j in 0..N {
                        if j > k && j <= i {
                            scaled[i][j] = scaled[i][j].less_product(lower[i][k], scaled[j][k]);
                        }
                    }
                }
            }
        }
        for i in (0..N).rev() {
            change[i] = change[i] * inverses[i];
            for j in (0..N).rev() {
                if j > i {
                    change[i] = change[i].less_product(lower[j][i], change[j]);
                }
            }
        }
        let (mut forward, mut weighted) = (change, change);
        for i in 0..N {
            for j in 0..N {
                if j < i {
                    forward[i] = forward[i].less_product(lower[i][j], forward[j]);
                }
            }
            weighted[i] = forward[i] * inverses[i];
        }
        Maximum {
            exists,
            change,
            shrinkage: dots(&forward, &weighted),
        }
    }
}

pub struct Maximum<S: Simd, const N: usize> {
    /// Where the curvature is positive definite.
    pub exists: Mask<S>,
    pub change: Vectors<S, N>,
    /// How fast half the squared length of the change falls as the ridge grows.
    pub shrinkage: Singles<S>,
}
