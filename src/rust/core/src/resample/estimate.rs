//! A p-value, and what is reported with it.

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PValue {
    pub p: f64,
    /// How many draws the p-value rests on.
    pub resamples: u64,
    /// The Monte Carlo standard error of `log10(p)`; 0 after enumeration.
    pub log10_se: f64,
    /// Whether `p` is only an upper bound.
    pub at_floor: bool,
    /// The chance of a single relabelling, which no exact p-value can be below.
    pub least_possible: f64,
}

/// What one way of resampling found.
pub struct Estimate {
    pub p: f64,
    pub resamples: usize,
    /// The variance of `ln(p)`.
    pub log_variance: f64,
    pub is_bound: bool,
}

impl Estimate {
    pub fn report(&self, min_p: f64, least_possible: f64) -> PValue {
        let p = self.p.max(min_p).max(least_possible);
        PValue {
            p,
            resamples: self.resamples as u64,
            log10_se: self.log_variance.sqrt() * std::f64::consts::LOG10_E,
            at_floor: (self.is_bound || self.p < min_p) && p > least_possible,
            least_possible,
        }
    }
}

impl PValue {
    /// The data's own labelling is a hit, even if rounding says otherwise.
    pub(super) fn exact(p: f64, resamples: usize, least_possible: f64) -> Self {
        Self {
            p: p.max(least_possible).clamp(f64::MIN_POSITIVE, 1.0),
            resamples: resamples as u64,
            log10_se: 0.0,
            at_floor: false,
            least_possible,
        }
    }
}
