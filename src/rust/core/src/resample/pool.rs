//! The average of several sites' null laws: a random site, and a random labelling of it.

use rand::Rng;

use super::urn::{Selection, Urn};
use super::{Generator, NullModel};

/// The share of moves that try another site. Without them, the deep levels of splitting would
/// rest on the few sites that happened to survive.
const CHANGE_OF_SITE: f64 = 0.25;

/// One urn for each site. With the samples in order of their values, a labelling that is extreme
/// at one site is so at most others.
pub struct Pool(pub Vec<Urn<0>>);

#[derive(Clone)]
pub struct PoolDraw {
    pub site: usize,
    pub selection: Selection<0>,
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
