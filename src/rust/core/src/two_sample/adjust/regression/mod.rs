//! The linear regression of a site's values on the strata, the covariates and the group.
//!
//! With `g` the group less its mean in each stratum, and `g*` its residual on the covariates,
//! the values are `level + covariates' part + b g + e`, and `b` is their coefficient on `g*`.

mod tied;

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use crate::numeric::scale::{RESOLUTION, max_of, sum_of};
use crate::numeric::vectors::{add_multiple, long_dot};
use crate::two_sample::effect::Effect;
use crate::two_sample::{Basis, project_off};

/// A sum of squares or a number of degrees of freedom below this is rounding error.
const NEGLIGIBLE: f64 = 1e-9;
/// Where a residual begins to be outlying, in standard deviations as the mean size tells them.
const OUTLYING: f64 = 2.0;

/// The largest factor by which a group's spread is changed to allow for the covariates.
const LARGEST_RESCALING: f64 = 2.0;
/// A residual counts there as at most this many of mean size, lest an outlier rescale its group.
const LARGEST_SIZE: f64 = 2.0;

/// All that does not depend on the values, and so serves every site with the same samples.
#[derive(Default, Clone)]
pub struct Model {
    /// The intercept and the covariates; empty if there are no covariates.
    pub covariates: Basis,
    strata: Vec<Range<usize>>,
    /// The covariates less their means in each stratum, if there are several strata.
    within_strata: Basis,
    /// The stretches of controls and of cases, and the share of all samples that are cases.
    runs: Vec<(bool, Range<usize>)>,
    case_share: f64,
    /// `g` and `g*`, with their squared lengths.
    group: Vec<f64>,
    free_group: Vec<f64>,
    group_squares: f64,
    free_squares: f64,
    /// What the controls and the cases each have of `|g*|^2`, and of the residuals' freedom.
    free_squares_of: [f64; 2],
    df_of: [f64; 2],
    leverages: Vec<f64>,
}

/// One site's values, taken apart by a [`Model`].
#[derive(Default)]
pub struct Parts {
    /// The mean of each value's stratum.
    level: Vec<f64>,
    /// `b` and `e`.
    coefficient: f64,
    residuals: Vec<f64>,
}

impl Model {
    pub fn new(covariates: Basis, is_case: &[bool], strata: &[Range<usize>]) -> Self {
        let mut model = Self {
            covariates,
            ..Self::default()
        };
        model.build(is_case, strata);
        model
    }

    fn build(&mut self, is_case: &[bool], strata: &[Range<usize>]) {
        strata.clone_into(&mut self.strata);
        self.runs.clear();
        let mut end = 0;
        for run in is_case.chunk_by(|a, b| a == b) {
            end += run.len();
            self.runs.push((run[0], end - run.len()..end));
        }
        if strata.len() > 1 {
            self.within_strata = self
                .covariates
                .transformed(is_case.len(), |direction, row| {
                    row.copy_from_slice(direction);
                    centre(row, strata);
                });
        }
        self.group.clear();
        (self.group).extend(is_case.iter().map(|&is_case| f64::from(is_case)));
        self.case_share = sum_of(&self.group, |x| x) / is_case.len() as f64;
        centre(&mut self.group, strata);
        let mut free_group = std::mem::take(&mut self.free_group);
        free_group.clone_from(&self.group);
        project_off(&mut free_group, self.slopes());
        self.free_group = free_group;
        self.group_squares = long_dot(&self.group, &self.group);
        self.free_squares = long_dot(&self.free_group, &self.free_group);
        self.free_squares_of = self.by_group(&self.free_group, |x| x * x);
        self.share_out_freedom();
    }

    fn share_out_freedom(&mut self) {
        let mut leverages = std::mem::take(&mut self.leverages);
        leverages.clear();
        leverages.extend(self.free_group.iter().map(|g| g * g / self.free_squares));
        for stratum in &self.strata {
            let own = (stratum.len() as f64).recip();
            (leverages[stratum.clone()].iter_mut()).for_each(|h| *h += own);
        }
        for direction in self.slopes() {
            (leverages.iter_mut().zip(direction)).for_each(|(h, q)| *h += q * q);
        }
        self.df_of = self.by_group(&leverages, |h| 1.0 - h);
        self.leverages = leverages;
    }

