//! Choosing a view of the model for `preview.png`.

use std::path::Path;

use anyhow::Context;
use depthfuse::glam::{DAffine3, DVec3};
use depthfuse::{Camera, Reconstruction, RenderStyle, Trajectory, Verdict};
use image::RgbaImage;

use super::Scan;
use crate::preview::{self, Preview};

const SIZE: [u32; 2] = [640, 480];
/// A little wider than most depth cameras.
const FOCAL_LENGTH: f64 = 430.0;

pub fn save_preview(
    scan: &mut Scan,
    path: &Path,
    truth: Option<&Trajectory>,
    caption: &str,
) -> anyhow::Result<()> {
    let reconstruction = &mut scan.reconstruction;
    let sensor = reconstruction.sensor();
    // The sensor's signs keep the picture the way up that its own images are.
    let [fx, fy] = [sensor.depth.fx, sensor.depth.fy].map(|focal| FOCAL_LENGTH.copysign(focal));
    let [width, height] = SIZE;
    let camera =
        Camera::new(width, height, [fx, fy, f64::from(width - 1) / 2.0, f64::from(height - 1) / 2.0]);
    let pose = richest_view(reconstruction, &camera)?;
    let mut render = |style| {
        let bytes = reconstruction.render_to_host(&camera, pose, style)?;
        RgbaImage::from_raw(width, height, bytes).context("the render has the wrong size")
    };
    let shaded = render(RenderStyle::Shaded)?;
    let colored = sensor.color.map(|_| render(RenderStyle::Color)).transpose()?;

    let mark = |verdict| match verdict {
        Verdict::Good => preview::Verdict::Good,
        Verdict::Weak => preview::Verdict::Weak,
        Verdict::Lost => preview::Verdict::Lost,
    };
    let verdicts: Vec<_> =
        scan.outcomes.iter().map(|outcome| (outcome.time, mark(outcome.reason.verdict()))).collect();
    let estimate = reconstruction.trajectory();
    Ok(preview::save(
        path,
        &Preview {
            shaded: &shaded,
            colored: colored.as_ref(),
            estimate,
            truth,
            verdicts: &verdicts,
            caption,
        },
    )?)
}

/// Of some poses along the path, each taken a step back, the one that shows the most surface.
fn richest_view(reconstruction: &mut Reconstruction, camera: &Camera) -> anyhow::Result<DAffine3> {
    let small = camera.resized(80, 60);
    let poses = reconstruction.trajectory().poses();
    let step_back = DAffine3::from_translation(DVec3::NEG_Z * 15.0 * reconstruction.options().voxel_size);
    let views: Vec<_> = poses
        .iter()
        .step_by(poses.len().div_ceil(16).max(1))
        .map(|pose| pose.world_from_camera * step_back)
        .collect();
    let mut best = (0.0, DAffine3::IDENTITY);
    for view in views {
        let shown: f32 =
            reconstruction.raycast(&small, view)?.vertices.iter().map(|vertex| vertex.z.sqrt()).sum();
        if shown >= best.0 {
            best = (shown, view);
        }
    }
    Ok(best.1)
}
