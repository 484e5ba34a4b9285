//! Works out what each column holds. The user's word outranks the headings, and they outrank the
//! look of the rows.

use super::columns::{Columns, Role};
use super::fault::{Fault, Remarks};
use super::fields::decimal;
use super::format::Format;
use super::headings::says_percent;
use super::options::Options;
use super::sample::Sample;
use super::site::Context;

pub fn columns(
    sample: &Sample,
    options: &Options,
    remarks: &mut Remarks,
) -> Result<(Format, Columns), Fault> {
    let chosen = sample.chosen(&options.columns)?;
    let stated = sample.stated_roles();
    let by_tool = Format::of_headings(&sample.headings);
    let as_asked = || Some((options.format?, options.format?.columns(sample.width())?));
    let guess = (sample.look().or_else(as_asked)).filter(|(_, guess)| !contradicts(&stated, guess));
    let keeps_places = |known: &Columns| {
        let mut places = chosen.iter().filter(|(role, _)| !role.is_about_reads());
        places.all(|(role, at)| known.get(role).is_none_or(|usual| usual == at))
            && known.iter().all(|(role, at)| {
                role.is_about_reads() || chosen.role_of(at).is_none_or(|own| own == role)
            })
    };
    let known = (by_tool.or(guess))
        .filter(|(_, known)| options.format != Some(Format::Table) && keeps_places(known));
    let Some((format, known)) = known else {
        if let Some(asked) = options.format.filter(|&asked| asked != Format::Table) {
            return Err(mismatch(asked, Format::Table));
        }
        return Ok((Format::Table, table_columns(sample, chosen, &stated)?));
    };

    let names_counts = chosen.iter().any(|(role, _)| role.is_about_reads());
    let is_guessed = by_tool.is_none() && !names_counts;
    if format == Format::Dss && is_guessed {
        refuse_bedgraph(sample, &known, &stated, options.format)?;
    }
    if is_guessed && options.format.is_none() {
        remarks
            .warnings
            .extend(doubt_of_guess(sample, format, &known, &stated));
    }
    // A further column, such as a coverage beside the two counts, is a check on the others.
    let is_open = by_tool.is_none() && format != Format::BedMethyl;
    let further = headed_once(&stated).only(|role| is_open && role != Role::End);
    let columns = overruled(chosen, known.or(further));
    if !columns.gives_counts() {
        return Err(lacks(sample, &stated, &columns, chosen));
    }
    match options.format {
        Some(asked) if asked.resembles(format) && asked != format => {
            let swapped = |(role, at)| match (asked, role) {
                (Format::Dnmtools, Role::Methylated) => (Role::Level, at),
                (Format::Allc, Role::Level) => (Role::Methylated, at),
                _ => (role, at),
            };
            Ok((asked, columns.iter().map(swapped).collect()))
        }
        Some(asked) if asked.name() != format.name() => Err(mismatch(asked, format)),
        _ => Ok((format, columns)),
    }
}

/// The user's columns, and those of `found` for all that they leave open.
fn overruled(chosen: Columns, found: Columns) -> Columns {
    chosen.or(found.only(|role| !(chosen.gives_counts() && role.is_about_reads())))
}

/// Whether a heading gives a column another role than `guess` does, or its role to another column.
fn contradicts(stated: &[Option<Role>], guess: &Columns) -> bool {
    let matters = |role: Role| {
        Role::COUNTS.contains(&role)
            || matches!(
                role,
                Role::Chromosome | Role::Position | Role::End | Role::Level
            )
    };
    guess.iter().any(|(role, column)| match stated[column] {
        Some(other) => other != role && (matters(role) || role == Role::Strand),
        None => matters(role) && stated.contains(&Some(role)),
    })
}

/// The roles that one heading alone has. Of several contexts, the first is the name.
fn headed_once(stated: &[Option<Role>]) -> Columns {
    let is_alone = |role| stated.iter().filter(|&&other| other == Some(role)).count() == 1;
    (stated.iter().enumerate().rev())
        .filter_map(|(column, &role)| Some((role?, column)))
        .filter(|&(role, _)| is_alone(role) || role == Role::Context)
        .collect()
}

