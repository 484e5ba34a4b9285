//! The pairwise pseudolikelihood `G` with its gradient and curvature: the inner loop of PLEMT.
//!
//! `G` is an upper bound less the *loss*, `sum softplus(s(u) - s(v))` over the pairs of a control
//! and a case, weighted by 4 over the size of their stratum. Three routes lead to that sum:
//!
//! - [`series`] takes time linear in the number of samples, and does nearly all the work;
//! - [`rows`] takes a few controls against every case, at one division a pair;
//! - [`exact`] takes pairs one by one. It serves tiny strata and tilts too steep for the others.

mod exact;
mod group;
mod polynomial;
mod rows;
mod series;
mod stratum;
mod sums;
#[cfg(test)]
mod tests;

use std::f64::consts::LN_2;
use std::ops::Range;

use super::basis::Features;
use crate::numeric::dense::{Matrix, multiply};
use crate::numeric::newton::Expansion;
use crate::numeric::simd::{Simd, WithSimd, dispatch};
use crate::two_sample::MIN_GROUP_SIZE;
use exact::PairList;
use group::Group;
use stratum::Stratum;
use sums::Sums;

/// The bound on the error of `G` wherever its value is reported.
pub const FULL_ACCURACY: f64 = 2e-8;

/// A stratum with no more pairs than this is quicker pair by pair.
const MAX_LISTED_PAIRS: usize = 40;

/// A site's features, sorted into controls and cases.
#[derive(Default, Clone)]
pub struct Pairs {
    /// Only the first `stratum_count` are in use; the rest keep their memory for later sites.
    strata: Vec<Stratum>,
    stratum_count: usize,
    listed: PairList,
    /// Every case, unless a lone stratum already holds them all.
    cases: Group,
    case_positions: Vec<usize>,
    unwhiten: Matrix<3>,
    upper_bound: f64,
}

/// What one pass over the pairs found.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pass<const N: usize> {
    pub expansion: Expansion<N>,
    /// Whether every case scores above every control of its stratum.
    pub separated: bool,
}

impl Pairs {
    pub fn load(&mut self, features: &Features, is_case: &[bool], strata: &[Range<usize>]) {
        self.unwhiten = features.unwhiten;
        self.upper_bound = 0.0;
        self.stratum_count = 0;
        self.listed.clear();
        for samples in strata {
            let [controls, cases] = group_sizes(&is_case[samples.clone()]);
            let weight = 4.0 / samples.len() as f64;
            self.upper_bound += weight * LN_2 * (controls * cases) as f64;
            if controls * cases <= MAX_LISTED_PAIRS {
                self.listed
                    .extend(features, is_case, samples.clone(), weight);
                continue;
            }
            if self.stratum_count == self.strata.len() {
                self.strata.push(Stratum::default());
            }
            self.strata[self.stratum_count].load(features, is_case, samples.clone(), weight);
            self.stratum_count += 1;
        }
        self.case_positions.clear();
        if strata.len() > 1 || self.stratum_count == 0 {
            self.case_positions
                .extend((0..is_case.len()).filter(|&i| is_case[i]));
        }
        self.cases.load(features, &self.case_positions);
    }

    /// Whether enough controls and cases share a stratum with the other group to be compared.
    pub fn are_enough(is_case: &[bool], strata: &[Range<usize>]) -> bool {
        let sizes = strata
            .iter()
            .map(|samples| group_sizes(&is_case[samples.clone()]));
        let paired = sizes.filter(|sizes| !sizes.contains(&0));
        let totals = paired.fold([0, 0], |total, sizes| {
            [total[0] + sizes[0], total[1] + sizes[1]]
        });
        totals.iter().all(|&total| total >= MIN_GROUP_SIZE)
    }

    /// `G` when every case outranks every control by an infinite margin.
    pub fn upper_bound(&self) -> f64 {
        self.upper_bound
    }

    pub fn case_count(&self) -> usize {
        self.all_cases().count
    }

    /// The mean over the cases of `plogis(eta + beta'k)`.
    pub fn mean_posterior(&self, theta: &[f64; 3]) -> f64 {
        self.all_cases()
            .mean_posterior(&multiply(&self.unwhiten, theta))
    }

    /// `G` for `s = softplus(eta + beta'k)`, at `theta = (eta, beta)`.
    pub fn mixture(&mut self, theta: &[f64; 3]) -> Expansion<3> {
        self.mixture_within(theta, FULL_ACCURACY)
    }

    /// As [`Self::mixture`], but quicker for allowing an error of `accuracy` in `G`.
    pub fn mixture_within(&mut self, theta: &[f64; 3], accuracy: f64) -> Expansion<3> {
        let coefficients = multiply(&self.unwhiten, theta);
        let pass = dispatch(Kernel::<true> {
            pairs: self,
            coefficients,
            accuracy,
        });
        pass.expansion.through(&self.unwhiten)
    }

    /// `G` for `s = beta'k`, at coefficients of the features' own columns.
    pub(super) fn plain_on_columns(
        &mut self,
        &[first, second]: &[f64; 2],
        accuracy: f64,
    ) -> Pass<2> {
        let coefficients = [0.0, first, second];
        let Pass {
            expansion:
                Expansion {
                    value,
                    gradient,
                    curvature,
                },
            separated,
        } = dispatch(Kernel::<false> {
            pairs: self,
            coefficients,
            accuracy,
        });
        let slopes = |entries: [f64; 3]| [entries[1], entries[2]];
        let curvature = [slopes(curvature[1]), slopes(curvature[2])];
        Pass {
            expansion: Expansion {
                value,
                gradient: slopes(gradient),
                curvature,
            },
            separated,
        }
    }

    fn all_cases(&self) -> &Group {
        if self.cases.count > 0 {
            &self.cases
        } else {
            &self.strata[0].sides.cases
        }
    }
}

fn group_sizes(is_case: &[bool]) -> [usize; 2] {
    let cases = is_case.iter().filter(|&&is_case| is_case).count();
    [is_case.len() - cases, cases]
}

/// One pass. With `t` the linear predictor, `s` is `softplus(t)` if `MIXTURE` and else `t`.
struct Kernel<'a, const MIXTURE: bool> {
    pairs: &'a mut Pairs,
    coefficients: [f64; 3],
    accuracy: f64,
}

impl<const MIXTURE: bool> WithSimd for Kernel<'_, MIXTURE> {
    type Output = Pass<3>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Pass<3> {
        let Self {
            pairs,
            coefficients,
            accuracy,
        } = self;
        let mut sums = Sums::<S, MIXTURE>::new(simd);
        let mut separated = pairs.listed.add_to(&mut sums, &coefficients);
        let accuracy = accuracy / pairs.stratum_count as f64;
        for stratum in &mut pairs.strata[..pairs.stratum_count] {
            separated &= stratum.add_to(&mut sums, &coefficients, accuracy);
        }
        Pass {
            expansion: sums.finish(pairs.upper_bound),
            separated,
        }
    }
}
