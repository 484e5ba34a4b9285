//! The plain fit, `s = beta'k(x)`. Its `G` is concave, so Newton's method finds the maximum.

use super::pairs::FULL_ACCURACY;
use super::{Features, Pairs};
use crate::numeric::dense::{Cholesky, advance, dot};
use crate::numeric::newton::Expansion;

/// A step is taken on trust if that cannot put `G` out by more than this share of it.
const LAST_STEP_ERROR: f64 = 3e-8;
/// The tolerance where the supremum is at infinity, and each step gains a share of what is left.
const TOLERANCE: f64 = 1e-10;
/// Values of `G` cannot judge steps that promise less than this.
const NOISE: f64 = 1e-7;
const MAX_PASSES: usize = 200;

pub struct PlainFit {
    pub gain: f64,
    /// For the whitened basis.
    pub beta: [f64; 2],
    /// Whether some tilt ranks every case above every control, so that `G` tends to its bound.
    pub separated: bool,
}

impl PlainFit {
    pub fn separated(pairs: &Pairs, beta: [f64; 2]) -> Self {
        Self {
            gain: pairs.upper_bound(),
            beta,
            separated: true,
        }
    }
}

pub fn fit(features: &Features, pairs: &mut Pairs) -> PlainFit {
    fit_from(features, pairs, &[0.0; 2])
}

/// From a whitened `beta` close to the maximum, this takes a pass or two over the pairs.
pub fn fit_from(features: &Features, pairs: &mut Pairs, beta: &[f64; 2]) -> PlainFit {
    // Beside a gross outlier, the gain all but stops while the outlier's pairs saturate, and
    // only then does the rest of the sample show in that direction.
    let tolerance = TOLERANCE.min(1e-3 * features.bulk_size).max(1e-40);
    let mut point = features.unwhitened(beta);
    let mut here = pairs.plain_on_columns(&point, FULL_ACCURACY).expansion;
    let mut length = 1.0;
    for _ in 0..MAX_PASSES {
        let step = newton_step(&here).map(|change| change * length);
        let promised = (1.0 - length / 2.0) * dot(&step, &here.gradient);
        let trial = advance(&point, 1.0, &step);
        // The columns lie in [-1, 1], so this bounds the change in any score, and with it the
        // relative change in the curvature.
        let reach = step[0].abs() + step[1].abs();
        let (short, allowed) = (reach < 0.1, LAST_STEP_ERROR * here.value.max(1.0));
        if promised < tolerance
            || promised.is_nan()
            || (short && promised * reach < allowed && length == 1.0)
        {
            if short {
                (point, here.value) = (trial, here.value + promised);
            }
            break;
        }
        // On the way to a supremum the curvature fades, and its error must fade with it.
        let pass = pairs.plain_on_columns(&trial, FULL_ACCURACY.min(1e-4 * promised));
        if pass.separated {
            return PlainFit::separated(pairs, features.whitened(&trial));
        }
        if pass.expansion.value > here.value + 0.01 * promised - NOISE {
            (point, here, length) = (trial, pass.expansion, (4.0 * length).min(1.0));
        } else {
            length /= 4.0;
        }
    }
    PlainFit {
        gain: here.value.max(0.0),
        beta: features.whitened(&point),
        separated: false,
    }
}

/// Where the curvature is singular, as at rank 1, each coefficient is damped in its own scale.
fn newton_step(here: &Expansion<2>) -> [f64; 2] {
    let mut curvature = here.curvature;
    for damping in [0.0, 1e-10, 1e-6, 1e-2, 1.0] {
        for (index, row) in curvature.iter_mut().enumerate() {
            row[index] = if row[index] > 1e-300 {
                row[index] * (1.0 + damping)
            } else {
                1.0
            };
        }
        if let Some(factor) = Cholesky::new(&curvature, 0.0) {
            return factor.solve(&here.gradient);
        }
    }
    [0.0; 2]
}
