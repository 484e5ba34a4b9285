//! The difference between the groups' means, with Welch's standard error.

use crate::numeric::scale::unit_near;

/// Means are those at the average stratum and covariates.
#[derive(Debug, Clone, Copy)]
pub struct Effect {
    pub mean_control: f64,
    pub mean_case: f64,
    pub mean_diff: f64,
    pub se: f64,
    /// Satterthwaite's degrees of freedom for `se`.
    pub df: f64,
    /// The part of `se` that comes from having to estimate the covariates' slopes.
    pub confounding_se: f64,
}

impl Effect {
    pub const UNKNOWN: Self = Self {
        mean_control: f64::NAN,
        mean_case: f64::NAN,
        mean_diff: f64::NAN,
        se: f64::NAN,
        df: f64::NAN,
        confounding_se: f64::NAN,
    };

    /// At a site whose values do not vary.
    pub fn absent(mean: f64) -> Self {
        Self {
            mean_control: mean,
            mean_case: mean,
            mean_diff: 0.0,
            ..Self::UNKNOWN
        }
    }

    /// Each group adds one of `errors` to the standard error, on its own degrees of freedom.
    #[inline]
    pub fn new(mean_control: f64, mean_diff: f64, errors: [f64; 2], dfs: [f64; 2]) -> Self {
        let unit = unit_near(errors[0].max(errors[1]));
        let [control, case] = errors.map(|error| (error / unit).powi(2));
        let se = (control + case).sqrt() * unit;
        Self {
            mean_control,
            mean_case: mean_control + mean_diff,
            mean_diff,
            se,
            confounding_se: 0.0,
            df: if se == 0.0 {
                dfs[0] + dfs[1]
            } else {
                (control + case).powi(2) / (control * control / dfs[0] + case * case / dfs[1])
            },
        }
    }
}
