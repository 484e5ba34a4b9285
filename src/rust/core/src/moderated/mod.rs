//! The moderated test, for studies too small for a site to be significant on its own.
//!
//! Each site is a weighted linear model whose variance is shrunk towards that of like sites
//! (`prior`; Smyth 2004, Statistical Applications in Genetics and Molecular Biology 3, 3). It gives
//! evidence of a `shift` in all cases and of an outlying `subset` of them. Each kind is compared
//! with what other labels give at all sites of the study (`pool`), and the two p-values are joined
//! with weights that the study chooses (`mix`).
//!
//! So a study takes three steps: [`Study::fit`] on a sample of its sites, [`Study::score`] on every
//! block, and [`p_values`] on what the blocks gave.

mod mix;
mod model;
mod pool;
mod prior;
mod relabellings;
mod shift;
mod site;
mod subset;

use std::sync::Mutex;

pub use pool::Pool;
pub use prior::Prior;
pub use relabellings::count_relabellings;
pub use site::Scale;

use crate::block::Block;
use crate::error::{Error, Result, Status};
use crate::numeric::single::LANES;
use crate::resample::PValue;
use crate::two_sample::{Design, Levels};
use prior::Borrowed;
use relabellings::Relabellings;
use shift::Shift;
use site::Site;
use subset::Subset;

/// With fewer sites there is too little to borrow.
pub const FEWEST_SITES: usize = 100;

/// A site whose shift has this likelihood ratio, 0.001 in the tail of chi-squared, stays out of
/// the pool. Other labels hide a real shift in the residuals, which would thin the pool's tail.
const PLAIN_SHIFT: f32 = 10.83;

/// With so few relabellings, each has a say in the pool that is as large as a false discovery rate.
pub const FEW_RELABELLINGS: f64 = 20.0;

/// What every block needs to know of the whole study.
pub struct Study {
    pub scale: Scale,
    pub prior: Prior,
    /// A relabelling that stays out of the pool.
    pub left_out: Option<usize>,
}

/// One site's evidence, which is NaN if it cannot be tested.
#[derive(Debug, Clone, Copy)]
pub struct Evidence {
    pub status: Status,
    /// A moderated likelihood ratio, about chi-squared with one degree of freedom.
    pub shift: f64,
    /// A Bayes factor, with a mean of at most 1 over the relabellings.
    pub subset: f64,
}

/// The null distributions of the two kinds of evidence.
#[derive(Default)]
pub struct Pools {
    pub shift: Pool,
    pub subset: Pool,
}

#[derive(Default)]
struct Workspace {
    site: Site,
    shift: Shift,
    subset: Subset,
    levels: Levels,
    draws: Vec<f32>,
}

impl Study {
    /// Learns from a `sample` of the sites. Fails with the number that were of use, if too few.
    pub fn fit(sample: &Block, design: &Design) -> std::result::Result<Self, usize> {
        let scale = Scale::of(sample, design);
        let spread = |site: &mut Site, _, row: &[f64]| {
            site.load(row, scale, design).ok()?;
            site.spread()
        };
        let spreads: Vec<_> = (sample.map_rows(Site::default, spread).into_iter())
            .flatten()
            .collect();
        if spreads.len() < FEWEST_SITES {
            return Err(spreads.len());
        }
        let prior = Prior::fit(&spreads, scale.most_prior_df());
        let mut study = Self {
            scale,
            prior,
            left_out: None,
        };
        if count_relabellings(design) <= FEW_RELABELLINGS {
            study.left_out = study.telling_relabelling(sample, design);
        }
        Ok(study)
    }

    /// A relabelling with far more plain shifts than any other, as one that parts men from women.
    /// Those are real differences too. In the pool they would cost the study its discoveries, and
    /// would not protect it: the pool never holds the real labels, whatever those match.
    fn telling_relabelling(&self, sample: &Block, design: &Design) -> Option<usize> {
        let relabellings = Relabellings::new(design, 1);
        let plain_shifts = |own: &mut Workspace, _, row: &[f64]| {
            let mut numbers = Vec::new();
            if self.load(row, design, own).is_ok() {
                for (first, batch) in (0..).step_by(LANES).zip(relabellings.all()) {
                    let plain = own.shift.under(batch).filter(|lane| lane.1 >= PLAIN_SHIFT);
                    numbers.extend(plain.map(|(lane, _)| first + lane));
                }
            }
            numbers
        };
        let mut counts = vec![0usize; count_relabellings(design) as usize - 1];
        for number in sample.map_rows(Workspace::default, plain_shifts).concat() {
            counts[number] += 1;
        }
        let (number, &most) = counts.iter().enumerate().max_by_key(|count| count.1)?;
        counts.swap_remove(number);
        (most >= 3 * (counts.iter().max()? + 1)).then_some(number)
    }