    /// An orthonormal basis of the covariates within strata.
    fn slopes(&self) -> impl Iterator<Item = &[f64]> {
        let (basis, intercepts) = match self.strata.len() {
            1 => (&self.covariates, 1),
            _ => (&self.within_strata, 0),
        };
        basis.directions().skip(intercepts)
    }

    /// The controls' and the cases' sums of `term`.
    fn by_group(&self, values: &[f64], term: impl Fn(f64) -> f64) -> [f64; 2] {
        let mut sums = [0.0; 2];
        for (is_case, run) in &self.runs {
            sums[usize::from(*is_case)] += sum_of(&values[run.clone()], &term);
        }
        sums
    }

    /// Whether the group's effect can be told from the covariates', with a residual to spare.
    pub fn is_estimable(&self) -> bool {
        self.free_squares > NEGLIGIBLE && self.df_of.iter().all(|&df| df > NEGLIGIBLE)
    }

    /// Takes apart values that are already residuals on `covariates`.
    pub fn fit(&self, values: &[f64], parts: &mut Parts) {
        let Parts {
            level,
            coefficient,
            residuals,
        } = parts;
        values.clone_into(residuals);
        level.clear();
        if self.strata.len() > 1 {
            centre(residuals, &self.strata);
            level.extend(values.iter().zip(&*residuals).map(|(x, e)| x - e));
            project_off(residuals, self.slopes());
        } else {
            level.resize(values.len(), 0.0);
        }
        *coefficient = long_dot(residuals, &self.free_group) / self.free_squares;
        add_multiple(residuals, -*coefficient, &self.free_group);
    }

    /// The effect, for values that were divided by `unit` and had the given `mean` before.
    pub fn effect(&self, parts: &Parts, mean: f64, unit: f64) -> Effect {
        let squares = self.by_group(&parts.residuals, |e| e * e);
        let errors = [0, 1].map(|group| {
            let variance = squares[group] / self.df_of[group];
            unit * (variance * self.free_squares_of[group]).sqrt() / self.free_squares
        });
        let mean_diff = unit * parts.coefficient;
        let mean_control = mean - self.case_share * mean_diff;
        let effect = Effect::new(mean_control, mean_diff, errors, self.df_of);
        let confounded = (1.0 - self.free_squares / self.group_squares).max(0.0);
        Effect {
            confounding_se: effect.se * confounded.sqrt(),
            ..effect
        }
    }

    /// Residuals on the covariates within strata, with the group left out of the fit.
    pub fn null_residuals(&self, parts: &Parts, values: &mut Vec<f64>) {
        parts.combine(1.0, 1.0, &self.free_group, values);
    }

    /// The values without the covariates' part.
    pub fn adjusted(&self, parts: &Parts, values: &mut Vec<f64>) {
        parts.combine(1.0, 1.0, &self.group, values);
    }

    /// Values whose t statistic is that of the analysis of covariance: the residuals get back the
    /// spread that the fit took from them, and the effect loses what confounding makes uncertain.
    pub fn joint(&self, parts: &Parts, values: &mut Vec<f64>) {
        let shrink = (self.free_squares / self.group_squares).sqrt();
        parts.combine(self.stretch(), shrink, &self.group, values);
    }

