//! What was detected about a dataset and from where, for people and as JSON.

use serde_json::{Value, json};

use super::{Dataset, Selection};
use crate::camera::Camera;
use crate::pose::rows;

impl Dataset {
    /// Rows of a label and a text. They are for people, and their wording may change.
    pub fn description(&self) -> Vec<(&'static str, String)> {
        let (sensor, selection) = (self.sensor(), &self.selection);
        let info = selection.recording.info();
        let frames = match (self.len(), selection.recording.len()) {
            (used, all) if used == all => all.to_string(),
            (used, all) => format!("{used} of {all}"),
        };
        let median =
            selection.sample.median().map_or("unknown".into(), |(median, _)| format!("{median:.3} m"));
        let color =
            sensor.color.map_or("none".into(), |camera| match sensor.color_from_depth.translation.length() {
                0.0 => describe(&camera),
                offset => format!("{}, {:.1} mm from the depth camera", describe(&camera), offset * 1e3),
            });
        let role = match &selection.poses {
            Some(_) if selection.unknowns.poses => "to refine",
            Some(poses) if poses.are_rough => "to track from",
            Some(_) => "in place of tracking",
            None => "for comparison",
        };
        let poses = selection.pose_source().map(|(count, source)| format!("{count}, {role} ({source})"));
        let voxels =
            self.own_voxel_size().map(|size| format!("{size} unless it is given, as the unit is arbitrary"));
        let rows = [
            ("format", format!("{}, {frames} frames ({})", info.format, info.frames_source)),
            ("camera", format!("{} ({})", describe(&sensor.depth), info.intrinsics_source)),
            ("depth scale", format!("{} per metre ({})", sensor.depth_scale, info.depth_scale_source)),
            ("median depth", median),
            ("colour", format!("{color} ({})", info.color_source)),
            ("poses", poses.unwrap_or("none".into())),
        ];
        rows.into_iter().chain(voxels.map(|text| ("voxel size", text))).collect()
    }

    /// What was detected as a JSON object, with the fields of `depthfuse inspect --json` but for the warnings.
    pub fn to_json(&self) -> String {
        let sensor = self.sensor();
        let info = self.selection.recording.info();
        let (median_depth, valid_pixels) = self.selection.sample.median().unzip();
        let (poses, pose_source) = self.selection.pose_source().unzip();
        let color = |camera: Camera| {
            json!({
                "width": camera.width,
                "height": camera.height,
                "intrinsics": camera.intrinsics(),
                "color_from_depth": rows(sensor.color_from_depth),
            })
        };
        let json: Value = json!({
            "format": info.format,
            "frames": self.len(),
            "skipped": self.skipped(),
            "width": sensor.depth.width,
            "height": sensor.depth.height,
            "intrinsics": sensor.depth.intrinsics(),
            "depth_scale": sensor.depth_scale,
            "median_depth_m": median_depth,
            "valid_pixels": valid_pixels,
            "color": sensor.color.map(color),
            "poses": poses.unwrap_or(0),
            "sources": {
                "frames": info.frames_source,
                "intrinsics": info.intrinsics_source,
                "depth_scale": info.depth_scale_source,
                "color": info.color_source,
                "poses": pose_source,
            },
        });
        json.to_string()
    }
}

impl Selection {
    /// How many poses will be used, or else the recording has, and where they came from.
    fn pose_source(&self) -> Option<(usize, String)> {
        let own = || {
            let path = self.recording.info().poses_path.as_ref()?.display();
            let part = self.recording.own_poses.as_ref().ok()?.part.as_ref();
            Some((
                self.recording.ground_truth()?,
                part.map_or(path.to_string(), |part| format!("{path}, {part}")),
            ))
        };
        let (poses, source) =
            self.poses.as_ref().map(|poses| (&poses.trajectory, poses.source.clone())).or_else(own)?;
        Some((poses.poses().len(), source))
    }
}

fn describe(camera: &Camera) -> String {
    let [fx, fy, cx, cy] = camera.intrinsics().map(|value| (value * 100.0).round() / 100.0);
    format!("{}×{}, fx {fx}, fy {fy}, cx {cx}, cy {cy}", camera.width, camera.height)
}
