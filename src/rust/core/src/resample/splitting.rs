//! Adaptive multilevel splitting, for p-values beyond the reach of plain draws.
//!
//! Each level is a population of draws from the null law above a threshold. Its median is the
//! next threshold; copies of draws above that start short Markov chains that stay above it, and
//! every state of those chains joins the next population. The p-value is the product of the
//! shares that passed each threshold.

use std::cmp::Ordering;
use std::sync::Arc;

use rand::Rng;

use super::estimate::Estimate;
use super::sequential::Draws;
use super::tail::{Evaluator, HIT, Tail, rounded};
use super::{Generator, NullModel, Stream};
use crate::parallel;

/// The share of moves to accept, which the step size is tuned to.
const ACCEPTANCE: f64 = 0.35;

/// The steps in a chain. It grows where even the smallest moves are seldom accepted.
const SHORTEST_CHAIN: usize = 10;
const LONGEST_CHAIN: usize = 40;

/// Levels spent wholly on one plateau before giving up on finding a way off it.
const MAX_FLAT_LEVELS: usize = 3;

/// A statistic with a uniform tie-breaker, so that a threshold can cut through a plateau.
#[derive(Debug, Clone, Copy)]
struct Score {
    value: f64,
    /// Of two tied draws, the one with the lower lot ranks higher.
    lot: f64,
}

impl Score {
    fn new(value: f64, lot: f64) -> Self {
        Self {
            // Adding 0 turns -0 into 0, which `total_cmp` would tell apart.
            value: rounded(value) + 0.0,
            lot,
        }
    }

    fn rank(&self, other: &Self) -> Ordering {
        (self.value.total_cmp(&other.value)).then(other.lot.total_cmp(&self.lot))
    }

    fn passes(&self, threshold: &Self) -> bool {
        self.rank(threshold).is_gt()
    }

    /// Draws the lot again from those with which this value passes `threshold`.
    fn redraw_lot(&mut self, threshold: &Self, generator: &mut Generator) {
        let tied = self.value == threshold.value;
        self.lot = generator.random::<f64>() * if tied { threshold.lot } else { 1.0 };
    }

    /// The highest threshold that `count` of `scores` pass.
    fn threshold(mut scores: Vec<Self>, count: usize) -> Self {
        *scores.select_nth_unstable_by(count, |a, b| b.rank(a)).1
    }
}

#[derive(Clone)]
struct Particle<Draw> {
    draw: Arc<Draw>,
    score: Score,
    /// The plain draw that this one descends from.
    family: usize,
}

/// How the chains of one level move.
struct Walk {
    threshold: Score,
    step: f64,
    length: usize,
}

/// A Metropolis chain.
struct Chain<Draw> {
    particle: Particle<Draw>,
    proposal: Draw,
    generator: Generator,
    states: Vec<Particle<Draw>>,
    accepted: usize,
}

impl Walk {
    /// Moves the chains side by side, so that their proposals can be evaluated together.
    fn run<Null: NullModel>(
        &self,
        null: &Null,
        evaluator: &mut Evaluator<Null::Draw>,
        chains: &mut [Chain<Null::Draw>],
    ) {
        for _ in 0..self.length {
            for chain in &mut *chains {
                chain.proposal.clone_from(&chain.particle.draw);
                null.nudge(&mut chain.proposal, self.step, &mut chain.generator);
                evaluator.push(&chain.proposal);
            }
            for (chain, value) in chains.iter_mut().zip(evaluator.values()) {
                let particle = &mut chain.particle;
                let score = Score::new(value, particle.score.lot);
                if score.passes(&self.threshold) {
                    (particle.draw, particle.score) = (Arc::new(chain.proposal.clone()), score);
                    chain.accepted += 1;
                }
                particle
                    .score
                    .redraw_lot(&self.threshold, &mut chain.generator);
                chain.states.push(particle.clone());
            }
        }
    }

