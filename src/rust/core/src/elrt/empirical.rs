//! The maximum empirical likelihood estimates of Section 2.1, and the profile likelihood of `beta`.

use super::bands::{Masses, distribution_functions};
use super::climb::SIGNS;
use super::interval::{self, Interval};
use super::likelihood::{Likelihood, Tilt};
use super::model::{AMBIGUOUS_SIGN, Details, Fit, Model, TIE, delta_method};
use super::sample::{Sample, moments};
use super::screen::{Cell, Screen};
use super::search::{Landscape, Peak, Search, best_offset};
use super::steps::{CERTAIN, step_at};
use crate::error::Status;
use crate::numeric::newton::{self, Settings};

pub struct Empirical<'a> {
    sample: &'a Sample,
    landscape: Landscape,
}

impl<'a> Model<'a> for Empirical<'a> {
    fn new(sample: &'a Sample) -> Self {
        Self {
            sample,
            landscape: Landscape::new(sample),
        }
    }

    fn fit(&self, detailed: bool) -> Fit {
        let sample = self.sample;
        let mut search = Search::new(sample, &self.landscape);
        let best = search.run(f64::INFINITY);
        let [falling, rising] = SIGNS.map(|sign| settle(&mut search, sign, best));
        let (Peak { tilt, value }, separated) = if falling.0.value > rising.0.value + TIE {
            falling
        } else {
            rising
        };
        let regular = value > 0.0 && !separated;
        let masses = Masses::new(sample, tilt);
        let details = detailed.then(|| {
            // The derivatives are in the offset and in multiples of the slope.
            let curvature = regular.then(|| search.likelihood.expand(tilt, tilt.slope).curvature);
            let lambda = masses.lambda_gradient();
            let alpha = [1.0 - lambda[0], -tilt.slope * tilt.centre - lambda[1]];
            let gradients = [alpha, [0.0, tilt.slope / sample.unit]];
            Box::new(Details {
                log_ratios: sample
                    .support()
                    .iter()
                    .map(|&x| tilt.at(x) - masses.lambda())
                    .collect(),
                covariance: curvature.map_or(Vec::new(), |c| delta_method(&c, &gradients)),
                values: sample.values.clone(),
                cdf: distribution_functions(&masses, curvature),
                ..Details::default()
            })
        });
        Fit {
            statistic: 2.0 * value,
            status: if value > 0.0 && (falling.0.value - rising.0.value).abs() <= TIE {
                AMBIGUOUS_SIGN
            } else if separated {
                Status::SEPARATED
            } else {
                Status::OK
            },
            alpha: if separated {
                f64::NAN
            } else {
                tilt.at(0.0) - masses.lambda()
            },
            beta: tilt.slope
                * if separated {
                    f64::INFINITY
                } else {
                    sample.unit.recip()
                },
            noncarrier: moments(&sample.values, |level| masses.mass(0, level)),
            carrier: moments(&sample.values, |level| masses.mass(1, level)),
            dispersion: f64::NAN,
            details,
        }
    }

    fn statistic(&self) -> impl FnMut(&Vec<u32>, f64) -> f64 {
        let mut search = Search::new(self.sample, &self.landscape);
        move |litter_of, target| {
            search.likelihood.litters.load(self.sample, litter_of);
            2.0 * search.run(target / 2.0)
        }
    }

    fn interval(&self, critical: f64) -> Interval {
        /// A slope that raises the log odds by this much across every gap is as good as a step.
        const STEEP: f64 = 60.0;
        let sample = self.sample;
        let mut search = Search::new(sample, &self.landscape);
        let lowest = search.run(f64::INFINITY) - critical / 2.0;
        let mut peaks = search.peaks.clone();
        peaks.retain(|peak| peak.value >= lowest && peak.value > 0.0);
        let slopes: Vec<f64> = peaks.iter().map(|peak| peak.tilt.slope).collect();
        let steepest = STEEP / sample.smallest_gap();
        let ladder = interval::ladder(0.1 / sample.range(), steepest, &slopes);
        let profile = |slope| self.profile(&mut search.likelihood, slope, &peaks, lowest);
        interval::above(profile, lowest, &ladder).scaled(sample.unit.recip())
    }
}

