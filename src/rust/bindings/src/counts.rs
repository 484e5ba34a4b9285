use std::time::{Duration, Instant};

use extendr_api::prelude::*;
use tiltmix_core::counts::{
    Choice, Context, Format, Modification, Options, Reader, Role, Strand, Table,
};
use tiltmix_core::{error, text};

use crate::boundary::{Failure, Outcome, guard, in_parallel};
use crate::convert::{Arguments, malformed};
use crate::msc::{integers_mut, unfilled};

const BETWEEN_REPORTS: Duration = Duration::from_millis(500);

pub fn options(request: &Arguments) -> Outcome<Options> {
    let contexts = request
        .sizes("contexts")?
        .into_iter()
        .map(|index| Context::ALL[index]);
    let column = |(name, choice): (&str, Robj)| {
        let choice = match choice.as_str() {
            Some(heading) => Choice::Heading(heading.into()),
            None => Choice::Number(usize::try_from(&choice)? - 1),
        };
        Ok((Role::named(name).ok_or_else(|| malformed(name))?, choice))
    };
    let columns = List::try_from(request.field("columns")?)?
        .iter()
        .map(column);
    Ok(Options {
        columns: columns.collect::<Outcome<_>>()?,
        zero_based: request.get("zero_based")?,
        percent: request.get("percent")?,
        missing: request.get("na")?,
        merge_repeats: request.get("merge_repeats")?,
        format: Format::named(request.get("format")?),
        contexts: contexts.collect(),
        modification: match request.get("modification")? {
            "5mC" => Modification::Methyl,
            "5hmC" => Modification::Hydroxymethyl,
            "6mA" => Modification::Adenine,
            "4mC" => Modification::N4Methyl,
            "any" => Modification::Any,
            _ => return Err(malformed("modification")),
        },
        merge_strands: request.get("merge_strands")?,
    })
}

/// Reads for a short while, and says whether more remains.
fn read_on(reader: &mut Reader) -> error::Result<bool> {
    let started = Instant::now();
    while reader.advance()? {
        if started.elapsed() > BETWEEN_REPORTS {
            return Ok(true);
        }
    }
    Ok(false)
}

pub fn site_columns(table: Table, threads: &Robj) -> Outcome<Robj> {
    let factor = |levels: Strings| -> Outcome<Robj> {
        let mut column = unfilled(Rtype::Integers, table.rows());
        column.set_attrib("levels", levels)?.set_class(["factor"])?;
        Ok(column)
    };
    let integers = || unfilled(Rtype::Integers, table.rows());
    let mut columns = [
        factor(Strings::from_values(
            table.chromosomes().iter().map(String::as_str),
        ))?,
        integers(),
        factor(Strings::from_values(Strand::NAMES))?,
        factor(Strings::from_values(Context::NAMES))?,
        integers(),
        integers(),
    ];
    let slices = columns.each_mut().map(integers_mut);
    in_parallel(threads, || table.fill(slices))?;
    let names = [
        "chromosome",
        "position",
        "strand",
        "context",
        "methylated",
        "coverage",
    ];
    Ok(List::from_names_and_values(names, columns)?.into())
}

/// An interrupt that lands while R runs `function` shows as a failed call.
pub fn call_back(function: &Robj, value: impl Into<Robj>) -> Outcome<Robj> {
    (function.call(pairlist!(value.into()))).map_err(|_| Failure::Interrupted(().into()))
}

/// Calls `report` now and then with the share of the file that has been read.
pub fn read_file(
    source: &Arguments,
    options: &Options,
    threads: &Robj,
    report: impl Fn(f64) -> Outcome<()>,
) -> Outcome<(Table, Format)> {
    let name = source.get("name")?;
    let path = source
        .field("path")?
        .as_raw_slice()
        .ok_or_else(|| malformed("path"))?;
    let file = text::open_file(path)
        .map_err(|why| Failure::Error(format!("Cannot read {name}: {why}")))?;
    let mut reader = Reader::open(file, name, options.clone())?;
    while in_parallel(threads, || read_on(&mut reader))?? {
        report(reader.progress())?;
    }
    let format = reader.format();
    Ok((in_parallel(threads, || reader.finish())??, format))
}

#[extendr]
fn read_counts_file(request: Robj, report: Robj) -> Robj {
    guard(|| {
        let request = Arguments::new(&request)?;
        let threads = request.field("threads")?;
        let report = |share| call_back(&report, share).map(drop);
        let (mut table, format) = read_file(&request, &options(&request)?, threads, report)?;
        let mut remarks = std::mem::take(&mut table.remarks);
        remarks.warnings.extend(table.repeats.take());
        Ok(list!(
            columns = site_columns(table, threads)?,
            format = format.name(),
            notes = remarks.notes,
            warnings = remarks.warnings
        )
        .into())
    })
}

extendr_module! {
    mod counts;
    fn read_counts_file;
}
