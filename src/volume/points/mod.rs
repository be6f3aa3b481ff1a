//! Fusing points that a sensor measured along rays, in any pattern.
//!
//! The host lists each block's surfels in a fixed order, and a kernel gathers them, so that each voxel
//! has one writer.

mod panorama;
mod surfels;

use glam::{DAffine3, DVec3, IVec3, Vec3};
use rustc_hash::FxHashMap;
use wgpu::TextureFormat::{R32Float, Rgba32Uint};

use self::panorama::{Clearance, Panorama, SIDE};
use self::surfels::Surfel;
use super::Volume;
use super::block::{BLOCK_SIDE, block_of, blocks_between, region_of, spatial_order};
use crate::cloud::cell_means;
use crate::error::{Error, Result};
use crate::gpu::{Bindings, Image, Uniform, shader_struct};
use crate::options::Weighting;

const MAX_POINTS: usize = 50_000_000;
/// Farther points are left out, as f32 would no longer place them well.
const MAX_RANGE_VOXELS: f64 = 8192.0;
/// A surfel's radius, and how far it counts behind the surface, as in `volume/fuse_points`.
const RADIUS_VOXELS: f32 = 1.6;
const BEHIND_VOXELS: f32 = 2.0;
/// A block lists at most a few thousand surfels, so these fit in one texture.
const BLOCKS_PER_SUBMISSION: usize = 4096;

shader_struct! {
    struct Sweep in "volume/fuse_points" {
        sensor: Vec3,
        max_weight: f32,
        origin: IVec3,
        revision: u32,
    }
}

shader_struct! {
    struct Task in "volume/fuse_points" {
        block: IVec3,
        first: u32,
        end: u32,
        _padding: [u32; 3],
    }
}

/// For each block that changes: its surfels as texels, and whether it is yet to be allocated.
type Lists = FxHashMap<IVec3, (Vec<[i16; 8]>, bool)>;

impl Volume {
    /// Averages points of the world into the volume, which a sensor at `origin` measured: a lidar's sweep,
    /// or any other pattern. Limits of depth apply to the range. What rays pass on all sides is carved.
    pub fn fuse_points(&mut self, points: &[DVec3], origin: DVec3) -> Result<()> {
        self.gpu.clone().block_on(self.add_points(points, origin))
    }

    pub(crate) async fn add_points(&mut self, points: &[DVec3], origin: DVec3) -> Result<()> {
        if points.len() > MAX_POINTS || !origin.is_finite() {
            let cause = format!("there are {} points from {origin}", points.len());
            return Err(Error::input(cause, format!("give at most {MAX_POINTS}, and a finite origin")));
        }
        self.admit_camera(DAffine3::from_translation(origin))?;
        (self.view_count, self.revision) = (self.view_count + 1, self.revision + 1);
        let in_voxels = (origin - self.origin) / self.options.voxel_size;
        let home = block_of(in_voxels.floor().as_ivec3());
        let sensor = (in_voxels - (home * BLOCK_SIDE).as_dvec3()).as_vec3();
        let sweep =
            Sweep { sensor, max_weight: self.options.weight_cap(), origin: home, revision: self.revision };

        let returns = self.one_return_a_voxel(points, origin, sensor);
        let panorama = Panorama::new(&returns);
        let mut lists =
            self.list_by_block(returns.iter().map(|&at| Surfel::new(at, &returns, &panorama)), &sweep);
        let clearance =
            if self.options.carving { panorama.clearance() } else { Clearance(vec![0.0; 6 * SIDE * SIDE]) };
        self.add_known_blocks(&mut lists, &clearance, &sweep).await?;
        self.gather(&lists, &clearance, sweep).await?;
        if self.options.free_space {
            returns.iter().for_each(|&ray| self.free.add_ray(home, sensor, ray));
        }
        Ok(())
    }

    /// The mean of the usable points in each voxel, in voxels from the sensor.
    fn one_return_a_voxel(&self, points: &[DVec3], origin: DVec3, sensor: Vec3) -> Vec<Vec3> {
        let (voxel_size, [near, far]) = (self.options.voxel_size, self.options.depth_range());
        let ranges = near.max(0.5 * voxel_size).powi(2)..=far.min(MAX_RANGE_VOXELS * voxel_size).powi(2);
        let [low, high] = self.options.crop.unwrap_or([DVec3::MIN, DVec3::MAX]);
        let is_usable = |point: &&DVec3| {
            ranges.contains(&point.distance_squared(origin)) && point.clamp(low, high) == **point
        };
        let in_voxels =
            |&point: &DVec3| (((point - origin) * voxel_size.recip()).as_vec3() + sensor).extend(0.0);
        let means = cell_means(points.iter().filter(is_usable).map(in_voxels), 1.0);
        let means = means.into_iter().map(|mean| mean.truncate() - sensor);
        means.filter(|mean| mean.length_squared() > 0.01).collect()
    }

