//! Loop closure, as a layer over the frame loop.

mod aligner;
mod drift;
mod following;
mod loops;
mod piece;
mod pieces;
mod proposals;
mod saving;
mod upkeep;

use self::aligner::Aligner;
use self::piece::Piece;
use self::pieces::{Parked, Search};
use crate::camera::Sensor;
use crate::error::Result;
use crate::frame::{Frame, PoseHint};
use crate::gpu::{Gpu, at_once};
use crate::keyframes::{Composer, Loop, Photographs, Store};
use crate::options::Options;
use crate::reconstruction::Reconstruction;
use crate::tracking::{Tracking, Verdict};
use crate::trajectory::Trajectory;

/// A [`Reconstruction`] that corrects its drift when it comes back to a place, and goes on after a loss.
///
/// ```no_run
/// # #[cfg(feature = "formats")] {
/// use depthfuse::{Gpu, Options, Recording, Slam};
///
/// let recording = Recording::open("flat")?;
/// let mut slam = Slam::new(&Gpu::new()?, recording.sensor(), &Options::default())?;
/// for frame in recording.frames() {
///     slam.push(&frame?)?;
/// }
/// slam.finish()?;
/// depthfuse::io::mesh::write("flat.ply", &slam.reconstruction().mesh(0.0)?)?;
/// # }
/// # Ok::<(), depthfuse::Error>(())
/// ```
pub struct Slam {
    pub(crate) scan: Reconstruction,
    pub(crate) mode: Mode,
    /// That of the world in `scan`.
    piece: Piece,
    apart: Vec<Parked>,
    search: Search,
    store: Store,
    /// Each built when it is first needed.
    composer: Option<Composer>,
    aligner: Option<Aligner>,
    pushed: usize,
}

/// A job uses the same type to do less.
#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(not(feature = "formats"), expect(dead_code))]
pub(crate) enum Mode {
    FrameLoopAlone,
    KeepKeyframes,
    CloseLoops,
}

impl Slam {
    /// An empty model for the frames of one sensor.
    pub fn new(gpu: &Gpu, sensor: Sensor, options: &Options) -> Result<Self> {
        Reconstruction::new(gpu, sensor, options).map(Self::around)
    }

    pub(crate) fn around(scan: Reconstruction) -> Self {
        let (piece, apart, search, store, composer, aligner) = Default::default();
        Self { scan, mode: Mode::CloseLoops, piece, apart, search, store, composer, aligner, pushed: 0 }
    }

    /// As [`Reconstruction::push`], but a frame that closes a loop also moves the earlier poses, and its
    /// own. The model is then made again: around the camera at once, and the rest a keyframe each frame.
    ///
    /// When the camera stays lost, it starts a new piece with a world of its own. Until that joins an
    /// earlier one, all that is read here is of that piece.
    pub fn push(&mut self, frame: &Frame) -> Result<Tracking> {
        self.scan.gpu.clone().block_on(self.advance(frame))
    }

    pub(crate) async fn advance(&mut self, frame: &Frame<'_>) -> Result<Tracking> {
        self.scan.keeps_photographs = self.mode != Mode::FrameLoopAlone;
        if self.mode == Mode::FrameLoopAlone {
            return self.scan.advance(frame).await;
        }
        self.prepare_for(frame).await?;
        let mut tracking = self.scan.advance(frame).await?;
        if tracking.verdict == Verdict::Lost && self.mode == Mode::CloseLoops {
            tracking = self.recover(frame, tracking).await?;
        }
        if tracking.verdict != Verdict::Lost {
            self.follow(frame, &tracking).await?;
            self.look_for_other_pieces(&tracking).await?;
            tracking.world_from_camera = Some(self.scan.world_from_camera());
        }
        self.piece.catch_up(&mut self.scan.world).await?;
        self.pushed += 1;
        Ok(tracking)
    }

    async fn prepare_for(&mut self, frame: &Frame<'_>) -> Result<()> {
        frame.validate()?;
        self.notice_edits();
        if let PoseHint::Known(_) = frame.pose {
            return self.return_to_first_piece().await;
        }
        let camera = self.scan.sensor().depth;
        self.piece.prepare_to_track(&mut self.scan.world, camera, self.mode == Mode::CloseLoops).await
    }

    /// The caller may have changed the reconstruction in ways that keyframes cannot repeat.
    fn notice_edits(&mut self) {
        let world = &self.scan.world;
        if world.trajectory.poses().is_empty() && world.volume.is_empty() && !self.piece.map.frames.is_empty()
        {
            (self.piece, self.apart, self.search, self.store, self.aligner) = Default::default();
        }
        self.piece.upkeep.is_edited |= self.piece.upkeep.has_missed(&world.volume);
    }

    /// Brings the whole model up to date with the poses, for a mesh in the middle of a scan.
    pub fn complete(&mut self) -> Result<()> {
        at_once(self.complete_async())
    }

    pub(crate) async fn complete_async(&mut self) -> Result<()> {
        self.notice_edits();
        self.scan.gpu.clone().run(self.piece.complete(&mut self.scan.world)).await
    }

    /// Refines the poses wherever the camera came back, completes the model, and turns to the main piece: a resumed
    /// one, or else that with the most frames. Scanning may go on afterwards.
    pub fn finish(&mut self) -> Result<()> {
        at_once(self.finish_async())
    }

    /// [`Self::finish`], for a browser.
    pub async fn finish_async(&mut self) -> Result<()> {
        self.notice_edits();
        let finished = self.scan.gpu.clone().run(self.finish_pieces()).await;
        // Even without a GPU, the main piece's poses can be read.
        self.turn_to_main_piece();
        finished
    }

    /// The model. What is fused into it or cut from it directly is kept, and fixes the poses so far.
    pub fn reconstruction(&mut self) -> &mut Reconstruction {
        &mut self.scan
    }

    /// The poses, with all corrections so far.
    pub fn trajectory(&self) -> &Trajectory {
        self.scan.trajectory()
    }

    /// The loops closed so far.
    pub fn loops(&self) -> &[Loop] {
        &self.piece.map.loops
    }

    /// The keyframes' photographs, for [`finish`](crate::finish()). The last joins them in [`Self::finish`].
    pub fn photographs(&self) -> Photographs {
        Photographs::of_scan(self.piece.map.keyframes.iter(), self.trajectory(), &self.scan.sensor())
    }

    /// Those of them that came with a snapshot.
    #[cfg(feature = "formats")]
    pub(crate) fn resumed_photographs(&self) -> Photographs {
        let keyframes = self.piece.map.keyframes.iter().take(self.piece.resumed_keyframes);
        Photographs::of_scan(keyframes, self.trajectory(), &self.scan.sensor())
    }

    /// For each pose of this piece that was pushed here, how many frames were pushed before it.
    #[cfg(feature = "formats")]
    pub(crate) fn frame_numbers(&self) -> impl Iterator<Item = usize> {
        self.piece.map.frames.iter().filter_map(|frame| frame.number)
    }
}

impl std::fmt::Debug for Slam {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Slam")
            .field("reconstruction", &self.scan)
            .field("loops", &self.loops().len())
            .field("other_pieces", &self.apart.len())
            .finish_non_exhaustive()
    }
}
