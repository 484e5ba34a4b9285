//! A file's text in batches of whole lines.

use std::io::{self, Read, Seek};

use super::fault::Fault;
use super::fields::LONGEST_LINE;
use crate::text::Text;

/// The text that is read at a time, in bytes.
const BATCH: u64 = if cfg!(test) { 1 << 12 } else { 1 << 21 };

pub struct Source {
    text: Text,
    /// The start of a line that the last batch did not finish.
    carried: Vec<u8>,
    line_end: Option<u8>,
    ended: bool,
}

impl Source {
    pub fn new(file: impl Read + Seek + Send + 'static) -> Result<Self, Fault> {
        Ok(Self {
            text: Text::new(file, None).map_err(|error| Fault::of_file(error.0))?,
            carried: Vec::new(),
            line_end: None,
            ended: false,
        })
    }

    /// Replaces `batch` by the next lines, or by nothing at the end. Only the file's last line
    /// can lack its ending, or one that is too long, with which the reading stops.
    pub fn fill(&mut self, batch: &mut Vec<u8>) -> io::Result<()> {
        batch.clear();
        batch.append(&mut self.carried);
        while !self.ended {
            self.ended = (self.text.by_ref().take(BATCH).read_to_end(batch)? as u64) < BATCH;
            if self.line_end.is_none() {
                self.line_end = [b'\n', b'\r'].into_iter().find(|end| batch.contains(end));
            }
            let whole = memchr::memrchr(self.line_end(), batch).map_or(0, |end| end + 1);
            self.ended |= batch.len() - whole > LONGEST_LINE + 1;
            if !self.ended && whole > 0 {
                self.carried.extend(batch.drain(whole..));
                break;
            }
        }
        Ok(())
    }

    /// A carriage return in a file from an old Mac, and otherwise a line feed.
    pub fn line_end(&self) -> u8 {
        self.line_end.unwrap_or(b'\n')
    }

    pub fn progress(&self) -> f64 {
        self.text.progress()
    }
}
