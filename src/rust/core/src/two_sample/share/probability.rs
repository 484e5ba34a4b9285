//! Each case's probability of being affected, `1 - (1 - share) f_controls / f_cases`.
//!
//! The ratio of kernel densities is made to fall with the distance from the controls' median, and
//! is scaled on each side so that the probabilities add up to the number affected there.

use super::groups::Groups;

/// Distances from the median are in the controls' spreads. The kernel has this width near it, and
/// widens in proportion beyond `CORE`.
const BANDWIDTH: f64 = 0.12;
const CORE: f64 = 2.0;
/// Few controls say little of their tails, so their density gets that of about this many more,
/// flat up to `PRIOR_REACH` and falling as a power beyond it.
const PRIOR_CONTROLS: f64 = 1.3;
const PRIOR_REACH: f64 = 2.3;
const PRIOR_POWER: i32 = 8;

/// One probability for each of the groups' cases, with a minus sign below the controls' median.
/// `affected` is their sum on each side.
pub fn probabilities(groups: &Groups, affected: [f64; 2]) -> Vec<f64> {
    let median = groups.median();
    let mut ratios = density_ratios(groups, median);
    // Cases at the median count as on the side with more of the affected.
    let is_below = |&x: &f64| x < median || x == median && affected[0] > affected[1];
    let (lower, upper) = ratios.split_at_mut(groups.cases.partition_point(is_below));
    let total = affected[0] + affected[1];
    let below = (affected[0].max(total - upper.len() as f64)).min(lower.len() as f64);
    lower.reverse();
    allot(lower, below);
    lower.reverse();
    lower.iter_mut().for_each(|p| *p = -*p);
    allot(upper, total - below);
    ratios
}

/// `f_controls / f_cases` at each case, up to a constant.
fn density_ratios(groups: &Groups, median: f64) -> Vec<f64> {
    let mut spread = groups.spread();
    if spread == 0.0 {
        // With most controls tied, the nearest other value is taken to be well apart from them.
        let distances = (groups.controls.iter().chain(&groups.cases)).map(|x| (x - median).abs());
        spread = distances.filter(|&d| d > 0.0).fold(f64::MAX, f64::min) / 4.0;
    }
    let distance = |x: &f64| ((x - median) / spread).clamp(-1e9, 1e9);
    let place = |x: &f64| (distance(x) / CORE).asinh() * CORE / BANDWIDTH;
    let cases: Vec<f64> = groups.cases.iter().map(place).collect();
    let controls: Vec<f64> = groups.controls.iter().map(place).collect();
    let weight = |i| groups.weight_of_first(i + 1) - groups.weight_of_first(i);
    let own = laplace_sums(&cases, |_| 1.0, &cases);
    let reference = laplace_sums(&controls, weight, &cases);
    let prior = |x| PRIOR_CONTROLS / (1.0 + (distance(x) / PRIOR_REACH).powi(PRIOR_POWER));
    let ratio = |(i, x): (usize, _)| (reference[i] + prior(x)) / own[i];
    groups.cases.iter().enumerate().map(ratio).collect()
}

/// The sum over `points` of `weight exp(-distance)` at each of `targets`. Both are in rising order.
fn laplace_sums(points: &[f64], weight: impl Fn(usize) -> f64, targets: &[f64]) -> Vec<f64> {
    let (mut from_below, mut from_above): (Vec<f64>, Vec<f64>) =
        (0..points.len()).map(|i| (weight(i), weight(i))).unzip();
    let decays: Vec<f64> = points.windows(2).map(|p| (p[0] - p[1]).exp()).collect();
    for (i, decay) in decays.iter().enumerate() {
        from_below[i + 1] += decay * from_below[i];
    }
    for (i, decay) in decays.iter().enumerate().rev() {
        from_above[i] += decay * from_above[i + 1];
    }
    let sum_at = |&target: &f64| {
        let next = points.partition_point(|&x| x <= target);
        let reach = |sums: &[f64], i: usize| {
            (points.get(i)).map_or(0.0, |x| sums[i] * (-(x - target).abs()).exp())
        };
        reach(&from_below, next.wrapping_sub(1)) + reach(&from_above, next)
    };
    targets.iter().map(sum_at).collect()
}

/// Turns one side's ratios, from the median outwards, into probabilities that rise and add up to
/// `affected`.
fn allot(ratios: &mut [f64], affected: f64) {
    make_falling(ratios);
    // With the outermost `count` cases above 0, their probabilities add up to `count - factor sum`.
    let (mut sum, mut factor) = (0.0, 0.0);
    for (count, ratio) in (1..).zip(ratios.iter().rev()) {
        if factor * ratio >= 1.0 {
            break;
        }
        sum += ratio;
        factor = (f64::from(count) - affected).max(0.0) / sum;
    }
    for ratio in ratios.iter_mut() {
        *ratio = (1.0 - factor * *ratio).min(affected).max(0.0);
    }
}

/// The nearest falling sequence, by pooling adjacent violators.
fn make_falling(values: &mut [f64]) {
    let mut pools: Vec<(f64, usize)> = Vec::new();
    for &value in &*values {
        let (mut sum, mut count) = (value, 1);
        while let Some(&(earlier, size)) = pools.last() {
            if earlier * count as f64 > sum * size as f64 {
                break;
            }
            (sum, count) = (sum + earlier, count + size);
            pools.pop();
        }
        pools.push((sum, count));
    }
    let means =
        (pools.iter()).flat_map(|&(sum, count)| std::iter::repeat_n(sum / count as f64, count));
    values.iter_mut().zip(means).for_each(|(x, mean)| *x = mean);
}
