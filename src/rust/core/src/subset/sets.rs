//! Each sample's mean over the sites of a set, which is then tested as one more site.
//!
//! Sites are standardised without their labels, so that the means can be permuted like any values.
//! A second mean, of the levels, says how far each sample has moved in the data's unit.

use crate::block::Block;
use crate::error::{Error, Result};
use crate::numeric::scale::{mean_and_sd, range};
use crate::two_sample::{Design, Levels, Scale};

/// Adding this and taking it away leaves a multiple of 2^-24. Sums of such scores are exact, and so
/// do not depend on the order of the sites.
const ROUNDER: f64 = (3 << 27) as f64;
/// Sets whose means are written together, to use whole cache lines.
const TILE_SETS: usize = 16;

/// One sample's sums over those sites of a set at which it has a value.
#[derive(Clone, Copy, Default)]
struct Total {
    score: f64,
    /// Of the values less the controls' mean, so that a missing site does not move a sample.
    level: f64,
    sites: f32,
    /// Of one over the coverage, which is 1 if the values are not read counts.
    noise: f32,
}

/// Collects the sites block by block, as a set may lie in several.
pub struct SetTotals {
    design: Design,
    /// Set after set.
    totals: Vec<Total>,
}

impl SetTotals {
    pub fn new(design: Design, sets: usize) -> Self {
        let totals = vec![Total::default(); sets * design.samples()];
        Self { design, totals }
    }

    /// The numbers of sets and of samples.
    pub fn shape(&self) -> [usize; 2] {
        let samples = self.design.samples();
        [self.totals.len() / samples, samples]
    }

    /// Adds each of the block's `rows`, which must be fit to test, to the matching one of `sets`.
    pub fn add(&mut self, block: &Block, rows: &[usize], sets: &[usize]) -> Result<()> {
        let (design, samples) = (&self.design, self.design.samples());
        let score_row = |(levels, observed): &mut (Levels, Vec<f64>), _, row: &[f64]| {
            let mut scores = levels.of(row, design).map_err(Error)?.to_vec();
            let from_reads = row.len() > samples;
            let changes = centred(
                if from_reads { levels.full() } else { row },
                &design.is_case,
            );
            standardise(&mut scores, observed, from_reads);
            let noise: Vec<_> = row[samples..].iter().map(|&n| n.recip() as f32).collect();
            Ok((scores, changes, noise))
        };
        let scored: Vec<Result<_>> = block.map_rows(Default::default, score_row);
        for (&row, &set) in rows.iter().zip(sets) {
            let (scores, changes, noise) =
                scored[row].as_ref().map_err(|why| Error(why.0.clone()))?;
            let totals = self.totals[set * samples..].iter_mut().zip(scores);
            for (sample, (total, score)) in totals.enumerate().filter(|x| !x.1.1.is_nan()) {
                total.score += score;
                total.level += changes[sample];
                total.sites += 1.0;
                total.noise += noise.get(sample).unwrap_or(&1.0);
            }
        }
        Ok(())
    }

    /// Fills a column-major matrix with a row for each set: its mean scores, or its mean levels.
    pub fn write_means(&self, of_levels: bool, means: &mut [f64]) {
        let [sets, samples] = self.shape();
        for (tile, totals) in self.totals.chunks(TILE_SETS * samples).enumerate() {
            for sample in 0..samples {
                let of_sample = totals[sample..].iter().step_by(samples);
                let column = &mut means[sample * sets + tile * TILE_SETS..];
                for (mean, total) in column.iter_mut().zip(of_sample) {
                    let sum = if of_levels { total.level } else { total.score };
                    *mean = sum / f64::from(total.sites);
                }
            }
        }
    }

    /// A mean over fewer sites or reads varies more. For each set, this is the most, in standard
    /// errors, by which that could move a comparison of the groups' variances.
    pub fn imbalances(&self) -> impl ExactSizeIterator<Item = f64> {
        self.totals.chunks(self.design.samples()).map(|totals| {
            let [controls, cases] = [false, true].map(|of_cases| {
                let seen = (totals.iter().zip(&self.design.is_case))
                    .filter(|(total, is_case)| **is_case == of_cases && total.sites > 0.0);
                seen.fold((0f64, 0.0), |(count, sum), (total, _)| {
                    (
                        count + 1.0,
                        sum + f64::from(total.noise / total.sites.powi(2)),
                    )
                })
            });
            let ratio = (cases.1 / cases.0) / (controls.1 / controls.0);
            ratio.ln().abs() / (2.0 / controls.0 + 2.0 / cases.0).sqrt()
        })
    }
}

fn centred(values: &[f64], is_case: &[bool]) -> Vec<f64> {
    let controls = values
        .iter()
        .zip(is_case)
        .filter(|(x, is_case)| !**is_case && !x.is_nan());
    let (count, sum) = controls.fold((0.0, 0.0), |(count, sum), (x, _)| (count + 1.0, sum + x));
    values.iter().map(|x| x - sum / count).collect()
}

/// Levels from reads are only centred: scaling would make one stray read at an unmethylated site
/// count for as much as a real change.
fn standardise(values: &mut [f64], observed: &mut Vec<f64>, from_reads: bool) {
    observed.clear();
    observed.extend_from_slice(values);
    observed.retain(|x| !x.is_nan());
    if !from_reads {
        Scale::for_range(range(observed).into()).apply_to(observed);
    }
    let (mean, sd) = mean_and_sd(observed);
    let factor = if from_reads { 1.0 } else { sd.recip() };
    for (value, x) in values.iter_mut().filter(|x| !x.is_nan()).zip(&*observed) {
        *value = (x - mean) * factor + ROUNDER - ROUNDER;
    }
}
