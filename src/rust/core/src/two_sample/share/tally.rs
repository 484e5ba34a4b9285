//! The affected cases: those outside the window that moved far enough, less the unaffected cases
//! that the controls there lead one to expect.

use std::ops::Range;

use super::bounds::{BOUND_Z, after_choice, ratio_at_most};
use super::groups::{Counts, Groups, MARGIN, SIGNS};
use super::window::{Rules, Search, Window};

/// The affected lie on both sides if the lesser has the first of these shares of them, or the
/// second and this z-score.
const LESSER_SHARES: [f64; 2] = [0.25, 0.1];
const LESSER_Z: f64 = 3.0;

/// Which samples lie on each side of the controls' middle, and have moved far enough to count.
#[derive(Clone)]
pub struct Sides {
    pub ranks: [Range<usize>; 2],
    /// The least change, if the ranks alone do not show who has made it.
    min_diff: Option<f64>,
}

impl Sides {
    /// Values exactly at the middle count as on the side away from the window.
    #[inline(always)]
    fn of_all(groups: &Groups, window: &Window) -> Self {
        let middle = groups.boundary(usize::from(window[0].at > groups.middle), groups.middle);
        Self {
            ranks: [0..middle, middle..groups.values.len()],
            min_diff: None,
        }
    }

    #[inline(always)]
    fn moved_by(&self, groups: &Groups, min_diff: f64) -> Self {
        if groups.details.is_some() {
            let (ranks, min_diff) = (self.ranks.clone(), Some(min_diff));
            return Self { ranks, min_diff };
        }
        let values = groups.values;
        let low = values.partition_point(|&x| groups.middle - x >= min_diff);
        let high = values.partition_point(|&x| x - groups.middle < min_diff);
        Self {
            ranks: [0..low, high..values.len()],
            min_diff: None,
        }
    }

    #[inline(always)]
    pub fn has_moved(&self, groups: &Groups, side: usize, rank: usize) -> bool {
        (self.min_diff).is_none_or(|least| SIGNS[side] * groups.change(rank) >= least)
    }

    /// One side's ranks below the window and above it. Both have some if it misses the middle.
    #[inline(always)]
    fn stretches(&self, side: usize, [low, high]: &Window) -> [Range<usize>; 2] {
        let Range { start, end } = self.ranks[side];
        [
            start..low.rank.min(end).max(start),
            high.rank.max(start).min(end)..end,
        ]
    }

    /// The samples of one side that are outside the window, and have moved.
    #[inline(always)]
    fn outside(&self, groups: &Groups, side: usize, window: &Window) -> Counts {
        let [low, high] = self.stretches(side, window);
        add(
            self.count(groups, side, low),
            self.count(groups, side, high),
        )
    }

    /// Those of some `ranks` on one side that have moved.
    #[inline(always)]
    pub fn count(&self, groups: &Groups, side: usize, ranks: Range<usize>) -> Counts {
        match self.min_diff {
            None => groups.count(ranks),
            Some(_) => self.one_by_one(groups, side, ranks),
        }
    }

    #[inline(never)]
    fn one_by_one(&self, groups: &Groups, side: usize, ranks: Range<usize>) -> Counts {
        let moved = ranks.filter(|&rank| self.has_moved(groups, side, rank));
        moved
            .map(|rank| groups.count(rank..rank + 1))
            .fold([0.0; 2], add)
    }
}

#[inline(always)]
fn add(a: Counts, b: Counts) -> Counts {
    [a[0] + b[0], a[1] + b[1]]
}

#[derive(Clone)]
pub struct Tally {
    /// The numbers of affected cases below the controls' middle, and above it.
    pub affected: [f64; 2],
    pub is_two_sided: bool,
    pub share: f64,
    /// The bounds at each of `BOUND_Z`. The second may be negative.
    pub lower: [f64; 2],
    /// The number of unaffected cases for each control.
    pub background: f64,
    pub sides: Sides,
    pub window: Window,
}

impl Tally {
    /// Without a `min_diff`, even a case at the controls' very middle can be affected.
    pub fn new(groups: &Groups, rules: Rules, min_diff: Option<f64>) -> Self {
        // Most sites are plain, and get a copy that is compiled without the other cases.
        if groups.details.is_none() && rules == Rules::default() {
            Self::of(
                &Groups {
                    details: None,
                    ..*groups
                },
                Rules::default(),
                min_diff,
            )
        } else {
            Self::of(groups, rules, min_diff)
        }
    }

