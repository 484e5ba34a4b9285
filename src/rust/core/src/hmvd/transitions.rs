//! The transition matrix `A` of the hidden chain.
//!
//! The search writes `a01 = exp(-x^2)` and `a11 = exp(-y^2)`. The penalty is then quadratic, and
//! a maximum on the edge `a01 = 1`, which is common, is an ordinary one at `x = 0`.

use crate::numeric::jet::Jet;

/// Keeps `a00` and `a10` positive at `x = 0` and `y = 0`, so that they have logarithms.
const LEAST_SQUARE: f64 = 1e-30;

#[derive(Debug, Clone, Copy)]
pub struct Transitions {
    pub a01: f64,
    pub a10: f64,
}

impl Transitions {
    pub const CORNER: Self = Self { a01: 1.0, a10: 0.0 };

    pub fn at(x: f64, y: f64) -> Self {
        Self {
            a01: (-x * x).exp(),
            a10: -(-y * y).exp_m1(),
        }
    }

    /// The inverse of [`Self::at`].
    pub fn coordinates(self) -> [f64; 2] {
        [(-self.a01.ln()).sqrt(), (-(-self.a10).ln_1p()).sqrt()]
    }

    /// `[[a00, a01], [a10, a11]]`.
    #[inline(always)]
    pub fn matrix(self) -> [[f64; 2]; 2] {
        [[1.0 - self.a01, self.a01], [self.a10, 1.0 - self.a10]]
    }

    /// `[1 - p, p]`.
    #[inline(always)]
    pub fn stationary(self) -> [f64; 2] {
        let total = self.a01 + self.a10;
        [self.a10 / total, self.a01 / total]
    }

    /// `[p00, p01, p11]`; `p10` equals `p01`.
    #[inline(always)]
    pub fn pair_shares(self) -> [f64; 3] {
        let ([off, on], [[a00, a01], [_, a11]]) = (self.stationary(), self.matrix());
        [off * a00, off * a01, on * a11]
    }
}

/// [`Transitions`] with derivatives in `x` and `y`, the parameters numbered 1 and 2.
pub struct TransitionJets {
    pub matrix: [[Jet<3>; 2]; 2],
    pub stationary: [Jet<3>; 2],
    /// `log(a01) + log(a11)`.
    pub log_penalised: Jet<3>,
}

impl TransitionJets {
    #[inline]
    pub fn at(x: f64, y: f64) -> Self {
        let log_of = |index, x: f64| Jet::of_one(index, [-x * x - LEAST_SQUARE, -2.0 * x, -2.0]);
        let row = |log: Jet<3>| {
            let a = log.value().exp();
            [log.apply(-log.value().exp_m1(), -a, -a), log.apply(a, a, a)]
        };
        let (log_a01, log_a11) = (log_of(1, x), log_of(2, y));
        let matrix = [row(log_a01), row(log_a11)];
        let (a01, a10) = (matrix[0][1], matrix[1][0]);
        let per_total = (a01 + a10).recip();
        Self {
            matrix,
            stationary: [a10 * per_total, a01 * per_total],
            log_penalised: log_a01 + log_a11,
        }
    }
}
