//! The unknowns, and how a tile's sums spread over them.

use std::ops::Range;

use glam::{DAffine3, DVec2};
use nalgebra::{DMatrix, DVector, SMatrix, Vector6};

use super::image::SmallView;
use super::tiles::TileSums;
use crate::camera::Camera;
use crate::correction::{CameraCorrection, DepthCorrection, Grid, NODES};
use crate::pose::orthonormalized;
use crate::solve::{Twist, adjoint};

/// A view has a twist in its own frame, then the scale, shift and bend of its depth, and then its warp.
pub(super) const POSE: Range<usize> = 0..6;
pub(super) const DEPTH: Range<usize> = 6..PER_VIEW;
pub(super) const WARP: usize = 9;
pub(super) const PER_VIEW: usize = WARP + NODES;
/// The camera has its focal length, and then its offsets.
pub(super) const PER_CAMERA: usize = 1 + NODES;
/// A pair's unknowns are the live view's, the reference's and the camera's.
pub(super) const PER_PAIR: usize = 2 * PER_VIEW + PER_CAMERA;

#[derive(Clone)]
pub(crate) struct Estimate {
    /// `world_from_camera` of each view.
    pub poses: Vec<DAffine3>,
    pub depths: Vec<DepthCorrection>,
    pub camera: CameraCorrection,
}

impl Estimate {
    pub(super) fn new(views: &[SmallView], poses: &[DAffine3]) -> Self {
        let unchanged =
            |view: &SmallView| DepthCorrection { median_depth: view.median_depth, ..Default::default() };
        Self {
            poses: poses.into(),
            depths: views.iter().map(unchanged).collect(),
            camera: Default::default(),
        }
    }

    /// Corrects a view's depth, and returns its camera.
    pub fn correct(&self, index: usize, camera: Camera, depths: &mut [f32]) -> Camera {
        if self.camera != CameraCorrection::default() {
            self.camera.apply(&camera, depths);
        }
        let own = &self.depths[index];
        if *own != (DepthCorrection { median_depth: own.median_depth, ..Default::default() }) {
            own.apply(&camera, depths);
        }
        self.camera.camera(camera)
    }

    pub(super) fn move_view(&mut self, view: usize, step: &[f64; PER_VIEW]) {
        let twist = Vector6::from_column_slice(&step[POSE]);
        if twist != Vector6::zeros() {
            self.poses[view] = orthonormalized(self.poses[view] * Twist::from_vector(twist).to_transform());
        }
        let DepthCorrection { scale, shift, bend, warp, .. } = &mut self.depths[view];
        let terms = [scale, shift, bend].into_iter().chain(&mut warp.0);
        terms.zip(&step[DEPTH]).for_each(|(term, step)| *term += step);
    }

    pub(super) fn move_camera(&mut self, step: &[f64]) {
        let CameraCorrection { focal, inverse_depth_offsets } = &mut self.camera;
        [focal]
            .into_iter()
            .chain(&mut inverse_depth_offsets.0)
            .zip(step)
            .for_each(|(term, step)| *term += step);
    }

    /// The Hessian and the gradient over a pair's unknowns, or only over its poses.
    pub(super) fn pair_equations(
        &self,
        views: &[SmallView],
        ends: [usize; 2],
        tiles: &[TileSums],
        only_poses: bool,
    ) -> (DMatrix<f64>, DVector<f64>) {
        // The kernel's row, as the live view's twist, the reference's, the logarithms of their depths, and the focal length.
        let reference_from_live = self.poses[ends[1]].inverse() * self.poses[ends[0]];
        let mut chain = SMatrix::<f64, 8, 15>::zeros();
        chain.fixed_view_mut::<6, 6>(0, 0).copy_from(&adjoint(reference_from_live));
        chain.fixed_view_mut::<6, 6>(0, 6).fill_diagonal(-1.0);
        chain.fixed_view_mut::<3, 1>(3, 12).copy_from_slice(&(-reference_from_live.translation).to_array());
        (chain[(6, 12)], chain[(6, 13)], chain[(7, 14)]) = (1.0, -1.0, 1.0);

        let (mut hessian, mut gradient) = (DMatrix::zeros(PER_PAIR, PER_PAIR), DVector::zeros(PER_PAIR));
        let mut terms = Vec::new();
        for (tile, places) in tiles.iter().filter_map(|tile| Some((tile, tile.places()?))) {
            // Each is an unknown, the column that it changes, and by how much.
            terms.clear();
            terms.extend((0..12).map(|column| (column / 6 * PER_VIEW + column % 6, column, 1.0)));
            for end in (0..2).filter(|_| !only_poses) {
                let of_depth = self.depth_terms(ends[end], &views[ends[end]], places[end], end * PER_VIEW);
                terms.extend(of_depth.map(|(unknown, factor)| (unknown, 12 + end, factor)));
            }
            terms.push((2 * PER_VIEW, 14, 1.0));
            let (information, slope) = tile.equations();
            let (information, slope) = (chain.tr_mul(&(information * chain)), chain.tr_mul(&slope));
            for &(unknown, column, factor) in &terms {
                gradient[unknown] += factor * slope[column];
                let (sums, own) =
                    (&mut hessian.as_mut_slice()[unknown * PER_PAIR..], &information.data.0[column]);
                terms
                    .iter()
                    .for_each(|&(other, row, other_factor)| sums[other] += factor * other_factor * own[row]);
            }
        }
        (hessian, gradient)
    }

    /// How the logarithm of a corrected depth changes with a view's unknowns, which begin at `first`, and the camera's.
    fn depth_terms(
        &self,
        index: usize,
        view: &SmallView,
        (pixel, depth): (DVec2, f32),
        first: usize,
    ) -> impl Iterator<Item = (usize, f64)> {
        let (correction, nodes) = (&self.depths[index], Grid::weights_at(&view.camera, pixel));
        let measured = f64::from(depth) / correction.scale.exp();
        let [nearness, farness] = correction.factors_at(measured as f32).map(f64::from);
        let warp = nodes.map(|(node, weight)| (first + WARP + node, weight));
        let offsets = nodes.map(|(node, weight)| (2 * PER_VIEW + 1 + node, -weight * measured));
        (first + DEPTH.start..).zip([1.0, nearness, farness]).chain(warp).chain(offsets)
    }
}
