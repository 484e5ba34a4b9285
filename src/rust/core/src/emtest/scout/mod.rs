//! A quick first look at many sites under the normal kernel.
//!
//! Each vector lane takes one starting `lambda` of one site through steps 1 and 2, in single
//! precision. No statistic comes from it. Its [`Lead`]s say which `lambda` gives the best fit and
//! where that one's summit lies, which leaves one short climb in place of some twenty long ones.

mod party;
mod pass;
#[cfg(test)]
mod tests;

use super::kernel::Normal;
use super::likelihood::{Components, Likelihood};
use super::samples::Samples;
use super::starts;
use super::workspace::Workspace;
use crate::numeric::lockstep::Mask;
use crate::numeric::simd::{Simd, WithSimd, dispatch};
use crate::numeric::single::LANES;
use crate::parallel::checkpoint;
use party::{NOISE, Party};
use pass::Sites;

/// With more samples, or controls narrower than this, singles have too few digits.
const MAX_SAMPLES: f64 = 20_000.0;
const LEAST_CONTROL_VARIANCE: f64 = 1e-5;
/// The error of a lead's value, beyond that of rounding.
const MARGIN: f64 = 0.005;

/// What the scout found for one starting `lambda`.
#[derive(Debug, Clone, Copy)]
pub struct Lead {
    /// The maximum of step 1.
    pub summit: Components,
    /// Bounds on the penalised log-likelihood after step 2.
    pub at_least: f64,
    pub at_most: f64,
}

pub fn can_take(samples: &Samples) -> bool {
    samples.pooled.size() <= MAX_SAMPLES && samples.controls.variance > LEAST_CONTROL_VARIANCE
}

/// A site whose samples have been split.
pub struct Task<'a> {
    workspace: &'a mut Workspace,
    /// As the lanes hold points. The further ones are added when they are first needed.
    starts: Vec<[f32; 4]>,
    usual_starts: usize,
    separate: Components,
}

impl<'a> Task<'a> {
    /// `separate` are the groups' own fits.
    pub fn new(workspace: &'a mut Workspace, separate: Components) -> Self {
        let samples = &workspace.samples;
        let usual = std::iter::once(separate).chain(starts::usual::<Normal>(separate, samples));
        let starts: Vec<_> = usual.map(|start| in_singles(start, samples)).collect();
        Self {
            workspace,
            usual_starts: starts.len(),
            starts,
            separate,
        }
    }

    #[inline(never)]
    fn add_further_starts(&mut self, [a1, a2]: [f64; 2]) {
        let Workspace {
            samples, weights, ..
        } = &mut *self.workspace;
        let mut likelihood = Likelihood {
            kernel: Normal,
            a1,
            a2,
            samples,
            weights,
        };
        let further = starts::further(self.separate, &mut likelihood);
        self.starts
            .extend(further.map(|start| in_singles(start, samples)));
    }
}

fn in_singles([first, second]: Components, samples: &Samples) -> [f32; 4] {
    let origin = samples.controls.mean;
    [
        first.location - origin,
        first.precision,
        second.location - origin,
        second.precision,
    ]
    .map(|x| x as f32)
}

/// Leaves in each task's workspace a lead for each `lambda` at which all went as usual.
pub struct Expedition<'a, 'site> {
    pub tasks: &'a mut [Task<'site>],
    pub lambda: &'a [f64],
    pub iterations: usize,
    /// The paper's `a1` and `a2`.
    pub penalties: [f64; 2],
}

/// Not generic, so that the lanes are compiled once and not for each kernel.
#[inline(never)]
pub fn run(expedition: Expedition) {
    dispatch(expedition);
}

impl WithSimd for Expedition<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self {
            tasks,
            lambda,
            iterations,
            penalties,
        } = self;
        let cases = tasks
            .iter()
            .map(|task| task.workspace.samples.cases.values().len());
        let sites = Sites::new(simd, cases.max().unwrap_or(0), penalties.map(|a| a as f32));
        let mut lanes = Party::new(simd, sites);
        let mut waiting =
            (0..tasks.len()).flat_map(|task| (0..lambda.len()).map(move |run| (task, run)));
        // Each lane's task, the number of its `lambda`, and how many climbs it has begun.
        let mut progress = [(0, 0, 0); LANES];
        loop {
            checkpoint();
            for (lane, (task, run)) in (!lanes.busy).numbers().zip(&mut waiting) {
                let only = Mask::only(simd, lane);
                lanes.take_on(only, &tasks[task].workspace.samples, lambda[run]);
                lanes.begin_climb(only, &tasks[task].starts[0]);
                progress[lane] = (task, run, 1);
            }
            if !lanes.busy.any() {
                return;
            }
            let ends = lanes.advance(iterations as f32);
            let (failed, climbing) = (ends.failed.numbers(), lanes.climbing.numbers());
            for lane in ends.all.numbers() {
                let (task, run, climbs) = &mut progress[lane];
                let (task, only) = (&mut tasks[*task], Mask::only(simd, lane));
                if climbing.has(lane) && !failed.has(lane) {
                    let strong = task.workspace.samples.null_value + starts::STRONG_SIGNAL;
                    let goes_on = *climbs != task.usual_starts || lanes.height(lane) >= strong;
                    if goes_on && *climbs == task.usual_starts && *climbs == task.starts.len() {
                        task.add_further_starts(penalties);
                    }
                    if let Some(start) = task.starts.get(*climbs).filter(|_| goes_on) {
                        lanes.begin_climb(only, start);
                        *climbs += 1;
                    } else {
                        lanes.begin_updates(only);
                    }
                    continue;
                }
                lanes.busy = lanes.busy & !only;
                let Workspace { samples, leads, .. } = &mut *task.workspace;
                let (summit, value) = lanes.result(lane, samples.controls.mean);
                let error = MARGIN + 10.0 * f64::from(NOISE) * samples.pooled.size();
                let is_sound = !failed.has(lane) && lanes.is_decided(lane) && value.is_finite();
                leads[*run] = is_sound.then_some(Lead {
                    summit,
                    at_least: value - error,
                    at_most: value + error,
                });
            }
        }
    }
}
