//! The first stage: from a tile of rows to sites that are ready for any test.
//!
//! Counting, moments and sorting take one site in each lane. Only the regression on strata and
//! covariates goes site by site.

mod depth;
mod moments;
mod network;
#[cfg(test)]
mod tests;

pub use depth::{Levels, fault as fault_in_counts};

use std::array::from_fn;

use super::adjust;
use super::design::Design;
use super::effect::Effect;
use super::order::Grid;
use super::site::{Site, Summary};
use crate::block::{Cells, Tile};
use crate::error::{Error, Result, Status};
use crate::numeric::scale::is_constant;
use crate::numeric::single::LANES;
use moments::Moments;
use network::Network;

/// Buffers that serve tile after tile of one design.
#[derive(Default)]
pub struct Preparer {
    sites: Vec<Site>,
    network: Network,
    reads: Reads,
    spare: Vec<Site>,
}

/// The methylation levels of a bundle of read counts.
#[derive(Default)]
struct Reads {
    levels: Levels,
    row: Vec<f64>,
    thinned: Vec<Cells>,
    full: Vec<Cells>,
}

impl Preparer {
    /// One site for each row of a tile whose columns are in the design's order. The row of
    /// a set may hold all samples' scores, and then their levels.
    pub fn prepare(&mut self, tile: &Tile, design: &Design) -> Result<&[Site]> {
        let Self {
            sites,
            network,
            reads,
            spare,
        } = self;
        sites.resize_with(tile.sites.max(sites.len()), Site::default);
        let bundles = (tile.bundles()).zip(sites[..tile.sites].chunks_mut(LANES));
        for (first, (bundle, sites)) in (tile.first_site..).step_by(LANES).zip(bundles) {
            if design.has_reads() {
                reads.load(bundle, first..first + sites.len(), design)?;
                prepare_bundle(&reads.thinned, design, network, sites);
                restore_levels(&reads.full, design, sites, spare);
            } else if bundle.len() > design.samples() {
                let (scores, levels) = bundle.split_at(design.samples());
                prepare_bundle(scores, design, network, sites);
                restore_levels(levels, design, sites, spare);
            } else {
                prepare_bundle(bundle, design, network, sites);
            }
        }
        Ok(&sites[..tile.sites])
    }
}

/// What is wrong with the row at position `site` of the data, worded to follow "Row 1".
pub fn unsuitable(site: usize, why: &str) -> Error {
    Error(format!("Row {} {why}", site + 1))
}

fn prepare_bundle(bundle: &[Cells], design: &Design, network: &mut Network, sites: &mut [Site]) {
    let grids = summarise(bundle, design, sites);
    let side_by_side = Network::pays(bundle.len(), sites.len());
    if side_by_side {
        network.sort(bundle, grids);
    }
    for (lane, site) in sites.iter_mut().enumerate() {
        drop_missing(bundle, lane, design, site);
        site.freed = None;
        if site.status != Status::OK {
            continue;
        }
        if side_by_side {
            network.rank(lane, &mut site.raw.0);
        } else {
            site.raw.0.sort();
        }
        if let Some(model) = &design.model {
            adjust::adjust(site, model, design);
        }
    }
}

/// Gives each site its status, and the summary that it has without strata or covariates.
fn summarise(bundle: &[Cells], design: &Design, sites: &mut [Site]) -> [Grid; LANES] {
    let [controls, cases] = [0, 1].map(|group| Moments::of(bundle, &design.groups[group]));
    let range = |l: usize| {
        let low = controls.low[l].min(cases.low[l]);
        (low, controls.high[l].max(cases.high[l]))
    };
    for (l, site) in sites.iter_mut().enumerate() {
        let ((low, high), sizes) = (range(l), [controls.count[l], cases.count[l]]);
        let (mut effect, mut sd_ratio) = (Effect::UNKNOWN, f64::NAN);
        site.status = if sizes[0].min(sizes[1]) < design.fewest_in_group as f64 {
            Status::TOO_FEW
        } else if !(low.is_finite() && high.is_finite()) {
            Status::NON_FINITE
        } else if is_constant(low, high) {
            effect = Effect::absent(low);
            Status::CONSTANT
        } else {
            let sds = [controls.sd[l], cases.sd[l]];
            let errors = [0, 1].map(|group| sds[group] / sizes[group].sqrt());
            let difference = cases.mean[l] - controls.mean[l];
            effect = Effect::new(controls.mean[l], difference, errors, sizes.map(|n| n - 1.0));
            sd_ratio = sds[1] / sds[0];
            Status::OK
        };
        site.summary = Summary {
            n_control: sizes[0] as usize,
            n_case: sizes[1] as usize,
            effect,
            sd_ratio,
        };
    }
    from_fn(|l| Grid::over(range(l)))
}

