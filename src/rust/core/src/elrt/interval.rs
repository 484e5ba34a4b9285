//! Where a profile likelihood, which may have several maxima, lies above a level.

use crate::numeric::search::root;
use crate::parallel::checkpoint;

/// The ratio between neighbouring rungs of a ladder.
const RUNG_RATIO: f64 = 1.4;
/// An end is found to this share of the distance between the rungs on either side of it.
const PRECISION: f64 = 3e-8;

/// The shortest interval that holds a confidence set.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interval {
    pub lower: f64,
    pub upper: f64,
    /// Whether some values inside are not in the set.
    pub has_gaps: bool,
}

impl Interval {
    pub fn scaled(self, factor: f64) -> Self {
        Self {
            lower: self.lower * factor,
            upper: self.upper * factor,
            ..self
        }
    }
}

/// Ascending slopes: 0, sizes from `first` to `last` of both signs, and the `known` ones between.
pub fn ladder(first: f64, last: f64, known: &[f64]) -> Vec<f64> {
    let sizes = std::iter::successors(Some(first), |size| Some(size * RUNG_RATIO));
    let sizes = sizes.take_while(|&size| size < last).chain([last]);
    let mut rungs: Vec<f64> = sizes.flat_map(|size| [-size, size]).chain([0.0]).collect();
    rungs.extend(known.iter().map(|slope| slope.clamp(-last, last)));
    rungs.sort_by(f64::total_cmp);
    rungs.dedup();
    rungs
}

/// The hull of the slopes whose `profile` is at least `lowest`. The ladder's ends stand for
/// infinite slopes.
pub fn above(mut profile: impl FnMut(f64) -> f64, lowest: f64, ladder: &[f64]) -> Interval {
    let mut excess = |slope: f64| {
        checkpoint();
        profile(slope) - lowest
    };
    let rungs: Vec<(f64, f64)> = ladder.iter().map(|&slope| (slope, excess(slope))).collect();
    let is_inside = |rung: &(f64, f64)| rung.1 >= 0.0;
    let (Some(first), Some(last)) = (
        rungs.iter().position(is_inside),
        rungs.iter().rposition(is_inside),
    ) else {
        return Interval {
            lower: f64::NAN,
            upper: f64::NAN,
            has_gaps: false,
        };
    };
    let mut end = |inside: usize, outside: Option<usize>| match outside.and_then(|i| rungs.get(i)) {
        Some(&outside) => {
            let tolerance = PRECISION * (outside.0 - rungs[inside].0).abs();
            root(&mut excess, [rungs[inside], outside], tolerance)
        }
        None => f64::INFINITY.copysign(rungs[inside].0),
    };
    Interval {
        lower: end(first, first.checked_sub(1)),
        upper: end(last, Some(last + 1)),
        has_gaps: !rungs[first..=last].iter().all(is_inside),
    }
}
