//! The whole-study stage of a pooled run: the p-values of the sites that share null laws.

use super::TwoSampleTest;
use super::design::Design;
use super::pooling::Class;
use super::prepare::Preparer;
use super::site::Site;
use crate::block::{Block, Tile};
use crate::error::{Error, Result, Status};
use crate::numeric::single::LANES;
use crate::parallel;
use crate::resample::PValue;

/// Some classes of a run, one after the other.
pub struct Classes<'a> {
    pub numbers: &'a [f64],
    /// How many rows of the block are each class's sample.
    pub sampled: Vec<usize>,
    /// How many of the statistics are each class's. They ascend within it.
    pub sizes: Vec<usize>,
    pub statistics: &'a [f64],
    pub run_size: usize,
    pub min_p: f64,
}

/// One p-value for each of the classes' statistics.
pub fn pooled_p_values<Test: TwoSampleTest<ESTIMATES>, const ESTIMATES: usize>(
    test: &Test,
    block: &Block,
    design: &Design,
    classes: &Classes,
) -> Result<Vec<PValue>> {
    let load = |buffers: &mut (Preparer, Test::Workspace), tile: &Tile, sites: &mut Vec<Site>| {
        let (preparer, workspace) = buffers;
        for site in preparer.prepare(tile, design)? {
            if site.status != Status::OK || test.prepare(site, workspace).is_err() {
                return Err(Error("The data changed while they were tested.".into()));
            }
            sites.push(site.clone());
        }
        Ok(())
    };
    let sites: Vec<Site> = block
        .map_tiles(LANES, load)?
        .into_iter()
        .flatten()
        .collect();

    let (mut sites, mut statistics) = (&sites[..], classes.statistics);
    let mut each = Vec::with_capacity(classes.numbers.len());
    for (index, &number) in classes.numbers.iter().enumerate() {
        let (sample, observed);
        (sample, sites) = sites.split_at(classes.sampled[index]);
        (observed, statistics) = statistics.split_at(classes.sizes[index]);
        each.push(Class {
            number: number as u64,
            sites: sample,
            observed,
            run_size: classes.run_size,
            min_p: classes.min_p,
        });
    }
    let of_class = |class: &Class| test.class_p_values(class, design);
    Ok(parallel::map(&each, of_class).concat())
}
