//! Runs the stages of any two-sample test on the job that R's `block_tester()` describes.

use extendr_api::prelude::*;
use tiltmix_core::two_sample::{
    self, Adjustment, Classes, Description, Design, Null, PMethod, Share, Summary, TwoSampleTest,
    Wanted, pooled_p_values, test_block,
};

use crate::boundary::{Outcome, guard, in_parallel};
use crate::convert::{Arguments, Columns, doubles, malformed, plan};

pub fn design(job: &Arguments, takes_ranks: bool) -> Outcome<Design> {
    let is_case = job
        .sizes("is_case")?
        .iter()
        .map(|&flag| flag == 1)
        .collect();
    let (is_joint, takes_ranks) = match job.get("adjust")? {
        "residuals" => (false, takes_ranks),
        "joint" => (true, takes_ranks),
        "joint_ranks" => (true, true),
        _ => return Err(malformed("adjust")),
    };
    let mut design = Design::new(
        is_case,
        &job.sizes("stratum_sizes")?,
        job.doubles("covariates")?,
    )?;
    design.fewest_in_group = job.get("fewest").unwrap_or(design.fewest_in_group);
    if job.get("reads").unwrap_or(false) {
        design = design.for_reads();
    }
    Ok(design.with_adjustment(Adjustment {
        is_joint,
        takes_ranks,
    }))
}

/// A stage that R can ask of any test. Each test has a binding for each stage that it has.
pub trait Stage {
    fn run<Test: TwoSampleTest<N>, const N: usize>(test: &Test, job: &Robj) -> Outcome<Robj>;
}

/// All that a block of sites gives by itself.
pub struct Blocks;

impl Stage for Blocks {
    fn run<Test: TwoSampleTest<N>, const N: usize>(test: &Test, job: &Robj) -> Outcome<Robj> {
        let job = Arguments::new(job)?;
        let (block, design) = (job.block()?, design(&job, test.takes_ranks())?);
        let (method, wanted) = (p_method(&job)?, wanted(&job)?);
        let runs = in_parallel(job.field("threads")?, || {
            test_block(test, &block, &design, &method, wanted)
        })??;
        let sites: Vec<_> = runs.iter().flatten().collect();

        let mut columns = Columns::of(&sites)
            .double("statistic", |site| site.fit.statistic)
            .double("df", |site| site.fit.df)
            .status(|site| site.fit.status);
        let described: Vec<_> = (sites.iter().map(|s| (&s.summary, &s.description))).collect();
        columns = columns.join(description_columns(&described, wanted));
        for (index, name) in Test::ESTIMATE_NAMES.into_iter().enumerate() {
            columns = columns.double(name, |site| site.fit.estimates[index]);
        }
        if !matches!(method, PMethod::Asymptotic) {
            columns = columns.resampled(|site| match site.null {
                Null::Own(p_value) => Some(p_value),
                _ => None,
            });
        }
        if matches!(method, PMethod::Pooled(_)) {
            columns = columns.double("class", |site| match site.null {
                Null::Shared(class) => class as f64,
                _ => f64::NAN,
            });
        }
        if wanted.sample_results {
            let posteriors = sites.iter().flat_map(|site| site.posterior.as_deref());
            columns = columns.with("sample_posterior", joined(posteriors));
        }
        Ok(columns.finish())
    }
}

/// The null distributions that sites share, which R's `pooled_p_values()` describes.
pub struct Pooled;

impl Stage for Pooled {
    fn run<Test: TwoSampleTest<N>, const N: usize>(test: &Test, job: &Robj) -> Outcome<Robj> {
        let job = Arguments::new(job)?;
        let (block, design) = (job.block()?, design(&job, test.takes_ranks())?);
        let fields = Arguments::new(job.field("classes")?)?;
        let classes = Classes {
            numbers: fields.doubles("numbers")?,
            sampled: fields.sizes("sampled")?,
            sizes: fields.sizes("sizes")?,
            statistics: fields.doubles("statistics")?,
            run_size: fields.get("run_size")?,
            min_p: fields.get("min_p")?,
        };
        let p_values = in_parallel(job.field("threads")?, || {
            pooled_p_values(test, &block, &design, &classes)
        })??;
        Ok(Columns::of(&p_values).resampled(|p| Some(*p)).finish())
    }
}

