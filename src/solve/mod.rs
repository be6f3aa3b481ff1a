//! The host's share of the mathematics, all in f64.

mod block_system;
pub mod evaluation;
mod gauss_newton;
mod motions;
mod normal_equations;
mod pose_graph;
mod rigid_fit;
mod sparse_system;
mod twist;

pub(crate) use gauss_newton::{Candidate, Linearize, Step, best_of, minimize};
pub(crate) use motions::{ALL_AXES, Motions};
pub(crate) use normal_equations::{FreeBelow, NormalEquations, Solution};
pub(crate) use pose_graph::{Edge, PoseGraph, adjoint};
pub use rigid_fit::fit_rigid;
pub(crate) use rigid_fit::rotation_from_covariance;
pub(crate) use sparse_system::SparseSystem;
pub use twist::Twist;
pub(crate) use twist::view_change;
