//! The sum over all pairs in time linear in the number of samples.
//!
//! Map each density ratio `a = exp(s)` to `z = (a - c) / (a + c)` in (-1, 1), for any centre `c`.
//! For a control at `z` and a case at `w`,
//!
//! ```text
//! softplus(s(u) - s(v)) = log 2 - log(1 - z) - log(1 + w) + log(1 - z w).
//! ```
//!
//! Only the last term joins the two. With `-log(1 - x)` as a polynomial `sum c_m x^m`, its sum
//! over the pairs is `sum c_m (sum z^m) (sum w^m)`: power sums of each group alone. Centring on
//! the narrower group keeps `|z w|` small, and some ten terms do, however far out the other lies.

use std::f64::consts::LN_2;

use super::group::{Band, Chunk, Group, Sides, Span};
use super::polynomial::{self, MAX_DEGREE, MAX_PRODUCT};
use super::sums::Sums;
use crate::numeric::dense::advance;
use crate::numeric::elementary::LogSum;
use crate::numeric::simd::{Lanes, Line, MAX_LANES, Simd};

/// The widest ratio of a band's ends that keeps `|z|` within [`MAX_PRODUCT`].
pub const MAX_SPAN: f64 = {
    let half = (1.0 + MAX_PRODUCT) / (1.0 - MAX_PRODUCT);
    0.999 * half * half
};

/// A large group is taken in parts that stay in the cache for all degrees.
const CHUNKS_IN_CACHE: usize = 48;

// What the scratch lines hold. Derivatives are in the sample's own predictor `t`.
const Z: usize = 0;
/// Three lines: `dz/dt` times 1 and each feature.
const SLOPES: usize = 1;
/// `exp(t) / (a + c)`.
const SHARE: usize = 4;
/// The derivative of `log(1 - z)` for a control and of `log(1 + w)` for a case.
const OWN_SLOPE: usize = 5;
/// That term's second derivative over its first.
const OWN_BEND: usize = 6;
const POWER: usize = 7;

/// For each degree `m` from 1: `sum z^m`, then `sum z^(m - 1) dz/dt` times 1 and each feature.
type Moments = [[f64; 4]; MAX_DEGREE];

/// What a pass keeps for each degree, for the controls and the cases. Clearing these afresh would
/// cost as much as a short series.
#[derive(Clone)]
pub struct Terms {
    moments: [Moments; 2],
    derivatives: [[f64; MAX_DEGREE]; 2],
}

impl Default for Terms {
    fn default() -> Self {
        Self {
            moments: [[[0.0; 4]; MAX_DEGREE]; 2],
            derivatives: [[0.0; MAX_DEGREE]; 2],
        }
    }
}

fn centre(controls: Span, cases: Span) -> f64 {
    let narrower = controls.high * cases.low <= cases.high * controls.low;
    let Span { low, high } = if narrower { controls } else { cases };
    (low * high).sqrt()
}

/// The largest `|z w|` over the pairs.
#[inline(always)]
pub fn largest_product(controls: Span, cases: Span) -> f64 {
    let centre = centre(controls, cases);
    let reach = |span: Span| {
        ((span.high - centre) / (span.high + centre)).max((centre - span.low) / (centre + span.low))
    };
    reach(controls) * reach(cases)
}

