//! The functions `k(x)` that the tilt is linear in.
//!
//! Fits are stated for `k` centred and whitened on the pooled sample, so that they do not change
//! under `x -> a + b x`. The stored columns span the same space but are measured from a central
//! observation: centring and whitening them would let one gross outlier round the others away.

use crate::error::Status;
use crate::numeric::dense::{Matrix, dot, multiply};
use crate::numeric::logspace::softplus;
use crate::numeric::scale::{RESOLUTION, max_of, sum_of, unit_near};
use crate::numeric::simd::{Simd, WithSimd, dispatch};
use crate::numeric::vectors::long_dot;
use crate::two_sample::{Ranked, Refusal};

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub enum Basis {
    /// `(x, x^2)`
    #[default]
    Quadratic,
    /// `(log x, log(1 - x))`
    Beta,
    /// `(log x, x)`
    Gamma,
    /// `x`
    Linear,
}

/// `k(x)` for each value of a site.
#[derive(Default, Clone)]
pub struct Features {
    /// Each within [-1, 1]. The second is 0 where the first is largest, and everywhere at rank 1.
    pub(super) columns: [Vec<f64>; 2],
    /// Turns `(eta, beta)` for the whitened `k` into coefficients of 1 and the columns.
    pub(super) unwhiten: Matrix<3>,
    /// Each value's place on the curve that `k` traces, measured from the central observation:
    /// `x` itself, its logit under the beta basis, or its logarithm under the gamma basis.
    pub(super) places: Vec<f64>,
    recipe: Recipe,
    /// How small the values' features are beside a gross outlier's; 1 if there is none.
    pub(super) bulk_size: f64,
    pub rank: usize,
    /// How many values were moved off the edge of the basis's domain.
    pub moved_inside: usize,
}

/// How the columns were made from the basis.
#[derive(Default, Clone)]
struct Recipe {
    basis: Basis,
    /// What the values were multiplied by.
    scale: f64,
    /// The basis at the central observation.
    offsets: [f64; 2],
    /// The first column's factor, the multiple of it taken from the second, and that one's factor.
    elimination: [f64; 3],
}

impl Recipe {
    #[inline]
    fn columns(&self, [first, second]: [f64; 2]) -> [f64; 2] {
        let [first_factor, multiple, second_factor] = self.elimination;
        let first = first * first_factor;
        [first, (second - multiple * first) * second_factor]
    }
}

impl Features {
    /// Takes in finite values that are not all the same.
    pub fn load(&mut self, basis: Basis, ranked: &Ranked) -> Result<(), Refusal> {
        let values = &ranked.values;
        let ends = [0, values.len() - 1].map(|rank| ranked.order[rank] as usize);
        let [low, high] = ends.map(|position| values[position]);
        basis.check_domain(low, high)?;
        let scale = unit_near(high.max(-low)).recip();
        self.evaluate(basis, values, scale);
        (self.recipe.basis, self.recipe.scale) = (basis, scale);
        dispatch(Standardise(self, ends));
        if self.rank == 0 {
            Err(Refusal::Untestable(Status::CONSTANT))
        } else {
            Ok(())
        }
    }

    /// `ends` are the positions of the extreme values.
    #[inline(always)]
    fn standardise(&mut self, ends: [usize; 2]) {
        let [first, second] = &mut self.columns;
        let centre = central_position(first);
        let offsets = [first[centre], second[centre]];
        first.iter_mut().for_each(|k| *k -= offsets[0]);
        self.places.clone_from(first);
        let places = self.places.iter_mut().zip(&*second);
        match self.recipe.basis {
            Basis::Quadratic => first.iter_mut().for_each(|k| *k *= *k),
            Basis::Beta => places.for_each(|(place, log)| *place = log - offsets[1] - *place),
            Basis::Gamma => places.for_each(|(place, log)| *place = log - offsets[1]),
            Basis::Linear => {}
        }
        self.recipe.offsets = offsets;
        self.recipe.elimination = self.separate_columns(offsets[1], ends);
        self.whiten();
        self.bulk_size = self.measure_bulk();
    }

    /// `eta + beta'k(x)` at the value numbered `i`.
    pub fn predictor(&self, i: usize, theta: &[f64; 3]) -> f64 {
        dot(
            &multiply(&self.unwhiten, theta),
            &[1.0, self.columns[0][i], self.columns[1][i]],
        )
    }

