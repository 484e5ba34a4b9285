//! The linear regression of a site's values on the strata, the covariates and the group.
//!
//! With `g` the group less its mean in each stratum, and `g*` its residual on the covariates,
//! the values are `level + covariates' part + b g + e`, and `b` is their coefficient on `g*`.

use std::ops::Range;
use std::sync::OnceLock;

use super::adjust::Referee;
use super::effect::Effect;
use super::{Basis, Site, project_off};
use crate::error::Status;
use crate::numeric::scale::{RESOLUTION, max_of, sum_of, unit_near};
use crate::numeric::vectors::{add_multiple, long_dot};

/// A sum of squares or a number of degrees of freedom below this is rounding error.
pub const NEGLIGIBLE: f64 = 1e-9;

/// All that does not depend on the values, and so serves every site with the same samples.
#[derive(Default)]
pub struct Model {
    /// The intercept and the covariates; empty if there are no covariates.
    pub covariates: Basis,
    pub strata: Vec<Range<usize>>,
    /// The covariates less their means in each stratum, if there are several strata.
    within_strata: Basis,
    /// 1 for a case and 0 for a control, and their mean.
    pub labels: Vec<f64>,
    pub case_share: f64,
    /// `g` and `g*`, with their squared lengths.
    pub group: Vec<f64>,
    pub free_group: Vec<f64>,
    pub group_squares: f64,
    pub free_squares: f64,
    /// What the covariates add to each sample's leverage.
    pub leverages: Vec<f64>,
    /// What the controls and the cases each have of `|g*|^2`, and of the residuals' freedom.
    free_squares_of: [f64; 2],
    df_of: [f64; 2],
    /// Made when the first awkward site needs it.
    pub(super) referee: OnceLock<Referee>,
}

/// One site's values, taken apart by a [`Model`].
pub struct Parts {
    /// The mean of each value's stratum.
    pub level: Vec<f64>,
    /// `b` and `e`.
    pub coefficient: f64,
    pub residuals: Vec<f64>,
}

impl Model {
    pub fn new(covariates: Basis, is_case: &[bool], strata: &[Range<usize>]) -> Self {
        let (count, mut m) = (is_case.len(), Self::default());
        if strata.len() > 1 {
            m.within_strata = covariates.transformed(count, |direction, row| {
                row.copy_from_slice(direction);
                centre(row, strata);
            });
        }
        (m.covariates, m.strata) = (covariates, strata.to_vec());
        m.labels = is_case.iter().map(|&is_case| f64::from(is_case)).collect();
        m.case_share = sum_of(&m.labels, |x| x) / count as f64;
        m.group = m.centred(&m.labels);
        m.free_group = m.freed(&m.labels);
        m.group_squares = long_dot(&m.group, &m.group);
        m.free_squares = long_dot(&m.free_group, &m.free_group);
        m.free_squares_of = m.squares_by_group(&m.free_group);

        let mut leverages = vec![0.0; count];
        for direction in m.slopes() {
            (leverages.iter_mut().zip(direction)).for_each(|(h, q)| *h += q * q);
        }
        let mut freedom = [0.0; 2];
        for (sample, left) in m.freedom_in_strata().enumerate() {
            freedom[usize::from(is_case[sample])] += left - leverages[sample];
        }
        m.df_of = [0, 1].map(|group| freedom[group] - m.free_squares_of[group] / m.free_squares);
        Self { leverages, ..m }
    }

    /// The model of a site's own samples, if some are missing.
    pub fn without_missing(&self, site: &Site) -> Option<Self> {
        let covariates = || self.covariates.without(&site.missing);
        (!site.missing.is_empty()).then(|| Self::new(covariates(), &site.is_case, &site.strata))
    }

    /// An orthonormal basis of the covariates within strata.
    fn slopes(&self) -> impl Iterator<Item = &[f64]> {
        let (basis, intercepts) = match self.strata.len() {
            1 => (&self.covariates, 1),
            _ => (&self.within_strata, 0),
        };
        basis.directions().skip(intercepts)
    }

    /// For each sample, one less the leverage that its stratum's mean gives it.
    pub fn freedom_in_strata(&self) -> impl Iterator<Item = f64> {
        let sizes = self.strata.iter().map(Range::len);
        sizes.flat_map(|size| std::iter::repeat_n(1.0 - (size as f64).recip(), size))
    }

    /// Residuals on the strata.
    pub fn centred(&self, values: &[f64]) -> Vec<f64> {
        let mut values = values.to_vec();
        centre(&mut values, &self.strata);
        values
    }

    /// Residuals on the strata and the covariates.
    pub fn freed(&self, values: &[f64]) -> Vec<f64> {
        let mut values = self.centred(values);
        project_off(&mut values, self.slopes());
        values
    }

    /// Residuals on the strata and the group, and the group's coefficient.
    pub fn ungrouped(&self, values: &[f64]) -> (Vec<f64>, f64) {
        let mut values = self.centred(values);
        let difference = long_dot(&values, &self.group) / self.group_squares;
        add_multiple(&mut values, -difference, &self.group);
        (values, difference)
    }

