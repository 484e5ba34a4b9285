use extendr_api::prelude::*;
use tiltmix_core::subset::{SubsetTest, sets::SetTotals};

use crate::boundary::{Outcome, guard, in_parallel};
use crate::convert::{Arguments, doubles, malformed};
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

extendr_module! {
    mod subset;
    fn subset_test_block;
    fn subset_test_pooled;
    fn start_set_totals;
    fn add_to_set_totals;
    fn finish_set_totals;
}
