//! What mapping needs of a sensor's frame loop.

use glam::DAffine3;

use crate::camera::Camera;
use crate::error::Result;
use crate::frame::PoseHint;
use crate::keyframes::{Graph, Readings};
use crate::reconstruction::{Policy, Stopwatch, World};
use crate::snapshot::Scan;
use crate::tracking::{PairFit, Tracking};

/// How good the start of an alignment is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Guess {
    Near,
    Drifted,
    ByLook,
}

/// Two keyframes, each in its graph.
pub(crate) type Pair<'a> = [(&'a Graph, usize); 2];

pub(crate) trait Scanner: Sized {
    type Input<'a>;
    type State;
    /// How many keyframes are tried for a guess of the pose, and at most for their look.
    const TRIES: [usize; 2];
    /// Guesses within this angle of view of a place lead there.
    const BASIN: f64;
    /// The share of a keyframe that may lie where another of the same place saw empty space.
    const MAX_IN_EMPTY_SPACE: f64;
    /// Places are proposed by their look at every so many keyframes.
    const LOOKS_EVERY: usize;
    /// A young piece's keyframes are this many times as dense, to find its place sooner.
    const HASTE: f64;

    /// From this far back along the graph, a surface may be several voxels out of place. It is not tracked against
    /// until a loop has closed.
    fn trusted_distance(reach: f64) -> f64;
    fn stamp(input: &Self::Input<'_>) -> (f64, PoseHint);
    fn world(&self) -> &World<Self::State>;
    fn parts(&mut self) -> (&mut World<Self::State>, &mut Stopwatch);
    fn pose(&self) -> DAffine3;
    /// A camera tracks against the volume. A lidar does not.
    fn camera(&self) -> Option<Camera>;
    /// Whether its colour lies on its depth, and may be aligned by.
    fn tracks_by_color(&self) -> bool {
        false
    }
    async fn advance(&mut self, input: &Self::Input<'_>, policy: Policy) -> Result<Tracking>;

    /// Begins a keyframe with the last frame, and returns its reach.
    async fn begin_keyframe(&mut self) -> Result<f64>;
    fn merge(&mut self, key_from_live: DAffine3, reach: f64);
    async fn readings(&self) -> Result<Readings>;
    /// Those of a frame that another sensor took.
    fn foreign_readings(&self, _: &Self::Input<'_>) -> Option<Result<Readings>> {
        None
    }
    /// What the model shows from a pose.
    async fn render(&mut self, pose: DAffine3) -> Result<Readings>;
    /// Aligns the second with the first, from a `start` of `first_from_second`.
    async fn fit(&mut self, pair: Pair<'_>, start: DAffine3, guess: Guess) -> Result<Option<PairFit>>;

    /// Carries the sensor along with a change of its `graph`, or into it `from` another piece.
    fn move_sensor(&mut self, after_from_before: DAffine3, from: Option<Self>, graph: &Graph);
    /// The sensor has come back among the keyframes that are `trusted`.
    fn revisit(&mut self, _: &Graph, _trusted: &[bool]) -> Result<()> {
        Ok(())
    }
    /// An empty one of the same sensor and settings.
    fn sibling(&self) -> Result<Self>;
    async fn leave_gpu(&mut self) -> Result<()>;
    fn to_scan(&self) -> Result<Scan>;
}
