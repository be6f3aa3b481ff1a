//! What a job came to.

mod json;
mod parts;
mod refinement;
mod summary;

use std::path::{Path, PathBuf};
use std::time::Duration;

use self::parts::LostStretch;
pub(super) use self::parts::lose_other_pieces;
pub use self::parts::{ClosedSurface, FrameReport, PieceReport, TextureReport};
pub use self::refinement::RefinementReport;
use crate::evaluation::TrajectoryError;
use crate::{
    Error, Gpu, Loop, MeshSize, Options, Reason, Result, SettingValue, StageTimes, Tracking, Verdict,
    VolumeUsage, Warning,
};

/// What a running job tells its caller.
#[derive(Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// A frame is done.
    Frame(&'a Tracking),
    /// Something is amiss, and the job goes on.
    Warning(&'a str),
    /// This follows each `Warning`, with its code and the settings that would mend it.
    WarningDetails(&'a Warning),
    /// This share of the work after the last frame is done, where views are refined or fused again. A break leaves the
    /// scan as it was before that.
    Refining(f64),
    /// This share of simplifying, closing and texturing is done.
    Finishing(f64),
}

/// What a [`Job`](super::Job) came to.
#[derive(Debug, Default)]
#[must_use = "the job may have ended with an error"]
pub struct Report {
    adapter: String,
    software_driver: bool,
    pub(super) options: Options,
    pub(super) frames: Vec<FrameReport>,
    /// The time of a frame that an error ended. It may have a pose, but has no verdict.
    pub(super) cut_short: Option<f64>,
    pub(super) skipped: usize,
    warnings: Vec<Warning>,
    wording: Option<fn(&str) -> String>,
    pub(super) interrupted: bool,
    pub(super) engine_time: Duration,
    pub(super) refinement_time: Duration,
    pub(super) refinement: Option<RefinementReport>,
    pub(super) loops: Vec<Loop>,
    pub(super) pieces: Vec<PieceReport>,
    pub(super) stages: StageTimes,
    pub(super) volume: VolumeUsage,
    pub(super) trajectory_error: Option<TrajectoryError>,
    pub(super) mesh: MeshSize,
    pub(super) closed_surface: Option<ClosedSurface>,
    pub(super) texture: Option<TextureReport>,
    /// A line for the summary.
    pub(super) floor_plan: Option<String>,
    pub(super) mesh_time: Duration,
    pub(super) snapshot: Option<PathBuf>,
    folder: PathBuf,
    pub(super) written: Vec<String>,
    /// The first, which is the cause of any others.
    pub(super) error: Option<Error>,
}

impl Report {
    pub(super) fn new(gpu: &Gpu, options: Options, wording: fn(&str) -> String) -> Self {
        Self {
            options,
            wording: Some(wording),
            adapter: Gpu::describe(&gpu.device().adapter_info()),
            software_driver: gpu.is_software(),
            ..Self::default()
        }
    }

    /// A scan may be carried on inside one of its pieces. A later visit that finds no place has failed.
    pub(super) fn why_nothing_was_tracked(&self, name: &Path, is_visit: bool) -> Option<Error> {
        let Some(first) = self.frames.first() else {
            return Some(Error::file(name, "no frame could be used", "see the warnings"));
        };
        if self.tracked() > 0 || self.interrupted {
            None
        } else if self
            .frames
            .iter()
            .any(|frame| matches!(frame.reason, Reason::OtherPiece | Reason::PlaceUnknown))
        {
            let remedy = "give frames that move through a part of it which looks like no other, with a camera facing as before";
            is_visit.then(|| Error::file(name, "no two views agree on their place in the snapshot", remedy))
        } else {
            let cause = format!("every frame was lost, the first for this reason: {}", first.reason);
            Some(Error::file(
                name,
                cause,
                "check `max_depth`, `depth_scale`, `intrinsics` and any `crop`, which a snapshot may have set",
            ))
        }
    }

    /// Notes those warnings that are new, and tells of them.
    pub(super) fn warn<T>(
        &mut self,
        warnings: impl IntoIterator<Item = Warning>,
        observe: &mut impl FnMut(Progress) -> T,
    ) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                observe(Progress::Warning(warning.message()));
                observe(Progress::WarningDetails(&warning));
                self.warnings.push(warning);
            }
        }
    }

    /// Warnings of frames in other pieces, and if most frames were lost, but not all.
    pub(super) fn doubts(&self, other_pieces: usize, has_unused_poses: bool) -> Vec<Warning> {
        let (tracked, frames) = (self.tracked(), self.frames.len());
        let apart = self.frames.iter().filter(|frame| frame.reason == Reason::OtherPiece).count();
        let apart = (other_pieces > 0).then(|| {
            let which = if apart > 0 { apart.to_string() } else { "earlier".into() };
            let message = format!(
                "{which} frames were tracked in pieces that never joined the scan; to join them, \
                 resume with a recording that passes through both, facing the same way"
            );
            Warning::new("pieces_apart", message)
        });
        let remedy = match has_unused_poses {
            true => "give `poses = dataset` to use the recording's own",
            false if self.frames.iter().any(|frame| frame.reason == Reason::PlaceUnknown) => {
                "the others' place in the map is unknown"
            }
            false => "tracking needs frames that overlap, and the right `intrinsics` and `depth_scale`",
        };
        let own_poses = has_unused_poses.then(|| ("poses", SettingValue::Text("dataset".into())));
        let few = (1..frames.div_ceil(2)).contains(&tracked).then(|| {
            Warning::new(
                "few_frames_tracked",
                format!("only {tracked} of {frames} frames were tracked; {remedy}"),
            )
            .mended_by(own_poses)
        });
        apart.into_iter().chain(few).collect()
    }

    /// The value, or else the error is noted.
    pub(super) fn keep<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| _ = self.error.get_or_insert(error)).ok()
    }

    pub(super) fn write(
        &mut self,
        folder: &Path,
        name: &str,
        write: impl FnOnce(&mut Self, &Path) -> Result<()>,
    ) {
        let written = write(self, &folder.join(name));
        if self.keep(written).is_some() {
            self.folder = folder.into();
            self.written.push(name.into());
        }
    }

    fn count(&self, verdict: Verdict) -> usize {
        self.frames.iter().filter(|frame| frame.verdict == verdict).count()
    }

    fn per_frame_ms(&self, total: Duration) -> f64 {
        1e3 * total.as_secs_f64() / self.frames.len().max(1) as f64
    }

    fn lost_stretches(&self) -> Vec<LostStretch> {
        let is_lost = |frame: &FrameReport| frame.verdict == Verdict::Lost;
        let (mut stretches, mut first) = (Vec::new(), 0);
        for run in self.frames.chunk_by(|a, b| is_lost(a) == is_lost(b)) {
            let (frames, from_time, to_time) = (run.len(), run[0].time, run[run.len() - 1].time);
            stretches.extend(is_lost(&run[0]).then_some(LostStretch {
                first,
                frames,
                from_time,
                to_time,
                reason: run[0].reason,
            }));
            first += frames;
        }
        stretches
    }
}

