//! Plain draws, with the stopping rule of Besag and Clifford (1991), Biometrika 78, 301-304.

use super::estimate::Estimate;
use super::tail::{Evaluator, HIT, MIN_TASK, Tail};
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
    /// It ends early once it is two hits short of one in so many draws.
    pub patience: usize,
}

impl Stopping {
    pub fn at(hits: usize, fewest: usize, most: usize) -> Self {
        Self {
            hits,
            fewest,
            most,
            patience: most,
        }
    }
}

pub struct Tally {
    stopping: Stopping,
    draws: usize,
    hits: usize,
}

impl Tally {
    fn new(stopping: Stopping) -> Self {
        Self {
            stopping,
            draws: 0,
            hits: 0,
        }
    }

    /// Counts `outcomes` up to the stopping point, which is thus the same however they come.
    #[inline]
    fn count(&mut self, outcomes: impl Iterator<Item = bool>) {
        for is_hit in outcomes {
            self.draws += 1;
            self.hits += usize::from(is_hit);
            if self.is_finished() {
                break;
            }
        }
    }

    pub fn has_enough_hits(&self) -> bool {
        self.hits >= self.stopping.hits
    }

    #[inline]
    fn is_finished(&self) -> bool {
        if self.has_enough_hits() {
            return self.draws >= self.stopping.fewest;
        }
        self.draws >= (self.stopping.most).min(self.stopping.patience * (self.hits + 2))
    }

    /// Few enough draws that little is computed beyond the stopping point.
    fn batch_size(&self) -> usize {
        let (Stopping { hits, fewest, .. }, done) = (self.stopping, self.draws);
        if done < fewest {
            return fewest - done;
        }
        (10 * (hits - self.hits) * done / (16 * hits)).clamp(1, self.stopping.most - done)
    }

    pub fn estimate(&self) -> Estimate {
        // The data count as one more draw and hit, unless a hit is what ended the drawing.
        let own = usize::from(self.draws == self.stopping.fewest || !self.has_enough_hits());
        let p = (self.hits + own) as f64 / (self.draws + own) as f64;
        Estimate {
            p,
            resamples: self.draws,
            log_variance: (1.0 - p) / (self.hits + own) as f64,
            is_bound: self.hits == 0,
        }
    }
}

/// The p-value from draws that say only whether they hit, or `None` if patience runs out.
pub fn estimate(is_hit: impl FnMut() -> bool, stopping: Stopping) -> Option<Estimate> {
    let mut tally = Tally::new(stopping);
    tally.count(std::iter::repeat_with(is_hit));
    (tally.has_enough_hits() || tally.draws == stopping.most).then(|| tally.estimate())
}

/// Draws from a null model, from which splitting can go on.
pub struct Draws {
    /// Draw `i` comes from `stream.child(i)`, so it can be made again.
    pub stream: Stream,
    pub values: Vec<f64>,
    pub tally: Tally,
}

pub fn draw<Null: NullModel>(tail: &Tail<Null>, stopping: Stopping, stream: Stream) -> Draws {
    let push = |evaluator: &mut Evaluator<_>, draw: &mut Null::Draw, index: usize| {
        (tail.null).redraw(draw, &mut stream.child(index).generator());
        evaluator.push(draw);
    };
    let mut draws = Draws {
        stream,
        values: Vec::new(),
        tally: Tally::new(stopping),
    };
    if stopping.fewest == 0 {
        let (mut evaluator, mut draw) = (tail.evaluator(), tail.null.new_draw());
        while draws.values.len() < DRAWS_ON_ONE_THREAD && !draws.tally.is_finished() {
            push(&mut evaluator, &mut draw, draws.values.len());
            draws.extend(evaluator.values());
        }
    }
    while !draws.tally.is_finished() {
        let (done, count) = (draws.values.len(), draws.tally.batch_size());
        let length = (count / (4 * rayon::current_num_threads())).max(MIN_TASK);
        let runs = parallel::map((done..done + count).step_by(length), |first| {
            let (mut evaluator, mut draw) = (tail.evaluator(), tail.null.new_draw());
            for index in first..(first + length).min(done + count) {
                push(&mut evaluator, &mut draw, index);
            }
            evaluator.values().collect::<Vec<_>>()
        });
        draws.extend(runs.into_iter().flatten());
    }
    draws
}

impl Draws {
    fn extend(&mut self, values: impl IntoIterator<Item = f64>) {
        let kept = values.into_iter().inspect(|&value| self.values.push(value));
        self.tally.count(kept.map(|value| value == HIT));
    }
}
