//! Pairs of frames that should overlap, and how well they agree under an explanation.

use std::rc::Rc;

use glam::{DAffine3, DVec3};

use crate::dataset::depth_map::DepthMap;
use crate::pose::rotation_angle;

const ANCHORS: usize = 5;
/// From each frame of a pair. The search uses the first few.
pub(super) const PROBES: usize = 400;
/// Enough of a turn for a wrong explanation to show, and the most that leaves views overlapping.
const TURNS_DEGREES: [f64; 2] = [5.0, 50.0];
/// Gaps are shares of the depth, so that all this holds in any unit. Exact views agree to the first,
/// real ones to the second, and the third is another surface.
const GAPS: [f64; 3] = [0.002, 0.02, 0.1];
/// What a probe costs if it is outside the other view, or hidden there. Agreement costs 0, and a contradiction 1.
const UNSEEN_COST: f64 = 0.55;

/// The probes of one frame, to be looked up in another.
pub(super) struct Pair {
    /// As the file has them.
    pub poses: [DAffine3; 2],
    points: Vec<DVec3>,
    other: Rc<DepthMap>,
}

/// Means over probes.
#[derive(Clone, Copy, Default)]
pub(super) struct Fit {
    pub cost: f64,
    pub agreeing: f64,
    /// In front of the other view's surface, where that view sees through.
    pub contradicting: f64,
}

impl Pair {
    pub fn fit(&self, other_from_own: DAffine3, ray_power: i32, probes: usize) -> Fit {
        let ([exact, near, far], points) = (GAPS, &self.points[..probes.min(self.points.len())]);
        // Distance along the ray over depth is the ray's length.
        let correction =
            |point: DVec3| if ray_power == 0 { 1.0 } else { (point.z / point.length()).powi(ray_power) };
        let (share, full_cost, mut fit) =
            (1.0 / points.len() as f64, (far / exact).powi(2).ln_1p(), Fit::default());
        for &point in points {
            let moved = other_from_own.transform_point3(point * correction(point));
            let gap =
                self.other.depth_towards(moved).map(|depth| moved.z / (depth * correction(moved)) - 1.0);
            // A logarithm serves exact and noisy depth alike.
            let cost = gap.map_or(UNSEEN_COST, |gap| {
                ((gap / exact).powi(2).ln_1p() / full_cost).min(if gap > 0.0 { UNSEEN_COST } else { 1.0 })
            });
            fit.cost += share * cost;
            fit.agreeing += share * f64::from(gap.is_some_and(|gap| gap.abs() < near));
            fit.contradicting += share * f64::from(gap.is_some_and(|gap| gap < -near));
        }
        fit
    }

    pub fn depth(&self) -> f64 {
        self.points[0].z
    }

    pub fn is_wide(&self) -> bool {
        turn_degrees(self.poses[0], self.poses[1]) > TURNS_DEGREES[1]
    }
}

/// Pairs in both directions, from frames given by their places and their poses as written.
pub(super) fn choose(posed: &[(usize, DAffine3)], depth_at: impl Fn(usize) -> Option<DepthMap>) -> Vec<Pair> {
    let mut pairs = Vec::new();
    let anchors = (0..posed.len() - 1).step_by((posed.len() - 1).div_ceil(ANCHORS).max(1));
    for (anchor, map) in anchors.filter_map(|anchor| Some((anchor, Rc::new(depth_at(posed[anchor].0)?)))) {
        for (partner, other) in partners(posed, anchor, &map, &depth_at) {
            let (other, [a, b]) = (Rc::new(other), [anchor, partner].map(|index| posed[index].1));
            for (from, to, poses) in [(&map, &other, [a, b]), (&other, &map, [b, a])] {
                let points: Vec<_> =
                    from.probes(to, PROBES).into_iter().map(|index| from.point(index)).collect();
                pairs.extend((!points.is_empty()).then(|| Pair { poses, points, other: to.clone() }));
            }
        }
    }
    pairs
}

/// The first two frames 1, 2, 4… places on that show the scene from elsewhere. Views in no order
/// have no such neighbours, and go with the one that is turned least.
fn partners(
    posed: &[(usize, DAffine3)],
    anchor: usize,
    map: &DepthMap,
    depth_at: impl Fn(usize) -> Option<DepthMap>,
) -> Vec<(usize, DepthMap)> {
    let ([least, most], last) = (TURNS_DEGREES, posed.len() - 1);
    let turn = |index: usize| turn_degrees(posed[anchor].1, posed[index].1);
    let with_depth = |index: usize| Some((index, depth_at(posed[index].0)?));
    let has_moved = |(index, other): &(usize, DepthMap)| {
        let (readings, changes) = map.readings_and_changes(other);
        turn(*index) > least || 2 * changes.len() > readings.len() || *index == last
    };
    let later = std::iter::successors(Some(anchor + 1), |&index| {
        (index < last).then(|| last.min(2 * index - anchor))
    });
    let near = later.take_while(|&index| turn(index) <= most).filter_map(with_depth);
    let found: Vec<_> = near.skip_while(|other| !has_moved(other)).take(2).collect();
    if !found.is_empty() {
        return found;
    }
    let least_turned =
        (0..posed.len()).filter(|&index| turn(index) > least).min_by(|&a, &b| turn(a).total_cmp(&turn(b)));
    least_turned.and_then(with_depth).into_iter().collect()
}

/// This is the same under every explanation.
fn turn_degrees(a: DAffine3, b: DAffine3) -> f64 {
    rotation_angle(a.inverse() * b).to_degrees()
}
