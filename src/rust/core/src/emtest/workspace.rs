//! The buffers that serve site after site.

use super::mixture::Weights;
use super::samples::Samples;
use super::scout::Lead;

#[derive(Default, Clone)]
pub struct Workspace {
    pub(super) samples: Samples,
    pub(super) weights: Weights,
    /// For each starting `lambda` below 1, what the scout found under the latest labels.
    pub(super) leads: Vec<Option<Lead>>,
}

impl Workspace {
    pub(super) fn split(&mut self, is_case: &[bool]) {
        self.samples.split(is_case);
        self.leads.clear();
    }

    /// Puts the latest E step's weights in the site's order.
    pub(super) fn copy_posterior(&self, is_case: &[bool], posterior: &mut [f64]) {
        let Weights([_, affected]) = &self.weights;
        for (position, &weight) in self.samples.case_positions(is_case).zip(affected.iter()) {
            posterior[position] = weight;
        }
    }
}
