//! A sparse, symmetric, positive definite system of 6×6 blocks.

use std::collections::{BTreeMap, BTreeSet};

use nalgebra::{Matrix6, Vector6};

/// Both triangles are stored.
pub(super) struct BlockSystem {
    rows: Vec<BTreeMap<usize, Matrix6<f64>>>,
    pub right: Vec<Vector6<f64>>,
}

impl BlockSystem {
    pub fn new(size: usize) -> Self {
        Self { rows: vec![BTreeMap::new(); size], right: vec![Vector6::zeros(); size] }
    }

    pub fn add(&mut self, row: usize, column: usize, block: Matrix6<f64>) {
        *self.rows[row].entry(column).or_default() += block;
    }

    /// Eliminates the unknown with the fewest neighbours first, which keeps a long walk's system sparse.
    /// An unknown that nothing determines stays zero.
    pub fn solve(mut self) -> Vec<Vector6<f64>> {
        let mut by_degree: BTreeSet<_> = self.rows.iter().map(BTreeMap::len).zip(0..).collect();
        let mut eliminated = Vec::with_capacity(self.rows.len());
        while let Some((_, pivot)) = by_degree.pop_first() {
            let mut row = std::mem::take(&mut self.rows[pivot]);
            let factor = row.remove(&pivot).and_then(Matrix6::cholesky);
            let inverse = factor.map_or(Matrix6::zeros(), |factor| factor.inverse());
            for (&neighbour, block) in &row {
                by_degree.remove(&(self.rows[neighbour].len(), neighbour));
                self.rows[neighbour].remove(&pivot);
                let share = -block.transpose() * inverse;
                row.iter().for_each(|(&column, other)| self.add(neighbour, column, share * other));
                let right = self.right[pivot];
                self.right[neighbour] += share * right;
                by_degree.insert((self.rows[neighbour].len(), neighbour));
            }
            eliminated.push((pivot, inverse, row));
        }
        for (pivot, inverse, row) in eliminated.into_iter().rev() {
            let known: Vector6<f64> = row.iter().map(|(&column, block)| block * self.right[column]).sum();
            self.right[pivot] = inverse * (self.right[pivot] - known);
        }
        self.right
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_sparse_systems_give_back_their_solutions() {
        for seed in 0..30 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let size = rng.usize(1..40);
            let truth: Vec<_> = (0..size).map(|_| Vector6::from_fn(|_, _| rng.f64())).collect();
            let mut system = BlockSystem::new(size);
            for first in (0..size).chain(0..size) {
                let ends =
                    [first, rng.usize(..size)].map(|end| (end, Matrix6::from_fn(|_, _| rng.f64() - 0.5)));
                for ((row, left), (column, right)) in
                    ends.iter().flat_map(|a| ends.iter().map(move |b| (a, b)))
                {
                    system.add(*row, *column, left.transpose() * right);
                    system.right[*row] += left.transpose() * right * truth[*column];
                }
            }
            assert!(system.solve().iter().zip(&truth).all(|(found, truth)| (found - truth).norm() < 1e-6));
        }
    }
}
