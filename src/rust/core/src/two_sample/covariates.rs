//! Orthonormal bases of the covariates, by which a site's values are regressed on them.

use ndarray::{Array2, ArrayView2, Axis};

use crate::numeric::scale::{max_of, unit_near};
use crate::numeric::vectors::{add_multiple, long_dot, orthonormalise};

/// A column with less than this share of its length left is a combination of earlier ones.
const RANK_TOLERANCE: f64 = 1e-9;

#[derive(Default, Clone)]
pub struct Basis {
    /// The first `rank` rows are the directions.
    rows: Array2<f64>,
    rank: usize,
}

impl Basis {
    /// Spans the intercept and the covariates in `columns`; is empty if there are none.
    pub fn of_covariates(columns: &[f64], samples: usize) -> Self {
        let mut basis = Self::with_room(1 + columns.len() / samples, samples);
        if !columns.is_empty() {
            basis.extend(|row| row.fill(1.0));
        }
        for column in columns.chunks_exact(samples) {
            // The offset of a date or a position must not pass for collinearity.
            let unit = unit_near(max_of(column, |x| (x - column[0]).abs()));
            let scaled = column.iter().map(|x| (x - column[0]) / unit);
            basis.extend(|row| row.iter_mut().zip(scaled).for_each(|(entry, x)| *entry = x));
        }
        basis
    }

    /// Spans the vectors of length `samples` that `transform(direction, vector)` writes.
    pub fn transformed(&self, samples: usize, transform: impl Fn(&[f64], &mut [f64])) -> Self {
        let mut basis = Self::with_room(self.rank, samples);
        for direction in self.directions() {
            basis.extend(|row| transform(direction, row));
        }
        basis
    }

    /// The same span over the samples that are not `missing`, which must ascend.
    pub fn without(&self, missing: &[usize]) -> Self {
        if missing.is_empty() || self.rank == 0 {
            return self.clone();
        }
        let samples = self.rows.ncols();
        self.transformed(samples - missing.len(), |direction, kept| {
            let mut start = 0;
            for (gaps, &end) in missing.iter().chain([&samples]).enumerate() {
                kept[start - gaps..end - gaps].copy_from_slice(&direction[start..end]);
                start = end + 1;
            }
        })
    }

    /// A number for each sample that is equal where the covariates are, whatever their order, units
    /// and coding: its fitted value in a regression of the samples' `hashes`.
    pub fn tags(&self, hashes: impl Iterator<Item = u64>) -> Vec<u32> {
        let noise: Vec<f64> = hashes
            .map(|hash| f64::from((hash >> 40) as u32) / 2f64.powi(24))
            .collect();
        let mut fitted = vec![std::f64::consts::PI; noise.len()];
        for direction in self.directions() {
            add_multiple(&mut fitted, long_dot(&noise, direction), direction);
        }
        // Single precision leaves out what the order of a sum does to the last bits.
        fitted.into_iter().map(|x| (x as f32).to_bits()).collect()
    }

    fn with_room(directions: usize, samples: usize) -> Self {
        let rows = Array2::zeros((directions, samples));
        Self { rows, rank: 0 }
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn directions(&self) -> impl Iterator<Item = &[f64]> {
        slices(self.rows.view()).take(self.rank)
    }

    /// One step of Gram-Schmidt, for the vector that `write` puts in the next row.
    fn extend(&mut self, write: impl FnOnce(&mut [f64])) {
        let (earlier, rest) = self.rows.view_mut().split_at(Axis(0), self.rank);
        let row = (rest.index_axis_move(Axis(0), 0).into_slice()).expect("rows are contiguous");
        write(row);
        let project = |row: &mut [f64]| project_off(row, slices(earlier.view()));
        if orthonormalise(row, |_| RANK_TOLERANCE, project) > 0.0 {
            self.rank += 1;
        }
    }
}

fn slices(rows: ArrayView2<'_, f64>) -> impl Iterator<Item = &[f64]> {
    (rows.into_outer_iter()).map(|row| row.to_slice().expect("rows are contiguous"))
}

/// Replaces `values` by their residuals on orthonormal `directions`.
pub fn project_off<'a>(values: &mut [f64], directions: impl Iterator<Item = &'a [f64]>) {
    for direction in directions {
        add_multiple(values, -long_dot(values, direction), direction);
    }
}
