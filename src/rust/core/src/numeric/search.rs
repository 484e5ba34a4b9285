//! Searches in one variable, by argmin. They serve what is done once for a study or a test.

use std::cell::RefCell;

use argmin::core::{CostFunction, Error, Executor, IterState, Solver};
use argmin::solver::brent::{BrentOpt, BrentRoot};

/// Brent's methods end long before this, unless the function gives NaN.
const MOST_STEPS: u64 = 200;

/// Not generic, so that argmin's machinery is compiled once for each method.
struct Function<'a>(RefCell<&'a mut dyn FnMut(f64) -> f64>);

impl CostFunction for Function<'_> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, x: &f64) -> Result<f64, Error> {
        Ok(self.0.borrow_mut()(*x))
    }
}

/// Where `function` has a minimum between `low` and `high`, to within about `tolerance`.
pub fn minimum(function: &mut dyn FnMut(f64) -> f64, low: f64, high: f64, tolerance: f64) -> f64 {
    let solver = BrentOpt::new(low, high).set_tolerance(f64::EPSILON.sqrt(), tolerance);
    solve(function, solver)
}

/// Where `function` changes its sign between two points, whose values are given with them.
pub fn root(function: &mut dyn FnMut(f64) -> f64, ends: [(f64, f64); 2], tolerance: f64) -> f64 {
    let mut bounded = |x: f64| {
        let known = ends.iter().find(|end| end.0 == x);
        // Interpolation needs finite values. NaN counts as negative.
        let value = known.map_or_else(|| function(x), |end| end.1);
        if value.is_nan() {
            -1e100
        } else {
            value.clamp(-1e100, 1e100)
        }
    };
    let solver = BrentRoot::new(ends[0].0, ends[1].0, tolerance);
    solve(&mut bounded, solver)
}

/// The solver's last point, or NaN if it fails.
fn solve<'a>(
    function: &'a mut dyn FnMut(f64) -> f64,
    solver: impl Solver<Function<'a>, IterState<f64, (), (), (), (), f64>>,
) -> f64 {
    let executor = Executor::new(Function(RefCell::new(function)), solver)
        .configure(|state| state.max_iters(MOST_STEPS))
        .ctrlc(false)
        .timer(false);
    let last = |result: argmin::core::OptimizationResult<_, _, IterState<f64, _, _, _, _, _>>| {
        result.state.param.or(result.state.best_param)
    };
    executor.run().ok().and_then(last).unwrap_or(f64::NAN)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_minima_inside_and_at_an_end() {
        let inside = minimum(&mut |x| x.exp() - 2.0 * x, -5.0, 5.0, 1e-7);
        assert!((inside - 2f64.ln()).abs() < 1e-6);
        assert!(minimum(&mut |x| -x, 0.0, 1.0, 1e-4) > 0.999);
    }

    #[test]
    fn finds_roots_beside_values_that_are_not_finite() {
        for outside in [f64::NEG_INFINITY, f64::NAN] {
            let mut function = |x: f64| if x < 3.0 { 2.0 - x * x } else { outside };
            let found = root(&mut function, [(9.0, outside), (0.0, 2.0)], 1e-9);
            assert!((found - 2f64.sqrt()).abs() < 1e-8);
        }
    }
}
