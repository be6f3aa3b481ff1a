//! What planners ask of a volume: how far the nearest obstacle is, and what space is known to be free.

mod field;
#[cfg(feature = "formats")]
pub(crate) mod occupancy;

pub use field::{DistanceField, DistanceGrid};
use glam::{DVec3, IVec3};

use self::field::Grid;
use crate::error::{Error, Result};
use crate::gpu::{Bindings, Uniform, shader_struct};
use crate::volume::{BLOCK_SIDE, Volume};

/// What one storage binding holds, and the longest side of a 3D texture.
const MAX_CELLS: f64 = (1 << 25) as f64;
const MAX_SIDE: f64 = 2048.0;
/// Finer cells would show nothing new, and make the kernels' loops long.
const MAX_CELLS_PER_VOXEL: f64 = 4.0;
const FREE_BLOCKS_PER_SUBMISSION: usize = 1 << 15;

shader_struct! {
    struct FreeBlock in "distance/mark_free" {
        block: IVec3,
        _padding: u32,
        bits: u64,
        _more_padding: u64,
    }
}

impl Volume {
    /// The Euclidean signed distance to the surface as it is now, over the box from `min` to `max`. Only
    /// surface within the box counts. It needs [`VolumeOptions::free_space`](crate::VolumeOptions::free_space).
    ///
    /// There may be 2²⁵ cells, 2,048 along a side, each at least a quarter of a voxel wide.
    pub fn distance_field(&mut self, min: DVec3, max: DVec3, cell_size: f64) -> Result<DistanceField> {
        self.gpu.clone().block_on(self.measure_distances(min, max, cell_size))
    }

    pub(crate) async fn measure_distances(
        &mut self,
        min: DVec3,
        max: DVec3,
        cell_size: f64,
    ) -> Result<DistanceField> {
        let (gpu, voxel_size) = (self.gpu.clone(), self.options().voxel_size);
        let size = size_of_grid(min, max, cell_size, voxel_size)?;
        let block_size = voxel_size * f64::from(BLOCK_SIDE);
        let [low, high] = [min - block_size, min + size.as_dvec3() * cell_size + block_size].map(|corner| {
            ((corner - self.origin()) / block_size).floor().clamp(DVec3::splat(-1e6), DVec3::splat(1e6))
        });
        let at_origin = (self.origin() + low * block_size - min) / cell_size - 0.5;
        let grid = Grid {
            size,
            cells_per_voxel: (voxel_size / cell_size) as f32,
            origin: low.as_ivec3(),
            cell_size: cell_size as f32,
            at_origin: at_origin.as_vec3(),
            _padding: 0,
        };
        let region = [grid.origin, high.as_ivec3()];
        let free =
            self.free_space()?.blocks().filter(|&(block, _)| block.clamp(region[0], region[1]) == block);
        let free: Vec<_> =
            free.map(|(block, bits)| FreeBlock { block, bits, ..Default::default() }).collect();

        let uniform = Uniform::of(&gpu, grid);
        let [marks, even, odd] =
            [(); 3].map(|()| gpu.buffer("distance field", 4 * size.element_product() as u64));
        let shared: &Bindings = &[("grid", &uniform), ("marks", &marks)];
        let run = |kernel, constants: &[_], own: &Bindings, invocations| -> Result<()> {
            let mut commands = gpu.commands();
            commands
                .dispatch(&gpu.kernel(kernel, constants)?.bind(&gpu, &[shared, own].concat())?, invocations);
            commands.submit();
            Ok(())
        };
        for batch in free.chunks(FREE_BLOCKS_PER_SUBMISSION) {
            let blocks = gpu.buffer_of("free blocks", batch);
            run("distance/mark_free", &[], &[("blocks", &blocks)], [64 * batch.len() as u32, 1, 1])?;
        }
        self.run_on_blocks(region, "distance/mark_surface", shared).await?;
        let [x, y, z] = size.as_uvec3().to_array();
        for (axis, lines, from, to) in
            [(0.0, [y, z, 1], &odd, &even), (1.0, [x, z, 1], &even, &odd), (2.0, [x, y, 1], &odd, &even)]
        {
            run("distance/nearest", &[("AXIS", axis)], &[("earlier", from), ("nearest", to)], lines)?;
        }
        run("distance/measure", &[], &[("field", &even)], [x, y, 1])?;
        Ok(DistanceField { gpu, min, cell_size, size: size.as_uvec3(), grid: uniform, words: even })
    }
}

fn size_of_grid(min: DVec3, max: DVec3, cell_size: f64, voxel_size: f64) -> Result<IVec3> {
    if !(min.cmplt(max).all() && (max - min).is_finite()) {
        return Err(Error::input(
            format!("the box from {min} to {max} is empty or endless"),
            "give its lowest corner first",
        ));
    }
    let [least, most] = [voxel_size / MAX_CELLS_PER_VOXEL, voxel_size * 1e6];
    if !(least..=most).contains(&cell_size) {
        let cause =
            format!("the cell size is {cell_size}, and the limits for these voxels are {least} and {most}");
        return Err(Error::input(cause, "give it in the unit of `voxel_size`"));
    }
    let size = ((max - min) / cell_size - 1e-6).ceil().max(DVec3::ONE);
    if size.element_product() > MAX_CELLS || size.max_element() > MAX_SIDE {
        let cause = format!(
            "the field would have {size} cells, and the limits are {MAX_SIDE} a side and {MAX_CELLS} in all"
        );
        return Err(Error::input(cause, "use larger cells, or a smaller box"));
    }
    Ok(size.as_ivec3())
}
