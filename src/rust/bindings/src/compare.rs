use extendr_api::prelude::*;
use tiltmix_core::compare::{self, Wanted};

use crate::boundary::{guard, in_parallel};
use crate::convert::{Arguments, Columns};
use crate::two_sample::design;

#[extendr]
fn compare_block(job: Robj, wanted: Robj) -> Robj {
    guard(|| {
        let (job, wanted) = (Arguments::new(&job)?, Arguments::new(&wanted)?);
        let wanted = Wanted {
            logistic: wanted.get("logistic")?,
            melrt: wanted.get("melrt")?,
            wilcoxon: wanted.get("wilcoxon")?,
            ks: wanted.get("ks")?,
        };
        let (block, design) = (job.block()?, design(&job, wanted.wilcoxon || wanted.ks)?);
        let sites = in_parallel(job.field("threads")?, || {
            compare::compare_block(&block, &design, wanted)
        })??;
        Ok(Columns::of(&sites)
            .status(|site| site.status)
            .count("n_control", |site| site.summary.n_control)
            .count("n_case", |site| site.summary.n_case)
            .double("sd_ratio", |site| site.summary.sd_ratio)
            .double("t", |site| site.t)
            .double("t_df", |site| site.summary.effect.df)
            .double("wald", |site| site.wald)
            .double("est", |site| site.est)
            .double("melrt", |site| site.melrt)
            .double("wilcoxon", |site| site.wilcoxon)
            .double("ties", |site| site.ties)
            .double("aligned_ranks", |site| site.aligned_ranks)
            .double("ks_p_value", |site| site.ks_p_value)
            .finish())
    })
}

extendr_module! {
    mod compare;
    fn compare_block;
}
