//! Directions to start from. The paper gives none, and the start decides the result.

use super::sample::Sample;
use crate::numeric::dense::dot;
use crate::numeric::simd::Padded;
use crate::numeric::vectors::{largest, long_dot};
use crate::parallel::checkpoint;

/// The positions of the `count` largest values in size, largest first.
fn leading(values: &[f64], count: usize) -> Vec<usize> {
    let by_size = |&i: &usize, &j: &usize| values[j].abs().total_cmp(&values[i].abs());
    let mut order: Vec<usize> = (0..values.len()).collect();
    if count < order.len() {
        order.select_nth_unstable_by(count, by_size);
        order.truncate(count);
    }
    order.sort_unstable_by(by_size);
    order
}

fn centred_response(sample: &Sample) -> Padded {
    let mut y = sample.y.clone();
    let mean = y.iter().sum::<f64>() / sample.n as f64;
    y[..sample.n].iter_mut().for_each(|value| *value -= mean);
    y
}

pub fn single(p: usize, j: usize) -> Vec<f64> {
    (0..p).map(|i| f64::from(i == j)).collect()
}

/// The predictors that alone explain most by a parabola. Correlation would miss a U-shaped link.
pub fn top_predictors(sample: &Sample, count: usize) -> Vec<usize> {
    let (y, n, mut square) = (
        centred_response(sample),
        sample.n,
        Padded::zeros(sample.rows),
    );
    let explained = |j| {
        let x = sample.x.column(j);
        let spread = long_dot(x, x);
        if spread == 0.0 {
            return 0.0;
        }
        let skew = x.iter().map(|x| x.powi(3)).sum::<f64>() / spread;
        for (value, x) in square[..n].iter_mut().zip(x) {
            *value = x * x - skew * x - spread / n as f64;
        }
        let bend = long_dot(&square, &square).max(1e-8 * spread);
        long_dot(x, &y).powi(2) / spread + long_dot(&square, &y).powi(2) / bend
    };
    leading(&(0..sample.p).map(explained).collect::<Vec<_>>(), count)
}

/// The first fits on a rough path of the linear lasso to reach each of the ascending `sizes`.
pub fn linear_lassos(sample: &Sample, sizes: &[usize]) -> Vec<Vec<f64>> {
    const STEPS: usize = 60;
    const CYCLES: usize = 5;
    let (x, mut residuals) = (&sample.x, centred_response(sample));
    let (mut beta, mut products) = (vec![0.0; sample.p], vec![0.0; sample.p]);
    let (mut fits, mut threshold) = (Vec::new(), f64::INFINITY);
    for step in 1..=STEPS {
        checkpoint();
        x.cross(&residuals, &mut products);
        threshold = 0.9 * threshold.min(products[largest(&products)].abs());
        let working: Vec<usize> = (0..sample.p)
            .filter(|&j| beta[j] != 0.0 || products[j].abs() > threshold)
            .collect();
        for &j in working.iter().cycle().take(CYCLES * working.len()) {
            let column = x.column(j);
            let squares = long_dot(column, column);
            let pull = squares * beta[j] + long_dot(column, &residuals);
            let next = (pull.abs() - threshold).max(0.0).copysign(pull) / squares;
            x.add_column(j, beta[j] - next, &mut residuals);
            beta[j] = next;
        }
        let size = working.iter().filter(|&&j| beta[j] != 0.0).count();
        if size >= sizes[fits.len()].min(sample.p) || step == STEPS && size > 0 {
            fits.push(beta.clone());
            if fits.len() == sizes.len() || size == sample.p {
                break;
            }
        }
    }
    fits
}

/// A leading eigenvector of `X' diag(y) X` with `size` terms, by truncated power iteration from
/// one predictor: a sparse principal Hessian direction, which finds links that are symmetric.
pub fn hessian_direction(sample: &Sample, seed: usize, size: usize) -> Vec<f64> {
    const ITERATIONS: usize = 10;
    let (y, mut index) = (centred_response(sample), Padded::zeros(sample.rows));
    let (mut direction, mut image) = (single(sample.p, seed), vec![0.0; sample.p]);
    for _ in 0..ITERATIONS {
        checkpoint();
        index.fill(0.0);
        sample.x.combine(1.0, &direction, &mut index);
        index.iter_mut().zip(y.iter()).for_each(|(t, y)| *t *= y);
        sample.x.cross(&index, &mut image);
        let length = dot(&image, &image).sqrt();
        if length == 0.0 {
            break;
        }
        direction.fill(0.0);
        for j in leading(&image, size) {
            direction[j] = image[j] / length;
        }
    }
    direction
}
