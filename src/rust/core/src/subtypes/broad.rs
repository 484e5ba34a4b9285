//! Subtypes that change much of the genome: the cohort is divided in two, and then each side.
//!
//! Ward's tree on the most variable sites proposes groups. Each is settled by moving samples to the
//! nearer centroid, and is kept if it stands apart and shifts more sites than any random group.

use ndarray::{Array2, Axis};
use rand::seq::SliceRandom;

use super::evidence::{Tally, hurdle};
use super::group::{Division, Group};
use super::pool::{Pool, greatest};
use super::signature::{Signature, Term, standardised};
use super::site::{Site, mean_present, score_matrix};
use super::whiten::{product, row, stacked};
use super::{FEWEST_MEMBERS, Kind, Subtype, ward};
use crate::parallel;
use crate::resample::Stream;

const VARIABLE_SITES: usize = 1000;
/// The branches of so many of the tree's top forks are tried.
const FORKS: usize = 7;
/// A broad group must shift the typical site more than each of so many random groups does.
const RANDOM_GROUPS: usize = 200;
/// It must also raise the median z-score by this factor, as changing an eighth of the sites does.
const LEAST_SHIFT: f64 = 1.15;
/// The sites on which that is judged.
const TYPICAL_SITES: usize = 2000;

/// One way to divide some samples.
struct Split {
    subtype: Subtype,
    /// The sum of squares that it explains.
    explained: f64,
}

/// At most `most` subtypes, each after its parent, and groups that stand apart but are not broad.
pub fn search(pool: &Pool, most: usize) -> (Vec<Subtype>, Vec<Group>) {
    let (mut found, mut narrow) = (Vec::<Subtype>::new(), Vec::new());
    // Only the best split of some samples is divided further. The others cut across it.
    let (mut best, mut crossing) = (Vec::<Split>::new(), Vec::<Split>::new());
    let mut undivided = vec![(None, (0..pool.samples).collect::<Vec<_>>())];
    // About half of a tree's branches may turn out to be mere unions.
    while found.len() < 2 * most {
        for (parent, samples) in undivided.drain(..) {
            let mut splits = splits(pool, &samples, parent, &mut narrow).into_iter();
            best.extend(splits.next());
            crossing.extend(splits);
        }
        crossing.retain(|split| {
            found
                .iter()
                .all(|old| !old.group().splits_like(split.subtype.group()))
        });
        let strongest = |splits: &[Split]| greatest(splits.len(), 1, |i| splits[i].explained).pop();
        let (subtype, divides) = match (strongest(&best), strongest(&crossing)) {
            (Some(b), Some(c)) if crossing[c].explained > 2.0 * best[b].explained => {
                (crossing.remove(c).subtype, false)
            }
            (Some(b), _) => (best.remove(b).subtype, true),
            (None, Some(c)) => (crossing.remove(c).subtype, false),
            (None, None) => break,
        };
        let opposite = divides.then(|| subtype.opposite());
        for side in [subtype].into_iter().chain(opposite) {
            if divides {
                undivided.push((Some(found.len()), side.group().members.clone()));
            }
            found.push(side);
        }
    }
    lift(&mut found, pool);
    (without_unions(found, most), narrow)
}