fn table_columns(
    sample: &Sample,
    chosen: Columns,
    stated: &[Option<Role>],
) -> Result<Columns, Fault> {
    let mut columns = overruled(chosen, headed_once(stated));
    // Strands and contexts are known by their values, and a chromosome precedes its position.
    let is_all = |column: usize, is_one: &dyn Fn(&[u8]) -> bool| sample.column(column).all(is_one);
    for column in (0..sample.width()).filter(|&column| stated[column].is_none()) {
        let role = if columns.get(Role::Position) == Some(column + 1) {
            (!stated.contains(&Some(Role::Chromosome))).then_some(Role::Chromosome)
        } else if is_all(column, &|cell| matches!(cell, b"+" | b"-")) {
            Some(Role::Strand)
        } else {
            is_all(column, &|cell| {
                cell.len() <= 3 && Context::of(cell).is_some()
            })
            .then_some(Role::Context)
        };
        columns = columns.or(role.map(|role| (role, column)).into_iter().collect());
    }
    if columns.has(Role::Chromosome) && columns.has(Role::Position) && columns.gives_counts() {
        Ok(columns)
    } else {
        Err(lacks(sample, stated, &columns, chosen))
    }
}

fn lacks(sample: &Sample, stated: &[Option<Role>], columns: &Columns, chosen: Columns) -> Fault {
    let place = [Role::Position, Role::Chromosome]
        .into_iter()
        .find(|&role| !columns.has(role));
    let lacking = place
        .as_ref()
        .map_or(&Role::COUNTS[..], std::slice::from_ref);
    let rivals = |role: Role| -> Vec<String> {
        let headed = (0..stated.len()).filter(|&column| stated[column] == Some(role));
        headed
            .take(5)
            .map(|column| sample.name_of(column))
            .collect()
    };
    let contested = lacking
        .iter()
        .find(|&&role| !columns.has(role) && rivals(role).len() > 1);
    let what = match (contested, place) {
        (Some(&role), _) => format!(
            "any of {} could be `{}`, and one sample is read at a time.",
            rivals(role).join(", "),
            role.name()
        ),
        (None, Some(role)) => format!(
            "no column is known to hold the {}. {}",
            role.name(),
            sample.list_headings()
        ),
        (None, None) => format!(
            "the counts need two of methylated, unmethylated and coverage, or a level and the coverage. {}",
            sample.list_headings()
        ),
    };
    let advice = likeliest(sample, stated, columns, chosen).map_or_else(
        || "Name them in `columns`; ?read_counts shows how.".into(),
        |named| format!("Name the columns, {}.", example(sample, &named)),
    );
    Fault::of_file(format!("{what} {advice}"))
}

/// The columns to name so that the file can be read, if its headings offer one for each lack.
fn likeliest(
    sample: &Sample,
    stated: &[Option<Role>],
    found: &Columns,
    chosen: Columns,
) -> Option<Columns> {
    let plainest = |role: Role| {
        let headed = (0..stated.len()).filter(|&column| stated[column] == Some(role));
        let column = headed.min_by_key(|&column| {
            let heading = sample.headings[column];
            (
                !heading.eq_ignore_ascii_case(role.name().as_bytes()),
                heading.len(),
            )
        });
        column.map(|column| (role, column))
    };
    let places = [Role::Chromosome, Role::Position];
    let lacking = places.into_iter().filter(|&role| !found.has(role));
    let mut named = chosen.or(lacking.filter_map(plainest).collect());
    if !found.gives_counts() {
        for role in [
            Role::Coverage,
            Role::Methylated,
            Role::Unmethylated,
            Role::Level,
        ] {
            if !named.gives_counts() {
                named = named.or(plainest(role).into_iter().collect());
            }
        }
    }
    let all = named.or(*found);
    (all.gives_counts() && places.iter().all(|&role| all.has(role))).then_some(named)
}

