//! The one act that closes loops, joins pieces and finds the place in a map: propose, verify, and believe.

use glam::DAffine3;

use super::drift::{self, SPACING, max_drift};
use super::piece::Piece;
use super::scanner::{Guess, Pair, Scanner};
use super::{Mapper, Mode, proposals};
use crate::error::Result;
use crate::keyframes::Loop;
use crate::solve::view_change;
use crate::solve::{Edge, Twist};
use crate::tracking::PairFit;

/// What a pair must show, each way round.
const MIN_SHARED: f64 = 0.25;
/// The share of a view that all keyframes of another piece together may see through.
const MAX_SEEN_THROUGH: f64 = 0.08;
/// Of brightness, within the possible drift and anywhere.
const MIN_CORRELATION: [f64; 2] = [0.5, 0.6];
/// The two ways round agree within this angle of view, and two sightings within that.
const MAX_ASYMMETRY: f64 = 0.02;
const MAX_DISAGREEMENT: f64 = 0.04;
/// Poses that are further apart are two places.
const SAME_PLACE: f64 = 2.0 * SPACING;
/// Any corner fits any other, so a camera's views that have only their shape must differ by this much.
const MIN_BARE_CHANGE: f64 = 3.0 * SPACING;
/// A loop that is off by less than this many voxels, plus this angle of view, needs no second sighting: the
/// odometry agrees with it.
const NEGLIGIBLE: (f64, f64) = (1.5, 0.01);
const MAX_SIGHTINGS: usize = 8;

/// A verified edge from a keyframe of the piece of this `birth` to one of the sensor's piece.
#[derive(Clone, Copy)]
pub(super) struct Sighting {
    birth: usize,
    edge: Edge,
    is_bare: bool,
    /// Whether the view fits nowhere else.
    is_unique: bool,
}

impl<S: Scanner> Mapper<S> {
    /// Looks for the latest keyframe's place in its own piece and in the others.
    pub(super) async fn recognize(&mut self) -> Result<()> {
        let closes_loops = self.mode == Mode::CloseLoops;
        self.pieces[..usize::from(closes_loops)].iter_mut().for_each(Piece::cut_short);
        for target in usize::from(!closes_loops)..self.pieces.len() {
            let mut found = self.sight(target).await?;
            if let [only] = &mut found[..] {
                only.is_unique = true;
                if self.believe(target, *only).await? {
                    self.sightings.clear();
                    break;
                }
            }
            self.sightings.extend(found);
            self.sightings.drain(..self.sightings.len().saturating_sub(MAX_SIGHTINGS));
        }
        Ok(())
    }

    /// `target_from_own`, as an edge between them has it.
    fn correction(&self, target: usize, edge: &Edge) -> DAffine3 {
        self.pieces[target].graph.pose(edge.ends[0])
            * edge.first_from_second
            * self.pieces[0].graph.pose(edge.ends[1]).inverse()
    }

    /// Keyframes of a piece that may show the same as the latest, with the pose that this then has: where the odometry
    /// or an earlier sighting puts it, and then by their look.
    fn propose(&self, target: usize) -> Vec<(usize, DAffine3, Guess)> {
        let (own @ Piece { distances, .. }, Piece { graph, history, .. }) =
            (&self.pieces[0], &self.pieces[target]);
        let Some(latest) = own.graph.keyframes.last() else { return Vec::new() };
        let pose = latest.view.world_from_camera;
        let apart = |index: usize| graph.pose(index).translation.distance(pose.translation);
        let came_back = |index: usize| distances[index] > own.trusted_distance().max(2.0 * apart(index));
        let among = || (0..graph.keyframes.len()).filter(|&index| target > 0 || came_back(index));
        let slack = |index: usize| 0.3 * max_drift(if target > 0 { 0.0 } else { distances[index] });

        let sighted = self.sightings.iter().rev().filter(|earlier| earlier.birth == history.birth);
        let (mut all, mut poses) = (Vec::new(), Vec::new());
        for pose in sighted
            .map(|earlier| self.correction(target, &earlier.edge) * pose)
            .chain((target == 0).then_some(pose))
        {
            if poses.iter().all(|&other| view_change(other, pose, latest.view.reach) > MAX_DISAGREEMENT) {
                let overlapping = proposals::overlapping(graph, (latest, pose), among(), slack);
                all.extend(
                    overlapping.into_iter().take(S::TRIES[0]).map(|index| (index, pose, Guess::Drifted)),
                );
                poses.push(pose);
            }
        }
        let is_possible = |&index: &usize| {
            target > 0 || apart(index) < max_drift(distances[index]) + 0.5 * latest.view.reach
        };
        let alike = proposals::alike(graph, latest, among().filter(is_possible));
        all.into_iter().chain(alike.into_iter().map(|(index, pose)| (index, pose, Guess::ByLook))).collect()
    }

