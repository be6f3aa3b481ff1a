//! Chooses a recording's frames, gives them their poses, and checks both before the work starts.

use std::path::{Path, PathBuf};

use super::decoding::{self, Decoded};
use super::depth::DepthSample;
use super::depth_map::DepthMap;
use super::options::{DatasetOptions, PoseSource};
use super::poses::KnownPoses;
use super::review;
use crate::io::poses::PoseFile;
use crate::refinement::Unknowns;
use crate::{Error, Options, PoseHint, Recording, Result, SettingValue, Trajectory, Warning};

const FARTHEST_SENSOR_M: f64 = 20.0;
/// The most views that are refined one by one.
const MAX_VIEWS: usize = 2000;

pub(super) struct Selection {
    pub recording: Recording,
    /// The places of the frames to use.
    pub places: Vec<usize>,
    pub sample: DepthSample,
    pub poses: Option<KnownPoses>,
    /// Why fusing at those would give nonsense.
    pub problem: Option<Error>,
    /// Frames that are missing or have no pose.
    pub skipped: usize,
    pub warnings: Vec<Warning>,
    /// What a job is to refine jointly. Poses that frames are tracked from are not among that.
    pub unknowns: Unknowns,
    is_inverted: bool,
    /// Whether nothing confirms the scale of integer depth.
    scale_is_a_guess: bool,
    /// Whether a limit reaches past the background, which is then a surface like any other.
    keeps_background: bool,
}

impl Selection {
    /// All frames, of which none is looked at.
    pub fn unchecked(recording: Recording) -> Self {
        Self {
            places: (0..recording.len()).collect(),
            sample: DepthSample::default(),
            poses: None,
            problem: None,
            skipped: 0,
            warnings: recording.warnings.clone(),
            unknowns: Unknowns::default(),
            is_inverted: false,
            scale_is_a_guess: false,
            keeps_background: false,
            recording,
        }
    }

    pub fn new(recording: Recording, path: &Path, options: &DatasetOptions) -> Result<Self> {
        let places = options.select(path, recording.len())?;
        let refines = options.refine_poses || options.refine_depth || options.refine_camera;
        if recording.is_rig() && (options.poses == PoseSource::None || refines) {
            let remedy = "leave out `poses = none`, `refine_poses`, `refine_depth` and `refine_camera`, or give one `depth_topic`";
            return Err(Error::file(path, "several cameras are fused only at known poses", remedy));
        }
        if options.refine_depth && places.len() > MAX_VIEWS {
            let cause =
                format!("has {} views, and at most {MAX_VIEWS} can be refined one by one", places.len());
            let stride = options.stride.map_or(1, usize::from) * places.len().div_ceil(MAX_VIEWS);
            let error = Error::file(path, cause, format!("give `stride = {stride}`, or fewer `frames`"));
            return Err(error.mended_by([("stride", SettingValue::Number(stride as f64))]));
        }
        let poses = read_poses(path, options, &recording)?;
        let poses = poses
            .map(|(path, file)| KnownPoses::new(&path, &file, options, &recording, &places))
            .transpose()?;
        let sample = DepthSample::take(&recording, &places, poses.as_ref().is_none_or(KnownPoses::turns));
        let (depth, camera) = (options.refine_depth, options.refine_camera);
        let are_in_no_order = || {
            poses
                .as_ref()
                .zip(sample.median())
                .is_some_and(|(poses, (depth, _))| poses.are_in_no_order(depth))
        };
        // Tracking needs metres, and a sequence.
        let fits_limit = places.len() <= MAX_VIEWS;
        let unknowns = Unknowns {
            poses: options.refine_poses
                && fits_limit
                && (depth || recording.has_any_unit || are_in_no_order()),
            depth,
            camera,
        };
        let mut selection = Self {
            sample,
            unknowns,
            is_inverted: options.recording.inverse_depth,
            skipped: missing_among(&recording, &places, options),
            scale_is_a_guess: options.recording.depth_scale.is_none()
                && recording.sensor().depth_scale != 1.0,
            places,
            ..Self::unchecked(recording)
        };
        let inversion = selection.sample.inversion_problem(selection.is_inverted);
        selection.warnings.extend(inversion.map(|problem| problem.to_warning("depth_inverted")));
        match poses {
            Some(poses) => selection.keep_posed(poses, options),
            None if selection.sample.is_bent && !options.recording.ray_distance => {
                let message = "flat surfaces are bent, and straight if depth is taken as distance along each ray; give `ray_distance`";
                let setting = ("ray_distance", SettingValue::Switch(true));
                selection.warnings.push(Warning::new("depth_along_rays", message).mended_by([setting]));
            }
            None => {}
        }
        Ok(selection)
    }

    fn keep_posed(&mut self, mut poses: KnownPoses, options: &DatasetOptions) {
        // No poses fit inverse depth.
        let checked =
            (!self.sample.is_inverse).then(|| poses.check(&self.recording, self.sample.background, options));
        match checked.unwrap_or(Ok(false)) {
            Ok(fit) => self.scale_is_a_guess &= !fit,
            Err(problem) => self.problem = Some(problem),
        }
        self.warnings.append(&mut poses.warnings);
        let unposed: Vec<_> =
            self.places.extract_if(.., |place| poses.world_from_camera[*place].is_none()).collect();
        if let Some(time) = unposed.first().and_then(|&place| self.recording.times().nth(place)) {
            let count = unposed.len();
            let message = format!("frames without a pose are skipped: {count}, the first at time {time}");
            self.warnings.push(Warning::new("frames_without_pose", message));
            self.skipped += count;
        }
        self.poses = Some(poses);
    }

