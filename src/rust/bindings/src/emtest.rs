use extendr_api::prelude::*;
use tiltmix_core::emtest::kernel::{Gumbel, Kernel, Logistic, Normal, StudentT};
use tiltmix_core::emtest::{EmTest, Mlrt};
use tiltmix_core::two_sample::RankScores;

use crate::boundary::{Outcome, guard};
use crate::convert::{Arguments, malformed};
use crate::two_sample;

fn run_emtest(kernel: impl Kernel, job: &Robj, settings: &Arguments) -> Outcome<Robj> {
    let test = EmTest {
        kernel,
        lambda: settings.doubles("lambda")?.to_vec(),
        iterations: settings.get("iterations")?,
        penalty: settings.get("penalty")?,
        scale_penalty: settings.get("scale_penalty")?,
        ranks: (settings.get::<&str>("transform")? == "rank").then(RankScores::default),
        check_kernel: Arguments::new(job)?.field("resampling")?.is_null(),
    };
    two_sample::run(&test, job)
}

#[extendr]
fn emtest_ls_block(job: Robj, settings: Robj) -> Robj {
    guard(|| {
        let settings = Arguments::new(&settings)?;
        match settings.get("family")? {
            "normal" => run_emtest(Normal, &job, &settings),
            "logistic" => run_emtest(Logistic, &job, &settings),
            "gumbel" => run_emtest(Gumbel, &job, &settings),
            "t" => {
                let kernel = StudentT::new(settings.get("df")?).ok_or_else(|| malformed("df"))?;
                run_emtest(kernel, &job, &settings)
            }
            _ => Err(malformed("family")),
        }
    })
}

fn run_mlrt(kernel: impl Kernel, job: &Robj, settings: &Arguments) -> Outcome<Robj> {
    let penalty = settings.get("penalty")?;
    two_sample::run(&Mlrt { kernel, penalty }, job)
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
    fn mlrt_block;
}
