//! How many cases are affected, by how much, and which, apart from any test's likelihood.
//!
//! The share is the smallest `s` for which the cases' law is `(1 - s) F + s G`, where `F` is the
//! controls' (Patra and Sen 2016, JRSS B 78, 869-893). `window.rs` finds a range of values that is
//! free of `G`, `tally.rs` counts the cases outside it, and `probability.rs` names them.

mod bounds;
mod groups;
mod probability;
mod strata;
mod tally;
mod window;

use std::ops::Range;

use super::values::Ranked;
use bounds::BOUND_Z;
pub use bounds::selected_lower;
use groups::{Counter, Groups, MARGIN, Sorter};
use probability::Namer;
use strata::Strata;
use tally::Tally;
use window::Rules;

/// Adjusted cases count as surely beyond a value once they pass it by this many standard errors of
/// the adjustment, which could have moved them all.
const SLACK_ERRORS: f64 = 1.5;

/// The observed samples of one site, without the covariates' part.
#[derive(Clone, Copy)]
pub struct Values<'a> {
    /// The values in which unaffected cases are like controls.
    pub compared: &'a Ranked,
    /// The values that say how far a sample moved: in the data's unit, with no tie broken and no
    /// read left out. Mostly they are the very same slice.
    pub measured: &'a [f64],
    pub is_case: &'a [bool],
    pub strata: &'a [Range<usize>],
    /// The error in the groups' difference that comes from estimating the covariates' slopes.
    pub confounding_se: f64,
    /// It gives the direction if the affected do not.
    pub mean_diff: f64,
    /// Gives tied samples the mean of their results, where only chance has ordered them.
    pub even_out: &'a dyn Fn(&mut [f64]),
}

impl Values<'_> {
    fn is_as_measured(&self) -> bool {
        let compared = &self.compared.values[..];
        std::ptr::eq(compared, self.measured) || compared == self.measured
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Direction {
    Up,
    Down,
    Both,
}

impl Direction {
    pub fn name(self) -> &'static str {
        match self {
            Self::Up => "up",
            Self::Down => "down",
            Self::Both => "both",
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Share {
    pub estimate: f64,
    /// A lower 95% confidence bound.
    pub lower: f64,
    /// How far that falls for each unit that is added to its z-score; see [`selected_lower`].
    pub lower_fall: f64,
    pub direction: Direction,
    /// The mean change of the affected, on the side that has more of them. NaN if there are none.
    pub affected_diff: f64,
}

impl Share {
    fn new(groups: &Groups, tally: &Tally, mean_diff: f64) -> Self {
        let lead = tally.affected[1] - tally.affected[0];
        let is_up = if lead.abs() > MARGIN {
            lead > 0.0
        } else {
            mean_diff >= 0.0
        };
        let side = usize::from(is_up);
        Self {
            estimate: tally.share,
            lower: tally.lower[0],
            lower_fall: (tally.lower[0] - tally.lower[1]) / (BOUND_Z[1] - BOUND_Z[0]),
            direction: match tally.is_two_sided {
                true => Direction::Both,
                false => [Direction::Down, Direction::Up][side],
            },
            affected_diff: match tally.share > 0.0 {
                true => tally.mean_change(groups, side),
                false => f64::NAN,
            },
        }
    }
}

/// Buffers that serve site after site.
#[derive(Default)]
pub struct Estimator {
    counter: Counter,
    sorters: [Sorter; 2],
    strata: Strata,
    namer: Namer,
}

impl Estimator {
    /// A case counts only if it lies `min_diff` from the middle of its stratum's controls.
    ///
    /// `probabilities`, if given, has an entry for each of the site's values, and receives each
    /// case's probability of being affected. Their mean is the share, but those of cases below the
    /// controls have a minus sign.
    pub fn estimate(
        &mut self,
        site: &Values,
        min_diff: f64,
        probabilities: Option<&mut [f64]>,
    ) -> Option<Share> {
        if site.mean_diff.is_nan() {
            return None;
        }
        let rules = Rules {
            slack: SLACK_ERRORS * site.confounding_se,
            keeps_middle: false,
        };
        let (strata, [sorter, spare]) = (&mut self.strata, &mut self.sorters);
        let tallied = move |groups| {
            let tally = Tally::new(&groups, rules, (min_diff > 0.0).then_some(min_diff));
            (groups, tally)
        };
        let (groups, tally) = if site.strata.len() == 1 && site.is_as_measured() {
            tallied(self.counter.plain(site.compared, site.is_case))
        } else {
            strata.load(site);
            if strata.are_pairs() {
                // A case that equals its own control has not moved.
                let min_diff = min_diff.max(f64::MIN_POSITIVE);
                compare_pairs(
                    strata,
                    &site.compared.values,
                    rules,
                    min_diff,
                    [sorter, spare],
                )
            } else if site.strata.len() == 1 {
                tallied(strata.balance(&site.compared.values, sorter))
            } else {
                tallied(strata.align(sorter))
            }
        };
        if let Some(all) = probabilities {
            self.namer.name(&groups, &tally, site.even_out, all);
        }
        Some(Share::new(&groups, &tally, site.mean_diff))
    }
}

/// Differences within pairs see past the patients' own levels, but only on one side. They and the
/// values themselves each show a share that must be affected, so the larger holds.
fn compare_pairs<'a>(
    pairs: &mut Strata,
    values: &[f64],
    rules: Rules,
    min_diff: f64,
    [first, second]: [&'a mut Sorter; 2],
) -> (Groups<'a>, Tally) {
    let (levels, differences) = (pairs.balance(values, first), pairs.mirror(second));
    let across = Tally::new(&levels, rules, Some(min_diff));
    // A window without 0 might hold only the mirror images of affected cases.
    let keeps_middle = true;
    let within = Tally::new(
        &differences,
        Rules {
            keeps_middle,
            ..rules
        },
        Some(min_diff),
    );
    // The adjustment's error could turn every sign at once.
    let by_signs = match rules.slack > 0.0 {
        true => [-1.0; 2],
        false => pairs.bounds_by_signs(min_diff),
    };
    let best = [0, 1].map(|z| across.lower[z].max(within.lower[z]).max(by_signs[z]));
    let (groups, tally) = match within.share > across.share + MARGIN {
        true => (differences, within),
        false => (levels, across),
    };
    let lower = best.map(|bound| bound.min(tally.share));
    (groups, Tally { lower, ..tally })
}
