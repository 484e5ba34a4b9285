use rand::Rng;
use rand_distr::StandardNormal;

use super::pass::Sides;
use super::*;
use crate::numeric::lockstep::Mask;
use crate::numeric::simd::{Simd, WithSimd, instruction_sets};
use crate::numeric::single::Singles;
use crate::plemt::{Basis, Pairs, plain};
use crate::resample::Stream;
use crate::two_sample::{Design, Site, TwoSampleTest};

const BASES: [Basis; 4] = [Basis::Quadratic, Basis::Beta, Basis::Gamma, Basis::Linear];

fn plemt(basis: Basis) -> Plemt {
    Plemt {
        basis,
        penalty: 20.0,
        lambda: vec![0.1, 0.5, 0.9, 1.0],
    }
}

/// Skewed betas, of which some cases are shifted.
fn example(test: &Plemt, seed: usize, [controls, cases]: [usize; 2]) -> (Site, Workspace) {
    let mut generator = Stream::new(3, seed).generator();
    let shift = generator.random_range(0.0..2.0);
    let mut value = |is_case: bool| {
        let moved = f64::from(is_case && generator.random_bool(0.5));
        let log_odds = generator.sample::<f64, _>(StandardNormal) - 1.0 + shift * moved;
        1.0 / (1.0 + (-log_odds).exp())
    };
    let is_case: Vec<bool> = (0..controls + cases).map(|i| i >= controls).collect();
    let row: Vec<f64> = is_case.iter().map(|&is_case| value(is_case)).collect();
    let design = Design::new(is_case, &[row.len()], &[]).unwrap();
    let (site, mut workspace) = (Site::of(&row, &design), Workspace::default());
    test.prepare(&site, &mut workspace).unwrap();
    (site, workspace)
}

fn labelled((site, prepared): &(Site, Workspace)) -> Labelled<'_, Workspace> {
    Labelled::observed(site, prepared)
}

/// The value, gradient and lower triangle of the curvature, and `W`.
struct OnePass<'a>(&'a Task, [f64; 3]);

impl WithSimd for OnePass<'_> {
    type Output = Vec<f32>;

    fn with_simd<S: Simd>(self, simd: S) -> Vec<f32> {
        let (Self(task, theta), lane) = (self, S::F32_LANES - 1);
        let mut sides = Sides::new(simd, [nodes::MAX_BINS; 2]);
        let samples = task.sketch.sizes.iter().sum();
        sides.load(Mask::only(simd, lane), &task.groups, samples);
        let theta = theta.map(|x| Singles::zero(simd) + x as f32);
        let pass = sides.expand(&theta, Mask::none(simd));
        let mut found = vec![pass.expansions.value];
        found.extend(pass.expansions.gradient);
        found.extend((0..3).flat_map(|i| &pass.expansions.curvature[i][..=i]));
        found.push(pass.posteriors.total);
        found.iter().map(|entry| entry.lane(lane)).collect()
    }
}

#[test]
fn every_instruction_set_matches_the_pass_over_all_pairs() {
    for seed in 0..40 {
        let (test, sizes) = (plemt(BASES[seed % 4]), [6 + seed % 7, 12 - seed % 5]);
        let one = example(&test, seed, sizes);
        let theta = [seed as f64 / 10.0 - 2.0, 1.5, -0.8];
        let mut pairs = Pairs::default();
        pairs.load(&one.1.features, &one.0.is_case, &one.0.strata);
        let exact = pairs.mixture(&theta);
        let mut expected = vec![exact.value];
        expected.extend(exact.gradient);
        expected.extend((0..3).flat_map(|i| &exact.curvature[i][..=i]));
        expected.push(pairs.mean_posterior(&theta) * sizes[1] as f64);
        let survey = Survey::plan(&test, &[labelled(&one)]);
        for (name, arch) in instruction_sets() {
            let found = arch.dispatch(OnePass(&survey.tasks[0], theta));
            for (found, expected) in found.into_iter().zip(&expected) {
                assert!((f64::from(found) - expected).abs() < 3e-5, "{name}, {seed}");
            }
        }
    }
}

