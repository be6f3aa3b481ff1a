//! Mapping as callers see it. A camera's and a lidar's have the same calls.

use std::path::Path;

use super::Mapper;
use super::camera::DepthCamera;
use super::lidar::Lidar;
use super::piece::Piece;
use super::scanner::Scanner;
use crate::camera::Sensor;
use crate::error::{Error, Result};
use crate::frame::Frame;
use crate::gpu::{Gpu, at_once};
use crate::keyframes::{Loop, Photographs};
use crate::lidar::LidarLoop;
use crate::mesh::{Mesh, MeshOptions};
use crate::options::Options;
use crate::reconstruction::{Engine, Reconstruction, StageTimes};
use crate::snapshot::{Progress, Snapshot};
use crate::sweep::Sweep;
use crate::tracking::Tracking;
use crate::trajectory::Trajectory;
use crate::volume::Volume;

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
/// depthfuse::io::mesh::write("flat.ply", &slam.mesh(0.0)?)?;
/// # }
/// # Ok::<(), depthfuse::Error>(())
/// ```
pub struct Slam(pub(crate) Mapper<DepthCamera>);

/// The same as a [`Slam`] for a lidar's sweeps, of which all have known poses or none has. The world is the lidar's
/// frame at the first sweep's time, unless sweeps bring poses.
pub struct LidarSlam(pub(crate) Mapper<Lidar>);

impl Slam {
    /// An empty model for the frames of one sensor.
    pub fn new(gpu: &Gpu, sensor: Sensor, options: &Options) -> Result<Self> {
        Reconstruction::new(gpu, sensor, options).map(Self::around)
    }

    pub(crate) fn around(scan: Reconstruction) -> Self {
        Self(Mapper::of(vec![Piece::new(DepthCamera::around(scan), 0)]))
    }

    /// [`Self::resume`] with the snapshot's own sensor and options.
    pub fn load(gpu: &Gpu, path: impl AsRef<Path>) -> Result<Self> {
        Snapshot::read(path)
            .and_then(|snapshot| Self::resume(gpu, snapshot.sensor(), &snapshot.options(), snapshot))
    }

    /// Takes over a snapshot, whose voxel size must stay. Frames that follow its last in time carry it on. Any others
    /// go into a piece of their own until two views agree where they are.
    pub fn resume(gpu: &Gpu, sensor: Sensor, options: &Options, snapshot: Snapshot) -> Result<Self> {
        let open = |piece| Reconstruction::resume(gpu, sensor, options, piece).map(DepthCamera::around);
        Mapper::resume(snapshot, open).map(Self)
    }

    /// Tracks in a snapshot's main piece, and never changes it. While their place is unknown, frames are lost. Once two
    /// views agree, the trajectory has the frames from the first of them on.
    pub fn localize(gpu: &Gpu, sensor: Sensor, options: &Options, snapshot: Snapshot) -> Result<Self> {
        Self::resume(gpu, sensor, options, snapshot)?.0.localizing().map(Self)
    }

    /// The frame loop. What is fused into it or cut from it directly is kept, and fixes the poses so far.
    pub fn reconstruction(&mut self) -> &mut Reconstruction {
        &mut self.0.shown_mut().scanner.scan
    }

    /// The keyframes' photographs, for [`finish`](crate::finish()). The last joins them in [`Self::finish`].
    pub fn photographs(&self) -> Photographs {
        let Piece { graph, scanner, .. } = &self.0.pieces[self.0.shown()];
        Photographs::of_scan(graph.keyframes.iter(), self.trajectory(), &scanner.scan.sensor())
    }
}

impl LidarSlam {
    /// An empty map. Limits of depth apply to the range; the preset and the tracking mode have no effect.
    pub fn new(gpu: &Gpu, options: &Options) -> Result<Self> {
        let scan = gpu.block_on(async { LidarLoop::new(gpu, options) })?;
        Ok(Self(Mapper::of(vec![Piece::new(Lidar::around(scan), 0)])))
    }

    /// [`Self::resume`] with the snapshot's own options.
    pub fn load(gpu: &Gpu, path: impl AsRef<Path>) -> Result<Self> {
        Snapshot::read(path).and_then(|snapshot| Self::resume(gpu, &snapshot.options(), snapshot))
    }

