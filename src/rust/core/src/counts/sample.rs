//! The start of a file: its delimiter, its headings and its first rows.

use super::columns::{Columns, Role};
use super::fault::Fault;
use super::fields::{Delimiter, could_be_level, decimal, is_missing, shown};
use super::format::Format;
use super::headings::{are_placeholders, role_of};
use super::options::{Choice, Options};
use super::preamble::{Line, head, is_comment, is_track};
use super::site::Strand;

/// The rows that detection looks at, and the most titles and headings that may precede them.
const ROWS: usize = 200;

type Fields<'a> = Vec<&'a [u8]>;

pub struct Sample<'a> {
    pub delimiter: Delimiter,
    /// The line of headings, or else the last title.
    pub header: &'a [u8],
    /// One for each column, or none.
    pub headings: Fields<'a>,
    pub track: Option<&'a [u8]>,
    /// The first line after the preamble.
    pub first: Line<'a>,
    /// Rows of equal width. Broken ones before the first that can be made out are left out.
    pub rows: Vec<Fields<'a>>,
    missing: &'a [String],
}

impl<'a> Sample<'a> {
    pub fn of(text: &'a [u8], line_end: u8, options: &'a Options) -> Result<Self, Fault> {
        let head = head(text, line_end, 2 * ROWS)?;
        let (index, mut sample) = (0..head.len())
            .flat_map(|index| Delimiter::ALL.map(|delimiter| (index, delimiter)))
            .filter(|&(index, delimiter)| !head[index].is_title(delimiter))
            .map(|(index, delimiter)| (index, Self::at(&head[..=index], delimiter, options)))
            .find(|(_, sample)| sample.could_be_counts(options))
            .ok_or_else(|| unrecognised(&head, options.format))?;
        let delimiter = sample.delimiter;
        let lines = || (head[index..].iter().take(ROWS)).filter(|line| !line.is_title(delimiter));
        // Bismark leaves its longer contexts empty at the ends of a chromosome.
        let cells = delimiter.cells(head[index].text);
        let widths = (lines().filter(|line| delimiter.cells(line.text) == cells))
            .map(|line| line.fields(delimiter).len());
        let width = widths.fold(sample.width(), usize::max);
        if width != sample.width() {
            sample.headings =
                headings_of(sample.header, delimiter, width).unwrap_or(sample.headings);
            sample
                .headings
                .resize(if sample.headings.is_empty() { 0 } else { width }, b"");
        }
        let padded = |line: &Line<'a>| {
            let mut fields = line.fields(delimiter);
            delimiter
                .pad(line.text, &mut fields, width)
                .then_some(fields)
        };
        sample.rows = lines().filter_map(padded).collect();
        Ok(sample)
    }

    /// The sample of one row, which is the last of `lines`.
    fn at(lines: &[Line<'a>], delimiter: Delimiter, options: &'a Options) -> Self {
        let line = lines[lines.len() - 1];
        let titles = lines.iter().take_while(|line| line.is_title(delimiter));
        let (preamble, rest) = lines.split_at(titles.count());
        let (tracks, titles): (Vec<&[u8]>, Vec<_>) =
            (preamble.iter().map(|line| line.text)).partition(|text| is_track(text));
        let mut fields = line.fields(delimiter);
        let widths = fields.len()..=delimiter.cells(line.text).max(fields.len());
        let headed = (titles.iter().rev())
            .filter_map(|&title| {
                let found = widths
                    .clone()
                    .find_map(|width| headings_of(title, delimiter, width));
                Some((title, found?))
            })
            .min_by_key(|(_, headings)| understood(headings) == 0);
        let (header, headings) =
            headed.unwrap_or((titles.last().copied().unwrap_or(b""), Vec::new()));
        fields.resize(fields.len().max(headings.len()), b"");
        Self {
            delimiter,
            header,
            headings,
            track: tracks.first().copied(),
            first: rest[0],
            rows: vec![fields],
            missing: &options.missing,
        }
    }

    fn could_be_counts(&self, options: &Options) -> bool {
        let numbers = self.rows[0]
            .iter()
            .filter_map(|field| decimal(field))
            .count();
        let is_described = understood(&self.headings) > 0 || !options.columns.is_empty();
        self.look().is_some()
            || (is_described && self.width() >= 4 && numbers >= 2)
            || options
                .format
                .is_some_and(|format| format.columns(self.width()).is_some())
    }

    pub fn width(&self) -> usize {
        self.rows[0].len()
    }

    /// Whether the headings are more than numbers for the columns.
    pub fn is_headed(&self) -> bool {
        !are_placeholders(&self.headings)
    }

    /// The cells of a column that are not missing.
    pub fn column(&self, column: usize) -> impl Iterator<Item = &'a [u8]> + Clone {
        let cells = self.rows.iter().map(move |row| row[column]);
        cells.filter(|cell| !is_missing(cell, self.missing))
    }

    /// The column's heading, or its number, for a message.
    pub fn name_of(&self, column: usize) -> String {
        match self.headings.get(column) {
            Some(heading) if !heading.is_empty() => shown(heading),
            _ => format!("column {}", column + 1),
        }
    }

    /// The format that the rows have the look of, after any row names.
    pub fn look(&self) -> Option<(Format, Columns)> {
        let has_row_names = self
            .headings
            .first()
            .is_some_and(|heading| heading.is_empty())
            && self.delimiter.whole(self.rows[0][0]).is_some();
        (0..=usize::from(has_row_names)).rev().find_map(|skipped| {
            let fields = &self.rows[0][skipped..];
            let width = fields.iter().rposition(|field| !field.is_empty())? + 1;
            let format = match Format::of_row(&fields[..width], self.delimiter)? {
                Format::Allc if width == 6 && self.is_from_dnmtools(skipped) => Format::Dnmtools,
                format => format,
            };
            let columns = format.columns(width)?.iter();
            Some((
                format,
                columns.map(|(role, at)| (role, at + skipped)).collect(),
            ))
        })
    }

    /// Where allc has bases and a count, dnmtools has names of its own and a fraction.
    fn is_from_dnmtools(&self, skipped: usize) -> bool {
        let names: Vec<Vec<u8>> = self
            .column(skipped + 3)
            .map(<[u8]>::to_ascii_uppercase)
            .collect();
        let is_own = |name: &Vec<u8>| matches!(name.first_chunk(), Some(b"CPG" | b"CXG" | b"CHH"));
        let mut levels = self.column(skipped + 4).filter_map(decimal);
        levels.clone().all(|level| level <= 1.0)
            && !names.iter().any(|name| name == b"CG" || name == b"CHG")
            && (names.iter().any(is_own)
                || (names.iter().all(|name| name.starts_with(b"CCG"))
                    && levels.any(|x| x.fract() != 0.0)))
    }

    /// What each heading says, where most of the values under it fit.
    pub fn stated_roles(&self) -> Vec<Option<Role>> {
        let role = |column: usize| {
            let is_fraction =
                |cell| self.delimiter.whole(cell).is_none() && decimal(cell) > Some(0.0);
            let heading = self.headings.get(column).filter(|_| self.is_headed())?;
            role_of(heading, self.column(column).any(is_fraction))
                .filter(|&role| self.fits(role, column))
        };
        (0..self.width()).map(role).collect()
    }

    pub fn fits(&self, role: Role, column: usize) -> bool {
        let fits = |cell: &&[u8]| match role {
            Role::Chromosome => true,
            Role::Strand => Strand::parse(cell).is_some(),
            Role::Context => cell.iter().all(u8::is_ascii_alphabetic),
            _ => could_be_level(cell) || self.delimiter.whole(cell).is_some(),
        };
        2 * self.column(column).filter(fits).count() >= self.column(column).count()
    }

    /// Finds the columns that the user names.
    pub fn chosen(&self, choices: &[(Role, Choice)]) -> Result<Columns, Fault> {
        let find = |choice: &Choice| match choice {
            Choice::Number(column) if *column < self.width() => Ok(*column),
            Choice::Number(column) => Err(format!(
                "`columns` names column {}, but there are {}.",
                column + 1,
                self.width()
            )),
            Choice::Heading(name) => {
                let is_it = |column: &usize| self.headings[*column] == name.trim().as_bytes();
                match (0..self.headings.len()).filter(is_it).collect::<Vec<_>>()[..] {
                    [column] => Ok(column),
                    _ => Err(format!(
                        "`columns` names {name:?}, which is not the heading of one column. {} Numbers also name columns.",
                        self.list_headings()
                    )),
                }
            }
        };
        (choices.iter())
            .map(|(role, choice)| Ok((*role, find(choice).map_err(Fault::of_file)?)))
            .collect()
    }

    pub fn list_headings(&self) -> String {
        if self.headings.is_empty() {
            return "There are no headings.".into();
        }
        let names: Vec<String> = self
            .headings
            .iter()
            .take(20)
            .map(|name| shown(name))
            .collect();
        let more = if self.headings.len() > 20 {
            " and more"
        } else {
            ""
        };
        format!("The headings are {}{more}.", names.join(", "))
    }
}