    fn tune(&mut self, acceptance: f64) {
        self.step = (self.step * (3.0 * (acceptance - ACCEPTANCE)).exp()).clamp(1e-4, 1.0);
        let for_two_moves = (2.5 / acceptance) as usize;
        self.length = for_two_moves.clamp(SHORTEST_CHAIN, LONGEST_CHAIN);
    }
}

/// The variance of the log estimate, from the fortunes of the families.
///
/// To first order, a level's error is the sum over its chains of their share of the draws that
/// passed, less their share of all draws. Families are nearly independent, so the squares of their
/// totals estimate the variance, however slowly the chains mix or move between modes.
struct Families {
    totals: Vec<f64>,
    /// Each family's largest share of a population.
    largest_shares: Vec<f64>,
    /// The variance if chains were independent, which guards against a low estimate by chance.
    between_chains: f64,
}

impl Families {
    fn new(count: usize) -> Self {
        Self {
            totals: vec![0.0; count],
            largest_shares: vec![0.0; count],
            between_chains: 0.0,
        }
    }

    /// Takes in one level: each chain's family, and how many of its states passed.
    fn record(&mut self, chains: &[(usize, usize)]) {
        let all_passed: usize = chains.iter().map(|(_, passed)| passed).sum();
        let even_share = (chains.len() as f64).recip();
        for relatives in chains.chunk_by(|a, b| a.0 == b.0) {
            let family = relatives[0].0;
            let share = relatives.len() as f64 * even_share;
            self.largest_shares[family] = self.largest_shares[family].max(share);
            for (_, passed) in relatives {
                let error = *passed as f64 / all_passed as f64 - even_share;
                self.totals[family] += error;
                self.between_chains += error * error;
            }
        }
    }

    fn variance(&self) -> f64 {
        // A large family pulls the mean that it is measured against, which hides its error.
        let corrected = |(total, share): (&f64, &f64)| total * total / (1.0 - share.min(0.75));
        let families = self.totals.iter().zip(&self.largest_shares);
        families
            .map(corrected)
            .sum::<f64>()
            .max(self.between_chains)
    }
}

/// A climb through the levels, which starts from the highest of some plain draws.
pub struct Ascent<'a, 'model, Null: NullModel> {
    tail: &'a Tail<'model, Null>,
    stream: Stream,
    generator: Generator,
    starts: Vec<Particle<Null::Draw>>,
    walk: Walk,
    families: Families,
    first_variance: f64,
    level: usize,
    flat_levels: usize,
    /// The chance of passing the latest threshold.
    pub p: f64,
    pub resamples: usize,
}

impl<'a, 'model, Null: NullModel> Ascent<'a, 'model, Null> {
    pub fn new(tail: &'a Tail<'model, Null>, draws: &Draws, chains: usize, stream: Stream) -> Self {
        let mut generator = stream.child(0).generator();
        let (starts, threshold) = highest_draws(tail.null, draws, chains, &mut generator);
        let p = chains as f64 / draws.values.len() as f64;
        Self {
            tail,
            stream,
            generator,
            starts,
            walk: Walk {
                threshold,
                step: 0.25,
                length: SHORTEST_CHAIN,
            },
            families: Families::new(chains),
            first_variance: (1.0 - p) / chains as f64,
            level: 0,
            flat_levels: 0,
            p,
            resamples: draws.values.len(),
        }
    }

    pub fn threshold(&self) -> f64 {
        self.walk.threshold.value
    }

    /// The variance of `ln(p)`.
    pub fn log_variance(&self) -> f64 {
        self.first_variance + self.families.variance()
    }

    /// Whether the climb has found no way off a plateau.
    pub fn is_stranded(&self) -> bool {
        self.flat_levels == MAX_FLAT_LEVELS
    }

