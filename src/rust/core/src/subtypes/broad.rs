//! Subtypes that change much of the genome: the cohort is divided in two, and then each side.
//!
//! Ward's tree on the most variable sites proposes groups. Each is settled by moving samples to the
//! nearer centroid, and is kept if it stands apart and shifts more sites than any random group.

use ndarray::Array2;
use rand::seq::SliceRandom;

use super::evidence::{Tally, hurdle};
use super::group::{Division, Group};
use super::pool::{Pool, greatest};
use super::site::Site;
use super::space::Space;
use super::whiten::{product, row, stacked};
use super::{FEWEST_MEMBERS, Subtype, ward};
use crate::numeric::scale::mean_and_sd;
use crate::parallel;
use crate::resample::Stream;
use crate::two_sample::project_off;

/// The branches of so many of the tree's top forks are tried.
const FORKS: usize = 7;
/// A broad group must shift the typical site more than each of so many random groups does.
const RANDOM_GROUPS: usize = 200;
/// It must also raise the median z-score by this factor, as changing an eighth of the sites does.
const LEAST_SHIFT: f64 = 1.15;
/// The sites on which that is judged.
const TYPICAL_SITES: usize = 2000;
/// The separation at which no sample is in doubt.
const SHARP: f64 = 8.0;

/// At most `most` subtypes, each after its parent, and groups that stand apart but are not broad.
pub fn search(pool: &Pool, most: usize) -> (Vec<Subtype>, Vec<Group>) {
    let (mut found, mut narrow) = (Vec::<Subtype>::new(), Vec::new());
    // Only the best split of some samples is divided further. The others cut across it.
    let (mut best, mut crossing) = (Vec::new(), Vec::<Subtype>::new());
    let mut undivided = vec![(None, pool.everyone())];
    // About half of a tree's branches may turn out to be mere unions.
    while found.len() < 2 * most {
        for (parent, samples) in undivided.drain(..) {
            let mut splits = splits(pool, &samples, parent, &mut narrow).into_iter();
            best.extend(splits.next());
            crossing.extend(splits);
        }
        crossing.retain(|new| !found.iter().any(|old| old.group().splits_like(new.group())));
        let next = strongest(&best);
        // A best split gives two subtypes, so a crossing one must explain twice as much to go
        // first.
        let to_beat = next.map_or(0.0, |next| 2.0 * best[next].explained);
        if let Some(first) = strongest(&crossing).filter(|&i| crossing[i].explained > to_beat) {
            found.push(crossing.remove(first));
            continue;
        }
        let Some(next) = next else { break };
        let opposite = best[next].opposite();
        for side in [best.remove(next), opposite] {
            undivided.push((Some(found.len()), side.group().members.clone()));
            found.push(side);
        }
    }
    lift(&mut found, pool);
    (without_unions(found, most), narrow)
}

/// Two-way splits nest classes that are equals. So a clear subtype is compared with ever more of
/// the cohort, for as long as it keeps its members and half of its separation.
fn lift(found: &mut [Subtype], pool: &Pool) {
    let least: Vec<f64> = found
        .iter()
        .map(|own| own.division.classes.separation() / 2.0)
        .collect();
    let everyone = pool.everyone();
    // From the leaves up, so that a subtype rises through all the levels that it can.
    for level in (0..found.len()).rev().map(Some).chain([None]) {
        let can_rise = |own: &Subtype| {
            own.division.classes.are_clear()
                && own
                    .parent
                    .is_some_and(|parent| found[parent].parent == level)
        };
        let rising: Vec<usize> = (0..found.len())
            .rev()
            .filter(|&i| can_rise(&found[i]))
            .collect();
        if rising.is_empty() {
            continue;
        }
        let samples = level
            .map_or(&everyone, |level| &found[level].group().members)
            .clone();
        let space = Space::new(pool, &samples);
        for index in rising {
            let Some(group) = Group::among(&samples, |_, i| found[index].group().has(i)) else {
                continue;
            };
            let holds = |wide: &Division| {
                let is_kept = |&i: &usize| (wide.probability(i) > 0.5) == group.has(i);
                wide.classes.are_clear() && samples.iter().all(is_kept)
            };
            // Plain centroids fail where the parent's own sites outweigh the subtype's.
            if !holds(&Division::new(group.clone(), space.centroid_scores(&group))) {
                continue;
            }
            let wide = Division::new(group.clone(), space.scores(&group));
            if holds(&wide) && wide.classes.separation() >= least[index] {
                found[index] = space.subtype(wide, level);
            }
        }
    }
}

