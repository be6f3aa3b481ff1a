//! Which views are compared with each other, and which contradict the others.

use std::collections::BTreeSet;

use glam::{DAffine3, DVec3};

use super::image::SmallView;

const PROBES: usize = 80;
/// Each view chooses so many partners, so that the work grows with the number of views and not with its square.
const PARTNERS: usize = 8;
const MIN_OVERLAP: f64 = 0.15;
/// A probe counts half if the two depths differ by this logarithm. It is generous, as neither is right yet.
const DEPTH_TOLERANCE: f64 = 0.2;

/// Some points of a view, with their normals.
fn probes_of(view: &SmallView, rng: &mut fastrand::Rng) -> Vec<(DVec3, DVec3)> {
    let pixels = (0..20 * PROBES).map(|_| rng.u32(..view.depths.len() as u32) as usize);
    pixels.filter_map(|pixel| view.surface_at(pixel)).take(PROBES).collect()
}

/// For each probe that another view has in sight: the logarithm of its depth over that view's, and whether both
/// surfaces face the same way.
fn look_up(
    probes: &[(DVec3, DVec3)],
    other: &SmallView,
    other_from_own: DAffine3,
) -> impl Iterator<Item = (f64, bool)> {
    probes.iter().filter_map(move |&(point, normal)| {
        let point = other_from_own.transform_point3(point);
        let (seen, seen_normal) = other.surface_at(other.camera.pixel_of(point)?)?;
        Some(((point.z / seen.z).ln(), seen_normal.dot(other_from_own.transform_vector3(normal)) > 0.7))
    })
}

/// Pairs that overlap and are `allowed`, the lower index first.
pub(crate) fn choose_pairs(
    views: &[SmallView],
    poses: &[DAffine3],
    allowed: impl Fn([usize; 2]) -> bool,
) -> Vec<[usize; 2]> {
    let (mut pairs, mut rng) = (BTreeSet::new(), fastrand::Rng::with_seed(1));
    for (own, view) in views.iter().enumerate() {
        let probes = probes_of(view, &mut rng);
        let overlap = |other: usize| {
            let alike =
                look_up(&probes, &views[other], poses[other].inverse() * poses[own]).filter(|probe| probe.1);
            alike.map(|(gap, _)| 1.0 / (1.0 + (gap / DEPTH_TOLERANCE).powi(2))).sum::<f64>() / PROBES as f64
        };
        let pair_with = |other: usize| [own.min(other), own.max(other)];
        let others = (0..views.len()).filter(|&other| other != own && allowed(pair_with(other)));
        let mut ranked =
            Vec::from_iter(others.map(|other| (overlap(other), other)).filter(|one| one.0 > MIN_OVERLAP));
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        // The likest views hold each other best, but only unlike ones show a scale or a lens. So the ranks spread out.
        let spare = ranked.len().saturating_sub(PARTNERS);
        let ranks = (0..PARTNERS).map(|k| k + spare * k * k / (PARTNERS - 1).pow(2));
        pairs.extend(ranks.filter_map(|rank| ranked.get(rank)).map(|&(_, other)| pair_with(other)));
    }
    pairs.into_iter().collect()
}

/// The views that have no pair, that have left their `given` poses for a place that may fit by chance, or that see
/// through the others' surfaces too often for each time that they agree. A view in the wrong place may still fit its
/// partners along a floor, so all views are asked.
#[cfg(feature = "formats")]
pub(crate) fn outliers(
    views: &[SmallView],
    [given, poses]: [&[DAffine3]; 2],
    pairs: &[[usize; 2]],
) -> Vec<usize> {
    /// As a logarithm of the depth.
    const SAME_SURFACE: f64 = 0.04;
    const MAX_CONTRADICTIONS: f64 = 0.3;
    /// As an angle of view.
    const MAX_CHANGE: f64 = 0.15;
    let (mut balances, mut rng) = (vec![0.0; views.len()], fastrand::Rng::with_seed(1));
    for (own, view) in views.iter().enumerate() {
        let probes = probes_of(view, &mut rng);
        for other in (0..views.len()).filter(|&other| other != own) {
            let gaps =
                look_up(&probes, &views[other], poses[other].inverse() * poses[own]).map(|probe| probe.0);
            let votes = gaps
                .filter(|&gap| gap < SAME_SURFACE)
                .map(|gap| if gap < -SAME_SURFACE { -1.0 } else { MAX_CONTRADICTIONS });
            let balance: f64 = votes.sum();
            [own, other].into_iter().for_each(|view| balances[view] += balance);
        }
    }
    let paired = BTreeSet::from_iter(pairs.iter().flatten());
    let has_left = |view: usize| {
        crate::solve::view_change(given[view], poses[view], views[view].median_depth) > MAX_CHANGE
    };
    (0..views.len())
        .filter(|view| balances[*view] <= 0.0 || !paired.contains(view) || has_left(*view))
        .collect()
}
