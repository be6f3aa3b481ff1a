//! A symmetric, positive definite system of large blocks, for graphs on which elimination would fill most of the matrix.

use std::collections::BTreeMap;
use std::ops::Range;

use nalgebra::{DMatrix, DVector};

/// Conjugate gradients end when the residual has fallen by this factor. Gauss-Newton's next step mends the rest.
const TOLERANCE: f64 = 1e-3;
const MAX_ITERATIONS: usize = 400;

pub(crate) struct SparseSystem {
    /// Each node's unknowns.
    ranges: Vec<Range<usize>>,
    /// Those on and above the diagonal.
    blocks: BTreeMap<[usize; 2], DMatrix<f64>>,
    /// Rows over any nodes, as places and factors. Their products with themselves would fill the matrix.
    wide_rows: Vec<Vec<(usize, f64)>>,
    right: DVector<f64>,
}

impl SparseSystem {
    /// From each node's number of unknowns, which may be none.
    pub fn new(sizes: impl Iterator<Item = usize>) -> Self {
        let (mut ranges, mut end) = (Vec::new(), 0);
        for size in sizes {
            ranges.push(end..end + size);
            end += size;
        }
        Self { ranges, blocks: BTreeMap::new(), wide_rows: Vec::new(), right: DVector::zeros(end) }
    }

    pub fn range(&self, node: usize) -> Range<usize> {
        self.ranges[node].clone()
    }

    /// Adds the cost xᵀ H x / 2 + gᵀ x over some nodes' unknowns. Each node comes with the place of its first in x.
    pub fn add(&mut self, nodes: &[(usize, usize)], hessian: &DMatrix<f64>, gradient: &DVector<f64>) {
        for &(row, first_row) in nodes {
            let rows = self.range(row);
            self.right.rows_range_mut(rows.clone()).axpy(-1.0, &gradient.rows(first_row, rows.len()), 1.0);
            for &(column, first_column) in nodes.iter().filter(|(column, _)| *column >= row) {
                let shape = (rows.len(), self.ranges[column].len());
                if shape.0 > 0 && shape.1 > 0 {
                    let block =
                        self.blocks.entry([row, column]).or_insert_with(|| DMatrix::zeros(shape.0, shape.1));
                    *block += hessian.view((first_row, first_column), shape);
                }
            }
        }
    }

    /// Adds the cost (Σ factor x + residual)² / 2, from the places and factors of any unknowns.
    pub fn add_wide_row(&mut self, row: Vec<(usize, f64)>, residual: f64) {
        row.iter().for_each(|&(place, factor)| self.right[place] -= factor * residual);
        self.wide_rows.push(row);
    }

    /// That of the blocks.
    pub fn diagonal(&self) -> DVector<f64> {
        let mut diagonal = DVector::zeros(self.right.len());
        for ([node, _], block) in self.blocks.iter().filter(|([row, column], _)| row == column) {
            diagonal.rows_range_mut(self.range(*node)).copy_from(&block.diagonal());
        }
        diagonal
    }

    /// The minimum, and the χ² that it gains, by conjugate gradients. Each node's own block is the preconditioner.
    pub fn solve(&self) -> (DVector<f64>, f64) {
        let own = self.blocks.iter().filter(|([row, column], _)| row == column);
        let inverses =
            own.filter_map(|(&ends, block)| Some((ends, block.clone().cholesky()?.inverse()))).collect();
        let (mut solution, mut residual) = (DVector::zeros(self.right.len()), self.right.clone());
        let mut direction = self.product(&inverses, &residual);
        let mut square = residual.dot(&direction);
        let enough = TOLERANCE.powi(2) * square;
        for _ in 0..MAX_ITERATIONS {
            let mut change = self.product(&self.blocks, &direction);
            for row in &self.wide_rows {
                let along: f64 = row.iter().map(|&(place, factor)| factor * direction[place]).sum();
                row.iter().for_each(|&(place, factor)| change[place] += factor * along);
            }
            let length = square / direction.dot(&change);
            if square <= enough || !length.is_normal() || length < 0.0 {
                break;
            }
            solution.axpy(length, &direction, 1.0);
            residual.axpy(-length, &change, 1.0);
            let preconditioned = self.product(&inverses, &residual);
            let before = std::mem::replace(&mut square, residual.dot(&preconditioned));
            direction.axpy(1.0, &preconditioned, square / before);
        }
        let gain = solution.dot(&self.right);
        (solution, gain)
    }

    fn product(&self, blocks: &BTreeMap<[usize; 2], DMatrix<f64>>, vector: &DVector<f64>) -> DVector<f64> {
        let mut product = DVector::zeros(vector.len());
        for (&[row, column], block) in blocks {
            let (rows, columns) = (self.range(row), self.range(column));
            product.rows_range_mut(rows.clone()).gemv(1.0, block, &vector.rows_range(columns.clone()), 1.0);
            if row != column {
                product.rows_range_mut(columns).gemv_tr(1.0, block, &vector.rows_range(rows), 1.0);
            }
        }
        product
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_systems_with_nodes_of_any_size_give_back_their_solutions() {
        for seed in 0..30 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let sizes = Vec::from_iter((0..rng.usize(2..30)).map(|_| rng.usize(..9)));
            let mut system = SparseSystem::new(sizes.iter().copied());
            let truth = DVector::from_fn(sizes.iter().sum(), |_, _| rng.f64());
            for first in 0..sizes.len() {
                let second = (first + rng.usize(1..sizes.len())) % sizes.len();
                let own = truth.select_rows(&Vec::from_iter(system.range(first).chain(system.range(second))));
                let jacobian = DMatrix::from_fn(40, own.len(), |_, _| rng.f64() - 0.5);
                let hessian = jacobian.transpose() * jacobian;
                system.add(&[(first, 0), (second, sizes[first])], &hessian, &(-&hessian * own));
            }
            let row = Vec::from_iter((0..truth.len()).step_by(3).map(|place| (place, rng.f64())));
            let residual = -row.iter().map(|&(place, factor)| factor * truth[place]).sum::<f64>();
            system.add_wide_row(row, residual);
            assert!((system.solve().0 - &truth).norm() <= 0.01 * truth.norm());
        }
    }
}
