//! The three steps of the moderated test, which R's `moderated_study()` calls in turn.

use extendr_api::prelude::*;
use tiltmix_core::moderated::{
    self, FEW_RELABELLINGS, Pool, Pools, Prior, Scale, Study, count_relabellings,
};

use crate::boundary::{guard, in_parallel};
use crate::convert::{Arguments, Columns, doubles};
use crate::two_sample::design;

/// Gives only `usable`, the number of sites that were of use, if they are too few.
#[extendr]
fn moderated_fit(job: Robj) -> Robj {
    guard(|| {
        let job = Arguments::new(&job)?;
        let (sample, design) = (job.block()?, design(&job, false)?);
        let fit = in_parallel(job.field("threads")?, || Study::fit(&sample, &design))?;
        Ok(match fit {
            Err(usable) => list!(usable = usable as f64),
            Ok(Study {
                scale,
                prior,
                left_out,
            }) => list!(
                log_odds = scale == Scale::LogOdds,
                df = prior.df,
                levels = prior.levels,
                log_variances = prior.log_variances,
                left_out = left_out.map_or(-1, |number| number as i32),
                few_relabellings =
                    Some(count_relabellings(&design)).filter(|&n| n <= FEW_RELABELLINGS)
            ),
        }
        .into())
    })
}

#[extendr]
fn moderated_block(job: Robj, fit: Robj) -> Robj {
    guard(|| {
        let (job, fit) = (Arguments::new(&job)?, Arguments::new(&fit)?);
        let (block, design, sites) = (job.block()?, design(&job, false)?, fit.get("sites")?);
        let study = Study {
            scale: match (design.has_reads(), fit.get("log_odds")?) {
                (true, _) => Scale::Reads,
                (false, true) => Scale::LogOdds,
                (false, false) => Scale::Plain,
            },
            left_out: fit.get::<i32>("left_out")?.try_into().ok(),
            prior: Prior {
                df: fit.get("df")?,
                levels: fit.doubles("levels")?.to_vec(),
                log_variances: fit.doubles("log_variances")?.to_vec(),
            },
        };
        let (evidence, pools) = in_parallel(job.field("threads")?, || {
            study.score(&block, &design, sites)
        })??;
        Ok(Columns::of(&evidence)
            .status(|site| site.status)
            .double("shift", |site| site.shift)
            .double("subset", |site| site.subset)
            .with("shift_pools", doubles(pools.shift.cells()))
            .with("subset_pools", doubles(pools.subset.cells()))
            .finish())
    })
}

/// `scores` holds what `moderated_block()` gave for all blocks, joined.
#[extendr]
fn moderated_p_values(scores: Robj) -> Robj {
    guard(|| {
        let scores = Arguments::new(&scores)?;
        let pools = Pools {
            shift: Pool::of_parts(scores.doubles("shift_pools")?),
            subset: Pool::of_parts(scores.doubles("subset_pools")?),
        };
        let (shifts, subsets) = (scores.doubles("shift")?, scores.doubles("subset")?);
        let p_values = moderated::p_values(shifts, subsets, &pools, scores.get("min_p")?);
        Ok(Columns::of(&p_values).resampled(|p| *p).finish())
    })
}

extendr_module! {
    mod moderated;
    fn moderated_fit;
    fn moderated_block;
    fn moderated_p_values;
}
