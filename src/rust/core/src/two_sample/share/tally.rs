//! The affected cases: those outside the window that moved far enough, less the unaffected cases
//! that the controls there lead one to expect.

use std::ops::Range;

use super::bounds::{BOUND_Z, after_choice, ratio_at_most};
use super::groups::{Group, Groups, MARGIN, SIDES, SIGNS};
use super::window::{Rules, Search, Window};

/// The affected lie on both sides if the lesser has the first of these shares of them, or the
/// second and this z-score.
const LESSER_SHARES: [f64; 2] = [0.25, 0.1];
const LESSER_Z: f64 = 3.0;

/// The pairs are of the cases below the controls' middle, and of those above it.
#[derive(Debug, Clone, Copy)]
pub struct Tally {
    pub affected: [f64; 2],
    pub mean_change: [f64; 2],
    pub is_two_sided: bool,
    pub share: f64,
    /// The bounds at each of `BOUND_Z`. The second may be negative.
    pub lower: [f64; 2],
    /// The number of unaffected cases for each control.
    pub background: f64,
    /// Whether values exactly at the middle count as below it, which the window then lies above.
    pub middle_is_below: bool,
}

/// The samples outside a window on one side of the controls' middle.
#[derive(Clone, Copy, Default)]
struct Outside {
    /// The controls' weight and the number of cases.
    all: [f64; 2],
    /// The same for those that moved far enough, and the sum of the cases' changes.
    moved: [f64; 2],
    change: f64,
}

impl Tally {
    #[inline]
    pub fn new(groups: &Groups, rules: Rules, min_diff: f64) -> Self {
        let search = Search { groups, rules };
        let [fenced, window] = search.windows();
        let background = search.background(&window);
        let mut tally = Self {
            affected: [0.0; 2],
            mean_change: [f64::NAN; 2],
            is_two_sided: false,
            share: 0.0,
            lower: [0.0, -1.0],
            background,
            middle_is_below: window[0].at > groups.middle,
        };
        let total = groups.sizes[1] - background * groups.sizes[0];
        if total < MARGIN {
            return tally;
        }

        let found = outside(groups, &window, min_diff);
        let excess = |[controls, cases]: [f64; 2]| cases - background * controls;
        // A side that is short of cases takes that from the other.
        let below = excess(found[0].all).clamp(0.0, total);
        for (side, most) in [below, total - below].into_iter().enumerate() {
            let affected = excess(found[side].moved).min(most);
            tally.affected[side] = if affected > MARGIN { affected } else { 0.0 };
            tally.mean_change[side] = found[side].change / found[side].moved[1];
        }
        let total = tally.affected[0] + tally.affected[1];
        tally.share = total / groups.sizes[1];
        tally.is_two_sided = SIDES.iter().all(|&side| {
            let noise = (2.0 * background * found[side].moved[0] + 1.0).sqrt();
            let [most, least] = LESSER_SHARES.map(|share| share * total);
            tally.affected[side] > (LESSER_Z * noise).clamp(least, most) + MARGIN
        });
        tally.lower = lower_bounds(&search, [fenced, window], min_diff);
        tally.lower = tally.lower.map(|bound| bound.min(tally.share));
        tally
    }
}

/// Each window bounds the share, if the samples that did not move far enough count as inside it.
#[inline(always)]
fn lower_bounds(search: &Search, windows: [Window; 2], min_diff: f64) -> [f64; 2] {
    let [n0, n1] = search.groups.sizes;
    let inside = |[low, high]: Window| {
        let sure = [search.with_slack(0, low), search.with_slack(1, high)];
        let [below, above] = outside(search.groups, &sure, min_diff).map(|side| side.moved);
        [
            [n0 - below[0] - above[0], n0],
            [n1 - below[1] - above[1], n1],
        ]
    };
    let [fenced, chosen] = windows.map(inside);
    let bound = |z: f64| 1.0 - ratio_at_most(fenced, z).min(ratio_at_most(chosen, after_choice(z)));
    match bound(BOUND_Z[0]) {
        usual if usual > 0.0 => [usual, bound(BOUND_Z[1]).max(-1.0)],
        _ => [0.0, -1.0],
    }
}

fn outside(groups: &Groups, [low, high]: &Window, min_diff: f64) -> [Outside; 2] {
    // The ranks outside on each side. A window that misses the middle leaves two stretches on one.
    let stretches = |group: &Group, below: usize, above: usize| -> [[Range<usize>; 2]; 2] {
        let (count, top) = (group.len(), group.len() - above);
        if low.at > groups.middle {
            let middle = (count - group.beyond(1, groups.middle)).min(below);
            [[0..middle, 0..0], [middle..below, top..count]]
        } else if high.at < groups.middle {
            let middle = group.beyond(0, groups.middle).max(top);
            [[0..below, top..middle], [middle..count, 0..0]]
        } else {
            [[0..below, 0..0], [top..count, 0..0]]
        }
    };
    let (controls, cases) = (&groups.controls, &groups.cases);
    let mut found = [Outside::default(); 2];
    let of_controls = stretches(controls, low.controls, high.controls);
    for (side, of_cases) in stretches(cases, low.cases, high.cases)
        .into_iter()
        .enumerate()
    {
        let (found, has_moved) = (&mut found[side], |change| SIGNS[side] * change >= min_diff);
        for ranks in of_controls[side].clone() {
            found.all[0] += groups.weight(ranks.clone());
            for rank in ranks.filter(|&rank| has_moved(groups.change(controls, rank))) {
                found.moved[0] += groups.weight(rank..rank + 1);
            }
        }
        for ranks in of_cases {
            found.all[1] += ranks.len() as f64;
            let changes = ranks.map(|rank| groups.change(cases, rank));
            for change in changes.filter(|&change| has_moved(change)) {
                found.moved[1] += 1.0;
                found.change += change;
            }
        }
    }
    found
}