    /// The recording's own poses, in the chosen convention if they are the ones to use. A rig's are only its first
    /// camera's, so its frames have none to be compared with, and a network's are guesses.
    pub fn ground_truth(&self) -> Option<&Trajectory> {
        let own = self.poses.as_ref().filter(|poses| poses.is_recordings_own);
        own.map(|poses| &poses.trajectory)
            .or(self.recording.ground_truth())
            .filter(|_| !self.recording.is_rig() && self.recording.info().format != "npz")
    }

    pub fn check_depth(&mut self, options: &Options) -> Result<()> {
        let (mut range, scale) = (options.volume().depth_range(), self.recording.sensor().depth_scale);
        // Without a limit, depth may be in any unit. But integers that a guess puts far past a sensor's
        // range show that the guess is wrong.
        if options.max_depth.is_infinite() && self.scale_is_a_guess {
            range[1] = range[1].min(FARTHEST_SENSOR_M);
        }
        self.keeps_background = options.max_depth.is_finite();
        if let Some(problem) = self.sample.scale_problem(scale, range, options) {
            return Err(self.sample.inversion_problem(self.is_inverted).unwrap_or(problem));
        }
        self.warnings.extend(self.sample.warnings(options));
        Ok(())
    }

    /// The warnings that a trajectory of these frames gives cause for.
    pub fn review(&self, trajectory: &Trajectory, options: &Options) -> Vec<Warning> {
        if self.sample.median().is_none() {
            return Vec::new();
        }
        let times: Vec<f64> = self.recording.times().collect();
        let tracked = |&place: &usize| Some((place, trajectory.last_at(times[place])?.world_from_camera));
        let of_one_camera =
            self.places.iter().filter(|&&place| self.recording.rig_from_camera(place).is_none());
        let tracked: Vec<_> = of_one_camera.filter_map(tracked).collect();
        let depth_at = |place| {
            let mut map = DepthMap::of(&self.recording, place, self.sample.background)?;
            map.depth
                .iter_mut()
                .filter(|depth| f64::from(**depth) > options.max_depth)
                .for_each(|depth| *depth = 0.0);
            Some(map)
        };
        let follows_part = self.poses.is_some() || options.crop.is_some();
        let still = (!follows_part).then(|| review::still_camera(&tracked, depth_at)).flatten();
        let is_told = self.unknowns.depth
            || self.sample.is_inverse
            || self.warnings.iter().any(|own| own.code() == review::WANDERS);
        still
            .or_else(|| (!is_told).then(|| review::wandering_scale(&tracked, depth_at))?)
            .into_iter()
            .collect()
    }

    pub fn decode(&self, places: &[usize]) -> impl Iterator<Item = Decoded> + use<> {
        let is_known = self.poses.as_ref().is_some_and(|poses| !poses.are_rough);
        let hint = if is_known { PoseHint::Known } else { PoseHint::Prior };
        let pose = |place: usize| self.poses.as_ref().and_then(|poses| poses.world_from_camera[place]);
        let wanted = places.iter().map(|&place| (place, pose(place).map_or(PoseHint::None, hint))).collect();
        let frames =
            if is_known { self.recording.frames().with_own_cameras() } else { self.recording.frames() };
        let background = self.sample.background.filter(|_| !self.keeps_background);
        decoding::decode(
            frames,
            wanted,
            background.map(|metres| (metres, self.recording.sensor().depth_scale)),
        )
    }
}

/// The poses to use, and the file that has them.
fn read_poses(
    path: &Path,
    options: &DatasetOptions,
    recording: &Recording,
) -> Result<Option<(PathBuf, PoseFile)>> {
    match &options.poses {
        PoseSource::File(file) => {
            return Ok(Some((file.clone(), PoseFile::read_in(&recording.files, file)?)));
        }
        PoseSource::None if options.is_about_poses() => {
            return Err(Error::input("a setting is about poses, and none are used", "give `poses` a file"));
        }
        PoseSource::None => return Ok(None),
        PoseSource::Auto if !recording.needs_poses && !options.is_about_poses() => return Ok(None),
        _ => {}
    }
    let file = recording.own_poses.clone().map_err(|why| match why {
        Some(error) => Error::input("the recording's own poses are unusable", error),
        None if recording.is_rig() => {
            Error::file(path, "has no poses of its own", "give `poses` those of the first camera")
        }
        None if options.poses == PoseSource::Auto && options.refine_poses => Error::file(
            path,
            "has no poses to refine",
            "give `poses` a file, or leave out `refine_poses` to track",
        ),
        None => Error::file(path, "has no poses of its own", "give `poses` a file, or leave it out to track"),
    })?;
    Ok(Some((recording.info().poses_path.clone().unwrap_or_default(), file)))
}

/// How many of the recording's missing frames lie in the stretch that is selected.
fn missing_among(recording: &Recording, selection: &[usize], options: &DatasetOptions) -> usize {
    let time = |place: Option<&usize>| recording.times().nth(*place?);
    let from = time(selection.first()).filter(|_| options.start > 0).unwrap_or(f64::NEG_INFINITY);
    let is_cut = options.frames.is_some_and(|count| count.get() == selection.len());
    let to = time(selection.last()).filter(|_| is_cut).unwrap_or(f64::INFINITY);
    recording.info().missing.iter().filter(|time| (from..to).contains(time)).count()
}
