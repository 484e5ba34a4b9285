//! A site's own p-value, from plain and tilted draws, against enumeration.

use rand::Rng;
use rand_distr::StandardNormal;

use super::*;
use crate::resample::{Generator, NullModel};

const PLAN: Plan = Plan {
    min_p: 1e-12,
    single: false,
    seed: 0,
};

/// Each stratum's numbers of controls and cases.
fn design(strata: &[(usize, usize)]) -> (Design, Vec<bool>) {
    let labels = |&(controls, cases)| (0..controls + cases).map(move |i| i >= controls);
    let is_case: Vec<bool> = strata.iter().flat_map(labels).collect();
    let sizes: Vec<usize> = strata.iter().map(|(a, b)| a + b).collect();
    (Design::new(is_case.clone(), &sizes, &[]).unwrap(), is_case)
}

/// Cases that are shifted, more or less spread, or partly affected, on a grid of this `step`.
fn values(is_case: &[bool], step: f64, generator: &mut Generator) -> Vec<f64> {
    let (kind, size) = (generator.random_range(0..4), generator.random::<f64>());
    let value = |&is_case: &bool| {
        let noise: f64 = generator.sample(StandardNormal);
        let x = match (is_case, kind) {
            (true, 0) => noise - 6.0 * size,
            (true, 1) | (false, 2) => noise * (1.0 + 15.0 * size),
            (true, 3) if generator.random_bool(size) => noise + 6.0,
            _ => noise,
        };
        (x / step).round() * step
    };
    is_case.iter().map(value).collect()
}

fn exact(urn: &Urn<3>, statistic: &Statistic, observed: f64) -> f64 {
    let (mut draw, mut reached) = (urn.first_listed(), 0.0);
    loop {
        if statistic.of(draw.sums) >= observed - 1e-6 {
            reached += urn.ln_weight(&draw).exp();
        }
        if !urn.next_listed(&mut draw) {
            return reached / urn.outcomes();
        }
    }
}

#[track_caller]
fn check_against_enumeration(strata: &[(usize, usize)], step: f64, reaches: f64) {
    let ((design, is_case), test) = (design(strata), SubsetTest::default());
    let mut work = Workspace::default();
    let (mut generator, mut errors, mut least) = (Stream::new(3, 0).generator(), Vec::new(), 1.0);
    for _ in 0..24 {
        let site = Site::of(&values(&is_case, step, &mut generator), &design);
        test.prepare(&site, &mut work).unwrap();
        let observed = test.fit(&site, &mut work, None).statistic;
        let found = test.own_p_value(&site, &work, observed, &PLAN, 0);
        let exact = exact(&work.urn(&site), &work.statistic, observed);
        assert!((0.5..2.0).contains(&(found.p / exact)), "{found:?} {exact}");
        if found.log10_se > 0.0 {
            errors.push((found.p / exact).log10() / found.log10_se);
        }
        least = exact.min(least);
    }
    let mean_square = errors.iter().map(|z| z * z).sum::<f64>() / errors.len() as f64;
    assert!(errors.len() > 8 && mean_square < 2.0, "{errors:?}");
    assert!(least < reaches, "{least}");
}

#[test]
fn pairs_agree_with_enumeration_up_to_full_separation() {
    check_against_enumeration(&[(1, 1); 17], 1e-9, 2e-5);
}

#[test]
fn unlike_strata_agree_with_enumeration() {
    check_against_enumeration(&[(5, 2), (2, 0), (3, 6), (4, 4), (0, 1)], 1e-9, 1e-4);
}

#[test]
fn ties_and_unequal_groups_agree_with_enumeration() {
    check_against_enumeration(&[(30, 5)], 0.1, 1e-4);
    check_against_enumeration(&[(10, 12)], 0.2, 1e-4);
}

#[test]
fn listing_sums_gives_the_law_that_listing_labels_does() {
    let mut generator = Stream::new(4, 0).generator();
    for (strata, step) in [
        (&[(7, 6)][..], 1e-9),
        (&[(25, 14)], 2.0),
        (&[(3, 2), (1, 0), (2, 4)], 0.5),
    ] {
        let ((design, is_case), mut work) = (design(strata), Workspace::default());
        let site = Site::of(&values(&is_case, step, &mut generator), &design);
        SubsetTest::default().prepare(&site, &mut work).unwrap();
        let (urn, statistic) = (work.urn(&site), &work.statistic);
        let listed = list_sums(&urn, statistic);
        assert_eq!(listed.len() as f64, urn.listed());
        for &(observed, _) in listed.iter().step_by(listed.len().div_ceil(9)) {
            let hits = listed.iter().filter(|draw| draw.0 >= observed - 1e-6);
            let p = hits.map(|draw| draw.1.exp()).sum::<f64>() / urn.outcomes();
            assert!((p / exact(&urn, statistic, observed) - 1.0).abs() < 1e-9);
        }
    }
}
