//! One connected part of a scan: its frame loop, its graph, and where on that the sensor is.

use glam::DAffine3;
use nalgebra::Matrix6;

use super::reintegration::Reintegration;
use super::scanner::Scanner;
use crate::error::Result;
use crate::keyframes::{AnchoredPose, Graph, Standing, Viewpoint};
use crate::snapshot::History;
use crate::solve::Edge;
use crate::volume::Volume;

pub(crate) struct Piece<S> {
    pub scanner: S,
    pub graph: Graph,
    pub history: History,
    pub(super) model: Reintegration,
    /// The keyframe that the sensor is at, or that the open one follows.
    pub(super) anchor: Option<usize>,
    /// From there along the graph.
    pub(super) distances: Vec<f64>,
    /// The keyframe that frames are still merged into, which will be the graph's next, and the edge that leads to it.
    pub(super) open: Option<(Viewpoint, Option<Edge>)>,
    /// The covariance that tracking has gathered since that began.
    pub(super) drift: Matrix6<f64>,
}

impl<S: Scanner> Piece<S> {
    pub fn new(scanner: S, birth: usize) -> Self {
        let (graph, model, anchor, distances, open, drift) = Default::default();
        Self {
            scanner,
            graph,
            history: History { birth, ..History::default() },
            model,
            anchor,
            distances,
            open,
            drift,
        }
    }

    pub fn volume(&mut self) -> &mut Volume {
        &mut self.scanner.parts().0.volume
    }

    /// The keyframe that a frame would hang on now.
    pub(super) fn current(&self) -> Option<usize> {
        self.open.map(|_| self.graph.keyframes.len()).or(self.anchor)
    }

    pub(super) fn current_view(&self) -> Option<Viewpoint> {
        self.open.map(|open| open.0).or(self.anchor.map(|anchor| self.graph.keyframes[anchor].view))
    }

    pub(super) fn anchor_at(&mut self, keyframe: Option<usize>) {
        (self.anchor, self.distances) = (keyframe, self.graph.distances_from(keyframe));
        self.model.view_has_changed = true;
    }

    /// Anchors the sensor at a keyframe that it has come back to.
    pub(super) fn return_to(&mut self, keyframe: Option<usize>) -> Result<()> {
        self.anchor_at(keyframe);
        self.scanner.revisit(&self.graph, &self.trusted())
    }

    pub(super) fn trusted_distance(&self) -> f64 {
        S::trusted_distance(self.current_view().map_or(f64::INFINITY, |view| view.reach))
    }

    /// For each keyframe, whether what it saw may be tracked against.
    pub(super) fn trusted(&self) -> Vec<bool> {
        let limit = self.trusted_distance();
        self.distances.iter().map(|&distance| distance < limit).collect()
    }

    /// What keyframes cannot give again becomes the volume's base, and fixes the poses so far.
    pub(super) async fn keep_edits(&mut self) -> Result<()> {
        if self.model.is_edited {
            self.complete().await?;
            self.model.keep_as_base(&mut self.scanner.parts().0.volume).await?;
            let closed = self.graph.keyframes.iter_mut().map(|keyframe| &mut keyframe.view);
            closed
                .chain(self.open.iter_mut().map(|open| &mut open.0))
                .for_each(|view| view.standing = Standing::InBase);
            self.adopt_trajectory();
            self.anchor_at(self.anchor);
        }
        Ok(())
    }

    /// Takes in the frames that went past the graph.
    pub(super) fn adopt_trajectory(&mut self) {
        let poses = self.scanner.world().trajectory.poses();
        if self.graph.frames.len() != poses.len() {
            self.graph.frames =
                poses.iter().map(|&pose| AnchoredPose { pose, keyframe: None, number: None }).collect();
        }
    }

    /// Fuses the next few keyframes that the volume lacks.
    pub(super) async fn catch_up(&mut self) -> Result<()> {
        let (trusted, pose, volume) =
            (self.trusted(), self.scanner.pose(), &mut self.scanner.parts().0.volume);
        self.model.catch_up(&self.graph, &trusted, volume, pose).await
    }

    pub async fn complete(&mut self) -> Result<()> {
        self.model.complete(&self.graph, &mut self.scanner.parts().0.volume).await
    }

    /// Moves the keyframes, and with them the frames and the sensor. None may be open.
    pub(super) fn move_to(&mut self, poses: &[DAffine3]) {
        let motions = self.graph.move_to(poses);
        let motion = self.anchor.map_or(DAffine3::IDENTITY, |anchor| motions[anchor]);
        self.scanner.move_sensor(motion, None, &self.graph);
        self.scanner.parts().0.trajectory = self.graph.trajectory();
    }

    /// The same, and what they had fused leaves the volume.
    pub(super) async fn correct(&mut self, poses: &[DAffine3]) -> Result<()> {
        self.move_to(poses);
        self.model.revert_moved(&mut self.graph, &mut self.scanner.parts().0.volume).await
    }
}
