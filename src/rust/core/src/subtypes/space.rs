//! Some samples at the sites that vary most among them, where broad subtypes are sought.

use ndarray::Array2;

use super::group::{Division, Group};
use super::pool::{Pool, greatest};
use super::signature::{Signature, Term, change_and_variance, standardised};
use super::site::Site;
use super::whiten::{product, row};
use super::{Kind, Subtype};
use crate::numeric::scale::sum_of;
use crate::numeric::vectors::long_dot;
use crate::two_sample::project_off;

const VARIABLE_SITES: usize = 1000;
const SAMPLES_PER_COVARIATE: usize = 8;

pub struct Space<'a> {
    samples: &'a [usize],
    /// Each site's term, and its standardised values.
    sites: Vec<(Term, Vec<f64>)>,
    /// The inner product of each two samples.
    pub products: Array2<f32>,
    all_samples: usize,
}

impl<'a> Space<'a> {
    pub fn new(pool: &Pool, samples: &'a [usize]) -> Self {
        let spreads = pool.sites.iter().map(|site| site.spread);
        let unit = spreads.fold(0.0, f64::max);
        let term = |site: &Site| Term::new(site, site.limits, unit, samples);
        let variation = |index: usize| {
            let (site, term) = (&pool.sites[index], term(&pool.sites[index]));
            let values = samples.iter().map(|&i| term.standardise(site.values[i]));
            values.filter(|x| !x.is_nan()).map(|x| x * x).sum()
        };
        let chosen = greatest(pool.sites.len(), VARIABLE_SITES, variation);
        let sites: Vec<&Site> = chosen.into_iter().map(|index| &pool.sites[index]).collect();
        let terms: Vec<Term> = sites.iter().map(|site| term(site)).collect();
        let rows = standardised(&terms, &sites, samples);
        let covariates = pool.reading.covariates_among(samples);
        // Many covariates among few samples would take up the subtypes here as well. What they left
        // is then diffuse, and the evidence for a split is still weighed without it.
        let are_few = SAMPLES_PER_COVARIATE * covariates.rank() <= samples.len();
        let adjusted = |(site, term)| {
            let mut values: Vec<f64> = rows.iter().map(|row: &Vec<f64>| row[site]).collect();
            project_off(&mut values, covariates.directions().filter(|_| are_few));
            (term, values)
        };
        let sites: Vec<_> = terms.into_iter().enumerate().map(adjusted).collect();
        let shape = (samples.len(), sites.len());
        let values = Array2::from_shape_fn(shape, |(i, site)| sites[site].1[i] as f32);
        let products = product(&values, &values.t().to_owned());
        Self {
            samples,
            sites,
            products,
            all_samples: pool.reading.samples,
        }
    }

    /// 0 for a member and 1 for another, for each of the samples.
    fn sides(&self, group: &Group) -> Vec<usize> {
        let side = |&sample: &usize| usize::from(!group.has(sample));
        self.samples.iter().map(side).collect()
    }

    /// Each sample's place on the line between the two centroids, which are found without it.
    pub fn centroid_scores(&self, group: &Group) -> Vec<f64> {
        let (sides, mut scores) = (self.sides(group), vec![f64::NAN; self.all_samples]);
        for (position, &sample) in self.samples.iter().enumerate() {
            let (mut sums, mut sizes) = ([0.0; 2], [group.members.len(), group.others.len()]);
            let products = row(&self.products, position);
            for (&side, &product) in sides.iter().zip(products) {
                sums[side] += f64::from(product);
            }
            sums[sides[position]] -= f64::from(products[position]);
            sizes[sides[position]] -= 1;
            scores[sample] = sums[0] / sizes[0] as f64 - sums[1] / sizes[1] as f64;
        }
        scores
    }

    /// As those, but with each site's [`weight`]. The few sites that tell a group apart are then not
    /// drowned by a gradient that moves many.
    pub fn scores(&self, group: &Group) -> Vec<f64> {
        let count = self.samples.len();
        let is_member: Vec<f64> = self
            .sides(group)
            .iter()
            .map(|&side| 1.0 - side as f64)
            .collect();
        // For each sample, one over the size of either side without it.
        let (members, others) = (group.members.len() as f64, group.others.len() as f64);
        let inside: Vec<f64> = is_member.iter().map(|m| (members - m).recip()).collect();
        let outside: Vec<f64> = is_member
            .iter()
            .map(|m| (others - 1.0 + m).recip())
            .collect();
        let (mut sums, mut distances) = (vec![0.0; count], vec![0.0; count]);
        let leverage = count as f64 / (count - 1) as f64;
        for (_, values) in &self.sites {
            let (total, squares) = (sum_of(values, |x| x), long_dot(values, values));
            let of_members = long_dot(values, &is_member);
            for (i, &x) in values[..count].iter().enumerate() {
                let own = x * is_member[i];
                let change =
                    (of_members - own) * inside[i] - (total - of_members - x + own) * outside[i];
                let weight = weight(change, inside[i] + outside[i], squares - leverage * x * x);
                sums[i] += weight * x;
                distances[i] += weight * change;
            }
        }
        let mut scores = vec![f64::NAN; self.all_samples];
        for (i, &sample) in self.samples.iter().enumerate() {
            scores[sample] = sums[i] / distances[i].max(f64::MIN_POSITIVE);
        }
        scores
    }

    /// For a `division` by [`scores`](Self::scores).
    pub fn subtype(&self, division: Division, parent: Option<usize>) -> Subtype {
        let (sides, error) = (self.sides(&division.group), division.group.standard_error());
        let (mut terms, mut explained) = (Vec::new(), 0.0);
        for (term, values) in self.sites.iter().filter(|site| site.0.centre.is_finite()) {
            let mut by_side = [Vec::new(), Vec::new()];
            (sides.iter().zip(values)).for_each(|(&side, &x)| by_side[side].push(x));
            let moments = change_and_variance(&by_side);
            explained += (moments.0 / error).powi(2);
            terms.push((
                term,
                weight(moments.0, error * error, long_dot(values, values)),
                moments,
            ));
        }
        let distance: f64 = terms
            .iter()
            .map(|(_, weight, (change, _))| weight * change)
            .sum();
        let scaled = terms
            .iter()
            .map(|&(term, weight, moments)| term.weighted(weight / distance, moments));
        let signature = Signature {
            terms: scaled.collect(),
            classes: division.classes,
        };
        Subtype {
            kind: Kind::Broad,
            parent,
            division,
            signature,
            explained,
        }
    }
}

/// A site's difference of means, times the square of the share that it explains of the site's sum
/// of `squares`. `error` is the difference's variance, for values of variance 1.
#[inline]
fn weight(change: f64, error: f64, squares: f64) -> f64 {
    let share = (change * change / (error * squares + f64::MIN_POSITIVE).abs()).min(1.0);
    change * share * share
}
