//! The window: a range of values that is taken to hold no affected case.
//!
//! Unaffected cases fall in any window as often as controls do. So `P(case in it) / P(control in
//! it)` is at least the share unaffected, and equals it if no affected case reaches the window. A
//! window that is too wide misses affected cases, and one that is too narrow counts chance, above
//! all at the sites that chance has made the best. It is found in three steps:
//!
//! 1. Fence in the controls, and see how many cases are left over on each side.
//! 2. Move each end to about halfway between the controls and those cases.
//! 3. Narrow it for as long as that clearly leaves fewer cases for each control.

use super::groups::{Counts, Groups, MARGIN, SIDES, SIGNS};

/// The fence stands this many of the controls' spreads beyond their middle 80%, which for normal
/// controls is 2 standard deviations from their middle.
const FENCE: f64 = 0.7;
/// The ends go this part of the way to a very few affected cases, and one less this part of the
/// way if all are affected. As in Bayes's rule, the larger class gets more room.
const PART_OF_WAY: f64 = 0.7;
/// A smaller share than this may be chance, and draws no end inside the fence.
const FEW: f64 = 0.2 - MARGIN;
/// Cases this many spreads beyond every control are outside, however far the others lie.
const BEYOND_ALL: f64 = 2.0;
/// A subset this many spreads from the controls' middle stands apart. It hardly reaches into the
/// window, so narrowing its side takes twice the evidence.
const APART: f64 = 4.0;
/// If the furthest fifth of the cases left over are this many times as far out as their median,
/// they are the subset, and the others only a drift beside it.
const DRIFT_RATIO: f64 = 4.0;
/// The shares of the controls that a narrower window may leave out on one side.
const TAILS: [f64; 7] = [0.0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75];
/// No window holds a smaller share of the controls.
const LEAST_COVERAGE: f64 = 0.2;
/// The chi-squared that narrows a window, or `2 ln n` if that is less: few samples offer chance few
/// windows. Anything lower lets noise choose.
const EVIDENCE: f64 = 9.0;
/// Groups that part this cleanly, in chi-squared for each sample, always narrow it.
const CLEAN_PARTING: f64 = 0.6;

/// One end of a window, and the rank at which it parts the samples.
#[derive(Clone, Copy)]
pub struct End {
    pub at: f64,
    pub rank: usize,
}

pub type Window = [End; 2];

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Rules {
    /// How far the adjustment's error may have moved the cases against the controls.
    pub slack: f64,
    /// Whether narrowing must stop at the controls' median.
    pub keeps_middle: bool,
}

pub struct Search<'a> {
    pub groups: &'a Groups<'a>,
    pub rules: Rules,
}

/// What the cases that are left over on one side call for.
#[derive(Clone, Copy)]
struct Plan {
    cases: usize,
    /// The distance of the window's end from the middle.
    reach: f64,
    is_apart: bool,
}

