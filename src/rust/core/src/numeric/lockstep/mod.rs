//! Many small climbs at once, one in each lane of a vector of singles.
//!
//! These take the steps of [`newton`](super::newton)'s trust region, several times as fast and to
//! fewer digits. A method uses them to scout: to learn which maxima its starts lead to, so that
//! only those that matter are then found in double precision. A lane whose climb has ended is given
//! the next one. No lane's arithmetic depends on another's, so neither does any result.

mod arithmetic;
mod quadratic;

pub use arithmetic::Mask;
pub use quadratic::{Expansions, Vectors, dots, set_all};

use super::simd::Simd;
use super::single::Singles;

/// So many sites at a time keep the lanes busy most of the time, and their values in the cache.
pub const BATCH: usize = 128;
/// All lanes wait for the slowest search for a ridge, and few need more tries than this.
const MAX_RIDGES: usize = 8;

/// The state of each lane's climb. The method keeps the points, in its own coordinates.
pub struct Climbs<S: Simd, const N: usize> {
    /// At the highest point so far.
    pub here: Expansions<S, N>,
    /// The proposed step from there.
    pub change: Vectors<S, N>,
    pub promised_gain: Singles<S>,
    /// Where that is the model's own maximum, not a step that the radius cut short.
    pub is_newton: Mask<S>,
    /// How many points the climb has tried.
    pub passes: Singles<S>,
    radius: Singles<S>,
}

impl<S: Simd, const N: usize> Climbs<S, N> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zero = Singles::zero(simd);
        Self {
            here: Expansions::zero(simd),
            change: [zero; N],
            promised_gain: zero,
            is_newton: Mask::none(simd),
            passes: zero,
            radius: zero,
        }
    }

    /// Makes the next point in these lanes the start of a new climb.
    #[inline(always)]
    pub fn restart(&mut self, lanes: Mask<S>, radius: f32) {
        self.passes.set(lanes, 0.0);
        self.radius.set(lanes, radius);
        self.promised_gain.set(lanes, f32::INFINITY);
    }

    /// Adapts each radius to how well the step to `there` kept its promise, and says which lanes
    /// move there.
    #[inline(always)]
    pub fn review(&mut self, there: &Expansions<S, N>) -> Mask<S> {
        let is_start = self.passes.equals(0.0);
        let gain = there.value - self.here.value;
        let (kept, length) = (
            gain / self.promised_gain,
            dots(&self.change, &self.change).sqrt(),
        );
        let shrunk = length * kept.above(0.0).select(0.5, 0.25);
        let unless_grown = kept.above(0.2).select(self.radius, shrunk);
        let radius = (kept.above(0.7)).select(self.radius.max(length + length), unless_grown);
        self.radius.set(!is_start, radius);
        self.passes = self.passes + 1.0;
        let moved = is_start | gain.above(0.0);
        self.here.set(moved, there);
        moved
    }

    /// Finds roughly the best step within the radius, in the `wanted` lanes.
    #[inline(always)]
    pub fn propose(&mut self, wanted: Mask<S>) {
        let newton = self.here.maximum(self.radius.constant(0.0));
        let is_inside = dots(&newton.change, &newton.change).below(self.radius * self.radius);
        (self.change, self.is_newton) = (newton.change, newton.exists & is_inside);
        self.damp(wanted & !self.is_newton);
        let slope = dots(&self.change, &self.here.gradient);
        self.promised_gain = self.here.bend(&self.change).mul_add(-0.5, slope);
    }

    /// Searches for the ridge whose Newton step is about as long as the radius.
    #[inline(always)]
    fn damp(&mut self, mut searching: Mask<S>) {
        let Expansions {
            gradient,
            curvature,
            ..
        } = &self.here;
        let zero = self.radius.constant(0.0);
        let (mut low, mut gershgorin, mut size) = (zero, zero, zero);
        for i in 0..N {
            let mut off_diagonal = zero;
            for j in 0..N {
                if j != i {
                    off_diagonal = off_diagonal + curvature[i.max(j)][i.min(j)].abs();
                }
            }
            low = low.max(-curvature[i][i]);
            gershgorin = gershgorin.max(off_diagonal - curvature[i][i]);
            size = size + off_diagonal + curvature[i][i].abs();
        }
        let inverse_radius = 1.0 / self.radius;
        let pull = dots(gradient, gradient).sqrt() * inverse_radius;
        let mut high = gershgorin + pull;
        // A short gradient step, in case no ridge serves.
        let factor = 1.0 / (high + size);
        for (change, &slope) in self.change.iter_mut().zip(gradient) {
            change.set(searching, slope * factor);
        }
        let mut ridge = high.min(low + pull);
        for _ in 0..MAX_RIDGES {
            if !searching.any() {
                break;
            }
            let found = self.here.maximum(ridge);
            let squared = dots(&found.change, &found.change);
            let excess = squared.sqrt().mul_add(inverse_radius, -1.0);
            let fits = found.exists & excess.below(0.1);
            set_all(&mut self.change, searching & fits, &found.change);
            searching = searching & !(fits & excess.above(-0.2));
            high.set(fits, ridge);
            low.set(!fits, ridge);
            let next = excess.mul_add(squared / found.shrinkage, ridge);
            let between = (low * high).sqrt().max((high - low).mul_add(0.01, low));
            ridge = (found.exists & next.above(low) & next.below(high)).select(next, between);
        }
    }
}