fn p_method(job: &Arguments) -> Outcome<PMethod> {
    Ok(match plan(job.field("resampling")?)? {
        None => PMethod::Asymptotic,
        Some(plan) if job.get("pooled")? => PMethod::Pooled(plan),
        Some(plan) => PMethod::Resampling(plan),
    })
}

fn wanted(job: &Arguments) -> Outcome<Wanted> {
    Ok(Wanted {
        sample_results: job.get("sample_results")?,
        min_diff: job.get("min_diff")?,
    })
}

type Described<'a> = (&'a Summary, &'a Description);

fn description_columns<'a>(sites: &'a [Described], wanted: Wanted) -> Columns<'a, Described<'a>> {
    let of_share =
        |field: fn(Share) -> f64| move |(_, d): &Described| d.share.map_or(f64::NAN, field);
    let mut columns = Columns::of(sites)
        .count("n_control", |(summary, _)| summary.n_control)
        .count("n_case", |(summary, _)| summary.n_case)
        .double("mean_diff", |(summary, _)| summary.effect.mean_diff)
        .double("share", of_share(|share| share.estimate))
        .double("share_lower", of_share(|share| share.lower))
        .double("share_lower_fall", of_share(|share| share.lower_fall))
        .double("affected_diff", of_share(|share| share.affected_diff))
        .words("direction", |(_, d)| d.share.map(|s| s.direction.name()))
        .double("mean_control", |(summary, _)| summary.effect.mean_control)
        .double("mean_case", |(summary, _)| summary.effect.mean_case)
        .double("mean_diff_se", |(summary, _)| summary.effect.se)
        .double("mean_diff_df", |(summary, _)| summary.effect.df)
        .double("sd_ratio", |(summary, _)| summary.sd_ratio);
    if wanted.sample_results {
        let samples = || sites.iter().flat_map(|(_, d)| d.samples.as_deref());
        columns = columns
            .with("sample_value", joined(samples().map(|s| &s.value[..])))
            .with(
                "sample_adjusted",
                joined(samples().map(|s| &s.adjusted[..])),
            )
            .with(
                "sample_affected",
                joined(samples().map(|s| &s.affected[..])),
            );
    }
    columns
}

fn joined<'a>(parts: impl Iterator<Item = &'a [f64]>) -> Robj {
    doubles(parts.collect::<Vec<_>>().concat().into_iter())
}

/// The effects, shares and affected cases of a block's sites, without any test.
#[extendr]
fn describe_block(job: Robj) -> Robj {
    guard(|| {
        let job = Arguments::new(&job)?;
        let (block, design, min_diff) = (job.block()?, design(&job, false)?, job.get("min_diff")?);
        let names_cases = job.get("names_cases").unwrap_or(true);
        let runs = in_parallel(job.field("threads")?, || {
            two_sample::describe_block(&block, &design, min_diff, names_cases)
        })??;
        let sites: Vec<_> = runs.iter().flatten().map(|(s, (d, _))| (s, d)).collect();
        let mut columns = description_columns(&sites, Wanted::default());
        if names_cases {
            let cases: Vec<_> = runs.iter().flatten().map(|(_, (_, p))| &p[..]).collect();
            columns = columns.with("signed", matrix_of_rows(&cases));
        }
        Ok(columns.finish())
    })
}

/// NaN becomes R's NA.
fn matrix_of_rows(rows: &[&[f64]]) -> Robj {
    let width = rows.first().map_or(0, |row| row.len());
    let cell = |row: usize, column: usize| match rows[row][column] {
        x if x.is_nan() => f64::na(),
        x => x,
    };
    RMatrix::new_matrix(rows.len(), width, cell).into()
}

/// The bounds of a whole table's shares, which allow for the choice of its best rows.
#[extendr]
fn selected_share_lower(columns: Robj) -> Robj {
    guard(|| {
        let columns = Arguments::new(&columns)?;
        let (lower, fall) = (
            columns.doubles("share_lower")?,
            columns.doubles("share_lower_fall")?,
        );
        Ok(doubles(two_sample::selected_lower(lower, fall).into_iter()))
    })
}

extendr_module! {
    mod two_sample;
    fn describe_block;
    fn selected_share_lower;
}
