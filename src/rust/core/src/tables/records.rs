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

impl Row {
    pub fn is_remark(&self) -> bool {
        matches!(self.cells.as_slice().first(), Some(b'#' | b'!' | b'`'))
    }
}

pub(super) struct Rows {
    reader: Reader<Chain<UnixLines<Text>, &'static [u8]>>,
    spaced: bool,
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
        })
    }

    /// Reads the next row that is not empty; false at the end.
    pub fn next_into(&mut self, row: &mut Row) -> Result<bool> {
        while self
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
            if !row.cells.iter().all(cell::is_empty) {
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

/// The first `most` rows that are not empty, and the remarks among them.
pub fn read_records(source: &Source, most: usize) -> Result<Records> {
    let (mut rows, mut row) = (Rows::open(source)?, Row::default());
    let (mut records, mut remarks) = (Records::default(), 0);
    while rows.next_into(&mut row)? {
        if records.widths.len() >= most + remarks.min(MOST_REMARKS) {
            return Ok(records);
        }
        remarks += usize::from(row.is_remark());
        records.cells.extend(row.cells.iter().map(cell::text));
        records.widths.push(row.cells.len());
        records.lines.push(row.line);
        records.unclosed = row.unclosed;
    }
    records.complete = true;
    Ok(records)
}
