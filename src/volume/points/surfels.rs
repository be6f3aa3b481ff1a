//! A sensor's returns as small discs of surface.
//!
//! Measured along a ray that grazes a road, a voxel just above it is metres away. So distances are
//! taken to the tangent plane, wherever the neighbouring rays show one.

use glam::{Mat2, Vec2, Vec3, Vec3Swizzles};

use super::panorama::{Face, LEVELS, Panorama};

/// Neighbours are at least this many voxels away, which keeps noise out of the normal.
const LEAST_BASELINE: f32 = 1.2;
/// tan 76°. A steeper step is an edge, unless all neighbours lie in one plane.
const MAX_SLOPE: f32 = 4.0;
/// A plane that misses the neighbours by this many voxels counts half.
const ROUGHNESS: f32 = 0.3;
/// Of a return with no plane, as of a wire, or of a single line of a scan.
const WEIGHT_WITHOUT_PLANE: f32 = 0.05;

#[derive(Clone, Copy)]
pub struct Surfel {
    /// In voxels from the sensor.
    pub position: Vec3,
    /// Facing the sensor.
    pub normal: Vec3,
    /// At most 1.
    pub weight: f32,
}

impl Surfel {
    pub fn new(position: Vec3, returns: &[Vec3], panorama: &Panorama) -> Self {
        let (face, range) = (Face::of(position), position.length());
        let own = face.local(position);
        let is_wide =
            |&level: &usize| Panorama::pitch(level) * own.z >= LEAST_BASELINE || level + 1 == LEVELS;
        let plane = (0..LEVELS).filter(is_wide).find_map(|level| {
            let (mut near, mut count, mut all) = ([Vec3::ZERO; 8], [0; 2], [Vec3::ZERO; 8]);
            for other in panorama.around(position, level).map(|index| face.local(returns[index])) {
                let along = (other - own).dot(own) / range;
                let across_squared = other.distance_squared(own) - along * along;
                (near[count[0]], all[count[1]]) = (other, other);
                count = [
                    count[0] + usize::from(along * along < MAX_SLOPE.powi(2) * across_squared),
                    count[1] + 1,
                ];
            }
            let fit = |neighbours: &[Vec3]| plane_through(own, neighbours, Panorama::pitch(level));
            fit(&near[..count[0]]).or_else(|| fit(&all[..count[1]]).filter(|&(_, miss)| miss < ROUGHNESS))
        });
        match plane {
            Some((normal, miss)) => {
                let weight = (1.0 + (miss / ROUGHNESS).powi(2)).recip().max(WEIGHT_WITHOUT_PLANE);
                Self { position, normal: face.global(normal), weight }
            }
            None => Self { position, normal: -position / range, weight: WEIGHT_WITHOUT_PLANE },
        }
    }
}

/// The normal of the plane through `own` that fits `neighbours`, and their RMS distance from it, unless
/// they lie along a line of the image. A plane's inverse depth is linear in the image.
fn plane_through(own: Vec3, neighbours: &[Vec3], pitch: f32) -> Option<(Vec3, f32)> {
    let projected = |point: Vec3| point.with_z(1.0) / point.z;
    let (centre, mut spread, mut rise) = (projected(own), Mat2::ZERO, Vec2::ZERO);
    for offset in neighbours.iter().map(|&other| projected(other) - centre) {
        spread += Mat2::from_cols(offset.xy() * offset.x, offset.xy() * offset.y);
        rise += offset.xy() * offset.z;
    }
    let narrowest = spread.determinant() / (spread.x_axis.x + spread.y_axis.y);
    if neighbours.len() < 3 || narrowest < 0.4 * pitch * pitch {
        return None;
    }
    let slope = spread.inverse() * rise;
    let normal = -slope.extend(centre.z - slope.dot(centre.xy())).try_normalize()?;
    let misses: f32 = neighbours.iter().map(|&other| normal.dot(other - own).powi(2)).sum();
    Some((normal, (misses / neighbours.len() as f32).sqrt()))
}
