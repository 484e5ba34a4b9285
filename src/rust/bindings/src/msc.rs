use extendr_api::AsTypedSlice;
use extendr_api::prelude::*;
use tiltmix_core::msc::sites::{BadCell, Counts, Entry, Outputs, Sites, Spread};
use tiltmix_core::msc::{Bootstrap, Calls, Fit, Known, Mixture, Msc, Pair, Rule};

use crate::boundary::{Failure, Outcome, guard, in_parallel};
use crate::convert::{Arguments, Columns, doubles, malformed};

/// A vector whose every element the caller must write. Leaving its pages untouched lets the
/// threads share the cost of faulting them in, which is most of the cost of a large result.
pub fn unfilled(kind: Rtype, length: usize) -> Robj {
    Robj::alloc_vector(extendr_api::rtype_to_sxp(kind), length)
}

/// The elements of an integer or logical vector.
pub fn integers_mut(vector: &mut Robj) -> &mut [i32] {
    if vector.is_logical() {
        let flags: &mut [Rbool] = vector.as_typed_slice_mut().expect("it is logical");
        // SAFETY: R stores a logical vector as C integers, and any integer is a valid `Rbool`.
        unsafe { std::slice::from_raw_parts_mut(flags.as_mut_ptr().cast(), flags.len()) }
    } else {
        vector.as_integer_slice_mut().expect("it is integer")
    }
}

/// The sites that R's `sites_job()` describes.
fn sites(job: &Arguments) -> Outcome<Sites<'_>> {
    let counts = |name| -> Outcome<Counts> {
        Ok(match job.field(name)?.as_integer_slice() {
            Some(values) => Counts::Integer(values),
            None => Counts::Double(job.doubles(name)?),
        })
    };
    Ok(Sites {
        methylated: counts("methylated")?,
        coverage: counts("coverage")?,
        rows: job.get("rows")?,
        columns: job.get("columns")?,
        group_of_row: job.field("group_of_row")?.as_integer_slice(),
        groups: job.get("groups")?,
        first_fit: job.get("first_fit")?,
    })
}

/// A tally from R, whose fits are numbered from 1.
fn entries(tally: &Robj) -> Outcome<Vec<Entry>> {
    if tally.is_null() {
        return Ok(Vec::new());
    }
    let tally = Arguments::new(tally)?;
    let integers = |name| {
        tally
            .field(name)?
            .as_integer_slice()
            .ok_or_else(|| malformed(name))
    };
    let (fit, methylated, coverage) = (
        integers("fit")?,
        integers("methylated")?,
        integers("coverage")?,
    );
    let entry = |(i, &sites): (usize, &f64)| {
        let (methylated, coverage) = (methylated[i] as u32, coverage[i] as u32);
        (
            fit[i] as u32 - 1,
            Pair {
                methylated,
                coverage,
                sites,
            },
        )
    };
    Ok(tally
        .doubles("n_sites")?
        .iter()
        .enumerate()
        .map(entry)
        .collect())
}

/// Adds the job's sites to the tally `so_far`, or gives the position of a `bad_cell`.
#[extendr]
fn msc_tally(job: Robj, so_far: Robj) -> Robj {
    guard(|| {
        let job = Arguments::new(&job)?;
        let (sites, so_far) = (sites(&job)?, entries(&so_far)?);
        Ok(
            match in_parallel(job.field("threads")?, || sites.tally(so_far))? {
                Err(BadCell(cell)) => list!(bad_cell = cell as f64 + 1.0).into(),
                Ok(tally) => Columns::of(&tally)
                    .count("fit", |(fit, _)| *fit as usize + 1)
                    .count("methylated", |(_, pair)| pair.methylated as usize)
                    .count("coverage", |(_, pair)| pair.coverage as usize)
                    .double("n_sites", |(_, pair)| pair.sites)
                    .finish(),
            },
        )
    })
}

/// Gives each site its entry's value in each of `numbers` and in the integer `calls`. These
/// start with the value for sites that have no entry. `shape` holds the results' attributes.
#[extendr]
fn msc_look_up(job: Robj, tally: Robj, numbers: Robj, calls: Robj, shape: Robj) -> Robj {
    guard(|| {
        let job = Arguments::new(&job)?;
        let (sites, tally) = (sites(&job)?, entries(&tally)?);
        let numbers: Vec<Robj> = List::try_from(&numbers)?.values().collect();
        let length = sites.rows * sites.columns;
        let mut results: Vec<Robj> = numbers
            .iter()
            .map(|_| unfilled(Rtype::Doubles, length))
            .collect();
        let mut called = unfilled(Rtype::Logicals, length);

        let spreads = numbers.iter().zip(&mut results).map(|(values, result)| {
            Some(Spread {
                values: values.as_real_slice()?,
                sites: result.as_real_slice_mut()?,
            })
        });
        let outputs = Outputs {
            numbers: spreads
                .collect::<Option<_>>()
                .ok_or_else(|| malformed("numbers"))?,
            calls: Spread {
                values: calls.as_integer_slice().ok_or_else(|| malformed("calls"))?,
                sites: integers_mut(&mut called),
            },
        };
        in_parallel(job.field("threads")?, || sites.look_up(&tally, outputs))?
            .map_err(|_| Failure::Error("The counts changed while they were being read.".into()))?;

        results.push(called);
        for (name, value) in List::try_from(&shape)?.iter() {
            for result in &mut results {
                result.set_attrib(name, value.clone())?;
            }
        }
        Ok(List::from_values(results).into())
    })
}

