//! The sites and weights by which a sample is judged to belong to a subtype.

use super::group::{Classes, Division, Group};
use super::site::{Site, mean_present};
use crate::numeric::triangle::Triangle;
use crate::numeric::vectors::{add_multiple, long_dot};

/// The ridges that are tried, in variances within the classes.
const RIDGES: [f64; 3] = [0.1, 1.0, 10.0];
/// How far beyond the two classes' medians a value can count, in their standard deviations.
const REACH: f64 = 1.5;
/// Gaps can raise the weight of a sample's other values by at most this.
const MOST_STRETCH: f64 = 4.0;

/// One site's part of the score is `weight * (value - centre) / unit`, for a value within limits.
#[derive(Clone, Copy)]
pub struct Term {
    pub site: usize,
    pub low: f64,
    pub high: f64,
    pub centre: f64,
    /// The standard deviation within the classes, or any unit that all terms share.
    pub unit: f64,
    pub weight: f64,
    /// Its part of the distance between the classes.
    pub importance: f64,
    /// Its part of the score's variance, were the sites independent.
    pub noise: f64,
}

#[derive(Clone)]
pub struct Signature {
    pub terms: Vec<Term>,
    pub classes: Classes,
}

impl Term {
    /// With no weight yet, and centred among the `samples`.
    pub fn new(site: &Site, (low, high): (f64, f64), unit: f64, samples: &[usize]) -> Self {
        let centre = mean_present(samples.iter().map(|&i| site.values[i].clamp(low, high)));
        Self {
            site: site.index,
            low,
            high,
            centre,
            unit,
            weight: 0.0,
            importance: 0.0,
            noise: 0.0,
        }
    }

    /// NaN for a missing value.
    pub fn standardise(&self, value: f64) -> f64 {
        (value.clamp(self.low, self.high) - self.centre) / self.unit
    }

    pub fn weighted(self, weight: f64, (change, variance): (f64, f64)) -> Self {
        Self {
            weight,
            importance: (weight * change).abs(),
            noise: weight * weight * variance,
            ..self
        }
    }
}

impl Signature {
    /// A new sample's probability of being a member, from a value for each term, and the share of
    /// the signature that it has. Gaps make it less certain.
    pub fn judge(&self, values: impl Iterator<Item = f64>) -> (f64, f64) {
        let (mut score, mut present) = (0.0, 0.0);
        for (term, value) in self.terms.iter().zip(values).filter(|(_, x)| !x.is_nan()) {
            score += term.weight * term.standardise(value);
            present += term.importance;
        }
        if present == 0.0 {
            return (f64::NAN, 0.0);
        }
        let share = present / self.terms.iter().map(|term| term.importance).sum::<f64>();
        let noise: f64 = self.terms.iter().map(|term| term.noise).sum();
        (
            self.classes
                .probability(score / share, noise * (1.0 / share - 1.0).max(0.0)),
            share,
        )
    }

    pub fn opposite(&self) -> Self {
        let negated = |term: &Term| Term {
            weight: -term.weight,
            ..*term
        };
        Self {
            terms: self.terms.iter().map(negated).collect(),
            classes: self.classes.opposite(),
        }
    }
}

/// The first side's mean less the second's, and the variance about those means.
pub fn change_and_variance(sides: &[Vec<f64>; 2]) -> (f64, f64) {
    let means = [0, 1].map(|side| mean_present(sides[side].iter().copied()));
    let squares = |side: usize| sides[side].iter().map(move |x| (x - means[side]).powi(2));
    (
        means[0] - means[1],
        mean_present(squares(0).chain(squares(1))),
    )
}

/// The terms' standardised values, a row for each of the `samples`. A gap is 0, and the sample's
/// other values make up for it, so that samples with many gaps are not drawn to the middle.
pub fn standardised(terms: &[Term], sites: &[&Site], samples: &[usize]) -> Vec<Vec<f64>> {
    let mut rows = vec![Vec::with_capacity(terms.len()); samples.len()];
    for (term, site) in terms.iter().zip(sites) {
        (rows.iter_mut().zip(samples))
            .for_each(|(row, &i)| row.push(term.standardise(site.values[i])));
    }
    for row in &mut rows {
        let present = row.iter().filter(|x| !x.is_nan()).count();
        let stretch = (terms.len() as f64 / present as f64).min(MOST_STRETCH);
        row.iter_mut()
            .for_each(|x| *x = if x.is_nan() { 0.0 } else { *x * stretch });
    }
    rows
}

