//! Blocks of voxels as the host sees them; `shaders/volume/voxel.wgsl` has the encoding.

use glam::{DVec3, IVec3};

use crate::gpu::shader_struct;

pub(crate) const BLOCK_VOXELS: usize = 512;
/// Voxels along a block's side.
pub(crate) const BLOCK_SIDE: i32 = 8;
/// Block coordinates reach this far from zero on each axis.
pub(super) const MAX_BLOCK: i32 = 16380;
/// Blocks are ordered by cubes of this many a side, and then within them.
pub(super) const ORDER_CUBE_SIDE: i32 = 4;
const DOUBTFUL_READINGS: u32 = 2;
const WEIGHT_BIAS: u32 = 108 << 11;

shader_struct! {
    pub(crate) struct BlockRecord in "volume/voxel" {
        pub block: IVec3,
        pub revision: u32,
    }
}

/// A block in host memory.
#[derive(Clone)]
pub(crate) struct Block {
    pub record: BlockRecord,
    /// `BLOCK_VOXELS` of (TSDF, colour), x fastest.
    pub voxels: Box<[[u32; 2]]>,
}

/// A voxel's two words, decoded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Voxel {
    /// As a share of the truncation distance.
    pub distance: f32,
    /// Zero if it was never seen.
    pub weight: f32,
    /// Red, green, blue, and their weight.
    pub color: [u8; 4],
}

impl Voxel {
    pub fn unpack([tsdf, color]: [u32; 2]) -> Self {
        let weight = if tsdf & 0xffff <= DOUBTFUL_READINGS {
            0.0
        } else {
            f32::from_bits(((tsdf & 0xffff) + WEIGHT_BIAS) << 12)
        };
        Self { distance: (tsdf as i32 >> 16) as f32 / 32767.0, weight, color: color.to_le_bytes() }
    }

    pub fn pack(self) -> [u32; 2] {
        if self.weight <= 0.0 {
            return [0; 2];
        }
        let weight = ((self.weight.clamp(1.0 / 262_144.0, 8000.0).to_bits() + 2048) >> 12) - WEIGHT_BIAS;
        let distance = (self.distance.clamp(-1.0, 1.0) * 32767.0).round() as i32;
        [(distance << 16) as u32 | weight, u32::from_le_bytes(self.color)]
    }

    /// What fusing the views of both would have given, but for carving.
    pub(super) fn merged(self, other: Self, max_weight: f32) -> Self {
        let weight = self.weight + other.weight;
        let distance =
            self.distance + (other.distance - self.distance) * (other.weight / weight.max(f32::MIN_POSITIVE));
        // A colour of weight 1 only stands in until there is a better one.
        let color = match [self, other].map(|voxel| f32::from(voxel.color[3])) {
            [own, others] if others <= own.min(1.0) => self.color,
            [own, _] if own <= 1.0 => other.color,
            [own, others] => std::array::from_fn(|i| match i {
                3 => self.color[3].saturating_add(other.color[3]),
                _ => ((own * f32::from(self.color[i]) + others * f32::from(other.color[i])) / (own + others))
                    .round() as u8,
            }),
        };
        Self { distance, weight: weight.min(max_weight), color }
    }
}

impl Block {
    pub fn change_voxels(&mut self, mut change: impl FnMut(Voxel) -> Voxel) {
        self.voxels.iter_mut().for_each(|words| *words = change(Voxel::unpack(*words)).pack());
    }
}

/// The coordinates of a block's voxels in the order in which they are stored.
pub(super) fn voxels_of(block: IVec3) -> impl Iterator<Item = IVec3> {
    (0..BLOCK_VOXELS as i32).map(move |i| block * BLOCK_SIDE + (IVec3::new(i, i >> 3, i >> 6) & 7))
}

pub(super) fn block_of(voxel: IVec3) -> IVec3 {
    voxel >> 3
}

/// A block and the 26 that touch it.
pub(super) fn neighbourhood(block: IVec3) -> impl Iterator<Item = IVec3> {
    blocks_between(block - 1, block + 1)
}

/// All from one corner to the other, both included.
pub(crate) fn blocks_between(low: IVec3, high: IVec3) -> impl Iterator<Item = IVec3> {
    let rows = (low.z..=high.z).flat_map(move |z| (low.y..=high.y).map(move |y| (y, z)));
    rows.flat_map(move |(y, z)| (low.x..=high.x).map(move |x| IVec3::new(x, y, z)))
}

/// The lowest and the highest block between two corners in the volume's frame, rounded to whole blocks.
pub(super) fn region_of(corners: [DVec3; 2], voxel_size: f64) -> [IVec3; 2] {
    let [low, high] = corners.map(|corner| (corner / (voxel_size * f64::from(BLOCK_SIDE))).round());
    let limit = DVec3::splat(MAX_BLOCK.into());
    [low, high - 1.0].map(|block| block.clamp(-limit, limit).as_ivec3())
}

/// An order that does not depend on when blocks were allocated, and keeps neighbours together.
pub(crate) fn spatial_order(block: &IVec3) -> [[i32; 3]; 2] {
    [block.div_euclid(IVec3::splat(ORDER_CUBE_SIDE)).to_array(), block.to_array()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_voxel_survives_packing_within_its_precision_and_then_exactly() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..10_000 {
            let voxel = Voxel {
                distance: 2.0 * rng.f32() - 1.0,
                weight: (30.0 * rng.f32() - 18.0).exp2(),
                color: [rng.u8(..); 4],
            };
            let back = Voxel::unpack(voxel.pack());
            assert!(
                (back.distance - voxel.distance).abs() < 2e-5
                    && (back.weight / voxel.weight - 1.0).abs() < 2.5e-4
            );
            assert_eq!(back.pack(), voxel.pack());
        }
        assert_eq!(Voxel::unpack([0; 2]).weight, 0.0);
    }
}
