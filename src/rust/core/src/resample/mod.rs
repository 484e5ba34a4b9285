//! Resampling p-values for any statistic. Start at `policy.rs`, which chooses how each is found.
//!
//! A [`NullModel`] says how to draw data under the null hypothesis, and a statistic is a closure
//! `(draw, target) -> value`. It must be the same function of the data as the observed
//! statistic, whatever it was called on before, except that it may return early with any value
//! of at least `target` once it is known to reach that. NaN counts as reaching it.

mod estimate;
mod importance;
mod null_model;
pub mod policy;
mod pool;
mod sequential;
mod shared;
mod splitting;
mod stream;
mod sums;
mod tail;
mod urn;

pub use estimate::PValue;
pub use importance::Sampler;
pub use null_model::{NormalDraws, NullModel, Relabelling};
pub use policy::{Plan, p_value, quick_p_value};
pub use pool::{Pool, PoolDraw};
pub use shared::{SharedEffort, shared_p_values};
pub use stream::{Generator, Stream, mix};
pub use sums::{OfSums, SumSampler, list_sums};
pub use tail::{Queue, Tail};
pub use urn::{Selection, Urn};

#[cfg(test)]
mod tests;
