use std::f64::consts::LN_2;

use super::likelihood::{Likelihood, Tilt};
use super::negbin_likelihood::{CountLikelihood, Parameters};
use super::steps::Steps;
use super::*;
use crate::numeric::jet::Jet;
use crate::numeric::newton::Expansion;
use crate::resample::{NullModel, Stream};

fn samples(seeds: std::ops::Range<usize>) -> impl Iterator<Item = (usize, Sample)> {
    seeds.filter_map(|seed| Some((seed, simulated::sample(seed)?)))
}

fn assert_derivatives<const N: usize>(
    mut function: impl FnMut([f64; N]) -> Expansion<N>,
    point: [f64; N],
) {
    const H: f64 = 1e-6;
    let close = |exact: f64, rough: f64| (exact - rough).abs() < 1e-4 * exact.abs().max(1.0);
    let here = function(point);
    for i in 0..N {
        let [up, down] = [H, -H].map(|h| {
            let mut moved = point;
            moved[i] += h;
            function(moved)
        });
        assert!(
            close(here.gradient[i], (up.value - down.value) / (2.0 * H)),
            "{here:?}"
        );
        for j in 0..N {
            assert!(
                close(
                    here.curvature[i][j],
                    (down.gradient[j] - up.gradient[j]) / (2.0 * H)
                ),
                "{here:?}"
            );
        }
    }
}

#[test]
fn empirical_derivatives_match_finite_differences() {
    for (_, sample) in samples(0..42) {
        let (centre, sd) = sample.mean_and_sd();
        let mut likelihood = Likelihood::new(&sample);
        for point in [[-1.0, 0.7], [-2.5, -3.0], [0.5, 12.0]] {
            let expand = |[offset, size]: [f64; 2]| {
                likelihood.expand(
                    Tilt {
                        centre,
                        offset,
                        slope: size / sd,
                    },
                    1.0 / sd,
                )
            };
            assert_derivatives(expand, point);
        }
    }
}

#[test]
fn count_derivatives_match_finite_differences() {
    let counts = [0.0, 3.0, 140.0, 7.0, 7.0, 260.0, 100.0, 101.0];
    let (sample, _) = Sample::new(&counts, &[0, 0, 0, 1, 1, 2, 2, 2], Basis::Linear);
    let mut likelihood = CountLikelihood::new(&sample);
    let mut expand = |point: [f64; 3]| {
        let [noncarrier, carrier, root] = Jet::variables(&point);
        likelihood.expand(&Parameters {
            log_means: [noncarrier, carrier],
            dispersion: root * root,
        })
    };
    for point in [
        [4.0, 2.0, 0.7],
        [3.0, 4.5, 0.1],
        [4.0, 4.1, 0.004],
        [4.0, 4.1, 0.0],
    ] {
        assert_derivatives(&mut expand, point);
    }
}

#[test]
fn the_scan_of_steps_agrees_with_the_likelihood() {
    for (seed, sample) in samples(0..42) {
        let (mut likelihood, mut steps) = (Likelihood::new(&sample), Vec::new());
        for sign in climb::SIGNS {
            Steps::new(&sample).scan(&likelihood.litters, sign, &mut Vec::new(), &mut steps);
        }
        assert!(steps.len() >= 2);
        for step in steps {
            assert!(
                (likelihood.value(step.tilt(&sample)) - step.value).abs() < 1e-9,
                "seed {seed}"
            );
        }
    }
}

fn shortfalls(seeds: std::ops::Range<usize>) -> Vec<(usize, f64)> {
    let shortfall = |(seed, sample): (usize, Sample)| {
        let found = Empirical::new(&sample).fit(false).statistic;
        (seed, 2.0 * simulated::brute_force(&sample) - found)
    };
    samples(seeds)
        .map(shortfall)
        .filter(|miss| miss.1 > 1e-6 || miss.1.is_nan())
        .collect()
}

#[test]
fn the_search_matches_brute_force() {
    assert_eq!(shortfalls(0..70), []);
    // Long tails, a tight cluster beside a step, and a step through tied values.
    for seed in [305, 446, 1922, 2489, 2848, 3173, 10108] {
        assert_eq!(shortfalls(seed..seed + 1), []);
    }
}

#[test]
fn the_negative_binomial_search_matches_brute_force() {
    // The last five have few large litters, many zeros or a second mode.
    for seed in (0..630).step_by(13).chain([623, 1109, 2111, 5566, 5608]) {
        if let Some(sample) = simulated::counts(seed) {
            let found = NegativeBinomial::new(&sample).fit(false).statistic;
            assert!(
                simulated::brute_force_counts(&sample) - found < 1e-5,
                "seed {seed}"
            );
        }
    }
}

#[test]
#[ignore = "takes minutes; run with --release"]
fn the_search_matches_brute_force_on_many_data_sets() {
    assert_eq!(shortfalls(0..14_700), []);
}

#[test]
fn a_permuted_statistic_is_the_fit_and_stops_only_at_its_target() {
    for (seed, mut sample) in samples(0..84) {
        let everyone = 0..sample.animals();
        let null = Relabelling {
            labels: &sample.litter_of,
            strata: std::slice::from_ref(&everyone),
        };
        let mut draw = null.new_draw();
        null.redraw(&mut draw, &mut Stream::new(1, seed).generator());
        let (full, early) = {
            let model = Empirical::new(&sample);
            let mut statistic = model.statistic();
            statistic(&sample.litter_of, f64::INFINITY);
            let full = statistic(&draw, f64::INFINITY);
            assert_eq!(statistic(&draw, full + 1e-6), full);
            (full, statistic(&draw, full / 2.0))
        };
        assert!((full / 2.0..=full).contains(&early));
        sample.litter_of = draw;
        assert!(
            (Empirical::new(&sample).fit(false).statistic - full).abs() < 1e-7,
            "seed {seed}"
        );
    }
}

#[test]
fn an_outlier_in_a_huge_litter_keeps_its_full_weight() {
    let values: Vec<f64> = (0..4000)
        .map(|i| if i == 0 { 1e6 } else { f64::from(i % 7) })
        .collect();
    let litter: Vec<usize> = (0..4000).map(|i| i / 2000).collect();
    let (sample, _) = Sample::new(&values, &litter, Basis::Linear);
    let lone = steps::Step {
        gap: 6,
        sign: 1.0,
        value: 0.0,
    }
    .tilt(&sample);
    let expected = 4000f64.ln() - 3999.0 * 0.99975f64.ln() - 2002.0 * LN_2;
    assert!((Likelihood::new(&sample).value(lone) - expected).abs() < 1e-7);
}
