use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_distr::StudentT as Noise;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::climb::Point;
use super::component::Component;
use super::kernel::{Gumbel, Logistic, Normal, StudentT};
use super::mlrt::CommonScale;
use super::*;
use crate::numeric::newton::Expansion;
use crate::two_sample::Design;

/// Heavy-tailed values, of which some cases are shifted.
pub(super) fn site(seed: u64, n_control: usize, n_case: usize) -> Site {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
    let is_case: Vec<bool> = (0..n_control + n_case).map(|i| i >= n_control).collect();
    let shift = generator.random_range(-4.0..4.0);
    let draw = |&is_case: &bool| {
        let affected = is_case && generator.random_bool(0.3);
        generator.sample(Noise::new(4.0).unwrap()) + if affected { shift } else { 0.0 }
    };
    let row: Vec<f64> = is_case.iter().map(draw).collect();
    Site::of(&row, &Design::new(is_case, &[row.len()], &[]).unwrap())
}

pub(super) fn emtest<K>(kernel: K, lambda: &[f64], iterations: usize) -> EmTest<K> {
    EmTest {
        kernel,
        lambda: lambda.to_vec(),
        iterations,
        penalty: 1.0,
        scale_penalty: 1.5,
        ranks: None,
        check_kernel: false,
    }
}

pub(super) fn prepared<K: Kernel>(kernel: K, site: &Site) -> Workspace {
    let mut workspace = Workspace::default();
    workspace.samples.load(kernel, site, None).unwrap();
    workspace.samples.split(&site.is_case);
    workspace
}

fn assert_derivatives<P: Point<4>>(mut expand: impl FnMut(&P) -> Expansion<4>, at: P) {
    const H: f64 = 1e-4;
    let exact = expand(&at);
    let mut value = |(i, first): (usize, f64), (j, second): (usize, f64)| {
        let mut step = [0.0; 4];
        step[i] += first;
        step[j] += second;
        expand(&at.moved(&step)).value
    };
    for i in 0..4 {
        let slope = (value((i, H), (i, 0.0)) - value((i, -H), (i, 0.0))) / (2.0 * H);
        assert!((slope - exact.gradient[i]).abs() < 1e-4, "gradient {i}");
        for j in 0..4 {
            let across = value((i, H), (j, -H)) + value((i, -H), (j, H));
            let along = value((i, H), (j, H)) + value((i, -H), (j, -H));
            let error = (across - along) / (4.0 * H * H) - exact.curvature[i][j];
            assert!(error.abs() < 1e-3, "curvature {i}, {j} is off by {error}");
        }
    }
}

#[test]
fn derivatives_match_finite_differences() {
    fn check<K: Kernel>(kernel: K) {
        let mut workspace = prepared(kernel, &site(1, 21, 27));
        let mut likelihood = emtest(kernel, &[], 1).likelihood(&mut workspace);
        let components = [Component::new(-0.2, 1.1), Component::new(0.7, 0.8)];
        assert_derivatives(|at| likelihood.expand(&Share::new(0.3), at), components);

        let mlrt = Mlrt {
            kernel,
            penalty: 2.0,
        };
        let Workspace {
            samples, weights, ..
        } = &mut workspace;
        let common = CommonScale {
            components: [Component::new(-0.2, 0.9), Component::new(0.7, 0.9)],
            log_odds: -0.5,
        };
        assert_derivatives(|at| mlrt.expand(samples, weights, at), common);
    }
    check(Normal);
    check(Logistic);
    check(StudentT::new(3.0).unwrap());
    check(Gumbel);
}

#[test]
fn random_starts_find_nothing_higher() {
    fn check<K: Kernel>(kernel: K, seed: u64) {
        let site = site(seed, 15 + seed as usize % 30, 30);
        let mut workspace = prepared(kernel, &site);
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
        let lambda = [0.1, 0.4, 0.7][seed as usize % 3];
        let test = emtest(kernel, &[lambda, 1.0], 1);
        let (_, found) = test.test(&mut workspace, f64::INFINITY).unwrap();
        let mut likelihood = test.likelihood(&mut workspace);
        for _ in 0..20 {
            let start = [(1.0, 0.6), (3.0, 0.2)].map(|(reach, narrowest)| {
                let location = generator.random_range(-reach..reach);
                Component::new(location, generator.random_range(narrowest..2.0))
            });
            let objective = |at: &Components| likelihood.expand(&Share::new(lambda), at);
            let summit = highest(objective, start, [], f64::INFINITY);
            assert!(summit.value < found.value + 1e-8, "seed {seed}");
        }
    }
    for seed in 0..30 {
        check(Normal, seed);
        check(Logistic, 100 + seed);
        check(StudentT::new(5.0).unwrap(), 200 + seed);
        check(Gumbel, 300 + seed);
    }
}

#[test]
fn an_early_exit_never_changes_the_verdict() {
    fn check<Test: TwoSampleTest<N>, const N: usize>(test: &Test) {
        let site = site(7, 20, 25);
        let mut workspace = Test::Workspace::default();
        test.prepare(&site, &mut workspace).unwrap();
        let observed = test.fit(&site, &mut workspace, None).statistic;
        let mut statistic =
            |labels: &[bool], target| test.statistic(&site, &mut workspace, labels, target);
        assert!((statistic(&site.is_case, f64::INFINITY) - observed).abs() < 1e-8);

        let mut generator = Xoshiro256PlusPlus::seed_from_u64(1);
        let (mut labels, mut early_exits) = (site.is_case.clone(), 0);
        for _ in 0..100 {
            labels.shuffle(&mut generator);
            let full = statistic(&labels, f64::INFINITY);
            assert_eq!(statistic(&labels, full + 1e-3), full);
            for target in [0.2 * full, 0.9 * full, full] {
                let partial = statistic(&labels, target);
                assert!(partial >= target && partial < full + 1e-9);
                early_exits += usize::from(partial < full - 1e-3);
            }
        }
        assert!(early_exits > 10);
    }
    check(&emtest(Normal, &[0.1, 0.4, 0.7, 1.0], 3));
    check(&emtest(Gumbel, &[0.1, 0.4, 0.7, 1.0], 3));
    check(&Mlrt {
        kernel: Normal,
        penalty: 2.0,
    });
}

#[test]
fn distribution_functions_invert_the_quantiles() {
    fn check<K: Kernel>(kernel: K, tolerance: f64) {
        for p in [1e-4, 0.03, 0.3, 0.5, 0.8, 0.999] {
            let back = crate::numeric::logspace::logistic(kernel.log_odds(kernel.quantile(p)));
            assert!((back - p).abs() < tolerance, "{p} came back as {back}");
        }
    }
    check(Normal, 2e-4);
    check(Logistic, 1e-12);
    check(Gumbel, 1e-12);
    for df in [1.0, 5.0, 1e4] {
        check(StudentT::new(df).unwrap(), 1e-8);
    }
}
