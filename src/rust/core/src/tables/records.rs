//! The rows of a delimited file.

use std::io::{Chain, Read};

use csv::{ByteRecord, Reader, ReaderBuilder};

use super::cell;
use super::line_ends::UnixLines;
use crate::error::Result;
use crate::text::{Text, damaged, open_file};

/// Follows every file. It reads as an empty row, unless an open quote swallows it.
const END_MARK: &[u8] = b"\n\x1a\n";

/// Remarks that are returned beyond the rows asked for; GEO's files start with hundreds.
const MOST_REMARKS: usize = 10_000;

pub struct Source {
    pub path: Vec<u8>,
    pub encoding: Option<String>,
    /// A space stands for any run of spaces.
    pub separator: u8,
}

#[derive(Default, Clone)]
pub(super) struct Row {
    pub cells: ByteRecord,
    /// The line on which the row ends, or on which it starts if it is unclosed.
    pub line: u64,
    /// Whether a quote is still open at the end of the file.
    pub unclosed: bool,
}

#[derive(PartialEq)]
pub(super) enum Section {
    Header,
    Samples,
    Other,
}

impl Row {
    pub fn is_remark(&self) -> bool {
        matches!(self.cells.as_slice().first(), Some(b'#' | b'!' | b'`'))
    }

    /// Illumina's files are in sections, each under a title in brackets.
    pub fn section(&self) -> Option<Section> {
        let rest = self.cells.as_slice().strip_prefix(b"[")?;
        let (title, padding) = rest.split_at(memchr::memchr(b']', rest)?);
        if padding.iter().any(u8::is_ascii_alphanumeric) {
            return None;
        }
        let letters = title.iter().filter(|byte| byte.is_ascii_alphabetic());
        Some(
            match &letters.map(u8::to_ascii_lowercase).collect::<Vec<_>>()[..] {
                b"header" => Section::Header,
                b"data" | b"samplemethylationprofile" => Section::Samples,
                _ => Section::Other,
            },
        )
    }
}

pub(super) struct Rows {
    reader: Reader<Chain<UnixLines<Text>, &'static [u8]>>,
    spaced: bool,
    /// Whether the section of samples has begun, and whether it has ended.
    in_samples: bool,
    ended: bool,
}

impl Rows {
    pub fn open(source: &Source) -> Result<Self> {
        let text = Text::new(open_file(&source.path)?, source.encoding.as_deref())?;
        let reader = ReaderBuilder::new()
            .delimiter(source.separator)
            .has_headers(false)
            .flexible(true)
            .buffer_capacity(1 << 18)
            .from_reader(UnixLines::new(text).chain(END_MARK));
        Ok(Self {
            reader,
            spaced: source.separator == b' ',
            in_samples: false,
            ended: false,
        })
    }

    /// Reads the next row that is not empty; false at the end of the file or of its samples.
    pub fn next_into(&mut self, row: &mut Row) -> Result<bool> {
        while !self.ended
            && self
                .reader
                .read_byte_record(&mut row.cells)
                .map_err(damaged)?
        {
            let bytes = row.cells.as_slice();
            row.unclosed = bytes.ends_with(END_MARK);
            let line_ends = if row.unclosed {
                memchr::memchr_iter(b'\n', bytes).count()
            } else {
                1
            };
            row.line = self.reader.position().line() - line_ends as u64;
            if self.spaced && row.cells.iter().any(<[u8]>::is_empty) {
                row.cells = row.cells.iter().filter(|cell| !cell.is_empty()).collect();
            }
            if let Some(section) = row.section() {
                self.ended = self.in_samples;
                self.in_samples |= section == Section::Samples;
            }
            if !self.ended && !row.cells.iter().all(cell::is_empty) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Rows as text.
#[derive(Default)]
pub struct Records {
    /// The cells of all rows, one row after another.
    pub cells: Vec<String>,
    pub widths: Vec<usize>,
    pub lines: Vec<u64>,
    /// Whether the last row has a quote that is never closed.
    pub unclosed: bool,
    /// Whether these are all the rows of the file.
    pub complete: bool,
}

/// The first `most` rows that are not empty, and the remarks among them. Of a file with a section
/// of samples they are that section's, wherever it stands.
pub fn read_records(source: &Source, most: usize) -> Result<Records> {
    let (mut rows, mut row) = (Rows::open(source)?, Row::default());
    let (mut records, mut remarks) = (Records::default(), 0);
    let (mut awaits_samples, mut skipped) = (false, false);
    while rows.next_into(&mut row)? {
        match row.section() {
            Some(Section::Header) => awaits_samples = true,
            Some(Section::Samples) => {
                (records, remarks, awaits_samples, skipped) = Default::default();
                continue;
            }
            _ => {}
        }
        if records.widths.len() >= most + remarks.min(MOST_REMARKS) {
            skipped = true;
            if awaits_samples {
                continue;
            }
            break;
        }
        remarks += usize::from(row.is_remark());
        records.cells.extend(row.cells.iter().map(cell::text));
        records.widths.push(row.cells.len());
        records.lines.push(row.line);
        records.unclosed = row.unclosed;
    }
    records.complete = !skipped;
    Ok(records)
}
