//! Refining all of a camera's keyframes against each other at the end.

use std::ops::ControlFlow;

use glam::{DAffine3, DVec3};

use super::drift::SPREAD;
use super::piece::Piece;
use super::proposals::different_visits;
use super::scanner::Scanner;
use crate::error::Result;
use crate::keyframes::{Images, Keyframe, Standing, Viewpoint};
use crate::refinement::{Problem, Refined, SmallView, Unknowns, choose_pairs};
use crate::solve::{PoseGraph, Twist, fit_rigid};

/// A refinement that moves no surface by this many voxels is not worth fusing again.
const MIN_REFINEMENT_VOXELS: f64 = 2.0;
/// The solver counts each tile of each pair, though a sensor bends all of them alike. The edges' information allows for
/// that bend, so they are weighted up to match.
const EDGE_WEIGHT: f64 = 500.0;
const CALIBRATED_EDGE_WEIGHT: f64 = 50.0;

impl<S: Scanner> Piece<S> {
    /// Solves for all poses at once, by the graph's edges and by the keyframes that different visits have of a place.
    /// If the sensor `is_calibrated`, its bend no longer outweighs what the keyframes of one visit show, and they pair too.
    pub(super) async fn refine(&mut self, is_calibrated: bool) -> Result<()> {
        let (graph, views) = (&self.graph, Vec::from_iter(self.graph.keyframes.iter().map(|own| own.view)));
        let has_grown = std::mem::replace(&mut self.history.refined, views.len()) < views.len();
        let PoseGraph { poses, is_fixed, mut edges } = graph.pose_graph();
        let are_visits = different_visits(&poses);
        let may_pair = |[first, second]: [usize; 2]| {
            !(is_fixed[first] && is_fixed[second]) && (is_calibrated || are_visits([first, second]))
        };
        let has_pairs = || (0..poses.len()).any(|second| (0..second).any(|first| may_pair([first, second])));
        if !has_grown || self.model.is_edited || self.scanner.camera().is_none() || !has_pairs() {
            return Ok(());
        }
        let small = |Keyframe { sensor, packed, .. }: &Keyframe| {
            let Some(sensor) = sensor else { return Ok(SmallView::empty()) };
            Ok(Images::load(*sensor, packed)?.for_refinement(
                poses.len(),
                self.scanner.tracks_by_color(),
                None,
            ))
        };
        let images = graph.keyframes.iter().map(small).collect::<Result<Vec<_>>>()?;
        let (edge_weight, spread) =
            if is_calibrated { (CALIBRATED_EDGE_WEIGHT, 0.0) } else { (EDGE_WEIGHT, SPREAD) };
        edges.iter_mut().for_each(|edge| edge.information *= edge_weight);
        let problem = Problem {
            views: &images,
            poses: &poses,
            pairs: &choose_pairs(&images, &poses, may_pair),
            unknowns: Unknowns { poses: true, ..Unknowns::default() },
            is_fixed: &is_fixed,
            edges: &edges,
        };
        let solved =
            problem.solve(&self.scanner.world().volume.gpu, &mut |_| ControlFlow::Continue(())).await?;
        let Some(Refined { estimate: refined, .. }) = solved else { return Ok(()) };
        let (near_model, shift) = without_common_motion(&views, &refined.poses);
        // What is within the error of the alignments behind it would only take the poses off the model.
        if shift <= spread {
            return Ok(());
        }
        // Of a larger correction, the share that such errors explain is left out (James and Stein 1961).
        let shrunk = |(own, pose): (&Viewpoint, &DAffine3)| {
            let correction = Twist::from_transform(own.world_from_camera.inverse() * *pose);
            own.world_from_camera * correction.scaled(1.0 - (spread / shift).powi(2)).to_transform()
        };
        let near_model = Vec::from_iter(views.iter().zip(&near_model).map(shrunk));
        let most = views
            .iter()
            .zip(&near_model)
            .map(|(own, &pose)| own.change_to(pose) * own.reach)
            .fold(0.0, f64::max);
        if most > MIN_REFINEMENT_VOXELS * self.volume().options().voxel_size {
            return self.correct(&refined.poses).await;
        }
        self.move_to(&near_model);
        Ok(())
    }
}

/// The graph hangs on its fixed keyframes, so an error of theirs moves all others alike. Taken back, it
/// leaves them as near to the present model as their shape allows. Also returns the RMS angle of view by which
/// they still shift it.
fn without_common_motion(views: &[Viewpoint], poses: &[DAffine3]) -> (Vec<DAffine3>, f64) {
    let both = || views.iter().zip(poses.iter().copied());
    let (mut refined, mut present, mut weights) = (Vec::new(), Vec::new(), Vec::new());
    for (own, pose) in both().filter(|(own, _)| own.standing == Standing::Tracked) {
        for [x, y] in [[-0.4, -0.3], [0.4, -0.3], [-0.4, 0.3], [0.4, 0.3]] {
            let in_view = own.reach * DVec3::new(x, y, 1.0);
            refined.push(pose.transform_point3(in_view));
            present.push(own.world_from_camera.transform_point3(in_view));
            weights.push(own.reach.powi(-2));
        }
    }
    let back = fit_rigid(&refined, &present, Some(&weights)).unwrap_or_default();
    let square = |i: usize| weights[i] * back.transform_point3(refined[i]).distance_squared(present[i]);
    let mean_square = (0..weights.len()).map(square).sum::<f64>() / weights.len().max(1) as f64;
    let moved = both().map(|(own, pose)| if own.standing == Standing::Tracked { back * pose } else { pose });
    (moved.collect(), mean_square.sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_motion_that_all_tracked_keyframes_share_is_taken_back_and_a_bend_is_not() {
        let present = [0.0, 0.3, 0.6].map(|x| DAffine3::from_translation(DVec3::X * x));
        let standing = |index| if index == 0 { Standing::Fixed } else { Standing::Tracked };
        let map = [0, 1, 2].map(|at| Viewpoint {
            time: 0.0,
            world_from_camera: present[at],
            reach: 2.0,
            standing: standing(at),
        });
        let common = DAffine3::from_rotation_y(0.02) * DAffine3::from_translation(DVec3::splat(0.03));
        let (poses, shift) =
            without_common_motion(&map, &[present[0], common * present[1], common * present[2]]);
        assert!(shift < 1e-9 && poses.iter().zip(present).all(|(a, b)| a.abs_diff_eq(b, 1e-9)), "{shift}");

        let apart = DAffine3::from_translation(DVec3::X * 0.04) * present[2];
        let (poses, shift) = without_common_motion(&map, &[present[0], present[1], apart]);
        assert!((shift - 0.01).abs() < 1e-6 && poses[0] == present[0], "{shift}");
    }
}
