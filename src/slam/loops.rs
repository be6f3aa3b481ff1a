//! Closing loops as they are found, and refining all keyframes against each other at the end.

use glam::{DAffine3, DVec3};

use super::aligner::Aligner;
use super::drift::max_drift;
use super::piece::Piece;
use super::{Mode, Slam, drift, proposals};
use crate::error::Result;
use crate::keyframes::{Loop, Map, Standing, view_change};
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
        let near_model = without_common_motion(map, &graph.poses);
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
/// leaves them as near to the present model as their shape allows.
fn without_common_motion(map: &Map, poses: &[DAffine3]) -> Vec<DAffine3> {
    let both = || map.keyframes.iter().zip(poses.iter().copied());
    let (refined, present): (Vec<_>, Vec<_>) = both()
        .filter(|(own, _)| own.standing == Standing::Tracked)
        .flat_map(|(own, pose)| {
            let corners = [[-0.4, -0.3], [0.4, -0.3], [-0.4, 0.3], [0.4, 0.3]];
            let in_view = corners.map(|[x, y]| own.reach * DVec3::new(x, y, 1.0));
            in_view.map(|point| (pose.transform_point3(point), own.world_from_camera.transform_point3(point)))
        })
        .unzip();
    let back = fit_rigid(&refined, &present, None).unwrap_or_default();
    both().map(|(own, pose)| if own.standing == Standing::Tracked { back * pose } else { pose }).collect()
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
