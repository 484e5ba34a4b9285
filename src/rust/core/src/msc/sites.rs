//! The two passes over the sites: one tallies the distinct pairs, the other looks up each site's
//! result. Neither copies the counts.

use std::ops::Range;

use super::pairs::Pair;
use super::table::{Key, PairTable};
use crate::parallel::{self, checkpoint};

/// Sites decoded at a time, so that their buffers stay in the first cache.
const STRIP: usize = 1024;
/// Sites that are worth a task of their own.
const TASK: usize = 1 << 18;

const LARGEST_COUNT: u32 = i32::MAX as u32;
const MISSING: u32 = LARGEST_COUNT + 1;
const INVALID: u32 = u32::MAX;

/// Counts as R stores them: a missing one is `i32::MIN` or NaN.
#[derive(Clone, Copy)]
pub enum Counts<'a> {
    Integer(&'a [i32]),
    Double(&'a [f64]),
}

impl Counts<'_> {
    /// Anything above [`MISSING`] in `decoded` is no count.
    fn decode(&self, cells: Range<usize>, decoded: &mut [u32]) {
        match self {
            Self::Integer(values) => {
                decoded[..cells.len()].copy_from_slice(bytemuck::cast_slice(&values[cells]))
            }
            Self::Double(values) => {
                for (count, &value) in decoded.iter_mut().zip(&values[cells]) {
                    *count = decode_double(value);
                }
            }
        }
    }
}

/// Forgives the rounding error of a count that was computed as level times coverage.
#[inline]
fn decode_double(value: f64) -> u32 {
    // Adding 2^52 leaves the nearest integer in the low bits, and unlike a cast it vectorises.
    let nearest = (value + (1u64 << 52) as f64).to_bits() as i32;
    if (nearest >= 0) & ((f64::from(nearest) - value).abs() < 1e-6) {
        nearest as u32
    } else if value.is_nan() {
        MISSING
    } else {
        INVALID
    }
}

/// Column-major matrices of counts, with one fit for each column and group of rows.
pub struct Sites<'a> {
    pub methylated: Counts<'a>,
    pub coverage: Counts<'a>,
    pub rows: usize,
    pub columns: usize,
    /// Each row's group, from 1 to `groups`; rows with any other value are left out.
    pub group_of_row: Option<&'a [i32]>,
    pub groups: u32,
    /// The number of the fit for the first column's first group.
    pub first_fit: u32,
}

/// A pair and the number of its fit. A tally is in order of fit, coverage and count.
pub type Entry = (u32, Pair);

/// The first cell whose values are not a count and its coverage.
#[derive(Debug, PartialEq)]
pub struct BadCell(pub usize);

/// A value for each entry of a tally, to be written to every site of that entry.
pub struct Spread<'a, T> {
    /// The first is for sites without an entry, and the entries' own follow.
    pub values: &'a [T],
    pub sites: &'a mut [T],
}

impl<T: Copy> Spread<'_, T> {
    fn cut_off(&mut self, length: usize) -> Self {
        let (front, back) = std::mem::take(&mut self.sites).split_at_mut(length);
        self.sites = back;
        Self {
            values: self.values,
            sites: front,
        }
    }

    fn write(&mut self, entries: &[u32]) {
        for (site, &entry) in self.cut_off(entries.len()).sites.iter_mut().zip(entries) {
            *site = self.values[entry as usize];
        }
    }
}

/// The results to be written: any numbers, and the calls as R's logicals.
pub struct Outputs<'a> {
    pub numbers: Vec<Spread<'a, f64>>,
    pub calls: Spread<'a, i32>,
}

impl Outputs<'_> {
    fn cut_off(&mut self, length: usize) -> Self {
        Self {
            numbers: self
                .numbers
                .iter_mut()
                .map(|spread| spread.cut_off(length))
                .collect(),
            calls: self.calls.cut_off(length),
        }
    }
}

