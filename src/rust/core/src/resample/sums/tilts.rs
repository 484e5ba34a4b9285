//! Tilts of the null distribution under which draws are likely to reach a target.
//!
//! A tilt multiplies each labelling's chance by `exp(slope . sums)`. Each lane follows one
//! direction of slopes until the statistic of its mean sums nears the target. The lanes then go
//! to the tilts that got there with the least divergence, as most of the p-value lies near those.

use std::f32::consts::TAU;

use super::OfSums;
use super::chances::Chances;
use super::deck::{Deck, Sums};
use crate::numeric::simd::{Simd, WithSimd, dispatch};
use crate::numeric::single::{LANES, Part, Row, Singles, single};

/// Directions round the plane of the first two sums. The other two lanes take the third sum, and
/// the statistic's gradient at the data.
const RAYS: usize = LANES - 2;
const LAST: usize = LANES - 1;
/// Draws scatter about their mean, so a tilt stops at this share of the target.
const GOAL: f32 = 0.9;
/// A tilt's strength is found by bisection of its logarithm, within a factor of e^2 of this
/// multiple of what normal sums would need.
const FIRST_STRENGTH: f32 = 3.0;
const BISECTIONS: usize = 6;
/// A tilt stops short if the labels' variances add to less, as all its draws would be the same.
const LEAST_VARIETY: f32 = 1.0;
/// What each unit by which its statistic falls short counts against a tilt, as divergence.
const SHORTFALL: f32 = 4.0;

pub struct Tilts {
    slopes: [Row; 3],
    /// The log of a tilt's density over the null's is about `slopes . sums + offsets`.
    offsets: Row,
    /// What [`Deck::deal`] needs to give each sample its chance.
    pub odds: Vec<Row>,
}

impl Tilts {
    pub fn towards(deck: &Deck, statistic: &impl OfSums, data: [f32; 3], target: f32) -> Self {
        let mut tilts = Self {
            slopes: directions(deck, gradient(deck, statistic, data)),
            offsets: [0.0; LANES],
            odds: vec![[0.0; LANES]; deck.dealt],
        };
        let chosen = allot(dispatch(Search(&mut tilts, deck, statistic, target)));
        let rows = tilts.slopes.iter_mut().chain([&mut tilts.offsets]);
        for row in rows.chain(&mut tilts.odds) {
            *row = chosen.map(|tilt| row[tilt]);
        }
        tilts
    }

    /// At each lane's sums, the log density of its own tilt.
    #[inline(always)]
    pub fn ln_density<S: Simd>(&self, part: Part<S>, sums: Sums<S>) -> Singles<S> {
        dot(self.slopes_of(part), sums) + part.load(&self.offsets)
    }

    /// The log density of the mixture of all tilts.
    #[inline(always)]
    pub fn ln_mixture<S: Simd>(&self, [a, b, c]: Sums<S>) -> Singles<S> {
        let [x, y, z] = &self.slopes;
        let (mut of_tilt, mut largest) = ([a; LANES], a.constant(f32::MIN));
        for (t, density) in of_tilt.iter_mut().enumerate() {
            *density = x[t] * a + y[t] * b + z[t] * c + self.offsets[t];
            largest = largest.max(*density);
        }
        let mut total = a.constant(0.0);
        for &density in &of_tilt {
            total = total + (density - largest).max(a.constant(-40.0)).exp();
        }
        largest + (total / LANES as f32).ln()
    }

    #[inline(always)]
    fn slopes_of<S: Simd>(&self, part: Part<S>) -> Sums<S> {
        let [x, y, z] = &self.slopes;
        [part.load(x), part.load(y), part.load(z)]
    }
}

#[inline(always)]
fn dot<S: Simd>([x, y, z]: Sums<S>, [a, b, c]: Sums<S>) -> Singles<S> {
    x * a + y * b + z * c
}

