//! What the regression needs for heavily tied values, which are far from linear and normal.

use super::{Model, NEGLIGIBLE, Parts, centre, take_sizes};
use crate::numeric::vectors::{add_multiple, long_dot, orthonormalise};
use crate::two_sample::project_off;

/// A linear fit can put a sample's chance of being a case beyond 0 or 1.
const LEAST_CHANCE: f64 = 0.02;
/// Groups that explain so much of the variance are completely separated.
const MOST_EXPLAINED: f64 = 0.99;

impl Model {
    /// Each sample's chance of being a case, by a linear fit to the strata and the covariates.
    fn chances(&self) -> impl Iterator<Item = f64> {
        self.runs.iter().flat_map(|(is_case, run)| {
            (self.free_group[run.clone()].iter()).map(|g| f64::from(*is_case) - g)
        })
    }

    /// The direction in which the squares of those chances bend, if they do.
    ///
    /// Values at a floor bend in a covariate. If the true chances do too, as in unequal groups,
    /// what a straight line leaves of the two passes for an effect.
    pub fn bend(&self) -> Option<Vec<f64>> {
        let mut bend: Vec<f64> = self.chances().map(|chance| chance * chance).collect();
        let straighten = |row: &mut [f64]| {
            centre(row, &self.strata);
            project_off(row, self.slopes());
        };
        (orthonormalise(&mut bend, |_| NEGLIGIBLE.sqrt(), straighten) > 0.0).then_some(bend)
    }

    /// The sizes of the residuals, with the group left out of the fit.
    pub fn null_sizes(&self, parts: &Parts) -> Vec<f64> {
        let mut sizes = parts.residuals.clone();
        add_multiple(&mut sizes, parts.coefficient, &self.free_group);
        take_sizes(&mut sizes);
        sizes
    }

    /// Gives `parts` the evidence for an effect that is in `tied`.
    ///
    /// That is its score statistic if each sample is a case with the chance that the covariates
    /// give it, less what this statistic's variance, skewness and kurtosis add to a normal tail.
    pub fn take_evidence(&self, tied: &Parts, parts: &mut Parts) {
        let (mut squares, mut variances, mut cumulants) = (0.0, 0.0, [0.0; 3]);
        for ((e, g), chance) in tied
            .residuals
            .iter()
            .zip(&self.free_group)
            .zip(self.chances())
        {
            let (r, chance) = (
                e + tied.coefficient * g,
                chance.clamp(LEAST_CHANCE, 1.0 - LEAST_CHANCE),
            );
            let v = chance * (1.0 - chance);
            (squares, variances) = (squares + r * r, variances + v);
            cumulants[0] += r * r * v;
            cumulants[1] += r * r * r * v * (1.0 - 2.0 * chance);
            cumulants[2] += r * r * r * r * v * (1.0 - 6.0 * v);
        }
        if squares <= NEGLIGIBLE {
            parts.coefficient = 0.0;
            return;
        }
        let ([second, third, fourth], [df, _]) = (cumulants, self.dfs());
        let excess = (second / squares * self.group.len() as f64 / variances).max(1.0);
        let score = tied.coefficient * (self.free_squares * (df + 1.0) / (squares * excess)).sqrt();
        let (size, sign) = (score.abs(), score.signum());
        let skewness =
            sign * third / second.powf(1.5) + (fourth / second.powi(2)).max(0.0) * size / 4.0;
        let mut normal = size;
        if skewness > NEGLIGIBLE.sqrt() {
            // As for a gamma distribution (Wilson and Hilferty 1931).
            let root = (1.0 + skewness * size / 2.0).cbrt();
            normal = size.min(6.0 / skewness * (root - 1.0) + skewness / 6.0);
        }
        let explained = (normal * normal / (df + 1.0)).min(MOST_EXPLAINED);
        let unexplained = long_dot(&parts.residuals, &parts.residuals);
        parts.coefficient =
            sign * (unexplained * explained / (1.0 - explained) / self.free_squares).sqrt();
    }
}
