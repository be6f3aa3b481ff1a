//! Reading the model: meshes, points, pictures and distances.

use std::path::Path;

use glam::{DAffine3, DVec3};

use super::meshing::MeshCache;
use super::meshing::write::{MAX_KEPT_TRIANGLES, write};
use super::{GpuMesh, RenderStyle, SignedDistance, Volume};
use crate::camera::Camera;
use crate::cloud::Cloud;
use crate::error::{Error, Result};
use crate::gpu::{Commands, check_texture};
use crate::io::{self, Sink, replace_file};
use crate::mesh::{Mesh, MeshOptions, MeshSize, check_weight};
use crate::pose::check_rigid;
use crate::surface::SurfaceMap;

/// A picture shows the model to this many voxels away, which is across all that it can hold.
const PICTURE_DEPTH_VOXELS: f64 = 250_000.0;

/// These take `&mut self` because blocks may have to return from host memory. None of them
/// changes the model.
impl Volume {
    /// The surface as an indexed mesh in host memory. It is empty if nothing was fused.
    ///
    /// Surface that was seen with less than `min_weight` is left out, so 0 keeps everything. A view
    /// straight on from 100 voxels away adds 1.
    pub fn mesh(&mut self, min_weight: f32) -> Result<Mesh> {
        self.gpu.clone().block_on(self.whole_mesh(min_weight))
    }

    pub(crate) async fn whole_mesh(&mut self, min_weight: f32) -> Result<Mesh> {
        check_weight(min_weight)?;
        let mut mesh = Mesh { origin: self.origin, ..Mesh::default() };
        self.mesh_in_parts(min_weight, |part| {
            mesh.append(&part);
            Ok(())
        })
        .await?;
        Ok(mesh)
    }

    /// [`Self::mesh_async`], without the pieces that are too small.
    #[cfg(feature = "formats")]
    pub(crate) async fn mesh_with(&mut self, options: &MeshOptions) -> Result<Mesh> {
        let mut mesh = self.gpu.clone().run(self.whole_mesh(options.min_weight)).await?;
        if options.min_piece > 0 {
            mesh.remove_small_pieces(options.min_piece);
        }
        Ok(mesh)
    }

    /// Writes the surface as [`io::mesh::write`] does, but a part at a time, so that it may be larger
    /// than memory. Only [`MeshOptions::min_piece`] takes memory by the vertex, 16 bytes.
    /// No surface is an error.
    pub fn write_mesh(&mut self, path: impl AsRef<Path>, options: &MeshOptions) -> Result<MeshSize> {
        io::mesh::check_ending(&path)?;
        replace_file(path.as_ref(), |sink| self.gpu.clone().block_on(self.stream_mesh(sink, options)))
    }

    /// In the format that the sink's name ends in.
    pub(crate) async fn stream_mesh(
        &mut self,
        sink: &mut Sink<'_>,
        options: &MeshOptions,
    ) -> Result<MeshSize> {
        check_weight(options.min_weight)?;
        let size = write(self, sink, &io::mesh::format_of(sink.name)?, options, MAX_KEPT_TRIANGLES).await?;
        if size.triangles == 0 { Err(self.find_why_no_surface().await?) } else { Ok(size) }
    }

    /// The likely reason that a mesh was empty, as the error that [`Self::write_mesh`] would give.
    pub fn why_no_surface(&mut self) -> Error {
        self.gpu.clone().block_on(self.find_why_no_surface()).unwrap_or_else(|error| error)
    }

    async fn find_why_no_surface(&mut self) -> Result<Error> {
        let mut has_surface = false;
        self.mesh_in_parts(0.0, |_| {
            has_surface = true;
            Ok(())
        })
        .await?;
        Ok(if has_surface {
            Error::input("no surface is left in the mesh", "lower `min_weight` and `min_piece`")
        } else if self.is_empty() {
            let cause =
                format!("no surface was found: no view had depth within {}", self.options.depth_range()[1]);
            Error::input(cause, "check `depth_scale` and `max_depth`")
        } else {
            let cause = format!(
                "no surface was found: the depth is too sparse, or too small for voxels of {}",
                self.options.voxel_size
            );
            Error::input(cause, "check `voxel_size` and `intrinsics`")
        })
    }

    /// The vertices of [`Self::mesh`], with their normals and colours.
    pub fn points(&mut self, min_weight: f32) -> Result<Cloud> {
        let Mesh { origin, positions, normals, colors, .. } = self.mesh(min_weight)?;
        let points = positions.iter().map(|position| origin + position.as_dvec3()).collect();
        Ok(Cloud { normals, colors, ..Cloud::new(points) })
    }