    /// The smallest `eta + beta'k(x)` over the values.
    pub(super) fn lowest_predictor(&self, theta: &[f64; 3]) -> f64 {
        let [intercept, first, second] = multiply(&self.unwhiten, theta);
        let tilts = self.columns[0]
            .iter()
            .zip(&self.columns[1])
            .map(|(a, b)| first * a + second * b);
        intercept
            + tilts.fold(
                f64::INFINITY,
                |low, tilt| if tilt < low { tilt } else { low },
            )
    }

    /// Where `k = 0` lies after centring and whitening.
    pub fn origin(&self) -> [f64; 2] {
        let [first, second] = self.recipe.offsets;
        let is_square = self.recipe.basis == Basis::Quadratic;
        self.standardised([if is_square { first * first } else { -first }, -second])
    }

    /// The centred and whitened `k` at any place on its curve.
    #[inline]
    pub(super) fn at(&self, place: f64) -> [f64; 2] {
        let [first, second] = self.recipe.offsets;
        self.standardised(match self.recipe.basis {
            Basis::Quadratic => [place * place, place],
            Basis::Linear => [place, 0.0],
            Basis::Gamma => [(place + second).exp() * self.recipe.scale - first, place],
            Basis::Beta => {
                let change = -softplus(place + second - first) - first;
                [change, place + change]
            }
        })
    }

    /// Centres and whitens a `k` that is measured from the central observation.
    #[inline]
    fn standardised(&self, k: [f64; 2]) -> [f64; 2] {
        let ([first, second], map) = (self.recipe.columns(k), &self.unwhiten);
        [
            map[0][1] + map[1][1] * first,
            map[0][2] + map[1][2] * first + map[2][2] * second,
        ]
    }

    /// The coefficients of the columns with the same tilt as this whitened `beta`.
    pub(super) fn unwhitened(&self, beta: &[f64; 2]) -> [f64; 2] {
        let [_, first, second] = multiply(&self.unwhiten, &[0.0, beta[0], beta[1]]);
        [first, second]
    }

    /// The whitened `beta` with the same tilt as these coefficients of the columns.
    pub(super) fn whitened(&self, coefficients: &[f64; 2]) -> [f64; 2] {
        let [_, [_, first, shear], [_, _, second]] = self.unwhiten;
        let last = if self.rank == 2 {
            coefficients[1] / second
        } else {
            0.0
        };
        [(coefficients[0] - shear * last) / first, last]
    }

    #[inline(always)]
    fn measure_bulk(&self) -> f64 {
        let first = &self.columns[0];
        let dwarfed = sum_of(first, |k| f64::from(k.abs() < 1e-5));
        if 2.0 * dwarfed < first.len() as f64 {
            return 1.0;
        }
        -max_of(first, |k| if k == 0.0 { -1.0 } else { -k.abs() })
    }

    /// Fills the columns with the basis, faster growing function first; `x` stands in for `x^2`.
    fn evaluate(&mut self, basis: Basis, values: &[f64], scale: f64) {
        let [first, second] = &mut self.columns;
        first.clear();
        second.clear();
        let scaled = values.iter().map(|x| x * scale);
        let count = |edge: f64| values.iter().filter(|&&x| x == edge).count();
        self.moved_inside = 0;
        match basis {
            Basis::Quadratic => {
                first.extend(scaled);
                second.clone_from(first);
            }
            Basis::Linear => {
                first.extend(scaled);
                second.resize(values.len(), 0.0);
            }
            Basis::Gamma => {
                let floor = half_gap(values, |x| x, f64::INFINITY);
                first.extend(scaled.map(|x| x.max(floor * scale)));
                second.extend(values.iter().map(|x| x.max(floor).ln()));
                self.moved_inside = count(0.0);
            }
            Basis::Beta => {
                let [floor, gap] = [
                    half_gap(values, |x| x, 1.0),
                    half_gap(values, |x| 1.0 - x, 1.0),
                ];
                for x in values.iter().map(|x| x.max(floor)) {
                    first.push(if x == 1.0 { gap.ln() } else { (-x).ln_1p() });
                    second.push(if x == 1.0 { (-gap).ln_1p() } else { x.ln() });
                }
                self.moved_inside = count(0.0) + count(1.0);
            }
        }
    }