/// Two-way splits nest classes that are equals. So a clear subtype is compared with ever more of the
/// cohort, for as long as it keeps its members and half of its separation.
fn lift(found: &mut [Subtype], pool: &Pool) {
    let least: Vec<f64> = found
        .iter()
        .map(|own| own.division.classes.separation() / 2.0)
        .collect();
    let everyone: Vec<usize> = (0..pool.samples).collect();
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
            let scores = space.scores(&group, pool.samples);
            let wide = Division::new(group, scores);
            let keeps_members = samples
                .iter()
                .all(|&i| (wide.probability(i) > 0.5) == wide.group.has(i));
            if keeps_members
                && wide.classes.are_clear()
                && wide.classes.separation() >= least[index]
            {
                found[index] = space.split(wide, level).subtype;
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

/// The broad splits of `samples`, the best first. Others that stand apart are added to `narrow`.
fn splits(
    pool: &Pool,
    samples: &[usize],
    parent: Option<usize>,
    narrow: &mut Vec<Group>,
) -> Vec<Split> {
    if samples.len() < 2 * FEWEST_MEMBERS + 2 {
        return Vec::new();
    }
    let space = Space::new(pool, samples);
    let settle = |branch: Vec<usize>| {
        let start = Group::among(samples, |position, _| branch.contains(&position))?;
        Division::settle(start, |group| Some(space.scores(group, pool.samples)))
            .filter(|division| division.classes.stand_apart())
    };
    let settled = parallel::map(ward::top_branches(&space.products, FORKS), settle);
    let split = |division: Division| {
        let is_smaller = division.group.members.len() <= division.group.others.len();
        space.split(
            if is_smaller {
                division
            } else {
                division.opposite()
            },
            parent,
        )
    };
    let mut proposed: Vec<Split> = settled.into_iter().flatten().map(split).collect();
    proposed.sort_by(|a, b| b.explained.total_cmp(&a.explained));
    let (typical, mut kept) = (typical_scores(pool, samples), Vec::<Split>::new());
    for split in proposed {
        let group = split.subtype.group();
        if kept
            .iter()
            .any(|old| old.subtype.group().splits_like(group))
            || narrow.contains(group)
        {
            continue;
        }
        if is_broad(group, samples, &typical) {
            kept.push(split);
        } else {
            narrow.push(group.clone());
        }
    }
    kept
}

/// Some samples at the sites that vary most among them.
struct Space<'a> {
    samples: &'a [usize],
    sites: Vec<&'a Site>,
    terms: Vec<Term>,
    /// Of each two samples, about the sites' means.
    products: Array2<f32>,
}

impl<'a> Space<'a> {
    fn new(pool: &'a Pool, samples: &'a [usize]) -> Self {
        let unit = pool
            .sites
            .iter()
            .map(|site| site.spread)
            .fold(0.0, f64::max);
        let term = |site: &Site| Term::new(site, site.limits, unit, samples);
        let variation = |site: &Site| {
            let term = term(site);
            let squares = samples
                .iter()
                .map(|&i| term.standardise(site.values[i]).powi(2));
            squares.filter(|square| !square.is_nan()).sum::<f64>()
        };
        let variations: Vec<f64> = pool.sites.iter().map(variation).collect();
        let chosen = greatest(variations.len(), VARIABLE_SITES, |g| variations[g]);
        let sites: Vec<&Site> = chosen.into_iter().map(|g| &pool.sites[g]).collect();
        let terms: Vec<Term> = sites.iter().map(|site| term(site)).collect();
        let rows = standardised(&terms, &sites, samples);
        let values =
            Array2::from_shape_fn((samples.len(), terms.len()), |(i, g)| rows[i][g] as f32);
        let products = product(&values, &values.t().to_owned());
        Self {
            samples,
            sites,
            terms,
            products,
        }
    }

    /// Each sample's place on the line between the two centroids, which are found without it.
    fn scores(&self, group: &Group, all: usize) -> Vec<f64> {
        let sides: Vec<usize> = self
            .samples
            .iter()
            .map(|&i| usize::from(!group.has(i)))
            .collect();
        let mut scores = vec![f64::NAN; all];
        for (position, &sample) in self.samples.iter().enumerate() {
            let (mut sums, mut sizes) = ([0.0; 2], [group.members.len(), group.others.len()]);
            let products = row(&self.products, position);
            (sides.iter().zip(products))
                .for_each(|(&side, &product)| sums[side] += f64::from(product));
            sums[sides[position]] -= f64::from(products[position]);
            sizes[sides[position]] -= 1;
            scores[sample] = sums[0] / sizes[0] as f64 - sums[1] / sizes[1] as f64;
        }
        scores
    }

    fn split(&self, division: Division, parent: Option<usize>) -> Split {
        let weighted = |(term, site): (&Term, &&Site)| {
            let moments = term.change_and_variance(site, &division.group);
            moments
                .0
                .is_finite()
                .then(|| term.weighted(moments.0, moments))
        };
        let terms: Vec<Term> = self
            .terms
            .iter()
            .zip(&self.sites)
            .filter_map(weighted)
            .collect();
        let distance: f64 = terms.iter().map(|term| term.importance).sum();
        let explained = distance / division.group.standard_error().powi(2);
        let signature = Signature {
            terms,
            classes: division.classes,
        };
        Split {
            subtype: Subtype {
                kind: Kind::Broad,
                parent,
                division,
                signature,
            },
            explained,
        }
    }
}

/// The scores of some typical sites, a site in each column, with variance 1 among the `samples`.
fn typical_scores(pool: &Pool, samples: &[usize]) -> Array2<f32> {
    let sites = &pool.sites[..pool.typical.min(TYPICAL_SITES)];
    let mut scores = score_matrix(sites, pool.samples).select(Axis(1), samples);
    for mut site in scores.rows_mut() {
        let mean = mean_present(site.iter().map(|&x| f64::from(x))) as f32;
        site -= mean;
        site /= (site.dot(&site) / (samples.len() - 1) as f32)
            .max(f32::EPSILON)
            .sqrt();
    }
    scores.reversed_axes()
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