/// Adds the pairs of the band's controls with every case, unless they are so few that taking
/// them one by one is quicker.
#[inline(always)]
pub fn add_band<S: Simd, const MIXTURE: bool>(
    sides: &mut Sides,
    terms: &mut Terms,
    sums: &mut Sums<S, MIXTURE>,
    band: &Band,
    case_span: Span,
    accuracy: f64,
) -> bool {
    let Sides {
        controls,
        cases,
        weight,
    } = sides;
    let (simd, weight) = (sums.simd, *weight);
    let product = largest_product(band.span, case_span);
    // Measured costs, in units of one control against one chunk of cases.
    let series_cost =
        (4.0 + 12.0 * product) * (controls.chunks.len() + cases.chunks.len() + 8) as f64;
    if ((band.count * (cases.chunks.len() + 3)) as f64) < series_cost {
        return false;
    }

    let centre = centre(band.span, case_span);
    let (control_logs, control_squares) = map::<S, MIXTURE, false>(simd, controls, band, centre);
    let (case_logs, case_squares) = map::<S, MIXTURE, true>(simd, cases, band, centre);
    // A group tied at the centre makes the value exact, but not the derivatives: hence the floors.
    let (n_control, n_case) = (band.count as f64, cases.count as f64);
    let squares = control_squares.max(0.002 * n_control) * case_squares.max(0.002 * n_case);
    let allowed = accuracy / (weight * squares);
    let coefficients = polynomial::coefficients(product, allowed);
    let [control_moments, case_moments] = &mut terms.moments;
    power_sums::<S, MIXTURE>(simd, controls, control_moments, coefficients.len());
    power_sums::<S, MIXTURE>(simd, cases, case_moments, coefficients.len());

    let mut loss = n_control * (n_case * LN_2 - case_logs) - n_case * control_logs;
    let [for_controls, for_cases] = &mut terms.derivatives;
    let mut cross = [[0.0; 3]; 3];
    for (index, coefficient) in coefficients.iter().enumerate() {
        let ([control, control_slopes @ ..], [case, case_slopes @ ..]) =
            (&control_moments[index], &case_moments[index]);
        let degree = f64::from(index as u32 + 1);
        let derived = weight * degree * coefficient;
        loss -= coefficient * control * case;
        (for_controls[index], for_cases[index]) = (derived * case, derived * control);
        for row in Sums::<S, MIXTURE>::FIRST..3 {
            cross[row] = advance(
                &cross[row],
                degree * derived * control_slopes[row],
                case_slopes,
            );
        }
    }
    sums.add_cross_matrix(cross);
    sums.loss += weight * loss;
    add_derivatives(
        sums,
        controls,
        &for_controls[..coefficients.len()],
        weight * n_case,
    );
    add_derivatives(
        sums,
        cases,
        &for_cases[..coefficients.len()],
        weight * n_control,
    );
    true
}

/// Fills the scratch lines, with zeros for padding and for controls outside the band. Returns
/// the sums of the group's own logarithms and of `z^2`.
#[inline(always)]
fn map<S: Simd, const MIXTURE: bool, const CASES: bool>(
    simd: S,
    group: &mut Group,
    band: &Band,
    centre: f64,
) -> (f64, f64) {
    let one = Lanes::splat(simd, 1.0);
    let (mut logs, mut squares) = (LogSum::new(simd), Lanes::splat(simd, 0.0));
    for chunk in &mut group.chunks {
        for at in Line::vectors::<S>() {
            let (tilt, present) = (chunk.tilt.load(simd, at), chunk.present.load(simd, at));
            let ratio = tilt + band.floor;
            let counted = if CASES {
                present
            } else {
                band.span.keep(ratio, present)
            };
            let inverse = counted / (ratio + centre);
            let (z, share, rest) = ((ratio - centre) * inverse, tilt * inverse, inverse * centre);
            let (own, own_slope, own_bend) = match (CASES, MIXTURE) {
                (false, _) => (rest, -share, one - share),
                (true, false) => (share, rest, -share),
                (true, true) => {
                    let posterior = tilt / ratio;
                    (ratio * inverse, posterior * rest, one - posterior - share)
                }
            };
            logs.add_log_of(own + own + (one - counted));
            squares = z.mul_add(z, squares);
            let (slope, k) = ((share + share) * rest, chunk.features(simd, at));
            chunk.scratch[Z].store(at, z);
            chunk.scratch[SLOPES].store(at, slope);
            chunk.scratch[SLOPES + 1].store(at, slope * k[0]);
            chunk.scratch[SLOPES + 2].store(at, slope * k[1]);
            chunk.scratch[SHARE].store(at, share);
            chunk.scratch[OWN_SLOPE].store(at, own_slope);
            chunk.scratch[OWN_BEND].store(at, own_bend);
            chunk.scratch[POWER].store(at, one);
        }
    }
    (logs.total(), squares.sum())
}

