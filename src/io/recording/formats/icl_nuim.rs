//! ICL-NUIM: numbered images of a rendered room, whose poses fit only with a negative fy.

use super::layout::{Images, Layout, VGA, assume, own_name};
use crate::io::file_system::disk;
use crate::io::poses::PoseFile;
use crate::io::recording::Intrinsics;
use crate::io::recording::cameras::file as camera_file;
use crate::io::recording::codecs::image::{Image, Samples};
use crate::io::recording::folder::stated_camera;
use crate::warning::Warning;

const CAMERA: [f64; 4] = [481.2, -480.0, 319.5, 239.5];
/// Half of a depth image in millimetres is hardly beyond these: without holes, and with them as a sensor has. At
/// this dataset's scale they are 0.8 and 1.6 m.
const LEAST_MEDIAN_UNITS: [u16; 2] = [4000, 8000];

pub(super) const BY_POSES: Layout = Layout {
    format: "icl-nuim",
    fits: |images| images.folder.file(|name| name.ends_with(".gt.freiburg")).is_some(),
    add_defaults: |_, contents| assume(contents, "ICL-NUIM", CAMERA, VGA, 5000.0),
};

/// For copies whose poses were renamed.
pub(super) const BY_NAME_OR_NUMBERS: Layout = Layout {
    fits: |images| {
        images.are_plainly_numbered() && (is_named(images) || is_laid_out(images) && lacks_pose_0(images))
    },
    ..BY_POSES
};

/// For copies that were cut, or whose poses were left behind. This is a guess, and says so.
pub(super) const BY_PIXELS: Layout = Layout {
    fits: |images| images.are_plainly_numbered() && is_laid_out(images) && has_its_depth(images),
    add_defaults: |folder, contents| {
        (BY_POSES.add_defaults)(folder, contents);
        let message = format!(
            "{} is taken for a copy of ICL-NUIM, as its depth is far for millimetres; if it is not, give `intrinsics` \
             and `depth_scale`",
            folder.path.display()
        );
        contents.warnings.push(Warning::new("intrinsics_doubtful", message));
    },
    ..BY_POSES
};

fn is_named(images: &Images) -> bool {
    ["frei_png", "living_room", "office_room"].iter().any(|sign| own_name(images.folder).contains(sign))
}

fn is_laid_out(images: &Images) -> bool {
    images.are_counted_in_a_list()
        || images.folder.named("groundtruth.txt").is_some() && images.has_folder(&["rgb"])
}

/// It numbers its poses by frame, and has none for frame 0.
fn lacks_pose_0(Images { folder, streams, .. }: &Images) -> bool {
    let poses = folder.named("groundtruth.txt").and_then(|path| PoseFile::read_in(&folder.system, path).ok());
    streams.depth[0].0 == 0.0
        && poses.is_some_and(|poses| poses.has_times && poses.trajectory.poses()[0].time == 1.0)
}

/// Other captures are laid out alike, but in millimetres or with a camera of their own.
fn has_its_depth(Images { folder, streams, options }: &Images) -> bool {
    let Some(Image { size, pixels: Samples::Integer(units) }) = streams.example(folder) else { return false };
    let valid = Vec::from_iter(units.iter().filter(|units| **units > 0));
    let least = LEAST_MEDIAN_UNITS[usize::from(20 * valid.len() < 19 * units.len())];
    let stated_fx = match &options.intrinsics {
        Some(Intrinsics::Values([fx, ..])) => Ok(Some(*fx)),
        Some(Intrinsics::Camera(camera)) => Ok(Some(camera.fx)),
        Some(Intrinsics::File(path)) => {
            camera_file::read(&disk(), path).map(|camera| Some(camera.intrinsics[0]))
        }
        None => stated_camera(folder).map(|camera| camera.map(|camera| camera.intrinsics[0])),
    };
    (size == VGA || folder.named("groundtruth.txt").is_some())
        && 2 * valid.iter().filter(|units| ***units > least).count() > valid.len()
        && stated_fx.is_ok_and(|fx| fx.is_none_or(|fx| (fx - CAMERA[0]).abs() < 1.0))
}
