//! Which keyframes may show the same surface, judged by their thumbnails.

use glam::DAffine3;

use super::drift::SPACING;
use crate::keyframes::{Graph, Keyframe, Standing};
use crate::solve::view_change;

/// A pair is worth aligning if each shows this share of the other, and their views are within this angle.
const MIN_SHARED: f64 = 0.3;
const MAX_CHANGE: f64 = 2.0;
/// A keyframe adds nothing if others within this angle of view show this share of it.
const REDUNDANT: (f64, f64) = (1.5 * SPACING, 0.9);
/// A way this long is worth cutting short.
const MIN_SHORT_CUT: f64 = 2.0;
/// So many keyframes in a row span about one view.
const SAME_VISIT: usize = 6;

/// Of some keyframes, those that show the same as `own` would from a `pose`, the most first. Each may be `slack`
/// metres off.
pub(super) fn overlapping(
    graph: &Graph,
    (own, pose): (&Keyframe, DAffine3),
    among: impl Iterator<Item = usize>,
    slack: impl Fn(usize) -> f64,
) -> Vec<usize> {
    let shared = |index: usize| {
        let (other, other_from_own) = (&graph.keyframes[index], graph.pose(index).inverse() * pose);
        // A camera's errors of depth add up between views from opposite sides. A lidar's heading does not matter.
        let change = own.sensor.map_or(other_from_own.translation.length() / own.view.reach, |_| {
            view_change(pose, graph.pose(index), own.view.reach)
        });
        let is_near = own.is_of_a_kind_with(other) && change < MAX_CHANGE;
        let share = is_near
            .then(|| own.share_shown(&[(other, other_from_own)], slack(index)))
            .filter(|&share| share > MIN_SHARED)?;
        Some((share.min(other.share_shown(&[(own, other_from_own.inverse())], slack(index))), index))
            .filter(|pair| pair.0 > MIN_SHARED)
    };
    let mut ranked: Vec<_> = among.filter_map(shared).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    ranked.into_iter().map(|(_, index)| index).collect()
}

/// Of some keyframes, those that look like `own`, the likest first, each with the pose that `own` then has.
pub(super) fn alike(
    graph: &Graph,
    own: &Keyframe,
    among: impl Iterator<Item = usize>,
) -> Vec<(usize, DAffine3)> {
    let among = among.filter(|&index| own.is_of_a_kind_with(&graph.keyframes[index]));
    let mut ranked = Vec::from_iter(among.map(|index| (own.likeness(&graph.keyframes[index]), index)));
    ranked.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
    ranked.into_iter().map(|((_, turn), index)| (index, graph.pose(index) * turn)).collect()
}

/// The nearest of the `trusted` keyframes of earlier visits, if those hold what `own` would add to the graph.
pub(super) fn holder(graph: &Graph, own: &Keyframe, trusted: &[bool]) -> Option<usize> {
    let (pose, is_tracked) =
        (own.view.world_from_camera, |one: &Keyframe| one.view.standing == Standing::Tracked);
    let may_hold = |&index: &usize| {
        let other = &graph.keyframes[index];
        let is_as_firm = is_tracked(own) || !is_tracked(other);
        trusted[index]
            && is_as_firm
            && own.is_of_a_kind_with(other)
            && other.view.change_to(pose) < REDUNDANT.0
    };
    let near = Vec::from_iter((0..trusted.len()).filter(may_hold));
    let nearest =
        graph.nearest(near.iter().copied().filter(|index| index + SAME_VISIT < trusted.len()), pose)?;
    let others = Vec::from_iter(
        near.iter().map(|&index| (&graph.keyframes[index], graph.pose(index).inverse() * pose)),
    );
    (own.share_shown(&others, 0.0) >= REDUNDANT.1).then_some(nearest)
}

/// A keyframe well back along the way whose surface the tracker has just used for `latest`.
pub(super) fn short_cut(
    graph: &Graph,
    latest: usize,
    distances: &[f64],
    trusted_distance: f64,
) -> Option<usize> {
    let apart = |index: usize| graph.pose(index).translation.distance(graph.pose(latest).translation);
    let is_short_cut = |&index: &usize| {
        (MIN_SHORT_CUT.max(2.0 * apart(index))..trusted_distance).contains(&distances[index])
    };
    overlapping(
        graph,
        (&graph.keyframes[latest], graph.pose(latest)),
        (0..latest).filter(is_short_cut),
        |_| 0.0,
    )
    .first()
    .copied()
}

/// Tells whether the sensor came back between two keyframes, the earlier first. The tracker has tied those of one visit
/// better than pairs can.
pub(super) fn different_visits(poses: &[DAffine3]) -> impl Fn([usize; 2]) -> bool {
    let apart = |first: usize, second: usize| poses[first].translation.distance(poses[second].translation);
    let walked = Vec::from_iter((0..poses.len()).scan(0.0, |walked, index| {
        *walked += apart(index.saturating_sub(1), index);
        Some(*walked)
    }));
    move |[first, second]| {
        second - first > SAME_VISIT && walked[second] - walked[first] > 2.0 * apart(first, second)
    }
}
