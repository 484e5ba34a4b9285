//! Resampling p-values for any statistic.
//!
//! A [`NullModel`] says how to draw data under the null hypothesis, and a statistic is a closure
//! `(draw, target) -> value`. It must be the same function of the data as the observed
//! statistic, whatever it was called on before, except that it may return early with any value
//! of at least `target` once it is known to reach that. NaN counts as reaching it.
//!
//! Plain draws come first, and settle every p-value for which they find enough hits. The others
//! go on to enumeration or splitting. The switch keeps the p-value valid. If the draws end at `c`,
//! a p-value below `c` can only come from the second stage, which is valid on its own; and at any
//! level above `c`, the draws alone would have rejected whatever went on to the second stage.
//!
//! Many sites that share one null law get their p-values together, from [`shared_p_values`].

mod null_model;
mod plain;
mod pool;
mod sequential;
mod shared;
mod splitting;
mod stream;
mod tail;
mod urn;

pub use null_model::{NormalDraws, NullModel, Relabelling};
pub use plain::plain_p_value;
pub use pool::{Pool, PoolDraw};
pub use sequential::Stopping;
pub use shared::{SharedEffort, shared_p_values};
pub use stream::{Generator, Stream};
pub use urn::{Selection, Urn};

use tail::{HIT, Tail};

/// The most plain draws, which resolve p-values down to 1e-4.
const MAX_DRAWS: usize = 9_999;

/// How hard to work for a p-value.
#[derive(Debug, Clone, Copy)]
pub struct Plan {
    /// The smallest p-value to resolve.
    pub min_p: f64,
    /// A test on its own gets more draws than one of many.
    pub single: bool,
    pub seed: u64,
}

impl Plan {
    pub fn effort(&self) -> Effort {
        // Both limits are near the cost of what enumeration replaces.
        let for_small_p = (2.0 / self.min_p).min(50_000.0);
        let (fewest, most, at_once, chains) = if self.single {
            (MAX_DRAWS, MAX_DRAWS, 20_000.0, 250)
        } else {
            let most = draws_to_resolve(self.min_p).min(MAX_DRAWS);
            (0, most, for_small_p.min(1_000.0), 150)
        };
        Effort {
            min_p: self.min_p,
            stopping: Stopping {
                hits: 10,
                fewest,
                most,
            },
            enumerate_at_once: at_once,
            enumerate_for_small_p: for_small_p,
            chains,
        }
    }
}

/// What each of the three methods may spend on one p-value.
#[derive(Debug, Clone, Copy)]
pub struct Effort {
    pub min_p: f64,
    pub stopping: Stopping,
    /// The most draws to list straight away, and once plain draws have fallen short.
    pub enumerate_at_once: f64,
    pub enumerate_for_small_p: f64,
    /// The Markov chains in each level of splitting; no fewer than the hits to stop at.
    pub chains: usize,
}

/// The draws that resolve `min_p`: one fewer than its reciprocal, as the data count too.
fn draws_to_resolve(min_p: f64) -> usize {
    ((1.0 - 1e-12) / min_p).max(1.0) as usize
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PValue {
    pub p: f64,
    /// How many draws the p-value rests on.
    pub resamples: u64,
    /// The Monte Carlo standard error of `log10(p)`; 0 after enumeration.
    pub log10_se: f64,
    /// Whether `p` is only an upper bound.
    pub at_floor: bool,
    /// The chance of a single relabelling, which no exact p-value can be below.
    pub least_possible: f64,
}

/// What one way of resampling found.
struct Estimate {
    p: f64,
    resamples: usize,
    /// The variance of `ln(p)`.
    log_variance: f64,
    is_bound: bool,
}

impl Estimate {
    fn report(&self, min_p: f64, least_possible: f64) -> PValue {
        let p = self.p.max(min_p).max(least_possible);
        PValue {
            p,
            resamples: self.resamples as u64,
            log10_se: self.log_variance.sqrt() * std::f64::consts::LOG10_E,
            at_floor: (self.is_bound || self.p < min_p) && p > least_possible,
            least_possible,
        }
    }
}

impl PValue {
    /// The data's own labelling is a hit, even if rounding says otherwise.
    fn exact(p: f64, resamples: usize, least_possible: f64) -> Self {
        Self {
            p: p.max(least_possible).clamp(f64::MIN_POSITIVE, 1.0),
            resamples: resamples as u64,
            log10_se: 0.0,
            at_floor: false,
            least_possible,
        }
    }
}

/// The null probability of a statistic of at least `observed`, for the site or set numbered
/// `index`. The work is shared among the current pool's threads and does not depend on them.
pub fn p_value<Null: NullModel, Statistic: FnMut(&Null::Draw, f64) -> f64>(
    null: &Null,
    new_statistic: impl Fn() -> Statistic + Sync,
    observed: f64,
    plan: &Plan,
    index: usize,
) -> PValue {
    let stream = Stream::new(plan.seed, index);
    p_value_with(null, new_statistic, observed, &plan.effort(), stream)
}

/// [`p_value`] with an effort and a stream of the caller's choice.
pub fn p_value_with<Null: NullModel, Statistic: FnMut(&Null::Draw, f64) -> f64>(
    null: &Null,
    new_statistic: impl Fn() -> Statistic + Sync,
    observed: f64,
    effort: &Effort,
    stream: Stream,
) -> PValue {
    let tail = Tail::new(null, &new_statistic, observed);
    let (listed, least_possible) = (null.listed(), null.outcomes().recip());
    let exact = |draws_before: usize| {
        let all = tail.evaluate_all();
        let total: f64 = all.iter().map(|(_, weight)| weight).sum();
        let hits = all.iter().filter(|(value, _)| *value == HIT);
        let p = hits.map(|(_, weight)| weight).sum::<f64>() / total;
        PValue::exact(p, draws_before + all.len(), least_possible)
    };

    if listed <= effort.enumerate_at_once {
        return exact(0);
    }
    let draws = sequential::draw(&tail, effort.stopping, stream.child(0));
    let estimate = if draws.has_enough_hits() {
        draws.estimate()
    } else if listed <= effort.enumerate_for_small_p {
        return exact(draws.values.len());
    } else if draws_to_resolve(effort.min_p) <= effort.stopping.most {
        draws.estimate()
    } else {
        let floor = effort.min_p.max(least_possible);
        splitting::estimate(&tail, &draws, effort.chains, floor, stream.child(1))
    };
    estimate.report(effort.min_p, least_possible)
}

#[cfg(test)]
mod tests;
