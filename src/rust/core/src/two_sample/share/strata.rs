//! Ways to compare cases with the controls of their own stratum.
//!
//! A control's weight is its stratum's number of cases per control, so that both groups are the
//! same mixture of strata. Strata that hold only one group are left out.

use std::ops::Range;

use super::groups::Groups;

struct Member {
    position: u32,
    /// The value less the median of the stratum's other controls; 0 for a lone control.
    difference: f64,
    /// The stratum's cases per control, and whether it has only one control.
    weight: f64,
    is_pair: bool,
}

#[derive(Default)]
pub struct Strata {
    controls: Vec<Member>,
    cases: Vec<Member>,
    sorted: Vec<(f64, u32)>,
    weighted: Vec<(f64, f64)>,
}

impl Strata {
    pub fn load(&mut self, values: &[f64], is_case: &[bool], strata: &[Range<usize>]) {
        self.controls.clear();
        self.cases.clear();
        for stratum in strata {
            let members = |of_cases: bool| {
                let positions = stratum.clone().filter(move |&i| is_case[i] == of_cases);
                positions.map(|i| (values[i], i as u32))
            };
            self.sorted.clear();
            self.sorted.extend(members(false));
            let count = self.sorted.len();
            if count == 0 || count == stratum.len() {
                continue;
            }
            self.sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            let median_without = |left_out: usize| {
                let others = (count - usize::from(left_out < count)).max(1);
                let at = |rank: usize| (rank + usize::from(rank >= left_out)).min(count - 1);
                0.5 * self.sorted[at((others - 1) / 2)].0 + 0.5 * self.sorted[at(others / 2)].0
            };
            let member = |(value, position): (f64, u32), left_out: usize| Member {
                position,
                difference: value - median_without(left_out),
                weight: (stratum.len() - count) as f64 / count as f64,
                is_pair: count == 1,
            };
            (self.controls).extend((0..count).map(|rank| member(self.sorted[rank], rank)));
            (self.cases).extend(members(true).map(|case| member(case, count)));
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
    pub fn align(&mut self, groups: &mut Groups) {
        let reference = self.controls.iter().filter(|control| !control.is_pair);
        self.weighted.clear();
        (self.weighted).extend(reference.map(|control| (control.difference, control.weight)));
        // A lone control's noise doubles the variance of a difference from it.
        let narrowing = |case: &Member| if case.is_pair { 0.5f64.sqrt() } else { 1.0 };
        let place = |case: &Member| case.difference * narrowing(case);
        self.fill(groups, place, self.effective_controls());
    }

    /// Compares the values themselves.
    pub fn balance(&mut self, values: &[f64], groups: &mut Groups) {
        let value = |member: &Member| values[member.position as usize];
        self.weighted.clear();
        (self.weighted).extend(self.controls.iter().map(|c| (value(c), c.weight)));
        self.fill(groups, value, self.effective_controls());
    }

    /// An unaffected case is as likely to lie any distance above its control as below it. So this
    /// compares the cases' differences with those on the quieter side and their mirror images.
    /// Returns how many independent cases lie on that side, and how many there are.
    pub fn mirror(&mut self, groups: &mut Groups) -> [f64; 2] {
        let size = |case: &Member| case.difference.abs();
        (self.cases).sort_unstable_by(|a, b| size(a).total_cmp(&size(b)));
        // Squared ranks let a small subset far out choose the side, but not one wild value.
        let (mut lean, mut rank) = (0.0, 0.0);
        for tied in self.cases.chunk_by(|a, b| size(a) == size(b)) {
            rank += tied.len() as f64;
            let moved = tied.iter().filter(|case| case.difference != 0.0);
            lean += rank * rank * moved.map(|case| case.difference.signum()).sum::<f64>();
        }
        self.weighted.clear();
        for difference in self.cases.iter().map(|case| case.difference) {
            if difference == 0.0 {
                self.weighted.push((0.0, 1.0));
            } else if (difference < 0.0) == (lean >= 0.0) {
                (self.weighted).extend([(difference, 1.0), (-difference, 1.0)]);
            }
        }
        let cases = self.cases.len() as f64;
        let independent = (self.effective_controls() / cases).min(1.0);
        let reference = self.weighted.len() as f64 * independent;
        if self.weighted.is_empty() {
            self.weighted.push((0.0, 1.0));
        }
        self.fill(groups, |case| case.difference, reference.max(independent));
        [0.5 * reference, cases * independent]
    }

    fn fill(&mut self, groups: &mut Groups, place: impl Fn(&Member) -> f64, total_weight: f64) {
        self.sorted.clear();
        (self.sorted).extend(self.cases.iter().map(|case| (place(case), case.position)));
        groups.gather(&mut self.weighted, total_weight, &mut self.sorted);
    }
}
