//! A site's values, sorted and put in units of the null fit once for all its relabellings.
//!
//! Sorting gives each group's quantiles and ties for nothing, and makes the statistic depend on
//! the two sets of values alone, to the last bit.

use super::component::Component;
use super::group::Group;
use super::kernel::Kernel;
use crate::error::Status;
use crate::numeric::scale::{is_constant, unit_near};
use crate::two_sample::{Fit, RankScores, Refusal, Site};

/// So many values are tied that the likelihood has no maximum.
const UNBOUNDED: Status = Status("unbounded");
/// Gaps below this share of the largest value are ties. So fourth powers of `z` stay finite.
const NEGLIGIBLE: f64 = 1e-50;

#[derive(Default, Clone)]
pub struct Samples {
    pub pooled: Group,
    pub controls: Group,
    pub cases: Group,
    /// The log-likelihood of the null fit, whose scale is 1.
    pub null_value: f64,
    pub null_location: f64,
    /// The positions in the site of the sorted values.
    order: Vec<u32>,
    /// What 0 and 1 here stand for in the data. The origin is the median, which unlike the mean
    /// costs the other values no digits when there is a gross outlier.
    origin: f64,
    unit: f64,
    pub has_ties: bool,
    scratch: [Vec<f64>; 2],
}

impl Samples {
    pub fn load<K: Kernel>(
        &mut self,
        kernel: K,
        site: &Site,
        ranks: Option<&RankScores>,
    ) -> Result<(), Refusal> {
        site.tested().order[..].clone_into(&mut self.order);
        let sorted = &mut self.scratch[0];
        sorted.clone_from(&site.tested().sorted);
        if let Some(ranks) = ranks {
            ranks.replace(|p| kernel.quantile(p), sorted);
        }

        let n = sorted.len();
        let size = unit_near(sorted[0].abs().max(sorted[n - 1].abs()));
        self.origin = sorted[n / 2];
        let (shrink, origin) = (size.recip(), self.origin / size);
        sorted.iter_mut().for_each(|x| *x = *x * shrink - origin);
        let most_tied = join_ties(sorted, origin);
        self.has_ties = most_tied > 1;
        let (tied, others) = (most_tied as f64, (n - most_tied) as f64);
        if others == 0.0 || kernel.tail_index().is_some_and(|df| tied >= df * others) {
            return Err(Refusal::Untestable(UNBOUNDED));
        }

        self.pooled.load(sorted);
        let (null, value) = self.pooled.fit(kernel, 0.0);
        sorted.iter_mut().for_each(|x| *x *= null.precision);
        self.pooled.load(sorted);
        self.unit = size * null.scale();
        self.null_location = null.location * null.precision;
        self.null_value = value - n as f64 * null.precision.ln();
        Ok(())
    }

    /// Deals the values out to the two groups.
    pub fn split(&mut self, is_case: &[bool]) {
        let [controls, cases] = &mut self.scratch;
        controls.resize(is_case.len(), 0.0);
        cases.resize(is_case.len(), 0.0);
        // Writing to both avoids a branch that random labels would defeat.
        let mut n_case = 0;
        for (i, (&x, &position)) in self.pooled.values().iter().zip(&self.order).enumerate() {
            (controls[i - n_case], cases[n_case]) = (x, x);
            n_case += usize::from(is_case[position as usize]);
        }
        self.controls.load(&controls[..is_case.len() - n_case]);
        self.cases.load(&cases[..n_case]);
    }

    /// The positions in the site of the sorted cases.
    pub fn case_positions<'a>(&'a self, is_case: &'a [bool]) -> impl Iterator<Item = usize> + 'a {
        let positions = self.order.iter().map(|&position| position as usize);
        positions.filter(|&position| is_case[position])
    }

    /// The location and the scale in the data's units.
    pub fn restore(&self, component: &Component) -> [f64; 2] {
        [
            self.origin + self.unit * component.location,
            self.unit * component.scale(),
        ]
    }

    pub fn is_constant(&self, group: &Group) -> bool {
        let origin = self.origin / self.unit;
        is_constant(origin + group.quantile(0.0), origin + group.quantile(1.0))
    }

    /// Whether the likelihood has no maximum, as the controls' component can shrink to a point.
    ///
    /// Under the t kernel each value at that point gains `-log(sigma)`, and each control elsewhere
    /// loses only `df` times as much. With `mixing`, cases count among the former.
    pub fn is_unbounded<K: Kernel>(&self, kernel: K, mixing: bool) -> bool {
        let Some(df) = kernel.tail_index().filter(|_| self.has_ties) else {
            return self.is_constant(&self.controls);
        };
        let controls = self.controls.values();
        let is_spike = |tied: &[f64]| {
            let inside = controls.partition_point(|&x| x <= tied[0])
                - controls.partition_point(|&x| x < tied[0]);
            let loss = df * (controls.len() - inside) as f64;
            inside as f64 >= loss || (mixing && tied.len() as f64 > loss)
        };
        let ties = self.pooled.values().chunk_by(|a, b| a == b);
        self.is_constant(&self.controls) || ties.filter(|tied| tied.len() > 1).any(is_spike)
    }
}

/// The result for a site whose likelihood has no maximum.
pub fn unbounded<const ESTIMATES: usize>() -> Fit<ESTIMATES> {
    Fit {
        statistic: f64::NAN,
        df: f64::NAN,
        status: UNBOUNDED,
        estimates: [f64::NAN; ESTIMATES],
    }
}

/// Makes equal those sorted values, measured from `origin`, that differ by rounding alone. Returns
/// the length of the longest run.
fn join_ties(sorted: &mut [f64], origin: f64) -> usize {
    let (mut run, mut longest) = (1, 1);
    for i in 1..sorted.len() {
        let rounding = 2.0 * f64::EPSILON * (sorted[i].abs() + origin.abs());
        if sorted[i] - sorted[i - 1] <= NEGLIGIBLE + rounding {
            sorted[i] = sorted[i - 1];
            run += 1;
            longest = longest.max(run);
        } else {
            run = 1;
        }
    }
    longest
}
