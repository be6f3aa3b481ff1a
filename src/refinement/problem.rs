//! What is to be refined, and what is known about it before any views are compared.

use std::ops::Range;

use glam::{DAffine3, DVec3};
use nalgebra::{DMatrix, DVector};

use super::estimate::{DEPTH, Estimate, PER_CAMERA, PER_VIEW, POSE};
use super::image::SmallView;
use crate::correction::{CameraCorrection, DepthCorrection, Grid};
use crate::solve::{Edge, SparseSystem, Twist, fit_rigid};
use crate::statistics::median;

// The priors' standard deviations, as radians or as shares of the depth. A tile of a pair counts as one measurement.

/// Views can move and scale together without changing their fit, so this alone keeps the given frame.
const POSE_SIGMA: f64 = 0.01;
/// So loose that the poses set the common scale, unless the camera only turned.
const SCALE_SIGMA: f64 = 0.5;
const SHIFT_AND_BEND_SIGMA: f64 = 0.03;
/// A node counts for about half of this in the image, as the spline averages its nodes.
const WARP_SIGMA: f64 = 0.03;
const FOCAL_SIGMA: f64 = 0.02;
const DISTORTION_SIGMA: f64 = 0.005;
/// The distortion's mean would change the scale of the whole scan, which the sensor knows better.
const MEAN_DISTORTION_SIGMA: f64 = 1e-4;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Unknowns {
    pub poses: bool,
    pub depth: bool,
    pub camera: bool,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Problem<'a> {
    pub views: &'a [SmallView],
    /// Their `world_from_camera` as it is given.
    pub poses: &'a [DAffine3],
    /// The views that are compared.
    pub pairs: &'a [[usize; 2]],
    pub unknowns: Unknowns,
    /// Which poses stay in any case. It may be empty.
    pub is_fixed: &'a [bool],
    /// What else was measured between the poses.
    pub edges: &'a [Edge],
}

impl Problem<'_> {
    /// Which of a view's unknowns may change.
    pub(super) fn free(&self, view: usize) -> Range<usize> {
        let moves = self.unknowns.poses && self.is_fixed.get(view) != Some(&true);
        (if moves { POSE.start } else { POSE.end })..if self.unknowns.depth { DEPTH.end } else { POSE.end }
    }

    /// The system's nodes for a pair, each with the place of its first free unknown among the pair's.
    pub(super) fn nodes(&self, [live, reference]: [usize; 2]) -> [(usize, usize); 3] {
        let second = PER_VIEW + self.free(reference).start;
        [(live, self.free(live).start), (reference, second), (self.views.len(), 2 * PER_VIEW)]
    }

    /// Moving and scaling all views together changes no fit. Only the priors hold that, and so weakly that conjugate
    /// gradients leave it loose. This takes it to their minimum.
    pub(super) fn restore_frame(&self, estimate: &mut Estimate) {
        if !self.unknowns.poses || self.is_fixed.contains(&true) {
            return;
        }
        let marks = |poses: &[DAffine3]| {
            let around = |(pose, view): (&DAffine3, &SmallView)| {
                let axes = DVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]);
                Vec::from_iter(axes.map(|axis| pose.transform_point3(view.median_depth * axis)))
            };
            Vec::from_iter(poses.iter().zip(self.views).flat_map(around))
        };
        let given_from_found =
            fit_rigid(&marks(&estimate.poses), &marks(self.poses), None).unwrap_or_default();
        estimate.poses.iter_mut().for_each(|pose| *pose = given_from_found * *pose);
        if self.unknowns.depth {
            let middle =
                self.poses.iter().map(|pose| pose.translation).sum::<DVec3>() / self.poses.len() as f64;
            let (mut slope, mut curvature) = (0.0, 0.0);
            for ((pose, given), depth) in estimate.poses.iter().zip(self.poses).zip(&estimate.depths) {
                let [lever, error] = [middle, given.translation]
                    .map(|from| (pose.translation - from) / (POSE_SIGMA * depth.median_depth));
                slope += lever.dot(error) + depth.scale / SCALE_SIGMA.powi(2);
                curvature += lever.length_squared() + SCALE_SIGMA.powi(-2);
            }
            let log_scale = -slope / curvature;
            estimate
                .poses
                .iter_mut()
                .for_each(|pose| pose.translation = middle + log_scale.exp() * (pose.translation - middle));
            estimate.depths.iter_mut().for_each(|depth| depth.scale += log_scale);
        }
    }

    /// The system without the pairs. It has a node for each view, and then one for the camera.
    pub(super) fn priors(&self, estimate: &Estimate) -> SparseSystem {
        let (views, of_camera) = (0..self.views.len(), if self.unknowns.camera { PER_CAMERA } else { 0 });
        let mut system =
            SparseSystem::new(views.clone().map(|view| self.free(view).len()).chain([of_camera]));
        for view in views {
            let motion = Twist::from_transform(self.poses[view].inverse() * estimate.poses[view]);
            let (hessian, gradient) = view_prior(motion, &estimate.depths[view]);
            system.add(&[(view, self.free(view).start)], &hessian, &gradient);
        }
        let scene_depth = median(self.views.iter().map(|view| view.median_depth)).unwrap_or(1.0);
        let (hessian, gradient) = camera_prior(&estimate.camera, scene_depth);
        system.add(&[(self.views.len(), 0)], &hessian, &gradient);
        for edge in self.edges {
            let mut jacobian = DMatrix::zeros(6, PER_VIEW + POSE.end);
            for (end, block) in edge.jacobians(&estimate.poses).iter().enumerate() {
                jacobian.fixed_view_mut::<6, 6>(0, end * PER_VIEW).copy_from(block);
            }
            let weighted = jacobian.tr_mul(&edge.information);
            let gradient = &weighted * edge.error(&estimate.poses).to_vector();
            system.add(&self.nodes(edge.ends)[..2], &(weighted * jacobian), &gradient);
        }
        system
    }
}

