//! The point and the normal of each texel, in batches that a GPU buffer holds.

use glam::{UVec2, Vec2, Vec3};

use super::atlas::{Atlas, PADDING};
use super::raster::{barycentric, cover};
use crate::gpu::shader_struct;
use crate::mesh::Mesh;

/// At 16 bytes each, half of what a storage binding holds.
const BATCH_TEXELS: usize = 4 << 20;
/// A tile is a workgroup of `texture/blend`.
const TILE_SIDE: u32 = 8;
const NO_TRIANGLE: u32 = u32::MAX;
/// cos 30°. A vertex's normal that is further from a triangle's belongs to a crease.
const SMOOTH: f32 = 0.87;
const GREY: [u8; 3] = [180; 3];

shader_struct! {
    pub(super) struct Texel in "texture/blend" {
        pub position: Vec3,
        normal: u32,
    }
}

/// Texels that lie together: the first and their number, and a ball around them.
pub(super) struct Tile {
    pub span: [u32; 2],
    pub centre: Vec3,
    pub radius: f32,
}

#[derive(Default)]
pub(super) struct Batch {
    pub texels: Vec<Texel>,
    /// Their indices in the image.
    pub places: Vec<u32>,
    pub tiles: Vec<Tile>,
    /// The shares of all tiles that come before it, and before the next.
    pub shares: [f64; 2],
}

pub(super) struct Texels<'a> {
    mesh: &'a Mesh,
    atlas: &'a Atlas,
    /// The triangle of each texel of the image.
    owners: Vec<u32>,
    /// The first texel of each tile, and the one past its last.
    tiles: Vec<[UVec2; 2]>,
    done: usize,
}

impl<'a> Texels<'a> {
    pub fn new(mesh: &'a Mesh, atlas: &'a Atlas) -> Self {
        let mut owners = vec![NO_TRIANGLE; atlas.size.element_product() as usize];
        // A chart goes on a little past its border, for a viewer's interpolation to read.
        for margin in [PADDING - 0.5, 0.01] {
            for (&corners, triangle) in atlas.corners.iter().zip(0..) {
                cover(corners, margin, |at| {
                    owners[at.y as usize * atlas.size.x as usize + at.x as usize] = triangle
                });
            }
        }
        let tiles = atlas.rectangles.iter().flat_map(|&[first, size]| {
            let counts = size.map(|side| side.div_ceil(TILE_SIDE));
            (0..counts.element_product()).map(move |tile| {
                let low = first + UVec2::new(tile % counts.x, tile / counts.x) * TILE_SIDE;
                [low, (low + TILE_SIDE).min(first + size)]
            })
        });
        Self { mesh, atlas, owners, tiles: tiles.collect(), done: 0 }
    }

    pub fn next_batch(&mut self) -> Option<Batch> {
        let (mut batch, first_tile) = (Batch::default(), self.done);
        while let Some(&[low, high]) =
            self.tiles.get(self.done).filter(|_| batch.texels.len() + 64 <= BATCH_TEXELS)
        {
            let first = batch.texels.len();
            for place in (low.y..high.y).flat_map(|y| (low.x..high.x).map(move |x| (y, x))) {
                let place = place.0 * self.atlas.size.x + place.1;
                if let Some(texel) = self.texel(place) {
                    batch.texels.push(texel);
                    batch.places.push(place);
                }
            }
            if let tile @ [some, ..] = &batch.texels[first..] {
                let radius = tile
                    .iter()
                    .map(|other| other.position.distance_squared(some.position))
                    .fold(0.0, f32::max);
                batch.tiles.push(Tile {
                    span: [first as u32, tile.len() as u32],
                    centre: some.position,
                    radius: radius.sqrt(),
                });
            }
            self.done += 1;
        }
        batch.shares = [first_tile, self.done].map(|tiles| tiles as f64 / self.tiles.len() as f64);
        (!batch.texels.is_empty()).then_some(batch)
    }

    /// The colour of a texel between those of its triangle's vertices.
    pub fn vertex_color(&self, place: u32) -> [u8; 3] {
        let Some((triangle, weights)) = self.locate(place).filter(|_| !self.mesh.colors.is_empty()) else {
            return GREY;
        };
        let colors = triangle.map(|vertex| Vec3::from(self.mesh.colors[vertex as usize].map(f32::from)));
        let weights = weights.max(Vec3::ZERO);
        (mix(colors, weights) / weights.element_sum() + 0.5).to_array().map(|channel| channel as u8)
    }

    fn locate(&self, place: u32) -> Option<(&[u32; 3], Vec3)> {
        let (owner, width) = (self.owners[place as usize] as usize, self.atlas.size.x);
        let corners = *self.atlas.corners.get(owner)?;
        Some((
            &self.mesh.triangles[owner],
            barycentric(corners, Vec2::new((place % width) as f32, (place / width) as f32)),
        ))
    }

    fn texel(&self, place: u32) -> Option<Texel> {
        let (triangle, weights) = self.locate(place)?;
        let ([a, b, c], flat) =
            (self.mesh.corners(triangle), self.mesh.area_vector(triangle).normalize_or_zero());
        let smooth = |vertex: u32| {
            self.mesh.normals.get(vertex as usize).copied().filter(|normal| normal.dot(flat) > SMOOTH)
        };
        let normal = mix(triangle.map(|vertex| smooth(vertex).unwrap_or(flat)), weights.max(Vec3::ZERO))
            .normalize_or_zero();
        let [x, y, z] = (normal * 127.0).to_array().map(|part| (part as i8).cast_unsigned());
        Some(Texel {
            position: a + (b - a) * weights.y + (c - a) * weights.z,
            normal: u32::from_le_bytes([x, y, z, 0]),
        })
    }
}

fn mix([a, b, c]: [Vec3; 3], weights: Vec3) -> Vec3 {
    a * weights.x + b * weights.y + c * weights.z
}
