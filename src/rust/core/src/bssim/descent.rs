//! A local minimum of `R(phi; lambda)` at one `lambda`: Algorithms 1 and 2.
//!
//! The Hessian is Gauss-Newton's, since the exact one is rarely positive definite. A step that
//! fails is damped and solved again rather than shortened, which keeps its zeros exact.

use std::mem::swap;

use super::constraints::{Chart, Constraints};
use super::link::{Derivative, Link};
use super::matrix::Matrix;
use super::penalty::Penalty;
use super::quadratic::Quadratic;
use super::sample::Sample;
use crate::numeric::dense::dot;
use crate::numeric::vectors::largest;
use crate::parallel::checkpoint;

/// A free anchor passes to a coefficient that has grown this many times larger.
const REANCHOR_RATIO: f64 = 1.5;
/// The least and the most damping, as shares of the mean curvature.
const DAMPING: (f64, f64) = (1e-4, 1e3);
/// A round is one pass over all the predictors, then a few steps on the working set.
const STEPS_PER_ROUND: usize = 3;
const ENTRANTS_PER_ROUND: usize = 8;

/// The identifiability constraints of section 1.2.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    /// Constraint 1: the anchor's coefficient is 1.
    Anchor,
    /// Constraint 2: unit length, and the anchor's coefficient is positive.
    Norm,
}

/// All that defines the objective but `lambda`.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub sample: &'a Sample,
    pub a: f64,
    pub scale: Scale,
    /// `None` lets the anchor follow the largest coefficient.
    pub anchor: Option<usize>,
    pub constraints: Constraints<'a>,
    pub max_size: usize,
}

#[derive(Clone, Copy)]
pub struct Effort {
    /// A step that gains less than this share of the objective ends the descent.
    pub tolerance: f64,
    pub rounds: usize,
    /// Whether steps allow for the knots' movement. That makes the gradient exact, but it jumps
    /// whenever a knot passes to another observation, so long steps do better without.
    pub knots_move: bool,
}

#[derive(Clone)]
pub struct Fit {
    pub theta: Vec<f64>,
    pub anchor: usize,
    pub objective: f64,
    pub mean_squared_residual: f64,
    /// The number of nonzero coefficients, with the anchor.
    pub size: usize,
    pub converged: bool,
}

fn size(theta: &[f64]) -> usize {
    theta.iter().filter(|&&value| value != 0.0).count()
}

/// The state of a descent, whose buffers serve a whole path.
pub struct Descent<'a> {
    problem: Problem<'a>,
    penalty: Penalty,
    knots_move: bool,
    anchor: usize,
    theta: Vec<f64>,
    link: Link<'a>,
    derivative: Derivative,
    objective: f64,
    damping: f64,
    trial_theta: Vec<f64>,
    trial_link: Link<'a>,
    /// The coefficients other than the anchor that steps may move.
    working: Vec<usize>,
    /// How fast the anchor must fall as each of them rises, to keep the scale.
    tilts: Vec<f64>,
    entrants: Vec<usize>,
    gradient: Vec<f64>,
    multipliers: Vec<f64>,
    jacobian: Matrix,
    model: Quadratic,
}

impl<'a> Descent<'a> {
    pub fn new(problem: Problem<'a>) -> Self {
        let Problem { sample, a, .. } = problem;
        Self {
            problem,
            penalty: Penalty { lambda: 0.0, a },
            knots_move: false,
            anchor: 0,
            theta: vec![0.0; sample.p],
            link: Link::new(sample),
            derivative: Derivative::new(sample),
            objective: f64::NAN,
            damping: 0.0,
            trial_theta: vec![0.0; sample.p],
            trial_link: Link::new(sample),
            working: Vec::new(),
            tilts: Vec::new(),
            entrants: Vec::new(),
            gradient: vec![0.0; sample.p],
            multipliers: vec![0.0; problem.constraints.0.len()],
            jacobian: Matrix::default(),
            model: Quadratic::default(),
        }
    }

    /// `start` must meet the constraints, once scaled, and have a nonzero anchor.
    pub fn minimise(&mut self, start: &[f64], lambda: f64, effort: Effort) -> Fit {
        self.penalty.lambda = lambda;
        self.knots_move = effort.knots_move;
        self.theta.copy_from_slice(start);
        self.anchor_on(self.problem.anchor.unwrap_or_else(|| largest(start)));
        let (mut settled, mut converged) = (false, false);
        for _ in 0..effort.rounds {
            let leader = largest(&self.theta);
            let overtaken = self.theta[leader].abs() > REANCHOR_RATIO * self.theta[self.anchor];
            if overtaken && self.problem.anchor.is_none() {
                self.anchor_on(leader);
                settled = false;
            }
            converged = !self.admit() && settled;
            if converged {
                break;
            }
            let mut steps = 0;
            self.damping = self.damping.min(1.0);
            while steps < STEPS_PER_ROUND && self.step(effort.tolerance) {
                steps += 1;
            }
            settled = steps < STEPS_PER_ROUND;
            // Zeros that a constraint holds there would only be admitted again.
            if steps > 0 && self.problem.constraints.is_empty() {
                self.working.retain(|&j| self.theta[j] != 0.0);
            }
        }
        Fit {
            theta: self.theta.clone(),
            anchor: self.anchor,
            objective: self.objective,
            mean_squared_residual: self.link.mean_squared_residual(),
            size: size(&self.theta),
            converged,
        }
    }

    fn anchor_on(&mut self, anchor: usize) {
        self.anchor = anchor;
        self.trial_theta.copy_from_slice(&self.theta);
        self.working.clear();
        let nonzero = (0..self.theta.len()).filter(|&j| j != anchor && self.theta[j] != 0.0);
        self.working.extend(nonzero);
        self.multipliers.fill(0.0);
        self.damping = 0.01;
        let objective = self.evaluate_trial();
        self.accept_trial(objective);
    }

