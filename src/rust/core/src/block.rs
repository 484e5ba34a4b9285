//! The driver that runs any per-row computation over a block of a matrix, in parallel.

use std::ops::Range;

use ndarray::{ArrayView2, ArrayViewMut2, Axis, ShapeBuilder};

use crate::error::{Error, Result};
use crate::parallel::{self, checkpoint};

/// The most rows that a thread takes at a time, with one workspace.
const TASK_ROWS: usize = 256;
/// Rows gathered at a time: enough to use whole cache lines of a column-major matrix.
const TILE_ROWS: usize = 32;
/// Wide rows go fewer at a time, so that a tile stays in the cache.
const TILE_CELLS: usize = 1 << 16;

/// Some rows and columns of a column-major matrix, borrowed without a copy.
pub struct Block<'a> {
    /// The block's rows, in all columns up to the last that it uses.
    rows: ArrayView2<'a, f64>,
    columns: Vec<usize>,
    first_site: usize,
}

impl<'a> Block<'a> {
    /// `first_site` is the position of the block's first row in the user's whole data set, so
    /// that random streams and messages do not depend on how the data were cut.
    pub fn new(
        values: &'a [f64],
        matrix_rows: usize,
        rows: Range<usize>,
        columns: Vec<usize>,
        first_site: usize,
    ) -> Result<Self> {
        let width = columns.iter().max().map_or(0, |last| last + 1);
        let matrix = ArrayView2::from_shape((matrix_rows, width).f(), values)
            .ok()
            .filter(|_| rows.end <= matrix_rows)
            .ok_or_else(|| Error("A block reaches outside its matrix.".into()))?;
        Ok(Self {
            rows: matrix.slice_axis_move(Axis(0), rows.into()),
            columns,
            first_site,
        })
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// Calls `compute(workspace, site, row)` on every row and returns the results in order.
    ///
    /// A workspace serves many rows in turn, so no result may depend on what it held before.
    pub fn map_rows<W, T: Send>(
        &self,
        new_workspace: impl Fn() -> W + Sync,
        compute: impl Fn(&mut W, usize, &[f64]) -> T + Sync,
    ) -> Vec<T> {
        let width = self.width();
        // Short blocks hold slow rows, which need sharing out one by one.
        let shared_out = self.rows.nrows() / (16 * rayon::current_num_threads());
        let task_rows = shared_out.clamp(1, TASK_ROWS);
        let tile_rows = task_rows.min(TILE_CELLS / width.max(1)).clamp(1, TILE_ROWS);
        let tasks = parallel::map((0..self.rows.nrows()).step_by(task_rows), |first| {
            let (mut workspace, mut tile) = (new_workspace(), vec![0.0; tile_rows * width]);
            let end = self.rows.nrows().min(first + task_rows);
            let mut results = Vec::with_capacity(end - first);
            for start in (first..end).step_by(tile_rows) {
                let count = tile_rows.min(end - start);
                self.gather(start, count, &mut tile);
                for row in 0..count {
                    checkpoint();
                    let site = self.first_site + start + row;
                    results.push(compute(&mut workspace, site, &tile[row * width..][..width]));
                }
            }
            results
        });
        let mut results = Vec::with_capacity(self.rows.nrows());
        tasks
            .into_iter()
            .for_each(|mut task| results.append(&mut task));
        results
    }

    fn gather(&self, start: usize, count: usize, tile: &mut [f64]) {
        let rows = self.rows.slice_axis(Axis(0), (start..start + count).into());
        let mut tile = ArrayViewMut2::from_shape((count, self.width()), tile).expect("a tile fits");
        for (mut target, &column) in tile.axis_iter_mut(Axis(1)).zip(&self.columns) {
            // `assign()` costs more to set up than so short a copy takes.
            let source = rows.column(column);
            (0..count).for_each(|row| target[row] = source[row]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_arrive_in_order_with_the_chosen_columns() {
        let values: Vec<f64> = (0..3000).map(f64::from).collect();
        let block = Block::new(&values, 1000, 5..998, vec![2, 0], 70).unwrap();
        let rows = block.map_rows(|| (), |(), site, row| (site, row.to_vec()));
        let expected: Vec<_> = (5..998)
            .map(|row| (row + 65, vec![2000.0 + row as f64, row as f64]))
            .collect();
        assert_eq!(rows, expected);
    }

    #[test]
    fn refuses_to_reach_outside() {
        assert!(Block::new(&[0.0; 6], 3, 0..4, vec![0], 0).is_err());
        assert!(Block::new(&[0.0; 6], 3, 0..3, vec![2], 0).is_err());
    }
}
