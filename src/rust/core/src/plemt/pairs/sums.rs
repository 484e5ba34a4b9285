//! The running totals of one pass.

use crate::numeric::dense::{Matrix, advance};
use crate::numeric::newton::Expansion;
use crate::numeric::simd::{Lanes, Simd};

/// As a list, because the compiler leaves nested loops rolled and so the totals in memory.
const LOWER_TRIANGLE: [(usize, usize); 6] = [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2)];

/// The loss, and the derivatives of `G` in the coefficients of 1 and the two feature columns.
pub struct Sums<S: Simd, const MIXTURE: bool> {
    pub simd: S,
    pub loss: f64,
    gradient: [Lanes<S>; 3],
    /// The lower triangle.
    hessian: [[Lanes<S>; 3]; 3],
    /// The Hessian also has this matrix and its transpose.
    cross: Matrix<3>,
}

impl<S: Simd, const MIXTURE: bool> Sums<S, MIXTURE> {
    /// The first coefficient that matters: the intercept cancels from a plain tilt.
    pub const FIRST: usize = if MIXTURE { 0 } else { 1 };

    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zeros = [Lanes::splat(simd, 0.0); 3];
        Self {
            simd,
            loss: 0.0,
            gradient: zeros,
            hessian: [zeros; 3],
            cross: [[0.0; 3]; 3],
        }
    }

    /// Adds samples with features `k`, given the derivatives of `G` in their own predictors.
    #[inline(always)]
    pub fn add_samples(&mut self, k: [Lanes<S>; 2], first: Lanes<S>, second: Lanes<S>) {
        let bent = [second, second * k[0], second * k[1]];
        if MIXTURE {
            self.gradient[0] += first;
            self.hessian[0][0] += bent[0];
            self.hessian[1][0] += bent[1];
            self.hessian[2][0] += bent[2];
        }
        self.gradient[1] = first.mul_add(k[0], self.gradient[1]);
        self.gradient[2] = first.mul_add(k[1], self.gradient[2]);
        self.hessian[1][1] = bent[1].mul_add(k[0], self.hessian[1][1]);
        self.hessian[2][1] = bent[2].mul_add(k[0], self.hessian[2][1]);
        self.hessian[2][2] = bent[2].mul_add(k[1], self.hessian[2][2]);
    }

    /// Adds `scale * direction * direction'` to the Hessian.
    #[inline(always)]
    pub fn add_square(&mut self, scale: Lanes<S>, direction: [Lanes<S>; 3]) {
        for (row, column) in LOWER_TRIANGLE {
            if column >= Self::FIRST {
                let entry = &mut self.hessian[row][column];
                *entry = (scale * direction[row]).mul_add(direction[column], *entry);
            }
        }
    }

    /// Adds `slope * direction` to the gradient.
    #[inline(always)]
    pub fn add_slope(&mut self, slope: Lanes<S>, direction: [Lanes<S>; 3]) {
        for (total, direction) in self.gradient.iter_mut().zip(direction) {
            *total = slope.mul_add(direction, *total);
        }
    }

    /// Adds `one * other'` and its transpose to the Hessian.
    #[inline(always)]
    pub fn add_cross(&mut self, one: [Lanes<S>; 3], other: [Lanes<S>; 3]) {
        for (row, column) in LOWER_TRIANGLE {
            if column >= Self::FIRST {
                let entry = &mut self.hessian[row][column];
                *entry = one[row].mul_add(other[column], other[row].mul_add(one[column], *entry));
            }
        }
    }

    /// Adds `matrix` and its transpose to the Hessian.
    #[inline(always)]
    pub fn add_cross_matrix(&mut self, matrix: Matrix<3>) {
        for (total, row) in self.cross.iter_mut().zip(&matrix) {
            *total = advance(total, 1.0, row);
        }
    }

    #[inline(always)]
    pub fn finish(&self, upper_bound: f64) -> Expansion<3> {
        let (mut gradient, mut curvature) = ([0.0; 3], [[0.0; 3]; 3]);
        for (row, column) in LOWER_TRIANGLE {
            if column == Self::FIRST {
                gradient[row] = self.gradient[row].sum();
            }
            if column >= Self::FIRST {
                let cross = self.cross[row][column] + self.cross[column][row];
                curvature[row][column] = -(self.hessian[row][column].sum() + cross);
                curvature[column][row] = curvature[row][column];
            }
        }
        Expansion {
            value: upper_bound - self.loss,
            gradient,
            curvature,
        }
    }
}
