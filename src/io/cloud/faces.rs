//! The faces of a mesh file, cut into triangles.

use std::ops::Range;

use earcut::Earcut;
use glam::DVec3;

/// Cutting a concave face can take time that is cubic in its corners.
pub(super) const MAX_CONCAVE_CORNERS: usize = 4096;

/// By their corners' rows. Faces may come before their points, so each is a fan until those are known.
#[derive(Default)]
pub(super) struct Faces {
    pub triangles: Vec<[u32; 3]>,
    /// The fans of faces with more than three corners.
    fans: Vec<Range<usize>>,
}

impl Faces {
    pub fn push(&mut self, corners: &[u32]) {
        let first = self.triangles.len();
        self.triangles.extend(fan(corners));
        self.fans.extend((corners.len() > 3).then_some(first..self.triangles.len()));
    }

    /// The triangles, and how many concave faces are left out for their size. `at` gives a row's point if it is finite.
    pub fn cut(self, at: impl Fn(u32) -> Option<DVec3>) -> (Vec<[u32; 3]>, usize) {
        let (mut triangles, mut copied, mut left_out) = (Vec::new(), 0, 0);
        for range in self.fans {
            let fan = &self.triangles[range.clone()];
            let rows = Vec::from_iter(fan[0][..2].iter().chain(fan.iter().map(|[.., last]| last)).copied());
            let Some(outline) = rows.iter().map(|&row| at(row)).collect::<Option<Vec<_>>>() else { continue };
            let Some(normal) = normal_if_folded(&outline) else { continue };
            triangles.extend(&self.triangles[copied..range.start]);
            copied = range.end;
            if rows.len() > MAX_CONCAVE_CORNERS {
                left_out += 1;
            } else {
                triangles
                    .extend(ears(&outline, normal).into_iter().map(|ear| ear.map(|corner| rows[corner])));
            }
        }
        if copied == 0 {
            return (self.triangles, 0);
        }
        triangles.extend(&self.triangles[copied..]);
        (triangles, left_out)
    }
}

/// A polygon's triangles, about its first corner.
pub(super) fn fan(corners: &[u32]) -> impl Iterator<Item = [u32; 3]> {
    corners.windows(2).skip(1).map(|pair| [corners[0], pair[0], pair[1]])
}

/// A face's normal, if a triangle of its fan faces the other way and so covers what is outside the face.
fn normal_if_folded(outline: &[DVec3]) -> Option<DVec3> {
    let areas = || outline.windows(2).map(|edge| (edge[0] - outline[0]).cross(edge[1] - outline[0]));
    let normal = areas().sum::<DVec3>().try_normalize()?;
    areas().any(|area| area.dot(normal) < 0.0).then_some(normal)
}

/// Triangles within an outline, counter-clockwise about its normal.
fn ears(outline: &[DVec3], normal: DVec3) -> Vec<[usize; 3]> {
    let u = normal.any_orthonormal_vector();
    let in_plane = |point: &DVec3| [u, normal.cross(u)].map(|axis| axis.dot(*point - outline[0]));
    let mut corners = Vec::new();
    Earcut::new().earcut(outline.iter().map(in_plane), &[], &mut corners);
    corners.as_chunks().0.into()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use glam::DQuat;

    use super::*;

    #[test]
    fn the_triangles_of_any_star_cover_it_once() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let (count, turn) = (random.usize(4..120), DVec3::from([(); 3].map(|()| 4.0 * random.f64())));
            let (turn, step) = (DQuat::from_scaled_axis(turn), TAU / count as f64);
            let radii = Vec::from_iter((0..count).map(|_| 0.1 + random.f64()));
            let at = |row: u32| {
                let (sin, cos) = (step * f64::from(row)).sin_cos();
                turn * DVec3::new(cos, sin, 0.0) * radii[row as usize] + 1000.0
            };
            let mut faces = Faces::default();
            (0..2).for_each(|_| faces.push(&Vec::from_iter(0..count as u32)));
            let area = |[a, b, c]: [u32; 3]| (at(b) - at(a)).cross(at(c) - at(a)).dot(turn * DVec3::Z) / 2.0;
            let areas = Vec::from_iter(faces.cut(|row| Some(at(row))).0.into_iter().map(area));
            let twice: f64 = (0..count).map(|row| radii[row] * radii[(row + 1) % count] * step.sin()).sum();
            assert!(
                areas.iter().all(|&area| area > -1e-9) && (areas.iter().sum::<f64>() - twice).abs() < 1e-6
            );
        }
    }
}
