//! Allows for the likeness of samples that most sites share: tissue, purity, cell mixture, batch.
//!
//! With `C` the samples' covariance over the sites and `Q` its inverse, the z-score of a group `m`
//! at a site `x` is `m'Qx / sqrt(m'Qm)`, as in generalised least squares. A subtype's own part of
//! `C` only scales all its z-scores alike, which their median undoes.

use ndarray::{Array2, ArrayView1, ArrayViewMut1, Axis, s};

use super::site::{Reading, Site, score_matrix};
use crate::numeric::triangle::Triangle;
use crate::parallel::{self, checkpoint};

/// Added to the samples' variances, which are 1. Only likeness that is strong beside it is removed:
/// a subtype is a likeness too, and without it no climb could find one from part of its members.
const RIDGE: f64 = 1.0;
/// Rows of a matrix product that one thread takes at a time.
const TASK_ROWS: usize = 256;

pub struct Whitener {
    /// `Q`, which is blind to the mean and the covariates.
    pub precision: Array2<f32>,
    /// They scale a whitened site to each sample's surprise, given all the others.
    pub surprise_scales: Vec<f32>,
    freedom: f32,
}

impl Whitener {
    /// The ridge grows with the noise in a covariance from few sites.
    pub fn new(sites: &[Site], reading: &Reading) -> Self {
        let (samples, scores) = (reading.samples, score_matrix(sites, reading.samples));
        let products = product(&scores.t().to_owned(), &scores);
        let covariance = Triangle::from_fn(samples, |j, k| {
            f64::from(products[[j, k]]) / sites.len() as f64
        });
        let ridge = RIDGE + samples as f64 / sites.len() as f64;
        let factor = covariance.cholesky(ridge).expect("the ridge is positive");
        let rows = parallel::map(0..samples, |sample| -> Vec<f32> {
            checkpoint();
            let mut row = vec![0.0; samples];
            row[sample] = 1.0;
            reading.residualise(&mut row);
            factor.solve(&mut row);
            row.iter().map(|&x| x as f32).collect()
        });
        // A sample that the covariates fit exactly can never surprise.
        let scale = |i: usize| {
            if rows[i][i] > 1e-4 {
                rows[i][i].sqrt().recip()
            } else {
                0.0
            }
        };
        Self {
            precision: stacked(&rows, samples),
            surprise_scales: (0..samples).map(scale).collect(),
            freedom: reading.freedom() as f32,
        }
    }

    /// `Qx` for each row `x`, on the scale of what the likeness leaves unexplained in it.
    pub fn whiten(&self, scores: &Array2<f32>) -> Array2<f32> {
        let mut whitened = product(scores, &self.precision);
        for (mut row, scores) in whitened.rows_mut().into_iter().zip(scores.rows()) {
            row *= (self.freedom / row.dot(&scores).max(f32::EPSILON)).sqrt();
        }
        whitened
    }

    /// `a'Qb`, which is quick if `a` is mostly zeros.
    pub fn inner(&self, a: &[f32], b: &[f32]) -> f32 {
        let rows = a
            .iter()
            .zip(self.precision.rows())
            .filter(|(a, _)| **a != 0.0);
        rows.map(|(a, row)| a * row.dot(&ArrayView1::from(b))).sum()
    }
}

/// Whitened sites, with a sample in each row.
pub struct Whitened(pub Array2<f32>);

impl Whitened {
    pub fn new(sites: &[Site], whitener: &Whitener) -> Self {
        let whitened = whitener.whiten(&score_matrix(sites, whitener.precision.nrows()));
        Self(whitened.t().as_standard_layout().into_owned())
    }

    pub fn z_scores(&self, weights: &[f32]) -> Vec<f32> {
        let mut z = vec![0.0; self.0.ncols()];
        for (&weight, row) in weights
            .iter()
            .zip(self.0.rows())
            .filter(|(w, _)| **w != 0.0)
        {
            ArrayViewMut1::from(&mut z).scaled_add(weight, &row);
        }
        z
    }
}

/// The matrix product, on all threads.
pub fn product(left: &Array2<f32>, right: &Array2<f32>) -> Array2<f32> {
    let mut product = Array2::zeros((left.nrows(), right.ncols()));
    let parts = product.axis_chunks_iter_mut(Axis(0), TASK_ROWS).enumerate();
    parallel::map(parts, |(task, mut part)| {
        checkpoint();
        let rows = left.slice(s![task * TASK_ROWS..task * TASK_ROWS + part.nrows(), ..]);
        ndarray::linalg::general_mat_mul(1.0, &rows, right, 0.0, &mut part);
    });
    product
}

/// A matrix of the given rows.
pub fn stacked(rows: &[Vec<f32>], width: usize) -> Array2<f32> {
    Array2::from_shape_vec((rows.len(), width), rows.concat()).expect("rows of one length")
}

pub fn row(matrix: &Array2<f32>, index: usize) -> &[f32] {
    matrix.row(index).to_slice().expect("rows are contiguous")
}
