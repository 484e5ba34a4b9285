//! The sites that have been read, and their way into columns.

use super::fault::{Fault, Remarks};
use super::fields::{LARGEST, shown};
use super::format::Format;
use super::names::Names;
use super::options::Options;
use super::parse::{Piece, Tally};
use super::site::{Context, Key, Site, Strand};
use crate::parallel::{self, checkpoint};

#[derive(Debug, Default)]
pub struct Table {
    /// The sites stay in the pieces they were parsed in, which spares a copy.
    pieces: Vec<Vec<Site>>,
    pub(super) chromosomes: Names,
    rows: usize,
    tally: Tally,
    pub remarks: Remarks,
    /// Says which sites have several rows, if any do.
    pub repeats: Option<String>,
}

/// Chromosome, position, strand, context, methylated and coverage, as R's integers and factors.
pub type Vectors<'a> = [&'a mut [i32]; 6];

impl Table {
    /// From the vectors that [`Self::fill`] writes, whose values must be valid.
    pub fn of_vectors(chromosomes: &[String], vectors: [&[i32]; 6]) -> Self {
        let mut table = Self::default();
        let numbers: Vec<u32> = chromosomes
            .iter()
            .map(|name| table.chromosomes.number(name))
            .collect();
        let [chromosome, position, strand, context, methylated, coverage] = vectors;
        let site = |row: usize| Site {
            chromosome: numbers[chromosome[row] as usize - 1],
            position: position[row] as u32,
            strand: Strand::ALL[strand[row] as usize - 1],
            context: (context[row] > 0).then(|| Context::ALL[context[row] as usize - 1]),
            methylated: methylated[row] as u32,
            coverage: coverage[row] as u32,
        };
        table.set_sites((0..position.len()).map(site).collect());
        table
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn chromosomes(&self) -> &[String] {
        &self.chromosomes.list
    }

    pub(super) fn sites(&self) -> impl Iterator<Item = &Site> {
        self.pieces.iter().flatten()
    }

    /// Empties the table into one list.
    pub(super) fn take_sites(&mut self) -> Vec<Site> {
        if self.pieces.len() == 1 {
            return self.pieces.remove(0);
        }
        let mut sites = Vec::with_capacity(self.rows);
        for piece in self.pieces.drain(..) {
            checkpoint();
            sites.extend(piece);
        }
        sites
    }

    pub(super) fn set_sites(&mut self, sites: Vec<Site>) {
        self.rows = sites.len();
        self.pieces = vec![sites];
    }

    /// As in `chr1:100`.
    pub(super) fn place(&self, key: Key) -> String {
        format!(
            "{}:{}",
            self.chromosomes()[key.chromosome()],
            key.position()
        )
    }

    pub(super) fn append(&mut self, mut piece: Piece, format: Format) -> Result<(), Fault> {
        let numbers: Vec<u32> = piece
            .chromosomes
            .list
            .iter()
            .map(|name| self.chromosomes.number(name))
            .collect();
        for site in &mut piece.sites {
            site.chromosome = numbers[site.chromosome as usize];
        }
        if format == Format::BedMethyl {
            self.drop_repeats(&mut piece.sites);
        }
        self.tally.add(piece.tally);
        self.rows += piece.sites.len();
        if self.rows > LARGEST as usize {
            return Err(Fault::of_file(format!(
                "it has more than {LARGEST} rows. Select a `context`."
            )));
        }
        if !piece.sites.is_empty() {
            self.pieces.push(piece.sites);
        }
        Ok(())
    }

    /// modkit repeats a site for each motif that matches it.
    fn drop_repeats(&mut self, sites: &mut Vec<Site>) {
        let absorbs = |kept: &mut Site, later: &Site| {
            let same = Site {
                context: kept.context,
                ..*later
            } == *kept;
            if same {
                kept.context = kept.context.or(later.context);
            }
            same
        };
        sites.dedup_by(|later, kept| absorbs(kept, later));
        let last = self.pieces.last_mut().and_then(|piece| piece.last_mut());
        if last
            .zip(sites.first())
            .is_some_and(|(kept, later)| absorbs(kept, later))
        {
            sites.remove(0);
        }
    }

    /// Says what was left out, and what was not read as it stood.
    pub(super) fn review(&mut self, options: &Options) -> Result<(), Fault> {
        let others: Vec<String> = (self.tally.other_modifications.iter().take(5))
            .map(|(code, rows)| format!("{rows} with the code {}", shown(code)))
            .collect();
        let others = others.join(", ");
        if self.rows == 0 && !others.is_empty() && options.contexts.is_empty() {
            return Err(Fault::of_file(format!(
                "no row is of the `modification` asked for; there are {others}."
            )));
        }
        if !others.is_empty() {
            self.remarks.notes.push(format!(
                "Rows of other modifications were left out: {others}. `modification` chooses among 5mC, 5hmC, their sum, 6mA and 4mC."
            ));
        }
        let Remarks { notes, warnings } = &mut self.remarks;
        let tally = &self.tally;
        if tally.may_be_cut {
            notes.push("The last line has no line ending. If the file was cut short, that row may be wrong.".into());
        }
        if tally.missing > 0 {
            notes.push(format!(
                "Rows with a missing count were given no reads: {}.",
                tally.missing
            ));
        }
        if tally.groups > 0 {
            notes.push(format!(
                "Groups of CpGs were split into sites that share their reads: {}.",
                tally.groups
            ));
        }
        if tally.unbalanced > 0 {
            warnings.push(format!(
                "The methylated and unmethylated reads do not add up to the coverage in {} of the rows. The coverage is as stated; for their sum, give `columns = c(methylated = \"numCs\", unmethylated = \"numTs\")`.",
                tally.unbalanced
            ));
        }
        if self.rows == 0 {
            warnings.push("No row is in the `context` asked for.".into());
        }
        Ok(())
    }

    /// Writes every element of `columns`, which have [`Self::rows`] each.
    pub fn fill(self, mut columns: Vectors) {
        let tasks: Vec<(Vectors, Vec<Site>)> = (self.pieces.into_iter())
            .map(|sites| {
                let fronts = columns.each_mut().map(|column| {
                    let (front, back) = std::mem::take(column).split_at_mut(sites.len());
                    *column = back;
                    front
                });
                (fronts, sites)
            })
            .collect();
        parallel::map(tasks, |(columns, sites)| {
            checkpoint();
            let [chromosome, position, strand, context, methylated, coverage] = columns;
            for (row, site) in sites.iter().enumerate() {
                chromosome[row] = site.chromosome as i32 + 1;
                position[row] = site.position as i32;
                strand[row] = site.strand as i32 + 1;
                context[row] = site.context.map_or(i32::MIN, |context| context as i32 + 1);
                methylated[row] = site.methylated as i32;
                coverage[row] = site.coverage as i32;
            }
        });
    }
}
