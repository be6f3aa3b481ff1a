//! Recordings as people have them: dataset folders, folders of images, and bags.
//!
//! A format's reader only finds `Contents`: where the images are and what is stated about them.
//! Cameras are settled and images decoded in the same way for every format.

mod bag;
pub(crate) mod cameras;
pub(crate) mod codecs;
pub(crate) mod contents;
mod detect;
mod folder;
mod formats;
mod frames;
mod masks;
mod rig;
pub(crate) mod scans;
mod setup;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::DAffine3;

use self::contents::{Contents, Found};
pub(crate) use self::detect::detect;
pub use self::frames::Frames;
use self::frames::Playback;
use super::by_name::ByName;
use super::file_system::{Files, disk};
use super::listing::name;
use super::poses::PoseFile;
use crate::camera::{Camera, Sensor};
use crate::correction::CameraCorrection;
use crate::error::{Error, Result};
use crate::trajectory::{TimedPose, Trajectory};
use crate::warning::Warning;

/// A depth recording on disk. Its format is detected, and its frames are decoded one at a time.
///
/// ```no_run
/// let recording = depthfuse::Recording::open("rgbd_dataset_freiburg1_xyz")?;
/// for frame in recording.frames().step_by(10) {
///     println!("{}", frame?.time);
/// }
/// # Ok::<(), depthfuse::Error>(())
/// ```
#[derive(Clone)]
pub struct Recording {
    playback: Arc<Playback>,
    ground_truth: Option<Trajectory>,
    info: RecordingInfo,
    /// Those of `info`, with their codes.
    pub(crate) warnings: Vec<Warning>,
    /// In which an archive is a folder.
    pub(crate) files: Files,
    /// Those of `info.poses_path`, or why they are unusable if there are any.
    pub(crate) own_poses: Result<PoseFile, Option<String>>,
    /// Whether the frames are separate views, too far apart to track.
    pub(crate) needs_poses: bool,
    pub(crate) has_any_unit: bool,
}

/// What to use in place of what a recording states.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RecordingOptions {
    /// The depth camera.
    pub intrinsics: Option<Intrinsics>,
    /// Stored depth units per metre.
    pub depth_scale: Option<f64>,
    /// Leaves the colour images unread.
    pub no_color: bool,
    /// The depth topic of a bag that has several. Topics with commas between them are the cameras of a rig.
    pub depth_topic: Option<String>,
    /// The colour topic of a bag that has several. A rig has one for each depth topic, in the same way.
    pub color_topic: Option<String>,
    /// The `PointCloud2` topic of a bag to map from, in place of depth images.
    pub lidar_topic: Option<String>,
    /// The topic of a bag whose odometry or poses are the recording's own, in place of `/tf`.
    pub pose_topic: Option<String>,
    /// A folder with an image for each frame, or one image for all. Depth is ignored where it is black.
    pub masks: Option<PathBuf>,
    /// Whether depth is stored as distance along each pixel's ray, not along z.
    pub ray_distance: bool,
    /// Whether the images hold 1 / depth, in the units of `depth_scale` per inverse metre.
    pub inverse_depth: bool,
    /// That of a scan that is carried on. Its camera and scale replace assumed ones, but no stated ones.
    pub earlier_sensor: Option<Sensor>,
}

/// A depth camera given by the caller.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Intrinsics {
    /// `[fx, fy, cx, cy]` in pixels.
    Values([f64; 4]),
    /// The same, with the image size that they are for.
    Camera(Camera),
    /// A 3×3 or 4×4 matrix, or the camera file of another tool.
    File(PathBuf),
}

/// What was detected, and from where. The texts are for people, and their wording may change.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RecordingInfo {
    /// One of `tum`, `icl-nuim`, `7-scenes`, `open3d`, `replica`, `scannet`, `images`, `stray`,
    /// `record3d`, `polycam`, `scanner-app`, `arkitscenes`, `nerfstudio`, `colmap`, `bop`, `npz`,
    /// `realsense`, `ros1`, `ros2` and `mcap`.
    pub format: &'static str,
    /// Where the depth images are.
    pub frames_source: String,
    /// Where the depth camera came from.
    pub intrinsics_source: String,
    /// Where the depth scale came from.
    pub depth_scale_source: String,
    /// Where colour and its camera came from, or why there is none.
    pub color_source: String,
    /// The file or folder with the recording's own poses.
    pub poses_path: Option<PathBuf>,
    /// The times of frames that the recording names but lacks. They are not among its frames.
    pub missing: Vec<f64>,
    /// What is amiss, but does not stop the recording from being read.
    pub warnings: Vec<String>,
}

