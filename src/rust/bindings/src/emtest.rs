use extendr_api::prelude::*;
use tiltmix_core::emtest::kernel::{Gumbel, Kernel, Logistic, Normal, StudentT};
use tiltmix_core::emtest::{EmTest, Mlrt};
use tiltmix_core::two_sample::RankScores;

use crate::boundary::{Outcome, guard};
use crate::convert::{Arguments, malformed};
use crate::two_sample::{Blocks, Pooled, Stage};

fn run_emtest<S: Stage>(kernel: impl Kernel, job: &Robj, settings: &Arguments) -> Outcome<Robj> {
    let test = EmTest {
        kernel,
        lambda: settings.doubles("lambda")?.to_vec(),
        iterations: settings.get("iterations")?,
        penalty: settings.get("penalty")?,
        scale_penalty: settings.get("scale_penalty")?,
        ranks: (settings.get::<&str>("transform")? == "rank").then(RankScores::default),
        check_kernel: Arguments::new(job)?.field("resampling")?.is_null(),
    };
    S::run(&test, job)
}

fn emtest_ls<S: Stage>(job: &Robj, settings: &Robj) -> Outcome<Robj> {
    let settings = Arguments::new(settings)?;
    match settings.get("family")? {
        "normal" => run_emtest::<S>(Normal, job, &settings),
        "logistic" => run_emtest::<S>(Logistic, job, &settings),
        "gumbel" => run_emtest::<S>(Gumbel, job, &settings),
        "t" => {
            let kernel = StudentT::new(settings.get("df")?).ok_or_else(|| malformed("df"))?;
            run_emtest::<S>(kernel, job, &settings)
        }
        _ => Err(malformed("family")),
    }
}

#[extendr]
fn emtest_ls_block(job: Robj, settings: Robj) -> Robj {
    guard(|| emtest_ls::<Blocks>(&job, &settings))
}

#[extendr]
fn emtest_ls_pooled(job: Robj, settings: Robj) -> Robj {
    guard(|| emtest_ls::<Pooled>(&job, &settings))
}

fn run_mlrt(kernel: impl Kernel, job: &Robj, settings: &Arguments) -> Outcome<Robj> {
    let penalty = settings.get("penalty")?;
    Blocks::run(&Mlrt { kernel, penalty }, job)
}

#[extendr]
fn mlrt_block(job: Robj, settings: Robj) -> Robj {
    guard(|| {
        let settings = Arguments::new(&settings)?;
        match settings.get("family")? {
            "normal" => run_mlrt(Normal, &job, &settings),
            "logistic" => run_mlrt(Logistic, &job, &settings),
            _ => Err(malformed("family")),
        }
    })
}

extendr_module! {
    mod emtest;
    fn emtest_ls_block;
    fn emtest_ls_pooled;
    fn mlrt_block;
}
