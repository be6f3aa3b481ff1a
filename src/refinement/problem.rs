//! What is to be refined, and what is known about it before any views are compared.

use std::ops::Range;

use glam::{DAffine3, DVec3};
use nalgebra::{DMatrix, DVector};

use super::estimate::{DEPTH, Estimate, PER_CAMERA, PER_VIEW, POSE, WARP};
use super::image::SmallView;
use crate::correction::{CameraCorrection, DepthCorrection, Grid, NODES};
use crate::solve::{Edge, SparseSystem, Twist, fit_rigid, view_change};
use crate::statistics::median;

// The priors' standard deviations, as radians or as shares of the depth. A tile of a pair counts as one measurement.

/// Views can move and scale together without changing their fit, so this alone keeps the given frame.
const POSE_SIGMA: f64 = 0.01;
/// A view that has moved this many deviations from its given pose keeps a quarter of that pose's weight.
const STRAY_POSE_SIGMAS: f64 = 3.0;
/// So loose that the poses set the common scale.
const SCALE_SIGMA: f64 = 0.5;
const SHIFT_AND_BEND_SIGMA: f64 = 0.03;
/// A node counts for about half of this in the image, as the spline averages its nodes.
const WARP_SIGMA: f64 = 0.03;
const FOCAL_SIGMA: f64 = 0.02;
const DISTORTION_SIGMA: f64 = 0.005;
/// Of a mean that is to stay as it is given.
const HELD_MEAN_SIGMA: f64 = 1e-4;
/// Cameras set the common scale if they are this share of the depth from their middle. Errors e of poses and lens are
/// smaller in a larger scene, and inflate it by about (e / that share)².
const MIN_BASELINE: f64 = 0.1;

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

    fn scene_depth(&self) -> f64 {
        median(self.views.iter().map(|view| view.median_depth)).unwrap_or(1.0)
    }

    fn middle(&self) -> DVec3 {
        self.poses.iter().map(|pose| pose.translation).sum::<DVec3>() / self.poses.len() as f64
    }

    fn poses_set_scale(&self) -> bool {
        let middle = self.middle();
        let baseline = median(self.poses.iter().map(|pose| pose.translation.distance(middle)));
        baseline > Some(MIN_BASELINE * self.scene_depth())
    }

    /// Without a baseline, the views' mean scale, shift and bend stay as they are. `system` has the pairs in it.
    pub(super) fn hold_means(&self, estimate: &Estimate, system: &mut SparseSystem) {
        if !self.unknowns.depth || self.poses_set_scale() {
            return;
        }
        let diagonal = system.diagonal();
        for unknown in DEPTH.start..WARP {
            let place = |view: usize| system.range(view).start + unknown - self.free(view).start;
            let places = Vec::from_iter((0..self.views.len()).map(place));
            // A view that nothing else holds must not make up for all others.
            let usual = median(places.iter().map(|&place| diagonal[place])).unwrap_or(1.0);
            let weights = Vec::from_iter(places.iter().map(|&place| diagonal[place].min(usual)));
            let total = HELD_MEAN_SIGMA * weights.iter().sum::<f64>();
            let factors = weights.iter().map(|weight| weight / total);
            let values =
                estimate.depths.iter().map(|depth| depth.terms().nth(unknown - DEPTH.start).unwrap_or(0.0));
            let residual = factors.clone().zip(values).map(|(factor, value)| factor * value).sum();
            system.add_wide_row(places.into_iter().zip(factors).collect(), residual);
        }
    }

    /// Moving and scaling all views together changes no fit. Only the priors hold that, and so weakly that conjugate
    /// gradients leave it loose. This fits it to the given poses, of which a few may be wrong.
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
        for _ in 0..20 {
            let weights =
                Vec::from_iter((0..self.views.len()).map(|view| self.trust_in_pose(view, estimate)));
            let of_marks = Vec::from_iter(weights.iter().flat_map(|&weight| [weight; 6]));
            let given_from_found =
                fit_rigid(&marks(&estimate.poses), &marks(self.poses), Some(&of_marks)).unwrap_or_default();
            estimate.poses.iter_mut().for_each(|pose| *pose = given_from_found * *pose);
            if self.unknowns.depth && self.poses_set_scale() {
                self.restore_scale(estimate, &weights);
            }
        }
    }

    /// Geman and McClure's weight of a given pose.
    fn trust_in_pose(&self, view: usize, estimate: &Estimate) -> f64 {
        let change = view_change(self.poses[view], estimate.poses[view], self.views[view].median_depth);
        (1.0 + (change / (STRAY_POSE_SIGMAS * POSE_SIGMA)).powi(2)).powi(-2)
    }

    fn restore_scale(&self, estimate: &mut Estimate, weights: &[f64]) {
        let (middle, mut slope, mut curvature) = (self.middle(), 0.0, 0.0);
        for (view, (depth, weight)) in estimate.depths.iter().zip(weights).enumerate() {
            let [lever, error] = [middle, self.poses[view].translation]
                .map(|from| (estimate.poses[view].translation - from) / (POSE_SIGMA * depth.median_depth));
            slope += weight * (lever.dot(error) + depth.scale / SCALE_SIGMA.powi(2));
            curvature += weight * (lever.length_squared() + SCALE_SIGMA.powi(-2));
        }
        let log_scale = -slope / curvature;
        let scale =
            |pose: &mut DAffine3| pose.translation = middle + log_scale.exp() * (pose.translation - middle);
        estimate.poses.iter_mut().for_each(scale);
        estimate.depths.iter_mut().for_each(|depth| depth.scale += log_scale);
    }

    /// The system without the pairs. It has a node for each view, and then one for the camera.
    pub(super) fn priors(&self, estimate: &Estimate) -> SparseSystem {
        let (views, of_camera) = (0..self.views.len(), if self.unknowns.camera { PER_CAMERA } else { 0 });
        let mut system =
            SparseSystem::new(views.clone().map(|view| self.free(view).len()).chain([of_camera]));
        for view in views {
            let motion = Twist::from_transform(self.poses[view].inverse() * estimate.poses[view]);
            let sigma = POSE_SIGMA / self.trust_in_pose(view, estimate).sqrt();
            let (hessian, gradient) = view_prior(motion, sigma, &estimate.depths[view]);
            system.add(&[(view, self.free(view).start)], &hessian, &gradient);
        }
        let (hessian, gradient) = camera_prior(&estimate.camera, self.scene_depth());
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

fn view_prior(motion: Twist, sigma: f64, depth: &DepthCorrection) -> (DMatrix<f64>, DVector<f64>) {
    let turns = motion.rotation.to_array().map(|part| (part, sigma));
    let moves = motion.translation.to_array().map(|part| (part, sigma * depth.median_depth));
    let sigmas =
        [SCALE_SIGMA, SHIFT_AND_BEND_SIGMA, SHIFT_AND_BEND_SIGMA].into_iter().chain([WARP_SIGMA; NODES]);
    independent(turns.into_iter().chain(moves).chain(depth.terms().zip(sigmas)))
}

fn camera_prior(camera: &CameraCorrection, scene_depth: f64) -> (DMatrix<f64>, DVector<f64>) {
    let offsets = camera.inverse_depth_offsets.0;
    let terms = offsets.map(|node| (node, DISTORTION_SIGMA / scene_depth));
    let (hessian, gradient) = independent([(camera.focal, FOCAL_SIGMA)].into_iter().chain(terms));
    // The mean would change the scale of the whole scan, which the sensor knows better.
    let mean = DVector::from_column_slice(&Grid::shares_of_mean()) * (scene_depth / HELD_MEAN_SIGMA);
    let (residual, row) = (mean.dot(&DVector::from_column_slice(&offsets)), mean.insert_row(0, 0.0));
    (hessian + &row * row.transpose(), gradient + row * residual)
}

/// The Hessian and the gradient of priors at zero, from each unknown's value and standard deviation.
fn independent(terms: impl Iterator<Item = (f64, f64)>) -> (DMatrix<f64>, DVector<f64>) {
    let (weights, slopes): (Vec<_>, Vec<_>) =
        terms.map(|(value, sigma)| (sigma.powi(-2), value * sigma.powi(-2))).unzip();
    (DMatrix::from_diagonal(&DVector::from(weights)), slopes.into())
}