impl Recording {
    /// Whether a path is a folder, or a file with the ending of a bag, an archive or a list of views.
    pub fn may_be_at(path: impl AsRef<Path>) -> bool {
        let name = name(path.as_ref());
        disk().is_folder(path.as_ref())
            || formats::is_recording_file(&name)
            || [".zip", ".npz", ".json"].iter().any(|end| name.ends_with(end))
    }

    /// Opens a folder, a bag or a zip file with what it states about itself.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, &RecordingOptions::default())
    }

    /// The same with options.
    pub fn open_with(path: impl AsRef<Path>, options: &RecordingOptions) -> Result<Self> {
        Self::open_in(&disk(), path.as_ref(), options)
    }

    pub(crate) fn open_in(files: &Files, path: &Path, options: &RecordingOptions) -> Result<Self> {
        if options.lidar_topic.is_some() {
            return Err(Error::file(path, "is opened for its depth images", "leave out `lidar_topic`"));
        }
        match detect(files, path, options)? {
            (files, Found::Frames(cameras)) => Self::of(files, path, cameras, options),
            (_, Found::Sweeps(scans)) => {
                let cause = format!("holds a lidar's scans ({}), and no depth images", scans.source);
                Err(Error::file(path, cause, "reconstruct from it, or give a depth camera's recording"))
            }
        }
    }

    /// Settles what a reader found for one camera, or for each camera of a rig.
    pub(crate) fn of(
        files: Files,
        path: &Path,
        mut cameras: Vec<Contents>,
        options: &RecordingOptions,
    ) -> Result<Self> {
        for contents in &mut cameras {
            options.masks.iter().try_for_each(|masks| masks::attach(&files, masks, &mut contents.shots))?;
        }
        let mut contents = cameras.remove(0);
        let of_file = || Some(PoseFile::read_in(&files, contents.info.poses_path.as_ref()?));
        let own_poses = contents.poses.take().or_else(of_file).transpose().map_err(|error| error.to_string());
        contents.warnings.extend(own_poses.as_ref().err().map(|error| {
            Warning::new("poses_unusable", format!("the recording's own poses are unusable: {error}"))
        }));
        let own_poses = own_poses.map_err(Some).and_then(|poses| poses.ok_or(None));
        let Contents { needs_poses, has_any_unit, .. } = contents;
        let (mut playback, mut info, mut warnings) = setup::settle(&files, path, contents, options)?;
        for contents in cameras {
            let (camera, about, more) = setup::settle(&files, path, contents, options)?;
            rig::join(&mut playback, camera);
            info.frames_source += &format!(", {}", about.frames_source);
            warnings.extend(more);
        }
        info.warnings = warnings.iter().map(Warning::to_string).collect();
        let mut recording = Self {
            playback: Arc::new(playback),
            ground_truth: None,
            info,
            warnings,
            files,
            own_poses,
            needs_poses,
            has_any_unit,
        };
        recording.ground_truth = recording.own_poses.as_ref().ok().map(|poses| recording.match_poses(poses));
        Ok(recording)
    }

    /// One frame's depth in metres, with 0 for no reading, and its own camera.
    pub(crate) fn depth_at(&self, place: usize) -> Result<(Camera, Vec<f32>)> {
        let shot = &self.playback.shots[place];
        let decoder = self.playback.decoder(shot);
        let (depth, lens) = decoder.depth(shot, true)?;
        Ok((lens.camera, depth.to_metres(decoder.sensor.depth_scale).unwrap_or_default()))
    }

    pub(crate) fn undoes_depth_distortion(&self) -> bool {
        self.playback.decoders[0].inverse_depth_offsets.is_some_and(|offsets| offsets != Default::default())
    }

    /// The text of a camera file that has the recording's camera with a correction.
    pub(crate) fn camera_file(&self, correction: &CameraCorrection) -> String {
        let frames::Decoder { depth_lens: lens, inverse_depth_offsets: earlier, .. } =
            self.playback.decoders[0];
        let mut offsets = correction.inverse_depth_offsets;
        offsets.0.iter_mut().zip(earlier.unwrap_or_default().0).for_each(|(own, earlier)| *own += earlier);
        cameras::file::text_of(
            cameras::lens::Lens { camera: correction.camera(lens.camera), ..lens },
            &offsets,
        )
    }

    /// Whether one thread should decode all frames, in their order.
    pub(crate) fn is_sequential(&self) -> bool {
        let mut images = self.playback.shots.iter().flat_map(|shot| shot.color.iter().chain([&shot.depth]));
        images.any(|image| image.is_in_stream())
    }

    /// Whether its frames come from several cameras.
    pub(crate) fn is_rig(&self) -> bool {
        self.playback.decoders.len() > 1
    }

    /// Where a frame's camera is in the first camera's frame, unless it is that camera.
    pub(crate) fn rig_from_camera(&self, place: usize) -> Option<DAffine3> {
        Some(&self.playback.shots[place]).filter(|shot| shot.rig_camera > 0).map(|shot| shot.rig_from_camera)
    }

    /// The cameras and the depth scale. Frames come with any stated lens distortion removed. Those of a rig's
    /// further cameras bring a sensor of their own.
    pub fn sensor(&self) -> Sensor {
        self.playback.decoders[0].sensor
    }

    /// The number of depth frames, which is at least 1.
    #[expect(clippy::len_without_is_empty, reason = "a recording without frames does not open")]
    pub fn len(&self) -> usize {
        self.playback.shots.len()
    }

    /// The depth frames' times in seconds, or their numbers, ascending.
    pub fn times(&self) -> impl ExactSizeIterator<Item = f64> {
        self.playback.shots.iter().map(|shot| shot.time)
    }

    /// The poses that came with the recording, on its frames' clock. Those of a rig are its first camera's.
    pub fn ground_truth(&self) -> Option<&Trajectory> {
        self.ground_truth.as_ref()
    }

    /// Puts poses on the frames' clock. Poses without times go to the frames that they name. Without
    /// names they go in order if there are as many of each, and otherwise by frame number, so that a
    /// partial copy keeps its poses.
    pub fn match_poses(&self, poses: &PoseFile) -> Trajectory {
        if !poses.has_times && !poses.names.is_empty() {
            let pose = |time| poses.trajectory.nearest(time, 0.5).map(|pose| pose.world_from_camera);
            let by_name = ByName::new(poses.names.iter().map(|(time, name)| (name.clone(), pose(*time))));
            let posed = |shot: &contents::Shot| {
                let world_from_camera = shot.names().find_map(|name| by_name.find(&name))??;
                Some(TimedPose { time: shot.time, world_from_camera })
            };
            return self.playback.shots.iter().filter_map(posed).collect();
        }
        let own = self.playback.shots.iter().filter(|shot| shot.rig_camera == 0);
        let mut times: Vec<f64> = own.map(|shot| shot.time).collect();
        if poses.len() != times.len() {
            times.extend(&self.info.missing);
            times.sort_by(f64::total_cmp);
        }
        poses.for_frames(&times)
    }

    /// What was detected, and from where.
    pub fn info(&self) -> &RecordingInfo {
        &self.info
    }

    /// The frames in order. Those passed over by `skip`, `step_by` or `nth` are not decoded.
    pub fn frames(&self) -> Frames {
        Frames::new(self.playback.clone())
    }
}

impl std::fmt::Debug for Recording {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Recording")
            .field("len", &self.len())
            .field("info", &self.info)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::frame::Depth;
    use crate::io::FileSet;

    #[test]
    fn a_recording_needs_no_disk() {
        let texts =
            [("0.pgm", "P2 2 1 9999 1 2"), ("1.pgm", "P2 2 1 9999 3 4"), ("K.txt", "2 0 0.5\n0 2 0\n0 0 1")];
        let mut files = FileSet::default();
        for (name, text) in texts {
            files.add(Path::new("memory").join(name), text.len() as u64, move |at, buffer| {
                std::io::Read::read_exact(&mut &text.as_bytes()[at as usize..], buffer)
            });
        }
        let files = files.system();
        let recording = Recording::open_in(&files, Path::new("memory"), &Default::default()).unwrap();
        let Depth::U16(last) = recording.frames().last().unwrap().unwrap().depth else { panic!() };
        assert_eq!((recording.sensor().depth.fx, &*last), (2.0, &[3, 4][..]));
    }
}
