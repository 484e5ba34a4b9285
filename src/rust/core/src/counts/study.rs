//! Settles a file's conventions from its first rows, and checks that they fit their columns.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use memchr::memmem;

use super::columns::{Columns, Role};
use super::detect;
use super::fault::{Fault, Remarks};
use super::fields::{LARGEST, decimal};
use super::format::Format;
use super::headings::says_percent;
use super::layout::{Layout, Scale};
use super::options::Options;
use super::preamble::track_context;
use super::row::Row;
use super::sample::Sample;
use super::site::{Context, Modification};

pub fn layout(
    text: &[u8],
    line_end: u8,
    name: &str,
    options: &Options,
    remarks: &mut Remarks,
) -> Result<Layout, Fault> {
    let sample = Sample::of(text, line_end, options)?;
    let (mut format, mut columns) = detect::columns(&sample, options, remarks)?;
    if format.is_interval() && options.format.is_none() && options.zero_based.is_none() {
        format = interval_format(&sample, &columns, name, remarks);
    }
    let (zero_based, spans) = match options.zero_based {
        Some(stated) => (
            stated,
            0..=if columns.has(Role::Motifs) {
                LARGEST
            } else {
                3
            },
        ),
        None => coordinates(&sample, format, &columns, remarks),
    };
    let mut context = sample.track.and_then(track_context);
    if matches!(format, Format::BismarkMerged | Format::PacBio) {
        context = Some(Context::Cg);
    }
    if columns.counts() >= 2 && matches!(format, Format::BedMethyl | Format::Bsmap) {
        // These tools' levels rest on other counts than those that are read.
        columns = columns.only(|role| role != Role::Level);
    }
    let layout = Layout {
        format,
        columns,
        delimiter: sample.delimiter,
        line_end,
        width: sample.width(),
        zero_based,
        spans,
        scale: scale(&sample, format, &columns, options, remarks),
        header: sample.header.to_vec(),
        context,
        has_contexts: columns.has(Role::Context)
            || cells(&sample, &columns, Role::Code).any(|code| code.contains(&b',')),
        bases_upstream: bases_upstream(&sample, format, &columns),
        preamble_lines: sample.first.index,
        preamble_bytes: sample.first.offset,
    };
    refuse_lookalikes(&sample, &layout)?;
    remarks.warnings.extend(misfit(&sample, &layout));
    layout.allows(options).map_err(Fault::of_file)?;
    Ok(layout)
}

fn cells<'a>(sample: &Sample<'a>, columns: &Columns, role: Role) -> impl Iterator<Item = &'a [u8]> {
    let column = columns.get(role);
    column.into_iter().flat_map(|column| sample.column(column))
}

/// How far the first row's end lies after its start.
fn first_span(sample: &Sample, columns: &Columns) -> Option<u32> {
    let whole = |role| sample.delimiter.whole(sample.rows[0][columns.get(role)?]);
    Some(whole(Role::End)?.saturating_sub(whole(Role::Position)?))
}

/// Three formats share six columns and differ by one in position.
fn interval_format(
    sample: &Sample,
    columns: &Columns,
    name: &str,
    remarks: &mut Remarks,
) -> Format {
    let level = cells(sample, columns, Role::Level)
        .next()
        .unwrap_or_default();
    let has_six_decimals = level.iter().rev().position(|byte| b".,".contains(byte)) == Some(6);
    let span = first_span(sample, columns).unwrap_or(0);
    if span == 0 {
        Format::BismarkCoverage
    } else if sample.track.is_some() || span > 1 {
        Format::MethylDackel
    } else if has_six_decimals || name.contains("merged_CpG_evidence") {
        remarks.notes.push("Read as Bismark's merged CpGs, whose starts count from 1. If they count from 0, give `format = \"methyldackel\"`.".into());
        Format::BismarkMerged
    } else {
        remarks.notes.push("The starts are taken to count from 0, as in MethylDackel's files. For Bismark's merged CpGs, give `format = \"bismark_merged\"`.".into());
        Format::MethylDackel
    }
}

/// Whether positions count from 0, and the spans that vouch for it.
fn coordinates(
    sample: &Sample,
    format: Format,
    columns: &Columns,
    remarks: &mut Remarks,
) -> (bool, RangeInclusive<u32>) {
    let column = columns.get(Role::Position).unwrap_or(0);
    let span = first_span(sample, columns);
    let (zero_based, spans) = match format {
        Format::BismarkMerged => (false, 1..=1),
        Format::MethylDackel | Format::BedMethyl | Format::Biscuit | Format::PacBio => {
            (true, 1..=3)
        }
        Format::Dnmtools => (true, 0..=0),
        Format::Nanopolish => (true, 0..=LARGEST),
        Format::Table if span > Some(0) => (true, 1..=3),
        _ => (false, 0..=0),
    };
    let heading = sample
        .headings
        .get(column)
        .map(|name| name.to_ascii_lowercase());
    let is_start = heading.is_some_and(|name| memmem::find(&name, b"start").is_some());
    let is_doubtful = match format {
        Format::Table => zero_based || (is_start && span.is_none()),
        Format::Dnmtools => sample.is_headed(),
        _ => is_start && span.is_none(),
    };
    if is_doubtful {
        let (origin, other) = if zero_based {
            (0, "position")
        } else {
            (1, "start")
        };
        remarks.notes.push(format!(
            "The positions are taken to count from {origin}. If they count from {}, give `columns = c({other} = {})`.",
            1 - origin,
            column + 1
        ));
    }
    (zero_based, spans)
}

