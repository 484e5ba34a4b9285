//! Tests sets of features from the subjects' own data.

use super::correlation::{Correlation, Direction, Directions};
use super::features::{Feature, FeatureMatrix};
use super::logistic::LogisticWald;
use super::marginal::{linear_wald, score, score_z};
use super::monte_carlo::{Question, statistic_afresh};
use super::null_fit::NullFit;
use super::report::{COVARIATE, Draws, FeatureReport, SetReport};
use super::{Estimates, Settings, Test};
use crate::error::Status;
use crate::parallel::{self, checkpoint};

/// Normal draws stand in for the outcome only below this [`SetReport::non_normality`].
const NEARLY_NORMAL: f64 = 0.05;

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
    /// `None` chooses for each set.
    pub draws: Option<Draws>,
    pub settings: Settings,
}

impl Study<'_> {
    /// Each set is a list of columns. `first_set` numbers the first among all of the user's.
    pub fn test_sets(&self, sets: &[&[usize]], first_set: usize) -> Vec<SetReport> {
        parallel::map(sets.iter().enumerate(), |(offset, columns)| {
            self.test_set(columns, first_set + offset)
        })
    }

    fn test_set(&self, columns: &[usize], index: usize) -> SetReport {
        let Self { null, settings, .. } = self;
        let mut report = SetReport::new(columns.len());
        let features = &self.usable_features(columns, &mut report);
        match (self.marginal, &null.binary) {
            (Marginal::Score, _) => {
                self.finish(&mut report, &score(features, null), index, |test| {
                    let mut test = test.clone();
                    move |residuals: &[f64], target| {
                        test.statistic(&score_z(features, null, residuals), target)
                    }
                });
            }
            (Marginal::Wald, None) => {
                let correlations = features.triangle();
                let wald =
                    |residuals: &[f64]| linear_wald(features, &correlations, null, residuals);
                self.finish(&mut report, &wald(&null.residuals), index, |_| {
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
                self.finish(&mut report, &fits.estimates(), index, |_| {
                    |residuals: &[f64], target| {
                        statistic_afresh(&wald(residuals).estimates(), settings, target)
                    }
                });
            }
        }
        report
    }

    /// Fills in the report. `of_permutation` makes the statistic of permuted residuals.
    fn finish<Statistic: FnMut(&[f64], f64) -> f64>(
        &self,
        report: &mut SetReport,
        estimates: &Estimates<impl Correlation>,
        index: usize,
        of_permutation: impl Fn(&Test) -> Statistic + Sync,
    ) {
        let test = report.analyse(estimates, &self.settings);
        let (Some(test), Some(plan)) = (&test, &self.settings.resampling) else {
            return;
        };
        let question = Question {
            observed: report.statistic,
            plan,
            index,
        };
        let draws = self
            .draws
            .unwrap_or(if report.non_normality < NEARLY_NORMAL {
                Draws::Normal
            } else {
                Draws::Outcome
            });
        let p_value = match draws {
            Draws::Normal => question.by_normal_draws(test, &estimates.correlation),
            Draws::Outcome => question.by_permutation(&self.null, || of_permutation(test)),
        };
        report.resampled = Some((draws, p_value));
    }

    /// The features, adjusted for the covariates. The report says why any is left out.
    fn usable_features(&self, columns: &[usize], report: &mut SetReport) -> Directions<'_> {
        let mut features = Directions {
            items: Vec::with_capacity(columns.len()),
            basis: &self.null.basis,
            subjects: self.null.subjects,
        };
        let mut fewest_carriers = f64::INFINITY;
        for (&column, entry) in columns.iter().zip(&mut report.features) {
            checkpoint();
            let kept = self
                .adjusted(column, entry)
                .and_then(|(direction, carriers)| {
                    let correlation =
                        features.push_distinct(direction, self.settings.max_correlation)?;
                    // An innovation rests on the carriers that its two features do not share.
                    let own_carriers = carriers * (1.0 - correlation * correlation);
                    fewest_carriers = fewest_carriers.min(own_carriers.max(1.0));
                    Ok(())
                });
            entry.status = kept.err().unwrap_or(Status::OK);
        }
        let (skewness, kurtosis) = self.null.shape;
        report.non_normality = self.departure(skewness, kurtosis.abs(), fewest_carriers);
        report.heavy_tails = match (self.marginal, &self.null.binary) {
            // A sandwich variance from few carriers is unreliable for any outcome.
            (Marginal::Wald, Some(_)) => report.non_normality,
            _ => self.departure(skewness, kurtosis.max(0.0), fewest_carriers),
        };
        features
    }

    fn adjusted(
        &self,
        index: usize,
        entry: &mut FeatureReport,
    ) -> Result<(Direction, f64), Status> {
        let Feature {
            mut column,
            unit,
            carriers,
        } = self.matrix.feature(index, &mut entry.coding)?;
        if self.minor_allele && entry.coding.frequency > 0.5 {
            // The intercept takes up the 2 of 2 - x.
            (column.values_mut(self.null.subjects).iter_mut()).for_each(|x| *x = -*x);
        }
        if let Some(binary) = &self.null.binary {
            column.multiply_rows(&binary.root_weights);
        }
        let direction = Direction::new(column, unit, &self.null.basis).ok_or(COVARIATE)?;
        Ok((direction, carriers))
    }

    /// A sum over `c` subjects has `1 / sqrt(c)` of their skewness and `1 / c` of their excess
    /// kurtosis. A small sample adds the kurtosis `6 / df` of a t law, and each parameter of a Wald
    /// fit shrinks the variance by `1 / df`, which moves the 1% tail as a kurtosis of `2 / df` does.
    fn departure(&self, skewness: f64, kurtosis: f64, carriers: f64) -> f64 {
        let parameters = match self.marginal {
            Marginal::Wald => self.null.basis.len() as f64 + 1.0,
            Marginal::Score => 0.0,
        };
        let small_sample = (6.0 + 2.0 * parameters) / self.null.residual_df();
        (skewness.abs() / carriers.sqrt()).max(kurtosis / carriers + small_sample)
    }
}
