//! Draws the cases from among the samples of each stratum, and keeps the sums of their scores.
//!
//! A swap of labels updates the sums in constant time. Enumeration lists only how many of each
//! group of tied samples are cases, so heavy ties leave few draws to list.

use std::ops::Range;
use std::sync::OnceLock;

use rand::{Rng, RngCore};
use statrs::function::factorial::ln_factorial;

use super::{Generator, NullModel};

/// Counts of draws to list are cut off here, beyond any that is enumerated.
const TOO_MANY: f64 = 1e6;
/// So many groups of tied samples, half of which could be cases, give more than that.
const MANY_TIES: usize = 24;

/// 2^64 over the golden ratio, the usual multiplier of a hash.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

#[derive(Clone, PartialEq)]
struct Stratum {
    samples: Range<usize>,
    cases: usize,
}

impl Stratum {
    /// The size of the smaller group.
    fn fewer(&self) -> usize {
        self.cases.min(self.samples.len() - self.cases)
    }
}

/// Samples with `N` scores each, in order of stratum, and with tied ones side by side.
#[derive(Clone)]
pub struct Urn<const N: usize> {
    scores: Vec<[f64; N]>,
    strata: Vec<Stratum>,
    /// The groups of tied samples, and for each stratum which of them are its own.
    ties: Vec<Range<usize>>,
    ties_of_stratum: Vec<Range<usize>>,
    /// Each stratum's number, as many times as its smaller group has samples.
    swappable: Vec<usize>,
    /// The draw in which each stratum's larger group has all its samples.
    majority: Selection<N>,
    /// Up to the size of the largest tie.
    ln_factorials: OnceLock<Vec<f64>>,
}

/// Which samples are cases.
pub struct Selection<const N: usize> {
    pub is_case: Vec<bool>,
    /// The cases' sums of the scores.
    pub sums: [f64; N],
}

impl<const N: usize> Clone for Selection<N> {
    fn clone(&self) -> Self {
        Self {
            is_case: self.is_case.clone(),
            sums: self.sums,
        }
    }

    /// Unlike the derived method, this allocates nothing.
    #[inline]
    fn clone_from(&mut self, source: &Self) {
        self.is_case.clone_from(&source.is_case);
        self.sums = source.sums;
    }
}

impl<const N: usize> Selection<N> {
    fn none(samples: usize) -> Self {
        Self {
            is_case: vec![false; samples],
            sums: [0.0; N],
        }
    }

    fn cases_among(&self, samples: &Range<usize>) -> usize {
        self.is_case[samples.clone()]
            .iter()
            .filter(|&&is_case| is_case)
            .count()
    }
}

impl<const N: usize> Urn<N> {
    /// `strata` gives the numbers of samples and of cases, and `is_tied(i)` says whether sample
    /// `i` equals the one before it.
    pub fn new(
        scores: Vec<[f64; N]>,
        strata: impl IntoIterator<Item = (usize, usize)>,
        is_tied: impl Fn(usize) -> bool,
    ) -> Self {
        let mut majority = Selection::none(scores.len());
        let strata = strata.into_iter();
        let mut urn = Self {
            strata: Vec::with_capacity(strata.size_hint().0),
            ties: Vec::with_capacity(scores.len()),
            ties_of_stratum: Vec::with_capacity(strata.size_hint().0),
            swappable: Vec::with_capacity(scores.len() / 2),
            scores,
            majority: Selection::none(0),
            ln_factorials: OnceLock::new(),
        };
        let mut start = 0;
        for (number, (size, cases)) in strata.enumerate() {
            let (samples, first_tie) = (start..start + size, urn.ties.len());
            for sample in samples.clone() {
                match urn.ties.last_mut() {
                    Some(tie) if sample > start && is_tied(sample) => tie.end += 1,
                    _ => urn.ties.push(sample..sample + 1),
                }
                if 2 * cases > size {
                    urn.relabel(&mut majority, sample, true);
                }
            }
            let stratum = Stratum { samples, cases };
            (urn.swappable).extend(std::iter::repeat_n(number, stratum.fewer()));
            urn.strata.push(stratum);
            urn.ties_of_stratum.push(first_tie..urn.ties.len());
            start += size;
        }
        Self { majority, ..urn }
    }

    /// Each stratum's scores and number of cases.
    #[inline(always)]
    pub(super) fn strata(&self) -> impl Iterator<Item = (&[[f64; N]], usize)> {
        (self.strata.iter()).map(|s| (&self.scores[s.samples.clone()], s.cases))
    }