/// Fills the moments up to an even `degree`.
#[inline(always)]
fn power_sums<S: Simd, const MIXTURE: bool>(
    simd: S,
    group: &mut Group,
    moments: &mut Moments,
    degree: usize,
) {
    moments[..degree].fill([0.0; 4]);
    for chunks in group.chunks.chunks_mut(CHUNKS_IN_CACHE) {
        for two in moments[..degree].chunks_exact_mut(2) {
            for (moment, [a, b, c, d]) in two.iter_mut().zip(sweep::<S, MIXTURE>(simd, chunks)) {
                *moment = advance(moment, 1.0, &[a.sum(), b.sum(), c.sum(), d.sum()]);
            }
        }
    }
}

/// The sums for the next two degrees: that many fit in the registers of every instruction set.
#[inline(always)]
fn sweep<S: Simd, const MIXTURE: bool>(simd: S, chunks: &mut [Chunk]) -> [[Lanes<S>; 4]; 2] {
    let first = Sums::<S, MIXTURE>::FIRST;
    let mut totals = [[Lanes::splat(simd, 0.0); 4]; 2];
    for chunk in chunks {
        for at in Line::vectors::<S>() {
            let z = chunk.scratch[Z].load(simd, at);
            let mut power = chunk.scratch[POWER].load(simd, at);
            for [plain, sloped @ ..] in &mut totals {
                for (index, sum) in sloped.iter_mut().enumerate().skip(first) {
                    *sum = power.mul_add(chunk.scratch[SLOPES + index].load(simd, at), *sum);
                }
                power *= z;
                *plain += power;
            }
            chunk.scratch[POWER].store(at, power);
        }
    }
    totals
}

/// Adds each sample's derivatives. `joint` is the derivative in `z` of the joining term, as a
/// polynomial, and `partners` the weight of the sample's own logarithm.
#[inline(always)]
fn add_derivatives<S: Simd, const MIXTURE: bool>(
    sums: &mut Sums<S, MIXTURE>,
    group: &Group,
    joint: &[f64],
    partners: f64,
) {
    let simd = sums.simd;
    let [lower @ .., second_highest, highest] = joint else {
        return;
    };
    let zero = Lanes::splat(simd, 0.0);
    for chunk in &group.chunks {
        // Horner's rule for all of a chunk's vectors at once, as each step waits on the last.
        let mut horner = [[zero; 2]; MAX_LANES];
        for at in Line::vectors::<S>() {
            let (z, highest) = (chunk.scratch[Z].load(simd, at), zero.constant(*highest));
            horner[at] = [highest.mul_add(z, zero.constant(*second_highest)), highest];
        }
        for two in lower.rchunks_exact(2) {
            for at in Line::vectors::<S>() {
                let (z, [in_z, in_z_twice]) = (chunk.scratch[Z].load(simd, at), &mut horner[at]);
                for coefficient in [two[1], two[0]] {
                    *in_z_twice = in_z_twice.mul_add(z, *in_z);
                    *in_z = in_z.mul_add(z, zero.constant(coefficient));
                }
            }
        }
        for at in Line::vectors::<S>() {
            let [in_z, in_z_twice] = horner[at];
            let slope = chunk.scratch[SLOPES].load(simd, at);
            let share = chunk.scratch[SHARE].load(simd, at);
            let own = chunk.scratch[OWN_SLOPE].load(simd, at) * partners;
            let joined = in_z * slope;
            let second = own * chunk.scratch[OWN_BEND].load(simd, at);
            let second = joined.mul_add(1.0 - share - share, second);
            let second = (in_z_twice * slope).mul_add(slope, second);
            sums.add_samples(chunk.features(simd, at), own + joined, second);
        }
    }
}
