//! What a finished trajectory shows to be wrong with the frames, where tracking itself saw nothing.

use glam::{DAffine3, DQuat, DVec3};
use nalgebra::{SMatrix, SVector};

use super::depth_map::DepthMap;
use crate::pose::rotation_angle;
use crate::solve::view_change;
use crate::statistics::median;
use crate::{SettingValue, Warning};

/// A frame's place, and where it was tracked.
pub(super) type Tracked = (usize, DAffine3);

pub(super) const WANDERS: &str = "depth_scale_wanders";
/// Frames whose views differ by this angle are no neighbours.
pub(super) const APART: f64 = 0.5;
const SAMPLES: usize = 6;
const STILL_RADIANS: f64 = 0.02;
/// The share of a view that must have gone from its place: more than the edges of a still scene flicker.
const CHANGING_SHARE: f64 = 0.005;
/// A sensor's scale stays within a tenth of this.
const WANDER: f64 = 0.01;
/// A larger change is rather a sign of wrong poses.
const MAX_WANDER: f64 = 0.4;
/// Rough poses part two views by less of an offset than of what varies across the image.
const MOSTLY_SCALE: f64 = 1.5;
/// Larger gaps, as shares of the depth, count no more.
const OUTLIER: f64 = 0.03;

/// As when an object turns before a wall: the wall wins, and the object is smeared.
pub(super) fn still_camera(
    tracked: &[Tracked],
    depth_at: impl Fn(usize) -> Option<DepthMap>,
) -> Option<Warning> {
    let &(first_place, start) = tracked.first()?;
    let first = depth_at(first_place)?;
    tracked.iter().all(|&(_, pose)| rotation_angle(start.inverse() * pose) < STILL_RADIANS).then_some(())?;
    let (mut changed, mut changing_frames, mut frames) = (Vec::new(), 0, 0);
    for &(place, pose) in tracked.iter().rev().step_by(tracked.len().div_ceil(SAMPLES)) {
        let Some(later) = depth_at(place) else { continue };
        let (readings, mut changes) = first.readings_and_changes(&later);
        let is_mostly_still = 2 * changes.len() < readings.len();
        // Tracking may slide along a wall. If the camera did, what changed is where that puts it.
        let later_from_first = pose.inverse() * start;
        let seen_through = |&&index: &&usize| {
            let point = later_from_first.transform_point3(first.point(index));
            later.depth_towards(point).is_some_and(|depth| depth > (1.0 + OUTLIER) * point.z)
        };
        frames += 1;
        changing_frames += usize::from(
            is_mostly_still
                && changes.iter().filter(seen_through).count() as f64
                    > CHANGING_SHARE * readings.len() as f64,
        );
        changes.retain(|&index| later.depth.get(index).is_some_and(|&depth| depth > 0.0));
        let nearer =
            |index: usize| if first.depth[index] < later.depth[index] { &first } else { &later }.point(index);
        changed.extend(changes.into_iter().map(|index| start.transform_point3(nearer(index))));
    }
    (2 * changing_frames > frames && !changed.is_empty()).then_some(())?;
    let bounds = [0, 1, 2].map(|axis| {
        changed.sort_by(|a, b| a[axis].total_cmp(&b[axis]));
        [1, 49].map(|fiftieths| changed[changed.len() * fiftieths / 50][axis])
    });
    let margin = 0.15 * bounds.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
    let corners = [bounds.map(|[low, _]| low - margin), bounds.map(|[_, high]| high + margin)];
    let corners: Vec<_> = corners.as_flattened().iter().map(|value| format!("{value:.2}")).collect();
    let message = format!(
        "the camera stands still while part of the scene changes, as on a turntable; to follow that part, \
         give a box around it, such as `crop = {}`, or `masks`",
        corners.join(",")
    );
    let crop = SettingValue::Numbers(corners.iter().flat_map(|corner| corner.parse()).collect());
    Some(Warning::new("camera_stands_still", message).mended_by([("crop", crop)]))
}

