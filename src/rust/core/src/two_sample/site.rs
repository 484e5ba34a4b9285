//! One row of data, made ready for a test.

use std::ops::Range;

use super::covariates::{Adjuster, Covariates};
use super::order::Order;
use crate::error::{Error, Result, Status};
use crate::numeric::scale::{is_constant, mean_and_sd, range};

/// Fewer values than this in a group cannot be tested.
pub const MIN_GROUP_SIZE: usize = 3;

/// What is known of the samples, which are sorted by stratum.
pub struct Design {
    is_case: Vec<bool>,
    strata: Vec<Range<usize>>,
    covariates: Option<Covariates>,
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
        Ok(Self {
            is_case,
            strata: stratum_sizes.iter().scan(0, next_stratum).collect(),
            covariates: (!covariates.is_empty()).then(|| Covariates::new(covariates, samples)),
        })
    }
}

/// The observed values of one row, adjusted for any covariates.
#[derive(Default)]
pub struct Site {
    pub values: Vec<f64>,
    pub is_case: Vec<bool>,
    /// The positions of each stratum's values; one range if there are no strata.
    pub strata: Vec<Range<usize>>,
    /// The positions of the values, from the smallest to the largest.
    pub order: Order,
    pub controls: Vec<f64>,
    pub cases: Vec<f64>,
    adjuster: Adjuster,
}

#[derive(Debug, Clone, Copy)]
pub struct Summary {
    pub n_control: usize,
    pub n_case: usize,
    pub mean_diff: f64,
    pub sd_ratio: f64,
}

impl Site {
    /// Takes in a row, in which NaN is missing, and says whether it can be tested.
    pub fn load(&mut self, row: &[f64], design: &Design) -> (Summary, Status) {
        self.drop_missing(row, design);
        let n_case = self.is_case.iter().filter(|&&is_case| is_case).count();
        let n_control = self.values.len() - n_case;
        let mut summary = Summary {
            n_control,
            n_case,
            mean_diff: f64::NAN,
            sd_ratio: f64::NAN,
        };
        if n_control.min(n_case) < MIN_GROUP_SIZE {
            return (summary, Status::TOO_FEW);
        }
        let (low, high) = range(&self.values);
        if !(low.is_finite() && high.is_finite()) {
            return (summary, Status::NON_FINITE);
        }
        let varies = !is_constant(low, high)
            && (design.covariates.as_ref())
                .is_none_or(|covariates| self.adjuster.adjust(&mut self.values, row, covariates));
        if !varies {
            summary.mean_diff = 0.0;
            return (summary, Status::CONSTANT);
        }
        self.order.sort(&self.values);
        self.split_groups();
        let (control, case) = (mean_and_sd(&self.controls), mean_and_sd(&self.cases));
        summary.mean_diff = case.0 - control.0;
        summary.sd_ratio = case.1 / control.1;
        (summary, Status::OK)
    }

    fn drop_missing(&mut self, row: &[f64], design: &Design) {
        if !row.iter().fold(false, |missing, x| missing | x.is_nan()) {
            row.clone_into(&mut self.values);
            self.is_case.clone_from(&design.is_case);
            self.strata.clone_from(&design.strata);
            return;
        }
        self.values.clear();
        self.is_case.clear();
        self.strata.clear();
        for stratum in &design.strata {
            let start = self.values.len();
            for sample in stratum.clone().filter(|&sample| !row[sample].is_nan()) {
                self.values.push(row[sample]);
                self.is_case.push(design.is_case[sample]);
            }
            if self.values.len() > start {
                self.strata.push(start..self.values.len());
            }
        }
    }

    fn split_groups(&mut self) {
        self.controls.clear();
        self.cases.clear();
        let mut rest = &self.values[..];
        for run in self.is_case.chunk_by(|a, b| a == b) {
            let group = if run[0] {
                &mut self.cases
            } else {
                &mut self.controls
            };
            group.extend_from_slice(&rest[..run.len()]);
            rest = &rest[run.len()..];
        }
    }
}