    /// The evidence at each row of a block, and the block's part of the pools. The whole study has
    /// so many `sites`.
    pub fn score(
        &self,
        block: &Block,
        design: &Design,
        sites: usize,
    ) -> Result<(Vec<Evidence>, Pools)> {
        let mut relabellings = Relabellings::new(design, sites);
        if let Some(number) = self.left_out {
            relabellings.leave_out(number);
        }
        // Pools hold whole numbers, so it does not matter which thread takes a site.
        let pools: Vec<Mutex<Pools>> = (0..rayon::current_num_threads())
            .map(|_| Mutex::default())
            .collect();
        let score_row = |workspace: &mut Workspace, index: usize, row: &[f64]| {
            let own = &pools[rayon::current_thread_index().unwrap_or(0)];
            let own = &mut own.lock().expect("a panic ends the whole run");
            self.score_site(row, design, &relabellings, workspace, own)
                .map_err(|why| Error(format!("Row {} {why}", index + 1)))
        };
        let evidence = block.map_rows(Workspace::default, score_row);
        let mut total = Pools::default();
        for part in pools.into_iter().filter_map(|part| part.into_inner().ok()) {
            total.shift.absorb(&part.shift);
            total.subset.absorb(&part.subset);
        }
        Ok((evidence.into_iter().collect::<Result<_>>()?, total))
    }

    /// Readies a site for its shifts, and gives what it borrows.
    fn load(
        &self,
        row: &[f64],
        design: &Design,
        Workspace { site, shift, .. }: &mut Workspace,
    ) -> std::result::Result<Borrowed, Status> {
        site.load(row, self.scale, design)?;
        let mut prior = self.prior.at(site.level);
        prior.squares *= site.unit_variance();
        shift.prepare(site, prior, design);
        Ok(prior)
    }

    fn score_site(
        &self,
        row: &[f64],
        design: &Design,
        relabellings: &Relabellings,
        workspace: &mut Workspace,
        pools: &mut Pools,
    ) -> std::result::Result<Evidence, String> {
        let mut prior = match self.load(row, design, workspace) {
            Ok(prior) => prior,
            Err(status) => return Ok(Evidence::untested(status)),
        };
        let Workspace {
            site,
            shift,
            subset,
            levels,
            draws,
        } = workspace;
        let observed = shift.observed(relabellings);
        if observed < PLAIN_SHIFT {
            draws.clear();
            for batch in relabellings.for_site(site.hash()) {
                draws.extend(shift.under(batch).map(|(_, statistic)| statistic));
            }
            pools.shift.add_draws(draws);
        }

        if self.scale == Scale::Reads {
            // Which samples are outlying depends on their depth, so the groups must agree in it.
            prior.squares *= site.noise_of_shallower_group(design);
            if site
                .load(levels.of(row, design)?, Scale::Plain, design)
                .is_err()
            {
                return Ok(Evidence::of(observed, 0.0));
            }
        }
        let outlying = subset.evidence(site, prior, design, &mut pools.subset);
        Ok(Evidence::of(observed, outlying))
    }
}

impl Evidence {
    fn untested(status: Status) -> Self {
        Self {
            status,
            shift: f64::NAN,
            subset: f64::NAN,
        }
    }

    fn of(shift: f32, subset: f64) -> Self {
        Self {
            status: Status::OK,
            shift: shift.into(),
            subset,
        }
    }
}

/// Each site's p-value, none below `min_p`.
pub fn p_values(shifts: &[f64], subsets: &[f64], pools: &Pools, min_p: f64) -> Vec<Option<PValue>> {
    let tested = shifts.iter().filter(|shift| !shift.is_nan()).count();
    let (of_shift, of_subset) = (pools.shift.sampled_law(), pools.subset.exact_law(tested));
    let both = || shifts.iter().zip(subsets);
    let pairs = both().map(|(&shift, &subset)| [of_shift.p(shift), of_subset.p(subset)]);
    let weight = mix::subset_weight(pairs, tested);
    let p_value = |(&shift, &subset): (&f64, &f64)| {
        let (p, is_of_subset) = mix::join([of_shift.p(shift), of_subset.p(subset)], weight);
        (!shift.is_nan()).then(|| PValue {
            p: p.max(min_p),
            resamples: pools.shift.draws(),
            log10_se: if is_of_subset {
                0.0
            } else {
                of_shift.log10_se(shift)
            },
            least_possible: 0.0,
            at_floor: p < min_p,
        })
    };
    both().map(p_value).collect()
}
