//! A quick first look at many sites, one in each vector lane.
//!
//! At most sites every mixture fit falls well short of the plain fit, and the climbs are needed
//! only to show that. The scout makes the plain fit and the same climbs in single precision, on a
//! few [`nodes`] for each group. No statistic comes from it: its [`Sketch`] says where the plain
//! fit lies, and whether the site needs the full search.

mod climbs;
mod groups;
mod nodes;
mod pass;
mod sketch;
#[cfg(test)]
mod tests;
mod trail;

use super::{Plemt, Workspace};
use crate::numeric::simd::dispatch;
use crate::two_sample::Labelled;
use climbs::{Expedition, Task};
use groups::Dealer;
use nodes::{Binning, are_exact};
use sketch::Sketch;

/// Singles cannot tell apart values that a gross outlier dwarfs by more than this.
const LEAST_BULK: f64 = 1e-5;
/// A smaller penalty, or fewer cases, make mixtures so cheap that maxima too slight to show on coarse
/// nodes can win.
const LEAST_PENALTY: f64 = 20.0;
const FEWEST_CASES: usize = 16;

pub enum Report<'a> {
    /// Some tilt ranks every case above every control.
    Separated,
    Sketched(&'a Sketch),
    /// The site is not one for the scout, or a fit did not end as it usually does.
    Unknown,
}

/// What the scout found at a batch of sites.
pub struct Survey {
    tasks: Vec<Task>,
    routes: Vec<Route>,
}

enum Route {
    Separated,
    Task(usize),
    Skipped,
}

impl Survey {
    pub fn new(test: &Plemt, batch: &[Labelled<Workspace>]) -> Self {
        let mut survey = Self::plan(test, batch);
        if !survey.tasks.is_empty() {
            dispatch(Expedition(test, &mut survey.tasks));
        }
        survey
    }

    /// One for each site, in order.
    pub fn reports(&self) -> impl Iterator<Item = Report<'_>> {
        self.routes.iter().map(|route| match *route {
            Route::Separated => Report::Separated,
            Route::Task(task) if self.tasks[task].is_done => {
                Report::Sketched(&self.tasks[task].sketch)
            }
            _ => Report::Unknown,
        })
    }

    fn plan(test: &Plemt, batch: &[Labelled<Workspace>]) -> Self {
        let mut tasks = Vec::with_capacity(batch.len());
        let (mut binnings, mut dealer) = (<[Binning; 2]>::default(), Dealer::default());
        let climbs = test.starts().next().is_some();
        let route = |one: &Labelled<Workspace>| {
            let features = &one.prepared.features;
            if one.site.strata.len() > 1 || features.bulk_size < LEAST_BULK {
                return Route::Skipped;
            }
            let groups = dealer.deal(&features.places, &one.site.tested().order, one.is_case);
            let sizes = [groups.controls.len(), groups.cases.len()];
            if groups.are_separated(features.rank) {
                return Route::Separated;
            }
            let is_exact = are_exact(sizes);
            if !is_exact && climbs && (test.penalty < LEAST_PENALTY || sizes[1] < FEWEST_CASES) {
                return Route::Skipped;
            }
            tasks.push(Task {
                groups: [
                    binnings[0].compress(features, groups.controls, is_exact),
                    binnings[1].compress(features, groups.cases, is_exact),
                ],
                rank: features.rank,
                sketch: Sketch::new(&groups),
                is_done: false,
            });
            Route::Task(tasks.len() - 1)
        };
        let routes = batch.iter().map(route).collect();
        Self { tasks, routes }
    }
}
