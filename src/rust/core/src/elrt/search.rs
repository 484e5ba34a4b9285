//! The search for the global maximum of the empirical likelihood.
//!
//! The surface has maxima at three scales, and each has its own starts: beside the null
//! hypothesis, where it is flat to fourth order; at moderate slopes, which a grid screens; and at
//! or near steps, where single animals matter.

use super::climb::{Race, SIGNS, TOLERANCE};
use super::grid::{Grid, Start};
use super::likelihood::{Likelihood, Tilt};
use super::sample::Sample;
use super::screen::Bins;
use super::steps::{Step, Steps, step_at};
use crate::numeric::logspace::logit;
use crate::numeric::newton::{self, Expansion};
use crate::parallel::checkpoint;

// A start is climbed if its value is within a margin of the best so far. The margins were set
// against the brute-force search of `simulated.rs`. The grid's grow by an amount per animal.
const SUMMIT_MARGIN: (f64, f64) = (1.5, 0.01);
const RIDGE_MARGIN: (f64, f64) = (0.3, 0.001);
const STEP_MARGIN: f64 = 4.0;
const MARGIN_PER_TIE: f64 = 0.25;
const WINDOW_MARGIN: f64 = 2.0;

const SOFTENED_STEPS: usize = 4;
/// A softened step's log odds change by `WINDOW_RISE` between two levels, counted from its gap.
/// The last two windows lie to one side, where a tight cluster can act as a tie.
const WINDOWS: [(isize, isize); 7] = [(0, 1), (-1, 2), (-2, 3), (-4, 5), (-8, 9), (-2, 0), (1, 3)];
const WINDOW_RISE: f64 = 4.0;

/// Where a climb ended. The default is the null hypothesis.
#[derive(Debug, Clone, Copy, Default)]
pub struct Peak {
    pub tilt: Tilt,
    pub value: f64,
}

impl Peak {
    pub fn or_better(self, other: Self) -> Self {
        if other.value > self.value {
            other
        } else {
            self
        }
    }
}

/// What the search needs that no permutation changes.
pub struct Landscape {
    pub bins: Bins,
    grid: Grid,
    steps: Steps,
    mean: f64,
    sd: f64,
}

impl Landscape {
    pub fn new(sample: &Sample) -> Self {
        let bins = Bins::new(sample);
        let (mean, sd) = sample.mean_and_sd();
        Self {
            grid: Grid::new(&bins),
            bins,
            steps: Steps::new(sample),
            mean,
            sd,
        }
    }
}

pub struct Search<'a> {
    pub likelihood: Likelihood<'a>,
    landscape: &'a Landscape,
    /// Every maximum that the last run met.
    pub peaks: Vec<Peak>,
    race: Race,
    steps: Vec<Step>,
    values: Vec<f64>,
    starts: Vec<Start>,
}

impl<'a> Search<'a> {
    pub fn new(sample: &'a Sample, landscape: &'a Landscape) -> Self {
        Self {
            likelihood: Likelihood::new(sample),
            landscape,
            peaks: Vec::new(),
            race: Race::to(0.0),
            steps: Vec::new(),
            values: Vec::new(),
            starts: Vec::new(),
        }
    }

    /// The maximum, or any value of at least `target` if it reaches that.
    pub fn run(&mut self, target: f64) -> f64 {
        self.race = Race::to(target);
        self.peaks.clear();
        let stages = [
            Self::scan_steps,
            Self::climb_from_grid,
            Self::climb_from_null,
            Self::climb_from_steps,
        ];
        for stage in stages {
            if !self.race.is_over() {
                stage(self);
            }
        }
        self.race.best
    }

    /// The last run's best peak with a slope of this sign.
    pub fn best_peak(&self, sign: f64) -> Peak {
        let peaks = self
            .peaks
            .iter()
            .filter(|peak| peak.tilt.slope * sign > 0.0);
        peaks.fold(Peak::default(), |best, &peak| best.or_better(peak))
    }

    fn record(&mut self, peak: Peak) {
        self.race.best = self.race.best.max(peak.value);
        self.peaks.push(peak);
    }

    fn scan_steps(&mut self) {
        self.steps.clear();
        for sign in SIGNS {
            let (litters, first) = (&self.likelihood.litters, self.steps.len());
            (self.landscape.steps).scan(litters, sign, &mut self.values, &mut self.steps);
            if let Some(step) = self.steps[first..]
                .iter()
                .max_by(|a, b| a.value.total_cmp(&b.value))
            {
                let tilt = step.tilt(self.likelihood.sample);
                self.record(Peak {
                    tilt,
                    value: step.value,
                });
            }
        }
    }

