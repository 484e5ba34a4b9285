//! Confidence bounds for the share, at one site and at the best of many.

use crate::two_sample::normal_quantile;

/// The z-scores of a 95% bound and of a far stricter one. The first allows for there being two
/// windows, of which the better counts.
pub const BOUND_Z: [f64; 2] = [2.05, 4.5];
/// A window that the cases helped to choose pays this on top of the squared z-score.
const CHOICE_PENALTY: f64 = 4.5;

/// A window is fitted to the controls, so it holds more of a few than it would of new ones. This
/// over their number are added outside it, which holds the level from three controls on.
const UNSEEN_CONTROLS: f64 = 10.0;

/// A number of samples, and the total that they are among. Weights make either fractional.
pub type Count = [f64; 2];

#[inline(always)]
pub fn after_choice(z: f64) -> f64 {
    (z * z + CHOICE_PENALTY).sqrt()
}

/// Jeffreys's upper bound for a proportion at two z-scores. It is a quantile of a beta law, found
/// by the cube root that makes the F law normal (Paulson 1942, Ann. Math. Statist. 13, 233-235).
#[inline(always)]
pub fn proportion_at_most([count, total]: Count, z: [f64; 2]) -> [f64; 2] {
    let shapes = [count + 0.5, total - count + 0.5];
    let [a, b] = [(9.0 * shapes[0]).recip(), (9.0 * shapes[1]).recip()];
    let mut bounds = [0.0; 2];
    for (bound, z) in bounds.iter_mut().zip(z) {
        // Where this reaches 0, so few samples are left that the bound is 1.
        let divisor = ((1.0 - b) * (1.0 - b) - b * z * z).max(0.0);
        let root = (1.0 - a) * (1.0 - b) + z * (a * divisor + b * (1.0 - a) * (1.0 - a)).sqrt();
        let odds = shapes[0] * root * root * root;
        *bound = odds / (odds + shapes[1] * divisor * divisor * divisor);
    }
    bounds
}

/// Upper bounds for the cases' proportion over the controls', from the bounds of each (Donner and
/// Zou 2012, Stat. Methods Med. Res. 21, 347-359).
#[inline(always)]
pub fn ratio_at_most([controls, cases]: [Count; 2], z: [f64; 2]) -> [f64; 2] {
    let controls = [controls[0], controls[1] + UNSEEN_CONTROLS / controls[1]];
    let (p0, p1) = (controls[0] / controls[1], cases[0] / cases[1]);
    let missed = proportion_at_most([controls[1] - controls[0], controls[1]], z);
    let mut bounds = proportion_at_most(cases, z);
    for (most, missed) in bounds.iter_mut().zip(missed) {
        let least = 1.0 - missed;
        let (square, constant) = (least * (2.0 * p0 - least), *most * (2.0 * p1 - *most));
        let root = (p0 * p1 * p0 * p1 - square * constant).max(0.0).sqrt();
        *most = if square > 0.0 {
            (p0 * p1 + root) / square
        } else {
            f64::INFINITY
        };
    }
    bounds
}

/// Lowers the bounds of a whole table, given how far each falls for a unit of z. NaN is untested.
///
/// The bound of the r-th best of n rows may fail with a chance of 0.05 r / n. Then on average at
/// most 5% fail among the best (Benjamini and Yekutieli 2005, JASA 100, 71-81). Rows are ranked by
/// their bounds, so that every test gives the same.
pub fn selected_lower(lower: &[f64], fall: &[f64]) -> Vec<f64> {
    let tested = lower.iter().filter(|bound| !bound.is_nan()).count() as f64;
    // Rounding keeps equal bounds tied on every processor.
    let key = |row: usize| (((1.0 - lower[row]) * 1e8 + 0.5) as u64) << 32 | row as u64;
    let mut raised: Vec<u64> = (0..lower.len())
        .filter(|&row| lower[row] > 0.0)
        .map(key)
        .collect();
    raised.sort_unstable();
    let (mut selected, mut better) = (lower.to_vec(), 0.0);
    for tied in raised.chunk_by(|a, b| a >> 32 == b >> 32) {
        let rank = better + 0.5 * (tied.len() + 1) as f64;
        let extra_z = -normal_quantile(0.05 * rank / tested) - BOUND_Z[0];
        if extra_z <= 0.0 {
            break;
        }
        for row in tied.iter().map(|&key| key as u32 as usize) {
            selected[row] = (lower[row] - fall[row] * extra_z).max(0.0);
        }
        better += tied.len() as f64;
    }
    selected
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Beta, ContinuousCDF, Normal};

    use super::*;

    #[test]
    fn a_proportion_s_bound_is_near_the_beta_quantile() {
        for (count, total) in [
            (0.0, 5.0),
            (0.0, 40.0),
            (3.0, 10.0),
            (12.0, 40.0),
            (280.0, 300.0),
        ] {
            for (z, tolerance) in [(2.0, 0.005), (4.5, 0.025)] {
                let law = Beta::new(count + 0.5, total - count + 0.5).unwrap();
                let exact = law.inverse_cdf(Normal::standard().cdf(z));
                let error = proportion_at_most([count, total], [z; 2])[0] - exact;
                assert!(-0.005 < error && error < tolerance, "{count} of {total}");
            }
        }
    }

    #[test]
    fn a_ratio_s_bound_has_the_error_of_the_smaller_group() {
        let (few, many) = ([12.0, 40.0], [8e9, 1e10]);
        let by_cases = proportion_at_most(few, [3.0; 2])[0] / 0.8;
        assert!((ratio_at_most([many, few], [3.0; 2])[0] - by_cases).abs() < 1e-4);
        let by_controls = 0.8 / (1.0 - proportion_at_most([28.25, 40.25], [3.0; 2])[0]);
        assert!((ratio_at_most([few, many], [3.0; 2])[0] - by_controls).abs() < 1e-4);
    }

    #[test]
    fn the_best_rows_are_lowered_most_and_ties_alike() {
        let mut lower = vec![0.0; 101];
        lower[..4].copy_from_slice(&[0.5, 0.9, f64::NAN, 0.5]);
        let selected = selected_lower(&lower, &[0.1; 101]);
        // The normal quantiles of 0.05 / 100 and of 0.05 * 2.5 / 100.
        assert!((selected[1] - (0.9 - 0.1 * (3.290527 - BOUND_Z[0]))).abs() < 1e-6);
        assert!((selected[0] - (0.5 - 0.1 * (3.023341 - BOUND_Z[0]))).abs() < 1e-6);
        assert!(selected[3] == selected[0] && selected[2].is_nan() && selected[4] == 0.0);
    }
}
