//! Linear algebra of a few fixed dimensions, on the stack.

pub type Vector<const N: usize> = [f64; N];
pub type Matrix<const N: usize> = [[f64; N]; N];

#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[inline(always)]
pub fn multiply<const N: usize>(matrix: &Matrix<N>, vector: &Vector<N>) -> Vector<N> {
    let mut product = [0.0; N];
    for row in 0..N {
        product[row] = dot(&matrix[row], vector);
    }
    product
}

/// `point + scale * direction`.
#[inline(always)]
pub fn advance<const N: usize>(point: &Vector<N>, scale: f64, direction: &Vector<N>) -> Vector<N> {
    let mut moved = *point;
    for i in 0..N {
        moved[i] += scale * direction[i];
    }
    moved
}

/// The factors `L D L'` of a symmetric positive definite matrix.
pub struct Cholesky<const N: usize> {
    lower: Matrix<N>,
    inverse_diagonal: Vector<N>,
}

impl<const N: usize> Cholesky<N> {
    /// Factors `matrix + ridge * I` from its lower triangle, if that is positive definite.
    #[inline]
    pub fn new(matrix: &Matrix<N>, ridge: f64) -> Option<Self> {
        // Whatever was found last is used last, here and below: the steps wait on each other.
        let mut lower = *matrix;
        let mut inverse_diagonal = [0.0; N];
        for i in 0..N {
            let mut scaled_row = matrix[i];
            let mut pivot = matrix[i][i] + ridge;
            for j in 0..i {
                for k in 0..j {
                    scaled_row[j] -= scaled_row[k] * lower[j][k];
                }
                lower[i][j] = scaled_row[j] * inverse_diagonal[j];
                pivot -= scaled_row[j] * lower[i][j];
            }
            if !(f64::MIN_POSITIVE..f64::INFINITY).contains(&pivot) {
                return None;
            }
            inverse_diagonal[i] = pivot.recip();
        }
        Some(Self {
            lower,
            inverse_diagonal,
        })
    }

    #[inline]
    pub fn solve(&self, right_side: &Vector<N>) -> Vector<N> {
        let mut x = self.forward(right_side);
        for i in (0..N).rev() {
            x[i] *= self.inverse_diagonal[i];
            for j in (i + 1..N).rev() {
                x[i] -= self.lower[j][i] * x[j];
            }
        }
        x
    }

    /// The product of `vector` with `solve(vector)`, at half the cost.
    #[inline]
    pub fn inverse_form(&self, vector: &Vector<N>) -> f64 {
        let x = self.forward(vector);
        (0..N).map(|i| x[i] * self.inverse_diagonal[i] * x[i]).sum()
    }

    #[inline]
    fn forward(&self, right_side: &Vector<N>) -> Vector<N> {
        let mut x = *right_side;
        for i in 0..N {
            for j in 0..i {
                x[i] -= self.lower[i][j] * x[j];
            }
        }
        x
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_a_definite_system() {
        let matrix = [[4.0, 1.0, -2.0], [1.0, 3.0, 0.5], [-2.0, 0.5, 6.0]];
        let x = [1.0, -2.0, 3.0];
        let solved = Cholesky::new(&matrix, 0.0)
            .unwrap()
            .solve(&multiply(&matrix, &x));
        assert!(solved.iter().zip(x).all(|(a, b)| (a - b).abs() < 1e-14));
    }

    #[test]
    fn an_indefinite_matrix_needs_a_ridge() {
        let matrix = [[1.0, 2.0], [2.0, 1.0]];
        assert!(Cholesky::new(&matrix, 0.9).is_none());
        assert!(Cholesky::new(&matrix, 1.1).is_some());
    }
}