    fn climb_from_grid(&mut self) {
        let Landscape { bins, grid, .. } = self.landscape;
        grid.find_starts(
            bins,
            &self.likelihood.litters,
            &mut self.values,
            &mut self.starts,
        );
        let n = self.likelihood.sample.animals() as f64;
        let (summit_margin, ridge_margin) = (
            SUMMIT_MARGIN.0 + SUMMIT_MARGIN.1 * n,
            RIDGE_MARGIN.0 + RIDGE_MARGIN.1 * n,
        );
        for index in 0..self.starts.len() {
            let start = self.starts[index];
            let margin = if start.is_summit {
                summit_margin
            } else {
                ridge_margin
            };
            if start.value > self.race.best - margin {
                self.climb(start.tilt);
            }
        }
    }

    /// Near the null hypothesis the best share is 1/4, and litter `i` adds about
    /// `log(1 + c_i slope^2 / 16)`, where `c_i` sums the products of standardised littermates.
    fn climb_from_null(&mut self) {
        let Landscape { mean, sd, .. } = *self.landscape;
        let levels = self.likelihood.sample.support();
        let (mut total, mut squares) = (0.0, 0.0);
        for members in self.likelihood.litters.iter() {
            let (mut sum, mut products) = (0.0, 0.0);
            for z in members
                .iter()
                .map(|&level| (levels[level as usize] - mean) * sd.recip())
            {
                products += z * sum;
                sum += z;
            }
            total += products;
            squares += products * products;
        }
        if total <= 0.0 {
            return;
        }
        let guess = (16.0 * total / squares).sqrt().min(1.0);
        for sign in SIGNS {
            let tilts = (0..10)
                .map(|halvings| guess / f64::from(1 << halvings))
                .map(|slope| Tilt {
                    centre: mean,
                    offset: logit(0.25) - slope * slope / 4.0,
                    slope: sign * slope / sd,
                });
            // From above 0 a climb cannot slip back to the null hypothesis.
            if let Some(start) = tilts
                .into_iter()
                .find(|&tilt| self.likelihood.value(tilt) > 0.0)
            {
                self.climb(start);
            }
        }
    }

    /// Softens the most promising steps.
    fn climb_from_steps(&mut self) {
        let sample = self.likelihood.sample;
        let floor = self.race.best - STEP_MARGIN;
        self.steps.retain(|step| step.value > floor);
        self.steps.sort_by(|a, b| b.value.total_cmp(&a.value));
        for index in 0..self.steps.len().min(SOFTENED_STEPS) {
            let Step { gap, sign, value } = self.steps[index];
            if self.race.is_over() {
                return;
            }
            // The animals on either side of the threshold may be carriers with some probability.
            for level in [gap, gap + 1] {
                if value > self.race.best - MARGIN_PER_TIE * sample.counts[level] {
                    let peak = best_offset(&mut self.likelihood, step_at(sample, level, sign, 0.0));
                    self.record(peak);
                }
            }
            let level =
                |shift| sample.levels[gap.saturating_add_signed(shift).min(sample.distinct() - 1)];
            let mut previous = (f64::NAN, f64::NAN);
            for (low, high) in WINDOWS.map(|(from, to)| (level(from), level(to))) {
                if low < high && (low, high) != previous {
                    let tilt = Tilt {
                        centre: (low + high) / 2.0,
                        offset: 0.0,
                        slope: sign * WINDOW_RISE / (high - low),
                    };
                    if self.likelihood.value(tilt) > self.race.best - WINDOW_MARGIN {
                        self.climb(tilt);
                    }
                }
                previous = (low, high);
            }
        }
    }

    fn climb(&mut self, start: Tilt) {
        /// The share of the starting slope that counts as much as a unit of the offset.
        const UNIT: f64 = 0.4;
        if self.race.is_over() {
            return;
        }
        let slope_unit = UNIT * start.slope;
        let tilt_at = |&[offset, size]: &[f64; 2]| Tilt {
            offset,
            slope: size * slope_unit,
            ..start
        };
        let flat = 0.5 / self.likelihood.sample.range();
        let longest_step = |point: &[f64; 2], value: f64| {
            let falls_to_null = value <= 0.0 && tilt_at(point).slope.abs() < flat;
            // Losing more than half the slope at once could skip a maximum.
            if falls_to_null { 0.0 } else { point[1] / 2.0 }
        };
        let objective = |point: &[f64; 2]| self.likelihood.expand(tilt_at(point), slope_unit);
        let (top, value) = self
            .race
            .climb(objective, [start.offset, UNIT.recip()], longest_step);
        self.record(Peak {
            tilt: tilt_at(&top),
            value,
        });
    }
}

/// Climbs in the offset alone.
pub fn best_offset(likelihood: &mut Likelihood, start: Tilt) -> Peak {
    let objective = |&[offset]: &[f64; 1]| {
        checkpoint();
        let full = likelihood.expand(Tilt { offset, ..start }, 0.0);
        Expansion {
            value: full.value,
            gradient: [full.gradient[0]],
            curvature: [[full.curvature[0][0]]],
        }
    };
    let settings = newton::Settings {
        tolerance: TOLERANCE / 100.0,
        ..Default::default()
    };
    let found = newton::maximise(objective, [start.offset], &settings);
    Peak {
        tilt: Tilt {
            offset: found.point[0],
            ..start
        },
        value: found.expansion.value,
    }
}
