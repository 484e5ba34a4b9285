//! Cases and weighted controls in one rising order, on a scale on which they can be compared.
//!
//! Running counts along that order give the samples in any range of values from its two ranks.

use std::ops::Range;

use crate::two_sample::Ranked;

/// A normal law's interquartile range, in standard deviations.
const NORMAL_IQR: f64 = 1.349;
/// Keeps the rounding of weights from deciding where a sum reaches a limit exactly.
pub const MARGIN: f64 = 1e-9;

/// Indexes the pairs of things that have a lower and an upper one.
pub const SIDES: [usize; 2] = [0, 1];
/// Turns a difference on each side into a distance.
pub const SIGNS: [f64; 2] = [-1.0, 1.0];

/// The weight of some controls, and a number of cases.
pub type Counts = [f64; 2];

#[derive(Clone, Copy)]
pub struct Groups<'a> {
    pub values: &'a [f64],
    /// The ranks of the controls, and of the cases.
    pub controls: &'a [u32],
    pub cases: &'a [u32],
    /// Where the sample of each rank is among the site's values.
    pub positions: &'a [u32],
    /// The controls' median.
    pub middle: f64,
    /// The controls' total weight is the number of equal controls that would be as informative.
    pub sizes: Counts,
    /// For each rank, and last for all.
    pub cases_before: &'a [u32],
    /// Absent if each control counts once, and the values are in the data's unit.
    pub details: Option<Details<'a>>,
}

#[derive(Clone, Copy)]
pub struct Details<'a> {
    /// The weight of the controls before each one, and last that of all.
    weight_before: &'a [f64],
    /// How far the sample of each rank has moved, in the data's unit.
    changes: &'a [f64],
}

impl<'a> Groups<'a> {
    /// The samples of some `ranks`.
    #[inline(always)]
    pub fn count(&self, ranks: Range<usize>) -> Counts {
        let cases = [self.cases_before[ranks.start], self.cases_before[ranks.end]];
        let controls = [ranks.start as u32 - cases[0], ranks.end as u32 - cases[1]];
        let weight = match self.details {
            Some(Details { weight_before, .. }) => {
                weight_before[controls[1] as usize] - weight_before[controls[0] as usize]
            }
            None => f64::from(controls[1] - controls[0]),
        };
        [weight, f64::from(cases[1] - cases[0])]
    }

    /// The ranks of the cases among some `ranks`.
    #[inline(always)]
    pub fn cases_in(&self, ranks: Range<usize>) -> &'a [u32] {
        &self.cases[self.cases_before[ranks.start] as usize..self.cases_before[ranks.end] as usize]
    }

    /// The rank at which the values strictly below `end` stop, or those strictly above it start.
    #[inline(always)]
    pub fn boundary(&self, side: usize, end: f64) -> usize {
        match side {
            0 => self.values.partition_point(|&x| x < end),
            _ => self.values.partition_point(|&x| x <= end),
        }
    }

    /// Both sides' boundaries. In step, each search runs while the other waits for its memory.
    #[inline(always)]
    pub fn boundaries(&self, [low, high]: [f64; 2]) -> [usize; 2] {
        let (values, mut size, mut below) = (self.values, self.values.len(), [0; 2]);
        while size > 1 {
            let half = size / 2;
            below[0] += half * usize::from(values[below[0] + half] < low);
            below[1] += half * usize::from(values[below[1] + half] <= high);
            size -= half;
        }
        [
            below[0] + usize::from(values[below[0]] < low),
            below[1] + usize::from(values[below[1]] <= high),
        ]
    }

    /// The boundary at the value of a `rank`, which needs no search unless it is tied.
    #[inline(always)]
    pub fn boundary_at(&self, side: usize, rank: usize) -> usize {
        let (value, next) = (self.values[rank], [rank.wrapping_sub(1), rank + 1][side]);
        match self.values.get(next) == Some(&value) {
            true => self.boundary(side, value),
            false => rank + side,
        }
    }

    /// The value of the member of a `group` that has `depth` others beyond it.
    #[inline(always)]
    pub fn outermost(&self, group: &[u32], side: usize, depth: usize) -> f64 {
        self.values[group[[depth, group.len() - 1 - depth][side]] as usize]
    }

    /// The rank of the innermost control with at most the share `tail` of the weight beyond it.
    #[inline(always)]
    pub fn quantile_rank(&self, side: usize, tail: f64) -> usize {
        let outside = (tail + MARGIN) * self.sizes[0];
        let index = match self.details {
            Some(details) => details.quantile(side, outside),
            None if side == 0 => outside as u32 as usize,
            None => self.controls.len() - 1 - outside as u32 as usize,
        };
        self.controls[index] as usize
    }

    #[inline(always)]
    pub fn quantile(&self, side: usize, tail: f64) -> f64 {
        self.values[self.quantile_rank(side, tail)]
    }

    /// The controls' standard deviation, as their quartiles tell it.
    #[inline(always)]
    pub fn spread(&self) -> f64 {
        (self.quantile(1, 0.25) - self.quantile(0, 0.25)) * NORMAL_IQR.recip()
    }

    /// How far the sample of this `rank` has moved in the data's unit.
    #[inline(always)]
    pub fn change(&self, rank: usize) -> f64 {
        match self.details {
            Some(details) => details.changes[rank],
            None => self.values[rank] - self.middle,
        }
    }
}

