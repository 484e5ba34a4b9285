use extendr_api::prelude::*;
use tiltmix_core::subset::regions::{self, Means, Member};
use tiltmix_core::subset::{SubsetTest, sets::SetTotals};

use crate::boundary::{Outcome, guard, in_parallel};
use crate::convert::{Arguments, Columns, doubles, malformed};
use crate::two_sample::{self, Blocks, Pooled, Stage};

#[extendr]
fn subset_test_block(job: Robj) -> Robj {
    guard(|| Blocks::run(&SubsetTest::default(), &job))
}

#[extendr]
fn subset_test_pooled(job: Robj) -> Robj {
    guard(|| Pooled::run(&SubsetTest::default(), &job))
}

/// R holds the totals between blocks, as a pointer.
#[extendr]
fn start_set_totals(job: Robj) -> Robj {
    guard(|| {
        let job = Arguments::new(&job)?;
        let totals = SetTotals::new(two_sample::design(&job, false)?, job.get("sets")?);
        Ok(ExternalPtr::new(Some(totals)).into())
    })
}

fn held(pointer: Robj) -> Outcome<ExternalPtr<Option<SetTotals>>> {
    pointer.try_into().map_err(|_| malformed("totals"))
}

#[extendr]
fn add_to_set_totals(pointer: Robj, job: Robj) -> Robj {
    guard(|| {
        let (mut pointer, job) = (held(pointer)?, Arguments::new(&job)?);
        let totals = Option::as_mut(&mut pointer).ok_or_else(|| malformed("totals"))?;
        let (block, rows, sets) = (job.block()?, job.sizes("rows")?, job.sizes("sets")?);
        in_parallel(job.field("threads")?, || totals.add(&block, &rows, &sets))??;
        Ok(().into())
    })
}

/// Frees the totals at once, since R's collector does not know how large they are.
#[extendr]
fn finish_set_totals(pointer: Robj) -> Robj {
    guard(|| {
        let totals = held(pointer)?.take().ok_or_else(|| malformed("totals"))?;
        let [sets, samples] = totals.shape();
        let [values, levels] = [false, true].map(|of_levels| {
            let mut means = RMatrix::<f64>::new(sets, samples);
            if sets > 0 {
                totals.write_means(of_levels, means.data_mut());
            }
            means
        });
        let imbalance = doubles(totals.imbalances());
        Ok(list!(values = values, levels = levels, imbalance = imbalance).into())
    })
}

/// Joins the tests of the sets' `sites`, which are listed set after set, with those of their
/// `means`.
#[extendr]
fn combine_sets(sites: Robj, means: Robj) -> Robj {
    guard(|| {
        let (sites, means) = (Arguments::new(&sites)?, Arguments::new(&means)?);
        let tests = (sites.doubles("p_resampled")?.iter())
            .zip(sites.doubles("statistic")?)
            .zip(sites.doubles("sd_ratio")?);
        let members: Vec<_> = tests
            .map(|((&p, &statistic), &sd_ratio)| Member {
                p,
                statistic,
                sd_ratio,
            })
            .collect();
        let names = [
            "p_resampled",
            "sd_ratio",
            "imbalance",
            "n_control",
            "n_case",
            "mean_diff",
            "mean_diff_se",
            "mean_diff_df",
        ];
        let columns = names
            .iter()
            .map(|name| means.doubles(name))
            .collect::<Outcome<Vec<_>>>()?;
        let (mut start, mut found) = (0, Vec::new());
        for (set, size) in sites.sizes("sizes")?.into_iter().enumerate() {
            let [p, sd_ratio, imbalance, n0, n1, difference, se, df] =
                std::array::from_fn(|j| columns[j][set]);
            let means = Means {
                p,
                sd_ratio,
                imbalance,
                sizes: [n0, n1],
                t: difference / se,
                df,
            };
            found.push((
                start,
                regions::combine(&members[start..start + size], &means),
            ));
            start += size;
        }
        Ok(Columns::of(&found)
            .double("p", |(_, region)| region.as_ref().map_or(f64::NAN, |r| r.p))
            .count("best", |(start, region)| {
                region.as_ref().map_or(usize::MAX, |r| start + r.best + 1)
            })
            .count("is_lead", |(_, region)| {
                region.as_ref().is_some_and(|r| r.best_leads).into()
            })
            .finish())
    })
}

extendr_module! {
    mod subset;
    fn subset_test_block;
    fn subset_test_pooled;
    fn combine_sets;
    fn start_set_totals;
    fn add_to_set_totals;
    fn finish_set_totals;
}
