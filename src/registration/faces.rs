//! A mesh as points on its faces.

use std::borrow::Cow;

use glam::DVec3;

use crate::cloud::Cloud;
use crate::error::{Error, Result};

/// Enough that thinning has the last word.
const SAMPLES: usize = 90_000;

pub fn corners(mesh: &Cloud) -> Result<Vec<[DVec3; 3]>> {
    let corners = |triangle: &[u32; 3]| {
        let [a, b, c] = triangle.map(|index| mesh.points.get(index as usize).copied());
        Some([a?, b?, c?])
    };
    let all: Option<Vec<_>> = mesh.triangles.iter().map(corners).collect();
    let mut all = all.ok_or_else(|| {
        Error::input("a triangle names a point that its cloud does not have", "correct the mesh")
    })?;
    all.retain(|&triangle| area_vector(triangle).length().is_normal());
    Ok(all)
}

pub fn area_vector([a, b, c]: [DVec3; 3]) -> DVec3 {
    0.5 * (b - a).cross(c - a)
}

/// Points spread evenly over a mesh's faces, with their normals. A cloud without faces stays as it is.
pub fn sampled(cloud: &Cloud) -> Result<Cow<'_, Cloud>> {
    let (triangles, mut samples) = (corners(cloud)?, Cloud::default());
    if triangles.is_empty() || cloud.planar {
        return Ok(Cow::Borrowed(cloud));
    }
    let area: f64 = triangles.iter().map(|&triangle| area_vector(triangle).length()).sum();
    let (density, mut owed, mut rng) =
        (SAMPLES.max(triangles.len() / 2) as f64 / area, 0.0, fastrand::Rng::with_seed(0));
    for triangle @ [a, b, c] in triangles {
        let (normal, area) = area_vector(triangle).normalize_and_length();
        owed += density * area;
        for _ in 0..owed as usize {
            samples.points.push(a.lerp(b.lerp(c, rng.f64()), rng.f64().sqrt()));
            samples.normals.push(normal.as_vec3());
        }
        owed = owed.fract();
    }
    Ok(Cow::Owned(samples))
}