    /// Takes and returns one step of Gaussian elimination, which also finds the rank.
    /// The first column is largest at one of the `ends`, the positions of the extreme values.
    #[inline(always)]
    fn separate_columns(&mut self, offset: f64, ends: [usize; 2]) -> [f64; 3] {
        let [first, second] = &mut self.columns;
        let pivot = ends[usize::from(first[ends[1]].abs() > first[ends[0]].abs())];
        if first[pivot] == 0.0 {
            self.rank = 0;
            return [0.0; 3];
        }
        let (first_pivot, second_pivot) = (first[pivot], second[pivot] - offset);
        let mut independent = false;
        for (first, second) in first.iter_mut().zip(second.iter_mut()) {
            let rounding = 0.1 * RESOLUTION * (second.abs() + offset.abs());
            *first /= first_pivot;
            *second = *second - offset - second_pivot * *first;
            independent |= second.abs() > rounding;
        }
        let scale = if independent {
            unit_near(max_of(second, f64::abs)).recip() / 2.0
        } else {
            0.0
        };
        second.iter_mut().for_each(|k| *k *= scale);
        self.rank = 1 + usize::from(independent);
        [first_pivot.recip(), second_pivot, scale]
    }

    #[inline(always)]
    fn whiten(&mut self) {
        let [first, second] = &self.columns;
        let count = first.len() as f64;
        let means = [first, second].map(|column| sum_of(column, |k| k) / count);
        let variance = |column, mean: f64| sum_of(column, |k| (k - mean).powi(2)) / count;
        let variances = [variance(first, means[0]), variance(second, means[1])];
        let slope = (long_dot(first, second) / count - means[0] * means[1]) / variances[0];
        let residual = variances[1] - slope * slope * variances[0];
        let scale = [variances[0], residual].map(|v| if v > 0.0 { v.sqrt().recip() } else { 0.0 });
        self.unwhiten = [
            [
                1.0,
                -means[0] * scale[0],
                (slope * means[0] - means[1]) * scale[1],
            ],
            [0.0, scale[0], -slope * scale[1]],
            [0.0, 0.0, scale[1]],
        ];
    }
}

/// Lets the compiler use the processor's widest vectors for the loops.
struct Standardise<'a>(&'a mut Features, [usize; 2]);

impl WithSimd for Standardise<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        self.0.standardise(self.1);
    }
}

/// The position of a value in the thick of the sample: the median of a few evenly spaced ones.
#[inline(always)]
fn central_position(values: &[f64]) -> usize {
    const PROBES: usize = 9;
    let position = |probe: usize| (2 * probe + 1) * values.len() / (2 * PROBES);
    let probes: [f64; PROBES] = std::array::from_fn(|probe| values[position(probe)]);
    // The median is the highest probe with at most half of them below it. Counting takes no branch.
    let (mut median, mut most) = (0, 0);
    for (probe, value) in probes.iter().enumerate() {
        let rank = 1 + probes.iter().filter(|&other| other < value).count();
        let is_better = (rank > most) & (rank <= PROBES / 2 + 1);
        (median, most) = if is_better {
            (probe, rank)
        } else {
            (median, most)
        };
    }
    position(median)
}

/// Half the smallest `distance` from an edge that lies strictly between 0 and `width`.
fn half_gap(values: &[f64], distance: impl Fn(f64) -> f64, width: f64) -> f64 {
    let inside = values
        .iter()
        .map(|&x| distance(x))
        .filter(|&d| d > 0.0 && d < width);
    // The floor keeps half of the smallest double from rounding to 0.
    (0.5 * inside.reduce(f64::min).unwrap_or(0.5)).max(f64::from_bits(1))
}

impl Basis {
    fn check_domain(self, low: f64, high: f64) -> Result<(), Refusal> {
        let advice = "The default, `basis = \"quadratic\"`, takes any values.";
        match self {
            Self::Beta if low < 0.0 || high > 1.0 => Err(Refusal::Unsuitable(format!(
                "has the value {:?}, but `basis = \"beta\"` needs values in [0, 1]. Convert \
                 M-values with 2^m / (1 + 2^m), and divide percentages by 100. {advice}",
                if low < 0.0 { low } else { high }
            ))),
            Self::Gamma if low < 0.0 => Err(Refusal::Unsuitable(format!(
                "has the value {low:?}, but `basis = \"gamma\"` needs values of 0 or more, not \
                 M-values or other logarithms. {advice}"
            ))),
            _ => Ok(()),
        }
    }
}
