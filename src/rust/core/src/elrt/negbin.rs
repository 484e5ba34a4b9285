//! The parametric likelihood ratio test of Section 3: negative binomial counts of a common shape.
//!
//! A point is `(log mu_F, log mu_G, s)`, where `asinh(sqrt(phi mu_0)) = s` for the pooled mean
//! `mu_0`. So Poisson counts are an ordinary point, `s = 0`, and large dispersions are on the log
//! scale.

use super::climb::{Race, SIGNS};
use super::interval::{self, Interval};
use super::model::{AMBIGUOUS_SIGN, Details, Fit, Model, TIE, delta_method};
use super::negbin_likelihood::{CountLikelihood, Parameters};
use super::sample::Sample;
use crate::error::Status;
use crate::numeric::jet::Jet;
use crate::numeric::newton::{self, Expansion, Settings};
use crate::parallel::checkpoint;

type Point = [f64; 3];

/// A mean below this share of the other is taken to be on its way to 0.
const VANISHING: f64 = 1e-6;
/// The likelihood is level at `s = 0`, so a climb that started there would stay.
const LEAST_START: f64 = 0.2;

pub struct NegativeBinomial<'a> {
    sample: &'a Sample,
    mean: f64,
    null: Point,
    null_value: f64,
    /// Gains below this are lost in the rounding of the log-likelihood.
    noise: f64,
    pub(super) starts: Vec<Point>,
}

impl<'a> Model<'a> for NegativeBinomial<'a> {
    fn new(sample: &'a Sample) -> Self {
        let (mean, sd) = sample.mean_and_sd();
        let (mean, variance) = (mean * sample.unit, (sd * sample.unit).powi(2));
        let mut model = Self {
            sample,
            mean,
            null: [mean.ln(); 3],
            null_value: 0.0,
            noise: TIE.max(1e-14 * mean * sample.animals() as f64),
            starts: Vec::new(),
        };
        let mut likelihood = CountLikelihood::new(sample);
        let pooled = |point: &[f64; 1]| {
            let log_mean = Jet::constant(mean.ln());
            likelihood.expand(&model.parameters([log_mean, log_mean, Jet::variables(point)[0]]))
        };
        let moment = (variance / mean - 1.0)
            .max(0.0)
            .sqrt()
            .asinh()
            .max(LEAST_START);
        let settings = Settings {
            tolerance: 1e-13,
            ..Settings::default()
        };
        let top = newton::maximise(pooled, [moment], &settings);
        (model.null[2], model.null_value) = (top.point[0].abs(), top.expansion.value);
        model.starts = model.starting_points(variance.sqrt());
        model
    }

    fn fit(&self, detailed: bool) -> Fit {
        let mut likelihood = CountLikelihood::new(self.sample);
        let peaks = self.search(&mut likelihood, f64::INFINITY);
        let [falling, rising] = SIGNS.map(|sign| {
            let own = peaks
                .iter()
                .filter(|(point, gain)| (point[1] - point[0]) * sign > 0.0 && *gain > self.noise);
            own.fold(
                (self.null, 0.0),
                |best, &peak| if peak.1 > best.1 { peak } else { best },
            )
        });
        let (mut point, gain) = if falling.1 > rising.1 + self.noise {
            falling
        } else {
            rising
        };
        if gain > 0.0 {
            let settings = Settings {
                tolerance: 1e-14,
                radius: 0.5,
                max_evaluations: 30,
            };
            point = newton::maximise(|at| self.expand(&mut likelihood, at), point, &settings).point;
        }

        let parameters = self.parameters(Jet::variables(&point));
        let [alpha, beta] = parameters.tilt();
        let vanishes = |side: usize| {
            point[side] - point[1 - side] < VANISHING.ln() && point[side] < VANISHING.ln()
        };
        let separated = vanishes(0) || vanishes(1);
        let dispersion = Some(parameters.dispersion.value())
            .filter(|phi| phi * self.mean > 1e-9)
            .unwrap_or(0.0);
        let moments = |side: usize| {
            let mean = if vanishes(side) {
                0.0
            } else {
                point[side].exp()
            };
            (mean, mean + dispersion * mean * mean)
        };
        let slope = beta.value() * if separated { f64::INFINITY } else { 1.0 };
        let details = detailed.then(|| {
            let log_ratio = |&x: &f64| {
                alpha.value()
                    + if x > 0.0 {
                        slope.clamp(-1e12, 1e12) * x
                    } else {
                        0.0
                    }
            };
            let mut details = Details {
                log_ratios: self.sample.values.iter().map(log_ratio).collect(),
                values: self.sample.values.clone(),
                ..Details::default()
            };
            if gain > 0.0 && !separated {
                let [noncarrier, carrier] = parameters.log_means;
                let gradients = [alpha, beta, noncarrier, carrier, parameters.dispersion]
                    .map(|jet| jet.0.gradient);
                details.covariance =
                    delta_method(&self.expand(&mut likelihood, &point).curvature, &gradients);
            }
            Box::new(details)
        });
        Fit {
            statistic: 2.0 * gain,
            status: if gain > 0.0 && (falling.1 - rising.1).abs() <= self.noise {
                AMBIGUOUS_SIGN
            } else if separated {
                Status::SEPARATED
            } else {
                Status::OK
            },
            alpha: if separated { f64::NAN } else { alpha.value() },
            beta: slope,
            noncarrier: moments(0),
            carrier: moments(1),
            dispersion,
            details,
        }
    }

    fn statistic(&self) -> impl FnMut(&Vec<u32>, f64) -> f64 {
        let mut likelihood = CountLikelihood::new(self.sample);
        move |litter_of, target| {
            likelihood.litters.load(self.sample, litter_of);
            2.0 * best_gain(&self.search(&mut likelihood, target / 2.0))
        }
    }

    fn interval(&self, critical: f64) -> Interval {
        /// A count of 1 is `exp(-40)` times as likely on one side: as good as impossible.
        const STEEP: f64 = 40.0;
        let mut likelihood = CountLikelihood::new(self.sample);
        let mut peaks = self.search(&mut likelihood, f64::INFINITY);
        let lowest = best_gain(&peaks) - critical / 2.0;
        peaks.retain(|peak| peak.1 >= lowest && peak.1 > self.noise);
        let slope =
            |point: &Point| self.parameters(point.map(Jet::<0>::constant)).tilt()[1].value();
        let slopes: Vec<f64> = peaks.iter().map(|peak| slope(&peak.0)).collect();
        let ladder = interval::ladder(
            0.1 / (self.sample.range() * self.sample.unit),
            STEEP,
            &slopes,
        );
        let starts: Vec<Point> = peaks
            .iter()
            .map(|peak| peak.0)
            .chain(self.starts.iter().copied())
            .collect();
        interval::above(
            |beta| self.profile(&mut likelihood, beta, &starts),
            lowest,
            &ladder,
        )
    }
}

