//! The buffers that serve site after site.

use super::mixture::Weights;
use super::samples::Samples;

#[derive(Default, Clone)]
pub struct Workspace {
    pub(super) samples: Samples,
    pub(super) weights: Weights,
}

impl Workspace {
    /// Puts the latest E step's weights in the site's order.
    pub(super) fn copy_posterior(&self, is_case: &[bool], posterior: &mut [f64]) {
        let Weights([_, affected]) = &self.weights;
        for (position, &weight) in self.samples.case_positions(is_case).zip(affected.iter()) {
            posterior[position] = weight;
        }
    }
}
