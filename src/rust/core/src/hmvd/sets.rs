//! Tests sets of features from the subjects' own data.

use std::ops::RangeInclusive;

use super::correlation::{Correlation, Direction, Directions};
use super::features::{Feature, FeatureMatrix};
use super::logistic::LogisticWald;
use super::marginal::{linear_wald, score, score_z};
use super::monte_carlo::{Question, statistic_afresh};
use super::normality::Departure;
use super::null_fit::NullFit;
use super::repeats::{Probes, Repeats};
use super::report::{Draws, FeatureReport, SetReport};
use super::screen::Screen;
use super::shifts::Rings;
use super::statistic::{Estimates, Settings, Test};
use crate::error::Status;
use crate::parallel::{self, checkpoint};
use crate::resample::{PValue, Plan};

const COVARIATE: Status = Status("covariate");
const OUTSIDE_MAF: Status = Status("maf");

/// Normal draws stand in for the outcome only below this [`Departure::size`],
const NEARLY_NORMAL: f64 = 0.05;
/// or for an automatic p-value, this [`Departure::tail_error`]
const TOLERATED_ERROR: f64 = 0.15;
/// and this many features, beyond which their Cholesky factor costs more than permutations.
const LONGEST_NORMAL: usize = 1000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Marginal {
    Wald,
    Score,
}

pub struct Study<'a> {
    pub matrix: FeatureMatrix<'a>,
    pub null: NullFit,
    pub marginal: Marginal,
    /// Whether to count the other allele where the counted one is the commoner.
    pub minor_allele: bool,
    /// The minor allele frequencies of the variants to keep.
    pub frequencies: RangeInclusive<f64>,
    /// Whether to resample the screened statistic of the scores, whatever `marginal` is. Their
    /// covariance is the same for every permutation, which makes that far quicker.
    pub automatic: bool,
    /// `None` chooses for each set.
    pub draws: Option<Draws>,
    pub settings: Settings,
}

/// A set whose features have been read.
struct Set<'a> {
    study: &'a Study<'a>,
    rings: Option<&'a Rings<'a>>,
    index: usize,
    features: Directions<'a>,
    departure: Departure,
}

impl Study<'_> {
    /// Each set is a list of columns. `first_set` numbers the first among all of the user's.
    pub fn test_sets(&self, sets: &[&[usize]], first_set: usize) -> Vec<SetReport> {
        let probes = Probes::new(&self.null);
        let rings = self.automatic.then(|| Rings::new(&self.null)).flatten();
        parallel::map(sets.iter().enumerate(), |(offset, columns)| {
            let mut report = SetReport::new(columns.len());
            let (features, departure) = self.usable_features(columns, &probes, &mut report);
            let set = Set {
                study: self,
                rings: rings.as_ref(),
                index: first_set + offset,
                features,
                departure,
            };
            set.test(&mut report);
            report
        })
    }

    /// The features, adjusted for the covariates. The report says why any is left out.
    fn usable_features(
        &self,
        columns: &[usize],
        probes: &Probes,
        report: &mut SetReport,
    ) -> (Directions<'_>, Departure) {
        let mut features = Directions {
            items: Vec::with_capacity(columns.len()),
            basis: &self.null.basis,
            subjects: self.null.subjects,
        };
        let mut repeats = Repeats::new(probes, self.settings.max_correlation);
        let mut fewest_carriers = f64::INFINITY;
        for (&column, entry) in columns.iter().zip(&mut report.features) {
            checkpoint();
            let kept = self
                .adjusted(column, entry)
                .and_then(|(direction, carriers)| {
                    repeats.admit(&direction, &features.items)?;
                    // An innovation rests on the carriers that its two features do not share.
                    let own_share = 1.0 - features.correlation_with_last(&direction).powi(2);
                    fewest_carriers = fewest_carriers.min((carriers * own_share).max(1.0));
                    features.items.push(direction);
                    Ok(())
                });
            entry.status = kept.err().unwrap_or(Status::OK);
        }
        let wald_parameters = match self.marginal {
            Marginal::Wald => self.null.basis.len() + 1,
            Marginal::Score => 0,
        };
        let departure = Departure::new(&self.null, fewest_carriers, wald_parameters);
        report.heavy_tails = match (self.marginal, &self.null.binary) {
            // A sandwich variance from few carriers is unreliable for any outcome.
            (Marginal::Wald, Some(_)) => departure.size(),
            _ => departure.heavy_tails(),
        };
        (features, departure)
    }

    /// A feature's direction, and the number of subjects that it rests on.
    fn adjusted(
        &self,
        index: usize,
        entry: &mut FeatureReport,
    ) -> Result<(Direction, f64), Status> {
        let Feature {
            mut column,
            unit,
            mut carriers,
        } = self.matrix.feature(index, &mut entry.coding)?;
        let frequency = entry.coding.frequency;
        if frequency > 0.0 && !self.frequencies.contains(&frequency.min(1.0 - frequency)) {
            return Err(OUTSIDE_MAF);
        }
        if self.minor_allele && frequency > 0.5 {
            // The intercept takes up the 2 of 2 - x.
            (column.values_mut(self.null.subjects).iter_mut()).for_each(|x| *x = -*x);
        }
        if let Some(binary) = &self.null.binary {
            let unweighted = column.dot(&column);
            column.multiply_rows(&binary.root_weights);
            // Carriers at low risk count for less.
            carriers *= (column.dot(&column) / (unweighted * binary.mean_weight)).min(1.0);
        }
        let direction = Direction::new(column, unit, &self.null.basis).ok_or(COVARIATE)?;
        Ok((direction, carriers))
    }
}