#[test]
fn every_instruction_set_finds_the_plain_fit_whatever_the_neighbours() {
    for basis in BASES {
        let test = plemt(basis);
        let sizes = |seed| [[9, 12], [31, 20], [90, 300]][seed % 3];
        let sites: Vec<_> = (0..21)
            .map(|seed| example(&test, seed, sizes(seed)))
            .collect();
        let batch: Vec<_> = sites.iter().map(labelled).collect();
        for (name, arch) in instruction_sets() {
            let tasks_of = |batch: &[Labelled<Workspace>]| {
                let mut tasks = Survey::plan(&test, batch).tasks;
                arch.dispatch(Expedition(&test, &mut tasks));
                tasks
            };
            for (task, one) in tasks_of(&batch).iter().zip(batch.chunks(1)) {
                let alone = &tasks_of(one)[0].sketch;
                assert_eq!(format!("{alone:?}"), format!("{:?}", task.sketch), "{name}");
                let (features, mut pairs) = (&one[0].prepared.features, Pairs::default());
                pairs.load(features, one[0].is_case, &one[0].site.strata);
                let gain = plain::fit(features, &mut pairs).gain;
                let is_exact = !alone.is_coarse();
                let allowed = if is_exact { 1e-4 } else { 0.05 * (1.0 + gain) };
                assert!(
                    task.is_done && (alone.plain.gain - gain).abs() < allowed,
                    "{name}"
                );
            }
        }
    }
}

#[test]
fn the_order_shows_runs_and_separation() {
    let look = |places: &[f64], labels: &str| {
        let is_case: Vec<bool> = labels.chars().map(|label| label == '1').collect();
        let (order, mut dealer) = (Vec::from_iter(0..places.len() as u32), Dealer::default());
        let groups = dealer.deal(places, &order, &is_case);
        (
            groups.longest_run(),
            groups.are_separated(2),
            groups.are_separated(1),
        )
    };
    let distinct = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0];
    let mut dealer = Dealer::default();
    let groups = dealer.deal(
        &distinct,
        &[0, 1, 2, 3, 4, 5],
        &[false, true, true, false, true, false],
    );
    assert!((groups.unevenness() - 2.0 / 3.0 * 1.5f64.sqrt()).abs() < 1e-12);
    assert_eq!(look(&distinct, "000111"), (3, true, true));
    assert_eq!(look(&distinct, "011100"), (3, true, false));
    assert_eq!(look(&distinct, "100011"), (3, true, false));
    assert_eq!(look(&distinct, "101011"), (3, false, false));
    assert_eq!(look(&distinct, "010110"), (2, false, false));
    assert_eq!(
        look(&[0.0, 1.0, 2.0, 2.0, 4.0, 5.0], "000111"),
        (2, false, false)
    );
}

#[test]
fn a_spike_keeps_its_place_and_its_weight() {
    let (_, workspace) = example(&plemt(Basis::Quadratic), 0, [10, 10]);
    for (below, tied, above) in [(0, 40, 20), (7, 30, 60), (290, 100, 1), (0, 50, 0)] {
        let place = |rank: i32| 0.01 * f64::from(rank.min(0) + (rank - tied + 1).max(0));
        let places: Vec<f64> = (-below..tied + above).map(place).collect();
        let nodes = Binning::default().compress(&workspace.features, &places, false);
        let spike = workspace.features.at(0.0).map(|k| k as f32);
        let bins = nodes.bins[..nodes.bin_count].iter();
        let weights = bins.clone().map(|bin| 2.0 * bin.weight);
        assert_eq!(weights.sum::<f32>(), places.len() as f32);
        let at_spike = bins.filter(|bin| bin.nodes == [spike; 2]);
        assert_eq!(
            at_spike.map(|bin| 2.0 * bin.weight).sum::<f32>(),
            tied as f32
        );
    }
}
