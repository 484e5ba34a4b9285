//! Linear equality and inequality constraints on the coefficients (section 1.7).
//!
//! Only a working set of coefficients goes to the solver. Its multipliers show which of the
//! others should join.

use super::penalty::Penalty;
use super::programme::{self, Condition, Failure};
use super::quadratic::Quadratic;
use crate::numeric::dense::dot;
use crate::numeric::vectors::largest;

/// Coefficients below this are the solver's rounding error.
const NEGLIGIBLE: f64 = 1e-11;

/// The sum of `weight * theta[j]` over the terms equals the target, or is at least the target.
/// The weights have unit length.
#[derive(Clone, Default)]
pub struct Constraint {
    pub terms: Vec<(usize, f64)>,
    pub target: f64,
    pub is_equality: bool,
}

impl Constraint {
    fn is_met(&self, theta: &[f64]) -> bool {
        let sum: f64 = self.terms.iter().map(|&(j, w)| w * theta[j]).sum();
        let slack = 1e-10 * (1.0 + self.target.abs());
        sum >= self.target - slack && (!self.is_equality || sum <= self.target + slack)
    }

    /// The terms are in order of `j`.
    fn weight(&self, j: usize) -> f64 {
        let found = self.terms.binary_search_by_key(&j, |term| term.0);
        found.map_or(0.0, |position| self.terms[position].1)
    }
}

/// The coefficients that may move, and how the anchor moves with them: it becomes
/// `anchor_base - tilts' x` when they become `x`.
pub struct Chart<'a> {
    pub working: &'a [usize],
    pub anchor: usize,
    pub anchor_base: f64,
    pub tilts: &'a [f64],
}

#[derive(Clone, Copy, Default)]
pub struct Constraints<'a>(pub &'a [Constraint]);

impl Constraints<'_> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn are_met(&self, theta: &[f64]) -> bool {
        self.0.iter().all(|constraint| constraint.is_met(theta))
    }

    /// Turns the loss's gradient into the Lagrangian's.
    pub fn adjust(&self, multipliers: &[f64], gradient: &mut [f64]) {
        for (constraint, multiplier) in self.0.iter().zip(multipliers) {
            for &(j, weight) in &constraint.terms {
                gradient[j] -= multiplier * weight;
            }
        }
    }

    /// Solves (1.16) and leaves the solution in `model.point`, or says that it could not.
    pub fn descend(
        &self,
        model: &mut Quadratic,
        chart: &Chart,
        penalty: Penalty,
        damping: f64,
        multipliers: &mut [f64],
    ) -> bool {
        let origin = &model.origin;
        let curvature = |i: usize, j| model.curvature.column(i)[j] + damping * f64::from(i == j);
        let pull = |j| dot(model.curvature.column(j), origin) + damping * origin[j];
        let linear: Vec<_> = (0..origin.len())
            .map(|j| pull(j) - model.gradient[j])
            .collect();
        let weights: Vec<_> = origin.iter().map(|&value| penalty.slope(value)).collect();
        let solved = self.solve(curvature, &linear, &weights, origin, chart, multipliers);
        solved.map(|point| model.point = point).is_ok()
    }

    /// A sparse feasible point near `theta` with the same anchor coefficient, if there is one.
    pub fn project(&self, theta: &[f64], anchor: usize) -> Option<Vec<f64>> {
        let mut working: Vec<_> = (0..theta.len())
            .filter(|&j| j != anchor && theta[j] != 0.0)
            .collect();
        loop {
            let origin: Vec<_> = working.iter().map(|&j| theta[j]).collect();
            let weights: Vec<_> = origin
                .iter()
                .map(|&value| f64::from(value == 0.0))
                .collect();
            let chart = Chart {
                working: &working,
                anchor,
                anchor_base: theta[anchor],
                tilts: &vec![0.0; working.len()],
            };
            let (identity, mut blame) = (|i, j| f64::from(i == j), vec![0.0; self.0.len()]);
            match self.solve(identity, &origin, &weights, &origin, &chart, &mut blame) {
                Ok(point) => {
                    let mut projected = theta.to_vec();
                    working
                        .iter()
                        .zip(point)
                        .for_each(|(&j, value)| projected[j] = value);
                    return self.are_met(&projected).then_some(projected);
                }
                Err(Failure::Stalled) => return None,
                // Only a coefficient that appears in the contradiction can resolve it.
                Err(Failure::Infeasible(_)) => {
                    let mut help = vec![0.0; theta.len()];
                    self.adjust(&blame, &mut help);
                    working.iter().chain([&anchor]).for_each(|&j| help[j] = 0.0);
                    let best = largest(&help);
                    working.push((help[best].abs() > NEGLIGIBLE).then_some(best)?);
                }
            }
        }
    }

    /// Minimises the quadratic plus `weights' |x|` under the constraints, from near `origin`.
    /// `multipliers` gets each constraint's multiplier, or its weight in a contradiction.
    fn solve(
        &self,
        curvature: impl Fn(usize, usize) -> f64,
        linear: &[f64],
        weights: &[f64],
        origin: &[f64],
        chart: &Chart,
        multipliers: &mut [f64],
    ) -> Result<Vec<f64>, Failure> {
        let (rows, mut conditions): (Vec<usize>, Vec<Condition>) = (self.0.iter().enumerate())
            .filter_map(|(row, constraint)| Some((row, chart.condition(constraint)?)))
            .unzip();
        conditions.extend(weights.iter().enumerate().map(|(j, &weight)| Condition {
            normal: (0..weights.len()).map(|i| f64::from(i == j)).collect(),
            target: 0.0,
            bounds: (-weight, weight),
            multiplier: if origin[j] == 0.0 {
                0.0
            } else {
                -weight.copysign(origin[j])
            },
        }));
        let solved = programme::solve(curvature, linear, &mut conditions);
        multipliers.fill(0.0);
        for (position, &row) in rows.iter().enumerate() {
            multipliers[row] = match &solved {
                Err(Failure::Infeasible(blame)) => blame[position],
                _ => conditions[position].multiplier,
            };
        }
        let clean = |value: f64| if value.abs() < NEGLIGIBLE { 0.0 } else { value };
        Ok(solved?.into_iter().map(clean).collect())
    }
}

impl Chart<'_> {
    /// The constraint in the working coefficients, unless it holds whatever they are.
    fn condition(&self, constraint: &Constraint) -> Option<Condition> {
        let on_anchor = constraint.weight(self.anchor);
        let weights = (self.working.iter().zip(self.tilts))
            .map(|(&j, tilt)| constraint.weight(j) - on_anchor * tilt);
        let target = constraint.target - on_anchor * self.anchor_base;
        let holds_at_zero = target == 0.0 || target < 0.0 && !constraint.is_equality;
        if holds_at_zero && weights.clone().all(|weight| weight == 0.0) {
            return None;
        }
        let lowest = if constraint.is_equality {
            f64::NEG_INFINITY
        } else {
            0.0
        };
        Some(Condition {
            normal: weights.collect(),
            target,
            bounds: (lowest, f64::INFINITY),
            multiplier: 0.0,
        })
    }
}