    /// One sighting for each place in a piece that the latest keyframe fits.
    async fn sight(&mut self, target: usize) -> Result<Vec<Sighting>> {
        let (latest, birth) = (self.pieces[0].graph.keyframes.len() - 1, self.pieces[target].history.birth);
        let view = self.pieces[0].graph.keyframes[latest].view;
        // The other pieces take turns, but a young one is likeliest to be in the first, or where it was lost.
        let is_likely = self.is_young() && (birth == 0 || self.progress.lost_in == Some(birth));
        let is_due = (latest + target)
            .is_multiple_of(S::LOOKS_EVERY * if target > 0 { self.pieces.len() - 1 } else { 1 });
        let usual_looks = match target {
            0 => usize::from(is_due),
            _ if is_likely => S::TRIES[1],
            _ => usize::from(is_due) * S::TRIES[0],
        };
        let (mut found, mut places, mut looks) = (Vec::new(), Vec::new(), 0);
        for (earlier, pose, guess) in self.propose(target) {
            let is_beyond = |limit: f64, pose, places: &[DAffine3]| {
                places.iter().all(|&place| view_change(place, pose, view.reach) > limit)
            };
            if !is_beyond(S::BASIN, pose, &places) {
                continue;
            }
            looks += usize::from(guess == Guess::ByLook);
            // A view that fits one place must be tried at the others.
            if looks > if target > 0 && !found.is_empty() { S::TRIES[1] } else { usual_looks } {
                break;
            }
            let (own, others) = self.pieces.split_first_mut().expect("there is always a piece");
            let graph = target.checked_sub(1).map_or(&own.graph, |other| &others[other].graph);
            let (pair, start) =
                ([(graph, earlier), (&own.graph, latest)], graph.pose(earlier).inverse() * pose);
            let Some(fit) = verify(&mut own.scanner, pair, (start, guess), target > 0).await? else {
                continue;
            };
            let pose = graph.pose(earlier) * fit.reference_from_live;
            // One door fits the next, and only the rest of the map knows that no sofa stands before that.
            let all =
                graph.keyframes.iter().map(|other| (other, other.view.world_from_camera.inverse() * pose));
            let is_possible = match target {
                0 => {
                    pose.translation.distance(view.world_from_camera.translation)
                        < max_drift(own.distances[earlier])
                }
                _ => own.graph.keyframes[latest].share_seen_through(&Vec::from_iter(all)) < MAX_SEEN_THROUGH,
            };
            if is_possible && is_beyond(SAME_PLACE, pose, &places) {
                let is_bare = target > 0 && fit.correlation.is_none() && own.scanner.camera().is_some();
                found.push(Sighting {
                    birth,
                    edge: drift::measured([earlier, latest], &fit, view.reach),
                    is_bare,
                    is_unique: false,
                });
                places.push(pose);
            }
        }
        Ok(found)
    }

