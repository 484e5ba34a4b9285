//! How each p-value is found, and what it may cost.
//!
//! Sites with the same null distribution share one ([`shared_p_values`](super::shared_p_values)).
//! Any other p-value comes from the first of these steps that can give it:
//!
//! 1. **Enumeration**, if there are few relabellings. It also replaces steps 3 and 4 for a small
//!    p-value, if there are not too many.
//! 2. **Plain draws**, until enough of them are hits: draws that reach the observed statistic.
//! 3. **Tilted draws**, which are aimed at the observed statistic and weighted back. The method
//!    must have a [`Sampler`] for them, and their weights must show that the aim was good.
//! 4. **Splitting**, which is slow but serves any statistic.
//!
//! Moving on keeps the p-value valid, as each step is valid on its own, and only a shortage of
//! hits ends the plain draws: the estimates that they are denied are those that came out small.

use super::importance::{self, Precision, Sampler};
use super::sequential::{self, Stopping};
use super::tail::Tail;
use super::{Generator, NullModel, PValue, SharedEffort, Stream, splitting};

/// The null probability of a statistic of at least `observed`, for the site or set numbered
/// `index`. The work is shared among the current pool's threads and does not depend on them.
pub fn p_value<Null: NullModel, Statistic: FnMut(&Null::Draw, f64) -> f64>(
    null: &Null,
    new_statistic: impl Fn() -> Statistic + Sync,
    observed: f64,
    plan: &Plan,
    index: usize,
) -> PValue {
    let tail = Tail::new(null, &new_statistic, observed);
    by_null_model(&tail, &plan.effort(), Stream::new(plan.seed, index))
}

/// [`p_value`] for a method with a sampler of its own, which is given the statistic to reach.
pub fn quick_p_value<Null: NullModel, Own: Sampler>(
    tail: &Tail<Null>,
    new_sampler: impl FnOnce(f64, Generator) -> Own,
    effort: &Effort,
    stream: Stream,
) -> PValue {
    let null = tail.null;
    let listed = null.listed();
    if listed <= effort.enumerate_at_once {
        return tail.exact_p_value(0);
    }
    let mut sampler = new_sampler(tail.target(), stream.child(2).generator());
    let estimate = sequential::estimate(|| sampler.is_hit(), effort.quick)
        .or_else(|| importance::estimate(&mut sampler, TILTED, effort.min_p))
        .or_else(|| sequential::estimate(|| sampler.is_hit(), effort.patient?));
    let can_list = listed <= effort.enumerate_for_small_p;
    match estimate {
        Some(found) if found.p >= SMALL_P || !can_list => {
            found.report(effort.min_p, null.outcomes().recip())
        }
        _ if can_list => tail.exact_p_value(0),
        _ => by_null_model(tail, effort, stream),
    }
}

fn by_null_model<Null: NullModel>(tail: &Tail<Null>, effort: &Effort, stream: Stream) -> PValue {
    let (listed, least_possible) = (tail.null.listed(), tail.null.outcomes().recip());
    if listed <= effort.enumerate_at_once {
        return tail.exact_p_value(0);
    }
    let draws = sequential::draw(tail, effort.plain, stream.child(0));
    let estimate = if draws.tally.has_enough_hits() {
        draws.tally.estimate()
    } else if listed <= effort.enumerate_for_small_p {
        return tail.exact_p_value(draws.values.len());
    } else if draws_to_resolve(effort.min_p) <= effort.plain.most {
        draws.tally.estimate()
    } else {
        let floor = effort.min_p.max(least_possible);
        splitting::estimate(tail, &draws, effort.chains, floor, stream.child(1))
    };
    estimate.report(effort.min_p, least_possible)
}

/// What the user asked for.
#[derive(Debug, Clone, Copy)]
pub struct Plan {
    /// The smallest p-value to resolve.
    pub min_p: f64,
    /// A test on its own gets more draws than one of many.
    pub single: bool,
    pub seed: u64,
}

/// What each step may spend on one p-value.
#[derive(Debug, Clone, Copy)]
pub struct Effort {
    min_p: f64,
    /// The most relabellings to list straight away, and for a small p-value.
    enumerate_at_once: f64,
    enumerate_for_small_p: f64,
    /// When plain draws end: those of a method's own sampler, and those of its null model.
    quick: Stopping,
    plain: Stopping,
    /// More of the sampler's plain draws, where its tilts have failed.
    patient: Option<Stopping>,
    /// The Markov chains in each level of splitting; no fewer than the hits to stop at.
    chains: usize,
}

/// The most plain draws from a null model, which resolve p-values down to 1e-4.
const MAX_DRAWS: usize = 9_999;
/// Below this, a sampler's estimate gives way to enumeration where that is affordable.
const SMALL_P: f64 = 0.005;
const TILTED: Precision = Precision {
    fewest: 256,
    most: 4_096,
    relative_error: 0.2,
};

