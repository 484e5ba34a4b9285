//! Columns of results that threads write straight into R's vectors.
//!
//! Collecting a struct for each site and converting it afterwards would take R's one thread longer
//! than a quick test takes the others.

use std::sync::Mutex;

use extendr_api::prelude::*;
use extendr_api::{AsTypedSlice, rtype_to_sxp};

use crate::boundary::Outcome;
use crate::convert::Words;

/// How a column is read from a row. NaN and `None` become NA.
pub enum Field<'a, Row> {
    Double(&'a (dyn Fn(&Row) -> f64 + Sync)),
    Count(&'a (dyn Fn(&Row) -> usize + Sync)),
    Flag(&'a (dyn Fn(&Row) -> Option<bool> + Sync)),
    Word(&'a (dyn Fn(&Row) -> Option<&'static str> + Sync)),
}

enum Target<'a> {
    Doubles(&'a mut [f64]),
    Integers(&'a mut [i32]),
    Flags(&'a mut [Rbool]),
}

/// `work` hands all of so many `rows` to the writer that it is given: in runs, from any thread.
pub fn fill<Row>(
    fields: &[(&'static str, Field<Row>)],
    rows: usize,
    work: impl FnOnce(&(dyn Fn(usize, &[Row]) + Sync)) -> Outcome<()>,
) -> Outcome<Vec<(&'static str, Robj)>> {
    // Left unfilled, so that the threads are the first to touch their memory.
    let allocate = |(_, field): &(_, Field<Row>)| {
        let kind = match field {
            Field::Double(_) => Rtype::Doubles,
            Field::Flag(_) => Rtype::Logicals,
            Field::Count(_) | Field::Word(_) => Rtype::Integers,
        };
        Robj::alloc_vector(rtype_to_sxp(kind), rows)
    };
    let mut vectors: Vec<Robj> = fields.iter().map(allocate).collect();
    let targets: Vec<_> = vectors
        .iter_mut()
        .map(|v| Mutex::new((target(v), Words::default())))
        .collect();
    let missing = f64::na();
    work(&|first, run| {
        for ((_, field), target) in fields.iter().zip(&targets) {
            let (target, words) = &mut *target.lock().expect("a writer does not panic");
            match (field, target) {
                (Field::Double(get), Target::Doubles(column)) => {
                    write(&mut column[first..], run, |row| {
                        Some(get(row)).filter(|x| !x.is_nan()).unwrap_or(missing)
                    });
                }
                (Field::Count(get), Target::Integers(column)) => {
                    write(&mut column[first..], run, |row| {
                        get(row).try_into().unwrap_or(i32::MIN)
                    });
                }
                (Field::Word(get), Target::Integers(column)) => {
                    write(&mut column[first..], run, |row| words.code(get(row)));
                }
                (Field::Flag(get), Target::Flags(column)) => {
                    write(&mut column[first..], run, |row| {
                        get(row).map_or(Rbool::na(), Rbool::from)
                    });
                }
                _ => unreachable!("each vector was made for its field"),
            }
        }
    })?;
    let words: Vec<_> = targets
        .into_iter()
        .flat_map(Mutex::into_inner)
        .map(|target| target.1)
        .collect();
    let column = |(((name, field), vector), words): ((&(_, Field<Row>), Robj), Words)| match field {
        Field::Word(_) => (*name, words.spell(vector)),
        _ => (*name, vector),
    };
    Ok(fields.iter().zip(vectors).zip(words).map(column).collect())
}

fn target(vector: &mut Robj) -> Target<'_> {
    match vector.rtype() {
        Rtype::Doubles => Target::Doubles(vector.as_real_slice_mut().unwrap_or_default()),
        Rtype::Integers => Target::Integers(vector.as_integer_slice_mut().unwrap_or_default()),
        _ => Target::Flags(vector.as_typed_slice_mut().unwrap_or_default()),
    }
}

fn write<Row, T>(column: &mut [T], run: &[Row], mut get: impl FnMut(&Row) -> T) {
    column
        .iter_mut()
        .zip(run)
        .for_each(|(cell, row)| *cell = get(row));
}
