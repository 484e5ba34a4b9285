//! The MSC and FMSC rules (sections 2.2.2 and 2.2.4) and their estimated errors (2.2.3).
//! A discovery is an unmethylated site.

use super::pairs::Pair;
use crate::numeric::logspace::{logistic, logit};

/// Log odds this close are tied: equal rates of error make many equal but for rounding.
const TIE: f64 = 1e-9;

#[derive(Debug, Clone, Copy)]
pub struct Rule {
    /// The level of FMSC, or `None` for MSC.
    pub fdr: Option<f64>,
    pub max_posterior: f64,
}

#[derive(Debug, Clone)]
pub struct Calls {
    /// One for each pair.
    pub posterior: Vec<f64>,
    pub methylated: Vec<bool>,
    /// NaN where FMSC finds nothing.
    pub cutoff: f64,
    pub discoveries: f64,
    pub fdr: f64,
    pub fndr: f64,
    /// See [`Outcomes::allocation`].
    pub allocation: [f64; 3],
}

impl Rule {
    /// Towards the level of FMSC, each pair counts with its posterior or its `risks`, if higher.
    pub fn apply(&self, pairs: &[Pair], log_odds: &[f64], risks: &[f64]) -> Calls {
        let (limit, cutoff) = match self.fdr {
            Some(level) => {
                let limit = self.adaptive_limit(pairs, log_odds, risks, level);
                (limit, limit.map_or(f64::NAN, logistic))
            }
            None => {
                let cutoff = self.max_posterior.min(0.5);
                (Some(logit(cutoff) + TIE), cutoff)
            }
        };
        let methylated: Vec<bool> = log_odds
            .iter()
            .map(|&odds| limit.is_none_or(|limit| odds > limit))
            .collect();
        let outcomes = Outcomes::expected(pairs, log_odds, &methylated);
        Calls {
            posterior: log_odds.iter().copied().map(logistic).collect(),
            cutoff,
            discoveries: (pairs.iter().zip(&methylated)).fold(0.0, |sum, (pair, &call)| {
                if call { sum } else { sum + pair.sites }
            }),
            methylated,
            fdr: outcomes.wrong_among_called(1),
            fndr: outcomes.wrong_among_called(0),
            allocation: outcomes.allocation(),
        }
    }

    /// The highest log odds among the most discoveries whose mean posterior (2.7) is within
    /// `level`. Tied sites cannot be told apart, so they are taken all together or not at all.
    fn adaptive_limit(
        &self,
        pairs: &[Pair],
        log_odds: &[f64],
        risks: &[f64],
        level: f64,
    ) -> Option<f64> {
        let mut ranked: Vec<(f64, f64, f64)> = (log_odds.iter().zip(pairs).zip(risks))
            .map(|((&odds, pair), &risk)| (odds, pair.sites, logistic(odds).max(risk)))
            .collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut discoveries, mut false_ones, mut limit) = (0.0, 0.0, None);
        for tied in ranked.chunk_by(|a, b| b.0 <= a.0 + TIE) {
            for &(_, sites, risk) in tied {
                discoveries += sites;
                false_ones += sites * risk;
            }
            if false_ones > level * discoveries || tied[0].0 > logit(self.max_posterior) + TIE {
                break;
            }
            limit = tied.last().map(|&(odds, ..)| odds);
        }
        limit
    }
}

impl Calls {
    /// The false discovery rate of these calls if the log odds were really `log_odds`.
    pub(super) fn fdr_under(&self, pairs: &[Pair], log_odds: &[f64]) -> f64 {
        Outcomes::expected(pairs, log_odds, &self.methylated).wrong_among_called(1)
    }
}

/// Table 2.2: numbers of sites by true state and then by call, with 0 for methylated.
#[derive(Default)]
pub struct Outcomes([[f64; 2]; 2]);

impl Outcomes {
    fn expected(pairs: &[Pair], log_odds: &[f64], methylated: &[bool]) -> Self {
        let mut outcomes = Self::default();
        for ((pair, &odds), &call) in pairs.iter().zip(log_odds).zip(methylated) {
            outcomes.add([odds, -odds].map(|odds| pair.sites * logistic(odds)), call);
        }
        outcomes
    }

    pub fn add(&mut self, sites_by_state: [f64; 2], called_methylated: bool) {
        for (row, sites) in self.0.iter_mut().zip(sites_by_state) {
            row[usize::from(!called_methylated)] += sites;
        }
    }

    fn wrong_among_called(&self, call: usize) -> f64 {
        let (right, wrong) = (self.0[call][call], self.0[1 - call][call]);
        if wrong == 0.0 {
            0.0
        } else {
            wrong / (right + wrong)
        }
    }

    /// The shares called correctly of the methylated sites, the unmethylated ones and all.
    pub fn allocation(&self) -> [f64; 3] {
        let [[m00, m01], [m10, m11]] = self.0;
        [
            m00 / (m00 + m01),
            m11 / (m10 + m11),
            (m00 + m11) / (m00 + m01 + m10 + m11),
        ]
    }
}
