//! A group of samples against the rest of some reference, and how a score divides the two.

use super::FEWEST_MEMBERS;
use crate::numeric::logspace::logistic;
use crate::numeric::scale::mean_and_sd;

/// The separation of the two halves of a normal distribution.
const BELL_CURVE: f64 = 2.65;
/// The separation at which 2% of two equal classes lie on the wrong side.
const CLEAR: f64 = 4.0;
/// The standard errors by which a separation must exceed a bound.
const MARGIN: f64 = 2.5;
/// Groups with a greater Jaccard index are versions of one.
const SAME_GROUP: f64 = 0.6;
/// Rounds in which a group may change its members.
const MOST_ROUNDS: usize = 30;

/// Both lists of samples are in rising order.
#[derive(Clone, PartialEq, Eq)]
pub struct Group {
    pub members: Vec<usize>,
    pub others: Vec<usize>,
}

impl Group {
    /// Divides `samples` by `is_member(position, sample)`. `None` if a side is too small.
    pub fn among(samples: &[usize], is_member: impl Fn(usize, usize) -> bool) -> Option<Self> {
        let (mut members, mut others) = (Vec::new(), Vec::new());
        for (position, &sample) in samples.iter().enumerate() {
            let side = if is_member(position, sample) {
                &mut members
            } else {
                &mut others
            };
            side.push(sample);
        }
        (members.len().min(others.len()) >= FEWEST_MEMBERS).then_some(Self { members, others })
    }

    pub fn has(&self, sample: usize) -> bool {
        self.members.binary_search(&sample).is_ok()
    }

    pub fn samples(&self) -> Vec<usize> {
        let mut samples = [&self.members[..], &self.others].concat();
        samples.sort_unstable();
        samples
    }

    pub fn size(&self) -> usize {
        self.members.len() + self.others.len()
    }

    pub fn opposite(&self) -> Self {
        Self {
            members: self.others.clone(),
            others: self.members.clone(),
        }
    }

    pub fn smaller_side(self) -> Self {
        if self.members.len() > self.others.len() {
            self.opposite()
        } else {
            self
        }
    }

    /// The Jaccard index of the two groups' members.
    pub fn overlap(&self, other: &Self) -> f64 {
        let shared = self.members.iter().filter(|&&i| other.has(i)).count();
        shared as f64 / (self.members.len() + other.members.len() - shared) as f64
    }

    /// Whether either side of this is a version of the other group.
    pub fn splits_like(&self, other: &Self) -> bool {
        let smaller = |group: &Self| group.clone().smaller_side();
        let (own, other) = (smaller(self), smaller(other));
        own.overlap(&other).max(own.opposite().overlap(&other)) > SAME_GROUP
    }

    /// Whether this split is only what its samples see of a larger group.
    pub fn is_part_of(&self, whole: &Self) -> bool {
        let share = |side: &[usize]| side.iter().filter(|&&i| whole.has(i)).count();
        let (members, others) = (share(&self.members), share(&self.others));
        let agrees = [(self.members.len(), 0), (0, self.others.len())].contains(&(members, others));
        agrees && whole.members.len() > members + others
    }

    /// The standard error of a difference of the two means, for a standard deviation of 1.
    pub fn standard_error(&self) -> f64 {
        (1.0 / self.members.len() as f64 + 1.0 / self.others.len() as f64).sqrt()
    }

    /// Weights for all `samples` that give the difference of the means in standard errors.
    pub fn contrast(&self, samples: usize) -> Vec<f32> {
        let mut contrast = vec![0.0; samples];
        for (side, sign) in [(&self.members, 1.0), (&self.others, -1.0)] {
            let weight = sign / side.len() as f64 / self.standard_error();
            side.iter().for_each(|&i| contrast[i] = weight as f32);
        }
        contrast
    }
}

/// Normal laws for a score: first of the members, who lie higher, and then of the others.
#[derive(Clone, Copy)]
pub struct Classes {
    pub means: [f64; 2],
    pub variances: [f64; 2],
    pub sizes: [f64; 2],
}

