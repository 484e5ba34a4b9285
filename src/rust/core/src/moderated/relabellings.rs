//! Other ways to label the samples within their strata, sixteen side by side.
//!
//! With covariates, a label takes along what the covariates leave of it (Smith's method; Winkler
//! and others 2014, NeuroImage 92, 381-397). Every contrast is then as uneven as the real one.

use rand::seq::SliceRandom;
use statrs::function::factorial::binomial;

use super::model::Model;
use crate::numeric::single::{LANES, Row};
use crate::resample::{Generator, Stream};
use crate::two_sample::Design;

/// All relabellings are listed if there are no more than this; otherwise so many are drawn.
const MOST_LISTED: usize = 2048;
/// A site takes enough batches for the study to have about so many draws, within these limits.
/// The least gives 32 draws a site, and so resolves Bonferroni's threshold.
const WANTED_DRAWS: usize = 4_000_000;
const BATCHES_PER_SITE: [usize; 2] = [2, 16];

/// One row for each sample and one lane for each relabelling. Unused lanes are 0.
pub struct Batch {
    pub labels: Vec<Row>,
    pub contrasts: Vec<Row>,
}

pub struct Relabellings {
    /// The real labels, in every lane.
    pub observed: Batch,
    others: Vec<Batch>,
    per_site: usize,
}

impl Relabellings {
    pub fn new(design: &Design, sites: usize) -> Self {
        let generator = &mut Stream::new(0, 0).generator();
        let is_real = |labels: &Vec<bool>| {
            let agree = labels.iter().zip(&design.is_case).filter(|(a, b)| a == b);
            agree.count() % labels.len() == 0
        };
        let mut listed = if count_relabellings(design) <= MOST_LISTED as f64 {
            list_all(design)
        } else {
            (0..MOST_LISTED).map(|_| draw(design, generator)).collect()
        };
        listed.retain(|labels| !is_real(labels));
        listed.shuffle(generator);

        let mut model = Model::default();
        model.set_weights(&vec![1.0; design.samples()], design);
        let batch = |lanes| Batch::new(lanes, &model.contrast, design, generator);
        let observed = Batch {
            labels: design.is_case.iter().map(|&x| [x.into(); LANES]).collect(),
            contrasts: model.contrast.iter().map(|&x| [x as f32; LANES]).collect(),
        };
        let others: Vec<_> = listed.chunks(LANES).map(batch).collect();
        let [fewest, most] = BATCHES_PER_SITE;
        let per_site = (WANTED_DRAWS / LANES / sites.max(1)).clamp(fewest, most);
        Self {
            observed,
            per_site: per_site.min(others.len()),
            others,
        }
    }

    pub fn all(&self) -> &[Batch] {
        &self.others
    }

    /// Empties one lane, counted through all batches.
    pub fn leave_out(&mut self, number: usize) {
        let contrasts = &mut self.others[number / LANES].contrasts;
        contrasts
            .iter_mut()
            .for_each(|row| row[number % LANES] = 0.0);
    }

    /// A site's batches. Sites take different ones, so that no one relabelling sways the pool.
    pub fn for_site(&self, hash: u64) -> impl Iterator<Item = &Batch> {
        let first = hash % self.others.len().max(1) as u64;
        (self.others.iter().cycle().skip(first as usize)).take(self.per_site)
    }
}

impl Batch {
    fn new(lanes: &[Vec<bool>], real: &[f64], design: &Design, generator: &mut Generator) -> Self {
        let mut labels = vec![[0.0; LANES]; design.samples()];
        let mut contrasts = labels.clone();
        for (lane, is_case) in lanes.iter().enumerate() {
            for stratum in &design.strata {
                let mut groups = [Vec::new(), Vec::new()];
                for sample in stratum.clone() {
                    groups[usize::from(design.is_case[sample])].push(real[sample] as f32);
                }
                groups.iter_mut().for_each(|group| group.shuffle(generator));
                for sample in stratum.clone() {
                    let group = &mut groups[usize::from(is_case[sample])];
                    labels[sample][lane] = is_case[sample].into();
                    contrasts[sample][lane] = group.pop().expect("groups keep their sizes");
                }
            }
        }
        Self { labels, contrasts }
    }
}

fn cases_among(labels: &[bool]) -> usize {
    labels.iter().filter(|&&is_case| is_case).count()
}

/// Whether swapping the groups is a relabelling too. It gives the same statistic.
fn has_mirror_images(design: &Design) -> bool {
    (design.strata.iter()).all(|s| 2 * cases_among(&design.is_case[s.clone()]) == s.len())
}

/// The number of different comparisons that the samples allow, the real one included.
pub fn count_relabellings(design: &Design) -> f64 {
    let of_stratum = |labels: &[bool]| binomial(labels.len() as u64, cases_among(labels) as u64);
    let all: f64 = (design.strata.iter())
        .map(|stratum| of_stratum(&design.is_case[stratum.clone()]))
        .product();
    all / if has_mirror_images(design) { 2.0 } else { 1.0 }
}

fn draw(design: &Design, generator: &mut Generator) -> Vec<bool> {
    let mut labels = design.is_case.clone();
    for stratum in &design.strata {
        labels[stratum.clone()].shuffle(generator);
    }
    labels
}

/// Each relabelling, or one of each pair of mirror images.
fn list_all(design: &Design) -> Vec<Vec<bool>> {
    let mut labels = design.is_case.clone();
    for stratum in &design.strata {
        labels[stratum.clone()].sort_unstable();
    }
    let mut listed = vec![labels.clone()];
    while (design.strata.iter()).any(|stratum| advance(&mut labels[stratum.clone()])) {
        listed.push(labels.clone());
    }
    if has_mirror_images(design) {
        listed.retain(|labels| !labels[0]);
    }
    listed
}

/// Steps to the next arrangement in lexical order. After the last, starts again and returns false.
fn advance(labels: &mut [bool]) -> bool {
    let rise = labels.windows(2).rposition(|pair| pair == [false, true]);
    if let Some(at) = rise {
        labels.swap(at, at + 1);
    }
    labels[rise.map_or(0, |at| at + 1)..].sort_unstable();
    rise.is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_every_comparison_once() {
        let designs: [(&str, &[usize], usize); 4] = [
            ("000111", &[6], 10),
            ("0001111", &[7], 35),
            ("01010101", &[2, 2, 2, 2], 8),
            ("0011001", &[4, 3], 18),
        ];
        for (labels, strata, count) in designs {
            let is_case = labels.chars().map(|label| label == '1').collect();
            let design = Design::new(is_case, strata, &[]).unwrap();
            let mut listed = list_all(&design);
            listed.sort();
            listed.dedup();
            assert_eq!(
                (listed.len(), count_relabellings(&design)),
                (count, count as f64)
            );
        }
    }
}
