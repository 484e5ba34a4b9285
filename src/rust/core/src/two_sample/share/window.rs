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

use super::groups::{Groups, MARGIN, SIDES, SIGNS};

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
/// window, so narrowing takes twice the evidence.
const APART: f64 = 4.0;
/// The shares of the controls that a narrower window may leave out on one side.
const TAILS: [f64; 7] = [0.0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75];
/// No window holds a smaller share of the controls.
const LEAST_COVERAGE: f64 = 0.2;
/// The chi-squared that narrows a window, or `2 ln n` if that is less: few samples offer chance few
/// windows. Anything lower lets noise choose.
const EVIDENCE: f64 = 9.0;
/// Groups that part this cleanly, in chi-squared for each sample, always narrow it.
const CLEAN_PARTING: f64 = 0.6;

/// One end of a window, with the numbers of samples that lie beyond it.
#[derive(Clone, Copy, Default)]
pub struct End {
    pub at: f64,
    pub controls: usize,
    pub cases: usize,
}

pub type Window = [End; 2];

#[derive(Clone, Copy)]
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

impl Search<'_> {
    /// The window of step 1, which the cases had no part in choosing, and the final one.
    #[inline]
    pub fn windows(&self) -> [Window; 2] {
        let spread = self.groups.spread();
        let fence = |side| self.groups.quantile(side, 0.1) + SIGNS[side] * FENCE * spread;
        let fenced = [self.end(0, fence(0)), self.end(1, fence(1))];
        let (halfway, is_apart) = self.halfway(&fenced, spread);
        let samples = self.groups.sizes[0] + self.groups.sizes[1];
        let evidence = (2.0 * samples.ln()).min(EVIDENCE) * if is_apart { 2.0 } else { 1.0 };
        [fenced, self.narrowed(halfway, evidence)]
    }

    /// The number of unaffected cases for each control.
    #[inline(always)]
    pub fn background(&self, window: &Window) -> f64 {
        let ([controls, cases], [n0, n1]) = (self.inside(window), self.groups.sizes);
        (cases / controls).min(n1 / n0)
    }

    /// The same, but a case is outside only if the adjustment's error cannot have put it there.
    #[inline(always)]
    pub fn with_slack(&self, side: usize, mut end: End) -> End {
        if self.rules.slack > 0.0 {
            let further = end.at + SIGNS[side] * self.rules.slack;
            end.cases = self.groups.cases.beyond(side, further);
        }
        end
    }

    #[inline(always)]
    fn end(&self, side: usize, at: f64) -> End {
        End {
            at,
            controls: self.groups.controls.beyond(side, at),
            cases: self.groups.cases.beyond(side, at),
        }
    }

    /// The controls' weight and the number of cases beyond one end.
    #[inline(always)]
    fn outside(&self, side: usize, end: &End) -> [f64; 2] {
        let first = [0, self.groups.controls.len() - end.controls][side];
        let controls = self.groups.weight(first..first + end.controls);
        [controls, f64::from(end.cases as u32)]
    }

    #[inline(always)]
    fn inside(&self, [low, high]: &Window) -> [f64; 2] {
        let (low, high, [n0, n1]) = (
            self.outside(0, low),
            self.outside(1, high),
            self.groups.sizes,
        );
        [n0 - low[0] - high[0], n1 - low[1] - high[1]]
    }

    /// Step 2. It also says whether the affected stand apart.
    #[inline(always)]
    fn halfway(&self, fenced: &Window, spread: f64) -> (Window, bool) {
        let (groups, background) = (self.groups, self.background(fenced));
        let left_over = SIDES.map(|side| {
            let [controls, cases] = self.outside(side, &fenced[side]);
            (cases - background * controls + 0.5 + MARGIN) as u32 as usize
        });
        if left_over == [0, 0] {
            return (*fenced, false);
        }
        let plan = |side: usize| {
            let distance = |x: f64| SIGNS[side] * (x - groups.middle);
            let (count, fence) = (left_over[side], distance(fenced[side].at));
            if count == 0 {
                return (fence, 0.0);
            }
            let case = |depth| distance(groups.cases.outermost(side, depth));
            let median = 0.5 * case(count / 2) + 0.5 * case((count - 1) / 2);
            let share = count as f64 / (count as f64 + background * groups.sizes[0]);
            let halfway = median * (PART_OF_WAY + share * (1.0 - 2.0 * PART_OF_WAY));
            // Widely scattered cases come closer than halfway. Their far half shows how close, as
            // it is free of unaffected cases: for a normal law this leaves a tenth inside.
            let nearest = median - 1.5 * (case(count / 5) - median);
            let beyond_all = distance(groups.controls.outermost(side, 0)) + BEYOND_ALL * spread;
            let least = if share < FEW { fence } else { 0.0 };
            let reach = halfway.max(least).min(nearest.max(fence));
            (reach.min(beyond_all), median)
        };
        let plans = [plan(0), plan(1)];
        // A side with under half the other's cases is likely chance, unless they are as far out.
        let is_minor = |side: usize| 2 * left_over[side] < left_over[1 - side];
        let end = |side: usize| {
            let reach = plans[side]
                .0
                .max(plans[side ^ usize::from(is_minor(side))].0);
            // Controls with two modes could otherwise all be outside.
            let quartile = groups.quantile(side, 0.25);
            let at = groups.middle + SIGNS[side] * reach;
            self.end(side, [at.min(quartile), at.max(quartile)][side])
        };
        let is_apart = |side: usize| !is_minor(side) && plans[side].1 > APART * spread;
        ([end(0), end(1)], is_apart(0) || is_apart(1))
    }

    /// Step 3: moves one end at a time to where Pearson's chi-squared, for the samples that stay
    /// and those that go, is highest.
    #[inline(always)]
    fn narrowed(&self, mut window: Window, evidence: f64) -> Window {
        let deepest = if self.rules.keeps_middle { 0.5 } else { 1.0 };
        let mut candidates = [[(0.0, [0.0; 2]); TAILS.len()]; 2];
        for side in SIDES {
            for (candidate, tail) in candidates[side].iter_mut().zip(TAILS) {
                let end = self.end(side, self.groups.quantile(side, tail.min(deepest)));
                *candidate = (end.at, self.outside(side, &self.with_slack(side, end)));
            }
        }
        loop {
            let sure = [self.with_slack(0, window[0]), self.with_slack(1, window[1])];
            let [controls, cases] = self.inside(&sure);
            let total = controls + cases;
            let needed = evidence.min(CLEAN_PARTING * total);
            let mut best = (needed * controls * cases / total, None);
            for side in SIDES {
                let gone = self.outside(side, &sure[side]);
                for &(at, outside) in &candidates[side] {
                    let kept_controls = controls + gone[0] - outside[0];
                    let kept_cases = cases + gone[1] - outside[1];
                    // The control at the new end is inside only because the end was put there.
                    let kept = kept_controls - 0.5 + kept_cases;
                    let deficit = kept * cases - kept_cases * total;
                    let is_better = deficit * deficit.abs() > best.0 * kept * (total - kept);
                    let is_inner = (outside[0] >= gone[0]) & (outside[1] > gone[1]);
                    let is_wide = kept_controls > (LEAST_COVERAGE + MARGIN) * self.groups.sizes[0];
                    if is_better & is_inner & is_wide {
                        let found = deficit * deficit / (kept * (total - kept));
                        best = (found * (1.0 + MARGIN), Some((side, at)));
                    }
                }
            }
            match best.1 {
                Some((side, at)) => window[side] = self.end(side, at),
                None => return window,
            }
        }
    }
}
