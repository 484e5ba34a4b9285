use extendr_api::prelude::*;
use tiltmix_core::subset::SubsetTest;

use crate::boundary::guard;
use crate::two_sample;

#[extendr]
fn subset_test_block(job: Robj) -> Robj {
    guard(|| two_sample::run(&SubsetTest::default(), &job))
}

extendr_module! {
    mod subset;
    fn subset_test_block;
}
