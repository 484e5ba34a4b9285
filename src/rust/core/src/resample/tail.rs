//! The event whose null probability is the p-value.

use super::{NullModel, PValue};
use crate::numeric::scale::unit_near;
use crate::parallel::{self, checkpoint};

/// Statistics closer than this, relative to their size, are tied. It allows for the error of an
/// iterative fit, which is far above that of rounding.
const TIE_TOLERANCE: f64 = 1e-6;

/// The value given to every draw that reaches the observed statistic.
pub const HIT: f64 = f64::INFINITY;

/// Draws in a thread's task: enough to pay for setting up its statistic.
pub const MIN_TASK: usize = 16;

/// A statistic that may hold draws back, so as to evaluate many at once. It adds their statistics
/// to `values` in order.
pub trait Queue<Draw> {
    fn push(&mut self, draw: &Draw, target: f64, values: &mut Vec<f64>);

    /// Evaluates the draws that it has held back.
    fn flush(&mut self, _values: &mut Vec<f64>) {}
}

struct OneByOne<Statistic>(Statistic);

impl<Draw, Statistic: FnMut(&Draw, f64) -> f64> Queue<Draw> for OneByOne<Statistic> {
    fn push(&mut self, draw: &Draw, target: f64, values: &mut Vec<f64>) {
        values.push(self.0(draw, target));
    }
}

/// Boxed, so that resampling is compiled once for each null model and not again for each test.
type BoxedQueue<'a, Draw> = Box<dyn Queue<Draw> + 'a>;

/// Gives the statistic of every listed draw, and the logarithm of its weight.
type List<'a> = dyn Fn() -> Vec<(f64, f64)> + Sync + 'a;

pub struct Tail<'a, Null: NullModel> {
    pub null: &'a Null,
    /// How many draws the statistic would like at a time.
    pub batch: usize,
    new_queue: Box<dyn Fn() -> BoxedQueue<'a, Null::Draw> + Sync + 'a>,
    list: Option<&'a List<'a>>,
    target: f64,
}

/// One thread's way to evaluate draws. Each gets its statistic, or [`HIT`].
pub struct Evaluator<'a, Draw> {
    queue: BoxedQueue<'a, Draw>,
    target: f64,
    values: Vec<f64>,
}

impl<Draw> Evaluator<'_, Draw> {
    pub fn push(&mut self, draw: &Draw) {
        checkpoint();
        self.queue.push(draw, self.target, &mut self.values);
    }

    /// The values of the draws that were pushed since the last call.
    pub fn values(&mut self) -> impl Iterator<Item = f64> {
        self.queue.flush(&mut self.values);
        let target = self.target;
        (self.values.drain(..)).map(move |value| if value < target { value } else { HIT })
    }
}

impl<'a, Null: NullModel> Tail<'a, Null> {
    pub fn new<S: FnMut(&Null::Draw, f64) -> f64 + 'a>(
        null: &'a Null,
        new_statistic: &'a (impl Fn() -> S + Sync),
        observed: f64,
    ) -> Self {
        Self {
            target: least_hit(observed),
            ..Self::in_batches(null, 1, || Box::new(OneByOne(new_statistic())))
        }
    }

    /// The whole null law of a statistic that takes `batch` draws at a time.
    pub fn in_batches(
        null: &'a Null,
        batch: usize,
        new_queue: impl Fn() -> BoxedQueue<'a, Null::Draw> + Sync + 'a,
    ) -> Self {
        Self {
            null,
            batch,
            new_queue: Box::new(new_queue),
            list: None,
            target: f64::INFINITY,
        }
    }

    /// For a statistic that has a quicker way through all draws than the null model's.
    pub fn with_list(self, list: &'a List<'a>) -> Self {
        Self {
            list: Some(list),
            ..self
        }
    }

    /// The least statistic that counts as a hit.
    pub fn target(&self) -> f64 {
        self.target
    }

    pub fn evaluator(&self) -> Evaluator<'a, Null::Draw> {
        Evaluator {
            queue: (self.new_queue)(),
            target: self.target,
            values: Vec::new(),
        }
    }

    /// By enumeration, after so many plain draws.
    pub fn exact_p_value(&self, draws_before: usize) -> PValue {
        let all = self.evaluate_all();
        let total: f64 = all.iter().map(|(_, weight)| weight).sum();
        let hits = all.iter().filter(|(value, _)| *value >= self.target);
        let p = hits.map(|(_, weight)| weight).sum::<f64>() / total;
        PValue::exact(p, draws_before + all.len(), self.null.outcomes().recip())
    }

    /// The value of each draw that the null model lists, and its weight relative to the largest.
    pub fn evaluate_all(&self) -> Vec<(f64, f64)> {
        let mut all = self.list.map_or_else(|| self.walk(), |list| list());
        let largest = all.iter().map(|draw| draw.1).fold(0.0, f64::max);
        for (_, weight) in &mut all {
            *weight = if *weight == largest {
                1.0
            } else {
                (*weight - largest).exp()
            };
        }
        all
    }

    fn walk(&self) -> Vec<(f64, f64)> {
        let null = self.null;
        // Each task walks its stretch of the list in place, as a copy costs more than a statistic.
        let length = (null.listed() as usize / (4 * rayon::current_num_threads())).max(MIN_TASK);
        let starts = std::iter::successors(Some(null.first_listed()), |start| {
            let mut draw = start.clone();
            (0..length)
                .all(|_| null.next_listed(&mut draw))
                .then_some(draw)
        });
        let stretches = parallel::map(starts, |mut draw| {
            let (mut evaluator, mut weights) = (self.evaluator(), Vec::with_capacity(length));
            loop {
                evaluator.push(&draw);
                weights.push(null.ln_weight(&draw));
                if weights.len() == length || !null.next_listed(&mut draw) {
                    return evaluator.values().zip(weights).collect::<Vec<_>>();
                }
            }
        });
        stretches.concat()
    }
}

/// The least statistic that counts as reaching the observed one.
pub fn least_hit(observed: f64) -> f64 {
    observed - TIE_TOLERANCE * observed.abs().clamp(1.0, f64::MAX)
}

/// `value` on a grid as fine as the tie tolerance, so that a plateau is flat.
pub fn rounded(value: f64) -> f64 {
    if value.is_infinite() {
        return value;
    }
    let spacing = TIE_TOLERANCE * unit_near(value.abs().max(1.0));
    (value / spacing).round() * spacing
}