impl Plan {
    /// For a statistic that must be fitted anew to each draw.
    fn effort(&self) -> Effort {
        // Both limits are near the cost of what enumeration replaces.
        let for_small_p = (2.0 / self.min_p).min(50_000.0);
        let (fewest, most, at_once, chains) = if self.single {
            (MAX_DRAWS, MAX_DRAWS, 20_000.0, 250)
        } else {
            let most = draws_to_resolve(self.min_p).min(MAX_DRAWS);
            (0, most, for_small_p.min(1_000.0), 150)
        };
        let plain = Stopping::at(10, fewest, most);
        Effort {
            min_p: self.min_p,
            enumerate_at_once: at_once,
            enumerate_for_small_p: for_small_p,
            quick: plain,
            plain,
            patient: None,
            chains,
        }
    }

    /// For `hmvd()`, whose tilts cost a few thousand plain draws. Where its `own_draws_are_quicker`
    /// than its null model's, 100,000 of them for each hit cost about as much as splitting.
    pub fn effort_for_sets(&self, own_draws_are_quicker: bool) -> Effort {
        let effort = self.effort();
        let with = |patience| Stopping {
            most: draws_to_resolve(self.min_p).max(effort.plain.fewest),
            patience,
            ..effort.plain
        };
        Effort {
            quick: with(400),
            patient: own_draws_are_quicker.then(|| with(100_000)),
            ..effort
        }
    }

    /// For `subset_test()`, which gives a site the same p-value alone as in a table. Tilted draws
    /// are the quicker way to any p-value below about 1 / 16.
    pub fn effort_for_sums(&self) -> Effort {
        let plain = Stopping::at(50, 0, 2_000);
        Effort {
            min_p: self.min_p,
            enumerate_at_once: 1_100.0,
            enumerate_for_small_p: 20_000.0,
            quick: Stopping {
                patience: 16,
                ..plain
            },
            plain,
            patient: None,
            chains: 64,
        }
    }
}

/// The draws that resolve `min_p`: one fewer than its reciprocal, as the data count too.
fn draws_to_resolve(min_p: f64) -> usize {
    ((1.0 - 1e-12) / min_p).max(1.0) as usize
}

/// Whether a site of `subset_test()` without strata takes the null distribution of untied scores.
///
/// Ties that cost less than 1% of each score's variance leave that all but unchanged, and on the
/// safe side; among few samples any tie counts. In large groups, what greater losses do to the
/// statistic can be worked out and undone. Each pattern of missing values needs another
/// distribution, which pays only if the pattern is common or the distribution can be enumerated.
pub fn shares_untied_scores(sizes: [usize; 2], missing: usize, lost_to_ties: [f64; 3]) -> bool {
    let samples = sizes[0] + sizes[1];
    let most = match samples {
        _ if undoes_ties(sizes) => [0.05, 0.12, 0.12],
        ..=16 => [0.0; 3],
        _ => [0.01; 3],
    };
    (0..3).all(|score| lost_to_ties[score] <= most[score]) && (missing <= 2 || samples <= 20)
}

/// Whether groups are large enough for their sums of scores to be nearly normal.
pub fn undoes_ties(sizes: [usize; 2]) -> bool {
    sizes[0].min(sizes[1]) >= 30
}

/// What to spend on that distribution. Missing values make many, whose errors average out.
pub fn effort_for_untied_scores(missing: usize, min_p: f64) -> SharedEffort {
    SharedEffort {
        min_p,
        enumerate_at_most: 200_000.0,
        draws: (40_000 / (1 + missing)).max(3_000),
        first_chains: (700 / (1 + missing)).max(200),
        fewest_chains: (150 / (1 + missing)).max(100),
    }
}

/// The class of a pooled site in which two values are equal with the given `chance`, or `None` if
/// it needs its own null distribution. `listed` counts its distinct relabellings.
pub fn tie_class(chance: f64, takes_ranks: bool, listed: impl FnOnce() -> f64) -> Option<usize> {
    let limits: &[f64] = if takes_ranks {
        &[0.005, 0.04, 0.12]
    } else if chance < 0.3 || listed() > 64.0 {
        &[0.05, 0.15, 0.3, 0.55, 1.0]
    } else {
        &[]
    };
    limits.iter().position(|&limit| chance < limit)
}

/// What to spend on the average null distribution of a class of `sites` in a run of `run_size`.
///
/// A unit is about 75,000 statistics. A run gets one for every 350,000 sites, and at least one,
/// or up to two if fewer than 200 `samples` make them cheap. Its classes share them by size.
pub fn effort_for_pool(sites: usize, run_size: usize, samples: usize, min_p: f64) -> SharedEffort {
    let least = (200.0 / samples as f64).clamp(1.0, 2.0);
    let of_run = (run_size as f64 / 350_000.0).max(least);
    let units = (sites as f64 / run_size as f64 * of_run).max(0.15);
    SharedEffort {
        min_p,
        enumerate_at_most: 50_000.0,
        draws: (30_000.0 * units) as usize,
        first_chains: (450.0 * units) as usize,
        fewest_chains: (40.0 + 50.0 * units) as usize,
    }
}
