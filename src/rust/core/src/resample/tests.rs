//! The engine against cheap statistics whose tails are known exactly.

use std::collections::BTreeSet;

use statrs::distribution::{ChiSquared, ContinuousCDF, DiscreteCDF, Hypergeometric, Normal};

use super::*;
use crate::parallel;

fn plan(min_p: f64, single: bool) -> Plan {
    Plan {
        min_p,
        single,
        seed: 1,
    }
}

/// The p-values of `runs` independent streams.
fn repeat<Null: NullModel>(
    null: &Null,
    statistic: impl Fn(&Null::Draw) -> f64 + Sync,
    observed: f64,
    plan: Plan,
    runs: usize,
) -> Vec<PValue> {
    let new_statistic = || |draw: &Null::Draw, _| statistic(draw);
    let run = |index| p_value(null, new_statistic, observed, &plan, index);
    (0..runs).map(run).collect()
}

/// Two groups in one stratum, with the cases last.
fn with_groups<T>(controls: usize, cases: usize, body: impl Fn(&Relabelling<bool>) -> T) -> T {
    let labels: Vec<bool> = (0..controls + cases).map(|i| i >= controls).collect();
    body(&Relabelling {
        labels: &labels,
        strata: std::slice::from_ref(&(0..labels.len())),
    })
}

fn case_sum(is_case: &[bool], score: impl Fn(usize) -> usize) -> usize {
    let cases = is_case.iter().enumerate().filter(|(_, is_case)| **is_case);
    cases.map(|(position, _)| score(position)).sum()
}

/// The exact law of `case_sum` for whole-number scores, by dynamic programming.
fn law_of_case_sum(samples: usize, cases: usize, score: impl Fn(usize) -> usize) -> Vec<f64> {
    let total: usize = (0..samples).map(&score).sum();
    let mut ways = vec![vec![0.0; total + 1]; cases + 1];
    ways[0][0] = 1.0;
    for value in (0..samples).map(score) {
        for chosen in (0..cases).rev() {
            for sum in 0..=total - value {
                ways[chosen + 1][sum + value] += ways[chosen][sum];
            }
        }
    }
    let all: f64 = ways[cases].iter().sum();
    ways[cases].iter().map(|count| count / all).collect()
}

