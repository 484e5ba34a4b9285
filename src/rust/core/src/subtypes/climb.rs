//! Proposes groups that stand out together at some sites, whatever else varies in the cohort.
//!
//! Every site proposes the samples that stand out at it. From the proposals that most other sites
//! agree with, a climb alternates between the group's best sites and those sites' best group.

use ndarray::{Array2, ArrayView1, ArrayViewMut1};

use super::credit::Contrast;
use super::evidence::{Tally, hurdle};
use super::group::Group;
use super::pool::greatest;
use super::site::Site;
use super::whiten::{Whitened, Whitener, product, row, stacked};
use super::{FEWEST_MEMBERS, FEWEST_SITES};
use crate::numeric::simd::{Simd, WithSimd, dispatch};
use crate::parallel::{self, checkpoint};

/// Multiplications to spend on comparing proposals with sites, which bounds their number.
const PROPOSAL_BUDGET: u64 = 40_000_000_000;
/// A subtype that needs such proposals has many sites to give one.
const WHOLE_PROPOSALS: usize = 500;
/// Proposals or climbs that are worked on together.
const BATCH: usize = 64;
const CLIMBS: usize = 640;
const CLIMB_STEPS: usize = 8;
/// A step of a climb uses the group's significant sites, but no fewer and no more than these.
const STEP_SITES: (usize, usize) = (20, 100);

/// The pool's whitened sites, of which the first `typical` are a fair sample.
pub struct Terrain<'a> {
    pub whitener: &'a Whitener,
    pub whitened: &'a Whitened,
    pub sites: &'a [Site],
    pub typical: usize,
}

/// How a site gives weights to the samples.
#[derive(Clone, Copy)]
enum Proposal {
    /// By how far beyond one standard deviation they surprise, in the direction of this sign.
    Tail(f32),
    /// By its plain scores. Whitening mutes a subtype with many sites, and its tails with it.
    Whole,
}

/// What the pool says of a group.
pub struct Support {
    /// The log Bayes factor, less the hurdle.
    pub surplus: f64,
    /// The significant sites, the strongest first.
    pub sites: Vec<usize>,
}

impl Support {
    /// `tally` counts the scores `z`, which have the given `scale` by chance.
    pub fn new(group: &Group, z: &[f32], tally: &Tally, scale: f64) -> Self {
        let threshold = tally.threshold(scale, group.size());
        Self {
            surplus: tally.log_factor(scale, group.size())
                - hurdle(group.members.len(), group.size()),
            sites: strongest(z, z.iter().filter(|z| z.abs() >= threshold).count()),
        }
    }

    pub fn suffices(&self) -> bool {
        self.surplus > 0.0 && self.sites.len() >= FEWEST_SITES
    }
}

impl Terrain<'_> {
    pub fn contrast(&self, group: &Group) -> Contrast {
        Contrast::new(group, self.whitener, self.whitened)
    }

    /// The distinct groups with enough support, the strongest first: among the `hints`, and the
    /// ends of the climbs from them and from the proposals.
    pub fn candidates(&self, hints: &[Group]) -> Vec<Group> {
        let from_hint = |hint: &Group| {
            let z = self.contrast(hint).z;
            [Some((hint.clone(), self.support(hint, &z))), self.climb(z)]
        };
        let mut ends: Vec<_> = parallel::map(hints, from_hint)
            .into_iter()
            .flatten()
            .flatten()
            .collect();
        let (mut proposals, mut explained) = (
            self.proposals().into_iter(),
            vec![false; self.whitened.0.ncols()],
        );
        for _ in 0..CLIMBS / BATCH {
            let fresh = proposals
                .by_ref()
                .filter(|&(site, _)| !explained[site])
                .take(BATCH);
            let climbs = parallel::map(fresh, |proposal| {
                self.climb(self.whitened.z_scores(&self.weights(proposal)))
            });
            for (group, support) in climbs.into_iter().flatten().filter(|end| end.1.suffices()) {
                support
                    .sites
                    .iter()
                    .for_each(|&site| explained[site] = true);
                ends.push((group, support));
            }
        }
        let mut groups = Vec::new();
        for (group, support) in greatest(ends.len(), ends.len(), |end| ends[end].1.surplus)
            .into_iter()
            .map(|end| &ends[end])
        {
            if support.suffices() && !groups.contains(group) {
                groups.push(group.clone());
            }
        }
        groups
    }

    fn weights(&self, (site, proposal): (usize, Proposal)) -> Vec<f32> {
        let Proposal::Tail(sign) = proposal else {
            return self.sites[site].scores.clone();
        };
        let surprises = self
            .whitened
            .0
            .column(site)
            .into_iter()
            .zip(&self.whitener.surprise_scales);
        surprises
            .map(|(x, scale)| (sign * x * scale - 1.0).max(0.0))
            .collect()
    }

    /// First those that most sites agree with.
    fn proposals(&self) -> Vec<(usize, Proposal)> {
        let (samples, sites) = self.whitened.0.dim();
        let step = (2 * (sites as u64).pow(2) * samples as u64).div_ceil(PROPOSAL_BUDGET) as usize;
        let tails = (0..sites)
            .step_by(step)
            .flat_map(|site| [1.0, -1.0].map(|sign| (site, Proposal::Tail(sign))));
        let wholes = (0..self.typical.min(WHOLE_PROPOSALS)).map(|site| (site, Proposal::Whole));
        let all: Vec<_> = tails.chain(wholes).collect();
        let agreements = parallel::map(all.chunks(2 * BATCH), |batch| -> Vec<f64> {
            let weights: Vec<_> = batch
                .iter()
                .map(|&proposal| self.weights(proposal))
                .collect();
            let z = product(&stacked(&weights, samples), &self.whitened.0);
            (0..batch.len())
                .map(|i| dispatch(Agreement(row(&z, i))))
                .collect()
        })
        .concat();
        greatest(all.len(), all.len(), |i| agreements[i])
            .into_iter()
            .map(|i| all[i])
            .collect()
    }

    fn support(&self, group: &Group, z: &[f32]) -> Support {
        let (typical, selected) = z.split_at(self.typical);
        let mut tally = Tally::of(typical);
        let scale = tally.chance_scale();
        tally.add(selected);
        Support::new(group, z, &tally, scale)
    }

    /// The group that a climb from the scores `z` ends at.
    fn climb(&self, mut z: Vec<f32>) -> Option<(Group, Support)> {
        let mut path = Vec::<(Group, Support)>::new();
        while path.len() < CLIMB_STEPS {
            checkpoint();
            let significant = path.last().map_or(0, |(_, support)| support.sites.len());
            let sites = strongest(&z, significant.clamp(STEP_SITES.0, STEP_SITES.1));
            let total =
                |scores: ArrayView1<f32>| sites.iter().map(|&site| z[site] * scores[site]).sum();
            let group = self.best_group(
                &self
                    .whitened
                    .0
                    .rows()
                    .into_iter()
                    .map(total)
                    .collect::<Vec<_>>(),
            )?;
            if path.iter().any(|(seen, _)| *seen == group) {
                break;
            }
            z = self.contrast(&group).z;
            let support = self.support(&group, &z);
            path.push((group, support));
        }
        path.pop()
    }

    /// The `m` with the greatest `m'u / sqrt(m'Qm)` for a whitened profile `u`. The
    /// best of the groups of the highest samples is improved a sample at a time.
    fn best_group(&self, u: &[f32]) -> Option<Group> {
        let (count, scales) = (u.len(), &self.whitener.surprise_scales);
        let order = greatest(count, count - FEWEST_MEMBERS, |i| {
            f64::from(u[i] * scales[i])
        });
        let mut choice = Choice::empty(u, &self.whitener.precision);
        let mut best = (0.0, 0);
        for (rank, &sample) in order.iter().enumerate() {
            let value = choice.value_with_flip(sample);
            if value > best.0 {
                best = (value, rank + 1);
            }
            choice.flip(sample);
        }
        choice = Choice::empty(u, &self.whitener.precision);
        order[..best.1]
            .iter()
            .for_each(|&sample| choice.flip(sample));
        for _ in 0..count {
            let flips = (0..count).map(|sample| (choice.value_with_flip(sample), sample));
            match flips.max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some(flip) if flip.0 > best.0 * 1.0001 => best = flip,
                _ => break,
            }
            choice.flip(best.1);
        }
        let group = Group::among(&(0..count).collect::<Vec<_>>(), |_, sample| {
            choice.is_member[sample]
        })?;
        Some(group.smaller_side())
    }
}

