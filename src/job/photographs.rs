//! Choosing the frames of a scan that its texture is baked from.

use crate::dataset::Dataset;
use crate::keyframes::Source;
use crate::solve::view_change;
use crate::{Frame, Photographs, Result, Sensor, Slam, TimedPose, Trajectory, View};

/// Photographs are this angle of view apart, or as much more as it takes to have at most so many.
const FIRST_SPACING: f64 = 0.06;
const MAX_PHOTOGRAPHS: usize = 160;
/// But never further apart than this, however large the place.
const LAST_SPACING: f64 = 0.3;

/// The keyframes' of a resumed scan, and the sharpest of this run's frames, whose times come second.
pub(super) fn gather(
    slam: &Slam,
    dataset: &Dataset,
    played: &[f64],
    with_images: bool,
) -> Result<(Photographs, Vec<f64>)> {
    let loaded = slam.0.pieces[0].graph.keyframes.iter().filter(|keyframe| keyframe.source == Source::Loaded);
    let mut photographs = Photographs::of_scan(loaded, slam.trajectory(), &dataset.sensor());
    let trajectory: Trajectory =
        played.iter().filter_map(|&time| slam.trajectory().last_at(time)).copied().collect();
    photographs.up.by_gravity = dataset.up_in(&trajectory);
    let times = if with_images {
        choose(trajectory.poses(), dataset.median_depth().unwrap_or(2.0))
    } else {
        Vec::new()
    };
    let mut used = Vec::new();
    for frame in dataset.frames_at(times.into_iter()).filter(|frame| frame.color.is_some()) {
        let time = frame.time;
        if let Some(view) = view_of(frame, dataset.sensor(), &trajectory) {
            photographs.add(&view)?;
            used.push(time);
        }
    }
    Ok((photographs, used))
}

/// A frame at its pose, if it has one, with the colour camera where it was at its exposure.
pub(super) fn view_of<'a>(frame: Frame<'a>, usual: Sensor, trajectory: &Trajectory) -> Option<View<'a>> {
    let (sensor, world_from_camera) =
        (frame.sensor.unwrap_or(usual), trajectory.nearest(frame.time, 1e-9)?.world_from_camera);
    let at_exposure = trajectory.interpolate(frame.time + frame.color_delay, 8.0 * frame.color_delay.abs());
    let color_from_depth =
        sensor.color_from_depth * at_exposure.unwrap_or(world_from_camera).inverse() * world_from_camera;
    Some(View {
        color: frame.color,
        ..View::new(Sensor { color_from_depth, ..sensor }, frame.depth, world_from_camera)
    })
}

/// The slowest frames are the least blurred, and have the first pick of the places.
fn choose(poses: &[TimedPose], reach: f64) -> Vec<f64> {
    let speed = |index: usize| {
        let [before, after] =
            [index.saturating_sub(1), (index + 1).min(poses.len() - 1)].map(|index| poses[index]);
        view_change(before.world_from_camera, after.world_from_camera, reach) / (after.time - before.time)
    };
    let mut by_speed: Vec<_> = (0..poses.len()).map(|index| (speed(index), &poses[index])).collect();
    by_speed.sort_by(|a, b| a.0.total_cmp(&b.0));
    let spaced = |spacing: f64| {
        let mut chosen: Vec<&TimedPose> = Vec::new();
        for (_, pose) in &by_speed {
            if chosen
                .iter()
                .all(|other| view_change(other.world_from_camera, pose.world_from_camera, reach) > spacing)
            {
                chosen.push(pose);
            }
            if chosen.len() > MAX_PHOTOGRAPHS && spacing < LAST_SPACING {
                return None;
            }
        }
        Some(chosen.iter().map(|pose| pose.time).collect())
    };
    std::iter::successors(Some(FIRST_SPACING), |spacing| Some(1.1 * spacing))
        .find_map(spaced)
        .unwrap_or_default()
}
