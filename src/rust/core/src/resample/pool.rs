//! The average of several sites' null laws: a random site, and a random labelling of it.

use rand::Rng;
use statrs::distribution::{ContinuousCDF, Normal};

use super::urn::{Selection, Urn};
use super::{Generator, NullModel};

/// The share of moves that try another site. Without them, the deep levels of splitting would
/// rest on the few sites that happened to survive.
const CHANGE_OF_SITE: f64 = 0.125;
/// A move keeps the [`guide`] within a band this wide, and so can make this many times the swaps.
const BAND: f64 = 10.0;
const GUIDED_SWAPS: f64 = 8.0;
/// Among many samples nearly every swap is allowed, and so many of them already carry any statistic
/// across the band: this number, and this share of the smaller group.
const ENOUGH_SWAPS: (f64, f64) = (800.0, 0.1);
/// Keeps the guide from changing faster than any test's statistic where a group hardly varies.
const LEAST_VARIANCE: f64 = 0.05;

/// One urn for each site. With the samples in order of their values, a labelling that is extreme
/// at one site is so at most others.
pub struct Pool(pub Vec<Urn<2>>);

pub struct PoolDraw {
    pub site: usize,
    pub selection: Selection<2>,
}

impl Clone for PoolDraw {
    fn clone(&self) -> Self {
        Self {
            site: self.site,
            selection: self.selection.clone(),
        }
    }

    fn clone_from(&mut self, source: &Self) {
        self.site = source.site;
        self.selection.clone_from(&source.selection);
    }
}

impl Pool {
    /// A site's urn, as [`Urn::new`] takes it. Its scores are normal scores and their squares.
    pub fn urn(strata: &[(usize, usize)], is_tied: impl Fn(usize) -> bool) -> Urn<2> {
        let scores = strata.iter().flat_map(|&(size, _)| {
            (0..size)
                .map(move |rank| Normal::standard().inverse_cdf((rank as f64 + 0.5) / size as f64))
        });
        Urn::new(
            scores.map(|z| [z, z * z]).collect(),
            strata.iter().copied(),
            is_tied,
        )
    }
}

/// A cheap stand-in for any statistic of a site without strata: the normal likelihood ratio for
/// mean and variance, up to a constant. Far out, a few random swaps would undo an extreme
/// labelling, but many that keep this do not. A poor guide costs only precision.
fn guide(urn: &Urn<2>) -> Option<impl Fn([f64; 2]) -> f64> {
    let mut strata = urn.strata();
    let (scores, cases) = strata.next().filter(|_| strata.next().is_none())?;
    let total_squares: f64 = scores.iter().map(|score| score[1]).sum();
    let term = |count: usize, sum: f64, squares: f64| {
        let count = count as f64;
        -count * (squares / count - (sum / count).powi(2) + LEAST_VARIANCE).ln()
    };
    let controls = scores.len() - cases;
    Some(move |[sum, squares]: [f64; 2]| {
        term(cases, sum, squares) + term(controls, -sum, total_squares - squares)
    })
}

impl NullModel for Pool {
    type Draw = PoolDraw;

    fn new_draw(&self) -> PoolDraw {
        PoolDraw {
            site: 0,
            selection: self.0[0].new_draw(),
        }
    }

    fn redraw(&self, draw: &mut PoolDraw, generator: &mut Generator) {
        draw.site = generator.random_range(0..self.0.len());
        self.0[draw.site].redraw(&mut draw.selection, generator);
    }

    fn nudge(&self, draw: &mut PoolDraw, step: f64, generator: &mut Generator) {
        let (urn, other) = (&self.0[draw.site], generator.random_range(0..self.0.len()));
        let changes = generator.random_bool(CHANGE_OF_SITE) && other != draw.site;
        if changes && urn.has_strata_of(&self.0[other]) {
            draw.site = other;
        } else if let Some(guide) = guide(urn) {
            let offset = generator.random::<f64>();
            let band = |sums| (guide(sums) / BAND + offset).floor();
            let own = band(draw.selection.sums);
            let fewer = urn
                .strata()
                .map(|(scores, cases)| cases.min(scores.len() - cases))
                .sum::<usize>();
            let step = step * GUIDED_SWAPS.min(ENOUGH_SWAPS.0 / fewer as f64 + ENOUGH_SWAPS.1);
            urn.wander(
                &mut draw.selection,
                step,
                |sums| band(sums) == own,
                generator,
            );
        } else {
            urn.nudge(&mut draw.selection, step, generator);
        }
    }

    /// Those of the site that has the most, which bound the smallest p-value.
    fn outcomes(&self) -> f64 {
        self.0.iter().map(Urn::outcomes).fold(1.0, f64::max)
    }

    fn listed(&self) -> f64 {
        match &self.0[..] {
            [only] => only.listed(),
            _ => f64::INFINITY,
        }
    }

    fn first_listed(&self) -> PoolDraw {
        PoolDraw {
            site: 0,
            selection: self.0[0].first_listed(),
        }
    }

    fn next_listed(&self, draw: &mut PoolDraw) -> bool {
        self.0[0].next_listed(&mut draw.selection)
    }

    fn ln_weight(&self, draw: &PoolDraw) -> f64 {
        self.0[0].ln_weight(&draw.selection)
    }
}
