//! Orthonormal bases of the covariates, by which a site's values are regressed on them.

use crate::numeric::scale::{max_of, unit_near};
use crate::numeric::vectors::{add_multiple, long_dot};

/// A column with less than this share of its length left is a combination of earlier ones.
const RANK_TOLERANCE: f64 = 1e-9;

#[derive(Default)]
pub struct Basis {
    directions: Vec<f64>,
    rank: usize,
}

impl Basis {
    /// Spans the intercept and the covariates in `columns`; is empty if there are none.
    pub fn of_covariates(columns: &[f64], samples: usize) -> Self {
        let mut basis = Self::default();
        if !columns.is_empty() {
            basis.extend(|all| all.resize(samples, 1.0));
        }
        for column in columns.chunks_exact(samples) {
            // The offset of a date or a position must not pass for collinearity.
            let unit = unit_near(max_of(column, |x| (x - column[0]).abs()));
            basis.extend(|all| all.extend(column.iter().map(|x| (x - column[0]) / unit)));
        }
        basis
    }

    /// Comes to span what `append` makes of each direction of `other`.
    pub fn derive(&mut self, other: &Self, append: impl Fn(&[f64], &mut Vec<f64>)) {
        self.directions.clear();
        self.rank = 0;
        for direction in other.directions() {
            self.extend(|all| append(direction, all));
        }
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn directions(&self) -> impl Iterator<Item = &[f64]> {
        let length = self.directions.len().checked_div(self.rank).unwrap_or(1);
        self.directions.chunks_exact(length)
    }

    /// Replaces `values` by their residuals.
    pub fn project_off(&self, values: &mut [f64]) {
        project_off(values, &self.directions);
    }

    /// One step of Gram-Schmidt, for the column that `append` adds to the directions.
    fn extend(&mut self, append: impl FnOnce(&mut Vec<f64>)) {
        let start = self.directions.len();
        append(&mut self.directions);
        let (earlier, column) = self.directions.split_at_mut(start);
        let mut length = long_dot(column, column).sqrt();
        // Where most of a column cancels, a second pass removes what rounding left in the first.
        for _ in 0..2 {
            project_off(column, earlier);
            let before = std::mem::replace(&mut length, long_dot(column, column).sqrt());
            if length > 0.7 * before {
                break;
            }
        }
        if length > RANK_TOLERANCE {
            let shrink = length.recip();
            column.iter_mut().for_each(|x| *x *= shrink);
            self.rank += 1;
        } else {
            self.directions.truncate(start);
        }
    }
}

fn project_off(values: &mut [f64], directions: &[f64]) {
    for direction in directions.chunks_exact(values.len()) {
        add_multiple(values, -long_dot(values, direction), direction);
    }
}
