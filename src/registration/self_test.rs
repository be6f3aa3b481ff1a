//! Every registration kernel against answers that the host can work out.

use glam::{DAffine3, DQuat, DVec3, Vec3Swizzles, Vec4, Vec4Swizzles};

use super::level::{Level, Shape};
use super::pairing::{Metric, Pairing, Rule};
use super::samples::Samples;
use super::tree::Tree;
use super::{Loss, Options, Search, Target, matches};
use crate::cloud::Cloud;
use crate::error::{Error, Result};
use crate::gpu::Gpu;

/// Fails with [`Error::Gpu`] if this device computes something else than it should.
pub(crate) async fn self_test(gpu: &Gpu) -> Result<()> {
    let mut rng = fastrand::Rng::with_seed(1);
    let [source, target] = [300, 3000].map(|count| corner(&mut rng, count));
    check_neighbours(gpu, &source, &target, 0.03).await?;
    check_trimming(gpu).await?;
    check_matches(gpu, &mut rng).await?;

    let rotation = DQuat::from_scaled_axis(DVec3::new(0.05, -0.1, 0.08));
    let truth = DAffine3::from_rotation_translation(rotation, DVec3::new(0.04, 0.03, -0.05));
    let source =
        corner(&mut rng, 1000).iter().map(|&point| truth.inverse().transform_point3(point)).collect();
    let target =
        Target::prepare(gpu, &Cloud::new(target), &Options { search: Search::Local, ..Options::default() })?;
    let result = target.place(&Cloud::new(source), DAffine3::IDENTITY).await?;
    let found = result.target_from_source;
    expect(result.converged() && found.abs_diff_eq(truth, 1e-3), || {
        format!("registration gave {found:.4} ({}) instead of {truth:.4}", result.stop)
    })
}

fn expect(holds: bool, difference: impl Fn() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Gpu(difference())) }
}

/// Random points on three faces of the unit cube.
fn corner(rng: &mut fastrand::Rng, count: usize) -> Vec<DVec3> {
    (0..count).map(|i| DVec3::new(rng.f64(), rng.f64(), rng.f64()) * (1.0 - DVec3::AXES[i % 3])).collect()
}

/// The level of these points, and the points in its order.
pub(super) fn level_of(gpu: &Gpu, points: &[DVec3]) -> Result<(Level, Vec<DVec3>)> {
    let points: Vec<Vec4> = points.iter().map(|point| point.as_vec3().extend(1.0)).collect();
    let ordered = Tree::new(&points).order.iter().map(|&i| points[i as usize].xyz().as_dvec3()).collect();
    Ok((Level::new(gpu, &Samples { points, normals: Vec::new() }, 0.0)?, ordered))
}

/// Every pair within the gate, with nothing weighed down.
pub(super) fn plain_rule(gate: f64) -> Rule {
    let (metric, loss) = (Metric::Point, Loss::Squared);
    Rule { stride: 1, gate, metric, loss, trim: 0.0, scale: [1e-9, gate], half_weight_at: f64::INFINITY }
}

/// One target point, and a source at `distances` from it.
pub(super) fn pairs_at(gpu: &Gpu, distances: &[f64]) -> Result<[Level; 2]> {
    let spiral: Vec<_> = distances.iter().map(|&d| DQuat::from_rotation_z(99.0 * d) * DVec3::X * d).collect();
    Ok([level_of(gpu, &spiral)?.0, level_of(gpu, &[DVec3::ZERO])?.0])
}

/// Between rolling ground and a turned copy of it, many matches must be right.
async fn check_matches(gpu: &Gpu, rng: &mut fastrand::Rng) -> Result<()> {
    let height = |x: f32, y: f32| 0.15 * (9.0 * x * x).sin() * (7.0 * y + 3.0 * x).cos();
    let points = Vec::from_iter(
        (0..900).map(|_| (rng.f32(), rng.f32())).map(|(x, y)| Vec4::new(x, y, height(x, y), 1.0)),
    );
    let [source, target] = [points.iter().map(|point| point.yzxw()).collect(), points]
        .map(|points| Samples { points, normals: Vec::new() });
    let (matches, _) = matches::find(gpu, [&source, &target], Shape::Planes, 0.5, 2500).await?;
    let right = matches.iter().filter(|one| one.points[0].distance(one.points[1].yzx()) < 0.02).count();
    expect(right > 500, || format!("only {right} of {} descriptors found their own", matches.len()))
}

async fn check_trimming(gpu: &Gpu) -> Result<()> {
    let distances: Vec<_> = (0..2000).map(|i| (f64::from(i) + 0.5) / 2000.0).collect();
    let [source, target] = pairs_at(gpu, &distances)?;
    let pairing = Pairing::new(gpu, &source, &target, Shape::Planes)?;
    let kept = pairing.measure(DAffine3::IDENTITY, &Rule { trim: 0.3, ..plain_rule(2.0) }).await?.weight;
    expect((kept - 1400.0).abs() < 3.0, || format!("trimming kept {kept} of 2000 pairs instead of 1400"))
}

/// Compares the search and the sum of squared distances with brute force.
pub(super) async fn check_neighbours(gpu: &Gpu, source: &[DVec3], target: &[DVec3], gate: f64) -> Result<()> {
    let ((source_level, source), (target_level, target)) = (level_of(gpu, source)?, level_of(gpu, target)?);
    let pairing = Pairing::new(gpu, &source_level, &target_level, Shape::Planes)?;
    let cost = pairing.measure(DAffine3::IDENTITY, &plain_rule(gate)).await?.equations.cost;
    let mut expected_cost = 0.0;
    for (point, partner) in source.iter().zip(pairing.partners().await?) {
        let nearest = target.iter().map(|other| other.distance(*point)).fold(gate, f64::min);
        let found = target.get(partner as usize).map(|other| other.distance(*point));
        expect((found.unwrap_or(gate) - nearest).abs() <= 1e-5 * nearest, || {
            format!("the neighbour search found a distance of {found:?} instead of {nearest}")
        })?;
        expected_cost += found.unwrap_or(0.0).powi(2);
    }
    expect((cost - expected_cost).abs() <= 1e-4 * expected_cost, || {
        format!("the pairs' squared distances add up to {cost} instead of {expected_cost}")
    })
}