    /// Imposes the identifiability constraint on the trial point, and gives its objective.
    fn evaluate_trial(&mut self) -> f64 {
        let theta = &mut self.trial_theta;
        let moving = || self.working.iter().chain([&self.anchor]);
        let divisor = match self.problem.scale {
            Scale::Anchor => theta[self.anchor],
            Scale::Norm => {
                let squares: f64 = moving().map(|&j| theta[j] * theta[j]).sum();
                squares.sqrt().copysign(theta[self.anchor])
            }
        };
        moving().for_each(|&j| theta[j] /= divisor);
        let ridge = self.problem.sample.ridge(self.penalty.lambda);
        self.trial_link.fit(theta, ridge);
        let penalties = self.working.iter().map(|&j| self.penalty.value(theta[j]));
        self.trial_link.loss + penalties.sum::<f64>()
    }

    fn accept_trial(&mut self, objective: f64) {
        swap(&mut self.theta, &mut self.trial_theta);
        swap(&mut self.link, &mut self.trial_link);
        self.derivative.update(&self.link, self.knots_move);
        self.objective = objective;
    }

    /// Adds to the working set the zero coefficients whose gradient most exceeds the penalty's
    /// slope, and says whether there were any.
    fn admit(&mut self) -> bool {
        let gradient = &mut self.gradient;
        self.derivative.gradient(&self.link, gradient);
        self.problem.constraints.adjust(&self.multipliers, gradient);
        for &j in self.working.iter().chain([&self.anchor]) {
            gradient[j] = 0.0;
        }
        let threshold = self.penalty.slope(0.0);
        self.entrants.clear();
        self.entrants
            .extend((0..gradient.len()).filter(|&j| gradient[j].abs() > threshold));
        // A fit may pass through sizes somewhat above the limit on its way to one within it.
        let (size, ceiling) = (size(&self.theta), self.problem.max_size * 4 / 3 + 1);
        let room = ceiling
            .saturating_sub(size)
            .min(ENTRANTS_PER_ROUND.max(size / 3));
        let by_strength = |&i: &usize, &j: &usize| gradient[j].abs().total_cmp(&gradient[i].abs());
        if self.entrants.len() > room {
            self.entrants.select_nth_unstable_by(room, by_strength);
            self.entrants.truncate(room);
        }
        self.entrants.sort_unstable_by(by_strength);
        self.working.extend(&self.entrants);
        !self.entrants.is_empty()
    }

    /// The approximation (1.4), from the matrix `F_0` of section 1.4.2.
    fn approximate(&mut self) {
        let (sample, model, count) = (self.problem.sample, &mut self.model, self.working.len());
        model.origin.clear();
        model
            .origin
            .extend(self.working.iter().map(|&j| self.theta[j]));
        let per_unit = match self.problem.scale {
            Scale::Anchor => 0.0,
            Scale::Norm => self.theta[self.anchor].recip(),
        };
        self.tilts.clear();
        self.tilts
            .extend(model.origin.iter().map(|value| value * per_unit));
        model.gradient.clear();
        model.curvature.reset(count, count);
        self.jacobian.reset(sample.rows, count);
        for (i, (&j, tilt)) in self.working.iter().zip(&self.tilts).enumerate() {
            checkpoint();
            let column = self.jacobian.column_mut(i);
            let predictors = sample.x.column(j).iter().zip(sample.x.column(self.anchor));
            for (change, (own, anchor)) in column.iter_mut().zip(predictors) {
                *change = own - tilt * anchor;
            }
            model
                .gradient
                .push(self.derivative.jacobian_column(&self.link, column));
            let products = &mut model.curvature.column_mut(i)[..=i];
            self.jacobian.cross(self.jacobian.column(i), products);
        }
        model.curvature.mirror(count, 2.0 / sample.n as f64);
    }

    /// Takes one step if it can, and says whether it gained enough to go on.
    fn step(&mut self, tolerance: f64) -> bool {
        checkpoint();
        self.approximate();
        let curvature = self.model.mean_curvature().max(1e-12);
        // The floor is for responses without noise, where the objective can reach zero.
        let enough = tolerance * (self.objective + 1e-6);
        while self.damping <= DAMPING.1 {
            if self.propose(self.damping * curvature) {
                let objective = self.evaluate_trial();
                let gain = self.objective - objective;
                if gain > 0.0 && self.problem.constraints.are_met(&self.trial_theta) {
                    self.accept_trial(objective);
                    self.damping = (self.damping / 3.0).max(DAMPING.0);
                    return gain > enough;
                }
                if gain.abs() <= enough {
                    break;
                }
            }
            self.damping = (self.damping * 4.0).max(0.1);
        }
        false
    }

    /// Puts the minimum of the damped model in `trial_theta`, and says whether it is usable.
    fn propose(&mut self, damping: f64) -> bool {
        let (model, constraints) = (&mut self.model, self.problem.constraints);
        let chart = Chart {
            working: &self.working,
            anchor: self.anchor,
            anchor_base: self.theta[self.anchor] + dot(&self.tilts, &model.origin),
            tilts: &self.tilts,
        };
        if constraints.is_empty() {
            model.descend(self.penalty, damping);
        } else if !constraints.descend(model, &chart, self.penalty, damping, &mut self.multipliers)
        {
            return false;
        }
        self.trial_theta.copy_from_slice(&self.theta);
        for (&j, &value) in self.working.iter().zip(&model.point) {
            self.trial_theta[j] = value;
        }
        self.trial_theta[self.anchor] = chart.anchor_base - dot(&self.tilts, &model.point);
        self.trial_theta[self.anchor] > 0.0
    }
}
