//! The path: the lowest of many local minima at each `lambda`.

use super::descent::{Descent, Effort, Fit, Problem};
use super::starts;
use crate::numeric::vectors::largest;
use crate::parallel;

const ROUGH: Effort = Effort {
    tolerance: 1e-3,
    rounds: 8,
    knots_move: false,
};
const FINE: Effort = Effort {
    tolerance: 1e-6,
    rounds: 30,
    knots_move: false,
};
const EXACT: Effort = Effort {
    tolerance: 1e-10,
    rounds: 200,
    knots_move: true,
};

/// A direction, and the `lambda` near which to begin with it.
pub struct Start {
    pub theta: Vec<f64>,
    pub lambda: f64,
}

impl Start {
    /// One predictor alone, from the top of the path.
    pub fn lone(p: usize, j: usize) -> Self {
        Self {
            theta: starts::single(p, j),
            lambda: f64::INFINITY,
        }
    }
}

/// The best fit so far, among those within the size limit, at each of the falling `lambdas`.
pub struct Pool<'a> {
    problem: Problem<'a>,
    lambdas: &'a [f64],
    fits: Vec<Option<Fit>>,
}

impl<'a> Pool<'a> {
    pub fn new(problem: Problem<'a>, lambdas: &'a [f64]) -> Self {
        Self {
            problem,
            lambdas,
            fits: vec![None; lambdas.len()],
        }
    }

    fn offer(&mut self, at: usize, fit: Fit) {
        let is_lower = |held: &Fit| fit.objective < held.objective;
        if fit.size <= self.problem.max_size && self.fits[at].as_ref().is_none_or(is_lower) {
            self.fits[at] = Some(fit);
        }
    }

    /// logGIC, which steers the search whatever criterion then chooses among its fits.
    fn score(&self, fit: &Fit) -> f64 {
        let (n, p) = (self.problem.sample.n as f64, self.problem.sample.p as f64);
        fit.mean_squared_residual.ln() + fit.size as f64 * (p.ln() * n.ln().sqrt()).max(n.ln()) / n
    }

    pub fn best(&self) -> Option<Start> {
        let fits = self.fits.iter().zip(self.lambdas);
        fits.filter_map(|(fit, &lambda)| Some((fit.as_ref()?, lambda)))
            .min_by(|a, b| self.score(a.0).total_cmp(&self.score(b.0)))
            .map(|(fit, lambda)| Start {
                theta: fit.theta.clone(),
                lambda,
            })
    }

    /// Follows the path from each start, in parallel.
    pub fn sweep(&mut self, starts: &[Start]) {
        let starts: Vec<Start> = starts
            .iter()
            .flat_map(|start| self.conform(start))
            .collect();
        let paths = parallel::map(starts.iter(), |start| self.follow(start));
        for (at, fit) in paths.into_iter().flatten() {
            self.offer(at, fit);
        }
    }

    /// Lets `lambda` fall until the model is too large, then rise all the way. Under a concave
    /// penalty the way back finds other minima than the way there.
    fn follow(&self, start: &Start) -> Vec<(usize, Fit)> {
        let (mut descent, last) = (Descent::new(self.problem), self.lambdas.len() - 1);
        let (mut theta, mut path) = (start.theta.clone(), Vec::new());
        let mut visit = |at: usize| {
            let fit = descent.minimise(&theta, self.lambdas[at], ROUGH);
            theta.clone_from(&fit.theta);
            let is_too_large = fit.size > self.problem.max_size;
            path.push((at, fit));
            is_too_large
        };
        let first = self
            .lambdas
            .partition_point(|&lambda| lambda > start.lambda);
        let turn = (first.min(last)..=last).find(|&at| visit(at));
        for at in (0..turn.unwrap_or(last)).rev() {
            visit(at);
        }
        path
    }

    /// The start as it must be under a fixed anchor and the constraints. One that lacks the
    /// anchor gets it with either sign.
    fn conform(&self, start: &Start) -> Vec<Start> {
        let at = |theta| Start {
            theta,
            lambda: start.lambda,
        };
        let Some(anchor) = self.problem.anchor else {
            return vec![at(start.theta.clone())];
        };
        let modest = 0.3 * start.theta[largest(&start.theta)];
        let own = start.theta[anchor];
        let values = if own == 0.0 {
            vec![modest, -modest]
        } else {
            vec![own]
        };
        let scaled = |value: f64| {
            let mut theta: Vec<f64> = start.theta.iter().map(|t| t / value).collect();
            theta[anchor] = 1.0;
            if self.problem.constraints.are_met(&theta) {
                return Some(theta);
            }
            self.problem.constraints.project(&theta, anchor)
        };
        values.into_iter().filter_map(scaled).map(at).collect()
    }

    /// Sweeps from every kind of start, and then twice more from the best fit so far.
    pub fn explore(&mut self) {
        let sample = self.problem.sample;
        let at = |lambda| move |theta| Start { theta, lambda };
        let seeds = starts::top_predictors(sample, 5);
        let mut all = vec![Start::lone(sample.p, seeds[0])];
        let sizes =
            [0.33, 0.8, 1.3].map(|share| (share * self.problem.max_size as f64).ceil() as usize);
        all.extend(
            starts::linear_lassos(sample, &sizes)
                .into_iter()
                .map(at(0.01)),
        );
        for size in [5, 10] {
            let direction = |&seed| starts::hessian_direction(sample, seed, size);
            all.extend(seeds.iter().map(direction).map(at(0.05)));
        }
        self.sweep(&all);
        for _ in 0..2 {
            self.sweep(self.best().as_slice());
        }
    }

    /// Converges fully on the fits at the wanted values of `lambda`.
    pub fn polish(self, wanted: &[f64]) -> Vec<Option<Fit>> {
        let polished = |&lambda: &f64| {
            let rough = self.fits[self.lambdas.iter().position(|&l| l == lambda)?].as_ref()?;
            let mut descent = Descent::new(self.problem);
            let close = descent.minimise(&rough.theta, lambda, FINE);
            let fit = descent.minimise(&close.theta, lambda, EXACT);
            (fit.size <= self.problem.max_size).then_some(fit)
        };
        parallel::map(wanted.iter(), polished)
    }
}