fn understood(headings: &[&[u8]]) -> usize {
    let roles = headings.iter().filter_map(|name| role_of(name, false));
    if are_placeholders(headings) {
        0
    } else {
        roles.count()
    }
}

/// The fields of `title`, if it can be the header of rows with `width` fields.
fn headings_of(title: &[u8], delimiter: Delimiter, width: usize) -> Option<Fields<'_>> {
    let hashes = title.iter().take_while(|byte| b"# ".contains(byte)).count();
    [delimiter, Delimiter::Blanks].into_iter().find_map(|used| {
        let mut headings = Vec::new();
        used.split(&title[hashes..], &mut headings);
        // R's write.table() gives row names no heading at all.
        let is_plain = used == delimiter && !is_comment(title);
        if headings.len() + 1 == width && is_plain {
            headings.insert(0, b"");
        }
        // Any sentence may happen to have as many words as there are columns.
        (headings.len() == width && (is_plain || understood(&headings) >= 3)).then_some(headings)
    })
}

fn unrecognised(head: &[Line], asked: Option<Format>) -> Fault {
    let is_row = |line: &&Line| {
        Delimiter::ALL
            .iter()
            .any(|&delimiter| !line.is_title(delimiter))
    };
    let Some(line) = head.iter().find(is_row) else {
        return Fault::of_file("it has no rows of counts.");
    };
    let wanted = asked.map_or("any known format".into(), |format| {
        format!("the format \"{}\"", format.name())
    });
    let what = format!(
        "{} is not a row of {wanted}. See ?read_counts for their columns, or name the file's own in `columns`.",
        shown(line.text)
    );
    Fault::at(line.index + 1, what)
}
