//! The points that each lane's latest climbs have passed through.

use crate::numeric::lockstep::{Expansions, Mask, Vectors, dots};
use crate::numeric::simd::Simd;
use crate::numeric::single::Singles;
use crate::plemt::mixture::{MEETING_DISTANCE, MEETING_GAP};

/// How many passes are remembered.
const LENGTH: usize = 24;

pub struct Trail<S: Simd> {
    points: [Point<S>; LENGTH],
    oldest: usize,
}

#[derive(Clone, Copy)]
struct Point<S: Simd> {
    /// The number of the climb at its site, or infinity where there is no point.
    climb: Singles<S>,
    theta: Vectors<S, 3>,
    there: Expansions<S, 3>,
    /// The squared distance within which another path meets this one.
    reach: Singles<S>,
}

impl<S: Simd> Trail<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zero = Singles::zero(simd);
        let point = Point {
            climb: zero,
            theta: [zero; 3],
            there: Expansions::zero(simd),
            reach: zero,
        };
        Self {
            points: [point; LENGTH],
            oldest: 0,
        }
    }

    #[inline(always)]
    pub fn clear(&mut self, lanes: Mask<S>) {
        for point in &mut self.points {
            point.climb.set(lanes, f32::INFINITY);
        }
    }

    /// Adds the points of the lanes that have `moved`, and says which meet an earlier climb's path.
    #[inline(always)]
    pub fn extend(
        &mut self,
        moved: Mask<S>,
        climb: Singles<S>,
        theta: &Vectors<S, 3>,
        here: &Expansions<S, 3>,
    ) -> Mask<S> {
        let (gap, least) = (MEETING_GAP as f32, here.value - MEETING_GAP as f32);
        let mut meets = climb.below(0.0);
        for point in &self.points {
            let apart = [
                theta[0] - point.theta[0],
                theta[1] - point.theta[1],
                theta[2] - point.theta[2],
            ];
            meets = meets
                | point.climb.below(climb)
                    & point.there.value.above(least)
                    & dots(&apart, &apart).below(point.reach)
                    & point.there.bend(&apart).abs().below(gap);
        }
        self.points[self.oldest] = Point {
            climb: (moved & !meets).select(climb, f32::INFINITY),
            theta: *theta,
            there: *here,
            reach: dots(theta, theta).mul_add(0.25, 1.0) * MEETING_DISTANCE.powi(2) as f32,
        };
        self.oldest = (self.oldest + 1) % LENGTH;
        moved & meets
    }
}
