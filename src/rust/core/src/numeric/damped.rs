//! Newton's method with step halving, for concave functions of any number of parameters.

const MAX_HALVINGS: i32 = 60;

/// Climbs from `fit`, and returns the last fit reached.
///
/// `propose(fit)` gives Newton's step, or ends the climb with `None`. `take(fit, step, share)` gives
/// the fit after that share of the step, or `None` if it lies downhill.
pub fn ascend<Fit, Step>(
    mut fit: Fit,
    max_steps: usize,
    mut propose: impl FnMut(&Fit) -> Option<Step>,
    take: impl Fn(&Fit, &Step, f64) -> Option<Fit>,
) -> Fit {
    for _ in 0..max_steps {
        let uphill = propose(&fit).and_then(|step| {
            (0..MAX_HALVINGS).find_map(|halvings| take(&fit, &step, 0.5f64.powi(halvings)))
        });
        let Some(next) = uphill else { break };
        fit = next;
    }
    fit
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn converges_where_whole_steps_diverge() {
        // Newton's method takes `-sqrt(1 + x^2)` from `x` to `-x^3`.
        let top = ascend(
            3.0f64,
            20,
            |x| (x.abs() > 1e-6).then(|| -x - x.powi(3)),
            |x, step, share| Some(x + share * step).filter(|next| next.abs() < x.abs()),
        );
        assert!(top.abs() <= 1e-6);
    }
}
