//! Closing loops as they are found, and refining all keyframes against each other at the end.

use glam::{DAffine3, DVec3};

use super::aligner::Aligner;
use super::drift::{SPREAD, max_drift};
use super::piece::Piece;
use super::{Mode, Slam, drift, proposals};
use crate::error::Result;
use crate::keyframes::{Keyframe, Loop, Map, Standing, view_change};
use crate::solve::{Edge, Twist, fit_rigid};

/// A loop that is off by less than this many voxels, plus this angle of view, leaves the model as it is:
/// the tracker closes such a gap by itself.
const NEGLIGIBLE: (f64, f64) = (1.5, 0.01);
/// Two loops agree if their corrections are within this angle of view.
const MAX_DISAGREEMENT: f64 = 0.04;
const MAX_UNCONFIRMED: usize = 8;
/// A refinement that moves no surface by this many voxels is not worth a rebuild.
const MIN_REFINEMENT_VOXELS: f64 = 2.0;

impl Slam {
    pub(super) async fn close_loops(&mut self, latest: usize) -> Result<()> {
        if self.mode != Mode::CloseLoops {
            return Ok(());
        }
        if let Some(earlier) = proposals::short_cut(&self.piece.map, latest, &self.piece.distances) {
            // It measures nothing new, and only says that the two cannot have drifted apart.
            let poses = [earlier, latest].map(|end| self.piece.map.keyframes[end].world_from_camera);
            let edge = drift::odometry([earlier, latest], poses, Default::default());
            self.piece.map.edges.push(Edge { information: Default::default(), ..edge });
            self.piece.anchor_at(Some(latest));
        }
        for (earlier, guess) in proposals::loops(&self.piece.map, latest, &self.piece.distances) {
            let (aligner, stats) =
                (Aligner::kept_in(&mut self.aligner, &self.scan)?, &self.scan.world.state.stats);
            if let Some(edge) = aligner.verify(&self.piece.map, [earlier, latest], guess, stats).await?
                && self.accept(edge)?
            {
                self.piece.anchor_at(Some(latest));
                break;
            }
        }
        Ok(())
    }

    /// A loop that would move the model must be within the possible drift, be confirmed by a second
    /// pair of keyframes, and agree with the rest of the graph.
    fn accept(&mut self, edge: Edge) -> Result<bool> {
        let Piece { map, distances, unconfirmed, .. } = &mut self.piece;
        let own = &map.keyframes[edge.ends[1]];
        let corrected = |edge: &Edge| correction(map, edge) * own.world_from_camera;
        let negligible = NEGLIGIBLE.0 * self.scan.options().voxel_size / own.reach + NEGLIGIBLE.1;
        if own.view_change_to(corrected(&edge)) < negligible {
            add_loop(map, edge);
            return Ok(true);
        }
        if corrected(&edge).translation.distance(own.world_from_camera.translation)
            > max_drift(distances[edge.ends[0]])
        {
            return Ok(false);
        }
        let confirms = |other: &&Edge| {
            other.ends != edge.ends
                && view_change(corrected(other), corrected(&edge), own.reach) < MAX_DISAGREEMENT
        };
        let pair = unconfirmed.iter().rfind(confirms).map(|&other| [other, edge]);
        let Some((pair, graph)) = pair.and_then(|pair| Some((pair, map.graph().with_loop(&pair)?))) else {
            unconfirmed.drain(..(unconfirmed.len() + 1).saturating_sub(MAX_UNCONFIRMED));
            unconfirmed.push(edge);
            return Ok(false);
        };
        pair.into_iter().for_each(|edge| add_loop(map, edge));
        self.piece.move_to(&graph.poses, &mut self.scan.world);
        self.piece.upkeep.start_again(&self.piece.map, &mut self.scan.world.volume).map(|()| true)
    }