    /// The same as groups of tied samples, each with its scores and size, and the stratum's size.
    pub(super) fn tied_strata(
        &self,
    ) -> impl Iterator<
        Item = (
            impl Iterator<Item = ([f64; N], usize)> + Clone,
            usize,
            usize,
        ),
    > {
        (self.strata.iter().zip(&self.ties_of_stratum)).map(|(stratum, ties)| {
            let ties = self.ties[ties.clone()].iter();
            (
                ties.map(|tie| (self.scores[tie.start], tie.len())),
                stratum.samples.len(),
                stratum.cases,
            )
        })
    }

    pub fn samples(&self) -> usize {
        self.scores.len()
    }

    /// The mean of the cases' sums over all draws.
    pub fn expected_sums(&self) -> [f64; N] {
        let mut sums = [0.0; N];
        for (samples, cases) in self.strata() {
            for scores in samples {
                add(&mut sums, cases as f64 / samples.len() as f64, scores);
            }
        }
        sums
    }

    /// Whether a draw from this urn is also one from `other`.
    pub fn has_strata_of(&self, other: &Self) -> bool {
        self.strata == other.strata
    }

    /// A seed that depends on the contents alone. Single precision leaves out the last bits, in
    /// which machines differ.
    pub fn fingerprint(&self) -> u64 {
        let scores = self
            .scores
            .as_flattened()
            .iter()
            .map(|&s| (s as f32).to_bits() as usize);
        let words = scores.chain(self.strata.iter().map(|stratum| stratum.cases));
        words.fold(0, |hash: u64, word| {
            (hash.rotate_left(5) ^ word as u64).wrapping_mul(GOLDEN)
        })
    }

    pub fn has_ties(&self) -> bool {
        self.ties.len() < self.scores.len()
    }

    /// A random control and case of one stratum.
    #[inline]
    fn random_pair(&self, draw: &Selection<N>, generator: &mut Generator) -> [usize; 2] {
        let stratum = self.swappable[below(self.swappable.len(), generator)];
        let Range { start, end } = self.strata[stratum].samples;
        // The latest control and case among random samples, until there is one of each.
        let mut found = [usize::MAX; 2];
        while found[0].max(found[1]) == usize::MAX {
            let sample = start + below(end - start, generator);
            found[usize::from(draw.is_case[sample])] = sample;
        }
        found
    }

    /// Tries up to `step` times as many swaps as would renew the draw, and makes those whose new
    /// sums are `allowed`. That is reversible among the allowed draws.
    #[inline]
    pub(super) fn wander(
        &self,
        draw: &mut Selection<N>,
        step: f64,
        allowed: impl Fn([f64; N]) -> bool,
        generator: &mut Generator,
    ) {
        let most = step * self.swappable.len() as f64;
        for _ in 0..=(most * generator.random::<f64>()) as usize {
            let [control, case] = self.random_pair(draw, generator);
            let mut sums = draw.sums;
            add(&mut sums, 1.0, &self.scores[control]);
            add(&mut sums, -1.0, &self.scores[case]);
            if allowed(sums) {
                (draw.is_case[control], draw.is_case[case], draw.sums) = (true, false, sums);
            }
        }
    }

    /// Makes a control a case, or a case a control.
    #[inline]
    fn relabel(&self, draw: &mut Selection<N>, sample: usize, to_case: bool) {
        draw.is_case[sample] = to_case;
        add(
            &mut draw.sums,
            if to_case { 1.0 } else { -1.0 },
            &self.scores[sample],
        );
    }

    /// Makes the first `cases` of the `samples` cases, and the others controls.
    fn fill_first(&self, draw: &mut Selection<N>, samples: Range<usize>, cases: usize) {
        for (place, sample) in samples.enumerate() {
            if draw.is_case[sample] != (place < cases) {
                self.relabel(draw, sample, place < cases);
            }
        }
    }

    /// Steps to the next way to share a stratum's cases among its groups of tied samples, or
    /// wraps round to the first and says false. A group's cases come before its controls.
    fn advance(&self, draw: &mut Selection<N>, ties: &[Range<usize>]) -> bool {
        let (start, mut before) = (ties[0].start, 0);
        for tie in ties {
            let cases = draw.cases_among(tie);
            if before > 0 && cases < tie.len() {
                self.relabel(draw, tie.start + cases, true);
                self.fill_first(draw, start..tie.start, before - 1);
                return true;
            }
            before += cases;
        }
        self.fill_first(draw, start..ties[ties.len() - 1].end, before);
        false
    }
}

