//! The last pass: each subtype's evidence and sites, in all of the data.

use ndarray::Array2;

use super::climb::Terrain;
use super::credit::{Contrast, Credit};
use super::evidence::{Tally, hurdle};
use super::site::{Reading, Site, score_matrix};
use super::whiten::{Whitener, product, row, stacked};
use super::{FEWEST_MEMBERS, FEWEST_SITES, Kind, Subtype};

/// No smaller z-score can be significant.
const LEAST_Z: f32 = 1.8;

/// A site at which a subtype's members differ from the samples that they are compared with.
#[derive(Clone, Copy)]
pub struct Change {
    pub site: u32,
    pub z: f32,
    pub mean_members: f64,
    pub mean_others: f64,
}

/// What the sites so far say of one subtype.
pub struct Findings {
    /// Of the z-scores that choose its sites.
    tally: Tally,
    /// Of the plain z-scores. Their scale is known and not estimated, so they bound the chance of
    /// a false subtype.
    plain: Tally,
    changes: Vec<Change>,
}

/// The same from a run of sites.
pub struct Run {
    z: Vec<f32>,
    plain: Vec<f32>,
    changes: Vec<Change>,
}

/// Each matrix has a row of weights for each subtype.
pub struct Scan {
    /// For the members against the samples that they divide, and for the mean of all those.
    differences: Array2<f32>,
    means: Array2<f32>,
    /// For z-scores from whitened sites.
    contrasts: Array2<f32>,
    /// A focal subtype's, against its rivals.
    credits: Vec<Option<Credit>>,
    pub findings: Vec<Findings>,
}

impl Scan {
    pub fn new(subtypes: &[Subtype], terrain: &Terrain, reading: &Reading) -> Self {
        let (samples, count) = (terrain.whitened.0.nrows(), subtypes.len());
        let contrasts: Vec<Contrast> = subtypes
            .iter()
            .map(|own| terrain.contrast(own.group()))
            .collect();
        let credit = |index: usize| {
            let rivals: Vec<_> = rivals(index, subtypes).map(|i| &contrasts[i]).collect();
            (subtypes[index].kind == Kind::Focal).then(|| {
                Credit::new(
                    &contrasts[index],
                    &rivals,
                    terrain.whitener,
                    terrain.typical,
                )
            })?
        };
        let mean = |index: usize| {
            let (mut weights, group) = (vec![0.0; samples], subtypes[index].group());
            group
                .samples()
                .iter()
                .for_each(|&i| weights[i] = 1.0 / group.size() as f32);
            weights
        };
        let matrix = |row: &dyn Fn(usize) -> Vec<f32>| {
            stacked(&(0..count).map(row).collect::<Vec<_>>(), samples)
        };
        let none = |_| Findings {
            tally: Tally::of(&[]),
            plain: Tally::of(&[]),
            changes: Vec::new(),
        };
        Self {
            differences: matrix(&|index| reading.contrast(subtypes[index].group())),
            means: matrix(&mean),
            contrasts: matrix(&|index| contrasts[index].weights.clone()),
            credits: (0..count).map(credit).collect(),
            findings: (0..count).map(none).collect(),
        }
    }

    /// What the `sites` say of each subtype.
    pub fn read(
        &self,
        sites: &[Site],
        subtypes: &[Subtype],
        whitener: &Whitener,
        min_diff: f64,
    ) -> Vec<Run> {
        let scores = score_matrix(sites, self.contrasts.ncols());
        let has_focal = self.credits.iter().any(Option::is_some);
        let whitened =
            has_focal.then(|| product(&self.contrasts, &whitener.whiten(&scores).reversed_axes()));
        let scores = scores.reversed_axes();
        let [differences, means] =
            [&self.differences, &self.means].map(|weights| product(weights, &scores));
        let squares = product(&self.means, &scores.mapv(|x| x * x));
        let read = |(index, subtype): (usize, &Subtype)| {
            let size = subtype.group().size() as f32;
            let plain = |site: usize| {
                let variance = squares[[index, site]] - means[[index, site]].powi(2);
                differences[[index, site]] / (variance * size / (size - 1.0)).max(1e-4).sqrt()
            };
            let plain: Vec<f32> = (0..sites.len()).map(plain).collect();
            let z = match (&self.credits[index], &whitened) {
                (Some(credit), Some(z)) => {
                    credit.z_scores(row(z, index), rivals(index, subtypes).map(|i| row(z, i)))
                }
                _ if subtype.kind == Kind::Broad => plain.clone(),
                _ => Vec::new(),
            };
            let notable = sites.iter().zip(&z).filter(|(_, z)| z.abs() >= LEAST_Z);
            let changes = notable
                .filter_map(|(site, &z)| Change::at(site, z, subtype, min_diff))
                .collect();
            Run { z, plain, changes }
        };
        subtypes.iter().enumerate().map(read).collect()
    }
}

fn rivals(index: usize, subtypes: &[Subtype]) -> impl Iterator<Item = usize> {
    (0..subtypes.len())
        .filter(move |&other| other != index && !subtypes[other].blurs(subtypes[index].group()))
}

impl Change {
    /// `None` unless the values bear out the ranks' `z`.
    fn at(site: &Site, z: f32, subtype: &Subtype, min_diff: f64) -> Option<Self> {
        let group = subtype.group();
        let present = group.members.iter().filter(|&&i| !site.values[i].is_nan());
        let (mean_members, mean_others) =
            (site.mean_of(&group.members), site.mean_of(&group.others));
        let size = (mean_members - mean_others) * f64::from(z.signum());
        (size > 0.0 && size >= min_diff && present.count() >= FEWEST_MEMBERS).then_some(Self {
            site: site.index as u32,
            z,
            mean_members,
            mean_others,
        })
    }
}

impl Findings {
    pub fn add(&mut self, run: Run) {
        self.tally.add(&run.z);
        self.plain.add(&run.plain);
        self.changes.extend(run.changes);
    }

    /// The log Bayes factor and the significant changes, if they make a subtype.
    pub fn verdict(mut self, subtype: &Subtype) -> Option<(f64, Vec<Change>)> {
        let (members, samples) = (subtype.group().members.len(), subtype.group().size());
        let [own, plain] = [&self.tally, &self.plain].map(|tally| tally.log_factor(1.0, samples));
        let threshold = self.tally.threshold(1.0, samples);
        self.changes.retain(|change| change.z.abs() >= threshold);
        (own.min(plain) > hurdle(members, samples) && self.changes.len() >= FEWEST_SITES)
            .then_some((own, self.changes))
    }
}
