use extendr_api::prelude::*;
use tiltmix_core::plemt::robust_etm::RobustEtm;

use crate::boundary::guard;
use crate::convert::Arguments;
use crate::plemt;
use crate::two_sample::{Blocks, Stage};

#[extendr]
fn robust_etm_block(job: Robj, settings: Robj) -> Robj {
    guard(|| {
        let settings = Arguments::new(&settings)?;
        let test = RobustEtm {
            basis: plemt::basis(settings.get("basis")?)?,
            alpha: settings.doubles("alpha")?.to_vec(),
            penalty: settings.get("penalty")?,
            iterations: settings.get("iterations")?,
        };
        Blocks::run(&test, &job)
    })
}

extendr_module! {
    mod robust_etm;
    fn robust_etm_block;
}
