//! Cases and weighted controls in rising order, on a scale on which they can be compared.

use std::ops::Range;

use crate::two_sample::{Order, Ranked};

/// A normal law's interquartile range, in standard deviations.
const NORMAL_IQR: f64 = 1.349;
/// Keeps the rounding of weights from deciding where a sum reaches a limit exactly.
pub const MARGIN: f64 = 1e-9;

/// Indexes the pairs of things that have a lower and an upper one.
pub const SIDES: [usize; 2] = [0, 1];
/// Turns a difference on each side into a distance.
pub const SIGNS: [f64; 2] = [-1.0, 1.0];

#[derive(Clone, Copy)]
pub struct Group<'a> {
    pub values: &'a [f64],
    /// How far each sample has moved in the data's unit, if its value does not say so.
    pub changes: Option<&'a [f64]>,
}

impl Group<'_> {
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// How many values lie strictly beyond `end`.
    #[inline(always)]
    pub fn beyond(&self, side: usize, end: f64) -> usize {
        match side {
            0 => self.values.partition_point(|&x| x < end),
            _ => self.len() - self.values.partition_point(|&x| x <= end),
        }
    }

    /// The rank of the value that has `depth` others beyond it.
    #[inline(always)]
    pub fn rank(&self, side: usize, depth: usize) -> usize {
        [depth, self.len() - 1 - depth][side]
    }

    #[inline(always)]
    pub fn outermost(&self, side: usize, depth: usize) -> f64 {
        self.values[self.rank(side, depth)]
    }
}

pub struct Groups<'a> {
    pub controls: Group<'a>,
    pub cases: Group<'a>,
    /// Where each case is among the site's values.
    pub positions: &'a [u32],
    /// The controls' median.
    pub middle: f64,
    /// The controls' total weight, and the number of cases. That weight is the number of equal
    /// controls that would be as informative.
    pub sizes: [f64; 2],
    /// The weight of the controls before each one, and last that of all; none if each counts once.
    weight_before: Option<&'a [f64]>,
}

impl<'a> Groups<'a> {
    #[inline(always)]
    fn new(
        [controls, cases]: [Group<'a>; 2],
        positions: &'a [u32],
        weight_before: Option<&'a [f64]>,
    ) -> Self {
        let mut groups = Self {
            controls,
            cases,
            positions,
            middle: 0.0,
            sizes: [0.0, cases.len() as f64],
            weight_before,
        };
        groups.sizes[0] = groups.weight(0..controls.len());
        groups.middle = 0.5 * groups.quantile(0, 0.5) + 0.5 * groups.quantile(1, 0.5);
        groups
    }

    /// The weight of the controls of some `ranks`.
    #[inline(always)]
    pub fn weight(&self, ranks: Range<usize>) -> f64 {
        match self.weight_before {
            Some(before) => before[ranks.end] - before[ranks.start],
            None => f64::from((ranks.end - ranks.start) as u32),
        }
    }

    /// The innermost control with at most the share `tail` of the weight beyond it.
    #[inline(always)]
    pub fn quantile(&self, side: usize, tail: f64) -> f64 {
        let outside = (tail + MARGIN) * self.sizes[0];
        let Some(before) = self.weight_before else {
            return self.controls.outermost(side, outside as u32 as usize);
        };
        let next = match side {
            0 => before.partition_point(|&weight| weight <= outside),
            _ => before.partition_point(|&weight| weight < self.sizes[0] - outside),
        };
        self.controls.values[next - 1]
    }

    /// The controls' standard deviation, as their quartiles tell it.
    #[inline(always)]
    pub fn spread(&self) -> f64 {
        (self.quantile(1, 0.25) - self.quantile(0, 0.25)) / NORMAL_IQR
    }

    /// How far the sample of this `rank` has moved in the data's unit.
    #[inline(always)]
    pub fn change(&self, group: &Group, rank: usize) -> f64 {
        group
            .changes
            .map_or_else(|| group.values[rank] - self.middle, |all| all[rank])
    }
}

#[derive(Clone, Copy)]
pub enum Role {
    Control { weight: f64 },
    Case { position: u32 },
}

/// Room for the groups of site after site.
#[derive(Default)]
pub struct Sorter {
    values: [Vec<f64>; 2],
    changes: [Vec<f64>; 2],
    positions: Vec<u32>,
    weight_before: Vec<f64>,
    added_values: Vec<f64>,
    added: Vec<(Role, f64)>,
    order: Order,
}

impl Sorter {
    /// Deals out values of equal weight.
    #[inline(always)]
    pub fn split(&mut self, values: &Ranked, is_case: &[bool]) -> Groups<'_> {
        let count = values.sorted.len();
        let [controls, cases] = &mut self.values;
        controls.resize(count, 0.0);
        cases.resize(count, 0.0);
        self.positions.resize(count, 0);
        let (controls, cases) = (&mut controls[..count], &mut cases[..count]);
        let positions = &mut self.positions[..count];
        let mut found = 0;
        // Writing to both groups avoids a branch that the labels would defeat.
        for (rank, (&position, &value)) in values.order.iter().zip(&values.sorted).enumerate() {
            (controls[rank - found], cases[found]) = (value, value);
            positions[found] = position;
            found += usize::from(is_case[position as usize]);
        }
        let groups = [&controls[..count - found], &cases[..found]].map(|values| Group {
            values,
            changes: None,
        });
        Groups::new(groups, &positions[..found], None)
    }

    /// Adds a sample to those that [`Self::sort`] will deal out.
    pub fn add(&mut self, role: Role, value: f64, change: f64) {
        self.added_values.push(value.clamp(f64::MIN, f64::MAX));
        self.added.push((role, change));
    }

    /// Takes the samples that were added, and scales their weights to add up to `total_weight`.
    pub fn sort(&mut self, total_weight: f64) -> Groups<'_> {
        self.order.sort(&self.added_values);
        (self.values.iter_mut().chain(&mut self.changes)).for_each(Vec::clear);
        self.positions.clear();
        self.weight_before.clear();
        self.weight_before.push(0.0);
        let mut total = 0.0;
        for &index in self.order.iter() {
            let (role, change) = self.added[index as usize];
            match role {
                Role::Case { position } => self.positions.push(position),
                Role::Control { weight } => {
                    total += weight;
                    self.weight_before.push(total);
                }
            }
            let group = usize::from(matches!(role, Role::Case { .. }));
            self.values[group].push(self.added_values[index as usize]);
            self.changes[group].push(change);
        }
        self.added_values.clear();
        self.added.clear();
        let scale = total_weight / total;
        self.weight_before.iter_mut().for_each(|sum| *sum *= scale);
        let groups = [0, 1].map(|group| Group {
            values: &self.values[group],
            changes: Some(&self.changes[group]),
        });
        Groups::new(groups, &self.positions, Some(&self.weight_before))
    }
}
