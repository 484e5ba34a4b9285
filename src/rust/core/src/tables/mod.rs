//! Reads tables of values and sample sheets.
//!
//! R looks at a file's first [`records`] to settle its layout, and then asks for all its numbers.

mod cell;
mod line_ends;
mod numbers;
mod records;

pub use cell::{Decimal, number};
pub use numbers::{Layout, Numbers, read_numbers};
pub use records::{Records, Source, read_records};