impl Set<'_> {
    fn test(&self, report: &mut SetReport) {
        let (Study { null, settings, .. }, features) = (self.study, &self.features);
        match (self.study.marginal, &null.binary) {
            (Marginal::Score, _) => {
                self.finish(report, &score(features, null, features), features, |test| {
                    let mut test = test.clone();
                    move |residuals: &[f64], target| {
                        test.statistic(&score_z(features, null, residuals), target)
                    }
                });
            }
            (Marginal::Wald, None) => {
                let correlations = features.window(0..features.items.len());
                let wald =
                    |residuals: &[f64]| linear_wald(features, &correlations, null, residuals);
                self.finish(report, &wald(&null.residuals), &correlations, |_| {
                    |residuals: &[f64], target| statistic_afresh(&wald(residuals), settings, target)
                });
            }
            (Marginal::Wald, Some(binary)) => {
                let wald = |residuals: &[f64]| {
                    LogisticWald::new(features, binary, residuals, settings.max_correlation)
                };
                let fits = wald(&null.residuals);
                for (feature, &status) in report.kept().zip(&fits.statuses) {
                    feature.status = status;
                }
                self.finish(report, &fits.estimates(), features, |_| {
                    |residuals: &[f64], target| {
                        statistic_afresh(&wald(residuals).estimates(), settings, target)
                    }
                });
            }
        }
    }

    /// Fills in the report. `of_permutation` makes the statistic of permuted residuals.
    fn finish<Statistic: FnMut(&[f64], f64) -> f64>(
        &self,
        report: &mut SetReport,
        estimates: &Estimates<impl Correlation>,
        of_features: impl Correlation,
        of_permutation: impl Fn(&Test) -> Statistic + Sync,
    ) {
        let Study { null, settings, .. } = self.study;
        let (Some(test), Some(plan)) = (report.analyse(estimates, settings), settings.resampling)
        else {
            return;
        };
        if self.study.automatic {
            report.resampled = Some(self.automatic_p_value(of_features, &plan));
            return;
        }
        let question = Question {
            observed: report.statistic,
            plan,
            index: self.index,
        };
        let draws = self.draws(self.departure.size() < NEARLY_NORMAL);
        let p_value = match draws {
            Draws::Normal => question.by_normal_draws(&estimates.correlation, || {
                let mut test = test.clone();
                move |z: &[f64], target| test.statistic(z, target)
            }),
            Draws::Outcome => question.by_permutation(null, || of_permutation(&test)),
        };
        report.resampled = Some((draws, p_value));
    }

    fn automatic_p_value(&self, of_features: impl Correlation, plan: &Plan) -> (Draws, PValue) {
        let Study { null, settings, .. } = self.study;
        let scores = score(&self.features, null, of_features);
        let mut screen = Screen::new(scores.chain(settings), settings.penalty);
        let question = Question::screened(&mut screen, &scores.z, plan);
        let (gain, count) = (question.observed.min(-plan.min_p.ln()), scores.z.len());
        let is_normal = self.departure.tail_error(gain, count) < TOLERATED_ERROR;
        let draws = self.draws(is_normal && count <= LONGEST_NORMAL);
        let p_value = match draws {
            Draws::Normal => question.by_normal_draws(&scores.correlation, || screen.statistic()),
            Draws::Outcome => question.by_shifts(&self.features, null, self.rings, &screen),
        };
        (draws, p_value)
    }

    fn draws(&self, normal_will_do: bool) -> Draws {
        let chosen = if normal_will_do {
            Draws::Normal
        } else {
            Draws::Outcome
        };
        self.study.draws.unwrap_or(chosen)
    }
}
