//! One stratum, and the choice of route for its pairs.

use std::ops::Range;

use super::group::{Band, MAX_EXPONENT, Sides, Span};
use super::polynomial::MAX_PRODUCT;
use super::sums::Sums;
use super::{exact, rows, series};
use crate::numeric::dense::dot;
use crate::numeric::logspace::softplus;
use crate::numeric::simd::Simd;
use crate::plemt::basis::Features;

/// `exp(110)`. While no control's ratio is above this and no case's below its reciprocal, the
/// clamp touches only pairs whose loss is under `exp(-40)`.
const MAX_RATIO: f64 = 5.9e47;
/// `exp(-40)`: a control this far below a case loses nothing to it.
const SATURATED: f64 = 4.2e-18;

#[derive(Default, Clone)]
pub struct Stratum {
    pub sides: Sides,
    terms: series::Terms,
    /// The samples' positions: controls from the front, cases from the back.
    order: Vec<usize>,
}

impl Stratum {
    pub fn load(
        &mut self,
        features: &Features,
        is_case: &[bool],
        samples: Range<usize>,
        weight: f64,
    ) {
        self.sides.weight = weight;
        self.order.resize(samples.len(), 0);
        let (mut controls, mut end) = (0, samples.len());
        // Shuffled labels would defeat branch prediction, so write to both ends and keep one.
        for sample in samples {
            self.order[controls] = sample;
            self.order[end - 1] = sample;
            controls += usize::from(!is_case[sample]);
            end -= usize::from(is_case[sample]);
        }
        self.sides.controls.load(features, &self.order[..controls]);
        self.sides.cases.load(features, &self.order[controls..]);
    }

    /// Adds this stratum's pairs, and says whether every case scores above every control.
    #[inline(always)]
    pub fn add_to<S: Simd, const MIXTURE: bool>(
        &mut self,
        sums: &mut Sums<S, MIXTURE>,
        coefficients: &[f64; 3],
        accuracy: f64,
    ) -> bool {
        let Some((floor, controls, cases)) = self.set_ratios::<S, MIXTURE>(sums.simd, coefficients)
        else {
            return exact::add_stratum(&self.sides, sums, coefficients);
        };
        // Usually one series takes all the controls. Otherwise they go in bands from the top
        // down, until the rest are so far below every case that they lose nothing.
        let mut band = Band {
            span: controls,
            count: self.sides.controls.count,
            floor,
        };
        let in_bands = series::largest_product(controls, cases) > MAX_PRODUCT;
        loop {
            let mut next_high = 0.0;
            if in_bands {
                band.span.low = band.span.high / series::MAX_SPAN;
                (band.count, next_high) = self.sides.controls.survey(sums.simd, &band);
            }
            if !series::add_band(
                &mut self.sides,
                &mut self.terms,
                sums,
                &band,
                cases,
                accuracy,
            ) {
                rows::add_band(&mut self.sides, sums, &band);
            }
            if next_high <= SATURATED * cases.low {
                // The margin keeps rounding from splitting tied values.
                return controls.high * (1.0 + 1e-9) < cases.low;
            }
            band.span.high = next_high;
        }
    }

    /// Exponentiates every predictor. Returns the floor and the spans of the controls' and the
    /// cases' density ratios, unless no common factor brings those within range.
    #[inline(always)]
    fn set_ratios<S: Simd, const MIXTURE: bool>(
        &mut self,
        simd: S,
        coefficients: &[f64; 3],
    ) -> Option<(f64, Span, Span)> {
        let (mut shifted, mut floor) = (*coefficients, f64::from(MIXTURE));
        for _ in 0..2 {
            let controls = self.sides.controls.set_tilts(simd, &shifted, floor);
            let cases = self.sides.cases.set_tilts(simd, &shifted, floor);
            if controls.high < MAX_RATIO && cases.low * MAX_RATIO > 1.0 {
                return Some((floor, controls, cases));
            }
            let shift = self.middle_of_overlap(coefficients, MIXTURE);
            shifted[0] = coefficients[0] - shift;
            floor = if MIXTURE {
                (-shift.min(MAX_EXPONENT)).exp()
            } else {
                0.0
            };
        }
        None
    }

    /// The score halfway between the highest control and the lowest case.
    #[cold]
    fn middle_of_overlap(&self, coefficients: &[f64; 3], mixture: bool) -> f64 {
        let predictor = |k: [f64; 2]| dot(coefficients, &[1.0, k[0], k[1]]);
        let highest = self
            .sides
            .controls
            .samples()
            .map(predictor)
            .fold(f64::NEG_INFINITY, f64::max);
        let lowest = self
            .sides
            .cases
            .samples()
            .map(predictor)
            .fold(f64::INFINITY, f64::min);
        if mixture {
            (softplus(highest) + softplus(lowest)) / 2.0
        } else {
            (highest + lowest) / 2.0
        }
    }
}
