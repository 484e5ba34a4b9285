//! BS-SIM: variable selection in the single-index model `y = f(x' theta) + error`.
//!
//! Chapter 1 of Cheng (2015), whose numbers the sections and equations here carry. At each
//! `lambda` it minimises
//!
//! ```text
//! R(phi; lambda) = mean((y - f(x' theta))^2) + lambda * sum(rho_a(|phi_j|)),
//! ```
//!
//! where `f` is the least-squares cubic spline (`link`), `rho_a` the SICA penalty (`penalty`),
//! and `phi` is `theta` without its anchor. `descent` finds one local minimum, under
//! `constraints` if there are any, and `search` keeps the lowest from many `starts`.

mod constraints;
mod descent;
mod link;
mod matrix;
mod penalty;
mod programme;
mod quadratic;
mod sample;
mod search;
mod starts;

pub use constraints::Constraint;
pub use descent::Scale;
pub use sample::Data;

use crate::numeric::dense::dot;
use crate::numeric::vectors::largest;
use crate::parallel;
use constraints::Constraints;
use descent::{Descent, Effort, Fit, Problem};
use link::{Derivative, Link};
use sample::Sample;
use search::{Pool, Start};

pub struct Settings<'a> {
    /// One path is fitted for each.
    pub a: &'a [f64],
    /// Where fits are wanted, for a response of unit variance.
    pub lambda: &'a [f64],
    /// Falling values on which the direction is sought, and through which every path passes.
    pub grid: &'a [f64],
    pub scale: Scale,
    /// `None` takes the largest coefficient of the best fit. Constraints need an anchor.
    pub anchor: Option<usize>,
    pub constraints: &'a [Constraint],
    pub max_size: usize,
}

/// One point of a path. With `u = (x' theta - centre) * factor` held to `range`, the link is the
/// sum of `coefficients` times `1, u, u^2, u^3` and each `|u - knot|^3`.
pub struct Estimate {
    pub fit: Fit,
    /// The loss of the response's normal scores on the same index.
    pub score_loss: f64,
    pub centre: f64,
    pub factor: f64,
    pub range: (f64, f64),
    pub knots: Vec<f64>,
    pub coefficients: Vec<f64>,
}

/// `None` where no fit within the size limit was found.
pub type Path = Vec<Option<Estimate>>;

/// Whether any `p` coefficients with the anchor's at 1 meet the constraints.
pub fn is_feasible(constraints: &[Constraint], p: usize, anchor: usize) -> bool {
    let lone = starts::single(p, anchor);
    Constraints(constraints).project(&lone, anchor).is_some()
}

/// For each of `left_out`, the paths fitted to the observations whose fold is not that one.
pub fn fit_folds(
    data: &Data,
    settings: &Settings,
    folds: &[usize],
    left_out: &[usize],
) -> Vec<Vec<Path>> {
    let fit_without = |&fold: &usize| {
        let sample = Sample::new(data, |i| folds[i] != fold);
        let estimate = |(fit, &lambda): (Option<Fit>, _)| Some(estimate(&sample, fit?, lambda));
        let describe = |fits: Vec<_>| {
            fits.into_iter()
                .zip(settings.lambda)
                .map(estimate)
                .collect()
        };
        fit_paths(&sample, settings)
            .into_iter()
            .map(describe)
            .collect()
    };
    parallel::map(left_out.iter(), fit_without)
}

fn fit_paths(sample: &Sample, settings: &Settings) -> Vec<Vec<Option<Fit>>> {
    // Whatever is asked for, the direction is first sought where it is most easily found.
    let free = Problem {
        sample,
        a: 0.1,
        scale: Scale::Norm,
        anchor: None,
        constraints: Constraints::default(),
        max_size: settings.max_size,
    };
    let mut scout = Pool::new(free, settings.grid);
    scout.explore();
    let found = scout
        .best()
        .unwrap_or_else(|| Start::lone(sample.p, starts::top_predictors(sample, 1)[0]));

    let anchor = settings.anchor.unwrap_or_else(|| largest(&found.theta));
    let starts = [found, Start::lone(sample.p, anchor)];
    let mut lambdas = [settings.grid, settings.lambda].concat();
    lambdas.sort_by(|a, b| b.total_cmp(a));
    lambdas.dedup();
    let path = |&a: &f64| {
        let problem = Problem {
            a,
            scale: settings.scale,
            anchor: Some(anchor),
            constraints: Constraints(settings.constraints),
            ..free
        };
        let mut pool = Pool::new(problem, &lambdas);
        pool.sweep(&starts);
        if settings.anchor.is_some() {
            pool.explore();
        }
        pool.polish(settings.lambda)
    };
    parallel::map(settings.a.iter(), path)
}

fn estimate(sample: &Sample, fit: Fit, lambda: f64) -> Estimate {
    let mut link = Link::new(sample);
    link.fit(&fit.theta, sample.ridge(lambda));
    Estimate {
        score_loss: link.loss_of(&sample.scores),
        centre: dot(&sample.means, &fit.theta),
        factor: link.factor,
        range: crate::numeric::scale::range(&link.index[..sample.n]),
        knots: link.knots.iter().map(|knot| knot.position).collect(),
        coefficients: link.coefficients,
        fit,
    }
}

/// The mean squared residual of the unpenalised fit nearest to `start` (section 1.3.2).
pub fn unpenalised_loss(data: &Data, start: &[f64]) -> f64 {
    let sample = Sample::new(data, |_| true);
    let problem = Problem {
        sample: &sample,
        a: f64::INFINITY,
        scale: Scale::Norm,
        anchor: None,
        constraints: Constraints::default(),
        max_size: sample.p,
    };
    let effort = Effort {
        tolerance: 1e-6,
        rounds: 100,
        knots_move: false,
    };
    Descent::new(problem)
        .minimise(start, 0.0, effort)
        .mean_squared_residual
}

/// The loss at `theta` and the gradient that the descent uses, for checking.
pub fn loss_and_gradient(data: &Data, theta: &[f64], lambda: f64) -> (f64, Vec<f64>) {
    let sample = Sample::new(data, |_| true);
    let (mut link, mut derivative) = (Link::new(&sample), Derivative::new(&sample));
    link.fit(theta, sample.ridge(lambda));
    derivative.update(&link, true);
    let mut gradient = vec![0.0; sample.p];
    derivative.gradient(&link, &mut gradient);
    (link.loss, gradient)
}
