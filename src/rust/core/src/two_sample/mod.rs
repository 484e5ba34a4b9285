//! What every test of cases against controls shares. A new test only implements [`TwoSampleTest`].
//!
//! [`test_block`] takes each tile of sites through four stages: [`prepare`], the test's statistic,
//! its [`null`] distribution, and [`describe`]. What needs all sites at once follows when R has
//! collected the blocks, as the shared null distributions of [`pooled`] do.

mod adjust;
mod covariates;
mod describe;
mod design;
mod effect;
mod method;
mod null;
mod order;
mod pooled;
mod pooling;
mod prepare;
mod regression;
mod scale;
mod scores;
mod share;
mod site;
mod values;

pub use adjust::Adjustment;
pub use covariates::{Basis, project_off};
pub use describe::{Description, SampleResults, Wanted};
pub use design::Design;
pub use method::{Fit, Fits, Labelled, Refusal, TwoSampleTest, fit_together};
pub use null::{Null, PMethod};
pub use order::Order;
pub use pooled::{Classes, pooled_p_values};
pub use pooling::Class;
pub use prepare::{Levels, Preparer, fault_in_counts};
pub use scale::Scale;
pub use scores::{RankScores, normal_quantile};
pub use share::{Direction, Share, selected_lower};
pub use site::{MIN_GROUP_SIZE, Site, Summary};
pub use values::Ranked;

use crate::block::{Block, Tile};
use crate::error::{Result, Status};
use crate::numeric::single::LANES;
use describe::Describer;

/// Everything that is reported for one site.
#[derive(Debug, Clone)]
pub struct SiteResult<const ESTIMATES: usize> {
    pub summary: Summary,
    pub fit: Fit<ESTIMATES>,
    pub null: Null,
    pub description: Description,
    /// If samples' results are wanted, each one's posterior under the test's own model, or NaN.
    pub posterior: Option<Box<[f64]>>,
}

/// Tests every row of a block whose columns are in the design's order. The results go to `collect`
/// in runs, each with the place of its first row in the block.
pub fn test_block<Test: TwoSampleTest<ESTIMATES>, const ESTIMATES: usize>(
    test: &Test,
    block: &Block,
    design: &Design,
    method: &PMethod,
    wanted: Wanted,
    collect: &(dyn Fn(usize, Vec<SiteResult<ESTIMATES>>) + Sync),
) -> Result<()> {
    type Buffers<Workspace> = (Preparer, Vec<Workspace>, Describer);
    let test_tile = |buffers: &mut Buffers<Test::Workspace>, tile: &Tile, results: &mut Vec<_>| {
        let (preparer, workspaces, describer) = buffers;
        workspaces.resize_with(tile.sites.max(workspaces.len()), Default::default);

        let sites = preparer.prepare(tile, design)?;
        let (fits, posteriors) = match wanted.sample_results {
            true => method::fit_with_posteriors(test, sites, workspaces),
            false => (test.fit_tile(sites, workspaces), Vec::new()),
        };
        let mut posteriors = posteriors.into_iter();
        for (row, (site, fit)) in (tile.first_site..).zip(sites.iter().zip(&*workspaces).zip(fits))
        {
            let fit = fit.or_else(|refusal| refusal.into_fit(row))?;
            results.push(SiteResult {
                summary: site.0.summary,
                fit,
                null: null::route(test, site, design, fit.statistic, method, row),
                description: describer.describe(site.0, !fit.statistic.is_nan(), wanted),
                posterior: posteriors.next(),
            });
        }
        Ok(())
    };
    block
        .map_runs(Test::TILE_SITES, test_tile, collect)
        .map(drop)
}

/// What all tests say alike of a site, and each case's signed probability of being affected.
pub type Named = (Summary, (Description, Vec<f64>));

/// The first and the last stage alone, on the rows of a block. Cases get their probabilities only
/// if it `names_cases`.
pub fn describe_block(
    block: &Block,
    design: &Design,
    min_diff: f64,
    names_cases: bool,
) -> Result<Vec<Vec<Named>>> {
    let describe_tile = |buffers: &mut (Preparer, Describer), tile: &Tile, results: &mut Vec<_>| {
        let (preparer, describer) = buffers;
        for site in preparer.prepare(tile, design)? {
            let described = if names_cases {
                describer.name_cases(site, design, min_diff)
            } else {
                let wanted = Wanted {
                    sample_results: false,
                    min_diff,
                };
                (
                    describer.describe(site, site.status == Status::OK, wanted),
                    Vec::new(),
                )
            };
            results.push((site.summary, described));
        }
        Ok(())
    };
    block.map_tiles(LANES, describe_tile)
}