impl Classes {
    /// `scores` has an entry for every sample, of which only the group's are read.
    pub fn of(group: &Group, scores: &[f64]) -> Self {
        let sides = [&group.members, &group.others];
        let moments =
            sides.map(|side| mean_and_sd(&side.iter().map(|&i| scores[i]).collect::<Vec<_>>()));
        // Classes without any spread still need a law.
        let least = (1e-3 * (moments[0].0 - moments[1].0)).powi(2);
        Self {
            means: moments.map(|(mean, _)| mean),
            variances: moments.map(|(_, sd)| (sd * sd).max(least)),
            sizes: sides.map(|side| side.len() as f64),
        }
    }

    pub fn opposite(self) -> Self {
        let swapped = |[first, second]: [f64; 2]| [second, first];
        Self {
            means: swapped(self.means).map(|mean| -mean),
            variances: swapped(self.variances),
            sizes: swapped(self.sizes),
        }
    }

    fn pooled_variance(&self) -> f64 {
        let squares = |side: usize| (self.sizes[side] - 1.0) * self.variances[side];
        (squares(0) + squares(1)) / (self.sizes[0] + self.sizes[1] - 2.0)
    }

    /// The distance between the means, in standard deviations within the classes.
    pub fn separation(&self) -> f64 {
        (self.means[0] - self.means[1]) / self.pooled_variance().sqrt()
    }

    /// Whether the classes hardly overlap.
    pub fn are_clear(&self) -> bool {
        self.separation() >= CLEAR
    }

    pub fn are_surely_clear(&self) -> bool {
        self.separation() > CLEAR + self.margin()
    }

    fn margin(&self) -> f64 {
        MARGIN * (1.0 / self.sizes[0] + 1.0 / self.sizes[1]).sqrt()
    }

    fn smaller_share(&self) -> f64 {
        self.sizes[0].min(self.sizes[1]) / (self.sizes[0] + self.sizes[1])
    }

    pub fn are_lopsided(&self) -> bool {
        self.smaller_share() <= 0.25
    }

    /// Whether the members are only what a small group leaves over.
    pub fn is_rest(&self) -> bool {
        self.are_lopsided() && self.sizes[0] > self.sizes[1]
    }

    /// Whether the classes lie further apart than a cut through a bell curve would put them. A
    /// small class must be clear, since the tail of any skewed gradient does better than that.
    pub fn stand_apart(&self) -> bool {
        self.separation() > BELL_CURVE + self.margin()
            && (self.smaller_share() > 0.125 || self.are_clear())
    }

    /// The probability of being a member, for a score with some `extra_variance`.
    pub fn probability(&self, score: f64, extra_variance: f64) -> f64 {
        // Beyond the means, the wider class would win again.
        let score = score.max(self.means[1]).min(self.means[0]);
        let log_density = |side: usize| {
            // Two samples' worth of the pooled variance steadies that of a small class.
            let (size, own) = (self.sizes[side], self.variances[side]);
            let variance =
                ((size - 1.0) * own + 2.0 * self.pooled_variance()) / (size + 1.0) + extra_variance;
            size.ln() - 0.5 * (variance.ln() + (score - self.means[side]).powi(2) / variance)
        };
        logistic(log_density(0) - log_density(1))
    }
}

/// A group, and the score by which each sample was judged without its own label.
#[derive(Clone)]
pub struct Division {
    pub group: Group,
    pub classes: Classes,
    pub scores: Vec<f64>,
}

impl Division {
    pub fn new(group: Group, scores: Vec<f64>) -> Self {
        Self {
            classes: Classes::of(&group, &scores),
            group,
            scores,
        }
    }

    /// Moves each sample to its likelier class, and scores again, until nothing changes.
    pub fn settle(
        mut group: Group,
        mut score: impl FnMut(&Group) -> Option<Vec<f64>>,
    ) -> Option<Self> {
        let (samples, mut seen) = (group.samples(), Vec::new());
        loop {
            let scores = score(&group)?;
            let division = Self::new(group, scores);
            if division.classes.means[0] <= division.classes.means[1] {
                return None;
            }
            group = Group::among(&samples, |_, i| division.probability(i) > 0.5)?;
            seen.push(division.group.clone());
            if seen.contains(&group) || seen.len() == MOST_ROUNDS {
                return Some(Self { group, ..division });
            }
        }
    }

    pub fn probability(&self, sample: usize) -> f64 {
        self.classes.probability(self.scores[sample], 0.0)
    }

    pub fn opposite(&self) -> Self {
        Self {
            group: self.group.opposite(),
            classes: self.classes.opposite(),
            scores: self.scores.iter().map(|score| -score).collect(),
        }
    }
}
