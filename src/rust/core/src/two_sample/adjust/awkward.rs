//! The adjustment of a site that a linear model does not describe.
//!
//! Moving such values by a fitted effect would smear their modes, differently in the two groups. So
//! they give way to the normal scores of their residuals, which have no shape to smear. The groups'
//! differences in mean and in spread are then set to what a score test finds beyond the covariates.

use super::ordinary::{as_significant, scale_groups};
use crate::numeric::scale::sum_of;
use crate::numeric::vectors::{add_multiple, long_dot, orthonormalise};
use crate::two_sample::regression::{Model, NEGLIGIBLE};
use crate::two_sample::{RankScores, Ranked, project_off};

/// A linear fit can put a sample's chance of being a case beyond 0 or 1.
const LEAST_CHANCE: f64 = 0.02;
/// Groups that explain so much of the variance are completely separated.
const MOST_EXPLAINED: f64 = 0.99;
/// If the fit leaves less of the sizes' variance, as a term for each pair does, what is left is an
/// echo of the shift and no evidence on the spread.
const LEAST_LEFT: f64 = 0.05;
/// With fewer degrees of freedom, none can be spared for the bend of the chances.
const LEAST_DF_TO_BEND: f64 = 15.0;

/// `scores` are the values' normal scores with the ties broken. `even_out` averages over each tie,
/// so that the evidence hardly depends on how they were broken.
pub fn adjust(
    mut scores: Vec<f64>,
    even_out: impl Fn(&mut [f64]),
    model: &Model,
    normal: &RankScores,
) -> Vec<f64> {
    let mut values = normal.normal(studentised(&scores, model));
    let referee = model.referee.get_or_init(|| Referee::new(model, normal));
    let (usual_levels, mut sizes) = (model.centred(&values), squares_of(&values));
    even_out(&mut scores);
    even_out(&mut sizes);
    // A shift alone makes the smaller group's squares larger. Only that expected part is taken off:
    // squares about each group's mean, averaged over ties, would echo the shift.
    let difference = long_dot(&values, &model.group) / model.group_squares;
    add_multiple(
        &mut sizes,
        -difference * difference,
        &squares_of(&model.group),
    );
    // The strata keep their levels, as pairs would otherwise lose all sign of the spread.
    add_multiple(&mut values, -difference, &model.group);
    let usual_sizes = model.centred(&squares_of(&values));
    let mean = long_dot(&values, &values) / values.len() as f64;
    let (levels, mut sizes) = (referee.freed(model, &scores), referee.freed(model, &sizes));
    // Above a floor a higher mean also means a wider spread, which must not count twice.
    let slope = long_dot(&sizes, &levels) / long_dot(&levels, &levels).max(NEGLIGIBLE);
    add_multiple(&mut sizes, -slope, &levels);
    let shift = referee.correlation(&levels, &usual_levels, model);
    let left = long_dot(&sizes, &sizes) / long_dot(&usual_sizes, &usual_sizes).max(NEGLIGIBLE);
    let spread = referee.correlation(&sizes, &usual_sizes, model) * (left / LEAST_LEFT).min(1.0);

    let found = long_dot(&usual_sizes, &model.group) / model.group_squares / mean;
    let wanted =
        spread * (long_dot(&usual_sizes, &usual_sizes) / model.group_squares).sqrt() / mean;
    scale_groups(&mut values, model, |group| {
        let (found, change) = (1.0 + found * group, wanted * group);
        // Evidence that is linear would take a small group's variance to 0 far too soon.
        let least = found.min(change.min(0.0).exp());
        ((1.0 + change).max(least) / found.max(NEGLIGIBLE)).sqrt()
    });
    let (residuals, found) = model.ungrouped(&values);
    let unexplained = long_dot(&residuals, &residuals) / (1.0 - shift.powi(2));
    let wanted = shift * (unexplained / model.group_squares).sqrt();
    add_multiple(&mut values, wanted - found, &model.group);
    values
}

/// The `scored` values in their order, but with the sizes of the `residuals`. A test of values thus
/// still sees how far out a subset lies.
pub fn with_shape(scored: Vec<f64>, residuals: Vec<f64>) -> Vec<f64> {
    let mut scored = Ranked::new(scored);
    for (&position, x) in scored.order.iter().zip(Ranked::new(residuals).sorted) {
        scored.values[position as usize] = x;
    }
    scored.values
}

/// Residuals without the group, each with the spread that the fit took from it given back.
fn studentised(scores: &[f64], model: &Model) -> Vec<f64> {
    let (mut values, residuals) = (model.fit(scores).level, model.freed(scores));
    let freedom = model.freedom_in_strata().zip(&model.leverages);
    for ((x, e), (left, h)) in values.iter_mut().zip(residuals).zip(freedom) {
        *x = coarse(*x + e * (left / (left - h).max(1e-6)).sqrt());
    }
    values
}

