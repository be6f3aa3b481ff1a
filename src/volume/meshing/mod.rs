//! Marching cubes on the GPU, a batch of blocks at a time.

mod cache;
mod cases;
mod parts;
mod weld;
pub(super) mod write;

pub(super) use cache::MeshCache;
pub use cache::{GpuMesh, MeshBuffers};
use glam::{IVec3, Vec3};
use wgpu::BufferUsages;

use super::block_map::BlockMap;
use crate::error::Result;
use crate::gpu::{Bindings, BoundKernel, Commands, Gpu, Readback, Uniform, shader_struct};

/// Keeps each submission short, and `rows` at a megabyte.
const BLOCKS_PER_BATCH: usize = 768;
const ROWS_PER_BLOCK: u32 = 81;
/// Invocations that share a block in `meshing/vertices`.
const VERTEX_LANES: u32 = 16;
/// A unit of room holds one vertex and two triangles.
const INDEX_BYTES_PER_UNIT: u64 = 24;

shader_struct! {
    struct Batch in "meshing/batch" {
        count: u32,
        min_weight: f32,
        voxel_size: f32,
    }
}

shader_struct! {
    struct Job in "meshing/batch" {
        block: IVec3,
        first_vertex: u32,
        vertex_count: u32,
        first_triangle: u32,
        _padding: [u32; 2],
    }
}

shader_struct! {
    struct MeshVertex in "meshing/batch" {
        position: Vec3,
        normal: Vec3,
        color: [u8; 4],
        edge: u32,
    }
}

/// How much mesh a block has.
#[repr(C)]
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
struct Size {
    vertices: u32,
    triangles: u32,
}

impl Size {
    /// The room it takes in a [`Page`].
    fn units(self) -> u32 {
        self.vertices.max(self.triangles.div_ceil(2))
    }
}

/// Buffers that blocks are meshed into.
struct Page {
    vertices: wgpu::Buffer,
    indices: wgpu::Buffer,
    units: u32,
}

impl Page {
    fn new(gpu: &Gpu, units: u32) -> Self {
        let vertex_bytes = size_of::<MeshVertex>() as u64;
        let units =
            u64::from(units).min(gpu.device().limits().max_storage_buffer_binding_size / vertex_bytes);
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let vertices = gpu.buffer_with_usage("vertices", units * vertex_bytes, usage | BufferUsages::VERTEX);
        let index_bytes = units * INDEX_BYTES_PER_UNIT;
        let indices = gpu.buffer_with_usage("indices", index_bytes, usage | BufferUsages::INDEX);
        Self { vertices, indices, units: units as u32 }
    }
}

/// A block of the counted batch, and the unit of a page at which its mesh is to start.
struct Placement {
    job: usize,
    start: u32,
}

struct Mesher {
    gpu: Gpu,
    settings: Batch,
    batch: Uniform<Batch>,
    jobs: wgpu::Buffer,
    rows: wgpu::Buffer,
    cases: wgpu::Buffer,
    counts: wgpu::Buffer,
    placed: wgpu::Buffer,
    readback: Readback,
    /// The batch that was last counted.
    counted: Vec<(IVec3, Size)>,
}

impl Mesher {
    fn new(gpu: &Gpu, voxel_size: f64, min_weight: f32) -> Result<Self> {
        let per_block = |label, bytes: usize| gpu.buffer(label, (BLOCKS_PER_BATCH * bytes) as u64);
        let counts = per_block("mesh counts", size_of::<Size>());
        Ok(Self {
            gpu: gpu.clone(),
            settings: Batch { count: 0, min_weight, voxel_size: voxel_size as f32 },
            batch: Uniform::new(gpu),
            jobs: per_block("mesh jobs", size_of::<Job>()),
            rows: per_block("mesh rows", 16 * ROWS_PER_BLOCK as usize),
            cases: gpu.buffer_of("marching cubes", &cases::table()),
            placed: per_block("placed jobs", 4),
            readback: Readback::new(gpu, counts.size())?,
            counts,
            counted: Vec::new(),
        })
    }

    /// Takes the next batch off the front of `blocks` and fills `counted`.
    async fn count(&mut self, map: &mut BlockMap, blocks: &mut &[IVec3]) -> Result<()> {
        let count = map.bring_around(blocks.iter().take(BLOCKS_PER_BATCH).copied()).await?;
        let (batch, rest) = blocks.split_at(count);
        *blocks = rest;
        let jobs: Vec<_> = batch.iter().map(|&block| Job { block, ..Default::default() }).collect();
        self.gpu.write(&self.jobs, &jobs);
        self.batch.set(&self.gpu, Batch { count: count as u32, ..self.settings });
        let mut commands = self.gpu.commands();
        commands.dispatch(&self.bind(map, "meshing/classify", &[])?, [9 * count as u32, 1, 1]);
        commands.dispatch(&self.bind(map, "meshing/count", &[])?, [count as u32, 1, 1]);
        self.counted =
            batch.iter().copied().zip(self.readback.read(commands, &self.counts, count).await?).collect();
        Ok(())
    }

    /// Records the meshing of counted blocks into a page. Submit before the next call.
    fn emit(
        &self,
        commands: &mut Commands,
        map: &BlockMap,
        page: &Page,
        placements: &[Placement],
    ) -> Result<()> {
        let mut jobs = vec![Job::default(); self.counted.len()];
        for &Placement { job, start } in placements {
            let (block, size) = self.counted[job];
            let (first_vertex, first_triangle, vertex_count) = (start, 2 * start, size.vertices);
            jobs[job] = Job { block, first_vertex, vertex_count, first_triangle, _padding: [0; 2] };
        }
        let count = placements.len() as u32;
        self.gpu.write(&self.jobs, &jobs);
        self.gpu.write(&self.placed, &Vec::from_iter(placements.iter().map(|placed| placed.job as u32)));
        self.batch.set(&self.gpu, Batch { count, ..self.settings });
        let page: &Bindings = &[("vertices", &page.vertices), ("indices", &page.indices)];
        let triangles = self.bind(map, "meshing/triangles", page)?;
        let vertices = self.bind(map, "meshing/vertices", page)?;
        commands.dispatch(&triangles, [count * ROWS_PER_BLOCK, 1, 1]);
        commands.dispatch(&vertices, [count * VERTEX_LANES, 1, 1]);
        Ok(())
    }

    fn bind(&self, map: &BlockMap, kernel: &'static str, page: &Bindings) -> Result<BoundKernel> {
        let own: &Bindings = &[
            ("batch", &self.batch),
            ("jobs", &self.jobs),
            ("rows", &self.rows),
            ("cases", &self.cases),
            ("counts", &self.counts),
            ("placed", &self.placed),
        ];
        map.pool.atlas.bind(kernel, &[], &[own, page].concat())
    }
}