fn best_gain(peaks: &[(Point, f64)]) -> f64 {
    peaks.iter().map(|peak| peak.1).fold(0.0, f64::max)
}

impl NegativeBinomial<'_> {
    fn parameters<const N: usize>(&self, [noncarrier, carrier, s]: [Jet<N>; 3]) -> Parameters<N> {
        let (sinh, cosh) = (s.value().sinh(), s.value().cosh());
        let excess = s.apply(sinh * sinh, 2.0 * sinh * cosh, 2.0 + 4.0 * sinh * sinh);
        Parameters {
            log_means: [noncarrier, carrier],
            dispersion: excess * self.mean.recip(),
        }
    }

    /// The gain over the null hypothesis.
    fn expand(&self, likelihood: &mut CountLikelihood, point: &Point) -> Expansion<3> {
        let mut gain = likelihood.expand(&self.parameters(Jet::variables(point)));
        gain.value -= self.null_value;
        gain
    }

    /// A small effect of each sign, splits of the sample at quantiles, and carriers without counts.
    fn starting_points(&self, sd: f64) -> Vec<Point> {
        const SHARES: [f64; 6] = [0.25, 0.5, 0.15, 0.7, 0.08, 0.01];
        let sample = self.sample;
        let counts: Vec<f64> = sample
            .level_of
            .iter()
            .map(|&level| sample.values[level as usize])
            .collect();
        let mut starts: Vec<Point> = Vec::new();
        for share in SHARES {
            let carriers = (share * counts.len() as f64).ceil() as usize;
            for (cut, rising) in [(carriers, false), (counts.len() - carriers, true)] {
                let parts = <[&[f64]; 2]>::from(counts.split_at(cut));
                let means = parts.map(|part| (part.iter().sum::<f64>() + 0.1) / part.len() as f64);
                let excess = |(part, mean): (&[f64], f64)| {
                    part.iter()
                        .map(|x| (x / mean - 1.0).powi(2) - mean.recip())
                        .sum::<f64>()
                };
                let phi =
                    parts.into_iter().zip(means).map(excess).sum::<f64>() / counts.len() as f64;
                let s = (phi.max(0.0) * self.mean).sqrt().asinh().max(LEAST_START);
                let start = [
                    means[usize::from(!rising)].ln(),
                    means[usize::from(rising)].ln(),
                    s,
                ];
                if !starts.contains(&start) {
                    starts.push(start);
                }
            }
        }
        let [log_mean, _, s] = self.null;
        let effect = (0.6 * sd / self.mean).min(1.0);
        let gentle = |sign: f64| {
            [
                log_mean - 0.25 * sign * effect,
                log_mean + 0.75 * sign * effect,
                s.max(LEAST_START),
            ]
        };
        starts.splice(0..0, SIGNS.map(gentle));
        if counts[0] == 0.0 {
            starts.push([log_mean, log_mean.min(0.0) - 6.0, s.max(LEAST_START)]);
        }
        starts
    }

    /// The end of each start's climb, and its gain over the null, until one reaches `target`.
    fn search(&self, likelihood: &mut CountLikelihood, target: f64) -> Vec<(Point, f64)> {
        let (mut race, mut peaks) = (Race::to(target), Vec::new());
        for &start in &self.starts {
            if !race.is_over() {
                peaks.push(race.climb(|point| self.expand(likelihood, point), start, |_, _| 1.5));
            }
        }
        peaks
    }

    /// The gain at one `beta`, maximised over the larger mean and the dispersion.
    fn profile(&self, likelihood: &mut CountLikelihood, beta: f64, starts: &[Point]) -> f64 {
        let mut objective = |point: &[f64; 2]| {
            checkpoint();
            let [larger, s] = Jet::variables(point);
            let mut parameters = self.parameters([larger, larger, s]);
            // (3.10), solved for the smaller mean.
            let shrinkage =
                (parameters.dispersion * larger.exp() * -(-beta.abs()).exp_m1()).ln_1p();
            parameters.log_means[usize::from(beta < 0.0)] = larger - shrinkage + -beta.abs();
            likelihood.expand(&parameters)
        };
        let own = starts
            .iter()
            .filter(|start| (start[1] - start[0]) * beta >= 0.0);
        let climb = |start: &Point| {
            let start = [start[0].max(start[1]), start[2].abs().max(LEAST_START)];
            newton::maximise(&mut objective, start, &Settings::default())
                .expansion
                .value
        };
        own.map(climb).fold(f64::NEG_INFINITY, f64::max) - self.null_value
    }
}
