//! Conversions that every method needs.

use extendr_api::prelude::*;
use tiltmix_core::block::Block;
use tiltmix_core::error::Status;
use tiltmix_core::resample::{PValue, Plan};

use crate::boundary::{Failure, Outcome};

/// A named R list, read field by field.
pub struct Arguments(Vec<(&'static str, Robj)>);

impl Arguments {
    pub fn new(list: &Robj) -> Outcome<Self> {
        Ok(Self(List::try_from(list)?.iter().collect()))
    }

    pub fn field(&self, name: &str) -> Outcome<&Robj> {
        let found = self.0.iter().find(|(key, _)| *key == name);
        found.map(|(_, value)| value).ok_or_else(|| malformed(name))
    }

    pub fn get<'a, T: TryFrom<&'a Robj>>(&'a self, name: &str) -> Outcome<T> {
        T::try_from(self.field(name)?).map_err(|_| malformed(name))
    }

    /// A double vector or matrix, without a copy.
    pub fn doubles(&self, name: &str) -> Outcome<&[f64]> {
        let field = self.field(name)?;
        if field.len() == 0 {
            Ok(&[])
        } else {
            field.as_real_slice().ok_or_else(|| malformed(name))
        }
    }

    /// An integer vector of counts, or of 0-based positions.
    pub fn sizes(&self, name: &str) -> Outcome<Vec<usize>> {
        let integers = self
            .field(name)?
            .as_integer_slice()
            .ok_or_else(|| malformed(name))?;
        integers
            .iter()
            .map(|&n| usize::try_from(n).map_err(|_| malformed(name)))
            .collect()
    }

    /// The block that R's `matrix_block()` describes.
    pub fn block(&self) -> Outcome<Block<'_>> {
        let (first_row, count): (usize, usize) = (self.get("first_row")?, self.get("count")?);
        Ok(Block::new(
            self.doubles("values")?,
            self.field("values")?.nrows(),
            first_row..first_row + count,
            self.sizes("columns")?,
            self.get("first_site")?,
        )?)
    }
}

pub fn malformed(name: &str) -> Failure {
    Failure::Error(format!(
        "Internal error in tiltmix: `{name}` is missing or malformed."
    ))
}

/// The plan that R's `resampling_plan()` describes, if any.
pub fn plan(resampling: &Robj) -> Outcome<Option<Plan>> {
    if resampling.is_null() {
        return Ok(None);
    }
    let fields = Arguments::new(resampling)?;
    let seed = fields.get("seed")?;
    Ok(Some(Plan {
        min_p: fields.get("min_p")?,
        single: fields.get("single")?,
        seed,
    }))
}

/// Builds a named list with one vector per field of `rows`.
pub struct Columns<'a, Row> {
    rows: &'a [Row],
    columns: Vec<(&'static str, Robj)>,
}

impl<'a, Row> Columns<'a, Row> {
    pub fn of(rows: &'a [Row]) -> Self {
        Self {
            rows,
            columns: Vec::new(),
        }
    }

    /// Adds any R value.
    pub fn with(mut self, name: &'static str, value: Robj) -> Self {
        self.columns.push((name, value));
        self
    }

    pub fn double(self, name: &'static str, field: impl Fn(&Row) -> f64) -> Self {
        // Through `dyn`, here and below, the rest is compiled for each kind of row, not each
        // column.
        let field: &dyn Fn(&Row) -> f64 = &field;
        let column = doubles(self.rows.iter().map(field));
        self.with(name, column)
    }

    pub fn count(self, name: &'static str, field: impl Fn(&Row) -> usize) -> Self {
        let field: &dyn Fn(&Row) -> usize = &field;
        let counts = self
            .rows
            .iter()
            .map(|row| i32::try_from(field(row)).unwrap_or(i32::MIN));
        let column = Integers::from_values(counts.map(Rint::from));
        self.with(name, column.into())
    }

    pub fn status(self, field: impl Fn(&Row) -> Status) -> Self {
        self.words("status", |row| Some(field(row).0))
    }

    /// Adds a character vector with few distinct values, in which `None` is NA.
    pub fn words(self, name: &'static str, field: impl Fn(&Row) -> Option<&'static str>) -> Self {
        let mut words = Words::default();
        let codes = Integers::from_values(
            self.rows
                .iter()
                .map(|row| Rint::from(words.code(field(row)))),
        );
        self.with(name, words.spell(codes.into()))
    }

    /// Adds the columns that R's `p_value_columns()` expects of a resampled test.
    pub fn resampled(self, field: impl Fn(&Row) -> Option<PValue>) -> Self {
        let field: &dyn Fn(&Row) -> Option<PValue> = &field;
        let at_floor = |row| field(row).map_or(Rbool::na(), |p| p.at_floor.into());
        let at_floor = Logicals::from_values(self.rows.iter().map(at_floor));
        self.double("p_resampled", |row| field(row).map_or(f64::NAN, |p| p.p))
            .double("resamples", |row| {
                field(row).map_or(f64::NAN, |p| p.resamples as f64)
            })
            .double("p_log10_se", |row| {
                field(row).map_or(f64::NAN, |p| p.log10_se)
            })
            .double("p_least_possible", |row| {
                field(row).map_or(f64::NAN, |p| p.least_possible)
            })
            .with("p_at_floor", at_floor.into())
    }

    pub fn finish(self) -> Robj {
        List::from_pairs(self.columns).into()
    }
}

/// Numbers few distinct words, as R looks up a whole vector of them far sooner than it can be given
/// each.
#[derive(Default)]
pub struct Words(Vec<&'static str>);

impl Words {
    pub fn code(&mut self, word: Option<&'static str>) -> i32 {
        let Some(word) = word else {
            return i32::MIN;
        };
        let is_same = |known: &&str| std::ptr::eq(*known, word);
        let place = self.0.iter().position(is_same).unwrap_or_else(|| {
            self.0.push(word);
            self.0.len() - 1
        });
        place as i32 + 1
    }

    pub fn spell(&self, codes: Robj) -> Robj {
        call!(".subset", Strings::from_values(&self.0), codes).expect("the codes are in range")
    }
}

/// A double vector in which NaN has become R's NA.
pub fn doubles(values: impl ExactSizeIterator<Item = f64>) -> Robj {
    let missing = Rfloat::na();
    Doubles::from_values(values.map(|x| if x.is_nan() { missing } else { x.into() })).into()
}
