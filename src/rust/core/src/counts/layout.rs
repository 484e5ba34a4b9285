//! All that is needed to read any row of one file.

use std::ops::RangeInclusive;

use super::columns::{Columns, Role};
use super::fields::Delimiter;
use super::format::Format;
use super::options::Options;
use super::site::{Context, Modification};

/// How a file writes the level that its counts are recovered from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Scale {
    Fraction,
    Percent,
    /// Whole percentages whose decimals were cut off, as by gemBS.
    CutPercent,
}

impl Scale {
    pub fn full(self) -> f64 {
        if self == Self::Fraction { 1.0 } else { 100.0 }
    }

    #[inline]
    pub fn methylated(self, level: f64, coverage: u32) -> u32 {
        let reads = f64::from(coverage) * level / self.full();
        (if self == Self::CutPercent {
            reads.ceil()
        } else {
            reads.round()
        }) as u32
    }
}

#[derive(Clone)]
pub struct Layout {
    pub format: Format,
    pub columns: Columns,
    pub delimiter: Delimiter,
    pub line_end: u8,
    /// The fields in every row.
    pub width: usize,
    pub zero_based: bool,
    /// How far a row's end may lie after its start.
    pub spans: RangeInclusive<u32>,
    pub scale: Scale,
    /// The line of headings, which recurs in files that were joined.
    pub header: Vec<u8>,
    /// The context of all rows, where the format or a track line states it.
    pub context: Option<Context>,
    /// Whether rows state their own context.
    pub has_contexts: bool,
    /// The bases before the cytosine in a column of sequences.
    pub bases_upstream: usize,
    pub preamble_lines: usize,
    pub preamble_bytes: usize,
}

impl Layout {
    /// Refuses, before the file is read, what it cannot give.
    pub fn allows(&self, options: &Options) -> Result<(), String> {
        let format = self.format.name();
        let has_modification = match options.modification {
            Modification::Methyl => true,
            Modification::Any => self.columns.has(Role::Other),
            _ => self.columns.has(Role::Code),
        };
        if options.merge_strands && !self.columns.has(Role::Strand) {
            Err(format!(
                "`merge_strands` needs strands, and this \"{format}\" file has none: neighbouring rows \
                 may be one CpG or two. Read a cytosine report, or let the aligner's tools merge them."
            ))
        } else if !options.contexts.is_empty() && !self.has_contexts && self.context.is_none() {
            Err(format!(
                "`context` cannot select rows, as this \"{format}\" file states no contexts. Leave it out, or read a cytosine report."
            ))
        } else if !has_modification {
            Err("`modification` needs a bedMethyl file from modkit, which counts each modification apart.".into())
        } else {
            Ok(())
        }
    }
}