/// The argument that names these `columns`, in the words of `read_counts()`.
fn example(sample: &Sample, columns: &Columns) -> String {
    let entry = |(role, column): (Role, usize)| {
        let heading = sample.headings.get(column).copied().unwrap_or_default();
        let is_above_one = |cell| decimal(cell) > Some(1.0);
        let name = match role {
            Role::Level if says_percent(heading) || sample.column(column).any(is_above_one) => {
                "percent"
            }
            Role::Level => "fraction",
            Role::Position if heading.to_ascii_lowercase().ends_with(b"start") => "start",
            _ => role.name(),
        };
        format!("{name} = {}", column + 1)
    };
    let entries: Vec<String> = columns.iter().map(entry).collect();
    let headings: Vec<String> = columns.iter().map(|(_, at)| sample.name_of(at)).collect();
    let meaning = if sample.is_headed() {
        format!(" for {}", headings.join(", "))
    } else {
        String::new()
    };
    format!("as in `columns = c({})`{meaning}", entries.join(", "))
}

/// The doubt that remains where neither headings nor a level vouch for the counts.
fn doubt_of_guess(
    sample: &Sample,
    format: Format,
    guess: &Columns,
    stated: &[Option<Role>],
) -> Option<String> {
    let sources: Vec<(Role, usize)> = guess.sources().iter().collect();
    let is_vouched = matches!(
        format,
        Format::BedMethyl | Format::PacBio | Format::MethylKit
    ) || (guess.has(Role::Level) && guess.counts() >= 2)
        || sources.iter().all(|&(role, at)| stated[at] == Some(role));
    let values = |at: usize| sample.column(at).filter_map(decimal);
    let why = match sources[..] {
        _ if is_vouched => return None,
        _ if sample.is_headed() => "The headings do not say what the counts are",
        [(Role::Methylated, first), (Role::Unmethylated, second)] => {
            // A coverage is never below the methylated reads, and often equal to them.
            let pairs = || {
                values(first)
                    .zip(values(second))
                    .filter(|pair| pair.0 > 0.0)
            };
            let ties = pairs().filter(|(a, b)| a == b).count();
            let is_coverage = ties >= 10 && pairs().all(|(a, b)| a <= b);
            is_coverage.then_some(
                "The second count is never below the first, as if it were the coverage",
            )?
        }
        [_, (Role::Level, at)] if format == Format::Biscuit => {
            let has_decimals = sample.column(at).any(|cell| cell.len() > 1);
            (!has_decimals).then_some("The levels are all 0 or 1, as counts could be")?
        }
        _ => return None,
    };
    let taken: Vec<String> = (sources.iter())
        .map(|&(role, at)| format!("{} for `{}`", sample.name_of(at), role.name()))
        .collect();
    Some(format!(
        "{why}. Took {}, as in the format \"{}\". Confirm that with `format`, or name the columns, {}.",
        taken.join(" and "),
        format.name(),
        example(sample, &guess.sources())
    ))
}

fn mismatch(asked: Format, found: Format) -> Fault {
    let found = if found.is_interval() {
        "bismark_coverage\" or \"methyldackel"
    } else {
        found.name()
    };
    Fault::of_file(format!(
        "`format` is \"{}\", but the columns are those of \"{found}\".",
        asked.name()
    ))
}

/// Four columns that nothing else explains may be start, end and level.
fn refuse_bedgraph(
    sample: &Sample,
    dss: &Columns,
    stated: &[Option<Role>],
    asked: Option<Format>,
) -> Result<(), Fault> {
    let start = dss.get(Role::Position).unwrap_or(1);
    let is_interval = |row: &Vec<&[u8]>| {
        let [start, end] = [start, start + 1].map(|column| sample.delimiter.whole(row[column]));
        start.is_some() && start <= end
    };
    let is_explained = asked == Some(Format::Dss) || stated[start + 1] == Some(Role::Coverage);
    if sample.track.is_some() || (!is_explained && sample.rows.iter().all(is_interval)) {
        return Err(Fault::of_file(
            "it is a four-column bedGraph, which has levels but no counts. Read the coverage file \
             that was written with it (Bismark's .bismark.cov.gz), or MethylDackel's six-column \
             bedGraph.",
        ));
    }
    Ok(())
}
