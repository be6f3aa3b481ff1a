//! Places that the camera has been, each with a thumbnail to recognise it by.

use glam::{DAffine3, DQuat, DVec2, DVec3};

use crate::camera::Camera;
use crate::pose::rotation_angle;
use crate::surface::unpack_sample;

const COLUMNS: usize = 20;
const ROWS: usize = 15;
pub(crate) const THUMBNAIL_CELLS: usize = COLUMNS * ROWS;
const MAX_PLACES: usize = 512;
/// Places start out this far apart, in metres plus radians.
const FIRST_SPACING: f64 = 0.2;
/// Thumbnails are compared at shifts of up to this many cells, about 12° across.
const MAX_SHIFT: [isize; 2] = [4, 3];

/// For each cell of a 20×15 grid over the image: depth in steps of 2.5%, and luma. Zero is none.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Thumbnail(pub Box<[[u8; 2]]>);

impl Thumbnail {
    /// From the samples of a small image.
    pub fn new(camera: &Camera, samples: &[u32]) -> Self {
        let (width, height) = (camera.width as usize, camera.height as usize);
        let mut sums = [[(0.0, 0.0); 2]; THUMBNAIL_CELLS];
        for (index, (depth, luma)) in samples.iter().copied().map(unpack_sample).enumerate() {
            let cell = &mut sums[index / width * ROWS / height * COLUMNS + index % width * COLUMNS / width];
            let codes = [(depth > 0.0).then(|| 40.0 * (depth / 0.05).ln()), luma.map(|luma| 255.0 * luma)];
            for ((sum, count), code) in cell.iter_mut().zip(codes) {
                *sum += code.unwrap_or(0.0);
                *count += f32::from(code.is_some());
            }
        }
        let mean = |(sum, count): (f32, f32)| if count > 0.0 { ((sum / count) as u8).max(1) } else { 0 };
        Self(sums.iter().map(|cell| cell.map(mean)).collect())
    }

    /// The point that each cell with a depth shows.
    pub fn points(&self, camera: &Camera) -> impl Iterator<Item = DVec3> {
        let grid = camera.resized(COLUMNS as u32, ROWS as u32);
        self.0
            .iter()
            .enumerate()
            .filter(|(_, cell)| cell[0] > 0)
            .map(move |(index, cell)| grid.ray(index) * depth_of(cell[0]))
    }

    /// The depth in the direction of a point, if that is in view and has one.
    pub fn depth_towards(&self, camera: &Camera, point: DVec3) -> Option<f64> {
        let code = self.0[camera.resized(COLUMNS as u32, ROWS as u32).pixel_of(point)?][0];
        (code > 0).then(|| depth_of(code))
    }

    /// How unlike `other` is, from 0 to about 1, and `other_from_self` if the camera only turned.
    pub fn likeness(&self, other: &Self, camera: &Camera) -> (f32, DAffine3) {
        let (grid, (difference, [dx, dy])) =
            (camera.resized(COLUMNS as u32, ROWS as u32), self.compare(other));
        let ahead = grid.unproject(DVec2::new(grid.cx + dx as f64, grid.cy + dy as f64), 1.0);
        (difference, DAffine3::from_quat(DQuat::from_rotation_arc(DVec3::Z, ahead.normalize())))
    }

    fn mean_luma(&self) -> f32 {
        let lumas = || self.0.iter().map(|cell| f32::from(cell[1])).filter(|&luma| luma > 0.0);
        lumas().sum::<f32>() / lumas().count().max(1) as f32
    }

    /// The least difference over all shifts of `other`, from 0 to about 1, and that shift.
    fn compare(&self, other: &Self) -> (f32, [isize; 2]) {
        let exposure = self.mean_luma() - other.mean_luma();
        let cell_difference = |a: [u8; 2], b: [u8; 2]| {
            let gap = |i: usize| (a[i] > 0 && b[i] > 0).then(|| f32::from(a[i]) - f32::from(b[i]));
            let depth = gap(0).map_or(0.6, |gap| (gap.abs() / 10.0).min(1.0));
            gap(1).map_or(depth, |gap| 0.5 * (depth + ((gap - exposure).abs() / 50.0).min(1.0)))
        };
        let difference = |[dx, dy]: [isize; 2]| {
            let shifted = |cell: usize| {
                let x = (cell % COLUMNS).checked_add_signed(dx).filter(|&x| x < COLUMNS)?;
                other.0.get((cell / COLUMNS).checked_add_signed(dy)? * COLUMNS + x)
            };
            // A cell that is shifted out of view counts as a middling match.
            let cells = self
                .0
                .iter()
                .enumerate()
                .map(|(cell, &a)| shifted(cell).map_or(0.45, |&b| cell_difference(a, b)));
            cells.sum::<f32>() / THUMBNAIL_CELLS as f32
        };
        let shifts = (-MAX_SHIFT[0]..=MAX_SHIFT[0])
            .flat_map(|dx| (-MAX_SHIFT[1]..=MAX_SHIFT[1]).map(move |dy| [dx, dy]));
        shifts.map(|shift| (difference(shift), shift)).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }
}

fn depth_of(code: u8) -> f64 {
    0.05 * ((f64::from(code) + 0.5) / 40.0).exp()
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Place {
    pub world_from_camera: DAffine3,
    pub thumbnail: Thumbnail,
}

/// At most 512 places. When they run out, the spacing widens and the set is thinned to match.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Places {
    pub all: Vec<Place>,
    pub spacing: f64,
}

impl Default for Places {
    fn default() -> Self {
        Self { all: Vec::new(), spacing: FIRST_SPACING }
    }
}

impl Places {
    pub fn covers(&self, world_from_camera: DAffine3) -> bool {
        let camera_from_world = world_from_camera.inverse();
        self.all.iter().rev().any(|place| {
            let between = camera_from_world * place.world_from_camera;
            let distance = between.translation.length();
            distance < self.spacing && distance + rotation_angle(between) < self.spacing
        })
    }

    pub fn insert(&mut self, place: Place) {
        self.all.push(place);
        while self.all.len() > MAX_PLACES {
            self.spacing *= 1.25;
            for place in std::mem::take(&mut self.all) {
                if !self.covers(place.world_from_camera) {
                    self.all.push(place);
                }
            }
        }
    }

    /// Poses from which `live` may have been taken, likeliest first: each place's, turned by the
    /// shift at which its thumbnail matches best.
    pub fn candidates(&self, live: &Thumbnail, camera: &Camera) -> Vec<DAffine3> {
        let rated = |place: &Place| {
            let (difference, turn) = live.likeness(&place.thumbnail, camera);
            (difference, place.world_from_camera * turn)
        };
        let mut ranked: Vec<_> = self.all.iter().map(rated).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.into_iter().map(|(_, pose)| pose).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_walk_keeps_a_bounded_set_that_still_covers_its_start() {
        let mut places = Places::default();
        for step in 0..5000 {
            let world_from_camera = DAffine3::from_translation(DVec3::X * 0.1 * f64::from(step));
            if !places.covers(world_from_camera) {
                places.insert(Place { world_from_camera, thumbnail: Thumbnail(Box::default()) });
            }
        }
        assert!((256..=MAX_PLACES).contains(&places.all.len()));
        assert!(places.covers(DAffine3::IDENTITY));
    }
}
