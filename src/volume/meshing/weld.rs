//! The whole mesh in host memory, with the vertices that blocks share made one.

use std::collections::HashMap;

use glam::IVec3;

use super::{MeshVertex, Mesher, Page, Placement};
use crate::error::Result;
use crate::gpu::Readback;
use crate::mesh::Mesh;
use crate::volume::Volume;
use crate::volume::block::BLOCK_SIDE;

const PAGE_UNITS: u32 = 1 << 16;

impl Volume {
    /// Blocks are meshed in spatial order, so the result does not depend on their slots.
    pub async fn mesh(&mut self, min_weight: f32) -> Result<Mesh> {
        let blocks: Vec<_> = self.store.records().await?.iter().map(|record| record.block).collect();
        let mut mesher = Mesher::new(self, min_weight)?;
        let gpu = mesher.gpu.clone();
        let page = Page::new(&gpu, PAGE_UNITS);
        let readback = Readback::new(&gpu, page.vertices.size())?;
        let mut welder = Welder { colored: self.is_colored(), ..Default::default() };

        let mut rest = &blocks[..];
        while !rest.is_empty() {
            mesher.count(self, &mut rest).await?;
            for (placements, units) in pack(&mesher, page.units) {
                let mut commands = gpu.commands();
                mesher.emit(&mut commands, self, &page, &placements)?;
                let vertices: Vec<MeshVertex> = readback.read(commands, &page.vertices, units).await?;
                let triangles: Vec<[u32; 3]> =
                    readback.read(gpu.commands(), &page.indices, 2 * units).await?;
                let mut welded = vec![None; units];
                for Placement { job, start } in placements {
                    let (block, size) = mesher.counted[job];
                    for triangle in &triangles[2 * start as usize..][..size.triangles as usize] {
                        let weld = |i: u32| {
                            *welded[i as usize]
                                .get_or_insert_with(|| welder.add(block, &vertices[i as usize]))
                        };
                        let triangle = triangle.map(weld);
                        welder.mesh.triangles.push(triangle);
                    }
                }
            }
        }
        Ok(welder.mesh)
    }
}

/// Lays the counted blocks end to end in as many pages as they need, with the units used in each.
fn pack(mesher: &Mesher, page_units: u32) -> Vec<(Vec<Placement>, usize)> {
    let mut pages: Vec<(Vec<Placement>, usize)> = Vec::new();
    for (job, (_, size)) in mesher.counted.iter().enumerate().filter(|(_, (_, size))| size.triangles > 0) {
        let units = size.units() as usize;
        match pages.last_mut().filter(|(_, used)| used + units <= page_units as usize) {
            Some((placements, used)) => {
                placements.push(Placement { job, start: *used as u32 });
                *used += units;
            }
            None => pages.push((vec![Placement { job, start: 0 }], units)),
        }
    }
    pages
}

#[derive(Default)]
struct Welder {
    mesh: Mesh,
    colored: bool,
    /// The vertices on the faces of blocks, by the voxel and axis of their edge.
    shared: HashMap<[i32; 4], u32>,
}

impl Welder {
    fn add(&mut self, block: IVec3, vertex: &MeshVertex) -> u32 {
        let (row, bit) = (vertex.edge as i32 / 32, vertex.edge as i32 % 32);
        let (corner, axis) = (IVec3::new(bit % 9, row % 9, row / 9), bit / 9);
        let on_a_face = (0..3).any(|other| other != axis && corner[other as usize] % BLOCK_SIDE == 0);
        let next = self.mesh.positions.len() as u32;
        let key = (block * BLOCK_SIDE + corner).extend(axis).to_array();
        let index = if on_a_face { *self.shared.entry(key).or_insert(next) } else { next };
        if index == next {
            let [r, g, b, _] = vertex.color;
            self.mesh.positions.push(vertex.position);
            self.mesh.normals.push(vertex.normal);
            self.mesh.colors.extend(self.colored.then_some([r, g, b]));
        }
        index
    }
}
