//! One climb among many, given up once it is plain that it will not change the answer.

use crate::numeric::dense::{Vector, advance};
use crate::numeric::newton::{self, Expansion};
use crate::parallel::checkpoint;

/// Slopes of each sign have their own maxima, and so their own climbs.
pub const SIGNS: [f64; 2] = [-1.0, 1.0];
/// A climb ends when it expects to gain less.
pub const TOLERANCE: f64 = 1e-9;
const MAX_STEPS: usize = 200;

/// The best gain over the null hypothesis so far, and the gain at which the search may stop.
#[derive(Clone, Copy)]
pub struct Race {
    pub best: f64,
    pub target: f64,
}

impl Race {
    pub fn to(target: f64) -> Self {
        Self { best: 0.0, target }
    }

    pub fn is_over(&self) -> bool {
        self.best >= self.target
    }

    /// Newton's method in a trust region. `longest_step(point, value)` bounds the next step, and
    /// ends the climb by returning 0. Returns the last point and its value.
    pub fn climb<const N: usize>(
        &mut self,
        objective: impl FnMut(&Vector<N>) -> Expansion<N>,
        start: Vector<N>,
        longest_step: impl Fn(&Vector<N>, f64) -> f64,
    ) -> (Vector<N>, f64) {
        let (point, top) =
            newton::climb(objective, start, 1.0, MAX_STEPS, |point, here, region| {
                checkpoint();
                region.radius = region.radius.min(longest_step(point, here.value));
                if region.radius == 0.0 || here.value >= self.target {
                    return None;
                }
                let step = region.propose(here);
                let gain = step.promised_gain;
                // Near a maximum the quadratic model is right to well within a factor of ten.
                let outclassed =
                    step.is_newton && gain < 0.03 && here.value + 10.0 * gain < self.best - 1e-3;
                (gain >= TOLERANCE && !outclassed)
                    .then(|| (advance(point, 1.0, &step.change), step))
            });
        self.best = self.best.max(top.value);
        (point, top.value)
    }
}
