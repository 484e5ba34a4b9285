//! What is the same at every site: the samples' groups, strata and covariates.

use std::ops::Range;

use super::adjust::Adjustment;
use super::covariates::Basis;
use super::regression::Model;
use super::scores::RankScores;
use super::site::MIN_GROUP_SIZE;
use crate::error::{Error, Result};

/// What is known of the samples, which are sorted by stratum.
pub struct Design {
    pub(crate) is_case: Vec<bool>,
    /// The places of the controls, and of the cases.
    pub(super) groups: [Vec<usize>; 2],
    pub(crate) strata: Vec<Range<usize>>,
    compared_sizes: [usize; 2],
    /// A site with fewer values in a group cannot be tested.
    pub fewest_in_group: usize,
    /// The model of a site without missing values, if there are strata or covariates.
    pub(super) model: Option<Model>,
    pub(super) adjustment: Adjustment,
    pub(super) normal_scores: RankScores,
    /// Whether a row holds all samples' methylated reads, and then their coverages.
    has_reads: bool,
}

impl Design {
    /// `covariates` is column-major, without an intercept, and may be empty.
    pub fn new(is_case: Vec<bool>, stratum_sizes: &[usize], covariates: &[f64]) -> Result<Self> {
        let samples = is_case.len();
        let complete = samples > 0 && covariates.len() % samples == 0;
        if !complete || stratum_sizes.iter().sum::<usize>() != samples {
            return Err(Error(
                "The strata or covariates do not match the samples.".into(),
            ));
        }
        let next_stratum = |end: &mut usize, size: &usize| {
            *end += size;
            Some(*end - size..*end)
        };
        let strata: Vec<_> = stratum_sizes.iter().scan(0, next_stratum).collect();
        let model = (strata.len() > 1 || !covariates.is_empty())
            .then(|| Model::new(Basis::of_covariates(covariates, samples), &is_case, &strata));
        let places_of = |group| (0..samples).filter(|&i| is_case[i] == group).collect();
        Ok(Self {
            compared_sizes: compared_sizes(&is_case, &strata),
            fewest_in_group: MIN_GROUP_SIZE,
            normal_scores: RankScores::default(),
            groups: [places_of(false), places_of(true)],
            is_case,
            strata,
            model,
            adjustment: Adjustment::default(),
            has_reads: false,
        })
    }

    pub fn with_adjustment(self, adjustment: Adjustment) -> Self {
        Self { adjustment, ..self }
    }

    /// Makes each row hold read counts.
    pub fn for_reads(self) -> Self {
        Self {
            has_reads: true,
            ..self
        }
    }

    pub fn samples(&self) -> usize {
        self.is_case.len()
    }

    /// How many controls and cases share a stratum with the other group.
    pub fn compared_sizes(&self) -> [usize; 2] {
        self.compared_sizes
    }

    /// The intercept and the covariates over the samples that are not `missing`, if there are any.
    pub fn covariates(&self, missing: &[usize]) -> Option<Basis> {
        let basis = self.model.as_ref()?.covariates.without(missing);
        (basis.rank() > 0).then_some(basis)
    }

    pub fn has_reads(&self) -> bool {
        self.has_reads
    }

    pub fn is_stratified(&self) -> bool {
        self.strata.len() > 1
    }
}

pub fn stratum_sizes(
    is_case: &[bool],
    strata: &[Range<usize>],
) -> impl Iterator<Item = (usize, usize)> {
    strata.iter().map(|samples| {
        let cases = is_case[samples.clone()].iter().filter(|&&is_case| is_case);
        (samples.len(), cases.count())
    })
}

pub fn compared_sizes(is_case: &[bool], strata: &[Range<usize>]) -> [usize; 2] {
    let mixed = stratum_sizes(is_case, strata).filter(|&(size, cases)| 0 < cases && cases < size);
    mixed.fold([0, 0], |[n0, n1], (size, cases)| {
        [n0 + size - cases, n1 + cases]
    })
}
