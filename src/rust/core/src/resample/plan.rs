//! How hard to work for a p-value.

use super::sequential::Stopping;

/// The most plain draws, which resolve p-values down to 1e-4.
pub const MAX_DRAWS: usize = 9_999;

/// What the user asked for.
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
pub fn draws_to_resolve(min_p: f64) -> usize {
    ((1.0 - 1e-12) / min_p).max(1.0) as usize
}
