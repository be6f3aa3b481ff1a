//! Looks at a few depth images before the work starts.

use super::depth_map::DepthMap;
use super::diagnosis::{USUAL_SCALES, significant};
use crate::{Error, Options, Recording};
use crate::{SettingValue, Warning};

/// A share of depth that is worth a warning if the default limit cuts it off.
const MUCH_CUT_OFF: f64 = 0.2;
/// How many times as many lines must be straight for planes to count as bent.
const MUCH_STRAIGHTER: f64 = 2.5;
/// The share of lines that clutter and noise make look inverse.
const CHANCE_VOTES: f64 = 0.002;
/// From nearer than so many voxels, a view is a few voxels across.
const LEAST_DEPTH_VOXELS: f64 = 20.0;

/// The readings of up to three frames spread over a selection.
#[derive(Default)]
pub(super) struct DepthSample {
    /// Each frame's, ascending.
    frames: Vec<Vec<f32>>,
    /// A renderer's far plane, which is not among the readings.
    pub background: Option<f32>,
    /// Whether planes are bent, as they are when distance along the ray is taken for depth.
    pub is_bent: bool,
    /// Whether planes are flat only in the inverse of the depth as it is read.
    pub is_inverse: bool,
}

impl DepthSample {
    /// A wall can fill views at exactly one depth too, but not if the camera `turns`.
    pub fn take(recording: &Recording, selection: &[usize], turns: bool) -> Self {
        let first_good = |part: &[usize]| {
            part.iter()
                .step_by(part.len().div_ceil(8))
                .find_map(|&place| DepthMap::of(recording, place, None))
        };
        let maps: Vec<_> = selection.chunks(selection.len().div_ceil(3)).filter_map(first_good).collect();
        let is_bent = |[as_it_is, along_ray]: [f64; 2]| along_ray > MUCH_STRAIGHTER * as_it_is.max(0.05);
        let is_bent = !maps.is_empty() && maps.iter().map(DepthMap::straightness).all(is_bent);
        let votes = Vec::from_iter(maps.iter().map(DepthMap::votes_on_inversion));
        let [plain, inverse] =
            [0, 1].map(|kind| votes.iter().map(|own| own[kind] / maps.len() as f64).sum::<f64>());
        let is_inverse = inverse > MUCH_STRAIGHTER * plain.max(CHANCE_VOTES);
        let readings = |DepthMap { depth: mut readings, .. }| {
            readings.retain(|&depth| depth > 0.0);
            readings.sort_unstable_by_key(|depth| depth.to_bits());
            readings
        };
        let mut frames: Vec<_> = maps.into_iter().map(readings).collect();
        let farthest = frames.iter().map(|frame| frame[frame.len() - 1]).fold(0.0, f32::max);
        let nearer = |frame: &Vec<f32>| frame.partition_point(|&depth| depth < farthest);
        let filled =
            frames.iter().filter(|frame| (1..frame.len() * 99 / 100).contains(&nearer(frame))).count();
        let is_background = turns && filled >= 2 && f64::from(farthest) > Options::default().max_depth;
        if is_background {
            frames.iter_mut().for_each(|frame| frame.truncate(nearer(frame)));
            frames.retain(|frame| !frame.is_empty());
        }
        Self { frames, is_bent, is_inverse, background: is_background.then_some(farthest) }
    }

    /// What to do about depth that is inverse as it is read, which may be because it `is_inverted` in reading.
    pub fn inversion_problem(&self, is_inverted: bool) -> Option<Error> {
        let (kind, remedy) = match is_inverted {
            false => ("inverse depth or disparity, as relative-depth networks give", "give `inverse_depth`"),
            true => ("plain depth", "leave out `inverse_depth`"),
        };
        let cause = format!("flat surfaces are bent, and would be flat if the images held {kind}");
        let setting = ("inverse_depth", SettingValue::Switch(!is_inverted));
        self.is_inverse.then(|| Error::input(cause, remedy).mended_by([setting]))
    }

