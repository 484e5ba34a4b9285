//! The two null models of a Monte Carlo p-value.

use std::cell::Cell;

use rand::SeedableRng;

use super::correlation::{Correlation, Directions};
use super::dealer::Dealer;
use super::marginal::score_z;
use super::null_fit::NullFit;
use super::sampler::{Depth, Normal, SetSampler, Source};
use super::screen::Screen;
use super::shape::Shape;
use super::shifts::Rings;
use super::statistic::{Estimates, NO_FEATURES, Settings, Test};
use crate::numeric::simd::Padded;
use crate::numeric::triangle::Triangle;
use crate::resample::{self, Generator, NormalDraws, NullModel, PValue, Plan, Relabelling, Stream};

/// Tilts aim this far below the floor at most, on the log scale.
const BELOW_FLOOR: f64 = 9.0;
/// Draws from a longer set are too slow to be spent on steadying a large p-value.
const LONGEST_STEADIED: usize = 200;

/// The observed statistic of the set numbered `index`, and how hard to work on it.
pub struct Question {
    pub observed: f64,
    pub plan: Plan,
    pub index: usize,
}

impl Question {
    /// Draws z-scores from a normal distribution, as the paper does. The statistic takes them and
    /// a target.
    pub fn by_normal_draws<Statistic: FnMut(&[f64], f64) -> f64>(
        &self,
        correlation: &impl Correlation,
        new_statistic: impl Fn() -> Statistic + Sync,
    ) -> PValue {
        let (dimension, factor) = (correlation.size(), &normal_factor(correlation));
        let of_draws = || of_white_scores(factor, dimension, new_statistic());
        let null = NormalDraws { dimension };
        resample::p_value(&null, of_draws, self.observed, &self.plan, self.index)
    }

    /// Permutes the outcome. The statistic takes the residuals and the target.
    pub fn by_permutation<Statistic: FnMut(&[f64], f64) -> f64>(
        &self,
        fit: &NullFit,
        new_statistic: impl Fn() -> Statistic + Sync,
    ) -> PValue {
        let (null, new_statistic) = (relabelling(fit), || of_labels(fit, new_statistic()));
        resample::p_value(&null, new_statistic, self.observed, &self.plan, self.index)
    }
}

/// The question for the screened statistic of `z`, which has quicker answers.
pub struct Screened<'a> {
    screen: Screen,
    z: &'a [f64],
    pub question: Question,
}

impl<'a> Screened<'a> {
    /// The statistic names the random stream, so the set's place does not matter, and a fixed seed
    /// does not give all data sets the same draws.
    pub fn new(mut screen: Screen, z: &'a [f64], plan: &Plan) -> Self {
        let observed = screen.observed(z);
        let question = Question {
            observed,
            plan: Plan {
                single: plan.single && z.len() <= LONGEST_STEADIED,
                ..*plan
            },
            // The last digits differ between processors.
            index: ((observed as f32).to_bits() >> 6) as usize,
        };
        Self {
            screen,
            z,
            question,
        }
    }

    /// The same with the innovations brought from these `shapes` to a normal scale.
    pub fn with_shapes(mut self, shapes: &[Shape]) -> Self {
        self.screen.shapes = shapes.iter().map(|shape| shape.unless_mild()).collect();
        Self::new(self.screen, self.z, &self.question.plan)
    }

    pub fn by_normal_draws(&self, correlation: &impl Correlation) -> PValue {
        let (dimension, factor) = (self.z.len(), &normal_factor(correlation));
        let new_statistic = || {
            let mut screen = self.screen.clone();
            of_white_scores(factor, dimension, move |z, target| screen.gain(z, target))
        };
        let null = &NormalDraws { dimension };
        let source = |mut generator| {
            let mut white = null.new_draw();
            Source {
                plain: Box::new(move |z| {
                    null.redraw(&mut white, &mut generator);
                    correlate(factor, &white, z);
                }),
                tiltable: Box::new(move || {
                    let identity = || Triangle::from_fn(dimension, |j, k| f64::from(j == k));
                    Some(Box::new(Normal(factor.clone().unwrap_or_else(identity))))
                }),
            }
        };
        self.p_value(null, new_statistic, &source, false)
    }