impl Sites<'_> {
    /// Adds these sites to the tally `so_far`.
    pub fn tally(&self, mut so_far: Vec<Entry>) -> Result<Vec<Entry>, BadCell> {
        let share = self.rows.div_ceil(rayon::current_num_threads()).max(TASK);
        let tasks = (0..self.columns)
            .flat_map(|column| cut(0..self.rows, share).map(move |rows| (column, rows)));
        for part in parallel::map(tasks, |(column, rows)| self.tally_part(column, rows)) {
            so_far.extend(part?);
        }
        let key = |(fit, pair): &Entry| (*fit, pair.coverage, pair.methylated);
        so_far.sort_unstable_by_key(key);
        so_far.dedup_by(|later, kept| {
            let same = key(later) == key(kept);
            if same {
                kept.1.sites += later.1.sites;
            }
            same
        });
        Ok(so_far)
    }

    fn tally_part(&self, column: usize, rows: Range<usize>) -> Result<Vec<Entry>, BadCell> {
        let mut table = PairTable::<u64>::new(self.groups, rows.len());
        for strip in cut(rows, STRIP) {
            self.visit(column, strip, |_, key| *table.entry(key) += 1)?;
        }
        let entry = |(
            Key {
                group,
                coverage,
                methylated,
            },
            sites,
        ): (Key, u64)| {
            (
                self.fit_of(column) + group,
                Pair {
                    methylated,
                    coverage,
                    sites: sites as f64,
                },
            )
        };
        Ok(table
            .entries()
            .filter(|(key, _)| key.coverage > 0)
            .map(entry)
            .collect())
    }

    /// Fills `outputs`, which are as long as the matrices, from values for each entry of `tally`.
    pub fn look_up(&self, tally: &[Entry], mut outputs: Outputs) -> Result<(), BadCell> {
        let columns = (0..self.columns).map(|column| (column, outputs.cut_off(self.rows)));
        let outcomes = parallel::map(columns, |(column, mut outputs)| {
            let table = self.index(tally, column);
            let tasks = cut(0..self.rows, TASK).map(|rows| (outputs.cut_off(rows.len()), rows));
            parallel::map(tasks, |(mut outputs, rows)| {
                for strip in cut(rows, STRIP) {
                    let entries = &mut [0; STRIP][..strip.len()];
                    self.visit(column, strip, |site, key| entries[site] = table.get(key))?;
                    outputs
                        .numbers
                        .iter_mut()
                        .for_each(|spread| spread.write(entries));
                    outputs.calls.write(entries);
                }
                Ok(())
            })
        });
        outcomes.into_iter().flatten().collect()
    }

    /// The places in `tally`, counted from 1, of one column's entries.
    fn index(&self, tally: &[Entry], column: usize) -> PairTable<u32> {
        let [start, end] = [column, column + 1]
            .map(|column| tally.partition_point(|(fit, _)| *fit < self.fit_of(column)));
        let mut table = PairTable::new(self.groups, self.rows);
        for (
            place,
            &(
                fit,
                Pair {
                    methylated,
                    coverage,
                    ..
                },
            ),
        ) in (start + 1..).zip(&tally[start..end])
        {
            let group = fit - self.fit_of(column);
            *table.entry(Key {
                group,
                coverage,
                methylated,
            }) = place as u32;
        }
        table
    }

    fn fit_of(&self, column: usize) -> u32 {
        self.first_fit + column as u32 * self.groups
    }

    /// Calls `each` with the place in `strip` and the key of every site that has both counts and
    /// a group. Uncovered sites are among them, as a branch for those would be mispredicted.
    #[inline]
    fn visit(
        &self,
        column: usize,
        strip: Range<usize>,
        mut each: impl FnMut(usize, Key),
    ) -> Result<(), BadCell> {
        checkpoint();
        let first = column * self.rows + strip.start;
        let (mut counts, mut coverages) = ([0; STRIP], [0; STRIP]);
        self.methylated
            .decode(first..first + strip.len(), &mut counts);
        self.coverage
            .decode(first..first + strip.len(), &mut coverages);
        let groups = self
            .group_of_row
            .map_or(&[1; STRIP][..strip.len()], |all| &all[strip]);
        for (site, ((&methylated, &coverage), &group)) in
            counts.iter().zip(&coverages).zip(groups).enumerate()
        {
            let group = (group as u32).wrapping_sub(1);
            if methylated <= coverage && coverage <= LARGEST_COUNT {
                if group < self.groups {
                    each(
                        site,
                        Key {
                            group,
                            coverage,
                            methylated,
                        },
                    );
                }
            } else if methylated.max(coverage) != MISSING {
                return Err(BadCell(first + site));
            }
        }
        Ok(())
    }
}

fn cut(range: Range<usize>, length: usize) -> impl Iterator<Item = Range<usize>> {
    range
        .clone()
        .step_by(length)
        .map(move |start| start..range.end.min(start + length))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_numbers_in_range_are_counts() {
        let counts = [0.0, -0.0, 7.0, 0.29 * 100.0, 2_147_483_647.0].map(decode_double);
        assert_eq!(counts, [0, 0, 7, 29, LARGEST_COUNT]);
        assert_eq!(decode_double(f64::NAN), MISSING);
        for value in [
            -1.0,
            -0.5,
            0.5,
            2_147_483_648.0,
            4_294_967_299.0,
            1e300,
            f64::INFINITY,
        ] {
            assert_eq!(decode_double(value), INVALID, "{value}");
        }
    }
}
