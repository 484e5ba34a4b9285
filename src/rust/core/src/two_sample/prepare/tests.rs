//! Sites that are prepared side by side, against plain sums and a stable sort.

use rand::Rng;

use super::*;
use crate::numeric::scale::mean_and_sd;
use crate::resample::Stream;

/// Each lane has its own size, ties, gaps and values that differ only in their last bits.
fn awkward_bundle(samples: usize) -> Vec<Cells> {
    let mut generator = Stream::new(1, samples).generator();
    let mut value = |lane: usize| {
        let x = match lane % 4 {
            0 => generator.random::<f64>() - 0.3,
            1 => f64::from(generator.random_range(-2..3)),
            2 if generator.random_bool(0.2) => 9.0,
            2 => 1.0 + f64::from(generator.random_range(0..9)) * f64::EPSILON,
            _ if generator.random_bool(0.2) => f64::NAN,
            _ => generator.random(),
        };
        x * [1.0, 1e-305, 1e305, -3.0][lane / 4]
    };
    (0..samples).map(|_| Cells(from_fn(&mut value))).collect()
}

#[test]
fn lanes_agree_with_one_site_at_a_time() {
    for samples in (8..70).chain([255, 256, 257, 1000]) {
        let is_case: Vec<bool> = (0..samples).map(|i| i % 5 > 2 || i == 1).collect();
        let design = Design::new(is_case, &[samples], &[]).unwrap();
        let (mut sites, mut network) = (vec![Site::default(); LANES], Network::default());
        let mut bundle = awkward_bundle(samples);
        // The second turn gives every site buffers that another kind of row has used.
        for _ in 0..2 {
            bundle.iter_mut().for_each(|cells| cells.0.rotate_left(1));
            prepare_bundle(&bundle, &design, &mut network, &mut sites);
            for (lane, site) in sites.iter().enumerate() {
                let row: Vec<f64> = bundle.iter().map(|cells| cells.0[lane]).collect();
                assert_eq!(site.status, Site::of(&row, &design).status);
                if site.status == Status::OK {
                    check(site, &row);
                }
            }
        }
    }
}

fn check(site: &Site, row: &[f64]) {
    let values = site.values();
    let bits = |values: &[f64]| values.iter().map(|x| x.to_bits()).collect::<Vec<_>>();
    let plain = row.iter().map(|&x| if x.is_nan() { f64::NAN } else { x });
    assert_eq!(
        bits(&site.with_gaps(values)),
        bits(&plain.collect::<Vec<_>>())
    );
    let mut order: Vec<u32> = (0..values.len() as u32).collect();
    order.sort_by(|&a, &b| values[a as usize].partial_cmp(&values[b as usize]).unwrap());
    assert_eq!(*site.raw.order, order);
    assert!(site.raw.sorted.is_sorted());

    let [controls, cases] = site.by_group(values).map(|group| mean_and_sd(&group));
    let (effect, size) = (site.summary.effect, controls.1 + cases.1);
    assert!((effect.mean_diff - (cases.0 - controls.0)).abs() <= 1e-12 * size);
    let ratio = cases.1 / controls.1;
    assert!(site.summary.sd_ratio == ratio || (site.summary.sd_ratio / ratio - 1.0).abs() < 1e-9);
}
