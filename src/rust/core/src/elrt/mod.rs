//! The likelihood ratio test for a gene that segregates within litters, of Li, Liu and Qin (2017),
//! Journal of the American Statistical Association 112, 1250-1260.
//!
//! Half the founders are carriers, and so are half of a carrier's offspring. A carrier's trait has
//! the density `g(x) = f(x) exp(alpha + beta x)`, and the null hypothesis is `beta = 0`.
//! [`Empirical`] leaves `f` free; its likelihood is in `likelihood.rs`. [`NegativeBinomial`] is the
//! parametric comparison. Equation numbers are the paper's.

mod bands;
mod climb;
mod empirical;
mod founders;
mod grid;
mod interval;
mod likelihood;
mod model;
mod negbin;
mod negbin_likelihood;
mod sample;
mod screen;
mod search;
mod steps;

#[cfg(test)]
mod simulated;
#[cfg(test)]
mod tests;

pub use bands::CdfPoint;
pub use empirical::Empirical;
pub use interval::Interval;
pub use model::{Details, Fit};
pub use negbin::NegativeBinomial;
pub use sample::Basis;

use crate::block::Block;
use crate::error::Status;
use crate::resample::{self, PValue, Plan, Relabelling};
use model::Model;
use sample::Sample;

#[derive(Debug, Clone, Copy)]
pub enum Family {
    Empirical(Basis),
    NegativeBinomial,
}

/// A test of any trait measured on the same animals.
pub struct Test {
    pub family: Family,
    /// Each animal's litter, numbered from 0.
    pub litter: Vec<usize>,
}

#[derive(Debug, Clone)]
pub struct TraitResult {
    pub animals: usize,
    pub litters: usize,
    pub fit: Fit,
    pub resampled: Option<PValue>,
}

impl Test {
    fn sample(&self, row: &[f64]) -> (Sample, Status) {
        let basis = match self.family {
            Family::Empirical(basis) => basis,
            Family::NegativeBinomial => Basis::Linear,
        };
        Sample::new(row, &self.litter, basis)
    }

    /// Tests every row of a block whose columns are the animals.
    pub fn run(&self, block: &Block, plan: Option<Plan>, detailed: bool) -> Vec<TraitResult> {
        let test_row = |(): &mut (), index: usize, row: &[f64]| {
            let (sample, status) = self.sample(row);
            let (mut fit, resampled) = match self.family {
                _ if status != Status::OK => (Fit::untested(status), None),
                Family::Empirical(_) => test::<Empirical>(&sample, plan, detailed, index),
                Family::NegativeBinomial => {
                    test::<NegativeBinomial>(&sample, plan, detailed, index)
                }
            };
            if let Some(details) = &mut fit.details {
                details.add_posteriors(&sample, row.len());
            }
            TraitResult {
                animals: sample.animals(),
                litters: sample.litter_sizes.len(),
                fit,
                resampled,
            }
        };
        block.map_rows(|| (), test_row)
    }

    /// The likelihood ratio interval of Theorem 2(b), if the row can be tested.
    pub fn interval(&self, row: &[f64], critical: f64) -> Option<Interval> {
        let (sample, status) = self.sample(row);
        (status == Status::OK).then(|| match self.family {
            Family::Empirical(_) => Empirical::new(&sample).interval(critical),
            Family::NegativeBinomial => NegativeBinomial::new(&sample).interval(critical),
        })
    }
}

fn test<'a, M: Model<'a>>(
    sample: &'a Sample,
    plan: Option<Plan>,
    detailed: bool,
    index: usize,
) -> (Fit, Option<PValue>) {
    let model = M::new(sample);
    let fit = model.fit(detailed);
    let everyone = 0..sample.animals();
    let null = Relabelling {
        labels: &sample.litter_of,
        strata: std::slice::from_ref(&everyone),
    };
    let resampled = plan
        .map(|plan| resample::p_value(&null, || model.statistic(), fit.statistic, &plan, index));
    (fit, resampled)
}