impl Report {
    /// The error that ended the job early, or kept an output from being written.
    pub fn into_result(self) -> Result<()> {
        self.error.map_or(Ok(()), Err)
    }

    /// The same, without ending the report.
    pub fn error(&self) -> Option<&Error> {
        self.error.as_ref()
    }

    /// The GPU that did the work, as [`Gpu::describe`] names it.
    pub fn adapter(&self) -> &str {
        &self.adapter
    }

    /// The engine's settings.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// What became of each frame that was played.
    pub fn frames(&self) -> &[FrameReport] {
        &self.frames
    }

    /// How many of them have a pose.
    pub fn tracked(&self) -> usize {
        self.frames.len() - self.count(Verdict::Lost)
    }

    /// How many more were missing, unusable or without a known pose.
    pub fn skipped(&self) -> usize {
        self.skipped
    }

    /// Whether the caller stopped the job before its last frame.
    pub fn was_interrupted(&self) -> bool {
        self.interrupted
    }

    /// What was amiss, and did not stop the job.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// What joint refinement found, if the input's settings asked for it and it ran to its end.
    pub fn refinement(&self) -> Option<&RefinementReport> {
        self.refinement.as_ref()
    }

    /// The loops that were closed.
    pub fn loops(&self) -> &[Loop] {
        &self.loops
    }

    /// The pieces that never joined the scan.
    pub fn pieces(&self) -> &[PieceReport] {
        &self.pieces
    }

    /// How far the poses are from the true ones, if the recording has any.
    pub fn trajectory_error(&self) -> Option<&TrajectoryError> {
        self.trajectory_error.as_ref()
    }

    /// The size of `mesh.ply`.
    pub fn mesh_size(&self) -> MeshSize {
        self.mesh
    }

    /// Its area and volume, if its holes were filled.
    pub fn closed_surface(&self) -> Option<ClosedSurface> {
        self.closed_surface
    }

    /// Its texture, if one was baked.
    pub fn texture(&self) -> Option<&TextureReport> {
        self.texture.as_ref()
    }

    /// How large the model was at the end.
    pub fn volume_usage(&self) -> VolumeUsage {
        self.volume
    }

    /// The time spent on all frames and on refining their poses, without decoding them.
    pub fn engine_time(&self) -> Duration {
        self.engine_time
    }

    /// How the frames' part of that time was spent.
    pub fn stage_times(&self) -> StageTimes {
        self.stages
    }

    /// The part of it that came after the last frame.
    pub fn refinement_time(&self) -> Duration {
        self.refinement_time
    }

    /// The time spent on making and writing the mesh.
    pub fn mesh_time(&self) -> Duration {
        self.mesh_time
    }

    /// The text of `report.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report holds only what JSON can")
    }
}
