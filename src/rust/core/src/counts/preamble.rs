//! The lines that are not rows: comments, titles, headings and track lines.

use memchr::memmem;

use super::fault::Fault;
use super::fields::{Delimiter, content, decimal, lines};
use super::site::Context;

#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub index: usize,
    pub offset: usize,
    pub text: &'a [u8],
}

impl<'a> Line<'a> {
    pub fn fields(&self, delimiter: Delimiter) -> Vec<&'a [u8]> {
        let mut fields = Vec::new();
        delimiter.split(self.text, &mut fields);
        fields
    }

    /// A line with numbers is data, however broken, and must not be passed over as a title.
    pub fn is_title(&self, delimiter: Delimiter) -> bool {
        // An unclosed quote would hide the numbers after it.
        let is_unclosed = memchr::memchr_iter(b'"', self.text).count() % 2 == 1;
        let start = memchr::memrchr(b'"', self.text).filter(|_| is_unclosed);
        let mut fields = Vec::new();
        delimiter.split(&self.text[start.map_or(0, |at| at + 1)..], &mut fields);
        let numbers = fields
            .iter()
            .filter(|field| decimal(field).is_some())
            .count();
        is_comment(self.text) || is_track(self.text) || numbers == 0 || is_numbering(&fields)
    }
}

/// Whether the fields are 0, 1, 2 and so on, as pandas heads columns that have no names.
fn is_numbering(fields: &[&[u8]]) -> bool {
    let numbers = fields.strip_prefix(&[&b""[..]]).unwrap_or(fields);
    numbers.len() > 3
        && (0..)
            .zip(numbers)
            .all(|(n, field)| n.to_string().as_bytes() == *field)
}

fn unquoted_start(line: &[u8]) -> &[u8] {
    let line = line
        .strip_prefix("\u{feff}".as_bytes())
        .unwrap_or(line)
        .trim_ascii_start();
    line.strip_prefix(b"\"").unwrap_or(line)
}

#[inline]
pub fn is_comment(line: &[u8]) -> bool {
    !matches!(line, [b'c' | b'C' | b'0'..=b'9', ..]) && starts_as_comment(line)
}

fn starts_as_comment(line: &[u8]) -> bool {
    const CELL_ERRORS: [&str; 6] = ["#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!"];
    let line = unquoted_start(line);
    let is_cell_error = || {
        CELL_ERRORS
            .iter()
            .any(|error| line.starts_with(error.as_bytes()))
    };
    (line.starts_with(b"#") && !is_cell_error()) || line.starts_with(b"browser ")
}

pub fn is_track(line: &[u8]) -> bool {
    matches!(
        unquoted_start(line).strip_prefix(b"track"),
        Some([] | [b' ' | b'\t' | b',' | b';' | b'"', ..])
    )
}

/// MethylDackel describes a track as "... CpG methylation levels", or "CpG merged methylation".
pub fn track_context(line: &[u8]) -> Option<Context> {
    let name = &line[..memmem::rfind(line, b" methylation levels")?];
    let name = name.strip_suffix(b" merged").unwrap_or(name);
    Context::of(name.last_chunk::<3>()?)
}

/// The first lines that are not blank, with any number of comments.
pub fn head(text: &[u8], line_end: u8, most: usize) -> Result<Vec<Line<'_>>, Fault> {
    let (mut head, mut offset) = (Vec::<Line>::new(), 0);
    for (index, line) in lines(text, line_end).enumerate() {
        let text = content(line).map_err(|what| Fault::at(index + 1, what))?;
        if text.contains(&0) {
            return Err(Fault::at(index + 1, "the file is not text, or is damaged."));
        }
        if !text.iter().all(|byte| b" \t,;|\"".contains(byte)) {
            // Only the last of a run of comments can be the header.
            if is_comment(text) && head.last().is_some_and(|line| is_comment(line.text)) {
                head.pop();
            }
            head.push(Line {
                index,
                offset,
                text,
            });
        }
        offset += line.len();
        if head.len() == most {
            break;
        }
    }
    Ok(head)
}