    #[inline(always)]
    fn of(groups: &Groups, rules: Rules, min_diff: Option<f64>) -> Self {
        let search = Search { groups, rules };
        let [fenced, window] = search.windows();
        let background = search.background(&window);
        let all = Sides::of_all(groups, &window);
        let sides = min_diff.map_or(all.clone(), |least| all.moved_by(groups, least));

        let total = (groups.sizes[1] - background * groups.sizes[0]).max(0.0);
        let excess = |[controls, cases]: Counts| cases - background * controls;
        // A side that is short of cases takes that from the other.
        let below = excess(all.outside(groups, 0, &window)).min(total).max(0.0);
        let moved = [
            sides.outside(groups, 0, &window),
            sides.outside(groups, 1, &window),
        ];
        let affected = [
            excess(moved[0]).min(below),
            excess(moved[1]).min(total - below),
        ];
        let affected = affected.map(|cases| if cases > MARGIN { cases } else { 0.0 });

        let (total, lesser) = (
            affected[0] + affected[1],
            usize::from(affected[1] < affected[0]),
        );
        let noise = (2.0 * background * moved[lesser][0] + 1.0).sqrt();
        let notable = (LESSER_Z * noise)
            .min(LESSER_SHARES[0] * total)
            .max(LESSER_SHARES[1] * total);
        let share = total / groups.sizes[1];
        let lower = lower_bounds(&search, &sides, [&fenced, &window]);
        Self {
            affected,
            is_two_sided: affected[lesser] > notable + MARGIN,
            share,
            lower: lower.map(|bound| bound.min(share)),
            background,
            sides,
            window,
        }
    }

    /// The mean change of one side's cases that are outside the window, and have moved.
    #[inline(always)]
    pub fn mean_change(&self, groups: &Groups, side: usize) -> f64 {
        let (mut count, mut sum) = (0u32, 0.0);
        for ranks in self.sides.stretches(side, &self.window) {
            for &rank in groups.cases_in(ranks) {
                if self.sides.has_moved(groups, side, rank as usize) {
                    count += 1;
                    sum += groups.change(rank as usize);
                }
            }
        }
        // Ties that chance has broken can put cases on a side to which they did not move.
        SIGNS[side] * (SIGNS[side] * sum / f64::from(count)).max(0.0) + 0.0
    }
}

/// Each window bounds the share, if the samples that did not move far enough count as inside it.
#[inline(always)]
fn lower_bounds(search: &Search, sides: &Sides, [fenced, chosen]: [&Window; 2]) -> [f64; 2] {
    let ([n0, n1], none) = (search.groups.sizes, [0.0, -1.0]);
    let outside = [
        surely_outside(search, sides, fenced),
        surely_outside(search, sides, chosen),
    ];
    // No bound is above 0 unless Pearson's chi-squared is above 2, and at most sites it is not.
    let is_notable = |[controls, cases]: Counts| {
        let (excess, both) = (cases * n0 - controls * n1, controls + cases);
        excess * excess.abs() * (n0 + n1) > 2.0 * n0 * n1 * both * (n0 + n1 - both)
    };
    if !(is_notable(outside[0]) | is_notable(outside[1])) {
        return none;
    }
    let [fenced, chosen] = outside.map(|[controls, cases]| [[n0 - controls, n0], [n1 - cases, n1]]);
    let fenced = ratio_at_most(fenced, BOUND_Z);
    let chosen = ratio_at_most(chosen, BOUND_Z.map(after_choice));
    match [0, 1].map(|level| 1.0 - fenced[level].min(chosen[level])) {
        [usual, strict] if usual > 0.0 => [usual, strict.max(-1.0)],
        _ => none,
    }
}

#[inline(always)]
fn surely_outside(search: &Search, sides: &Sides, window: &Window) -> Counts {
    let groups = search.groups;
    let mut counts = add(
        sides.outside(groups, 0, window),
        sides.outside(groups, 1, window),
    );
    if search.rules.slack > 0.0 {
        let wider = [0, 1].map(|side| search.with_slack(side, window[side]));
        counts[1] = (0..2)
            .map(|side| sides.outside(groups, side, &wider)[1])
            .sum();
    }
    counts
}
