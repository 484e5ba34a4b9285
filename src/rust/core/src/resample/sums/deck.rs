//! An urn's samples, laid out for dealing to sixteen draws at once.

use std::f32::consts::LN_2;
use std::ops::Range;

use super::OfSums;
use crate::numeric::simd::Simd;
use crate::numeric::single::{Part, Row, Seeds, Singles};
use crate::resample::Urn;

/// Each lane's three sums, less their expected values.
pub type Sums<S> = [Singles<S>; 3];

pub struct Deck {
    /// The groups of tied samples. Each stratum runs from its outermost ranks inwards, so that a
    /// tilted draw ends on samples that matter little. But its largest group comes last, as that
    /// simply takes the cases that are left.
    pub groups: Vec<Group>,
    /// The strata that have both cases and controls.
    pub strata: Vec<Stratum>,
    pub expected: [f32; 3],
    /// How many samples there are, and how many a draw deals to one by one.
    pub samples: usize,
    pub dealt: usize,
}

#[derive(Clone, Copy)]
pub struct Group {
    /// Less the stratum's mean.
    pub scores: [f32; 3],
    pub size: u32,
}

pub struct Stratum {
    pub groups: Range<usize>,
    pub size: usize,
    pub cases: usize,
}

impl Deck {
    pub fn new(urn: &Urn<3>) -> Self {
        let mut deck = Self {
            groups: Vec::with_capacity(urn.samples()),
            strata: Vec::with_capacity(urn.samples() / 2),
            expected: urn.expected_sums().map(|sum| sum as f32),
            samples: 0,
            dealt: 0,
        };
        for (ties, size, cases) in urn
            .tied_strata()
            .filter(|(_, size, cases)| 0 < *cases && cases < size)
        {
            let total = |sums: [f64; 3], (scores, count): ([f64; 3], usize)| {
                [0, 1, 2].map(|j| sums[j] + scores[j] * count as f64)
            };
            let mean = ties
                .clone()
                .fold([0.0; 3], total)
                .map(|sum| sum / size as f64);
            let (start, count) = (deck.groups.len(), ties.clone().count());
            deck.groups.resize(
                start + count,
                Group {
                    scores: [0.0; 3],
                    size: 0,
                },
            );
            let groups = &mut deck.groups[start..];
            for (rank, (scores, size)) in ties.enumerate() {
                groups[(2 * rank).min(2 * (count - rank) - 1)] = Group {
                    scores: [0, 1, 2].map(|j| (scores[j] - mean[j]) as f32),
                    size: size as u32,
                };
            }
            let largest = (0..count).max_by_key(|&group| groups[group].size);
            groups[largest.unwrap_or(0)..].rotate_left(1);
            deck.samples += size;
            deck.dealt += size - groups[count - 1].size as usize;
            deck.strata.push(Stratum {
                groups: start..start + count,
                size,
                cases,
            });
        }
        deck
    }

    /// One draw in each lane, and the log of its null probability over its chance here.
    ///
    /// A sample becomes a case with odds of the cases still needed to the controls still needed
    /// (Knuth's selection sampling), multiplied by its own `odds` if the draw is `TILTED`.
    #[inline(always)]
    pub fn deal<S: Simd, const TILTED: bool>(
        &self,
        part: Part<S>,
        odds: &[Row],
        seeds: &mut Seeds,
    ) -> (Sums<S>, Singles<S>) {
        let (zero, one) = (part.splat(0.0), part.splat(1.0));
        let (mut sums, mut random) = ([zero; 3], seeds.load(part));
        let (mut weight, mut powers) = (one, zero);
        let mut odds = odds.iter();
        for stratum in &self.strata {
            let (mut needed, last) = (one * stratum.cases as f32, stratum.groups.end - 1);
            let mut left = one * stratum.size as f32;
            for group in &self.groups[stratum.groups.start..last] {
                let before = needed;
                for _ in 0..group.size {
                    let fraction = random.fractions();
                    let picked = if TILTED {
                        let own =
                            part.load(odds.next().expect("each sample that is dealt has odds"));
                        let as_case = own * needed;
                        let either = as_case + (left - needed);
                        let picked = (fraction * either).select_below(as_case, one, zero);
                        let ratio = either / (left * zero.select_below(picked, own, one));
                        let (rest, power) = (weight * ratio).split();
                        (weight, powers) = (rest, powers + power);
                        picked
                    } else {
                        (fraction * left).select_below(needed, one, zero)
                    };
                    (needed, left) = (needed - picked, left - 1.0);
                }
                add(&mut sums, before - needed, group.scores);
            }
            add(&mut sums, needed, self.groups[last].scores);
        }
        seeds.store(part, random);
        (sums, weight.ln() + powers * LN_2)
    }

    #[inline(always)]
    pub fn statistics<S: Simd>(&self, statistic: &impl OfSums, [a, b, c]: Sums<S>) -> Singles<S> {
        let [x, y, z] = self.expected;
        statistic.of([a + x, b + y, c + z])
    }

    /// The null covariance of the sums.
    pub fn covariance(&self) -> [[f32; 3]; 3] {
        let mut covariance = [[0.0; 3]; 3];
        for &Stratum {
            ref groups,
            size,
            cases,
        } in &self.strata
        {
            let factor = (cases * (size - cases)) as f32 / (size * (size - 1)) as f32;
            for Group { scores, size } in &self.groups[groups.clone()] {
                let factor = factor * *size as f32;
                for (row, score) in covariance.iter_mut().zip(scores) {
                    *row = [0, 1, 2].map(|j| row[j] + factor * score * scores[j]);
                }
            }
        }
        covariance
    }
}

#[inline(always)]
pub fn add<S: Simd>(sums: &mut Sums<S>, shares: Singles<S>, [x, y, z]: [f32; 3]) {
    *sums = [
        sums[0] + shares * x,
        sums[1] + shares * y,
        sums[2] + shares * z,
    ];
}
