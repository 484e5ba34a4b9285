use super::*;
use crate::emtest::EmTest;
use crate::emtest::component::Component;
use crate::emtest::likelihood::Share;
use crate::emtest::tests::{emtest, prepared, site};
use crate::numeric::simd::instruction_sets;
use crate::numeric::single::Singles;

/// The value, gradient and lower triangle of the curvature, and the M step's result.
struct OnePass<'a>(&'a Samples, f32, Components);

impl WithSimd for OnePass<'_> {
    type Output = Vec<f32>;

    fn with_simd<S: Simd>(self, simd: S) -> Vec<f32> {
        let (Self(samples, lambda, components), lane) = (self, S::F32_LANES - 1);
        let (mut sites, zero) = (Sites::new(simd, 150, [1.0, 1.5]), Singles::zero(simd));
        sites.load(Mask::only(simd, lane), samples);
        let at = in_singles(components, samples).map(|x| zero + x);
        let pass = sites.expand(zero + lambda, &at);
        let mut found = vec![pass.expansions.value];
        found.extend(pass.expansions.gradient);
        found.extend((0..4).flat_map(|i| &pass.expansions.curvature[i][..=i]));
        let (lambda, updated) = sites.update(&pass, &at);
        found.push(lambda);
        found.extend(updated);
        found.iter().map(|entry| entry.lane(lane)).collect()
    }
}

#[test]
fn every_instruction_set_matches_the_pass_in_double_precision() {
    for seed in 0..12 {
        let mut workspace = prepared(Normal, &site(seed, 20, 8 + 12 * seed as usize));
        let scale = [0.3, 1.1, 2.0][seed as usize % 3];
        let components = [Component::new(-0.2, 1.1), Component::new(0.7, scale)];
        let mut likelihood = emtest(Normal, &[], 1).likelihood(&mut workspace);
        let exact = likelihood.expand(&Share::new(0.3), &components);
        let (share, updated) = likelihood.update(components);
        let mut expected = vec![exact.value];
        expected.extend(exact.gradient);
        expected.extend((0..4).flat_map(|i| &exact.curvature[i][..=i]));
        expected.push(share.lambda);
        expected.extend(in_singles(updated, &workspace.samples).map(f64::from));
        for (name, arch) in instruction_sets() {
            let found = arch.dispatch(OnePass(&workspace.samples, 0.3, components));
            for (found, expected) in found.into_iter().zip(&expected) {
                let error = (f64::from(found) - expected).abs();
                assert!(error < 5e-5 * expected.abs().max(4.0), "{name}, {seed}");
            }
        }
    }
}

fn find_leads(test: &EmTest<Normal>, workspaces: &mut [Workspace], arch: pulp::Arch) {
    let mut tasks = Vec::new();
    for workspace in workspaces {
        workspace.leads = vec![None];
        let separate = test.separate_fits(&workspace.samples).components;
        tasks.push(Task::new(workspace, separate));
    }
    arch.dispatch(Expedition {
        tasks: &mut tasks,
        lambda: &test.lambda,
        iterations: test.iterations,
        penalties: [test.penalty, test.scale_penalty],
    });
}

#[test]
fn every_instruction_set_brackets_the_full_search_whatever_the_neighbours() {
    for (lambda, iterations) in [(0.1, 3), (0.4, 1), (0.7, 5)] {
        let test = emtest(Normal, &[lambda], iterations);
        let example = |seed| prepared(Normal, &site(seed, 25, 6 + 5 * seed as usize));
        let mut workspaces: Vec<_> = (0..24).map(example).collect();
        for (name, arch) in instruction_sets() {
            find_leads(&test, &mut workspaces, arch);
            for workspace in &workspaces {
                let mut alone = [workspace.clone()];
                find_leads(&test, &mut alone, arch);
                let [mut alone] = alone;
                assert_eq!(
                    format!("{:?}", alone.leads),
                    format!("{:?}", workspace.leads)
                );
                let lead = alone.leads[0].expect("an ordinary site has a lead");
                let separate = test.separate_fits(&alone.samples).components;
                let likelihood = &mut test.likelihood(&mut alone);
                let full = test.run_from(lambda, separate, None, likelihood, f64::INFINITY);
                assert!(
                    (lead.at_least..lead.at_most).contains(&full.value),
                    "{name}"
                );
            }
        }
    }
}
