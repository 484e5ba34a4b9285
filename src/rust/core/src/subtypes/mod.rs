//! Finds groups of samples that stand apart together at many sites, without any labels.
//!
//! The data are read in passes, and only a pool of some thousand sites is ever held:
//!
//! 1. a survey takes a fair sample of the sites, from which `whiten` learns the samples' likeness;
//! 2. `sketch` finds the sites at which the same few samples stand out;
//! 3. those and the most variable sites join the pool, which `broad` and `focal` then search;
//! 4. `scan` weighs each subtype's `evidence` at all sites.
//!
//! Small data need only the first and the last. Random choices have fixed seeds and follow the
//! order of the samples, so a caller who puts those in an order of their own gets one result.

mod broad;
mod climb;
mod credit;
mod evidence;
mod focal;
mod group;
mod pool;
mod reads;
mod report;
mod scan;
mod signature;
mod site;
mod sketch;
mod space;
mod ward;
mod whiten;

pub use group::Classes;
pub use report::Reported;
pub use signature::{Signature, Term};
pub use site::Reading;

use crate::block::Block;
use crate::error::{Error, Result};
use group::{Division, Group};
use pool::Pool;
use scan::Scan;
use sketch::Sketch;
use whiten::{Whitened, Whitener};

/// Two samples that are alike are twins or replicates.
const FEWEST_MEMBERS: usize = 3;
const FEWEST_SITES: usize = 5;
/// Some subtypes that pass in the pool will fail in all of the data, or prove needless.
const SPARE_SUBTYPES: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Broad,
    Focal,
}

pub struct Subtype {
    pub kind: Kind,
    /// The subtype whose members it divides, if not all samples.
    pub parent: Option<usize>,
    pub signature: Signature,
    division: Division,
    /// The sum of squares between the sides, by which broad splits are ranked.
    explained: f64,
}

impl Subtype {
    fn group(&self) -> &Group {
        &self.division.group
    }

    fn is_clear(&self) -> bool {
        self.division.classes.are_clear()
    }

    /// Whether this may be a blurred version of `group`, and so no rival to it.
    fn blurs(&self, group: &Group) -> bool {
        !self.is_clear() && self.group().splits_like(group)
    }

    fn opposite(&self) -> Self {
        Self {
            division: self.division.opposite(),
            signature: self.signature.opposite(),
            ..*self
        }
    }
}

/// A search under way. Give [`read`](Self::read) all blocks in order, and again for as long as
/// [`next_pass`](Self::next_pass) asks for it.
pub struct Search {
    most: usize,
    pool: Pool,
    pass: Pass,
}

enum Pass {
    Survey,
    Sketch(Whitener, Sketch),
    Collect(Whitener, Vec<usize>),
    Scan(Whitener, Vec<Subtype>, Box<Scan>),
    Done(Vec<Reported>),
}

impl Search {
    /// For at most `most` subtypes.
    pub fn new(reading: Reading, most: usize) -> Self {
        Self {
            most,
            pool: Pool::new(reading),
            pass: Pass::Survey,
        }
    }

    pub fn read(&mut self, block: &Block) -> Result<()> {
        let reading = &self.pool.reading;
        match &mut self.pass {
            Pass::Survey => self.pool.survey(block)?,
            Pass::Sketch(whitener, sketch) => {
                let keys = reading.map_runs(block, |sites| sketch.keys_of(sites, whitener))?;
                sketch.keys.extend(keys.into_iter().flatten());
            }
            Pass::Collect(_, wanted) => self.pool.collect(block, wanted)?,
            Pass::Scan(whitener, subtypes, scan) => {
                for run in reading.map_runs(block, |sites| {
                    scan.read(sites, subtypes, whitener, reading.min_diff)
                })? {
                    (scan.findings.iter_mut().zip(run))
                        .for_each(|(findings, read)| findings.add(read));
                }
            }
            Pass::Done(_) => {}
        }
        Ok(())
    }

    /// Ends a pass, and says whether another is needed.
    pub fn next_pass(&mut self) -> Result<bool> {
        self.pass = match std::mem::replace(&mut self.pass, Pass::Done(Vec::new())) {
            Pass::Survey => {
                self.check_usable()?;
                let whitener = Whitener::new(&self.pool.sites, &self.pool.reading);
                if self.pool.is_whole() {
                    self.search(whitener)
                } else {
                    Pass::Sketch(
                        whitener,
                        Sketch::new(self.pool.reading.samples, self.usable_sites()),
                    )
                }
            }
            Pass::Sketch(whitener, sketch) => {
                let crowded = sketch
                    .crowded()
                    .into_iter()
                    .map(|place| self.pool.usable[place].0);
                Pass::Collect(whitener, self.pool.lacking(crowded.collect()))
            }
            Pass::Collect(whitener, _) => self.search(whitener),
            Pass::Scan(_, subtypes, scan) => Pass::Done(report::report(
                subtypes,
                scan.findings,
                &self.pool,
                self.most,
            )),
            done @ Pass::Done(_) => done,
        };
        Ok(!matches!(self.pass, Pass::Done(_)))
    }

    pub fn usable_sites(&self) -> usize {
        self.pool.usable.len()
    }

    pub fn into_subtypes(self) -> Vec<Reported> {
        match self.pass {
            Pass::Done(subtypes) => subtypes,
            _ => Vec::new(),
        }
    }

    fn check_usable(&self) -> Result<()> {
        if self.usable_sites() >= 2 * FEWEST_SITES {
            return Ok(());
        }
        Err(Error(format!(
            "Subtypes show at many sites, but only {} can be used. A site must have values for a \
             quarter of the samples, and must vary{}.",
            self.usable_sites(),
            if self.pool.reading.min_diff > 0.0 {
                " by `min_diff`"
            } else {
                ""
            }
        )))
    }

    fn search(&self, whitener: Whitener) -> Pass {
        let (mut subtypes, narrow) = broad::search(&self.pool, self.most.max(SPARE_SUBTYPES));
        let whitened = Whitened::new(&self.pool.sites, &whitener);
        let terrain = climb::Terrain {
            whitener: &whitener,
            whitened: &whitened,
            sites: &self.pool.sites,
            typical: self.pool.typical,
        };
        let focal = focal::search(
            &self.pool,
            &terrain,
            &subtypes,
            &narrow,
            self.most + SPARE_SUBTYPES,
        );
        subtypes.extend(focal);
        if subtypes.is_empty() {
            return Pass::Done(Vec::new());
        }
        let scan = Scan::new(&subtypes, &terrain, &self.pool.reading);
        Pass::Scan(whitener, subtypes, Box::new(scan))
    }
}