impl Search<'_> {
    /// The window of step 1, which the cases had no part in choosing, and the final one.
    #[inline(always)]
    pub fn windows(&self) -> [Window; 2] {
        let (groups, spread) = (self.groups, self.groups.spread());
        let fenced = self.window([
            groups.quantile(0, 0.1) - FENCE * spread,
            groups.quantile(1, 0.1) + FENCE * spread,
        ]);
        let background = self.background(&fenced);
        let plans = [
            self.plan(0, fenced[0], background, spread),
            self.plan(1, fenced[1], background, spread),
        ];
        if plans[0].cases + plans[1].cases == 0 {
            return [fenced, self.narrowed(fenced, [false; 2])];
        }
        let [(low, below), (high, above)] = [self.halfway(0, &plans), self.halfway(1, &plans)];
        [
            fenced,
            self.narrowed(self.window([low, high]), [below, above]),
        ]
    }

    /// The number of unaffected cases for each control.
    #[inline(always)]
    pub fn background(&self, [low, high]: &Window) -> f64 {
        let ([controls, cases], [n0, n1]) =
            (self.groups.count(low.rank..high.rank), self.groups.sizes);
        (cases / controls).min(n1 / n0)
    }

    /// The end beyond which the adjustment's error cannot have put a case.
    #[inline(always)]
    pub fn with_slack(&self, side: usize, end: End) -> End {
        match self.rules.slack > 0.0 {
            true => self.end(side, end.at + SIGNS[side] * self.rules.slack),
            false => end,
        }
    }

    #[inline(always)]
    fn end(&self, side: usize, at: f64) -> End {
        let rank = self.groups.boundary(side, at);
        End { at, rank }
    }

    #[inline(always)]
    fn window(&self, ends: [f64; 2]) -> Window {
        let ranks = self.groups.boundaries(ends);
        SIDES.map(|side| End {
            at: ends[side],
            rank: ranks[side],
        })
    }

    #[inline(always)]
    fn beyond(&self, side: usize, end: End) -> Counts {
        match side {
            0 => self.groups.count(0..end.rank),
            _ => self.groups.count(end.rank..self.groups.values.len()),
        }
    }

    /// The controls beyond an end, and the cases that surely are.
    #[inline(always)]
    fn surely_beyond(&self, side: usize, end: End) -> Counts {
        let mut counts = self.beyond(side, end);
        if self.rules.slack > 0.0 {
            counts[1] = self.beyond(side, self.with_slack(side, end))[1];
        }
        counts
    }

    #[inline(always)]
    fn plan(&self, side: usize, fence: End, background: f64, spread: f64) -> Plan {
        let groups = self.groups;
        let distance = |x: f64| SIGNS[side] * (x - groups.middle);
        let [controls, cases] = self.beyond(side, fence);
        let left_over = (cases - background * controls + 0.5 + MARGIN) as u32;
        let (cases, fence) = (left_over as usize, distance(fence.at));
        let case = |depth| distance(groups.outermost(groups.cases, side, depth));
        let median = 0.5 * case(cases / 2) + 0.5 * case(cases.saturating_sub(1) / 2);
        let far_fifth = case(cases / 5);
        let beyond_all = distance(groups.outermost(groups.controls, side, 0)) + BEYOND_ALL * spread;

        let share = f64::from(left_over) / (f64::from(left_over) + background * groups.sizes[0]);
        let halfway = median * (PART_OF_WAY + share * (1.0 - 2.0 * PART_OF_WAY));
        let least = if share < FEW { fence } else { 0.0 };
        // Widely scattered cases come closer than halfway. Their far half shows how close, as it is
        // free of unaffected cases: for a normal law this leaves a tenth inside.
        let nearest = median - 1.5 * (far_fifth - median);
        let reach = halfway.max(least).min(nearest.max(fence)).min(beyond_all);
        let (reach, is_apart) = match cases {
            0 => (fence, false),
            _ if far_fifth > DRIFT_RATIO * median => (beyond_all.min(0.5 * far_fifth), true),
            _ => (reach, median > APART * spread),
        };
        Plan {
            cases,
            reach,
            is_apart,
        }
    }

    /// One end after step 2, and whether the cases beyond it stand apart.
    #[inline(always)]
    fn halfway(&self, side: usize, plans: &[Plan; 2]) -> (f64, bool) {
        let (own, other, sign) = (plans[side], plans[1 - side], SIGNS[side]);
        // A side with under half the other's cases is likely chance, unless they are as far out.
        let is_minor = 2 * own.cases < other.cases;
        let reach = own.reach.max(if is_minor { other.reach } else { 0.0 });
        // Without the quartile, controls with two modes could all be outside.
        let at = (sign * self.groups.middle + reach).max(sign * self.groups.quantile(side, 0.25));
        (sign * at, own.is_apart)
    }

    #[inline(always)]
    fn candidate(&self, side: usize, tail: f64) -> End {
        let tail = if self.rules.keeps_middle {
            tail.min(0.5)
        } else {
            tail
        };
        let rank = self.groups.quantile_rank(side, tail);
        End {
            at: self.groups.values[rank],
            rank: self.groups.boundary_at(side, rank),
        }
    }

    /// The controls, and then the cases, beyond each of one side's candidates. The last is spare.
    #[inline(always)]
    fn beyond_candidates(&self, side: usize) -> [Lanes; 2] {
        let mut beyond = [[0.0; TAILS.len() + 1]; 2];
        for (index, &tail) in TAILS.iter().enumerate() {
            [beyond[0][index], beyond[1][index]] =
                self.surely_beyond(side, self.candidate(side, tail));
        }
        beyond
    }

    /// Step 3: moves one end at a time to where the evidence is highest.
    #[inline(always)]
    fn narrowed(&self, mut window: Window, is_apart: [bool; 2]) -> Window {
        let [n0, n1] = self.groups.sizes;
        let enough = (2.0 * (n0 + n1).ln()).min(EVIDENCE);
        let candidates = [self.beyond_candidates(0), self.beyond_candidates(1)];
        loop {
            let gone = [
                self.surely_beyond(0, window[0]),
                self.surely_beyond(1, window[1]),
            ];
            let inside = [n0 - gone[0][0] - gone[1][0], n1 - gone[0][1] - gone[1][1]];
            let clean = CLEAN_PARTING * (inside[0] + inside[1]);
            let needed =
                is_apart.map(|is_apart| clean.min(enough * f64::from(1 + u8::from(is_apart))));
            let scores = [
                evidence(&candidates[0], gone[0], inside, n0, needed[0]),
                evidence(&candidates[1], gone[1], inside, n0, needed[1]),
            ];
            let scores = scores.as_flattened();
            if !scores.iter().fold(false, |any, &score| any | (score > 1.0)) {
                return window;
            }
            let best = scores
                .iter()
                .fold(0.0, |best, &score| if score > best { score } else { best });
            let index = scores
                .iter()
                .take_while(|&&score| score < best * (1.0 - MARGIN))
                .count();
            let (side, tail) = (index / (TAILS.len() + 1), TAILS[index % (TAILS.len() + 1)]);
            window[side] = self.candidate(side, tail);
        }
    }
}

/// A number for each candidate, in a size that suits vector instructions.
type Lanes = [f64; TAILS.len() + 1];

/// Pearson's chi-squared for the samples that would stay in the window and those that would go, if
/// one end moved from having `gone` beyond it to each candidate, as a multiple of what is `needed`.
/// It is 0 for a move that is no use.
#[inline(always)]
fn evidence(
    beyond: &[Lanes; 2],
    gone: Counts,
    [controls, cases]: Counts,
    n0: f64,
    needed: f64,
) -> Lanes {
    let total = controls + cases;
    let (scale, mut scores) = (total / (controls * cases * needed), Lanes::default());
    for (index, score) in scores.iter_mut().enumerate() {
        let (lost_controls, lost_cases) = (beyond[0][index] - gone[0], beyond[1][index] - gone[1]);
        // The control at the new end is inside only because the end was put there.
        let lost = lost_controls + 0.5 + lost_cases;
        let surplus = lost_cases * total - lost * cases;
        let is_wide = controls - lost_controls > (LEAST_COVERAGE + MARGIN) * n0;
        let is_inner = (lost_controls > -MARGIN) & (lost_cases > 0.0);
        let found = scale * surplus * surplus / (lost * (total - lost));
        *score = if is_wide & is_inner & (surplus > 0.0) {
            found
        } else {
            0.0
        };
    }
    scores
}
