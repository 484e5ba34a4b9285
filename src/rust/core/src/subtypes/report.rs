//! Chooses the subtypes to report, and puts them in order.

use super::pool::{Pool, greatest};
use super::scan::{Change, Findings};
use super::{Kind, Subtype};

pub struct Reported {
    /// Its `parent` is a place among the reported subtypes.
    pub subtype: Subtype,
    /// The log Bayes factor.
    pub evidence: f64,
    pub changes: Vec<Change>,
    /// Each sample's probability of being a member; NaN if it has no value at the signature.
    pub members: Vec<f64>,
}

/// At most `most` of the `subtypes`, which come after their parents, and go out strongest first.
pub fn report(
    subtypes: Vec<Subtype>,
    findings: Vec<Findings>,
    pool: &Pool,
    most: usize,
) -> Vec<Reported> {
    let mut all: Vec<Option<Reported>> = Vec::new();
    for (subtype, findings) in subtypes.into_iter().zip(findings) {
        let has_parent = subtype.parent.is_none_or(|parent| all[parent].is_some());
        let verdict = findings.verdict(&subtype).filter(|_| has_parent);
        all.push(verdict.map(|(evidence, changes)| Reported {
            subtype,
            evidence,
            changes,
            members: Vec::new(),
        }));
    }
    drop_needless(&mut all);
    let order = choose(&mut all, most);
    for &index in &order {
        let members = memberships(&all, index, pool);
        all[index].as_mut().expect(PRESENT).members = members;
    }
    let order = by_evidence(&all, &order);
    let take = |&index: &usize| {
        let mut reported = all[index].take().expect(PRESENT);
        reported.subtype.parent = order
            .iter()
            .position(|&i| Some(i) == reported.subtype.parent);
        reported
    };
    order.iter().map(take).collect()
}

const PRESENT: &str = "only subtypes that passed are referred to";

fn get(all: &[Option<Reported>], index: usize) -> &Reported {
    all[index].as_ref().expect(PRESENT)
}

/// Drops broad subtypes that have none of their own and say nothing new: the blurred version of a
/// focal one, the piece that a gradient cuts off a clear one, and the larger side of a lopsided
/// split, unless that is what a clear split leaves of another subtype.
fn drop_needless(all: &mut [Option<Reported>]) {
    for index in (0..all.len()).rev() {
        let passed = || all.iter().flatten().map(|other| &other.subtype);
        let is_needless = |Reported { subtype: own, .. }: &Reported| {
            let is_rest =
                own.division.classes.is_rest() && !(own.parent.is_some() && own.is_clear());
            let is_blurred =
                passed().any(|other| other.kind == Kind::Focal && own.blurs(other.group()));
            let has_children = passed().any(|other| other.parent == Some(index));
            let is_cut_off = own
                .parent
                .is_some_and(|parent| !get(all, parent).subtype.is_clear())
                && passed().any(|other| other.is_clear() && own.group().is_part_of(other.group()));
            own.kind == Kind::Broad && (is_rest || is_blurred || is_cut_off) && !has_children
        };
        if all[index].as_ref().is_some_and(is_needless) {
            all[index] = None;
        }
    }
}

/// The other side of an even split, unless other subtypes account for most of it.
fn other_side(own: &Reported, all: &[Option<Reported>]) -> Option<Reported> {
    let group = own.subtype.group();
    let groups = all.iter().flatten().map(|other| other.subtype.group());
    let outside: Vec<_> = groups.filter(|other| other.overlap(group) < 0.1).collect();
    let covered = group
        .others
        .iter()
        .filter(|&&i| outside.iter().any(|other| other.has(i)));
    let is_even = !own.subtype.division.classes.are_lopsided();
    let opposite = |change: &Change| Change {
        z: -change.z,
        mean_members: change.mean_others,
        mean_others: change.mean_members,
        ..*change
    };
    (is_even && 2 * covered.count() < group.others.len()).then(|| Reported {
        subtype: own.subtype.opposite(),
        evidence: own.evidence,
        changes: own.changes.iter().map(opposite).collect(),
        members: Vec::new(),
    })
}

/// Broad subtypes in the order in which they were found and focal ones by their evidence take
/// turns, so that neither kind crowds out the other. A subtype brings its parents, which go first.
/// Other sides fill what room is left.
fn choose(all: &mut Vec<Option<Reported>>, most: usize) -> Vec<usize> {
    let of_kind = |kind: Kind| -> Vec<usize> {
        let is_kind = |own: &Reported| own.subtype.kind == kind;
        (0..all.len())
            .filter(|&i| all[i].as_ref().is_some_and(is_kind))
            .collect()
    };
    let (broad, focal) = (
        of_kind(Kind::Broad),
        by_evidence(all, &of_kind(Kind::Focal)),
    );
    let turns = (0..all.len()).flat_map(|turn| [broad.get(turn), focal.get(turn)]);
    let mut chosen = Vec::new();
    for &index in turns.flatten() {
        let line = std::iter::successors(Some(index), |&i| get(all, i).subtype.parent);
        let lacking: Vec<usize> = line.filter(|i| !chosen.contains(i)).collect();
        if chosen.len() + lacking.len() <= most {
            chosen.extend(lacking.into_iter().rev());
        }
    }
    for index in chosen.clone() {
        if let Some(side) = other_side(get(all, index), all).filter(|_| chosen.len() < most) {
            chosen.push(all.len());
            all.push(Some(side));
        }
    }
    chosen
}

fn by_evidence(all: &[Option<Reported>], some: &[usize]) -> Vec<usize> {
    let ranks = greatest(some.len(), some.len(), |i| get(all, some[i]).evidence);
    ranks.into_iter().map(|i| some[i]).collect()
}

/// Samples that the subtype did not divide are judged as new ones are.
fn memberships(all: &[Option<Reported>], index: usize, pool: &Pool) -> Vec<f64> {
    let Subtype {
        division,
        signature,
        parent,
        ..
    } = &get(all, index).subtype;
    let held = |index: usize| {
        pool.sites
            .iter()
            .find(|site| site.index == index)
            .expect("a site of the pool")
    };
    let sites: Vec<_> = signature.terms.iter().map(|term| held(term.site)).collect();
    let probability = |sample: usize| {
        let (as_new, _) = signature.judge(sites.iter().map(|site| site.values[sample]));
        let is_divided = !as_new.is_nan() && !division.scores[sample].is_nan();
        let own = if is_divided {
            division.probability(sample)
        } else {
            as_new
        };
        own * parent.map_or(1.0, |parent| get(all, parent).members[sample])
    };
    (0..pool.reading.samples).map(probability).collect()
}
