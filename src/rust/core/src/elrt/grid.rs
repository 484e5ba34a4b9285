//! The grid of moderate tilts, and the places on it that are worth climbing from.
//!
//! It is laid out by the data's quantiles, so it suits ties, outliers and skewed traits alike.

use super::climb::SIGNS;
use super::likelihood::Tilt;
use super::sample::Litters;
use super::screen::{Bins, Cell, Screen};

/// The columns: shares of carriers.
const SHARES: [f64; 12] = [
    0.012, 0.03, 0.06, 0.1, 0.145, 0.195, 0.25, 0.31, 0.38, 0.46, 0.55, 0.66,
];
/// The rows, steepest first: the log odds change by `RISES` over the distance from the threshold
/// that covers `COVERS` of the animals.
const COVERS: [f64; 8] = [0.15, 0.3, 0.45, 0.6, 0.7, 0.75, 0.8, 1.0];
const RISES: [f64; 8] = [5.0, 4.5, 4.0, 3.3, 2.5, 1.7, 1.1, 1.2];
/// Long tails put the last row far from the one before. Up to this many halve the slope between.
const MAX_TAIL_ROWS: f64 = 13.0;

#[derive(Clone, Copy)]
pub struct Start {
    pub tilt: Tilt,
    pub value: f64,
    /// Whether it tops the neighbouring rows too, and not only its own.
    pub is_summit: bool,
}

pub struct Grid {
    screen: Screen,
    rows: usize,
}

impl Grid {
    pub fn new(bins: &Bins) -> Self {
        const BULK_ROWS: usize = COVERS.len() - 1;
        let columns = SIGNS.map(|sign| {
            SHARES.map(|share| {
                let bin = bins.quantile(share, sign);
                let reaches = bins.reaches(bin, COVERS);
                let cell = |row: usize| Cell {
                    slope: sign * RISES[row] / reaches[row],
                    share,
                    bin,
                };
                std::array::from_fn::<_, { COVERS.len() }, _>(cell)
            })
        });
        let fall = |column: &[Cell]| column[BULK_ROWS].slope / column[BULK_ROWS - 1].slope;
        let deepest = columns
            .as_flattened()
            .iter()
            .map(|column| fall(column))
            .fold(1.0, f64::min);
        let tail_rows = (-deepest.log2()).round().clamp(1.0, MAX_TAIL_ROWS) as usize;

        let mut cells = Vec::new();
        for half in &columns {
            for row in 0..BULK_ROWS {
                cells.extend(half.iter().map(|column| column[row]));
            }
            for row in 1..=tail_rows {
                cells.extend(half.iter().map(|column| {
                    let last = column[BULK_ROWS - 1];
                    let slope = last.slope * fall(column).powf(row as f64 / tail_rows as f64);
                    Cell { slope, ..last }
                }));
            }
        }
        Self {
            screen: Screen::new(bins, &cells),
            rows: BULK_ROWS + tail_rows,
        }
    }

    /// Fills `starts` with the local maxima of every row, best first.
    pub fn find_starts(
        &self,
        bins: &Bins,
        litters: &Litters,
        values: &mut Vec<f64>,
        starts: &mut Vec<Start>,
    ) {
        self.screen.evaluate(bins, litters, values);
        let width = SHARES.len();
        starts.clear();
        for (cell, &value) in values.iter().enumerate() {
            let column = cell % width;
            let tops = |middle: usize| {
                let near = middle - column.min(1)..=middle + usize::from(column + 1 < width);
                values[near].iter().all(|&other| other <= value)
            };
            if tops(cell) {
                let row = cell / width % self.rows;
                starts.push(Start {
                    tilt: self.screen.tilts[cell],
                    value,
                    is_summit: (row == 0 || tops(cell - width))
                        && (row + 1 == self.rows || tops(cell + width)),
                });
            }
        }
        starts.sort_by(|a, b| b.value.total_cmp(&a.value));
    }
}