    /// Acts on a view's only sighting, if that of an earlier view agrees.
    async fn believe(
        &mut self,
        target: usize,
        Sighting { birth, edge, is_bare, .. }: Sighting,
    ) -> Result<bool> {
        let Piece { graph, scanner, .. } = &self.pieces[0];
        let view = graph.keyframes[edge.ends[1]].view;
        let placed = |edge: &Edge| self.correction(target, edge) * view.world_from_camera;
        let negligible =
            NEGLIGIBLE.0 * scanner.world().volume.options().voxel_size / view.reach + NEGLIGIBLE.1;
        if target == 0 && view.change_to(placed(&edge)) < negligible {
            // A camera tracks against the volume, and so closes such a gap by itself.
            let moves = scanner.camera().is_none();
            return self.pieces[0].close_loop(&[edge], moves).await;
        }
        let agrees = |other: &&Sighting| {
            let differs = !(is_bare && other.is_bare)
                || view.change_to(graph.pose(other.edge.ends[1])) > MIN_BARE_CHANGE;
            let is_near = || view_change(placed(&other.edge), placed(&edge), view.reach) < MAX_DISAGREEMENT;
            other.birth == birth && other.is_unique && differs && is_near()
        };
        match self.sightings.iter().rfind(agrees).map(|other| [other.edge, edge]) {
            Some(edges) if target == 0 => self.pieces[0].close_loop(&edges, true).await,
            Some(edges) => self.join(target, edges, self.correction(target, &edge)).await.map(|()| true),
            None => Ok(false),
        }
    }
}

/// The fit of two keyframes, if each lies on the other, and next to none of it where the other saw empty space.
async fn verify<S: Scanner>(
    scanner: &mut S,
    [first, second]: Pair<'_>,
    (start, guess): (DAffine3, Guess),
    is_anywhere: bool,
) -> Result<Option<PairFit>> {
    let is_proof = |fit: &PairFit| {
        fit.shared > MIN_SHARED
            && fit.in_empty_space < S::MAX_IN_EMPTY_SPACE
            && !fit.is_degenerate
            && fit.correlation.is_none_or(|own| own > MIN_CORRELATION[usize::from(is_anywhere)])
    };
    let Some(there) = scanner.fit([first, second], start, guess).await?.filter(is_proof) else {
        return Ok(None);
    };
    let (found, reach) = (there.reference_from_live.inverse(), first.0.keyframes[first.1].view.reach);
    let back = scanner.fit([second, first], found, Guess::Near).await?.filter(is_proof);
    Ok(back
        .filter(|back| view_change(found, back.reference_from_live, reach) < MAX_ASYMMETRY)
        .and(Some(there)))
}

impl<S: Scanner> Piece<S> {
    /// An edge that measures nothing new, and only says that a camera cannot have drifted from what it tracks against.
    fn cut_short(&mut self) {
        let latest = self.graph.keyframes.len() - 1;
        let earlier = self.scanner.camera().and_then(|_| {
            proposals::short_cut(&self.graph, latest, &self.distances, self.trusted_distance())
        });
        if let Some(ends) = earlier.map(|earlier| [earlier, latest]) {
            let edge = drift::odometry(ends, ends.map(|end| self.graph.pose(end)), Default::default());
            self.graph.edges.push(Edge { information: Default::default(), ..edge });
            self.anchor_at(Some(latest));
        }
    }

    /// Adds edges to the graph. If that `moves` it, they must agree with its others.
    async fn close_loop(&mut self, edges: &[Edge], moves: bool) -> Result<bool> {
        let solved = moves.then(|| self.graph.pose_graph().with_loop(edges));
        if let Some(None) = solved {
            return Ok(false);
        }
        for edge in edges {
            let [first, second] = edge.ends.map(|end| self.graph.keyframes[end].view);
            let correction =
                second.world_from_camera.inverse() * first.world_from_camera * edge.first_from_second;
            self.graph.loops.push(Loop {
                times: [first.time, second.time],
                correction: Twist::from_transform(correction),
            });
        }
        self.graph.edges.extend(edges);
        if let Some(Some(solved)) = solved {
            self.correct(&solved.poses).await?;
        }
        self.return_to(self.anchor).map(|()| true)
    }
}
