//! Parses one piece of text, independently of all others.

use std::collections::BTreeMap;

use super::columns::Role;
use super::fault::Fault;
use super::fields::{content, lines, shown};
use super::format::Format;
use super::layout::Layout;
use super::names::{Names, chromosome_name};
use super::options::Options;
use super::preamble::{is_comment, is_track, track_context};
use super::row::Row;
use super::site::Site;

/// What the rows showed that the user should hear of.
#[derive(Debug, Default)]
pub struct Tally {
    /// The rows left out for their modification, by its code.
    pub other_modifications: BTreeMap<Vec<u8>, usize>,
    /// The rows with a code for a missing count.
    pub missing: usize,
    /// The rows whose counts do not add up, in a format that allows it.
    pub unbalanced: usize,
    /// The rows that stood for several sites.
    pub groups: usize,
    /// Whether the last line has no ending, and nothing in it could show that it was cut short.
    pub may_be_cut: bool,
}

impl Tally {
    pub fn add(&mut self, later: Self) {
        for (code, rows) in later.other_modifications {
            *self.other_modifications.entry(code).or_default() += rows;
        }
        self.missing += later.missing;
        self.unbalanced += later.unbalanced;
        self.groups += later.groups;
        self.may_be_cut |= later.may_be_cut;
    }
}

#[derive(Debug, Default)]
pub struct Piece {
    pub sites: Vec<Site>,
    pub chromosomes: Names,
    pub lines: usize,
    pub tally: Tally,
    /// The last chromosome as it was written, and its number.
    recent: Option<(Vec<u8>, u32)>,
}

impl Piece {
    /// A fault's line is counted from the start of `text`.
    pub fn parse(text: &[u8], layout: &Layout, options: &Options) -> Result<Self, Fault> {
        let mut piece = Self::default();
        piece
            .sites
            .reserve_exact(memchr::memchr_iter(layout.line_end, text).count() + 1);
        let mut fields = Vec::new();
        for line in lines(text, layout.line_end) {
            piece.lines += 1;
            let number = piece.lines;
            let text = content(line).map_err(|what| Fault::at(number, what))?;
            let is_ended = text.len() < line.len();
            layout.delimiter.split(text, &mut fields);
            if fields.is_empty() || is_comment(text) {
                continue;
            }
            let added = if !layout.delimiter.pad(text, &mut fields, layout.width) {
                Err(format!(
                    "{} has {} columns, where other rows have {}.",
                    shown(text),
                    fields.len(),
                    layout.width
                ))
            } else {
                let fields = &fields;
                piece.add(&Row { fields, layout }, options, is_ended)
            };
            match added {
                Err(_) if repeats_preamble(text, layout) => {}
                Err(what) if is_ended => return Err(Fault::at(number, what)),
                Err(what) => {
                    return Err(Fault::at(
                        number,
                        what + " The file ends within this line, so it may be truncated.",
                    ));
                }
                Ok(()) => {}
            }
        }
        piece.sites.shrink_to_fit();
        Ok(piece)
    }

    #[inline]
    fn add(&mut self, row: &Row, options: &Options, is_ended: bool) -> Result<(), String> {
        let site = if !options.missing.is_empty() && row.lacks_counts(&options.missing) {
            let place = row.place()?;
            self.tally.missing += 1;
            place
        } else {
            let site = row.site(options.modification)?;
            self.tally.unbalanced += usize::from(row.is_unbalanced(&site));
            site
        };
        if !is_ended {
            self.check_last_row(row, &site)?;
        }
        if !row.is_of(options.modification) {
            let others = &mut self.tally.other_modifications;
            match others.get_mut(row.modification_code()) {
                Some(rows) => *rows += 1,
                None => drop(others.insert(row.modification_code().to_vec(), 1)),
            }
        } else if options.keeps(site.context) {
            let chromosome = self.chromosome(row.field(Role::Chromosome))?;
            let site = Site { chromosome, ..site };
            if row.layout.columns.has(Role::Motifs) {
                self.add_group(row, site)?;
            } else {
                self.sites.push(site);
            }
        }
        Ok(())
    }

    fn add_group(&mut self, row: &Row, sum: Site) -> Result<(), String> {
        let positions = row.grouped_positions(&sum)?;
        let size = positions.len() as u32;
        self.tally.groups += usize::from(size > 1);
        self.sites
            .extend(positions.into_iter().map(|position| Site {
                position,
                methylated: sum.methylated / size,
                coverage: sum.coverage / size,
                ..sum
            }));
        Ok(())
    }

    /// Editors drop the last line's ending, but so does a cut, perhaps within a number.
    #[cold]
    fn check_last_row(&mut self, row: &Row, site: &Site) -> Result<(), String> {
        let (columns, last) = (&row.layout.columns, row.layout.width - 1);
        let is_checked = columns.counts() + usize::from(columns.has(Role::Level)) > 2;
        self.tally.may_be_cut = !is_checked && columns.sources().role_of(last).is_some();
        let lacks_bases = row.layout.format == Format::BismarkReport
            && columns.get(Role::Context) == Some(last - 1)
            && row.fields[last].len() < 3
            && row.fields[last].iter().all(u8::is_ascii_alphabetic);
        if lacks_bases || (is_checked && !row.agrees_with(site)) {
            return Err("the last column does not fit the others.".into());
        }
        Ok(())
    }

    #[inline]
    fn chromosome(&mut self, written: &[u8]) -> Result<u32, String> {
        match &self.recent {
            Some((recent, number)) if recent == written => Ok(*number),
            _ => {
                let number = self.chromosomes.number(chromosome_name(written)?);
                self.recent = Some((written.to_vec(), number));
                Ok(number)
            }
        }
    }
}

/// Files that were joined repeat their header or track line.
fn repeats_preamble(line: &[u8], layout: &Layout) -> bool {
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
    line == layout.header || (is_track(line) && track_context(line) == layout.context)
}
