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
//!
//! Where there are many sites, the [`scout`] shows at most of them that the plain fit is the best.

mod basis;
mod mixture;
mod pairs;
mod plain;
pub mod robust_etm;
mod scout;

pub use basis::{Basis, Features};
pub use pairs::Pairs;

use crate::error::Status;
use crate::numeric::lockstep::BATCH;
use crate::parallel::checkpoint;
use crate::two_sample::{Fit, Fits, Labelled, Refusal, Site, TwoSampleTest, fit_together};
use mixture::{MixtureFit, SEARCH_ACCURACY, Search, Start, Trail};
use plain::PlainFit;
use scout::{Report, Survey};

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
    upper_bound: f64,
    separated: bool,
    /// The fit with the largest unpenalised `G`, unless that is the plain one.
    best_mixture: Option<MixtureFit>,
}

impl Plemt {
    fn starts(&self) -> impl Iterator<Item = Start> {
        let mixing = self.lambda.iter().filter(|&&lambda| lambda < 1.0);
        mixing.map(|&lambda| Start::new(lambda))
    }

    /// The largest penalised gain over the fits, stopping once one reaches `target`.
    fn maximise(
        &self,
        features: &Features,
        pairs: &mut Pairs,
        trail: &mut Trail,
        target: f64,
    ) -> Outcome {
        let plain = plain::fit(features, pairs);
        let mut outcome = Outcome::new(&plain, pairs, None);
        let mut search = Search::new(features, pairs, trail, self.penalty, plain.gain);
        for start in self.starts() {
            if plain.separated || outcome.statistic >= target {
                break;
            }
            let Some(fit) = search.climb(start.theta(&plain.beta)) else {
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

    fn maximise_one(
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
        self.maximise(features, pairs, trail, target)
    }

    fn maximise_each(&self, batch: &[Labelled<Workspace>]) -> Vec<Outcome> {
        let (pairs, trail) = (&mut Pairs::default(), &mut Trail::new());
        let finish = |(one, report): (&Labelled<Workspace>, Report)| {
            checkpoint();
            let features = &one.prepared.features;
            pairs.load(features, one.is_case, &one.site.strata);
            match report {
                Report::Separated => {
                    return Outcome::new(&PlainFit::separated(pairs, [0.0; 2]), pairs, None);
                }
                Report::Sketched(sketch) => {
                    let plain = plain::fit_from(features, pairs, &sketch.beta());
                    let mut search = Search::new(features, pairs, trail, self.penalty, plain.gain);
                    if let Ok(best_mixture) = sketch.best_mixture(&plain, &mut search) {
                        return Outcome::new(&plain, pairs, best_mixture);
                    }
                }
                Report::Unknown => {}
            }
            self.maximise(features, pairs, trail, f64::INFINITY)
        };
        let survey = Survey::new(self, batch);
        batch.iter().zip(survey.reports()).map(finish).collect()
    }
}

impl Outcome {
    /// Where no mixture has beaten the plain fit.
    fn new(plain: &PlainFit, pairs: &Pairs, best_mixture: Option<MixtureFit>) -> Self {
        Self {
            statistic: plain.gain,
            upper_bound: pairs.upper_bound(),
            separated: plain.separated,
            best_mixture,
        }
    }

    fn report(&self, features: &Features) -> Fit<3> {
        let fraction = self.best_mixture.map_or(1.0, |fit| fit.fraction);
        Fit {
            statistic: self.statistic,
            df: features.rank as f64,
            status: if self.separated {
                Status::SEPARATED
            } else {
                Status::OK
            },
            estimates: [fraction, features.moved_inside as f64, self.upper_bound],
        }
    }
}

impl TwoSampleTest<3> for Plemt {
    const ESTIMATE_NAMES: [&'static str; 3] = ["fraction", "moved_inside", "upper_bound"];
    const TILE_SITES: usize = BATCH;
    type Workspace = Workspace;

    fn prepare(&self, site: &Site, workspace: &mut Workspace) -> Result<(), Refusal> {
        if !Pairs::are_enough(&site.is_case, &site.strata) {
            return Err(Refusal::Untestable(Status::TOO_FEW));
        }
        workspace.features.load(self.basis, site.tested())
    }

    fn fit(&self, site: &Site, workspace: &mut Workspace, _: Option<&mut [f64]>) -> Fit<3> {
        let outcome = self.maximise_one(site, workspace, &site.is_case, f64::INFINITY);
        outcome.report(&workspace.features)
    }

    fn fit_tile(&self, sites: &[Site], workspaces: &mut [Workspace]) -> Fits<3> {
        fit_together(self, sites, workspaces, |ready| {
            let batch = &Vec::from_iter(
                ready
                    .iter()
                    .map(|(site, own)| Labelled::observed(site, &**own)),
            );
            let outcomes = self.maximise_each(batch).into_iter().zip(batch);
            outcomes
                .map(|(outcome, one)| outcome.report(&one.prepared.features))
                .collect()
        })
    }

    fn statistic(
        &self,
        site: &Site,
        workspace: &mut Workspace,
        is_case: &[bool],
        target: f64,
    ) -> f64 {
        self.maximise_one(site, workspace, is_case, target)
            .statistic
    }

    fn statistics(&self, batch: &[Labelled<Workspace>]) -> Vec<f64> {
        let outcomes = self.maximise_each(batch);
        outcomes.iter().map(|outcome| outcome.statistic).collect()
    }
}
