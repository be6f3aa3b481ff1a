//! ICL-NUIM: numbered images of a rendered room, whose poses fit only with a negative fy.

use super::layout::{Images, Layout, VGA, assume, own_name};
use crate::io::poses::PoseFile;
use crate::io::recording::codecs::image::{Image, Samples};
use crate::io::recording::folder::stated_camera;

const CAMERA: [f64; 4] = [481.2, -480.0, 319.5, 239.5];
/// Half of a depth image in millimetres is hardly beyond this. At this dataset's scale it is 0.8 m.
const LEAST_MEDIAN_UNITS: u16 = 4000;

pub(super) const BY_POSES: Layout = Layout {
    format: "icl-nuim",
    fits: |images| images.folder.file(|name| name.ends_with(".gt.freiburg")).is_some(),
    add_defaults: |_, contents| assume(contents, "ICL-NUIM", CAMERA, VGA, 5000.0),
};

/// For copies whose poses were renamed or left behind.
pub(super) const BY_FRAMES: Layout = Layout { fits: has_its_frames, ..BY_POSES };

fn has_its_frames(images: &Images) -> bool {
    let Images { folder, streams } = images;
    let poses = folder.named("groundtruth.txt");
    let is_laid_out = images.are_counted_in_a_list() || poses.is_some() && images.has_folder(&["rgb"]);
    let is_named =
        ["frei_png", "living_room", "office_room"].iter().any(|sign| own_name(folder).contains(sign));
    // It numbers its poses by frame, and has none for frame 0.
    let poses_start_at_one = || {
        let poses = poses.and_then(|path| PoseFile::read_in(&folder.system, path).ok());
        poses.is_some_and(|poses| poses.has_times && poses.trajectory.poses()[0].time == 1.0)
    };
    // Other captures are laid out alike, but in millimetres, with holes, or with a camera of their own.
    let looks_rendered = || {
        let is_own_camera = |camera: Option<_>| camera.is_none_or(|fx: f64| (fx - CAMERA[0]).abs() < 1.0);
        let Some(Image { size, pixels: Samples::Integer(units) }) = streams.example(folder) else {
            return false;
        };
        let share = |is_counted: fn(&&u16) -> bool| {
            units.iter().filter(is_counted).count() as f64 / units.len() as f64
        };
        (size == VGA || poses.is_some())
            && share(|units| **units == 0) < 0.05
            && share(|units| **units > LEAST_MEDIAN_UNITS) > 0.5
            && stated_camera(folder)
                .is_ok_and(|camera| is_own_camera(camera.map(|camera| camera.intrinsics[0])))
    };
    images.are_plainly_numbered() && (is_named || is_laid_out && (poses_start_at_one() || looks_rendered()))
}
