//! Subtypes that change a small part of the genome. Each group that `climb` proposes must in turn
//! have evidence beyond the subtypes already known, and must lie clearly apart.

use super::climb::{Support, Terrain};
use super::credit::{Contrast, Credit};
use super::evidence::Tally;
use super::group::{Division, Group};
use super::pool::Pool;
use super::signature::{Signature, discriminate};
use super::site::Site;
use super::{FEWEST_SITES, Kind, Subtype};
use crate::parallel::checkpoint;

const SIGNATURE_SITES: usize = 100;
/// The most groups that are given a signature.
const TRIALS: usize = 100;

/// At most `most` subtypes beyond the `broad` ones. `hints` are further groups to start from.
pub fn search(
    pool: &Pool,
    terrain: &Terrain,
    broad: &[Subtype],
    hints: &[Group],
    most: usize,
) -> Vec<Subtype> {
    let mut known: Vec<_> = broad
        .iter()
        .map(|own| terrain.contrast(own.group()))
        .collect();
    let (mut found, mut trials) = (Vec::new(), 0);
    for group in terrain.candidates(hints) {
        checkpoint();
        if found.len() == most || trials == TRIALS {
            break;
        }
        let own_sites = |group: &Group| {
            let is_rival = |&i: &usize| broad.get(i).is_none_or(|old| !old.blurs(group));
            let rivals: Vec<_> = (0..known.len())
                .filter(is_rival)
                .map(|i| &known[i])
                .collect();
            own_sites(group, &rivals, terrain)
        };
        if own_sites(&group).is_none() {
            continue;
        }
        trials += 1;
        // A broad subtype has more sites, and gives way only to a version that is twice as sharp.
        let separation = |subtype: &Subtype| subtype.division.classes.separation();
        let is_new = |own: &Subtype| {
            let mut versions = broad.iter().filter(|old| old.blurs(own.group()));
            versions.all(|old| separation(own) > 2.0 * separation(old))
        };
        if let Some(subtype) = establish(&group, pool, broad, &own_sites).filter(is_new) {
            known.push(terrain.contrast(subtype.group()));
            found.push(subtype);
        }
    }
    found
}

/// The group's sites once its `rivals` are allowed for, if they are evidence enough.
fn own_sites(group: &Group, rivals: &[&Contrast], terrain: &Terrain) -> Option<Vec<usize>> {
    let own = terrain.contrast(group);
    let credit = Credit::new(&own, rivals, terrain.whitener, terrain.typical)?;
    let z = credit.z_scores(&own.z, rivals.iter().map(|rival| &rival.z[..]));
    let support = Support::new(group, &z, &Tally::of(&z), 1.0);
    support.suffices().then_some(support.sites)
}

/// Settles the members on the values themselves, which show gaps that ranks hide.
fn establish(
    group: &Group,
    pool: &Pool,
    broad: &[Subtype],
    own_sites: &dyn Fn(&Group) -> Option<Vec<usize>>,
) -> Option<Subtype> {
    let parent = parent_of(group, broad);
    let everyone = pool.everyone();
    let samples = parent.map_or(&everyone, |parent| &broad[parent].group().members);
    let mut terms = Vec::new();
    let division = Division::settle(Group::among(samples, |_, i| group.has(i))?, |group| {
        checkpoint();
        let is_large = |site: &&Site| {
            (site.mean_of(&group.members) - site.mean_of(&group.others)).abs()
                >= pool.reading.min_diff
        };
        let sites = own_sites(group)?.into_iter().map(|site| &pool.sites[site]);
        let sites: Vec<_> = sites.filter(is_large).take(SIGNATURE_SITES).collect();
        let (fitted, scores) = discriminate(&sites, group, pool.reading.samples)?;
        terms = fitted;
        (terms.len() >= FEWEST_SITES).then_some(scores)
    })?;
    let signature = Signature {
        terms,
        classes: division.classes,
    };
    // Sites that were chosen for the group flatter it.
    (division.classes.are_surely_clear()).then_some(Subtype {
        kind: Kind::Focal,
        parent,
        division,
        signature,
        explained: 0.0,
    })
}

/// The narrowest clear subtype that holds nearly all of the group, and as many others.
fn parent_of(group: &Group, broad: &[Subtype]) -> Option<usize> {
    let size = |index: usize| broad[index].group().members.len();
    let holds = |&index: &usize| {
        let (parent, classes) = (broad[index].group(), broad[index].division.classes);
        let inside = group.members.iter().filter(|&&i| parent.has(i)).count();
        classes.are_clear()
            && !classes.is_rest()
            && 8 * inside >= 7 * group.members.len()
            && 2 * inside <= size(index)
    };
    (0..broad.len())
        .filter(holds)
        .min_by_key(|&index| size(index))
}
