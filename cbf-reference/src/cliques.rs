//! Correlative sparsity, as in SparsePOP: variables that never meet need not share a moment matrix.

use std::collections::BTreeSet;

/// The maximal cliques of a chordal graph in which the variables of each of `groups` are all joined.
pub(crate) fn cliques(groups: impl IntoIterator<Item = Vec<usize>>) -> Vec<Vec<usize>> {
    let mut groups: Vec<BTreeSet<usize>> = groups.into_iter().map(BTreeSet::from_iter).collect();
    let mut cliques: Vec<BTreeSet<usize>> = Vec::new();
    // Eliminating the variable with fewest neighbours, and joining those, adds few edges.
    loop {
        let around = |variable: usize| {
            groups.iter().filter(|group| group.contains(&variable)).flatten().copied().collect::<BTreeSet<_>>()
        };
        let left: BTreeSet<usize> = groups.iter().flatten().copied().collect();
        let Some((variable, mut clique)) =
            left.into_iter().map(|variable| (variable, around(variable))).min_by_key(|(_, clique)| clique.len())
        else {
            return cliques.into_iter().map(Vec::from_iter).collect();
        };
        if !cliques.iter().any(|earlier| clique.is_subset(earlier)) {
            cliques.push(clique.clone());
        }
        clique.remove(&variable);
        groups.retain(|group| !group.contains(&variable));
        groups.push(clique);
    }
}

#[cfg(test)]
mod tests {
    use super::cliques;

    #[test]
    fn a_chain_stays_in_pairs_and_a_ring_gets_a_chord() {
        assert_eq!(cliques([vec![0, 1], vec![1, 2], vec![3]]), [vec![3], vec![0, 1], vec![1, 2]]);
        assert_eq!(cliques([vec![0, 1], vec![1, 2], vec![2, 3], vec![3, 0]]), [vec![0, 1, 3], vec![1, 2, 3]]);
    }
}
