//! Recordings as people have them: dataset folders, folders of images, and bags.
//!
//! A format's reader only finds `Contents`: where the images are and what is stated about them.
//! Cameras are settled and images decoded in the same way for every format.

mod bag;
mod calibration;
mod camera_file;
mod contents;
mod folder;
mod frames;
mod image_files;
mod images;
mod lens;
mod locate;
mod raw_images;
mod setup;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use self::contents::Contents;
pub use self::frames::Frames;
use self::frames::Playback;
use self::locate::Found;
use super::file_system::{Files, disk};
use super::poses::PoseFile;
use crate::camera::Sensor;
use crate::error::{Error, Result};
use crate::trajectory::Trajectory;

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
    /// The depth topic of a bag that has several.
    pub depth_topic: Option<String>,
    /// The colour topic of a bag that has several.
    pub color_topic: Option<String>,
}

/// A depth camera given by the caller.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Intrinsics {
    /// `[fx, fy, cx, cy]` in pixels.
    Values([f64; 4]),
    /// Open3D JSON, a 3×3 or 4×4 matrix, or ROS camera YAML.
    File(PathBuf),
}

/// What was detected, and from where. The texts are for people, and their wording may change.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RecordingInfo {
    /// One of `tum`, `icl-nuim`, `7-scenes`, `open3d`, `replica`, `scannet`, `images`,
    /// `realsense`, `ros1` and `mcap`.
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
    /// Opens a folder or a bag with what it states about itself.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, &RecordingOptions::default())
    }

    /// Opens a folder or a bag.
    pub fn open_with(path: impl AsRef<Path>, options: &RecordingOptions) -> Result<Self> {
        Self::open_in(&disk(), path.as_ref(), options)
    }

    pub(crate) fn open_in(files: &Files, path: &Path, options: &RecordingOptions) -> Result<Self> {
        let (playback, mut info) = setup::settle(files, path, find_contents(files, path, options)?, options)?;
        let poses =
            info.poses_path.as_ref().map(|path| PoseFile::read_in(files, path)).transpose().unwrap_or_else(
                |error| {
                    info.warnings.push(format!("the recording's own poses are unusable: {error}"));
                    None
                },
            );
        let mut recording = Self { playback: Arc::new(playback), ground_truth: None, info };
        recording.ground_truth = poses.map(|poses| recording.match_poses(&poses));
        Ok(recording)
    }

    /// The cameras and the depth scale. Frames come with any stated lens distortion removed.
    pub fn sensor(&self) -> Sensor {
        self.playback.sensor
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

    /// The poses that came with the recording, on its frames' clock.
    pub fn ground_truth(&self) -> Option<&Trajectory> {
        self.ground_truth.as_ref()
    }

    /// Puts poses on the frames' clock. Poses without times go to the frames in order if there
    /// are as many of each, and otherwise by frame number, so that a partial copy keeps its poses.
    pub fn match_poses(&self, poses: &PoseFile) -> Trajectory {
        let mut times: Vec<f64> = self.times().collect();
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

fn find_contents(files: &Files, path: &Path, options: &RecordingOptions) -> Result<Contents> {
    match locate::locate(files, path)? {
        Found::Bag(parts) => bag::read(files, path, &parts, options),
        Found::Folder(_) if options.depth_topic.is_some() || options.color_topic.is_some() => {
            Err(Error::file(path, "is a folder of images and has no topics", "give topics for bags only"))
        }
        Found::Folder(folder) => folder::read(&folder),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;
    use std::io::{self, Cursor};

    use super::*;
    use crate::frame::Depth;
    use crate::io::file_system::{FileSystem, Kind, Stream};

    struct InMemory(BTreeMap<PathBuf, Vec<u8>>);

    impl FileSystem for InMemory {
        fn kind(&self, path: &Path) -> io::Result<Kind> {
            let file = self.0.get(path).map(|bytes| Kind::File { bytes: bytes.len() as u64 });
            Ok(file
                .or((path == Path::new("memory")).then_some(Kind::Folder))
                .ok_or(io::ErrorKind::NotFound)?)
        }

        fn entries(&self, _: &Path) -> io::Result<Vec<PathBuf>> {
            Ok(self.0.keys().cloned().collect())
        }

        fn open(&self, file: &Path) -> io::Result<Box<dyn Stream>> {
            Ok(Box::new(Cursor::new(self.0[file].clone())))
        }

        fn canonical(&self, path: &Path) -> io::Result<PathBuf> {
            Ok(path.into())
        }
    }

    #[test]
    fn a_recording_needs_no_disk() {
        let texts =
            [("0.pgm", "P2 2 1 9999 1 2"), ("1.pgm", "P2 2 1 9999 3 4"), ("K.txt", "2 0 0.5\n0 2 0\n0 0 1")];
        let files = InMemory(texts.map(|(name, text)| (Path::new("memory").join(name), text.into())).into());
        let files: Files = Arc::new(files);
        let recording = Recording::open_in(&files, Path::new("memory"), &Default::default()).unwrap();
        let Depth::U16(last) = recording.frames().last().unwrap().unwrap().depth else { panic!() };
        assert_eq!((recording.sensor().depth.fx, &*last), (2.0, &[3, 4][..]));
    }
}
