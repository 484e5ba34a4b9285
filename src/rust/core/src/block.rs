//! The driver that runs any per-row computation over a block of a matrix, in parallel.

use std::ops::Range;
use std::sync::Mutex;

use ndarray::{ArrayView2, ArrayViewMut2, Axis, ShapeBuilder};

use crate::error::{Error, Result};
use crate::numeric::single::LANES;
use crate::parallel::{self, checkpoint};

/// The most rows that a thread takes at a time, with one workspace.
const TASK_ROWS: usize = 256;
/// Rows gathered at a time: enough to use whole cache lines of a column-major matrix.
const TILE_ROWS: usize = 32;
/// Wide rows go fewer at a time, so that a tile stays in the cache.
const TILE_CELLS: usize = 1 << 16;

/// One sample's values at as many consecutive sites as there are lanes.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Cells(pub [f64; LANES]);

/// Consecutive rows, laid out for working on one site in each vector lane.
pub struct Tile<'a> {
    /// The position of the first row in the user's whole data set.
    pub first_site: usize,
    pub sites: usize,
    width: usize,
    /// Bundle after bundle, each with an entry for every column. Spare lanes hold NaN.
    cells: &'a [Cells],
}

impl Tile<'_> {
    /// The rows, as many at a time as there are lanes.
    pub fn bundles(&self) -> impl Iterator<Item = &[Cells]> {
        self.cells.chunks(self.width)
    }
}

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

    pub fn height(&self) -> usize {
        self.rows.nrows()
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// The positions of the block's rows in the whole data set.
    pub fn sites(&self) -> Range<usize> {
        self.first_site..self.first_site + self.rows.nrows()
    }

    /// Some of the block's [`sites`](Self::sites), a row after a row.
    pub fn copy_of(&self, sites: Range<usize>) -> Vec<f64> {
        let mut rows = vec![0.0; sites.len() * self.width()];
        self.gather(sites.start - self.first_site, sites.len(), &mut rows);
        rows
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
        let task_rows = self.task_rows();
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

    /// As [`Self::map_rows`], for tiles of at most `sites` rows, rounded up to whole bundles.
    /// `compute` adds a result for each row. Results come in runs, which are in order.
    pub fn map_tiles<W: Default + Send, T: Send>(
        &self,
        sites: usize,
        compute: impl Fn(&mut W, &Tile, &mut Vec<T>) -> Result<()> + Sync,
    ) -> Result<Vec<Vec<T>>> {
        self.map_runs(sites, compute, |_, run| run)
    }

    /// The same, but `finish` takes each run while it is in the cache, with the place of its first
    /// row.
    pub fn map_runs<W: Default + Send, T, Finished: Send>(
        &self,
        sites: usize,
        compute: impl Fn(&mut W, &Tile, &mut Vec<T>) -> Result<()> + Sync,
        finish: impl Fn(usize, Vec<T>) -> Finished + Sync,
    ) -> Result<Vec<Finished>> {
        let (width, idle) = (self.width().max(1), Mutex::new(Vec::new()));
        let most_rows = (TILE_CELLS / width).max(sites.min(4 * TILE_CELLS / width));
        let task_rows = match self.task_rows() {
            few @ ..LANES => few,
            many => (many.min(most_rows) / LANES).max(1) * LANES,
        };
        let tile_bundles = sites.div_ceil(LANES);
        let task = |first: usize| {
            let taken = idle.lock().ok().and_then(|mut idle| idle.pop());
            let (mut workspace, mut cells) = taken.unwrap_or_default();
            let rows = task_rows.min(self.rows.nrows() - first);
            self.gather_bundles(first..first + rows, &mut cells);
            let mut results = Vec::with_capacity(rows);
            for (index, cells) in cells.chunks(tile_bundles * width).enumerate() {
                checkpoint();
                let start = index * tile_bundles * LANES;
                let tile = Tile {
                    first_site: self.first_site + first + start,
                    sites: (rows - start).min(tile_bundles * LANES),
                    width,
                    cells,
                };
                compute(&mut workspace, &tile, &mut results)?;
            }
            if let Ok(mut idle) = idle.lock() {
                idle.push((workspace, cells));
            }
            Ok(finish(first, results))
        };
        let tasks = parallel::map((0..self.rows.nrows()).step_by(task_rows), task);
        tasks.into_iter().collect()
    }

    /// Short blocks hold slow rows, which need sharing out one by one.
    fn task_rows(&self) -> usize {
        (self.rows.nrows() / (16 * rayon::current_num_threads())).clamp(1, TASK_ROWS)
    }

    /// Reads each column's stretch in one go, which the processor can fetch ahead.
    fn gather_bundles(&self, rows: Range<usize>, cells: &mut Vec<Cells>) {
        let (width, missing) = (self.width(), Cells([f64::NAN; LANES]));
        cells.resize(rows.len().div_ceil(LANES) * width, missing);
        for (sample, &column) in self.columns.iter().enumerate() {
            let column = self.rows.column(column);
            let values = &column.as_slice().expect("columns are contiguous")[rows.clone()];
            let (whole, mut at) = (values.chunks_exact(LANES), sample);
            let rest = whole.remainder();
            for bundle in whole {
                cells[at].0.copy_from_slice(bundle);
                at += width;
            }
            if !rest.is_empty() {
                cells[at] = missing;
                cells[at].0[..rest.len()].copy_from_slice(rest);
            }
        }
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
    fn tiles_hold_the_same_rows() {
        let values: Vec<f64> = (0..30_000).map(f64::from).collect();
        for (rows, sites) in [(5..8, 16), (5..998, 16), (0..9_999, 40)] {
            let block = Block::new(&values, 10_000, rows, vec![2, 0], 70).unwrap();
            let unpack = |(): &mut (), tile: &Tile, found: &mut Vec<_>| {
                let lanes = |bundle| (0..LANES).map(move |lane| (bundle, lane));
                let rows = (tile.first_site..).zip(tile.bundles().flat_map(lanes));
                for (site, (bundle, lane)) in rows.take(tile.sites) {
                    let bundle: &[Cells] = bundle;
                    found.push((site, bundle.iter().map(|cells| cells.0[lane]).collect()));
                }
                Ok(())
            };
            let expected = block.map_rows(|| (), |(), site, row| (site, row.to_vec()));
            assert_eq!(block.map_tiles(sites, unpack).unwrap().concat(), expected);
        }
    }

    #[test]
    fn refuses_to_reach_outside() {
        assert!(Block::new(&[0.0; 6], 3, 0..4, vec![0], 0).is_err());
        assert!(Block::new(&[0.0; 6], 3, 0..3, vec![2], 0).is_err());
    }
}
