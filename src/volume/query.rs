//! Reading the voxels on the GPU: at given points, or block by block.

use glam::{DVec3, IVec3, Vec3, Vec4};

use super::Volume;
use super::block::{BLOCK_SIDE, MAX_BLOCK, block_of, spatial_order};
use crate::error::Result;
use crate::gpu::{Bindings, shader_struct};

const PROBES_PER_SUBMISSION: usize = 1 << 15;
const BLOCKS_PER_SUBMISSION: usize = 1 << 13;

shader_struct! {
    struct Probe in "volume/query" {
        corner: IVec3,
        _padding: u32,
        share: Vec3,
        _more_padding: u32,
    }
}

/// The model's signed distance at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SignedDistance {
    /// Positive in free space. A volume's is at most the truncation distance either way, and was measured
    /// to the tangent plane where each ray ended, so it is exact only near a smooth surface.
    pub distance: f32,
    /// The gradient of `distance`, which points away from the surface into free space.
    pub gradient: Vec3,
}

impl Volume {
    /// Runs a kernel with a workgroup of 64 for each block between two corners, which finds the block in
    /// `blocks`. Its neighbours are on the GPU too.
    pub(crate) async fn run_on_blocks(
        &mut self,
        [low, high]: [IVec3; 2],
        kernel: &'static str,
        others: &Bindings<'_>,
    ) -> Result<()> {
        let map = self.tsdf.settled().await?;
        let mut records = map.records().await?;
        records.retain(|record| record.block.clamp(low, high) == record.block);
        let mut rest = &records[..];
        while !rest.is_empty() {
            let count =
                map.bring_around(rest.iter().take(BLOCKS_PER_SUBMISSION).map(|record| record.block)).await?;
            let blocks = self.gpu.buffer_of("blocks", rest.split_off(..count).unwrap_or_default());
            let bound = map.pool.atlas.bind(kernel, &[], &[others, &[("blocks", &blocks)]].concat())?;
            let mut commands = self.gpu.commands();
            commands.dispatch(&bound, [64 * count as u32, 1, 1]);
            commands.submit();
        }
        Ok(())
    }

    pub(crate) async fn query(&mut self, points: &[DVec3]) -> Result<Vec<Option<SignedDistance>>> {
        let map = self.tsdf.settled().await?;
        let reach = DVec3::splat(f64::from(MAX_BLOCK * BLOCK_SIDE));
        let probe = |voxels: DVec3| Probe {
            corner: voxels.floor().as_ivec3(),
            share: voxels.fract_gl().as_vec3(),
            ..Default::default()
        };
        let mut probes: Vec<(usize, Probe)> =
            (points.iter().map(|point| (*point - self.origin) / self.options.voxel_size).enumerate())
                .filter(|(_, voxels)| voxels.abs().cmple(reach).all())
                .map(|(i, voxels)| (i, probe(voxels)))
                .collect();
        if !map.host.is_empty() {
            probes.sort_by_key(|(_, probe)| spatial_order(&block_of(probe.corner)));
        }

        let gpu = &self.gpu;
        let mut distances = vec![None; points.len()];
        let mut rest = &probes[..];
        while !rest.is_empty() {
            let blocks = rest.iter().take(PROBES_PER_SUBMISSION).map(|(_, probe)| block_of(probe.corner));
            let (batch, later) = rest.split_at(map.bring_around(blocks).await?);
            let inputs = gpu.buffer_of("probes", &batch.iter().map(|&(_, probe)| probe).collect::<Vec<_>>());
            let outputs = gpu.buffer("answers", inputs.size());
            let bound =
                map.pool.atlas.bind("volume/query", &[], &[("probes", &inputs), ("answers", &outputs)])?;
            let mut commands = gpu.commands();
            commands.dispatch(&bound, [batch.len() as u32, 1, 1]);
            for (&(i, _), answer) in batch.iter().zip(commands.read::<Vec4>(&outputs, batch.len()).await?) {
                let distance = answer.w * self.options.voxel_size as f32;
                let seen = f64::from(answer.w) < 2.0 * self.options.truncation;
                distances[i] = seen.then_some(SignedDistance { distance, gradient: answer.truncate() });
            }
            rest = later;
        }
        Ok(distances)
    }
}
