//! What the user is told about a file.

use std::io;

use crate::error::Error;
use crate::text::damaged;

/// What the user should hear about a file that could be read.
#[derive(Debug, Default)]
pub struct Remarks {
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// What is wrong with a file, worded to follow its name and the number of the line.
#[derive(Debug)]
pub struct Fault {
    pub line: Option<usize>,
    pub what: String,
}

impl Fault {
    pub fn at(line: usize, what: impl Into<String>) -> Self {
        Self {
            line: Some(line),
            what: what.into(),
        }
    }

    pub fn of_file(what: impl Into<String>) -> Self {
        Self {
            line: None,
            what: what.into(),
        }
    }

    /// `unread` is what had arrived of the text after `lines` lines.
    pub fn of_input(cause: &io::Error, lines: usize, unread: &[u8]) -> Self {
        let line = lines + memchr::memchr_iter(b'\n', unread).count() + 1;
        Self::at(line, damaged(cause).0)
    }

    pub fn in_file(self, name: &str) -> Error {
        let line = self
            .line
            .map(|line| format!(", line {line}"))
            .unwrap_or_default();
        Error(format!("Cannot read {name}{line}: {}", self.what))
    }
}