/// Fisher's discriminant on the `sites`, as a ridge regression of the labels. It cancels the noise
/// that the sites share. Gives the terms, and each sample's score from a fit without it.
pub fn discriminate(sites: &[&Site], group: &Group, all: usize) -> Option<(Vec<Term>, Vec<f64>)> {
    let samples = group.samples();
    let (mut terms, mut used, mut moments) = (Vec::new(), Vec::new(), Vec::new());
    for &site in sites {
        let Some(limits) = limits(site, group) else {
            continue;
        };
        let term = Term::new(site, limits, limits.1 - limits.0, &samples);
        let side = |side: &Vec<usize>| {
            side.iter()
                .map(|&i| term.standardise(site.values[i]))
                .collect()
        };
        let (change, variance) = change_and_variance(&[side(&group.members), side(&group.others)]);
        let sd = variance.sqrt().max(0.05);
        terms.push(Term {
            unit: term.unit * sd,
            ..term
        });
        moments.push((change / sd, variance / (sd * sd)));
        used.push(site);
    }
    let rows = standardised(&terms, &used, &samples);
    let (count, share) = (
        samples.len() as f64,
        group.members.len() as f64 / samples.len() as f64,
    );
    let labels: Vec<f64> = samples
        .iter()
        .map(|&i| f64::from(group.has(i)) - share)
        .collect();
    let (mut squares, mut products) = (
        Triangle::from_fn(terms.len(), |_, _| 0.0),
        vec![0.0; terms.len()],
    );
    for (row, &label) in rows.iter().zip(&labels) {
        (0..row.len()).for_each(|j| add_multiple(squares.row_mut(j), row[j], row));
        add_multiple(&mut products, label, row);
    }
    let fit = |ridge: f64| {
        let factor = squares.cholesky(ridge * count)?;
        let (mut weights, mut scores) = (products.clone(), vec![f64::NAN; all]);
        factor.solve(&mut weights);
        for ((row, label), &sample) in rows.iter().zip(&labels).zip(&samples) {
            let mut solved = row.clone();
            factor.forward(&mut solved);
            let leverage = long_dot(&solved, &solved);
            scores[sample] = (long_dot(row, &weights) - leverage * label) / (1.0 - leverage);
        }
        let division = Division::new(group.clone(), scores);
        let separation = division.classes.separation();
        separation
            .is_finite()
            .then_some((separation, weights, division.scores))
    };
    let (_, weights, scores) = RIDGES
        .into_iter()
        .filter_map(fit)
        .max_by(|a, b| a.0.total_cmp(&b.0))?;
    let weighted = |((term, weight), moments): ((Term, f64), _)| term.weighted(weight, moments);
    Some((
        terms
            .into_iter()
            .zip(weights)
            .zip(moments)
            .map(weighted)
            .collect(),
        scores,
    ))
}

/// Limits just beyond the two classes, so that a sample far out at one site counts as one member's
/// worth. `None` if the site does not tell the classes apart.
fn limits(site: &Site, group: &Group) -> Option<(f64, f64)> {
    let sides = [&group.members, &group.others].map(|side| -> Vec<f64> {
        side.iter()
            .map(|&i| site.values[i])
            .filter(|x| !x.is_nan())
            .collect()
    });
    let medians = [median(sides[0].clone())?, median(sides[1].clone())?];
    let deviations = |side: usize| sides[side].iter().map(move |x| (x - medians[side]).abs());
    let reach = REACH * 1.4826 * median(deviations(0).chain(deviations(1)).collect())?;
    let (low, high) = (
        medians[0].min(medians[1]) - reach,
        medians[0].max(medians[1]) + reach,
    );
    (high > low).then_some((low, high))
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    let is_even = values.len() % 2 == 0;
    let (_, &mut lower, above) = values.select_nth_unstable_by(middle, f64::total_cmp);
    let upper = if is_even {
        above.iter().copied().fold(f64::INFINITY, f64::min)
    } else {
        lower
    };
    Some(0.5 * lower + 0.5 * upper)
}
