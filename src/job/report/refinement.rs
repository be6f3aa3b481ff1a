//! What joint refinement came to.

use serde::Serialize;

use crate::Camera;
use crate::correction::DepthCorrection;
use crate::pose::rotation_angle;
use crate::refinement::{Problem, Refined};

/// What joint refinement found. A change is the root mean square over the views, and is absent unless it was refined.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct RefinementReport {
    /// Whether the outputs have these changes. If not, they are of the input as it is.
    pub kept: bool,
    /// How many views were compared.
    pub views: usize,
    /// The median distance of a view's surface from its partners', as a share of the depth and averaged over the views.
    /// It is taken at pixels that the solver did not use.
    pub disagreement_before: Option<f64>,
    /// The same with the changes.
    pub disagreement_after: Option<f64>,
    /// How far the cameras moved.
    #[serde(rename = "position_change_m")]
    pub position_change: Option<f64>,
    /// How far they turned, in degrees.
    pub rotation_change_deg: Option<f64>,
    /// The share by which depth was scaled at its median.
    pub depth_scale_change: Option<f64>,
    /// What was added to it.
    #[serde(rename = "depth_shift_m")]
    pub depth_shift: Option<f64>,
    /// The share by which its scale differs at twice the median, as after an error in inverse depth.
    pub depth_bend: Option<f64>,
    /// The share by which its scale differs across the image.
    pub depth_warp: Option<f64>,
    /// The camera's fx and fy with the changes.
    #[serde(rename = "focal_length_px")]
    pub focal_length: Option<[f64; 2]>,
    /// The share by which they grew.
    pub focal_length_change: Option<f64>,
    /// The share by which the distortion that all frames have changes the median depth.
    pub depth_distortion: Option<f64>,
}

impl RefinementReport {
    pub(in crate::job) fn new(problem: &Problem, refined: Option<&Refined>, camera: Camera) -> Self {
        let (unknowns, views) = (problem.unknowns, problem.views.len());
        let Some(Refined { estimate, disagreement }) = refined else {
            return Self { views, ..Self::default() };
        };
        let of_views = |change: &dyn Fn(usize) -> f64| {
            ((0..views).map(|view| change(view).powi(2)).sum::<f64>() / views as f64).sqrt()
        };
        let motion = |view: usize| problem.poses[view].inverse() * estimate.poses[view];
        let of_depths = |change: fn(&DepthCorrection) -> f64| {
            unknowns.depth.then(|| of_views(&|view| change(&estimate.depths[view])))
        };
        let (found, offsets) =
            (estimate.camera.camera(camera), estimate.camera.inverse_depth_offsets.root_mean_square());
        Self {
            kept: false,
            views,
            disagreement_before: Some(disagreement[0]),
            disagreement_after: Some(disagreement[1]),
            position_change: unknowns.poses.then(|| of_views(&|view| motion(view).translation.length())),
            rotation_change_deg: unknowns
                .poses
                .then(|| of_views(&|view| rotation_angle(motion(view)).to_degrees())),
            depth_scale_change: of_depths(|own| own.scale.exp_m1()),
            depth_shift: of_depths(|own| own.shift * own.median_depth),
            depth_bend: of_depths(|own| own.bend),
            depth_warp: of_depths(|own| own.warp.root_mean_square()),
            focal_length: unknowns.camera.then_some([found.fx, found.fy]),
            focal_length_change: unknowns.camera.then(|| estimate.camera.focal.exp_m1()),
            depth_distortion: unknowns
                .camera
                .then(|| of_views(&|view| offsets * problem.views[view].median_depth)),
        }
    }

    /// Rows for the summary.
    pub(super) fn in_words(&self) -> Vec<(&'static str, String)> {
        let percent = |share: f64| format!("{:.2}%", 100.0 * share);
        let all = self.disagreement_before.zip(self.disagreement_after).map(|(before, after)| {
            format!(
                "{} views disagreed by {} of the depth, and now by {}",
                self.views,
                percent(before),
                percent(after)
            )
        });
        let poses = (self.position_change.zip(self.rotation_change_deg))
            .map(|(moved, turned)| format!("the poses moved by {moved:.4} m and {turned:.2}°"));
        let depth = self.depth_scale_change.zip(self.depth_shift).zip(self.depth_warp).map(
            |((scale, shift), warp)| {
                format!(
                    "depth was scaled by {}, shifted by {shift:.4} m and warped by {}",
                    percent(scale),
                    percent(warp)
                )
            },
        );
        let camera = self.focal_length.zip(self.focal_length_change).zip(self.depth_distortion).map(
            |(([fx, fy], change), bend)| {
                format!(
                    "fx is {fx:.2} and fy {fy:.2} ({:+.2}%), and depth is distorted by {}",
                    100.0 * change,
                    percent(bend)
                )
            },
        );
        [all, poses, depth, camera]
            .into_iter()
            .flatten()
            .filter(|_| self.kept)
            .map(|text| ("refined", text))
            .collect()
    }
}
