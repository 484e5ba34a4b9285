//! The search for subtypes, which R's `search_subtypes()` feeds pass by pass.

use extendr_api::prelude::*;
use tiltmix_core::subtypes::{Classes, Kind, Reading, Reported, Search, Signature, Term};

use crate::boundary::{Outcome, guard, in_parallel};
use crate::convert::{Arguments, Columns, doubles, malformed};

fn reading(fields: &Arguments) -> Outcome<Reading> {
    Ok(Reading::new(
        fields.get("samples")?,
        fields.get("is_counts")?,
        fields.doubles("covariates")?,
        fields.get("min_diff")?,
    ))
}

fn held(pointer: Robj) -> Outcome<ExternalPtr<Option<Search>>> {
    Ok(pointer.try_into()?)
}

#[extendr]
fn subtypes_start(settings: Robj) -> Robj {
    guard(|| {
        let settings = Arguments::new(&settings)?;
        let search = Search::new(reading(&settings)?, settings.get("max_subtypes")?);
        Ok(ExternalPtr::new(Some(search)).into())
    })
}

#[extendr]
fn subtypes_read(search: Robj, job: Robj) -> Robj {
    guard(|| {
        let (mut pointer, job) = (held(search)?, Arguments::new(&job)?);
        let search = Option::as_mut(&mut pointer).ok_or_else(|| malformed("search"))?;
        let block = job.block()?;
        in_parallel(job.field("threads")?, || search.read(&block))??;
        Ok(().into())
    })
}

#[extendr]
fn subtypes_next_pass(search: Robj, threads: Robj) -> Robj {
    guard(|| {
        let mut pointer = held(search)?;
        let search = Option::as_mut(&mut pointer).ok_or_else(|| malformed("search"))?;
        Ok(in_parallel(&threads, || search.next_pass())??.into())
    })
}

/// Ends the search, finished or not, and frees its memory.
#[extendr]
fn subtypes_finish(search: Robj) -> Robj {
    guard(|| {
        let Some(search) = held(search)?.take() else {
            return Ok(().into());
        };
        let n_usable = search.usable_sites() as f64;
        let subtypes = List::from_values(search.into_subtypes().iter().map(describe));
        Ok(list!(n_usable = n_usable, subtypes = subtypes).into())
    })
}

fn describe(found: &Reported) -> Robj {
    let Signature { terms, classes } = &found.subtype.signature;
    let sites = Columns::of(&found.changes)
        .count("row", |change| change.site as usize + 1)
        .double("z", |change| change.z.into())
        .double("mean_members", |change| change.mean_members)
        .double("mean_others", |change| change.mean_others);
    let signature = Columns::of(terms)
        .count("row", |term| term.site + 1)
        .double("low", |term| term.low)
        .double("high", |term| term.high)
        .double("centre", |term| term.centre)
        .double("unit", |term| term.unit)
        .double("weight", |term| term.weight)
        .double("importance", |term| term.importance)
        .double("noise", |term| term.noise)
        .with("means", doubles(classes.means.into_iter()))
        .with("variances", doubles(classes.variances.into_iter()))
        .with("sizes", doubles(classes.sizes.into_iter()));
    list!(
        is_broad = found.subtype.kind == Kind::Broad,
        parent = found
            .subtype
            .parent
            .map_or(0.0, |parent| parent as f64 + 1.0),
        evidence = found.evidence,
        separation = classes.separation(),
        members = doubles(found.members.iter().copied()),
        sites = sites.finish(),
        signature = signature.finish()
    )
    .into()
}

/// A block's values as the search sees them, a site after a site.
#[extendr]
fn subtypes_values(settings: Robj, job: Robj) -> Robj {
    guard(|| {
        let (reading, job) = (reading(&Arguments::new(&settings)?)?, Arguments::new(&job)?);
        let block = job.block()?;
        let rows = in_parallel(job.field("threads")?, || {
            block.map_rows(|| (), |(), site, row| reading.values(site, row))
        })?;
        let rows = rows
            .into_iter()
            .collect::<std::result::Result<Vec<_>, _>>()?;
        Ok(doubles(rows.concat().into_iter()))
    })
}

/// Judges each column of `values`, which has a row for each of the signature's sites.
#[extendr]
fn subtypes_judge(signature: Robj, values: Robj) -> Robj {
    guard(|| {
        let fields = Arguments::new(&signature)?;
        let pair = |name| <[f64; 2]>::try_from(fields.doubles(name)?).map_err(|_| malformed(name));
        let term = |site: usize| {
            let part = |name| {
                fields
                    .doubles(name)?
                    .get(site)
                    .copied()
                    .ok_or_else(|| malformed(name))
            };
            Ok(Term {
                site,
                low: part("low")?,
                high: part("high")?,
                centre: part("centre")?,
                unit: part("unit")?,
                weight: part("weight")?,
                importance: part("importance")?,
                noise: part("noise")?,
            })
        };
        let signature = Signature {
            terms: (0..values.nrows()).map(term).collect::<Outcome<_>>()?,
            classes: Classes {
                means: pair("means")?,
                variances: pair("variances")?,
                sizes: pair("sizes")?,
            },
        };
        let samples = values
            .as_real_slice()
            .ok_or_else(|| malformed("values"))?
            .chunks_exact(values.nrows());
        let judged: Vec<_> = samples
            .map(|sample| signature.judge(sample.iter().copied()))
            .collect();
        let columns = Columns::of(&judged).double("probability", |sample| sample.0);
        Ok(columns.double("share", |sample| sample.1).finish())
    })
}

extendr_module! {
    mod subtypes;
    fn subtypes_start;
    fn subtypes_read;
    fn subtypes_next_pass;
    fn subtypes_finish;
    fn subtypes_values;
    fn subtypes_judge;
}
