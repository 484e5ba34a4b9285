//! Simulated data sets of awkward kinds, and a brute-force search to hold the real one against.

use rand::Rng;
use rand_distr::{Distribution, Gamma, Poisson, StandardNormal};

use super::climb::SIGNS;
use super::likelihood::{Likelihood, Tilt};
use super::model::Model;
use super::negbin::NegativeBinomial;
use super::sample::{Basis, Sample};
use super::search::best_offset;
use super::steps::step_at;
use crate::error::Status;
use crate::numeric::newton::{Settings, maximise};
use crate::resample::Stream;

/// Cycles through 6 designs, 7 kinds of trait and 5 sizes of effect.
pub fn sample(seed: usize) -> Option<Sample> {
    transformed_sample(seed, |x| x)
}

/// The same data as counts, which are mostly far from negative binomial.
pub fn counts(seed: usize) -> Option<Sample> {
    let (shift, scale) = [(0.0, 1.0), (4.0, 2.0), (1.0, 30.0)][seed / 210 % 3];
    transformed_sample(seed, |x| ((x + shift) * scale).round().clamp(0.0, 1e6))
}

fn transformed_sample(seed: usize, transform: impl Fn(f64) -> f64) -> Option<Sample> {
    let mut random = Stream::new(8, seed).generator();
    let (litters, sizes) = [
        (10, 3..4),
        (4, 2..7),
        (20, 3..23),
        (30, 1..4),
        (8, 2..13),
        (4, 20..60),
    ][seed % 6]
        .clone();
    let effect = [0.0, 0.0, 1.5, 3.0, 5.0][seed % 5] * SIGNS[usize::from(random.random_bool(0.5))];
    let (mut values, mut labels) = (vec![], vec![]);
    for litter in 0..litters {
        let founder = random.random_bool(0.5);
        for _ in 0..random.random_range(sizes.clone()) {
            let shift = if founder && random.random_bool(0.5) {
                effect
            } else {
                0.0
            };
            let z = shift + random.sample::<f64, _>(StandardNormal);
            values.push(match seed % 7 {
                0 | 1 => z,
                2 => {
                    let rate = Gamma::new(5.0, 1.5 * (0.5 * shift).exp())
                        .unwrap()
                        .sample(&mut random);
                    Poisson::new(rate).unwrap().sample(&mut random)
                }
                3 => z.round().clamp(0.0, 3.0),
                4 => (1.5 * z).exp(),
                5 => shift + (z - shift) / random.random::<f64>(),
                _ => f64::from(z > 0.5 * effect),
            });
            labels.push(litter);
        }
    }
    let values: Vec<f64> = values.into_iter().map(transform).collect();
    let (sample, status) = Sample::new(&values, &labels, Basis::Linear);
    (status == Status::OK).then_some(sample)
}

/// Climbs from every level at every scale, and along every step.
pub fn brute_force(sample: &Sample) -> f64 {
    let (mut likelihood, mut best) = (Likelihood::new(sample), 0.0_f64);
    let levels = sample.support();
    for (level, &centre) in levels.iter().enumerate() {
        for sign in SIGNS {
            for &offset in if sample.counts[level] > 1.0 {
                &[-3.0, 0.0, 3.0][..]
            } else {
                &[0.0]
            } {
                let step = step_at(sample, level, sign, offset);
                best = best.max(best_offset(&mut likelihood, step).value);
            }
            let widths = (0..)
                .map(|power| 1 << power)
                .take_while(|&width| width < 4 * levels.len());
            for width in
                widths.filter(|width| level % (width / 2).clamp(1, levels.len().div_ceil(8)) == 0)
            {
                let span = levels[(level + width).min(levels.len() - 1)]
                    - levels[level.saturating_sub(width)];
                let unit = sign * if width < 2 * levels.len() { 4.0 } else { 1.0 } / span;
                let mut objective = |&[offset, size]: &[f64; 2]| {
                    likelihood.expand(
                        Tilt {
                            centre,
                            offset,
                            slope: size * unit,
                        },
                        unit,
                    )
                };
                let settings = Settings {
                    radius: 0.3,
                    max_evaluations: 60,
                    ..Settings::default()
                };
                for &offset in if 8 * width < levels.len() {
                    &[-0.5][..]
                } else {
                    &[-1.5, 0.5]
                } {
                    best = best.max(
                        maximise(&mut objective, [offset, 1.0], &settings)
                            .expansion
                            .value,
                    );
                }
            }
        }
    }
    best
}

/// The negative binomial statistic, climbing from every pair of some quantiles as the two means.
pub fn brute_force_counts(sample: &Sample) -> f64 {
    let mut model = NegativeBinomial::new(sample);
    let last = (sample.animals() - 1) as f64;
    let log_means = [0.0, 0.1, 0.35, 0.65, 0.9, 0.97, 1.0].map(|share| {
        (sample.values[sample.level_of[(share * last) as usize] as usize] + 0.05 + share / 2.0).ln()
    });
    let pairs = log_means.iter().flat_map(|&f| log_means.map(|g| (f, g)));
    model.starts = pairs
        .flat_map(|(f, g)| [[f, g, 0.3], [f, g, 2.0]])
        .collect();
    model.fit(false).statistic
}
