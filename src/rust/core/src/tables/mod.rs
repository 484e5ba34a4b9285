//! Reads delimited files: tables of values, sample sheets, manifests, sets and PLINK's text files.
//!
//! R looks at a file's first [`records`] to settle its layout, and then asks for all its
//! numbers or all its text.

mod cell;
mod limits;
mod line_ends;
mod numbers;
mod records;
mod rows;

pub use cell::{Decimal, composed, number};
pub use numbers::{Layout, Numbers, read_numbers};
pub use records::{Records, Selection, read_records};
pub use rows::Source;