    /// Draws a population above the threshold, and raises that to their median. Returns the
    /// population's statistics; the next will have `next_chains` chains.
    pub fn climb(&mut self, next_chains: usize) -> Vec<f64> {
        self.level += 1;
        let (tail, walk, stream) = (self.tail, &self.walk, self.stream.child(self.level));
        let begin = |(number, particle)| Chain {
            particle,
            proposal: tail.null.new_draw(),
            generator: stream.child(number).generator(),
            states: Vec::with_capacity(walk.length),
            accepted: 0,
        };
        let mut chains: Vec<_> = self.starts.drain(..).enumerate().map(begin).collect();
        // Equal batches, as many for each thread.
        let threads = rayon::current_num_threads();
        let batches = chains.len().div_ceil(tail.batch).next_multiple_of(threads);
        let abreast = chains.len().div_ceil(batches);
        let run = |evaluator: &mut _, batch| walk.run(tail.null, evaluator, batch);
        parallel::map_in_runs(chains.chunks_mut(abreast), 1, || tail.evaluator(), run).count();
        let states = || chains.iter().flat_map(|chain| &chain.states);
        let values: Vec<f64> = states().map(|state| state.score.value).collect();
        let size = values.len();
        let is_flat = values.iter().all(|&value| value == self.threshold());
        self.flat_levels = if is_flat { self.flat_levels + 1 } else { 0 };
        self.resamples += size;

        let median = Score::threshold(states().map(|state| state.score).collect(), size / 2);
        let mut survivors = Vec::with_capacity(size);
        let mut tallies = Vec::with_capacity(chains.len());
        for Chain { states: path, .. } in &chains {
            let before = survivors.len();
            let passes = |s: &&Particle<_>| s.score.value == HIT || s.score.passes(&median);
            survivors.extend(path.iter().filter(passes));
            tallies.push((path[0].family, survivors.len() - before));
        }
        self.families.record(&tallies);
        self.p *= survivors.len() as f64 / size as f64;

        self.starts = evenly_spaced(&survivors, next_chains, &mut self.generator);
        self.walk.threshold = median;
        let accepted: usize = chains.iter().map(|chain| chain.accepted).sum();
        self.walk.tune(accepted as f64 / size as f64);
        values
    }
}

/// Climbs until half the population are hits, or the probability is below `floor`.
pub fn estimate<Null: NullModel>(
    tail: &Tail<Null>,
    draws: &Draws,
    chains: usize,
    floor: f64,
    stream: Stream,
) -> Estimate {
    let mut ascent = Ascent::new(tail, draws, chains, stream);
    loop {
        ascent.climb(chains);
        // The product is unbiased for p, so its reciprocal is too large by this factor, and
        // that is the factor by which a test would reject too often.
        let log_variance = ascent.log_variance();
        let valid_p = ascent.p * (1.0 + log_variance);
        let arrived = ascent.threshold() == HIT;
        if arrived || valid_p < floor || ascent.is_stranded() {
            return Estimate {
                p: valid_p,
                resamples: ascent.resamples,
                log_variance,
                is_bound: !arrived,
            };
        }
    }
}

/// The founders of the families, and the threshold that only they pass.
fn highest_draws<Null: NullModel>(
    null: &Null,
    draws: &Draws,
    count: usize,
    generator: &mut Generator,
) -> (Vec<Particle<Null::Draw>>, Score) {
    let with_lot = |&value: &f64| Score::new(value, generator.random());
    let scores: Vec<Score> = draws.values.iter().map(with_lot).collect();
    let threshold = Score::threshold(scores.clone(), count);
    let highest = (scores.into_iter().enumerate()).filter(|(_, score)| score.passes(&threshold));
    let founder = |(family, (index, score))| {
        let mut draw = null.new_draw();
        null.redraw(&mut draw, &mut draws.stream.child(index).generator());
        Particle {
            draw: Arc::new(draw),
            score,
            family,
        }
    };
    (highest.enumerate().map(founder).collect(), threshold)
}

/// Systematic sampling, which loses far fewer families than independent choices would.
fn evenly_spaced<T: Clone>(items: &[&T], count: usize, generator: &mut Generator) -> Vec<T> {
    let offset = generator.random_range(0..items.len());
    let pick = |index: usize| items[(index * items.len() + offset) / count].clone();
    (0..count).map(pick).collect()
}
