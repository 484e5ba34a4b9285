//! The third stage: each site's null distribution. This is the one place that chooses its route.
//! [`policy`](crate::resample::policy) has the budgets, and the steps that a route may take.

use super::design::Design;
use super::method::{TwoSampleTest, prepared_again};
use super::site::Site;
use crate::resample::{self, PValue, Plan, Relabelling};

/// The p-values that the user asked for.
#[derive(Debug, Clone, Copy)]
pub enum PMethod {
    Asymptotic,
    Resampling(Plan),
    Pooled(Plan),
}

/// Where a site's p-value comes from.
#[derive(Debug, Clone, Copy)]
pub enum Null {
    /// R's chi-squared distribution, or nowhere if the site has no statistic.
    Asymptotic,
    /// The site's own relabellings.
    Own(PValue),
    /// The law of a class, which is found once the whole study has been seen.
    Shared { class: u64, statistic: f64 },
}

/// For a site with this `statistic`, which is row `index` of the data.
pub fn route<Test: TwoSampleTest<ESTIMATES>, const ESTIMATES: usize>(
    test: &Test,
    (site, workspace): (&Site, &Test::Workspace),
    design: &Design,
    statistic: f64,
    method: &PMethod,
    index: usize,
) -> Null {
    match method {
        _ if statistic.is_nan() => Null::Asymptotic,
        PMethod::Asymptotic => Null::Asymptotic,
        PMethod::Resampling(plan) => Null::Own(relabelled(test, site, statistic, plan, index)),
        PMethod::Pooled(plan) => match test.class(site, workspace, design) {
            Some(class) if !plan.single => Null::Shared {
                class,
                statistic: test.class_statistic(site, workspace, statistic),
            },
            _ => Null::Own(test.own_p_value(site, workspace, statistic, plan, index)),
        },
    }
}

/// Permutes the labels in the order of the samples, so that a seed gives the same draws as ever.
fn relabelled<Test: TwoSampleTest<ESTIMATES>, const ESTIMATES: usize>(
    test: &Test,
    site: &Site,
    observed: f64,
    plan: &Plan,
    index: usize,
) -> PValue {
    let null = Relabelling {
        labels: &site.is_case,
        strata: &site.strata,
    };
    let prepared = prepared_again(test, site);
    let new_statistic = || {
        let mut own = prepared.clone();
        move |labels: &Vec<bool>, target| test.statistic(site, &mut own, labels, target)
    };
    resample::p_value(&null, new_statistic, observed, plan, index)
}
