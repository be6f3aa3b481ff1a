//! A mesh that stays on the GPU and follows the volume block by block.

use std::collections::{BTreeMap, HashMap, HashSet};

use glam::IVec3;

use super::{INDEX_BYTES_PER_UNIT, MeshVertex, Mesher, Page, Placement};
use crate::error::Result;
use crate::gpu::{Commands, Gpu};
use crate::volume::block::{neighbourhood, spatial_order};
use crate::volume::block_map::BlockMap;
use crate::volume::changes::Changes;

const PAGE_UNITS: u32 = 1 << 18;

/// The model's mesh, ready to draw. The next update changes these buffers in place.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GpuMesh {
    /// Draw each of these as a triangle list.
    pub parts: Vec<MeshBuffers>,
    /// How many blocks the last update meshed: those that changed, and their neighbours.
    pub remeshed_blocks: usize,
}

/// A part of a [`GpuMesh`]. Room that no triangle uses holds triangles without area.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MeshBuffers {
    /// Vertices as [`MeshBuffers::VERTEX_LAYOUT`] describes them.
    pub vertices: wgpu::Buffer,
    /// `Uint32` indices, counter-clockwise as seen from free space.
    pub indices: wgpu::Buffer,
    /// How many indices to draw.
    pub index_count: u32,
}

impl MeshBuffers {
    /// Location 0: position from [`Volume::origin`](crate::Volume::origin). Location 1: unit normal.
    /// Location 2: sRGB colour, opaque.
    pub const VERTEX_LAYOUT: wgpu::VertexBufferLayout<'static> = wgpu::VertexBufferLayout {
        array_stride: size_of::<MeshVertex>() as u64,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3, 2 => Unorm8x4],
    };
}

/// A block's room. Sizes are powers of two, so that freed room fits the next block of its kind.
#[derive(Clone, Copy)]
struct Room {
    page: usize,
    start: u32,
    units: u32,
}

pub(crate) struct MeshCache {
    mesher: Mesher,
    /// With the units handed out of each.
    pages: Vec<(Page, u32)>,
    rooms: HashMap<IVec3, Room>,
    vacant: HashMap<u32, Vec<Room>>,
    /// What the mesh shows.
    shown: Changes,
}

impl MeshCache {
    pub fn new(gpu: &Gpu, voxel_size: f64, min_weight: f32) -> Result<Self> {
        let mesher = Mesher::new(gpu, voxel_size, min_weight)?;
        Ok(Self {
            mesher,
            pages: Vec::new(),
            rooms: HashMap::new(),
            vacant: HashMap::new(),
            shown: Changes::default(),
        })
    }

    pub fn min_weight(&self) -> f32 {
        self.mesher.settings.min_weight
    }

    pub async fn update(&mut self, map: &mut BlockMap, revision: u32) -> Result<GpuMesh> {
        let mut blocks = Vec::new();
        if self.shown.revision != Some(revision) {
            let records = map.records().await?;
            // A block's cells and normals read its neighbours' voxels. One that is gone may still have triangles.
            let mut affected = HashSet::<_>::from_iter(
                self.shown.take(&records, revision).into_iter().flat_map(neighbourhood),
            );
            let all = records.iter().map(|record| record.block).chain(self.rooms.keys().copied());
            blocks.extend(all.filter(|block| affected.remove(block)));
            blocks.sort_unstable_by_key(spatial_order);
        }
        let mut rest = &blocks[..];
        while !rest.is_empty() {
            self.mesher.count(map, &mut rest).await?;
            let mut commands = self.mesher.gpu.commands();
            for (page, placements) in self.rehouse(&mut commands) {
                self.mesher.emit(&mut commands, map, &self.pages[page].0, &placements)?;
                std::mem::replace(&mut commands, self.mesher.gpu.commands()).submit();
            }
            commands.submit();
        }
        let part = |(page, used): &(Page, u32)| MeshBuffers {
            vertices: page.vertices.clone(),
            indices: page.indices.clone(),
            index_count: 6 * used,
        };
        Ok(GpuMesh { parts: self.pages.iter().map(part).collect(), remeshed_blocks: blocks.len() })
    }

    /// Erases the counted blocks' old triangles, and finds room for the new ones, by page.
    fn rehouse(&mut self, commands: &mut Commands) -> BTreeMap<usize, Vec<Placement>> {
        let mut placements: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for job in 0..self.mesher.counted.len() {
            let (block, size) = self.mesher.counted[job];
            if let Some(room) = self.rooms.remove(&block) {
                let [start, bytes] =
                    [room.start, room.units].map(|units| INDEX_BYTES_PER_UNIT * u64::from(units));
                commands.encoder().clear_buffer(&self.pages[room.page].0.indices, start, Some(bytes));
                self.vacant.entry(room.units).or_default().push(room);
            }
            if size.triangles > 0 {
                let room = self.find_room(size.units().next_power_of_two().max(16));
                self.rooms.insert(block, room);
                placements.entry(room.page).or_default().push(Placement { job, start: room.start });
            }
        }
        placements
    }

    fn find_room(&mut self, units: u32) -> Room {
        if let Some(room) = self.vacant.get_mut(&units).and_then(Vec::pop) {
            return room;
        }
        if self.pages.last().is_none_or(|(page, used)| used + units > page.units) {
            self.pages.push((Page::new(&self.mesher.gpu, PAGE_UNITS), 0));
        }
        let page = self.pages.len() - 1;
        let used = &mut self.pages[page].1;
        *used += units;
        Room { page, start: *used - units, units }
    }
}
