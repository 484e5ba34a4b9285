//! From the list of all sites to the rows of the matrices.

use super::packed::Packed;
use crate::counts::fields::LARGEST;
use crate::counts::site::{Context, Key, Site, Strand};
use crate::counts::table::Table;
use crate::error::{Error, Result};
use crate::parallel::{self, checkpoint};

/// A site that some sample has.
#[derive(Clone, Copy)]
pub struct Entry {
    pub key: Key,
    pub context: Option<Context>,
    pub first_sample: u32,
    pub covered: u32,
}

/// How one sample's sites lie among those of all, which shows files that do not belong together.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Overlap {
    pub sites: usize,
    /// Those that another sample covers too.
    pub shared: usize,
    /// Those that are the first and the second cytosine of what may be a CpG.
    pub halves: [usize; 2],
    /// Those at a position that has a site on the other strand too.
    pub clashes: usize,
}

/// What became of an entry.
#[derive(Clone, Copy)]
struct Slot {
    row: u32,
    first_sample: u32,
    is_shared: bool,
    half: Option<u8>,
    clashes: bool,
}

const LEFT_OUT: u32 = u32::MAX;

pub struct Aligned {
    slots: Vec<Slot>,
    samples: Vec<Packed>,
}

pub fn rows(
    entries: &[Entry],
    samples: Vec<Packed>,
    chromosomes: &[String],
    order: &[usize],
    min_samples: u32,
) -> Result<(Table, Aligned)> {
    let unset = |entry: &Entry| Slot {
        row: LEFT_OUT,
        first_sample: entry.first_sample,
        is_shared: false,
        half: None,
        clashes: false,
    };
    let mut slots: Vec<Slot> = entries.iter().map(unset).collect();
    let (mut table, mut sites) = (Table::default(), Vec::new());
    for &chromosome in order {
        checkpoint();
        let [start, end] = [chromosome, chromosome + 1]
            .map(|next| entries.partition_point(|entry| entry.key.chromosome() < next));
        let first_row = sites.len();
        place(
            &entries[start..end],
            &mut slots[start..end],
            min_samples,
            &mut sites,
        );
        if sites.len() > LARGEST as usize {
            return Err(Error(format!(
                "There are more than {LARGEST} sites. Select a `context`."
            )));
        }
        if sites.len() > first_row {
            let number = table.chromosomes.number(&chromosomes[chromosome]);
            sites[first_row..]
                .iter_mut()
                .for_each(|site| site.chromosome = number);
        }
    }
    table.set_sites(sites);
    Ok((table, Aligned { slots, samples }))
}

/// Gives rows to the entries of one chromosome.
fn place(entries: &[Entry], slots: &mut [Slot], min_samples: u32, sites: &mut Vec<Site>) {
    // The slots of the last site, if it may be the start of a CpG, and its position.
    let mut open = None;
    let mut start = 0;
    for at_position in entries.chunk_by(|a, b| a.key.position() == b.key.position()) {
        // A site of unknown strand is the one that other files give a strand, if there is just one.
        let is_stranded = |entry: &&Entry| entry.key.strand() != Strand::Either;
        let clashes = at_position.iter().filter(is_stranded).count() > 1;
        for same in at_position.chunks(if clashes { 1 } else { 2 }) {
            let (position, strand) = (same[0].key.position(), same[0].key.strand());
            let context = same.iter().find_map(|entry| entry.context);
            let covered: u32 = same.iter().map(|entry| entry.covered).sum();
            let own = start..start + same.len();
            start = own.end;
            for slot in &mut slots[own.clone()] {
                (slot.is_shared, slot.clashes) = (covered > 1, clashes);
                if covered >= min_samples {
                    slot.row = sites.len() as u32;
                }
            }
            if covered >= min_samples {
                sites.push(Site {
                    chromosome: 0,
                    position,
                    strand,
                    context,
                    methylated: 0,
                    coverage: 0,
                });
            }
            let may_be_cpg = context.is_none_or(|context| context == Context::Cg);
            open = match open {
                Some((first, at)) if may_be_cpg && at + 1 == position && strand != Strand::Plus => {
                    for (half, range) in (0..).zip([first, own]) {
                        slots[range]
                            .iter_mut()
                            .for_each(|slot: &mut Slot| slot.half = Some(half));
                    }
                    None
                }
                _ => (may_be_cpg && strand != Strand::Minus).then_some((own, position)),
            };
        }
    }
}

impl Aligned {
    /// Writes every element of the two column-major matrices.
    pub fn fill(self, methylated: &mut [i32], coverage: &mut [i32]) -> Vec<Overlap> {
        let rows = methylated.len() / self.samples.len();
        let (mut methylated, mut coverage) = (methylated, coverage);
        let mut tasks = Vec::new();
        for sample in self.samples {
            let columns;
            (columns, methylated, coverage) = {
                let (a, b) = (methylated.split_at_mut(rows), coverage.split_at_mut(rows));
                ([a.0, b.0], a.1, b.1)
            };
            tasks.push((sample, columns));
        }
        parallel::map(tasks.into_iter().zip(0..), |((sample, columns), index)| {
            fill_column(&self.slots, index, &sample, columns)
        })
    }
}

fn fill_column(
    slots: &[Slot],
    index: u32,
    sample: &Packed,
    mut columns: [&mut [i32]; 2],
) -> Overlap {
    checkpoint();
    columns.iter_mut().for_each(|column| column.fill(0));
    let mut overlap = Overlap::default();
    let known = slots.iter().filter(|slot| slot.first_sample <= index);
    for (slot, counts) in known.zip(sample.iter()) {
        let Some(counts) = counts.filter(|counts| counts[1] > 0) else {
            continue;
        };
        overlap.sites += 1;
        overlap.shared += usize::from(slot.is_shared);
        overlap.clashes += usize::from(slot.clashes);
        if let Some(half) = slot.half {
            overlap.halves[usize::from(half)] += 1;
        }
        if slot.row != LEFT_OUT {
            for (column, count) in columns.iter_mut().zip(counts) {
                column[slot.row as usize] = column[slot.row as usize].saturating_add(count as i32);
            }
        }
    }
    overlap
}
