//! Plain draws, with the stopping rule of Besag and Clifford (1991), Biometrika 78, 301-304.

use super::estimate::Estimate;
use super::tail::{HIT, MIN_TASK, Tail};
use super::{NullModel, Stream};
use crate::parallel;

/// Most sites stop within this many draws, and sharing those out would cost more than it saves.
const DRAWS_ON_ONE_THREAD: usize = 512;

/// Drawing ends at so many `hits`, but after at least `fewest` and at `most` so many draws.
#[derive(Debug, Clone, Copy)]
pub struct Stopping {
    pub hits: usize,
    pub fewest: usize,
    pub most: usize,
}

impl Stopping {
    pub(super) fn estimate(&self, hits: usize, draws: usize) -> Estimate {
        // The data count as one more draw and hit, unless a hit is what ended the drawing.
        let own = usize::from(draws == self.fewest || hits < self.hits);
        let p = (hits + own) as f64 / (draws + own) as f64;
        Estimate {
            p,
            resamples: draws,
            log_variance: (1.0 - p) / (hits + own) as f64,
            is_bound: hits == 0,
        }
    }
}

pub struct Draws {
    /// Draw `i` comes from `stream.child(i)`, so it can be made again.
    pub stream: Stream,
    pub values: Vec<f64>,
    hits: usize,
    stopping: Stopping,
}

pub fn draw<Null: NullModel>(tail: &Tail<Null>, stopping: Stopping, stream: Stream) -> Draws {
    let new_sampler = || {
        let (mut evaluate, mut draw) = (tail.evaluator(), tail.null.new_draw());
        move |index: usize| {
            (tail.null).redraw(&mut draw, &mut stream.child(index).generator());
            evaluate(&draw)
        }
    };
    let mut draws = Draws {
        stream,
        values: Vec::new(),
        hits: 0,
        stopping,
    };
    if stopping.fewest == 0 {
        draws.extend((0..DRAWS_ON_ONE_THREAD).map(new_sampler()));
    }
    while !draws.is_finished() {
        let done = draws.values.len();
        let batch = done..done + draws.batch_size();
        draws.extend(parallel::map_in_runs(
            batch,
            MIN_TASK,
            new_sampler,
            |sample, index| sample(index),
        ));
    }
    draws
}

impl Draws {
    pub fn has_enough_hits(&self) -> bool {
        self.hits >= self.stopping.hits
    }

    fn is_finished(&self) -> bool {
        let done = self.values.len();
        done >= self.stopping.most || (done >= self.stopping.fewest && self.has_enough_hits())
    }

    /// Takes values up to the stopping point, which is thus the same however they were batched.
    fn extend(&mut self, values: impl IntoIterator<Item = f64>) {
        for value in values {
            self.values.push(value);
            self.hits += usize::from(value == HIT);
            if self.is_finished() {
                break;
            }
        }
    }

    /// Few enough draws that little is computed beyond the stopping point.
    fn batch_size(&self) -> usize {
        let done = self.values.len();
        let Stopping { hits, fewest, most } = self.stopping;
        if done < fewest {
            return fewest - done;
        }
        (10 * (hits - self.hits) * done / (16 * hits)).clamp(1, most - done)
    }

    pub fn estimate(&self) -> Estimate {
        self.stopping.estimate(self.hits, self.values.len())
    }
}