#[inline]
fn add<const N: usize>(sums: &mut [f64; N], weight: f64, scores: &[f64; N]) {
    for (sum, score) in sums.iter_mut().zip(scores) {
        *sum += weight * score;
    }
}

/// A number below `bound`. Its bias, of `bound / 2^64`, is not worth a branch.
#[inline]
fn below(bound: usize, generator: &mut Generator) -> usize {
    ((u128::from(generator.next_u64()) * bound as u128) >> 64) as usize
}

impl<const N: usize> NullModel for Urn<N> {
    type Draw = Selection<N>;

    fn new_draw(&self) -> Selection<N> {
        self.majority.clone()
    }

    /// Floyd's algorithm picks each stratum's smaller group, with one random number a sample.
    fn redraw(&self, draw: &mut Selection<N>, generator: &mut Generator) {
        draw.clone_from(&self.majority);
        // A local copy of the sums stays in registers.
        let mut sums = draw.sums;
        for stratum in &self.strata {
            let Range { start, end } = stratum.samples;
            let picks_cases = 2 * stratum.cases <= end - start;
            let mut picked = [0.0; N];
            for last in end - stratum.fewer()..end {
                let sample = start + below(last + 1 - start, generator);
                // If `sample` is taken, `last` is picked. No address here waits for that test.
                let label = draw.is_case[sample];
                (draw.is_case[last], draw.is_case[sample]) = (label, picks_cases);
                let chosen = sample + usize::from(label == picks_cases) * (last - sample);
                add(&mut picked, 1.0, &self.scores[chosen]);
            }
            add(&mut sums, if picks_cases { 1.0 } else { -1.0 }, &picked);
        }
        draw.sums = sums;
    }

    fn nudge(&self, draw: &mut Selection<N>, step: f64, generator: &mut Generator) {
        self.wander(draw, step, |_| true, generator);
    }

    fn outcomes(&self) -> f64 {
        let factors = self.strata.iter().flat_map(|stratum| {
            (0..stratum.fewer()).map(|i| ((stratum.samples.len() - i) as f64, (i + 1) as f64))
        });
        factors.fold(1.0, |count, (above, below)| count * above / below)
    }

    fn listed(&self) -> f64 {
        if !self.has_ties() {
            return self.outcomes();
        }
        let ways_in = |(stratum, groups): (&Stratum, &Range<usize>)| {
            if groups.len().min(2 * stratum.fewer()) >= MANY_TIES {
                return TOO_MANY;
            }
            // The ways for the groups so far to hold each number of the smaller group's samples.
            let mut ways = vec![0.0; stratum.fewer() + 1];
            ways[0] = 1.0;
            for tie in &self.ties[groups.clone()] {
                (1..ways.len()).for_each(|held| ways[held] += ways[held - 1]);
                for held in (0..ways.len()).rev() {
                    let too_few = held.checked_sub(tie.len() + 1).map_or(0.0, |i| ways[i]);
                    ways[held] = f64::min(ways[held] - too_few, TOO_MANY);
                }
            }
            ways[stratum.fewer()]
        };
        let mut count = 1.0;
        for stratum in self.strata.iter().zip(&self.ties_of_stratum) {
            count *= ways_in(stratum);
            if count >= TOO_MANY {
                break;
            }
        }
        count
    }

    fn first_listed(&self) -> Selection<N> {
        let mut first = Selection::none(self.scores.len());
        for stratum in &self.strata {
            self.fill_first(&mut first, stratum.samples.clone(), stratum.cases);
        }
        first
    }

    /// Counts like an odometer whose wheels are the strata.
    fn next_listed(&self, draw: &mut Selection<N>) -> bool {
        (self.ties_of_stratum.iter()).any(|ties| self.advance(draw, &self.ties[ties.clone()]))
    }

    fn ln_weight(&self, draw: &Selection<N>) -> f64 {
        if !self.has_ties() {
            return 0.0;
        }
        let ln_factorials = self.ln_factorials.get_or_init(|| {
            let largest = self.ties.iter().map(Range::len).max().unwrap_or(0);
            (0..=largest as u64).map(ln_factorial).collect()
        });
        let ln_ways = |tie: &Range<usize>| {
            let cases = draw.cases_among(tie);
            ln_factorials[tie.len()] - ln_factorials[cases] - ln_factorials[tie.len() - cases]
        };
        self.ties.iter().map(ln_ways).sum()
    }
}
