use extendr_api::prelude::*;
use tiltmix_core::checksum;

use crate::boundary::{guard, in_parallel};
use crate::convert::{Arguments, Columns};

#[extendr]
fn row_checksums(job: Robj) -> Robj {
    guard(|| {
        let job = Arguments::new(&job)?;
        let block = job.block()?;
        let sums = in_parallel(job.field("threads")?, || checksum::row_checksums(&block))?;
        Ok(Columns::of(&sums)
            .double("checksum", |&sum| sum.into())
            .finish())
    })
}

extendr_module! {
    mod checksum;
    fn row_checksums;
}
