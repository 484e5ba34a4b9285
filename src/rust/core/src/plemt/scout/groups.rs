//! A site's controls and cases in order of their values, and what that order alone shows.
//!
//! Every basis traces a convex curve, from which a tilt can cut off any one stretch, or both ends.

/// Groups that are closer than this share of their range may be tied but for rounding.
const CLEAR_GAP: f64 = 1e-6;

/// Buffers that serve site after site.
#[derive(Default)]
pub struct Dealer {
    places: Vec<f64>,
    cases_before: Vec<usize>,
}

/// Places on the basis's curve, in ascending order.
pub struct Groups<'a> {
    pub controls: &'a [f64],
    pub cases: &'a [f64],
    /// For each control, how many cases come before it.
    cases_before: &'a [usize],
}

impl Dealer {
    /// `order` has the positions of the `places`, from the lowest to the highest.
    pub fn deal(&mut self, places: &[f64], order: &[u32], is_case: &[bool]) -> Groups<'_> {
        let size = places.len();
        self.places.resize(2 * size, 0.0);
        self.cases_before.resize(size, 0);
        let (controls, cases) = self.places.split_at_mut(size);
        let (cases_before, is_case) = (&mut self.cases_before[..size], &is_case[..size]);
        let mut case_count = 0;
        // Writing to both groups avoids a branch that the labels would defeat.
        for (rank, &position) in order.iter().enumerate() {
            let (place, control_count) = (places[position as usize], rank - case_count);
            (controls[control_count], cases[case_count]) = (place, place);
            cases_before[control_count] = case_count;
            case_count += usize::from(is_case[position as usize]);
        }
        Groups {
            controls: &controls[..size - case_count],
            cases: &cases[..case_count],
            cases_before: &cases_before[..size - case_count],
        }
    }
}

impl Groups<'_> {
    /// The most cases that some tilt ranks above all controls.
    pub fn longest_run(&self) -> usize {
        let Self {
            controls,
            cases,
            cases_before,
        } = self;
        let inside =
            |run: &[f64], low, high| run.iter().filter(|&&x| (low < x) & (x < high)).count();
        let last = controls.len() - 1;
        let mut longest = inside(&cases[..cases_before[0]], f64::MIN, controls[0])
            + inside(&cases[cases_before[last]..], controls[last], f64::MAX);
        for (ends, before) in controls.windows(2).zip(cases_before.windows(2)) {
            if before[1] - before[0] > longest {
                longest = longest.max(inside(&cases[before[0]..before[1]], ends[0], ends[1]));
            }
        }
        longest
    }

    /// Kuiper's statistic, scaled to its null law: how unevenly any one stretch holds the groups.
    pub fn unevenness(&self) -> f64 {
        let (controls, cases) = (self.controls.len() as i64, self.cases.len() as i64);
        let (mut lowest, mut highest, mut passed) = (0, 0, 0);
        for &before in self.cases_before {
            let lead = before as i64 * controls - passed;
            (lowest, highest, passed) =
                (lowest.min(lead - cases), highest.max(lead), passed + cases);
        }
        (highest - lowest) as f64 / ((controls * cases) as f64 * (controls + cases) as f64).sqrt()
    }

    /// Whether some tilt clearly ranks every case above every control. At `rank` 1 the curve is
    /// straight, and only a stretch at its end can be cut off.
    pub fn are_separated(&self, rank: usize) -> bool {
        let ends = |sorted: &[f64]| (sorted[0], sorted[sorted.len() - 1]);
        let (of_controls, of_cases) = (ends(self.controls), ends(self.cases));
        let gap = CLEAR_GAP * (of_controls.1.max(of_cases.1) - of_controls.0.min(of_cases.0));
        let avoids = |sorted: &[f64], (low, high): (f64, f64)| {
            let below = sorted.partition_point(|&x| x < low - gap);
            (sorted.get(below)).is_none_or(|&next| next > high + gap && (rank == 2 || below == 0))
        };
        avoids(self.controls, of_cases) || avoids(self.cases, of_controls)
    }
}
