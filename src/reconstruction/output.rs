//! Reading the model: meshes, points, pictures and distances.

use glam::{DAffine3, DVec3};

use super::{Reconstruction, RenderStyle};
use crate::camera::Camera;
use crate::cloud::Cloud;
use crate::error::{Error, Result};
use crate::gpu::check_texture;
use crate::mesh::Mesh;
use crate::surface::SurfaceMap;
use crate::volume::{GpuMesh, MeshCache, SignedDistance};

/// These take `&mut self` because blocks may have to return from host memory. None of them
/// changes the model.
impl Reconstruction {
    /// The surface as an indexed mesh in host memory. It is empty if nothing was fused.
    ///
    /// Voxels with less than `min_weight` count as unseen, so 0 keeps everything. A frame adds
    /// cos θ / distance to a voxel's weight: 1 when it looks straight on from a metre away.
    pub fn mesh(&mut self, min_weight: f32) -> Result<Mesh> {
        check_weight(min_weight)?;
        self.gpu.block_on(self.volume.mesh(min_weight))
    }

    /// The vertices of [`Self::mesh`], with their normals and colours.
    pub fn points(&mut self, min_weight: f32) -> Result<Cloud> {
        let Mesh { positions, normals, colors, .. } = self.mesh(min_weight)?;
        Ok(Cloud {
            normals,
            colors,
            ..Cloud::new(positions.iter().map(|position| position.as_dvec3()).collect())
        })
    }

    /// The surface as buffers to draw. Only what changed since the last call is meshed again,
    /// unless `min_weight` differs. These buffers are outside the memory budget.
    pub fn gpu_mesh(&mut self, min_weight: f32) -> Result<GpuMesh> {
        check_weight(min_weight)?;
        self.gpu.block_on(async {
            let cache = self.mesh_cache.take().filter(|cache| cache.min_weight() == min_weight);
            let cache = cache.map_or_else(|| MeshCache::new(&self.volume, min_weight), Ok)?;
            self.mesh_cache.insert(cache).update(&mut self.volume).await
        })
    }

    /// Raycasts the model into the caller's texture, without waiting for the GPU.
    ///
    /// The texture has the camera's size, `RENDER_ATTACHMENT` usage, and any colour format that is
    /// not an integer one. Pixels without a surface become zero, alpha included.
    pub fn render(
        &mut self,
        camera: &Camera,
        world_from_camera: DAffine3,
        style: RenderStyle,
        target: &wgpu::Texture,
    ) -> Result<()> {
        check_texture("target", target, camera, wgpu::TextureUsages::RENDER_ATTACHMENT)?;
        self.gpu.block_on(async {
            let mut commands = self.renderer.raycast(&mut self.volume, camera, world_from_camera).await?;
            self.renderer.shade(&mut commands, camera, style, self.options.max_depth, target)?;
            commands.submit();
            Ok(())
        })
    }

    /// [`Self::render`] into host memory, as rows of RGBA bytes.
    pub fn render_to_host(
        &mut self,
        camera: &Camera,
        world_from_camera: DAffine3,
        style: RenderStyle,
    ) -> Result<Vec<u8>> {
        camera.validate()?;
        self.gpu.clone().block_on(async {
            let target = self.gpu.render_target(camera.size(), wgpu::TextureFormat::Rgba8Unorm);
            self.render(camera, world_from_camera, style, &target)?;
            self.gpu.commands().read_texture(&target).await
        })
    }

    /// The vertices and normals that the model shows to a camera.
    pub fn raycast(&mut self, camera: &Camera, world_from_camera: DAffine3) -> Result<SurfaceMap> {
        self.gpu.block_on(async {
            let commands = self.renderer.raycast(&mut self.volume, camera, world_from_camera).await?;
            Ok(SurfaceMap::from_texels(*camera, &commands.read_texture(self.renderer.map()).await?))
        })
    }

    /// The signed distance at each point of the world; `None` where there are no measurements,
    /// which is everywhere but within a block or so of a surface.
    pub fn signed_distances(&mut self, points: &[DVec3]) -> Result<Vec<Option<SignedDistance>>> {
        self.gpu.block_on(self.volume.query(points))
    }
}

fn check_weight(min_weight: f32) -> Result<()> {
    if min_weight >= 0.0 {
        return Ok(());
    }
    Err(Error::input(format!("the minimum weight is {min_weight}"), "give 0 or more"))
}