    /// As [`Slam::resume`].
    pub fn resume(gpu: &Gpu, options: &Options, mut snapshot: Snapshot) -> Result<Self> {
        if snapshot.scan.lidar.as_ref().is_none_or(|state| state.map.is_none()) {
            // Without a local map to track against, no sweep can follow.
            snapshot.scan.piece.progress = Some(Progress { time: Some(f64::MAX), ..Progress::default() });
        }
        Mapper::resume(snapshot, |piece| LidarLoop::resume(gpu, options, piece).map(Lidar::around)).map(Self)
    }

    /// As [`Slam::localize`].
    pub fn localize(gpu: &Gpu, options: &Options, snapshot: Snapshot) -> Result<Self> {
        Self::resume(gpu, options, snapshot)?.0.localizing().map(Self)
    }

    /// The map. What is fused into it or cut from it directly is kept, and fixes the poses so far.
    pub fn volume(&mut self) -> &mut Volume {
        self.0.shown_mut().volume()
    }

    /// The time that sweeps have spent in each stage, if [`Options::time_stages`] is set.
    pub fn stage_times(&self) -> StageTimes {
        self.0.pieces[0].scanner.scan.stopwatch.times
    }
}

macro_rules! shared_calls {
    ($name:ident, $input:ty, $owned:ty) => {
        impl $name {
            /// Tracks a frame and, if its pose can be trusted, fuses it. One that closes a loop also moves the earlier
            /// poses. What they had fused is fused again: around the sensor at once, and the rest a keyframe each frame.
            ///
            /// A sensor that stays lost starts a new piece with a world of its own. Until that joins an earlier one,
            /// all that is read here is of that piece.
            pub fn push(&mut self, input: &$input) -> Result<Tracking> {
                at_once(self.push_async(input))
            }

            /// [`Self::push`], for a browser. Elsewhere it blocks.
            pub async fn push_async(&mut self, input: &$input) -> Result<Tracking> {
                let tracking = self.0.gpu().clone().run(self.0.advance(input)).await?;
                Ok(self.0.told(tracking))
            }

            /// Brings the whole model up to date with the poses, in the middle of a scan.
            pub fn complete(&mut self) -> Result<()> {
                at_once(self.0.complete())
            }

            /// Refines the poses wherever a camera came back, completes the model, and turns to the main piece: a map
            /// that was visited again, or else that with the most frames. Scanning may go on afterwards.
            pub fn finish(&mut self) -> Result<()> {
                at_once(self.0.finish())
            }

            /// [`Self::finish`], for a browser. Elsewhere it blocks.
            pub async fn finish_async(&mut self) -> Result<()> {
                self.0.finish().await
            }

            /// The surface of the completed model, as in [`Reconstruction::mesh`].
            pub fn mesh(&mut self, min_weight: f32) -> Result<Mesh> {
                self.complete()?;
                let volume = self.0.shown_mut().volume();
                volume
                    .mesh(volume.options().mesh_options(MeshOptions { min_weight, min_piece: 0 }).min_weight)
            }

            /// Writes a snapshot of all pieces, whole or not at all. It changes nothing, so a model that is not
            /// complete is copied, and the copy completed.
            pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
                self.0.save(path.as_ref())
            }

            /// The poses, with all corrections so far.
            pub fn trajectory(&self) -> &Trajectory {
                &self.0.pieces[self.0.shown()].scanner.world().trajectory
            }

            /// The loops closed so far.
            pub fn loops(&self) -> &[Loop] {
                &self.0.pieces[0].graph.loops
            }

            /// How many pieces have not joined the present one.
            pub fn other_pieces(&self) -> usize {
                self.0.other_pieces()
            }

            /// Turns to one of the other pieces, whose place the present one takes. So a second call turns back.
            pub fn exchange_piece(&mut self, other: usize) -> Result<()> {
                if other >= self.other_pieces() {
                    let cause = format!("there is no piece {other} among {} others", self.other_pieces());
                    return Err(Error::input(cause, "count them from 0"));
                }
                self.0.notice_edits();
                self.0.gpu().clone().block_on(self.0.turn_to(other + 1))
            }
        }

        impl Engine for $name {
            type Input = $owned;

            fn gpu(&self) -> &Gpu {
                self.0.gpu()
            }

            fn take(&mut self, input: &$owned) -> Result<Tracking> {
                self.push(input)
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name))
                    .field("other_pieces", &self.other_pieces())
                    .finish_non_exhaustive()
            }
        }
    };
}

shared_calls!(Slam, Frame<'_>, Frame<'static>);
shared_calls!(LidarSlam, Sweep, Sweep);
