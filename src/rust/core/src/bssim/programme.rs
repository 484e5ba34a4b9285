//! A small dense solver for problem (1.16): a quadratic with absolute values and linear limits.
//!
//! It is the dual active-set method of Goldfarb and Idnani (1983), with bounds on both sides of
//! each multiplier. A term `w |x|` is then just the condition `x = 0` with a multiplier in
//! `[-w, w]`, so no coefficient is split in two and zeros are exact.
//!
//! No crate serves: `quadprog` is under the GPL, `osqp` builds a C library, and `clarabel` is a
//! large interior-point solver, whose solutions have no exact zeros.

use crate::numeric::dense::dot;
use crate::numeric::triangle::Triangle;
use crate::parallel::checkpoint;

/// A condition counts as met within this distance, relative to the solution's size.
const SLACK: f64 = 1e-12;

/// `normal' x = target`, enforced by a multiplier that must stay within `bounds`.
pub struct Condition {
    pub normal: Vec<f64>,
    pub target: f64,
    /// `(0, inf)` makes it "at least", `(-inf, inf)` "equal", `(-w, w)` a penalty.
    pub bounds: (f64, f64),
    /// Any value within the bounds to start from; afterwards, the solution's.
    pub multiplier: f64,
}

pub enum Failure {
    /// Weights with which the conditions add up to a contradiction.
    Infeasible(Vec<f64>),
    /// Rounding has defeated the factorisation or the search.
    Stalled,
}

/// Minimises `x' S x / 2 - linear' x` under the conditions, where `curvature(i, j)` gives the
/// positive definite `S`.
pub fn solve(
    curvature: impl Fn(usize, usize) -> f64,
    linear: &[f64],
    conditions: &mut [Condition],
) -> Result<Vec<f64>, Failure> {
    let matrix = Triangle::from_fn(linear.len(), curvature);
    let factor = matrix.cholesky(0.0).ok_or(Failure::Stalled)?;
    let transformed = |values: &[f64]| {
        let mut values = values.to_vec();
        factor.forward(&mut values);
        values
    };
    let normals: Vec<_> = conditions.iter().map(|c| transformed(&c.normal)).collect();
    let mut point = transformed(linear);
    for (condition, normal) in conditions.iter().zip(&normals) {
        add(&mut point, condition.multiplier, normal);
    }
    let mut search = Search {
        conditions,
        normals,
        point,
        tight: Vec::new(),
        orthonormal: Vec::new(),
        triangle: Triangle::default(),
    };
    for _ in 0..50 * (search.conditions.len() + 1) {
        checkpoint();
        let mut x = search.point.clone();
        factor.backward(&mut x);
        let Some(worst) = search.most_violated(&x) else {
            return Ok(x);
        };
        search.enforce(worst)?;
    }
    Err(Failure::Stalled)
}

fn add(sum: &mut [f64], factor: f64, values: &[f64]) {
    sum.iter_mut()
        .zip(values)
        .for_each(|(s, v)| *s += factor * v);
}

/// The search, in the coordinates `L' x`, where `S = L L'` and the quadratic is a sphere.
struct Search<'a> {
    conditions: &'a mut [Condition],
    normals: Vec<Vec<f64>>,
    point: Vec<f64>,
    /// The conditions that hold exactly, and the factors `Q` and `R'` of their normals.
    tight: Vec<usize>,
    orthonormal: Vec<Vec<f64>>,
    triangle: Triangle,
}

