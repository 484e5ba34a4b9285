use rand::Rng;
use rand_distr::StandardNormal;

use super::*;
use crate::numeric::dense::{advance, dot};
use crate::numeric::logspace::{logistic, softplus};
use crate::numeric::simd::instruction_sets;
use crate::plemt::Basis;
use crate::resample::Stream;
use crate::two_sample::Ranked;

struct Example {
    features: Features,
    is_case: Vec<bool>,
    strata: Vec<Range<usize>>,
    pairs: Pairs,
    coefficients: [f64; 3],
}

impl Example {
    /// Sizes, strata and steepness vary enough to take every route.
    fn new(seed: usize) -> Self {
        let mut generator = Stream::new(1, seed).generator();
        let size = [7, 20, 61, 150, 703][seed % 5];
        let stratum_size = [size, size, size, 2, 45][seed / 5 % 5];
        let (share, shift) = (
            generator.random_range(0.15..0.85),
            generator.random_range(0.0..4.0),
        );
        let is_case: Vec<bool> = (0..size)
            .map(|i| i > 0 && (i == 1 || generator.random_bool(share)))
            .collect();
        let mut normal = || generator.sample::<f64, _>(StandardNormal);
        let values: Vec<f64> = is_case
            .iter()
            .map(|&case| normal() + shift * f64::from(case))
            .collect();
        let steepness = [0.1, 1.0, 3.0, 10.0, 40.0, 300.0, 3000.0][seed % 7];
        let coefficients = [0, 1, 2].map(|_| steepness * normal());
        let strata: Vec<_> = (0..size)
            .step_by(stratum_size)
            .map(|start| start..size.min(start + stratum_size))
            .collect();
        let (mut features, mut pairs) = (Features::default(), Pairs::default());
        features
            .load(Basis::Quadratic, &Ranked::new(values))
            .unwrap();
        pairs.load(&features, &is_case, &strata);
        Self {
            features,
            is_case,
            strata,
            pairs,
            coefficients,
        }
    }

    fn predictor(&self, i: usize, coefficients: &[f64; 3]) -> f64 {
        dot(
            coefficients,
            &[
                1.0,
                self.features.columns[0][i],
                self.features.columns[1][i],
            ],
        )
    }

    /// `G` as the paper defines it.
    fn definition(&self, link: fn(f64) -> f64) -> f64 {
        let s: Vec<f64> = (0..self.is_case.len())
            .map(|i| link(self.predictor(i, &self.coefficients)))
            .collect();
        let mut total = 0.0;
        for stratum in &self.strata {
            for u in stratum.clone().filter(|&i| !self.is_case[i]) {
                let cases = stratum.clone().filter(|&i| self.is_case[i]);
                let row: f64 = cases.map(|v| LN_2 - softplus(s[u] - s[v])).sum();
                total += row * 4.0 / stratum.len() as f64;
            }
        }
        total
    }

    fn check<const MIXTURE: bool>(&mut self, seed: usize) {
        let exact = self.definition(if MIXTURE { softplus } else { |t| t });
        let close = |a: f64, b: f64, tolerance: f64| (a - b).abs() <= tolerance * b.abs().max(1.0);
        for (name, arch) in instruction_sets() {
            let mut pass = |coefficients, accuracy| {
                arch.dispatch(Kernel::<MIXTURE> {
                    pairs: &mut self.pairs,
                    coefficients,
                    accuracy,
                })
                .expansion
            };
            for accuracy in [1e-3, FULL_ACCURACY] {
                let error = (pass(self.coefficients, accuracy).value - exact).abs();
                assert!(
                    error <= accuracy + 1e-13 * exact.abs(),
                    "{name}, {seed}: {error:e}"
                );
            }
            let here = pass(self.coefficients, 1e-11);
            for index in Sums::<pulp::Scalar, MIXTURE>::FIRST..3 {
                let direction = std::array::from_fn(|i| f64::from(i == index));
                let [up, down] = [1e-3, -1e-3]
                    .map(|step| pass(advance(&self.coefficients, step, &direction), 1e-11));
                let slope = (up.value - down.value) / 2e-3;
                assert!(
                    close(here.gradient[index], slope, 1e-4),
                    "{name}, {seed}: gradient"
                );
                for other in 0..3 {
                    let bend = (down.gradient[other] - up.gradient[other]) / 2e-3;
                    assert!(
                        close(here.curvature[index][other], bend, 1e-4),
                        "{name}, {seed}: curvature"
                    );
                }
            }
        }
    }
}

#[test]
fn every_instruction_set_matches_the_definition_and_finite_differences() {
    // The first 35 have every size with every steepness, which must do under emulation.
    let is_emulated = std::env::var_os("TILTMIX_EMULATED").is_some();
    for seed in 0..if is_emulated { 35 } else { 350 } {
        let mut example = Example::new(seed);
        example.check::<false>(seed);
        example.check::<true>(seed);
    }
}

#[test]
fn the_mean_posterior_covers_every_case() {
    for seed in 0..50 {
        let Example {
            features,
            is_case,
            pairs,
            ..
        } = Example::new(seed);
        let theta = [-0.5, 0.7, -1.2];
        let cases = (0..is_case.len()).filter(|&i| is_case[i]);
        let total: f64 = cases.map(|i| logistic(features.predictor(i, &theta))).sum();
        assert!((pairs.mean_posterior(&theta) - total / pairs.case_count() as f64).abs() < 1e-12);
    }
}
