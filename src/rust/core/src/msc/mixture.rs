//! The mixture (2.1), its memberships (2.2) and the derivatives of its log-likelihood.

use super::component::Component;
use super::pairs::{Pair, deepest};
use crate::numeric::logspace::{logistic, softplus};
use crate::numeric::newton::Expansion;
use crate::parallel::checkpoint;

/// Positions in a [`Mixture`]. Of two, the methylated component's comes first.
pub const RATE: [usize; 2] = [0, 1];
pub const PROPORTION: usize = 2;
pub const SPREAD: [usize; 2] = [3, 4];

/// The logits of the paper's `p0`, `p1` and `pi`, and the logarithms of the two spreads, which
/// are minus infinity in the binomial model.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mixture(pub(super) [f64; 5]);

impl Mixture {
    pub fn rates(&self) -> [f64; 2] {
        RATE.map(|index| logistic(self.0[index]))
    }

    pub fn proportion(&self) -> f64 {
        logistic(self.0[PROPORTION])
    }

    /// The correlation of two reads at one site, `1 / (1 + alpha + beta)`.
    pub fn dispersions(&self) -> [f64; 2] {
        SPREAD.map(|index| logistic(self.0[index]))
    }

    pub(super) fn spreads(&self) -> [f64; 2] {
        SPREAD.map(|index| self.0[index].exp())
    }

    pub(super) fn with_spread(mut self, spread: f64) -> Self {
        for index in SPREAD {
            self.0[index] = spread.ln();
        }
        self
    }

    /// The same distribution with the higher rate first.
    pub(super) fn ordered(self) -> Self {
        let [high, low, proportion, high_spread, low_spread] = self.0;
        if high >= low {
            self
        } else {
            Self([low, high, -proportion, low_spread, high_spread])
        }
    }

    /// Whether a component's beta density rises towards both 0 and 1, and so holds both states.
    pub(super) fn is_u_shaped(&self) -> bool {
        let mut components = self.rates().into_iter().zip(self.spreads());
        components.any(|(rate, spread)| rate.max(1.0 - rate) < spread)
    }

    /// Whether a wide component claims sites that lie beyond the other's rate, so that a fully
    /// methylated site could be called unmethylated, or the reverse.
    pub(super) fn misplaces_any(&self, pairs: &[Pair]) -> bool {
        let ([high, low], prior) = (self.rates(), self.0[PROPORTION]);
        pairs.iter().zip(self.log_odds(pairs)).any(|(pair, odds)| {
            (pair.level() > high && odds < prior.min(0.0))
                || (pair.level() < low && odds > prior.max(0.0))
        })
    }

    pub(super) fn components(&self, deepest: u32) -> [Component; 2] {
        [0, 1].map(|k| Component::new(self.0[RATE[k]], self.0[SPREAD[k]], deepest))
    }

    /// The log odds that each pair's sites are methylated.
    pub(super) fn log_odds(&self, pairs: &[Pair]) -> Vec<f64> {
        let [high, low] = self.components(deepest(pairs));
        let odds = |pair: &Pair| {
            let value = |part: &Component| part.term(pair.methylated, pair.coverage).value;
            self.0[PROPORTION] + (value(&high) - value(&low))
        };
        pairs.iter().map(odds).collect()
    }

    /// The log-likelihood without its binomial coefficients.
    pub(super) fn expand(&self, pairs: &[Pair]) -> Expansion<5> {
        let components = self.components(deepest(pairs));
        let prior = self.0[PROPORTION];
        let log_shares = [-softplus(-prior), -softplus(prior)];
        let shares = log_shares.map(f64::exp);
        // The spreads come last, and the binomial model has no use for their derivatives.
        let used = if self.spreads() == [0.0; 2] {
            SPREAD[0]
        } else {
            5
        };
        let (mut value, mut gradient, mut curvature) = (0.0, [0.0; 5], [[0.0; 5]; 5]);
        for pair in pairs {
            checkpoint();
            let terms = [0, 1].map(|k| components[k].term(pair.methylated, pair.coverage));
            let joint = [0, 1].map(|k| log_shares[k] + terms[k].value);
            let lesser = (-(joint[0] - joint[1]).abs()).exp();
            value += pair.sites * (joint[0].max(joint[1]) + lesser.ln_1p());
            let likelier = pair.sites / (1.0 + lesser);
            let members = if joint[0] > joint[1] {
                [likelier, likelier * lesser]
            } else {
                [likelier * lesser, likelier]
            };

            // Louis's identity: the information with known states, less the score's variance.
            let mut contrast = [1.0; 5];
            for (k, sign) in [(0, 1.0), (1, -1.0)] {
                let (term, rate, spread) = (&terms[k], RATE[k], SPREAD[k]);
                gradient[rate] += members[k] * term.gradient[0];
                gradient[spread] += members[k] * term.gradient[1];
                curvature[rate][rate] -= members[k] * term.hessian[0];
                curvature[spread][rate] -= members[k] * term.hessian[1];
                curvature[spread][spread] -= members[k] * term.hessian[2];
                [contrast[rate], contrast[spread]] = term.gradient.map(|slope| sign * slope);
            }
            gradient[PROPORTION] += members[0] * shares[1] - members[1] * shares[0];
            curvature[PROPORTION][PROPORTION] += pair.sites * shares[0] * shares[1];
            let doubt = likelier * lesser / (1.0 + lesser);
            for (i, row) in curvature.iter_mut().enumerate().take(used) {
                for j in 0..=i {
                    row[j] -= doubt * contrast[i] * contrast[j];
                }
            }
        }
        let curvature =
            std::array::from_fn(|i| std::array::from_fn(|j| curvature[i.max(j)][i.min(j)]));
        Expansion {
            value,
            gradient,
            curvature,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_match_finite_differences() {
        let pairs = [(0, 1), (2, 3), (4, 11), (30, 31), (300, 900), (2, 700)].map(
            |(methylated, coverage)| Pair {
                methylated,
                coverage,
                sites: 3.0,
            },
        );
        let point = [1.5, -2.0, 0.4, -2.5, -1.0];
        let exact = Mixture(point).expand(&pairs);
        for i in 0..5 {
            let [below, above] = [-1e-5, 1e-5].map(|step| {
                let mut moved = point;
                moved[i] += step;
                Mixture(moved).expand(&pairs)
            });
            assert!(((above.value - below.value) / 2e-5 - exact.gradient[i]).abs() < 1e-5);
            for j in 0..5 {
                let slope = (above.gradient[j] - below.gradient[j]) / 2e-5;
                assert!((slope + exact.curvature[i][j]).abs() < 1e-5, "{i}, {j}");
            }
        }
    }
}
