//! Each sample's chance of being a case under a tilt, by the logistic approximation of Hajek
//! (1964), which is exact for pairs.

use statrs::function::factorial::ln_binomial;

use super::deck::{Deck, Group, Stratum, Sums, add};
use crate::numeric::simd::Simd;
use crate::numeric::single::{Part, Row, Singles};

/// Keeps every chance well above the step of the random fractions.
const LARGEST_ODDS: f32 = 60_000.0;

pub struct Chances<'a, S: Simd> {
    part: Part<S>,
    deck: &'a Deck,
    /// Of each group of tied samples.
    odds: Vec<Singles<S>>,
    /// Each stratum's factor on the odds, which gives it the right number of cases.
    levels: Vec<Singles<S>>,
    pub means: Sums<S>,
    /// The sum of the labels' variances.
    pub variety: Singles<S>,
}

impl<'a, S: Simd> Chances<'a, S> {
    #[inline(always)]
    pub fn new(part: Part<S>, deck: &'a Deck) -> Self {
        let (zero, mut levels) = (part.splat(0.0), Vec::with_capacity(deck.strata.len()));
        for Stratum { size, cases, .. } in &deck.strata {
            levels.push(part.splat(*cases as f32 / (size - cases) as f32));
        }
        Self {
            part,
            deck,
            odds: vec![zero; deck.groups.len()],
            levels,
            means: [zero; 3],
            variety: zero,
        }
    }

    #[inline(always)]
    pub fn tilt(&mut self, [x, y, z]: Sums<S>) {
        let zero = self.part.splat(0.0);
        let (mut means, mut variety) = ([zero; 3], zero);
        for (stratum, level) in self.deck.strata.iter().zip(&mut self.levels) {
            let groups = &self.deck.groups[stratum.groups.clone()];
            let odds = &mut self.odds[stratum.groups.clone()];
            let stretch = stratum.size as f32 / (stratum.size - 1) as f32;
            for (
                odds,
                &Group {
                    scores: [a, b, c], ..
                },
            ) in odds.iter_mut().zip(groups)
            {
                *odds = (stretch * (x * a + y * b + z * c)).clamp(-30.0, 30.0).exp();
            }
            if stratum.size > 2 {
                *level = fit_level(odds, groups, stratum.cases as f32, *level);
            }
            for (odds, group) in odds.iter_mut().zip(groups) {
                *odds = *odds * *level;
                let chance = *odds / (1.0 + *odds);
                let cases = chance * group.size as f32;
                variety = variety + cases * (1.0 - chance);
                add(&mut means, cases, group.scores);
            }
        }
        (self.means, self.variety) = (means, variety);
    }

    /// The divergence from the null: the share of its entropy that each stratum's labels have
    /// lost, times the entropy of its labellings.
    #[inline(always)]
    pub fn divergences(&self) -> Singles<S> {
        let zero = self.part.splat(0.0);
        let (mut divergences, mut latest) = (zero, (0, 0, zero, 0.0));
        for &Stratum {
            ref groups,
            size,
            ref cases,
        } in &self.deck.strata
        {
            if (latest.0, latest.1) != (size, *cases) {
                let of_label = entropy(zero.constant(*cases as f32 / (size - cases) as f32));
                let of_labellings = ln_binomial(size as u64, *cases as u64) as f32;
                latest = (size, *cases, size as f32 * of_label, of_labellings);
            }
            let mut left = zero;
            for group in groups.clone() {
                left = left + entropy(self.odds[group]) * self.deck.groups[group].size as f32;
            }
            divergences = divergences + (1.0 - left / latest.2) * latest.3;
        }
        divergences
    }

    /// Each sample's odds over those that it would have anyway, when the cases still needed are
    /// as many as expected.
    #[inline(always)]
    pub fn store_for_dealing(&self, rows: &mut [Row]) {
        let (zero, mut rows) = (self.part.splat(0.0), rows.iter_mut().rev());
        for stratum in self.deck.strata.iter().rev() {
            let (mut cases, mut controls) = (zero, zero);
            for group in stratum.groups.clone().rev() {
                let (odds, size) = (self.odds[group], self.deck.groups[group].size);
                let as_control = 1.0 / (1.0 + odds);
                if group + 1 == stratum.groups.end {
                    (cases, controls) = (odds * as_control * size as f32, as_control * size as f32);
                    continue;
                }
                for row in rows.by_ref().take(size as usize) {
                    (cases, controls) = (cases + odds * as_control, controls + as_control);
                    let own = (odds * controls / cases).clamp(1.0 / LARGEST_ODDS, LARGEST_ODDS);
                    self.part.store(own, row);
                }
            }
        }
    }
}

/// Newton's method for the log of the `level` at which a stratum expects so many `cases`.
#[inline(always)]
fn fit_level<S: Simd>(
    odds: &[Singles<S>],
    groups: &[Group],
    cases: f32,
    mut level: Singles<S>,
) -> Singles<S> {
    // Each lane stops by itself, so that it does not matter how many share a vector.
    let (zero, mut moving) = (level.constant(0.0), level.constant(1.0));
    for _ in 0..8 {
        let (mut lacking, mut variance) = (level.constant(cases), level.constant(0.1));
        for (&odds, group) in odds.iter().zip(groups) {
            let as_control = 1.0 / (1.0 + odds * level);
            let cases = (1.0 - as_control) * group.size as f32;
            (lacking, variance) = (lacking - cases, variance + as_control * cases);
        }
        let step = moving * (lacking / variance).clamp(-2.0, 2.0);
        level = (level * step.exp()).clamp(1e-13, 1e13);
        moving = (step * step).select_below(level.constant(0.25), zero, moving);
        if moving.largest() == 0.0 {
            break;
        }
    }
    level
}

/// Of a label with these `odds`.
#[inline(always)]
fn entropy<S: Simd>(odds: Singles<S>) -> Singles<S> {
    (1.0 + odds).ln() - odds / (1.0 + odds) * odds.ln()
}
