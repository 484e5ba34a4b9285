//! The pseudolikelihood EM test of Hong and others (2017), JASA 112, 1393-1404.
//!
//! With `s(x)` the log density ratio of cases `v` to controls `u`, twice the gain in pairwise
//! pseudolikelihood over the null is
//!
//! ```text
//! G(s) = (4 / n) sum_i sum_j [ log 2 - log(1 + exp(s(u_i) - s(v_j))) ].
//! ```
//!
//! For `lambda < 1`, `s = softplus(eta + beta'k(x))` up to a constant, with
//! `eta = alpha + logit(lambda)`. As `alpha` is maximised over, `lambda` drops out of the fit and
//! the first E step gives its final value. So the paper's EM is a plain fit (`lambda = 1`) and
//! one mixture fit for each starting `lambda`.

mod basis;
mod mixture;
mod pairs;
mod plain;
pub mod robust_etm;

pub use basis::{Basis, Features};
pub use pairs::Pairs;

use crate::error::Status;
use crate::numeric::logspace::logit;
use crate::two_sample::{Fit, Refusal, Site, TwoSampleTest};
use mixture::{MixtureFit, SEARCH_ACCURACY, Search, Trail};

/// A mixture fit starts from the plain fit's `beta` over `lambda`, but at most this multiple.
const MAX_START_STRETCH: f64 = 3.0;

pub struct Plemt {
    pub basis: Basis,
    /// The paper's `C`.
    pub penalty: f64,
    /// The starting values of `lambda`.
    pub lambda: Vec<f64>,
}

#[derive(Default, Clone)]
pub struct Workspace {
    features: Features,
    pairs: Pairs,
    trail: Trail,
}

struct Outcome {
    statistic: f64,
    separated: bool,
    /// The fit with the largest unpenalised `G`, unless that is the plain one.
    best_mixture: Option<MixtureFit>,
}

impl Plemt {
    /// The largest penalised gain over the fits, stopping once one reaches `target`.
    fn maximise(
        &self,
        site: &Site,
        workspace: &mut Workspace,
        is_case: &[bool],
        target: f64,
    ) -> Outcome {
        let Workspace {
            features,
            pairs,
            trail,
        } = workspace;
        pairs.load(features, is_case, &site.strata);
        let plain = plain::fit(features, pairs);
        let mut outcome = Outcome {
            statistic: plain.gain,
            separated: plain.separated,
            best_mixture: None,
        };

        trail.clear();
        let mut search = Search {
            features,
            pairs,
            trail,
            penalty: self.penalty,
            plain_gain: plain.gain,
        };
        for &lambda in self.lambda.iter().filter(|&&lambda| lambda < 1.0) {
            if plain.separated || outcome.statistic >= target {
                break;
            }
            let beta = plain
                .beta
                .map(|beta| beta * lambda.recip().min(MAX_START_STRETCH));
            let Some(fit) = search.climb([logit(lambda), beta[0], beta[1]]) else {
                continue;
            };
            outcome.statistic = outcome.statistic.max(fit.penalised);
            let best_gain = outcome.best_mixture.map_or(plain.gain, |best| best.gain);
            if fit.gain > best_gain + SEARCH_ACCURACY {
                outcome.best_mixture = Some(fit);
            }
        }
        outcome
    }
}

impl TwoSampleTest<3> for Plemt {
    const ESTIMATE_NAMES: [&'static str; 3] = ["fraction", "moved_inside", "upper_bound"];
    type Workspace = Workspace;

    fn prepare(&self, site: &Site, workspace: &mut Workspace) -> Result<(), Refusal> {
        if !Pairs::are_enough(&site.is_case, &site.strata) {
            return Err(Refusal::Untestable(Status::TOO_FEW));
        }
        workspace.features.load(self.basis, site.values())
    }

    fn fit(&self, site: &Site, workspace: &mut Workspace, _: Option<&mut [f64]>) -> Fit<3> {
        let Outcome {
            statistic,
            separated,
            best_mixture,
        } = self.maximise(site, workspace, &site.is_case, f64::INFINITY);
        let Workspace {
            features, pairs, ..
        } = workspace;
        let fraction = best_mixture.map_or(1.0, |fit| fit.fraction);
        Fit {
            statistic,
            df: features.rank as f64,
            status: if separated {
                Status::SEPARATED
            } else {
                Status::OK
            },
            estimates: [fraction, features.moved_inside as f64, pairs.upper_bound()],
        }
    }

    fn statistic(
        &self,
        site: &Site,
        workspace: &mut Workspace,
        is_case: &[bool],
        target: f64,
    ) -> f64 {
        self.maximise(site, workspace, is_case, target).statistic
    }
}
