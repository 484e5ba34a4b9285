//! The last stage: what is said of a site apart from any test, and of each of its samples.

use super::share::{Estimator, Share};
use super::site::Site;

#[derive(Debug, Clone, Default)]
pub struct Description {
    pub share: Option<Share>,
    pub samples: Option<Box<SampleResults>>,
}

/// What to say.
#[derive(Debug, Clone, Copy, Default)]
pub struct Wanted {
    pub sample_results: bool,
    /// Whether the rows are means over sets of sites.
    pub of_means: bool,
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
        let (effect, of_means) = (&site.summary.effect, wanted.of_means);
        let estimate =
            || (self.estimator).estimate(site, effect, of_means, affected.as_deref_mut());
        let share = is_tested.then(estimate).flatten();
        let samples = affected.map(|affected| {
            Box::new(SampleResults {
                value: site.with_gaps(site.values()),
                adjusted: site.with_gaps(site.without_covariates()),
                affected: site.with_gaps(&affected),
            })
        });
        Description { share, samples }
    }
}
