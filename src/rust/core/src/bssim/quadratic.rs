//! The local problem (1.6) and its coordinate descent.

use super::matrix::Matrix;
use super::penalty::Penalty;
use crate::numeric::simd::Padded;

/// The loss near `origin`, as `gradient' d + d' curvature d / 2`, in the working coefficients.
#[derive(Default)]
pub struct Quadratic {
    pub origin: Vec<f64>,
    pub gradient: Vec<f64>,
    pub curvature: Matrix,
    /// The proposal.
    pub point: Vec<f64>,
    /// The gradient of the undamped model there.
    slopes: Padded,
}

impl Quadratic {
    pub fn mean_curvature(&self) -> f64 {
        let diagonal = (0..self.origin.len()).map(|j| self.curvature.column(j)[j]);
        diagonal.sum::<f64>() / self.origin.len() as f64
    }

    /// Cycles through the updates (1.8), with `damping` added to the curvature's diagonal, until
    /// a cycle gains little. The penalty's weights follow the coefficients as they move.
    pub fn descend(&mut self, penalty: Penalty, damping: f64) {
        const MAX_CYCLES: usize = 30;
        self.point.clone_from(&self.origin);
        self.slopes.reset(self.origin.len(), 0.0);
        self.slopes[..self.origin.len()].copy_from_slice(&self.gradient);
        let mut total_gain = 0.0;
        for _ in 0..MAX_CYCLES {
            let mut gain = 0.0;
            for (j, value) in self.point.iter_mut().enumerate() {
                let bend = self.curvature.column(j)[j] + damping;
                let pull = bend * *value - self.slopes[j] - damping * (*value - self.origin[j]);
                let next = (pull.abs() - penalty.slope(*value)).max(0.0).copysign(pull) / bend;
                let change = next - *value;
                if change != 0.0 {
                    self.curvature.add_column(j, change, &mut self.slopes);
                    gain += bend * change * change;
                    *value = next;
                }
            }
            total_gain += gain;
            if gain <= 0.003 * total_gain {
                break;
            }
        }
    }
}
