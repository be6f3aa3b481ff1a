//! 7-Scenes and 3DMatch: `frame-N.depth.png`, with colour and a pose of the same name.

use glam::{DAffine3, DVec3};

use super::layout::{Layout, VGA, assume};
use crate::io::recording::cameras::calibration::Calibration;
use crate::io::recording::contents::Contents;

const KINECT_DEPTH: [f64; 4] = [585.0, 585.0, 320.0, 240.0];

pub(super) const LAYOUT: Layout = Layout {
    format: "7-scenes",
    fits: |images| images.first_name().starts_with("frame-") && images.first_name().contains(".depth."),
    add_defaults: |_, contents| {
        assume(contents, "7-Scenes", KINECT_DEPTH, VGA, 1000.0);
        add_kinect_color(contents);
    },
};

/// 7-Scenes has a Kinect's two images as they came. Other datasets in its layout state other
/// intrinsics, and their colour is registered. The colour camera sits 25 mm to the right.
fn add_kinect_color(contents: &mut Contents) {
    let Ok(stated) = &contents.depth_camera else { return };
    if stated.as_ref().is_none_or(|camera| camera.intrinsics == KINECT_DEPTH)
        && contents.color_camera.is_none()
    {
        let source = "assumed: the default for a Kinect's unregistered colour";
        contents.color_camera = Some(Calibration::new([525.0, 525.0, 320.0, 240.0], Some(VGA), source));
        contents.color_is_approximate = true;
        contents.color_from_depth = DAffine3::from_translation(DVec3::new(-0.025, 0.0, 0.0));
    }
}