/// The first `most` that are neither repeats, nor smaller subtypes put together and without any
/// subtype of their own.
fn without_unions(found: Vec<Subtype>, most: usize) -> Vec<Subtype> {
    let mut is_kept = vec![true; found.len()];
    for (index, own) in found.iter().enumerate().rev() {
        let others = || {
            (0..found.len())
                .filter(|&i| i != index && is_kept[i])
                .map(|i| &found[i])
        };
        let is_part = |other: &&Subtype| other.group().members.iter().all(|&i| own.group().has(i));
        let parts: Vec<_> = others().filter(is_part).collect();
        let is_union =
            (own.group().members.iter()).all(|&i| parts.iter().any(|part| part.group().has(i)));
        is_kept[index] = !is_union || others().any(|other| other.parent == Some(index));
    }
    let place = |index: usize| is_kept[..index].iter().filter(|&&kept| kept).count();
    let kept = found
        .into_iter()
        .zip(&is_kept)
        .filter(|(_, kept)| **kept)
        .take(most);
    kept.map(|(own, _)| Subtype {
        parent: own.parent.map(place),
        ..own
    })
    .collect()
}

/// The broad splits of `samples`, the best first, each by its smaller side. Others that stand apart
/// are added to `narrow`.
fn splits(
    pool: &Pool,
    samples: &[usize],
    parent: Option<usize>,
    narrow: &mut Vec<Group>,
) -> Vec<Subtype> {
    if samples.len() < 2 * FEWEST_MEMBERS + 2 {
        return Vec::new();
    }
    let space = Space::new(pool, samples);
    let settle = |branch: Vec<usize>| {
        let start = Group::among(samples, |position, _| branch.contains(&position))?;
        let mut division = Division::settle(start, |group| Some(space.scores(group)))?;
        if division.group.members.len() > division.group.others.len() {
            division = division.opposite();
        }
        (division.classes.stand_apart()).then(|| space.subtype(division, parent))
    };
    let settled = parallel::map(ward::top_branches(&space.products, FORKS), settle);
    let mut proposed: Vec<Subtype> = settled.into_iter().flatten().collect();
    let (typical, mut kept) = (typical_scores(pool, samples), Vec::<Subtype>::new());
    while let Some(best) = strongest(&proposed) {
        let split = proposed.remove(best);
        let group = split.group();
        if narrow.contains(group) || kept.iter().any(|old| old.group().splits_like(group)) {
            continue;
        }
        // A group inside one side of a sharp split would be credited with that split's sites.
        let is_inside = |best: &Subtype| {
            let inside = group.members.iter().filter(|&&i| best.group().has(i));
            let is_sharp = best.division.classes.separation() >= SHARP;
            is_sharp && [0, group.members.len()].contains(&inside.count())
        };
        if !kept.first().is_some_and(is_inside) && is_broad(group, samples, &typical) {
            kept.push(split);
        } else {
            narrow.push(group.clone());
        }
    }
    kept
}

fn strongest(splits: &[Subtype]) -> Option<usize> {
    greatest(splits.len(), 1, |i| splits[i].explained).pop()
}

/// The scores of some typical sites, a site in each column, with variance 1 among the `samples`.
fn typical_scores(pool: &Pool, samples: &[usize]) -> Array2<f32> {
    let covariates = pool.reading.covariates_among(samples);
    let standardised = |site: &Site| -> Vec<f32> {
        let mut scores: Vec<f64> = samples.iter().map(|&i| site.scores[i].into()).collect();
        project_off(&mut scores, covariates.directions());
        let (mean, sd) = mean_and_sd(&scores);
        scores
            .iter()
            .map(|x| ((x - mean) / sd.max(1e-3)) as f32)
            .collect()
    };
    let sites = pool.sites[..pool.typical.min(TYPICAL_SITES)].iter();
    stacked(&sites.map(standardised).collect::<Vec<_>>(), samples.len()).reversed_axes()
}

fn is_broad(group: &Group, samples: &[usize], typical: &Array2<f32>) -> bool {
    let whole = group.contrast(samples[samples.len() - 1] + 1);
    let mut contrasts =
        vec![samples.iter().map(|&i| whole[i]).collect::<Vec<_>>(); 1 + RANDOM_GROUPS];
    let generator = &mut Stream::new(0, samples.len()).generator();
    contrasts[1..]
        .iter_mut()
        .for_each(|contrast| contrast.shuffle(generator));
    let z = product(&stacked(&contrasts, samples.len()), typical);
    let own = Tally::of(row(&z, 0));
    let is_real = own.log_factor(1.0, samples.len()) > hurdle(group.members.len(), samples.len());
    let shift = |group: usize| row(&z, group).iter().map(|z| z.abs()).sum::<f32>();
    // In a handful of samples, a random group may be this very one.
    let is_greatest = (1..contrasts.len()).all(|random| shift(random) <= shift(0));
    is_real && own.median_scale() > LEAST_SHIFT && is_greatest
}
