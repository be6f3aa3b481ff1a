//! Poses that agree best with measurements between pairs of them.

use glam::DAffine3;
use nalgebra::{Matrix3, Matrix6, Vector3, Vector6};

use super::Twist;
use super::block_system::BlockSystem;
use crate::pose::orthonormalized;

const MAX_ITERATIONS: usize = 12;
/// Gauss-Newton ends when a step gains less χ² than this.
const MIN_GAIN: f64 = 0.01;
/// A true edge adds a χ² of about 6. Drift is not as random as that assumes, so this is 15 σ.
const MAX_ADDED_COST: f64 = 225.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Edge {
    /// The first and the second pose.
    pub ends: [usize; 2],
    pub first_from_second: DAffine3,
    /// The inverse covariance of a twist in the first pose's frame.
    pub information: Matrix6<f64>,
}

impl Edge {
    /// The twist that takes the measurement to what the poses say.
    pub fn error(&self, poses: &[DAffine3]) -> Twist {
        let [first, second] = self.ends.map(|end| poses[end]);
        Twist::from_transform(first.inverse() * second * self.first_from_second.inverse())
    }

    /// Twists a and b in the two poses' own frames change the error by Ad(first⁻¹ second) b − a.
    pub fn jacobians(&self, poses: &[DAffine3]) -> [Matrix6<f64>; 2] {
        let [first, second] = self.ends.map(|end| poses[end]);
        [-Matrix6::identity(), adjoint(first.inverse() * second)]
    }

    fn cost(&self, poses: &[DAffine3]) -> f64 {
        let error = self.error(poses).to_vector();
        error.dot(&(self.information * error))
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct PoseGraph {
    pub poses: Vec<DAffine3>,
    /// At least one of each connected part.
    pub is_fixed: Vec<bool>,
    pub edges: Vec<Edge>,
}

impl PoseGraph {
    /// The graph with more edges, solved, unless it has to bend further for them than its own edges allow.
    /// A robust weight could not tell, as any loop that is worth closing starts out as an outlier.
    pub fn with_loop(mut self, edges: &[Edge]) -> Option<Self> {
        let before = self.solve();
        self.edges.extend(edges);
        (self.solve() - before < MAX_ADDED_COST).then_some(self)
    }

    /// Returns the χ² that is left.
    fn solve(&mut self) -> f64 {
        let mut cost = self.cost();
        for _ in 0..MAX_ITERATIONS {
            let steps = self.linearize().solve();
            for (pose, step) in self.poses.iter_mut().zip(steps).filter(|(_, step)| *step != Vector6::zeros())
            {
                *pose = orthonormalized(*pose * Twist::from_vector(step).to_transform());
            }
            let before = std::mem::replace(&mut cost, self.cost());
            if (before - cost).abs() < MIN_GAIN {
                break;
            }
        }
        cost
    }

    fn cost(&self) -> f64 {
        self.edges.iter().map(|edge| edge.cost(&self.poses)).sum()
    }

    fn linearize(&self) -> BlockSystem {
        let mut system = BlockSystem::new(self.poses.len());
        for edge in &self.edges {
            let (error, jacobians) = (edge.error(&self.poses).to_vector(), edge.jacobians(&self.poses));
            let ends = [0, 1].map(|end| (edge.ends[end], jacobians[end]));
            let movable = || ends.iter().filter(|(end, _)| !self.is_fixed[*end]);
            for (row, jacobian) in movable() {
                let weighted = jacobian.transpose() * edge.information;
                system.right[*row] -= weighted * error;
                movable().for_each(|(column, other)| system.add(*row, *column, weighted * other));
            }
        }
        system
    }
}

/// Takes a twist in frame b to the same motion in frame a.
pub(crate) fn adjoint(a_from_b: DAffine3) -> Matrix6<f64> {
    let rotation = Matrix3::from_column_slice(&a_from_b.matrix3.to_cols_array());
    let lever = Vector3::from(a_from_b.translation.to_array()).cross_matrix() * rotation;
    let mut adjoint = Matrix6::zeros();
    for (corner, block) in [((0, 0), rotation), ((3, 0), lever), ((3, 3), rotation)] {
        adjoint.fixed_view_mut::<3, 3>(corner.0, corner.1).copy_from(&block);
    }
    adjoint
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;

    const STEPS: usize = 60;

    fn edge(truth: &[DAffine3], ends: [usize; 2]) -> Edge {
        let information = Matrix6::from_diagonal(&Vector6::new(4e4, 4e4, 4e4, 1e4, 1e4, 1e4));
        Edge { ends, first_from_second: truth[ends[0]].inverse() * truth[ends[1]], information }
    }

    /// A circle of 30 m, and odometry along it with the noise that its edges state.
    fn lap(seed: u64) -> (Vec<DAffine3>, PoseGraph) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let step =
            Twist { rotation: DVec3::Y * std::f64::consts::TAU / STEPS as f64, translation: DVec3::Z / 2.0 };
        let walk = std::iter::successors(Some(DAffine3::IDENTITY), |pose| Some(*pose * step.to_transform()));
        let truth: Vec<_> = walk.take(STEPS).collect();
        let mut graph = PoseGraph { poses: vec![truth[0]], is_fixed: vec![true], edges: Vec::new() };
        for second in 1..STEPS {
            let noise = Vector6::from_fn(|axis, _| (rng.f64() - 0.5) * if axis < 3 { 0.017 } else { 0.035 });
            let mut edge = edge(&truth, [second - 1, second]);
            edge.first_from_second = Twist::from_vector(noise).to_transform() * edge.first_from_second;
            graph.poses.push(graph.poses[second - 1] * edge.first_from_second);
            graph.is_fixed.push(false);
            graph.edges.push(edge);
        }
        (truth, graph)
    }

    fn gap(graph: &PoseGraph, truth: &[DAffine3], node: usize) -> f64 {
        graph.poses[node].translation.distance(truth[node].translation)
    }

    #[test]
    fn a_true_loop_closes_and_a_planted_false_one_is_rejected() {
        for seed in 0..20 {
            let (truth, open) = lap(seed);
            // Two places 8 m apart that look alike.
            let planted = [Edge { first_from_second: DAffine3::IDENTITY, ..edge(&truth, [10, 26]) }];
            assert!(open.clone().with_loop(&planted).is_none());
            let closed = open.with_loop(&[edge(&truth, [0, STEPS - 1])]).unwrap();
            assert!(gap(&closed, &truth, STEPS - 1) < 0.03 && closed.poses[0] == truth[0]);
            assert!(closed.with_loop(&planted).is_none());
        }
    }
}
