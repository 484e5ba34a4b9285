//! A trust-region Newton method for a few parameters. It never allocates.
//!
//! The step is that of Moré and Sorensen (1983), solved loosely: an evaluation costs more than
//! a slightly worse step.

use super::dense::{Cholesky, Matrix, Vector, advance, dot, multiply};

/// A function's value and derivatives at a point.
#[derive(Debug, Clone, Copy)]
pub struct Expansion<const N: usize> {
    pub value: f64,
    pub gradient: Vector<N>,
    /// Minus the Hessian, so positive definite near a maximum. Both triangles are filled.
    pub curvature: Matrix<N>,
}

impl<const N: usize> Expansion<N> {
    /// The same function in new parameters `y`, where the old ones are `map * y`.
    #[inline]
    pub fn through(&self, map: &Matrix<N>) -> Self {
        // Plain loops, as `array::map` is not reliably inlined.
        let mut columns = *map;
        for (i, column) in columns.iter_mut().enumerate() {
            for (entry, row) in column.iter_mut().zip(map) {
                *entry = row[i];
            }
        }
        let mut curvature = columns;
        for row in &mut curvature {
            *row = multiply(&columns, &multiply(&self.curvature, row));
        }
        Self {
            value: self.value,
            gradient: multiply(&columns, &self.gradient),
            curvature,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Settings {
    /// The search ends when a step promises less than this. Judging by the gain rather than the
    /// step lets it end where the supremum lies at infinity.
    pub tolerance: f64,
    /// The longest first step.
    pub radius: f64,
    pub max_evaluations: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: 1e-9,
            radius: 1.0,
            max_evaluations: 200,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Maximum<const N: usize> {
    pub point: Vector<N>,
    pub expansion: Expansion<N>,
    pub converged: bool,
}

/// Climbs from `start` to a local maximum. A value of NaN or minus infinity marks a point as
/// outside the domain.
pub fn maximise<const N: usize>(
    objective: impl FnMut(&Vector<N>) -> Expansion<N>,
    start: Vector<N>,
    settings: &Settings,
) -> Maximum<N> {
    let mut converged = false;
    let (radius, max_steps) = (settings.radius, settings.max_evaluations.saturating_sub(1));
    let (point, expansion) = climb(
        objective,
        start,
        radius,
        max_steps,
        |point, here, region| {
            let step = region.propose(here);
            if step.promised_gain < settings.tolerance || step.promised_gain.is_nan() {
                converged = step.promised_gain.is_finite() && here.value.is_finite();
                return None;
            }
            Some((advance(point, 1.0, &step.change), step))
        },
    );
    Maximum {
        point,
        expansion,
        converged,
    }
}

/// Climbs under the caller's own stopping rule, and returns the highest point reached.
///
/// `rule(point, expansion, region)` gives the next point to try with the step that leads to it,
/// or ends the climb with `None`.
#[inline(always)]
pub fn climb<P, const N: usize>(
    mut objective: impl FnMut(&P) -> Expansion<N>,
    mut point: P,
    radius: f64,
    max_steps: usize,
    mut rule: impl FnMut(&P, &Expansion<N>, &mut TrustRegion) -> Option<(P, Step<N>)>,
) -> (P, Expansion<N>) {
    let mut region = TrustRegion { radius };
    let mut here = objective(&point);
    for _ in 0..max_steps {
        let Some((next, step)) = rule(&point, &here, &mut region) else {
            break;
        };
        let there = objective(&next);
        if region.review(&step, there.value - here.value) {
            (point, here) = (next, there);
        }
    }
    (point, here)
}

/// How far the quadratic model is trusted.
pub struct TrustRegion {
    pub radius: f64,
}

pub struct Step<const N: usize> {
    pub change: Vector<N>,
    pub promised_gain: f64,
    /// Whether this is the model's own maximum, not a step that the radius cut short.
    pub is_newton: bool,
}

impl<const N: usize> Step<N> {
    pub const NONE: Self = Self {
        change: [0.0; N],
        promised_gain: 0.0,
        is_newton: false,
    };
}

impl TrustRegion {
    /// Roughly the best step within the radius by the quadratic model.
    #[inline]
    pub fn propose<const N: usize>(&self, model: &Expansion<N>) -> Step<N> {
        let newton = Cholesky::new(&model.curvature, 0.0)
            .map(|factor| factor.solve(&model.gradient))
            .filter(|change| dot(change, change) <= self.radius * self.radius);
        let change = newton.unwrap_or_else(|| self.damped_step(model));
        let bend = dot(&change, &multiply(&model.curvature, &change));
        let promised_gain = dot(&change, &model.gradient) - 0.5 * bend;
        Step {
            change,
            promised_gain,
            is_newton: newton.is_some(),
        }
    }

    /// Adapts the radius to how well the step kept its promise, and says whether to take it.
    #[inline]
    pub fn review<const N: usize>(&mut self, step: &Step<N>, gain: f64) -> bool {
        let length = dot(&step.change, &step.change).sqrt();
        let kept = gain / step.promised_gain;
        if kept > 0.7 {
            self.radius = self.radius.max(2.0 * length);
        } else if kept < 0.2 || kept.is_nan() {
            self.radius = length * if kept > 0.0 { 0.5 } else { 0.25 };
        }
        gain > 0.0
    }

    /// Searches for the ridge whose Newton step is about as long as the radius.
    fn damped_step<const N: usize>(&self, model: &Expansion<N>) -> Vector<N> {
        let Expansion {
            gradient,
            curvature,
            ..
        } = model;
        let slope = dot(gradient, gradient).sqrt();
        if slope == 0.0 {
            return [0.0; N];
        }
        let off_diagonal =
            |i: usize| curvature[i].iter().map(|c| c.abs()).sum::<f64>() - curvature[i][i].abs();
        let mut low = (0..N).map(|i| -curvature[i][i]).fold(0.0, f64::max);
        let gershgorin = (0..N)
            .map(|i| off_diagonal(i) - curvature[i][i])
            .fold(0.0, f64::max);
        let mut high = gershgorin + slope / self.radius;
        let size: f64 = curvature.as_flattened().iter().map(|c| c.abs()).sum();
        // A short gradient step, in case rounding defeats every factorisation.
        let mut best = gradient.map(|g| g / (high + size));
        let mut ridge = high.min(low + slope / self.radius);
        for _ in 0..30 {
            let mut next = f64::NAN;
            if let Some(factor) = Cholesky::new(curvature, ridge) {
                let change = factor.solve(gradient);
                let squared = dot(&change, &change);
                let excess = squared.sqrt() / self.radius - 1.0;
                if excess < 0.1 {
                    (best, high) = (change, ridge);
                    if excess > -0.2 {
                        break;
                    }
                } else {
                    low = ridge;
                }
                next = ridge + excess * squared / factor.inverse_form(&change);
            } else {
                low = ridge;
            }
            let inside = next > low && next < high;
            ridge = if inside {
                next
            } else {
                (low * high).sqrt().max(low + 0.01 * (high - low))
            };
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_rosenbrocks_valley() {
        let valley = |&[x, y]: &[f64; 2]| Expansion {
            value: -(1.0 - x).powi(2) - 100.0 * (y - x * x).powi(2),
            gradient: [
                2.0 * (1.0 - x) + 400.0 * x * (y - x * x),
                -200.0 * (y - x * x),
            ],
            curvature: [
                [2.0 - 400.0 * y + 1200.0 * x * x, -400.0 * x],
                [-400.0 * x, 200.0],
            ],
        };
        for start in [[-1.2, 1.0], [0.0, 3.0]] {
            let found = maximise(valley, start, &Settings::default());
            assert!(
                found.converged && found.expansion.value > -1e-8,
                "{found:?}"
            );
        }
    }

    #[test]
    fn ends_where_the_supremum_is_at_infinity_and_a_parameter_is_idle() {
        let rising = |&[x, _]: &[f64; 2]| Expansion {
            value: -(-x).exp(),
            gradient: [(-x).exp(), 0.0],
            curvature: [[(-x).exp(), 0.0], [0.0, 0.0]],
        };
        let found = maximise(rising, [0.0, 7.0], &Settings::default());
        assert!(found.converged && found.expansion.value > -1e-8 && found.point[1] == 7.0);
    }

    #[test]
    fn backs_away_from_outside_the_domain() {
        let bounded = |&[x]: &[f64; 1]| Expansion {
            value: x.ln() - 10.0 * x,
            gradient: [1.0 / x - 10.0],
            curvature: [[1.0 / (x * x)]],
        };
        let found = maximise(bounded, [0.9], &Settings::default());
        assert!((found.point[0] - 0.1).abs() < 1e-4);
    }
}