fn squares_of(values: &[f64]) -> Vec<f64> {
    values.iter().map(|x| x * x).collect()
}

/// Keeps rounding error from ordering numbers near 0 that are equal.
fn coarse(x: f64) -> f64 {
    f64::from((x + 8.0) as f32)
}

/// A score test in which each sample is a case with the chance that the covariates give it.
pub struct Referee {
    /// What a straight line leaves of the values passes for an effect if the true chances bend too.
    /// So a cubic in the chances' ranks is fitted as well. So is the leverage, as samples with
    /// extreme covariates vary most.
    bends: Vec<Vec<f64>>,
    free_group: Vec<f64>,
    chances: Vec<f64>,
}

impl Referee {
    fn new(model: &Model, normal: &RankScores) -> Self {
        let chances_of = |free: &[f64], finish: fn(f64) -> f64| -> Vec<f64> {
            (model.labels.iter().zip(free))
                .map(|(label, g)| finish(label - g))
                .collect()
        };
        let mut ranks = normal.normal(chances_of(&model.free_group, coarse));
        ranks
            .iter_mut()
            .for_each(|z| *z /= (1.0 + *z * *z / 2.0).sqrt());
        let powers = (1..=3).map(|power| ranks.iter().map(|z| z.powi(power)).collect());
        let curves = powers.chain([model.leverages.clone()]);
        let (mut bends, mut free_group) = (Vec::<Vec<f64>>::new(), model.free_group.clone());
        for curve in curves.filter(|_| model.dfs()[0] >= LEAST_DF_TO_BEND) {
            let mut bend = model.freed(&curve);
            let straighten = |bend: &mut [f64]| project_off(bend, bends.iter().map(Vec::as_slice));
            if orthonormalise(&mut bend, |_| NEGLIGIBLE, straighten) > 0.0 {
                project_off(&mut free_group, [&bend[..]].into_iter());
                bends.push(bend);
            }
        }
        Self {
            chances: chances_of(&free_group, |p| p.clamp(LEAST_CHANCE, 1.0 - LEAST_CHANCE)),
            bends,
            free_group,
        }
    }

    fn freed(&self, model: &Model, values: &[f64]) -> Vec<f64> {
        let mut values = model.freed(values);
        project_off(&mut values, self.bends.iter().map(Vec::as_slice));
        values
    }

    /// The correlation with the group that, when the scores `permuted` are, is as significant as
    /// the `residuals` are here.
    fn correlation(&self, residuals: &[f64], permuted: &[f64], model: &Model) -> f64 {
        let squares = long_dot(residuals, residuals);
        let free_squares = long_dot(&self.free_group, &self.free_group);
        if squares.min(free_squares) <= NEGLIGIBLE {
            return 0.0;
        }
        let [df, assumed] = model.dfs();
        let df = df - self.bends.len() as f64;
        let found = long_dot(residuals, &self.free_group) / (squares * free_squares).sqrt();
        let own = cumulants(residuals, self.chances.iter().copied());
        let usual = cumulants(
            permuted,
            (model.labels.iter().zip(&model.group)).map(|(l, g)| l - g),
        );

        // The variance is larger if the residuals are large where the labels are uncertain.
        let mean_variance = sum_of(&self.chances, |p| p * (1.0 - p)) / residuals.len() as f64;
        let excess = (own[0] / (squares * mean_variance)).max(1.0);
        let (size, sign) = (found.abs() * ((df + 1.0) / excess).sqrt(), found.signum());
        let skewness =
            sign * (own[1] - usual[1]) + (own[2] - usual[2].max(0.0)).max(0.0) * size / 4.0;
        let mut normal = size;
        if skewness > NEGLIGIBLE.sqrt() {
            // As for a gamma distribution (Wilson and Hilferty 1931).
            let root = (1.0 + skewness * size / 2.0).cbrt();
            normal = size.min(6.0 / skewness * (root - 1.0) + skewness / 6.0);
        }
        let explained = (normal * normal / (df + 1.0)).min(MOST_EXPLAINED);
        let ratio = as_significant(explained / (1.0 - explained), [df, assumed]);
        sign * (ratio / (1.0 + ratio)).sqrt()
    }
}

/// The variance, skewness and kurtosis of the cases' sum of `scores`.
fn cumulants(scores: &[f64], chances: impl Iterator<Item = f64>) -> [f64; 3] {
    let [mut second, mut third, mut fourth] = [f64::MIN_POSITIVE.cbrt(), 0.0, 0.0];
    for (r, p) in scores.iter().zip(chances) {
        let v = p * (1.0 - p);
        second += r * r * v;
        third += r * r * r * v * (1.0 - 2.0 * p);
        fourth += r * r * r * r * v * (1.0 - 6.0 * v);
    }
    [
        second,
        third / (second * second.sqrt()),
        fourth / second.powi(2),
    ]
}