/// As with a network that sees one image at a time. Neighbouring frames then fit better with a scale.
pub(super) fn wandering_scale(
    tracked: &[Tracked],
    depth_at: impl Fn(usize) -> Option<DepthMap>,
) -> Option<Warning> {
    let pairs: Vec<_> = tracked.windows((tracked.len() / 50).clamp(2, 10)).collect();
    let change = |pair: &&[Tracked]| {
        let ((place, from_pose), next) = (pair[0], pair[pair.len() - 1]);
        let from = depth_at(place)?;
        let depth = from.point(*from.probes(&from, 1).first()?).z;
        let change_to = |other: &Tracked| view_change(from_pose, other.1, depth);
        let others = tracked.iter().copied().filter(|other| other.0 != place);
        let (to, to_pose) = if change_to(&next) < APART {
            next
        } else {
            others.min_by(|a, b| change_to(a).total_cmp(&change_to(b)))?
        };
        let to = depth_at(to)?;
        let points: Vec<_> = from.probes(&to, 1000).into_iter().map(|index| from.point(index)).collect();
        let to_from_from = to_pose.inverse() * from_pose;
        let [rigid, scaled] = [false, true].map(|may_scale| align(&points, &to, to_from_from, may_scale));
        let ((_, rigid_gap), (fit, gap)) = rigid.zip(scaled)?;
        let aligned = if gap < 0.7 * rigid_gap { fit.matrix3.determinant().ln().abs() / 3.0 } else { 0.0 };
        let gap_of = |&point: &DVec3| {
            let point = to_from_from.transform_point3(point);
            Some((point.z / to.depth_towards(point)?).ln())
        };
        let gaps = Vec::from_iter(points.iter().filter_map(gap_of));
        let offset = median(gaps.iter().copied())?;
        Some([aligned, offset.abs(), median(gaps.iter().map(|gap| (gap - offset).abs()))?])
    };
    let changes =
        Vec::from_iter(pairs.iter().step_by(pairs.len().div_ceil(SAMPLES).max(1)).filter_map(change));
    let aligned = median(changes.iter().map(|own| own[0]))?;
    // Before a wall, alignment takes a scale for a step. Given poses do not, if a scale is most of what parts the views.
    let [offset, rest] =
        [1, 2].map(|part| changes.iter().map(|own| own[part]).sum::<f64>() / changes.len() as f64);
    let at_poses = if rest < OUTLIER && offset > MOSTLY_SCALE * rest { offset } else { 0.0 };
    let usual = [aligned, at_poses].into_iter().find(|change| (WANDER..MAX_WANDER).contains(change))?;
    let message = format!(
        "the scale of the depth changes by about {:.0}% from view to view, as a depth network's does, so surfaces come \
         out bent or in layers; give `refine_depth`",
        100.0 * usual
    );
    Some(Warning::new(WANDERS, message).mended_by([("refine_depth", SettingValue::Switch(true))]))
}

/// Point-to-plane ICP with a seventh unknown, the logarithm of a scale. Returns `map_from_points` and
/// the mean gap.
fn align(
    points: &[DVec3],
    map: &DepthMap,
    mut map_from_points: DAffine3,
    may_scale: bool,
) -> Option<(DAffine3, f64)> {
    let on_surface = |towards: DVec3| Some(towards * (map.depth_towards(towards)? / towards.z));
    let mut mean_gap = 0.0;
    for _ in 0..15 {
        let (mut lhs, mut rhs, mut gaps) =
            (SMatrix::<f64, 7, 7>::zeros(), SVector::<f64, 7>::zeros(), Vec::new());
        for point in points.iter().map(|&point| map_from_points.transform_point3(point)) {
            let [Some(q), Some(right), Some(below)] =
                [DVec3::ZERO, DVec3::X, DVec3::Y].map(|side| on_surface(point + 0.015 * point.z * side))
            else {
                continue;
            };
            let normal = (right - q).cross(below - q).normalize_or_zero() / point.z;
            let (gap, turn) = ((point - q).dot(normal), point.cross(normal));
            let scaling = if may_scale { point.dot(normal) } else { 0.0 };
            let row = SVector::from([turn.x, turn.y, turn.z, normal.x, normal.y, normal.z, scaling]);
            let weight = 1.0 / (1.0 + (3.0 * gap / OUTLIER).powi(2));
            lhs += weight * row * row.transpose();
            rhs -= weight * gap * row;
            gaps.push(gap.abs().min(OUTLIER));
        }
        // The damping holds what the scene leaves free.
        let step = (lhs + SMatrix::identity() * 1e-5 * lhs.trace()).cholesky()?.solve(&rhs);
        let (turn, shift) = (DVec3::new(step[0], step[1], step[2]), DVec3::new(step[3], step[4], step[5]));
        map_from_points = DAffine3::from_scale_rotation_translation(
            DVec3::splat(step[6].exp()),
            DQuat::from_scaled_axis(turn),
            shift,
        ) * map_from_points;
        mean_gap = gaps.iter().sum::<f64>() / gaps.len() as f64;
    }
    Some((map_from_points, mean_gap))
}