    /// Aligns each keyframe with those of earlier visits, and solves the graph with these edges too.
    pub(super) async fn refine(&mut self) -> Result<()> {
        let Piece { map, refined, upkeep, .. } = &mut self.piece;
        let has_grown = std::mem::replace(refined, map.keyframes.len()) < map.keyframes.len();
        if !has_grown || upkeep.is_edited || self.mode != Mode::CloseLoops {
            return Ok(());
        }
        let mut graph = map.graph();
        for later in
            (0..map.keyframes.len()).filter(|&index| map.keyframes[index].standing == Standing::Tracked)
        {
            for earlier in proposals::partners(map, later) {
                let (aligner, stats) =
                    (Aligner::kept_in(&mut self.aligner, &self.scan)?, &self.scan.world.state.stats);
                graph.edges.extend(aligner.measure(map, [earlier, later], stats).await?);
            }
        }
        if graph.edges.len() == map.edges.len() && map.loops.is_empty() {
            return Ok(());
        }
        graph.solve_robustly();
        let (near_model, shift) = without_common_motion(map, &graph.poses);
        // What is within the error of the alignments behind it would only take the poses off the model.
        if shift < SPREAD {
            return Ok(());
        }
        // Of a larger correction, the share that such errors explain is left out (James and Stein 1961).
        let shrunk = |(own, pose): (&Keyframe, &DAffine3)| {
            let correction = Twist::from_transform(own.world_from_camera.inverse() * *pose);
            own.world_from_camera * correction.scaled(1.0 - (SPREAD / shift).powi(2)).to_transform()
        };
        let near_model = Vec::from_iter(map.keyframes.iter().zip(&near_model).map(shrunk));
        let moves =
            map.keyframes.iter().zip(&near_model).map(|(own, &pose)| own.view_change_to(pose) * own.reach);
        let most = moves.fold(0.0, f64::max);
        if most > MIN_REFINEMENT_VOXELS * self.scan.options().voxel_size {
            self.piece.move_to(&graph.poses, &mut self.scan.world);
            return self.piece.upkeep.start_again(&self.piece.map, &mut self.scan.world.volume);
        }
        self.piece.move_to(&near_model, &mut self.scan.world);
        Ok(())
    }
}

/// The graph hangs on its fixed keyframes, so an error of theirs moves all others alike. Taken back, it
/// leaves them as near to the present model as their shape allows. Also returns the RMS angle of view by which
/// they still shift it.
fn without_common_motion(map: &Map, poses: &[DAffine3]) -> (Vec<DAffine3>, f64) {
    let both = || map.keyframes.iter().zip(poses.iter().copied());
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

/// What takes the second keyframe of an edge to where the edge has it, in the world.
fn correction(map: &Map, edge: &Edge) -> DAffine3 {
    let [first, second] = edge.ends.map(|end| map.keyframes[end].world_from_camera);
    first * edge.first_from_second * second.inverse()
}

fn add_loop(map: &mut Map, edge: Edge) {
    let pose = map.keyframes[edge.ends[1]].world_from_camera;
    let correction = Twist::from_transform(pose.inverse() * correction(map, &edge) * pose);
    map.loops.push(Loop { times: edge.ends.map(|end| map.keyframes[end].time), correction });
    map.edges.push(edge);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::keyframes::{Images, Store};
    use crate::slam::piece::OpenKeyframe;
    use crate::{Camera, Sensor};

    #[test]
    fn a_motion_that_all_tracked_keyframes_share_is_taken_back_and_a_bend_is_not() {
        let sensor = Sensor::new(Camera::new(2, 2, [2.0, 2.0, 0.5, 0.5]), 1.0);
        let images = Images { sensor, depths: vec![2.0; 4], counts: vec![1; 4], rgb: None };
        let present = [0.0, 0.3, 0.6].map(|x| DAffine3::from_translation(DVec3::X * x));
        let mut map = Map::default();
        for (world_from_camera, standing) in
            present.into_iter().zip([Standing::Fixed, Standing::Tracked, Standing::Tracked])
        {
            let keyframe =
                OpenKeyframe { time: 0.0, world_from_camera, reach: 2.0, standing, odometry: None };
            keyframe.add_to(&mut map, &images, &mut Store::default(), 0.01).unwrap();
        }
        let common = DAffine3::from_rotation_y(0.02) * DAffine3::from_translation(DVec3::splat(0.03));
        let (poses, shift) =
            without_common_motion(&map, &[present[0], common * present[1], common * present[2]]);
        assert!(shift < 1e-9 && poses.iter().zip(present).all(|(a, b)| a.abs_diff_eq(b, 1e-9)), "{shift}");

        let apart = DAffine3::from_translation(DVec3::X * 0.04) * present[2];
        let (poses, shift) = without_common_motion(&map, &[present[0], present[1], apart]);
        assert!((shift - 0.01).abs() < 1e-6 && poses[0] == present[0], "{shift}");
    }
}