    /// The surface as buffers to draw. Only what changed since the last call is meshed again,
    /// unless `min_weight` differs. These buffers are outside the memory budget.
    pub fn gpu_mesh(&mut self, min_weight: f32) -> Result<GpuMesh> {
        check_weight(min_weight)?;
        self.gpu.clone().block_on(async {
            let map = self.tsdf.settled().await?;
            let cache = self.mesh_cache.take().filter(|cache| cache.min_weight() == min_weight);
            let mut cache =
                cache.map_or_else(|| MeshCache::new(&self.gpu, self.options.voxel_size, min_weight), Ok)?;
            let mesh = cache.update(map, self.revision).await?;
            self.mesh_cache = Some(cache);
            Ok(mesh)
        })
    }

    /// Raycasts the model into the caller's texture. It waits for the GPU only if blocks must return from host
    /// memory, or the volume must grow. A view that made it grow by surprise may be missing until a later call.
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
        self.gpu.clone().block_on(self.draw(camera, world_from_camera, style, target))
    }

    pub(crate) async fn draw(
        &mut self,
        camera: &Camera,
        world_from_camera: DAffine3,
        style: RenderStyle,
        target: &wgpu::Texture,
    ) -> Result<()> {
        check_texture("target", target, camera, wgpu::TextureUsages::RENDER_ATTACHMENT)?;
        let commands = self.cast_rays(camera, world_from_camera).await?;
        self.shade(commands, camera, style, target)
    }

    async fn cast_rays(&mut self, camera: &Camera, world_from_camera: DAffine3) -> Result<Commands> {
        camera.validate().and(check_rigid(world_from_camera))?;
        let frustum =
            self.frustum(*camera, world_from_camera).up_to(PICTURE_DEPTH_VOXELS * self.options.voxel_size);
        let map = self.tsdf.get().for_raycast(&frustum).await?;
        self.renderer.raycast(map, &frustum).await
    }

    /// Draws the last raycast.
    fn shade(
        &mut self,
        mut commands: Commands,
        camera: &Camera,
        style: RenderStyle,
        target: &wgpu::Texture,
    ) -> Result<()> {
        let max_depth = Some(self.options.max_depth).filter(|depth| depth.is_finite());
        let max_depth = max_depth.unwrap_or(400.0 * self.options.voxel_size);
        self.renderer.shade(&mut commands, camera, style, max_depth, target)?;
        commands.submit();
        Ok(())
    }

    /// [`Self::render`] into host memory, as rows of RGBA bytes.
    pub fn render_to_host(
        &mut self,
        camera: &Camera,
        world_from_camera: DAffine3,
        style: RenderStyle,
    ) -> Result<Vec<u8>> {
        self.gpu.clone().block_on(self.draw_to_host(camera, world_from_camera, style))
    }

    pub(crate) async fn draw_to_host(
        &mut self,
        camera: &Camera,
        world_from_camera: DAffine3,
        style: RenderStyle,
    ) -> Result<Vec<u8>> {
        camera.validate()?;
        self.tsdf.settled().await?;
        let target = self.gpu.render_target(camera.size(), wgpu::TextureFormat::Rgba8Unorm);
        self.draw(camera, world_from_camera, style, &target).await?;
        self.gpu.commands().read_texture(&target).await
    }

    /// The last [`Self::render_to_host`] in another style, without casting its rays again.
    #[cfg(feature = "formats")]
    pub(crate) fn restyle(&mut self, camera: &Camera, style: RenderStyle) -> Result<Vec<u8>> {
        self.gpu.clone().block_on(async {
            let target = self.gpu.render_target(camera.size(), wgpu::TextureFormat::Rgba8Unorm);
            self.shade(self.gpu.commands(), camera, style, &target)?;
            self.gpu.commands().read_texture(&target).await
        })
    }

    /// The vertices and normals that the model shows to a camera.
    pub fn raycast(&mut self, camera: &Camera, world_from_camera: DAffine3) -> Result<SurfaceMap> {
        self.gpu.clone().block_on(self.surface_map(camera, world_from_camera))
    }

    pub(crate) async fn surface_map(
        &mut self,
        camera: &Camera,
        world_from_camera: DAffine3,
    ) -> Result<SurfaceMap> {
        self.tsdf.settled().await?;
        let commands = self.cast_rays(camera, world_from_camera).await?;
        Ok(SurfaceMap::from_texels(*camera, &commands.read_texture(self.renderer.map()).await?))
    }

    /// The signed distance at each point of the world; `None` where there are no measurements,
    /// which is everywhere but within a block or so of a surface.
    pub fn signed_distances(&mut self, points: &[DVec3]) -> Result<Vec<Option<SignedDistance>>> {
        self.gpu.clone().block_on(self.query(points))
    }
}
