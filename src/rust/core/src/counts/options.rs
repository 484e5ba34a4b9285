//! What the user asks of the reader.

use super::columns::Role;
use super::format::Format;
use super::site::{Context, Modification};

/// A column as the user names it.
#[derive(Debug, Clone)]
pub enum Choice {
    /// Counted from 0.
    Number(usize),
    Heading(String),
}

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// `None` to detect it.
    pub format: Option<Format>,
    /// The columns that overrule headings and looks.
    pub columns: Vec<(Role, Choice)>,
    /// Whether positions count from 0, and whether levels are percentages, if the user says.
    pub zero_based: Option<bool>,
    pub percent: Option<bool>,
    /// The codes for a missing count.
    pub missing: Vec<String>,
    /// The contexts to keep; none means all rows.
    pub contexts: Vec<Context>,
    pub modification: Modification,
    pub merge_strands: bool,
    pub merge_repeats: bool,
}

impl Options {
    #[inline]
    pub(super) fn keeps(&self, context: Option<Context>) -> bool {
        self.contexts.is_empty() || context.is_some_and(|context| self.contexts.contains(&context))
    }
}
