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

mod batches;
mod estimate;
mod null_model;
mod plain;
mod plan;
mod pool;
mod sequential;
mod shared;
mod splitting;
mod stream;
mod tail;
mod urn;

pub use batches::{OfSums, batched_p_value};
pub use estimate::PValue;
pub use null_model::{NormalDraws, NullModel, Relabelling};
pub use plain::plain_p_value;
pub use plan::{Effort, Plan};
pub use pool::{Pool, PoolDraw};
pub use sequential::Stopping;
pub use shared::{SharedEffort, shared_p_values};
pub use stream::{Generator, Stream};
pub use urn::{Selection, Urn};

use plan::draws_to_resolve;
use tail::{HIT, Tail};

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
