//! Reads a table of numbers. One thread unpacks and splits the text while the others convert it.

use super::cell::{self, Decimal};
use super::records::{Row, Rows, Source};
use crate::error::{Error, Result};
use crate::parallel;

/// Rows are split in batches of about this many cells, and converted in this many parts.
const BATCH_CELLS: usize = 1 << 20;
const PARTS_PER_BATCH: usize = 4;

/// Where things are in the file. Columns count from 0.
pub struct Layout {
    pub header_line: u64,
    /// Every row has this many cells, and after them only empty ones.
    pub width: usize,
    pub name_column: Option<usize>,
    pub value_columns: Vec<usize>,
    /// The heading of each of `value_columns`.
    pub headings: Vec<String>,
    pub decimal: Decimal,
}

/// Consecutive rows, with their values by column.
struct Part {
    rows: usize,
    names: Vec<String>,
    values: Vec<f64>,
}

pub struct Numbers {
    parts: Vec<Part>,
}

impl Numbers {
    pub fn rows(&self) -> usize {
        self.parts.iter().map(|part| part.rows).sum()
    }

    /// Fills a column-major matrix, with `missing` for NaN, and returns the rows' names. Memory is
    /// released as it goes.
    pub fn move_into(self, matrix: &mut [f64], missing: f64) -> Vec<String> {
        let rows = self.rows();
        let (mut names, mut start) = (Vec::new(), 0);
        for part in self.parts.into_iter().filter(|part| part.rows > 0) {
            let columns = part.values.chunks_exact(part.rows);
            for (target, column) in matrix.chunks_exact_mut(rows).zip(columns) {
                for (entry, &value) in target[start..].iter_mut().zip(column) {
                    *entry = if value.is_nan() { missing } else { value };
                }
            }
            start += part.rows;
            names.extend(part.names);
        }
        names
    }
}

pub fn read_numbers(source: &Source, layout: &Layout) -> Result<Numbers> {
    let mut rows = Rows::open(source)?;
    let part_rows = (BATCH_CELLS / PARTS_PER_BATCH / layout.width.max(16)).max(1);
    let mut fill = |batch: &mut Vec<Row>| -> Result<()> {
        batch.resize_with(part_rows * PARTS_PER_BATCH, Row::default);
        let mut count = 0;
        while count < batch.len() && rows.next_into(&mut batch[count])? {
            count += usize::from(layout.holds_data(&batch[count]));
        }
        batch.truncate(count);
        Ok(())
    };
    let (mut current, mut next, mut parts) = (Vec::new(), Vec::new(), Vec::new());
    fill(&mut current)?;
    while !current.is_empty() {
        let convert = |rows| layout.convert(rows, source);
        let (filled, converted) = rayon::join(
            || fill(&mut next),
            || parallel::map(current.chunks(part_rows), convert),
        );
        for part in converted {
            parts.push(part?);
        }
        filled?;
        std::mem::swap(&mut current, &mut next);
    }
    Ok(Numbers { parts })
}

impl Layout {
    fn holds_data(&self, row: &Row) -> bool {
        let is_no_row =
            || row.cells.len() < self.width || row.cells.iter().skip(1).all(cell::is_empty);
        row.line > self.header_line && !(row.is_remark() && is_no_row())
    }

    fn convert(&self, rows: &[Row], source: &Source) -> Result<Part> {
        let mut names = Vec::new();
        let mut values = vec![0.0; rows.len() * self.value_columns.len()];
        for (index, row) in rows.iter().enumerate() {
            self.check_shape(row)?;
            if let Some(column) = self.name_column {
                names.push(row_name(row, column, source)?);
            }
            for (position, &column) in self.value_columns.iter().enumerate() {
                values[position * rows.len() + index] =
                    cell::number(&row.cells[column], self.decimal)
                        .ok_or_else(|| self.not_a_number(row, position))?;
            }
        }
        Ok(Part {
            rows: rows.len(),
            names,
            values,
        })
    }

    fn check_shape(&self, row: &Row) -> Result<()> {
        let (line, found, width) = (row.line, row.cells.len(), self.width);
        let problem = if row.unclosed {
            format!("line {line} opens a quote that is never closed.")
        } else if found < width {
            format!(
                "line {line} has only {found} of the table's {width} fields. \
                 Complete or remove it; the file may have been cut short."
            )
        } else if !(width..found).all(|column| cell::is_empty(&row.cells[column])) {
            format!(
                "line {line} has {found} fields, but the table has {width}. \
                 Look for a separator inside a value, or a column without a heading."
            )
        } else {
            return Ok(());
        };
        Err(Error(problem))
    }

    fn not_a_number(&self, row: &Row, position: usize) -> Error {
        let cell = &row.cells[self.value_columns[position]];
        let shown: String = cell::text(cell).chars().take(40).collect();
        let advice = if cell::number(cell, Decimal::Comma).is_some() {
            "If its comma is the decimal mark of the whole file, set `decimal = \",\"`."
        } else if cell::number(cell, Decimal::Point).is_some() {
            "The decimal mark was taken to be a comma; the whole file must use the same one."
        } else if row.line == self.header_line + 1 && !shown.contains(char::is_numeric) {
            "Correct it, or remove the line if it is a second row of headings or units."
        } else {
            "Correct it, or write NA if it is missing."
        };
        Error(format!(
            "line {} has {shown:?} in the column {:?}, which is not a number. {advice}",
            row.line, self.headings[position]
        ))
    }
}

fn row_name(row: &Row, column: usize, source: &Source) -> Result<String> {
    let name = cell::text(&row.cells[column]);
    if source.encoding.is_none() && name.contains(char::REPLACEMENT_CHARACTER) {
        return Err(Error(format!(
            "line {} has {name:?}, which is not UTF-8. Name the file's encoding, as in \
             `encoding = \"windows-1252\"`.",
            row.line
        )));
    }
    Ok(name)
}
