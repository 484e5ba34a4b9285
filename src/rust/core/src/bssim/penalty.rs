//! The SICA penalty.

/// `lambda` times the SICA function `(a + 1) t / (a + t)`, which is the lasso at infinite `a`.
#[derive(Clone, Copy)]
pub struct Penalty {
    pub lambda: f64,
    pub a: f64,
}

impl Penalty {
    #[inline]
    fn shrinkage(&self, size: f64) -> f64 {
        if self.a.is_finite() {
            (self.a + 1.0) / (self.a + size)
        } else {
            1.0
        }
    }

    #[inline]
    pub fn value(&self, coefficient: f64) -> f64 {
        self.lambda * coefficient.abs() * self.shrinkage(coefficient.abs())
    }

    /// The derivative in the coefficient's size: the weight in (1.5).
    #[inline]
    pub fn slope(&self, coefficient: f64) -> f64 {
        self.lambda * self.shrinkage(coefficient.abs()).powi(2) / (1.0 + self.a.recip())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_penalty_and_its_slope_are_the_papers() {
        for t in [0.01, 0.3, 2.0] {
            for a in [0.1, 5.0] {
                let penalty = Penalty { lambda: 2.0, a };
                let printed = t / (a + t) + a / (a + t) * t;
                let difference = (penalty.value(t + 1e-7) - penalty.value(t - 1e-7)) / 2e-7;
                assert!((penalty.value(-t) - 2.0 * printed).abs() < 1e-14);
                assert!((penalty.slope(-t) - difference).abs() < 1e-6);
            }
            let lasso = Penalty {
                lambda: 2.0,
                a: f64::INFINITY,
            };
            assert_eq!((lasso.value(-t), lasso.slope(-t)), (2.0 * t, 2.0));
        }
    }
}
