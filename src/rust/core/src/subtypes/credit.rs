//! Credits a group only with the sites that no other subtype explains.
//!
//! A group that overlaps a subtype differs at that subtype's sites too. So its z-score is the least
//! of those that it keeps when each other subtype in turn is allowed for. They are not allowed for
//! all at once, since subtypes that fill the cohort would leave nothing for the last of them.

use super::evidence::Tally;
use super::group::Group;
use super::whiten::{Whitened, Whitener};

/// Groups that are correlated beyond this are one.
const MOST_CORRELATION: f32 = 0.99;

/// A group's members against all other samples, and their z-scores at the pool's sites.
pub struct Contrast {
    /// They give a z-score from a whitened site.
    pub weights: Vec<f32>,
    pub z: Vec<f32>,
}

impl Contrast {
    pub fn new(group: &Group, whitener: &Whitener, whitened: &Whitened) -> Self {
        let mut weights = vec![0.0; whitener.precision.nrows()];
        group.members.iter().for_each(|&i| weights[i] = 1.0);
        let length = whitener.inner(&weights, &weights).max(f32::EPSILON).sqrt();
        weights.iter_mut().for_each(|weight| *weight /= length);
        Self {
            z: whitened.z_scores(&weights),
            weights,
        }
    }
}

pub struct Credit {
    scale: f32,
    /// For each rival, the correlation with it, and the scale of what it leaves.
    rivals: Vec<(f32, f32)>,
}

impl Credit {
    /// The first `typical` sites give the scales. `None` if the group is one of the `rivals`.
    pub fn new(
        own: &Contrast,
        rivals: &[&Contrast],
        whitener: &Whitener,
        typical: usize,
    ) -> Option<Self> {
        let scale = |z: &[f32]| Tally::of(z).chance_scale() as f32;
        let rival = |rival: &&Contrast| {
            let correlation = whitener.inner(&own.weights, &rival.weights);
            let length = (1.0 - correlation * correlation).sqrt();
            let left =
                (0..typical).map(|site| (own.z[site] - correlation * rival.z[site]) / length);
            (correlation.abs() < MOST_CORRELATION)
                .then(|| (correlation, length * scale(&left.collect::<Vec<_>>())))
        };
        Some(Self {
            scale: scale(&own.z[..typical]),
            rivals: rivals.iter().map(rival).collect::<Option<_>>()?,
        })
    }

    /// The credited z-scores, on the scale of chance, from the group's own and its rivals'.
    pub fn z_scores<'a>(&self, own: &[f32], rivals: impl Iterator<Item = &'a [f32]>) -> Vec<f32> {
        let mut credited: Vec<f32> = own.iter().map(|z| z / self.scale).collect();
        for (rival, (correlation, scale)) in rivals.zip(&self.rivals) {
            for ((z, own), rival) in credited.iter_mut().zip(own).zip(rival) {
                let left = (own - correlation * rival) / scale;
                *z = if *z > 0.0 {
                    left.max(0.0).min(*z)
                } else {
                    left.min(0.0).max(*z)
                };
            }
        }
        credited
    }
}