impl Empirical<'_> {
    /// The likelihood at one slope, maximised over the offset; exact where that is near `lowest`.
    fn profile(&self, likelihood: &mut Likelihood, slope: f64, peaks: &[Peak], lowest: f64) -> f64 {
        const SHARES: u32 = 64;
        if slope == 0.0 {
            return 0.0;
        }
        let bins = &self.landscape.bins;
        let shares = (1..=SHARES).map(|i| 0.8 * (f64::from(i) / f64::from(SHARES)).powf(1.5));
        let cell = |share| Cell {
            slope,
            share,
            bin: bins.quantile(share, slope),
        };
        let screen = Screen::new(bins, &shares.map(cell).collect::<Vec<_>>());
        let mut values = Vec::new();
        screen.evaluate(bins, &likelihood.litters, &mut values);

        let floor = lowest - 3.0 - 0.02 * self.sample.animals() as f64;
        let summits = (0..values.len()).filter(|&i| {
            let near = &values[i.saturating_sub(1)..values.len().min(i + 2)];
            values[i] > floor && near.iter().all(|&other| other <= values[i])
        });
        let thresholds = peaks
            .iter()
            .filter(|peak| peak.tilt.slope * slope > 0.0)
            .flat_map(|peak| {
                // Turning about the threshold suits a steep tilt, and about the centre a tie.
                let Tilt {
                    centre,
                    offset,
                    slope: own,
                } = peak.tilt;
                let threshold = centre - offset / own;
                [
                    Tilt {
                        centre: threshold,
                        offset: 0.0,
                        slope,
                    },
                    Tilt {
                        centre,
                        offset: offset.clamp(-5.0, 5.0),
                        slope,
                    },
                ]
            });
        let mut best = f64::NEG_INFINITY;
        for start in summits.map(|i| screen.tilts[i]).chain(thresholds) {
            if best < lowest + 1.0 {
                best = best.max(best_offset(likelihood, start).value);
            }
        }
        best
    }
}

/// Polishes the best peak of one sign, if it rivals `best`, and says whether it is a step. A climb
/// towards a step never arrives, so that step takes its place if it is as good.
fn settle(search: &mut Search, sign: f64, best: f64) -> (Peak, bool) {
    let Peak { tilt, value } = search.best_peak(sign);
    if value < TIE.max(best - 1e-3) {
        return (Peak::default(), false);
    }
    let likelihood = &mut search.likelihood;
    let sample = likelihood.sample;
    let tilt_at = |[offset, stretch]: [f64; 2]| Tilt {
        offset,
        slope: tilt.slope * stretch,
        ..tilt
    };
    let settings = Settings {
        tolerance: 1e-14,
        radius: 0.1,
        max_evaluations: 5,
    };
    let objective = |point: &[f64; 2]| likelihood.expand(tilt_at(*point), tilt.slope);
    let top = newton::maximise(objective, [tilt.offset, 1.0], &settings);
    let finite = Peak {
        tilt: tilt_at(top.point),
        value: top.expansion.value,
    };

    let log_odds = |level: usize| finite.tilt.at(sample.levels[level]);
    let soft_levels = (0..sample.distinct()).filter(|&level| log_odds(level).abs() < 3.0);
    if soft_levels.count() > 2 {
        return (finite, false);
    }
    let doubtful =
        (0..sample.distinct()).min_by(|&a, &b| log_odds(a).abs().total_cmp(&log_odds(b).abs()));
    let level = doubtful.unwrap_or(0);
    let whole = step_at(sample, level, sign, CERTAIN.copysign(log_odds(level)) / 2.0);
    let whole = Peak {
        tilt: whole,
        value: likelihood.value(whole),
    };
    let split = best_offset(
        likelihood,
        step_at(sample, level, sign, log_odds(level).clamp(-30.0, 30.0)),
    );
    let step = if split.value > whole.value + TIE / 100.0 {
        split
    } else {
        whole
    };
    if step.value > finite.value - TIE {
        (step, true)
    } else {
        (finite, false)
    }
}
