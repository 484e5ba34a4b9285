//! Finds the features that repeat an earlier one of their set, without multiplying all pairs.
//!
//! Two directions at the distance `d` have coordinates along a standard normal vector that differ
//! by `N(0, d^2)`. So a few such coordinates rule out nearly every pair, and the rest are checked.

use rand::Rng;
use rand_distr::StandardNormal;

use super::correlation::Direction;
use super::null_fit::NullFit;
use crate::error::Status;
use crate::resample::Stream;

pub const DUPLICATE: Status = Status("duplicate");

const PROBES: usize = 4;
/// Chi-squared on that many degrees of freedom exceeds this with a chance of 1e-9.
const FARTHEST: f64 = 48.0;

/// The normal vectors, each with its loadings on the covariates.
pub struct Probes([(Vec<f64>, Vec<f64>); PROBES]);

impl Probes {
    pub fn new(null: &NullFit) -> Self {
        Self(std::array::from_fn(|index| {
            let normals = Stream::new(0, index)
                .generator()
                .sample_iter(StandardNormal);
            let vector: Vec<f64> = normals.take(null.subjects).collect();
            let loadings = null.loadings(&vector);
            (vector, loadings)
        }))
    }
}

/// The coordinates of the features that one set has kept so far.
pub struct Repeats<'a> {
    probes: &'a Probes,
    max_correlation: f64,
    sketches: Vec<[f64; PROBES]>,
}

impl<'a> Repeats<'a> {
    pub fn new(probes: &'a Probes, max_correlation: f64) -> Self {
        Self {
            probes,
            max_correlation,
            sketches: Vec::new(),
        }
    }

    /// Takes note of `direction`, unless it or its flip repeats one of those `kept`.
    pub fn admit(&mut self, direction: &Direction, kept: &[Direction]) -> Result<(), Status> {
        let probes = self.probes.0.each_ref();
        let sketch = probes.map(|(vector, loadings)| direction.coordinate(vector, loadings));
        let reach = FARTHEST * 2.0 * (1.0 - self.max_correlation);
        let is_near = |other: &[f64; PROBES], sign: f64| {
            (sketch
                .iter()
                .zip(other)
                .map(|(a, b)| (a - sign * b).powi(2)))
            .sum::<f64>()
                <= reach
        };
        let is_repeat = self
            .sketches
            .iter()
            .zip(kept)
            .rev()
            .any(|(other, earlier)| {
                (is_near(other, 1.0) || is_near(other, -1.0))
                    && direction.correlation(earlier).abs() > self.max_correlation
            });
        if is_repeat {
            return Err(DUPLICATE);
        }
        self.sketches.push(sketch);
        Ok(())
    }
}
