use extendr_api::prelude::*;
use tiltmix_core::tables::{self, Decimal, Layout, Selection, Source};

use crate::boundary::{Failure, Outcome, guard, in_parallel};
use crate::convert::{Arguments, Columns, malformed};

fn source(request: &Arguments) -> Outcome<Source> {
    let separator = request.get::<&str>("separator")?.bytes().next();
    let path = request.field("path")?.as_raw_slice();
    Ok(Source {
        path: path.ok_or_else(|| malformed("path"))?.into(),
        encoding: request.field("encoding")?.as_str().map(String::from),
        separator,
    })
}

fn decimal(request: &Arguments) -> Outcome<Decimal> {
    match request.get("decimal")? {
        "." => Ok(Decimal::Point),
        "," => Ok(Decimal::Comma),
        _ => Err(malformed("decimal")),
    }
}

fn strings(request: &Arguments, name: &str) -> Outcome<Vec<String>> {
    request
        .field(name)?
        .as_string_vector()
        .ok_or_else(|| malformed(name))
}

#[extendr]
fn table_records(request: Robj) -> Robj {
    guard(|| {
        let request = Arguments::new(&request)?;
        let source = source(&request)?;
        let only_column = request.sizes("only_column")?.first().copied();
        let selection = Selection {
            most_rows: request.get("most_rows")?,
            most_cells: request.get("most_cells")?,
            columns: request.sizes("columns")?,
            only: only_column.zip(strings(&request, "only_ending")?.pop()),
            clips: request.get("clips")?,
            recodes: request.get("recodes")?,
        };
        let records = in_parallel(&Robj::from(1), || tables::read_records(&source, &selection))??;
        Ok(Columns::of(&records.shapes)
            .count("widths", |shape| shape.width)
            .count("filled", |shape| shape.filled)
            .double("lines", |shape| shape.line as f64)
            .with("cells", Strings::from_values(records.cells()).into())
            .with(
                "clipped",
                records
                    .clipped
                    .map_or(().into(), |line| (line as f64).into()),
            )
            .with("recoded", records.recoded.into())
            .with("unclosed", records.unclosed.into())
            .with("complete", records.complete.into())
            .finish())
    })
}

/// Each cell's `value`, and whether it `is_text`: neither a number nor missing.
#[extendr]
fn table_cells(request: Robj) -> Robj {
    guard(|| {
        let request = Arguments::new(&request)?;
        let decimal = decimal(&request)?;
        let parse = |cell: &String| tables::number(cell.as_bytes(), decimal);
        let numbers: Vec<_> = strings(&request, "cells")?.iter().map(parse).collect();
        let is_text = Logicals::from_values(numbers.iter().map(Option::is_none));
        Ok(Columns::of(&numbers)
            .double("value", |number| number.unwrap_or(f64::NAN))
            .with("is_text", is_text.into())
            .finish())
    })
}

#[extendr]
fn composed_labels(request: Robj) -> Robj {
    guard(|| {
        let labels = strings(&Arguments::new(&request)?, "labels")?;
        let composed: Vec<String> = labels.iter().map(|label| tables::composed(label)).collect();
        Ok(Strings::from_values(&composed).into())
    })
}

/// The matrix gets its names here, as R would copy it to add them.
#[extendr]
fn table_numbers(request: Robj) -> Robj {
    guard(|| {
        let request = Arguments::new(&request)?;
        let source = source(&request)?;
        let layout = Layout {
            header_line: request.get("header_line")?,
            width: request.get("width")?,
            name_column: request.sizes("name_column")?.first().copied(),
            value_columns: request.sizes("value_columns")?,
            headings: strings(&request, "headings")?,
            decimal: decimal(&request)?,
            missing_numbers: request.doubles("missing_numbers")?.to_vec(),
            missing_words: strings(&request, "missing_words")?,
            detection_columns: request.sizes("detection_columns")?,
            max_detection_p: request.get("max_detection_p")?,
        };
        let threads = request.field("threads")?;
        let numbers = in_parallel(threads, || tables::read_numbers(&source, &layout))??;
        let (rows, columns) = (numbers.rows(), layout.headings.len());
        if i32::try_from(rows).is_err() {
            return Err(Failure::Error(
                "it has more rows than a matrix can hold.".into(),
            ));
        }
        let mut matrix: Robj = RMatrix::<f64>::new(rows, columns).into();
        let entries = if rows > 0 {
            matrix.as_real_slice_mut()
        } else {
            None
        };
        let (masked, [least, most]) = (numbers.masked() as f64, numbers.range());
        let names = numbers.move_into(entries.unwrap_or_default(), f64::na());
        let names = Strings::from_values(&names);
        matrix.set_attrib("dimnames", list!(names, request.field("headings")?))?;
        Ok(list!(values = matrix, masked = masked, least = least, most = most).into())
    })
}

extendr_module! {
    mod tables;
    fn table_records;
    fn table_cells;
    fn composed_labels;
    fn table_numbers;
}