/// The scale on which most levels are those of a whole number of reads.
fn scale(
    sample: &Sample,
    format: Format,
    columns: &Columns,
    options: &Options,
    remarks: &mut Remarks,
) -> Scale {
    let (Some(level), Some(coverage), 1) = (
        columns.get(Role::Level),
        columns.get(Role::Coverage),
        columns.counts(),
    ) else {
        return Scale::Percent;
    };
    let number = |row: &[&[u8]], column: usize| decimal(row[column]);
    let pairs: Vec<(f64, u32)> = (sample.rows.iter())
        .filter_map(|row| Some((number(row, level)?, sample.delimiter.whole(row[coverage])?)))
        .filter(|&(level, coverage)| level >= 0.0 && coverage > 0)
        .collect();
    let misfits = |scale: Scale| {
        let is_misfit = |&&(level, coverage): &&(f64, u32)| {
            let reads = scale.methylated(level, coverage);
            let excess = f64::from(reads) / f64::from(coverage) - level / scale.full();
            let fits = match scale {
                Scale::CutPercent => level.fract() == 0.0 && excess < 0.01 + 1e-9,
                _ => excess.abs() < 0.005 + 1e-9,
            };
            !fits || reads > coverage || (reads == 0 && level > 0.0)
        };
        pairs.iter().filter(is_misfit).count()
    };
    let heading = sample.headings.get(level);
    let has_percent_sign = sample.column(level).any(|cell| cell.ends_with(b"%"));
    let is_gembs = format == Format::BedMethyl && sample.width() == level + 4;
    let usual = match format {
        _ if is_gembs => Scale::CutPercent,
        Format::MethylKit | Format::BedMethyl => Scale::Percent,
        _ if has_percent_sign || heading.is_some_and(|name| says_percent(name)) => Scale::Percent,
        _ => Scale::Fraction,
    };
    let complements = cells(sample, columns, Role::Complement).filter_map(decimal);
    let is_above_one =
        (pairs.iter().map(|pair| pair.0).chain(complements)).any(|level| level > 1.0);
    let is_percent = match options.percent {
        None if matches!(format, Format::Dnmtools | Format::Biscuit) && !has_percent_sign => {
            Some(false)
        }
        None if is_above_one || has_percent_sign => Some(true),
        None if columns.has(Role::Complement) && !pairs.is_empty() => Some(false),
        stated => stated,
    };
    let chosen = [usual, Scale::Percent, Scale::Fraction, Scale::CutPercent]
        .into_iter()
        .filter(|&scale| is_percent.is_none_or(|percent| percent == (scale != Scale::Fraction)))
        .min_by_key(|&scale| misfits(scale))
        .unwrap_or(usual);
    if chosen == Scale::Fraction && usual != chosen && options.percent.is_none() {
        remarks.notes.push(format!(
            "The levels in {} are fractions, not percentages, and were read as such.",
            sample.name_of(level)
        ));
    }
    chosen
}

/// Where the cytosine stands in a column of sequences.
fn bases_upstream(sample: &Sample, format: Format, columns: &Columns) -> usize {
    let cytosines = |at: &usize| {
        let is_cytosine = |bases: &&[u8]| matches!(bases.get(*at), Some(b'C' | b'c'));
        cells(sample, columns, Role::Context)
            .filter(is_cytosine)
            .count()
    };
    match format {
        Format::Allc | Format::Table => (0..8).rev().max_by_key(cytosines).unwrap_or(0),
        _ => 0,
    }
}

/// Files with the columns of a pileup, whose counts mean something else.
fn refuse_lookalikes(sample: &Sample, layout: &Layout) -> Result<(), Fault> {
    let Some(column) = layout.columns.get(Role::Code) else {
        return Ok(());
    };
    let (code, colour) = (sample.rows[0][column], sample.rows[0][column + 5]);
    let is_modkit = layout.columns.has(Role::Other);
    let parts: Vec<&[u8]> = code.split(|&byte| byte == b',').collect();
    if is_modkit && matches!(parts[..], [_, _, b"A" | b"C" | b"G" | b"T"]) {
        Err(Fault::of_file(
            "it holds hemi-methylation patterns from `modkit pileup-hemi`, which count pairs of strands. Write it with `modkit pileup` instead.",
        ))
    } else if !is_modkit && colour == b"0,0,0" && code.starts_with(b"5") {
        Err(Fault::of_file(
            "it is from modbam2bed, whose coverage includes reads without a call. Write it with `modkit pileup` instead.",
        ))
    } else {
        Ok(())
    }
}

/// What speaks against the columns being what they are taken for.
fn misfit(sample: &Sample, layout: &Layout) -> Option<String> {
    let format = layout.format.name();
    let advice = format!(
        "Check that its columns are those of the format \"{format}\", or name them in `columns`."
    );
    let disagrees = |fields: &&Vec<&[u8]>| {
        let row = Row { fields, layout };
        (row.site(Modification::Methyl)).is_ok_and(|site| !row.agrees_with(&site))
    };
    let rows = sample.rows.len();
    if 10 * sample.rows.iter().filter(disagrees).count() > rows {
        return Some(format!(
            "The levels in the file are not those of its counts. {advice}"
        ));
    }
    let numbered: HashSet<u32> = cells(sample, &layout.columns, Role::Chromosome)
        .filter_map(|cell| sample.delimiter.whole(cell))
        .collect();
    let is_positions =
        numbered.len() == rows && (rows > 30 || (rows > 1 && numbered.iter().all(|&n| n >= 100)));
    is_positions.then(|| {
        format!("The chromosome is another number in each row, as positions or row numbers are. {advice}")
    })
}
