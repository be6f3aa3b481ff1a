//! A camera in the volume, and the blocks that it may see.

use glam::{DAffine3, DMat4, DVec2, DVec3, IVec3, Mat4};

use super::block::{BLOCK_SIDE, MAX_BLOCK, region_of};
use crate::camera::Camera;
use crate::gpu::{Pinhole, shader_struct};
use crate::options::VolumeOptions;

shader_struct! {
    pub(super) struct GridView in "volume/view" {
        camera_from_grid: Mat4,
        grid_from_camera: Mat4,
        camera: Pinhole,
        origin: IVec3,
        voxel_size: f32,
        lowest_block: IVec3,
        far: f32,
        highest_block: IVec3,
        _padding: u32,
    }
}

/// How far from a block's centre the corners of its cells are, in voxels: 4.5 √3.
const CELL_REACH_VOXELS: f64 = 7.8;
/// For a ray that refines its way out of the view.
const MARGIN_VOXELS: f64 = 4.2;

#[derive(Clone)]
pub(super) struct Frustum {
    pub camera: Camera,
    /// Grid coordinates count voxels from this block, the camera's own.
    pub origin: IVec3,
    pub camera_from_grid: DAffine3,
    voxel_size: f64,
    far: f64,
    /// How far the band around a surface reaches behind it.
    band: f64,
    margin_voxels: f64,
    /// The inward normals of the four sides.
    sides: [DVec3; 4],
    /// The lowest and the highest block that count as in view.
    region: [IVec3; 2],
}

impl Frustum {
    /// As far as the band around a surface at the greatest depth reaches.
    pub fn new(camera: Camera, world_from_camera: DAffine3, options: &VolumeOptions) -> Self {
        let (voxel_size, band) = (options.voxel_size, options.truncation.max(4.0) * options.voxel_size);
        let block_size = voxel_size * f64::from(BLOCK_SIDE);
        let origin =
            (world_from_camera.translation / block_size).floor().clamp(DVec3::splat(-1e6), DVec3::splat(1e6));
        let world_from_grid =
            DAffine3::from_translation(origin * block_size) * DAffine3::from_scale(DVec3::splat(voxel_size));
        let first = camera.unproject(DVec2::splat(-0.5), 1.0);
        let last = camera.unproject(DVec2::new(camera.width.into(), camera.height.into()) - 0.5, 1.0);
        let (low, high) = (first.min(last), first.max(last));
        let sides = [[1.0, 0.0, -low.x], [-1.0, 0.0, high.x], [0.0, 1.0, -low.y], [0.0, -1.0, high.y]];
        Self {
            camera,
            origin: origin.as_ivec3(),
            camera_from_grid: world_from_camera.inverse() * world_from_grid,
            voxel_size,
            far: options.depth_range()[1] + band,
            band,
            margin_voxels: MARGIN_VOXELS,
            sides: sides.map(|side| DVec3::from(side).normalize()),
            region: [-MAX_BLOCK, MAX_BLOCK].map(IVec3::splat),
        }
    }

    /// For surfaces up to another depth.
    pub fn up_to(self, depth: f64) -> Self {
        Self { far: depth + self.band, ..self }
    }

    /// Only the blocks between two corners in the volume's frame.
    pub fn within(self, corners: [DVec3; 2]) -> Self {
        Self { region: region_of(corners, self.voxel_size), ..self }
    }

    /// Only the blocks that rays cross.
    pub fn without_margin(&self) -> Self {
        Self { margin_voxels: 0.0, ..self.clone() }
    }

    /// Two parts that share out `blocks`, which are in view and at least two, about evenly.
    pub fn split(&self, mut blocks: Vec<IVec3>) -> [Self; 2] {
        let low = blocks.iter().copied().fold(IVec3::MAX, IVec3::min);
        let high = blocks.iter().copied().fold(IVec3::MIN, IVec3::max);
        let axis = (high - low).max_position();
        blocks.sort_unstable_by_key(|block| block[axis]);
        let boundary = blocks[blocks.len() / 2][axis].min(high[axis] - 1);
        let [mut below, mut above] = [self.clone(), self.clone()];
        (below.region[1][axis], above.region[0][axis]) = (boundary, boundary + 1);
        [below, above]
    }

    /// True of every block that fusing or raycasting from here touches.
    pub fn may_see(&self, block: IVec3) -> bool {
        self.may_see_cube(block, 1)
    }

    /// The same for any block of the cube with `side` blocks a side whose lowest is `corner`.
    pub fn may_see_cube(&self, corner: IVec3, side: i32) -> bool {
        let spread = f64::from((side - 1) * BLOCK_SIDE) / 2.0;
        let in_grid = ((corner - self.origin) * BLOCK_SIDE).as_dvec3() + 3.5 + spread;
        let centre = self.camera_from_grid.transform_point3(in_grid);
        let radius = (CELL_REACH_VOXELS + self.margin_voxels + spread * 3_f64.sqrt()) * self.voxel_size;
        (-radius..self.far + radius).contains(&centre.z)
            && (corner + side).cmpgt(self.region[0]).all()
            && corner.cmple(self.region[1]).all()
            && self.sides.iter().all(|side| side.dot(centre) > -radius)
    }

    pub fn for_kernels(&self) -> GridView {
        GridView {
            camera_from_grid: DMat4::from(self.camera_from_grid).as_mat4(),
            grid_from_camera: DMat4::from(self.camera_from_grid.inverse()).as_mat4(),
            camera: self.camera.into(),
            origin: self.origin,
            voxel_size: self.voxel_size as f32,
            far: self.far as f32,
            lowest_block: self.region[0],
            highest_block: self.region[1],
            _padding: 0,
        }
    }
}