fn strongest(z: &[f32], count: usize) -> Vec<usize> {
    greatest(z.len(), count, |site| f64::from(z[site].abs()))
}

/// A set of samples `m`, with what it takes to judge the change of one.
struct Choice<'a> {
    u: &'a [f32],
    precision: &'a Array2<f32>,
    is_member: Vec<bool>,
    /// `m'u`, `m'Qm` and `Qm`.
    sum: f32,
    square: f32,
    image: Vec<f32>,
}

impl<'a> Choice<'a> {
    fn empty(u: &'a [f32], precision: &'a Array2<f32>) -> Self {
        Self {
            u,
            precision,
            is_member: vec![false; u.len()],
            sum: 0.0,
            square: 0.0,
            image: vec![0.0; u.len()],
        }
    }

    fn flipped(&self, i: usize) -> (f32, f32, f32) {
        let sign = if self.is_member[i] { -1.0 } else { 1.0 };
        (
            sign,
            self.sum + sign * self.u[i],
            self.square + 2.0 * sign * self.image[i] + self.precision[[i, i]],
        )
    }

    fn value_with_flip(&self, i: usize) -> f32 {
        let (_, sum, square) = self.flipped(i);
        if square > 1e-2 {
            sum / square.sqrt()
        } else {
            0.0
        }
    }

    fn flip(&mut self, i: usize) {
        let sign;
        (sign, self.sum, self.square) = self.flipped(i);
        self.is_member[i] ^= true;
        ArrayViewMut1::from(&mut self.image)
            .scaled_add(sign, &ArrayView1::from(row(self.precision, i)));
    }
}

/// The sum of the sixth powers of standardised z-scores. Each counts as at most 4, so that many
/// sites that agree somewhat outweigh a few neighbours that agree entirely.
struct Agreement<'a>(&'a [f32]);

impl WithSimd for Agreement<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> f64 {
        let shrink = self.0.len() as f32 / sum_in_lanes(self.0, |z| z * z).max(f32::MIN_POSITIVE);
        let capped = |square: f32| if square < 16.0 { square } else { 16.0 };
        let cube = |x: f32| x * x * x;
        let total = sum_in_lanes(self.0, |z| cube(capped(z * z * shrink)));
        if shrink.is_finite() {
            total.into()
        } else {
            0.0
        }
    }
}

#[inline(always)]
fn sum_in_lanes(values: &[f32], term: impl Fn(f32) -> f32) -> f32 {
    let (mut sums, chunks) = ([0.0; 32], values.chunks_exact(32));
    let rest: f32 = chunks.remainder().iter().map(|&x| term(x)).sum();
    for chunk in chunks {
        sums.iter_mut()
            .zip(chunk)
            .for_each(|(sum, &x)| *sum += term(x));
    }
    rest + sums.iter().sum::<f32>()
}