    fn list_by_block(&self, surfels: impl Iterator<Item = Surfel>, sweep: &Sweep) -> Lists {
        let ahead = (self.options.truncation as f32).clamp(BEHIND_VOXELS, 6.0);
        let [lowest, highest] = self.region_in_blocks();
        let mut lists = Lists::default();
        for Surfel { position, normal, weight } in surfels {
            let position = position + sweep.sensor;
            let ends = [position - normal * BEHIND_VOXELS, position + normal * ahead];
            let rim = (1.0 - normal * normal).max(Vec3::ZERO).map(f32::sqrt) * RADIUS_VOXELS;
            let [low, high] = [(ends[0].min(ends[1]) - rim).ceil(), (ends[0].max(ends[1]) + rim).floor()]
                .map(|voxel| block_of(voxel.as_ivec3()) + sweep.origin);
            for block in blocks_between(low.max(lowest), high.min(highest)) {
                let inside = (position - ((block - sweep.origin) * BLOCK_SIDE).as_vec3()) / 16.0;
                let fields =
                    [inside.extend(weight), normal.extend(0.0)].map(|four| (four * 32767.0).as_i16vec4());
                lists.entry(block).or_insert((Vec::new(), true)).0.push(bytemuck::cast(fields));
            }
        }
        lists
    }

    fn region_in_blocks(&self) -> [IVec3; 2] {
        region_of(self.region.map(|corner| corner - self.origin), self.options.voxel_size)
    }

    /// Notes which of the listed blocks exist, and adds those that rays pass through.
    async fn add_known_blocks(
        &mut self,
        lists: &mut Lists,
        clearance: &Clearance,
        sweep: &Sweep,
    ) -> Result<()> {
        let ([lowest, highest], map) = (self.region_in_blocks(), self.tsdf.settled().await?);
        let resident = map.pool.records().await?;
        let carved_reach = clearance.0.iter().copied().fold(0.0, f32::max) as i32 / BLOCK_SIDE + 1;
        let is_passed = |block: IVec3| {
            let corner = ((block - sweep.origin) * BLOCK_SIDE).as_vec3() - sweep.sensor;
            (block - sweep.origin).abs().max_element() <= carved_reach
                && block.clamp(lowest, highest) == block
                && blocks_between(IVec3::ZERO, IVec3::ONE)
                    .any(|at| clearance.reaches(corner + 5.0 * at.as_vec3() + 1.0))
        };
        lists.iter_mut().for_each(|(&block, (_, is_new))| *is_new = map.host.get(block).is_none());
        for block in
            resident.iter().map(|record| record.block).chain(map.host.near(sweep.origin, carved_reach))
        {
            match lists.get_mut(&block) {
                Some((_, is_new)) => *is_new = false,
                None if is_passed(block) => drop(lists.insert(block, Default::default())),
                None => {}
            }
        }
        Ok(())
    }

    async fn gather(&mut self, lists: &Lists, clearance: &Clearance, sweep: Sweep) -> Result<()> {
        let (gpu, map) = (self.gpu.clone(), self.tsdf.settled().await?);
        let ranges = Image::new(&gpu, "clearance", [SIDE as u32, 6 * SIDE as u32], R32Float);
        ranges.write(&gpu, &clearance.0);
        let mut blocks: Vec<_> = lists.keys().copied().collect();
        blocks.sort_by_cached_key(spatial_order);
        let mut rest = &blocks[..];
        while !rest.is_empty() {
            let batch = &rest[..rest.len().min(BLOCKS_PER_SUBMISSION)];
            let count = map.bring_or_add(batch, |block| lists[&block].1, sweep.origin).await?;
            let (mut tasks, mut texels) = (Vec::new(), Vec::new());
            for &block in rest.split_off(..count).unwrap_or_default() {
                let first = texels.len() as u32;
                texels.extend_from_slice(&lists[&block].0);
                tasks.push(Task { block, first, end: texels.len() as u32, _padding: [0; 3] });
            }
            let resources: &Bindings = &[
                ("sweep", &Uniform::of(&gpu, sweep)),
                ("tasks", &gpu.buffer_of("blocks to fuse", &tasks)),
                ("surfels", &Image::list(&gpu, "surfels", texels, Rgba32Uint)),
                ("clearance", &ranges),
            ];
            let constants = [("CONSTANT_WEIGHT", (self.options.weighting == Weighting::Constant).into())];
            let mut commands = gpu.commands();
            let kernel = map.pool.atlas.bind("volume/fuse_points", &constants, resources)?;
            commands.dispatch(&kernel, [64 * count as u32, 1, 1]);
            commands.submit();
        }
        Ok(())
    }
}