/// Every listed draw, with its weight.
fn listed<Null: NullModel>(null: &Null) -> impl Iterator<Item = (Null::Draw, f64)> {
    let next = |previous: &Null::Draw| {
        let mut draw = previous.clone();
        null.next_listed(&mut draw).then_some(draw)
    };
    std::iter::successors(Some(null.first_listed()), next)
        .map(|draw| (draw.clone(), null.ln_weight(&draw).exp()))
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

/// The estimates centre on `exact`, and scatter as their standard errors say.
#[track_caller]
fn assert_honest(results: &[PValue], exact: f64) {
    let z = || results.iter().map(|r| (r.p / exact).log10() / r.log10_se);
    let (centre, spread) = (mean(z()), mean(z().map(|z| z * z)).sqrt());
    let covered = mean(z().map(|z| f64::from(z.abs() <= 3.0)));
    let se = mean(results.iter().map(|r| r.log10_se));
    let cost = mean(results.iter().map(|r| r.resamples as f64));
    let size = mean(results.iter().map(|r| exact / r.p));
    let report = format!(
        "p {exact:.1e}: z {centre:.2} +- {spread:.2}, covered {covered:.3}, se {se:.3}, \
         size {size:.2}, cost {cost:.0}"
    );
    println!("{report}");
    assert!(results.iter().all(|r| !r.at_floor), "{report}");
    assert!(
        centre.abs() < 0.7 && (0.6..1.4).contains(&spread),
        "{report}"
    );
    assert!(covered >= 0.95 && se < 0.3, "{report}");
}

const RUNS: usize = 40;

/// Splitting for the distance of `case_sum` from its mean, which has a mode on each side.
#[track_caller]
fn check_case_sum(controls: usize, cases: usize, score: fn(usize) -> usize, near: f64) {
    let law = law_of_case_sum(controls + cases, cases, score);
    let terms = || law.iter().enumerate();
    let centre: f64 = terms().map(|(sum, p)| sum as f64 * p).sum();
    let distance = |sum: usize| (sum as f64 - centre).abs();
    let tail = |observed: f64| -> f64 {
        let beyond = terms().filter(|(sum, _)| distance(*sum) >= observed - 1e-6);
        beyond.map(|(_, p)| p).sum()
    };
    let mut attained: Vec<f64> = (terms().filter(|(_, p)| **p > 0.0))
        .map(|(sum, _)| distance(sum))
        .collect();
    attained.sort_by(f64::total_cmp);
    let observed = attained[attained.partition_point(|&d| tail(d) > near) - 1];
    let results = with_groups(controls, cases, |null| {
        let statistic = |draw: &Vec<bool>| distance(case_sum(draw, score));
        repeat(null, statistic, observed, plan(1e-14, false), RUNS)
    });
    assert_honest(&results, tail(observed));
}

#[test]
fn enumeration_lists_each_relabelling_once() {
    let null = Relabelling {
        labels: &[2, 0, 1, 1, 7, 7, 5, 4, 4],
        strata: &[0..4, 4..6, 6..9],
    };
    let all: Vec<_> = listed(&null).map(|(draw, _)| draw).collect();
    assert_eq!((null.outcomes(), all.len()), (36.0, 36));
    assert_eq!(all.iter().collect::<BTreeSet<_>>().len(), 36);
    assert!(all.iter().all(|draw| draw[4..6] == [7, 7]));
}

#[test]
fn few_relabellings_give_the_exact_p_value() {
    for (size, single, draws_before) in [(6, false, 0), (8, true, 0), (8, false, 9_999)] {
        let law = law_of_case_sum(2 * size, size, |rank| rank);
        let observed = size * (3 * size - 1) / 2 - 1;
        with_groups(size, size, |null| {
            let statistic = |draw: &Vec<bool>| case_sum(draw, |rank| rank) as f64;
            let result = repeat(null, statistic, observed as f64, plan(1e-4, single), 1)[0];
            assert!((result.p / law[observed..].iter().sum::<f64>() - 1.0).abs() < 1e-12);
            assert_eq!(result.resamples, draws_before + null.outcomes() as u64);
            assert_eq!((result.log10_se, result.at_floor), (0.0, false));
        });
    }
}

#[test]
fn moves_keep_strata_and_visit_relabellings_evenly() {
    let null = Relabelling {
        labels: &[0, 1, 2, 2, 3, 3, 4, 5],
        strata: &[0..4, 4..6, 6..8],
    };
    let all: Vec<_> = listed(&null).map(|(draw, _)| draw).collect();
    let mut visits = vec![0; all.len()];
    let (mut draw, mut generator) = (null.new_draw(), Stream::new(1, 0).generator());
    for _ in 0..2_000 * all.len() {
        null.nudge(&mut draw, 0.4, &mut generator);
        visits[all.iter().position(|known| *known == draw).unwrap()] += 1;
    }
    assert!(
        visits.iter().all(|n| (1_750..2_250).contains(n)),
        "{visits:?}"
    );
}

#[test]
fn sequential_p_values_are_uniform_under_the_null() {
    let (null, sites) = (NormalDraws { dimension: 1 }, 20_000);
    let site = |index: usize| {
        let observed = Normal::standard().inverse_cdf((index as f64 + 0.5) / sites as f64);
        let statistic = || |draw: &Vec<f64>, _| draw[0];
        p_value(&null, statistic, observed, &plan(1e-6, false), index).p
    };
    let p: Vec<f64> = (0..sites).map(site).collect();
    for level in [0.5, 0.05, 0.005, 0.001, 0.0005] {
        let rejected = p.iter().filter(|&&p| p <= level).count() as f64;
        let expected = level * sites as f64;
        assert!(
            (rejected - expected).abs() < 2.0 * expected.sqrt(),
            "{level}: {rejected}"
        );
    }
}

#[test]
fn a_single_test_takes_all_its_draws() {
    let null = NormalDraws { dimension: 1 };
    let results = repeat(&null, |z| z[0], 1.0, plan(1e-4, true), RUNS);
    assert!(results.iter().all(|result| result.resamples == 9_999));
    assert_honest(&results, Normal::standard().sf(1.0));
}

#[test]
fn an_unreachable_statistic_gets_the_floor() {
    let null = NormalDraws { dimension: 1 };
    for min_p in [0.9, 0.03, 1e-3, 1e-4, 9e-5, 1e-12] {
        for (single, observed) in [(false, 40.0), (true, f64::INFINITY)] {
            let result = repeat(&null, |z| z[0], observed, plan(min_p, single), 1)[0];
            assert_eq!((result.p, result.at_floor), (min_p, true));
        }
    }
}

#[test]
fn near_ties_and_undefined_or_infinite_statistics_are_hits() {
    let null = NormalDraws { dimension: 1 };
    for value in [5.0 - 1e-7, f64::NAN, f64::INFINITY] {
        let result = repeat(&null, |_| value, 5.0, plan(1e-4, false), 1)[0];
        assert_eq!((result.p, result.resamples), (1.0, 10));
    }
}

#[test]
fn results_do_not_depend_on_threads() {
    let statistic = |draw: &Vec<bool>| case_sum(draw, |rank| rank) as f64;
    for (observed, single) in [(470.0, true), (490.0, false), (560.0, false), (560.0, true)] {
        let work = || {
            with_groups(20, 20, |null| {
                repeat(null, statistic, observed, plan(1e-9, single), 2)
            })
        };
        let on = |threads| parallel::run(threads, || false, work).unwrap();
        assert_eq!(on(1), on(3));
    }
}

#[test]
fn splitting_finds_normal_tails() {
    for (dimension, exact) in [(1, 1e-11), (2, 1e-8), (20, 1e-8)] {
        let law = ChiSquared::new(dimension as f64).unwrap();
        let observed = law.inverse_cdf(1.0 - exact);
        let squared_length = |z: &Vec<f64>| z.iter().map(|z| z * z).sum();
        let null = NormalDraws { dimension };
        let results = repeat(&null, squared_length, observed, plan(1e-14, false), RUNS);
        assert_honest(&results, law.sf(observed));
    }
}

#[test]
fn splitting_follows_a_mode_that_leads_only_far_out() {
    // The first mode holds most of the tail at 2, and the second nearly all of it at 6.
    let statistic = |z: &Vec<f64>| z[0].max(1.5 * z[1] - 1.8);
    let null = NormalDraws { dimension: 2 };
    let results = repeat(&null, statistic, 6.0, plan(1e-14, false), RUNS);
    let normal = Normal::standard();
    assert_honest(&results, normal.sf(6.0) + normal.sf(5.2));
}

#[test]
fn splitting_finds_rank_sum_tails() {
    check_case_sum(40, 30, |rank| rank, 1e-8);
    check_case_sum(100, 15, |rank| rank, 1e-11);
}

#[test]
fn splitting_reaches_complete_separation() {
    check_case_sum(12, 12, |rank| rank, 1e-6);
    check_case_sum(17, 17, |rank| rank, 1e-9);
}

#[test]
fn splitting_copes_with_ties_and_outliers() {
    check_case_sum(30, 30, |rank| rank / 20, 1e-8);
    check_case_sum(40, 20, |rank| if rank < 57 { rank } else { 400 }, 1e-8);
}

#[test]
fn splitting_crosses_wide_plateaus() {
    // Each plateau holds about a hundred times as much as the next.
    let results = with_groups(40, 40, |null| {
        let statistic = |draw: &Vec<bool>| (case_sum(draw, |i| usize::from(i < 40)) / 3) as f64;
        repeat(null, statistic, 10.0, plan(1e-14, false), RUNS)
    });
    assert_honest(&results, Hypergeometric::new(80, 40, 40).unwrap().sf(29));
}

#[test]
fn a_plateau_with_no_way_off_gives_an_upper_bound() {
    let needle = |z: &Vec<f64>| if z[0] > 6.0 { 9.0 } else { z[1].min(3.0) };
    let null = NormalDraws { dimension: 2 };
    for result in repeat(&null, needle, 9.0, plan(1e-12, false), 5) {
        assert!(result.at_floor && result.p > Normal::standard().sf(6.0));
    }
}

#[test]
fn splitting_keeps_to_strata() {
    // The sign test on 40 matched pairs: 1 + 40 + 780 + 9880 ways to have at least 37 signs.
    let labels: Vec<bool> = (0..80).map(|i| i % 2 == 1).collect();
    let strata: Vec<_> = (0..40).map(|pair| 2 * pair..2 * pair + 2).collect();
    let null = Relabelling {
        labels: &labels,
        strata: &strata,
    };
    let signs = |draw: &Vec<bool>| case_sum(draw, |i| i % 2) as f64;
    let results = repeat(&null, signs, 37.0, plan(1e-14, false), RUNS);
    assert_honest(&results, 10_701.0 / 2.0_f64.powi(40));
}

/// Ranks as scores, in one stratum.
fn rank_urn(samples: usize, cases: usize) -> Urn<1> {
    let scores = (0..samples).map(|rank| [rank as f64]).collect();
    Urn::new(scores, [(samples, cases)], |_| false)
}

/// Three strata with ties, of which the second has only cases.
fn tied_urn() -> Urn<1> {
    let scores = [0.0, 1.0, 1.0, 1.0, 5.0, 5.0, 9.0, 9.0, 2.0, 2.0, 13.0, 20.0];
    let is_tied = |sample: usize| scores[sample] == scores[sample - 1];
    Urn::new(
        scores.map(|x| [x]).to_vec(),
        [(6, 2), (2, 2), (4, 3)],
        is_tied,
    )
}

/// The chance of each whole-number sum.
fn chances(draws: impl Iterator<Item = (f64, f64)>) -> Vec<f64> {
    let mut weights = vec![0.0; 70];
    draws.for_each(|(sum, weight)| weights[sum.round() as usize] += weight);
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

#[test]
fn an_urn_lists_draws_and_moves_by_the_law_of_relabelling() {
    let scores = [0, 1, 1, 1, 5, 5, 9, 9, 2, 2, 13, 20];
    let plain = Relabelling {
        labels: &[0, 0, 0, 0, 1, 1, 1, 1, 0, 1, 1, 1].map(|label| label == 1),
        strata: &[0..6, 6..8, 8..12],
    };
    let sum = |is_case: &[bool]| case_sum(is_case, |sample| scores[sample]) as f64;
    let exact = chances(listed(&plain).map(|(labels, _)| (sum(&labels), 1.0)));
    let check = |found: Vec<f64>, tolerance: f64| {
        let is_close = |(a, b): (&f64, &f64)| (a - b).abs() < tolerance;
        assert!(found.iter().zip(&exact).all(is_close), "{found:?}");
    };

    let urn = tied_urn();
    assert_eq!((urn.outcomes(), urn.listed()), (60.0, 15.0));
    assert_eq!(listed(&urn).count(), 15);
    check(
        chances(listed(&urn).map(|(draw, weight)| (draw.sums[0], weight))),
        1e-12,
    );
    let expected: f64 = exact
        .iter()
        .enumerate()
        .map(|(sum, p)| sum as f64 * p)
        .sum();
    assert!((urn.expected_sums()[0] - expected).abs() < 1e-9);

    let (mut draw, mut generator) = (urn.new_draw(), Stream::new(1, 0).generator());
    for moves in [false, true] {
        let next = |_| {
            match moves {
                true => urn.nudge(&mut draw, 0.7, &mut generator),
                false => urn.redraw(&mut draw, &mut generator),
            }
            assert_eq!(draw.sums[0], sum(&draw.is_case));
            (draw.sums[0], 1.0)
        };
        check(chances((0..100_000).map(next)), 0.005);
    }
}

const SHARED_EFFORT: SharedEffort = SharedEffort {
    min_p: 1e-12,
    enumerate_at_most: 1e4,
    draws: 5_000,
    first_chains: 200,
    fewest_chains: 100,
};

fn rank_sum_p_values(urn: &Urn<1>, observed: &[f64], seed: u64) -> Vec<PValue> {
    let statistic = || |draw: &Selection<1>, _| draw.sums[0];
    shared_p_values(
        &Tail::new(urn, &statistic, f64::INFINITY),
        observed,
        &SHARED_EFFORT,
        Stream::new(seed, 0),
    )
}

#[test]
fn a_shared_law_follows_the_exact_tail_and_errs_on_the_safe_side() {
    let law = law_of_case_sum(60, 25, |rank| rank);
    let (urn, observed) = (rank_urn(60, 25), [760.0, 850.0, 940.0, 1040.0, 1120.0]);
    let runs: Vec<_> = (0..30)
        .map(|seed| rank_sum_p_values(&urn, &observed, seed))
        .collect();
    for (index, sum) in observed.into_iter().enumerate() {
        let exact: f64 = law[sum as usize..].iter().sum();
        let z = || {
            runs.iter()
                .map(|run| (run[index].p / exact).log10() / run[index].log10_se)
        };
        let centre = mean(z());
        let spread = mean(z().map(|z| (z - centre).powi(2))).sqrt();
        assert!((0.2..1.6).contains(&centre), "{exact:e}: {centre}");
        assert!((0.5..1.5).contains(&spread), "{exact:e}: {spread}");
    }
}

#[test]
fn a_shared_p_value_ignores_the_other_sites() {
    let observed: Vec<f64> = (700..=1175).map(f64::from).collect();
    let all = rank_sum_p_values(&rank_urn(60, 25), &observed, 1);
    assert!(all.is_sorted_by(|a, b| a.p >= b.p));
    assert_eq!((all[475].p, all[475].at_floor), (1e-12, true));
    for index in [0, 200, 350, 475] {
        let alone = rank_sum_p_values(&rank_urn(60, 25), &observed[index..=index], 1);
        assert_eq!(alone[0], all[index]);
    }
}

#[test]
fn a_small_shared_law_is_exact() {
    let law = law_of_case_sum(13, 6, |rank| rank);
    let observed: Vec<f64> = (15..=57).map(f64::from).collect();
    for (result, sum) in rank_sum_p_values(&rank_urn(13, 6), &observed, 1)
        .iter()
        .zip(15..)
    {
        assert!((result.p / law[sum..].iter().sum::<f64>() - 1.0).abs() < 1e-12);
    }
}

#[test]
fn a_pool_gives_the_average_of_its_sites_laws() {
    let sizes = [(30, 15), (30, 15), (29, 14)];
    let scores: [fn(usize) -> usize; 3] = [|rank| rank, |rank| rank + rank / 25, |rank| rank + 2];
    let urn = |sizes| Pool::urn(&[sizes], |_| false);
    let pool = Pool(sizes.map(urn).into());
    let statistic =
        || |draw: &PoolDraw, _| case_sum(&draw.selection.is_case, scores[draw.site]) as f64;
    let tail = |site: usize| -> f64 {
        law_of_case_sum(sizes[site].0, sizes[site].1, scores[site])[320..]
            .iter()
            .sum()
    };
    let run = |seed| {
        shared_p_values(
            &Tail::new(&pool, &statistic, f64::INFINITY),
            &[320.0],
            &SHARED_EFFORT,
            Stream::new(seed, 0),
        )
    };
    let ratio = mean((0..20).map(|seed| run(seed as u64)[0].p)) / mean((0..3).map(tail));
    assert!((1.0..1.4).contains(&ratio), "{ratio}");
}
