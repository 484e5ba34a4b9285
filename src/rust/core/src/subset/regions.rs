//! A set's p-value, from those of its sites and that of the samples' means over them.
//!
//! The sites find a set with one or two strong sites, and the means one in which the same cases
//! are affected at many. They are joined by the Cauchy combination (Liu and Xie 2020, JASA 115,
//! 393-402).

use std::f64::consts::PI;

use statrs::distribution::{ContinuousCDF, StudentsT};

const SITES_WEIGHT: f64 = 0.6;
/// Between correlated tests the combination rejects up to a fifth too often at 0.05. Lowering its
/// score mends that, and leaves small p-values as they are.
const OFFSET: f64 = 0.8;
/// A p-value of 1, which ties often give, must not cancel all other evidence.
const LARGEST_P: f64 = 0.98;
/// Standard errors by which unequal noise may move a comparison of the groups' variances unheeded.
const SLIGHT_IMBALANCE: f64 = 0.4;

/// The test of one site of a set.
#[derive(Clone, Copy)]
pub struct Member {
    pub p: f64,
    pub statistic: f64,
    pub sd_ratio: f64,
}

/// The test of a set's means; all NaN if it has none.
pub struct Means {
    pub p: f64,
    pub sd_ratio: f64,
    pub imbalance: f64,
    /// The numbers of controls and of cases.
    pub sizes: [f64; 2],
    /// Welch's statistic, and its degrees of freedom.
    pub t: f64,
    pub df: f64,
}

pub struct Region {
    pub p: f64,
    /// The place of the member with the strongest evidence.
    pub best: usize,
    /// Whether that member tells the affected cases better than the means do.
    pub best_leads: bool,
}

/// `None` for a set without members.
pub fn combine(members: &[Member], means: &Means) -> Option<Region> {
    let stronger = |a: &Member, b: &Member| {
        a.p.total_cmp(&b.p)
            .then(b.statistic.total_cmp(&a.statistic))
    };
    let (best, site) = (members.iter().enumerate()).min_by(|a, b| stronger(a.1, b.1))?;
    let count = members.len() as f64;
    let of_sites = members.iter().map(|site| cauchy_score(site.p)).sum::<f64>() / count;
    let score = match means.valid_p() {
        p if p.is_nan() => of_sites,
        p => SITES_WEIGHT * of_sites + (1.0 - SITES_WEIGHT) * cauchy_score(p),
    };
    // Ranks cannot see how far out a subset lies, so the spread of the cases has a say too.
    let is_far_stronger = count * site.p < (means.p / 10.0).min(means.p.powf(1.5));
    let means_part_the_cases = means.sd_ratio > 2.0 && means.sd_ratio > site.sd_ratio;
    Some(Region {
        p: if members.len() == 1 {
            site.p
        } else {
            1f64.atan2(score - OFFSET) / PI
        },
        best,
        best_leads: means.p.is_nan() || is_far_stronger && !means_part_the_cases,
    })
}

fn cauchy_score(p: f64) -> f64 {
    (PI * p.min(LARGEST_P)).tan().recip()
}

impl Means {
    /// Where the groups differ in depth or in missing sites, their means differ in spread under the
    /// null hypothesis too. Thinning cannot prevent that, as one read spans several sites. So there
    /// a t-test, which looks only at the averages, has to agree.
    fn valid_p(&self) -> f64 {
        if self.imbalance > SLIGHT_IMBALANCE && !self.p.is_nan() {
            let cautious = self.cautious_t_test();
            return if cautious < self.p { self.p } else { cautious };
        }
        self.p
    }

    /// A small, shallow group often has no methylated read at all, and Welch's test then trusts its
    /// lack of spread. So this takes the larger of Welch's and the pooled error, and doubles the
    /// p-value.
    fn cautious_t_test(&self) -> f64 {
        let ([n0, n1], controls_part) = (self.sizes, (1.0 + self.sd_ratio.powi(2)).recip());
        let welch = controls_part / n0 + (1.0 - controls_part) / n1;
        let pooled = controls_part / n1 + (1.0 - controls_part) / n0;
        let t = self.t.abs() / (pooled / welch).max(1.0).sqrt();
        match StudentsT::new(0.0, 1.0, self.df) {
            Ok(law) if !(t + welch).is_nan() => 4.0 * law.sf(t),
            _ => f64::NAN,
        }
    }
}