/// Slopes that each move the mean sums by one standard deviation.
fn directions(deck: &Deck, gradient: [f32; 3]) -> [Row; 3] {
    let covariance = deck.covariance();
    let unit = |slope: [f32; 3]| {
        let dot = |row: [f32; 3]| (0..3).map(|j| row[j] * slope[j]).sum::<f32>();
        let variance = dot(covariance.map(dot));
        slope.map(|s| {
            if variance > 1e-4 {
                s / variance.sqrt()
            } else {
                0.0
            }
        })
    };
    let regression = covariance[0][1] / covariance[0][0].max(f32::MIN_POSITIVE);
    let (first, second) = (unit([1.0, 0.0, 0.0]), unit([-regression, 1.0, 0.0]));
    let of_lane: [[f32; 3]; LANES] = std::array::from_fn(|lane| match lane {
        ..RAYS => {
            let (sin, cos) = (TAU * lane as f32 / RAYS as f32).sin_cos();
            [0, 1, 2].map(|j| cos * first[j] + sin * second[j])
        }
        RAYS => unit([0.0, 0.0, 1.0]),
        _ => unit(gradient),
    });
    [0, 1, 2].map(|j| of_lane.map(|slope| slope[j]))
}

fn gradient(deck: &Deck, statistic: &impl OfSums, data: [f32; 3]) -> [f32; 3] {
    let moved = |j: usize, step: f32| {
        let mut point = data;
        point[j] += step;
        deck.statistics(statistic, point.map(single)).largest()
    };
    [0, 1, 2].map(|j| (moved(j, 0.01) - moved(j, -0.01)) / 0.02)
}

/// Gives each lane's direction its strength, and returns what each tilt costs.
struct Search<'a, Statistic>(&'a mut Tilts, &'a Deck, &'a Statistic, f32);

impl<Statistic: OfSums> WithSimd for Search<'_, Statistic> {
    type Output = Row;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Row {
        let (Self(tilts, deck, statistic, target), mut costs) = (self, [0.0; LANES]);
        for part in Part::all(simd) {
            let (mut slopes, mut chances) = (tilts.slopes_of(part), Chances::new(part, deck));
            let goal = part.splat(GOAL * target);
            let mut factor = part.splat(FIRST_STRENGTH * target.max(0.0).sqrt());
            let (mut step, mut reached) = (1.0, goal);
            for _ in 0..=BISECTIONS {
                slopes = [slopes[0] * factor, slopes[1] * factor, slopes[2] * factor];
                chances.tilt(slopes);
                reached = deck.statistics(statistic, chances.means);
                let up = part.splat(step).exp();
                let if_varied = reached.select_below(goal, up, 1.0 / up);
                factor =
                    (chances.variety).select_below(part.splat(LEAST_VARIETY), 1.0 / up, if_varied);
                step *= 0.5;
            }
            let (divergences, shortfall) = (chances.divergences(), goal - reached);
            part.store(
                divergences + SHORTFALL * shortfall.max(part.splat(0.0)),
                &mut costs,
            );
            part.store(divergences - dot(slopes, chances.means), &mut tilts.offsets);
            for (row, slope) in tilts.slopes.iter_mut().zip(slopes) {
                part.store(slope, row);
            }
            chances.store_for_dealing(&mut tilts.odds);
        }
        costs
    }
}

/// Each lane's tilt. A tilt gets lanes by the root of `exp(-cost)`, so lesser ones keep a few.
/// The last lane keeps its own, or the data's kind of departure might have none.
fn allot(costs: Row) -> [usize; LANES] {
    let least = costs.into_iter().fold(f32::MAX, f32::min);
    let mut total = 0.0;
    let ends = costs.map(|cost| {
        total += single(0.5 * (least - cost))
            .clamp(-40.0, 0.0)
            .exp()
            .largest();
        total
    });
    let place = |lane: usize| (lane as f32 + 0.5) / LAST as f32 * total;
    std::array::from_fn(|lane| ends[..LAST].partition_point(|&end| end < place(lane)))
}
