use extendr_api::prelude::*;
use tiltmix_core::plemt::{Basis, Plemt};

use crate::boundary::{Outcome, guard};
use crate::convert::{Arguments, malformed};
use crate::two_sample::{Blocks, Pooled, Stage};

pub fn basis(name: &str) -> Outcome<Basis> {
    match name {
        "quadratic" => Ok(Basis::Quadratic),
        "beta" => Ok(Basis::Beta),
        "gamma" => Ok(Basis::Gamma),
        "linear" => Ok(Basis::Linear),
        _ => Err(malformed("basis")),
    }
}

fn plemt(settings: &Robj) -> Outcome<Plemt> {
    let settings = Arguments::new(settings)?;
    Ok(Plemt {
        basis: basis(settings.get("basis")?)?,
        penalty: settings.get("penalty")?,
        lambda: settings.doubles("lambda")?.to_vec(),
    })
}

#[extendr]
fn plemt_block(job: Robj, settings: Robj) -> Robj {
    guard(|| Blocks::run(&plemt(&settings)?, &job))
}

#[extendr]
fn plemt_pooled(job: Robj, settings: Robj) -> Robj {
    guard(|| Pooled::run(&plemt(&settings)?, &job))
}

extendr_module! {
    mod plemt;
    fn plemt_block;
    fn plemt_pooled;
}
