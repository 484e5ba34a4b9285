//! The adjustment against the identities that define it. R's tests have a plain version of it all.

use rand::Rng;
use rand_distr::StandardNormal;

use super::*;
use crate::resample::{Generator, Stream};

const SAMPLES: usize = 60;

/// A study whose two covariates go with the group.
struct Study {
    is_case: Vec<bool>,
    age: Vec<f64>,
    sex: Vec<f64>,
    generator: Generator,
}

impl Study {
    fn new() -> Self {
        let mut generator = Stream::new(5, 0).generator();
        let is_case: Vec<bool> = (0..SAMPLES).map(|i| i >= 24).collect();
        let age = |&g: &bool| f64::from(g) + generator.sample::<f64, _>(StandardNormal);
        Self {
            age: is_case.iter().map(age).collect(),
            sex: (0..SAMPLES)
                .map(|i| f64::from((i % 4 == 0) != is_case[i]))
                .collect(),
            is_case,
            generator,
        }
    }

    fn design(&self, covariates: &[f64], takes_ranks: bool) -> Design {
        let how = Adjustment {
            is_joint: true,
            takes_ranks,
        };
        (Design::new(self.is_case.clone(), &[SAMPLES], covariates).unwrap()).with_adjustment(how)
    }

    fn usual(&self, takes_ranks: bool) -> Design {
        self.design(&[&self.age[..], &self.sex].concat(), takes_ranks)
    }

    /// `value` is given a sample's sex, normal noise and a uniform number.
    fn row(&mut self, value: impl Fn(f64, f64, f64) -> f64) -> Vec<f64> {
        let generator = &mut self.generator;
        let draw = |&sex: &f64| value(sex, generator.sample(StandardNormal), generator.random());
        self.sex.iter().map(draw).collect()
    }
}

fn silenced(sex: f64, noise: f64, chance: f64) -> f64 {
    0.02 * noise + f64::from(chance < 0.1 + 0.5 * sex)
}

/// The values' correlation with the labels, as a z-score.
fn z_score(values: &[f64], is_case: &[bool]) -> f64 {
    let (mean, sd) = mean_and_sd(values);
    let cases = values.iter().zip(is_case).filter(|(_, is_case)| **is_case);
    cases.map(|(x, _)| (x - mean) / sd).sum::<f64>() / (24.0 * 36.0 / 60.0f64).sqrt()
}

#[test]
fn the_rule_tells_humps_from_modes_floors_and_changing_spreads() {
    let mut study = Study::new();
    let design = study.usual(true);
    let mut awkward = |value: &dyn Fn(f64, f64, f64) -> f64| {
        (0..200)
            .filter(|_| Site::of(&study.row(value), &design).is_awkward())
            .count()
    };
    assert!(awkward(&|sex, noise, _| noise + sex) <= 4);
    // At about 6% of sites this skewed, chance makes the spread seem to follow the covariates.
    assert!(awkward(&|_, noise, _| 1.0 / (1.0 + (4.0 - noise).exp())) <= 24);
    assert_eq!(awkward(&silenced), 200);
    assert_eq!(awkward(&|_, noise, _| noise.max(0.0)), 200);
    assert!(awkward(&|sex, noise, _| noise * (1.0 + 9.0 * sex)) >= 180);
}

#[test]
fn awkward_sites_show_no_more_shift_or_spread_than_chance_would() {
    let mut study = Study::new();
    let design = study.usual(true);
    let (mut shifts, mut spreads) = (0.0, 0.0);
    for _ in 0..1000 {
        let site = Site::of(&study.row(silenced), &design);
        let squares: Vec<f64> = site.values().iter().map(|x| x * x).collect();
        shifts += z_score(site.values(), &site.is_case).powi(2) / 1000.0;
        spreads += z_score(&squares, &site.is_case).powi(2) / 1000.0;
    }
    assert!(
        (0.7..1.15).contains(&shifts) && (0.5..1.15).contains(&spreads),
        "{shifts} {spreads}"
    );
}

#[test]
fn at_a_floor_the_evidence_on_spread_does_not_echo_the_shift() {
    let mut study = Study::new();
    let (design, mut product) = (study.usual(false), 0.0);
    for _ in 0..2000 {
        let site = Site::of(&study.row(|_, noise, _| noise.max(0.3)), &design);
        let [controls, cases] = site
            .by_group(site.values())
            .map(|group| mean_and_sd(&group).1);
        let spread = (cases / controls).ln() * (2.0 * 24.0 * 36.0 / 60.0f64).sqrt();
        product += spread * z_score(site.values(), &site.is_case) / 2000.0;
    }
    assert!(product.abs() < 0.15, "{product}");
}

#[test]
fn the_coding_of_the_covariates_changes_nothing() {
    let mut study = Study::new();
    let mixed = |a: f64, b: f64| -> Vec<f64> {
        (study.age.iter().zip(&study.sex))
            .map(|(age, sex)| a * age + b * sex - 7.0)
            .collect()
    };
    let recoded = [mixed(0.0, -3.0), mixed(12.0, 5.0), mixed(1.0, 1.0)].concat();
    for takes_ranks in [false, true] {
        let designs = [
            study.usual(takes_ranks),
            study.design(&recoded, takes_ranks),
        ];
        for step in [1e-9, 0.01, 0.3, 2.0] {
            let rounded = |x: f64| (x / step).round() * step;
            let mut rows = [
                study.row(|s, e, _| rounded(s + e)),
                study.row(|s, e, u| rounded(3.0 * silenced(s, e, u))),
            ];
            rows[0][7] = f64::NAN;
            for row in rows {
                let [first, second] = designs.each_ref().map(|design| Site::of(&row, design));
                let mut pairs = first.values().iter().zip(second.values());
                assert!(pairs.all(|(a, b)| (a - b).abs() < 1e-9), "{step}");
            }
        }
    }
}

#[test]
fn a_multiple_of_the_covariates_is_all_that_an_ordinary_site_loses() {
    let mut study = Study::new();
    let (design, row) = (study.usual(false), study.row(|_, noise, _| noise));
    let moved: Vec<f64> = row
        .iter()
        .zip(&study.age)
        .map(|(x, age)| x + 0.4 * age)
        .collect();
    let [first, second] = [&row, &moved].map(|row| Site::of(row, &design));
    assert!(!first.is_awkward() && !second.is_awkward());
    assert!((first.values().iter().zip(second.values())).all(|(a, b)| (a - b).abs() < 1e-12));
    assert!((first.summary.effect.mean_diff - second.summary.effect.mean_diff).abs() < 1e-12);
}