/// Gives the site the observed values of its lane, with their labels and strata.
fn drop_missing(bundle: &[Cells], lane: usize, design: &Design, site: &mut Site) {
    let values = &mut site.raw.0.values;
    values.clear();
    values.extend(bundle.iter().map(|cells| cells.0[lane]));
    let is_complete = site.summary.n_control + site.summary.n_case == bundle.len();
    if is_complete && site.is_case.len() == bundle.len() {
        return;
    }
    site.missing.clear();
    site.is_case.clear();
    site.strata.clear();
    for stratum in &design.strata {
        let start = site.is_case.len();
        for sample in stratum.clone() {
            if values[sample].is_nan() {
                site.missing.push(sample);
            } else {
                values[site.is_case.len()] = values[sample];
                site.is_case.push(design.is_case[sample]);
            }
        }
        if site.is_case.len() > start {
            site.strata.push(start..site.is_case.len());
        }
    }
    values.truncate(site.is_case.len());
}

impl Reads {
    fn load(
        &mut self,
        counts: &[Cells],
        sites: std::ops::Range<usize>,
        design: &Design,
    ) -> Result<()> {
        for levels in [&mut self.thinned, &mut self.full] {
            levels.resize(design.samples(), Cells([f64::NAN; LANES]));
        }
        for (lane, site) in sites.enumerate() {
            self.row.clear();
            self.row.extend(counts.iter().map(|cells| cells.0[lane]));
            let thinned = (self.levels.of(&self.row, design)).map_err(|why| unsuitable(site, &why));
            (self.thinned.iter_mut().zip(thinned?)).for_each(|(cells, &x)| cells.0[lane] = x);
            let full = self.full.iter_mut().zip(self.levels.full());
            full.for_each(|(cells, &x)| cells.0[lane] = x);
        }
        Ok(())
    }
}

/// Thinned reads and a set's scores are for the test's sake. The effect and the changes that are
/// reported are those of the `levels` that they stand for. `spare` is room to work in.
fn restore_levels(levels: &[Cells], design: &Design, sites: &mut [Site], spare: &mut Vec<Site>) {
    spare.resize_with(LANES, Site::default);
    summarise(levels, design, &mut spare[..sites.len()]);
    for (lane, (site, full)) in sites.iter_mut().zip(spare).enumerate() {
        drop_missing(levels, lane, design, full);
        let mut adjusted = None;
        if let (Status::OK, Some(model)) = (full.status, &design.model) {
            (full.summary.effect, adjusted) = adjust::describe(full, model);
        }
        let own = site.levels.get_or_insert_default();
        own.clone_from(adjusted.as_ref().unwrap_or(&full.raw.values));
        site.summary.effect = Effect {
            confounding_se: site.summary.effect.confounding_se,
            ..full.summary.effect
        };
    }
}

#[cfg(test)]
impl Site {
    /// The site of one row, in which NaN is missing.
    pub fn of(row: &[f64], design: &Design) -> Self {
        let bundle: Vec<_> = row.iter().map(|&x| Cells([x; LANES])).collect();
        let mut sites = [Self::default()];
        prepare_bundle(&bundle, design, &mut Network::default(), &mut sites);
        let [site] = sites;
        site
    }
}
