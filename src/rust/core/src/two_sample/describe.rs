//! The last stage: what is said of a site apart from any test, and of each of its samples.

use super::design::Design;
use super::share::{Estimator, Share, Values};
use super::site::{MIN_GROUP_SIZE, Site};
use crate::error::Status;

#[derive(Debug, Clone, Default)]
pub struct Description {
    pub share: Option<Share>,
    pub samples: Option<Box<SampleResults>>,
}

/// What to say.
#[derive(Debug, Clone, Copy, Default)]
pub struct Wanted {
    pub sample_results: bool,
    /// How far a case must have moved to count as affected.
    pub min_diff: f64,
}

/// One entry for each sample of the design; NaN where it has none.
#[derive(Debug, Clone)]
pub struct SampleResults {
    /// The value that was tested, and the value without the covariates' part.
    pub value: Vec<f64>,
    pub adjusted: Vec<f64>,
    /// A case's probability of being affected, with a minus sign if it lies below the controls.
    pub affected: Vec<f64>,
}

/// Buffers that serve site after site.
#[derive(Default)]
pub struct Describer {
    estimator: Estimator,
}

impl Describer {
    /// A site has a share only if it `is_tested`.
    pub fn describe(&mut self, site: &Site, is_tested: bool, wanted: Wanted) -> Description {
        let mut affected = (wanted.sample_results).then(|| vec![f64::NAN; site.is_case.len()]);
        let share = is_tested.then(|| self.share(site, wanted.min_diff, affected.as_deref_mut()));
        let samples = affected.map(|affected| {
            Box::new(SampleResults {
                value: site.with_gaps(site.values()),
                adjusted: site.with_gaps(site.measured()),
                affected: site.with_gaps(&affected),
            })
        });
        Description {
            share: share.flatten(),
            samples,
        }
    }

    /// The same, with the signed probabilities of the design's cases for its only sample results.
    pub fn name_cases(
        &mut self,
        site: &Site,
        design: &Design,
        min_diff: f64,
    ) -> (Description, Vec<f64>) {
        let mut affected = vec![f64::NAN; site.is_case.len()];
        let is_tested = site.status == Status::OK;
        let share = is_tested.then(|| self.share(site, min_diff, Some(&mut affected)));
        let all = site.with_gaps(&affected);
        let description = Description {
            share: share.flatten(),
            samples: None,
        };
        (
            description,
            design.groups[1].iter().map(|&case| all[case]).collect(),
        )
    }

    fn share(&mut self, site: &Site, min_diff: f64, affected: Option<&mut [f64]>) -> Option<Share> {
        if site.summary.n_control.min(site.summary.n_case) < MIN_GROUP_SIZE {
            return None;
        }
        let values = Values {
            compared: site.on_own_scale(),
            measured: site.measured(),
            is_case: &site.is_case,
            strata: &site.strata,
            confounding_se: site.summary.effect.confounding_se,
            mean_diff: site.summary.effect.mean_diff,
            even_out: &|results| site.even_out(results),
        };
        self.estimator.estimate(&values, min_diff, affected)
    }
}
