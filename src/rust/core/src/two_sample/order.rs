//! The order of a site's values, found once for all that needs it.

use std::ops::Deref;

/// As a slice, the positions of the values from the smallest to the largest.
#[derive(Default, Clone)]
pub struct Order {
    positions: Vec<u32>,
    keys: Vec<u64>,
}

impl Order {
    /// Sorts values that are not NaN. Equal values keep their order.
    pub fn sort(&mut self, values: &[f64]) {
        // With each position in its value's lowest bits, plain integers are sorted, which takes
        // a third of the time of sorting positions by their values.
        let low_bits = values.len().next_power_of_two() as u64 - 1;
        let key = |(position, &x): (usize, &f64)| ordered_bits(x) & !low_bits | position as u64;
        self.keys.clear();
        self.keys.extend(values.iter().enumerate().map(key));
        self.keys.sort_unstable();
        self.positions.clear();
        (self.positions).extend(self.keys.iter().map(|key| (key & low_bits) as u32));

        // Values that differ only in those bits are still out of order.
        let value = |position: &u32| values[*position as usize];
        if !self.positions.is_sorted_by_key(value) {
            (self.positions).sort_by_key(|position| ordered_bits(value(position)));
        }
    }
}

impl Deref for Order {
    type Target = [u32];

    #[inline]
    fn deref(&self) -> &[u32] {
        &self.positions
    }
}

/// An integer that rises with `x`, and is the same for 0 and -0.
#[inline]
fn ordered_bits(x: f64) -> u64 {
    let bits = (x + 0.0).to_bits();
    bits ^ (((bits as i64) >> 63) as u64 | 1 << 63)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sorts_values_a_last_bit_apart_and_keeps_ties_in_order() {
        let close = 1.0 + f64::EPSILON;
        let mut order = Order::default();
        order.sort(&[close, 1.0, 0.0, -0.0, -1.0, -close, 1.0, -1e300]);
        assert_eq!(*order, [7, 5, 4, 2, 3, 1, 6, 0]);
    }
}