    /// The controls' and the cases' sums of squares.
    fn squares_by_group(&self, values: &[f64]) -> [f64; 2] {
        let mut part = vec![0.0; values.len()];
        [0.0, 1.0].map(|group| {
            for (part, (x, &label)) in part.iter_mut().zip(values.iter().zip(&self.labels)) {
                *part = if label == group { *x } else { 0.0 };
            }
            long_dot(&part, &part)
        })
    }

    /// Whether the group's effect can be told from the covariates', with a residual to spare.
    pub fn is_estimable(&self) -> bool {
        self.free_squares > NEGLIGIBLE && self.df_of.iter().all(|&df| df > NEGLIGIBLE)
    }

    /// The residuals' degrees of freedom, and those they would have without covariates.
    pub fn dfs(&self) -> [f64; 2] {
        let unadjusted = self.group.len() - self.strata.len() - 1;
        [self.df_of[0] + self.df_of[1], unadjusted as f64]
    }

    /// Takes apart the values' residuals on `covariates`.
    pub fn fit(&self, values: &[f64]) -> Parts {
        let mut level = values.to_vec();
        project_off(&mut level, self.covariates.directions());
        let mut residuals = self.centred(&level);
        add_multiple(&mut level, -1.0, &residuals);
        if self.strata.len() > 1 {
            project_off(&mut residuals, self.slopes());
        }
        let coefficient = long_dot(&residuals, &self.free_group) / self.free_squares;
        add_multiple(&mut residuals, -coefficient, &self.free_group);
        Parts {
            level,
            coefficient,
            residuals,
        }
    }

    /// The effect, for values that were divided by `unit` and had the given `mean` before.
    fn effect(&self, parts: &Parts, mean: f64, unit: f64) -> Effect {
        let squares = self.squares_by_group(&parts.residuals);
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
}

impl Parts {
    /// The residuals of a fit that leaves the group out, about the strata's levels.
    pub fn without_group(&self, model: &Model) -> Vec<f64> {
        self.combine(1.0, 1.0, &model.free_group)
    }

    /// `level + stretch e + shrink b direction`.
    pub fn combine(&self, stretch: f64, shrink: f64, direction: &[f64]) -> Vec<f64> {
        let mut values = self.level.clone();
        add_multiple(&mut values, stretch, &self.residuals);
        add_multiple(&mut values, shrink * self.coefficient, direction);
        values
    }
}

/// A regression of some values, in a unit in which their squares are safe.
pub struct Regression {
    mean: f64,
    pub unit: f64,
    /// On the covariates alone.
    pub residuals: Vec<f64>,
    /// Absent if the group's effect cannot be told from the covariates'.
    pub parts: Option<Parts>,
}

impl Regression {
    pub fn new(values: &[f64], model: &Model) -> Self {
        let unit = unit_near(max_of(values, f64::abs));
        let (scale, origin) = (unit.recip(), values[0] / unit);
        let mut residuals: Vec<f64> = values.iter().map(|x| x * scale - origin).collect();
        let mean = unit * (origin + sum_of(&residuals, |x| x) / values.len() as f64);
        project_off(&mut residuals, model.covariates.directions());
        let parts = model.is_estimable().then(|| model.fit(&residuals));
        Self {
            mean,
            unit,
            residuals,
            parts,
        }
    }

    pub fn effect(&self, model: &Model) -> Effect {
        match &self.parts {
            _ if is_flat(&self.residuals) => Effect::absent(self.mean),
            Some(parts) => model.effect(parts, self.mean, self.unit),
            None => Effect::UNKNOWN,
        }
    }

    /// Whether there is anything to test, with the group in the fit or without.
    pub fn status(&self, is_joint: bool) -> Status {
        match &self.parts {
            _ if is_flat(&self.residuals) => Status::CONSTANT,
            None if is_joint => Status::TOO_FEW,
            Some(p) if is_joint && is_flat(&p.residuals) && is_flat(&[p.coefficient]) => {
                Status::CONSTANT
            }
            _ => Status::OK,
        }
    }

    /// The values without the covariates' part.
    pub fn adjusted(&self, model: &Model) -> Option<Vec<f64>> {
        let values = self.parts.as_ref()?.combine(1.0, 1.0, &model.group);
        Some(
            values
                .into_iter()
                .map(|x| x * self.unit + self.mean)
                .collect(),
        )
    }
}

fn is_flat(values: &[f64]) -> bool {
    max_of(values, f64::abs) <= RESOLUTION
}

fn centre(values: &mut [f64], strata: &[Range<usize>]) {
    for stratum in strata {
        let mean = match &values[stratum.clone()] {
            [a, b] => 0.5 * (a + b),
            values => sum_of(values, |x| x) / values.len() as f64,
        };
        values[stratum.clone()].iter_mut().for_each(|x| *x -= mean);
    }
}