    /// Permutes the outcome: by shifts as far as plain draws reach, and by tilted deals beyond.
    pub fn by_permutation(
        &self,
        features: &Directions,
        fit: &NullFit,
        rings: Option<&Rings>,
    ) -> PValue {
        let of_residuals = || {
            let mut screen = self.screen.clone();
            move |residuals: &[f64], target| screen.gain(&score_z(features, fit, residuals), target)
        };
        let Some(rings) = rings else {
            return self.question.by_permutation(fit, of_residuals);
        };
        let source = |generator| {
            let mut scores = rings.scores(features, generator);
            Source {
                plain: Box::new(move |z| z.copy_from_slice(scores.draw())),
                tiltable: Box::new(move || Some(Box::new(Dealer::new(features, fit)?))),
            }
        };
        let new_statistic = || of_labels(fit, of_residuals());
        self.p_value(&relabelling(fit), new_statistic, &source, true)
    }

    fn p_value<'b, Null: NullModel, Statistic: FnMut(&Null::Draw, f64) -> f64>(
        &self,
        null: &Null,
        new_statistic: impl Fn() -> Statistic + Sync,
        source: &dyn Fn(Generator) -> Source<'b>,
        source_is_quicker: bool,
    ) -> PValue {
        let Question { observed, plan, .. } = self.question;
        let within = |divergence| {
            let depth = Depth {
                divergence,
                was_reached: Cell::new(false),
            };
            let new_sampler = |target, mut generator| {
                let source = source(Generator::from_rng(&mut generator));
                SetSampler::new(
                    self.screen.clone(),
                    self.z,
                    target,
                    &depth,
                    source,
                    generator,
                )
            };
            let (effort, stream) = (
                plan.effort_for_sets(source_is_quicker),
                Stream::new(plan.seed, self.question.index),
            );
            let found = resample::quick_p_value(
                &resample::Tail::new(null, &new_statistic, observed),
                new_sampler,
                &effort,
                stream,
            );
            (found, depth.was_reached.get())
        };
        match within(BELOW_FLOOR - plan.min_p.ln()) {
            (bound, true) if !bound.at_floor => within(f64::INFINITY).0,
            (found, _) => found,
        }
    }
}

fn relabelling(fit: &NullFit) -> Relabelling<'_, u32> {
    let shuffle = fit.shuffle();
    Relabelling {
        labels: &shuffle.labels,
        strata: &shuffle.strata,
    }
}

fn of_labels(
    fit: &NullFit,
    mut statistic: impl FnMut(&[f64], f64) -> f64,
) -> impl FnMut(&Vec<u32>, f64) -> f64 {
    let mut residuals = Padded::zeros(fit.subjects);
    move |labels, target| {
        fit.permuted_residuals(labels, &mut residuals);
        statistic(&residuals, target)
    }
}

fn of_white_scores(
    factor: &Option<Triangle>,
    dimension: usize,
    mut statistic: impl FnMut(&[f64], f64) -> f64,
) -> impl FnMut(&Vec<f64>, f64) -> f64 {
    let mut z = vec![0.0; dimension];
    move |white, target| {
        correlate(factor, white, &mut z);
        statistic(&z, target)
    }
}

fn correlate(factor: &Option<Triangle>, white: &[f64], z: &mut [f64]) {
    match factor {
        Some(factor) => factor.multiply(white, z),
        None => z.copy_from_slice(white),
    }
}

/// A Cholesky factor whose products have variance 1, or `None` for the identity.
fn normal_factor(correlation: &impl Correlation) -> Option<Triangle> {
    let matrix = correlation.matrix()?;
    // The first ridge serves a singular matrix, and the last any with entries up to 1.
    let (mut factor, ridge) = std::iter::successors(Some(1e-9), |ridge| Some(4.0 * ridge))
        .take(25)
        .find_map(|ridge: f64| Some((matrix.cholesky(ridge)?, ridge)))
        .expect("a diagonally dominant matrix has a Cholesky factor");
    let scale = (1.0 + ridge).sqrt().recip();
    for j in 0..factor.size() {
        factor.row_mut(j).iter_mut().for_each(|x| *x *= scale);
    }
    Some(factor)
}

/// The statistic of a permutation that changes the estimates' covariance too.
pub fn statistic_afresh(
    estimates: &Estimates<impl Correlation>,
    settings: &Settings,
    target: f64,
) -> f64 {
    match Test::new(estimates, settings) {
        Ok(mut test) => test.statistic(&estimates.z, target),
        Err(NO_FEATURES) => 0.0,
        Err(_) => f64::INFINITY,
    }
}
