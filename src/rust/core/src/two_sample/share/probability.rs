//! Each case's probability of being affected, `1 - (1 - share) f_controls / f_cases`.
//!
//! The ratio of densities is that of the counts, pooled until it falls with the distance from the
//! controls' middle. Taken alone it would also count every chance excess of cases near the middle.
//! So the probabilities there are held down by a ramp, until they add up to the number affected.

use super::groups::{Groups, MARGIN, SIDES, SIGNS};
use super::tally::Tally;

/// The ramp is this power of the distance. A steeper one names more cases at the window's edge,
/// and a gentler one doubts cases that are far out.
const RAMP_POWER: i32 = 4;

/// Cases that get the same ceiling on their probabilities.
struct Pool {
    cases: usize,
    affected: f64,
}

#[derive(Default)]
pub struct Namer {
    /// The ranks of one side's cases that moved far enough, from the outermost inwards.
    ranks: Vec<u32>,
    pools: Vec<Pool>,
    /// The ceiling and the ramp's height at each of those cases.
    limits: Vec<[f64; 2]>,
}

impl Namer {
    /// Writes each case's probability at its position in `all`, which holds NaN, with a minus sign
    /// below the controls.
    pub fn name(
        &mut self,
        groups: &Groups,
        tally: &Tally,
        even_out: &dyn Fn(&mut [f64]),
        all: &mut [f64],
    ) {
        let position = |rank: u32| groups.positions[rank as usize] as usize;
        for side in SIDES {
            self.ranks.clear();
            (self.ranks).extend_from_slice(groups.cases_in(tally.sides.ranks[side].clone()));
            (self.ranks).retain(|&rank| tally.sides.has_moved(groups, side, rank as usize));
            self.ranks
                .iter()
                .for_each(|&rank| all[position(rank)] = 0.0);
            if tally.affected[side] == 0.0 {
                continue;
            }
            if side == 1 {
                self.ranks.reverse();
            }
            self.pool(groups, tally, side);
            self.set_limits(groups, tally.affected[side]);
            let slope = self.slope(tally.affected[side]);
            for (&rank, [ceiling, ramp]) in self.ranks.iter().zip(&self.limits) {
                all[position(rank)] = ceiling.min(slope * ramp);
            }
        }
        // The cases that moved too little are still NaN, and so get no part of a tie's mean.
        even_out(all);
        for &rank in groups.cases {
            let (change, found) = (groups.change(rank as usize), &mut all[position(rank)]);
            let is_below =
                change < 0.0 || change == 0.0 && (rank as usize) < tally.sides.ranks[0].end;
            *found = match *found > 0.0 {
                true => SIGNS[usize::from(!is_below)] * *found,
                false => 0.0,
            };
        }
    }

    /// Isotonic regression, by pooling adjacent violators. Each control is set against the nearest
    /// cases that are no further out than it.
    fn pool(&mut self, groups: &Groups, tally: &Tally, side: usize) {
        let value = |rank: u32| groups.values[rank as usize];
        let mut passed = [0, groups.values.len()][side];
        self.pools.clear();
        for tied in self.ranks.chunk_by(|&a, &b| value(a) == value(b)) {
            let reached = groups.boundary_at(1 - side, tied[0] as usize);
            let ranks = passed.min(reached)..passed.max(reached);
            let [controls, _] = tally.sides.count(groups, side, ranks);
            passed = reached;
            let mut pool = Pool {
                cases: tied.len(),
                affected: tied.len() as f64 - tally.background * controls,
            };
            while let Some(outer) = self.pools.last() {
                if outer.affected * pool.cases as f64 > pool.affected * outer.cases as f64 {
                    break;
                }
                pool.cases += outer.cases;
                pool.affected += outer.affected;
                self.pools.pop();
            }
            self.pools.push(pool);
        }
    }

    fn set_limits(&mut self, groups: &Groups, affected: f64) {
        // The ceilings fall short only if the window misses the middle. All are then raised.
        let room: f64 = self.pools.iter().map(|pool| pool.affected.max(0.0)).sum();
        let lift = match affected - room {
            short if short > MARGIN => short / (self.ranks.len() as f64 - room),
            _ => 0.0,
        };
        let ceilings = self.pools.iter().flat_map(|pool| {
            let ceiling = (pool.affected / pool.cases as f64).max(0.0);
            std::iter::repeat_n((ceiling + lift * (1.0 - ceiling)).min(1.0), pool.cases)
        });
        let distance = |rank: u32| groups.values[rank as usize] - groups.middle;
        let furthest = distance(self.ranks[0]);
        // Cases at the very middle have a place on the ramp too.
        let ramp = |&rank: &u32| (distance(rank) / furthest).powi(RAMP_POWER).max(1e-200);
        self.limits.clear();
        (self.limits).extend(
            ceilings
                .zip(self.ranks.iter().map(ramp))
                .map(<[f64; 2]>::from),
        );
    }

    /// The ramp's factor at which the probabilities add up to `affected`. Their sum is concave and
    /// piecewise linear in it, so Newton's method reaches it from below.
    fn slope(&self, affected: f64) -> f64 {
        let mut slope = 0.0;
        loop {
            let (mut left, mut free) = (affected, 0.0);
            for [ceiling, ramp] in &self.limits {
                if slope * ramp >= *ceiling {
                    left -= ceiling;
                } else {
                    free += ramp;
                }
            }
            if free == 0.0 || left / free <= slope {
                return slope;
            }
            slope = left / free;
        }
    }
}
