//! Cases and weighted controls in rising order, on a scale on which they can be compared.

/// A normal law's interquartile range, in standard deviations.
const NORMAL_IQR: f64 = 1.349;

#[derive(Default)]
pub struct Groups {
    pub controls: Vec<f64>,
    /// The weight of the controls before each one, and last that of all. The total is the number
    /// of equal controls that would be as informative. Empty if every weight is 1.
    weight_before: Vec<f64>,
    pub cases: Vec<f64>,
    /// Where each case is among the site's values.
    pub positions: Vec<u32>,
}

impl Groups {
    /// Deals out values of equal weight, whose positions in rising order are `order`.
    pub fn split(&mut self, values: &[f64], is_case: &[bool], order: &[u32]) {
        self.weight_before.clear();
        self.controls.resize(order.len(), 0.0);
        self.cases.resize(order.len(), 0.0);
        self.positions.resize(order.len(), 0);
        let mut cases = 0;
        // Writing to both groups avoids a branch that the labels would defeat.
        for (rank, &position) in order.iter().enumerate() {
            let value = values[position as usize];
            self.controls[rank - cases] = value;
            self.cases[cases] = value;
            self.positions[cases] = position;
            cases += usize::from(is_case[position as usize]);
        }
        self.controls.truncate(order.len() - cases);
        self.cases.truncate(cases);
        self.positions.truncate(cases);
    }

    /// Takes controls as (value, weight) and cases as (value, position), in any order. The weights
    /// are scaled to add up to `total_weight`.
    pub fn gather(
        &mut self,
        controls: &mut [(f64, f64)],
        total_weight: f64,
        cases: &mut [(f64, u32)],
    ) {
        controls.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        cases.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let scale = total_weight / controls.iter().map(|control| control.1).sum::<f64>();
        self.controls.clear();
        self.weight_before.clear();
        let mut total = 0.0;
        for &(value, weight) in &*controls {
            self.controls.push(value);
            self.weight_before.push(total);
            total += scale * weight;
        }
        self.weight_before.push(total);
        self.cases.clear();
        self.positions.clear();
        for &(value, position) in &*cases {
            self.cases.push(value);
            self.positions.push(position);
        }
    }

    /// The weight of the first `count` controls.
    #[inline]
    pub fn weight_of_first(&self, count: usize) -> f64 {
        self.weight_before.get(count).map_or(count as f64, |&w| w)
    }

    #[inline]
    pub fn total_weight(&self) -> f64 {
        self.weight_of_first(self.controls.len())
    }

    /// The innermost controls with at most `tail` of the weight below, and above.
    #[inline]
    pub fn quantiles(&self, tail: f64) -> [f64; 2] {
        let (count, total) = (self.controls.len(), self.total_weight());
        // The margin keeps rounding from deciding where the weight is reached exactly.
        let outside = (tail + 1e-9) * total;
        let [first, last] = if self.weight_before.is_empty() {
            [outside as usize, count - 1 - outside as usize]
        } else {
            let before = &self.weight_before;
            let first = before.partition_point(|&weight| weight <= outside);
            let last = before.partition_point(|&weight| weight < total - outside);
            [first - 1, last - 1]
        };
        [self.controls[first], self.controls[last]]
    }

    pub fn median(&self) -> f64 {
        let [low, high] = self.quantiles(0.5);
        0.5 * low + 0.5 * high
    }

    /// The controls' standard deviation, as their quartiles tell it.
    pub fn spread(&self) -> f64 {
        let [low, high] = self.quantiles(0.25);
        (high - low) / NORMAL_IQR
    }
}
