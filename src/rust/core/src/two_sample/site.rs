//! One row of data, made ready for a test.

use std::ops::Range;

use super::adjust::Freed;
use super::design::{compared_sizes, stratum_sizes};
use super::effect::Effect;
use super::values::{Ranked, Raw};
use crate::error::Status;

/// Fewer values than this in a group cannot be tested.
pub const MIN_GROUP_SIZE: usize = 3;

/// The observed samples of one row. Unless its status is OK, its values are not sorted.
#[derive(Clone)]
pub struct Site {
    pub status: Status,
    pub summary: Summary,
    pub is_case: Vec<bool>,
    /// The positions of each stratum's values; one range if there are no strata.
    pub strata: Vec<Range<usize>>,
    /// The design's samples that have no value here, in order.
    pub missing: Vec<usize>,
    pub raw: Raw,
    /// Present if there are covariates.
    pub(super) freed: Option<Freed>,
    /// Where the raw values are thinned reads or a set's scores, the levels that they stand for,
    /// without the covariates' part.
    pub(super) levels: Option<Vec<f64>>,
}

#[derive(Debug, Clone, Copy)]
pub struct Summary {
    pub n_control: usize,
    pub n_case: usize,
    pub effect: Effect,
    pub sd_ratio: f64,
}

impl Default for Site {
    fn default() -> Self {
        Self {
            status: Status::TOO_FEW,
            summary: Summary {
                n_control: 0,
                n_case: 0,
                effect: Effect::UNKNOWN,
                sd_ratio: f64::NAN,
            },
            is_case: Vec::new(),
            strata: Vec::new(),
            missing: Vec::new(),
            raw: Raw::default(),
            freed: None,
            levels: None,
        }
    }
}

impl Site {
    /// What a test is given: the raw values, or the scored ones if there are covariates.
    #[inline]
    pub fn tested(&self) -> &Ranked {
        self.freed.as_ref().map_or(&self.raw, |freed| &freed.scored)
    }

    /// The tested values.
    #[inline]
    pub fn values(&self) -> &[f64] {
        &self.tested().values
    }

    /// The values in which cases can be compared with controls.
    pub fn on_own_scale(&self) -> &Ranked {
        let adjusted = self.freed.as_ref().and_then(|f| f.adjusted.as_deref());
        adjusted.unwrap_or(self.tested())
    }

    /// The values that say how far each sample has moved, in the data's unit.
    pub fn measured(&self) -> &[f64] {
        self.levels.as_deref().unwrap_or(self.without_covariates())
    }

    /// The data without the covariates' part, and with their ties.
    pub fn without_covariates(&self) -> &[f64] {
        let reported = self.freed.as_ref().and_then(|f| f.reported.as_deref());
        reported.unwrap_or(self.values())
    }

    /// The values that show the data's shape, if the tested ones have lost it.
    pub fn shape(&self) -> Option<&Ranked> {
        let freed = self.freed.as_ref()?;
        let adjusted = freed.adjusted.as_deref()?;
        Some(if freed.is_awkward {
            &self.raw
        } else {
            adjusted
        })
    }

    /// Whether the values gave way to their normal scores before they were adjusted.
    pub fn is_awkward(&self) -> bool {
        self.freed.as_ref().is_some_and(|freed| freed.is_awkward)
    }

    /// Makes the `results` of tied values equal again, where only chance has ordered them. NaN
    /// stays.
    pub fn even_out(&self, results: &mut [f64]) {
        if let Some(freed) = &self.freed {
            freed.ties.even_out(&self.raw, results);
        }
    }

    /// The numbers of controls and of cases.
    #[inline]
    pub fn sizes(&self) -> [usize; 2] {
        [self.summary.n_control, self.summary.n_case]
    }

    /// The controls' and the cases' `values`, which are one for each observed sample.
    pub fn by_group(&self, values: &[f64]) -> [Vec<f64>; 2] {
        let mut groups = self.sizes().map(Vec::with_capacity);
        for (&value, &is_case) in values.iter().zip(&self.is_case) {
            groups[usize::from(is_case)].push(value);
        }
        groups
    }

    /// Puts one value for each observed sample back among the missing ones, which get NaN.
    pub fn with_gaps(&self, observed: &[f64]) -> Vec<f64> {
        let mut all = Vec::with_capacity(observed.len() + self.missing.len());
        let mut rest = observed;
        for &gap in &self.missing {
            let before;
            (before, rest) = rest.split_at(gap - all.len());
            all.extend_from_slice(before);
            all.push(f64::NAN);
        }
        all.extend_from_slice(rest);
        all
    }

    /// Each stratum's numbers of samples and of cases.
    pub fn stratum_sizes(&self) -> impl Iterator<Item = (usize, usize)> {
        stratum_sizes(&self.is_case, &self.strata)
    }

    /// The stratum of each value.
    pub fn stratum_numbers(&self) -> Vec<usize> {
        let mut numbers = vec![0; self.is_case.len()];
        for (number, stratum) in self.strata.iter().enumerate() {
            numbers[stratum.clone()].fill(number);
        }
        numbers
    }

    /// How many controls and cases share a stratum with the other group.
    pub fn compared_sizes(&self) -> [usize; 2] {
        match self.strata.len() {
            1 => self.sizes(),
            _ => compared_sizes(&self.is_case, &self.strata),
        }
    }
}
