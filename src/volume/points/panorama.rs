//! A sensor's returns, sorted by direction into the faces of a cube, at several resolutions.
//!
//! That gives any scan pattern what a depth image has: neighbours, and a depth for each direction.

use glam::{IVec2, Vec2, Vec3, Vec3Swizzles};

/// Bins along a face's side at the finest level, as in `volume/fuse_points`. A face reaches a quarter
/// past its edges, so that no neighbour lies on another.
pub const SIDE: usize = 160;
/// Bins for each unit of the tangent: one spans 0.9° at the middle of a face.
const FOCAL: f32 = 64.0;
pub const LEVELS: usize = 4;
/// Rays that pass a voxel farther apart than this many voxels say nothing about it.
const WIDEST_GAP: f32 = 5.0;

/// One of the six, as a pinhole camera that looks along an axis.
#[derive(Clone, Copy)]
pub struct Face(usize);

impl Face {
    pub fn of(point: Vec3) -> Self {
        let axis = point.abs().max_position();
        Self(2 * axis + usize::from(point[axis] < 0.0))
    }

    /// With the depth last.
    pub fn local(self, point: Vec3) -> Vec3 {
        let turned = [point.yzx(), point.zxy(), point][self.0 / 2];
        if self.0 % 2 == 1 { -turned } else { turned }
    }

    pub fn global(self, local: Vec3) -> Vec3 {
        let turned = [local.zxy(), local.yzx(), local][self.0 / 2];
        if self.0 % 2 == 1 { -turned } else { turned }
    }

    /// In bins of the finest level, from the face's corner.
    fn position(self, point: Vec3) -> Option<Vec2> {
        let local = self.local(point);
        let position = local.xy() * (FOCAL / local.z) + SIDE as f32 / 2.0;
        (local.z > 0.0 && position.min_element() >= 0.0 && position.max_element() < SIDE as f32)
            .then_some(position)
    }

    fn index(self, level: usize, bin: IVec2) -> usize {
        let side = SIDE >> level;
        (self.0 * side + bin.y.clamp(0, side as i32 - 1) as usize) * side
            + bin.x.clamp(0, side as i32 - 1) as usize
    }
}

/// A return's range in the high half and its index in the low, so that the least is the nearest.
type Bin = u64;
const EMPTY: Bin = u64::MAX;

pub struct Panorama {
    /// The finest first.
    levels: [Vec<Bin>; LEVELS],
}

impl Panorama {
    /// `returns` are in voxels from the sensor.
    pub fn new(returns: &[Vec3]) -> Self {
        let mut levels: [_; LEVELS] = std::array::from_fn(|level| vec![EMPTY; 6 * (SIDE >> level).pow(2)]);
        for (index, &point) in returns.iter().enumerate() {
            let bin = u64::from(point.length().to_bits()) << 32 | index as u64;
            for face in (0..3).map(|axis| Face(2 * axis + usize::from(point[axis] < 0.0))) {
                let Some(position) = face.position(point) else { continue };
                for (level, bins) in levels.iter_mut().enumerate() {
                    let nearest = &mut bins[face.index(level, position.as_ivec2() >> level as i32)];
                    *nearest = bin.min(*nearest);
                }
            }
        }
        Self { levels }
    }

    /// The width of a bin, as a tangent.
    pub fn pitch(level: usize) -> f32 {
        (1 << level) as f32 / FOCAL
    }

    /// The indices of the nearest returns in the eight bins around a point's.
    pub fn around(&self, point: Vec3, level: usize) -> impl Iterator<Item = usize> {
        let face = Face::of(point);
        let own = face.position(point).unwrap_or_default().as_ivec2() >> level as i32;
        let bin = move |i: i32| self.levels[level][face.index(level, own + IVec2::new(i % 3, i / 3) - 1)];
        [0, 1, 2, 3, 5, 6, 7, 8]
            .map(bin)
            .into_iter()
            .filter(|&bin| bin != EMPTY)
            .map(|bin| bin as u32 as usize)
    }

    /// How far the sensor sees in each direction. Rays on every side must reach that far, or one that
    /// skims a road would carve it.
    pub fn clearance(&self) -> Clearance {
        let mut ranges = vec![0.0; 6 * SIDE * SIDE];
        for (level, bins) in self.levels.iter().enumerate().rev() {
            let (side, width, limit) = (SIDE >> level, 1 << level, WIDEST_GAP / Self::pitch(level));
            for (row, rows) in bins.windows(2 * side).step_by(side).enumerate() {
                for column in (0..side - 1).filter(|_| (row + 1) % side > 0) {
                    let four = [rows[column], rows[column + 1], rows[side + column], rows[side + column + 1]];
                    if four.contains(&EMPTY) {
                        continue;
                    }
                    let nearest = f32::from_bits((four.into_iter().fold(EMPTY, u64::min) >> 32) as u32);
                    // The texels between the four bins' centres.
                    let [left, top] = [column, row].map(|bin| bin * width + width.div_ceil(2));
                    for y in top..top + width {
                        ranges[y * SIDE + left..][..width].fill(nearest.min(limit));
                    }
                }
            }
        }
        Clearance(ranges)
    }
}

/// A range for each corner of the finest bins, face below face.
pub struct Clearance(pub Vec<f32>);

impl Clearance {
    pub fn reaches(&self, point: Vec3) -> bool {
        let face = Face::of(point);
        let corner = face.position(point).map(|position| (position + 0.5).as_ivec2());
        corner.is_some_and(|corner| self.0[face.index(0, corner)].powi(2) > point.length_squared())
    }
}