fn view_prior(motion: Twist, depth: &DepthCorrection) -> (DMatrix<f64>, DVector<f64>) {
    let DepthCorrection { median_depth, scale, shift, bend, warp } = *depth;
    let turns = motion.rotation.to_array().map(|part| (part, POSE_SIGMA));
    let moves = motion.translation.to_array().map(|part| (part, POSE_SIGMA * median_depth));
    let terms = [(scale, SCALE_SIGMA), (shift, SHIFT_AND_BEND_SIGMA), (bend, SHIFT_AND_BEND_SIGMA)];
    independent([turns, moves, terms].into_iter().flatten().chain(warp.0.map(|node| (node, WARP_SIGMA))))
}

fn camera_prior(camera: &CameraCorrection, scene_depth: f64) -> (DMatrix<f64>, DVector<f64>) {
    let offsets = camera.inverse_depth_offsets.0;
    let terms = offsets.map(|node| (node, DISTORTION_SIGMA / scene_depth));
    let (hessian, gradient) = independent([(camera.focal, FOCAL_SIGMA)].into_iter().chain(terms));
    let mean = DVector::from_column_slice(&Grid::shares_of_mean()) * (scene_depth / MEAN_DISTORTION_SIGMA);
    let (residual, row) = (mean.dot(&DVector::from_column_slice(&offsets)), mean.insert_row(0, 0.0));
    (hessian + &row * row.transpose(), gradient + row * residual)
}

/// The Hessian and the gradient of priors at zero, from each unknown's value and standard deviation.
fn independent(terms: impl Iterator<Item = (f64, f64)>) -> (DMatrix<f64>, DVector<f64>) {
    let (weights, slopes): (Vec<_>, Vec<_>) =
        terms.map(|(value, sigma)| (sigma.powi(-2), value * sigma.powi(-2))).unzip();
    (DMatrix::from_diagonal(&DVector::from(weights)), slopes.into())
}
