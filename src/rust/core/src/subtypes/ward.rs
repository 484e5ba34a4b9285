//! Ward's clustering, by chains of nearest neighbours.

use ndarray::Array2;

use crate::parallel::checkpoint;

/// The branches that the top `forks` of the tree make, from the inner products of the items.
pub fn top_branches(products: &Array2<f32>, forks: usize) -> Vec<Vec<usize>> {
    let count = products.nrows();
    let mut cost = Array2::from_shape_fn((count, count), |(a, b)| {
        products[[a, a]] + products[[b, b]] - products[[a, b]] - products[[b, a]]
    });
    let mut clusters: Vec<Vec<usize>> = (0..count).map(|item| vec![item]).collect();
    let (mut active, mut chain, mut merges) = ((0..count).collect::<Vec<_>>(), vec![], vec![]);
    while active.len() > 1 {
        checkpoint();
        let last = chain.pop().unwrap_or(active[0]);
        // In a tie the chain's previous link must win, or the chain could run in a circle.
        let rivals = chain
            .last()
            .into_iter()
            .chain(&active)
            .filter(|&&other| other != last);
        let &nearest = rivals
            .min_by(|&&a, &&b| cost[[last, a]].total_cmp(&cost[[last, b]]))
            .expect("two are active");
        if chain.last() != Some(&nearest) {
            chain.extend([last, nearest]);
            continue;
        }
        chain.pop();
        active.retain(|&cluster| cluster != nearest);
        let (height, sizes) = (
            cost[[last, nearest]],
            [last, nearest].map(|c| clusters[c].len() as f32),
        );
        for &other in active.iter().filter(|&&other| other != last) {
            let size = clusters[other].len() as f32;
            let joined = (size + sizes[0]) * cost[[last, other]]
                + (size + sizes[1]) * cost[[nearest, other]];
            cost[[last, other]] = (joined - size * height) / (size + sizes[0] + sizes[1]);
            cost[[other, last]] = cost[[last, other]];
        }
        let branches = [
            clusters[last].clone(),
            std::mem::take(&mut clusters[nearest]),
        ];
        clusters[last].extend(&branches[1]);
        merges.push((height, branches));
    }
    merges.sort_by(|a, b| b.0.total_cmp(&a.0));
    merges
        .into_iter()
        .take(forks)
        .flat_map(|(_, branches)| branches)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_widest_gaps_fork_first() {
        let points = [0.0, 10.0, 1.0, 30.0, 11.0, 31.0, 0.0];
        let products = Array2::from_shape_fn((7, 7), |(a, b)| points[a] * points[b]);
        let mut branches = top_branches(&products, 2);
        branches
            .iter_mut()
            .for_each(|branch| branch.sort_unstable());
        branches.sort();
        assert_eq!(
            branches,
            [vec![0, 1, 2, 4, 6], vec![0, 2, 6], vec![1, 4], vec![3, 5]]
        );
    }
}
