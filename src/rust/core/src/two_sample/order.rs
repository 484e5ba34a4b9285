//! The order of a site's values, found once for all that needs it.
//!
//! Each value becomes a 32-bit key: its cell in a fine grid over the range, and then its position.
//! A bitonic network sorts the keys without a branch, eight at a time, in half the time
//! that comparisons take. Only values that share a cell are then compared.

use std::array::from_fn;
use std::ops::Deref;

use crate::numeric::scale::range;
use crate::numeric::simd::{Simd, WithSimd, dispatch};

const LANES: usize = 8;

/// In the network's order the keys run down the rows of the first lane, then of the second.
type Row = [u32; LANES];

/// As a slice, the positions of the values from the smallest to the largest.
#[derive(Default, Clone)]
pub struct Order {
    positions: Vec<u32>,
    rows: Vec<Row>,
}

impl Order {
    /// Sorts finite values. Equal values keep their order.
    pub fn sort(&mut self, values: &[f64]) {
        let padded = values.len().next_power_of_two().max(2 * LANES);
        let position_bits = padded as u32 - 1;
        self.rows.clear();
        self.rows.resize(padded / LANES, [u32::MAX; LANES]);
        self.positions.resize(padded, 0);
        let has_shared_cells = dispatch(SortKeys(self, values, position_bits));
        let positions = &mut self.positions;
        if has_shared_cells {
            let value = |key: &u32| values[(key & position_bits) as usize] + 0.0;
            for cell in positions.chunk_by_mut(|a, b| a ^ b <= position_bits) {
                cell.sort_by(|a, b| value(a).total_cmp(&value(b)));
            }
        }
        positions.iter_mut().for_each(|key| *key &= position_bits);
    }

    /// Takes an order that was found elsewhere.
    #[inline]
    pub(super) fn set_positions(&mut self, positions: impl Iterator<Item = u32>) {
        self.positions.clear();
        self.positions.extend(positions);
    }
}

/// Cuts a range into 2^32 cells.
#[derive(Clone, Copy)]
pub struct Grid {
    pub start: f64,
    pub scale: f64,
}

impl Grid {
    #[inline(always)]
    pub fn over((low, high): (f64, f64)) -> Self {
        Self {
            start: 0.5 * low,
            scale: (f64::from(u32::MAX - 1) / (0.5 * high - 0.5 * low)).min(f64::MAX),
        }
    }

    #[inline(always)]
    pub fn cell(self, x: f64) -> u32 {
        // Adding 2^52 leaves a number's integer part in its lowest bits.
        const ROUNDER: f64 = (1u64 << 52) as f64;
        ((0.5 * x - self.start) * self.scale + ROUNDER).to_bits() as u32
    }
}

impl Deref for Order {
    type Target = [u32];

    #[inline]
    fn deref(&self) -> &[u32] {
        &self.positions
    }
}

/// Leaves the sorted keys in place of the positions, and says whether any two share a cell.
struct SortKeys<'a>(&'a mut Order, &'a [f64], u32);

impl WithSimd for SortKeys<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> bool {
        let Self(Order { positions, rows }, values, position_bits) = self;
        write_keys(values, position_bits, rows.as_flattened_mut());
        sort_network(rows);
        for (lane, column) in positions.chunks_exact_mut(rows.len()).enumerate() {
            (column.iter_mut().zip(&*rows)).for_each(|(key, row)| *key = row[lane]);
        }
        positions.truncate(values.len());
        let neighbours = positions.iter().zip(positions.iter().skip(1));
        neighbours.fold(false, |any, (a, b)| any | (a ^ b <= position_bits))
    }
}

#[inline(always)]
fn write_keys(values: &[f64], position_bits: u32, keys: &mut [u32]) {
    let grid = Grid::over(range(values));
    for (position, (key, &x)) in keys.iter_mut().zip(values).enumerate() {
        *key = grid.cell(x) & !position_bits | position as u32;
    }
}

/// Merges ever longer sorted stretches. The number of rows is a power of two.
#[inline(always)]
fn sort_network(rows: &mut [Row]) {
    for size in (1..=rows.len().ilog2()).map(|power| 1 << power) {
        for stretch in rows.chunks_exact_mut(size) {
            let (first, second) = stretch.split_at_mut(size / 2);
            (first.iter_mut().zip(second.iter_mut().rev())).for_each(exchange);
        }
        finish_merge(rows, size / 2);
    }
    fold_lanes::<1>(rows);
    finish_merge(rows, rows.len());
    fold_lanes::<3>(rows);
    for row in &mut *rows {
        *row = across::<1>(row, row);
    }
    finish_merge(rows, rows.len());
    fold_lanes::<7>(rows);
    for row in &mut *rows {
        *row = across::<2>(row, row);
        *row = across::<1>(row, row);
    }
    finish_merge(rows, rows.len());
}

/// Sorts stretches of `size` rows, each of which rises and falls once in every lane.
#[inline(always)]
fn finish_merge(rows: &mut [Row], size: usize) {
    for stride in (0..size.ilog2()).rev().map(|power| 1 << power) {
        for stretch in rows.chunks_exact_mut(2 * stride) {
            let (first, second) = stretch.split_at_mut(stride);
            first.iter_mut().zip(second).for_each(exchange);
        }
    }
}

#[inline(always)]
fn exchange((low, high): (&mut Row, &mut Row)) {
    let (a, b) = (*low, *high);
    (*low, *high) = (from_fn(|l| a[l].min(b[l])), from_fn(|l| a[l].max(b[l])));
}

/// Begins to merge the stretches that make up `MASK + 1` lanes: each key meets its mirror image.
#[inline(always)]
fn fold_lanes<const MASK: usize>(rows: &mut [Row]) {
    let (first, second) = rows.split_at_mut(rows.len() / 2);
    for (a, b) in first.iter_mut().zip(second.iter_mut().rev()) {
        (*a, *b) = (across::<MASK>(a, b), across::<MASK>(b, a));
    }
}

/// What each lane of `own` keeps on meeting the lane of `other` that differs by the bits of `MASK`.
#[inline(always)]
fn across<const MASK: usize>(own: &Row, other: &Row) -> Row {
    from_fn(|lane| {
        if lane < lane ^ MASK {
            own[lane].min(other[lane ^ MASK])
        } else {
            own[lane].max(other[lane ^ MASK])
        }
    })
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

    #[test]
    fn agrees_with_a_stable_sort_at_every_length_and_size() {
        let mut order = Order::default();
        for length in (1..70).chain([255, 256, 257, 3000]) {
            for size in [5e-324, 1.0, 1e305] {
                let scattered = |i: u32| (f64::from(i * i * 7919 % 1009 % length) - 30.0) * size;
                let values: Vec<f64> = (0..length).map(|i| scattered(i % 700)).collect();
                let mut expected: Vec<u32> = (0..length).collect();
                expected.sort_by(|&a, &b| values[a as usize].total_cmp(&values[b as usize]));
                order.sort(&values);
                assert_eq!(*order, expected);
            }
        }
    }
}