    /// Does for the spread what [`Self::joint`] did for the mean, as covariates can change that too.
    ///
    /// Each group's residuals are scaled so that their sizes differ between the groups only by
    /// what the covariates do not explain of them, or of the sizes given `instead`. The t statistic
    /// of the values stays as it is.
    pub fn allow_for_spread(&self, values: &mut [f64], parts: &mut Parts, instead: Option<&[f64]>) {
        let Parts {
            level: sizes,
            residuals,
            ..
        } = parts;
        (*values).clone_into(residuals);
        self.remove_levels(residuals);
        add_multiple(values, -1.0, residuals);
        sizes.clone_from(residuals);
        let mean = take_sizes(sizes);
        let found = long_dot(sizes, &self.group) / self.group_squares;
        let kept = long_dot(instead.unwrap_or(sizes), &self.free_group)
            / (self.free_squares * self.group_squares).sqrt();
        let squares = long_dot(residuals, residuals);
        for (is_case, run) in &self.runs {
            let group = f64::from(*is_case) - self.case_share;
            let factor = (mean + kept * group) / (mean + found * group).max(f64::MIN_POSITIVE);
            let factor = factor.clamp(LARGEST_RESCALING.recip(), LARGEST_RESCALING);
            (residuals[run.clone()].iter_mut()).for_each(|e| *e *= factor);
        }
        if self.strata.len() > 1 {
            self.remove_levels(residuals);
        }
        let scaled = long_dot(residuals, residuals).max(f64::MIN_POSITIVE);
        add_multiple(values, (squares / scaled).sqrt(), residuals);
    }

    /// Leaves the residuals on the strata and the group.
    fn remove_levels(&self, values: &mut [f64]) {
        centre(values, &self.strata);
        let difference = long_dot(values, &self.group) / self.group_squares;
        add_multiple(values, -difference, &self.group);
    }

    /// The residuals' degrees of freedom, and those they would have without covariates.
    fn dfs(&self) -> [f64; 2] {
        let unadjusted = self.group.len() - self.strata.len() - 1;
        [self.df_of[0] + self.df_of[1], unadjusted as f64]
    }

    fn stretch(&self) -> f64 {
        let [df, unadjusted] = self.dfs();
        (unadjusted / df).sqrt()
    }

    /// Shrinks `b` until its t statistic is as significant on the degrees of freedom that a test
    /// will assume as it was on its own, by `z^2 = (df - 1/2) log(1 + t^2 / df)` (Wallace 1959).
    pub fn allow_for_lost_freedom(&self, parts: &mut Parts) {
        let [df, assumed] = self.dfs();
        let unexplained = long_dot(&parts.residuals, &parts.residuals).max(RESOLUTION.powi(2));
        let ratio = parts.coefficient.powi(2) * self.free_squares / unexplained;
        if ratio > 0.0 {
            let matched = (ratio.ln_1p() * (df - 0.5) / (assumed - 0.5)).exp_m1();
            parts.coefficient *= (matched / ratio).sqrt() * self.stretch();
        }
    }

    /// How far each residual reaches beyond [`OUTLYING`] standard deviations.
    pub fn outlying_parts(&self, parts: &Parts, excess: &mut Vec<f64>) {
        let mean_size = sum_of(&parts.residuals, f64::abs) / parts.residuals.len() as f64;
        let limit = OUTLYING * FRAC_PI_2.sqrt() * mean_size * self.stretch();
        excess.clear();
        excess.extend(parts.residuals.iter().map(|e| e - e.clamp(-limit, limit)));
    }
}

impl Parts {
    /// Whether the strata and the covariates explain all of values whose size is about 1.
    pub fn is_flat(&self) -> bool {
        self.coefficient.abs() <= RESOLUTION && max_of(&self.residuals, f64::abs) <= RESOLUTION
    }

    /// `level + stretch e + shrink b group`.
    fn combine(&self, stretch: f64, shrink: f64, group: &[f64], values: &mut Vec<f64>) {
        values.clone_from(&self.level);
        add_multiple(values, stretch, &self.residuals);
        add_multiple(values, shrink * self.coefficient, group);
    }
}

/// Replaces residuals by their limited sizes, and returns the mean of these.
fn take_sizes(residuals: &mut [f64]) -> f64 {
    let count = residuals.len() as f64;
    let largest = LARGEST_SIZE * (sum_of(residuals, f64::abs) / count);
    residuals.iter_mut().for_each(|e| *e = e.abs().min(largest));
    sum_of(residuals, |size| size) / count
}

fn centre(values: &mut [f64], strata: &[Range<usize>]) {
    for stratum in strata {
        let values = &mut values[stratum.clone()];
        let mean = sum_of(values, |x| x) / values.len() as f64;
        values.iter_mut().for_each(|x| *x -= mean);
    }
}
