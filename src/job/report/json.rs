//! The layout of `report.json`.

use serde::{Serialize, Serializer};

use super::{ClosedSurface, FrameReport, LostStretch, PieceReport, RefinementReport, Report, TextureReport};
use crate::pose::rows;
use crate::{Loop, MeshSize, Verdict, VolumeUsage, Warning};

#[derive(Serialize)]
struct Fields<'a> {
    adapter: &'a str,
    software_driver: bool,
    voxel_size_m: f64,
    max_depth_m: f64,
    frames: usize,
    tracked: usize,
    weak: usize,
    lost: usize,
    skipped: usize,
    interrupted: bool,
    ms_per_frame: f64,
    stage_ms_per_frame: Stages,
    refinement_ms: f64,
    mesh_ms: f64,
    #[serde(flatten)]
    mesh: MeshSize,
    volume: VolumeUsage,
    #[serde(skip_serializing_if = "Option::is_none")]
    ate_rmse_m: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    refinement: Option<&'a RefinementReport>,
    #[serde(flatten)]
    closed_surface: Option<ClosedSurface>,
    #[serde(skip_serializing_if = "Option::is_none")]
    texture: Option<&'a TextureReport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    glb_from_world: Option<[[f64; 4]; 4]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    warnings: Vec<&'a str>,
    warning_details: &'a [Warning],
    loops: Vec<LoopFields>,
    pieces: &'a [PieceReport],
    lost_stretches: Vec<LostStretch>,
    verdicts: &'a [FrameReport],
}

#[derive(Serialize)]
struct Stages {
    measure: f64,
    predict: f64,
    track: f64,
    fuse: f64,
}

#[derive(Serialize)]
struct LoopFields {
    /// Positions among the frames played. A frame of a resumed scan has none.
    frames: [Option<usize>; 2],
    times: [f64; 2],
    correction_m: f64,
    correction_deg: f64,
}

/// The fields of `report.json`.
impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let wording = self.wording.unwrap_or(str::to_owned);
        let warnings = Vec::from_iter(self.warnings.iter().map(|warning| warning.reworded(wording)));
        let loop_fields = |&Loop { times, correction }: &Loop| LoopFields {
            frames: times.map(|time| self.frames.iter().position(|frame| frame.time == time)),
            times,
            correction_m: correction.translation.length(),
            correction_deg: correction.rotation.length().to_degrees(),
        };
        let fields = Fields {
            adapter: &self.adapter,
            software_driver: self.software_driver,
            voxel_size_m: self.options.voxel_size,
            max_depth_m: self.options.volume().depth_range()[1],
            frames: self.frames.len(),
            tracked: self.tracked(),
            weak: self.count(Verdict::Weak),
            lost: self.count(Verdict::Lost),
            skipped: self.skipped,
            interrupted: self.interrupted,
            ms_per_frame: self.per_frame_ms(self.engine_time),
            stage_ms_per_frame: Stages {
                measure: self.per_frame_ms(self.stages.measure),
                predict: self.per_frame_ms(self.stages.predict),
                track: self.per_frame_ms(self.stages.track),
                fuse: self.per_frame_ms(self.stages.fuse),
            },
            refinement_ms: 1e3 * self.refinement_time.as_secs_f64(),
            mesh_ms: 1e3 * self.mesh_time.as_secs_f64(),
            mesh: self.mesh,
            volume: self.volume,
            ate_rmse_m: self.trajectory_error.as_ref().map(|error| error.ate.rmse),
            refinement: self.refinement(),
            closed_surface: self.closed_surface,
            texture: self.texture.as_ref(),
            glb_from_world: self.texture.as_ref().map(|texture| rows(texture.glb_from_world)),
            error: self.error.as_ref().map(|error| wording(&error.to_string())),
            warnings: warnings.iter().map(Warning::message).collect(),
            warning_details: &warnings,
            loops: self.loops.iter().map(loop_fields).collect(),
            pieces: &self.pieces,
            lost_stretches: self.lost_stretches(),
            verdicts: &self.frames,
        };
        fields.serialize(serializer)
    }
}