impl Search<'_> {
    fn most_violated(&self, x: &[f64]) -> Option<usize> {
        let mut worst = (SLACK * (1.0 + dot(x, x).sqrt()), None);
        for (i, condition) in self.conditions.iter().enumerate() {
            let shortfall = condition.target - dot(&condition.normal, x);
            let can_move = self.room(i, shortfall) > 0.0;
            if shortfall.abs() > worst.0 && can_move && !self.tight.contains(&i) {
                worst = (shortfall.abs(), Some(i));
            }
        }
        worst.1
    }

    fn bound(&self, i: usize, direction: f64) -> f64 {
        let (low, high) = self.conditions[i].bounds;
        if direction > 0.0 { high } else { low }
    }

    /// How long a multiplier can move at this rate.
    fn room(&self, i: usize, rate: f64) -> f64 {
        ((self.bound(i, rate) - self.conditions[i].multiplier) / rate).abs()
    }

    /// A normal's parts along the tight ones, and what is left of it.
    fn split(&self, i: usize) -> (Vec<f64>, Vec<f64>) {
        let (mut parts, mut rest) = (vec![0.0; self.tight.len()], self.normals[i].clone());
        for _ in 0..2 {
            for (part, q) in parts.iter_mut().zip(&self.orthonormal) {
                let along = dot(q, &rest);
                add(&mut rest, -along, q);
                *part += along;
            }
        }
        (parts, rest)
    }

    fn tighten(&mut self, i: usize) {
        let (mut parts, rest) = self.split(i);
        let length = dot(&rest, &rest).sqrt();
        parts.push(length);
        self.tight.push(i);
        self.orthonormal
            .push(rest.iter().map(|r| r / length).collect());
        self.triangle.push_row(&parts);
    }

    fn release(&mut self, position: usize) {
        let later = self.tight.split_off(position);
        self.orthonormal.truncate(position);
        self.triangle.truncate(position);
        later[1..].iter().for_each(|&i| self.tighten(i));
    }

    /// Moves one multiplier until its condition holds or it meets its bound. The tight ones move
    /// so as to stay tight, and are released when they meet theirs.
    fn enforce(&mut self, i: usize) -> Result<(), Failure> {
        loop {
            checkpoint();
            let shortfall = self.conditions[i].target - dot(&self.normals[i], &self.point);
            let direction = shortfall.signum();
            let (parts, rest) = self.split(i);
            let freedom = dot(&rest, &rest);
            let is_free = freedom > 1e-20 * dot(&parts, &parts);
            let to_hold = if is_free {
                shortfall.abs() / freedom
            } else {
                f64::INFINITY
            };

            let mut follow = parts;
            self.triangle.backward(&mut follow);
            let rates = self
                .tight
                .iter()
                .zip(follow)
                .map(|(&k, r)| (k, -direction * r));
            let moving: Vec<_> = rates.chain([(i, direction)]).collect();
            let (mut step, mut blocking) = (to_hold, None);
            for (position, &(k, rate)) in moving.iter().enumerate() {
                if rate.abs() > 1e-11 && self.room(k, rate) < step {
                    (step, blocking) = (self.room(k, rate), Some(position));
                }
            }
            if step.is_infinite() {
                let mut weights = vec![0.0; self.conditions.len()];
                moving.iter().for_each(|&(k, rate)| weights[k] = rate);
                return Err(Failure::Infeasible(weights));
            }

            if is_free {
                add(&mut self.point, direction * step, &rest);
            }
            for &(k, rate) in &moving {
                self.conditions[k].multiplier += step * rate;
            }
            let Some(position) = blocking else {
                self.tighten(i);
                return Ok(());
            };
            let (k, rate) = moving[position];
            self.conditions[k].multiplier = self.bound(k, rate);
            if k == i {
                return Ok(());
            }
            self.release(position);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    const SIZE: usize = 5;
    const BOUNDS: [(f64, f64); 4] = [
        (0.0, f64::INFINITY),
        (0.0, f64::INFINITY),
        (f64::NEG_INFINITY, f64::INFINITY),
        (-0.7, 0.7),
    ];

    /// Small whole numbers make repeated, dependent and contradictory conditions common.
    fn whole_numbers() -> impl Strategy<Value = Vec<f64>> {
        vec((-1..=1).prop_map(f64::from), SIZE)
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 3000, failure_persistence: None, ..Default::default() })]

        #[test]
        fn every_answer_carries_its_proof(
            roots in vec(whole_numbers(), SIZE),
            linear in vec(-3.0..3.0, SIZE),
            rows in vec((whole_numbers(), -2..=1, 0..BOUNDS.len()), 0..14),
        ) {
            let curvature = |i: usize, j: usize| dot(&roots[i], &roots[j]) + 1e-3 * f64::from(i == j);
            let condition = |(normal, target, kind): (Vec<f64>, i32, usize)| Condition {
                normal,
                target: target.into(),
                bounds: BOUNDS[kind],
                multiplier: 0.0,
            };
            let mut conditions: Vec<_> = rows.into_iter().map(condition).collect();
            let mut balance = vec![0.0; SIZE];
            match solve(curvature, &linear, &mut conditions) {
                // The Karush-Kuhn-Tucker conditions.
                Ok(x) => {
                    for (i, total) in balance.iter_mut().enumerate() {
                        *total = linear[i] - (0..SIZE).map(|j| curvature(i, j) * x[j]).sum::<f64>();
                    }
                    for c in &conditions {
                        add(&mut balance, c.multiplier, &c.normal);
                        let shortfall = c.target - dot(&c.normal, &x);
                        prop_assert!((c.bounds.0 - 1e-9..=c.bounds.1 + 1e-9).contains(&c.multiplier));
                        prop_assert!(shortfall < 1e-9 || c.multiplier == c.bounds.1);
                        prop_assert!(shortfall > -1e-9 || c.multiplier == c.bounds.0);
                    }
                }
                // Farkas's lemma.
                Err(Failure::Infeasible(weights)) => {
                    let mut demand = 0.0;
                    for (c, weight) in conditions.iter().zip(weights) {
                        add(&mut balance, weight, &c.normal);
                        demand += weight * c.target;
                        prop_assert!(weight < 1e-9 || c.bounds.1.is_infinite());
                        prop_assert!(weight > -1e-9 || c.bounds.0.is_infinite());
                    }
                    prop_assert!(demand > 1e-6);
                }
                Err(Failure::Stalled) => prop_assert!(false, "stalled"),
            }
            prop_assert!(balance.iter().all(|total| total.abs() < 1e-7));
        }
    }
}
