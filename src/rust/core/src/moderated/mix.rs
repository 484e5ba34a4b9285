//! One p-value from that of a shift and that of a subset.
//!
//! Any fixed weight wastes power in the studies that have only one kind of site. So subsets get a
//! small weight, unless a larger one gives clearly more discoveries. That needs several sites whose
//! outlying samples are all cases, and so adds little to the errors of a null study.

const SUBSET_WEIGHTS: [f64; 5] = [0.02, 0.1, 0.3, 0.6, 0.85];
const FDR: f64 = 0.05;
/// A weight does as well as the best if it finds this share of the best's discoveries, less these.
const AS_GOOD: (f64, f64) = (0.98, 3.0);

/// Sidak's rule with weights, exact for independent p-values and safe for ones that agree. Also
/// says whether the subset decided.
pub fn join([shift, subset]: [f64; 2], weight: f64) -> (f64, bool) {
    let of_shift = (-shift).ln_1p() / (1.0 - weight);
    let of_subset = (-subset).ln_1p() / weight;
    (-of_shift.max(of_subset).exp_m1(), of_subset > of_shift)
}

/// The least weight that does as well as the best, among so many `tested` sites.
pub fn subset_weight(pairs: impl Iterator<Item = [f64; 2]>, tested: usize) -> f64 {
    let hopeful: Vec<_> = pairs.filter(|[a, b]| a.min(*b) <= FDR).collect();
    let found = SUBSET_WEIGHTS
        .map(|weight| discoveries(hopeful.iter().map(|&pair| join(pair, weight).0), tested));
    let enough = AS_GOOD.0 * found.into_iter().fold(0.0, f64::max) - AS_GOOD.1;
    SUBSET_WEIGHTS[found.iter().position(|&count| count >= enough).unwrap_or(0)]
}

/// Benjamini and Hochberg's count, without sorting.
fn discoveries(p_values: impl ExactSizeIterator<Item = f64>, tested: usize) -> f64 {
    // How many p-values pass from each rank on.
    let mut passing = vec![0; p_values.len() + 1];
    for p in p_values {
        if let Some(count) = passing.get_mut((p * tested as f64 / FDR).ceil() as usize) {
            *count += 1;
        }
    }
    let (mut passed, mut found) = (0, 0);
    for (rank, count) in passing.into_iter().enumerate() {
        passed += count;
        if passed >= rank {
            found = passed;
        }
    }
    found as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn subsets_get_weight_only_if_several_sites_gain() {
        let study = |pair, count| subset_weight(std::iter::repeat_n(pair, count), 1000);
        assert_eq!(study([1e-5, 0.5], 100), 0.02);
        assert_eq!(study([0.5, 1e-4], 3), 0.02);
        assert_eq!(study([0.5, 2.5e-3], 100), 0.6);
    }
}