    /// The median of the frames' medians, and the number of readings in the frame that has it.
    pub fn median(&self) -> Option<(f64, usize)> {
        let mut medians: Vec<_> =
            self.frames.iter().map(|frame| (frame[frame.len() / 2], frame.len())).collect();
        medians.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (median, readings) = medians.get(medians.len().checked_sub(1)? / 2)?;
        // Through the shortest decimal form, so that 1.471 does not become 1.470999956.
        Some((median.to_string().parse().ok()?, *readings))
    }

    fn share_within(&self, [near, far]: [f64; 2]) -> f64 {
        let all = || self.frames.iter().flatten();
        all().filter(|&&depth| (near..=far).contains(&depth.into())).count() as f64 / all().count() as f64
    }

    /// What is wrong if nearly all depth is out of range, and what would put it right.
    pub fn scale_problem(
        &self,
        scale: f64,
        range @ [near, far]: [f64; 2],
        options: &Options,
    ) -> Option<Error> {
        let (median, _) = self.median().filter(|_| self.share_within(range) < 0.05)?;
        let median_at = |other: f64| median * scale / other;
        let likely = USUAL_SCALES.into_iter().find(|&other| (0.3..4.0).contains(&median_at(other)));
        let likely = likely.filter(|&other| other != scale && (near..far).contains(&median_at(other)));
        let mut remedy = match likely {
            Some(other) => format!(
                "the likely scale is `depth_scale = {other}`, for a median of {:.2} m",
                median_at(other)
            ),
            None => "check `depth_scale`, the depth units per metre".into(),
        };
        let voxel_size = significant(median / 200.0, 1);
        if median < near && options.min_depth.is_some() {
            remedy += "; if the scene really is that near, lower `min_depth`";
        } else if median < near || options.max_depth.is_infinite() {
            remedy += &format!("; if the scale is right, give it as such, and `voxel_size = {voxel_size}`");
        } else if (far..100.0).contains(&median) {
            remedy += "; if the scene really is that far away, raise `max_depth`";
        }
        let digits = if median < 0.1 { 5 } else { 2 };
        let cause = format!(
            "nearly all depth is outside {near} to {far} m: at a scale of {scale} the median depth is {median:.digits$} m"
        );
        Some(
            Error::input(cause, remedy)
                .mended_by(likely.map(|scale| ("depth_scale", SettingValue::Number(scale)))),
        )
    }

    /// What the defaults would cost a scene like this.
    pub fn warnings(&self, options: &Options) -> Vec<Warning> {
        let Some((median, _)) = self.median() else { return Vec::new() };
        let (limit, mut warnings) = (options.max_depth, Vec::new());
        let cut_off = 1.0 - self.share_within([0.0, limit]);
        if cut_off > MUCH_CUT_OFF && limit == Options::default().max_depth {
            let enough =
                self.frames.iter().map(|frame| frame[frame.len() * 99 / 100]).fold(0.0, f32::max).ceil();
            let percent = 100.0 * cut_off;
            let message = format!(
                "{percent:.0}% of the depth is beyond {limit} m, and is left out; give `max_depth = {enough}` to keep it"
            );
            let setting = ("max_depth", SettingValue::Number(enough.into()));
            warnings.push(Warning::new("depth_cut_off", message).mended_by([setting]));
        }
        if median < LEAST_DEPTH_VOXELS * options.voxel_size {
            let (coarse, finer) = (
                options.voxel_size,
                significant(median / 100.0, 1).max(0.0005_f64.min(options.voxel_size / 2.0)),
            );
            let message = format!(
                "voxels of {coarse} are coarse for a scene at a depth of {median:.3}; give `voxel_size = {finer}`"
            );
            let setting = ("voxel_size", SettingValue::Number(finer));
            warnings.push(Warning::new("voxels_coarse", message).mended_by([setting]));
        }
        if let Some(background) = self.background.filter(|_| limit.is_infinite()) {
            let message = format!(
                "depth of exactly {background} fills part of each view, and is left out as a renderer's background; \
                 to keep it, give a `max_depth` beyond it"
            );
            warnings.push(Warning::new("background_left_out", message));
        }
        warnings
    }
}
