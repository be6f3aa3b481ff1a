//! The mesh in host memory, with the vertices that blocks share made one.

use glam::IVec3;
use rustc_hash::FxHashMap;

use super::{MeshVertex, Mesher, Page, Placement};
use crate::error::{Error, Result};
use crate::gpu::Readback;
use crate::mesh::MeshPart;
use crate::volume::Volume;
use crate::volume::block::{BLOCK_SIDE, ORDER_CUBE_SIDE, spatial_order};

const PAGE_UNITS: u32 = 1 << 16;

impl Volume {
    /// Shows `visit` the mesh a part at a time. Blocks are meshed in spatial order, so the result does
    /// not depend on their slots.
    pub(in crate::volume) async fn mesh_in_parts(
        &mut self,
        min_weight: f32,
        mut visit: impl FnMut(MeshPart<'static>) -> Result<()>,
    ) -> Result<()> {
        let map = self.tsdf.settled().await?;
        let blocks: Vec<_> = map.records().await?.iter().map(|record| record.block).collect();
        let mut mesher = Mesher::new(&self.gpu, self.options.voxel_size, min_weight)?;
        let gpu = mesher.gpu.clone();
        let page = Page::new(&gpu, PAGE_UNITS);
        let readback = Readback::new(&gpu, page.vertices.size())?;
        let mut welder = Welder { colored: map.is_colored(), ..Default::default() };

        let mut rest = &blocks[..];
        while let Some(next) = rest.first() {
            welder.forget_below(spatial_order(next)[0][0] * ORDER_CUBE_SIDE * BLOCK_SIDE);
            mesher.count(map, &mut rest).await?;
            for (placements, units) in pack(&mesher, page.units) {
                let mut commands = gpu.commands();
                mesher.emit(&mut commands, map, &page, &placements)?;
                let vertices: Vec<MeshVertex> = readback.read(commands, &page.vertices, units).await?;
                let triangles: Vec<[u32; 3]> =
                    readback.read(gpu.commands(), &page.indices, 2 * units).await?;
                let (mut part, mut in_part) = (MeshPart::default(), vec![None; units]);
                part.mesh.to_mut().origin = self.origin;
                for Placement { job, start } in placements {
                    let (block, size) = mesher.counted[job];
                    for triangle in &triangles[2 * start as usize..][..size.triangles as usize] {
                        let weld = |i: u32| {
                            *in_part[i as usize]
                                .get_or_insert_with(|| welder.add(&mut part, block, &vertices[i as usize]))
                        };
                        let triangle = triangle.map(weld);
                        part.mesh.to_mut().triangles.push(triangle);
                    }
                }
                if i32::try_from(welder.count).is_err() {
                    return Err(Error::input(
                        "the mesh has more vertices than the limit of 2³¹",
                        "crop the volume, or use larger voxels",
                    ));
                }
                visit(part)?;
            }
        }
        Ok(())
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
    count: u32,
    colored: bool,
    /// The numbers of the vertices on the faces of blocks, by the voxel and axis of their edge.
    shared: FxHashMap<[i32; 4], u32>,
    lowest_x: Option<i32>,
}

impl Welder {
    /// Blocks come in slabs along x, so the table need only hold one slab.
    fn forget_below(&mut self, x: i32) {
        if self.lowest_x.replace(x) != Some(x) {
            self.shared.retain(|key, _| key[0] >= x);
        }
    }

    /// Returns the vertex's index in `part`.
    fn add(&mut self, part: &mut MeshPart, block: IVec3, vertex: &MeshVertex) -> u32 {
        let (row, bit) = (vertex.edge as i32 / 32, vertex.edge as i32 % 32);
        let (corner, axis) = (IVec3::new(bit % 9, row % 9, row / 9), bit / 9);
        let on_a_face = (0..3).any(|other| other != axis && corner[other as usize] % BLOCK_SIDE == 0);
        let key = (block * BLOCK_SIDE + corner).extend(axis).to_array();
        let number = if on_a_face { *self.shared.entry(key).or_insert(self.count) } else { self.count };
        part.numbers.push(number);
        part.is_new.push(number == self.count);
        self.count += u32::from(number == self.count);

        let (mesh, [r, g, b, _]) = (part.mesh.to_mut(), vertex.color);
        mesh.positions.push(vertex.position);
        mesh.normals.push(vertex.normal);
        mesh.colors.extend(self.colored.then_some([r, g, b]));
        mesh.positions.len() as u32 - 1
    }
}
