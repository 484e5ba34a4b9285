//! The weighted linear model of strata and covariates, and the groups' contrast beside it.
//!
//! Vectors are multiplied by the roots of the weights, so that least squares is plain projection.
//! A missing sample has a weight of 0.

use crate::numeric::dense::dot;
use crate::two_sample::{Basis, Design, project_off};

/// A direction that had a length of about 1 is gone if less than this is left.
const LEAST_LENGTH: f64 = 1e-6;

#[derive(Default)]
pub struct Model {
    pub weights: Vec<f64>,
    pub roots: Vec<f64>,
    /// The sum of the weights in each stratum.
    pub stratum_weights: Vec<f64>,
    /// The covariates, within strata.
    pub covariates: Basis,
    unweighted: Option<Basis>,
    /// What the model leaves of the labels, and its squared length.
    pub contrast: Vec<f64>,
    pub contrast_squares: f64,
    /// The degrees of freedom that are left with the groups in the model too.
    pub df: usize,
    /// The numbers of controls and of cases that are present.
    pub present: [usize; 2],
    /// The same among those that share a stratum with the other group.
    pub compared: [usize; 2],
}

impl Model {
    /// Most rows of an array have the weights of the row before, and cost nothing.
    pub fn set_weights(&mut self, weights: &[f64], design: &Design) {
        if self.weights == weights {
            return;
        }
        if self.weights.is_empty() {
            self.unweighted = design.covariates(&[]);
        }
        weights.clone_into(&mut self.weights);
        self.roots.clear();
        self.roots.extend(weights.iter().map(|w| w.sqrt()));
        self.count_samples(design);

        if let Some(covariates) = &self.unweighted {
            self.covariates = covariates.transformed(weights.len(), |direction, within| {
                for ((entry, x), root) in within.iter_mut().zip(direction).zip(&self.roots) {
                    *entry = x * root;
                }
                self.centre(within, design);
                if dot(within, within).sqrt() < LEAST_LENGTH {
                    within.fill(0.0);
                }
            });
        }
        let strata = self.stratum_weights.iter().filter(|&&total| total > 0.0);
        let terms = strata.count() + self.covariates.rank() + 1;
        self.df = (self.present[0] + self.present[1]).saturating_sub(terms);

        let mut contrast = std::mem::take(&mut self.contrast);
        contrast.clear();
        contrast.extend(design.is_case.iter().map(|&is_case| f64::from(is_case)));
        self.take_residuals(&mut contrast, design);
        self.contrast_squares = dot(&contrast, &contrast);
        self.contrast = contrast;
    }

    /// Whether the groups can be told from the covariates.
    pub fn has_contrast(&self) -> bool {
        self.contrast_squares.sqrt() > LEAST_LENGTH
    }

    /// Replaces values by their residuals, times the roots of the weights.
    pub fn take_residuals(&self, values: &mut [f64], design: &Design) {
        (values.iter_mut().zip(&self.roots)).for_each(|(value, root)| *value *= root);
        self.centre(values, design);
        project_off(values, self.covariates.directions());
    }

    fn centre(&self, values: &mut [f64], design: &Design) {
        for (stratum, &total) in design.strata.iter().zip(&self.stratum_weights) {
            let (values, roots) = (&mut values[stratum.clone()], &self.roots[stratum.clone()]);
            let mean = dot(values, roots) / total.max(f64::MIN_POSITIVE);
            (values.iter_mut().zip(roots)).for_each(|(value, root)| *value -= mean * root);
        }
    }

    fn count_samples(&mut self, design: &Design) {
        (self.present, self.compared) = ([0; 2], [0; 2]);
        self.stratum_weights.clear();
        for stratum in &design.strata {
            let mut sizes = [0; 2];
            for sample in stratum.clone() {
                sizes[usize::from(design.is_case[sample])] +=
                    usize::from(self.weights[sample] > 0.0);
            }
            let is_mixed = usize::from(sizes[0] > 0 && sizes[1] > 0);
            for (group, size) in sizes.into_iter().enumerate() {
                self.present[group] += size;
                self.compared[group] += size * is_mixed;
            }
            (self.stratum_weights).push(self.weights[stratum.clone()].iter().sum());
        }
    }
}
