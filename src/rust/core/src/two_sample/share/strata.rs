//! Ways to compare cases with the controls of their own stratum.
//!
//! A control's weight is its stratum's number of cases per control, so that both groups are the
//! same mixture of strata. Strata that hold only one group are left out.

use super::Values;
use super::bounds::{BOUND_Z, after_choice, proportion_at_most};
use super::groups::{Groups, Role, Sorter};
use crate::two_sample::Order;

struct Member {
    position: u32,
    /// The compared and the measured value, less the median of the stratum's other controls. A lone
    /// control is taken against the mean of its cases.
    difference: f64,
    change: f64,
    /// The stratum's cases per control, and whether it has only one control.
    weight: f64,
    is_pair: bool,
}

impl Member {
    fn as_case(&self) -> Role {
        let position = self.position;
        Role::Case { position }
    }

    fn as_control(&self) -> Role {
        let weight = self.weight;
        Role::Control { weight }
    }
}

#[derive(Default)]
pub struct Strata {
    controls: Vec<Member>,
    cases: Vec<Member>,
    /// Room for one stratum's controls as they are compared and measured, in rising order.
    sorted: [Vec<f64>; 2],
    order: Order,
}

impl Strata {
    pub fn load(&mut self, site: &Values) {
        self.controls.clear();
        self.cases.clear();
        let scales = [&site.compared.values[..], site.measured];
        // Where the values are compared as they were measured, one scale serves for both.
        let last = usize::from(!site.is_as_measured());
        for stratum in site.strata {
            let members = |of_cases| {
                stratum
                    .clone()
                    .filter(move |&i| site.is_case[i] == of_cases)
            };
            let count = members(false).count();
            if count == 0 || count == stratum.len() {
                continue;
            }
            let weight = (stratum.len() - count) as f64 / count as f64;
            for (sorted, values) in self.sorted.iter_mut().zip(scales).take(last + 1) {
                sorted.clear();
                sorted.extend(members(false).map(|i| values[i]));
                sorted.sort_unstable_by(f64::total_cmp);
            }
            for position in stratum.clone() {
                let is_case = site.is_case[position];
                let [difference, change] = [0, last].map(|scale| {
                    let (values, sorted) = (scales[scale], &self.sorted[scale]);
                    let value = values[position];
                    if is_case || count > 1 {
                        value - median_without(sorted, (!is_case).then_some(value))
                    } else {
                        members(true).map(|i| (value - values[i]) / weight).sum()
                    }
                });
                [&mut self.controls, &mut self.cases][usize::from(is_case)].push(Member {
                    position: position as u32,
                    difference,
                    change,
                    weight,
                    is_pair: count == 1,
                });
            }
        }
    }

    /// Whether most cases have a lone control, which cannot show how controls vary in a stratum.
    pub fn are_pairs(&self) -> bool {
        2 * self.cases.iter().filter(|case| case.is_pair).count() > self.cases.len()
    }

    /// The number of equal controls that would be as informative as the weighted ones.
    fn effective_controls(&self) -> f64 {
        let squares: f64 = self.controls.iter().map(|c| c.weight * c.weight).sum();
        (self.cases.len() as f64).powi(2) / squares
    }

    /// Compares the differences of cases with those of controls.
    pub fn align<'a>(&self, sorter: &'a mut Sorter) -> Groups<'a> {
        for control in self.controls.iter().filter(|control| !control.is_pair) {
            sorter.add(control.as_control(), control.difference, control.change);
        }
        for case in &self.cases {
            // A lone control's noise doubles the variance of a difference from it.
            let narrowing = if case.is_pair { 0.5f64.sqrt() } else { 1.0 };
            sorter.add(case.as_case(), case.difference * narrowing, case.change);
        }
        sorter.sort(self.effective_controls())
    }

    /// Compares the values themselves.
    pub fn balance<'a>(&self, values: &[f64], sorter: &'a mut Sorter) -> Groups<'a> {
        let controls = self.controls.iter().map(|c| (c.as_control(), c));
        for (role, member) in controls.chain(self.cases.iter().map(|c| (c.as_case(), c))) {
            sorter.add(role, values[member.position as usize], member.change);
        }
        sorter.sort(self.effective_controls())
    }

    /// An unaffected case is as likely to lie any distance above its control as below it. So this
    /// compares the cases' differences with those on the quieter side and their mirror images.
    pub fn mirror<'a>(&mut self, sorter: &'a mut Sorter) -> Groups<'a> {
        let (rises, mut mirrored) = (self.lean() >= 0.0, 0.0);
        let mut reference = |sorter: &mut Sorter, difference, change| {
            sorter.add(Role::Control { weight: 1.0 }, difference, change);
            mirrored += 1.0;
        };
        for case in &self.cases {
            sorter.add(case.as_case(), case.difference, case.change);
            if case.difference == 0.0 {
                reference(sorter, 0.0, 0.0);
            } else if (case.difference < 0.0) == rises {
                reference(sorter, case.difference, case.change);
                reference(sorter, -case.difference, -case.change);
            }
        }
        if mirrored == 0.0 {
            sorter.add(Role::Control { weight: 1.0 }, 0.0, 0.0);
        }
        sorter.sort(f64::max(mirrored, 1.0) * self.independence())
    }

    /// By the same symmetry, the share affected is at least that of the cases that moved far
    /// enough one way, less that of those that did the other way. These are its bounds.
    pub fn bounds_by_signs(&self, min_diff: f64) -> [f64; 2] {
        let count = |sign: f64| {
            let has_moved = |c: &&Member| sign * c.change >= min_diff && sign * c.difference > 0.0;
            self.cases.iter().filter(has_moved).count() as f64
        };
        let (down, up, all) = (count(-1.0), count(1.0), self.cases.len() as f64);
        let independence = self.independence();
        let z = BOUND_Z.map(after_choice);
        let at_most =
            |cases: f64| proportion_at_most([cases * independence, all * independence], z);
        let [unmoved, opposite] = [at_most(all - up.max(down)), at_most(up.min(down))];
        [0, 1].map(|level| 1.0 - unmoved[level] - opposite[level])
    }

    /// Cases that share a control count for less than one each.
    fn independence(&self) -> f64 {
        (self.effective_controls() / self.cases.len() as f64).min(1.0)
    }

    /// Positive if the cases mostly rose. Squared ranks let a small subset far out choose the side,
    /// but not one wild value.
    fn lean(&mut self) -> f64 {
        let sizes = &mut self.sorted[0];
        sizes.clear();
        sizes.extend(self.cases.iter().map(|c| c.difference.abs().min(f64::MAX)));
        self.order.sort(sizes);
        let (mut lean, mut rank) = (0.0, 0.0);
        for tied in (self.order).chunk_by(|&a, &b| sizes[a as usize] == sizes[b as usize]) {
            rank += tied.len() as f64;
            let differences = tied.iter().map(|&i| self.cases[i as usize].difference);
            lean += rank
                * rank
                * differences
                    .filter(|&d| d != 0.0)
                    .map(f64::signum)
                    .sum::<f64>();
        }
        lean
    }
}

/// The median of rising values, of which one that equals `left_out` does not count.
fn median_without(sorted: &[f64], left_out: Option<f64>) -> f64 {
    let count = sorted.len() - usize::from(left_out.is_some());
    let at = |rank: usize| sorted[rank + usize::from(left_out.is_some_and(|x| sorted[rank] >= x))];
    0.5 * at((count - 1) / 2) + 0.5 * at(count / 2)
}