fn method(settings: &Arguments) -> Outcome<Msc> {
    let given = |value: f64| (!value.is_nan()).then_some(value);
    let rates = <[f64; 3]>::try_from(settings.doubles("rates")?).map_err(|_| malformed("rates"))?;
    Ok(Msc {
        beta_binomial: settings.get::<&str>("model")? == "beta_binomial",
        known: Known(rates.map(given)),
        rule: Rule {
            fdr: settings.doubles("fdr")?.first().copied(),
            max_posterior: settings.get("max_posterior")?,
        },
        bootstrap: Bootstrap {
            replicates: settings.get("bootstrap")?,
            parametric: settings.get::<&str>("bootstrap_type")? == "parametric",
        },
    })
}

fn parameters(fits: &[Fit]) -> Robj {
    let mixture = |value: fn(&Mixture) -> f64| {
        move |fit: &Fit| {
            fit.called
                .as_ref()
                .map_or(f64::NAN, |(mixture, _)| value(mixture))
        }
    };
    let calls = |value: fn(&Calls) -> f64| {
        move |fit: &Fit| {
            fit.called
                .as_ref()
                .map_or(f64::NAN, |(_, calls)| value(calls))
        }
    };
    Columns::of(fits)
        .double("n_sites", |fit| fit.sites)
        .double("level", |fit| fit.level)
        .double("rate_methylated", mixture(|mixture| mixture.rates()[0]))
        .double("rate_unmethylated", mixture(|mixture| mixture.rates()[1]))
        .double("proportion", mixture(Mixture::proportion))
        .double(
            "dispersion_methylated",
            mixture(|mixture| mixture.dispersions()[0]),
        )
        .double(
            "dispersion_unmethylated",
            mixture(|mixture| mixture.dispersions()[1]),
        )
        .double("loglik", |fit| fit.loglik)
        .double("loglik_one_binomial", |fit| fit.loglik_one_binomial)
        .double("cutoff", calls(|calls| calls.cutoff))
        .double("n_unmethylated", calls(|calls| calls.discoveries))
        .double("fdr", calls(|calls| calls.fdr))
        .double("fndr", calls(|calls| calls.fndr))
        .double("allocation_methylated", calls(|calls| calls.allocation[0]))
        .double(
            "allocation_unmethylated",
            calls(|calls| calls.allocation[1]),
        )
        .double("allocation_overall", calls(|calls| calls.allocation[2]))
        .double("bias_methylated", |fit| fit.bias[0])
        .double("bias_unmethylated", |fit| fit.bias[1])
        .double("bias_overall", |fit| fit.bias[2])
        .double("dispersion_gain", |fit| fit.dispersion_gain)
        .double("fdr_beta_binomial", |fit| fit.fdr_beta_binomial)
        .status(|fit| fit.status)
        .double("overlap", mixture(tiltmix_core::msc::overlap))
        .finish()
}

/// The `parameters` of each fit, and the `posterior` and `call` of each entry of the tally.
#[extendr]
fn msc_fit(tally: Robj, settings: Robj) -> Robj {
    guard(|| {
        let settings = Arguments::new(&settings)?;
        let (msc, tally) = (method(&settings)?, entries(&tally)?);
        let (count, seed) = (settings.get("fits")?, settings.get("seed")?);
        let fits = in_parallel(settings.field("threads")?, || {
            msc.fit_each(&tally, count, seed)
        })?;

        let (mut posterior, mut call) = (Vec::new(), Vec::new());
        for entries in tally.chunk_by(|a, b| a.0 == b.0) {
            if let Some((_, calls)) = &fits[entries[0].0 as usize].called {
                posterior.extend(&calls.posterior);
                call.extend(calls.methylated.iter().map(|&flag| Rbool::from(flag)));
            } else {
                posterior.extend(entries.iter().map(|_| f64::NAN));
                call.extend(entries.iter().map(|_| Rbool::na()));
            }
        }
        Ok(list!(
            parameters = parameters(&fits),
            posterior = doubles(posterior.into_iter()),
            call = Logicals::from_values(call)
        )
        .into())
    })
}

extendr_module! {
    mod msc;
    fn msc_tally;
    fn msc_look_up;
    fn msc_fit;
}
