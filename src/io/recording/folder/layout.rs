//! Tells the public datasets' layouts apart, and knows what their files leave unsaid.

use glam::{DAffine3, DVec3};

use super::{Streams, lists};
use crate::io::listing::{Listing, name};
use crate::io::poses::PoseFile;
use crate::io::recording::calibration::Calibration;
use crate::io::recording::contents::Contents;
use crate::io::text;

const VGA: (u32, u32) = (640, 480);
const PRIMESENSE: [f64; 4] = [525.0, 525.0, 319.5, 239.5];
const KINECT_DEPTH: [f64; 4] = [585.0, 585.0, 320.0, 240.0];
const FREIBURG: [[f64; 4]; 3] =
    [[517.3, 516.5, 318.6, 255.3], [520.9, 521.0, 325.1, 249.7], [535.4, 539.2, 320.1, 247.6]];

pub(super) enum Layout {
    /// With the benchmark's camera, if anything names it.
    Tum(Option<Calibration>),
    IclNuim,
    SevenScenes,
    Open3d,
    Replica,
    ScanNet,
    Images,
}

impl Layout {
    pub fn of(folder: &Listing, streams: &Streams) -> Self {
        let Some((time, file)) = streams.depth.first() else { return Self::Images };
        let (file, home) = (name(file), name(&streams.depth_source));
        let has_file = |wanted: fn(&str) -> bool| folder.file(wanted).is_some();
        let has_folder = |wanted: &[&str]| folder.folder(|name| wanted.contains(&name)).is_some();
        let plainly_numbered = time.fract() == 0.0 && file == format!("{time}.png");
        let has_ground_truth = has_file(|name| name == "groundtruth.txt");
        let counts_frames = plainly_numbered && lists::associations(folder).is_some();
        let icl_signs =
            ["frei_png", "living_room", "office_room"].iter().any(|sign| own_name(folder).contains(sign))
                || has_ground_truth && has_folder(&["rgb"]) && poses_start_at_frame_one(folder);
        if has_file(|name| name == "_info.txt") {
            Self::ScanNet
        } else if file.starts_with("frame-") && file.contains(".depth.") {
            Self::SevenScenes
        } else if file.starts_with("depth") && (home == "results" || has_file(|name| name == "traj.txt")) {
            Self::Replica
        } else if has_folder(&["intrinsic"]) {
            Self::ScanNet
        } else if has_file(|name| name.ends_with(".gt.freiburg")) {
            Self::IclNuim
        } else if let Some(camera) = freiburg_camera(folder) {
            Self::Tum(Some(camera))
        } else if plainly_numbered && icl_signs {
            Self::IclNuim
        } else if lists::are_in(folder) && !counts_frames || has_ground_truth && time.fract() != 0.0 {
            Self::Tum(None)
        } else if counts_frames || home == "depth" && has_folder(&["color", "image", "rgb"]) {
            Self::Open3d
        } else {
            Self::Images
        }
    }

    pub fn format(&self) -> &'static str {
        match self {
            Self::Tum(_) => "tum",
            Self::IclNuim => "icl-nuim",
            Self::SevenScenes => "7-scenes",
            Self::Open3d => "open3d",
            Self::Replica => "replica",
            Self::ScanNet => "scannet",
            Self::Images => "images",
        }
    }

    /// Adds the camera and the depth scale that go with the layout.
    pub fn add_customs(self, contents: &mut Contents) {
        let (dataset, intrinsics, size, scale) = match self {
            Self::Tum(_) => ("TUM RGB-D", PRIMESENSE, VGA, 5000.0),
            Self::IclNuim => ("ICL-NUIM", [481.2, -480.0, 319.5, 239.5], VGA, 5000.0),
            Self::SevenScenes => ("7-Scenes", KINECT_DEPTH, VGA, 1000.0),
            Self::Open3d => ("Open3D", PRIMESENSE, VGA, 1000.0),
            Self::Replica => ("Replica", [600.0, 600.0, 599.5, 339.5], (1200, 680), 6553.5),
            Self::ScanNet | Self::Images => return,
        };
        let source = format!("assumed: the default of the {dataset} layout");
        contents.customary_scale = (scale, source.clone());
        contents.customary_camera = Some(Calibration::new(intrinsics, Some(size), source));
        match self {
            Self::Tum(Some(camera)) => contents.customary_camera = Some(camera),
            Self::SevenScenes => add_kinect_color(contents),
            _ => {}
        }
    }
}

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

/// ICL-NUIM numbers its poses by frame, and has none for frame 0.
fn poses_start_at_frame_one(folder: &Listing) -> bool {
    let poses = folder.named("groundtruth.txt").and_then(|path| PoseFile::read_in(&folder.system, path).ok());
    poses.is_some_and(|poses| poses.has_times && poses.trajectory.poses()[0].time == 1.0)
}

fn own_name(folder: &Listing) -> String {
    name(&folder.system.canonical(&folder.path).unwrap_or_default())
}

/// The TUM camera named in the lists' comments, which survive renaming, or in the folder's name.
fn freiburg_camera(folder: &Listing) -> Option<Calibration> {
    let comments = ["depth.txt", "rgb.txt", "groundtruth.txt"].into_iter().filter_map(|list| {
        let text = text::read(&folder.system, folder.file(|name| name == list)?, lists::MAX_BYTES).ok()?;
        let comments: String = text.lines().filter(|line| line.contains('#')).collect();
        Some((comments.to_lowercase(), format!("the header of {list}")))
    });
    comments.chain([(own_name(folder), "the folder's name".into())]).find_map(|(text, place)| {
        let names = |number: &usize| {
            let short = format!("fr{number}");
            text.contains(&format!("freiburg{number}"))
                || text.split(['_', '-', ' ']).any(|word| word == short)
        };
        let number = (1..=3).find(names)?;
        let source = format!("TUM's freiburg{number} camera, named in {place}");
        Some(Calibration::new(FREIBURG[number - 1], Some(VGA), source))
    })
}
