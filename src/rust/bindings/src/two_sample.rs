//! Runs the stages of any two-sample test on the job that R's `block_tester()` describes.

use std::array::from_fn;
use std::collections::BTreeMap;
use std::sync::Mutex;

use extendr_api::prelude::*;
use tiltmix_core::resample::PValue;
use tiltmix_core::two_sample::{
    self, Adjustment, Classes, Design, Named, Null, PMethod, Share, SiteResult, Summary,
    TwoSampleTest, Wanted, pooled_p_values, test_block,
};

use crate::boundary::{Outcome, guard, in_parallel};
use crate::convert::{Arguments, Columns, doubles, malformed, plan};
use crate::sheet::Field::{Count, Double, Flag, Word};
use crate::sheet::{self, Field};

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
        let estimates: [_; N] =
            from_fn(|index| move |site: &SiteResult<N>| site.fit.estimates[index]);
        let resampled = [
            (
                "p_resampled",
                Double(&|site| own(site).map_or(f64::NAN, |p| p.p)),
            ),
            (
                "resamples",
                Double(&|site| own(site).map_or(f64::NAN, |p| p.resamples as f64)),
            ),
            (
                "p_log10_se",
                Double(&|site| own(site).map_or(f64::NAN, |p| p.log10_se)),
            ),
            (
                "p_least_possible",
                Double(&|site| own(site).map_or(f64::NAN, |p| p.least_possible)),
            ),
            ("p_at_floor", Flag(&|site| own(site).map(|p| p.at_floor))),
        ];
        let pooled = [
            ("class", Double(&|site| shared(site)[0])),
            ("class_statistic", Double(&|site| shared(site)[1])),
        ];
        let mut fields: Vec<(_, Field<SiteResult<N>>)> = vec![
            ("statistic", Double(&|site| site.fit.statistic)),
            ("df", Double(&|site| site.fit.df)),
            ("status", Word(&|site| Some(site.fit.status.0))),
        ];
        fields.extend(description_fields());
        fields.extend(
            (Test::ESTIMATE_NAMES.into_iter().zip(&estimates))
                .map(|(name, get)| (name, Double(get))),
        );
        if !matches!(method, PMethod::Asymptotic) {
            fields.extend(resampled);
        }
        if matches!(method, PMethod::Pooled(_)) {
            fields.extend(pooled);
        }

        let kept = Mutex::new(BTreeMap::new());
        let mut columns = sheet::fill(&fields, block.height(), |write| {
            let collect = |first, run: Vec<_>| {
                write(first, &run);
                if let (true, Ok(mut kept)) = (wanted.sample_results, kept.lock()) {
                    kept.insert(first, run);
                }
            };
            let threads = job.field("threads")?;
            Ok(in_parallel(threads, || {
                test_block(test, &block, &design, &method, wanted, &collect)
            })??)
        })?;
        if let (true, Ok(kept)) = (wanted.sample_results, kept.lock()) {
            let sites = || kept.values().flatten();
            let samples = || sites().flat_map(|site| site.description.samples.as_deref());
            columns.extend([
                ("sample_value", joined(samples().map(|s| &s.value[..]))),
                (
                    "sample_adjusted",
                    joined(samples().map(|s| &s.adjusted[..])),
                ),
                (
                    "sample_affected",
                    joined(samples().map(|s| &s.affected[..])),
                ),
                (
                    "sample_posterior",
                    joined(sites().flat_map(|site| site.posterior.as_deref())),
                ),
            ]);
        }
        Ok(List::from_pairs(columns).into())
    }
}

fn own<const N: usize>(site: &SiteResult<N>) -> Option<PValue> {
    match site.null {
        Null::Own(p_value) => Some(p_value),
        _ => None,
    }
}

/// The site's class, and the statistic to look up in its law.
fn shared<const N: usize>(site: &SiteResult<N>) -> [f64; 2] {
    match site.null {
        Null::Shared { class, statistic } => [class as f64, statistic],
        _ => [f64::NAN; 2],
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

/// A row that says what all tests say alike of a site.
trait Described {
    fn summary(&self) -> &Summary;
    fn share(&self) -> Option<Share>;
}

impl<const N: usize> Described for SiteResult<N> {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn share(&self) -> Option<Share> {
        self.description.share
    }
}

impl Described for Named {
    fn summary(&self) -> &Summary {
        &self.0
    }

    fn share(&self) -> Option<Share> {
        self.1.0.share
    }
}

fn description_fields<'a, Row: Described>() -> [(&'static str, Field<'a, Row>); 13] {
    [
        ("n_control", Count(&|row| row.summary().n_control)),
        ("n_case", Count(&|row| row.summary().n_case)),
        ("mean_diff", Double(&|row| row.summary().effect.mean_diff)),
        (
            "share",
            Double(&|row| row.share().map_or(f64::NAN, |s| s.estimate)),
        ),
        (
            "share_lower",
            Double(&|row| row.share().map_or(f64::NAN, |s| s.lower)),
        ),
        (
            "share_lower_fall",
            Double(&|row| row.share().map_or(f64::NAN, |s| s.lower_fall)),
        ),
        (
            "affected_diff",
            Double(&|row| row.share().map_or(f64::NAN, |s| s.affected_diff)),
        ),
        (
            "direction",
            Word(&|row| row.share().map(|s| s.direction.name())),
        ),
        (
            "mean_control",
            Double(&|row| row.summary().effect.mean_control),
        ),
        ("mean_case", Double(&|row| row.summary().effect.mean_case)),
        ("mean_diff_se", Double(&|row| row.summary().effect.se)),
        ("mean_diff_df", Double(&|row| row.summary().effect.df)),
        ("sd_ratio", Double(&|row| row.summary().sd_ratio)),
    ]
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
        let sites: Vec<Named> = runs.into_iter().flatten().collect();
        let mut columns = sheet::fill(&description_fields(), sites.len(), |write| {
            write(0, &sites);
            Ok(())
        })?;
        if names_cases {
            let cases: Vec<_> = sites.iter().map(|(_, (_, p))| &p[..]).collect();
            columns.push(("signed", matrix_of_rows(&cases)));
        }
        Ok(List::from_pairs(columns).into())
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
