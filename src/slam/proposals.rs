//! Which keyframes may show the same surface, judged by their thumbnails.

use glam::{DAffine3, DVec3};

use super::drift::{TRUSTED_DISTANCE, max_drift};
use crate::camera::Camera;
use crate::keyframes::{Keyframe, Map};

/// A pair is worth aligning if each shows this share of the other.
const MIN_SHARED: f64 = 0.3;
/// A thumbnail's depth is a mean over a cell, and only good to this share.
const DEPTH_TOLERANCE: f64 = 0.12;
const BY_NEARNESS: usize = 2;
/// A way this long is worth cutting short.
const MIN_SHORT_CUT: f64 = 2.0;
/// So many keyframes in a row span about one view. The tracker has tied those better than pairs can.
const SAME_VISIT: usize = 6;
const PARTNERS: usize = 4;
/// Thumbnails of one place differ by less than this, and most others by more.
const MAX_DIFFERENCE: f32 = 0.35;

/// Earlier keyframes that `latest` may have come back to, each with a guess of `earlier_from_latest`:
/// those that overlap it as the poses stand, and the one that looks most like it within the possible drift.
pub(super) fn loops(map: &Map, latest: usize, distances: &[f64]) -> Vec<(usize, DAffine3)> {
    let own = &map.keyframes[latest];
    let as_posed = |index: usize| map.keyframes[index].world_from_camera.inverse() * own.world_from_camera;
    let apart = |index: usize| as_posed(index).translation.length();
    let came_back =
        || (0..latest).filter(|&index| distances[index] > TRUSTED_DISTANCE.max(2.0 * apart(index)));

    let slack = |index: usize| 0.3 * max_drift(distances[index]);
    let mut proposals: Vec<_> = overlapping(map, latest, came_back(), slack)
        .into_iter()
        .take(BY_NEARNESS)
        .map(|i| (i, as_posed(i)))
        .collect();
    let alike = came_back()
        .filter(|&index| apart(index) < max_drift(distances[index]) + 0.5 * own.reach)
        .map(|index| {
            let (difference, turn) =
                own.thumbnail.likeness(&map.keyframes[index].thumbnail, &own.sensor.depth);
            (difference, index, turn)
        });
    let likest =
        alike.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|(difference, ..)| *difference < MAX_DIFFERENCE);
    proposals.extend(likest.map(|(_, index, turn)| (index, turn)));
    proposals
}

/// A keyframe well back along the way whose surface the tracker has just used for `latest`.
pub(super) fn short_cut(map: &Map, latest: usize, distances: &[f64]) -> Option<usize> {
    let position = |index: usize| map.keyframes[index].world_from_camera.translation;
    let is_short_cut = |&index: &usize| {
        (MIN_SHORT_CUT.max(2.0 * position(index).distance(position(latest)))..TRUSTED_DISTANCE)
            .contains(&distances[index])
    };
    overlapping(map, latest, (0..latest).filter(is_short_cut), |_| 0.0).into_iter().next()
}

/// Of the keyframes from earlier visits, those that overlap `later` most, from as many visits as there are.
pub(super) fn partners(map: &Map, later: usize) -> Vec<usize> {
    let position = |index: usize| map.keyframes[index].world_from_camera.translation;
    let walked = (0..later).rev().scan(0.0, |walked, index| {
        *walked += position(index).distance(position(index + 1));
        Some((index, *walked))
    });
    let came_back = walked
        .skip(SAME_VISIT)
        .filter(|&(index, walked)| walked > 2.0 * position(index).distance(position(later)));
    let (mut chosen, mut spare) = (Vec::<usize>::new(), Vec::new());
    for earlier in overlapping(map, later, came_back.map(|(index, _)| index), |_| 0.0) {
        let is_other_visit = chosen.iter().all(|other| other.abs_diff(earlier) > SAME_VISIT / 2);
        if is_other_visit { &mut chosen } else { &mut spare }.push(earlier);
    }
    chosen.into_iter().chain(spare).take(PARTNERS).collect()
}

/// Of some keyframes, those that show the same as `own`, the most first. Each may be `slack` metres off.
fn overlapping(
    map: &Map,
    own: usize,
    among: impl Iterator<Item = usize>,
    slack: impl Fn(usize) -> f64,
) -> Vec<usize> {
    let own = &map.keyframes[own];
    let shared = |index: usize| {
        let other = &map.keyframes[index];
        let is_near = own.view_change_to(other.world_from_camera) < 2.0;
        let share =
            is_near.then(|| share_shown(own, other, slack(index))).filter(|&share| share > MIN_SHARED)?;
        Some((share.min(share_shown(other, own, slack(index))), index)).filter(|pair| pair.0 > MIN_SHARED)
    };
    let mut ranked: Vec<_> = among.filter_map(shared).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    ranked.into_iter().map(|(_, index)| index).collect()
}

/// The share of a keyframe's surface that another shows at about the same depth.
fn share_shown(keyframe: &Keyframe, other: &Keyframe, slack: f64) -> f64 {
    share_of(keyframe, other.world_from_camera, |point| {
        let depth = other.thumbnail.depth_towards(&other.sensor.depth, point);
        depth.is_some_and(|depth| (depth - point.z).abs() < DEPTH_TOLERANCE * depth + slack)
    })
}

/// The share of a keyframe's surface that is in a camera's view, hidden or not.
pub(super) fn share_in_view(
    keyframe: &Keyframe,
    camera: Camera,
    world_from_camera: DAffine3,
    far: f64,
) -> f64 {
    share_of(keyframe, world_from_camera, |point| point.z < far && camera.pixel_of(point).is_some())
}

fn share_of(keyframe: &Keyframe, world_from_camera: DAffine3, counts: impl Fn(DVec3) -> bool) -> f64 {
    let camera_from_keyframe = world_from_camera.inverse() * keyframe.world_from_camera;
    let points = keyframe.thumbnail.points(&keyframe.sensor.depth);
    let (counted, all) = points.fold((0.0, 0.0), |(counted, all), point| {
        (counted + f64::from(counts(camera_from_keyframe.transform_point3(point))), all + 1.0)
    });
    counted / f64::max(all, 1.0)
}