impl Details<'_> {
    fn quantile(&self, side: usize, outside: f64) -> usize {
        let before = self.weight_before;
        let inside = before[before.len() - 1] - outside;
        match side {
            0 => before.partition_point(|&weight| weight <= outside) - 1,
            _ => before.partition_point(|&weight| weight < inside) - 1,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Role {
    Control { weight: f64 },
    Case { position: u32 },
}

/// Room for the running counts of site after site.
#[derive(Default)]
pub struct Counter {
    ranks: [Vec<u32>; 2],
    cases_before: Vec<u32>,
}

impl Counter {
    /// The groups of values that are in the data's unit, and of equal weight.
    #[inline(always)]
    pub fn plain<'a>(&'a mut self, values: &'a Ranked, is_case: &[bool]) -> Groups<'a> {
        self.groups(values, is_case, &values.order, None)
    }

    #[inline(always)]
    fn groups<'a>(
        &'a mut self,
        ranked: &'a Ranked,
        is_case: &[bool],
        positions: &'a [u32],
        details: Option<Details<'a>>,
    ) -> Groups<'a> {
        let count = is_case.len();
        self.cases_before.resize(count + 1, 0);
        let [controls, cases] = self.ranks.each_mut().map(|ranks| {
            ranks.resize(count, 0);
            &mut ranks[..count]
        });
        let (order, after) = (&ranked.order[..count], &mut self.cases_before[1..count + 1]);
        let mut found = 0;
        // Writing to both groups avoids a branch that the labels would defeat.
        for rank in 0..count {
            (controls[rank - found], cases[found]) = (rank as u32, rank as u32);
            found += usize::from(is_case.get(order[rank] as usize) == Some(&true));
            after[rank] = found as u32;
        }
        let (controls, cases) = (&controls[..count - found], &cases[..found]);
        let mut groups = Groups {
            values: &ranked.sorted[..count],
            controls,
            cases,
            positions,
            middle: 0.0,
            sizes: [0.0; 2],
            cases_before: &self.cases_before[..count + 1],
            details,
        };
        groups.sizes = groups.count(0..count);
        groups.middle = 0.5 * groups.quantile(0, 0.5) + 0.5 * groups.quantile(1, 0.5);
        groups
    }
}

/// Room for samples that have weights or changes of their own, and are yet to be sorted.
#[derive(Default)]
pub struct Sorter {
    counter: Counter,
    ranked: Ranked,
    added: Vec<(Role, f64, f64)>,
    is_case: Vec<bool>,
    positions: Vec<u32>,
    weight_before: Vec<f64>,
    changes: Vec<f64>,
}

impl Sorter {
    pub fn add(&mut self, role: Role, value: f64, change: f64) {
        (self.added).push((role, value.clamp(f64::MIN, f64::MAX), change));
    }

    /// Takes the samples that were added, and scales their weights to add up to `total_weight`.
    pub fn sort(&mut self, total_weight: f64) -> Groups<'_> {
        self.ranked.values.clear();
        (self.ranked.values).extend(self.added.iter().map(|sample| sample.1));
        self.ranked.sort();
        self.is_case.clear();
        let is_case = |sample: &(Role, _, _)| matches!(sample.0, Role::Case { .. });
        self.is_case.extend(self.added.iter().map(is_case));
        self.positions.clear();
        self.changes.clear();
        self.weight_before.clear();
        self.weight_before.push(0.0);
        let mut total = 0.0;
        for &index in self.ranked.order.iter() {
            let (role, _, change) = self.added[index as usize];
            self.changes.push(change);
            self.positions.push(match role {
                Role::Case { position } => position,
                Role::Control { weight } => {
                    total += weight;
                    self.weight_before.push(total);
                    u32::MAX
                }
            });
        }
        self.added.clear();
        let scale = total_weight / total;
        self.weight_before.iter_mut().for_each(|sum| *sum *= scale);
        let details = Details {
            weight_before: &self.weight_before,
            changes: &self.changes,
        };
        (self.counter).groups(&self.ranked, &self.is_case, &self.positions, Some(details))
    }
}
