//! What "methylated" means under a fitted mixture.
//!
//! Real genomes have partly methylated sites. A beta component widens to take them in, and then
//! holds sites of both states. The mixture is still a good prior for a site's level, so the state
//! is then the side of one half on which that level lies.

use statrs::function::beta::checked_beta_reg;
use statrs::function::erf::erfc;

use super::mixture::Mixture;
use super::pairs::Pair;
use crate::numeric::logspace::logistic;
use crate::parallel::checkpoint;

/// The overlap up to which the components are taken as the states.
const MOST_OVERLAP: f64 = 0.2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum States {
    Components,
    Levels,
}

impl States {
    pub fn of(mixture: &Mixture) -> Self {
        if overlap(mixture) > MOST_OVERLAP {
            Self::Levels
        } else {
            Self::Components
        }
    }

    /// The log odds that each pair's sites are methylated.
    pub fn log_odds(self, mixture: &Mixture, pairs: &[Pair]) -> Vec<f64> {
        let mut all = mixture.log_odds(pairs);
        if self == Self::Levels {
            for (odds, pair) in all.iter_mut().zip(pairs) {
                checkpoint();
                let reads = [pair.methylated, pair.coverage - pair.methylated].map(f64::from);
                let [high, low] = shares(mixture, [*odds, -*odds].map(logistic), reads);
                *odds = (high[0] + low[0]).ln() - (high[1] + low[1]).ln();
            }
        }
        all
    }
}

/// Of the sites on one side of one half, the share that belongs to the other side's component: the
/// greater of the two. NaN if both rates lie on one side.
pub fn overlap(mixture: &Mixture) -> f64 {
    let (rates, proportion) = (mixture.rates(), mixture.proportion());
    if rates[0] <= 0.5 || rates[1] >= 0.5 {
        return f64::NAN;
    }
    let [high, low] = shares(mixture, [proportion, 1.0 - proportion], [0.0; 2]);
    f64::max(low[0] / (high[0] + low[0]), high[1] / (high[1] + low[1]))
}

pub fn are_apart(mixture: &Mixture) -> bool {
    overlap(mixture) <= MOST_OVERLAP / 2.0
}

/// Whether `wide` calls a site against all of its reads, where `plain` does not. Such sites have a
/// read or two, and their call rests on the shape of the prior alone.
pub fn overrules_reads(pairs: &[Pair], wide: &Mixture, plain: &Mixture) -> bool {
    let defies =
        |pair: &Pair, odds: f64| pair.methylated == if odds > 0.0 { 0 } else { pair.coverage };
    let [wide, plain] = [wide, plain].map(|mixture| States::of(mixture).log_odds(mixture, pairs));
    (pairs.iter().zip(wide).zip(plain))
        .any(|((pair, wide), plain)| defies(pair, wide) && !defies(pair, plain))
}

/// Splits each component's weight into levels above and below one half, after seeing `reads`.
fn shares(mixture: &Mixture, weights: [f64; 2], reads: [f64; 2]) -> [[f64; 2]; 2] {
    [0, 1].map(|k| {
        let (rate, spread) = (mixture.rates()[k], mixture.spreads()[k]);
        let (a, b) = (rate / spread + reads[0], (1.0 - rate) / spread + reads[1]);
        let sides = if spread == 0.0 || rate == 0.0 || rate == 1.0 {
            [rate > 0.5, rate <= 0.5].map(f64::from)
        } else {
            [below_half(b, a), below_half(a, b)]
        };
        sides.map(|side| weights[k] * side)
    })
}

fn below_half(a: f64, b: f64) -> f64 {
    // The library's continued fraction stops short of convergence for larger shapes.
    if a + b > 1e4 {
        0.5 * erfc((a - b) / (2.0 * (a + b)).sqrt())
    } else {
        checked_beta_reg(a, b, 0.5).unwrap_or(f64::NAN)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_two_formulas_meet() {
        for gap in [0.0, 30.0, 100.0] {
            let [exact, normal] = [4999.999, 5000.001].map(|mid| below_half(mid + gap, mid - gap));
            assert!((exact / normal - 1.0).abs() < 1e-3, "{exact}, {normal}");
        }
    }
}
